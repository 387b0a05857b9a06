//! Reading chosen columns of a table.

use std::fmt;

use crate::reader::{Reader, Request, Share, Stream};
use crate::{Batch, Bounds, Column, Error, Kind, Table, field};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    AsItIs,
    Numbers,
    Text,
    File,
}

/// Which columns to read, and as what. Only those are decoded. It can be run any number of times.
///
/// The rows of a grid are the cells of its columns' dimensions, over which a column that lacks one is repeated.
#[derive(Clone, Debug)]
#[must_use]
pub struct Scan<'a> {
    table: &'a Table,
    wanted: Vec<(String, Role)>,
    beside: Vec<String>,
    share: Share,
    within: Option<Bounds>,
    region: Option<Bounds>,
}

impl<'a> Scan<'a> {
    pub(crate) fn new(table: &'a Table) -> Self {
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

    fn with(mut self, name: &str, role: Role) -> Self {
        self.wanted.push((name.into(), role));
        self
    }

    /// What each column will hold. Where the first rows of a text file leave doubt, this reads on.
    pub fn kinds(&self) -> Result<Vec<Kind>, Error> {
        self.wanted.iter().map(|(name, role)| self.kind(name, *role)).collect()
    }

    /// Reads batch by batch, in order, decoding on all threads. Memory does not grow with the size of the files.
    pub fn batches(&self) -> Result<Batches<'a>, Error> {
        let (kinds, files, Share { index, count }) = (self.kinds()?, self.table.readers.len(), self.share);
        if index >= count {
            return Err(Error::Request(format!("there is no share {index} of {count}")));
        }
        let (mut plans, names) = (
            Vec::new(),
            std::collections::HashSet::<_>::from_iter(self.table.paths().map(|path| path.file_name())),
        );
        let distinct = names.len() == files;
        for (file, reader) in self.table.readers.iter().enumerate() {
            // Turned for each file, so that files of one piece do not all go to the first share.
            let mut request = Request {
                columns: Vec::new(),
                beside: self
                    .beside
                    .iter()
                    .map(|name| self.position(&**reader, name))
                    .collect::<Result<_, _>>()?,
                share: Share { index: (index + file) % count, count },
                within: self.within,
                region: self.region,
            };
            let mut places = Vec::new();
            for ((name, role), &kind) in self.wanted.iter().zip(&kinds) {
                if *role == Role::File {
                    places.push(FILE);
                    continue;
                }
                let column = (self.position(&**reader, name)?, kind);
                places.push(request.columns.iter().position(|&other| other == column).unwrap_or_else(|| {
                    request.columns.push(column);
                    request.columns.len() - 1
                }));
            }
            plans.push((file, reader, request, places, kinds.clone()));
        }
        let stream = plans.into_iter().flat_map(move |(file, reader, request, places, kinds)| {
            let stream = reader.scan(&request).unwrap_or_else(|error| Box::new(std::iter::once(Err(error))));
            let name = reader
                .path()
                .file_name()
                .filter(|_| distinct)
                .unwrap_or(reader.path().as_os_str())
                .to_string_lossy();
            stream.map(move |batch| {
                let batch = arranged(batch?, &places, &kinds, &name);
                Ok(Batch { progress: (file as f64 + batch.progress) / files as f64, ..batch })
            })
        });
        Ok(Batches(Some(Box::new(stream))))
    }

    /// Reads all the rows into memory.
    pub fn read(&self) -> Result<Batch, Error> {
        let empty = Batch::new(self.kinds()?.into_iter().map(Column::empty).collect(), 0, 1.0);
        Ok(Batch::concatenate(
            std::iter::once(Ok(empty)).chain(self.batches()?).collect::<Result<Vec<_>, _>>()?,
        ))
    }

    fn position(&self, reader: &dyn Reader, name: &str) -> Result<usize, Error> {
        field::find(reader.fields(), &self.table.field(name)?.name, reader.path())
    }

    fn kind(&self, name: &str, role: Role) -> Result<Kind, Error> {
        if role == Role::File {
            return Ok(Kind::Text);
        }
        let mut agreed = None;
        for reader in &self.table.readers {
            let column = self.position(&**reader, name)?;
            let refusal =
                |reason: &str| Err(Error::column(reader.path(), &reader.fields()[column].name, reason));
            let kind = match role {
                _ if reader.fields()[column].kind == Kind::Other => {
                    return refusal("is of a type that cannot be read");
                }
                Role::Text => Some(Kind::Text),
                _ => reader.settle(column, role == Role::Numbers)?,
            };
            agreed = match (agreed, kind) {
                (_, Some(Kind::Text)) if role == Role::Numbers => {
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

/// The place of the column that no reader has.
const FILE: usize = usize::MAX;

/// The reader's distinct columns, as the caller listed them.
fn arranged(mut batch: Batch, places: &[usize], kinds: &[Kind], file: &str) -> Batch {
    let mut distinct = std::mem::take(&mut batch.columns);
    for (at, (&place, &kind)) in places.iter().zip(kinds).enumerate() {
        let column = match places[at + 1..].contains(&place) {
            _ if place == FILE => Column::Text(crate::Text::constant(file, batch.rows)),
            true => distinct[place].clone(),
            false => std::mem::replace(&mut distinct[place], Column::empty(kind)),
        };
        batch.columns.push(if kind == Kind::Text { column.into_text() } else { column });
    }
    batch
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
