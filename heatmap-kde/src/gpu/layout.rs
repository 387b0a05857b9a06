//! What a cell on the device holds, and how it is read.

use myria_gpu::compute::{Fixed, Magnitudes};
use myria_grid::Tally;
use rayon::prelude::*;

use super::upload::Part;
use crate::cell::{Cell, Totals, with_cell};
use crate::column::Type;
use crate::plan::tally;
use crate::{Bins, Statistic};

/// The cells before the picture's. They count the points that were drawn and skipped.
pub(super) const TALLY_CELLS: usize = 2;

/// Those of any numbers of `f32`.
const ANY_SINGLE: Magnitudes = Magnitudes { least: -97, greatest: 127, has_negatives: true };

/// The words of a cell after its count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Layout {
    Count,
    Sum(Fixed),
    /// The high and the low word of a key, and the high word that the low one belongs to. For a minimum the keys are
    /// inverted.
    Extreme {
        is_least: bool,
    },
}

/// Refuses a statistic that cells on a device cannot hold.
pub(super) fn admit(statistic: Statistic) -> Result<(), myria_gpu::Error> {
    match statistic {
        Statistic::StandardDeviation => {
            Err(myria_gpu::Error::Unsuited("a standard deviation would lose its digits"))
        }
        _ => Ok(()),
    }
}

/// The magnitudes of all the weights of some parts.
pub(super) fn magnitudes(parts: &[Part]) -> Magnitudes {
    let each = parts.iter().map(|part| part.magnitudes.unwrap_or(ANY_SINGLE));
    each.reduce(Magnitudes::join).unwrap_or(ANY_SINGLE)
}

/// The power of two of the lowest bit that a sum must keep. Weights that may cancel keep every one.
fn finest(weights: Magnitudes) -> i32 {
    if weights.has_negatives { weights.least - 52 } else { (weights.least - 24).min(weights.greatest - 52) }
}

impl Layout {
    pub(super) fn new(statistic: Statistic, parts: &[Part]) -> Self {
        let weights = magnitudes(parts);
        match statistic {
            _ if parts.iter().all(|part| part.weights.is_none()) => Self::Count,
            Statistic::Count | Statistic::StandardDeviation => Self::Count,
            Statistic::Sum | Statistic::Mean => Self::Sum(Fixed::spanning(finest(weights), weights.greatest)),
            Statistic::Minimum | Statistic::Maximum => {
                Self::Extreme { is_least: statistic == Statistic::Minimum }
            }
        }
    }

    /// With room for somewhat larger and smaller weights, which later batches are likely to bring.
    pub(super) fn widened(self) -> Self {
        match self {
            Self::Sum(fixed) => Self::Sum(Fixed { lowest: fixed.lowest - 22, words: fixed.words + 1 }),
            other => other,
        }
    }

    /// Whether a part can be added to such cells.
    pub(super) fn suits(self, statistic: Statistic, parts: &[Part]) -> bool {
        let weights = magnitudes(parts);
        match self {
            Self::Sum(fixed) => fixed.holds(finest(weights), weights.greatest),
            _ => self == Self::new(statistic, parts),
        }
    }

    pub(super) fn words(self) -> usize {
        match self {
            Self::Count => 1,
            Self::Sum(fixed) => 1 + fixed.words,
            Self::Extreme { .. } => 4,
        }
    }

    /// What the keys are inverted by.
    pub(super) fn inversion(self) -> u32 {
        if self == (Self::Extreme { is_least: true }) { u32::MAX } else { 0 }
    }

    /// The power of two of a sum's lowest bit.
    pub(super) fn lowest(self) -> i32 {
        if let Self::Sum(fixed) = self { fixed.lowest } else { 0 }
    }

    fn totals(self, cell: &[u32]) -> Totals {
        let plain = Totals { count: cell[0].into(), sum: cell[0].into(), least: 1.0, most: 1.0 };
        match self {
            Self::Count => plain,
            Self::Sum(fixed) => Totals { sum: fixed.real(&cell[1..]), ..plain },
            Self::Extreme { .. } => {
                let [high, low] = [cell[1], cell[2]].map(|word| u64::from(word ^ self.inversion()));
                let extreme = Type::F64.real((high << 32 | low) as i64 ^ i64::MIN) + 0.0;
                Totals { least: extreme, most: extreme, ..plain }
            }
        }
    }

    /// Merges the cells of a band into `bins` without loss. Its rows count from the top of the margin.
    pub(super) fn merge(self, words: &[u32], first_row: usize, bins: &mut Bins) {
        let cells = words[TALLY_CELLS * self.words()..].par_chunks(self.words());
        with_cell!(bins.plan.heatmap.statistic, C => {
            let (plan, mut grids) = bins.grids::<C>(1);
            let pairs = grids[0][first_row * plan.stride()..].par_iter_mut().zip(cells).with_min_len(1 << 14);
            pairs.filter(|(_, cell)| cell[0] > 0).for_each(|(out, cell)| out.merge(C::of_totals(self.totals(cell))));
        });
    }

    /// The tally of so many rows that were scattered into these cells.
    pub(super) fn tally(self, words: &[u32], rows: u64) -> Tally {
        tally(rows, words[0].into(), words[self.words()].into())
    }
}
