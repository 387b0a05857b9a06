use std::io::{self, Write};

use crate::Error;
use crate::error::require;

/// Triangles that share their vertices.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// The x, y and z of each vertex.
    pub positions: Vec<[f64; 3]>,
    /// The unit normal of each, towards lower values.
    pub normals: Vec<[f32; 3]>,
    /// The vertices of each triangle, anticlockwise from that side.
    pub triangles: Vec<[u32; 3]>,
}

impl Mesh {
    /// The total area.
    pub fn area(&self) -> f64 {
        let area = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|vertex| self.positions[vertex as usize]);
            let cross = |i: usize, j: usize| (b[i] - a[i]) * (c[j] - a[j]) - (b[j] - a[j]) * (c[i] - a[i]);
            cross(0, 1).hypot(cross(1, 2)).hypot(cross(2, 0)) / 2.0
        };
        self.triangles.iter().map(area).sum()
    }

    /// Adds the triangles of another.
    ///
    /// # Errors
    /// If they have 2^31 vertices or more together.
    #[doc(hidden)]
    pub fn append(&mut self, other: Self) -> Result<(), Error> {
        let first = self.positions.len();
        require(first + other.positions.len() < 1 << 31, "an isosurface has fewer than 2^31 vertices")?;
        let moved = |triangle: &[u32; 3]| triangle.map(|vertex| first as u32 + vertex);
        self.triangles.extend(other.triangles.iter().map(moved));
        self.positions.extend(other.positions);
        self.normals.extend(other.normals);
        Ok(())
    }

    /// Writes it as binary PLY.
    ///
    /// # Errors
    /// Any error of the writer.
    pub fn write_ply(&self, mut out: impl Write) -> io::Result<()> {
        let properties = ["double x", "double y", "double z", "float nx", "float ny", "float nz"]
            .map(|property| format!("property {property}\n"))
            .concat();
        let (vertices, faces) = (self.positions.len(), self.triangles.len());
        write!(
            out,
            "ply\nformat binary_little_endian 1.0\nelement vertex {vertices}\n{properties}element face {faces}\nproperty list uchar uint vertex_indices\nend_header\n"
        )?;
        for (position, normal) in self.positions.iter().zip(&self.normals) {
            out.write_all(position.map(f64::to_le_bytes).as_flattened())?;
            out.write_all(normal.map(f32::to_le_bytes).as_flattened())?;
        }
        self.triangles.iter().try_for_each(|triangle| {
            out.write_all(&[3]).and_then(|()| out.write_all(triangle.map(u32::to_le_bytes).as_flattened()))
        })
    }
}
