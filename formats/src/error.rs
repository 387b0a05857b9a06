use std::fmt::Display;
use std::path::{Path, PathBuf};

use crate::Setting;

/// What can go wrong with a file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system could not read the file, or its server did not give it.
    #[error("cannot read {}: {cause}", path.display())]
    #[non_exhaustive]
    Read {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// The file could not be written. An earlier file of that name is unchanged.
    #[error("cannot write {}: {cause}", path.display())]
    #[non_exhaustive]
    Write {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// The file is truncated, or breaks its format.
    #[error("{} is damaged at {place}: {reason}", path.display())]
    #[non_exhaustive]
    Damaged {
        /// The file.
        path: PathBuf,
        /// The line, byte or block.
        place: String,
        /// What is wrong there.
        reason: String,
    },
    /// The file may be sound, but holds something that cannot be read, or is past a limit.
    #[error("{}: {reason}", path.display())]
    #[non_exhaustive]
    Unsupported {
        /// The file.
        path: PathBuf,
        /// What it holds, and what would work.
        reason: String,
    },
    /// A file is one of several parts, and another is not there. [`Options::single_file`](crate::Options::single_file) reads it alone.
    #[error("{}: it is part of a set whose file {} is missing", path.display(), part.display())]
    #[non_exhaustive]
    MissingPart {
        /// The file.
        path: PathBuf,
        /// The first part that is missing.
        part: PathBuf,
    },
    /// A table of halos has no column for one of the [`Roles`](crate::Roles) under a usual name.
    #[error("{}: it has no column of the {role}, such as {usual}", path.display())]
    #[non_exhaustive]
    NoRole {
        /// The file.
        path: PathBuf,
        /// `id`, `descendant`, `time` or `mass`.
        role: &'static str,
        /// The names that were looked for.
        usual: String,
    },
    /// No column has this name.
    #[error("{} has no column {name:?}; the nearest are {}", path.display(), quoted(nearest))]
    #[non_exhaustive]
    NoColumn {
        /// The file.
        path: PathBuf,
        /// The name asked for.
        name: String,
        /// The most similar names, best first.
        nearest: Vec<String>,
    },
    /// A column does not hold what was asked of it.
    #[error("column {column:?} of {} {reason}", path.display())]
    #[non_exhaustive]
    Column {
        /// The file.
        path: PathBuf,
        /// The column.
        column: String,
        /// What it holds.
        reason: String,
    },
    /// Text that can be read in two ways.
    #[error("{} is ambiguous: {doubt}", path.display())]
    #[non_exhaustive]
    Ambiguous {
        /// The file.
        path: PathBuf,
        /// The value and its readings.
        doubt: String,
        /// The option that settles it.
        setting: Setting,
    },
    /// More distinct categories than can be counted.
    #[error("there are more than {0} distinct categories; choose a column with fewer")]
    Categories(usize),
    /// A request that makes no sense for any file.
    #[error("{0}")]
    Request(String),
    /// The file was rewritten or cut short after it was opened.
    #[error("{} changed after it was opened; open it again once it is written", path.display())]
    #[non_exhaustive]
    Changed {
        /// The file.
        path: PathBuf,
    },
    /// A mistake in an expression, or a value that it cannot compute.
    #[error("{reason}")]
    #[non_exhaustive]
    Expression {
        /// `where` for a filter and `define` for a definition.
        option: Option<&'static str>,
        /// The cause, and on further lines the expression with the place marked.
        reason: String,
    },
    /// A column cannot be converted to the unit that [`Options::unit`](crate::Options::unit) asks for.
    #[error("column {column:?} of {} cannot be converted: {reason}", path.display())]
    #[non_exhaustive]
    Unit {
        /// The file.
        path: PathBuf,
        /// The column.
        column: String,
        /// Why not.
        reason: String,
        /// The setting of that option which would help, and how.
        remedy: Option<String>,
    },
    /// A column such as `temperature` that a snapshot neither holds nor has all that is needed for.
    #[error("{} has no column {column:?}, and it cannot be derived: {reason}", path.display())]
    #[non_exhaustive]
    Underived {
        /// The file.
        path: PathBuf,
        /// The column.
        column: String,
        /// What is lacking.
        reason: String,
        /// The option that would give it, such as `unit`.
        option: &'static str,
        /// The setting of that option, and what it does.
        remedy: String,
    },
}

fn quoted(names: &[String]) -> String {
    names.iter().map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", ")
}

impl Error {
    pub(crate) fn read(path: &Path) -> impl Fn(std::io::Error) -> Self + use<'_> {
        // A stream of a remote file has errors of this type inside its own.
        move |cause| cause.downcast().unwrap_or_else(|cause| Self::Read { path: path.into(), cause })
    }

    pub(crate) fn write(path: &Path) -> impl Fn(std::io::Error) -> Self + use<'_> {
        move |cause| Self::Write { path: path.into(), cause }
    }

    pub(crate) fn expression(option: Option<&'static str>) -> impl Fn(myria_expression::Error) -> Self {
        move |mistake| Self::Expression { option, reason: mistake.to_string() }
    }

    pub(crate) fn damaged(path: &Path, place: impl Display, reason: impl Display) -> Self {
        Self::Damaged { path: path.into(), place: place.to_string(), reason: reason.to_string() }
    }

    pub(crate) fn unsupported(path: &Path, reason: impl Display) -> Self {
        Self::Unsupported { path: path.into(), reason: reason.to_string() }
    }

    pub(crate) fn unit(path: &Path, column: &str, reason: impl Display, remedy: Option<String>) -> Self {
        Self::Unit { path: path.into(), column: column.into(), reason: reason.to_string(), remedy }
    }

    pub(crate) fn column(path: &Path, column: &str, reason: impl Display) -> Self {
        Self::Column { path: path.into(), column: column.into(), reason: reason.to_string() }
    }
}
