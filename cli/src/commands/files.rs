//! `myria sample` and `myria convert`.

use std::path::PathBuf;

use myria_engine::spec::{self, ConvertSpec, SampleSpec};
use myria_engine::{Reading, Result};

use crate::console;
use crate::options::{Options, check_outputs};
use crate::outcome::Outcome;
use crate::session::Session;

/// Those that a user may hope to get particles in.
const FILE_ENDINGS: [&str; 8] = ["hdf5", "h5", "nc", "parquet", "csv", "npy", "fits", "myria"];

const SAMPLE_EXAMPLES: &str = "Examples:
  myria sample points -n 5e7 -o stars.parquet
  myria sample cosmology -n 2e6 -o run
  myria sample galaxy -o galaxy.myria";

#[derive(Debug, clap::Args)]
#[command(after_help = SAMPLE_EXAMPLES, mut_arg("kind", as_first_word))]
pub(crate) struct Sample {
    #[command(flatten)]
    options: Options<SampleSpec>,
    /// Where to write it [default: named after the kind]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
}

fn as_first_word(kind: clap::Arg) -> clap::Arg {
    kind.long(None).required(true).value_name("KIND").help("What it is of")
}

impl Sample {
    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        let spec = self.options.spec()?;
        let ending = match spec.kind {
            spec::Sample::Points => "parquet",
            spec::Sample::Cosmology => "",
            spec::Sample::Galaxy => "myria",
            _ => "nc",
        };
        let path = self.output.clone().unwrap_or(PathBuf::from(spec.kind.to_string()).with_extension(ending));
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

#[derive(Debug, clap::Args)]
#[command(after_help = CONVERT_EXAMPLES)]
pub(crate) struct Convert {
    /// A snapshot, a table or a grid; one with no x and y, or with --storage, is packed in its own order
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    options: Options<ConvertSpec>,
    /// The file to write
    #[arg(short, long, value_name = "OUT.myria")]
    output: PathBuf,
    #[command(flatten)]
    reading: Options<Reading>,
}

impl Convert {
    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        check_outputs([&self.output], &self.files)?;
        let context = session.context();
        let data = context.open(&self.files, &self.reading.spec()?)?;
        let mut outcome = Outcome::of(&context.convert(&data, &self.options.spec()?, &self.output)?);
        if outcome.number("filtered") > 0 {
            outcome.say(outcome.kept_rows());
        }
        outcome.wrote(&self.output);
        Ok(outcome)
    }
}
