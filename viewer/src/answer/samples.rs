//! The samples that the viewer offers when it is given no files.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use myria_engine::explore::{self, Sources};
use myria_engine::spec::{self, SampleSpec};
use myria_engine::{Context, Error, HalosSpec, Reading, Result};

use super::Exchange;

/// Where they are kept, in the current folder.
const FOLDER: &str = "myria-samples";
/// The cosmology's snapshots that are late enough to have halos.
const SNAPSHOTS: RangeInclusive<u8> = 2..=7;
const CATALOGUE: &str = "halos.csv";
/// As a fraction of the mean spacing of the particles.
const LINKING_LENGTH: f64 = 0.25;

pub(super) struct Sample {
    pub(super) name: &'static str,
    pub(super) about: &'static str,
    kind: spec::Sample,
    rows: Option<usize>,
    /// Its file, or its folder of snapshots.
    path: &'static str,
}

pub(super) const SAMPLES: [Sample; 4] = [
    Sample {
        name: "Galaxy",
        about: "Two million stars, as a heatmap linked to parallel coordinates",
        kind: spec::Sample::Points,
        rows: Some(2_000_000),
        path: "stars.parquet",
    },
    Sample {
        name: "Forecast",
        about: "A weather ensemble of ten members, in parallel coordinates",
        kind: spec::Sample::Ensemble,
        rows: Some(2_000_000),
        path: "ensemble.nc",
    },
    Sample {
        name: "Cosmology",
        about: "Dark matter through time, linked to the merger trees of its halos",
        kind: spec::Sample::Cosmology,
        rows: None,
        path: "cosmology",
    },
    Sample {
        name: "Storm",
        about: "A thunderstorm's radar echo, with the blocks that matter least reduced",
        kind: spec::Sample::Storm,
        rows: Some(700_000),
        path: "storm.nc",
    },
];

impl Sample {
    /// Opens it, after writing it if it is not there.
    pub(super) fn open(&self, exchange: &Exchange<'_>, reading: &Reading) -> Result<Sources> {
        let files = self.files();
        exchange.on_leader(|| {
            if files.iter().all(|file| file.exists()) {
                return Ok(());
            }
            // Rank 0 writes it alone, so it cannot use the context that the ranks share.
            self.write(&Context::default().observer(explore::observer(exchange.context)))
        })?;
        Sources::open(&files, None, reading)
    }

    fn files(&self) -> Vec<PathBuf> {
        let folder = Path::new(FOLDER);
        match self.kind {
            spec::Sample::Cosmology => [self.snapshots(), vec![folder.join(CATALOGUE)]].concat(),
            _ => vec![folder.join(self.path)],
        }
    }

    fn snapshots(&self) -> Vec<PathBuf> {
        let run = Path::new(FOLDER).join(self.path);
        SNAPSHOTS.map(|number| run.join(format!("snapshot_{number:03}"))).collect()
    }

    fn write(&self, context: &Context) -> Result<()> {
        let folder = Path::new(FOLDER);
        std::fs::create_dir_all(folder)
            .map_err(|cause| Error::Data(format!("cannot create the folder {FOLDER}: {cause}").into()))?;
        let mut sample = SampleSpec::default();
        sample.kind = self.kind;
        sample.n = self.rows;
        context.sample(&sample, folder.join(self.path))?;
        if self.kind == spec::Sample::Cosmology {
            let mut linking = HalosSpec::default();
            linking.link = Some(LINKING_LENGTH);
            let snapshots = context.open(&self.snapshots(), &Reading::default())?;
            context.save_halos(&context.halos(&snapshots, &linking)?, folder.join(CATALOGUE))?;
        }
        Ok(())
    }
}
