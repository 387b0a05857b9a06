//! What automatic colour scales know about the values.

use myria_base::simd;
use myria_grid::Grid;
use ndarray::ArrayView2;
use rayon::prelude::*;

/// A summary of the values in some grids. Give it to each [`Figure`](crate::Figure::levels) of a set, such as
/// map tiles or the frames of a film, and they share one colour scale.
///
/// ```
/// use myria_plot::{Figure, Grid, Levels, View};
/// use ndarray::array;
///
/// let view = View::linear(0.0..=2.0, 0.0..=1.0)?;
/// let frames = [Grid::new(array![[1.0, 2.0]], view), Grid::new(array![[2.0, 8.0]], view)];
/// let mut levels = Levels::new();
/// frames.iter().for_each(|frame| levels.add(frame));
/// assert_eq!(levels.range(), Some(1.0..=8.0));
/// // The value 2 has one colour in both.
/// for frame in &frames {
///     Figure::new(frame).levels(&levels).draw()?;
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Levels {
    pub(crate) least: f64,
    pub(crate) most: f64,
    /// The least magnitude above zero.
    pub(crate) faintest: f64,
    values: Sample,
    /// Magnitudes of local peaks in smoothed grids.
    peaks: Sample,
    /// The sum of the magnitudes in smoothed grids, each times its kernel's peak, and the rows behind them.
    lone: (f64, u64),
}

impl Default for Levels {
    fn default() -> Self {
        let (values, peaks) = Default::default();
        Self {
            least: f64::INFINITY,
            most: f64::NEG_INFINITY,
            faintest: f64::INFINITY,
            values,
            peaks,
            lone: (0.0, 0),
        }
    }
}

impl Levels {
    /// The levels of no grid.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes in the values of `grid`.
    pub fn add(&mut self, grid: &Grid) {
        let (values, kernel_peak) = (grid.values(), grid.kernel_peak());
        let bands: Vec<Self> = (0..grid.height().div_ceil(128))
            .into_par_iter()
            .map(|band| {
                let mut levels = Self::default();
                (128 * band..grid.height().min(128 * band + 128))
                    .for_each(|row| levels.add_row(values, row, kernel_peak));
                levels
            })
            .collect();
        for band in bands {
            (self.least, self.most) = (self.least.min(band.least), self.most.max(band.most));
            self.faintest = self.faintest.min(band.faintest);
            self.values.merge(band.values);
            self.peaks.merge(band.peaks);
            self.lone.0 += band.lone.0;
        }
        self.lone.1 += if kernel_peak < 1.0 { grid.tally().drawn } else { 0 };
    }

    /// The least and the greatest value, unless every pixel was blank.
    pub fn range(&self) -> Option<std::ops::RangeInclusive<f64>> {
        (self.least <= self.most).then_some(self.least..=self.most)
    }

    /// About the value that this fraction of the pixels that are not blank lie below.
    pub fn quantile(&self, fraction: f64) -> Option<f64> {
        let sample = self.sample();
        sample.get((fraction.min(1.0) * (sample.len() as f64 - 1.0)) as usize).copied()
    }

    fn add_row(&mut self, values: ArrayView2<'_, f64>, row: usize, kernel_peak: f64) {
        const LANES: usize = 8;
        let lines =
            [row.saturating_sub(1), row, (row + 1).min(values.nrows() - 1)].map(|row| values.row(row));
        let lines = lines.each_ref().map(|line| line.as_standard_layout());
        let [above, line, below] = lines.each_ref().map(|line| line.as_slice().unwrap_or_default());
        let counts = |value: f64| value.is_finite() & !Grid::is_blank(value);
        let (mut least, mut most, mut faintest, mut total, mut seen) =
            ([self.least; LANES], [self.most; LANES], [self.faintest; LANES], [0.0; LANES], [0_u64; LANES]);
        let (groups, rest) = line.as_chunks::<LANES>();
        let rest = std::array::from_fn(|lane| rest.get(lane).copied().unwrap_or(f64::NAN));
        simd::widest(
            #[inline(always)]
            || {
                for group in groups.iter().chain([&rest]) {
                    for lane in 0..LANES {
                        let (value, magnitude, counts) =
                            (group[lane], group[lane].abs(), counts(group[lane]));
                        least[lane] = if counts & (value < least[lane]) { value } else { least[lane] };
                        most[lane] = if counts & (value > most[lane]) { value } else { most[lane] };
                        faintest[lane] = if (magnitude < faintest[lane]) & (magnitude > 0.0) {
                            magnitude
                        } else {
                            faintest[lane]
                        };
                        total[lane] += if counts { magnitude } else { 0.0 };
                        seen[lane] += u64::from(counts);
                    }
                }
            },
        );
        self.least = least.into_iter().fold(self.least, f64::min);
        self.most = most.into_iter().fold(self.most, f64::max);
        self.faintest = faintest.into_iter().fold(self.faintest, f64::min);
        if seen == [0; LANES] {
            return;
        }
        self.values.extend(line, row, counts);
        if kernel_peak >= 1.0 {
            return;
        }
        self.lone.0 += total.iter().sum::<f64>() * kernel_peak;
        // A hump on the border is the tail of something outside.
        if row == 0 || row + 1 == values.nrows() || line.len() < 3 {
            return;
        }
        let mut humps = vec![0_u8; (line.len() - 2).next_multiple_of(8)];
        simd::widest(
            #[inline(always)]
            || {
                let (len, humps) = (line.len() - 2, &mut humps[..line.len() - 2]);
                let [left, own, right, above, below] =
                    [&line[..len], &line[1..=len], &line[2..len + 2], &above[1..=len], &below[1..=len]];
                for at in 0..len {
                    let size = own[at].abs();
                    humps[at] = u8::from(
                        (size > left[at].abs())
                            & (size >= right[at].abs())
                            & (size > above[at].abs())
                            & (size >= below[at].abs())
                            & (size < f64::INFINITY),
                    );
                }
            },
        );
        for (group, humps) in
            humps.as_chunks::<8>().0.iter().enumerate().filter(|(_, humps)| **humps != [0; 8])
        {
            (0..8)
                .filter(|&at| humps[at] == 1)
                .for_each(|at| self.peaks.push(line[1 + 8 * group + at].abs()));
        }
    }

    /// The magnitude below which a pixel is only the tail of a kernel: half the height of a faint lone point.
    pub(crate) fn floor(&self) -> f64 {
        let peaks = self.peaks.sorted();
        let faint_peak = peaks.get(peaks.len() / 50).copied().unwrap_or(f64::INFINITY);
        let average_point = if self.lone.1 > 0 { self.lone.0 / self.lone.1 as f64 } else { f64::INFINITY };
        Some(0.5 * faint_peak.min(average_point)).filter(|floor| floor.is_finite()).unwrap_or(0.0)
    }

    /// An even sample of the values, in order.
    pub(crate) fn sample(&self) -> Vec<f64> {
        self.values.sorted()
    }
}

/// About every `2^thinned`-th of some values.
#[derive(Clone, Debug, Default)]
struct Sample {
    kept: Vec<f64>,
    thinned: u32,
    seen: u64,
}

impl Sample {
    const CAPACITY: usize = 1 << 14;

    #[inline]
    fn push(&mut self, value: f64) {
        // A golden-ratio sequence, so that no period in the image can line up with the sample.
        if self.seen.wrapping_mul(0x9E37_79B9_7F4A_7C15).leading_zeros() >= self.thinned {
            self.kept.push(value);
            self.thin_to(self.thinned + u32::from(self.kept.len() > Self::CAPACITY));
        }
        self.seen += 1;
    }

    /// Takes in the values of a row that count, visiting only those that are kept.
    fn extend(&mut self, line: &[f64], row: usize, counts: impl Fn(f64) -> bool) {
        let step = 1 << self.thinned;
        let first = ((row as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 1 >> (63 - self.thinned)) as usize;
        self.kept.extend(line.iter().skip(first).step_by(step).copied().filter(|&value| counts(value)));
        while self.kept.len() > Self::CAPACITY {
            self.thin_to(self.thinned + 1);
        }
    }

    fn thin_to(&mut self, thinned: u32) {
        while self.thinned < thinned {
            let mut turn = 0_u64;
            self.kept.retain(|_| {
                turn = turn.wrapping_add(0x9E37_79B9_7F4A_7C15);
                turn >> 63 == 1
            });
            self.thinned += 1;
        }
    }

    fn merge(&mut self, mut other: Self) {
        self.thin_to(other.thinned);
        other.thin_to(self.thinned);
        self.kept.extend(other.kept);
        self.thin_to(self.thinned + u32::from(self.kept.len() > Self::CAPACITY));
    }

    fn sorted(&self) -> Vec<f64> {
        let mut kept = self.kept.clone();
        kept.sort_unstable_by(f64::total_cmp);
        kept
    }
}
