use std::path::PathBuf;

use crate::options::{Input, Picture, parse};

const EXAMPLES: &str = "Examples:
  myria trees halos.csv -o forest.png
  myria trees tree_0_0_0.dat --halo 3061006267 --heavy-birth 1e11 --anomalies odd.csv
  myria trees halos.csv --halo 69 --plot history
  myria trees halos.csv --halo 69 --plot speed --snapshot snapshot_004.hdf5
  myria trees min10.csv --compare min100.csv --halo 200";

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Plot {
    /// A line from each halo to its descendant; a density if there are very many
    Trees,
    /// The number of those lines in each pixel
    Density,
    /// A halo's main branch, with its mass beside its progenitors' sum
    History,
    /// The speed of a halo's particles against their distance from its centre
    Speed,
}

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Columns (found by their usual names unless given)")]
pub(crate) struct Names {
    /// The halo's id
    #[arg(long, value_name = "COL")]
    pub(crate) id: Option<String>,
    /// The id of its descendant, or a negative number for none
    #[arg(long, value_name = "COL")]
    pub(crate) descendant: Option<String>,
    /// Something that rises with time, or redshift
    #[arg(long, value_name = "COL")]
    pub(crate) time: Option<String>,
    /// Its mass
    #[arg(long, value_name = "COL")]
    pub(crate) mass: Option<String>,
}

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// Catalogues from consistent-trees, Rockstar, Millennium, HACC or `myria halos`, or any table of halos
    #[arg(required = true, value_name = "FILE")]
    pub(crate) files: Vec<PathBuf>,
    /// What to draw
    #[arg(long, value_enum, default_value = "trees")]
    pub(crate) plot: Plot,
    /// The property across [default: time]
    #[arg(short, value_name = "COL")]
    pub(crate) x: Option<String>,
    /// The property up [default: mass]
    #[arg(short, value_name = "COL")]
    pub(crate) y: Option<String>,
    /// Keep both axes linear; otherwise one is logarithmic if it is positive and spans a factor of 30
    #[arg(long)]
    pub(crate) linear: bool,
    /// The edges of the picture [default: those of the halos shown]
    #[arg(long, value_name = "X0,X1,Y0,Y1", value_parser = parse::numbers::<4>, allow_hyphen_values = true)]
    pub(crate) view: Option<[f64; 4]>,
    /// Another catalogue of the same run, whose matching trees are drawn alongside
    #[arg(long, value_name = "FILE")]
    pub(crate) compare: Option<PathBuf>,
    /// Save which halo of that catalogue each one matches
    #[arg(long, value_name = "OUT.csv", requires = "compare")]
    pub(crate) matches: Option<PathBuf>,
    /// The snapshot that the halo's particles are in, for --plot speed
    #[arg(long, value_name = "FILE", required_if_eq("plot", "speed"))]
    pub(crate) snapshot: Option<PathBuf>,

    /// Show the trees of these halos, with their progenitors and descendants in red
    #[arg(long, value_name = "ID", value_delimiter = ',', help_heading = "Selection")]
    pub(crate) halo: Vec<i64>,
    /// The same for the ids in a file
    #[arg(long, value_name = "FILE", help_heading = "Selection")]
    pub(crate) ids: Option<PathBuf>,
    /// The same for the halos in a box on the two axes
    #[arg(long, value_name = "X0,X1,Y0,Y1", value_parser = parse::numbers::<4>, allow_hyphen_values = true, help_heading = "Selection")]
    pub(crate) select: Option<[f64; 4]>,
    /// Show only the tree with the N-th heaviest root, from 1
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), help_heading = "Selection")]
    pub(crate) tree: Option<u32>,
    /// Show all the trees behind a selection
    #[arg(long, conflicts_with = "tree", help_heading = "Selection")]
    pub(crate) all: bool,
    /// Save the rows of the halos in red, or else of those shown
    #[arg(long, value_name = "ROWS.csv", help_heading = "Selection")]
    pub(crate) export: Option<PathBuf>,

    /// The least mass of a halo without a progenitor that is marked [default: 5 times the median of those]
    #[arg(long, value_name = "MASS", value_parser = parse::not_negative, allow_hyphen_values = true, help_heading = "Anomalies")]
    pub(crate) heavy_birth: Option<f64>,
    /// Mark a halo that differs from its progenitors' sum by more than this [default: 25 times that median]
    #[arg(long, value_name = "MASS", value_parser = parse::not_negative, allow_hyphen_values = true, help_heading = "Anomalies")]
    pub(crate) mass_gap: Option<f64>,
    /// Mark a halo of which more than this does not reach its descendant
    #[arg(long, value_name = "FRACTION", default_value_t = 0.5, value_parser = parse::fraction, allow_hyphen_values = true, help_heading = "Anomalies")]
    pub(crate) disruption: f64,
    /// Save all of those as a table
    #[arg(long, value_name = "OUT.csv", help_heading = "Anomalies")]
    pub(crate) anomalies: Option<PathBuf>,

    #[command(flatten)]
    pub(crate) names: Names,
    #[command(flatten)]
    pub(crate) picture: Picture,
    #[command(flatten)]
    pub(crate) input: Input,
}

impl Arguments {
    /// The files of each catalogue.
    pub(super) fn catalogues(&self) -> impl Iterator<Item = &[PathBuf]> {
        [&self.files[..]].into_iter().chain(self.compare.as_ref().map(std::slice::from_ref))
    }

    /// The tables that are to be saved.
    pub(super) fn tables(&self) -> impl Iterator<Item = &PathBuf> {
        self.anomalies.iter().chain(&self.export).chain(&self.matches)
    }
}
