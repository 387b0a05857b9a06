//! Failures, and how they end the program.

use std::any::Any;
use std::io;
use std::process::ExitCode;

use myria_formats::Setting;

use crate::console;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug)]
pub(crate) enum Error {
    /// The command line is wrong, whatever the files hold.
    Usage(String),
    Failed(String),
    /// Whoever was reading an output has stopped, which is no fault.
    Closed,
}

impl<E: std::error::Error + 'static> From<E> for Error {
    fn from(error: E) -> Self {
        let any = &error as &dyn Any;
        let cause = match (any.downcast_ref(), any.downcast_ref()) {
            (Some(myria_formats::Error::Write { cause, .. }), _)
            | (_, Some(myria_plot::Error::Write { cause, .. })) => Some(cause),
            _ => any.downcast_ref::<io::Error>(),
        };
        match any.downcast_ref() {
            _ if cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe) => Self::Closed,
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
        let (Self::Usage(message) | Self::Failed(message)) = self else { return ExitCode::SUCCESS };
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
