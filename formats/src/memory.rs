//! Tables that are not files.

use std::ops::Range;
use std::path::Path;

use crate::reader::{Reader, Request, Stream, in_parallel, pieces};
use crate::{Batch, Column, Error, Field};

/// Columns of one length that are in memory, for [`Table::from_provider`](crate::Table::from_provider).
pub trait Provider: Send + Sync {
    /// The name and the kind of each column.
    fn fields(&self) -> &[Field];

    /// The number of rows.
    fn rows(&self) -> u64;

    /// Some rows of the column at this place among the fields. It is called from several threads at once.
    fn read(&self, column: usize, rows: Range<usize>) -> Column;
}

pub(crate) struct Memory(pub(crate) Box<dyn Provider>);

impl Reader for Memory {
    fn path(&self) -> &Path {
        Path::new("the data")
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

    fn scan(&self, request: &Request) -> Result<Stream<'_>, Error> {
        let columns = request.columns.clone();
        Ok(in_parallel(pieces(request.share.of(self.0.rows()), 16), move |(rows, progress)| {
            let rows = rows.start as usize..rows.end as usize;
            let read = |&(column, _): &(usize, _)| match self.0.read(column, rows.clone()) {
                values if values.len() == rows.len() => Ok(values),
                _ => Err(Error::column(
                    self.path(),
                    &self.fields()[column].name,
                    "has fewer rows than the others",
                )),
            };
            Ok(Batch::new(columns.iter().map(read).collect::<Result<_, _>>()?, rows.len(), progress))
        }))
    }
}
