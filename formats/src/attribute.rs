//! The attributes of HDF5 and NetCDF.

use std::collections::BTreeMap;

use crate::Column;

#[derive(Clone, Debug)]
pub(crate) enum Attribute {
    Text(String),
    Numbers(Column),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Attributes(pub(crate) BTreeMap<String, Attribute>);

impl Attributes {
    pub(crate) fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub(crate) fn text(&self, name: &str) -> Option<&str> {
        match self.0.get(name)? {
            Attribute::Text(text) => {
                Some(text.trim_matches(|letter: char| letter == '\0' || letter.is_whitespace()))
            }
            Attribute::Numbers(_) => None,
        }
    }

    pub(crate) fn column(&self, name: &str) -> Option<&Column> {
        match self.0.get(name)? {
            Attribute::Numbers(column) => Some(column),
            Attribute::Text(_) => None,
        }
    }

    /// Its numbers, or the one that its text spells, or none.
    pub(crate) fn numbers(&self, name: &str) -> Vec<f64> {
        match self.column(name) {
            Some(column) => column.reals().collect(),
            None => self.text(name).and_then(|text| text.parse().ok()).into_iter().collect(),
        }
    }

    pub(crate) fn number(&self, name: &str) -> Option<f64> {
        self.numbers(name).first().copied()
    }
}
