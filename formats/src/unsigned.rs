//! Whole numbers beyond `i64`.

/// A column of whole numbers of which some are 2^63 or more, as ids and hashes can be. Collect one from `Option`s.
#[derive(Clone, Debug, Default)]
pub struct Unsigned {
    pub(crate) exact: Vec<u64>,
    /// The nearest floats, which are what is drawn. NaN marks a missing value.
    pub(crate) rounded: Vec<f64>,
}

impl Unsigned {
    /// The number in a row, unless it is missing or past the end.
    pub fn get(&self, row: usize) -> Option<u64> {
        self.rounded.get(row).filter(|rounded| !rounded.is_nan()).map(|_| self.exact[row])
    }

    /// The number in each row.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Option<u64>> {
        (0..self.exact.len()).map(|row| self.get(row))
    }

    pub(crate) fn push(&mut self, value: Option<u64>) {
        self.exact.push(value.unwrap_or(0));
        self.rounded.push(value.map_or(f64::NAN, |value| value as f64));
    }

    pub(crate) fn truncate(&mut self, rows: usize) {
        self.exact.truncate(rows);
        self.rounded.truncate(rows);
    }
}

impl PartialEq for Unsigned {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl FromIterator<Option<u64>> for Unsigned {
    fn from_iter<I: IntoIterator<Item = Option<u64>>>(values: I) -> Self {
        let mut column = Self::default();
        values.into_iter().for_each(|value| column.push(value));
        column
    }
}
