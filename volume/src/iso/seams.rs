//! Joining the isosurface of a full piece to that of a reduced piece beside it.
//!
//! Each surface ends in a contour on their common face. The seam is the part of the face that is inside one contour
//! and outside the other. The full piece can work out both, since the reduced one has only the face's corners.

use myria_grid::Sample;

use super::caps::{Face, runs_inside, square};
use crate::piece::{coarse_points, fraction_along};
use crate::{Mesh, Piece};

/// A polygon with less than this share of its square is only rounding.
const LEAST_SHARE: f64 = 1e-10;

/// A place along the two axes of a face, each negated if it falls.
type Point = [f64; 2];

/// What lies to the left of the line from one point through another.
#[derive(Clone, Copy)]
struct HalfPlane {
    from: Point,
    to: Point,
}

impl HalfPlane {
    fn opposite(self) -> Self {
        Self { from: self.to, to: self.from }
    }

    /// Twice the area of the triangle with a third point, which is positive in the half-plane.
    fn side_of(self, point: Point) -> f64 {
        let Self { from, to } = self;
        (to[0] - from[0]) * (point[1] - from[1]) - (to[1] - from[1]) * (point[0] - from[0])
    }

    /// The part of a convex polygon that lies in it.
    fn clip(self, polygon: &[Point]) -> Vec<Point> {
        let mut clipped = Vec::new();
        for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
            let [here, there] = [self.side_of(from), self.side_of(to)];
            if here >= 0.0 {
                clipped.push(from);
            }
            if (here >= 0.0) != (there >= 0.0) {
                clipped.push(point_between(from, to, here / (here - there)));
            }
        }
        clipped
    }
}

fn point_between(from: Point, to: Point, fraction: f64) -> Point {
    [0, 1].map(|axis| between(from[axis], to[axis], fraction))
}

fn between(from: f64, to: f64, fraction: f64) -> f64 {
    if fraction == 1.0 { to } else { from + (to - from) * fraction }
}

fn double_area(polygon: &[Point]) -> f64 {
    polygon.windows(2).map(|edge| HalfPlane { from: edge[0], to: edge[1] }.side_of(polygon[0])).sum()
}

/// How a contour divides a square, as marching cubes draws it.
enum Division {
    AllInside,
    /// Each cuts off a part that is inside. With none, all is outside.
    Chords(Vec<HalfPlane>),
}

impl Division {
    fn of(corners: [Point; 4], values: [f64; 4], level: f64) -> Self {
        let inside = values.map(|value| value >= level);
        if inside == [true; 4] {
            return Self::AllInside;
        }
        let crossing = |at: usize| {
            let [from, to] = [at % 4, (at + 1) % 4];
            let fraction = (level - values[from]) / (values[to] - values[from]);
            point_between(corners[from], corners[to], if fraction.is_finite() { fraction } else { 0.5 })
        };
        let mut chords = Vec::new();
        for [before, last] in runs_inside(inside) {
            let chord = HalfPlane { from: crossing(last), to: crossing(before) };
            // A chord of no length is a corner, which alone is inside or alone outside.
            if chord.from != chord.to {
                chords.push(chord);
            } else if last - before == 3 {
                return Self::AllInside;
            }
        }
        Self::Chords(chords)
    }

    /// The convex parts of a square that are inside this contour and outside the other.
    fn without(&self, other: &Self, square: &[Point]) -> Vec<Vec<Point>> {
        let Self::Chords(others) = other else { return Vec::new() };
        let outside = || others.iter().fold(square.to_vec(), |part, chord| chord.opposite().clip(&part));
        match self {
            Self::AllInside => vec![outside()],
            Self::Chords(chords) => chords.iter().map(|chord| chord.clip(&outside())).collect(),
        }
    }
}

impl<T: Sample> Piece<'_, T> {
    pub(super) fn add_seams(&self, level: f64, mesh: &mut Mesh) {
        for face in Face::flagged(self.seams) {
            let coarse_indices = |axis: usize| {
                let own = &self.own[axis];
                Vec::from_iter(coarse_points(own.len()).into_iter().map(|step| own.start + step))
            };
            let [across, up] = face.along().map(coarse_indices);
            for &across in across.array_windows() {
                for &up in up.array_windows() {
                    self.add_seam(face, [across, up], level, mesh);
                }
            }
        }
    }

    /// Adds the seam in one square of the reduced piece, which lies between these indices.
    fn add_seam(&self, face: Face, [across, up]: [[usize; 2]; 2], level: f64, mesh: &mut Mesh) {
        let points = |square: [[usize; 2]; 4]| square.map(|along| self.point_on(face, along));
        let coarse = square(across, up);
        let reduced = Division::of(points(coarse), coarse.map(|along| self.rebuilt(face, along)), level);
        for i in across[0]..across[1] {
            for j in up[0]..up[1] {
                let fine = square([i, i + 1], [j, j + 1]);
                let corners = points(fine);
                let full =
                    Division::of(corners, fine.map(|along| self.get(self.index_on(face, along))), level);
                let sides =
                    [(full.without(&reduced, &corners), true), (reduced.without(&full, &corners), false)];
                for (parts, faces_out) in sides {
                    for part in
                        parts.iter().filter(|part| double_area(part) > LEAST_SHARE * double_area(&corners))
                    {
                        let positions = part.iter().map(|&point| self.position_on(face, point)).collect();
                        self.add_polygon(face, positions, faces_out, mesh);
                    }
                }
            }
        }
    }

    /// The value at a point of a face, as a reduced piece rebuilds it. A missing corner has the mean of the others.
    fn rebuilt(&self, face: Face, along: [usize; 2]) -> f64 {
        let [across, up] = face.along().map(|axis| [self.own[axis].start, self.own[axis].end - 1]);
        let corners = square(across, up).map(|corner| self.get(self.index_on(face, corner)));
        let present = || corners.iter().filter(|value| value.is_finite());
        let mean = present().sum::<f64>() / present().count() as f64;
        let [a, b, c, d] = corners.map(|value| if value.is_finite() { value } else { mean });
        let [x, y] = [0, 1].map(|side| {
            let axis = face.along()[side];
            fraction_along(&self.places[axis][self.own[axis].clone()], along[side] - self.own[axis].start)
        });
        T::from(between(between(a, b, x), between(d, c, x), y)).map_or(f64::NAN, Into::into)
    }

    fn direction(&self, axis: usize) -> f64 {
        if self.falling_axes()[axis] { -1.0 } else { 1.0 }
    }

    fn point_on(&self, face: Face, along: [usize; 2]) -> Point {
        let axes = face.along();
        [0, 1].map(|at| self.direction(axes[at]) * self.places[axes[at]][along[at]])
    }

    fn position_on(&self, face: Face, point: Point) -> [f64; 3] {
        let mut position = self.position(self.index_on(face, [0, 0]));
        for (axis, place) in face.along().into_iter().zip(point) {
            position[2 - axis] = self.direction(axis) * place;
        }
        position
    }
}
