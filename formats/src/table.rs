use std::collections::HashSet;
use std::fmt;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::reader::Reader;
use crate::{Bounds, Error, Field, Note, Options, Scan, Snapshot, Store, Stored, detect, field};

/// One or more files of rows, of any format, as one table. Opening reads little more than the headers.
pub struct Table {
    pub(crate) readers: Vec<Box<dyn Reader>>,
}

impl Table {
    /// Opens one file, detecting everything about it. [`Options`] opens several, or overrides what is detected.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Options::new().open([path])
    }

    pub(crate) fn new(paths: Vec<PathBuf>, options: &Options) -> Result<Self, Error> {
        if paths.is_empty() {
            return Err(Error::Request("a table needs at least one file".into()));
        }
        let readers: Vec<_> = paths.par_iter().map(|path| detect::open(path, options)).collect();
        let (mut readers, mut sets) = (readers.into_iter().collect::<Result<Vec<_>, _>>()?, HashSet::new());
        readers.retain(|reader| {
            reader.set().is_none_or(|first| sets.insert(first.canonicalize().unwrap_or(first.into())))
        });
        match readers.iter().find(|reader| !options.slices.is_empty() && reader.format() != "netcdf") {
            Some(reader) => {
                Err(Error::unsupported(reader.path(), "it is not a grid, so it has no dimension to slice"))
            }
            None => Ok(Self { readers }),
        }
    }

    /// The format of the first file, such as `csv` or `parquet`.
    pub fn format(&self) -> &str {
        self.readers[0].format()
    }

    /// The columns of the first file.
    pub fn fields(&self) -> &[Field] {
        self.readers[0].fields()
    }

    /// The column of this name. Failing that, the only one that differs just in case, spaces or underscores;
    /// and failing that, for a number, the column at that position from 0.
    pub fn field(&self, name: &str) -> Result<&Field, Error> {
        Ok(&self.fields()[field::find(self.fields(), name, self.readers[0].path())?])
    }

    /// The dimensions that these variables of the first file have together, in the order of its rows.
    ///
    /// With no names it is the main grid, which holds the most values. A plain table has no dimensions.
    pub fn grid(&self, names: &[&str]) -> Result<Vec<(String, u64)>, Error> {
        let (fields, path) = (self.fields(), self.readers[0].path());
        field::grid_of(
            fields,
            &names.iter().map(|name| field::find(fields, name, path)).collect::<Result<Vec<_>, _>>()?,
            path,
        )
    }

    /// The readable fields that fit that [grid](Self::grid). In a plain table they all do.
    pub fn fields_beside(&self, names: &[&str]) -> Result<Vec<&Field>, Error> {
        self.grid(names).map(|grid| self.fields().iter().filter(|field| field.fits(&grid)).collect())
    }

    /// A column as it is packed, with the names of its codes if it is text, if the table is one packed `.myria` file.
    pub fn stored(&self, name: &str) -> Result<Option<(Stored, Vec<String>)>, Error> {
        let column = field::find(self.fields(), name, self.readers[0].path())?;
        if self.readers.len() == 1 { self.readers[0].stored(column) } else { Ok(None) }
    }

    /// The files, with one for each set of parts.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.readers.iter().map(|reader| reader.path())
    }

    /// The rows, if the files state them. For a grid, the cells of the main one.
    pub fn rows(&self) -> Option<u64> {
        self.readers.iter().map(|reader| reader.rows()).sum()
    }

    /// What the first file says of its simulation, if it holds particles.
    pub fn snapshot(&self) -> Option<&Snapshot> {
        self.readers[0].snapshot()
    }

    /// The bounds and the rows of each block whose place the files state, as GenericIO, SWIFT and `.myria` do.
    pub fn blocks(&self) -> Vec<(Bounds, u64)> {
        self.readers.iter().flat_map(|reader| reader.blocks()).collect()
    }

    /// The mapped file, if the table is one `.myria` file.
    pub fn store(&self) -> Option<&Store> {
        self.readers[0].store().filter(|_| self.readers.len() == 1)
    }

    /// What has been assumed about the files so far.
    pub fn notes(&self) -> Vec<Note> {
        self.readers.iter().flat_map(|reader| reader.notes()).collect()
    }

    /// Starts a reading of no columns.
    pub fn scan(&self) -> Scan<'_> {
        Scan::new(self)
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let paths: Vec<&Path> = self.paths().collect();
        out.debug_struct("Table").field("paths", &paths).field("fields", &self.fields()).finish()
    }
}
