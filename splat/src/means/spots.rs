//! Finding the particles that reach the tiles where their level was left out.

use std::ops::Range;

use myria_base::{simd, with_widest};
use rayon::prelude::*;

use super::stamp::{Band, Spot};
use super::tiles::{HEIGHT, TileCounts, TileRange, Tiles, WIDTH};
use crate::pyramid::Pyramid;
use crate::scene::{RUN, Run, Scene, Visible};

/// The least radius, in pixels, as in the first pass.
const LEAST_RADIUS: f64 = 1e-4;
/// The fewest samples along a radius. With the profile averaged over each, they add up to the mass within 0.1%.
const SAMPLES: f64 = 3.5;
/// The rows of pixels that one thread draws on at a time.
const BAND: usize = 32;
/// The bricks for each thread whose spots are held at a time.
const BRICKS_AT_ONCE: usize = 32;

/// Draws each particle in the tiles that are marked for its level.
pub(super) fn redraw(scene: &Scene<'_>, pyramid: &Pyramid, leeway: f64, tiles: &mut Tiles) {
    if tiles.levels.iter().all(|&levels| levels == 0) {
        return;
    }
    let finder = Finder { scene, pyramid, counts: TileCounts::new(tiles, pyramid.levels.len()) };
    let bricks: Vec<&Visible> = scene.bricks.iter().filter(|brick| finder.may_have_spots(brick)).collect();
    let profile = scene.kernel.profile();
    let height = pyramid.levels[0].inner[1];
    let across = tiles.count[0];
    let in_band = BAND / HEIGHT * across;
    let (sums, levels) = tiles.parts();
    for bricks in bricks.chunks(BRICKS_AT_ONCE * rayon::current_num_threads()) {
        let found: Vec<Found> =
            bricks.par_iter().map_init(Run::new, |run, brick| finder.find(brick, run)).collect();
        let bands = sums.par_chunks_mut(in_band).zip(levels.par_chunks(in_band));
        bands.enumerate().with_max_len(1).for_each(|(index, (sums, levels))| {
            let rows = index * BAND..height.min((index + 1) * BAND);
            let mut band = Band { sums, levels, rows, across, samples: SAMPLES / leeway };
            for found in &found {
                let Some(numbers) = index.checked_sub(found.first_band).and_then(|at| found.by_band.get(at))
                else {
                    continue;
                };
                for numbers in numbers.chunks(256) {
                    myria_base::cancel::check();
                    with_widest!(simd => for &number in numbers {
                        band.draw(simd, &found.spots[number as usize], profile.as_ref());
                    });
                }
            }
        });
    }
}

/// The spots of one brick.
#[derive(Default)]
struct Found {
    spots: Vec<Spot>,
    /// The numbers of those that reach each band of rows, from the first that any does.
    by_band: Vec<Vec<u32>>,
    first_band: usize,
}

struct Finder<'a> {
    scene: &'a Scene<'a>,
    pyramid: &'a Pyramid,
    counts: TileCounts,
}

/// The steps of so many `pixels`, of all there are in a `side`, that lie between two places.
#[inline(always)]
fn steps_between([low, high]: [f64; 2], pixels: usize, side: f64) -> [u32; 2] {
    // Rounding to the nearest can put a whole number below itself, so the ends are moved out a little.
    let step =
        |place: f64| simd::nearest(simd::hold(place, 0.25, side - 0.25) * (1.0 / pixels as f64) - 0.5) as u32;
    [step(low - 1e-6), step(high + 1e-6) + 1]
}

/// The tiles between these places, which count from the left and the bottom of a picture of this size.
#[inline(always)]
fn tiles_between(x: [f64; 2], y: [f64; 2], [width, height]: [f64; 2]) -> TileRange {
    let [left, right] = steps_between(x, WIDTH, width);
    let [top, bottom] = steps_between([height - y[1], height - y[0]], HEIGHT, height);
    TileRange { left, top, right, bottom }
}

impl Finder<'_> {
    fn may_have_spots(&self, brick: &Visible) -> bool {
        let lens = &self.scene.lens;
        let radius = self.scene.particles.largest_radius(brick.index) * brick.footprint.magnification;
        let coarsest = self.pyramid.levels.partition_point(|level| level.largest < radius * (1.0 + 1e-9));
        let images = |axis: usize| {
            let [low, high] = [brick.footprint.x, brick.footprint.y][axis];
            let [low, high] = [low - brick.reach - 1.0, high + brick.reach + 1.0];
            lens.images(axis, [low, high], [0.0, lens.size[axis]])
                .map(move |shift| [low + shift, high + shift])
        };
        let is_marked = |tiles: TileRange| (0..=coarsest).any(|level| self.counts.any(level, tiles));
        images(0).any(|x| images(1).any(|y| is_marked(tiles_between(x, y, lens.size))))
    }

    fn find(&self, brick: &Visible, run: &mut Run) -> Found {
        let mut spots = Vec::new();
        for rows in self.scene.runs(brick) {
            simd::widest(
                #[inline(always)]
                || {
                    self.scene.load(brick, rows.clone(), run);
                    self.find_in_run(run, rows.len().min(RUN), &mut spots);
                },
            );
        }
        let bands = |spot: &Spot| {
            let ends = [spot.centre[1] - spot.radii[1], spot.centre[1] + spot.radii[1]];
            let [first, end] = steps_between(ends, BAND, self.scene.lens.size[1]);
            first as usize..end as usize
        };
        let reached: Vec<Range<usize>> = spots.iter().map(bands).collect();
        let first_band = reached.iter().map(|bands| bands.start).min().unwrap_or(0);
        let end_band = reached.iter().map(|bands| bands.end).max().unwrap_or(0);
        let mut by_band = vec![Vec::new(); end_band - first_band];
        for (number, bands) in (0..).zip(reached) {
            by_band[bands.start - first_band..bands.end - first_band]
                .iter_mut()
                .for_each(|band| band.push(number));
        }
        Found { spots, by_band, first_band }
    }

    /// Passes over most particles in loops without a branch, and looks at the others one by one.
    #[inline(always)]
    fn find_in_run(&self, run: &Run, len: usize, spots: &mut Vec<Spot>) {
        let size = self.scene.lens.size;
        let scale = self.scene.lens.projection.scale();
        let mut levels = [0_u32; RUN];
        for level in &self.pyramid.levels {
            for (number, &radius) in levels.iter_mut().zip(&run.radius[..len]) {
                *number += u32::from(radius > level.largest);
            }
        }
        let mut corners = [[0; RUN]; 4];
        let mut is_cut = [false; RUN];
        for at in 0..len {
            let [wide, tall] = [0, 1].map(|axis| run.radius[at] * scale[axis] + LEAST_RADIUS);
            let x = [run.x[at] - wide, run.x[at] + wide];
            let y = [run.y[at] - tall, run.y[at] + tall];
            let TileRange { left, top, right, bottom } = tiles_between(x, y, size);
            (corners[0][at], corners[1][at], corners[2][at], corners[3][at]) = (left, top, right, bottom);
            is_cut[at] = (x[0] < 0.0) | (x[1] > size[0]) | (y[0] < 0.0) | (y[1] > size[1]);
        }
        let wraps = self.scene.lens.repeat != [0.0; 2];
        let mut candidates = [0; RUN];
        let mut count = 0;
        for at in 0..len {
            let tiles = TileRange {
                left: corners[0][at],
                top: corners[1][at],
                right: corners[2][at],
                bottom: corners[3][at],
            };
            let may_reach = self.counts.any(levels[at] as usize, tiles) | wraps & is_cut[at];
            candidates[count % RUN] = at;
            count += usize::from(may_reach & !run.x[at].is_nan());
        }
        for &at in &candidates[..count] {
            let radii = scale.map(|scale| simd::hold(run.radius[at] * scale, LEAST_RADIUS, f64::MAX));
            let centre = [run.x[at], size[1] - run.y[at]];
            let spot =
                Spot { centre, radii, mass: run.mass[at], value: run.value[at], level: 1 << levels[at] };
            if is_cut[at] { self.add_images(spot, spots) } else { spots.push(spot) }
        }
    }

    /// Adds those images of a spot at the picture's edge that reach a tile of its level.
    fn add_images(&self, spot: Spot, spots: &mut Vec<Spot>) {
        let lens = &self.scene.lens;
        let around = |axis: usize, place: f64| [place - spot.radii[axis], place + spot.radii[axis]];
        let [x, y] = [spot.centre[0], lens.size[1] - spot.centre[1]];
        for up in lens.images(1, around(1, y), [0.0, lens.size[1]]) {
            for right in lens.images(0, around(0, x), [0.0, lens.size[0]]) {
                let tiles = tiles_between(around(0, x + right), around(1, y + up), lens.size);
                if self.counts.any(spot.level.trailing_zeros() as usize, tiles) {
                    spots.push(Spot { centre: [x + right, spot.centre[1] - up], ..spot });
                }
            }
        }
    }
}

/// The least mass that a kernel with its centre in view puts in its central pixel, or `so_far` if that is less.
pub(super) fn faintest(scene: &Scene<'_>, so_far: f64) -> f64 {
    let lens = &scene.lens;
    let height = scene.kernel.profile().map_or(0.25, |profile| profile.peak());
    let peak = |mass: f64, radius: f64| {
        let [across, down] = lens.projection.scale().map(|scale| radius * scale);
        mass * (height / (across * down)).min(1.0)
    };
    let bound = |brick: &Visible| {
        let masses = scene.particles.masses.as_ref();
        let mass = masses.map_or(1.0, |masses| masses.summaries[brick.index].least);
        peak(mass * brick.scale, scene.particles.largest_radius(brick.index) * brick.footprint.magnification)
    };
    let mut bricks: Vec<(f64, &Visible)> = scene.bricks.iter().map(|brick| (bound(brick), brick)).collect();
    bricks.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut run = Run::new();
    let mut least = so_far;
    for (bound, brick) in bricks {
        if bound * (1.0 + 1e-12) >= least {
            break;
        }
        for rows in scene.runs(brick) {
            scene.load(brick, rows.clone(), &mut run);
            let in_view =
                (0..rows.len()).filter(|&at| run.mass[at] > 0.0 && lens.holds(run.x[at], run.y[at]));
            least = in_view.map(|at| peak(run.mass[at], run.radius[at])).fold(least, f64::min);
        }
    }
    least
}
