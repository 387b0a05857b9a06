//! What one pixel accumulates.

use std::fmt;

use bytemuck::{Pod, Zeroable};

/// What each pixel says about the weights of its points. A point without a weight weighs 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Statistic {
    /// How many there are, as an exact `u64`.
    Count,
    /// Their sum, in `f64`.
    #[default]
    Sum,
    /// Their mean. With a kernel, the smoothed sum over the smoothed count.
    Mean,
    /// The least.
    Minimum,
    /// The greatest.
    Maximum,
    /// Their standard deviation, as of a population. With a kernel, each point counts as much as it reaches the pixel.
    ///
    /// Only the CPU draws it.
    StandardDeviation,
}

impl fmt::Display for Statistic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Count => "count",
            Self::Sum => "sum",
            Self::Mean => "mean",
            Self::Minimum => "minimum",
            Self::Maximum => "maximum",
            Self::StandardDeviation => "standard deviation",
        })
    }
}

/// Runs `$body` with `$cell` naming the [`Cell`] type of a statistic.
macro_rules! with_cell {
    ($statistic:expr, $cell:ident => $body:expr) => {
        with_cell!($statistic, $cell => $body; Count, Sum, Mean, Minimum, Maximum, StandardDeviation)
    };
    ($statistic:expr, $cell:ident => $body:expr; $($name:ident),*) => {
        match $statistic {
            $($crate::Statistic::$name => {
                type $cell = $crate::cell::$name;
                $body
            })*
        }
    };
}
pub(crate) use with_cell;

/// What a quadtree or a GPU keeps of some points.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Totals {
    pub(crate) count: u64,
    pub(crate) sum: f64,
    pub(crate) least: f64,
    pub(crate) most: f64,
}

/// Up to three 64-bit words, so that grids of any cell can be stored alike.
pub(crate) trait Cell: Pod + Send + Sync {
    const BLANK: Self;
    const WORDS: usize = size_of::<Self>() / 8;

    /// Whether these totals tell all that it needs to know of their points.
    #[inline(always)]
    fn can_take(_: Totals) -> bool {
        true
    }
    fn of_totals(totals: Totals) -> Self;
    fn merge(&mut self, other: Self);
    /// The pixel's value before smoothing, blank as a grid's would be.
    fn value(self) -> f64;

    #[inline(always)]
    fn of(weight: f64) -> Self {
        Self::of_totals(Totals { count: 1, sum: weight, least: weight, most: weight })
    }
}

macro_rules! cell {
    ($name:ident($word:ty) = $blank:expr, $field:ident, $merge:expr, $value:expr) => {
        #[derive(Clone, Copy, Debug, Pod, Zeroable)]
        #[repr(transparent)]
        pub(crate) struct $name($word);

        impl Cell for $name {
            const BLANK: Self = Self($blank);

            #[inline(always)]
            fn of_totals(totals: Totals) -> Self {
                Self(totals.$field)
            }
            #[inline(always)]
            fn merge(&mut self, other: Self) {
                self.0 = $merge(self.0, other.0);
            }
            #[inline(always)]
            fn value(self) -> f64 {
                $value(self.0)
            }
        }
    };
}

cell!(Count(u64) = 0, count, u64::wrapping_add, |count| if count == 0 { -0.0 } else { count as f64 });
// Only blanks add up to -0.0, so a sum needs no count beside it to tell that it is blank.
cell!(Sum(f64) = -0.0, sum, |a: f64, b: f64| a + b, |sum| sum);
cell!(Minimum(f64) = f64::INFINITY, least, f64::min, finite_or_nan);
cell!(Maximum(f64) = f64::NEG_INFINITY, most, f64::max, finite_or_nan);

fn finite_or_nan(value: f64) -> f64 {
    if value.is_finite() { value } else { f64::NAN }
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Mean {
    pub(crate) sum: Sum,
    pub(crate) count: Count,
}

impl Cell for Mean {
    const BLANK: Self = Self { sum: Sum::BLANK, count: Count::BLANK };

    #[inline(always)]
    fn of_totals(totals: Totals) -> Self {
        Self { sum: Sum::of_totals(totals), count: Count::of_totals(totals) }
    }
    #[inline(always)]
    fn merge(&mut self, other: Self) {
        self.sum.merge(other.sum);
        self.count.merge(other.count);
    }
    #[inline(always)]
    fn value(self) -> f64 {
        self.sum.0 / self.count.0 as f64 + 0.0
    }
}

/// Weights about their own mean, so that a large mean costs the spread no digits.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct StandardDeviation {
    /// Under a kernel it is no whole number.
    count: f64,
    mean: f64,
    /// The sum of the squares of the distances from the mean.
    squares: f64,
}

impl StandardDeviation {
    pub(crate) fn count(self) -> f64 {
        self.count
    }

    /// The same points, each counting for this much.
    pub(crate) fn weighted(self, share: f64) -> Self {
        Self { count: self.count * share, mean: self.mean, squares: self.squares * share }
    }
}

impl Cell for StandardDeviation {
    const BLANK: Self = Self { count: 0.0, mean: 0.0, squares: 0.0 };

    #[inline(always)]
    fn can_take(totals: Totals) -> bool {
        totals.least == totals.most
    }
    #[inline(always)]
    fn of_totals(totals: Totals) -> Self {
        Self { count: totals.count as f64, mean: totals.least, squares: 0.0 }
    }
    /// The rule of Chan, Golub and LeVeque.
    #[inline(always)]
    fn merge(&mut self, other: Self) {
        let count = self.count + other.count;
        let share = if count > 0.0 { other.count / count } else { 0.0 };
        let step = other.mean - self.mean;
        self.squares += other.squares + self.count * share * step * step;
        self.mean += share * step;
        self.count = count;
    }
    #[inline(always)]
    fn value(self) -> f64 {
        (self.squares / self.count).sqrt()
    }
}
