//! The scatter and the gather: from resident points to integer cells.

use std::ops::Range;

use myria_gpu::Gpu;
use myria_gpu::compute::{Buffer, Shader, fitting, upload};
use myria_grid::Tally;

use super::upload::{Part, key_words, subtrees};
use super::{Buffers, Shared};
use crate::cell::{Cell, Totals, with_cell};
use crate::column::{Span, Type};
use crate::plan::{Plan, tally};
use crate::ruler::Ruler;
use crate::{Bins, Error, Statistic};

pub(super) const CELL_BYTES: usize = 16;
const COUNTER_PAIRS: usize = 256;

myria_gpu::params!(Binning {
    x_kind: u32,
    y_kind: u32,
    weight_kind: u32,
    has_codes: u32,
    /// The words at which the chunk's columns start.
    y: u32,
    weights: u32,
    codes: u32,
    exponent: i32,
    x_edges: u32,
    y_edges: u32,
    columns: i32,
    rows: i32,
    margin_x: i32,
    margin_y: i32,
    band_low: i32,
    band_high: i32,
    layers: u32,
    mode: u32,
    invert: u32,
    count_drawn: u32,
    count_skipped: u32,
});

/// The modes of cells.wgsl.
#[derive(Clone, Copy)]
enum Mode {
    Count,
    Sum,
    ExtremeHigh,
    ExtremeLow,
}

#[derive(Debug)]
pub(super) struct Shaders {
    scatter: Shader<Binning>,
    gather: Shader<Binning>,
}

impl Shaders {
    pub(super) fn new(gpu: &Gpu) -> Result<Self, Error> {
        let shader = |name, source| Shader::new(gpu, name, &[include_str!("cells.wgsl"), source], 4, 2);
        Ok(Self {
            scatter: shader("scatter", include_str!("scatter.wgsl"))?,
            gather: shader("gather", include_str!("gather.wgsl"))?,
        })
    }
}

/// Bins `part` into the cells of these rows, which count from the top of the margin.
///
/// The tally is of the whole view, and is taken with the first band alone.
pub(super) fn bin(
    shared: &Shared,
    buffers: &mut Buffers,
    part: &Part,
    plan: &Plan,
    rows: Range<usize>,
) -> Result<(Buffer, Tally), Error> {
    let Shared { gpu, binning, .. } = shared;
    let cells = buffers.cells.zeroed(gpu, rows.len() * plan.stride() * CELL_BYTES);
    let counters = buffers.counters.zeroed(gpu, 8 * COUNTER_PAIRS);
    let window =
        [0..plan.padded[0] as i32, (plan.padded[1] - rows.end) as i32..(plan.padded[1] - rows.start) as i32];
    let modes: &[Mode] = match plan.heatmap.statistic {
        _ if part.weights.is_none() => &[Mode::Count],
        Statistic::Count => &[Mode::Count],
        Statistic::Sum | Statistic::Mean => &[Mode::Sum],
        // With 32-bit atomics, the high words must be settled before the low ones.
        Statistic::Minimum | Statistic::Maximum => &[Mode::ExtremeHigh, Mode::ExtremeLow],
    };
    let kind = |number: Type| number as u32 + 1;
    for (pass, &mode) in modes.iter().enumerate() {
        for (lap, rulers) in plan.laps.iter().enumerate() {
            let tables = [0, 1].map(|axis| edge_table(plan, &rulers[axis], part.types[axis], axis));
            fitting(gpu, "the edges of the bins", 8, tables[0].len() + tables[1].len())?;
            let edges = upload(gpu, &tables.concat());
            let roots = part.tree.as_ref().map(|tree| {
                let spans: [Span; 2] =
                    [0, 1].map(|axis| rulers[axis].span(part.types[axis], window[axis].clone()));
                subtrees(&tree.nodes, |node| (0..2).all(|axis| spans[axis].meets(node.bounds[axis])))
            });
            for chunk in &part.chunks {
                let params = Binning {
                    x_kind: kind(part.types[0]),
                    y_kind: kind(part.types[1]),
                    weight_kind: part.weights.map_or(0, kind),
                    has_codes: part.layers.is_some().into(),
                    y: chunk.offsets[0],
                    weights: chunk.offsets[1],
                    codes: chunk.offsets[2],
                    exponent: part.exponent,
                    x_edges: tables[0].len() as u32 - 2,
                    y_edges: tables[1].len() as u32 - 2,
                    columns: plan.padded[0] as i32,
                    rows: plan.padded[1] as i32,
                    margin_x: plan.visible(0).start,
                    margin_y: plan.visible(1).start,
                    band_low: window[1].start,
                    band_high: window[1].end,
                    layers: plan.layers() as u32,
                    mode: mode as u32,
                    invert: if plan.heatmap.statistic == Statistic::Minimum { u32::MAX } else { 0 },
                    count_drawn: (pass == 0).into(),
                    count_skipped: (pass == 0 && lap == 0).into(),
                };
                let Some((roots, (range, nodes))) = roots.as_ref().zip(chunk.nodes.as_ref()) else {
                    // The scatter has no use for the bindings of nodes and roots.
                    let buffers = [&*chunk.data.buffer()?, &edges, &edges, &edges, &cells, &counters];
                    binning.scatter.run(gpu, params, &buffers, chunk.rows);
                    continue;
                };
                let own = &roots[roots.partition_point(|&at| at < range.start)
                    ..roots.partition_point(|&at| at < range.end)];
                if !own.is_empty() {
                    let roots =
                        upload(gpu, &own.iter().map(|at| (at - range.start) as u32).collect::<Vec<_>>());
                    let buffers =
                        [&*chunk.data.buffer()?, &edges, &*nodes.buffer()?, &roots, &cells, &counters];
                    binning.gather.run(gpu, params, &buffers, own.len());
                }
            }
        }
    }
    let fates = match &part.tree {
        _ if rows.start > 0 => Tally::default(),
        Some(tree) => tree.tally(plan),
        None => buffers.staging.read(gpu, &counters, COUNTER_PAIRS, |pairs: &[[u32; 2]]| {
            let total = |fate: usize| pairs.iter().map(|pair| u64::from(pair[fate])).sum();
            tally(part.rows as u64, total(0), total(1))
        })?,
    };
    Ok((cells, fates))
}

/// The table `edges` of cells.wgsl, for one axis.
fn edge_table(plan: &Plan, ruler: &Ruler, number: Type, axis: usize) -> Vec<[u32; 2]> {
    let domain = number.within(&[plan.view.x(), plan.view.y()][axis].kind().domain());
    let edges =
        (0..=plan.padded[axis] as i32).map_while(|bin| number.first(|key| ruler.bin(number, key) >= bin));
    [domain.first, domain.last].into_iter().chain(edges).map(key_words).collect()
}

/// Bins `part` on the device, and merges its cells into `bins` without loss.
pub(super) fn add(shared: &Shared, part: &Part, bins: &mut Bins) -> Result<(), Error> {
    bins.plan.admit(part.layers)?;
    let plan = bins.plan.clone();
    let band = fitting(&shared.gpu, "one row of the image", plan.stride() * CELL_BYTES, 1)?;
    let invert = if plan.heatmap.statistic == Statistic::Minimum { u64::MAX } else { 0 };
    let totals = |[count, low, middle, high]: [u32; 4]| {
        let Some(number) = part.weights else {
            return Totals { count: count.into(), sum: count.into(), least: 1.0, most: 1.0 };
        };
        let fixed = i128::from(high as i32) << 64 | i128::from(middle) << 32 | i128::from(low);
        let extreme =
            number.real(((u64::from(low) << 32 | u64::from(middle)) ^ invert) as i64 ^ i64::MIN) + 0.0;
        Totals {
            count: count.into(),
            sum: fixed as f64 * f64::EPSILON * part.unit(),
            least: extreme,
            most: extreme,
        }
    };
    with_cell!(plan.heatmap.statistic, C => {
        // Made first: a thread that waits for rayon may take up another frame, which would wait for the buffers.
        let grid = bins.grids::<C>(1).1.remove(0);
        let (buffers, mut fates) = (&mut *shared.buffers(), Tally::default());
        for (index, out) in grid.chunks_mut(band * plan.stride()).enumerate() {
            let (cells, found) = bin(shared, buffers, part, &plan, index * band..index * band + out.len() / plan.stride())?;
            fates += found;
            buffers.staging.read(&shared.gpu, &cells, out.len(), |cells: &[[u32; 4]]| {
                let filled = out.iter_mut().zip(cells).filter(|(_, cell)| cell[0] > 0);
                filled.for_each(|(out, &cell)| out.merge(C::of_totals(totals(cell))));
            })?;
        }
        bins.tally += fates;
    });
    Ok(())
}
