//! `myria trees`.

use std::path::{Path, PathBuf};

use myria_engine::{Reading, Records, Result, TreesSpec};

use super::drawing::Order;
use crate::console::grouped;
use crate::options::{Options, Output};
use crate::outcome::Outcome;
use crate::session::Session;

const EXAMPLES: &str = "Examples:
  myria trees halos.csv -o forest.png
  myria trees tree_0_0_0.dat --halo 3061006267 --heavy-birth 1e11 --anomalies odd.csv
  myria trees halos.csv --halo 69 --plot history
  myria trees halos.csv --halo 69 --plot speed --snapshot snapshot_004.hdf5
  myria trees min10.csv --compare min100.csv --halo 200";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Trees {
    /// Catalogues from consistent-trees, Rockstar, Millennium, HACC or `myria halos`, or any table of halos
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    options: Options<TreesSpec>,
    /// Save which halo of the other catalogue each one matches
    #[arg(long, value_name = "OUT.csv", requires = "compare")]
    matches: Option<PathBuf>,
    /// Save the rows of the halos in red, or else of those shown
    #[arg(long, value_name = "ROWS.csv", help_heading = "Selection")]
    export: Option<PathBuf>,
    /// Save the marked halos as a table
    #[arg(long, value_name = "OUT.csv", help_heading = "Anomalies")]
    anomalies: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    reading: Options<Reading>,
}

fn save(records: Option<&Records>, path: &Path) -> Result<()> {
    records.map_or(Ok(()), |records| records.save(path))
}

impl Trees {
    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        let spec = self.options.spec()?.density(self.output.raw.is_some());
        let other_files = self.anomalies.iter().chain(&self.export).chain(&self.matches).collect();
        let drawing =
            Order { other_files, ..Order::new(&self.files, self.reading.spec()?, &spec, &self.output) }
                .open(session)?;
        let picture = drawing.draw()?;
        drawing.finish(&picture, |outcome| {
            if spec.compare.is_some() {
                let [matched, compared] = ["matched", "compared"].map(|key| grouped(outcome.number(key)));
                outcome.say(format!("{matched} halos match one of the {compared} in the other catalogue"));
            }
            let counts = ["halos", "roots", "heavy_births", "missed_progenitors", "tidal_disruptions"]
                .map(|key| outcome.counted(key));
            outcome.say(counts.join(", "));
            drawing.save(self.anomalies.as_ref(), outcome, |path| save(picture.anomalies(), path))?;
            drawing.export(&picture, self.export.as_ref(), outcome)?;
            drawing.save(self.matches.as_ref(), outcome, |path| save(picture.matches(), path))
        })
    }
}
