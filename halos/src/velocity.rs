//! How particles move against their surroundings.

use crate::Error;
use crate::error::require;

/// The mean velocity of particles on a cloud-in-cell grid.
///
/// Its cells are all of one size, so it suits particles that fill its box evenly.
#[derive(Clone, Debug, PartialEq)]
pub struct VelocityField {
    low: [f64; 3],
    scale: [f64; 3],
    side: usize,
    periodic: bool,
    /// The sum of the velocities, and of the weights.
    cells: Vec<[f64; 4]>,
}

impl VelocityField {
    /// An empty field over the cube of this `length` from `low`, with about eight of so many `particles` to a cell and
    /// at most 256 cells a side. Unless it is periodic, particles beyond it count in the cells at its faces.
    ///
    /// # Errors
    /// If the cube is not finite, or has no volume.
    pub fn new(low: [f64; 3], length: f64, periodic: bool, particles: usize) -> Result<Self, Error> {
        Self::in_box(low, [length; 3], periodic, particles)
    }

    /// A field over a box with these sides along x, y and z, which all get as many cells.
    ///
    /// # Errors
    /// If the box is not finite, or has no volume.
    pub fn in_box(low: [f64; 3], sides: [f64; 3], periodic: bool, particles: usize) -> Result<Self, Error> {
        require(
            low.iter().all(|side| side.is_finite())
                && sides.iter().all(|length| length.is_normal() && *length > 0.0),
            "a velocity field needs a finite cube",
        )?;
        let side = ((particles as f64).cbrt() / 2.0).round().clamp(1.0, 256.0) as usize;
        Ok(Self {
            low,
            scale: sides.map(|length| side as f64 / length),
            side,
            periodic,
            cells: vec![[0.0; 4]; side.pow(3)],
        })
    }

    fn around(&self, position: [f64; 3]) -> [(usize, f64); 8] {
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let (place, side) =
                ((position[axis] - self.low[axis]) * self.scale[axis] - 0.5, self.side as f64);
            let index =
                |at: f64| if self.periodic { at.rem_euclid(side) } else { at }.min(side - 1.0) as usize;
            [
                (index(place.floor()), 1.0 - (place - place.floor())),
                (index(place.floor() + 1.0), place - place.floor()),
            ]
        });
        std::array::from_fn(|corner| {
            [z[corner >> 2], y[corner >> 1 & 1], x[corner & 1]]
                .iter()
                .fold((0, 1.0), |(cell, weight), along| (cell * self.side + along.0, weight * along.1))
        })
    }

    /// Adds a particle, unless any of its numbers is not finite.
    pub fn add(&mut self, position: [f64; 3], [u, v, w]: [f64; 3]) {
        for (cell, weight) in
            self.around(position).into_iter().filter(|(_, weight)| (weight + u + v + w).is_finite())
        {
            self.cells[cell].iter_mut().zip([u, v, w, 1.0]).for_each(|(sum, part)| *sum += weight * part);
        }
    }

    /// Adds the particles of every rank, and gives each the whole field.
    ///
    /// # Errors
    /// Every rank gets an error if one has failed, or if they do not all make this call with the same settings.
    #[cfg(feature = "composite")]
    pub fn merge_across(&mut self, ranks: &myria_composite::Ranks) -> Result<(), myria_composite::Error> {
        myria_composite::Compositor::new(ranks)
            .gather(myria_composite::Gather::All)
            .composite(self.cells.as_flattened_mut(), &myria_composite::Sum)
            .map(drop)
    }

    /// The square of a velocity's difference from the field at a position. It is NaN where the field is empty.
    pub fn variance(&self, position: [f64; 3], velocity: [f64; 3]) -> f64 {
        let around = self.around(position);
        let sum =
            |part: usize| around.iter().map(|&(cell, weight)| weight * self.cells[cell][part]).sum::<f64>();
        (0..3).map(|axis| (velocity[axis] - sum(axis) / sum(3)).powi(2)).sum()
    }
}
