use std::path::PathBuf;

use crate::options::blocks::Scoring;
use crate::options::{Input, Opacity, Style, parse};

const EXAMPLES: &str = "Examples:
  myria insitu --budget 0.005 -o frames
  myria insitu radar.nc --var DT --iso 30 --mesh -o frames
  mpirun -n 16 myria insitu wrfout_*.nc --var QRAIN --render volume --budget 0.5 -o frames";

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Kind {
    /// A shaded isosurface
    Iso,
    /// Ray casting
    Volume,
    /// A level plane
    Slice,
}

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// NetCDF or HDF5 files, whose time steps are replayed [default: simulate a storm]
    #[arg(value_name = "FILE")]
    pub(super) files: Vec<PathBuf>,
    /// The variable [default: the largest]
    #[arg(long, value_name = "NAME")]
    pub(super) var: Option<String>,
    /// The time that a step may take [default: no limit]
    #[arg(long, value_name = "SECONDS", value_parser = parse::positive, allow_hyphen_values = true)]
    pub(super) budget: Option<f64>,
    /// Always reduce this share of the blocks, in place of a budget
    #[arg(long, value_name = "PERCENT", conflicts_with = "budget", value_parser = percent, allow_hyphen_values = true)]
    pub(super) reduce: Option<f64>,
    /// Never reduce more than this share, even if the budget is then missed
    #[arg(long, value_name = "PERCENT", default_value_t = 100.0, requires = "budget", value_parser = percent, allow_hyphen_values = true)]
    pub(super) max_reduce: f64,
    /// How the share is chosen: from the cost of blocks, or by the paper's Algorithm 1
    #[arg(long, default_value = "predictive", requires = "budget", value_parser = ["predictive", "secant"])]
    pub(super) controller: String,
    /// The number of steps; files start again when they run out [default: 30, or those of the files]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub(super) steps: Option<u32>,
    /// Which rank draws a block
    #[arg(long, default_value = "cost", value_parser = ["none", "random", "round-robin", "cost"])]
    pub(super) balance: String,
    #[command(flatten)]
    pub(super) scoring: Scoring,
    /// About how many cells the storm has
    #[arg(short, default_value = "1638400", conflicts_with = "files", value_parser = parse::count)]
    pub(super) n: usize,
    /// The seed of the storm, and of --balance random
    #[arg(long, default_value_t = 1)]
    pub(super) seed: u64,

    /// What is drawn
    #[arg(long, value_enum, default_value = "iso", help_heading = "Picture")]
    pub(super) render: Kind,
    /// The level of the isosurface [default: 45 for the storm, or else from the first step's values]
    #[arg(long, value_name = "VALUE", value_parser = parse::finite, allow_hyphen_values = true, help_heading = "Picture")]
    pub(super) iso: Option<f64>,
    /// The opacity of a volume, at even steps from its lowest value to its highest [default: rising]
    #[arg(long, value_name = "A,B,C", value_parser = Opacity::parse, allow_hyphen_values = true, help_heading = "Picture")]
    pub(super) opacity: Option<Opacity>,
    /// The z of the slice [default: the middle]
    #[arg(long, value_name = "Z", value_parser = parse::finite, allow_hyphen_values = true, help_heading = "Picture")]
    pub(super) at: Option<f64>,
    /// Move the camera around the field by these degrees
    #[arg(long, value_name = "RIGHT,UP", value_parser = parse::numbers::<2>, allow_hyphen_values = true, help_heading = "Picture")]
    pub(super) orbit: Option<[f64; 2]>,
    /// Zoom in by this factor
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = parse::positive, allow_hyphen_values = true, help_heading = "Picture")]
    pub(super) magnify: f64,
    /// The size of a frame's data area, in pixels
    #[arg(long, value_name = "WxH", default_value = "800x600", value_parser = parse::size, help_heading = "Output")]
    pub(super) size: [usize; 2],
    /// The folder for the frames and the chart [default: insitu, unless --json or --raw is asked for]
    #[arg(short, long, value_name = "DIR", help_heading = "Output")]
    pub(super) output: Option<PathBuf>,
    /// Also save each step's whole isosurface as PLY; this is not timed
    #[arg(long, requires = "output", help_heading = "Output")]
    pub(super) mesh: bool,
    /// Save the last frame as float64: a slice's values, or else premultiplied RGBA
    #[arg(long, value_name = "OUT.npy", help_heading = "Output")]
    pub(super) raw: Option<PathBuf>,
    #[command(flatten)]
    pub(super) style: Style,
    #[command(flatten)]
    pub(super) input: Input,
}

fn percent(text: &str) -> Result<f64, String> {
    parse::finite(text).and_then(|number| {
        if (0.0..=100.0).contains(&number) { Ok(number) } else { Err("it must be from 0 to 100".into()) }
    })
}
