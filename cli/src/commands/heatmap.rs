//! `myria heatmap`.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use myria_engine::{HeatmapSpec, Reading, Result};
use serde_json::Value;

use super::drawing::Order;
use crate::console::so_many;
use crate::options::{Options, Output};
use crate::outcome::Outcome;
use crate::session::Session;

const EXAMPLES: &str = "Examples:
  myria heatmap quakes.csv -x Longitude -y Latitude --weight Magnitude --geo -o quakes.png
  myria heatmap trips-*.parquet -x pickup -y fare --log-y --category payment
  myria heatmap stars.parquet --view -5,5,-3,3 --sigma 0 --size 1920x1080 --raw counts.npy
  myria heatmap ships.parquet --geo --line-by vessel -o lanes.pdf
  myria heatmap quakes.csv --geo --tiles tiles --zoom 0:5";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Heatmap {
    /// The table, or - for standard input; several files are one table
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    options: Options<HeatmapSpec>,
    /// Save every frame of the trace in this folder
    #[arg(long, value_name = "DIR", requires = "trace", help_heading = "Many views")]
    frames: Option<PathBuf>,
    /// Save slippy-map tiles as DIR/z/x/y.png; empty ones are left out
    #[arg(long, value_name = "DIR", requires = "geo", conflicts_with_all = ["trace", "view", "category", "brush"], help_heading = "Many views")]
    tiles: Option<PathBuf>,
    /// The zoom levels of the tiles
    #[arg(long, value_name = "FIRST:LAST", default_value = "0:4", value_parser = zooms, requires = "tiles", help_heading = "Many views")]
    zoom: RangeInclusive<u8>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    reading: Options<Reading>,
}

fn zooms(text: &str) -> Result<RangeInclusive<u8>, String> {
    let (first, last) = text.split_once(':').unwrap_or((text, text));
    match (first.parse(), last.parse()) {
        (Ok(first), Ok(last)) if first <= last => Ok(first..=last),
        _ => Err("expected a level or FIRST:LAST".into()),
    }
}

impl Heatmap {
    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        let spec = self.options.spec()?;
        let folder = self.frames.as_deref().or(self.tiles.as_deref());
        let drawing = Order { folder, ..Order::new(&self.files, self.reading.spec()?, &spec, &self.output) }
            .open(session)?;
        let picture = match &self.tiles {
            Some(folder) => drawing.context.tiles(&drawing.data, &spec, self.zoom.clone(), folder)?,
            None => drawing.draw()?,
        };
        drawing.finish(&picture, |outcome| {
            if let Some(folder) = &self.tiles {
                let tiles = outcome.list("zooms").iter().filter_map(|zoom| zoom["tiles"].as_u64()).sum();
                outcome.say(format!("wrote {} in {}", so_many(tiles, "tiles"), folder.display()));
            }
            if let frames @ 1.. = outcome.list("frame_seconds").len() {
                let seconds: f64 = outcome.list("frame_seconds").iter().filter_map(Value::as_f64).sum();
                outcome.say(format!(
                    "{}, {:.1} ms each on average",
                    so_many(frames as u64, "frames"),
                    1e3 * seconds / frames as f64
                ));
            }
            Ok(())
        })
    }
}
