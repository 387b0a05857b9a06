use std::iter::Sum;
use std::ops::{Add, AddAssign};

/// What became of each row: every one is in exactly one of the four counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Rows in the view.
    pub drawn: u64,
    /// Rows beyond the view. A kernel may still carry part of their weight into it.
    pub outside: u64,
    /// Rows with a value that is missing, not finite, or impossible on its axis.
    pub skipped: u64,
    /// Rows left out on purpose: by a brush, a type or a level of detail.
    pub filtered: u64,
}

impl Tally {
    /// A tally with these counts of drawn, outside, skipped and filtered rows, in that order.
    pub fn from_counts([drawn, outside, skipped, filtered]: [u64; 4]) -> Self {
        Self { drawn, outside, skipped, filtered }
    }

    /// The drawn, outside, skipped and filtered rows, in that order.
    pub fn counts(&self) -> [u64; 4] {
        [self.drawn, self.outside, self.skipped, self.filtered]
    }

    /// All the rows.
    pub fn rows(&self) -> u64 {
        self.drawn + self.outside + self.skipped + self.filtered
    }
}

impl Add for Tally {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            drawn: self.drawn + other.drawn,
            outside: self.outside + other.outside,
            skipped: self.skipped + other.skipped,
            filtered: self.filtered + other.filtered,
        }
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        tallies.fold(Self::default(), Add::add)
    }
}
