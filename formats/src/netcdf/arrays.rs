//! The arrays of other formats, such as Zarr, which are read by the same conventions.

use std::ops::Range;
use std::sync::Arc;

use super::NetCdf;
use super::stored::{Stored, VariableData};
use crate::attribute::Attributes;
use crate::hdf5::Element;
use crate::input::Input;
use crate::{Column, Error, Options};

/// Values as they are stored, before any scale or mask.
pub(crate) trait StoredArray: Send + Sync {
    /// The values in a box, which lies inside the array.
    fn read(&self, indices: &[Range<u64>]) -> Result<Column, Error>;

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

    #[cfg(feature = "zarr")]
    pub(crate) fn add_note(&mut self, text: &str) {
        self.notes.push(crate::Note::new(&self.input.name, text, None));
    }
}
