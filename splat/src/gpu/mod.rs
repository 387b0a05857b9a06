//! The same splats on wgpu.

mod discs;
mod sheet;
mod stamp;

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use myria_gpu::Gpu;
use myria_gpu::compute::{Block, Scratch, fitting, scoped};
use myria_lod::{Brick, Summary};

use crate::discs::Disc;
use crate::pyramid::Pyramid;
use crate::scene::Scene;
use crate::source::Draw;
use crate::{Error, Particles};

/// The words of `Particle` in stamp.wgsl.
const WORDS: usize = 6;

/// The shaders and buffers for splatting on one device. Build it once.
///
/// The tally equals the CPU's. Places are found in `f32` from the corner of each brick, so a particle of one
/// pixel that is within about 1e-4 pixels of an edge may land on its other side. Mass is added in integers, to
/// 2^-52 of the heaviest particle. The levels are summed, and discs are sorted, on the CPU.
#[derive(Clone, Debug)]
pub struct Renderer(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    gpu: Gpu,
    stamp: stamp::Stamper,
    discs: discs::Blender,
    sheet: sheet::Projector,
    /// For the picture, and for reading it back.
    buffers: Mutex<[Scratch; 2]>,
}

/// Particles that stay on a device between frames. Draw them as any other [`Source`](crate::Source).
#[derive(Debug)]
pub struct Resident {
    shared: Arc<Shared>,
    particles: Particles,
    /// Ranges of bricks, each with its particles.
    chunks: Vec<(Range<usize>, Block)>,
    /// Where each brick starts in its chunk.
    starts: Vec<u32>,
    /// What 1 stands for on the device, in length and in mass.
    length: f64,
    mass: f64,
    /// The values that 0 and 1 stand for.
    values: [f64; 2],
}

impl Renderer {
    /// Compiles the shaders.
    pub fn new(gpu: &Gpu) -> Result<Self, Error> {
        let (stamp, discs) = (stamp::Stamper::new(gpu)?, discs::Blender::new(gpu)?);
        Ok(Self(Arc::new(Shared {
            gpu: gpu.clone(),
            stamp,
            discs,
            sheet: sheet::Projector::new(gpu)?,
            buffers: Mutex::default(),
        })))
    }

    /// Uploads particles. The level of detail then only sets how many of each brick are drawn.
    pub fn upload(&self, particles: &Particles) -> Result<Resident, Error> {
        let (gpu, bricks, positions) = (&self.0.gpu, particles.layout.bricks(), particles.layout.positions());
        let most = fitting(gpu, "a brick of particles", 4 * WORDS, Brick::MAX_LEN)?;
        let unit = |size: f64| if size.is_normal() { size } else { 1.0 };
        let length = unit(particles.layout.bounds().sides().into_iter().fold(0.0, f64::max));
        let mass = particles.masses.as_ref().map_or(1.0, |masses| unit(masses.total().most));
        let values = particles
            .values()
            .map_or([0.0, 1.0], |Summary { least, most, .. }| [least, least + unit(most - least)]);
        let [masses, radii, quantity] = [&particles.masses, &particles.radii, &particles.values]
            .map(|column| column.as_ref().map(|column| column.column.values()));
        let (mut chunks, mut starts, mut words) = (Vec::new(), Vec::new(), Vec::new());
        for (index, brick) in bricks.iter().enumerate() {
            starts.push((words.len() / WORDS) as u32);
            for row in brick.rows(brick.len()).flatten() {
                let [x, y, z] =
                    [0, 1, 2].map(|axis| (positions[axis].get(row) - brick.bounds().low[axis]) / length);
                let [weight, radius, value] =
                    [masses, radii, quantity].map(|column| column.map_or(1.0, |column| column.get(row)));
                let record = [
                    x,
                    y,
                    z,
                    weight / mass,
                    (radius * particles.radius / length).min(1e30),
                    (value - values[0]) / (values[1] - values[0]),
                ];
                words.extend(record.map(|number| (number as f32).to_bits()));
            }
            if bricks.get(index + 1).is_none_or(|next| words.len() / WORDS + next.len() > most) {
                let first = chunks.last().map_or(0, |(bricks, _): &(Range<usize>, Block)| bricks.end);
                chunks.push((first..index + 1, Block::new(gpu, std::mem::take(&mut words))?));
            }
        }
        Ok(Resident {
            shared: Arc::clone(&self.0),
            particles: particles.clone(),
            chunks,
            starts,
            length,
            mass,
            values,
        })
    }
}

impl Resident {
    /// The bytes of particles on the device. Any others are streamed for each frame.
    pub fn bytes(&self) -> u64 {
        self.chunks.iter().map(|(_, block)| block.resident_bytes()).sum()
    }

    fn with_buffers<T>(&self, work: impl FnOnce(&mut [Scratch; 2]) -> Result<T, Error>) -> Result<T, Error> {
        scoped(&self.shared.gpu, || {
            work(&mut self.shared.buffers.lock().unwrap_or_else(PoisonError::into_inner))
        })
    }
}

impl Draw for Resident {
    fn particles(&self) -> &Particles {
        &self.particles
    }

    fn deposit(&self, scene: &Scene<'_>, pyramid: &Pyramid, cells: &mut [f64]) -> Result<(), Error> {
        self.with_buffers(|buffers| self.shared.stamp.deposit(self, scene, pyramid, cells, buffers))
    }

    fn blend(&self, discs: &[Disc], windows: &[[u32; 2]], size: [usize; 2]) -> Result<Vec<[f32; 4]>, Error> {
        self.with_buffers(|buffers| self.shared.discs.blend(&self.shared.gpu, discs, windows, size, buffers))
    }
}
