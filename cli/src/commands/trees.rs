//! `myria trees`.

use std::path::{Path, PathBuf};

use myria_engine::spec::Plot;
use myria_engine::{Records, Result, TreesSpec};
use serde::Serialize;

use super::drawing::Order;
use crate::console::grouped;
use crate::options::{Input, Output, Style, parse, spec_of};
use crate::outcome::Outcome;
use crate::session::Session;

const EXAMPLES: &str = "Examples:
  myria trees halos.csv -o forest.png
  myria trees tree_0_0_0.dat --halo 3061006267 --heavy-birth 1e11 --anomalies odd.csv
  myria trees halos.csv --halo 69 --plot history
  myria trees halos.csv --halo 69 --plot speed --snapshot snapshot_004.hdf5
  myria trees min10.csv --compare min100.csv --halo 200";

const COLUMNS: &str = "Columns (found by their usual names unless given)";

#[derive(Debug, Serialize, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Trees {
    /// Catalogues from consistent-trees, Rockstar, Millennium, HACC or `myria halos`, or any table of halos
    #[arg(required = true, value_name = "FILE")]
    #[serde(skip)]
    files: Vec<PathBuf>,
    /// What to draw [default: trees]
    #[arg(long, value_parser = parse::choice::<Plot>())]
    plot: Option<String>,
    /// The property across [default: time]
    #[arg(short, value_name = "COL")]
    x: Option<String>,
    /// The property up [default: mass]
    #[arg(short, value_name = "COL")]
    y: Option<String>,
    /// Keep both axes linear; otherwise one is logarithmic if it is positive and spans a factor of 30
    #[arg(long)]
    linear: bool,
    /// The edges of the picture [default: those of the halos shown]
    #[arg(long, value_name = "X0,X1,Y0,Y1", value_parser = parse::numbers::<4>, allow_hyphen_values = true)]
    view: Option<[f64; 4]>,
    /// Another catalogue of the same run, whose matching trees are drawn alongside
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    compare: Option<PathBuf>,
    /// Save which halo of that catalogue each one matches
    #[arg(long, value_name = "OUT.csv", requires = "compare")]
    #[serde(skip)]
    matches: Option<PathBuf>,
    /// The snapshot that the halo's particles are in, for --plot speed
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    snapshot: Option<PathBuf>,

    /// Show the trees of these halos, with their progenitors and descendants in red
    #[arg(long, value_name = "ID", value_delimiter = ',', help_heading = "Selection")]
    halo: Vec<i64>,
    /// The same for the ids in a file
    #[arg(long, value_name = "FILE", help_heading = "Selection")]
    #[serde(skip)]
    ids: Option<PathBuf>,
    /// The same for the halos in a box on the two axes
    #[arg(long, value_name = "X0,X1,Y0,Y1", value_parser = parse::numbers::<4>, allow_hyphen_values = true, help_heading = "Selection")]
    select: Option<[f64; 4]>,
    /// Show only the tree with the N-th heaviest root, from 1
    #[arg(long, value_name = "N", help_heading = "Selection")]
    tree: Option<u32>,
    /// Show all the trees behind a selection
    #[arg(long, help_heading = "Selection")]
    all: bool,
    /// Save the rows of the halos in red, or else of those shown
    #[arg(long, value_name = "ROWS.csv", help_heading = "Selection")]
    #[serde(skip)]
    export: Option<PathBuf>,

    /// The least mass of a halo without a progenitor that is marked [default: 5 times the median of those]
    #[arg(long, value_name = "MASS", value_parser = parse::finite, allow_hyphen_values = true, help_heading = "Anomalies")]
    heavy_birth: Option<f64>,
    /// Mark a halo that differs from its progenitors' sum by more than this [default: 25 times that median]
    #[arg(long, value_name = "MASS", value_parser = parse::finite, allow_hyphen_values = true, help_heading = "Anomalies")]
    mass_gap: Option<f64>,
    /// Mark a halo of which more than this does not reach its descendant [default: 0.5]
    #[arg(long, value_name = "FRACTION", value_parser = parse::finite, allow_hyphen_values = true, help_heading = "Anomalies")]
    disruption: Option<f64>,
    /// Save all of those as a table
    #[arg(long, value_name = "OUT.csv", help_heading = "Anomalies")]
    #[serde(skip)]
    anomalies: Option<PathBuf>,

    /// The halo's id
    #[arg(long, value_name = "COL", help_heading = COLUMNS)]
    id: Option<String>,
    /// The id of its descendant, or a negative number for none
    #[arg(long, value_name = "COL", help_heading = COLUMNS)]
    descendant: Option<String>,
    /// Something that rises with time, or redshift
    #[arg(long, value_name = "COL", help_heading = COLUMNS)]
    time: Option<String>,
    /// Its mass
    #[arg(long, value_name = "COL", help_heading = COLUMNS)]
    mass: Option<String>,

    #[command(flatten)]
    #[serde(skip)]
    output: Output,
    #[command(flatten)]
    #[serde(flatten)]
    style: Style,
    #[command(flatten)]
    #[serde(skip)]
    pub(super) input: Input,
}

fn save(records: Option<&Records>, path: &Path) -> Result<()> {
    records.map_or(Ok(()), |records| records.save(path))
}

impl Trees {
    pub(super) fn spec(&self) -> Result<TreesSpec> {
        let mut spec: TreesSpec = spec_of(self)?;
        spec.compare.clone_from(&self.compare);
        spec.snapshot.clone_from(&self.snapshot);
        spec.ids.clone_from(&self.ids);
        spec.density = self.output.raw.is_some();
        Ok(spec)
    }

    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        let other_files = self.anomalies.iter().chain(&self.export).chain(&self.matches).collect();
        let drawing = Order {
            other_files,
            ..Order::new(&self.files, self.input.reading()?, self.spec()?, &self.output)
        }
        .open(session)?;
        let picture = drawing.draw()?;
        drawing.finish(&picture, |outcome| {
            if self.compare.is_some() {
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
