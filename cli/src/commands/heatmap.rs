//! `myria heatmap`.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use myria_engine::spec::{Bandwidth, End, HeatmapKernel, Setting, Statistic};
use myria_engine::{HeatmapSpec, Result};
use serde::Serialize;
use serde_json::Value;

use super::drawing::Order;
use crate::console::grouped;
use crate::options::{Input, Output, Style, parse, spec_of};
use crate::outcome::Outcome;
use crate::session::Session;

const EXAMPLES: &str = "Examples:
  myria heatmap quakes.csv -x Longitude -y Latitude --weight Magnitude --geo -o quakes.png
  myria heatmap trips-*.parquet -x pickup -y fare --log-y --category payment
  myria heatmap stars.parquet --view -5,5,-3,3 --sigma 0 --size 1920x1080 --raw counts.npy
  myria heatmap ships.parquet --geo --line-by vessel -o lanes.pdf
  myria heatmap quakes.csv --geo --tiles tiles --zoom 0:5";

#[derive(Debug, Serialize, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Heatmap {
    /// The table, or - for standard input; several files are one table
    #[arg(required = true, value_name = "FILE")]
    #[serde(skip)]
    files: Vec<PathBuf>,
    /// The column across [default: x, or the longitude, or a guess that is reported]
    #[arg(short, value_name = "COL", allow_hyphen_values = true)]
    x: Option<String>,
    /// The column up [default: y, or the latitude, or a guess that is reported]
    #[arg(short, value_name = "COL", allow_hyphen_values = true)]
    y: Option<String>,
    /// The column that is summed, averaged or compared
    #[arg(long, value_name = "COL", allow_hyphen_values = true)]
    weight: Option<String>,
    /// What a pixel says of its weights [default: sum, or count with no weight]
    #[arg(long, alias = "stat", value_name = "NAME", value_parser = parse::choice::<Statistic>())]
    statistic: Option<String>,
    /// Give each value of this column its own colour
    #[arg(long, value_name = "COL", allow_hyphen_values = true)]
    category: Option<String>,
    /// The most colours; the rarest categories share the last [default: 10]
    #[arg(long, value_name = "N")]
    max_categories: Option<u16>,
    /// Join the rows with one value of this column into a path, and draw the length in each pixel
    #[arg(long, value_name = "COL", allow_hyphen_values = true)]
    line_by: Option<String>,
    /// Tint the rows in this range, as `myria pcp` selects them; repeat for more
    #[arg(long, value_name = "COL=LO:HI", allow_hyphen_values = true)]
    brush: Vec<Setting>,
    /// Tint only the rows inside this polygon over two columns; repeat for the rows in any
    #[arg(long, value_name = "X,Y=X0,Y0,X1,Y1,...", allow_hyphen_values = true)]
    lasso: Vec<Setting>,
    /// The numbers or dates at the edges [default: holds the points and their kernels]
    #[arg(long, value_name = "X0,X1,Y0,Y1", value_parser = parse::view, allow_hyphen_values = true)]
    view: Option<[End; 4]>,
    /// Treat x and y as degrees east and north, and draw them in Web Mercator
    #[arg(long)]
    geo: bool,
    /// Leave the coastlines off that map
    #[arg(long, requires = "geo")]
    no_coastlines: bool,
    /// Make the horizontal axis logarithmic
    #[arg(long)]
    log_x: bool,
    /// Make the vertical axis logarithmic
    #[arg(long)]
    log_y: bool,
    /// The pixels that each bin takes in the figure [default: 1x1, or what fills it if the data lies on a lattice]
    #[arg(long, value_name = "WxH", value_parser = parse::size)]
    cell_size: Option<[usize; 2]>,

    /// The kernel's shape [default: gaussian]
    #[arg(long, value_parser = parse::choice::<HeatmapKernel>(), help_heading = "Smoothing")]
    kernel: Option<String>,
    /// The kernel's standard deviation in pixels; 0 gives plain bins [default: 1.5, or more for few points]
    #[arg(long, value_name = "PX", value_parser = parse::finite, allow_hyphen_values = true, help_heading = "Smoothing")]
    sigma: Option<f64>,
    /// The same in data units, as W or WX,WY; or by the rule scott or silverman
    #[arg(long, value_name = "WIDTH", value_parser = parse::bandwidth, allow_hyphen_values = true, help_heading = "Smoothing")]
    bandwidth: Option<Bandwidth>,

    /// Index the points and draw each view of this file, one X0,X1,Y0,Y1 a line; the outputs hold the last
    #[arg(long, value_name = "FILE", help_heading = "Many views")]
    #[serde(skip)]
    trace: Option<PathBuf>,
    /// Save every frame of the trace in this folder
    #[arg(long, value_name = "DIR", requires = "trace", help_heading = "Many views")]
    #[serde(skip)]
    frames: Option<PathBuf>,
    /// Draw the trace as while dragging: quicker on dense data, and points may move by a pixel
    #[arg(long, requires = "trace", help_heading = "Many views")]
    preview: bool,
    /// Save slippy-map tiles as DIR/z/x/y.png; empty ones are left out
    #[arg(long, value_name = "DIR", requires = "geo", conflicts_with_all = ["trace", "view", "category", "brush"], help_heading = "Many views")]
    #[serde(skip)]
    tiles: Option<PathBuf>,
    /// The zoom levels of the tiles
    #[arg(long, value_name = "FIRST:LAST", default_value = "0:4", value_parser = zooms, requires = "tiles", help_heading = "Many views")]
    #[serde(skip)]
    zoom: RangeInclusive<u8>,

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

fn zooms(text: &str) -> Result<RangeInclusive<u8>, String> {
    let (first, last) = text.split_once(':').unwrap_or((text, text));
    match (first.parse(), last.parse()) {
        (Ok(first), Ok(last)) if first <= last => Ok(first..=last),
        _ => Err("expected a level or FIRST:LAST".into()),
    }
}

impl Heatmap {
    pub(super) fn spec(&self) -> Result<HeatmapSpec> {
        let mut spec: HeatmapSpec = spec_of(self)?;
        spec.trace.clone_from(&self.trace);
        Ok(spec)
    }

    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        let spec = self.spec()?;
        let folder = self.frames.as_deref().or(self.tiles.as_deref());
        let drawing = Order { folder, ..Order::new(&self.files, self.input.reading()?, &spec, &self.output) }
            .open(session)?;
        let picture = match &self.tiles {
            Some(folder) => drawing.context.tiles(&drawing.data, &spec, self.zoom.clone(), folder)?,
            None => drawing.draw()?,
        };
        drawing.finish(&picture, |outcome| {
            if let Some(folder) = &self.tiles {
                let tiles = outcome.list("zooms").iter().filter_map(|zoom| zoom["tiles"].as_u64()).sum();
                outcome.say(format!("wrote {} tiles in {}", grouped(tiles), folder.display()));
            }
            if let frames @ 1.. = outcome.list("frame_seconds").len() {
                let seconds: f64 = outcome.list("frame_seconds").iter().filter_map(Value::as_f64).sum();
                outcome
                    .say(format!("{frames} frames, {:.1} ms each on average", 1e3 * seconds / frames as f64));
            }
            Ok(())
        })
    }
}
