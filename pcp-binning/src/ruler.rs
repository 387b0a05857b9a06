//! From values to bins.

use myria_base::simd::{hold, nearest};
use myria_grid::{Axis, AxisKind, Values};

/// In place of a bin, in the order of values: below the axis, above it, and missing or impossible on it.
pub(crate) const BELOW: u16 = u16::MAX - 2;
pub(crate) const ABOVE: u16 = u16::MAX - 1;
pub(crate) const MISSING: u16 = u16::MAX;

/// A value on an edge must not fall below it by rounding, as 49 x (3 / 147) would.
const NUDGE: f64 = 1.0 + 4.0 * f64::EPSILON;

#[derive(Clone, Debug)]
pub(crate) struct Ruler {
    pub(crate) axis: Axis,
    pub(crate) bins: usize,
    uneven: Option<Edges>,
}

/// The bins of an uneven axis.
#[derive(Clone, Debug)]
struct Edges {
    /// Where each starts, and then infinity.
    starts: Vec<f64>,
    is_log: bool,
    /// The rank of the first, and the steps for each unit of rank.
    first: f64,
    scale: f64,
    /// For each step, a bin that none of its values is below.
    least_bins: Vec<u16>,
}

impl Edges {
    fn new(axis: Axis, bins: usize) -> Self {
        let start = |bin: usize| axis.value(bin as f64 / bins as f64);
        let starts =
            (0..bins).map(start).map(|edge| edge - 1e-14 * edge.abs()).chain([f64::INFINITY]).collect();
        let is_log = axis.kind() == AxisKind::Log;
        let mut edges = Self { starts, is_log, first: 0.0, scale: 0.0, least_bins: vec![0; 4 * bins] };
        edges.first = edges.rank(axis.low());
        edges.scale = ((4 * bins) as f64 / (edges.rank(axis.high()) - edges.first)).min(f64::MAX);
        let steps = Vec::from_iter(edges.starts[1..bins].iter().map(|&start| edges.step(start)));
        for (step, least) in edges.least_bins.iter_mut().enumerate() {
            *least = steps.partition_point(|&other| other < step) as u16;
        }
        edges
    }

    /// Grows with the value, roughly as the bins do. The bits of a float are nearly its logarithm.
    #[inline(always)]
    fn rank(&self, value: f64) -> f64 {
        if self.is_log { f64::from((value.to_bits() >> 32) as i32) } else { value }
    }

    #[inline(always)]
    fn step(&self, value: f64) -> usize {
        let last = (self.least_bins.len() - 1) as f64;
        nearest(hold((self.rank(value) - self.first) * self.scale, 0.0, last)) as usize
    }

    #[inline(always)]
    fn bin(&self, value: f64) -> u16 {
        let value = hold(value, f64::MIN, f64::MAX);
        let mut bin = usize::from(self.least_bins[self.step(value)]);
        // Without a branch, because it is the only turn that the loop would often take.
        bin += usize::from(self.starts[bin + 1] <= value);
        while self.starts[bin + 1] <= value {
            bin += 1;
        }
        bin as u16
    }
}

impl Ruler {
    pub(crate) fn new(axis: Axis, bins: usize) -> Self {
        let is_uneven = matches!(axis.kind(), AxisKind::Log | AxisKind::Latitude);
        Self { axis, bins, uneven: is_uneven.then(|| Edges::new(axis, bins)) }
    }

    /// The least and the greatest value that is not skipped.
    pub(crate) fn domain(&self) -> [f64; 2] {
        self.axis.kind().domain().into_inner().into()
    }

    /// Fills in the bin of each value, and gives whether they all have one.
    #[inline(always)]
    pub(crate) fn bin(&self, values: Values<'_>, out: &mut [u16]) -> bool {
        match (values, self.axis.integers().map(|ends| ends.into_inner())) {
            (Values::F32(values), _) => {
                let (low, high) = (self.axis.low() as f32, self.axis.high() as f32);
                let ends = [
                    if f64::from(low) < self.axis.low() { low.next_up() } else { low },
                    if f64::from(high) > self.axis.high() { high.next_down() } else { high },
                ];
                self.reals(values, out, f64::from, within(values, ends))
            }
            (Values::F64(values), _) => {
                self.reals(values, out, |value| value, within(values, [self.axis.low(), self.axis.high()]))
            }
            (Values::I64(values), None) => self.reals(
                values,
                out,
                |value| if value == Values::MISSING { f64::NAN } else { value as f64 },
                false,
            ),
            (Values::I64(values), Some((low, high))) => {
                let (scale, last) =
                    (self.bins as f64 / high.abs_diff(low) as f64 * NUDGE, self.bins as f64 - 0.5);
                for (out, &value) in out.iter_mut().zip(values) {
                    let bin = floor(value.wrapping_sub(low) as u64 as f64 * scale, last);
                    *out = if value == Values::MISSING {
                        MISSING
                    } else if value < low {
                        BELOW
                    } else if value > high {
                        ABOVE
                    } else {
                        bin
                    };
                }
                out.iter().fold(0, |most, &bin| most.max(bin)) < BELOW
            }
        }
    }

    /// `inside` is whether the values are known to be on the axis.
    #[inline(always)]
    fn reals<T: Copy>(&self, values: &[T], out: &mut [u16], wide: impl Fn(T) -> f64, inside: bool) -> bool {
        let (low, high, last) = (self.axis.low(), self.axis.high(), self.bins as f64 - 0.5);
        let scale = self.bins as f64 / (high - low) * NUDGE;
        let pairs = out.iter_mut().zip(values);
        match &self.uneven {
            Some(edges) => pairs.for_each(|(out, &value)| *out = edges.bin(wide(value))),
            None => pairs.for_each(|(out, &value)| *out = floor((wide(value) - low) * scale, last)),
        }
        let [least, most] = self.domain();
        if inside && least <= low && high <= most {
            return true;
        }
        for (out, &value) in out.iter_mut().zip(values) {
            let value = wide(value);
            *out = if !((value >= least) & (value <= most)) {
                MISSING
            } else if value < low {
                BELOW
            } else if value > high {
                ABOVE
            } else {
                *out
            };
        }
        out.iter().fold(0, |most, &bin| most.max(bin)) < BELOW
    }
}

#[inline(always)]
fn within<T: PartialOrd + Copy>(values: &[T], [low, high]: [T; 2]) -> bool {
    values.iter().map(|&value| u32::from((value >= low) & (value <= high))).sum::<u32>() as usize
        == values.len()
}

#[inline(always)]
fn floor(place: f64, last: f64) -> u16 {
    nearest(hold(place, 0.0, last).floor()) as u16
}
