//! Shaded pictures of meshes.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};

use myria_camera::Camera;
use myria_grid::Rgba;
use ndarray::Array2;
use rayon::prelude::*;

use crate::sight::{Lamp, Sight};
use crate::triangles::{Corner, ordered};
use crate::{Error, Mesh};

/// The nearest lit surface in each pixel. Any threads can add to it at once, in any order, with the same result.
pub struct Surface {
    sight: Sight,
    /// The ordered bits of the depth, and then the light. The least wins.
    pixels: Vec<AtomicU64>,
}

impl fmt::Debug for Surface {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Surface")
            .field("size", &[self.sight.width, self.sight.height])
            .finish_non_exhaustive()
    }
}

#[derive(Clone, Copy)]
struct Vertex {
    corner: Corner,
    light: f32,
}

impl Surface {
    /// An empty picture of `width` x `height` pixels.
    ///
    /// # Errors
    /// If the size or the camera is impossible.
    pub fn new(width: usize, height: usize, camera: &Camera) -> Result<Self, Error> {
        Ok(Self {
            sight: Sight::new(width, height, camera)?,
            pixels: (0..width * height).map(|_| AtomicU64::new(u64::MAX)).collect(),
        })
    }

    /// Draws both sides of a mesh, lit from above the viewer's left shoulder.
    ///
    /// A triangle is left out if a vertex is behind the eye, beyond the slab, or not in the mesh.
    pub fn add(&self, mesh: &Mesh) {
        let lamp = self.sight.lamp();
        let vertex = |(&position, &normal): (&[f64; 3], &[f32; 3])| {
            Some(Vertex { corner: self.sight.corner(position)?, light: lamp.light(normal) })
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
        self.sight.cover([a.corner, b.corner, c.corner], |covered| {
            let depth = covered.between([a.corner.depth, b.corner.depth, c.corner.depth]);
            let light = covered.between([a.light, b.light, c.light]);
            let key = u64::from(ordered(depth)) << 32 | u64::from(light.to_bits());
            let pixel = &self.pixels[covered.row * self.sight.width + covered.column];
            if key < pixel.load(Ordering::Relaxed) {
                pixel.fetch_min(key, Ordering::Relaxed);
            }
        });
    }

    /// Keeps the nearest of every rank's surfaces, and gives it to the ranks that the compositor gathers to.
    ///
    /// # Errors
    /// Every rank gets an error if one has failed, or if they do not all make this call with the same settings.
    #[cfg(feature = "composite")]
    pub fn merge_across(
        self,
        compositor: &mut myria_composite::Compositor,
    ) -> Result<Option<Self>, myria_composite::Error> {
        compositor.ranks().compare(&format!("draw surfaces as {:?}", self.sight.projection))?;
        let mut pixels: Vec<u64> = self.pixels.into_iter().map(AtomicU64::into_inner).collect();
        let merged = compositor.composite(&mut pixels[..], &myria_composite::Minimum)?;
        Ok(merged.then(|| Self { pixels: pixels.into_iter().map(AtomicU64::new).collect(), ..self }))
    }

    /// The picture in a colour, as red, green and blue from 0 to 1. It is transparent where there is no surface.
    pub fn to_rgba(&self, colour: [f32; 3]) -> Rgba {
        let pixel = |pixel: &AtomicU64| match pixel.load(Ordering::Relaxed) {
            u64::MAX => [0.0; 4],
            key => {
                let [red, green, blue] = Lamp::shade(colour, f32::from_bits(key as u32));
                [red, green, blue, 1.0]
            }
        };
        let pixels = self.pixels.par_iter().map(pixel).collect();
        Rgba::new(
            Array2::from_shape_vec((self.sight.height, self.sight.width), pixels)
                .expect("a colour for each pixel"),
            self.sight.projection.view(),
        )
    }
}
