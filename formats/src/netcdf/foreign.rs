//! Variables that another library holds.

use std::ops::Range;
use std::sync::Arc;

use super::NetCdf;
use super::stored::{Stored, VariableData};
use super::valid::{ANY, Limits};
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
    /// The attributes that are numbers, such as `_FillValue`. Their types matter to the conventions.
    pub numbers: Vec<(String, Column)>,
    /// The bytes of each integer where it is stored, though all are read as 64 bits.
    pub integer_bytes: usize,
    /// Whether those have no sign.
    pub is_unsigned: bool,
    /// Whether NetCDF's default fill values mean missing.
    pub has_default_fill: bool,
}

impl Variable {
    fn element(&self) -> Element {
        match self.field.kind {
            Kind::F32 => Element::Number(Class::Float, 4),
            Kind::F64 => Element::Number(Class::Float, 8),
            Kind::Integer if self.is_unsigned => Element::Number(Class::Unsigned, self.integer_bytes),
            Kind::Integer => Element::Number(Class::Signed, self.integer_bytes),
            Kind::Text => Element::Text,
            _ => Element::Other,
        }
    }

    fn attributes(&self) -> Attributes {
        let texts =
            self.field.attributes.iter().map(|(name, text)| (name.clone(), Attribute::Text(text.clone())));
        let numbers =
            self.numbers.iter().map(|(name, numbers)| (name.clone(), Attribute::Numbers(numbers.clone())));
        Attributes(texts.chain(numbers).collect())
    }

    /// The least and the greatest valid value of this stored variable, once another library has unpacked it.
    pub fn unpacked_limits(&self) -> [f64; 2] {
        let Element::Number(class, size) = self.element() else { return ANY };
        let attributes = self.attributes();
        let scale = attributes.number("scale_factor").unwrap_or(1.0);
        let offset = attributes.number("add_offset").unwrap_or(0.0);
        let limits = Limits::of(&attributes, class, size, scale, offset);
        // The other library has not guessed that the numbers are unsigned, so the limits are not those of its values.
        if limits.unsigned_bits.is_some() && !attributes.has("_Unsigned") {
            return ANY;
        }
        let [low, high] = limits.ends;
        let [one, other] = match class {
            _ if limits.are_unpacked => return limits.ends,
            Class::Float if scale == 1.0 && offset == 0.0 => return limits.ends,
            Class::Float => [low, high],
            // Half a step further out, no rounding can put a valid number beyond them.
            _ => [low.ceil() - 0.5, high.floor() + 0.5],
        }
        .map(|end| end * scale + offset);
        let rounding = |end: f64| {
            if class == Class::Float { f64::from(f32::EPSILON) * (end.abs() + offset.abs()) } else { 0.0 }
        };
        let [least, most] = [one.min(other), one.max(other)];
        [least - rounding(least), most + rounding(most)]
    }
}

impl NetCdf {
    pub(crate) fn foreign(grid: &Arc<dyn Grid>, input: Input, options: &Options) -> Result<Self, Error> {
        let stored = |(place, variable): (usize, Variable)| Stored {
            element: variable.element(),
            attributes: variable.attributes(),
            name: variable.field.name,
            dimensions: variable.field.dimensions,
            has_default_fill: variable.has_default_fill,
            source: VariableData::Foreign(Arc::clone(grid), place),
        };
        Self::new(grid.variables().into_iter().enumerate().map(stored).collect(), input, options)
    }
}
