use myria_camera::{Bounds, Projection};
use ndarray::{Array3, ArrayView3};

use crate::error::positive;
use crate::scene::wrapped;
use crate::{Error, Particles};

/// A cube of cells that particles are deposited on, cloud-in-cell. It is the usual alternative to splatting, and
/// loses whatever is smaller than a cell.
#[derive(Clone, Debug)]
pub struct Mesh {
    lattice: Lattice,
    /// The first of the cells that are held, along x, y and z.
    first: [usize; 3],
    mass: Array3<f64>,
    weighted: Option<Array3<f64>>,
    /// The shares of particles that lie beyond the cube, in cells that carry on its lattice.
    beyond: Vec<Cell>,
}

#[derive(Clone, Copy, Debug)]
struct Cell {
    centre: [f64; 3],
    mass: f64,
    value: f64,
}

#[derive(Clone, Copy, Debug)]
struct Lattice {
    low: [f64; 3],
    /// The sides of a cell, which are equal, or in a box that is no cube as nearly so as fits.
    cell: [f64; 3],
    counts: [usize; 3],
    period: Option<[f64; 3]>,
}

impl Lattice {
    fn new(bounds: Bounds, period: Option<[f64; 3]>, cells: usize) -> Result<Self, Error> {
        if !(1..=Mesh::MAX_CELLS).contains(&cells) {
            return Err(Error::Setting {
                name: "cells along the mesh",
                value: cells as f64,
                rule: "it must be 1 to 640",
            });
        }
        let longest = |sides: [f64; 3]| sides.into_iter().fold(0.0, f64::max);
        let sides = period.unwrap_or([longest(bounds.sides()); 3]);
        positive("side of the mesh", longest(sides))?;
        let counts = sides.map(|side| ((side / longest(sides) * cells as f64).round() as usize).max(1));
        let cell = [0, 1, 2].map(|axis| sides[axis] / counts[axis] as f64);
        Ok(Self { low: bounds.low, cell, counts, period })
    }

    /// A position in cells, from the centre of the first.
    fn place(&self, axis: usize, position: f64) -> f64 {
        (position - self.low[axis]) / self.cell[axis] - 0.5
    }

    fn centre(&self, axis: usize, place: f64) -> f64 {
        self.low[axis] + (place + 0.5) * self.cell[axis]
    }

    /// The cell of the cube that takes the mass at a whole place.
    fn index(&self, axis: usize, place: f64) -> usize {
        let cells = self.counts[axis] as f64;
        let place = if self.period.is_some() { place.rem_euclid(cells) } else { place };
        place.min(cells - 1.0) as usize
    }

    fn holds(&self, places: [f64; 3]) -> bool {
        let is_inside = |axis: usize| (-0.501..=self.counts[axis] as f64 - 0.499).contains(&places[axis]);
        self.period.is_some() || (0..3).all(is_inside)
    }

    /// The first of the cells along an axis that something within `bounds` can reach, and how many they are.
    fn reached(&self, axis: usize, bounds: Bounds) -> (usize, usize) {
        let [low, high] = [bounds.low, bounds.high].map(|corner| self.place(axis, corner[axis]).floor());
        let span = (high - low + 2.0).max(0.0) as usize;
        if span >= self.counts[axis] { (0, self.counts[axis]) } else { (self.index(axis, low), span) }
    }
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
        let lattice = Lattice::new(bounds, particles.period, cells)?;
        let mut mesh = Self::empty(lattice, lattice.counts.map(|count| (0, count)), particles);
        each_particle(particles, |position, mass, value| mesh.add(mesh.places(position), mass, value));
        Ok(mesh)
    }

    /// A mesh with only the cells around the particles, such as one rank's. Those beyond the cube stay where they are.
    ///
    /// With a `projection`, it has only the particles at the depths which that sees.
    #[doc(hidden)]
    pub fn around(
        particles: &Particles,
        bounds: Bounds,
        cells: usize,
        projection: Option<&Projection>,
    ) -> Result<Self, Error> {
        let lattice = Lattice::new(bounds, particles.period, cells)?;
        let held = [0, 1, 2].map(|axis| lattice.reached(axis, particles.layout.bounds()));
        let mut mesh = Self::empty(lattice, held, particles);
        let sees = |projection: &Projection, position: [f64; 3]| {
            let offset = [0, 1, 2].map(|axis| {
                let offset = position[axis] - projection.target()[axis];
                lattice.period.map_or(offset, |sides| wrapped(offset, sides[axis]))
            });
            projection.sees(projection.place(offset).depth)
        };
        each_particle(particles, |position, mass, value| {
            if projection.is_some_and(|projection| !sees(projection, position)) {
                return;
            }
            let places = mesh.places(position);
            if lattice.holds(places) {
                mesh.add(places, mass, value)
            } else {
                mesh.add_beyond(places, mass, value)
            }
        });
        Ok(mesh)
    }

    /// `held` has the first cell and the number of cells along each axis.
    fn empty(lattice: Lattice, held: [(usize, usize); 3], particles: &Particles) -> Self {
        let zeros = || Array3::zeros([held[2].1, held[1].1, held[0].1]);
        Self {
            lattice,
            first: held.map(|(first, _)| first),
            mass: zeros(),
            weighted: particles.values.as_ref().map(|_| zeros()),
            beyond: Vec::new(),
        }
    }

    fn places(&self, position: [f64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.lattice.place(axis, position[axis]))
    }

    fn add(&mut self, places: [f64; 3], mass: f64, value: f64) {
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let count = self.lattice.counts[axis];
            let held = |place: f64| (self.lattice.index(axis, place) + count - self.first[axis]) % count;
            shares(places[axis]).map(|(place, share)| (held(place), share))
        });
        for corner in 0..8 {
            let (x, y, z) = (x[corner & 1], y[corner >> 1 & 1], z[corner >> 2]);
            let at = [z.0, y.0, x.0];
            let share = mass * x.1 * y.1 * z.1;
            self.mass[at] += share;
            if let Some(weighted) = &mut self.weighted {
                weighted[at] += share * value;
            }
        }
    }

    fn add_beyond(&mut self, places: [f64; 3], mass: f64, value: f64) {
        for corner in 0..8 {
            let along = [0, 1, 2].map(|axis| shares(places[axis])[corner >> axis & 1]);
            let centre = [0, 1, 2].map(|axis| self.lattice.centre(axis, along[axis].0));
            let mass = mass * along[0].1 * along[1].1 * along[2].1;
            self.beyond.extend((mass > 0.0).then_some(Cell { centre, mass, value }));
        }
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
        let Lattice { counts, cell, period, .. } = self.lattice;
        let held = self.mass.indexed_iter().filter(|(_, mass)| **mass > 0.0).map(|((z, y, x), &mass)| {
            let index = |axis: usize| (self.first[axis] + [x, y, z][axis]) % counts[axis];
            let centre = [0, 1, 2].map(|axis| self.lattice.centre(axis, index(axis) as f64));
            Cell {
                centre,
                mass,
                value: self.weighted.as_ref().map_or(0.0, |weighted| weighted[[z, y, x]] / mass),
            }
        });
        let mut columns: [Vec<f64>; 5] = Default::default();
        let used = 4 + usize::from(self.weighted.is_some());
        for Cell { centre: [x, y, z], mass, value } in held.chain(self.beyond.iter().copied()) {
            columns[..used]
                .iter_mut()
                .zip([x, y, z, mass, value])
                .for_each(|(column, number)| column.push(number));
        }
        let [x, y, z, mass, mean] = &columns;
        let builder =
            Particles::builder(x, y, z).masses(mass).radius(cell.into_iter().fold(0.0, f64::max) / 2.0);
        let builder = if self.weighted.is_some() { builder.values(mean) } else { builder };
        period.into_iter().fold(builder, |builder, sides| builder.periodic_box(sides)).build()
    }
}

/// The whole places on each side of a place, with the share of each.
fn shares(place: f64) -> [(f64, f64); 2] {
    let below = place.floor();
    [(below, 1.0 - (place - below)), (below + 1.0, place - below)]
}

/// Visits the position, the mass and the value of each particle.
fn each_particle(particles: &Particles, mut visit: impl FnMut([f64; 3], f64, f64)) {
    let positions = particles.layout.positions();
    let masses = particles.masses.as_ref().map(|masses| masses.column.values());
    let values = particles.values.as_ref().map(|values| values.column.values());
    for brick in particles.layout.bricks() {
        myria_base::cancel::check();
        for row in brick.rows(brick.len()).flatten() {
            let mass = masses.map_or(1.0, |masses| masses.get(row));
            visit(
                positions.map(|column| column.get(row)),
                mass,
                values.map_or(0.0, |values| values.get(row)),
            );
        }
    }
}
