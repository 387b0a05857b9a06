//! The draw list of a frame: where each brick is seen, worked out in `f64`.

use bytemuck::{Pod, Zeroable};
use myria_camera::Bounds;
use myria_gpu::Error;

use super::upload::Uploaded;
use crate::Kernel;
use crate::scene::{Lens, Scene, Visible, wrapped};

/// The most periods that a brick may span along an axis.
const MOST_TURNS: f64 = 3.0;

/// One image of one part of a brick. It is `Draw` in stamp.wgsl, which describes it.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Draw {
    low: [f32; 3],
    distance: f32,
    high: [f32; 3],
    scale: f32,
    lever: [f32; 2],
    offset: [f32; 2],
    pixel: [u32; 2],
    shift: [f32; 2],
    depths: [f32; 2],
    first: u32,
    pub(super) count: u32,
    visible: u32,
    padding: [u32; 3],
}

pub(super) fn narrow(number: f64) -> f32 {
    number.clamp(-1e30, 1e30) as f32
}

/// What lies of a brick along one axis between two seams of a periodic box.
#[derive(Clone, Copy)]
struct Stretch {
    /// The brick's middle, from the camera's target.
    middle: f64,
    /// Where it starts and ends, from that middle.
    ends: [f64; 2],
}

fn stretches(lens: &Lens, bounds: &Bounds, axis: usize) -> Result<Vec<Stretch>, Error> {
    let target = lens.projection.target()[axis];
    let middle = bounds.centre()[axis] - target;
    let Some(period) = lens.period.map(|sides| sides[axis]) else {
        return Ok(vec![Stretch { middle, ends: [f64::NEG_INFINITY, f64::INFINITY] }]);
    };
    let [first, last] = [bounds.low[axis] - target, bounds.high[axis] - target]
        .map(|offset| ((offset - wrapped(offset, period)) / period).round());
    if last - first > MOST_TURNS {
        return Err(Error::Unsuited("the particles span many periods of their box"));
    }
    let stretch = |step: u8| {
        let turn = first + f64::from(step);
        let seam = |turn: f64| (turn - 0.5) * period - middle;
        let start = if turn > first { seam(turn) } else { f64::NEG_INFINITY };
        let end = if turn < last { seam(turn + 1.0) } else { f64::INFINITY };
        Stretch { middle: middle - turn * period, ends: [start, end] }
    };
    Ok((0..=(last - first) as u8).map(stretch).collect())
}

/// Appends the draws of one of a scene's bricks.
pub(super) fn add(
    draws: &mut Vec<Draw>,
    uploaded: &Uploaded,
    scene: &Scene<'_>,
    visible: usize,
) -> Result<(), Error> {
    let brick = &scene.bricks[visible];
    if brick.scale > 1e18 {
        return Err(Error::Unsuited("the particles that are drawn have almost none of the mass"));
    }
    let bounds = scene.particles.layout.bricks()[brick.index].bounds();
    let [xs, ys, zs] = [0, 1, 2].map(|axis| stretches(&scene.lens, &bounds, axis));
    let [xs, ys, zs] = [xs?, ys?, zs?];
    let images = |axis: usize| -> Vec<f64> {
        let [low, high] = [brick.footprint.x, brick.footprint.y][axis];
        match scene.lens.repeat[axis] {
            repeat if repeat == 0.0 || scene.kernel == Kernel::Point => vec![0.0],
            _ => scene
                .lens
                .images(axis, [low - brick.reach, high + brick.reach], [0.0, scene.lens.size[axis]])
                .collect(),
        }
    };
    let [rights, ups] = [0, 1].map(images);
    for part in xs
        .iter()
        .flat_map(|&x| ys.iter().map(move |&y| [x, y]))
        .flat_map(|[x, y]| zs.iter().map(move |&z| [x, y, z]))
    {
        for shift in rights.iter().flat_map(|&right| ups.iter().map(move |&up| [right, -up])) {
            draws.push(Draw { visible: visible as u32, ..draw(uploaded, &scene.lens, brick, part, shift) });
        }
    }
    Ok(())
}

/// `shift` is the pixels to the right and down by which this image is moved.
fn draw(uploaded: &Uploaded, lens: &Lens, brick: &Visible, part: [Stretch; 3], shift: [f64; 2]) -> Draw {
    let projection = &lens.projection;
    let length = uploaded.length;
    let [right, up, depth] =
        projection.axes().map(|row| (0..3).map(|axis| row[axis] * part[axis].middle).sum::<f64>());
    let distance = 1.0 + depth * projection.convergence();
    let sideways = [right * projection.scale()[0], -up * projection.scale()[1]];
    let seen = [0, 1].map(|axis| sideways[axis] / distance.max(0.01) + 0.5 * lens.size[axis]);
    let nearest = |axis: usize, place: f64| place.round().clamp(0.0, lens.size[axis] - 1.0);
    let base = [0, 1].map(|axis| nearest(axis, seen[axis]));
    let pixel = [0, 1].map(|axis| nearest(axis, seen[axis] + shift[axis]));
    let from_centre = [0, 1].map(|axis| base[axis] - 0.5 * lens.size[axis]);
    Draw {
        low: part.map(|stretch| narrow(stretch.ends[0] / length)),
        high: part.map(|stretch| narrow(stretch.ends[1] / length)),
        distance: narrow(distance),
        scale: brick.scale as f32,
        lever: from_centre.map(|pixels| narrow(pixels * projection.convergence() * length)),
        offset: [0, 1].map(|axis| narrow(sideways[axis] - from_centre[axis] * distance)),
        pixel: pixel.map(|place| place as u32),
        shift: [0, 1].map(|axis| narrow(base[axis] - pixel[axis] + shift[axis])),
        depths: projection.depths().map(|limit| narrow((limit - depth) / length)),
        first: uploaded.starts[brick.index],
        count: brick.count as u32,
        ..Draw::zeroed()
    }
}
