//! Closing an isosurface at the faces of its piece.

use myria_grid::Sample;

use crate::{Mesh, Piece};

impl<T: Sample> Piece<'_, T> {
    /// Adds the part of each capped face that is inside.
    pub(super) fn add_caps(&self, level: f64, mesh: &mut Mesh) {
        for (axis, side) in
            (0..3).flat_map(|axis| [(axis, 0), (axis, 1)]).filter(|&(axis, side)| self.caps[axis][side])
        {
            let [u, v] = [(axis + 1) % 3, (axis + 2) % 3];
            let index = |[along, across]: [usize; 2]| {
                let mut index = [if side == 0 { self.own[axis].start } else { self.own[axis].end - 1 }; 3];
                (index[u], index[v]) = (along, across);
                index
            };
            let mut normal = [0.0; 3];
            normal[2 - axis] =
                if (side == 1) == (self.places[axis][0] < self.places[axis][1]) { 1.0 } else { -1.0 };
            let mut polygon = |mut corners: Vec<[f64; 3]>| {
                if (side == 1) != self.is_mirrored() {
                    corners.reverse();
                }
                let first = mesh.positions.len() as u32;
                mesh.triangles
                    .extend((2..corners.len() as u32).map(|at| [first, first + at - 1, first + at]));
                mesh.normals.extend(corners.iter().map(|_| normal));
                mesh.positions.extend(corners);
            };
            for square in (self.own[u].start..self.own[u].end - 1).flat_map(|i| {
                (self.own[v].start..self.own[v].end - 1)
                    .map(move |j| [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]])
            }) {
                let corner = |at: usize| index(square[at % 4]);
                let inside = [0, 1, 2, 3].map(|at| self.get(corner(at)) >= level);
                let crossing =
                    |at: usize| self.crossing(corner(at).min(corner(at + 1)), [u, v][at % 2], level).0;
                if inside == [true; 4] {
                    polygon((0..4).map(|at| self.position(corner(at))).collect());
                }
                // Each run of inside corners is a polygon of its own, as in a cell.
                for entry in (0..4).filter(|&at| !inside[at] && inside[(at + 1) % 4]) {
                    let run = Vec::from_iter((entry + 1..).take_while(|at| inside[at % 4]));
                    polygon(
                        [crossing(entry)]
                            .into_iter()
                            .chain(run.iter().map(|&at| self.position(corner(at))))
                            .chain([crossing(entry + run.len())])
                            .collect(),
                    );
                }
            }
        }
    }
}
