//! Running light.wgsl and cast.wgsl, brick by brick from the front.

use std::ops::Range;

use myria_camera::Bounds;
use myria_gpu::compute::{self, Buffer, Frame, Shader, Work, banded};
use myria_gpu::{Error, Gpu};
use myria_grid::Rgba;
use ndarray::Array2;

use super::upload::{Brick, Field};
use crate::Rays;

/// The steps of one sample.
const SAMPLE_STEPS: f64 = 40.0;

myria_gpu::params!(Cast {
    /// The brick's points, the first of its own, and how many those are.
    held_x: u32,
    held_y: u32,
    held_z: u32,
    first_x: u32,
    first_y: u32,
    first_z: u32,
    own_x: u32,
    own_y: u32,
    own_z: u32,
    /// The pixels that it can reach: the first of them in the picture and in the band, and how many are across.
    column: u32,
    row: u32,
    pixel: u32,
    columns: u32,
    width: u32,
});

#[derive(Debug)]
pub(super) struct Caster {
    light: Shader<Cast>,
    cast: Shader<Cast>,
}

/// Some rows of the picture, on the device.
struct Band {
    rows: Range<usize>,
    scene: Buffer,
    table: Buffer,
    pixels: Buffer,
}

/// `Scene` in brick.wgsl.
fn scene(field: &Field, rays: &Rays) -> Result<[[f32; 4]; 8], Error> {
    let projection = &rays.sight.projection;
    let [right, up, forward] = projection.axes();
    let [across, down] = projection.scale().map(|scale| 1.0 / (scale * field.length));
    let [near, far] = projection.depths().map(|depth| (depth / field.length).clamp(-1e30, 1e30));
    let point = |point: [f64; 3]| [0, 1, 2].map(|axis| f64::from(field.place(axis, point[axis])));
    let lowest = rays.lowest - field.offset;
    if (lowest * rays.entries_per_unit).abs() > 1e5 || !(1e-30..1e30).contains(&rays.entries_per_unit) {
        return Err(Error::Unsuited("the range of the colours needs more digits than a GPU's numbers have"));
    } else if point(projection.target()).iter().any(|side| side.abs() > 10.0) {
        return Err(Error::Unsuited("the camera's target is far from the field"));
    }
    let lamp = rays.sight.lamp();
    let with = |[x, y, z]: [f64; 3], last: f64| [x, y, z, last].map(|number| number as f32);
    Ok([
        with(point(projection.target()), projection.convergence() * field.length),
        with(right.map(|side| side * across), 0.5 * rays.sight.width as f64),
        with(up.map(|side| -side * down), 0.5 * rays.sight.height as f64),
        with(forward, rays.step / field.length),
        with(point(rays.domain.low), near),
        with(point(rays.domain.high), far),
        with(lamp.to_lamp.map(f64::from), rays.lighting.map_or(0.0, |lighting| lighting.step / field.length)),
        with([lowest, rays.entries_per_unit, 0.0], 0.0),
    ])
}

impl Caster {
    pub(super) fn new(gpu: &Gpu) -> Result<Self, Error> {
        let brick = include_str!("brick.wgsl");
        Ok(Self {
            light: Shader::new(gpu, "light", &[brick, include_str!("light.wgsl")], 2, 1)?,
            cast: Shader::new(gpu, "cast", &[brick, include_str!("cast.wgsl")], 4, 1)?,
        })
    }

    pub(super) fn cast(&self, gpu: &Gpu, field: &Field, rays: &Rays) -> Result<Rgba, Error> {
        let [width, height] = [rays.sight.width, rays.sight.height];
        let scene = scene(field, rays)?;
        let table = rays
            .table
            .map(|[red, green, blue, depth]| [red, green, blue, (f64::from(depth) * field.length) as f32]);
        let bounds: Vec<Bounds> = field.bricks.iter().map(|brick| brick.bounds).collect();
        let order = rays.order(&bounds);
        let step = banded(gpu, "one row of the image", 16 * width, 1)?;
        let mut pixels = Vec::with_capacity(width * height);
        for rows in (0..height).step_by(step).map(|first| first..height.min(first + step)) {
            let len = width * rows.len();
            let (image, readings) = compute::frame(gpu, |frame| {
                let band = Band {
                    rows,
                    scene: frame.upload(&scene),
                    table: frame.upload(&table),
                    pixels: frame.zeroed(16 * len),
                };
                for brick in
                    order.iter().map(|&at| &field.bricks[at]).filter(|brick| !rays.is_clear(brick.extremes))
                {
                    self.cast_brick(frame, &band, brick, rays)?;
                }
                Ok::<_, Error>(frame.read::<[f32; 4]>(&band.pixels, len))
            })?;
            pixels.extend(readings.get(image).iter().map(|pixel| pixel.map(|channel| channel.min(pixel[3]))));
        }
        let pixels = Array2::from_shape_vec((height, width), pixels).expect("a colour for each pixel");
        Ok(Rgba::new(pixels, rays.sight.projection.view()))
    }

    fn cast_brick(
        &self,
        frame: &mut Frame<'_>,
        band: &Band,
        brick: &Brick,
        rays: &Rays,
    ) -> Result<(), Error> {
        let [rows, columns] = rays.pixels(&brick.bounds);
        let rows = rows.start.max(band.rows.start)..rows.end.min(band.rows.end);
        if rows.is_empty() || columns.is_empty() {
            return Ok(());
        }
        let [held_x, held_y, held_z] = brick.held.map(|points| points as u32);
        let [first_x, first_y, first_z] = brick.own.each_ref().map(|own| own.start as u32);
        let [own_x, own_y, own_z] = brick.own.each_ref().map(|own| own.len() as u32);
        let params = Cast {
            held_x,
            held_y,
            held_z,
            first_x,
            first_y,
            first_z,
            own_x,
            own_y,
            own_z,
            column: columns.start as u32,
            row: rows.start as u32,
            pixel: ((rows.start - band.rows.start) * rays.sight.width + columns.start) as u32,
            columns: columns.len() as u32,
            width: rays.sight.width as u32,
        };
        let len = (own_x * own_y * own_z) as usize;
        let words = frame.bind(&brick.words);
        let points = frame.scratch(8 * len);
        frame.run(&self.light, params, &[&band.scene, &words, &points], Work::new(len, 16))?;
        let diagonal = brick.bounds.sides().into_iter().fold(0.0, f64::hypot);
        let work = Work::new(rows.len() * columns.len(), (SAMPLE_STEPS * diagonal / rays.step) as usize);
        frame.run(&self.cast, params, &[&band.scene, &words, &points, &band.table, &band.pixels], work)?;
        frame.release(points);
        Ok(())
    }
}
