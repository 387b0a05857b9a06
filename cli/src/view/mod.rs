//! `myria view`: the page asks in the words of the other commands, which answer from data that stays in memory.

mod answer;
pub(crate) mod recent;
mod sources;
mod strips;
mod words;

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

use myria_grid::{Axis, AxisKind, View};
use myria_plot::Image;
use myria_viewer::{Request, Server};
use serde_json::{Value, json};

use self::answer::Studio;
use self::sources::Sources;
use crate::cluster::{Context, gather_json, launched, together};
use crate::console;
use crate::error::{Error, Result};
use crate::options::Input;
use crate::report::Report;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  myria view
  myria view quakes.csv
  myria view snapshot_00?.hdf5 halos.csv --compare coarse.csv
  mpirun -n 64 myria view snapshot.hdf5 --port 8700 --no-open")]
pub(crate) struct Arguments {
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
    #[arg(long, value_name = "SECONDS", default_value_t = 0.05, value_parser = crate::options::parse::fraction)]
    budget: f64,
    #[command(flatten)]
    input: Input,
}

/// A figure, and what the page needs to know of it.
pub(crate) type Frame = (Image, Value);

pub(crate) fn axis_facts(axis: Axis) -> Value {
    let kind = match axis.kind() {
        AxisKind::Log => "log",
        AxisKind::Time => "time",
        AxisKind::Longitude => "longitude",
        AxisKind::Latitude => "latitude",
        _ => "linear",
    };
    json!({"kind": kind, "low": axis.low(), "high": axis.high()})
}

pub(crate) fn view_facts(view: View) -> Value {
    json!([axis_facts(view.x()), axis_facts(view.y())])
}

/// How long rank 0 waits for a request before it lets the others go on.
const BEAT: Duration = Duration::from_millis(25);

pub(crate) fn run(arguments: &Arguments, context: &Context<'_>) -> Result<Report> {
    let (ranks, backend) = (context.ranks, context.backend.open()?);
    let named = (!arguments.files.is_empty())
        .then(|| Sources::new(&arguments.files, arguments.compare.clone(), &arguments.input, ranks))
        .transpose()?;
    let server = context.leads().then(|| Server::bind(arguments.port)).transpose();
    let server = server.map_err(|cause| {
        Error::Failed(format!(
            "cannot listen on port {}: {cause}; --port 0 takes any that is free",
            arguments.port
        ))
    })?;
    if let Some(address) = server.as_ref().map(Server::address) {
        writeln!(
            std::io::stdout(),
            "{}",
            if context.json { json!({"address": address}).to_string() } else { address.into() }
        )?;
        console::say("Open that address in a browser. Ctrl-C stops the viewer.");
        if !arguments.no_open && !launched() {
            open(address);
        }
    }
    let (studio, mut idle) =
        (std::cell::RefCell::new(Studio::new(arguments, context, &backend, named)), 0_u32);
    loop {
        let request =
            server.as_ref().and_then(|server| server.next(if ranks.count() > 1 { BEAT } else { 400 * BEAT }));
        // A rank that waits in MPI keeps its core busy, so after a quiet second the others sleep between beats.
        if !context.leads() && idle > 40 {
            std::thread::sleep(BEAT);
        }
        let body = gather_json(ranks, &request.as_ref().map(Request::body).cloned())?.swap_remove(0);
        idle = if body.is_some() { 0 } else { idle.saturating_add(1) };
        let Some(body) = body else { continue };
        console::forward(request.clone());
        let outcome = together(ranks, &|_| studio.borrow_mut().answer(&body, request.as_ref()))?;
        console::forward(None);
        if let Err(Error::Usage(message) | Error::Failed(message)) = &outcome {
            request.iter().for_each(|request| request.reply(json!({"error": message}), &[]));
        }
        // A failure on one rank may have left them holding different things.
        if ranks.count() > 1 && matches!(outcome, Err(Error::Failed(_))) {
            studio.borrow_mut().forget();
        }
    }
}

/// Answers messages about `files` as the viewer would, with no server, for the fuzzer.
pub fn rehearse(files: &[PathBuf], messages: &[Value]) {
    let (ranks, cpu) = (&myria_composite::Ranks::alone(), crate::backend::Choice::Cpu);
    let context = Context { ranks, algorithm: Default::default(), backend: cpu, json: true };
    let line =
        Vec::from_iter(["myria", "view"].map(Into::into).into_iter().chain(files.iter().map(Into::into)));
    let Ok(crate::Command::View(arguments)) = words::parse(&line) else {
        unreachable!("files are arguments")
    };
    let sources =
        Sources::new(files, files.last().cloned(), &arguments.input, ranks).expect("the files are sound");
    let backend = cpu.open().expect("the CPU is there");
    let mut studio = Studio::new(&arguments, &context, &backend, Some(sources));
    console::silence(true);
    messages.iter().for_each(|body| drop(studio.answer(body, None)));
}

fn open(address: &str) {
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
