//! Failures, and how they end the program.

use std::any::Any;
use std::process::ExitCode;

use myria_formats::Setting;

use crate::console;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug)]
pub(crate) enum Error {
    /// The command line is wrong, whatever the files hold.
    Usage(String),
    Failed(String),
}

impl<E: std::error::Error + 'static> From<E> for Error {
    fn from(error: E) -> Self {
        match (&error as &dyn Any).downcast_ref() {
            Some(myria_formats::Error::Ambiguous { setting, .. }) => {
                Self::Failed(format!("{error}; settle it with {}", flag(*setting)))
            }
            _ => Self::Failed(error.to_string()),
        }
    }
}

impl Error {
    pub(crate) fn usage(message: impl ToString) -> Self {
        Self::Usage(message.to_string())
    }

    pub(crate) fn report(&self) -> ExitCode {
        let (Self::Usage(message) | Self::Failed(message)) = self;
        console::say(&format!("error: {message}"));
        ExitCode::from(if matches!(self, Self::Usage(_)) { 2 } else { 1 })
    }
}

/// The option that sets a reader's setting.
pub(crate) fn flag(setting: Setting) -> &'static str {
    match setting {
        Setting::Delimiter => "--delimiter",
        Setting::Decimal => "--decimal point|comma",
        Setting::DateOrder => "--date-order dmy|mdy",
        Setting::Header => "--header yes|no",
        Setting::Encoding => "--encoding NAME",
        _ => "an option",
    }
}
