//! The viewer, on a thread of this process.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use myria_engine::explore::{self, Sources};
use myria_engine::spec::{Backend, Setting};
use myria_engine::{Cancellation, Context, Dataset, Error, PcpSpec};
use myria_viewer::{Relay, Server};
use pyo3::prelude::*;

use crate::block::Block;
use crate::error::{Raise, unusable};
use crate::relay::{Connection, Download};
use crate::runner::{Data, Runner, reading_of};

/// How long the viewer's thread waits for a request before it looks whether it should stop.
const POLL: Duration = Duration::from_millis(100);

#[pyclass(frozen, module = "myria._native")]
pub(crate) struct Viewer {
    relay: Relay,
    /// There is none until a port is asked for.
    server: Mutex<Option<Server>>,
    selection: Arc<Mutex<Selection>>,
    stop: Cancellation,
    thread: Mutex<Option<JoinHandle<()>>>,
}

#[derive(Clone, Default)]
struct Selection {
    /// The table, with the definitions and the filters of the page.
    table: Option<Dataset<'static>>,
    /// What a page last selected rows by.
    spec: PcpSpec,
    brushes: Vec<Setting>,
    /// How many times those have changed.
    revision: u64,
}

impl Selection {
    fn follow(&mut self, viewer: &myria_viewer::Viewer) {
        let Some(table) = viewer.table() else { return };
        let is_same = |own: &Dataset<'_>| own.reading() == table.reading() && own.files() == table.files();
        viewer.brushes().clone_into(&mut self.brushes);
        if self.spec != *viewer.selection() || !self.table.as_ref().is_some_and(is_same) {
            self.table = Some(table.clone());
            self.spec.clone_from(viewer.selection());
            self.revision += 1;
        }
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn serve(relay: &Relay, mut viewer: myria_viewer::Viewer, selection: &Mutex<Selection>, stop: &Cancellation) {
    while !stop.is_cancelled() {
        let Some(request) = relay.next(POLL) else { continue };
        // The page has been told of any error.
        let _ = viewer.answer(request.body(), Some(&request));
        locked(selection).follow(&viewer);
    }
}

impl Viewer {
    fn start(sources: Sources) -> Result<Self, Error> {
        // Rayon's global pool would have no threads after a fork.
        let pool = rayon::ThreadPoolBuilder::new().stack_size(8 << 20).build().map_err(unusable)?;
        let table = sources.table.clone();
        let viewer = myria_viewer::Viewer::new(Context::default().backend(Backend::Cpu), sources)?;
        let relay = Relay::default();
        let selection = Arc::new(Mutex::new(Selection { table, ..Selection::default() }));
        let stop = Cancellation::new();
        let serving = {
            let relay = relay.clone();
            let selection = Arc::clone(&selection);
            let stop = stop.clone();
            move || pool.install(|| serve(&relay, viewer, &selection, &stop))
        };
        let thread = std::thread::Builder::new().spawn(serving).map_err(unusable)?;
        Ok(Self { relay, server: Mutex::default(), selection, stop, thread: Mutex::new(Some(thread)) })
    }

    fn address_on(&self, port: u16, is_framed: bool) -> Result<String, Error> {
        let mut server = locked(&self.server);
        if self.stop.is_cancelled() {
            return Err(unusable("the viewer is closed, so it has no address"));
        }
        if let Some(server) = &*server {
            return Ok(server.address().to_owned());
        }
        let started = self.relay.listen(port, is_framed).map_err(|cause| {
            unusable(format!("cannot listen on port {port}: {cause}; ⟦port⟧ 0 takes any that is free"))
        })?;
        Ok(server.insert(started).address().to_owned())
    }
}

#[pymethods]
impl Viewer {
    #[staticmethod]
    fn of_data(data: &Data) -> PyResult<Self> {
        Self::start(Sources::of(data.0.clone())).raise()
    }

    #[staticmethod]
    fn of_files(py: Python<'_>, runner: &Runner, paths: Vec<PathBuf>, reading: &str) -> PyResult<Self> {
        let reading = reading_of(reading)?;
        runner.run(py, |context| Self::start(context.visiting(|| Sources::open(&paths, None, &reading))?))
    }

    /// Starts the server, unless it runs already, and gives its address.
    fn listen(&self, port: u16, is_framed: bool) -> PyResult<String> {
        self.address_on(port, is_framed).raise()
    }

    /// A way in for a page whose messages the package carries.
    fn connect(&self) -> Connection {
        Connection(self.relay.connect())
    }

    /// The file that a page was offered at this address, unless it has been taken.
    fn download(&self, address: &str) -> Option<Download> {
        self.relay.download(address).map(Download::new)
    }

    /// A number that rises whenever the selection may have changed.
    fn revision(&self) -> u64 {
        locked(&self.selection).revision
    }

    /// The page's brushes, each as `COLUMN=RANGE`.
    fn brushes(&self) -> Vec<String> {
        let text = |brush: &Setting| format!("{}={}", brush.column(), brush.value());
        locked(&self.selection).brushes.iter().map(text).collect()
    }

    /// The numbers of the rows that pass all the page's tests.
    fn selection(&self, py: Python<'_>, runner: &Runner) -> PyResult<Block> {
        let Selection { table, spec, .. } = locked(&self.selection).clone();
        let rows = runner.run(py, |context| {
            let table = table.as_ref().ok_or_else(|| unusable("the viewer has no table"))?;
            explore::selected_indices(context, table, &spec)
        })?;
        let shape = [rows.len()];
        Ok(Block::new(rows.into_iter().map(|row| row as i64).collect(), &shape))
    }

    /// Stops the viewer and any server, once it has answered what it is at.
    fn close(&self, py: Python<'_>) {
        self.stop.cancel();
        let thread = locked(&self.thread).take();
        py.detach(|| thread.map(JoinHandle::join));
        *locked(&self.server) = None;
    }
}
