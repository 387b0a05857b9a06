//! What can go wrong.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

use crate::spec::message::{Message, field_of};

/// The result of the engine's calls.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a job failed. Its [message](Self::message) names the cause, and the field of the spec that gets round it.
///
/// ```
/// use myria_engine::{Dataset, Error};
///
/// match Dataset::open("no such file.csv") {
///     Err(Error::Read(cause)) => assert!(cause.to_string().contains("no such file.csv")),
///     other => panic!("{other:?}"),
/// }
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The spec is wrong, or names something that the data does not offer.
    Spec(Message),
    /// The data was read, but cannot give what was asked.
    Data(Message),
    /// A file could not be read.
    Read(myria_formats::Error),
    /// A file could not be written. An earlier file of that name is unchanged.
    #[non_exhaustive]
    Write {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The picture, or the data that a job holds whole, would take more memory than the process may have.
    #[non_exhaustive]
    Memory {
        /// About how many bytes it would take.
        needed: u64,
        /// How many are left.
        available: u64,
        /// Whether it is the picture, which a smaller size would mend.
        is_picture: bool,
    },
    /// The GPU that was asked for is not there.
    Device(Message),
    /// The job was [cancelled](crate::Cancellation).
    Cancelled,
    /// A kernel refused its input.
    Kernel(Box<dyn std::error::Error + Send + Sync>),
    /// The ranks could not work together.
    Ranks(myria_composite::Error),
    /// A fault in Myria itself, with what is known of it.
    Bug(String),
    /// The system refused something other than a named file, such as a thread, a pipe or a socket.
    Io(io::Error),
    /// A job on one part of the data has found what it must pool with the other parts. The call that began the job
    /// takes this signal, so no caller sees it.
    #[doc(hidden)]
    Pooled,
}

impl Error {
    pub(crate) fn spec(text: impl ToString) -> Self {
        Self::Spec(Message(text.to_string()))
    }

    pub(crate) fn data(text: impl ToString) -> Self {
        Self::Data(Message(text.to_string()))
    }

    pub(crate) fn write(path: &Path) -> impl FnOnce(io::Error) -> Self + use<'_> {
        move |cause| Self::Write { path: path.into(), cause }
    }

    /// What went wrong, as a sentence that may name fields of the spec.
    pub fn message(&self) -> Message {
        use myria_formats::Error as Format;
        Message(match self {
            Self::Spec(message) | Self::Data(message) | Self::Device(message) => return message.clone(),
            Self::Read(cause @ Format::Ambiguous { setting, .. }) => {
                format!("{cause}; settle it with {}", field_of(*setting))
            }
            Self::Read(cause @ Format::MissingPart { .. }) => {
                format!("{cause}; ⟦single_file⟧ reads this one alone")
            }
            Self::Read(cause @ Format::NoRole { role, .. }) => format!("{cause}; name one with ⟦{role}⟧"),
            Self::Read(cause @ Format::Unit { remedy: Some(remedy), .. }) => {
                format!("{cause}; ⟦unit⟧ {remedy}")
            }
            Self::Read(cause @ Format::Underived { option, remedy, .. }) => {
                format!("{cause}; ⟦{option}⟧ {remedy}")
            }
            Self::Read(error @ Format::Read { path, cause, .. })
                if cause.kind() == io::ErrorKind::TimedOut && myria_formats::remote::is_address(path) =>
            {
                format!("{error}; ⟦timeout⟧ waits longer")
            }
            Self::Read(cause) => cause.to_string(),
            Self::Write { path, cause } => format!("cannot write {}: {cause}", path.display()),
            Self::Memory { needed, available, is_picture: true } => format!(
                "this picture needs about {} MB of memory, and {} MB are left; choose a smaller ⟦size⟧",
                needed / 1_000_000,
                available / 1_000_000
            ),
            Self::Memory { needed, available, is_picture: false } => format!(
                "this job holds its data whole, which needs at least {} MB of memory, and {} MB are left; \
                 take a part of it, or share it among ranks on several hosts",
                needed / 1_000_000,
                available / 1_000_000
            ),
            Self::Cancelled => "it was cancelled".into(),
            Self::Kernel(cause) => cause.to_string(),
            Self::Ranks(cause) => cause.to_string(),
            Self::Io(cause) => cause.to_string(),
            Self::Pooled => "it stopped to pool its findings with those of other parts".into(),
            Self::Bug(what) => format!("this is a bug, please report it: {what}"),
        })
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(out)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Read(cause) => Some(cause),
            Self::Write { cause, .. } | Self::Io(cause) => Some(cause),
            Self::Kernel(cause) => Some(&**cause),
            Self::Ranks(cause) => Some(cause),
            _ => None,
        }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<myria_formats::Error> for Error {
    fn from(error: myria_formats::Error) -> Self {
        match error {
            myria_formats::Error::Write { path, cause, .. } => Self::Write { path, cause },
            myria_formats::Error::Expression { option, reason, .. } => match option {
                Some(option) => Self::spec(format!("⟦{option}⟧: {reason}")),
                None => Self::spec(reason),
            },
            other => Self::Read(other),
        }
    }
}

#[doc(hidden)]
impl From<myria_plot::Error> for Error {
    fn from(error: myria_plot::Error) -> Self {
        match error {
            myria_plot::Error::Write { path, cause, .. } => Self::Write { path, cause },
            other => Self::Kernel(other.into()),
        }
    }
}

/// What a rank said of its failure. Rank 0 may be the only one, so it is not named.
pub(crate) fn from_rank(rank: usize, message: &str) -> String {
    if rank == 0 { message.into() } else { format!("rank {rank}: {message}") }
}

#[doc(hidden)]
impl From<myria_insitu::Error> for Error {
    fn from(error: myria_insitu::Error) -> Self {
        match error {
            myria_insitu::Error::Ranks(myria_composite::Error::Failed { rank, message }) => {
                Self::Kernel(from_rank(rank, &message).into())
            }
            other => Self::Kernel(other.into()),
        }
    }
}

impl From<myria_composite::Error> for Error {
    fn from(error: myria_composite::Error) -> Self {
        Self::Ranks(error)
    }
}

macro_rules! kernel_errors {
    ($($error:ty),* $(,)?) => {$(
        #[doc(hidden)]
        impl From<$error> for Error {
            fn from(error: $error) -> Self {
                Self::Kernel(error.into())
            }
        }
    )*};
}

kernel_errors!(
    myria_columns::Error,
    myria_grid::Error,
    myria_halos::Error,
    myria_heatmap_kde::Error,
    myria_lod::Error,
    myria_pcp_binning::Error,
    myria_scoring::Error,
    myria_splat::Error,
    myria_volume::Error,
    ndarray::ShapeError,
    serde_json::Error,
);
