//! Threads that wait for servers, so that those which compute need not, and can be cancelled while they wait.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError, Weak};
use std::time::Duration;

use super::failure::Failure;
use super::lock;

/// The most requests of a process at a time.
const MOST_THREADS: usize = 32;
/// How often a thread that waits looks whether its job is cancelled.
const GLANCE: Duration = Duration::from_millis(25);
/// The pauses between attempts. Each is made up to half as long again, so that requests do not come back together.
const PAUSES: [Duration; 4] =
    [Duration::from_millis(100), Duration::from_millis(400), Duration::from_secs(1), Duration::from_secs(3)];
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

static QUEUE: Mutex<Queue> = Mutex::new(Queue { process: 0, threads: 0, jobs: VecDeque::new() });

struct Queue {
    /// The child of a fork has none of its parent's threads.
    process: u32,
    threads: usize,
    jobs: VecDeque<Box<dyn FnOnce() + Send>>,
}

/// Work that is given up when this is dropped.
pub(super) struct Task<T> {
    process: u32,
    outcome: Mutex<Option<Result<T, Failure>>>,
    is_done: Condvar,
    /// The bytes that have come, and how many will.
    progress: [AtomicU64; 2],
}

/// What the work knows of its task.
pub(super) struct Handle<T>(Weak<Task<T>>);

impl<T> Handle<T> {
    /// Tells how far it has come, and fails if it is no longer wanted.
    pub(super) fn tell(&self, bytes: u64, total: u64) -> Result<(), Failure> {
        let task = self.0.upgrade().ok_or(Failure::Abandoned)?;
        task.progress[0].store(bytes, Ordering::Relaxed);
        task.progress[1].store(total, Ordering::Relaxed);
        Ok(())
    }
}

impl<T: Clone + Send + 'static> Task<T> {
    /// Starts `attempt`, which is repeated while its failures may pass.
    pub(super) fn start(attempt: impl Fn(&Handle<T>) -> Result<T, Failure> + Send + 'static) -> Arc<Self> {
        let task = Self::of(None);
        let handle = Handle(Arc::downgrade(&task));
        let is_started = enqueue(Box::new(move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| with_retries(&handle, &attempt)));
            if let Some(task) = handle.0.upgrade() {
                task.finish(
                    outcome.unwrap_or_else(|_| Err(Failure::lasting("its answer could not be understood"))),
                );
            }
        }));
        if !is_started {
            task.finish(Err(Failure::lasting("the system refused a thread to fetch it")));
        }
        task
    }

    pub(super) fn done(value: T) -> Arc<Self> {
        Self::of(Some(Ok(value)))
    }

    fn of(outcome: Option<Result<T, Failure>>) -> Arc<Self> {
        let process = std::process::id();
        Arc::new(Self {
            process,
            outcome: outcome.into(),
            is_done: Condvar::new(),
            progress: Default::default(),
        })
    }

    fn finish(&self, outcome: Result<T, Failure>) {
        *lock(&self.outcome) = Some(outcome);
        self.is_done.notify_all();
    }

    /// Its outcome, if it has one. That of another process never will.
    pub(super) fn peek(&self) -> Option<Result<T, Failure>> {
        let outcome = lock(&self.outcome).clone();
        outcome.or_else(|| (self.process != std::process::id()).then_some(Err(Failure::Abandoned)))
    }

    /// Waits for its outcome, and now and then tells `hear` the bytes that have come and how many will.
    pub(super) fn wait(&self, mut hear: impl FnMut(u64, u64)) -> Result<T, Failure> {
        loop {
            if let Some(outcome) = self.peek() {
                return outcome;
            }
            myria_base::cancel::check();
            let waited =
                self.is_done.wait_timeout_while(lock(&self.outcome), GLANCE, |outcome| outcome.is_none());
            drop(waited.unwrap_or_else(PoisonError::into_inner));
            hear(self.progress[0].load(Ordering::Relaxed), self.progress[1].load(Ordering::Relaxed));
        }
    }
}

fn with_retries<T>(
    handle: &Handle<T>,
    attempt: impl Fn(&Handle<T>) -> Result<T, Failure>,
) -> Result<T, Failure> {
    let mut was_silent = false;
    let mut pauses = PAUSES.into_iter();
    loop {
        handle.tell(0, 0)?;
        let pause = match (attempt(handle), pauses.next()) {
            (Err(Failure::Passing { wait, .. }), Some(pause)) => {
                wait.unwrap_or(pause).clamp(pause, LONGEST_PAUSE)
            }
            (Err(Failure::Passing { reason, .. }), None) => {
                return Err(Failure::Lasting(format!(
                    "{reason}, in the last of {} attempts",
                    PAUSES.len() + 1
                )));
            }
            (Err(Failure::Silent(_)), _) if !std::mem::replace(&mut was_silent, true) => Duration::ZERO,
            (outcome, _) => return outcome,
        };
        let chance = std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), ()) % 500;
        std::thread::sleep(pause.mul_f64(1.0 + chance as f64 / 1000.0));
    }
}

/// Whether any thread will do the job. Threads end when there is nothing to do.
fn enqueue(job: Box<dyn FnOnce() + Send>) -> bool {
    let mut queue = lock(&QUEUE);
    if queue.process != std::process::id() {
        *queue = Queue { process: std::process::id(), threads: 0, jobs: VecDeque::new() };
    }
    queue.jobs.push_back(job);
    if queue.threads < MOST_THREADS && std::thread::Builder::new().name("fetching".into()).spawn(work).is_ok()
    {
        queue.threads += 1;
    }
    queue.threads > 0
}

fn work() {
    loop {
        let mut queue = lock(&QUEUE);
        let Some(job) = queue.jobs.pop_front() else {
            queue.threads -= 1;
            return;
        };
        drop(queue);
        job();
    }
}
