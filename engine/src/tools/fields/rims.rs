//! The sheets with which a surface closes against a gap, as it does against any missing points.

use myria_volume::Mesh;

use super::Coordinate;

/// Takes out the triangles that reach into a gap along z, y or x, and the vertices that only those have.
pub(super) fn open_at_gaps(mesh: &mut Mesh, coordinates: &[Coordinate; 3]) {
    if coordinates.iter().all(|axis| axis.blanks.is_empty()) {
        return;
    }
    let is_in_gap = |axis: &Coordinate, place: f64| {
        axis.blanks
            .chunks(2)
            .any(|pair| (place - axis.places[pair[0] - 1]) * (place - axis.places[pair[1] + 1]) < 0.0)
    };
    let is_sound = |&vertex: &u32| {
        let position = mesh.positions[vertex as usize];
        !coordinates.iter().rev().zip(position).any(|(axis, place)| is_in_gap(axis, place))
    };
    mesh.triangles.retain(|triangle| triangle.iter().all(is_sound));

    let mut kept = mesh.triangles.as_flattened().to_vec();
    kept.sort_unstable();
    kept.dedup();
    mesh.positions = kept.iter().map(|&vertex| mesh.positions[vertex as usize]).collect();
    mesh.normals = kept.iter().map(|&vertex| mesh.normals[vertex as usize]).collect();
    for vertex in mesh.triangles.as_flattened_mut() {
        *vertex = kept.partition_point(|other| other < vertex) as u32;
    }
}
