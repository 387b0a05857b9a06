//! One call of the engine: its ranks, its clock, its messages and its way to the cache.

use std::any::Any;
use std::cell::{Cell, OnceCell, RefCell};
use std::collections::HashSet;
use std::sync::{Arc, LazyLock};
use std::time::Instant;

use myria_composite::{Compositor, Gather, Ranks};
use myria_formats::{Flaw, Table};
use myria_grid::Tally;
use myria_lod::Summary;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;

use crate::runtime::cache::{Cache, Prepared};
use crate::runtime::context::{Context, Level};
use crate::runtime::device::{Device, Usage};
use crate::runtime::room;
use crate::spec::error::{Error, Result};
use crate::spec::message::{Message, field_of, grouped, no_effect, short};
use crate::spec::report::Report;

/// Seconds spent on one stage.
#[derive(Debug, Default)]
pub(crate) struct Stopwatch(Cell<f64>);

impl Stopwatch {
    pub(crate) fn time<T>(&self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.add(start.elapsed().as_secs_f64());
        result
    }

    pub(crate) fn add(&self, seconds: f64) {
        self.0.set(self.0.get() + seconds);
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.0.get()
    }
}

/// The stages of a job. They do not overlap.
#[derive(Debug, Default)]
pub(crate) struct Clock {
    pub(crate) read: Stopwatch,
    pub(crate) index: Stopwatch,
    pub(crate) render: Stopwatch,
}

pub(crate) struct Job<'a> {
    context: &'a Context,
    pub(crate) ranks: Ranks,
    pub(crate) clock: Clock,
    pub(crate) usage: Usage,
    cache: &'a Cache,
    /// What the observer has been told, so that nothing is said twice.
    said: RefCell<HashSet<Message>>,
    /// The remote tables that it has opened beside its own data.
    pub(crate) others: RefCell<Vec<Arc<Table>>>,
    /// Set if the data is one part of more.
    pub(crate) pooling: OnceCell<RefCell<crate::runtime::pool::Pooling>>,
    /// Whether each rank's table holds just its own rows, so that it reads all of them.
    pub(crate) has_own_rows: Cell<bool>,
    /// Set if only the first of so many parts of the table is drawn, and nothing is kept.
    pub(crate) preview_parts: Cell<Option<usize>>,
    /// Set if a sample stands for the columns that are held. It is then the rows that each of the sample's stands for.
    pub(crate) sample_step: Cell<Option<usize>>,
}

impl Context {
    /// Runs `work` as a job of all the ranks.
    pub(crate) fn run<T: Send>(&self, work: impl FnOnce(&Job<'_>) -> Result<T> + Send) -> Result<T> {
        let outcome = self.together(|| {
            self.on_threads(|| {
                let job = Job::new(self, self.ranks.clone(), &self.cache);
                job.check_cancelled()?;
                work(&job)
            })
        });
        // A failure on one rank may have left the ranks holding different things.
        if !self.keeps
            || outcome.is_err() && self.ranks.count() > 1 && !matches!(outcome, Err(Error::Spec(_)))
        {
            self.forget();
        }
        outcome
    }
}

impl<'a> Job<'a> {
    fn new(context: &'a Context, ranks: Ranks, cache: &'a Cache) -> Self {
        cache.start_job();
        Self {
            context,
            ranks,
            clock: Clock::default(),
            usage: Usage::default(),
            cache,
            said: RefCell::default(),
            others: RefCell::default(),
            pooling: OnceCell::new(),
            has_own_rows: Cell::new(false),
            preview_parts: Cell::new(None),
            sample_step: Cell::new(None),
        }
    }

    /// A job for this rank alone, with a clock of its own.
    pub(crate) fn alone(&self) -> Self {
        let cache = if self.ranks.count() == 1 { self.cache } else { &self.context.own_cache };
        Self { said: self.said.clone(), ..Self::new(self.context, Ranks::alone(), cache) }
    }

    /// Whether this rank gets the results.
    pub(crate) fn leads(&self) -> bool {
        self.ranks.rank() == 0
    }

    /// Whether more pictures of the same data are expected.
    pub(crate) fn keeps(&self) -> bool {
        self.context.keeps && self.preview_parts.get().is_none()
    }

    /// The rows that each row of the latest held columns stands for.
    pub(crate) fn rows_per_sample(&self) -> u64 {
        self.sample_step.get().unwrap_or(1) as u64
    }

    pub(crate) fn wants_figure(&self) -> bool {
        !self.context.numbers_only
    }

    pub(crate) fn device(&self) -> &'a Device {
        &self.context.device
    }

    /// The number by which this rank chooses among its host's GPUs, unless its launcher gives one.
    pub(crate) fn host_rank(&self) -> usize {
        self.context.ranks.rank()
    }

    pub(crate) fn algorithm(&self) -> myria_composite::Algorithm {
        self.context.algorithm
    }

    /// Merges images onto the rank that leads.
    pub(crate) fn to_leader(&self) -> Compositor {
        Compositor::new(&self.ranks).algorithm(self.context.algorithm)
    }

    /// Merges images onto every rank.
    pub(crate) fn to_all(&self) -> Compositor {
        self.to_leader().gather(Gather::All)
    }

    /// The limit that the caller set on the data that is kept, if any.
    pub(crate) fn memory(&self) -> Option<u64> {
        self.context.memory
    }

    /// The limit where the caller set none: half of the memory that was free at first, shared among the ranks.
    pub(crate) fn usual_memory(&self) -> u64 {
        static HALF_OF_FREE: LazyLock<u64> =
            LazyLock::new(|| myria_base::memory::available().map_or(4 << 30, |free| free / 2));
        *HALF_OF_FREE / self.context.ranks.count().min(8) as u64
    }

    /// What is kept under `key`, or else what `prepare` gives, which is then kept. Every rank must ask alike.
    pub(crate) fn cached<K: PartialEq + Any + Send, V: Prepared>(
        &self,
        key: K,
        prepare: impl FnOnce() -> Result<V>,
    ) -> Result<Arc<V>> {
        match self.kept(&key) {
            Some(value) => Ok(value),
            None => self.keep(key, prepare()?),
        }
    }

    pub(crate) fn kept<K: PartialEq + Any, V: Prepared>(&self, key: &K) -> Option<Arc<V>> {
        self.cache.get(key)
    }

    pub(crate) fn keep<K: Any + Send, V: Prepared>(&self, key: K, value: V) -> Result<Arc<V>> {
        let value = Arc::new(value);
        // The ranks must drop the same entries, so they all count the largest share against the least limit.
        let own = [value.bytes() as u64, self.context.memory.unwrap_or_else(|| self.usual_memory())];
        let [bytes, limit] = self.ranks.reduce(own, |a, b| [a[0].max(b[0]), a[1].min(b[1])])?;
        self.cache.insert(key, Arc::clone(&value), bytes, limit);
        Ok(value)
    }

    /// Refuses a picture whose buffers would not fit, before any of them is taken.
    pub(crate) fn check_memory(&self, [width, height]: [usize; 2], bytes_per_pixel: usize) -> Result<()> {
        // The figure, and the page around it.
        let figure = if self.wants_figure() { 12 } else { 0 };
        let needed = (width as u64 * height as u64).saturating_mul((bytes_per_pixel + figure) as u64);
        room::for_picture(needed)
    }

    pub(crate) fn check_cancelled(&self) -> Result<()> {
        if self.context.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Starts a stage whose progress is told.
    pub(crate) fn stage<'b>(&'b self, name: &'b str) -> Progress<'b> {
        self.context.observer.progress(name, 0.0);
        Progress { job: self, name }
    }

    fn say(&self, level: Level, text: String) {
        let message = Message(text);
        if self.context.ranks.rank() == 0
            && self.preview_parts.get().is_none()
            && self.said.borrow_mut().insert(message.clone())
        {
            self.context.observer.message(level, &message);
        }
    }

    pub(crate) fn note(&self, text: impl Into<String>) {
        self.say(Level::Note, text.into());
    }

    pub(crate) fn warn(&self, text: impl Into<String>) {
        self.say(Level::Warning, text.into());
    }

    /// Gives each of these warnings, of which there may be none.
    pub(crate) fn warn_of(&self, warnings: impl IntoIterator<Item = String>) {
        for text in warnings {
            self.warn(text);
        }
    }

    /// Warns that an option has no effect, if it `is_given`.
    pub(crate) fn warn_unused(&self, field: &str, is_given: bool, reason: &str) {
        if is_given {
            self.warn(no_effect(&[format!("⟦{field}⟧")], reason));
        }
    }

    /// Tells the user if the range of colours that they asked for lies wholly beside these values.
    pub(crate) fn note_if_range_misses(&self, range: Option<[f64; 2]>, values: [f64; 2]) {
        let Some([low, high]) = range else { return };
        let [least, most] = values;
        let has_values = least <= most;
        if has_values && (high < least || low > most) {
            self.note_missed_range("⟦colour_range⟧", [low, high], values);
        }
    }

    pub(crate) fn note_missed_range(&self, option: &str, range: [f64; 2], values: [f64; 2]) {
        let [low, high] = range.map(short);
        let [least, most] = values.map(short);
        self.note(format!(
            "{option} {low} to {high} holds none of the values, which run from {least} to {most}"
        ));
    }

    /// Says what was assumed of a table's files so far.
    pub(crate) fn tell_notes(&self, table: &Table) {
        for note in table.notes() {
            let change = note.setting.map(|setting| format!(" ({} changes this)", field_of(setting)));
            self.note(note.text + &change.unwrap_or_default());
        }
    }

    pub(crate) fn tell_flaws(&self, flaws: &[Flaw]) {
        flaws.iter().for_each(|flaw| self.tell_flaw(&flaw.what, flaw.count, &flaw.first));
    }

    pub(crate) fn tell_flaw(&self, what: &str, count: u64, first: &str) {
        self.warn(format!("{what}: {}; the first is {first}", grouped(count)));
    }

    /// What every drawing tool reports.
    pub(crate) fn report(&self, tally: Tally, backend: &str) -> Report {
        let mut report = Report::default();
        report.set_tally(tally);
        report.set("backend", backend);
        report.set("ranks", self.ranks.count());
        report.set("threads", rayon::current_num_threads());
        self.report_costs(&mut report);
        report
    }

    /// Sets the time that the stages have taken so far, and what the job has asked of a GPU.
    pub(crate) fn report_costs(&self, report: &mut Report) {
        if let Some(traffic) = self.traffic().filter(|_| report.get("backend") == "gpu") {
            report.set("gpu", traffic);
        }
        let Clock { read, index, render } = &self.clock;
        report.set(
            "seconds",
            json!({"read": read.seconds(), "index": index.seconds(), "render": render.seconds()}),
        );
    }

    /// Waits for every rank.
    pub(crate) fn barrier(&self) -> Result<()> {
        Ok(self.ranks.agree(Ok::<(), &str>(()))?)
    }

    pub(crate) fn sum(&self, own: usize) -> Result<u64> {
        Ok(self.ranks.sum([own as u64])?[0])
    }

    pub(crate) fn tally(&self, own: Tally) -> Result<Tally> {
        Ok(Tally::from_counts(self.ranks.sum([own.drawn, own.outside, own.skipped, own.filtered])?))
    }

    /// The `own` values of all the ranks, which are joined on the way so that no rank takes in each.
    pub(crate) fn joined<T: Serialize + DeserializeOwned>(
        &self,
        own: T,
        join: impl Fn(T, T) -> T,
    ) -> Result<T> {
        if self.ranks.count() == 1 {
            return Ok(own);
        }
        let read = |text: Vec<u8>| serde_json::from_slice(&text);
        // What cannot be read becomes nothing, which fails at the end.
        let join = |low, high| {
            read(low).and_then(|low| serde_json::to_vec(&join(low, read(high)?))).unwrap_or_default()
        };
        Ok(read(self.ranks.fold(serde_json::to_vec(&own)?, join)?)?)
    }

    /// The leader's `value`.
    pub(crate) fn leaders<T: Serialize + DeserializeOwned>(&self, value: T) -> Result<T> {
        Ok(serde_json::from_slice(&crate::runtime::across::from_leader(
            &self.ranks,
            serde_json::to_vec(&value)?,
        )?)?)
    }

    /// The summary of every rank's values.
    pub(crate) fn summary(&self, own: Summary) -> Result<Summary> {
        let words = |of: Summary| [of.least, of.most, of.sum, of.finite as f64];
        let summary =
            |[least, most, sum, finite]: [f64; 4]| Summary { least, most, sum, finite: finite as u64 };
        Ok(summary(self.ranks.reduce(words(own), |low, high| words(summary(low).join(summary(high))))?))
    }
}

/// A stage of a job, which ends when this is dropped.
pub(crate) struct Progress<'a> {
    job: &'a Job<'a>,
    name: &'a str,
}

impl Progress<'_> {
    pub(crate) fn tell(&self, fraction: f64) {
        self.job.context.observer.progress(self.name, fraction);
    }

    /// Tells how far it has come, and fails if the job is cancelled.
    pub(crate) fn set(&self, fraction: f64) -> Result<()> {
        self.tell(fraction);
        self.job.check_cancelled()
    }

    pub(crate) fn step(&self, done: usize, of: usize) -> Result<()> {
        self.set(done as f64 / of.max(1) as f64)
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        self.job.context.observer.stage_ended();
    }
}
