//! Particles as the shader takes them.

use std::ops::Range;

use myria_gpu::compute::{Block, Magnitudes, fitting, scaled};
use myria_gpu::{Error, Gpu};
use myria_grid::Values;
use myria_lod::{Brick, Summary};
use rayon::prelude::*;

use crate::{Arranged, Bounds, Particles};

/// `Particle` in stamp.wgsl.
type Record = [f32; 6];

/// The most particles in a chunk, which bounds what waits to be uploaded.
const CHUNK_LEN: usize = 1 << 21;
/// How many times the size of a usual brick the others may reach from it.
const MOST_SPREAD: f64 = 1e12;

/// The first particles of every brick, on a device.
#[derive(Debug)]
pub(super) struct Uploaded {
    pub(super) chunks: Vec<Chunk>,
    /// For each brick, where it starts in its chunk, and how many of it are there.
    pub(super) starts: Vec<u32>,
    pub(super) counts: Vec<usize>,
    /// Of the bricks that are there.
    pub(super) bounds: Bounds,
    /// The length that 1 stands for.
    pub(super) length: f64,
    pub(super) masses: Magnitudes,
    /// What is taken off the values, so that a narrow range of them keeps its digits, and the magnitudes of the rest.
    pub(super) value_offset: f64,
    pub(super) values: Magnitudes,
}

#[derive(Debug)]
pub(super) struct Chunk {
    pub(super) bricks: Range<usize>,
    pub(super) particles: Block,
}

fn column(arranged: &Option<Arranged>) -> Option<Values<'_>> {
    arranged.as_ref().map(|arranged| arranged.column.values())
}

/// Those of the first `counts` of each brick, less an `offset`.
fn magnitudes(values: Option<Values<'_>>, bricks: &[Brick], counts: &[usize], offset: f64) -> Magnitudes {
    let rows = bricks.iter().zip(counts).flat_map(|(brick, &count)| brick.rows(count).flatten());
    values.map_or(Magnitudes::of(std::iter::empty()), |values| {
        Magnitudes::of(rows.map(|row| values.get(row) - offset))
    })
}

fn longest(bounds: Bounds) -> f64 {
    bounds.sides().into_iter().fold(0.0, f64::max)
}

/// Leaves the bricks that reach very far from the others to the CPU, by a count of 0. Gives the bounds of the rest.
///
/// One fill value among the positions would otherwise set a unit of length in which the rest have no digits.
fn within_reach(bricks: &[Brick], counts: &mut [usize]) -> Bounds {
    let mut sized: Vec<Bounds> =
        bricks.iter().map(Brick::bounds).filter(|&bounds| longest(bounds) > 0.0).collect();
    sized.sort_unstable_by(|a, b| longest(*a).total_cmp(&longest(*b)));
    let usual = sized.get(sized.len().saturating_sub(1) / 2);
    let mut all = Bounds::EMPTY;
    for (brick, count) in bricks.iter().zip(counts) {
        if usual.is_some_and(|&usual| longest(usual.join(brick.bounds())) > MOST_SPREAD * longest(usual)) {
            *count = 0;
        } else {
            all = all.join(brick.bounds());
        }
    }
    all
}

impl Uploaded {
    pub(super) fn new(
        gpu: &Gpu,
        particles: &Particles,
        mut counts: Vec<usize>,
    ) -> Result<Option<Self>, Error> {
        let bricks = particles.layout.bricks();
        let most = fitting(gpu, "a brick of particles", size_of::<Record>(), Brick::MAX_LEN)?.min(CHUNK_LEN);
        let bounds = within_reach(bricks, &mut counts);
        let is_narrow =
            |values: &Summary| values.most - values.least < values.least.abs().min(values.most.abs());
        let value_offset = particles.values().filter(is_narrow).map_or(0.0, |values| values.least);
        let mut uploaded = Self {
            chunks: Vec::new(),
            starts: Vec::new(),
            length: [longest(bounds), particles.radius]
                .into_iter()
                .find(|length| length.is_normal())
                .unwrap_or(1.0),
            masses: magnitudes(column(&particles.masses), bricks, &counts, 0.0),
            values: magnitudes(column(&particles.values), bricks, &counts, value_offset),
            value_offset,
            bounds,
            counts,
        };
        if !(uploaded.masses.fit_a_plane() && uploaded.values.fit_a_plane()) {
            return Ok(None);
        }
        let mut first = 0;
        let mut len = 0;
        for index in 0..bricks.len() {
            uploaded.starts.push(len as u32);
            len += uploaded.counts[index];
            if uploaded.counts.get(index + 1).is_none_or(|next| len + next > most) {
                let own = first..index + 1;
                let records =
                    own.clone().into_par_iter().flat_map_iter(|brick| uploaded.records(particles, brick));
                let block = Block::new(gpu, &records.collect::<Vec<_>>())?;
                uploaded.chunks.push(Chunk { bricks: own, particles: block });
                first = index + 1;
                len = 0;
            }
        }
        Ok(Some(uploaded))
    }

    fn records<'a>(&'a self, particles: &'a Particles, index: usize) -> impl Iterator<Item = Record> + 'a {
        let brick = &particles.layout.bricks()[index];
        let middle = brick.bounds().centre();
        let positions = particles.layout.positions();
        let others = [&particles.masses, &particles.radii, &particles.values].map(column);
        brick.rows(self.counts[index]).flatten().map(move |row| {
            let [x, y, z] = [0, 1, 2].map(|axis| (positions[axis].get(row) - middle[axis]) / self.length);
            let [mass, radius, value] = others.map(|column| column.map_or(1.0, |column| column.get(row)));
            let mass = scaled(mass, -self.masses.unit());
            let radius = (radius * particles.radius / self.length).min(1e30);
            let value = scaled(value - self.value_offset, -self.values.unit());
            [x, y, z, mass, radius, value].map(|number| number as f32)
        })
    }
}
