//! `myria field`, `myria score` and `myria insitu`.

use std::path::{Path, PathBuf};

use myria_engine::spec::{Balance, Controller, Metric};
use myria_engine::{FieldSpec, InsituSpec, Result, ScoreSpec};
use serde::Serialize;
use serde_json::Value;

use super::drawing::Order;
use crate::options::{FieldPicture, GridOverrides, Input, Output, Scoring, Style, parse, spec_of};
use crate::outcome::Outcome;
use crate::session::Session;

const FIELD_EXAMPLES: &str = "Examples:
  myria field era5.nc --var t2m -o map.png
  myria field winds.nc --var U --axis lon --at 140 --slice time=3
  myria field radar.nc --var DT --iso 20,40 --colour-by VT
  myria field wrfout_*.nc --var QRAIN --render volume --frames film";

#[derive(Debug, Serialize, clap::Args)]
#[command(after_help = FIELD_EXAMPLES)]
pub(crate) struct Field {
    /// NetCDF or HDF5 files, whose steps are taken in the order of their times
    #[arg(value_name = "FILE", required = true)]
    #[serde(skip)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    #[serde(flatten)]
    picture: FieldPicture,
    /// The edges of a slice, in its coordinates [default: all of it]
    #[arg(long, value_name = "X0,X1,Y0,Y1", value_parser = parse::numbers::<4>, allow_hyphen_values = true)]
    view: Option<[f64; 4]>,
    /// Save a frame of each time step in this folder, all on one scale of colours
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    #[serde(skip)]
    frames: Option<PathBuf>,
    /// Also save each frame's isosurfaces as PLY
    #[arg(long, requires = "frames", help_heading = "Output")]
    mesh: bool,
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

impl Field {
    pub(super) fn spec(&self) -> Result<FieldSpec> {
        spec_of(self)
    }

    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        let order = Order::new(&self.files, self.input.reading()?, self.spec()?, &self.output);
        let drawing = Order { folder: self.frames.as_deref(), ..order }.open(session)?;
        let picture = drawing.draw()?;
        drawing.finish(&picture, |outcome| {
            let report = picture.report();
            let frames = self
                .frames
                .as_ref()
                .map(|folder| format!(" in {} frames in {}", report.get("frames"), folder.display()));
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

#[derive(Debug, Serialize, clap::Args)]
#[command(after_help = SCORE_EXAMPLES)]
pub(crate) struct Score {
    /// A NetCDF or HDF5 file
    #[serde(skip)]
    file: PathBuf,
    /// The variable; the scores of several are each scaled from 0 to 1 and added [default: the largest that is data]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    var: Vec<String>,
    #[command(flatten)]
    #[serde(flatten)]
    scoring: Scoring,
    /// Plot how each two of these metrics rank the blocks, in place of the maps
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', value_parser = parse::choice::<Metric>(), hide_possible_values = true)]
    compare: Vec<String>,
    #[command(flatten)]
    #[serde(flatten)]
    overrides: GridOverrides,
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

impl Score {
    pub(super) fn spec(&self) -> Result<ScoreSpec> {
        spec_of(self)
    }

    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        let drawing =
            Order::new(std::slice::from_ref(&self.file), self.input.reading()?, self.spec()?, &self.output)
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

#[derive(Debug, Serialize, clap::Args)]
#[command(after_help = INSITU_EXAMPLES)]
pub(crate) struct Insitu {
    /// NetCDF or HDF5 files, whose time steps are replayed [default: simulate a storm]
    #[arg(value_name = "FILE")]
    #[serde(skip)]
    files: Vec<PathBuf>,

    /// The time that a step may take [default: no limit]
    #[arg(long, value_name = "SECONDS", value_parser = parse::finite, allow_hyphen_values = true)]
    budget: Option<f64>,
    /// Always reduce this share of the blocks, in place of a budget
    #[arg(long, value_name = "PERCENT", value_parser = parse::finite, allow_hyphen_values = true)]
    reduce: Option<f64>,
    /// Never reduce more than this share, even if the budget is then missed
    #[arg(long, value_name = "PERCENT", value_parser = parse::finite, allow_hyphen_values = true)]
    max_reduce: Option<f64>,
    /// How the share is chosen [default: predictive]
    #[arg(long, requires = "budget", value_parser = parse::choice::<Controller>())]
    controller: Option<String>,
    /// The number of steps; files start again when they run out [default: 30, or those of the files]
    #[arg(long, value_name = "N")]
    steps: Option<u32>,
    /// Which rank draws a block [default: cost]
    #[arg(long, value_parser = parse::choice::<Balance>())]
    balance: Option<String>,
    #[command(flatten)]
    #[serde(flatten)]
    scoring: Scoring,
    /// About how many cells the storm has [default: 1638400]
    #[arg(short, conflicts_with = "files", value_parser = parse::count)]
    n: Option<usize>,
    /// The seed of the storm, and of --balance random [default: 1]
    #[arg(long)]
    seed: Option<u64>,

    #[command(flatten)]
    #[serde(flatten)]
    picture: FieldPicture,

    /// The folder for the frames and the chart, or a film as .apng or .gif [default: insitu, unless --json or --raw is asked for]
    #[arg(short, long, value_name = "DIR", help_heading = "Output")]
    #[serde(skip)]
    output: Option<PathBuf>,
    /// Also save each step's whole isosurface as PLY; this is not timed
    #[arg(long, requires = "output", help_heading = "Output")]
    mesh: bool,
    /// Save the last frame as float64: a slice's values, or else premultiplied RGBA
    #[arg(long, value_name = "OUT.npy", help_heading = "Output")]
    #[serde(skip)]
    raw: Option<PathBuf>,
    /// Save what `myria draw` needs to draw this again
    #[arg(long, value_name = "OUT.json", help_heading = "Output")]
    #[serde(skip)]
    save_spec: Option<PathBuf>,
    #[command(flatten)]
    #[serde(flatten)]
    style: Style,
    #[command(flatten)]
    #[serde(skip)]
    pub(super) input: Input,
}

impl Insitu {
    pub(super) fn spec(&self) -> Result<InsituSpec> {
        spec_of(self)
    }

    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        let folder =
            self.output.as_deref().or((!session.json && self.raw.is_none()).then_some(Path::new("insitu")));
        let film = folder.filter(|path| crate::options::is_film(path));
        let folder = folder.filter(|_| film.is_none());
        let output =
            Output { figure: film.map(Into::into), raw: self.raw.clone(), save_spec: self.save_spec.clone() };
        let drawing =
            Order { folder, ..Order::new(&self.files, self.input.reading()?, self.spec()?, &output) }
                .open(session)?;
        let picture = drawing.draw()?;
        drawing.finish(&picture, |outcome| {
            let steps = outcome.list("steps").len();
            outcome.say(format!("{steps} steps, with a median of {:.1} ms", 1e3 * outcome.median_step()));
            let Some(folder) = folder else { return Ok(()) };
            outcome.say(format!("wrote {} frames in {}", steps, folder.display()));
            drawing.save(Some(&folder.join("chart.png")), outcome, |path| {
                picture.chart().map_or(Ok(()), |chart| chart.save(path))
            })
        })
    }
}
