//! The mergeable accumulator.

use std::fmt;

use myria_base::memory;
use myria_grid::{Grid, Layers, Tally};
use ndarray::{Array2, Array3, ArrayView3, s};
use rayon::prelude::*;

use crate::cell::{Cell, Count, Mean, with_cell};
use crate::cpu::{deviation, few, scatter, stamp};
use crate::kernel::Stamp;
use crate::plan::BinningPlan;
use crate::{Error, Source, Statistic};

/// Points binned so far, before smoothing. Made by [`Heatmap::bins`](crate::Heatmap::bins).
///
/// Batches, threads and machines all combine by one rule, so counts do not depend on how the points were split.
///
/// ```
/// use myria_heatmap_kde::{Heatmap, Points, View};
///
/// let mut bins = Heatmap::new(2, 1).bins(View::linear(0.0..=1.0, 0.0..=1.0)?)?;
/// for x in [[0.1, 0.9], [0.2, 0.3]] {
///     bins.add(&Points::new(&x, &[0.5; 2]))?;
/// }
/// assert!(bins.finish().values().iter().eq(&[3.0, 1.0]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Bins {
    pub(crate) plan: BinningPlan,
    /// Grids of cells, as words, whose merge is the result. Threads that scatter at once each have one.
    parts: Vec<Vec<u64>>,
    /// For counts, grids of bytes that are still to be added to those.
    low_bytes: Vec<Vec<u8>>,
    /// The cells whose bytes have overflowed, once for each time.
    carries: Vec<u32>,
    /// Whether only the calling thread adds to it.
    pub(crate) is_for_one_thread: bool,
    /// Points that were too few to be worth a grid, and are still to be added too.
    pub(crate) few: Vec<few::Placed>,
    pub(crate) tally: Tally,
}

impl fmt::Debug for Bins {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let BinningPlan { heatmap, view, .. } = &self.plan;
        out.debug_struct("Bins")
            .field("heatmap", heatmap)
            .field("view", view)
            .field("tally", &self.tally)
            .finish()
    }
}

impl Bins {
    pub(crate) fn new(plan: BinningPlan) -> Self {
        Self {
            plan,
            parts: Vec::new(),
            low_bytes: Vec::new(),
            carries: Vec::new(),
            is_for_one_thread: false,
            few: Vec::new(),
            tally: Tally::default(),
        }
    }

    /// Bins more points.
    ///
    /// # Errors
    /// If the columns differ in length, their categories are missing or have no layer, or a GPU fails.
    pub fn add(&mut self, source: &impl Source) -> Result<(), Error> {
        source.add_to(self)
    }

    /// Takes over the points of other bins of the same heatmap and view.
    ///
    /// # Errors
    /// [`Error::Mismatch`] if the heatmaps or the views differ.
    pub fn merge(&mut self, other: Self) -> Result<(), Error> {
        self.take_over(other)?;
        self.fold();
        Ok(())
    }

    /// Empty bins for each of some threads to count in by itself. There are none where their order would change a
    /// rounding, or where they would take too much memory.
    #[doc(hidden)]
    pub fn for_each_thread(&self) -> Vec<Self> {
        let threads = rayon::current_num_threads();
        let count = threads.min(scatter::room_for_grids(self.plan.stride() * self.plan.padded[1]));
        let suits = self.plan.heatmap.statistic == Statistic::Count && 4 * count >= threads;
        let empty = || Self { is_for_one_thread: true, ..Self::new(self.plan.clone()) };
        std::iter::repeat_with(empty).take(if suits { count } else { 0 }).collect()
    }

    /// As [`Self::merge`], but keeps their grids until they are needed as one.
    #[doc(hidden)]
    pub fn take_over(&mut self, other: Self) -> Result<(), Error> {
        if (self.plan.heatmap, self.plan.view) != (other.plan.heatmap, other.plan.view) {
            return Err(Error::Mismatch);
        }
        self.parts.extend(other.parts);
        self.low_bytes.extend(other.low_bytes);
        self.few.extend(other.few);
        self.carries.extend(other.carries);
        self.tally += other.tally;
        Ok(())
    }

    /// What became of the rows so far.
    pub fn tally(&self) -> Tally {
        self.tally
    }

    /// The exact points in each pixel, before smoothing, if the statistic is [`Statistic::Count`].
    pub fn counts(&mut self) -> Option<Array2<u64>> {
        if self.plan.heatmap.statistic != Statistic::Count {
            return None;
        }
        self.fold();
        let shape = (self.plan.padded[1], self.plan.padded[0], self.plan.layers());
        let cells = ArrayView3::from_shape(shape, &self.parts[0]).ok()?;
        Some(cells.slice(s![self.plan.visible(1), self.plan.visible(0), ..]).sum_axis(ndarray::Axis(2)))
    }

    /// Applies the kernel and gives the grid. Categories are added together.
    pub fn finish(mut self) -> Grid {
        if let Stamp::Separable(taps) = &self.plan.stamp
            && self.has_no_grid()
            && !self.few.is_empty()
        {
            return self.plan.grid(few::smoothed(&self.plan, taps, self.few), self.tally);
        }
        self.fold();
        let (plan, words) = (&self.plan, &mut self.parts[0]);
        let values = if plan.heatmap.statistic == Statistic::Mean && plan.stamp != Stamp::Point {
            let cells: &[Mean] = bytemuck::cast_slice(words);
            let mut means = smoothed(plan, plane(cells, 1, |cell| cell[0].sum.value()));
            let counts = smoothed(plan, plane(cells, 1, |cell| cell[0].count.value()));
            means.par_iter_mut().zip(counts).for_each(|(sum, count)| *sum = mean(&plan.stamp, *sum, count));
            means
        } else if plan.heatmap.statistic == Statistic::StandardDeviation && plan.stamp != Stamp::Point {
            deviation::smoothed(plan, bytemuck::cast_slice(words))
        } else if plan.heatmap.statistic == Statistic::Sum && plan.layers() == 1 {
            smoothed(plan, bytemuck::cast_vec(std::mem::take(words)))
        } else if plan.heatmap.statistic == Statistic::Count && plan.layers() == 1 {
            words.par_chunks_mut(1 << 14).for_each(|counts| {
                counts
                    .iter_mut()
                    .for_each(|count| *count = bytemuck::cast::<u64, Count>(*count).value().to_bits());
            });
            smoothed(plan, bytemuck::cast_vec(std::mem::take(words)))
        } else {
            smoothed(
                plan,
                with_cell!(plan.heatmap.statistic, C => plane(bytemuck::cast_slice(words), plan.layers(), |cells: &[C]| {
                    let mut all = C::BLANK;
                    cells.iter().for_each(|&cell| all.merge(cell));
                    all.value()
                })),
            )
        };
        plan.grid(values, self.tally)
    }

    /// Applies the kernel and gives a grid for each [category](crate::Heatmap::categories).
    pub fn finish_layers(mut self) -> Layers {
        let (view, tally, peak) = (self.plan.view, self.tally, self.plan.stamp.peak());
        let ([width, height], layers) = (self.plan.heatmap.size, self.plan.layers());
        let mut values = memory::with_capacity(width * height * layers);
        if layers == 1 {
            values.extend(self.finish().values());
        } else {
            self.fold();
            for layer in 0..layers {
                let plane = with_cell!(self.plan.heatmap.statistic, C => {
                    plane(bytemuck::cast_slice(&self.parts[0]), layers, |cells: &[C]| cells[layer].value())
                });
                values.extend(smoothed(&self.plan, plane));
            }
        }
        let values = Array3::from_shape_vec((layers, height, width), values).expect("a value for each cell");
        Layers::new(values, view).with_tally(tally).with_kernel_peak(peak)
    }

    pub(crate) fn has_no_grid(&self) -> bool {
        self.parts.is_empty() && self.low_bytes.is_empty()
    }

    /// Its tally and its cells, for [`Self::add_words`] in another process.
    #[doc(hidden)]
    pub fn to_words(&mut self) -> Vec<u64> {
        self.fold();
        [&self.tally.counts()[..], &self.parts[0]].concat()
    }

    /// Takes over the points of bins of the same heatmap and view.
    #[doc(hidden)]
    pub fn add_words(&mut self, words: &[u64]) -> Result<(), Error> {
        self.fold();
        let (&tally, cells) = words
            .split_first_chunk()
            .filter(|(_, cells)| cells.len() == self.parts[0].len())
            .ok_or(Error::Mismatch)?;
        self.parts.push(cells.into());
        self.tally += Tally::from_counts(tally);
        Ok(())
    }

    /// The plan and `count` grids of cells, each with the margin and with its top row first.
    pub(crate) fn grids<C: Cell>(&mut self, count: usize) -> (&BinningPlan, Vec<&mut [C]>) {
        let cells = self.plan.stride() * self.plan.padded[1];
        while self.parts.len() < count {
            let mut words = memory::zeroed(cells * C::WORDS);
            bytemuck::cast_slice_mut(&mut words).par_chunks_mut(1 << 16).for_each(|part| part.fill(C::BLANK));
            self.parts.push(words);
        }
        (&self.plan, self.parts[..count].iter_mut().map(|words| bytemuck::cast_slice_mut(words)).collect())
    }

    /// The plan and `count` grids of the low bytes of counts.
    pub(crate) fn low_bytes(&mut self, count: usize) -> (&BinningPlan, &mut [Vec<u8>]) {
        let cells = self.plan.stride() * self.plan.padded[1];
        self.low_bytes.resize_with(count.max(self.low_bytes.len()), || memory::zeroed(cells));
        (&self.plan, &mut self.low_bytes[..count])
    }

    /// Adds 256 to the count of each of these cells. They are only listed while the list is shorter than a grid of bytes.
    pub(crate) fn carry<'a>(&mut self, places: impl Iterator<Item = &'a u32>) {
        self.carries.extend(places);
        if 4 * self.carries.len() > self.plan.stride() * self.plan.padded[1] {
            self.settle_carries();
        }
    }

    fn settle_carries(&mut self) {
        self.grids::<Count>(1);
        self.carries.drain(..).for_each(|place| self.parts[0][place as usize] += 256);
    }

    /// Leaves exactly one part.
    pub(crate) fn fold(&mut self) {
        let few = std::mem::take(&mut self.few);
        with_cell!(self.plan.heatmap.statistic, C => {
            let (_, mut grids) = self.grids::<C>(self.parts.len().max(1));
            let first = grids.remove(0);
            few.iter().for_each(|point| first[point.cell as usize].merge(C::of(point.weight)));
            first.par_chunks_mut(1 << 14).enumerate().for_each(|(part, cells)| {
                for other in &grids {
                    cells.iter_mut().zip(&other[part << 14..]).for_each(|(cell, &other)| cell.merge(other));
                }
            });
        });
        self.parts.truncate(1);
        let low_bytes = std::mem::take(&mut self.low_bytes);
        if !low_bytes.is_empty() {
            self.settle_carries();
            self.parts[0].par_chunks_mut(1 << 14).enumerate().for_each(|(part, counts)| {
                for bytes in &low_bytes {
                    counts
                        .iter_mut()
                        .zip(&bytes[part << 14..])
                        .for_each(|(count, &byte)| *count += u64::from(byte));
                }
            });
        }
    }
}

/// A mean from a smoothed sum and count.
pub(crate) fn mean(stamp: &Stamp, sum: f64, count: f64) -> f64 {
    if count > stamp.faintest() { sum / count + 0.0 } else { f64::NAN }
}

/// One number from the `layers` cells of each pixel.
fn plane<C: Cell>(cells: &[C], layers: usize, value: impl Fn(&[C]) -> f64 + Sync) -> Vec<f64> {
    let mut plane = memory::zeroed(cells.len() / layers);
    plane.par_chunks_mut(1 << 14).zip(cells.par_chunks(layers << 14)).for_each(|(plane, cells)| {
        plane.iter_mut().zip(cells.chunks_exact(layers)).for_each(|(out, cells)| *out = value(cells));
    });
    plane
}

/// The pixels of the view, from a plane that has the margin.
fn smoothed(plan: &BinningPlan, plane: Vec<f64>) -> Vec<f64> {
    if plan.stamp == Stamp::Point {
        return plane;
    }
    let ([width, height], margin) = (plan.heatmap.size, plan.padded[1] - plan.heatmap.size[1]);
    let band = height.div_ceil(rayon::current_num_threads());
    memory::written(width * height, band * width, |(), index, out| {
        let rows = out.room() / width + margin;
        stamp::apply(
            &plan.stamp,
            &plane[index * band * plan.padded[0]..][..rows * plan.padded[0]],
            out,
            width,
        );
    })
}
