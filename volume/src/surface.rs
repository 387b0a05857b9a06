//! Shaded pictures of meshes.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};

use myria_camera::{Camera, Projection};
use myria_grid::Rgba;
use ndarray::Array2;
use rayon::prelude::*;

use crate::{Error, Mesh};

/// Steps within a pixel. Vertices are snapped to them, so that triangles which share an edge leave no gap.
const FINE: i64 = 256;

/// The nearest lit surface in each pixel. Any threads can add to it at once, in any order, with the same result.
pub struct Surface {
    projection: Projection,
    size: [usize; 2],
    /// The ordered bits of the depth, and then the light. The least wins.
    pixels: Vec<AtomicU64>,
}

impl fmt::Debug for Surface {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Surface").field("size", &self.size).finish_non_exhaustive()
    }
}

#[derive(Clone, Copy)]
struct Vertex {
    x: i64,
    y: i64,
    /// The depth times the magnification, which is even across the picture and in the order of the depths.
    depth: f32,
    light: f32,
}

impl Surface {
    /// An empty picture of `width` x `height` pixels.
    pub fn new(width: usize, height: usize, camera: &Camera) -> Result<Self, Error> {
        Ok(Self {
            projection: camera.projection(width, height)?,
            size: [width, height],
            pixels: (0..width * height).map(|_| AtomicU64::new(u64::MAX)).collect(),
        })
    }

    /// Draws both sides of a mesh, lit from above the viewer's left shoulder.
    ///
    /// A triangle is left out if a vertex is behind the eye, beyond the slab, or not in the mesh.
    pub fn add(&self, mesh: &Mesh) {
        let [right, up, forward] = self.projection.axes().map(|axis| axis.map(|side| side as f32));
        let vertex = |(&position, normal): (&[f64; 3], &[f32; 3])| {
            let place =
                self.projection.project(position).filter(|place| place.x.abs().max(place.y.abs()) < 1e6)?;
            let along = |axis: &[f32; 3]| axis[0] * normal[0] + axis[1] * normal[1] + axis[2] * normal[2];
            let (facing, lamp) =
                (-along(&forward), -0.45 * along(&right) + 0.6 * along(&up) - 0.66 * along(&forward));
            let light =
                0.18 + 0.22 * facing.abs() + 0.6 * (if facing < -0.2 { -lamp } else { lamp }).max(0.0);
            let snap = |pixels: f64| i64::from(myria_base::simd::nearest((pixels - 0.5) * FINE as f64));
            Some(Vertex {
                x: snap(place.x),
                y: snap(self.size[1] as f64 - place.y),
                depth: (place.depth * place.magnification) as f32,
                light,
            })
        };
        let vertices: Vec<Option<Vertex>> =
            mesh.positions.par_iter().zip(&mesh.normals).with_min_len(1 << 15).map(vertex).collect();
        mesh.triangles.par_iter().with_min_len(1 << 15).for_each(|&[a, b, c]| {
            if let [Some(Some(a)), Some(Some(b)), Some(Some(c))] =
                [vertices.get(a as usize), vertices.get(b as usize), vertices.get(c as usize)]
            {
                self.fill(a, b, c);
            }
        });
    }

    #[inline]
    fn fill(&self, a: &Vertex, b: &Vertex, c: &Vertex) {
        let span = |a: i64, b: i64, c: i64, len: usize| {
            (
                (a.min(b).min(c) + FINE - 1).div_euclid(FINE).max(0),
                a.max(b).max(c).div_euclid(FINE).min(len as i64 - 1),
            )
        };
        let ((left, right), (top, bottom)) =
            (span(a.x, b.x, c.x, self.size[0]), span(a.y, b.y, c.y, self.size[1]));
        let area = (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
        if area == 0 || left > right || top > bottom {
            return;
        }
        let (b, c, area) = if area < 0 { (c, b, -area) } else { (b, c, area) };
        // The weights of b and c, in units of the area.
        let weight = |from: &Vertex, to: &Vertex| {
            [
                (to.x - from.x) * (top * FINE - from.y) - (to.y - from.y) * (left * FINE - from.x),
                FINE * (from.y - to.y),
                FINE * (to.x - from.x),
            ]
        };
        let ([mut row_b, across_b, down_b], [mut row_c, across_c, down_c], scale) =
            (weight(c, a), weight(a, b), 1.0 / area as f32);
        for y in top..=bottom {
            let (mut at_b, mut at_c) = (row_b, row_c);
            for pixel in &self.pixels[y as usize * self.size[0]..][left as usize..=right as usize] {
                if at_b | at_c | (area - at_b - at_c) >= 0 {
                    let (of_b, of_c) = (at_b as f32 * scale, at_c as f32 * scale);
                    let depth = (a.depth + of_b * (b.depth - a.depth) + of_c * (c.depth - a.depth)).to_bits();
                    let light = (a.light + of_b * (b.light - a.light) + of_c * (c.light - a.light)).to_bits();
                    let key =
                        u64::from(depth ^ ((depth as i32 >> 31) as u32 | 1 << 31)) << 32 | u64::from(light);
                    if key < pixel.load(Ordering::Relaxed) {
                        pixel.fetch_min(key, Ordering::Relaxed);
                    }
                }
                (at_b, at_c) = (at_b + across_b, at_c + across_c);
            }
            (row_b, row_c) = (row_b + down_b, row_c + down_c);
        }
    }

    /// Keeps the nearest of every rank's surfaces, and gives it to the ranks that the compositor gathers to.
    #[cfg(feature = "composite")]
    pub fn merge_across(
        self,
        compositor: &mut myria_composite::Compositor,
    ) -> Result<Option<Self>, myria_composite::Error> {
        compositor.ranks().compare(&format!("draw surfaces as {:?}", self.projection))?;
        let mut pixels: Vec<u64> = self.pixels.into_iter().map(AtomicU64::into_inner).collect();
        let merged = compositor.composite(&mut pixels[..], &myria_composite::Minimum)?;
        Ok(merged.then(|| Self { pixels: pixels.into_iter().map(AtomicU64::new).collect(), ..self }))
    }

    /// The picture in a colour, as red, green and blue from 0 to 1. It is transparent where there is no surface.
    pub fn to_rgba(&self, colour: [f32; 3]) -> Rgba {
        let pixel = |pixel: &AtomicU64| match pixel.load(Ordering::Relaxed) {
            u64::MAX => [0.0; 4],
            key => {
                let [red, green, blue] = colour.map(|channel| {
                    (channel * f32::from_bits(key as u32) + 0.25 * f32::from_bits(key as u32).powi(24))
                        .min(1.0)
                });
                [red, green, blue, 1.0]
            }
        };
        Rgba::new(
            Array2::from_shape_vec((self.size[1], self.size[0]), self.pixels.par_iter().map(pixel).collect())
                .expect("a colour for each pixel"),
            self.projection.view(),
        )
    }
}
