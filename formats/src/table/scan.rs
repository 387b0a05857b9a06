//! Reading chosen columns of a table.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::sync::Arc;

use super::adjust::Adjustment;
use super::plan::{FilePlan, Output, PlannedRows, ScanPlan};
use super::question::{Computed, Named, Steps};
use crate::field::MAX_COLUMNS;
use crate::reader::{Order, PIECE_BYTES, Reader, Request, Share, Stream, in_parallel};
use crate::remote::looking_ahead;
use crate::{Batch, Bounds, Column, Error, Kind, Table};

/// The most bytes of unpacked chunks that are kept, unless the caller says.
const USUAL_MEMORY: u64 = 2 << 30;
const NEEDS_NUMBERS: &str = "holds text, where numbers or times are needed";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    AsItIs,
    Numbers,
    /// Numbers, which are turned into degrees if they are in radians.
    Degrees,
    Text,
    /// Just as the file has it, for an export.
    Original,
    File,
    /// The place of each row in its batch, before any was filtered.
    Position,
}

/// Which columns to read, and as what. Only those are decoded. It can be run any number of times.
///
/// The rows of a grid are the cells of its columns' dimensions, over which a column that lacks one is repeated.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("trips.csv");
/// std::fs::write(&path, "city,fare\nOslo,7\nBergen,12.5\n")?;
/// let table = myria_formats::Table::open(&path)?;
/// let mut total = 0.0;
/// for batch in table.scan().numbers("fare").batches()? {
///     let batch = batch?;
///     let fares = batch.columns()[0].values();
///     total += (0..fares.len()).map(|row| fares.get(row)).sum::<f64>();
/// }
/// assert_eq!(total, 19.5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Scan<'a> {
    pub(crate) table: &'a Table,
    wanted: Vec<(String, Role)>,
    beside: Vec<String>,
    order: Order,
    share: Share,
    within: Option<Bounds>,
    period: Option<[f64; 3]>,
    types: Vec<u8>,
    region: Option<Bounds>,
    tests: &'a [Computed],
}

impl Table {
    /// Starts a reading of no columns.
    pub fn scan(&self) -> Scan<'_> {
        Scan::new(self)
    }
}

impl<'a> Scan<'a> {
    fn new(table: &'a Table) -> Self {
        Self {
            table,
            wanted: Vec::new(),
            beside: Vec::new(),
            order: Order::Own { memory: USUAL_MEMORY },
            share: Share::WHOLE,
            within: None,
            period: None,
            types: Vec::new(),
            region: None,
            tests: table.tests(),
        }
    }

    /// Adds a column as whatever it holds.
    pub fn column(self, name: &str) -> Self {
        self.with(name, Role::AsItIs)
    }

    /// Adds a column of numbers or times. Stray words in it are missing values, and reported as [flaws](crate::Flaw).
    pub fn numbers(self, name: &str) -> Self {
        self.with(name, Role::Numbers)
    }

    /// Adds a column of angles, in degrees even where a file has them in radians.
    #[doc(hidden)]
    pub fn degrees(self, name: &str) -> Self {
        self.with(name, Role::Degrees)
    }

    /// Adds a column as text, whatever it holds.
    pub fn text(self, name: &str) -> Self {
        self.with(name, Role::Text)
    }

    /// Adds a column of text with the name of each row's file, or its path if names are not distinct.
    pub fn file(self) -> Self {
        self.with("", Role::File)
    }

    /// Adds a column with the place that each row had in its batch, among those that were filtered too.
    #[doc(hidden)]
    pub fn positions(self) -> Self {
        self.with("", Role::Position)
    }

    /// Reads the rows that fail the table's filters too.
    #[doc(hidden)]
    pub fn unfiltered(self) -> Self {
        Self { tests: &[], ..self }
    }

    /// Lets the cells of a grid come chunk by chunk, so that few chunks are held at a time.
    #[doc(hidden)]
    pub fn in_any_order(self) -> Self {
        Self { order: Order::Any, ..self }
    }

    /// Limits the unpacked chunks that are kept so that the cells of a grid can come in their order.
    #[doc(hidden)]
    pub fn keeping_at_most(mut self, bytes: u64) -> Self {
        if let Order::Own { memory } = &mut self.order {
            *memory = bytes;
        }
        self
    }

    /// Gives the rows of a grid the dimensions of this variable too, without reading it.
    pub fn beside(mut self, name: &str) -> Self {
        self.beside.push(name.into());
        self
    }

    /// Reads only part `index` of `count`. The parts together hold every row once.
    pub fn share(self, index: usize, count: usize) -> Self {
        Self { share: Share { index, count }, ..self }
    }

    /// Reads only the blocks that touch `bounds`, where the format says where its blocks are: GenericIO, SWIFT
    /// and `.myria`. Rows outside may still come, so test each.
    pub fn within(self, bounds: Bounds) -> Self {
        Self { within: Some(bounds), ..self }
    }

    /// Makes [`Self::within`] take the copies of its bounds too, in a space that repeats after these lengths.
    #[doc(hidden)]
    pub fn repeating(self, period: Option<[f64; 3]>) -> Self {
        Self { period, ..self }
    }

    /// Counts particles of other types as filtered, where the format keeps types apart. Others may still come.
    #[doc(hidden)]
    pub fn of_types(self, types: &[u8]) -> Self {
        Self { types: types.into(), ..self }
    }

    /// Makes the [share](Self::share) of the [blocks](Table::blocks) those whose centres are in `region`, without its
    /// high faces. Shares with regions that fill space hold every row once, even a row that has left its block.
    pub fn region(self, region: Bounds) -> Self {
        Self { region: Some(region), ..self }
    }

    pub(crate) fn original(self, name: &str) -> Self {
        let role = if self.table.converts(name) { Role::AsItIs } else { Role::Original };
        self.with(name, role)
    }

    /// The names of the stored columns that it reads, tests or lies beside.
    #[doc(hidden)]
    pub fn names(&self) -> Vec<&str> {
        let read = self.wanted.iter().filter(|(_, role)| !matches!(role, Role::File | Role::Position));
        let named = read.map(|(name, _)| name).chain(&self.beside);
        let places = named.flat_map(|name| self.table.places_of(name).unwrap_or_default());
        let tested = self.tests.iter().flat_map(|test| test.places(self.table));
        places.chain(tested).map(|place| self.table.fields()[place].name()).collect()
    }

    pub(crate) fn width(&self) -> usize {
        self.wanted.len()
    }

    fn with(mut self, name: &str, role: Role) -> Self {
        self.wanted.push((name.into(), role));
        self
    }

    /// What each column will hold. Where the first rows of a text file leave doubt, this reads on.
    ///
    /// # Errors
    /// If a column is missing, does not hold what its role needs, or is [ambiguous](Error::Ambiguous).
    pub fn kinds(&self) -> Result<Vec<Kind>, Error> {
        self.kinds_of(&self.wanted)
    }

    fn kinds_of(&self, columns: &[(String, Role)]) -> Result<Vec<Kind>, Error> {
        columns.iter().map(|(name, role)| self.kind(name, *role)).collect()
    }

    /// Reads batch by batch, in order, decoding on all threads. Memory does not grow with the size of the files.
    ///
    /// # Errors
    /// As [`Self::kinds`], for a share that does not exist, and for over 65,536 columns. A fault further into a file
    /// is an error among the batches.
    pub fn batches(&self) -> Result<Batches<'a>, Error> {
        let Share { index, count } = self.share;
        if index >= count {
            return Err(Error::Request(format!("there is no share {index} of {count}")));
        }
        if self.width() > MAX_COLUMNS {
            return Err(Error::Request(format!("at most {MAX_COLUMNS} columns can be read at once")));
        }
        let table = self.table;
        let kinds = self.kinds()?;
        table.question.derived.mark_as_read();
        let steps = Steps::new(table, &self.wanted, self.tests)?;
        let shared = Arc::new(ScanPlan { options: table.options.clone(), steps, kinds });
        let (stored, kinds) = match &shared.steps {
            Some(steps) => (&steps.read, self.kinds_of(&steps.read)?),
            None => (&self.wanted, shared.kinds.clone()),
        };
        let files = table.readers.len();
        let request = |(file, name)| self.request(file, name, stored, &kinds, self.plan_of(file, &shared)?);
        let requests = file_names(table).enumerate().map(request).collect::<Result<Vec<_>, _>>()?;
        let read = move |(file, request): (usize, Request)| -> Stream<'a> {
            let stream = table.readers[file].scan(&request);
            let stream = stream.unwrap_or_else(|error| Box::new(std::iter::once(Err(error))));
            Box::new(stream.map(move |batch| {
                let batch = request.finisher.finish(batch?)?;
                let place = [file as u64, batch.place[1], request.share.index as u64];
                let progress = (file as f64 + batch.progress) / files as f64;
                Ok(Batch { progress, place, is_finished: false, ..batch })
            }))
        };
        let expect = |(file, request): &(usize, Request)| table.readers[*file].expect_scan(request);
        let requests = looking_ahead(requests.into_iter().enumerate(), expect);
        if files == 1 || !table.readers.iter().all(|reader| is_small(&**reader, kinds.len())) {
            return Ok(Batches(Some(Box::new(requests.flat_map(read)))));
        }
        let each_file =
            in_parallel(requests, move |request| Ok(Batches(Some(read(request))).collect::<Vec<_>>()));
        Ok(Batches(Some(Box::new(each_file.flatten().flatten()))))
    }

    /// The `shared` plan, unless a file is of another time, which its expressions may depend on.
    fn plan_of(&self, file: usize, shared: &Arc<ScanPlan>) -> Result<Arc<ScanPlan>, Error> {
        let Table { units, readers, question, .. } = self.table;
        let has_own_ages = file > 0 && question.derived.has_ages();
        if shared.steps.is_none() || units.given_in(&*readers[file]) == units.given && !has_own_ages {
            return Ok(Arc::clone(shared));
        }
        let table = self.table.as_of_file(file)?;
        let tests = if self.tests.is_empty() { &[] } else { table.tests() };
        let steps = Steps::new(&table, &self.wanted, tests)?;
        Ok(Arc::new(ScanPlan { options: table.options.clone(), steps, kinds: shared.kinds.clone() }))
    }

    /// What one file's reader is asked for, so that it gives the `stored` columns as these `kinds`.
    fn request(
        &self,
        file: usize,
        file_name: String,
        stored: &[(String, Role)],
        kinds: &[Kind],
        scan: Arc<ScanPlan>,
    ) -> Result<Request, Error> {
        let table = self.table;
        let reader = &*table.readers[file];
        let mut plan = FilePlan { scan, file: file_name, outputs: Vec::new(), last_uses: Vec::new() };
        let mut columns = Vec::new();
        let mut places = HashMap::new();
        for ((name, role), &kind) in stored.iter().zip(kinds) {
            if *role == Role::File {
                plan.outputs.push(None);
                continue;
            }
            let column = self.position(file, name)?;
            let first = table.field(name)?;
            let own = &reader.fields()[column];
            let mut adjustment = Adjustment::new(table, first, reader, column)?;
            if *role == Role::Degrees {
                adjustment.prefer_degrees();
            }
            let asked = (column, adjustment.request(kind, own.kind));
            let place = *places.entry(asked).or_insert_with(|| {
                columns.push(asked);
                plan.last_uses.push(0);
                columns.len() - 1
            });
            plan.last_uses[place] = plan.outputs.len();
            let unchanged = (kind == own.kind && table.leaves_unchanged(first, own)).then_some(column);
            plan.outputs.push(Some(Output { name: name.clone(), place, kind, adjustment, unchanged }));
        }
        let mut beside = Vec::new();
        for name in &self.beside {
            for place in table.places_of(name)? {
                beside.push(table.position(file, table.fields()[place].name())?);
            }
        }
        Ok(Request {
            columns,
            beside,
            order: self.order,
            // Turned for each file, so that files of one piece do not all go to the first share.
            share: Share { index: (self.share.index + file) % self.share.count, ..self.share },
            within: self.within,
            period: self.period,
            types: self.types.clone(),
            region: self.region,
            finisher: PlannedRows::all(plan),
        })
    }

    /// Reads all the rows into memory.
    ///
    /// # Errors
    /// As [`Self::batches`], and at the first batch that cannot be read.
    pub fn read(&self) -> Result<Batch, Error> {
        let empty = Batch::new(self.kinds()?.into_iter().map(Column::empty).collect(), 0, 1.0);
        Ok(Batch::concatenate(
            std::iter::once(Ok(empty)).chain(self.batches()?).collect::<Result<Vec<_>, _>>()?,
        ))
    }

    fn position(&self, file: usize, name: &str) -> Result<usize, Error> {
        self.table.position(file, &self.table.field(name)?.name)
    }

    fn kind(&self, name: &str, role: Role) -> Result<Kind, Error> {
        match role {
            Role::File => return Ok(Kind::Text),
            Role::Position => return Ok(Kind::Integer),
            _ => {}
        }
        let needs_numbers = matches!(role, Role::Numbers | Role::Degrees);
        let field = match self.table.named(name)? {
            Named::Stored(_) if role == Role::Original => return Ok(Kind::Other),
            Named::Stored(place) => &self.table.fields()[place],
            Named::Computed(_) if role == Role::Text => return Ok(Kind::Text),
            Named::Computed(computed) if needs_numbers && computed.field.kind == Kind::Text => {
                return Err(Error::column(self.table.readers[0].path(), name, NEEDS_NUMBERS));
            }
            Named::Computed(computed) => return Ok(computed.field.kind),
        };
        let wanted = self.table.column_types.get(field.name());
        let mut agreed = None;
        for (file, reader) in self.table.readers.iter().enumerate() {
            let column = self.position(file, name)?;
            let refusal =
                |reason: &str| Err(Error::column(reader.path(), &reader.fields()[column].name, reason));
            let kind = match role {
                _ if reader.fields()[column].kind == Kind::Other => {
                    return refusal(
                        "holds lists, records or another type that cannot be drawn; save its parts as columns of their own",
                    );
                }
                Role::Text => Some(Kind::Text),

                _ if wanted.is_some() => Some(field.kind),
                _ => reader.settle(column, needs_numbers)?,
            };
            agreed = match (agreed, kind) {
                (_, Some(Kind::Text)) if needs_numbers => {
                    return refusal(NEEDS_NUMBERS);
                }
                (None, _) | (_, None) => agreed.or(kind),
                _ if agreed == kind => kind,
                (Some(Kind::Text), _) | (_, Some(Kind::Text)) => Some(Kind::Text),
                (Some(Kind::Time), _) => return refusal("holds numbers, where an earlier file holds times"),
                (_, Some(Kind::Time)) => return refusal("holds times, where an earlier file holds numbers"),
                _ => Some(Kind::F64),
            };
        }
        if agreed.is_some_and(Kind::is_number) && self.table.converts(name) {
            return Ok(if field.kind == Kind::F32 { Kind::F32 } else { Kind::F64 });
        }
        Ok(agreed.unwrap_or(Kind::F64))
    }
}

/// Whether so many columns of a file are about one piece, so that the threads do better to take a file each.
fn is_small(reader: &dyn Reader, columns: usize) -> bool {
    let bytes = match reader.rows() {
        Some(rows) => rows.saturating_mul(8 * columns as u64),
        None => reader.path().metadata().map_or(u64::MAX, |found| found.len().saturating_mul(4)),
    };
    bytes <= 2 * PIECE_BYTES as u64
}

/// What each file is called in its rows: its name, or its path if the names are not distinct.
fn file_names(table: &Table) -> impl Iterator<Item = String> {
    let names: HashSet<_> = table.paths().map(|path| path.file_name()).collect();
    let are_distinct = names.len() == table.readers.len();
    table.paths().map(move |path| {
        path.file_name().filter(|_| are_distinct).unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
    })
}

/// The batches of a [`Scan`]. It ends after an error.
pub struct Batches<'a>(Option<Stream<'a>>);

impl Iterator for Batches<'_> {
    type Item = Result<Batch, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let stream = self.0.as_mut()?;
        let mut next = stream.next();
        match &mut next {
            // A stream is sure of just those batches that it has decoded.
            Some(Ok(batch)) => batch.timing.ends_wave = stream.size_hint().0 == 0,
            _ => self.0 = None,
        }
        next
    }
}

impl fmt::Debug for Batches<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Batches").finish_non_exhaustive()
    }
}
