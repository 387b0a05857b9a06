//! A grid whose values are worked out when they are asked for.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::reader::{Reader, Request, Stream};
use crate::{Column, Error, Field, Options, Table, field};

/// Variables along dimensions, whose values need no decoding. It is shared with the engine, and is no stable interface.
pub trait GridProvider: Send + Sync {
    /// What each is.
    fn fields(&self) -> &[Field];

    /// The values in a box of the variable at this place among them, in row order.
    ///
    /// # Errors
    /// If what they are made from cannot be read.
    fn read(&self, column: usize, indices: &[Range<u64>]) -> Result<Column, Error>;
}

struct Provided {
    provider: Box<dyn GridProvider>,
    path: PathBuf,
}

impl Table {
    /// The table of a provider. Its messages name `path`.
    ///
    /// # Errors
    /// None so far.
    #[doc(hidden)]
    pub fn from_grid_provider(provider: impl GridProvider + 'static, path: &Path) -> Result<Self, Error> {
        Self::of(
            vec![Box::new(Provided { provider: Box::new(provider), path: path.into() })],
            &Options::new(),
        )
    }
}

impl Field {
    /// The same field, along these dimensions.
    #[doc(hidden)]
    #[must_use]
    pub fn with_dimensions(self, dimensions: Vec<(String, u64)>) -> Self {
        Self { dimensions, ..self }
    }

    /// Its attributes that are text, to change.
    #[doc(hidden)]
    pub fn attributes_mut(&mut self) -> &mut BTreeMap<String, String> {
        &mut self.attributes
    }
}

impl Reader for Provided {
    fn path(&self) -> &Path {
        &self.path
    }

    fn format(&self) -> &'static str {
        "grid"
    }

    fn fields(&self) -> &[Field] {
        self.provider.fields()
    }

    fn rows(&self) -> Option<u64> {
        Some(field::main_grid(self.fields()).iter().map(|dimension| dimension.1).product())
    }

    fn is_grid(&self) -> bool {
        true
    }

    fn read_box(&self, column: usize, indices: &[Range<u64>]) -> Result<Column, Error> {
        self.provider.read(column, indices)
    }

    fn read_piece(
        &self,
        column: usize,
        grid: &[(String, u64)],
        indices: &[Range<u64>],
    ) -> Result<Column, Error> {
        let field = &self.fields()[column];
        if field.dimensions != grid {
            return Err(Error::column(
                &self.path,
                &field.name,
                "cannot be repeated along other dimensions here",
            ));
        }
        self.provider.read(column, indices)
    }

    fn scan(&self, _: &Request) -> Result<Stream<'_>, Error> {
        Err(Error::unsupported(&self.path, "a computed grid is read in boxes, and has no rows"))
    }
}
