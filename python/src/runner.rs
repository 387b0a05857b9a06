//! Jobs on threads of their own, while Python goes on and listens for Ctrl-C.

use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use arrow_array::RecordBatchReader;
use myria_engine::explore::{self, Findings, Step};
use myria_engine::spec::from_fields;
use myria_engine::{Cancellation, Context, Dataset, Error, HalosSpec, Level, Message, Observer, Reading};
use myria_formats::foreign::{self, Frames, Grid};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use serde_json::{Value, json};

use crate::arrays::{Arrays, Described};
use crate::error::Raise;
use crate::frames::{self, Lazy, Spooled};
use crate::picture::Picture;
use crate::table::Table;
use crate::{object, spec_of};

/// How often a waiting call looks for signals and tells its progress.
const BEAT: Duration = Duration::from_millis(20);

#[pyclass(frozen, module = "myria._native")]
pub(crate) struct Data(pub(crate) Dataset<'static>);

#[pymethods]
impl Data {
    fn names(&self) -> Vec<&str> {
        self.0.fields().iter().map(|field| field.name()).collect()
    }

    /// The own name, the unit and the time zone of the column that a spec means by `name`.
    fn field(&self, name: &str) -> Option<(&str, Option<&str>, Option<&str>)> {
        explore::field(&self.0, name).map(|field| (field.name(), field.unit(), field.attribute("time_zone")))
    }
}

#[derive(Default)]
struct Heard {
    /// Each with whether it is a warning.
    messages: Vec<(bool, String)>,
    stage: Option<(String, f64)>,
    /// What the package wants told of each beat's stage.
    progress: Option<Arc<Py<PyAny>>>,
}

#[derive(Default)]
struct Listener(Mutex<Heard>);

impl Listener {
    fn heard(&self) -> MutexGuard<'_, Heard> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for Listener {
    fn progress(&self, stage: &str, fraction: f64) {
        self.heard().stage = Some((stage.into(), fraction));
    }

    fn stage_ended(&self) {
        self.heard().stage = None;
    }

    fn message(&self, level: Level, message: &Message) {
        self.heard().messages.push((level == Level::Warning, message.to_string()));
    }
}

/// A context. The package gives it one job at a time, and never uses it after a fork, which leaves its threads behind.
#[pyclass(frozen, module = "myria._native")]
pub(crate) struct Runner {
    context: ManuallyDrop<Context>,
    cancellation: Cancellation,
    listener: Arc<Listener>,
    #[pyo3(get)]
    process: u32,
}

impl Drop for Runner {
    fn drop(&mut self) {
        if self.process == std::process::id() {
            drop(std::mem::take(&mut *self.context));
        }
    }
}

pub(crate) fn reading_of(fields: &str) -> PyResult<Reading> {
    from_fields(object(fields)?).raise()
}

impl Runner {
    /// Does `work` on the context's threads. An exception from a signal or from the progress cancels it.
    pub(crate) fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Context) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        self.cancellation.reset();
        let mut interruption = None;
        let outcome = py.detach(|| {
            std::thread::scope(|scope| {
                let (sender, receiver) = channel();
                let job =
                    move || drop(sender.send(explore::on_threads(&self.context, || work(&self.context))));
                std::thread::Builder::new().spawn_scoped(scope, job).map_err(Error::Io)?;
                loop {
                    match receiver.recv_timeout(BEAT) {
                        Ok(outcome) => return outcome,
                        Err(RecvTimeoutError::Disconnected) => {
                            return Err(Error::Bug("a job gave no result".into()));
                        }
                        Err(RecvTimeoutError::Timeout) if interruption.is_none() => {
                            interruption = Python::attach(|py| self.beat(py))
                                .err()
                                .inspect(|_| self.cancellation.cancel());
                        }
                        Err(RecvTimeoutError::Timeout) => {}
                    }
                }
            })
        });
        interruption.map_or_else(|| outcome.raise(), Err)
    }

    fn beat(&self, py: Python<'_>) -> PyResult<()> {
        py.check_signals()?;
        let heard = self.listener.heard();
        let Some(progress) = heard.progress.clone() else { return Ok(()) };
        let (stage, fraction) = heard.stage.clone().unzip();
        drop(heard);
        progress.call1(py, (stage.unwrap_or("working".into()), fraction)).map(drop)
    }

    fn open_frames(
        &self,
        py: Python<'_>,
        reading: &str,
        make: impl FnOnce() -> Result<Arc<dyn Frames>, Error> + Send,
    ) -> PyResult<Data> {
        let reading = reading_of(reading)?;
        self.run(py, |_| {
            let frames = make()?;
            Dataset::from_opener(move |options| foreign::frames(&frames, options), &reading).map(Data)
        })
    }
}

#[pymethods]
impl Runner {
    #[new]
    fn new(
        keeps: bool,
        threads: Option<usize>,
        memory: Option<u64>,
        backend: &str,
        adapter: Option<String>,
    ) -> PyResult<Self> {
        let cancellation = Cancellation::new();
        let listener = Arc::new(Listener::default());
        let backend =
            backend.parse().map_err(|cause| Error::Spec(format!("⟦backend⟧: {cause}").into())).raise()?;
        let context = Context::default()
            .keep_prepared(keeps)
            .backend(backend)
            .cancellation(&cancellation)
            .observer(listener.clone());
        let context = threads.into_iter().fold(context, Context::threads);
        let context = adapter.into_iter().fold(context, Context::adapter);
        let context = memory.into_iter().fold(context, Context::memory);
        Ok(Self { context: ManuallyDrop::new(context), cancellation, listener, process: std::process::id() })
    }

    /// Has `progress` called with the stage, and its fraction or `None`, while a job runs.
    fn watch(&self, progress: Option<Py<PyAny>>) {
        let earlier = std::mem::replace(&mut self.listener.heard().progress, progress.map(Arc::new));
        drop(earlier);
    }

    /// What has been said since the last call, each with whether it is a warning.
    fn messages(&self) -> Vec<(bool, String)> {
        std::mem::take(&mut self.listener.heard().messages)
    }

    fn open_files(&self, py: Python<'_>, paths: Vec<PathBuf>, reading: &str) -> PyResult<Data> {
        let reading = reading_of(reading)?;
        self.run(py, |context| context.open(&paths, &reading).map(Data))
    }

    fn open_columns(&self, py: Python<'_>, columns: Vec<Described>, reading: &str) -> PyResult<Data> {
        let reading = reading_of(reading)?;
        let arrays = Arrays::new(py, columns);
        self.context.together(|| Dataset::from_provider(arrays, &reading).map(Data)).raise()
    }

    fn open_grid(&self, py: Python<'_>, variables: Vec<Described>, reading: &str) -> PyResult<Data> {
        let reading = reading_of(reading)?;
        let grid: Arc<dyn Grid> = Arc::new(Arrays::new(py, variables));
        self.run(py, |_| {
            Dataset::from_opener(move |options| foreign::grid(&grid, options), &reading).map(Data)
        })
    }

    fn open_frame(&self, frame: &Bound<'_, PyAny>, is_in_memory: bool, reading: &str) -> PyResult<Data> {
        let reader = frames::import(frame)?;
        self.open_frames(frame.py(), reading, || match is_in_memory {
            true => frames::held(reader),
            false => Ok(Arc::new(Spooled::new(reader, &self.cancellation)?)),
        })
    }

    fn open_lazy_frame(&self, example: &Bound<'_, PyAny>, parts: Py<PyAny>, reading: &str) -> PyResult<Data> {
        let schema = frames::import(example)?.schema();
        self.open_frames(example.py(), reading, || Ok(Arc::new(Lazy { schema, parts })))
    }

    fn render(&self, py: Python<'_>, data: &Data, tool: &str, fields: &str) -> PyResult<Picture> {
        let spec = spec_of(tool, fields)?;
        self.run(py, |context| context.render(&data.0, spec).map(|picture| Picture(picture.into())))
    }

    /// The picture if all is known, or else the next findings and the columns that they need.
    fn step(
        &self,
        data: &Bound<'_, Data>,
        tool: &str,
        fields: &str,
        known: Vec<Vec<Vec<u8>>>,
        others: Vec<Vec<Vec<u8>>>,
    ) -> PyResult<Py<PyAny>> {
        let (py, data) = (data.py(), data.get());
        let spec = spec_of(tool, fields)?;
        let [known, others] =
            [known, others].map(|all| all.into_iter().map(|sections| Findings(sections.into())).collect());
        match self.run(py, |context| explore::step(context, &data.0, &spec, known, others))? {
            Step::Drawn(picture) => Picture(picture.into()).into_py_any(py),
            Step::Found { findings, columns } => (Vec::from(findings.0), columns).into_py_any(py),
        }
    }

    /// The catalogue, the members and the links, and the report as JSON.
    fn halos(&self, py: Python<'_>, data: &Data, fields: &str) -> PyResult<(Table, Table, Table, String)> {
        let spec: HalosSpec = from_fields(object(fields)?).raise()?;
        self.run(py, |context| {
            let halos = context.halos(&data.0, &spec)?;
            let report = json!(halos.report().json()).to_string();
            Ok((
                Table::of(halos.catalogue())?,
                Table::of(halos.members())?,
                Table::of(halos.links())?,
                report,
            ))
        })
    }

    /// A row for each column, and the report as JSON.
    fn info(&self, py: Python<'_>, data: &Data) -> PyResult<(Table, String)> {
        self.run(py, |context| {
            let report = context.info(&data.0)?;
            Ok((Table::of_columns(report.get("columns"))?, Value::from(report.json().clone()).to_string()))
        })
    }
}
