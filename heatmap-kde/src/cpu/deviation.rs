//! Standard deviations under a kernel.
//!
//! The mean square less the squared mean would take three plain convolutions, but loses the digits of a spread that
//! is small beside its mean. So cells are merged as they are in binning, each with the weight of its tap.

use myria_base::{cancel, memory};
use rayon::prelude::*;

use crate::cell::{Cell, StandardDeviation};
use crate::kernel::Stamp;
use crate::plan::BinningPlan;

/// The pixels of the view, from cells that have the margin.
pub(crate) fn smoothed(plan: &BinningPlan, cells: &[StandardDeviation]) -> Vec<f64> {
    let [width, height] = plan.heatmap.size;
    let [reach_across, reach_down] = plan.stamp.reach();
    let disc_taps: Vec<f64> =
        if let Stamp::Disc(disc) = &plan.stamp { disc.taps().collect() } else { Vec::new() };
    let faintest = plan.stamp.faintest();
    let mut values = memory::zeroed(width * height);
    values.par_chunks_mut(width).enumerate().for_each(|(row, values)| {
        let near = cells.chunks_exact(plan.padded[0]).skip(row).take(2 * reach_down + 1);
        let mut pixels = vec![StandardDeviation::BLANK; width];
        if let Stamp::Separable([across, down]) = &plan.stamp {
            let mut line = vec![StandardDeviation::BLANK; plan.padded[0]];
            near.zip(down).for_each(|(cells, &tap)| spread(cells, &[tap], &mut line));
            spread(&line, across, &mut pixels);
        } else {
            let taps = disc_taps.chunks_exact(2 * reach_across + 1);
            near.zip(taps).for_each(|(cells, taps)| spread(cells, taps, &mut pixels));
        }
        for (value, pixel) in values.iter_mut().zip(pixels) {
            *value = if pixel.count() > faintest { pixel.value() } else { f64::NAN };
        }
    });
    values
}

/// Merges each cell of a row into the pixels that its taps reach. The taps are the same from either end.
fn spread(cells: &[StandardDeviation], taps: &[f64], pixels: &mut [StandardDeviation]) {
    cancel::check();
    let margin = taps.len() - 1;
    for (column, cell) in cells.iter().enumerate().filter(|(_, cell)| cell.count() > 0.0) {
        let reached = &mut pixels[column.saturating_sub(margin)..];
        for (pixel, &tap) in reached.iter_mut().zip(&taps[margin.saturating_sub(column)..]) {
            pixel.merge(cell.weighted(tap));
        }
    }
}
