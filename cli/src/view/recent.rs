//! The few things that were used last.

use crate::error::Result;

pub(crate) struct Recent<T>(Vec<(String, T)>);

impl<T> Default for Recent<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Recent<T> {
    /// What is kept under `key`, or else what `make` gives, for which all but the latest `most - 1` make room first.
    pub(crate) fn get(
        &mut self,
        key: String,
        most: usize,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<&mut T> {
        let entry = match self.0.iter().position(|entry| entry.0 == key) {
            Some(at) => self.0.remove(at),
            None => {
                self.0.truncate(most - 1);
                (key, make()?)
            }
        };
        self.0.insert(0, entry);
        Ok(&mut self.0[0].1)
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = &T> {
        self.0.iter().map(|entry| &entry.1)
    }
}
