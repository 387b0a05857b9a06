//! The viewer's server, on a thread of this process.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use myria_engine::explore::{self, Sources};
use myria_engine::spec::from_fields;
use myria_engine::{Cancellation, Dataset, Error, PcpSpec};
use myria_viewer::Server;
use pyo3::prelude::*;
use serde_json::{Map, Value};

use crate::block::Block;
use crate::error::{Raise, unusable};
use crate::runner::{Data, Runner, reading_of};

/// The axes and the brushes that a page last listed the selected rows for.
type Brushes = Mutex<Map<String, Value>>;

#[pyclass(frozen, module = "myria._native")]
pub(crate) struct Viewer {
    #[pyo3(get)]
    address: String,
    table: Option<Dataset<'static>>,
    brushes: Arc<Brushes>,
    stop: Cancellation,
    thread: Mutex<Option<JoinHandle<()>>>,
}

fn serve(server: &Server, sources: Sources, brushes: &Brushes, stop: &Cancellation) {
    myria_cli::embed(sources, |answer| {
        while !stop.is_cancelled() {
            let Some(request) = server.next(Duration::from_millis(100)) else { continue };
            let body = request.body();
            // The page hears of an error from the answer.
            let is_answered = answer(body, Some(&request)).is_ok();
            if let Some(spec) = body["spec"].as_object().filter(|_| is_answered && body["ask"] == "rows") {
                brushes.lock().unwrap_or_else(PoisonError::into_inner).clone_from(spec);
            }
        }
    });
}

impl Viewer {
    fn start(sources: Sources, port: u16, is_framed: bool) -> Result<Self, Error> {
        let server = if is_framed { Server::bind_for_frames(port) } else { Server::bind(port) };
        let server = server.map_err(|cause| {
            unusable(format!("cannot listen on port {port}: {cause}; ⟦port⟧ 0 takes any that is free"))
        })?;
        // Rayon's global pool would have no threads after a fork.
        let pool = rayon::ThreadPoolBuilder::new().stack_size(8 << 20).build().map_err(unusable)?;
        let mut viewer = Self {
            address: server.address().into(),
            table: sources.table.clone(),
            brushes: Arc::default(),
            stop: Cancellation::new(),
            thread: Mutex::default(),
        };
        let brushes = Arc::clone(&viewer.brushes);
        let stop = viewer.stop.clone();
        let thread = std::thread::Builder::new()
            .spawn(move || pool.install(|| serve(&server, sources, &brushes, &stop)));
        viewer.thread = Some(thread.map_err(unusable)?).into();
        Ok(viewer)
    }
}

#[pymethods]
impl Viewer {
    #[staticmethod]
    fn of_data(data: &Data, port: u16, is_framed: bool) -> PyResult<Self> {
        Self::start(Sources::of(data.0.clone()), port, is_framed).raise()
    }

    #[staticmethod]
    fn of_files(
        py: Python<'_>,
        runner: &Runner,
        paths: Vec<PathBuf>,
        reading: &str,
        port: u16,
        is_framed: bool,
    ) -> PyResult<Self> {
        let reading = reading_of(reading)?;
        runner.run(py, |_| Self::start(Sources::open(&paths, None, &reading)?, port, is_framed))
    }

    /// The page's brushes, each as `COLUMN=RANGE`.
    fn brushes(&self) -> Vec<String> {
        let spec = self.brushes.lock().unwrap_or_else(PoisonError::into_inner);
        spec.get("brush").and_then(|brushes| serde_json::from_value(brushes.clone()).ok()).unwrap_or_default()
    }

    /// The numbers of the rows that pass them.
    fn selection(&self, py: Python<'_>, runner: &Runner) -> PyResult<Block> {
        let fields = self.brushes.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let rows = runner.run(py, |context| {
            let table = self.table.as_ref().ok_or_else(|| unusable("the viewer has no table"))?;
            explore::selected_indices(context, table, &from_fields::<PcpSpec>(fields)?)
        })?;
        let shape = [rows.len()];
        Ok(Block::new(rows.into_iter().map(|row| row as i64).collect(), &shape))
    }

    /// Stops the server, once it has answered what it is at.
    fn close(&self, py: Python<'_>) {
        self.stop.cancel();
        let thread = self.thread.lock().unwrap_or_else(PoisonError::into_inner).take();
        py.detach(|| thread.map(JoinHandle::join));
    }
}
