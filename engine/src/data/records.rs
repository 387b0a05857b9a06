//! Tables that a job makes.

use std::path::Path;

use myria_formats::{Column, write_table};

use crate::spec::error::{Error, Result};

/// A table in memory, such as a halo catalogue or a list of anomalies.
///
/// ```
/// # use myria_engine::{Context, Dataset, HalosSpec};
/// # let (x, zero) = ([0.0, 0.1, 5.0, 5.1, 9.0], [0.0; 5]);
/// # let data = Dataset::from_columns([("x", &x), ("y", &zero), ("z", &zero)])?;
/// # let mut spec = HalosSpec::default();
/// # spec.link_length = Some(0.5);
/// # spec.min = Some(2);
/// # let halos = Context::default().halos(&data, &spec)?;
/// let catalogue: &myria_engine::Records = halos.catalogue();
/// let particles = catalogue.column("particles").unwrap().values();
/// assert_eq!([particles.get(0), particles.get(1)], [2.0, 2.0]);
/// # Ok::<(), myria_engine::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Records {
    names: Vec<String>,
    columns: Vec<Column>,
}

impl Records {
    pub(crate) fn with(mut self, name: &str, column: Column) -> Self {
        self.names.push(name.into());
        self.columns.push(column);
        self
    }

    /// The names of its columns.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Its columns, which are all of one length.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The column of this name.
    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.get(self.names.iter().position(|other| other == name)?)
    }

    /// Saves it as `.csv`, `.tsv` or `.parquet`. The file appears whole or not at all.
    ///
    /// # Errors
    /// If the name has another ending, or the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_table::<Error>(path, &self.names, [Ok(self.columns.clone())])
    }
}
