//! `myria sample`.

use std::path::{Path, PathBuf};

use myria_formats::{Column, write_table};
use myria_samples::Points;

use crate::console::Progress;
use crate::error::Result;
use crate::options::parse;
use crate::report::Report;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Kind {
    /// The stars of a toy galaxy: a table of x, y, weight and group, as .csv, .tsv or .parquet
    Points,
}

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  myria sample points -n 5e7 -o stars.parquet")]
pub(crate) struct Arguments {
    kind: Kind,
    /// About how many rows, particles or cells
    #[arg(short, value_parser = parse::count)]
    n: Option<usize>,
    /// The same seed gives the same data
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Where to write it [default: named after the kind]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Report> {
    let output = |default: &str| arguments.output.clone().unwrap_or(default.into());
    match arguments.kind {
        Kind::Points => points(&output("points.parquet"), arguments.n.unwrap_or(1_000_000), arguments.seed),
    }
}

fn points(path: &Path, rows: usize, seed: u64) -> Result<Report> {
    const BATCH: usize = 1 << 20;
    let progress = Progress::new("writing");
    let batch = |start: usize| -> Result<Vec<Column>> {
        progress.step(start, rows);
        let points = Points::generate(start..rows.min(start + BATCH), seed);
        let groups = Column::Text(
            points.groups().iter().map(|&group| Points::GROUPS.get(usize::from(group))).collect(),
        );
        Ok([points.x(), points.y(), points.weights()]
            .map(|values| Column::F32(values.to_vec()))
            .into_iter()
            .chain([groups])
            .collect())
    };
    write_table(path, &["x", "y", "weight", "group"], (0..rows.max(1)).step_by(BATCH).map(batch))?;
    let mut report = Report::default();
    report.set("rows", rows);
    report.wrote(path);
    Ok(report)
}
