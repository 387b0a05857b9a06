//! Translucent discs in depth order.

use bytemuck::{Pod, Zeroable};
use myria_base::memory;
use myria_camera::{Bounds, Projection};
use myria_grid::Transfer;
use rayon::prelude::*;

use crate::Kernel;
use crate::scene::{Run, Scene, Visible};

/// A disc on the image, in pixels from its top left. It is `Disc` in discs.wgsl.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Disc {
    pub(crate) centre: [f32; 2],
    pub(crate) radii: [f32; 2],
    /// Premultiplied.
    pub(crate) colour: [f32; 4],
}

impl Disc {
    /// The pixels along an axis that it may cover.
    #[inline(always)]
    pub(crate) fn pixels(&self, axis: usize, size: usize) -> std::ops::Range<usize> {
        (self.centre[axis] - self.radii[axis]) as usize
            ..((self.centre[axis] + self.radii[axis] + 1.0) as usize).min(size)
    }
}

pub(crate) const EVERYWHERE: Bounds = Bounds { low: [f64::NEG_INFINITY; 3], high: [f64::INFINITY; 3] };

/// The scene's discs from the front, after their depths.
pub(crate) fn sorted(scene: &Scene<'_>, transfer: &Transfer) -> (Vec<f64>, Vec<Disc>) {
    let (lens, scale) = (scene.lens, scene.lens.projection.scale());
    let of_brick = |run: &mut Box<Run>, brick: &Visible| {
        let (mut discs, stands_for) =
            (Vec::new(), scene.particles.layout.bricks()[brick.index].len() as f32 / brick.count as f32);
        for rows in scene.runs(brick) {
            scene.load(brick, rows.clone(), run);
            for at in 0..rows.len() {
                let [red, green, blue, opacity] = transfer.at(run.value[at]);
                let opacity = if stands_for > 1.0 { 1.0 - (1.0 - opacity).powf(stands_for) } else { opacity };
                let colour = [red * opacity, green * opacity, blue * opacity, opacity];
                let radii = scale.map(|scale| {
                    if scene.kernel == Kernel::Point { 0.5 } else { (run.radius[at] * scale).max(0.5) }
                });
                let images = |axis: usize, centre: f64| {
                    lens.images(axis, [centre - radii[axis], centre + radii[axis]], [0.0, lens.size[axis]])
                        .map(move |shift| centre + shift)
                };
                for (x, y) in images(0, run.x[at])
                    .flat_map(|x| images(1, run.y[at]).map(move |y| (x, y)))
                    .filter(|_| opacity > 0.0)
                {
                    discs.push((
                        run.depth[at] + 0.0,
                        Disc {
                            centre: [x as f32, (lens.size[1] - y) as f32],
                            radii: radii.map(|radius| radius as f32),
                            colour,
                        },
                    ));
                }
            }
        }
        discs
    };
    in_order(scene.bricks.par_iter().map_init(Run::new, of_brick).collect())
}

/// The discs of all the bricks from the front. Only their depths and places are moved while they are sorted.
fn in_order(bricks: Vec<Vec<(f64, Disc)>>) -> (Vec<f64>, Vec<Disc>) {
    #[derive(Clone, Copy, Zeroable)]
    struct Entry {
        depth: f64,
        brick: u32,
        place: u32,
    }
    let mut entries = memory::zeroed::<Entry>(bricks.iter().map(Vec::len).sum());
    let parts = memory::split(&mut entries, bricks.iter().map(Vec::len));
    parts.into_par_iter().zip(&bricks).enumerate().for_each(|(brick, (entries, discs))| {
        for ((entry, &(depth, _)), place) in entries.iter_mut().zip(discs).zip(0..) {
            *entry = Entry { depth, brick: brick as u32, place };
        }
    });
    let disc = |entry: &Entry| &bricks[entry.brick as usize][entry.place as usize].1;
    entries.par_sort_unstable_by(|a, b| a.depth.total_cmp(&b.depth));
    // Discs at one depth go by their place, so that the picture does not depend on how they were arranged.
    entries.par_chunk_by_mut(|a, b| a.depth == b.depth).filter(|level| level.len() > 1).for_each(|level| {
        level.par_sort_unstable_by_key(|entry| bytemuck::bytes_of(disc(entry)));
    });
    let mut depths = memory::with_capacity(entries.len());
    let mut discs = memory::with_capacity(entries.len());
    depths.par_extend(entries.par_iter().map(|entry| entry.depth));
    discs.par_extend(entries.par_iter().map(disc));
    (depths, discs)
}

/// For each pixel, the first and the end of the discs at depths where its line of sight is in `region`.
///
/// Regions that share a face work out the same depth for it, so each disc goes to just one of them.
pub(crate) fn windows(
    depths: &[f64],
    projection: &Projection,
    [width, height]: [usize; 2],
    region: Bounds,
) -> Vec<[u32; 2]> {
    let window = |pixel: usize| {
        let (start, step) =
            projection.ray((pixel % width) as f64 + 0.5, (height - pixel / width) as f64 - 0.5);
        let (mut near, mut far) = (f64::NEG_INFINITY, f64::INFINITY);
        for axis in 0..3 {
            let [low, high] =
                [region.low[axis], region.high[axis]].map(|face| (face - start[axis]) / step[axis]);
            if region.is_empty()
                || step[axis] == 0.0 && !(region.low[axis]..region.high[axis]).contains(&start[axis])
            {
                return [0; 2];
            } else if step[axis] != 0.0 {
                (near, far) = (near.max(low.min(high)), far.min(low.max(high)));
            }
        }
        [near, far].map(|limit| depths.partition_point(|&depth| depth < limit) as u32)
    };
    (0..if region == EVERYWHERE { 0 } else { width * height }).into_par_iter().map(window).collect()
}
