//! How the blocks of a field lie before a camera, and the lamp that lights them.

use std::ops::Range;

use myria_camera::{Bounds, Camera, Projection};
use myria_grid::Rgba;
use ndarray::{Array2, s};
use rayon::prelude::*;

use crate::Error;

/// The picture of one piece.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Fragment {
    /// The row and the column of its first pixel.
    pub corner: [usize; 2],
    /// Premultiplied red, green, blue and opacity.
    pub pixels: Array2<[f32; 4]>,
}

/// A camera on a picture.
#[derive(Clone, Debug)]
pub(crate) struct Sight {
    pub(crate) projection: Projection,
    pub(crate) width: usize,
    pub(crate) height: usize,
}

impl Sight {
    pub(crate) fn new(width: usize, height: usize, camera: &Camera) -> Result<Self, Error> {
        Ok(Self { projection: camera.projection(width, height)?, width, height })
    }

    /// The places of these cells of a grid of blocks, in an order in which none hides an earlier one.
    pub(crate) fn order(&self, blocks: &[Bounds]) -> Vec<usize> {
        let forward = self.projection.axes()[2];
        let convergence = self.projection.convergence();
        let target = self.projection.target();
        // Along every ray, each crossing into a neighbour makes this greater.
        let distance = |block: &Bounds| {
            let along = |axis: usize| {
                let eye = target[axis] - forward[axis] / convergence;
                let centre = block.centre()[axis];
                if convergence == 0.0 {
                    centre * forward[axis].signum()
                } else if (block.low[axis]..block.high[axis]).contains(&eye) {
                    0.0
                } else {
                    (centre - eye).abs()
                }
            };
            (0..3).map(along).sum::<f64>()
        };
        let distances: Vec<f64> = blocks.iter().map(distance).collect();
        let mut order: Vec<usize> = (0..blocks.len()).collect();
        order.sort_by(|&a, &b| distances[a].total_cmp(&distances[b]));
        order
    }

    /// The rows and the columns of the picture that a box can reach.
    pub(crate) fn pixels(&self, bounds: &Bounds) -> [Range<usize>; 2] {
        let span = |low: f64, high: f64, len: usize| {
            ((low - 0.51).ceil() as usize).min(len)..((high + 0.51) as usize).min(len)
        };
        let Some(seen) = self.projection.footprint(bounds).filter(|_| !bounds.is_empty()) else {
            return [0..0, 0..0];
        };
        let top = self.height as f64;
        [span(top - seen.y[1], top - seen.y[0], self.height), span(seen.x[0], seen.x[1], self.width)]
    }

    /// Blends the fragment of each of some blocks, from the front to the back, on all threads.
    pub(crate) fn blend(&self, blocks: &[Bounds], fragment: impl Fn(usize) -> Fragment + Sync) -> Rgba {
        let mut pixels = Array2::from_elem((self.height, self.width), [0.0; 4]);
        for some in self.order(blocks).chunks(8 * rayon::current_num_threads()) {
            let fragments: Vec<Fragment> = some.par_iter().map(|&block| fragment(block)).collect();
            for Fragment { corner: [row, column], pixels: behind } in fragments {
                let mut front =
                    pixels.slice_mut(s![row..row + behind.nrows(), column..column + behind.ncols()]);
                front.zip_mut_with(&behind, |front, &behind| *front = over(*front, behind));
            }
        }
        Rgba::new(pixels, self.projection.view())
    }

    pub(crate) fn lamp(&self) -> Lamp {
        let [right, up, forward] = self.projection.axes();
        let each = |of: &dyn Fn(usize) -> f64| [0, 1, 2].map(|axis| of(axis) as f32);
        Lamp {
            to_eye: each(&|axis| -forward[axis]),
            to_lamp: each(&|axis| -0.45 * right[axis] + 0.6 * up[axis] - 0.66 * forward[axis]),
        }
    }
}

/// One premultiplied colour in front of another.
#[inline(always)]
pub(crate) fn over(front: [f32; 4], behind: [f32; 4]) -> [f32; 4] {
    [0, 1, 2, 3].map(|channel| front[channel] + (1.0 - front[3]) * behind[channel])
}

/// Light from above the viewer's left shoulder.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lamp {
    pub(crate) to_eye: [f32; 3],
    pub(crate) to_lamp: [f32; 3],
}

#[inline(always)]
fn dot(a: [f32; 3], b: [f32; 3]) -> f32 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

impl Lamp {
    /// The cosine between a unit normal and the way to the eye.
    #[inline(always)]
    pub(crate) fn facing(&self, normal: [f32; 3]) -> f32 {
        dot(self.to_eye, normal)
    }

    /// The light on the side of a surface that is seen, up to about 1.
    #[inline(always)]
    pub(crate) fn light(&self, normal: [f32; 3]) -> f32 {
        let facing = self.facing(normal);
        let lit = if facing < -0.2 { -dot(self.to_lamp, normal) } else { dot(self.to_lamp, normal) };
        0.18 + 0.22 * facing.abs() + 0.6 * if lit > 0.0 { lit } else { 0.0 }
    }

    /// A colour in some light, with a highlight where that is strongest.
    #[inline(always)]
    pub(crate) fn shade(colour: [f32; 3], light: f32) -> [f32; 3] {
        colour.map(|channel| (channel * light + 0.25 * light.powi(24)).min(1.0))
    }
}
