//! The engine's errors as the package's exceptions.

use myria_engine::Error;
use pyo3::prelude::*;

fn class_of(error: &Error) -> &'static str {
    use myria_formats::Error as Format;
    match error {
        Error::Spec(_) | Error::Read(Format::Request(_)) => "SpecError",
        Error::Read(Format::NoColumn { .. } | Format::NoRole { .. } | Format::Column { .. }) => "DataError",
        Error::Read(Format::Read { cause, .. }) if cause.kind() == std::io::ErrorKind::NotFound => {
            "MissingFileError"
        }
        Error::Read(_) => "ReadError",
        Error::Write { .. } => "WriteError",
        Error::Memory { .. } => "OutOfMemoryError",
        Error::Device(_) => "DeviceError",
        Error::Bug(_) => "InternalError",
        _ => "DataError",
    }
}

pub(crate) fn exception(error: &Error) -> PyErr {
    let made = Python::attach(|py| {
        let exception = py.import("myria._errors")?.getattr(class_of(error))?.call1((error.to_string(),))?;
        if let Error::Read(myria_formats::Error::NoColumn { name, .. }) = error {
            exception.setattr("column", name)?;
        }
        Ok(PyErr::from_value(exception))
    });
    made.unwrap_or_else(|failure: PyErr| failure)
}

pub(crate) fn unwritable(py: Python<'_>, path: &std::path::Path, cause: &std::io::Error) -> PyErr {
    let text = format!("cannot write {}: {cause}", path.display());
    let made = py.import("myria._errors").and_then(|errors| errors.getattr("WriteError")?.call1((text,)));
    made.map_or_else(|failure| failure, PyErr::from_value)
}

/// Data that cannot be used, for this reason.
pub(crate) fn unusable(reason: impl ToString) -> Error {
    Error::Data(reason.to_string().into())
}

pub(crate) trait Raise<T> {
    fn raise(self) -> PyResult<T>;
}

impl<T> Raise<T> for Result<T, Error> {
    fn raise(self) -> PyResult<T> {
        self.map_err(|error| exception(&error))
    }
}
