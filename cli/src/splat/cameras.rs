//! From options to cameras.

use myria_formats::Table;
use myria_splat::{Bounds, Camera};

use super::Arguments;
use crate::error::{Error, Result};

/// The camera and the image size that show `space`, which is `periodic` or else holds the particles.
pub(super) fn framing(arguments: &Arguments, space: Bounds, periodic: bool) -> Result<(Camera, [usize; 2])> {
    let space = if space.is_empty() { Bounds::cube(1.0) } else { space };
    let longest = space.sides().into_iter().fold(0.0, f64::max);
    let space = if periodic { space } else { space.grown(if longest > 0.0 { 0.005 * longest } else { 0.5 }) };
    let ([right, up, depth], mut target) =
        (arguments.direction().axes(), arguments.centre.unwrap_or(space.centre()));
    let mut sides = [space.sides()[right], space.sides()[up]];
    if let Some([x0, x1, y0, y1]) = arguments.view {
        (target[right], target[up], sides) = (x0.midpoint(x1), y0.midpoint(y1), [x1 - x0, y1 - y0]);
    }
    target[depth] = arguments.slab.as_ref().map_or(target[depth], |slab| slab.start().midpoint(*slab.end()));
    let turned = arguments.orbit.is_some()
        || arguments.eye.is_some()
        || arguments.perspective.is_some()
        || arguments.frames.is_some();
    let shape = if turned && arguments.view.is_none() { [1.0; 2] } else { sides };
    let size = arguments.picture.size.unwrap_or(
        shape.map(|side| ((1024.0 * side / shape[0].max(shape[1])).round() as usize).clamp(256, 1024)),
    );

    let mut camera = Camera::new(target, sides[1]).along(arguments.direction());
    camera = arguments.slab.iter().fold(camera, |camera, slab| camera.slab(slab.end() - slab.start()));
    camera = arguments.orbit.into_iter().fold(camera, |camera, [right, up]| camera.orbit(right, up));
    camera = arguments.perspective.into_iter().fold(camera, Camera::perspective);
    let look = |camera: Camera| {
        arguments.eye.into_iter().fold(camera, |camera, eye| camera.seen_from(eye, [0.0, 0.0, 1.0]))
    };
    // A periodic box is drawn around the target. Turned, its kernels stick out in place of wrapping.
    let around = Bounds::from(target).grown(longest * if turned { 0.55 } else { 0.5 });
    camera = match arguments.view {
        Some(_) => look(camera.width(sides[0])),
        None if periodic && !turned && arguments.picture.size.is_some() && !arguments.square => {
            camera.width(sides[0])
        }
        None => look(look(camera).fit(if periodic { around } else { space }, size[0], size[1])),
    };
    camera = camera.zoom(arguments.magnify);
    camera.projection(size[0], size[1]).map(|_| (camera, size)).map_err(Error::usage)
}

/// The cameras of the frames, if there are any.
pub(super) fn frames(arguments: &Arguments, first: Camera) -> Result<Vec<Camera>> {
    let count = arguments.frames.as_ref().map_or(0, |_| usize::from(arguments.frame_count));
    let Some(path) = &arguments.path else {
        return Ok((0..count).map(|frame| first.orbit(360.0 * frame as f64 / count as f64, 0.0)).collect());
    };
    let table = Table::open(path)?;
    let keys = ["x", "y", "z", "height", "right", "up"]
        .iter()
        .fold(table.scan(), |scan, name| scan.numbers(name))
        .read()?;
    crate::reading::warn(&table, keys.flaws());
    let key = |row: usize| {
        let [x, y, z, height, right, up] =
            std::array::from_fn(|column| keys.columns()[column].values().get(row));
        let camera = Camera::new([x, y, z], height).along(arguments.direction()).orbit(right, up);
        let camera =
            arguments.slab.iter().fold(camera, |camera, slab| camera.slab(slab.end() - slab.start()));
        arguments.perspective.into_iter().fold(camera, Camera::perspective)
    };
    Ok(Camera::path(&(0..keys.len()).map(key).collect::<Vec<_>>(), count).collect())
}
