#![doc = include_str!("../README.md")]

mod allocator;
mod backends;
mod cluster;
mod commands;
mod console;
mod demo;
mod launcher;
mod options;
mod outcome;
mod session;
mod system;
mod view;

use std::ffi::OsString;
use std::num::NonZeroU16;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use myria_composite::{Algorithm, Ranks};
use myria_engine::spec::Backend;
use myria_engine::{Error, Result};

#[doc(hidden)]
pub use crate::allocator::Allocator;
use crate::launcher::{Launch, Mpi};
use crate::options::parse;
use crate::outcome::Outcome;
use crate::session::Session;
#[doc(hidden)]
pub use crate::system::wanted_environment;

const EXAMPLES: &str = "Examples:
  myria demo
  myria info quakes.csv
  myria heatmap quakes.csv -x Longitude -y Latitude --weight Magnitude --geo -o quakes.png
  myria splat snapshot_004.hdf5 -o density.png
  myria pcp forecast.nc -o forecast.png
  myria view quakes.csv";

/// Fast, numerically true pictures of very large scientific data.
#[derive(Debug, Parser)]
#[command(name = "myria", version, max_term_width = 110, after_help = EXAMPLES)]
struct Program {
    #[command(subcommand)]
    action: Action,
    /// Print one JSON object on standard output, and all else on standard error
    #[arg(long, global = true, help_heading = "Everywhere")]
    json: bool,
    /// Where to draw
    #[arg(long, global = true, default_value = "auto", value_parser = parse::choice::<Backend>(), help_heading = "Everywhere")]
    backend: String,
    /// The GPU, by its number or a part of its name [default: the ranks of a host take turns at its quickest]
    #[arg(long, global = true, value_name = "NAME", help_heading = "Everywhere")]
    adapter: Option<String>,
    /// The number of threads [default: one for each core that this rank was given]
    #[arg(long, global = true, value_name = "N", help_heading = "Everywhere")]
    threads: Option<NonZeroU16>,
    /// The most memory for data that is kept to spare reading it again, such as 500M or 4G [default: half of what is free]
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse::bytes, help_heading = "Everywhere")]
    memory: Option<u64>,
    /// Whether the processes of a launcher share one job; off runs each by itself
    #[arg(long, global = true, default_value = "auto", help_heading = "Everywhere")]
    mpi: Mpi,
    /// How ranks merge their images under mpirun: auto, direct, binary, 2-3 or radix-k, where k may be a number
    #[arg(long, global = true, value_name = "SCHEDULE", default_value = "auto", value_parser = parse::algorithm, help_heading = "Everywhere")]
    composite: Algorithm,
}

#[derive(Debug, Subcommand)]
#[allow(clippy::large_enum_variant, reason = "a run has one")]
enum Action {
    /// Draw a figure with each tool, from built-in samples
    Demo(demo::Demo),
    #[command(flatten)]
    Command(commands::Command),
    /// Explore files in the browser, in linked views
    View(Box<view::View>),
    /// Time each kernel on the CPU and on a GPU
    Backends(backends::Backends),
    /// Print the JSON Schema of spec files, with which an editor checks and completes them
    #[command(after_help = "Example:\n  myria schema > myria.schema.json")]
    Schema,
    /// Print the completions for a shell
    #[command(
        after_help = "Example:\n  myria completions bash > ~/.local/share/bash-completion/completions/myria"
    )]
    Completions { shell: clap_complete::Shell },
}

fn completions(shell: clap_complete::Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Program::command(), "myria", &mut script);
    let mut outcome = Outcome::default();
    outcome.say(String::from_utf8_lossy(&script));
    outcome.set("script", String::from_utf8_lossy(&script));
    outcome
}

fn schema() -> Outcome {
    let schema = myria_engine::spec::SpecFile::schema();
    let mut outcome = Outcome::default();
    outcome.say(format!("{schema:#}"));
    outcome.set("schema", schema);
    outcome
}

/// What was typed for each option that all the ranks must have alike.
fn typed(words: &[OsString]) -> serde_json::Map<String, serde_json::Value> {
    let matches = Program::command().try_get_matches_from(words).unwrap_or_default();
    let Some((command, matches)) = matches.subcommand() else { return Default::default() };
    let typed = |id: &clap::Id| {
        let id = id.as_str();
        let is_own = ["backend", "adapter", "threads", "memory", "mpi"].contains(&id)
            || id.starts_with(char::is_uppercase);
        let values: Vec<_> = matches
            .try_get_raw(id)
            .ok()
            .flatten()
            .filter(|_| !is_own)?
            .map(|value| value.to_string_lossy())
            .collect();
        let name = match id {
            "file" | "files" => "the input".into(),
            "figure" => console::flag("output"),
            _ => console::flag(id),
        };
        Some((name, values.join(" ").into()))
    };
    std::iter::once(("the command".into(), command.into())).chain(matches.ids().filter_map(typed)).collect()
}

fn run(words: &[OsString], launch: Launch, ranks: &Ranks) -> Result<()> {
    let program = match Program::try_parse_from(words) {
        Ok(program) => program,
        Err(error) if launch == Launch::Alone => error.exit(),
        Err(error) if error.use_stderr() => {
            return Err(Error::Spec(
                error.to_string().trim_start_matches("error: ").trim_end().to_owned().into(),
            ));
        }
        Err(help) if ranks.rank() == 0 => return help.print().map_err(Error::Io),
        Err(_) => return Ok(()),
    };
    let fair_share = cluster::threads(ranks)?;
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(program.threads.map_or(fair_share, |threads| threads.get().into()));
    // With this thread among them, a short job need not wake another and then wait for it.
    pool.use_current_thread().build_global().map_err(std::io::Error::other)?;
    let session = Session {
        ranks: ranks.clone(),
        algorithm: program.composite,
        backend: program.backend.parse()?,
        adapter: program.adapter,
        memory: program.memory,
        json: program.json,
        is_launched: launch != Launch::Alone && program.mpi != Mpi::Off,
    };
    if ranks.count() > 1 {
        myria_engine::explore::require_agreement(&session.context(), &typed(words))?;
    }
    if ranks.count() == 1 && program.composite != Algorithm::Auto {
        console::warn("⟦composite⟧ has no effect, since there is one rank");
    }
    let outcome = match &program.action {
        Action::Demo(demo) => demo.run(&session)?,
        Action::Command(command) => command.run(&session)?,
        Action::View(view) => view.run(&session)?,
        Action::Backends(backends) => backends.run(&session)?,
        Action::Schema => schema(),
        Action::Completions { shell } => completions(*shell),
    };
    session.on_leader(|| outcome.print(session.json))
}

/// Runs a whole command line, once in a process, and gives the exit status.
#[doc(hidden)]
pub fn run_words(words: &[OsString]) -> u8 {
    system::prepare();
    let words = &Vec::from_iter(words.iter().map(options::parse::without_keys));
    let launch = Launch::of(words);
    cluster::run(launch, |ranks| run(words, launch, ranks))
}

#[doc(hidden)]
pub fn main() -> ExitCode {
    // The shells of Windows leave it to a program to expand `snapshot_*`.
    run_words(&wild::args_os().collect::<Vec<_>>()).into()
}
