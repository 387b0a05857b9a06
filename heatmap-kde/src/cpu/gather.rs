//! Drawing quadtrees, each thread a band of rows.

use std::ops::Range;

use myria_base::{memory, simd};
use myria_grid::{Grid, Tally};
use rayon::prelude::*;

use super::scatter::CellRows;
use super::stamp;
use crate::cell::{Cell, Count, Sum, with_cell};
use crate::column::Type;
use crate::plan::BinningPlan;
use crate::quadtree::Node;
use crate::ruler::Ruler;
use crate::source::{Draw, through_bins};
use crate::{Bins, Error, Forest, Quadtree, Statistic};

/// About how many rows a band has. Its cells stay in cache from scattering to smoothing.
const BAND: usize = 40;
/// A node with fewer points a pixel than this has few nodes inside one pixel, and is quicker scattered.
const DENSE: u64 = 256;
/// A node up to this size is scattered even if it sticks out of the band.
const SMALL: u32 = 128;
/// A node above this size is opened, as it may hide a dense spot.
const LARGE: u32 = 1 << 14;

impl Draw for Quadtree {
    fn on_the_host(&self) -> Option<Vec<crate::Points<'_>>> {
        Some(vec![self.points()])
    }

    fn add_to(&self, bins: &mut Bins) -> Result<(), Error> {
        add(std::slice::from_ref(self), bins)
    }

    fn render(&self, plan: BinningPlan) -> Result<Grid, Error> {
        render(self, std::slice::from_ref(self), plan)
    }
}

impl Draw for Forest {
    fn on_the_host(&self) -> Option<Vec<crate::Points<'_>>> {
        Some(self.trees().iter().map(Quadtree::points).collect())
    }

    fn add_to(&self, bins: &mut Bins) -> Result<(), Error> {
        add(self.trees(), bins)
    }

    fn render(&self, plan: BinningPlan) -> Result<Grid, Error> {
        render(self, self.trees(), plan)
    }
}

fn add(trees: &[Quadtree], bins: &mut Bins) -> Result<(), Error> {
    trees.iter().try_for_each(|tree| bins.plan.admit(tree.layers))?;
    with_cell!(bins.plan.heatmap.statistic, C => {
        let (plan, mut grids) = bins.grids::<C>(1);
        let band = band_rows(plan.padded[1], 2 * BAND);
        grids[0].par_chunks_mut(band * plan.stride()).enumerate().for_each(|(index, cells)| {
            gather(trees, CellRows::new(plan, index * band, cells));
        });
    });
    bins.tally += tally(trees, &bins.plan);
    Ok(())
}

fn tally(trees: &[Quadtree], plan: &BinningPlan) -> Tally {
    trees.par_iter().map(|tree| tree.tally(plan)).sum()
}

/// Rows for each band: at most `most`, and so that every thread gets as many bands.
fn band_rows(height: usize, most: usize) -> usize {
    height.div_ceil(height.div_ceil(most).next_multiple_of(rayon::current_num_threads()))
}

fn render(source: &impl Draw, trees: &[Quadtree], plan: BinningPlan) -> Result<Grid, Error> {
    let frame = match plan.heatmap.statistic {
        _ if plan.heatmap.categories.is_some() || plan.stamp.reach()[1] > BAND / 3 => {
            return through_bins(source, plan);
        }
        Statistic::Count => fused::<Count>,
        Statistic::Sum => fused::<Sum>,
        _ => return through_bins(source, plan),
    };
    let tally = tally(trees, &plan);
    // With many points, those in the margins of the bands cost more than leaving the cache does.
    let crowded = tally.drawn as usize > plan.padded[0] * plan.padded[1];
    Ok(plan.grid(frame(trees, &plan, if crowded { 4 * BAND } else { BAND }), tally))
}

/// Bins and smooths a band at a time, with no grid of cells in between. `C` must be one word.
fn fused<C: Cell>(trees: &[Quadtree], plan: &BinningPlan, band: usize) -> Vec<f64> {
    let ([width, height], margin) = (plan.heatmap.size, plan.padded[1] - plan.heatmap.size[1]);
    let band = band_rows(height, band);
    memory::written(width * height, band * width, |buffer, index, out| {
        let cells = memory::aligned(buffer, (out.room() / width + margin) * plan.stride(), C::BLANK);
        gather(trees, CellRows::new(plan, index * band, cells));
        let plane: &mut [f64] = bytemuck::cast_slice_mut(cells);
        if plan.heatmap.statistic != Statistic::Sum {
            simd::widest(
                #[inline(always)]
                || plane.iter_mut().for_each(|word| *word = bytemuck::cast::<f64, C>(*word).value()),
            );
        }
        stamp::apply(&plan.stamp, plane, out, width);
    })
}

fn gather<C: Cell>(trees: &[Quadtree], mut band: CellRows<'_, C>) {
    for tree in trees {
        myria_base::cancel::check();
        for rulers in &band.plan.wraps {
            Walk { tree, rulers, band: &mut band, waiting: 0..0, interior: false }.run();
        }
    }
}

/// One pass over the nodes of a tree.
struct Walk<'a, 'b, C> {
    tree: &'a Quadtree,
    rulers: &'a [Ruler; 2],
    band: &'a mut CellRows<'b, C>,
    /// Points to scatter, held back in case the next node's follow on.
    waiting: Range<usize>,
    /// Whether they need no check of their bins.
    interior: bool,
}

impl<C: Cell> Walk<'_, '_, C> {
    fn run(mut self) {
        let (plan, types) = (self.band.plan, self.tree.types());
        let window = [0..plan.padded[0] as i32, self.band.bins.clone()];
        let layered = plan.heatmap.categories.is_some();
        let is_preview =
            plan.heatmap.preview && !layered && plan.heatmap.statistic != Statistic::StandardDeviation;
        let interior = [0, 1].map(|axis| match self.rulers[axis].even() {
            Some(even) if !layered && types[axis] != Type::I64 => even.interior(),
            _ => 0..0,
        });
        let mut at = 0;
        while let Some(node) = self.tree.nodes.get(at) {
            [at + 2, at + node.size as usize]
                .into_iter()
                .for_each(|next| simd::prefetch(&self.tree.nodes, next));
            let bins = [0, 1].map(|axis| {
                let (ruler, span) = (&self.rulers[axis], node.bounds[axis]);
                [ruler.bin(types[axis], span.first), ruler.bin(types[axis], span.last)]
            });
            let within = |ranges: &[Range<i32>; 2]| {
                (0..2).all(|axis| ranges[axis].start <= bins[axis][0] && bins[axis][1] < ranges[axis].end)
            };
            let [wide, tall] = bins.map(|[first, last]| (last - first + 1) as u64);
            let sparse = layered || u64::from(node.len) < DENSE * wide * tall;
            let narrow =
                |axis: usize| self.rulers[axis].is_narrow(types[axis], node.bounds[axis], bins[axis][0]);
            if (0..2).any(|axis| bins[axis][1] < window[axis].start || bins[axis][0] >= window[axis].end) {
                // Nothing of it is in this band.
            } else if wide * tall == 1 && !layered && C::can_take(node.totals()) {
                self.add_totals(node, [bins[0][0], bins[1][0]]);
            } else if is_preview && wide.max(tall) <= 2 && narrow(0) && narrow(1) {
                self.add_totals(
                    node,
                    [0, 1].map(|axis| {
                        self.rulers[axis]
                            .bin(types[axis], node.bounds[axis].first.midpoint(node.bounds[axis].last))
                    }),
                );
            } else if node.is_leaf()
                || sparse && node.len <= if within(&window) && !plan.heatmap.preview { LARGE } else { SMALL }
            {
                self.queue(node.rows(), within(&window) && within(&interior));
            } else {
                at += 1;
                continue;
            }
            at += node.size as usize;
        }
        self.flush();
    }

    fn add_totals(&mut self, node: &Node, [x, y]: [i32; 2]) {
        let band = &mut *self.band;
        if (0..band.plan.padded[0] as i32).contains(&x) && band.bins.contains(&y) {
            let cell = (band.bins.end - 1 - y) as usize * band.plan.stride() + x as usize;
            band.cells[cell].merge(C::of_totals(node.totals()));
        }
    }

    fn queue(&mut self, rows: Range<usize>, interior: bool) {
        if rows.start != self.waiting.end || interior != self.interior {
            self.flush();
            (self.waiting.start, self.interior) = (rows.start, interior);
        }
        self.waiting.end = rows.end;
    }

    fn flush(&mut self) {
        let points = self.tree.points().slice(self.waiting.clone());
        match self.rulers.each_ref().map(Ruler::even) {
            [Some(x), Some(y)] if self.interior => self.band.scatter_interior(points, [x, y]),
            _ => drop(self.band.scatter(points, std::slice::from_ref(self.rulers))),
        }
    }
}
