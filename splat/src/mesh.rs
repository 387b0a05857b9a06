use myria_camera::Bounds;
use ndarray::{Array3, ArrayView3};

use crate::error::positive;
use crate::{Error, Particles};

/// A cube of cells that particles are deposited on, cloud-in-cell. It is the usual alternative to splatting, and
/// loses whatever is smaller than a cell.
#[derive(Clone, Debug)]
pub struct Mesh {
    low: [f64; 3],
    /// The sides of a cell, which are equal, or in a box that is no cube as nearly so as fits.
    cell: [f64; 3],
    /// The cells along x, y and z, and the first of those that are held.
    counts: [usize; 3],
    first: [usize; 3],
    period: Option<[f64; 3]>,
    mass: Array3<f64>,
    weighted: Option<Array3<f64>>,
}

impl Mesh {
    /// The most cells along a side.
    pub const MAX_CELLS: usize = 640;

    /// Deposits `particles` on `cells` cells a side, over the cube at the low corner of `bounds` that holds them.
    ///
    /// A periodic box is the mesh, with `cells` along its longest side. Otherwise mass beyond the cube goes to the cells at its faces.
    ///
    /// # Errors
    /// If there are no cells or too many, or the bounds have no volume.
    pub fn new(particles: &Particles, bounds: Bounds, cells: usize) -> Result<Self, Error> {
        Self::deposit(particles, bounds, cells, true)
    }

    /// A mesh with only the cells around the particles, such as one rank's.
    #[doc(hidden)]
    pub fn around(particles: &Particles, bounds: Bounds, cells: usize) -> Result<Self, Error> {
        Self::deposit(particles, bounds, cells, false)
    }

    fn deposit(particles: &Particles, bounds: Bounds, cells: usize, is_whole: bool) -> Result<Self, Error> {
        if !(1..=Self::MAX_CELLS).contains(&cells) {
            return Err(Error::Setting {
                name: "cells along the mesh",
                value: cells as f64,
                rule: "it must be 1 to 640",
            });
        }
        let longest = |sides: [f64; 3]| sides.into_iter().fold(0.0, f64::max);
        let sides = particles.period.unwrap_or([longest(bounds.sides()); 3]);
        positive("side of the mesh", longest(sides))?;
        let counts = sides.map(|side| ((side / longest(sides) * cells as f64).round() as usize).max(1));
        let cell = [0, 1, 2].map(|axis| sides[axis] / counts[axis] as f64);
        let place = |axis: usize, position: f64| (position - bounds.low[axis]) / cell[axis] - 0.5;
        let index = |axis: usize, at: f64| {
            let cells = counts[axis] as f64;
            if particles.period.is_some() { at.rem_euclid(cells) } else { at }.min(cells - 1.0) as usize
        };
        let own = particles.layout.bounds();
        let [first, held] = [0, 1].map(|part| {
            [0, 1, 2].map(|axis| {
                let [low, high] = [own.low, own.high].map(|corner| place(axis, corner[axis]).floor());
                let span = (high - low + 2.0).max(0.0) as usize;
                (if is_whole || span >= counts[axis] { [0, counts[axis]] } else { [index(axis, low), span] })
                    [part]
            })
        });
        let empty = || Array3::zeros([held[2], held[1], held[0]]);
        let mut mesh = Self {
            low: bounds.low,
            cell,
            counts,
            first,
            period: particles.period,
            mass: empty(),
            weighted: particles.values.as_ref().map(|_| empty()),
        };
        let (positions, [masses, values]) = (
            particles.layout.positions(),
            [&particles.masses, &particles.values]
                .map(|column| column.as_ref().map(|column| column.column.values())),
        );
        for row in particles.layout.bricks().iter().flat_map(|brick| brick.rows(brick.len())).flatten() {
            let [x, y, z] = [0, 1, 2].map(|axis| {
                let place = place(axis, positions[axis].get(row));
                let index = |at: f64| (index(axis, at) + counts[axis] - first[axis]) % counts[axis];
                [
                    (index(place.floor()), 1.0 - (place - place.floor())),
                    (index(place.floor() + 1.0), place - place.floor()),
                ]
            });
            let mass = masses.map_or(1.0, |masses| masses.get(row));
            for corner in 0..8 {
                let (x, y, z) = (x[corner & 1], y[corner >> 1 & 1], z[corner >> 2]);
                let (at, share) = ([z.0, y.0, x.0], mass * x.1 * y.1 * z.1);
                mesh.mass[at] += share;
                if let Some((weighted, values)) = mesh.weighted.as_mut().zip(values) {
                    weighted[at] += share * values.get(row);
                }
            }
        }
        Ok(mesh)
    }

    /// The mass in each cell, indexed by z, y and x.
    pub fn mass(&self) -> ArrayView3<'_, f64> {
        self.mass.view()
    }

    /// A particle for each cell that has mass, with half a cell as its radius.
    ///
    /// Drawn with [`Kernel::Square`](crate::Kernel::Square) along an axis, they are the projection of the mesh.
    ///
    /// # Errors
    /// If the cells cannot be arranged as particles.
    pub fn particles(&self) -> Result<Particles, Error> {
        let mut columns: [Vec<f64>; 5] = Default::default();
        for ((z, y, x), &mass) in self.mass.indexed_iter().filter(|(_, mass)| **mass > 0.0) {
            let centre = [0, 1, 2].map(|axis| {
                self.low[axis]
                    + (((self.first[axis] + [x, y, z][axis]) % self.counts[axis]) as f64 + 0.5)
                        * self.cell[axis]
            });
            let mean = self.weighted.as_ref().map(|weighted| weighted[[z, y, x]] / mass);
            columns
                .iter_mut()
                .zip(centre.into_iter().chain([mass]).chain(mean))
                .for_each(|(column, value)| column.push(value));
        }
        let [x, y, z, mass, mean] = &columns;
        let builder =
            Particles::builder(x, y, z).masses(mass).radius(self.cell.into_iter().fold(0.0, f64::max) / 2.0);
        let builder = if self.weighted.is_some() { builder.values(mean) } else { builder };
        self.period.into_iter().fold(builder, |builder, sides| builder.periodic_box(sides)).build()
    }
}
