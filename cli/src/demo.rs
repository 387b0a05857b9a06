//! `myria demo`: ordinary commands, run on the built-in samples.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use myria_engine::Result;

use crate::commands::Command;
use crate::console;
use crate::options::create_folder;
use crate::outcome::Outcome;
use crate::session::Session;

/// A dense storm in faint air.
const STORM: &str =
    "--render volume --range 35:65 --opacity 0.01,0.1,0.7,0.99,0.999 --block 8x8x8 --size 640x400";

/// Each word that starts with `@` is a path in the demo's folder. `MEASURED` is a step of the command before.
const STEPS: &[&str] = &[
    "sample points -n 2000000 -o @data/stars.parquet",
    "heatmap @data/stars.parquet --weight weight --colours inferno --background black -o @heatmap.png",
    "heatmap @data/stars.parquet --category group --view -9,9,-6,6 --sigma 1 -o @heatmap-categories.png",
    "sample cosmology -o @data/cosmology",
    "splat @data/cosmology/snapshot_007 --neighbours 16 -o @splat.png",
    "splat @data/cosmology/snapshot_007 --method sheet --slab 0:16 -o @sheet.png",
    "halos @data/cosmology/snapshot_002 @data/cosmology/snapshot_003 @data/cosmology/snapshot_004 @data/cosmology/snapshot_005 @data/cosmology/snapshot_006 @data/cosmology/snapshot_007 --link 0.25 -o @data/halos.csv",
    "trees @data/halos.csv -y particles --select 5,5,2000,1e9 --all -o @trees.png",
    "sample ensemble -o @data/ensemble.nc",
    "pcp @data/ensemble.nc --axes member,latitude,temperature,humidity,cloud,rain,u,v --slice height=3:9 --group member --member 3 --member 8 -o @pcp.png",
    "sample storm -n 700000 -o @data/storm.nc",
    "score @data/storm.nc --slice time=9 --block 6x6x6 --metric trilinear -o @score.png",
    "field @data/storm.nc --slice time=9 --iso 20,55 -o @field.png",
    "insitu @data/storm.nc STORM --slice time=9 --steps 3 --reduce 70 --raw @data/reduced.npy",
    "insitu @data/storm.nc STORM --budget MEASURED --max-reduce 85 -o @insitu",
];

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  myria demo -o gallery")]
pub(crate) struct Demo {
    /// The folder for the figures, and for the samples behind them
    #[arg(short, long, value_name = "DIR", default_value = "demo")]
    output: PathBuf,
}

/// The command line of a step.
pub(crate) fn words(step: &str, folder: &Path) -> Vec<OsString> {
    let word = |word: &str| word.strip_prefix('@').map_or(word.into(), |name| folder.join(name).into());
    ["myria"].into_iter().chain(step.split(' ')).map(word).collect()
}

impl Demo {
    pub(crate) fn run(&self, session: &Session) -> Result<Outcome> {
        let looks_like_an_option = self.output.to_string_lossy().starts_with('-');
        let folder =
            if looks_like_an_option { Path::new(".").join(&self.output) } else { self.output.clone() };
        create_folder(&folder.join("data"))?;
        let mut outcome = Outcome::default();
        let mut measured = 0.0;
        for step in STEPS {
            let words =
                words(&step.replace("STORM", STORM).replace("MEASURED", &format!("{measured:.4}")), &folder);
            let quoted: Vec<String> =
                words.iter().map(|word| console::quoted(&word.to_string_lossy())).collect();
            console::say(&quoted.join(" "));
            measured = Command::of_words(&words)?.run(session)?.median_step();
            if step.ends_with(".png") {
                outcome.wrote(Path::new(&words[words.len() - 1]));
            }
        }
        Ok(outcome)
    }
}
