//! `myria view`: opens the files, and starts the viewer's server and a browser.

use std::io::Write;
use std::path::PathBuf;

use myria_engine::explore::Sources;
use myria_engine::{Error, Reading, Result};
use myria_viewer::{DEFAULT_BUDGET, Server, Viewer};
use serde_json::json;

use crate::console;
use crate::options::{Options, parse};
use crate::outcome::Outcome;
use crate::session::Session;

const EXAMPLES: &str = "Examples:
  myria view
  myria view quakes.csv
  myria view snapshot_00?.hdf5 halos.csv --compare coarse.csv
  mpirun -n 64 myria view snapshot.hdf5 --port 8700 --no-open";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct View {
    /// Tables, snapshots, halo catalogues and fields [default: offer the samples]
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// A second halo catalogue, to show beside the first
    #[arg(long, value_name = "FILE", requires = "files")]
    compare: Option<PathBuf>,
    /// The port on the loopback interface; 0 is any that is free
    #[arg(long, default_value_t = 0)]
    port: u16,
    /// Only print the address, and start no browser
    #[arg(long)]
    no_open: bool,
    /// The time that a frame of particles may take while the pointer moves
    #[arg(long, value_name = "SECONDS", default_value_t = DEFAULT_BUDGET, value_parser = budget)]
    budget: f64,
    #[command(flatten)]
    reading: Options<Reading>,
}

fn budget(text: &str) -> Result<f64, String> {
    let seconds = parse::finite(text)?;
    if seconds > 0.0 && seconds <= 1.0 {
        Ok(seconds)
    } else {
        Err("expected more than 0 and at most 1".into())
    }
}

impl View {
    pub(crate) fn run(&self, session: &Session) -> Result<Outcome> {
        let reading = self.reading.spec()?;
        let viewer = if self.files.is_empty() {
            Viewer::of_samples(session.context(), reading)?
        } else {
            let context = session.context();
            let sources = context.visiting(|| Sources::open(&self.files, self.compare.clone(), &reading))?;
            Viewer::new(context, sources)?
        };
        let server = session.on_leader(|| self.listen(session).map(Some))?;
        match viewer.budget(self.budget).serve(server.as_ref())? {}
    }

    fn listen(&self, session: &Session) -> Result<Server> {
        let port = self.port;
        let server = Server::bind(port).map_err(|cause| {
            Error::Data(
                format!("cannot listen on port {port}: {cause}; ⟦port⟧ 0 takes any that is free").into(),
            )
        })?;
        let address = server.address();
        let line = if session.json { json!({"address": address}).to_string() } else { address.into() };
        writeln!(std::io::stdout(), "{line}")?;
        console::say("Open that address in a browser. Ctrl-C stops the viewer.");
        if !self.no_open && !session.is_launched {
            // Without a browser the printed address still serves.
            let _ = open::that_detached(address);
        }
        Ok(server)
    }
}
