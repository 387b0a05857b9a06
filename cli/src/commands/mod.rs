//! The commands that read data and end. Each turns its words into a spec, and a result into words.

mod draw;
mod drawing;
mod fields;
mod files;
mod halos;
mod heatmap;
mod info;
mod pcp;
mod splat;
mod trees;

use std::ffi::OsString;

use clap::Parser;
use myria_engine::{Error, Result};

use crate::outcome::Outcome;
use crate::session::Session;

#[derive(Debug, Parser)]
#[allow(clippy::large_enum_variant, reason = "a run has one")]
pub(crate) enum Command {
    /// Write a seeded sample data set
    Sample(files::Sample),
    /// Describe a file: its format, its rows and the range of each column
    Info(info::Info),
    /// Draw the density of points in two columns of a table
    Heatmap(Box<heatmap::Heatmap>),
    /// Draw the mass of particles
    Splat(Box<splat::Splat>),
    /// Draw the rows of a table or a grid in parallel coordinates
    Pcp(Box<pcp::Pcp>),
    /// Draw a field: a map or a section, isosurfaces, or a volume
    Field(Box<fields::Field>),
    /// Score the blocks of a field by how much they hold
    Score(Box<fields::Score>),
    /// Draw a running storm, or the steps of files, within a budget of time
    Insitu(Box<fields::Insitu>),
    /// Find friends-of-friends halos, and link them across snapshots
    Halos(Box<halos::Halos>),
    /// Draw merger trees, and find their anomalies
    Trees(Box<trees::Trees>),
    /// Draw a figure again from the file that --save-spec wrote
    Draw(Box<draw::Draw>),
    /// Arrange points or particles into a .myria file, which opens at once, or pack a table into one
    Convert(Box<files::Convert>),
}

impl Command {
    /// The command of a whole line, which starts with the program's name.
    pub(crate) fn of_words(words: &[OsString]) -> Result<Self> {
        Self::try_parse_from(words).map_err(|error| {
            let text = error.to_string();
            Error::Spec(
                text.lines().next().unwrap_or_default().trim_start_matches("error: ").to_owned().into(),
            )
        })
    }

    pub(crate) fn run(&self, session: &Session) -> Result<Outcome> {
        match self {
            Self::Sample(command) => command.run(session),
            Self::Info(command) => command.run(session),
            Self::Heatmap(command) => command.run(session),
            Self::Splat(command) => command.run(session),
            Self::Pcp(command) => command.run(session),
            Self::Field(command) => command.run(session),
            Self::Score(command) => command.run(session),
            Self::Insitu(command) => command.run(session),
            Self::Halos(command) => command.run(session),
            Self::Trees(command) => command.run(session),
            Self::Draw(command) => command.run(session),
            Self::Convert(command) => command.run(session),
        }
    }
}
