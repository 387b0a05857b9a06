//! What is behind a handle.

use std::collections::BTreeMap;
use std::ffi::CString;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};

use myria_composite::Ranks;
use myria_engine::{Context, Dataset, Level, Message, Observer, Reading, Simulation, Step};
use myria_formats::Provider;
use serde_json::Value;

use crate::arrays::{Lent, Particles};
use crate::guard::{Failure, c_text, spelled};

/// To C it is a pointer. It is really a number that is never used again, so a wrong or a dead one is noticed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(transparent)]
pub struct Handle(usize);

static SESSIONS: Mutex<BTreeMap<Handle, Arc<Mutex<Session>>>> = Mutex::new(BTreeMap::new());

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Handle {
    pub(crate) const NULL: Self = Self(0);

    fn refusal(self) -> Failure {
        Failure::argument(if self == Self::NULL {
            "the handle is NULL"
        } else {
            "the handle is not from myria_create, or was destroyed"
        })
    }

    pub(crate) fn with<T>(self, work: impl FnOnce(&mut Session) -> Result<T, Failure>) -> Result<T, Failure> {
        let session = locked(&SESSIONS).get(&self).cloned().ok_or_else(|| self.refusal())?;
        work(&mut locked(&session))
    }

    pub(crate) fn release(self) -> Result<(), Failure> {
        self.with(|session| session.check_thread("myria_destroy"))?;
        let session = locked(&SESSIONS).remove(&self);
        session.map(drop).ok_or_else(|| self.refusal())
    }
}

/// What the engine has said since the last step.
#[derive(Default)]
struct Notes(Mutex<Vec<String>>);

impl Observer for Notes {
    fn message(&self, _: Level, message: &Message) {
        locked(&self.0).push(message.spelled(spelled));
    }
}

struct LentField {
    name: String,
    values: Lent,
    origin: [usize; 3],
}

pub(crate) struct Session {
    pub(crate) simulation: Simulation,
    /// The only thread that may call MPI for it, if it has several ranks.
    mpi_thread: Option<ThreadId>,
    notes: Arc<Notes>,
    /// What is lent for the next step.
    fields: Vec<LentField>,
    pub(crate) particles: Particles,
    report: Value,
    pub(crate) report_text: CString,
}

impl Session {
    pub(crate) fn new(context: Context, ranks: &Ranks, spec: &str) -> Result<Self, Failure> {
        let notes = Arc::new(Notes::default());
        Ok(Self {
            simulation: Simulation::new(context.observer(notes.clone()), spec)?,
            mpi_thread: (ranks.count() > 1).then(|| thread::current().id()),
            notes,
            fields: Vec::new(),
            particles: Particles::default(),
            report: Value::Null,
            report_text: c"{}".into(),
        })
    }

    pub(crate) fn register(self) -> Handle {
        static NEXT: AtomicUsize = AtomicUsize::new(0x4d79_0000);
        let handle = Handle(NEXT.fetch_add(16, Ordering::Relaxed));
        locked(&SESSIONS).insert(handle, Arc::new(Mutex::new(self)));
        handle
    }

    pub(crate) fn lend_field(&mut self, name: String, values: Lent, origin: [usize; 3]) {
        self.fields.retain(|field| field.name != name);
        self.fields.push(LentField { name, values, origin });
    }

    /// Refuses a `call` that needs MPI on a thread that may not use it. The other ranks cannot be told.
    fn check_thread(&self, call: &str) -> Result<(), Failure> {
        if self.mpi_thread.is_none_or(|own| own == thread::current().id()) {
            return Ok(());
        }
        Err(Failure::argument(format!(
            "{call} uses MPI, so it must be called on the thread that made the handle, as under MPI_THREAD_FUNNELED"
        )))
    }

    pub(crate) fn step(&mut self, number: i64, time: f64) -> Result<(), Failure> {
        let fields = std::mem::take(&mut self.fields);
        let particles = std::mem::take(&mut self.particles);
        self.check_thread("myria_step")?;
        // A rank with a wrong number must still meet the others, who then refuse with it.
        let Ok(number) = u64::try_from(number) else {
            let refusal = Failure::argument(format!("step must be 0 or more, not {number}"));
            self.simulation.give_up(&refusal);
            return Err(refusal);
        };
        let mut step = if time.is_nan() { Step::new(number) } else { Step::new(number).time(time) };
        for LentField { name, values, origin } in &fields {
            step = step.field(name, values.field(), *origin);
        }
        if !particles.fields().is_empty() {
            step = step.particles(&Dataset::from_provider(particles, &Reading::default())?);
        }
        let outcome = self.simulation.step(&step);
        self.report = self.simulation.report().json().clone().into();
        self.report["notes"] = std::mem::take(&mut *locked(&self.notes.0)).into();
        self.report_text = c_text(&self.report.to_string());
        Ok(outcome?)
    }

    pub(crate) fn figure(&self, key: &str) -> Result<f64, Failure> {
        let found = self.report.pointer(&format!("/{key}"));
        let number = found.and_then(|found| found.as_f64().or(found.as_bool().map(f64::from)));
        number.ok_or_else(|| {
            Failure::argument(format!("the last step has no number {key:?}; myria_report lists its figures"))
        })
    }
}
