//! Closing an isosurface at the faces of its piece.

use myria_grid::Sample;

use crate::{Mesh, Piece};

/// One of the six faces of a piece.
#[derive(Clone, Copy)]
pub(super) struct Face {
    /// The axis that it lies across.
    pub(super) axis: usize,
    /// Whether it is at the last of that axis's points.
    is_last: bool,
}

impl Face {
    /// Those that are flagged, of the first and the last along z, y and x.
    pub(super) fn flagged(flags: [[bool; 2]; 3]) -> impl Iterator<Item = Self> {
        let all = (0..3).flat_map(|axis| [false, true].map(|is_last| Self { axis, is_last }));
        all.filter(move |face| flags[face.axis][usize::from(face.is_last)])
    }

    /// The two axes that run along it.
    pub(super) fn along(self) -> [usize; 2] {
        [(self.axis + 1) % 3, (self.axis + 2) % 3]
    }
}

/// The corners of the square between two indices along each axis of a face, in turn.
pub(super) fn square([left, right]: [usize; 2], [bottom, top]: [usize; 2]) -> [[usize; 2]; 4] {
    [[left, bottom], [right, bottom], [right, top], [left, top]]
}

/// Each run of a square's corners that are inside: the corner before it, and its last. They may count on past 3.
pub(super) fn runs_inside(inside: [bool; 4]) -> impl Iterator<Item = [usize; 2]> {
    let befores = (0..4).filter(move |&at| !inside[at] && inside[(at + 1) % 4]);
    befores.map(move |before| [before, before + (before + 1..).take_while(|at| inside[at % 4]).count()])
}

impl<T: Sample> Piece<'_, T> {
    /// The index of the point that has these indices along a face.
    pub(super) fn index_on(&self, face: Face, along: [usize; 2]) -> [usize; 3] {
        let own = &self.own[face.axis];
        let mut index = [if face.is_last { own.end - 1 } else { own.start }; 3];
        for (axis, place) in face.along().into_iter().zip(along) {
            index[axis] = place;
        }
        index
    }

    /// Adds a convex polygon on a face. Its corners run round it as those of a [`square`] do.
    pub(super) fn add_polygon(
        &self,
        face: Face,
        mut corners: Vec<[f64; 3]>,
        faces_out: bool,
        mesh: &mut Mesh,
    ) {
        let faces_last = face.is_last == faces_out;
        let mut normal = [0.0; 3];
        normal[2 - face.axis] = if faces_last == self.falling_axes()[face.axis] { -1.0 } else { 1.0 };
        if faces_last != self.is_mirrored() {
            corners.reverse();
        }
        let first = mesh.positions.len() as u32;
        mesh.triangles.extend((2..corners.len() as u32).map(|at| [first, first + at - 1, first + at]));
        mesh.normals.extend(corners.iter().map(|_| normal));
        mesh.positions.extend(corners);
    }

    /// Adds the part of each capped face that is inside.
    pub(super) fn add_caps(&self, level: f64, mesh: &mut Mesh) {
        for face in Face::flagged(self.caps) {
            let [across, up] = face.along().map(|axis| self.own[axis].start..self.own[axis].end - 1);
            for i in across {
                for j in up.clone() {
                    self.cap_square(face, square([i, i + 1], [j, j + 1]), level, mesh);
                }
            }
        }
    }

    fn cap_square(&self, face: Face, square: [[usize; 2]; 4], level: f64, mesh: &mut Mesh) {
        let corner = |at: usize| self.index_on(face, square[at % 4]);
        let position = |at: usize| self.position(corner(at));
        let crossing =
            |at: usize| self.crossing(corner(at).min(corner(at + 1)), face.along()[at % 2], level).0;
        let inside = [0, 1, 2, 3].map(|at| self.get(corner(at)) >= level);
        if inside == [true; 4] {
            self.add_polygon(face, (0..4).map(position).collect(), true, mesh);
        }
        // Each run of inside corners is a polygon of its own, as in a cell.
        for [before, last] in runs_inside(inside) {
            let mut corners = vec![crossing(before)];
            corners.extend((before + 1..=last).map(position));
            corners.push(crossing(last));
            self.add_polygon(face, corners, true, mesh);
        }
    }
}
