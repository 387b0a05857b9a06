//! From a spec to cameras.

use myria_formats::Table;
use myria_splat::{Bounds, Camera};

use super::anchor::Anchor;
use super::scene::Scene;
use crate::data::table::scan_numbers;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::{Direction, SplatSpec};

const USUAL_FRAMES: u16 = 36;
/// The pixels along the longer side of a picture by itself.
pub(super) const USUAL_SIDE: usize = 1024;

pub(super) fn direction(spec: &SplatSpec) -> myria_splat::Direction {
    match spec.axis {
        Direction::X => myria_splat::Direction::X,
        Direction::Y => myria_splat::Direction::Y,
        Direction::Z => myria_splat::Direction::Z,
    }
}

/// A camera with the size of its picture.
#[derive(Clone, Copy)]
pub(super) struct Shot {
    pub(super) camera: Camera,
    pub(super) size: [usize; 2],
    /// Whether it looks at a periodic box that the particles fill from side to side.
    pub(super) is_filled: bool,
}

/// A point that is moved to the middle of any view, slab or plane.
pub(super) fn aimed(spec: &SplatSpec, mut point: [f64; 3]) -> [f64; 3] {
    let [right, up, depth] = direction(spec).axes();
    if let Some([left, right_edge, bottom, top]) = spec.view {
        point[right] = left.midpoint(right_edge);
        point[up] = bottom.midpoint(top);
    }
    point[depth] = spec.plane.or(spec.slab.map(|[near, far]| near.midpoint(far))).unwrap_or(point[depth]);
    point
}

/// What the camera looks at, in the picture's coordinates. Without a centre it starts from the `usual` point.
pub(super) fn target(spec: &SplatSpec, anchor: Option<&Anchor>, usual: [f64; 3]) -> [f64; 3] {
    let anchored = anchor.map(|anchor| if anchor.is_origin { [0.0; 3] } else { anchor.centre });
    let centre = anchored.or(spec.centre).unwrap_or(usual);
    aimed(spec, spec.pan.map_or(centre, |pan| [0, 1, 2].map(|axis| centre[axis] + pan[axis])))
}

/// The width and the height of the picture, if the spec says.
pub(super) fn sides(spec: &SplatSpec) -> Option<[f64; 2]> {
    let [across, down] = spec.size.unwrap_or([1; 2]).map(|pixels| pixels as f64);
    let of_view = spec.view.map(|[left, right, bottom, top]| [right - left, top - bottom]);
    of_view.or(spec.width.map(|width| [width, width * down / across]))
}

/// The depth that is projected, unless that is all of it or this is a slice.
pub(super) fn thickness(spec: &SplatSpec) -> Option<f64> {
    spec.slab.map(|[near, far]| far - near).or(spec.width).filter(|_| !spec.is_slice())
}

/// A camera that has the spec's line of sight, and no more.
pub(super) fn turned(spec: &SplatSpec, target: [f64; 3]) -> Camera {
    let [right, up] = spec.orbit.unwrap_or_default();
    from_eye(spec, Camera::new(target, 1.0).along(direction(spec)).orbit(right, up))
}

fn from_eye(spec: &SplatSpec, camera: Camera) -> Camera {
    spec.eye.map_or(camera, |eye| camera.seen_from(eye, [0.0, 0.0, 1.0]))
}

fn with_lens(spec: &SplatSpec, camera: Camera) -> Camera {
    let camera = thickness(spec).map_or(camera, |thickness| camera.slab(thickness));
    spec.perspective.map_or(camera, |degrees| camera.perspective(degrees))
}

/// The copy of some bounds that is nearest to a point, in a space that may repeat.
fn image_near(bounds: Bounds, point: [f64; 3], period: Option<[f64; 3]>) -> Bounds {
    let Some(sides) = period else { return bounds };
    let shift = |axis: usize| sides[axis] * ((point[axis] - bounds.centre()[axis]) / sides[axis]).round();
    let moved = |corner: [f64; 3]| [0, 1, 2].map(|axis| corner[axis] + shift(axis));
    Bounds { low: moved(bounds.low), high: moved(bounds.high) }
}

/// The shot that a spec asks for, which by default shows the scene's frame with `usual_side` pixels along its longer side.
pub(super) fn shot(spec: &SplatSpec, scene: &Scene, is_film: bool, usual_side: usize) -> Result<Shot> {
    let [right, up, _] = direction(spec).axes();
    let is_filled = scene.space.is_filled[right] && scene.space.is_filled[up];
    let is_turned = spec.orbit.is_some()
        || spec.eye.is_some()
        || spec.perspective.is_some()
        || spec.frame_count.is_some()
        || is_film;
    let frame = if scene.frame.is_empty() { Bounds::cube(1.0) } else { scene.frame };
    let longest = frame.sides().into_iter().fold(0.0, f64::max);
    let frame =
        if is_filled { frame } else { frame.grown(if longest > 0.0 { 0.005 * longest } else { 0.5 }) };

    let target = target(spec, scene.anchor.as_ref(), frame.centre());
    let frame = if is_filled { frame } else { image_near(frame, target, scene.space.period()) };
    let given_sides = sides(spec);
    let sides = given_sides.unwrap_or([frame.sides()[right], frame.sides()[up]]);
    let shape = if is_turned && given_sides.is_none() { [1.0; 2] } else { sides };
    let least_side = usual_side / 4;
    let pixels = |side: f64| (usual_side as f64 * side / shape[0].max(shape[1])).round() as usize;
    let size = spec.size.unwrap_or(shape.map(|side| pixels(side).clamp(least_side, usual_side)));

    let mut camera = with_lens(spec, Camera::new(target, sides[1]).along(direction(spec)));
    if let Some([right, up]) = spec.orbit {
        camera = camera.orbit(right, up);
    }
    let from_eye = |camera: Camera| from_eye(spec, camera);
    if given_sides.is_some()
        || is_filled
            && !is_turned
            && !spec.square
            && (spec.size.is_some() || size.iter().all(|&side| side > least_side))
    {
        camera = from_eye(camera.width(sides[0]));
    } else {
        // A periodic box is drawn around the target. Turned, its kernels stick out in place of wrapping.
        let half = frame.sides().map(|side| side * if is_turned { 0.55 } else { 0.5 });
        let around = Bounds {
            low: [0, 1, 2].map(|axis| target[axis] - half[axis]),
            high: [0, 1, 2].map(|axis| target[axis] + half[axis]),
        };
        camera = from_eye(from_eye(camera).fit(if is_filled { around } else { frame }, size[0], size[1]));
    }
    camera = camera.zoom(spec.magnify.unwrap_or(1.0));
    camera.projection(size[0], size[1]).map_err(Error::spec)?;
    Ok(Shot { camera, size, is_filled })
}

/// The cameras of a film: a full turn from the `first`, or a flight through key frames.
pub(super) fn film(job: &Job<'_>, spec: &SplatSpec, first: Camera) -> Result<Vec<Camera>> {
    let count = usize::from(spec.frame_count.unwrap_or(USUAL_FRAMES));
    let Some(path) = &spec.path else {
        return Ok((0..count).map(|frame| first.orbit(360.0 * frame as f64 / count as f64, 0.0)).collect());
    };
    let table = Table::open(path)?;
    let batch = scan_numbers(&table, &["x", "y", "z", "height", "right", "up"]).read()?;
    job.tell_notes(&table);
    job.tell_flaws(batch.flaws());
    let key = |row: usize| {
        let [x, y, z, height, right, up] =
            std::array::from_fn(|column| batch.columns()[column].values().get(row));
        with_lens(spec, Camera::new([x, y, z], height).along(direction(spec)).orbit(right, up))
    };
    let keys: Vec<Camera> = (0..batch.len()).map(key).collect();
    Ok(Camera::path(&keys, count).collect())
}
