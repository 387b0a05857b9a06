//! Binning points one run at a time: vector loops find the cells, then a plain loop adds to them.

use std::ops::Range;

use myria_base::simd;
use myria_grid::Values;
use rayon::prelude::*;

use super::dealt;
use super::few::{self, Placed};
use crate::cell::{Cell, with_cell};
use crate::column::{Number, RUN, typed};
use crate::plan::{BinningPlan, tally};
use crate::ruler::{Even, Ruler, UNPLACED};
use crate::source::Draw;
use crate::{Bins, Error, Points, Statistic};

/// The most memory that the threads' own grids may take together.
const PRIVATE_BYTES: usize = 160 << 20;
/// The same for more than two, so that memory hardly grows with the threads.
const MANY_PRIVATE_BYTES: usize = 32 << 20;
/// The fewest points that are worth a thread.
pub(super) const LEAST_SHARE: usize = 1 << 14;
/// How many points ahead a cell is fetched.
const AHEAD: usize = 64;
/// Short, so that fetching the points that follow overlaps with adding these.
const SORTED_RUN: usize = 256;
/// The most points of a run without a cell that are taken out one by one.
const FEW_GAPS: usize = 32;
const NOWHERE: u32 = u32::MAX;

impl Draw for Points<'_> {
    fn on_the_host(&self) -> Option<Vec<Points<'_>>> {
        Some(vec![*self])
    }

    fn add_to(&self, bins: &mut Bins) -> Result<(), Error> {
        let rows = self.checked_len()?;
        bins.plan.admit(bins.plan.heatmap.categories.and_then(|_| self.layers()))?;
        let totals = match bins.plan.heatmap.statistic {
            _ if bins.has_no_grid() && few::suits(&bins.plan, bins.few.len() + rows) => list(*self, bins),
            Statistic::Count if suits_bytes(bins, rows) => count_in_bytes(*self, bins),
            statistic => with_cell!(statistic, C => in_parallel::<C>(*self, bins)),
        };
        bins.tally += tally(rows as u64, totals.drawn, totals.skipped);
        Ok(())
    }
}

/// Lists the cell of each point, in place of adding to it.
fn list(points: Points<'_>, bins: &mut Bins) -> PointCounts {
    let Bins { plan, few, .. } = bins;
    let mut no_cells = vec![(); plan.stride() * plan.padded[1]];
    let mut band = CellRows::new(plan, 0, &mut no_cells);
    let mut totals = PointCounts::default();
    for run in points.chunks(RUN) {
        for (wrap, rulers) in plan.wraps.iter().enumerate() {
            let (_, found) = band.place(run, rulers);
            totals = totals.and(PointCounts { skipped: if wrap == 0 { found.skipped } else { 0 }, ..found });
            let placed = band.run.places[..run.len()].iter().zip(&band.run.weights);
            few.extend(
                placed.filter(|(cell, _)| **cell != NOWHERE).map(|(&cell, &weight)| Placed { cell, weight }),
            );
        }
    }
    totals
}

/// The threads that so many points keep busy.
pub(super) fn threads_for(bins: &Bins, rows: usize) -> usize {
    if bins.is_for_one_thread {
        1
    } else {
        rayon::current_num_threads().min(rows.div_ceil(LEAST_SHARE)).max(1)
    }
}

/// How many threads can have a grid of this size each.
pub(crate) fn room_for_grids(bytes: usize) -> usize {
    (MANY_PRIVATE_BYTES / bytes).max(2).min(PRIVATE_BYTES / bytes)
}

/// Whether the counts are too many for the cache, and the points enough to pay for grids of bytes.
fn suits_bytes(bins: &Bins, rows: usize) -> bool {
    let cells = bins.plan.stride() * bins.plan.padded[1];
    let threads = threads_for(bins, rows);
    // A byte is so much quicker to count in that a third of the threads keep up with all of them on a shared grid.
    let grids = threads.min(room_for_grids(cells));
    let has_many_points = bins.is_for_one_thread || bins.tally.rows() as usize + rows > grids * cells / 16;
    cells > 1 << 16 && 3 * grids >= threads && has_many_points
}

/// Counts in a byte for each cell, so that eight times as much of the grid stays in the cache. A byte that overflows
/// carries into the full counts.
fn count_in_bytes(points: Points<'_>, bins: &mut Bins) -> PointCounts {
    let cells = bins.plan.stride() * bins.plan.padded[1];
    let grids = threads_for(bins, points.len()).min(room_for_grids(cells));
    let (plan, grids) = bins.low_bytes(grids);
    let shares: Vec<Points<'_>> = points.chunks(points.len().div_ceil(grids.len())).collect();
    let count = |(cells, share): (&mut Vec<u8>, Points<'_>)| {
        let mut carries = Vec::new();
        let totals = CellRows::new(plan, 0, cells).place_all(
            share,
            &plan.wraps,
            #[inline(always)]
            |band, run, placed| band.count(run, placed, &mut carries),
        );
        (totals, carries)
    };
    let counted: Vec<(PointCounts, Vec<u32>)> = grids.par_iter_mut().zip(shares).map(count).collect();
    bins.carry(counted.iter().flat_map(|(_, carries)| carries));
    counted.iter().fold(PointCounts::default(), |sum, (totals, _)| sum.and(*totals))
}

/// Gives each thread its own grid. Where memory forbids that, two threads share their points and split a grid, and
/// more deal the points to the owners of its parts.
fn in_parallel<C: Cell>(points: Points<'_>, bins: &mut Bins) -> PointCounts {
    let cells = bins.plan.stride() * bins.plan.padded[1];
    let threads = threads_for(bins, points.len());
    let worthwhile = 1 + (bins.tally.rows() as usize + points.len()) / cells.max(1 << 15);
    let grids = threads.min(worthwhile).min(room_for_grids(cells * size_of::<C>())).max(1);
    if threads > 2 * grids {
        return dealt::add::<C>(points, bins);
    }
    let (plan, grids) = bins.grids::<C>(grids);
    let band = plan.padded[1].div_ceil(threads / grids.len());
    let shares: Vec<Points<'_>> = points.chunks(points.len().div_ceil(grids.len())).collect();
    let bands = grids.into_par_iter().zip(shares).flat_map(|(cells, share)| {
        cells.par_chunks_mut(band * plan.stride()).enumerate().map(move |(index, cells)| {
            let mut band = CellRows::new(plan, index * band, cells);
            let totals = band.scatter(share, &plan.wraps);
            if index == 0 { totals } else { PointCounts::default() }
        })
    });
    bands.reduce(PointCounts::default, PointCounts::and)
}

/// How many points were in the view, in any band, and how many could not be placed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PointCounts {
    drawn: u64,
    skipped: u64,
}

impl PointCounts {
    pub(super) fn and(self, other: Self) -> Self {
        Self { drawn: self.drawn + other.drawn, skipped: self.skipped + other.skipped }
    }
}

/// Whole rows of cells, and the buffers for adding to them.
pub(crate) struct CellRows<'a, C> {
    pub(crate) plan: &'a BinningPlan,
    /// The y bins that it holds. The highest is its first row.
    pub(crate) bins: Range<i32>,
    pub(crate) cells: &'a mut [C],
    run: Box<Run>,
}

#[repr(align(64))]
struct Run {
    x: [i32; RUN],
    y: [i32; RUN],
    weights: [f64; RUN],
    places: [u32; RUN + AHEAD],
}

impl<'a, C> CellRows<'a, C> {
    /// `cells` are the rows from `first_row`, counted from the top of the margin.
    pub(crate) fn new(plan: &'a BinningPlan, first_row: usize, cells: &'a mut [C]) -> Self {
        let top = (plan.padded[1] - first_row) as i32;
        let run = Box::new(Run { x: [0; RUN], y: [0; RUN], weights: [1.0; RUN], places: [0; RUN + AHEAD] });
        Self { plan, bins: top - (cells.len() / plan.stride()) as i32..top, cells, run }
    }

    /// Finds the cells of the points a run at a time, and has `add` take those that have one in this band.
    #[inline(always)]
    fn place_all(
        &mut self,
        points: Points<'_>,
        wraps: &[[Ruler; 2]],
        mut add: impl FnMut(&mut Self, Points<'_>, usize),
    ) -> PointCounts {
        simd::widest(
            #[inline(always)]
            || {
                let mut totals = PointCounts::default();
                let mut plain = self.plain_rulers(wraps);
                for run in points.chunks(RUN) {
                    if let Some(found) = plain.and_then(
                        #[inline(always)]
                        |rulers| self.place_plainly(run, rulers),
                    ) {
                        totals = totals.and(found);
                        self.close_gaps(found.drawn as usize, run.len());
                        add(self, run, found.drawn as usize);
                        continue;
                    }
                    plain = None;
                    for (wrap, rulers) in wraps.iter().enumerate() {
                        let (placed, found) = self.place(run, rulers);
                        totals.drawn += found.drawn;
                        totals.skipped += if wrap == 0 { found.skipped } else { 0 };
                        self.close_gaps(placed, run.len());
                        add(self, run, placed);
                    }
                }
                totals
            },
        )
    }

    /// Gives `take` the cell and the weight of each point that has a cell in this band.
    pub(super) fn each_placed(&mut self, points: Points<'_>, mut take: impl FnMut(Placed)) -> PointCounts {
        self.place_all(
            points,
            &self.plan.wraps,
            #[inline(always)]
            |band, _, placed| {
                for (&cell, &weight) in band.run.places[..placed].iter().zip(&band.run.weights) {
                    take(Placed { cell, weight });
                }
            },
        )
    }

    /// Adds complete points, without categories, that are known to be in the interior bins of this band.
    pub(crate) fn scatter_interior(&mut self, points: Points<'_>, rulers: [Even; 2])
    where
        C: Cell,
    {
        simd::widest(
            #[inline(always)]
            || {
                let ([across, up], top, stride) = (rulers, self.bins.end - 1, self.plan.stride() as i32);
                for run in points.chunks(SORTED_RUN) {
                    let (places, widened) =
                        (&mut self.run.places[..run.len()], &mut self.run.weights[..run.len()]);
                    run.prefetch_beyond();
                    typed!(run.x, x => typed!(run.y, y => for ((place, x), y) in places.iter_mut().zip(x).zip(y) {
                        let row = top.wrapping_sub(up.interior_bin(y.real()));
                        *place = row.wrapping_mul(stride).wrapping_add(across.interior_bin(x.real())) as u32;
                    }));
                    match run.weights {
                        Some(weights) => {
                            typed!(weights, weights => for (widened, weight) in widened.iter_mut().zip(weights) {
                                *widened = weight.real() + 0.0;
                            })
                        }
                        None => widened.fill(1.0),
                    }
                    add_sorted(self.cells, places, widened);
                }
            },
        );
    }

    /// The rulers, if this band is a whole picture with even axes and no categories.
    fn plain_rulers(&self, wraps: &[[Ruler; 2]]) -> Option<[Even; 2]> {
        let [[across, up]] = wraps else { return None };
        let is_whole = self.bins.len() == self.plan.padded[1] && self.plan.heatmap.categories.is_none();
        let [width, height] = self.plan.heatmap.size;
        Some([across.plain(width)?, up.plain(height)?]).filter(|_| is_whole)
    }

    /// As [`Self::place`] in one short loop, for floats of one type. It gives up if a point may be in the margin.
    #[inline(always)]
    fn place_plainly(&mut self, points: Points<'_>, rulers: [Even; 2]) -> Option<PointCounts> {
        let weights = &mut self.run.weights[..points.len()];
        match points.weights {
            _ if points.categories.is_some() => return None,
            Some(given) => given.widen(0, weights),
            None if size_of::<C>() > 1 => weights.fill(1.0),
            None => {}
        }
        let totals = match (points.x, points.y, points.weights.is_some()) {
            (Values::F32(x), Values::F32(y), false) => self.place_in_view::<_, false>(x, y, rulers),
            (Values::F32(x), Values::F32(y), true) => self.place_in_view::<_, true>(x, y, rulers),
            (Values::F64(x), Values::F64(y), false) => self.place_in_view::<_, false>(x, y, rulers),
            (Values::F64(x), Values::F64(y), true) => self.place_in_view::<_, true>(x, y, rulers),
            _ => return None,
        };
        let has_margin = self.plan.padded != self.plan.heatmap.size;
        (!has_margin || totals.drawn + totals.skipped == points.len() as u64).then_some(totals)
    }

    #[inline(always)]
    fn place_in_view<T: Number, const WEIGHTED: bool>(
        &mut self,
        x: &[T],
        y: &[T],
        [across, up]: [Even; 2],
    ) -> PointCounts {
        let top = self.bins.end - 1;
        let stride = self.plan.padded[0] as i32;
        let Run { places, weights, .. } = &mut *self.run;
        let mut drawn = 0_u32;
        for (((place, weight), x), y) in places.iter_mut().zip(&mut *weights).zip(x).zip(y) {
            let (is_across, column) = across.bin_in_view(x.real());
            let (is_up, row) = up.bin_in_view(y.real());
            let has_weight = !WEIGHTED || weight.is_finite();
            let is_drawn = is_across & is_up & has_weight;
            *place = if is_drawn {
                top.wrapping_sub(row).wrapping_mul(stride).wrapping_add(column) as u32
            } else {
                NOWHERE
            };
            if WEIGHTED {
                *weight += 0.0;
            }
            drawn += u32::from(is_drawn);
        }
        let mut skipped = 0_u32;
        if drawn as usize != x.len() {
            for ((x, y), weight) in x.iter().zip(y).zip(weights) {
                skipped += u32::from(
                    !(x.real().is_finite() & y.real().is_finite() & (!WEIGHTED || weight.is_finite())),
                );
            }
        }
        PointCounts { drawn: drawn.into(), skipped: skipped.into() }
    }

    /// Finds the cell of each point of a run, and how many have one in this band.
    #[inline(always)]
    fn place(&mut self, points: Points<'_>, rulers: &[Ruler; 2]) -> (usize, PointCounts) {
        let (len, plan, run) = (points.len(), self.plan, &mut *self.run);
        let (x, y, places) = (&mut run.x[..len], &mut run.y[..len], &mut run.places[..len]);
        rulers[0].locate(points.x, x);
        rulers[1].locate(points.y, y);
        match points.weights {
            Some(weights) => load_weights(weights, &mut run.weights[..len], x),
            None => run.weights[..len].fill(1.0),
        }
        for (x, &code) in x.iter_mut().zip(points.categories.unwrap_or_default()) {
            *x = if code == Points::NO_CATEGORY { UNPLACED } else { *x };
        }
        let within = |bin: i32, bins: &Range<i32>| {
            (bin.wrapping_sub(bins.start) as u32) < (bins.end - bins.start) as u32
        };
        let (columns, rows, visible) =
            (0..plan.padded[0] as i32, self.bins.clone(), [plan.visible(0), plan.visible(1)]);
        let (mut placed, mut drawn, mut skipped) = (0_u32, 0_u32, 0_u32);
        for ((place, &x), &y) in places.iter_mut().zip(&*x).zip(&*y) {
            let here = within(x, &columns) & within(y, &rows);
            let pixel = (rows.end - 1).wrapping_sub(y).wrapping_mul(columns.end).wrapping_add(x);
            *place = if here { pixel as u32 } else { NOWHERE };
            placed += u32::from(here);
            drawn += u32::from(within(x, &visible[0]) & within(y, &visible[1]));
            skipped += u32::from(x.min(y) == UNPLACED);
        }
        if let (Some(layers), Some(codes)) = (plan.heatmap.categories, points.categories) {
            for (place, &code) in places.iter_mut().zip(codes) {
                *place = if *place == NOWHERE { NOWHERE } else { *place * layers as u32 + u32::from(code) };
            }
        }
        (placed as usize, PointCounts { drawn: drawn.into(), skipped: skipped.into() })
    }

    #[inline(always)]
    fn close_gaps(&mut self, placed: usize, len: usize) {
        let Run { places, weights, .. } = &mut *self.run;
        if placed < len && len - placed <= FEW_GAPS {
            // Order does not matter, so the last points fill the gaps.
            let mut end = len;
            for first in (0..len).step_by(64).rev() {
                let mut flags = [0; 64];
                for (flag, &place) in flags.iter_mut().zip(&places[first..first + 64]) {
                    *flag = u8::from(place == NOWHERE);
                }
                let mut gaps = simd::bits_of(&flags) & u64::MAX >> (64 - (len - first).min(64));
                while let Some(last) = gaps.checked_ilog2() {
                    gaps ^= 1 << last;
                    end -= 1;
                    places[first + last as usize] = places[end];
                    weights[first + last as usize] = weights[end];
                }
            }
        } else if 0 < placed && placed < len {
            // Closing the gaps first costs less than a branch that cannot be predicted.
            let mut kept = 0;
            for row in 0..len.min(RUN) {
                let place = places[row];
                (places[kept % RUN], weights[kept % RUN]) = (place, weights[row]);
                kept += usize::from(place != NOWHERE);
            }
        }
    }
}

/// What follows a run in its column. It is fetched while the run is added, when memory would otherwise be idle.
struct NextRun<'a> {
    run: &'a [u8],
    /// The bytes of eight values.
    step: usize,
}

impl<'a> NextRun<'a> {
    #[inline(always)]
    fn of(run: Values<'a>) -> Self {
        typed!(run, values => Self { run: bytemuck::cast_slice(values), step: 8 * size_of_val(&values[0]) })
    }

    #[inline(always)]
    fn fetch(&self, line: usize) {
        simd::prefetch(self.run, self.run.len() + line * self.step);
    }
}

impl CellRows<'_, u8> {
    #[inline(always)]
    fn count(&mut self, run: Points<'_>, placed: usize, carries: &mut Vec<u32>) {
        let cells = &mut *self.cells;
        let mut count = std::convert::identity(
            #[inline(always)]
            |place: u32| {
                let cell = &mut cells[place as usize];
                *cell = cell.wrapping_add(1);
                if *cell == 0 {
                    std::hint::cold_path();
                    carries.push(place);
                }
            },
        );
        let (lines, rest) = self.run.places[..placed].as_chunks::<8>();
        let next = [NextRun::of(run.x), NextRun::of(run.y)];
        for (line, places) in lines.iter().enumerate() {
            next.iter().for_each(|column| column.fetch(line));
            places.iter().for_each(|&place| count(place));
        }
        rest.iter().for_each(|&place| count(place));
    }
}

impl<C: Cell> CellRows<'_, C> {
    /// Adds any points.
    pub(crate) fn scatter(&mut self, points: Points<'_>, wraps: &[[Ruler; 2]]) -> PointCounts {
        self.place_all(
            points,
            wraps,
            #[inline(always)]
            |band, run, placed| band.add(run, placed),
        )
    }

    #[inline(always)]
    fn add(&mut self, run: Points<'_>, placed: usize) {
        let Run { places, weights, .. } = &*self.run;
        let cells = &mut *self.cells;
        let next = [run.x, run.y, run.weights.unwrap_or(run.y)].map(NextRun::of);
        places[..AHEAD.min(placed)].iter().for_each(|&place| simd::prefetch(cells, place as usize));
        for (line, weights) in weights[..placed].chunks(8).enumerate() {
            next.iter().for_each(|column| column.fetch(line));
            for ((&place, &ahead), &weight) in
                places[8 * line..].iter().zip(&places[8 * line + AHEAD..]).zip(weights)
            {
                simd::prefetch(cells, ahead as usize);
                cells[place as usize].merge(C::of(weight));
            }
        }
    }
}

/// Widens the weights, and marks the rows that have none.
#[inline(always)]
fn load_weights(values: Values<'_>, weights: &mut [f64], x: &mut [i32]) {
    typed!(values, values => for ((weight, x), value) in weights.iter_mut().zip(x).zip(values) {
        // Adding zero turns -0.0, which would read as blank, into 0.0.
        *weight = value.real() + 0.0;
        *x = if weight.is_finite() { *x } else { UNPLACED };
    });
}

/// Adds points that are in Morton order. Neighbours often share a cell, and would wait for each other's sums, so
/// the four quarters of a whole run take turns.
#[inline(never)]
fn add_sorted<C: Cell>(cells: &mut [C], places: &[u32], weights: &[f64]) {
    const QUARTER: usize = SORTED_RUN / 4;
    if let (Ok(places), Ok(weights)) =
        (<&[u32; SORTED_RUN]>::try_from(places), <&[f64; SORTED_RUN]>::try_from(weights))
    {
        for row in 0..QUARTER {
            for row in [row, row + QUARTER, row + 2 * QUARTER, row + 3 * QUARTER] {
                cells[places[row] as usize].merge(C::of(weights[row]));
            }
        }
    } else {
        places.iter().zip(weights).for_each(|(&place, &weight)| cells[place as usize].merge(C::of(weight)));
    }
}
