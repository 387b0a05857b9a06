//! Variables that another library holds.

use std::ops::Range;
use std::sync::Arc;

use super::NetCdf;
use super::stored::{Source, Stored};
use crate::attribute::{Attribute, Attributes};
use crate::binary::Class;
use crate::hdf5::Element;
use crate::input::Input;
use crate::{Column, Error, Field, Kind, Options};

/// Arrays with named dimensions.
pub trait Grid: Send + Sync {
    /// What each is.
    fn variables(&self) -> Vec<Variable>;

    /// The values in a box of the variable at this place among them, or why they cannot be had.
    ///
    /// # Errors
    /// Whatever the array's owner reports, in words.
    fn read(&self, variable: usize, indices: &[Range<u64>]) -> Result<Column, String>;
}

/// One array of a grid.
#[derive(Debug)]
pub struct Variable {
    /// Times are numbers with a unit such as `days since 2000-01-01`.
    pub field: Field,
    /// The attributes that are numbers, such as `_FillValue`.
    pub numbers: Vec<(String, Vec<f64>)>,
}

impl NetCdf {
    pub(crate) fn foreign(grid: &Arc<dyn Grid>, input: Input, options: &Options) -> Result<Self, Error> {
        let stored = |(place, Variable { field, numbers }): (usize, Variable)| {
            let texts = field.attributes.into_iter().map(|(name, text)| (name, Attribute::Text(text)));
            let numbers =
                numbers.into_iter().map(|(name, numbers)| (name, Attribute::Numbers(Column::F64(numbers))));
            Stored {
                name: field.name,
                dimensions: field.dimensions,
                element: match field.kind {
                    Kind::F32 => Element::Number(Class::Float, 4),
                    Kind::F64 => Element::Number(Class::Float, 8),
                    Kind::Integer => Element::Number(Class::Signed, 8),
                    Kind::Text => Element::Text,
                    _ => Element::Other,
                },
                attributes: Attributes(texts.chain(numbers).collect()),
                has_default_fill: false,
                source: Source::Foreign(Arc::clone(grid), place),
            }
        };
        Self::new(grid.variables().into_iter().enumerate().map(stored).collect(), input, options)
    }
}
