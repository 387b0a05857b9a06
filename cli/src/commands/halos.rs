//! `myria halos`.

use std::path::PathBuf;

use myria_engine::{HalosSpec, Reading, Result};

use crate::console::so_many;
use crate::options::{Options, check_outputs};
use crate::outcome::Outcome;
use crate::session::Session;

const EXAMPLES: &str = "Examples:
  myria halos snapshot_00?.hdf5 --type dark -o halos.csv
  myria halos snapshot_004.hdf5 --properties --unit length=kpc --unit mass=Msun
  myria halos points.parquet --box 100 --min 10 -o groups.parquet";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Halos {
    /// Snapshots, each by any one of its parts, or tables with x, y and z; they are put in order if they state their times
    #[arg(required = true, value_name = "SNAPSHOT")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    options: Options<HalosSpec>,
    /// The catalogue, as .csv, .tsv or .parquet; NAME.members.parquet, NAME.links.csv and any NAME.units.json go beside it [default: halos.csv, unless --json is asked for]
    #[arg(short, long, value_name = "HALOS.csv")]
    output: Option<PathBuf>,
    #[command(flatten)]
    reading: Options<Reading>,
}

impl Halos {
    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        let catalogue = self.output.clone().or((!session.json).then(|| "halos.csv".into()));
        let paths = catalogue.as_ref().map(myria_engine::Halos::paths).transpose()?;
        check_outputs(paths.iter().flatten(), &self.files)?;
        let context = session.context();
        let halos =
            context.halos(&context.open(&self.files, &self.reading.spec()?)?, &self.options.spec()?)?;
        catalogue.iter().try_for_each(|path| context.save_halos(&halos, path))?;
        session.on_leader(|| {
            let mut outcome = Outcome::of(halos.report());
            let snapshots = so_many(outcome.list("snapshots").len() as u64, "snapshots");
            outcome.say(format!("{} in {snapshots}", outcome.counted("halos")));
            paths.iter().flatten().for_each(|path| outcome.wrote(path));
            Ok(outcome)
        })
    }
}
