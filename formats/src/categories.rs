use std::collections::HashMap;

use crate::{Error, Text};

/// The distinct values of a text column, counted over any number of batches.
///
/// Their order does not depend on the order of the batches, so separate readers agree on one dictionary.
#[derive(Clone, Debug, Default)]
pub struct Categories {
    counts: HashMap<String, u64>,
}

impl Categories {
    /// The most distinct values that can be counted.
    pub const LIMIT: usize = 1_000_000;

    /// No categories.
    pub fn new() -> Self {
        Self::default()
    }

    /// Counts the rows of a batch.
    pub fn add(&mut self, text: &Text) -> Result<(), Error> {
        let mut counts = vec![0; text.names().len()];
        text.codes()
            .iter()
            .filter(|&&code| code != Text::MISSING)
            .for_each(|&code| counts[code as usize] += 1);
        text.names().iter().zip(counts).try_for_each(|(name, rows)| self.add_rows(name, rows))
    }

    /// Counts `rows` rows of one category, such as another reader has found.
    pub fn add_rows(&mut self, name: &str, rows: u64) -> Result<(), Error> {
        if let Some(count) = self.counts.get_mut(name) {
            *count += rows;
        } else if self.counts.len() == Self::LIMIT {
            return Err(Error::Categories(Self::LIMIT));
        } else if rows > 0 {
            self.counts.insert(name.into(), rows);
        }
        Ok(())
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.counts.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.counts.is_empty()
    }

    /// Each category with its rows, the commonest first and ties by name.
    pub fn ranked(&self) -> Vec<(&str, u64)> {
        let mut ranked: Vec<_> = self.counts.iter().map(|(name, &rows)| (name.as_str(), rows)).collect();
        ranked.sort_unstable_by_key(|&(name, rows)| (std::cmp::Reverse(rows), name));
        ranked
    }
}
