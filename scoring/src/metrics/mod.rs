//! How much a block holds that is worth keeping.

mod compress;
mod entropy;
mod moments;

use myria_grid::Sample;
use ndarray::Array3;
use rayon::prelude::*;

use crate::error::require;
use crate::{Blocks, Error, Field};

/// A way to score blocks: a [`Metric`], a closure that takes a [`Field`], or your own type.
///
/// ```
/// use myria_scoring::Field;
///
/// let values = ndarray::array![[1.0, 2.0, 7.0, 3.0]];
/// let peak = |block: &Field<'_, f64>| block.values().iter().copied().fold(f64::MIN, f64::max);
/// let scores = Field::flat(values.view()).scores([1, 1, 2], &peak)?;
/// assert!(scores.iter().eq(&[2.0, 7.0]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Score<T: Sample>: Sync {
    /// The score of one block, which has a value that is not missing. Higher is more worth keeping.
    fn score(&self, block: &Field<'_, T>) -> f64;

    /// What [`Field::scores`] gives. There is no need to write it.
    #[doc(hidden)]
    fn scores(&self, field: &Field<'_, T>, blocks: Blocks) -> Result<Array3<f64>, Error> {
        Ok(one_by_one(self, field, blocks))
    }
}

impl<T: Sample> Field<'_, T> {
    /// The score of each [block](Blocks) of this size, on all threads. One that is all missing has minus infinity.
    ///
    /// # Errors
    /// If `size` has a 0, or the metric's own settings cannot work.
    pub fn scores(&self, size: [usize; 3], metric: &(impl Score<T> + ?Sized)) -> Result<Array3<f64>, Error> {
        metric.scores(self, Blocks::new(self.shape(), size)?)
    }
}

fn one_by_one<T: Sample>(
    metric: &(impl Score<T> + ?Sized),
    field: &Field<'_, T>,
    blocks: Blocks,
) -> Array3<f64> {
    let score = |id: usize| {
        let block = field.part(&blocks.points(id));
        if block.values.iter().any(|&value| block.is_present(value)) {
            metric.score(&block)
        } else {
            f64::NEG_INFINITY
        }
    };
    Array3::from_shape_vec(
        blocks.counts(),
        (0..blocks.len()).into_par_iter().with_max_len(16).map(score).collect(),
    )
    .expect("a score for each block")
}

impl<T: Sample, F: Fn(&Field<'_, T>) -> f64 + Sync> Score<T> for F {
    fn score(&self, block: &Field<'_, T>) -> f64 {
        self(block)
    }
}

/// The metrics of Dorier et al. (2016). Missing values are left out, and no score is below 0.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Metric {
    /// The greatest value less the least.
    Range,
    /// The population variance.
    #[default]
    Variance,
    /// The mean squared error of [rebuilding](crate::Corners) the block, or its variance if no corner is present.
    Trilinear,
    /// The entropy in bits of a histogram of 256 bins from the first number to the second. Values beyond are left out.
    Entropy(f64, f64),
    /// The mean of that entropy over the 3 x 3 x 3 points around each point.
    LocalEntropy(f64, f64),
    /// The sum of the entropies in bits of each byte of the values.
    Bytewise,
    /// Bits a point for a lossless coder in the manner of FPZIP: a Lorenzo predictor, ideal coding of each error's
    /// sign and length, and its other bits as they are. The bits are counted, not written.
    Predictive,
    /// Bits a point for ZFP at 16 bits of precision.
    Zfp,
    /// Bits a point for LZ4.
    Lz,
}

impl<T: Sample> Score<T> for Metric {
    fn score(&self, block: &Field<'_, T>) -> f64 {
        let turned = block.in_memory_order().0;
        match *self {
            Self::Range | Self::Variance | Self::Trilinear => {
                moments::strip(*self, &turned, turned.shape()[2].max(1)).pop().unwrap_or(f64::NEG_INFINITY)
            }
            Self::Entropy(low, high) => entropy::histogram(&turned, [low, high]),
            Self::LocalEntropy(low, high) => entropy::local(&turned, [low, high]),
            Self::Bytewise => entropy::bytewise(&turned),
            Self::Predictive => compress::predictive(&turned),
            Self::Zfp => compress::zfp(block),
            Self::Lz => compress::lz(block),
        }
    }

    fn scores(&self, field: &Field<'_, T>, blocks: Blocks) -> Result<Array3<f64>, Error> {
        match *self {
            Self::Entropy(low, high) | Self::LocalEntropy(low, high) => require(
                (1e-300..=f64::MAX).contains(&(high - low)),
                "the range of an entropy must be finite, with its lower end first",
            )?,
            Self::Range | Self::Variance | Self::Trilinear if !blocks.is_empty() => {
                // These take no longer than reading, so they read whole rows across a strip of blocks.
                let (turned, axes) = field.in_memory_order();
                let blocks = Blocks::new(turned.shape(), axes.map(|axis| blocks.size()[axis]))?;
                let strip = |first: usize| {
                    let [z, y, _] = blocks.points(first);
                    moments::strip(*self, &turned.part(&[z, y, 0..usize::MAX]), blocks.size()[2])
                };
                let scores = (0..blocks.len())
                    .into_par_iter()
                    .step_by(blocks.counts()[2])
                    .with_max_len(1)
                    .flat_map_iter(strip)
                    .collect();
                let back = [0, 1, 2].map(|axis| axes.iter().position(|&other| other == axis).unwrap_or(axis));
                return Ok(Array3::from_shape_vec(blocks.counts(), scores)
                    .expect("a score for each block")
                    .permuted_axes(back)
                    .as_standard_layout()
                    .into_owned());
            }
            _ => {}
        }
        Ok(one_by_one(self, field, blocks))
    }
}
