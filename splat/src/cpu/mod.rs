//! The tuned kernels for the processor.

pub(crate) mod collapse;
mod discs;
pub(crate) mod exact;
mod points;
mod stamp;

use std::ops::Range;

use myria_base::memory;
use rayon::prelude::*;

use crate::discs::Disc;
use crate::pyramid::Pyramid;
use crate::scene::{Scene, Visible};
use crate::source::Draw;
use crate::{Error, Kernel, Particles};

/// The most threads that split one pyramid before another is worth its memory.
const BANDS: usize = 6;
/// The most memory for those other pyramids.
const PRIVATE_BYTES: usize = 1 << 30;

/// Some whole rows of every level.
struct Band<'a> {
    /// For each level, which rows and their cells.
    levels: Vec<(Range<usize>, &'a mut [f64])>,
    /// The part of the image, in pixels from its bottom.
    pixels: [f64; 2],
}

impl Draw for Particles {
    fn particles(&self) -> &Particles {
        self
    }

    fn deposit(&self, scene: &Scene<'_>, pyramid: &Pyramid, cells: &mut [f64]) -> Result<(), Error> {
        let (threads, count) =
            (rayon::current_num_threads(), scene.bricks.iter().map(|brick| brick.count).sum::<usize>());
        let spare = (threads / BANDS)
            .min(PRIVATE_BYTES / size_of_val(cells))
            .min(4 * count / cells.len())
            .saturating_sub(1);
        let mut others: Vec<Vec<f64>> = (0..spare).map(|_| memory::filled(cells.len(), -0.0)).collect();
        let grids: Vec<&mut [f64]> = others.iter_mut().map(Vec::as_mut_slice).chain([&mut *cells]).collect();
        let shares = scene.bricks.par_chunks(scene.bricks.len().div_ceil(grids.len()).max(1));
        let bands = (threads / grids.len()).max(1);
        shares.zip(grids).for_each(|(bricks, cells)| {
            split(scene, bricks, pyramid, cells, bands).into_par_iter().for_each(|mut band| {
                // A coarse cell can reach this much further than the kernel.
                let pixels = band.pixels;
                let bricks = bricks
                    .iter()
                    .filter(|brick| scene.lens.reaches(brick, 1, pixels, 0.5 * brick.reach + 2.0));
                match scene.kernel {
                    Kernel::Point => points::deposit(scene, bricks, pyramid, &mut band),
                    _ => stamp::deposit(scene, bricks, pyramid, &mut band),
                }
            });
        });
        for other in others {
            cells.par_iter_mut().zip(other).for_each(|(cell, other)| *cell += other);
        }
        Ok(())
    }

    fn blend(&self, discs: &[Disc], windows: &[[u32; 2]], size: [usize; 2]) -> Result<Vec<[f32; 4]>, Error> {
        Ok(discs::blend(discs, windows, size))
    }
}

/// Cuts the pyramid into bands, from the top, with about as many particles in each.
fn split<'a>(
    scene: &Scene<'_>,
    bricks: &[Visible],
    pyramid: &Pyramid,
    cells: &'a mut [f64],
    count: usize,
) -> Vec<Band<'a>> {
    let height = scene.lens.size[1];
    let middle =
        |brick: &Visible| height - brick.footprint.y[0].max(0.0).midpoint(brick.footprint.y[1].min(height));
    let mut middles: Vec<(f64, usize)> =
        bricks.iter().map(|brick| (middle(brick).clamp(0.0, height).round(), brick.count)).collect();
    middles.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let totals: Vec<usize> =
        middles.iter().scan(0, |total, brick| Some(std::mem::replace(total, *total + brick.1))).collect();
    let all: usize = bricks.iter().map(|brick| brick.count).sum();
    let cut = |band: usize| {
        if band == 0 {
            0.0
        } else {
            middles
                .get(totals.partition_point(|&total| total * count < all * band))
                .map_or(height, |middle| middle.0)
        }
    };
    let mut rests = memory::split(cells, pyramid.levels.iter().map(|level| level.cells.len()));
    let band = |index: usize| {
        let levels = pyramid.levels.iter().zip(&mut rests).map(|(level, rest)| {
            let row = |band: usize| match band {
                0 => 0,
                _ if band == count => level.outer()[1],
                _ => level.ghosts + (cut(band) * level.ratio[1]).round() as usize,
            };
            let rows = row(index)..row(index + 1);
            (
                rows.clone(),
                rest.split_off_mut(..rows.len() * level.pitch * pyramid.planes)
                    .expect("the bands fit the level"),
            )
        });
        Band { levels: levels.collect(), pixels: [height - cut(index + 1), height - cut(index)] }
    };
    (0..count).map(band).collect()
}
