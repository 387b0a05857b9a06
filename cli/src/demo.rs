//! `myria demo`: ordinary commands, run on the built-in samples.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::Parser;

use crate::cluster::{Context, barrier};
use crate::error::Result;
use crate::options::create_folder;
use crate::report::Report;
use crate::{Program, console};

/// Each word that starts with `@` is a path in the demo's folder.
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
    "insitu @data/storm.nc --iso 45 --block 8x8x8 --budget 0.004 --magnify 1.2 -o @insitu",
];

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  myria demo -o gallery")]
pub(crate) struct Arguments {
    /// The folder for the figures, and for the samples behind them
    #[arg(short, long, value_name = "DIR", default_value = "demo")]
    output: PathBuf,
}

/// The command line of a step.
pub(crate) fn words(step: &str, folder: &Path) -> Vec<OsString> {
    let word = |word: &str| word.strip_prefix('@').map_or(word.into(), |name| folder.join(name).into());
    ["myria"].into_iter().chain(step.split(' ')).map(word).collect()
}

pub(crate) fn run(arguments: &Arguments, context: &Context<'_>) -> Result<Report> {
    let folder = if arguments.output.to_string_lossy().starts_with('-') {
        PathBuf::from(".").join(&arguments.output)
    } else {
        arguments.output.clone()
    };
    create_folder(&folder.join("data"))?;
    let mut report = Report::default();
    for step in STEPS {
        let words = words(step, &folder);
        console::say(
            &words.iter().map(|word| console::quoted(&word.to_string_lossy())).collect::<Vec<_>>().join(" "),
        );
        Program::try_parse_from(&words)?.command.run(context)?;
        barrier(context.ranks)?;
        if let Some(figure) = words
            .last()
            .map(PathBuf::from)
            .filter(|path| path.extension().is_some_and(|ending| ending == "png"))
        {
            report.wrote(&figure);
        }
    }
    Ok(report)
}
