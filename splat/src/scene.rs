//! One frame: which particles are drawn, and where they are seen.

use std::ops::Range;

use myria_base::simd;
use myria_camera::{Bounds, Footprint, Projection};
use myria_grid::Tally;
use myria_lod::Brick;
use rayon::prelude::*;

use crate::{Kernel, Particles, Splat};

pub(crate) const RUN: usize = 256;
/// A centre this close to the edge of a pixel, in pixels, is on it.
pub(crate) const EDGE: f64 = 1e-9;
/// In a picture that wraps, a radius is at most this many periods. The kernel is then nearly even.
const MOST_PERIODS: f64 = 4.0;

/// A projection of a space that may repeat.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lens {
    pub(crate) projection: Projection,
    pub(crate) size: [f64; 2],
    pub(crate) period: Option<[f64; 3]>,
    /// The pixels after which the picture repeats across and up, or 0 where it does not.
    pub(crate) repeat: [f64; 2],
}

/// A brick that may reach the picture.
#[derive(Clone, Debug)]
pub(crate) struct Visible {
    pub(crate) index: usize,
    /// Which of its particles are drawn, in their progressive order.
    pub(crate) first: usize,
    pub(crate) count: usize,
    /// What the masses drawn are multiplied by.
    pub(crate) scale: f64,
    pub(crate) footprint: Footprint,
    /// The largest radius, in pixels.
    pub(crate) reach: f64,
}

#[derive(Debug)]
pub struct Scene<'a> {
    pub(crate) particles: &'a Particles,
    pub(crate) lens: Lens,
    pub(crate) kernel: Kernel,
    pub(crate) bricks: Vec<Visible>,
    /// The particles chosen in all bricks, visible or not.
    chosen: usize,
}

/// A run of particles on the picture. `x` is NaN for one at a depth that is not seen.
#[repr(align(64))]
pub(crate) struct Run {
    pub(crate) x: [f64; RUN],
    pub(crate) y: [f64; RUN],
    pub(crate) depth: [f64; RUN],
    /// In data units at the target's depth.
    pub(crate) radius: [f64; RUN],
    pub(crate) mass: [f64; RUN],
    pub(crate) value: [f64; RUN],
}

impl Run {
    pub(crate) fn new() -> Box<Self> {
        let zeros = [0.0; RUN];
        Box::new(Self { x: zeros, y: zeros, depth: zeros, radius: zeros, mass: zeros, value: zeros })
    }
}

/// `offset` moved by whole periods into `-period / 2..period / 2`.
#[inline(always)]
pub(crate) fn wrapped(offset: f64, period: f64) -> f64 {
    offset - period * (offset * (1.0 / period) + (0.5 + 1e-15)).floor()
}

/// The period along a direction that is one of the axes.
pub(crate) fn period_along(sides: [f64; 3], direction: [f64; 3]) -> f64 {
    (0..3).map(|axis| sides[axis] * direction[axis].abs()).sum()
}

impl Lens {
    pub(crate) fn new(projection: Projection, size: [usize; 2], period: Option<[f64; 3]>) -> Self {
        let size = size.map(|side| side as f64);
        let aligned = projection.convergence() == 0.0
            && projection.axes().as_flattened().iter().all(|entry| entry.fract() == 0.0);
        let repeat = |axis: usize| {
            period
                .map(|sides| period_along(sides, projection.axes()[axis]) * projection.scale()[axis])
                .filter(|pixels| aligned && pixels + 1e-6 >= size[axis])
        };
        Self { projection, size, period, repeat: [0, 1].map(|axis| repeat(axis).unwrap_or(0.0)) }
    }

    fn footprint(&self, mut bounds: Bounds) -> Option<Footprint> {
        for (axis, period) in self.period.into_iter().flatten().enumerate() {
            let (target, side) = (self.projection.target()[axis], bounds.sides()[axis]);
            let low = wrapped(bounds.low[axis] - target, period);
            // A brick that the seam runs through is on both sides of the box.
            let [low, high] = if low + side < period * (0.5 - 1e-12) {
                [low, low + side]
            } else {
                [-0.5 * period, 0.5 * period]
            };
            (bounds.low[axis], bounds.high[axis]) = (target + low, target + high);
        }
        self.projection.footprint(&bounds)
    }

    /// The shifts along an axis by which something from `low` to `high` reaches `pixels`.
    #[inline(always)]
    pub(crate) fn images(
        &self,
        axis: usize,
        [low, high]: [f64; 2],
        pixels: [f64; 2],
    ) -> impl Iterator<Item = f64> + Clone + use<> {
        let repeat = self.repeat[axis];
        let (first, last) = match repeat > 0.0 && (low < 0.0 || high > self.size[axis]) {
            true => (
                ((pixels[0] - high) / repeat).ceil().max(-9.0) as i32,
                ((pixels[1] - low) / repeat).floor().min(9.0) as i32,
            ),
            false => (0, i32::from((high >= pixels[0]) & (low <= pixels[1])) - 1),
        };
        (first..last + 1).map(move |turn| f64::from(turn) * repeat)
    }

    /// Whether a brick can reach these pixels along an axis, with `slack` to spare.
    pub(crate) fn reaches(&self, brick: &Visible, axis: usize, pixels: [f64; 2], slack: f64) -> bool {
        let ([low, high], reach) = ([brick.footprint.x, brick.footprint.y][axis], brick.reach + slack);
        self.images(axis, [low - reach, high + reach], pixels).next().is_some()
    }

    #[inline(always)]
    pub(crate) fn holds(&self, x: f64, y: f64) -> bool {
        (x >= -EDGE) & (x <= self.size[0] + EDGE) & (y >= -EDGE) & (y <= self.size[1] + EDGE)
    }

    /// The largest radius that is drawn, in data units.
    pub(crate) fn largest_radius(&self) -> f64 {
        let periods = (0..2)
            .filter(|&axis| self.repeat[axis] > 0.0)
            .filter_map(|axis| Some(period_along(self.period?, self.projection.axes()[axis])));
        periods.fold(f64::MAX, |largest, period| largest.min(MOST_PERIODS * period))
    }
}

impl<'a> Scene<'a> {
    pub(crate) fn new(particles: &'a Particles, splat: &Splat, projection: Projection) -> Self {
        let (lens, bricks) = (Lens::new(projection, splat.size, particles.period), particles.layout.bricks());
        let area = |footprint: Footprint| {
            (footprint.x[1] - footprint.x[0] + 1.0) * (footprint.y[1] - footprint.y[0] + 1.0)
        };
        let mut counts =
            splat.detail.counts(bricks, |brick| lens.footprint(brick.bounds()).map_or(0.0, area));
        let scale = projection.scale()[0].max(projection.scale()[1]);
        let visible = |(index, (brick, count)): (usize, (&Brick, &mut usize))| {
            let footprint = lens.footprint(brick.bounds())?;
            let radius = if splat.kernel == Kernel::Point { 0.0 } else { particles.largest_radius(index) };
            let reach = (radius * footprint.magnification).min(lens.largest_radius()) * scale;
            let mut visible = Visible {
                index,
                first: 0,
                count: *count,
                scale: brick.len() as f64 / *count as f64,
                footprint,
                reach,
            };
            (0..2).all(|axis| lens.reaches(&visible, axis, [0.0, lens.size[axis]], 1.0)).then_some(())?;
            let masses = particles
                .masses
                .as_ref()
                .filter(|masses| masses.summaries[index].least < masses.summaries[index].most);
            if let Some(masses) = masses.filter(|_| *count < brick.len()) {
                visible.scale =
                    masses.summaries[index].sum / brick.summary(masses.column.values(), *count).sum;
                if !visible.scale.is_finite() {
                    // Massless particles cannot stand for the others.
                    (*count, visible.count, visible.scale) = (brick.len(), brick.len(), 1.0);
                }
            }
            Some(visible)
        };
        let visible = bricks.par_iter().zip(&mut counts).enumerate().filter_map(visible).collect();
        Self { particles, lens, kernel: splat.kernel, bricks: visible, chosen: counts.iter().sum() }
    }

    /// The same frame with only some of its particles.
    #[cfg(feature = "gpu")]
    pub(crate) fn of_bricks(&self, bricks: Vec<Visible>) -> Self {
        Self { bricks, ..*self }
    }

    pub(crate) fn runs(&self, brick: &Visible) -> impl Iterator<Item = Range<usize>> + use<> {
        let mut passed = brick.first;
        let rows =
            self.particles.layout.bricks()[brick.index].rows(brick.first + brick.count).map(move |rows| {
                let skipped = passed.min(rows.len());
                passed -= skipped;
                rows.start + skipped..rows.end
            });
        rows.flat_map(|rows| rows.clone().step_by(RUN).map(move |start| start..rows.end.min(start + RUN)))
    }

    /// Fills in where these rows are seen, with their magnification in place of their radius.
    #[inline(always)]
    pub(crate) fn project(&self, rows: Range<usize>, run: &mut Run) {
        let (Lens { projection, period, .. }, len) = (self.lens, rows.len());
        let (x, y, z, size) =
            (&mut run.x[..len], &mut run.y[..len], &mut run.depth[..len], &mut run.radius[..len]);
        for (axis, (column, out)) in
            self.particles.layout.positions().iter().zip([&mut *x, &mut *y, &mut *z]).enumerate()
        {
            let target = projection.target()[axis];
            column.widen(rows.start, out);
            match period.map(|sides| sides[axis]) {
                Some(period) => out.iter_mut().for_each(|side| *side = wrapped(*side - target, period)),
                None => out.iter_mut().for_each(|side| *side -= target),
            }
        }
        let each = x.iter_mut().zip(y).zip(z).zip(size);
        let write = |(((x, y), z), size): (((&mut f64, &mut f64), &mut f64), &mut f64)| {
            let place = projection.place([*x, *y, *z]);
            (*x, *y, *z, *size) = (
                if projection.sees(place.depth) { place.x } else { f64::NAN },
                place.y,
                place.depth,
                place.magnification,
            );
        };
        // The same loop twice, so that the first is compiled without the division.
        #[allow(clippy::if_same_then_else, reason = "the condition specialises the loop")]
        if projection.convergence() == 0.0 {
            for particle in each {
                write(particle)
            }
        } else {
            for particle in each {
                write(particle)
            }
        }
    }

    /// Fills in everything of these rows.
    #[inline(always)]
    pub(crate) fn load(&self, brick: &Visible, rows: Range<usize>, run: &mut Run) {
        let (particles, len, scale) = (self.particles, rows.len(), brick.scale);
        self.project(rows.clone(), run);
        if self.kernel != Kernel::Point {
            let (factor, largest) = (particles.radius, self.lens.largest_radius());
            match &particles.radii {
                Some(radii) => radii.column.values().widen(rows.start, &mut run.mass[..len]),
                None => run.mass[..len].fill(1.0),
            }
            run.radius[..len]
                .iter_mut()
                .zip(&run.mass)
                .for_each(|(size, radius)| *size = simd::hold(*size * radius * factor, 0.0, largest));
        }
        match &particles.masses {
            Some(masses) => {
                masses.column.values().widen(rows.start, &mut run.mass[..len]);
                run.mass[..len].iter_mut().for_each(|mass| *mass *= scale);
            }
            None => run.mass[..len].fill(scale),
        }
        if let Some(values) = &particles.values {
            values.column.values().widen(rows.start, &mut run.value[..len]);
        }
    }

    /// What becomes of the particles. Only the bricks on the outline of the view are read.
    pub(crate) fn tally(&self) -> Tally {
        let lens = self.lens;
        let drawn = |run: &mut Box<Run>, brick: &Visible| {
            let Footprint { x, y, whole, .. } = brick.footprint;
            if whole && lens.holds(x[0], y[0]) && lens.holds(x[1], y[1]) {
                return brick.count;
            }
            simd::widest(
                #[inline(always)]
                || {
                    let (lens, mut drawn) = (lens, 0);
                    for rows in self.runs(brick) {
                        self.project(rows.clone(), run);
                        drawn += run.x[..rows.len()]
                            .iter()
                            .zip(&run.y)
                            .filter(|&(&x, &y)| lens.holds(x, y))
                            .count();
                    }
                    drawn
                },
            )
        };
        let (drawn, layout) =
            (self.bricks.par_iter().with_min_len(16).map_init(Run::new, drawn).sum(), &self.particles.layout);
        Tally::from_counts(
            [drawn, self.chosen - drawn, layout.skipped(), layout.len() - self.chosen]
                .map(|count| count as u64),
        )
    }
}
