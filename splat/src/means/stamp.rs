//! Drawing one particle with its round kernel, in the tiles that are marked for its level.

use std::ops::Range;

use myria_base::simd::fearless_simd::Simd;
use myria_base::simd::{hold, multiply_add};

use super::tiles::{HEIGHT, Tile, WIDTH};
use crate::kernel::Profile;

/// A number for each pixel of a tile.
type Heights = [[f32; WIDTH]; HEIGHT];

/// One image of one particle, in pixels from the top left.
#[derive(Clone, Copy)]
pub(super) struct Spot {
    pub(super) centre: [f64; 2],
    pub(super) radii: [f64; 2],
    pub(super) mass: f64,
    pub(super) value: f64,
    /// The bit of its level.
    pub(super) level: u32,
}

/// Some whole rows of tiles.
pub(super) struct Band<'a> {
    pub(super) sums: &'a mut [Tile],
    pub(super) levels: &'a [u32],
    /// In pixels.
    pub(super) rows: Range<usize>,
    /// The tiles in a row.
    pub(super) across: usize,
    /// The fewest samples along a radius.
    pub(super) samples: f64,
}

impl Band<'_> {
    /// Adds a spot, which is an even square if it has no `profile`.
    #[inline(always)]
    pub(super) fn draw<S: Simd>(&mut self, simd: S, spot: &Spot, profile: Option<&Profile>) {
        let across = Sampling::new(spot.centre[0], spot.radii[0], self.samples);
        let down = Sampling::new(spot.centre[1], spot.radii[1], self.samples);
        let columns = across.tiles(WIDTH, 0..self.across);
        let first_row = self.rows.start / HEIGHT;
        let rows = down.tiles(HEIGHT, first_row..self.rows.end.div_ceil(HEIGHT));
        // Within one pixel, the shape of a kernel does not matter.
        let is_in_one_pixel = across.is_in_one_pixel() && down.is_in_one_pixel();
        let kernel = profile.filter(|_| !is_in_one_pixel).map(|profile| Round::new(across, down, profile));
        let mass = if kernel.is_some() { spot.mass * across.step * down.step } else { spot.mass };
        for row in rows {
            let room = 1.0 - down.nearest(row * HEIGHT, HEIGHT).powi(2);
            for column in columns.clone() {
                let at = (row - first_row) * self.across + column;
                if self.levels[at] & spot.level == 0 {
                    continue;
                }
                let corner = [column * WIDTH, row * HEIGHT];
                let heights = match &kernel {
                    Some(_) if across.nearest(corner[0], WIDTH).powi(2) >= room => continue,
                    Some(kernel) => kernel.heights(simd, corner),
                    None => square(across, down, corner),
                };
                add(simd, &mut self.sums[at], &heights, [mass, mass * spot.value]);
            }
        }
    }
}

#[inline(always)]
fn add<S: Simd>(simd: S, tile: &mut Tile, heights: &Heights, [mass, weighted]: [f64; 2]) {
    for (row, heights) in tile.iter_mut().zip(heights) {
        for lane in 0..WIDTH {
            let height = f64::from(heights[lane]);
            row[0][lane] = multiply_add(simd, height, mass, row[0][lane]);
            row[1][lane] = multiply_add(simd, height, weighted, row[1][lane]);
        }
    }
}

/// Where a kernel is sampled along one axis.
#[derive(Clone, Copy)]
struct Sampling {
    /// In pixels.
    centre: f64,
    radius: f64,
    /// The radii in a pixel, and from one sample to the next.
    pixel: f64,
    step: f64,
    /// The samples that are taken in each pixel, and the radii from its edge to the first.
    count: u32,
    first: f64,
    /// The samples from the first that lie before the next pixel. Later ones count from the start of their own.
    edge: f64,
}

impl Sampling {
    #[inline(always)]
    fn new(centre: f64, radius: f64, samples: f64) -> Self {
        let pixel = 1.0 / radius;
        let mut sampling =
            Self { centre, radius, pixel, step: pixel, count: 1, first: 0.5 * pixel, edge: 1.0 };
        if radius < samples {
            let fineness = (samples * pixel).ceil();
            let in_kernel = (2.0 * radius * fineness).ceil() + 1.0;
            sampling.step = pixel / fineness;
            sampling.count = fineness.min(in_kernel) as u32;
            // Of a kernel that is thinner than a pixel, only the samples within it are taken.
            let passed = if fineness > in_kernel {
                ((centre - radius).rem_euclid(1.0) * fineness).floor()
            } else {
                0.0
            };
            sampling.first = (passed + 0.5) * sampling.step;
            sampling.edge = fineness - passed;
        }
        sampling
    }

    #[inline(always)]
    fn is_in_one_pixel(&self) -> bool {
        self.radius < 0.5 && (self.centre - self.radius).floor() == (self.centre + self.radius).floor()
    }

    /// Those of some tiles, of so many `pixels` each, that the kernel reaches.
    #[inline(always)]
    fn tiles(&self, pixels: usize, among: Range<usize>) -> Range<usize> {
        let tile = |place: f64| {
            hold(place, f64::from(among.start as u32), f64::from(among.end as u32)) as u32 as usize
        };
        let per_tile = 1.0 / pixels as f64;
        tile((self.centre - self.radius) * per_tile)..tile((self.centre + self.radius) * per_tile + 1.0)
    }

    /// The radii from the centre to the edge at which a pixel starts.
    #[inline(always)]
    fn offset(&self, pixel: usize) -> f64 {
        (f64::from(pixel as u32) - self.centre) * self.pixel
    }

    /// The radii from the centre to the nearest of so many `pixels` from the `first`.
    #[inline(always)]
    fn nearest(&self, first: usize, pixels: usize) -> f64 {
        hold(0.0, self.offset(first), self.offset(first + pixels))
    }

    /// The square of the offset of one `sample` of each pixel from `first`.
    #[inline(always)]
    fn squares<const PIXELS: usize>(&self, first: usize, sample: u32) -> [f32; PIXELS] {
        let turn = if f64::from(sample) < self.edge { 0.0 } else { self.pixel };
        let start = (self.offset(first) + self.first + f64::from(sample) * self.step - turn) as f32;
        let mut squares = [0.0; PIXELS];
        for (pixel, square) in squares.iter_mut().enumerate() {
            *square = (start + pixel as f32 * self.pixel as f32).powi(2);
        }
        squares
    }
}

/// A round kernel on the samples of a picture.
struct Round {
    across: Sampling,
    down: Sampling,
    terms: [f32; Profile::TERMS],
}

impl Round {
    #[inline(always)]
    fn new(across: Sampling, down: Sampling, profile: &Profile) -> Self {
        Self { across, down, terms: profile.averaged(0.5 * (across.step.powi(2) + down.step.powi(2)) as f32) }
    }

    /// The sum of the samples in each pixel of the tile with this top left corner.
    #[inline(always)]
    fn heights<S: Simd>(&self, simd: S, [left, top]: [usize; 2]) -> Heights {
        let mut sums = [[0.0; WIDTH]; HEIGHT];
        for sample_down in 0..self.down.count {
            let down: [f32; HEIGHT] = self.down.squares(top, sample_down);
            for sample_across in 0..self.across.count {
                let across: [f32; WIDTH] = self.across.squares(left, sample_across);
                let mut insides = [[0.0; WIDTH]; HEIGHT];
                for row in 0..HEIGHT {
                    for lane in 0..WIDTH {
                        insides[row][lane] = (1.0 - down[row]) - across[lane];
                    }
                }
                for (sum, &inside) in sums.as_flattened_mut().iter_mut().zip(insides.as_flattened()) {
                    *sum += self.height(simd, inside);
                }
            }
        }
        sums
    }

    /// Its height where the square of the distance from its centre is 1 less `inside`.
    #[inline(always)]
    fn height<S: Simd>(&self, simd: S, inside: f32) -> f32 {
        let mut height = self.terms[Profile::TERMS - 1];
        for power in (0..Profile::TERMS - 1).rev() {
            height = multiply_add(simd, height, inside, self.terms[power]);
        }
        if inside > 0.0 { height } else { 0.0 }
    }
}

/// The share of an even square in each pixel of the tile with this top left corner.
fn square(across: Sampling, down: Sampling, [left, top]: [usize; 2]) -> Heights {
    let share = |axis: &Sampling, pixel: usize| {
        let [start, end] = [pixel, pixel + 1].map(|edge| axis.offset(edge).clamp(-1.0, 1.0));
        // Rounding must not put a sliver in the pixel beside it.
        if end - start > 1e-9 * axis.pixel { 0.5 * (end - start) as f32 } else { 0.0 }
    };
    let columns: [f32; WIDTH] = std::array::from_fn(|lane| share(&across, left + lane));
    std::array::from_fn(|row| columns.map(|column| column * share(&down, top + row)))
}
