//! The viewer's server, on a thread of this process.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use myria_engine::explore::{self, Sources};
use myria_engine::spec::{Backend, Setting};
use myria_engine::{Cancellation, Context, Dataset, Error, PcpSpec};
use myria_viewer::Server;
use pyo3::prelude::*;

use crate::block::Block;
use crate::error::{Raise, unusable};
use crate::runner::{Data, Runner, reading_of};

/// How long the server's thread waits for a request before it looks whether it should stop.
const POLL: Duration = Duration::from_millis(100);

#[pyclass(frozen, module = "myria._native")]
pub(crate) struct Viewer {
    #[pyo3(get)]
    address: String,
    table: Option<Dataset<'static>>,
    /// The axes and the brushes that a page last listed the selected rows for.
    selection: Arc<Mutex<PcpSpec>>,
    stop: Cancellation,
    thread: Mutex<Option<JoinHandle<()>>>,
}

fn serve(server: &Server, mut viewer: myria_viewer::Viewer, selection: &Mutex<PcpSpec>, stop: &Cancellation) {
    while !stop.is_cancelled() {
        let Some(request) = server.next(POLL) else { continue };
        // The page has been told of any error.
        let _ = viewer.answer(request.body(), Some(&request));
        selection.lock().unwrap_or_else(PoisonError::into_inner).clone_from(viewer.selection());
    }
}

impl Viewer {
    fn start(sources: Sources, port: u16, is_framed: bool) -> Result<Self, Error> {
        let server = if is_framed { Server::bind_for_frames(port) } else { Server::bind(port) };
        let server = server.map_err(|cause| {
            unusable(format!("cannot listen on port {port}: {cause}; ⟦port⟧ 0 takes any that is free"))
        })?;
        // Rayon's global pool would have no threads after a fork.
        let pool = rayon::ThreadPoolBuilder::new().stack_size(8 << 20).build().map_err(unusable)?;
        let address = server.address().to_owned();
        let table = sources.table.clone();
        let viewer = myria_viewer::Viewer::new(Context::default().backend(Backend::Cpu), sources)?;
        let selection = Arc::default();
        let stop = Cancellation::new();
        let serving = {
            let selection = Arc::clone(&selection);
            let stop = stop.clone();
            move || pool.install(|| serve(&server, viewer, &selection, &stop))
        };
        let thread = std::thread::Builder::new().spawn(serving).map_err(unusable)?;
        Ok(Self { address, table, selection, stop, thread: Mutex::new(Some(thread)) })
    }

    fn selecting_spec(&self) -> PcpSpec {
        self.selection.lock().unwrap_or_else(PoisonError::into_inner).clone()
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
        let text = |brush: &Setting| format!("{}={}", brush.column(), brush.value());
        self.selecting_spec().brush.iter().map(text).collect()
    }

    /// The numbers of the rows that pass them.
    fn selection(&self, py: Python<'_>, runner: &Runner) -> PyResult<Block> {
        let spec = self.selecting_spec();
        let rows = runner.run(py, |context| {
            let table = self.table.as_ref().ok_or_else(|| unusable("the viewer has no table"))?;
            explore::selected_indices(context, table, &spec)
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
