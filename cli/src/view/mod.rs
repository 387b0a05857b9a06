//! `myria view`: the page sends specs, which the engine draws from data that stays in memory.

mod answer;
mod command;
mod controls;
mod export;
mod listener;
mod pace;
mod request;
mod samples;
mod strips;

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

use myria_composite::Ranks;
use myria_engine::explore::Sources;
use myria_engine::{Error, Reading, Result};
use myria_viewer::{Request, Server};
use serde_json::{Value, json};

use self::answer::Viewer;
use crate::options::{Options, parse};
use crate::outcome::Outcome;
use crate::session::Session;
use crate::{cluster, console};

const EXAMPLES: &str = "Examples:
  myria view
  myria view quakes.csv
  myria view snapshot_00?.hdf5 halos.csv --compare coarse.csv
  mpirun -n 64 myria view snapshot.hdf5 --port 8700 --no-open";

/// How long rank 0 waits for a request before it lets the others go on.
const BEAT: Duration = Duration::from_millis(25);
const USUAL_BUDGET: f64 = 0.05;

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
    #[arg(long, value_name = "SECONDS", default_value_t = USUAL_BUDGET, value_parser = budget)]
    budget: f64,
    #[command(flatten)]
    reading: Options<Reading>,
}

fn budget(text: &str) -> Result<f64, String> {
    Some(parse::finite(text)?)
        .filter(|&seconds| seconds > 0.0 && seconds <= 1.0)
        .ok_or("expected more than 0 and at most 1".into())
}

impl View {
    pub(crate) fn run(&self, session: &Session) -> Result<Outcome> {
        let reading = self.reading.spec()?;
        let named = (!self.files.is_empty())
            .then(|| Sources::open(&self.files, self.compare.clone(), &reading))
            .transpose()?;
        let mut viewer = Viewer::new(session, reading, named, self.budget)?;
        let server = session.on_leader(|| self.listen(session).map(Some))?;
        let ranks = &session.ranks;
        let mut idle_beats = 0_u32;
        loop {
            let request = server
                .as_ref()
                .and_then(|server| server.next(if ranks.count() > 1 { BEAT } else { 400 * BEAT }));
            // A rank that waits in MPI keeps its core busy, so after a quiet second the others sleep between beats.
            if !session.leads() && idle_beats > 40 {
                std::thread::sleep(BEAT);
            }
            let Some(body) = shared_body(ranks, request.as_ref())? else {
                idle_beats = idle_beats.saturating_add(1);
                continue;
            };
            idle_beats = 0;
            let outcome = viewer.answer(&body, request.as_ref());
            if cluster::is_interrupted(ranks) {
                outcome?;
            }
        }
    }

    fn listen(&self, session: &Session) -> Result<Server> {
        let failed = |cause| {
            Error::Data(
                format!("cannot listen on port {}: {cause}; ⟦port⟧ 0 takes any that is free", self.port)
                    .into(),
            )
        };
        let server = Server::bind(self.port).map_err(failed)?;
        let address = server.address();
        let line = if session.json { json!({"address": address}).to_string() } else { address.into() };
        writeln!(std::io::stdout(), "{line}").map_err(|cause| Error::Kernel(cause.into()))?;
        console::say("Open that address in a browser. Ctrl-C stops the viewer.");
        if !self.no_open && !session.is_launched {
            open_browser(address);
        }
        Ok(server)
    }
}

/// The body of the request that rank 0 has, on every rank.
fn shared_body(ranks: &Ranks, request: Option<&Request>) -> Result<Option<Value>> {
    let own = request.map(|request| request.body().to_string()).unwrap_or_default();
    Ok(serde_json::from_slice(&ranks.fold(own.into_bytes(), |leaders, _| leaders)?).ok())
}

/// Gives `serve` what answers a request's body about `sources`, in a process of another program, and prints nothing.
pub fn embed(sources: Sources, serve: impl FnOnce(&mut dyn FnMut(&Value, Option<&Request>) -> Result<()>)) {
    let backend = myria_engine::spec::Backend::Cpu;
    let session = Session {
        ranks: Ranks::alone(),
        algorithm: Default::default(),
        backend,
        adapter: None,
        memory: None,
        json: true,
        is_launched: false,
    };
    let mut viewer =
        Viewer::new(&session, Reading::default(), Some(sources), USUAL_BUDGET).expect("the CPU is there");
    console::silence(true);
    serve(&mut |body, request| viewer.answer(body, request));
}

/// Answers messages about `files` as the viewer would, with no server, for the fuzzer.
pub fn rehearse(files: &[PathBuf], messages: &[Value]) {
    let sources =
        Sources::open(files, files.last().cloned(), &Reading::default()).expect("the files are sound");
    embed(sources, |answer| {
        for outcome in messages.iter().map(|body| answer(body, None)) {
            assert!(!matches!(outcome, Err(Error::Bug(_))), "{outcome:?}");
        }
    });
}

fn open_browser(address: &str) {
    let opener = cfg_select! { target_os = "macos" => "open", windows => "explorer", _ => "xdg-open" };
    // Without a browser the printed address still serves.
    if let Ok(mut child) = Command::new(opener)
        .arg(address)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
    {
        std::thread::spawn(move || child.wait());
    }
}
