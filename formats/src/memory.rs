//! Tables that are not files.

use std::ops::Range;
use std::path::Path;

use crate::reader::{Reader, Request, Stream, pieces};
use crate::{Batch, Column, Error, Field, Snapshot, Values};

/// Columns of one length that are in memory, for [`Table::from_provider`](crate::Table::from_provider).
///
/// ```
/// use std::ops::Range;
///
/// use myria_formats::{Column, Field, Kind, Options, Provider, Table};
///
/// struct Squares([Field; 1]);
///
/// impl Provider for Squares {
///     fn fields(&self) -> &[Field] {
///         &self.0
///     }
///
///     fn rows(&self) -> u64 {
///         4
///     }
///
///     fn read(&self, _column: usize, rows: Range<usize>) -> Result<Column, String> {
///         Ok(Column::Integer(rows.map(|row| (row * row) as i64).collect()))
///     }
/// }
///
/// let table = Table::from_provider(Squares([Field::new("square", Kind::Integer)]), &Options::new())?;
/// assert_eq!(table.scan().column("square").read()?.columns(), [Column::Integer(vec![0, 1, 4, 9])]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Provider: Send + Sync {
    /// The name and the kind of each column.
    fn fields(&self) -> &[Field];

    /// The number of rows.
    fn rows(&self) -> u64;

    /// Some rows of the column at this place among the fields. It is called from several threads at once.
    ///
    /// # Errors
    /// The reason, if they cannot be had.
    fn read(&self, column: usize, rows: Range<usize>) -> Result<Column, String>;

    /// A whole column where it lies, if it is a slice of numbers. Some work then copies nothing.
    fn lend(&self, _column: usize) -> Option<Values<'_>> {
        None
    }

    /// What is known of the simulation, if the rows are its particles.
    #[doc(hidden)]
    fn snapshot(&self) -> Option<Snapshot> {
        // Another language says so in an attribute, with the keys of a `.myria` file's index.
        let text = self.fields().iter().find_map(|field| field.attribute("myria_snapshot"))?;
        crate::store::json::snapshot(&serde_json::from_str(text).ok()?)
    }
}

pub(crate) struct Memory(Box<dyn Provider>, Option<Snapshot>);

impl Memory {
    pub(crate) fn new(provider: impl Provider + 'static) -> Self {
        let snapshot = provider.snapshot();
        Self(Box::new(provider), snapshot)
    }
}

impl Reader for Memory {
    fn path(&self) -> &Path {
        Path::new(crate::input::IN_MEMORY)
    }

    fn format(&self) -> &'static str {
        "memory"
    }

    fn fields(&self) -> &[Field] {
        self.0.fields()
    }

    fn rows(&self) -> Option<u64> {
        Some(self.0.rows())
    }

    fn snapshot(&self) -> Option<&Snapshot> {
        self.1.as_ref()
    }

    fn lend(&self, column: usize) -> Option<Vec<Values<'_>>> {
        self.0.lend(column).filter(|values| values.len() as u64 == self.0.rows()).map(|values| vec![values])
    }

    fn scan(&self, request: &Request) -> Result<Stream<'_>, Error> {
        let columns = request.columns.clone();
        Ok(request.in_parallel(pieces(request.share.of(self.0.rows()), 16), move |(rows, progress)| {
            let rows = rows.start as usize..rows.end as usize;
            let read = |&(column, _): &(usize, _)| {
                let refusal = |reason: &str| Error::column(self.path(), &self.fields()[column].name, reason);
                match self.0.read(column, rows.clone()) {
                    Ok(values) if values.len() == rows.len() => Ok(values),
                    Ok(_) => Err(refusal("has fewer rows than the others")),
                    Err(reason) => Err(refusal(&format!("cannot be read: {reason}"))),
                }
            };
            Ok(Batch::new(columns.iter().map(read).collect::<Result<_, _>>()?, rows.len(), progress))
        }))
    }
}
