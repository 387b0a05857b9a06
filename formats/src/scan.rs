//! Reading chosen columns of a table.

use std::collections::{HashMap, HashSet};
use std::fmt;

use crate::adjust::Adjustment;
use crate::field::MAX_COLUMNS;
use crate::reader::{PIECE_BYTES, Reader, Request, Share, Stream, in_parallel};
use crate::{Batch, Bounds, Column, Error, Kind, Options, Table};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    AsItIs,
    Numbers,
    /// Numbers, which are turned into degrees if they are in radians.
    Degrees,
    Text,
    /// Just as the file has it, for an export.
    Original,
    File,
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
    share: Share,
    within: Option<Bounds>,
    region: Option<Bounds>,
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
            share: Share::WHOLE,
            within: None,
            region: None,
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

    /// Makes the [share](Self::share) of the [blocks](Table::blocks) those whose centres are in `region`, without its
    /// high faces. Shares with regions that fill space hold every row once, even a row that has left its block.
    pub fn region(self, region: Bounds) -> Self {
        Self { region: Some(region), ..self }
    }

    pub(crate) fn original(self, name: &str) -> Self {
        self.with(name, Role::Original)
    }

    /// The names of the table's columns that it reads or lies beside.
    #[doc(hidden)]
    pub fn names(&self) -> Vec<&str> {
        let read = self.wanted.iter().filter(|(_, role)| *role != Role::File).map(|(name, _)| name);
        read.chain(&self.beside).map(String::as_str).collect()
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
        self.wanted.iter().map(|(name, role)| self.kind(name, *role)).collect()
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
        let files = table.readers.len();
        let distinct_names =
            table.paths().map(|path| path.file_name()).collect::<HashSet<_>>().len() == files;
        let plans = (0..files).map(|file| self.plan(file, &kinds)).collect::<Result<Vec<_>, _>>()?;
        let read = move |(file, plan): (usize, FilePlan)| -> Stream<'a> {
            let reader = &table.readers[file];
            let stream =
                reader.scan(&plan.request).unwrap_or_else(|error| Box::new(std::iter::once(Err(error))));
            let path = reader.path();
            let name =
                path.file_name().filter(|_| distinct_names).unwrap_or(path.as_os_str()).to_string_lossy();
            Box::new(stream.map(move |batch| {
                let batch = plan.arranged(batch?, &name, &table.options);
                let place = [file as u64, batch.place[1], plan.request.share.index as u64];
                Ok(Batch { progress: (file as f64 + batch.progress) / files as f64, place, ..batch })
            }))
        };
        let plans = plans.into_iter().enumerate();
        if files == 1 || !table.readers.iter().all(|reader| is_small(&**reader, kinds.len())) {
            return Ok(Batches(Some(Box::new(plans.flat_map(read)))));
        }
        let each_file = in_parallel(plans, move |plan| Ok(Batches(Some(read(plan))).collect::<Vec<_>>()));
        Ok(Batches(Some(Box::new(each_file.flatten().flatten()))))
    }

    fn plan(&self, file: usize, kinds: &[Kind]) -> Result<FilePlan, Error> {
        let reader = &*self.table.readers[file];
        let mut request = Request {
            columns: Vec::new(),
            beside: self.beside.iter().map(|name| self.position(file, name)).collect::<Result<_, _>>()?,
            // Turned for each file, so that files of one piece do not all go to the first share.
            share: Share { index: (self.share.index + file) % self.share.count, ..self.share },
            within: self.within,
            region: self.region,
        };
        let mut places = HashMap::new();
        let mut outputs = Vec::new();
        let mut last_uses = Vec::new();
        for ((name, role), &kind) in self.wanted.iter().zip(kinds) {
            if *role == Role::File {
                outputs.push(None);
                continue;
            }
            let column = self.position(file, name)?;
            let mut adjustment = Adjustment::new(self.table, self.table.field(name)?, reader, column)?;
            if *role == Role::Degrees && reader.fields()[column].is_in_radians() {
                adjustment.turn_into_degrees();
            }
            let asked = (column, adjustment.request(kind, reader.fields()[column].kind));
            let place = *places.entry(asked).or_insert_with(|| {
                request.columns.push(asked);
                last_uses.push(0);
                request.columns.len() - 1
            });
            last_uses[place] = outputs.len();
            outputs.push(Some(Output { name: name.clone(), place, kind, adjustment }));
        }
        Ok(FilePlan { request, outputs, last_uses })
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
            Role::Original => return Ok(Kind::Other),
            _ => {}
        }
        let field = self.table.field(name)?;
        let wanted = self.table.column_types.get(field.name());
        let needs_numbers = matches!(role, Role::Numbers | Role::Degrees);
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
                    return refusal("holds text, where numbers or times are needed");
                }
                (None, _) | (_, None) => agreed.or(kind),
                _ if agreed == kind => kind,
                (Some(Kind::Text), _) | (_, Some(Kind::Text)) => Some(Kind::Text),
                (Some(Kind::Time), _) => return refusal("holds numbers, where an earlier file holds times"),
                (_, Some(Kind::Time)) => return refusal("holds times, where an earlier file holds numbers"),
                _ => Some(Kind::F64),
            };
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

/// How one file is read.
struct FilePlan {
    request: Request,
    /// For each column of the scan. `None` is the file's name.
    outputs: Vec<Option<Output>>,
    /// For each column of the request, the last output that needs it.
    last_uses: Vec<usize>,
}

struct Output {
    name: String,
    /// Among the columns of the request.
    place: usize,
    kind: Kind,
    adjustment: Adjustment,
}

impl FilePlan {
    /// The reader's distinct columns, as the caller listed them.
    fn arranged(&self, mut batch: Batch, file: &str, options: &Options) -> Batch {
        let mut distinct = std::mem::take(&mut batch.columns);
        for (at, output) in self.outputs.iter().enumerate() {
            let Some(Output { name, place, kind, adjustment }) = output else {
                batch.columns.push(Column::Text(crate::Text::constant(file, batch.rows)));
                continue;
            };
            let mut column = match self.last_uses[*place] == at {
                true => std::mem::replace(&mut distinct[*place], Column::empty(*kind)),
                false => distinct[*place].clone(),
            };
            if *kind != Kind::Other {
                let lost;
                (column, lost) = adjustment.apply(column, options);
                batch.flaws.extend(lost.map(|lost| lost.flaw(name, file)));
            }
            batch.columns.push(if *kind == Kind::Text { column.into_text() } else { column });
        }
        batch
    }
}

/// The batches of a [`Scan`]. It ends after an error.
pub struct Batches<'a>(Option<Stream<'a>>);

impl Iterator for Batches<'_> {
    type Item = Result<Batch, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = self.0.as_mut()?.next();
        if !matches!(next, Some(Ok(_))) {
            self.0 = None;
        }
        next
    }
}

impl fmt::Debug for Batches<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Batches").finish_non_exhaustive()
    }
}
