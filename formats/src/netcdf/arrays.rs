//! The arrays of other formats, such as Zarr, which are read by the same conventions.

use std::ops::Range;
use std::sync::Arc;

use super::stored::{Stored, VariableData};
use super::{Along, NetCdf};
use crate::attribute::Attributes;
use crate::hdf5::Element;
use crate::input::Input;
use crate::{Column, Error, Options};

/// Values as they are stored, before any scale or mask.
pub(crate) trait StoredArray: Send + Sync {
    /// The values in a box, which lies inside the array.
    fn read(&self, indices: &[Range<u64>]) -> Result<Column, Error>;

    /// Says that these boxes are about to be read, in this order. Only the arrays of a remote file are told.
    fn expect(&self, _boxes: Vec<Vec<Range<u64>>>) {}

    /// The shape of what is best read together, if anything is.
    fn tile(&self) -> Option<Vec<u64>> {
        None
    }

    /// Why it cannot be read, if it cannot.
    fn refusal(&self) -> Option<&str> {
        None
    }
}

pub(crate) struct NamedArray {
    pub(crate) name: String,
    pub(crate) dimensions: Vec<(String, u64)>,
    pub(crate) element: Element,
    pub(crate) attributes: Attributes,
    pub(crate) values: Arc<dyn StoredArray>,
}

impl NetCdf {
    pub(crate) fn of_arrays(
        format: &'static str,
        arrays: Vec<NamedArray>,
        input: Input,
        options: &Options,
    ) -> Result<Self, Error> {
        let stored = |array: NamedArray| Stored {
            name: array.name,
            dimensions: array.dimensions,
            element: array.element,
            attributes: array.attributes,
            has_default_fill: false,
            source: VariableData::Array(array.values),
        };
        Ok(Self { format, ..Self::new(arrays.into_iter().map(stored).collect(), input, options)? })
    }

    /// Tells the array behind a variable which of its values a box of `grid` needs.
    pub(super) fn expect(&self, column: usize, grid: &[(String, u64)], slab: &[Range<u64>]) {
        let variable = &self.variables[column];
        let Some(Stored { source: VariableData::Array(array), .. }) = &variable.stored else { return };
        let own = |(dimension, along): (&(String, u64), &Along)| {
            let wanted = &slab[grid.iter().position(|other| other == dimension)?];
            Some(along.start + wanted.start..along.start + wanted.end)
        };
        let indices: Option<Vec<_>> =
            self.fields[column].dimensions.iter().zip(&variable.axes).map(own).collect();
        if let Some(indices) = indices.filter(|_| self.input.remote().is_some()) {
            array.expect(variable.stored_boxes(indices));
        }
    }

    #[cfg(feature = "zarr")]
    pub(crate) fn add_note(&mut self, text: &str) {
        self.notes.push(crate::Note::new(&self.input.name, text, None));
    }
}
