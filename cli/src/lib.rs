#![doc = include_str!("../README.md")]

mod backend;
mod cluster;
mod console;
mod convert;
mod demo;
mod error;
mod field;
mod halos;
mod heatmap;
mod held;
mod info;
mod insitu;
mod options;
mod pack;
mod pcp;
mod reading;
mod report;
mod sample;
mod score;
mod splat;
mod survey;
mod system;
mod trees;
mod view;

use std::num::NonZeroU16;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::cluster::Context;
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
    /// The number of threads [default: one for each core that this rank was given]
    #[arg(long, global = true, value_name = "N", help_heading = "Everywhere")]
    threads: Option<NonZeroU16>,
    /// How ranks merge their images under mpirun: auto, direct, binary, 2-3 or radix-k, where k may be a number
    #[arg(long, global = true, value_name = "SCHEDULE", default_value = "auto", value_parser = cluster::algorithm, help_heading = "Everywhere")]
    composite: myria_composite::Algorithm,
}

const EXAMPLES: &str = "Examples:
  myria demo
  myria info quakes.csv
  myria heatmap quakes.csv -x Longitude -y Latitude --weight Magnitude --geo -o quakes.png
  myria splat snapshot_004.hdf5 -o density.png
  myria pcp forecast.nc -o forecast.png
  myria view quakes.csv";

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
    /// Draw the rows of a table or a grid in parallel coordinates
    Pcp(Box<pcp::Arguments>),
    /// Score the blocks of a field by how much they hold
    Score(Box<score::Arguments>),
    /// Draw a running storm, or the steps of files, within a budget of time
    Insitu(Box<insitu::Arguments>),
    /// Find friends-of-friends halos, and link them across snapshots
    Halos(Box<halos::Arguments>),
    /// Draw merger trees, and find their anomalies
    Trees(Box<trees::Arguments>),
    /// Arrange points or particles into a .myria file, which opens at once, or pack a table into one
    Convert(convert::Arguments),
    /// Explore files in the browser, in linked views
    View(Box<view::Arguments>),
    /// Print the completions for a shell
    #[command(
        after_help = "Example:\n  myria completions bash > ~/.local/share/bash-completion/completions/myria"
    )]
    Completions { shell: clap_complete::Shell },
}

impl Command {
    fn run(&self, context: &Context<'_>) -> Result<Report> {
        match self {
            Self::Demo(arguments) => demo::run(arguments, context),
            Self::Heatmap(arguments) => heatmap::run(arguments, context),
            Self::Splat(arguments) => splat::run(arguments, context),
            Self::Pcp(arguments) => pcp::run(arguments, context),
            Self::Score(arguments) => score::run(arguments, context),
            Self::Insitu(arguments) => insitu::run(arguments, context),
            Self::View(arguments) => view::run(arguments, context),
            // The others run on one rank.
            _ if !context.leads() => Ok(Report::default()),
            Self::Halos(arguments) => halos::run(arguments, context.json),
            Self::Trees(arguments) => trees::run(arguments, context.json),
            Self::Sample(arguments) => sample::run(arguments),
            Self::Convert(arguments) => convert::run(arguments),
            Self::Info(arguments) => info::run(arguments),
            Self::Completions { shell } => {
                let (mut script, mut report) = (Vec::new(), Report::default());
                clap_complete::generate(*shell, &mut Program::command(), "myria", &mut script);
                report.say(String::from_utf8_lossy(&script));
                report.set("script", String::from_utf8_lossy(&script));
                Ok(report)
            }
        }
    }
}

#[doc(hidden)]
pub use view::rehearse;

#[doc(hidden)]
pub fn main() -> ExitCode {
    system::prepare();
    cluster::run(|ranks| {
        let program = match Program::try_parse() {
            Ok(program) => program,
            Err(error) if !cluster::launched() => error.exit(),
            Err(error) if error.use_stderr() => {
                return Err(Error::usage(error.to_string().trim_start_matches("error: ").trim_end()));
            }
            Err(help) if ranks.rank() == 0 => return Ok(help.print()?),
            Err(_) => return Ok(()),
        };
        let fair = cluster::threads(ranks)?;
        rayon::ThreadPoolBuilder::new()
            .num_threads(program.threads.map_or(fair, |threads| threads.get().into()))
            .build_global()?;
        let context =
            Context { ranks, algorithm: program.composite, backend: program.backend, json: program.json };
        let report = program.command.run(&context)?;
        cluster::barrier(ranks)?;
        if context.leads() { report.print(program.json) } else { Ok(()) }
    })
}
