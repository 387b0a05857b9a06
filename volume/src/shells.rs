//! Several isosurfaces, blended in the order of their depths.

use std::ops::Range;

use myria_camera::{Bounds, Camera};
use myria_grid::{Sample, Transfer};
use ndarray::Array2;

use crate::error::require;
use crate::sight::{Fragment, Lamp, Sight, over};
use crate::triangles::{Corner, ordered};
use crate::{Error, Piece};

/// The colour of a vertex at which the second field is missing.
const UNKNOWN: [f32; 3] = [0.6; 3];

/// A film that is seen at a slant is up to this many times as thick.
const MOST_SLANT: f32 = 4.0;

/// One of several isosurfaces.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shell {
    /// The field's value on it.
    pub level: f64,
    /// Red, green, blue, and its opacity where it faces the eye, from 0 to 1.
    pub colour: [f32; 4],
}

/// Lit isosurfaces that may be translucent, or coloured by a second field. Every layer is blended in its place.
///
/// ```
/// use myria_volume::{Camera, Lattice, Piece, Shell, Shells};
///
/// let lattice = Lattice::uniform([5; 3], [1.0; 3])?;
/// let height = ndarray::Array3::from_shape_fn([5; 3], |(z, ..)| z as f32);
/// let films = [1.5, 2.5].map(|level| Shell { level, colour: [1.0, 0.0, 0.0, 0.5] });
/// let shells = Shells::new(1, 1, &Camera::new([2.2; 3], 1.0), &films)?;
/// assert_eq!(shells.cast(&Piece::whole(&lattice, height)?, None)?.pixels[[0, 0]][3], 0.75);
/// # Ok::<(), myria_volume::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Shells {
    sight: Sight,
    shells: Vec<Shell>,
    colours: Option<Transfer>,
}

#[derive(Clone, Copy)]
struct Vertex {
    corner: Corner,
    light: f32,
    colour: [f32; 4],
}

/// Where a line of sight meets a surface.
struct Hit {
    row: u32,
    column: u32,
    depth: u32,
    /// Premultiplied.
    colour: [f32; 4],
}

impl Shells {
    /// The surfaces on `width` x `height` pixels.
    ///
    /// # Errors
    /// If the camera or the size is impossible, or a level is not finite.
    pub fn new(width: usize, height: usize, camera: &Camera, shells: &[Shell]) -> Result<Self, Error> {
        require(
            shells.iter().all(|shell| shell.level.is_finite()),
            "the level of an isosurface must be finite",
        )?;
        Ok(Self { sight: Sight::new(width, height, camera)?, shells: shells.into(), colours: None })
    }

    /// Takes the colours from the values of a second field. Each surface keeps its own opacity.
    #[must_use]
    pub fn coloured(self, colours: &Transfer) -> Self {
        Self { colours: Some(colours.clone()), ..self }
    }

    /// The places of these cells of a grid of blocks, in an order in which none hides an earlier one.
    pub fn order(&self, blocks: &[Bounds]) -> Vec<usize> {
        self.sight.order(blocks)
    }

    /// The rows and the columns of the picture that a box can reach.
    pub fn pixels(&self, bounds: &Bounds) -> [Range<usize>; 2] {
        self.sight.pixels(bounds)
    }

    /// The picture of one piece. `second` is the same piece of the field that [colours](Self::coloured) it.
    ///
    /// # Errors
    /// If a surface has 2^31 vertices or more.
    pub fn cast<T: Sample>(
        &self,
        piece: &Piece<'_, T>,
        second: Option<&Piece<'_, T>>,
    ) -> Result<Fragment, Error> {
        let lamp = self.sight.lamp();
        let mut hits = Vec::new();
        for shell in &self.shells {
            let mesh = piece.isosurface(shell.level)?;
            let mut hints = second.map_or([0; 3], |second| second.own.each_ref().map(|own| own.start));
            let vertex = |(&position, &normal): (&[f64; 3], &[f32; 3])| {
                let [red, green, blue] = match self.colours.as_ref().zip(second) {
                    Some((colours, second)) => colour_of(colours, second.value_at(position, &mut hints)),
                    None => [shell.colour[0], shell.colour[1], shell.colour[2]],
                };
                let slant = (1.0 / lamp.facing(normal).abs()).min(MOST_SLANT);
                let opacity = 1.0 - (1.0 - shell.colour[3].clamp(0.0, 1.0)).powf(slant);
                let corner = self.sight.corner(position)?;
                Some(Vertex { corner, light: lamp.light(normal), colour: [red, green, blue, opacity] })
            };
            let vertices: Vec<Option<Vertex>> =
                mesh.positions.iter().zip(&mesh.normals).map(vertex).collect();
            for triangle in &mesh.triangles {
                if let [Some(a), Some(b), Some(c)] = triangle.map(|vertex| &vertices[vertex as usize]) {
                    self.add_hits([a, b, c], &mut hits);
                }
            }
        }
        Ok(blended(hits))
    }

    fn add_hits(&self, vertices: [&Vertex; 3], hits: &mut Vec<Hit>) {
        let [a, b, c] = vertices;
        self.sight.cover([a.corner, b.corner, c.corner], |covered| {
            let [red, green, blue, opacity] =
                [0, 1, 2, 3].map(|at| covered.between([a.colour[at], b.colour[at], c.colour[at]]));
            let [red, green, blue] =
                Lamp::shade([red, green, blue], covered.between([a.light, b.light, c.light]));
            hits.push(Hit {
                row: covered.row as u32,
                column: covered.column as u32,
                depth: ordered(covered.between([a.corner.depth, b.corner.depth, c.corner.depth])),
                colour: [red * opacity, green * opacity, blue * opacity, opacity],
            });
        });
    }
}

fn colour_of(colours: &Transfer, value: f64) -> [f32; 3] {
    let [red, green, blue, _] = colours.at(value);
    if value.is_nan() { UNKNOWN } else { [red, green, blue] }
}

/// The fragment around some hits, with each pixel's blended from the nearest.
fn blended(mut hits: Vec<Hit>) -> Fragment {
    let span = |of: fn(&Hit) -> u32| {
        Some(hits.iter().map(of).min()? as usize..hits.iter().map(of).max()? as usize + 1)
    };
    let Some((rows, columns)) = span(|hit| hit.row).zip(span(|hit| hit.column)) else {
        return Fragment::default();
    };
    // Surfaces can coincide. They then keep the order of their shells, however the field is cut.
    hits.sort_by_key(|hit| hit.depth);
    let mut pixels = Array2::from_elem((rows.len(), columns.len()), [0.0; 4]);
    for hit in hits {
        let pixel = &mut pixels[[hit.row as usize - rows.start, hit.column as usize - columns.start]];
        *pixel = over(*pixel, hit.colour);
    }
    Fragment { corner: [rows.start, columns.start], pixels }
}
