//! Points of the unit sphere.

use crate::Place;

/// A point in space, with z towards the north pole and x towards 0°, 0°.
pub type Vector = [f64; 3];

/// The point at a place.
#[inline]
pub fn vector([east, north]: Place) -> Vector {
    let (height, radius) = north.to_radians().sin_cos();
    let (sine, cosine) = east.to_radians().sin_cos();
    [radius * cosine, radius * sine, height]
}

/// The place in the direction of a vector of any length.
#[inline]
pub fn place([x, y, z]: Vector) -> Place {
    [y.atan2(x).to_degrees(), z.atan2((x * x + y * y).sqrt()).to_degrees()]
}

/// The scalar product.
#[inline]
pub fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The vector product.
#[inline]
pub fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// The way from `b` to `a`.
#[inline]
pub fn minus(a: Vector, b: Vector) -> Vector {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

/// The straight distance between two points, which for near ones is their angle.
#[inline]
pub fn chord(a: Vector, b: Vector) -> f64 {
    let way = minus(a, b);
    dot(way, way).sqrt()
}

/// The point halfway along the great circle between two. Between opposite points, the circle is a meridian.
#[inline]
pub fn halfway(a: Vector, b: Vector) -> Vector {
    let sum = [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
    let length = dot(sum, sum).sqrt();
    if length > 1e-12 {
        return sum.map(|part| part / length);
    }
    let [east, north] = place(a);
    vector([east, north + 90.0])
}

/// The place at some degrees from another, in a direction given by its parts to the east and to the north.
pub fn moved(from: Place, [eastward, northward]: [f64; 2], degrees: f64) -> Place {
    let start = vector(from);
    let east = vector([from[0] + 90.0, 0.0]);
    let north = cross(start, east);
    let (sine, cosine) = degrees.to_radians().sin_cos();
    let reach = sine / eastward.hypot(northward);
    place(
        [0, 1, 2]
            .map(|axis| cosine * start[axis] + reach * (eastward * east[axis] + northward * north[axis])),
    )
}

/// The direction from one place to another, as parts to the east and to the north whose squares add up to 1.
pub fn heading(from: Place, to: Place) -> [f64; 2] {
    let east = vector([from[0] + 90.0, 0.0]);
    let way = minus(vector(to), vector(from));
    let parts = [dot(way, east), dot(way, cross(vector(from), east))];
    parts.map(|part| part / parts[0].hypot(parts[1]))
}

/// In steradians, as a fan of triangles, each by the formula of Van Oosterom and Strackee.
///
/// Corners that are not finite are left out.
pub fn polygon_area(corners: &[Vector]) -> f64 {
    let triangle = |pair: &[Vector]| {
        let [a, b, c] = [corners[0], pair[0], pair[1]];
        2.0 * dot(a, cross(minus(b, a), minus(c, a))).atan2(1.0 + dot(a, b) + dot(b, c) + dot(c, a))
    };
    let triangles = corners.get(1..).unwrap_or_default().windows(2).map(triangle);
    triangles.filter(|area| area.is_finite()).sum::<f64>().abs()
}

/// A difference of longitudes, from -180 to 180 degrees.
#[inline]
pub fn short_way(degrees: f64) -> f64 {
    if degrees.abs() <= 180.0 { degrees } else { degrees - 360.0 * (degrees / 360.0).round() }
}
