//! Files or columns in memory, behind one interface.

mod derived;
mod fetching;
mod series;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

use myria_formats::remote::{concealed, visit};
use myria_formats::{Field, Options, Provider, Table};

use crate::data::borrowed::{BorrowedColumns, ScopedTable};
use crate::data::grids::places::{coordinate_meant_by, stand_ins};
use crate::data::grids::selection::{Selection, before_selection, needs_selection, with_own_dimensions};
use crate::data::grids::series_slice::SeriesSlice;
use crate::runtime::context::Context;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::{Reading, Setting};

/// What pictures are drawn from: files of any format as one table, or columns in memory. Clones share it.
///
/// Opening reads little more than the headers. Columns in memory are [borrowed](Self::builder), or with the feature
/// `arrow` shared by `from_arrow`.
///
/// ```
/// let (x, y) = (vec![0.5_f32, 1.5], vec![2.0_f32, 3.0]);
/// let data = myria_engine::Dataset::from_columns([("x", &x), ("y", &y)])?;
/// assert_eq!(data.fields()[1].name(), "y");
/// # Ok::<(), myria_engine::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Dataset<'a> {
    inner: Arc<Inner<'a>>,
}

/// What tells one dataset from every other, in the keys of the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Id(u64);

impl Id {
    /// One that nothing has had.
    pub(crate) fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// Makes a table of what another library holds, with any options.
#[derive(Clone)]
struct Opener(Arc<OpenTable>);

type OpenTable = dyn Fn(&Options) -> Result<Table, myria_formats::Error> + Send + Sync;

impl std::fmt::Debug for Opener {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("Opener")
    }
}

#[derive(Debug)]
struct Inner<'a> {
    opener: Option<Opener>,
    id: Id,
    table: ScopedTable<'a>,
    files: Vec<PathBuf>,
    reading: Reading,
    /// What each file gives, if the reading chooses by coordinates or counts through a series.
    selection: Option<Arc<Selection>>,
    /// The time that opening took, until a job has counted it.
    seconds: Mutex<f64>,
    each: OnceLock<Vec<Dataset<'static>>>,
}

/// Whether a path can be read only once.
pub(crate) fn is_pipe(path: &Path) -> bool {
    path.as_os_str() == "-" || path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// Lets expressions say `lon`, `lat`, `level` and `time`, whatever a file has for them.
fn with_usual_names(options: Options) -> Options {
    options.stand_ins(stand_ins).synonyms(coordinate_meant_by)
}

impl Dataset<'static> {
    /// Opens a file, a Zarr store or a folder of Parquet, on a disk or at an address, detecting everything about it.
    ///
    /// # Errors
    /// If it cannot be read, or is of no format that this build knows.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        visit(None, || Self::open_all([path], &Reading::default()))
    }

    /// Opens files as one table, or for the tools that take a series, as its snapshots or steps.
    ///
    /// An address shares what has been fetched with any dataset that has it open. [`Context::open`] fetches it anew.
    ///
    /// # Errors
    /// If one cannot be read, or `reading` does not suit it.
    pub fn open_all(paths: impl IntoIterator<Item = impl AsRef<Path>>, reading: &Reading) -> Result<Self> {
        let files: Vec<PathBuf> = paths.into_iter().map(|path| concealed(path.as_ref())).collect();
        Self::of_files(files.clone(), reading).or_else(|error| {
            let first = Vec::from_iter(files.first().filter(|file| !is_pipe(file)).cloned());
            let renamed = with_own_dimensions(reading, |unsliced| Self::of_files(first, unsliced));
            Self::of_files(files.clone(), &renamed.ok_or(error)?)
        })
    }

    fn of_files(files: Vec<PathBuf>, reading: &Reading) -> Result<Self> {
        if needs_selection(reading) {
            return Self::of_files(files, &before_selection(reading))?.selected(reading);
        }
        let opened = Self::with_options(files.clone(), reading, &reading.options()?);
        let Some(slice) = SeriesSlice::of(&files, reading, opened.is_ok())? else { return opened };
        let mut selection = slice.selection();
        let unsliced = Reading { slice: Vec::new(), ..reading.clone() };
        Self::with_options(files.clone(), &unsliced, &unsliced.options()?)?
            .ask_for_first_units(&mut selection.portions);
        Self::of_selection(files, None, reading, Arc::new(selection), |options| options)
    }

    /// Opens files on every rank of a context, with its threads. Addresses are fetched anew.
    pub(crate) fn open_in(
        context: &Context,
        paths: &[impl AsRef<Path> + Sync],
        reading: &Reading,
    ) -> Result<Self> {
        Self::opened_in(context, paths, || context.visiting(|| Self::open_all(paths, reading)))
    }

    fn opened_in(
        context: &Context,
        paths: &[impl AsRef<Path> + Sync],
        open: impl FnOnce() -> Result<Self> + Send,
    ) -> Result<Self> {
        context.together(|| {
            let is_shared = context.ranks.count() > 1;
            if let Some(pipe) = paths.iter().map(AsRef::as_ref).find(|path| is_shared && is_pipe(path)) {
                let pipe = pipe.display();
                return Err(Error::spec(format!(
                    "several ranks cannot share the pipe {pipe}; save it as a file"
                )));
            }
            context.on_threads(open)
        })
    }

    /// No data, for which [`InsituSpec`](crate::InsituSpec) simulates a storm.
    pub fn none() -> Self {
        Self::from_columns::<&str, &[f64]>([]).expect("no columns cannot differ in length")
    }

    /// Columns of any kind that something else holds, such as another library's frame.
    ///
    /// # Errors
    /// If `reading` names a column that it does not have.
    pub fn from_provider(provider: impl Provider + 'static, reading: &Reading) -> Result<Self> {
        Ok(Self::new(Table::from_provider(provider, &reading.options()?)?, Vec::new(), reading, 0.0))
    }

    /// The table that `open` makes, which is called again where a tool needs other options.
    #[doc(hidden)]
    pub fn from_opener(
        open: impl Fn(&Options) -> Result<Table, myria_formats::Error> + Send + Sync + 'static,
        reading: &Reading,
    ) -> Result<Self> {
        Self::of_opener(Opener(Arc::new(open)), reading)
    }

    /// The same data, read in another way. Columns that were given as they are stay so.
    #[doc(hidden)]
    pub fn read_as(&self, context: &Context, reading: &Reading) -> Result<Self> {
        match &self.inner.opener {
            Some(opener) => Self::of_opener(opener.clone(), reading),
            None if self.files().is_empty() => Ok(self.clone()),
            None => Self::opened_in(context, self.files(), || Self::open_all(self.files(), reading)),
        }
    }

    fn opened_by(opener: Opener, reading: &Reading, options: &Options) -> Result<Self> {
        let mut data = Self::new(opener.0(&with_usual_names(options.clone()))?, Vec::new(), reading, 0.0);
        Arc::get_mut(&mut data.inner).expect("it has no clone yet").opener = Some(opener);
        Ok(data)
    }

    fn with_options(files: Vec<PathBuf>, reading: &Reading, options: &Options) -> Result<Self> {
        let start = Instant::now();
        let table = with_usual_names(options.clone()).open(&files)?;
        Ok(Self::new(table, files, reading, start.elapsed().as_secs_f64()))
    }
}

impl<'a> Dataset<'a> {
    fn new(table: impl Into<ScopedTable<'a>>, files: Vec<PathBuf>, reading: &Reading, seconds: f64) -> Self {
        let inner = Inner {
            opener: None,
            id: Id::new(),
            table: table.into(),
            files,
            reading: reading.clone(),
            selection: None,
            seconds: Mutex::new(seconds),
            each: OnceLock::new(),
        };
        Self { inner: Arc::new(inner) }
    }

    pub(super) fn of_borrowed(columns: BorrowedColumns<'a>) -> Result<Self> {
        Ok(Self::new(columns.into_table()?, Vec::new(), &Reading::default(), 0.0))
    }

    /// The same data with only the rows for which a `test` is true, as [`Reading`]'s `where` gives. Nothing is copied.
    ///
    /// ```
    /// use myria_engine::{Context, Dataset, HeatmapSpec};
    ///
    /// let (fare, tip) = ([10.0, 20.0, 0.0], [1.0, 5.0, 0.0]);
    /// let trips = Dataset::from_columns([("fare", &fare), ("tip", &tip)])?;
    /// let paid = trips.define("share", "tip / fare")?.filter("fare > 0")?;
    /// let tally = Context::default().render(&paid, HeatmapSpec::default().x("fare").y("share"))?.tally();
    /// assert_eq!((tally.drawn, tally.filtered), (2, 1));
    /// # Ok::<(), myria_engine::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the test has a mistake, or does not suit the columns.
    pub fn filter(&self, test: &str) -> Result<Self> {
        self.asked(&Reading::default().r#where([test]))
    }

    /// The same data with one more column, which an `expression` computes as the rows are read.
    ///
    /// # Errors
    /// If a column has that name, or the expression has a mistake or does not suit the columns.
    pub fn define(&self, name: &str, expression: &str) -> Result<Self> {
        self.asked(&Reading::default().define([Setting::new(name, expression)]))
    }

    /// The same data, with the tests, definitions and units of `more` after its own.
    pub(crate) fn asked(&self, more: &Reading) -> Result<Self> {
        let Inner { files, opener, table, .. } = &*self.inner;
        let reading = self.reading().and_question_of(more);
        match opener {
            _ if !more.has_question() => Ok(self.clone()),
            Some(opener) => Dataset::of_opener(opener.clone(), &reading),
            None if files.is_empty() || files.iter().any(|file| is_pipe(file)) => {
                Ok(Self::new(table.asked(|options| more.ask(options))?, files.clone(), &reading, 0.0))
            }
            None => Dataset::open_all(files, &reading),
        }
    }

    /// As [`Self::asked`], but all the jobs that keep get one dataset, and so share what is prepared of it.
    pub(crate) fn asked_once(&self, job: &Job<'_>, more: &Reading) -> Result<Self> {
        let Inner { files, opener, .. } = &*self.inner;
        if opener.is_none() && (files.is_empty() || files.iter().any(|file| is_pipe(file))) {
            return self.asked(more);
        }
        let reading = self.reading().and_question_of(more);
        let open = || match opener {
            Some(opener) => Dataset::of_opener(opener.clone(), &reading),
            None => Dataset::open_all(files, &reading),
        };
        let kept: Arc<Dataset<'static>> = job.cached((self.id(), more.clone()), open)?;
        Ok(Dataset::clone(&kept))
    }

    /// The same files as a grid, if they are arrays that are read as a table unless a tool needs a field.
    pub(crate) fn as_grid(&self) -> Result<Self> {
        let reading = Reading { as_grid: true, ..self.reading().clone() };
        // Options that name its variable may have made it a grid already.
        let is_array =
            self.table().is_also_a_grid() || self.table().is_grid() && self.table().format() == "npy";
        if is_array && !self.reading().as_grid && !self.files().is_empty() {
            self.read_again(&reading)
        } else {
            Ok(self.clone())
        }
    }

    /// The name, the kind and the unit of each column.
    pub fn fields(&self) -> &[Field] {
        self.table().fields()
    }

    /// The files that it was opened from, as they were named. An address has `***` for any password or query.
    pub fn files(&self) -> &[PathBuf] {
        &self.inner.files
    }

    /// How those are read.
    pub fn reading(&self) -> &Reading {
        &self.inner.reading
    }

    pub(crate) fn id(&self) -> Id {
        self.inner.id
    }

    pub(crate) fn table(&self) -> &Table {
        self.inner.table.get()
    }

    /// The first file, or what stands for it in messages.
    pub(crate) fn path(&self) -> &Path {
        self.table().paths().next().unwrap_or(Path::new(""))
    }

    /// Starts a job on it, and warns of options for reading that its files have no use for.
    pub(crate) fn announce(&self, job: &Job<'_>) {
        self.report_opening(job);
        job.warn_of(self.reading().idle_options(self.table()));
    }

    /// Counts the time that opening took, and says what was assumed then.
    pub(crate) fn report_opening(&self, job: &Job<'_>) {
        job.clock
            .read
            .add(self.inner.seconds.lock().map_or(0.0, |mut seconds| std::mem::take(&mut *seconds)));
        job.tell_notes(self.table());
        self.inner.selection.iter().flat_map(|selection| &selection.notes).for_each(|note| job.note(note));
    }

    /// The same files with other options, unless they cannot be read again.
    pub(crate) fn reopened(&self, change: impl Fn(Options) -> Options) -> Result<Self> {
        let Inner { files, reading, opener, selection, .. } = &*self.inner;
        if let Some(selection) = selection.clone().filter(|_| opener.is_some() || !files.is_empty()) {
            return Dataset::of_selection(files.clone(), opener.clone(), reading, selection, change);
        } else if let Some(opener) = opener {
            return Dataset::opened_by(opener.clone(), reading, &change(reading.options()?));
        } else if files.is_empty() || files.iter().any(|file| is_pipe(file)) {
            return Ok(self.clone());
        }
        Dataset::with_options(files.clone(), reading, &change(reading.options()?))
    }

    /// Another file that goes with this one, such as a second catalogue. It is opened once for all the jobs that keep.
    pub(crate) fn beside(&self, job: &Job<'_>, path: &Path) -> Result<Dataset<'static>> {
        Self::other(job, path, self.reading().for_other_files())
    }

    /// The same for a file of the same columns that it is compared with, and which is asked the same question.
    pub(crate) fn counterpart(&self, job: &Job<'_>, path: &Path) -> Result<Dataset<'static>> {
        Self::other(job, path, self.reading().for_other_files().and_question_of(self.reading()))
    }

    fn other(job: &Job<'_>, path: &Path, reading: Reading) -> Result<Dataset<'static>> {
        let key = (path.to_owned(), reading.clone());
        let other = job.cached(key, || Dataset::open_all([path], &reading))?;
        other.join(job);
        other.report_opening(job);
        Ok(Dataset::clone(&other))
    }
}

impl crate::runtime::cache::Prepared for Dataset<'static> {
    fn bytes(&self) -> usize {
        256 * self.fields().len()
    }
}
