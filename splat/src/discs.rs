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
    centre: [f32; 2],
    radii: [f32; 2],
    /// Premultiplied.
    colour: [f32; 4],
}

impl Disc {
    /// The pixels along an axis that it may cover.
    pub(crate) fn pixels(&self, axis: usize, size: usize) -> std::ops::Range<usize> {
        (self.centre[axis] - self.radii[axis]) as usize
            ..((self.centre[axis] + self.radii[axis] + 1.0) as usize).min(size)
    }

    #[inline(always)]
    fn coverage(&self, x: usize, y: usize) -> f32 {
        let [across, down] =
            [0, 1].map(|axis| ([x, y][axis] as f32 + 0.5 - self.centre[axis]) / self.radii[axis]);
        ((1.0 - (across * across + down * down).sqrt()) * self.radii[0].min(self.radii[1]) + 0.5)
            .clamp(0.0, 1.0)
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
    let mut discs: Vec<(f64, Disc)> =
        scene.bricks.par_iter().map_init(Run::new, of_brick).flatten_iter().collect();
    // Discs at one depth go by their place, so that the picture does not depend on how they were arranged.
    discs.par_sort_unstable_by(|a, b| {
        a.0.total_cmp(&b.0).then_with(|| bytemuck::bytes_of(&a.1).cmp(bytemuck::bytes_of(&b.1)))
    });
    discs.into_par_iter().unzip()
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

pub(crate) fn blend(discs: &[Disc], windows: &[[u32; 2]], [width, height]: [usize; 2]) -> Vec<[f32; 4]> {
    let (mut pixels, band) =
        (memory::zeroed::<[f32; 4]>(width * height), height.div_ceil(2 * rayon::current_num_threads()));
    pixels.par_chunks_mut(band * width).enumerate().for_each(|(index, pixels)| {
        let first = index * band;
        for (number, disc) in (0..).zip(discs) {
            let rows = disc.pixels(1, first + pixels.len() / width);
            for y in rows.start.max(first)..rows.end {
                let shown = |x: &usize| {
                    windows.get(y * width + x).is_none_or(|&[first, end]| (first..end).contains(&number))
                };
                for x in disc.pixels(0, width).filter(shown) {
                    let pixel = &mut pixels[(y - first) * width + x];
                    let through = (1.0 - pixel[3]) * disc.coverage(x, y);
                    *pixel = [0, 1, 2, 3].map(|channel| pixel[channel] + through * disc.colour[channel]);
                }
            }
        }
    });
    pixels
}
