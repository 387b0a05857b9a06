use std::ops::RangeInclusive;
use std::path::PathBuf;

use myria_heatmap_kde::{Kernel, Statistic, Tile, Width};

use crate::error::{Error, Result};
use crate::options::{Input, Picture, parse};

const EXAMPLES: &str = "Examples:
  myria heatmap quakes.csv -x Longitude -y Latitude --weight Magnitude --geo -o quakes.png
  myria heatmap trips-*.parquet -x pickup -y fare --log-y --category payment
  myria heatmap stars.parquet --view -5,5,-3,3 --sigma 0 --size 1920x1080 --raw counts.npy
  myria heatmap quakes.csv --geo --tiles tiles --zoom 0:5";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// The table, or - for standard input; several files are one table
    #[arg(required = true, value_name = "FILE")]
    pub(super) files: Vec<PathBuf>,
    /// The column across [default: x, or with --geo the longitude]
    #[arg(short, value_name = "COL", allow_hyphen_values = true)]
    pub(super) x: Option<String>,
    /// The column up [default: y, or with --geo the latitude]
    #[arg(short, value_name = "COL", allow_hyphen_values = true)]
    pub(super) y: Option<String>,
    /// The column that is summed, averaged or compared
    #[arg(long, value_name = "COL", allow_hyphen_values = true)]
    pub(super) weight: Option<String>,
    /// What a pixel says of its weights [default: sum, or count with no weight]
    #[arg(long, alias = "stat", value_name = "NAME", value_parser = ["count", "sum", "mean", "min", "max"])]
    statistic: Option<String>,
    /// Give each value of this column its own colour
    #[arg(long, value_name = "COL", allow_hyphen_values = true)]
    pub(super) category: Option<String>,
    /// The most colours; the rarest categories share the last
    #[arg(long, value_name = "N", default_value_t = 10, requires = "category", value_parser = clap::value_parser!(u16).range(2..=256))]
    pub(super) max_categories: u16,
    /// Tint the rows in this range, as `myria pcp` selects them; repeat for more
    #[arg(long, value_name = "COL=LO:HI", value_parser = parse::setting, allow_hyphen_values = true, conflicts_with_all = ["trace", "tiles"])]
    pub(super) brush: Vec<(String, String)>,
    /// The numbers or dates at the edges [default: just holds the points]
    #[arg(long, value_name = "X0,X1,Y0,Y1", value_parser = parse::view, allow_hyphen_values = true)]
    pub(super) view: Option<[String; 4]>,
    /// Treat x and y as degrees east and north, and draw them in Web Mercator
    #[arg(long, conflicts_with_all = ["log_x", "log_y"])]
    pub(super) geo: bool,
    /// Make the horizontal axis logarithmic
    #[arg(long)]
    pub(super) log_x: bool,
    /// Make the vertical axis logarithmic
    #[arg(long)]
    pub(super) log_y: bool,

    /// The kernel's shape; stamp is a fixed 9x9 Gaussian
    #[arg(long, default_value = "gaussian", value_parser = ["gaussian", "stamp", "epanechnikov", "quartic"], help_heading = "Smoothing")]
    kernel: String,
    /// The kernel's standard deviation in pixels; 0 gives plain bins [default: 1.5, or 0 for min and max]
    #[arg(long, value_name = "PX", value_parser = parse::not_negative, allow_hyphen_values = true, help_heading = "Smoothing")]
    sigma: Option<f64>,
    /// The same in data units, as W or WX,WY; or by the rule scott or silverman
    #[arg(long, value_name = "WIDTH", value_parser = bandwidth, conflicts_with = "sigma", allow_hyphen_values = true, help_heading = "Smoothing")]
    bandwidth: Option<Width>,

    /// Index the points and draw each view of this file, one X0,X1,Y0,Y1 a line; the outputs hold the last
    #[arg(long, value_name = "FILE", conflicts_with = "view", help_heading = "Many views")]
    pub(super) trace: Option<PathBuf>,
    /// Save every frame of the trace in this folder
    #[arg(long, value_name = "DIR", requires = "trace", help_heading = "Many views")]
    pub(super) frames: Option<PathBuf>,
    /// Draw the trace as while dragging: quicker on dense data, and points may move by a pixel
    #[arg(long, requires = "trace", help_heading = "Many views")]
    pub(super) preview: bool,
    /// Save slippy-map tiles as DIR/z/x/y.png; empty ones are left out
    #[arg(long, value_name = "DIR", requires = "geo", conflicts_with_all = ["trace", "view", "category"], help_heading = "Many views")]
    pub(super) tiles: Option<PathBuf>,
    /// The zoom levels of the tiles
    #[arg(long, value_name = "FIRST:LAST", default_value = "0:4", value_parser = zooms, requires = "tiles", help_heading = "Many views")]
    pub(super) zoom: RangeInclusive<u8>,

    #[command(flatten)]
    pub(super) picture: Picture,
    #[command(flatten)]
    pub(super) input: Input,
}

fn bandwidth(text: &str) -> Result<Width, String> {
    let (x, y) = text.split_once(',').unwrap_or((text, text));
    match text.to_ascii_lowercase().as_str() {
        "scott" => Ok(Width::Scott),
        "silverman" => Ok(Width::Silverman),
        _ => Ok(Width::Data { x: parse::not_negative(x)?, y: parse::not_negative(y)? }),
    }
}

fn zooms(text: &str) -> Result<RangeInclusive<u8>, String> {
    let (first, last) = text.split_once(':').unwrap_or((text, text));
    match (first.parse(), last.parse()) {
        (Ok(first), Ok(last)) if first <= last && last <= Tile::MAX_ZOOM => Ok(first..=last),
        _ => Err(format!("expected a level or FIRST:LAST, from 0 to {}", Tile::MAX_ZOOM)),
    }
}

impl Arguments {
    pub(super) fn statistic(&self) -> Result<Statistic> {
        match (self.statistic.as_deref(), self.weight.is_some()) {
            (Some("count"), _) | (None | Some("sum"), false) => Ok(Statistic::Count),
            (None | Some("sum"), true) => Ok(Statistic::Sum),
            (Some(name), false) => Err(Error::usage(format!("--statistic {name} needs --weight"))),
            (Some(name), true) if self.category.is_some() => {
                Err(Error::usage(format!("--statistic {name} cannot be split by --category")))
            }
            (Some("mean"), true) => Ok(Statistic::Mean),
            (Some("min"), true) => Ok(Statistic::Minimum),
            (Some(_), true) => Ok(Statistic::Maximum),
        }
    }

    pub(super) fn kernel(&self) -> Result<Kernel> {
        let given = self.bandwidth.or(self.sigma.map(Width::Pixels));
        if matches!(self.statistic()?, Statistic::Minimum | Statistic::Maximum) {
            let plain = self.kernel == "gaussian" && given.is_none_or(|width| width == Width::Pixels(0.0));
            return plain
                .then(Kernel::default)
                .ok_or_else(|| Error::usage("a minimum or maximum cannot be smoothed"));
        }
        // A radius is this many standard deviations.
        let radius = |factor: f64| match given.unwrap_or(Width::Pixels(1.5)) {
            Width::Pixels(sigma) => Width::Pixels(sigma * factor),
            Width::Data { x, y } => Width::Data { x: x * factor, y: y * factor },
            rule => rule,
        };
        match self.kernel.as_str() {
            "stamp" if given.is_some() => {
                Err(Error::usage("the stamp has a fixed width; use --kernel gaussian"))
            }
            "stamp" => Ok(Kernel::stamp()),
            "epanechnikov" => Ok(Kernel::epanechnikov(radius(6_f64.sqrt()))),
            "quartic" => Ok(Kernel::quartic(radius(8_f64.sqrt()))),
            _ => Ok(Kernel::gaussian(radius(1.0))),
        }
    }
}
