//! What the widget carries between the viewer and its pages.

use std::sync::{Mutex, PoisonError};

use myria_viewer::Relay;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

/// The name and the text of each file of the page.
#[pyfunction]
pub(crate) fn page_files() -> Vec<(&'static str, &'static str)> {
    Relay::files().to_vec()
}

/// The widget's JavaScript.
#[pyfunction]
pub(crate) fn widget_module() -> &'static str {
    Relay::WIDGET
}

#[pyclass(frozen, module = "myria._native")]
pub(crate) struct Connection(pub(crate) myria_viewer::Connection);

#[pymethods]
impl Connection {
    fn ask(&self, message: &[u8]) {
        self.0.ask(message.to_vec());
    }

    /// Calls `deliver` with each reply, until it is closed.
    fn run(&self, py: Python<'_>, deliver: Py<PyAny>) -> PyResult<()> {
        let call =
            |reply: &[u8]| Python::attach(|py| deliver.call1(py, (PyBytes::new(py, reply),)).map(drop));
        py.detach(|| self.0.run(call))
    }

    fn close(&self) {
        self.0.close();
    }
}

#[pyclass(frozen, module = "myria._native")]
pub(crate) struct Download {
    size: u64,
    file: Mutex<myria_viewer::Download>,
}

impl Download {
    pub(crate) fn new(file: myria_viewer::Download) -> Self {
        Self { size: file.size(), file: Mutex::new(file) }
    }
}

#[pymethods]
impl Download {
    fn size(&self) -> u64 {
        self.size
    }

    /// It is empty at the end.
    fn next_piece(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        Ok(py.detach(|| self.file.lock().unwrap_or_else(PoisonError::into_inner).next_piece())?)
    }
}
