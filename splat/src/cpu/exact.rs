//! Particles with their kernels evaluated at every pixel, which is round to the last of the tail, and slow.

use std::ops::Range;

use rayon::prelude::*;

use crate::Kernel;
use crate::pyramid::Pyramid;
use crate::scene::{Run, Scene};

/// The steps of a kernel's table, which are even in the square of the distance.
const STEPS: usize = 2048;
/// The fewest samples along a radius.
const SAMPLES: f64 = 32.0;
const BAND: usize = 32;

/// One image of one particle, in pixels from the top left.
struct Spot {
    centre: [f64; 2],
    radii: [f64; 2],
    mass: f64,
    value: f64,
}

/// Visits the images that reach the picture, for as long as `visit` says to go on.
fn each_spot(scene: &Scene<'_>, mut visit: impl FnMut(Spot) -> bool) {
    let lens = scene.lens;
    let mut run = Run::new();
    for brick in &scene.bricks {
        for rows in scene.runs(brick) {
            scene.load(brick, rows.clone(), &mut run);
            for at in (0..rows.len()).filter(|&at| !run.x[at].is_nan()) {
                let radii = lens.projection.scale().map(|scale| (run.radius[at] * scale).max(1e-4));
                let images = |axis: usize, place: f64| {
                    lens.images(axis, [place - radii[axis], place + radii[axis]], [0.0, lens.size[axis]])
                        .map(move |shift| place + shift)
                };
                for centre in images(1, run.y[at])
                    .flat_map(|up| images(0, run.x[at]).map(move |x| [x, lens.size[1] - up]))
                {
                    if !visit(Spot { centre, radii, mass: run.mass[at], value: run.value[at] }) {
                        return;
                    }
                }
            }
        }
    }
}

/// About how many samples a scene takes, or something over `limit`.
pub(crate) fn work(scene: &Scene<'_>, limit: u64) -> u64 {
    let mut samples = 0;
    each_spot(scene, |spot| {
        let [across, down] =
            [0, 1].map(|axis| (2.0 * spot.radii[axis]).min(scene.lens.size[axis]).max(2.0 * SAMPLES) as u64);
        samples += across * down;
        samples <= limit
    });
    samples
}

/// A kernel's projection by the square of the distance, for a radius and an integral of 1.
fn table(kernel: Kernel) -> Vec<f64> {
    let solid = |q: f64| match kernel {
        Kernel::Cubic if q < 0.5 => 1.0 - 6.0 * q * q * (1.0 - q),
        Kernel::Cubic => 2.0 * (1.0 - q).powi(3),
        _ => (1.0 - q).powi(4) * (1.0 + 4.0 * q),
    };
    let projected = |square: f64| match kernel {
        Kernel::Gaussian => (-4.5 * square).exp() - (-4.5_f64).exp(),
        _ => {
            (0..32)
                .map(|step| (f64::from(step) + 0.5) / 32.0)
                .map(|depth| solid((square + depth * depth * (1.0 - square)).sqrt()))
                .sum::<f64>()
                * (1.0 - square).sqrt()
        }
    };
    let values: Vec<f64> =
        (0..STEPS + 2).map(|step| projected((step as f64 / STEPS as f64).min(1.0))).collect();
    let integral = std::f64::consts::PI * (values.iter().sum::<f64>() - 0.5 * values[0]) / STEPS as f64;
    values.into_iter().map(|value| value / integral).collect()
}

impl Spot {
    /// The samples in each pixel along an axis.
    fn fineness(&self, axis: usize) -> f64 {
        (SAMPLES / self.radii[axis]).ceil()
    }

    /// The pixel of each sample along an axis within some `pixels`, and the square of its offset in radii.
    fn samples(&self, axis: usize, pixels: Range<f64>) -> Vec<(usize, f64)> {
        let fineness = self.fineness(axis);
        let [centre, radius] = [self.centre[axis], self.radii[axis]];
        let first = ((centre - radius).max(pixels.start) * fineness).floor() as i64;
        let end = ((centre + radius).min(pixels.end) * fineness).ceil() as i64;
        let places = (first..end).map(|sample| (sample as f64 + 0.5) / fineness);
        places.map(|place| (place as usize, ((place - centre) / radius).powi(2))).collect()
    }

    /// What a sample of the table is multiplied by. A coarse sum is made to come to the whole mass.
    fn weight(&self, profile: impl Fn(f64) -> f64) -> f64 {
        let [across, down] = [0, 1].map(|axis| self.radii[axis] * self.fineness(axis));
        if across * down > (3.0 * SAMPLES).powi(2) {
            return self.mass / (across * down);
        }
        let [columns, rows] = [0, 1].map(|axis| self.samples(axis, f64::MIN..f64::MAX));
        self.mass
            / rows
                .iter()
                .map(|(_, down)| columns.iter().map(|(_, across)| profile(across + down)).sum::<f64>())
                .sum::<f64>()
    }
}

/// Adds a scene to the finest level of a pyramid.
pub(crate) fn deposit(scene: &Scene<'_>, pyramid: &Pyramid, cells: &mut [f64]) {
    let table = table(scene.kernel);
    let profile = |square: f64| {
        let place = square.min(1.0) * STEPS as f64;
        let step = place as i32 as usize;
        table[step] + (place - step as f64) * (table[step + 1] - table[step])
    };
    let mut spots = Vec::new();
    each_spot(scene, |spot| {
        spots.push(spot);
        true
    });
    let weights: Vec<f64> = spots.par_iter().map(|spot| spot.weight(profile)).collect();
    let image = &pyramid.levels[0];
    let stride = pyramid.planes * image.pitch;
    let [width, height] = image.inner;
    cells[image.ghosts * stride..][..height * stride].par_chunks_mut(BAND * stride).enumerate().for_each(
        |(band, cells)| {
            myria_base::cancel::check();
            let top = band * BAND;
            for (spot, weight) in spots.iter().zip(&weights) {
                let rows = spot.samples(1, top as f64..(top + cells.len() / stride) as f64);
                let columns = if rows.is_empty() { Vec::new() } else { spot.samples(0, 0.0..width as f64) };
                for (row, down) in rows {
                    let line = &mut cells[(row - top) * stride + image.ghosts..];
                    for (column, across) in columns.iter().filter(|(_, across)| across + down < 1.0) {
                        let mass = weight * profile(across + down);
                        line[*column] += mass;
                        if pyramid.planes == 2 {
                            line[image.pitch + column] += mass * spot.value;
                        }
                    }
                }
            }
        },
    );
}
