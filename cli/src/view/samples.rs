//! The samples that the viewer offers when it is given no files.

use std::path::{Path, PathBuf};

use myria_engine::explore::Sources;
use myria_engine::{Reading, Result};

use crate::commands::Command;
use crate::demo;
use crate::options::create_folder;
use crate::session::Session;

/// Where they are kept, in the current folder.
const FOLDER: &str = "myria-samples";

pub(super) struct Sample {
    pub(super) name: &'static str,
    pub(super) about: &'static str,
    /// The commands that write it. The last names all its files.
    steps: &'static [&'static str],
}

pub(super) const SAMPLES: [Sample; 4] = [
    Sample {
        name: "Galaxy",
        about: "Two million stars, as a heatmap linked to parallel coordinates",
        steps: &["sample points -n 2000000 -o @stars.parquet"],
    },
    Sample {
        name: "Forecast",
        about: "A weather ensemble of ten members, in parallel coordinates",
        steps: &["sample ensemble -n 2000000 -o @ensemble.nc"],
    },
    Sample {
        name: "Cosmology",
        about: "Dark matter through time, linked to the merger trees of its halos",
        steps: &[
            "sample cosmology -o @cosmology",
            "halos @cosmology/snapshot_002 @cosmology/snapshot_003 @cosmology/snapshot_004 @cosmology/snapshot_005 @cosmology/snapshot_006 @cosmology/snapshot_007 --link 0.25 -o @halos.csv",
        ],
    },
    Sample {
        name: "Storm",
        about: "A thunderstorm's radar echo, with the blocks that matter least reduced",
        steps: &["sample storm -n 700000 -o @storm.nc"],
    },
];

impl Sample {
    /// Opens it, after writing it if it is not there.
    pub(super) fn open(&self, session: &Session, reading: &Reading) -> Result<Sources> {
        let folder = Path::new(FOLDER);
        let names = self.steps[self.steps.len() - 1].split(' ').filter_map(|word| word.strip_prefix('@'));
        let files: Vec<PathBuf> = names.map(|name| folder.join(name)).collect();
        session.on_leader(|| {
            if files.iter().all(|file| file.exists()) {
                return Ok(());
            }
            create_folder(folder)?;
            let alone = Session { ranks: myria_composite::Ranks::alone(), ..session.clone() };
            self.steps
                .iter()
                .try_for_each(|step| Command::of_words(&demo::words(step, folder))?.run(&alone).map(drop))
        })?;
        Sources::open(&files, None, reading)
    }
}
