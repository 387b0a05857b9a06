//! Where jobs run, and who hears of them.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use myria_composite::{Algorithm, Ranks};
use serde::{Deserialize, Serialize};

use crate::runtime::cache::Cache;
use crate::runtime::device::Device;
use crate::spec::Backend;
use crate::spec::error::{Error, Result, from_rank};
use crate::spec::message::Message;

/// How much a message matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// Something was assumed. The message names the field that overrides it.
    Note,
    /// Something could not be read or done, and the result goes without it.
    Warning,
}

/// Hears how a job goes. The engine itself prints nothing. Its methods may be called on any thread.
///
/// ```
/// use std::sync::{Arc, Mutex};
///
/// use myria_engine::{Context, Dataset, HeatmapSpec, Level, Message, Observer};
///
/// #[derive(Default)]
/// struct Log(Mutex<Vec<String>>);
///
/// impl Observer for Log {
///     fn message(&self, _: Level, message: &Message) {
///         self.0.lock().unwrap().push(message.to_string());
///     }
/// }
///
/// let log = Arc::new(Log::default());
/// let data = Dataset::from_columns([("a", &[1.0, 2.5]), ("b", &[7.0, 8.2])])?;
/// Context::default().observer(log.clone()).render(&data, HeatmapSpec::default())?;
/// assert!(log.0.lock().unwrap()[0].contains("`x` and `y` choose other columns"));
/// # Ok::<(), myria_engine::Error>(())
/// ```
pub trait Observer: Send + Sync {
    /// A stage such as `reading` has done this `fraction` of its work, from 0 to 1.
    fn progress(&self, stage: &str, fraction: f64) {
        let _ = (stage, fraction);
    }

    /// The stage whose progress was told last is over.
    fn stage_ended(&self) {}

    /// Something that the user should know.
    fn message(&self, level: Level, message: &Message) {
        let _ = (level, message);
    }
}

struct NoObserver;

impl Observer for NoObserver {}

/// A switch that stops the jobs of a [context](Context::cancellation), from any thread. Clones share it.
///
/// ```
/// use myria_engine::{Cancellation, Context, Dataset, Error, HeatmapSpec};
///
/// let data = Dataset::from_columns([("a", &[1.0, 2.5]), ("b", &[7.0, 8.2])])?;
/// let switch = Cancellation::new();
/// let context = Context::default().cancellation(&switch);
/// switch.cancel();
/// assert!(matches!(context.render(&data, HeatmapSpec::default()), Err(Error::Cancelled)));
/// switch.reset();
/// assert!(context.render(&data, HeatmapSpec::default()).is_ok());
/// # Ok::<(), myria_engine::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    /// A switch that is off.
    pub fn new() -> Self {
        Self::default()
    }

    /// Ends the running job with [`Error::Cancelled`], and every later one until [`Self::reset`].
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Lets jobs run again.
    pub fn reset(&self) {
        self.0.store(false, Ordering::Relaxed);
    }

    /// Whether it is on.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// The threads, the device and the ranks that jobs run on, and the data that is kept between them.
///
/// ```
/// use myria_engine::{Context, Dataset, HeatmapSpec};
///
/// let (x, y) = ([1.0, 2.5, 4.1], [7.0, 8.2, 9.9]);
/// let data = Dataset::from_columns([("x", &x), ("y", &y)])?;
/// let context = Context::default().threads(2).keep_prepared(true);
/// assert_eq!(context.render(&data, &HeatmapSpec::default())?.tally().drawn, 3);
/// assert!(context.kept_bytes() > 0);
/// # Ok::<(), myria_engine::Error>(())
/// ```
#[must_use]
pub struct Context {
    pub(crate) ranks: Ranks,
    /// Whether the caller gave the ranks, which may then be tied to its thread.
    has_own_ranks: bool,
    pub(crate) algorithm: Algorithm,
    pub(crate) observer: Arc<dyn Observer>,
    pub(crate) cancellation: Option<Cancellation>,
    pub(crate) keeps: bool,
    pub(crate) numbers_only: bool,
    pub(crate) memory: Option<u64>,
    /// What every rank keeps alike.
    pub(crate) cache: Cache,
    /// What rank 0 keeps for the jobs that it does alone.
    pub(crate) own_cache: Cache,
    pub(crate) device: Device,
    threads: Option<usize>,
    pool: OnceLock<rayon::ThreadPool>,
}

impl Default for Context {
    /// All the cores of one process, and [`Backend::Auto`]. Nothing is kept.
    fn default() -> Self {
        Self {
            ranks: Ranks::alone(),
            has_own_ranks: false,
            algorithm: Algorithm::Auto,
            observer: Arc::new(NoObserver),
            cancellation: None,
            keeps: false,
            numbers_only: false,
            memory: None,
            cache: Cache::default(),
            own_cache: Cache::default(),
            device: Device::default(),
            threads: None,
            pool: OnceLock::new(),
        }
    }
}

impl fmt::Debug for Context {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Context")
            .field("ranks", &self.ranks)
            .field("backend", &self.device.backend)
            .finish_non_exhaustive()
    }
}

/// An error as one rank tells it to the others.
#[derive(Serialize, Deserialize)]
enum SharedError {
    Spec(String),
    Cancelled,
    Write { path: String, cause: String },
    Other(String),
}

impl Context {
    /// Runs jobs on this many threads of its own, in place of Rayon's global pool.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), pool: OnceLock::new(), ..self }
    }

    /// Chooses between the CPU and a GPU.
    pub fn backend(mut self, backend: Backend) -> Self {
        self.device.backend = backend;
        self.reopened()
    }

    /// Chooses a GPU by a part of its name, or by its number among the machine's. It may be a software one.
    ///
    /// Without this, the ranks of one host take turns at its quickest adapters.
    pub fn adapter(mut self, name: impl Into<String>) -> Self {
        self.device.adapter = Some(name.into());
        self.reopened()
    }

    /// Takes the caller's own GPU, with its limits.
    #[cfg(feature = "gpu")]
    pub fn gpu(mut self, gpu: &myria_gpu::Gpu) -> Self {
        self.device.given = Some(gpu.clone());
        self.reopened()
    }

    fn reopened(self) -> Self {
        self.forget();
        Self { device: self.device.closed(), ..self }
    }

    /// Shares each job among these ranks, which must all make the same calls. Rank 0 gets the results.
    ///
    /// Jobs then run on the calling thread and Rayon's global pool, and can be cancelled only between batches.
    pub fn ranks(self, ranks: &Ranks) -> Self {
        Self { ranks: ranks.clone(), has_own_ranks: true, cache: Cache::default(), ..self }
    }

    /// Sets the schedule by which the ranks merge their images.
    pub fn composite(self, algorithm: Algorithm) -> Self {
        Self { algorithm, ..self }
    }

    /// Tells `observer` of progress, notes and warnings.
    pub fn observer(self, observer: Arc<dyn Observer>) -> Self {
        Self { observer, ..self }
    }

    /// Lets this switch stop a job, usually within 100 ms. A file that was being written is not left behind.
    ///
    /// It takes longer [where panics abort](crate#where-panics-abort).
    pub fn cancellation(self, cancellation: &Cancellation) -> Self {
        Self { cancellation: Some(cancellation.clone()), pool: OnceLock::new(), ..self }
    }

    /// Keeps indexes, columns and arranged particles between jobs, so that another view of the same data is quick.
    ///
    /// Without it, a table is streamed and nothing stays in memory.
    pub fn keep_prepared(self, keeps: bool) -> Self {
        Self { keeps, ..self }
    }

    /// Limits the data that is kept, in bytes on each rank. The default is half of the memory that is free.
    ///
    /// What the latest picture needed stays, even if it is more.
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// Spares the work that only a figure needs. Pictures then have their numbers and their report, but no figure.
    #[doc(hidden)]
    pub fn numbers_only(self, numbers_only: bool) -> Self {
        Self { numbers_only, ..self }
    }

    /// About how many bytes of prepared data it holds.
    pub fn kept_bytes(&self) -> u64 {
        self.cache.bytes() + self.own_cache.bytes()
    }

    /// Drops all prepared data.
    pub fn forget(&self) {
        self.cache.clear();
        self.own_cache.clear();
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancellation.as_ref().is_some_and(Cancellation::is_cancelled)
    }

    /// Does `work` on this context's threads, if it has any of its own.
    pub(crate) fn on_threads<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        if self.has_own_ranks || self.threads.is_none() && self.cancellation.is_none() {
            return work();
        }
        if self.pool.get().is_none() {
            let flag = self.cancellation.clone().unwrap_or_default().0;
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(self.threads.unwrap_or(0))
                .stack_size(8 << 20)
                .start_handler(move |_| myria_base::cancel::watch(Arc::clone(&flag)))
                .build()
                .map_err(|cause| Error::Io(std::io::Error::other(cause)))?;
            self.pool.get_or_init(|| pool);
        }
        self.pool.wait().install(work)
    }

    /// Does `work` on every rank, and fails on all of them if it fails or panics on any.
    ///
    /// Every call of the engine does this itself. It is for a caller's own steps between those calls.
    ///
    /// # Errors
    /// That of `work`, or of another rank.
    pub fn together<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        use myria_composite::Error::{Failed, Interrupted};

        self.ranks.carry_on();
        let outcome = match catch_unwind(AssertUnwindSafe(|| myria_base::cancel::caught(work))) {
            Ok(Some(Ok(value))) => Ok(value),
            Ok(Some(Err(error))) if !self.is_cancelled() => Err(error),
            Ok(_) => Err(Error::Cancelled),
            Err(panic) => {
                let text = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref::<&str>().copied());
                Err(Error::Bug(text.unwrap_or("a panic").into()))
            }
        };
        if self.ranks.count() == 1 {
            return outcome;
        }
        let failure = match (outcome, self.ranks.failure()) {
            (Ok(value), _) => match self.ranks.agree(Ok::<(), &str>(())) {
                Ok(()) => return Ok(value),
                Err(failure) => failure,
            },
            // The others are in the middle of a call, and cannot be told.
            (Err(error), Some(Interrupted)) => return Err(error),
            (Err(_), Some(known)) => known,
            (Err(error), None) => {
                let shared = match &error {
                    Error::Spec(message) => SharedError::Spec(message.0.clone()),
                    Error::Cancelled => SharedError::Cancelled,
                    Error::Write { path, cause } => {
                        SharedError::Write { path: path.to_string_lossy().into(), cause: cause.to_string() }
                    }
                    other => SharedError::Other(other.message().0),
                };
                self.ranks.agree(Err::<(), _>(serde_json::to_string(&shared)?)).err().unwrap_or(Interrupted)
            }
        };
        let Failed { rank, message } = &failure else { return Err(failure.into()) };
        Err(match serde_json::from_str(message) {
            Ok(SharedError::Spec(text)) => Error::spec(text),
            Ok(SharedError::Cancelled) => Error::Cancelled,
            Ok(SharedError::Write { path, cause }) => {
                Error::Write { path: path.into(), cause: std::io::Error::other(cause) }
            }
            Ok(SharedError::Other(text)) => Error::data(from_rank(*rank, &text)),
            Err(_) => Error::data(from_rank(*rank, message)),
        })
    }
}

#[cfg(test)]
mod tests {
    use myria_composite::{Compositor, Sum};

    use super::*;

    #[test]
    fn an_error_or_a_panic_on_one_rank_ends_them_all() {
        let outcomes = |fault: fn() -> Result<()>| {
            Ranks::on_threads(4, |ranks| {
                Context::default().ranks(&ranks).together(|| {
                    (ranks.rank() == 2).then(fault).transpose()?;
                    Ok(Compositor::new(&ranks).composite(&mut [1_u64][..], &Sum).map(drop)?)
                })
            })
        };
        assert!(outcomes(|| Ok(())).iter().all(Result::is_ok));
        assert!(
            outcomes(|| Err(Error::spec("no")))
                .iter()
                .all(|outcome| matches!(outcome, Err(Error::Spec(text)) if text.0 == "no"))
        );
        assert!(
            outcomes(|| panic!())
                .into_iter()
                .all(|outcome| outcome.unwrap_err().to_string().contains("rank 2: this is a bug"))
        );
    }
}
