//! `myria sample` and `myria convert`.

use std::path::PathBuf;

use myria_engine::Result;
use myria_engine::spec::{self, SampleSpec};
use serde::Serialize;

use crate::console;
use crate::options::{Input, Packing, check_outputs, parse, spec_of};
use crate::outcome::Outcome;
use crate::session::Session;

/// Those that a user may hope to get particles in.
const FILE_ENDINGS: [&str; 8] = ["hdf5", "h5", "nc", "parquet", "csv", "npy", "fits", "myria"];

const SAMPLE_EXAMPLES: &str = "Examples:
  myria sample points -n 5e7 -o stars.parquet
  myria sample cosmology -n 2e6 -o run";

#[derive(Debug, Serialize, clap::Args)]
#[command(after_help = SAMPLE_EXAMPLES)]
pub(crate) struct Sample {
    #[arg(value_parser = parse::choice::<spec::Sample>())]
    kind: String,
    /// About how many rows, particles or cells
    #[arg(short, value_parser = parse::count)]
    n: Option<usize>,
    /// The same seed gives the same data [default: 1]
    #[arg(long)]
    seed: Option<u64>,
    /// Where to write it [default: named after the kind]
    #[arg(short, long, value_name = "PATH")]
    #[serde(skip)]
    output: Option<PathBuf>,
}

impl Sample {
    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        let spec: SampleSpec = spec_of(self)?;
        let ending = match spec.kind {
            spec::Sample::Points => "parquet",
            spec::Sample::Cosmology => "",
            _ => "nc",
        };
        let path = self.output.clone().unwrap_or(PathBuf::from(&self.kind).with_extension(ending));
        if spec.kind == spec::Sample::Cosmology
            && path.extension().is_some_and(|ending| FILE_ENDINGS.iter().any(|known| ending == *known))
        {
            console::warn(format!(
                "{} is written as a folder of GADGET snapshots, despite its ending",
                path.display()
            ));
        }
        Ok(Outcome::of(&session.context().sample(&spec, path)?))
    }
}

const CONVERT_EXAMPLES: &str = "Examples:
  myria convert snapshot_004.hdf5 -o run.myria
  myria convert trips.csv -x lon -y lat -o trips.myria
  myria convert forecast.nc --storage compressed -o forecast.myria";

#[derive(Debug, Serialize, clap::Args)]
#[command(after_help = CONVERT_EXAMPLES)]
pub(crate) struct Convert {
    /// A snapshot, a table or a grid; one with no x and y, or with --storage, is packed in its own order
    #[arg(required = true, value_name = "FILE")]
    #[serde(skip)]
    files: Vec<PathBuf>,
    /// The file to write
    #[arg(short, long, value_name = "OUT.myria")]
    #[serde(skip)]
    output: PathBuf,
    /// For points in a plane, the column across [default: x, y and any z]
    #[arg(short, value_name = "COL")]
    x: Option<String>,
    /// For points in a plane, the column up
    #[arg(short, value_name = "COL")]
    y: Option<String>,
    /// Do not work out and store each particle's default radius, which takes most of the time
    #[arg(long)]
    no_radii: bool,
    #[command(flatten)]
    #[serde(flatten)]
    packing: Packing,
    #[command(flatten)]
    #[serde(skip)]
    input: Input,
}

impl Convert {
    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        check_outputs([&self.output], &self.files)?;
        let context = session.context();
        let data = context.open(&self.files, &self.input.reading()?)?;
        let mut outcome = Outcome::of(&context.convert(&data, &spec_of(self)?, &self.output)?);
        outcome.wrote(&self.output);
        Ok(outcome)
    }
}
