//! Why a request failed. No text here is taken from an address, a header or a key.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::Duration;

use crate::Error;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Failure {
    /// It may well succeed later, perhaps after a time that the server names.
    Passing {
        reason: String,
        wait: Option<Duration>,
    },
    /// The server has sent nothing for so long.
    Silent(Duration),
    Refused(String),
    Lasting(String),
    /// The object is no longer the one that was opened.
    Changed,
    /// What came could not be kept.
    Spool(ErrorKind),
    /// Nothing waits for it any more.
    Abandoned,
}

impl Failure {
    pub(super) fn passing(reason: impl Into<String>) -> Self {
        Self::Passing { reason: reason.into(), wait: None }
    }

    pub(super) fn lasting(reason: impl Into<String>) -> Self {
        Self::Lasting(reason.into())
    }

    pub(super) fn spool(cause: io::Error) -> Self {
        Self::Spool(cause.kind())
    }

    /// As the error of what has this name.
    pub(super) fn of(&self, name: &Path) -> Error {
        let (kind, reason) = match self {
            Self::Changed => return Error::Changed { path: name.into() },
            Self::Spool(kind) => return Error::write(&std::env::temp_dir())((*kind).into()),
            Self::Passing { reason, .. } | Self::Lasting(reason) => (ErrorKind::Other, reason.clone()),
            Self::Silent(time) => {
                (ErrorKind::TimedOut, format!("the server sent nothing for {time:?}, twice"))
            }
            Self::Refused(reason) => (ErrorKind::PermissionDenied, reason.clone()),
            Self::Abandoned => (ErrorKind::Other, "the request was given up".into()),
        };
        Error::read(name)(io::Error::new(kind, reason))
    }
}
