//! The `myria` program.

mod backend;
mod console;
mod convert;
mod demo;
mod error;
mod heatmap;
mod info;
mod options;
mod reading;
mod report;
mod sample;
mod splat;
mod system;

use std::num::NonZeroU16;
use std::process::ExitCode;
use std::sync::Mutex;

use clap::{Parser, Subcommand};

use crate::error::{Error, Result};
use crate::report::Report;

/// Fast, numerically true pictures of very large scientific data.
#[derive(Debug, Parser)]
#[command(name = "myria", version, max_term_width = 110, after_help = EXAMPLES)]
struct Program {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object on standard output, and all else on standard error
    #[arg(long, global = true, help_heading = "Everywhere")]
    json: bool,
    /// Where to draw; auto takes a hardware GPU if the program was built with the feature `gpu`
    #[arg(long, global = true, value_enum, default_value_t, help_heading = "Everywhere")]
    backend: backend::Choice,
    /// The number of threads [default: one for each core]
    #[arg(long, global = true, value_name = "N", help_heading = "Everywhere")]
    threads: Option<NonZeroU16>,
}

const EXAMPLES: &str = "Examples:
  myria demo
  myria info quakes.csv
  myria heatmap quakes.csv -x Longitude -y Latitude --weight Magnitude --geo -o quakes.png
  myria splat snapshot_004.hdf5 -o density.png";

#[derive(Debug, Subcommand)]
enum Command {
    /// Draw a figure with each tool, from built-in samples
    Demo(demo::Arguments),
    /// Write a seeded sample data set
    Sample(sample::Arguments),
    /// Describe a file: its format, its rows and the range of each column
    Info(info::Arguments),
    /// Draw the density of points in two columns of a table
    Heatmap(Box<heatmap::Arguments>),
    /// Draw the mass of particles
    Splat(Box<splat::Arguments>),
    /// Arrange points or particles into a .myria file, which opens at once
    Convert(convert::Arguments),
}

impl Program {
    fn run(&self) -> Result<Report> {
        match &self.command {
            Command::Demo(arguments) => demo::run(arguments, self.backend),
            Command::Sample(arguments) => sample::run(arguments),
            Command::Splat(arguments) => splat::run(arguments, self.backend, self.json),
            Command::Convert(arguments) => convert::run(arguments),
            Command::Info(arguments) => info::run(arguments),
            Command::Heatmap(arguments) => heatmap::run(arguments, self.backend, self.json),
        }
    }
}

fn main() -> ExitCode {
    system::prepare();
    let program = Program::parse();
    // The readers turn other crates' panics on damaged files into errors, so a panic is shown only if it escapes.
    static PANIC: Mutex<String> = Mutex::new(String::new());
    std::panic::set_hook(Box::new(|panic| drop(PANIC.lock().map(|mut last| *last = panic.to_string()))));
    let job = || {
        let threads = program.threads.map_or(0, |threads| threads.get().into());
        rayon::ThreadPoolBuilder::new().num_threads(threads).build_global()?;
        program.run()?.print(program.json)
    };
    let outcome = std::panic::catch_unwind(job).unwrap_or_else(|_| {
        Err(Error::Failed(format!(
            "this is a bug, please report it: {}",
            PANIC.lock().map(|last| last.clone()).unwrap_or_default()
        )))
    });
    outcome.map_or_else(|error| error.report(), |()| ExitCode::SUCCESS)
}
