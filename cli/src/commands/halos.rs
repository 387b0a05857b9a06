//! `myria halos`.

use std::path::PathBuf;

use myria_engine::Result;
use myria_engine::spec::Sides;
use serde::Serialize;

use crate::options::{Input, check_outputs, parse, spec_of};
use crate::outcome::Outcome;
use crate::session::Session;

const EXAMPLES: &str = "Examples:
  myria halos snapshot_00?.hdf5 --type 1 -o halos.csv
  myria halos points.parquet --box 100 --min 10 -o groups.parquet";

#[derive(Debug, Serialize, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Halos {
    /// Snapshots, each by any one of its parts, or tables with x, y and z; they are put in order if they state their times
    #[arg(required = true, value_name = "SNAPSHOT")]
    #[serde(skip)]
    files: Vec<PathBuf>,
    /// Use only these types of particle [default: 1, if there are several]
    #[arg(long = "type", value_name = "N", value_delimiter = ',')]
    r#type: Vec<u8>,
    /// The side or the three sides of the periodic box, or 0 for none [default: the file's, if the particles fit it]
    #[arg(long = "box", value_name = "L[,LY,LZ]", value_parser = parse::sides, allow_hyphen_values = true)]
    r#box: Option<Sides>,
    /// The linking length, as a fraction of the mean spacing of the particles [default: 0.2]
    #[arg(long, value_name = "FRACTION", value_parser = parse::finite, allow_hyphen_values = true)]
    link: Option<f64>,
    /// The linking length in data units, in its place
    #[arg(long, value_name = "LENGTH", value_parser = parse::finite, allow_hyphen_values = true)]
    link_length: Option<f64>,
    /// The fewest particles in a halo [default: 20]
    #[arg(long, value_name = "N")]
    min: Option<usize>,
    /// The catalogue, as .csv, .tsv or .parquet; NAME.members.parquet and NAME.links.csv go beside it [default: halos.csv, unless --json is asked for]
    #[arg(short, long, value_name = "HALOS.csv")]
    #[serde(skip)]
    output: Option<PathBuf>,
    #[command(flatten)]
    #[serde(skip)]
    input: Input,
}

impl Halos {
    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        let catalogue = self.output.clone().or((!session.json).then(|| "halos.csv".into()));
        let paths = catalogue.as_ref().map(myria_engine::Halos::paths).transpose()?;
        check_outputs(paths.iter().flatten(), &self.files)?;
        let context = session.context();
        let halos = context.halos(&context.open(&self.files, &self.input.reading()?)?, &spec_of(self)?)?;
        catalogue.iter().try_for_each(|path| context.save_halos(&halos, path))?;
        session.on_leader(|| {
            let mut outcome = Outcome::of(halos.report());
            outcome.say(format!(
                "{} in {} snapshots",
                outcome.counted("halos"),
                outcome.list("snapshots").len()
            ));
            paths.iter().flatten().for_each(|path| outcome.wrote(path));
            Ok(outcome)
        })
    }
}
