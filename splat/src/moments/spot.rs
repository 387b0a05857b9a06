//! Where each particle's kernel lies on the picture, and what it weighs there.

use std::f64::consts::PI;
use std::ops::Range;

use myria_base::simd;
use myria_grid::Tally;

use super::Unarranged;
use crate::Kernel;
use crate::kernel::{Profile, Shape};
use crate::scene::{Lens, wrapped};

/// A kernel of more pixels in radius goes to a coarser grid, where it has at least half as many cells.
const WIDEST: f64 = 64.0;
const COARSEST: f64 = 16.0;
/// The particles of a [`Group`], which have a bit each in a word.
const GROUP: usize = 64;
/// The Gaussian is `exp(-STEEPNESS q^2)`, less its value at the rim.
const STEEPNESS: f32 = 4.5;
/// Its integral over the unit ball.
const GAUSSIAN_VOLUME: f64 = 0.519_699_7;

/// How a kernel is spread over the pixels.
#[derive(Clone, Copy, Debug)]
pub(super) enum Weights {
    /// All of it is in one.
    Point,
    /// It is integrated along the line of sight: over each pixel if it is small, and else at their centres.
    Projected { shape: Shape, terms: [f32; Profile::TERMS] },
    /// It is taken at their centres, in a plane.
    Solid(Kernel),
}

impl Weights {
    pub(super) fn projected(kernel: Kernel) -> Self {
        let of_profile =
            |profile: Profile| Self::Projected { shape: kernel.shape(), terms: profile.averaged(0.0) };
        kernel.profile().map_or(Self::Point, of_profile)
    }
}

/// The integrals over the unit ball of [`wendland`], [`cubic`] and [`gaussian`].
fn volume(kernel: Kernel) -> f64 {
    match kernel {
        Kernel::Cubic => PI / 8.0,
        Kernel::Gaussian => GAUSSIAN_VOLUME,
        _ => 2.0 * PI / 21.0,
    }
}

#[inline(always)]
pub(super) fn positive_part(number: f32) -> f32 {
    if number > 0.0 { number } else { 0.0 }
}

/// Wendland's C2, by the square of the distance in radii.
#[inline(always)]
pub(super) fn wendland(square: f32) -> f32 {
    let distance = square.sqrt();
    let rest = positive_part(1.0 - distance);
    (rest * rest) * (rest * rest) * (1.0 + 4.0 * distance)
}

#[inline(always)]
pub(super) fn cubic(square: f32) -> f32 {
    let distance = square.sqrt();
    let outer = positive_part(1.0 - distance);
    let inner = positive_part(0.5 - distance);
    2.0 * outer * outer * outer - 8.0 * inner * inner * inner
}

#[inline(always)]
pub(super) fn gaussian(square: f32) -> f32 {
    positive_part((-STEEPNESS * square).exp() - (-STEEPNESS).exp())
}

/// One image of one particle, in pixels from the top left.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spot {
    pub(super) centre: [f64; 2],
    pub(super) radii: [f64; 2],
    /// The square of its distance from a slice's plane, in radii.
    pub(super) depth_squared: f64,
    /// Its mass, and in a slice that over its kernel's volume.
    pub(super) mass: f64,
    /// Less the usual one.
    pub(super) value: f64,
}

impl Spot {
    /// How often the grid that it is drawn on has been halved.
    pub(super) fn level(&self) -> u32 {
        let radius = self.radii[0].min(self.radii[1]);
        if radius <= WIDEST { 0 } else { (radius / WIDEST).log2().ceil().min(COARSEST) as u32 }
    }

    /// How far it reaches along an axis.
    pub(super) fn reach(&self, axis: usize) -> f64 {
        self.radii[axis] * (1.0 - self.depth_squared).sqrt()
    }
}

/// Particles that are looked at together. A column that they lack keeps its first values.
struct Group {
    /// From the camera's target, the short way round a periodic box.
    offsets: [[f64; GROUP]; 3],
    masses: [f64; GROUP],
    radii: [f64; GROUP],
    values: [f64; GROUP],
}

impl Group {
    fn new() -> Self {
        Self { offsets: [[0.0; GROUP]; 3], masses: [1.0; GROUP], radii: [1.0; GROUP], values: [0.0; GROUP] }
    }
}

pub(super) struct Projector<'a> {
    pub(super) particles: &'a Unarranged<'a>,
    pub(super) lens: Lens,
    pub(super) weights: Weights,
}

impl Projector<'_> {
    /// The images of some rows that reach the picture, and what becomes of those rows.
    #[inline(always)]
    pub(super) fn spots(&self, rows: Range<usize>) -> (Vec<Spot>, Tally) {
        let mut spots = Vec::new();
        let mut tally = Tally::default();
        let mut group = Group::new();
        for start in rows.clone().step_by(GROUP) {
            self.fill(&mut group, start);
            let present = u64::MAX >> (GROUP - GROUP.min(rows.end - start));
            let [sound, near] = self.sound_and_near(&group).map(|bits| bits & present);
            tally.skipped += u64::from((present & !sound).count_ones());
            let mut left = sound & near;
            while left != 0 {
                let row = left.trailing_zeros() as usize;
                left &= left - 1;
                let Some(spot) = self.spot(&group, row) else { continue };
                tally.drawn += u64::from(self.lens.holds(spot.centre[0], spot.centre[1]));
                self.add_images(spot, &mut spots);
            }
        }
        tally.outside = rows.len() as u64 - tally.drawn - tally.skipped;
        (spots, tally)
    }

    /// Gives a group the particles from a `start` on.
    #[inline(always)]
    fn fill(&self, group: &mut Group, start: usize) {
        let Self { particles, lens, .. } = self;
        for (axis, offsets) in group.offsets.iter_mut().enumerate() {
            particles.positions[axis].widen(start, offsets);
            let target = lens.projection.target()[axis];
            match lens.period.map(|sides| sides[axis]) {
                Some(side) => offsets.iter_mut().for_each(|place| *place = wrapped(*place - target, side)),
                None => offsets.iter_mut().for_each(|place| *place -= target),
            }
        }
        if let Some(masses) = particles.masses {
            masses.widen(start, &mut group.masses);
        }
        if let Some(radii) = particles.radii {
            radii.widen(start, &mut group.radii);
        }
        if let Some(values) = particles.values {
            values.widen(start, &mut group.values);
        }
    }

    /// A bit for each particle that can be drawn, and one for each that is not too far from a slice's plane.
    ///
    /// Few kernels reach a plane, so the rest are passed over here, a vector at a time.
    #[inline(always)]
    fn sound_and_near(&self, group: &Group) -> [u64; 2] {
        let Group { offsets: [x, y, z], masses, radii, values } = group;
        let forward = self.lens.projection.axes()[2];
        let scale = self.particles.radius;
        let is_projected = !matches!(self.weights, Weights::Solid(_));
        let mut sound = [0; GROUP];
        let mut near = [0; GROUP];
        for row in 0..GROUP {
            let radius = scale * radii[row];
            let is_finite = (x[row] + y[row] + z[row] + masses[row] + radius + values[row]).is_finite();
            let depth = forward[0] * x[row] + forward[1] * y[row] + forward[2] * z[row];
            sound[row] = u8::from(is_finite & (masses[row] >= 0.0) & (radius >= 0.0));
            near[row] = u8::from(is_projected | (depth.abs() < radius));
        }
        [simd::bits_of(&sound), simd::bits_of(&near)]
    }

    /// The spot of a particle that is sound and near, with y still upwards, unless its depth is not seen.
    #[inline(always)]
    fn spot(&self, group: &Group, row: usize) -> Option<Spot> {
        let projection = &self.lens.projection;
        let place = projection.place(group.offsets.each_ref().map(|offsets| offsets[row]));
        let radius = self.particles.radius * group.radii[row];
        let mass = group.masses[row];
        let value = group.values[row] - self.particles.usual_value;
        let (depth_squared, mass) = match self.weights {
            Weights::Solid(kernel) => {
                ((place.depth / radius).powi(2), mass / (volume(kernel) * radius.powi(3)))
            }
            _ if projection.sees(place.depth) => (0.0, mass),
            _ => return None,
        };
        let radius = match self.weights {
            Weights::Point => 0.0,
            _ => (radius * place.magnification).min(self.lens.largest_radius()),
        };
        let radii = projection.scale().map(|scale| radius * scale);
        Some(Spot { centre: [place.x, place.y], radii, depth_squared, mass, value })
    }

    fn add_images(&self, spot: Spot, spots: &mut Vec<Spot>) {
        let lens = &self.lens;
        let [x, y] = spot.centre;
        if spot.radii == [0.0; 2] {
            // The last pixel has its upper edge too.
            let middle =
                |place: f64, pixels: f64| (place + crate::scene::EDGE).floor().clamp(0.0, pixels - 1.0) + 0.5;
            let centre = [middle(x, lens.size[0]), lens.size[1] - middle(y, lens.size[1])];
            spots.extend(lens.holds(x, y).then_some(Spot { centre, ..spot }));
            return;
        }
        let images = |axis: usize| {
            let [place, reach] = [spot.centre[axis], spot.reach(axis)];
            lens.images(axis, [place - reach, place + reach], [0.0, lens.size[axis]])
        };
        for up in images(1) {
            spots
                .extend(images(0).map(|across| Spot { centre: [x + across, lens.size[1] - y - up], ..spot }));
        }
    }
}
