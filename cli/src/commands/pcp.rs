//! `myria pcp`.

use std::path::PathBuf;

use myria_engine::{PcpSpec, Reading, Result};

use super::drawing::Order;
use crate::options::{Options, Output};
use crate::outcome::Outcome;
use crate::session::Session;

const EXAMPLES: &str = "Examples:
  myria pcp mpg.csv -o cars.png
  myria pcp mpg.csv --axes weight,horsepower,mpg,origin --brush mpg=30:50 --context --export thrifty.csv
  myria pcp forecast.nc --group member --member 3:#d62728 --member 7:#1f77b4
  myria pcp forecast.nc --slice height=0 --priority temperature=290";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Pcp {
    /// A table or a NetCDF grid, or - for standard input; several are one table
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    options: Options<PcpSpec>,
    /// Save the counts of the selected rows, as uint64 [pair, left bin, right bin]
    #[arg(long, value_name = "OUT.npy", help_heading = "Output")]
    counts: Option<PathBuf>,
    /// Save the selected rows, as .csv, .tsv or .parquet
    #[arg(long, value_name = "ROWS.csv", help_heading = "Output")]
    export: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    reading: Options<Reading>,
}

impl Pcp {
    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        let other_files = self.counts.iter().chain(&self.export).collect();
        let drawing = Order {
            other_files,
            ..Order::new(&self.files, self.reading.spec()?, self.options.spec()?, &self.output)
        }
        .open(session)?;
        self.counts.iter().for_each(|path| drawing.context.warn_of_ending(path, "npy"));
        let picture = drawing.draw()?;
        drawing.finish(&picture, |outcome| {
            drawing.save(self.counts.as_ref(), outcome, |path| picture.save_counts(path))?;
            drawing.export(&picture, self.export.as_ref(), outcome)
        })
    }
}
