//! `myria field`, `myria score` and `myria insitu`.

use std::path::{Path, PathBuf};

use myria_engine::{FieldSpec, InsituSpec, Reading, Result, ScoreSpec};
use serde_json::Value;

use super::drawing::Order;
use crate::console::so_many;
use crate::options::{Options, Output};
use crate::outcome::Outcome;
use crate::session::Session;

const FIELD_EXAMPLES: &str = "Examples:
  myria field era5.nc --var t2m -o map.png
  myria field winds.nc --var U --axis lon --at 140 --slice time=3
  myria field radar.nc --var DT --iso 20,40 --colour-by VT
  myria field wrfout_*.nc --var QRAIN --render volume --frames film";

#[derive(Debug, clap::Args)]
#[command(after_help = FIELD_EXAMPLES, mut_arg("mesh", |mesh| mesh.requires("frames")))]
pub(crate) struct Field {
    /// Paths or addresses of NetCDF, Zarr, HDF5 or .npy, whose steps are taken in the order of their times
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    options: Options<FieldSpec>,
    /// Save a frame of each time step in this folder, all on one scale of colours
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    frames: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    reading: Options<Reading>,
}

impl Field {
    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        let order = Order::new(&self.files, self.reading.spec()?, self.options.spec()?, &self.output);
        let drawing = Order { folder: self.frames.as_deref(), ..order }.open(session)?;
        let picture = drawing.draw()?;
        drawing.finish(&picture, |outcome| {
            let report = picture.report();
            let frames = self
                .frames
                .as_ref()
                .map(|folder| format!(" in {} in {}", outcome.counted("frames"), folder.display()));
            outcome.say(format!(
                "drew {}{}",
                report.get("var").as_str().unwrap_or_default(),
                frames.unwrap_or_default()
            ));
            Ok(())
        })
    }
}

const SCORE_EXAMPLES: &str = "Examples:
  myria score radar.nc --var DT --block 10x9x9 --metric entropy --range -60:80 -o scores.png
  myria score wrfout.nc --var QRAIN,QCLOUD --slice Time=2 --raw scores.npy
  myria score radar.nc --var DT --block 5x5x5 --compare range,variance,entropy,predictive";

#[derive(Debug, clap::Args)]
#[command(after_help = SCORE_EXAMPLES)]
pub(crate) struct Score {
    /// The path or the address of NetCDF, Zarr, HDF5 or .npy
    file: PathBuf,
    #[command(flatten)]
    options: Options<ScoreSpec>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    reading: Options<Reading>,
}

impl Score {
    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        let drawing = Order::new(
            std::slice::from_ref(&self.file),
            self.reading.spec()?,
            self.options.spec()?,
            &self.output,
        )
        .open(session)?;
        drawing.finish(&drawing.draw()?, |outcome| {
            let counts: Vec<String> = outcome.list("blocks").iter().map(Value::to_string).collect();
            outcome.say(format!("{} blocks", counts.join(" x ")));
            Ok(())
        })
    }
}

const INSITU_EXAMPLES: &str = "Examples:
  myria insitu --budget 0.005 -o frames
  myria insitu radar.nc --var DT --iso 30 --mesh -o frames
  mpirun -n 16 myria insitu wrfout_*.nc --var QRAIN --render volume --budget 0.5 -o frames";

#[derive(Debug, clap::Args)]
#[command(after_help = INSITU_EXAMPLES, mut_arg("mesh", |mesh| mesh.requires("output")))]
// The engine refuses a view under a budget, and says why.
#[command(mut_arg("view", |view| view.hide(true)))]
pub(crate) struct Insitu {
    /// Paths or addresses of NetCDF, Zarr, HDF5 or .npy, whose time steps are replayed [default: simulate a storm]
    #[arg(value_name = "FILE", conflicts_with = "n")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    options: Options<InsituSpec>,
    /// The folder for the frames and the chart, or a film as .apng or .gif [default: insitu, unless --json or --raw is asked for]
    #[arg(short, long, value_name = "DIR", help_heading = "Output")]
    output: Option<PathBuf>,
    /// Save the last frame as float64: a slice's values, or else premultiplied RGBA
    #[arg(long, value_name = "OUT.npy", help_heading = "Output")]
    raw: Option<PathBuf>,
    /// Save what `myria draw` needs to draw this again
    #[arg(long, value_name = "OUT.json", help_heading = "Output")]
    save_spec: Option<PathBuf>,
    #[command(flatten)]
    reading: Options<Reading>,
}

impl Insitu {
    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        let folder =
            self.output.as_deref().or((!session.json && self.raw.is_none()).then_some(Path::new("insitu")));
        let film = folder.filter(|path| crate::options::is_film(path));
        let folder = folder.filter(|_| film.is_none());
        let output =
            Output { figure: film.map(Into::into), raw: self.raw.clone(), save_spec: self.save_spec.clone() };
        let drawing =
            Order { folder, ..Order::new(&self.files, self.reading.spec()?, self.options.spec()?, &output) }
                .open(session)?;
        let picture = drawing.draw()?;
        drawing.finish(&picture, |outcome| {
            let steps = outcome.list("steps").len() as u64;
            outcome.say(format!(
                "{}, with a median of {:.1} ms",
                so_many(steps, "steps"),
                1e3 * outcome.median_step()
            ));
            let Some(folder) = folder else { return Ok(()) };
            outcome.say(format!("wrote {} in {}", so_many(steps, "frames"), folder.display()));
            drawing.save(Some(&folder.join("chart.png")), outcome, |path| {
                picture.chart().map_or(Ok(()), |chart| chart.save(path))
            })
        })
    }
}
