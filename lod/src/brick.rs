//! Small parts of space, each in progressive order.

use std::ops::Range;

use myria_base::simd;
use myria_camera::Bounds;
use myria_grid::Values;

/// The places of `len` sorted points, coarsest level first: 0, the middle, the quarters, and so on.
///
/// Within a level the places are in bit-reversed order, so a prefix that ends inside it is still spread evenly.
pub fn progressive(len: usize) -> impl Iterator<Item = usize> {
    let all = len.checked_next_power_of_two().unwrap_or(usize::MAX);
    let unused = all.leading_zeros() + 1;
    (0..all)
        .map(move |turn| turn.reverse_bits().checked_shr(unused).unwrap_or(0))
        .filter(move |&place| place < len)
}

/// Points that are close together, in [`progressive`] order.
///
/// Its rows are in three tiers: the first 64th, the rest of the first 8th, and all the others. In memory the
/// tiers follow each other. A file keeps each tier of all bricks together, so that a coarse picture reads a prefix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Brick {
    bounds: Bounds,
    len: usize,
    starts: [usize; 3],
    /// The points of the bricks just before it, where those are another rank's.
    pub(crate) lead: usize,
}

impl Brick {
    /// The most points in a brick.
    pub const MAX_LEN: usize = 4096;

    /// A brick of `len` points inside `bounds`, whose tiers start at these rows.
    #[doc(hidden)]
    pub fn new(bounds: Bounds, len: usize, starts: [usize; 3]) -> Self {
        Self { bounds, len, starts, lead: 0 }
    }

    /// How many of `len` points each tier holds.
    #[doc(hidden)]
    pub fn tier_lengths(len: usize) -> [usize; 3] {
        [len.div_ceil(64), len.div_ceil(8) - len.div_ceil(64), len - len.div_ceil(8)]
    }

    pub(crate) fn consecutive(bounds: Bounds, rows: Range<usize>) -> Self {
        let [first, second, _] = Self::tier_lengths(rows.len());
        Self::new(bounds, rows.len(), [0, first, first + second].map(|offset| rows.start + offset))
    }

    /// The smallest box around its points.
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether it has no points.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The rows of each tier.
    #[doc(hidden)]
    pub fn tiers(&self) -> [Range<usize>; 3] {
        let lengths = Self::tier_lengths(self.len);
        [0, 1, 2].map(|tier| self.starts[tier]..self.starts[tier].saturating_add(lengths[tier]))
    }

    /// The rows of its first `count` points, as few ranges as possible.
    pub fn rows(&self, mut count: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let mut tiers = self.tiers();
        for tier in [1, 0] {
            if tiers[tier].end == tiers[tier + 1].start {
                (tiers[tier].end, tiers[tier + 1]) = (tiers[tier + 1].end, 0..0);
            }
        }
        tiers.into_iter().filter_map(move |rows| {
            let taken = rows.len().min(count);
            count -= taken;
            (taken > 0).then_some(rows.start..rows.start + taken)
        })
    }

    /// The summary of its first `count` points in a column that follows the layout.
    ///
    /// # Panics
    /// If the column is too short for the brick, as slicing does.
    pub fn summary(&self, column: Values<'_>, count: usize) -> Summary {
        self.rows(count).map(|rows| Summary::of(column.slice(rows))).fold(Summary::EMPTY, Summary::join)
    }
}

/// The range and the sum of the finite values among some rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary {
    /// The least, or infinity if there is none.
    pub least: f64,
    /// The greatest, or minus infinity if there is none.
    pub most: f64,
    /// The sum.
    pub sum: f64,
    /// How many there are.
    pub finite: u64,
}

impl Summary {
    /// The summary of no values.
    pub const EMPTY: Self = Self { least: f64::INFINITY, most: f64::NEG_INFINITY, sum: 0.0, finite: 0 };

    /// The summary of `values`.
    pub fn of(values: Values<'_>) -> Self {
        const LANES: usize = 32;
        simd::widest(
            #[inline(always)]
            || {
                let (mut least, mut most) = ([Self::EMPTY.least; LANES], [Self::EMPTY.most; LANES]);
                let (mut sum, mut finite) = ([0.0; LANES], [0_u64; LANES]);
                for start in (0..values.len()).step_by(8 * LANES) {
                    let mut run = [f64::NAN; 8 * LANES];
                    values.widen(start, &mut run);
                    for run in run.as_chunks::<LANES>().0 {
                        for lane in 0..LANES {
                            let (value, counts) = (run[lane], run[lane].is_finite());
                            least[lane] = if counts & (value < least[lane]) { value } else { least[lane] };
                            most[lane] = if counts & (value > most[lane]) { value } else { most[lane] };
                            sum[lane] += if counts { value } else { 0.0 };
                            finite[lane] += u64::from(counts);
                        }
                    }
                }
                (0..LANES).fold(Self::EMPTY, |all, lane| {
                    all.join(Self {
                        least: least[lane],
                        most: most[lane],
                        sum: sum[lane],
                        finite: finite[lane],
                    })
                })
            },
        )
    }

    /// The summary of both.
    #[must_use]
    #[inline]
    pub fn join(self, other: Self) -> Self {
        Self {
            least: self.least.min(other.least),
            most: self.most.max(other.most),
            sum: self.sum + other.sum,
            finite: self.finite + other.finite,
        }
    }
}
