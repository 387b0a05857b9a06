//! Running stamp.wgsl.

use std::ops::Range;

use myria_gpu::compute::{self, ATOMIC_STEPS, Buffer, Fixed, Frame, Shader, Work, banded, fitting, scaled};
use myria_gpu::{Error, Gpu};

use super::Shared;
use super::draws::{self, Draw, narrow};
use super::upload::{Chunk, Uploaded};
use crate::Kernel;
use crate::pyramid::{Level, Pyramid, WINDOW};
use crate::scene::{Scene, Visible};

/// The bits of a particle's mass that are kept in the faintest cell of its kernel.
const SHARE_BITS: i32 = 48;
/// The bits by which a particle can stand for more than the heaviest: all of a brick.
const BRICK_BITS: i32 = 13;
const TOO_FEW_DIGITS: &str = "the view needs more digits than a GPU's numbers have";

myria_gpu::params!(Stamp {
    /// For each draw.
    threads: u32,
    first_cell: u32,
    cells: u32,
    mass_words: u32,
    mass_lowest: i32,
    weighted_lowest: i32,
    levels: u32,
    is_point: u32,
    most_doubts: u32,
    width: u32,
    height: u32,
    scale_x: f32,
    scale_y: f32,
    convergence: f32,
    largest: f32,
    narrowing: f32,
    /// What the host's own positions may be out by.
    slack: f32,
});

#[derive(Debug)]
pub(super) struct Stamper(Shader<Stamp>);

impl Stamper {
    pub(super) fn new(gpu: &Gpu) -> Result<Self, Error> {
        Ok(Self(Shader::tiled(gpu, "stamp", &[include_str!("stamp.wgsl")], 4, 1)?))
    }
}

/// One frame's particles, ready to be drawn on any range of the pyramid's cells.
pub(super) struct Stamping<'a> {
    stamper: &'a Stamper,
    uploaded: &'a Uploaded,
    scene: &'a Scene<'a>,
    pyramid: &'a Pyramid,
    draws: Vec<(&'a Chunk, Vec<Draw>)>,
    /// The bricks of which too few particles are uploaded.
    pub(super) left: Vec<Visible>,
    /// The sums in a cell: the mass, and for a mean the mass times value.
    pub(super) sums: Vec<Fixed>,
}

impl<'a> Stamping<'a> {
    pub(super) fn new(
        stamper: &'a Stamper,
        uploaded: &'a Uploaded,
        scene: &'a Scene<'a>,
        pyramid: &'a Pyramid,
    ) -> Result<Self, Error> {
        let pixels_in_unit = scene.lens.projection.scale().map(|scale| scale * uploaded.length);
        if !pixels_in_unit.iter().all(|pixels| (1e-20..1e20).contains(pixels)) {
            return Err(Error::Unsuited(TOO_FEW_DIGITS));
        }
        let is_uploaded = |brick: &Visible| brick.count <= uploaded.counts[brick.index];
        let of_chunk = |chunk: &'a Chunk| {
            let [start, end] = [chunk.bricks.start, chunk.bricks.end]
                .map(|index| scene.bricks.partition_point(|brick| brick.index < index));
            let mut draws = Vec::new();
            for visible in (start..end).filter(|&visible| is_uploaded(&scene.bricks[visible])) {
                draws::add(&mut draws, uploaded, scene, visible)?;
            }
            Ok((chunk, draws))
        };
        let draws = uploaded.chunks.iter().map(of_chunk).collect::<Result<_, Error>>()?;
        let left = scene.bricks.iter().filter(|brick| !is_uploaded(brick)).cloned().collect();

        let Uploaded { masses, values, .. } = uploaded;
        let finest = masses.least - masses.unit() - SHARE_BITS;
        let greatest = masses.greatest - masses.unit() + BRICK_BITS;
        let weighted = Fixed::spanning(
            finest + values.least - values.unit(),
            greatest + values.greatest + 1 - values.unit(),
        );
        let sums = [Fixed::spanning(finest, greatest), weighted][..pyramid.planes].to_vec();
        Ok(Self { stamper, uploaded, scene, pyramid, draws, left, sums })
    }

    pub(super) fn words(&self) -> usize {
        self.sums.iter().map(|sum| sum.words).sum()
    }

    /// Gives these cells, and the list of up to `most_doubts` particles. With none, every particle is drawn.
    pub(super) fn run(
        &self,
        frame: &mut Frame<'_>,
        window: Range<usize>,
        most_doubts: usize,
    ) -> Result<[Buffer; 2], Error> {
        let cells = frame.zeroed(4 * self.words() * window.len());
        let doubts = frame.zeroed(8 * (1 + most_doubts));
        let levels =
            frame.upload(&self.pyramid.levels.iter().map(|level| self.level(level)).collect::<Vec<_>>());
        let table = frame.upload(&self.table());
        let params = Stamp {
            first_cell: window.start as u32,
            cells: window.len() as u32,
            most_doubts: most_doubts as u32,
            ..self.params()
        };
        // Some drivers end a shader's loops after 65,535 turns, so few kernels share a tile.
        let (run, cells_each) = if self.scene.kernel == Kernel::Point {
            (1 << 14, 1)
        } else {
            (2048 / self.sums.len(), WINDOW * WINDOW)
        };
        let steps = 16 + cells_each * self.sums.len() * ATOMIC_STEPS;
        let most_draws = fitting(frame.gpu(), "a draw", size_of::<Draw>(), 1)?.min(1 << 18);
        for (chunk, draws) in self.draws.iter().filter(|(_, draws)| !draws.is_empty()) {
            let particles = frame.bind(&chunk.particles);
            for draws in draws.chunks(most_draws) {
                let threads = draws.iter().map(|draw| draw.count).fold(1, u32::max);
                let work = Work::new(threads as usize * draws.len(), steps).tiled(run, self.words());
                let buffers = [&particles, &frame.upload(draws), &levels, &table, &doubts, &cells];
                frame.run(&self.stamper.0, Stamp { threads, ..params }, &buffers, work)?;
            }
        }
        Ok([cells, doubts])
    }

    fn params(&self) -> Stamp {
        let lens = &self.scene.lens;
        let length = self.uploaded.length;
        let scale = lens.projection.scale();
        let bounds = self.uploaded.bounds;
        let places = [bounds.low, bounds.high, lens.projection.target()];
        let farthest = places.as_flattened().iter().fold(0.0, |farthest, place| place.abs().max(farthest));
        Stamp {
            mass_words: self.sums[0].words as u32,
            mass_lowest: self.sums[0].lowest,
            weighted_lowest: self.sums[self.sums.len() - 1].lowest,
            levels: self.pyramid.levels.len() as u32,
            is_point: (self.scene.kernel == Kernel::Point).into(),
            width: lens.size[0] as u32,
            height: lens.size[1] as u32,
            scale_x: narrow(scale[0] * length),
            scale_y: narrow(scale[1] * length),
            convergence: narrow(lens.projection.convergence() * length),
            largest: narrow(lens.largest_radius() / length),
            narrowing: self.scene.kernel.shape().narrowing,
            slack: narrow(1e-14 * farthest / length),
            ..Stamp::default()
        }
    }

    /// `Level` in the shader, where the planes of a cell lie together.
    fn level(&self, level: &Level) -> [u32; 6] {
        let start = level.cells.start / self.pyramid.planes;
        let largest =
            if level.largest.is_finite() { narrow(level.largest / self.uploaded.length) } else { f32::MAX };
        [
            level.inner[0] as u32,
            level.inner[1] as u32,
            start as u32,
            level.pitch as u32,
            level.ghosts as u32,
            largest.to_bits(),
        ]
    }

    fn table(&self) -> Vec<f32> {
        let projection = &self.scene.lens.projection;
        let [across, up] = projection.scale().map(|scale| scale * self.uploaded.length);
        let rows = projection.axes().into_iter().zip([across, -up, 1.0]);
        let rows = rows.flat_map(|(row, factor)| row.map(|entry| narrow(entry * factor)));
        rows.chain(self.scene.kernel.shape().integrals.into_iter().flatten()).collect()
    }

    /// Each particle on the list, as a brick of its own.
    fn doubted(&self, list: &[[u32; 2]]) -> Result<Vec<Visible>, Error> {
        let listed = list[1..].get(..list[0][0] as usize);
        let mut doubts = listed.ok_or(Error::Unsuited(TOO_FEW_DIGITS))?.to_vec();
        doubts.sort_unstable();
        doubts.dedup();
        let alone = |[visible, first]: [u32; 2]| Visible {
            first: first as usize,
            count: 1,
            ..self.scene.bricks[visible as usize].clone()
        };
        Ok(doubts.into_iter().map(alone).collect())
    }

    /// Adds the `sums` of the cells from `first` to the host's, whose planes lie row by row.
    fn merge(&self, first: usize, sums: &[f64], cells: &mut [f64]) {
        let planes = self.pyramid.planes;
        let Uploaded { masses, values, value_offset, .. } = *self.uploaded;
        let end = first + sums.len() / planes;
        for level in &self.pyramid.levels {
            let start = level.cells.start / planes;
            for cell in first.max(start)..end.min(level.cells.end / planes) {
                let sums = &sums[(cell - first) * planes..][..planes];
                if sums[0] > 0.0 {
                    let at = cell * planes - (cell - start) % level.pitch * (planes - 1);
                    let mass = scaled(sums[0], masses.unit());
                    cells[at] += mass;
                    if let Some(&weighted) = sums.get(1) {
                        cells[at + level.pitch] +=
                            value_offset * mass + scaled(weighted, masses.unit() + values.unit());
                    }
                }
            }
        }
    }
}

/// Adds a scene to `cells`, and gives what is left for the CPU. If it is [`Error::Unsuited`], nothing has been added.
pub(super) fn deposit(
    shared: &Shared,
    uploaded: &Uploaded,
    scene: &Scene<'_>,
    pyramid: &Pyramid,
    cells: &mut [f64],
) -> Result<Vec<Visible>, Error> {
    let gpu = &shared.gpu;
    let mut stamping = Stamping::new(&shared.stamp, uploaded, scene, pyramid)?;
    let particles: usize = scene.bricks.iter().map(|brick| brick.count).sum();
    let most_doubts = (8192 + particles / 256).min(fitting(gpu, "a list", 8, 2)? - 1);
    let all = pyramid.len() / pyramid.planes;
    let step = banded(gpu, "a cell", 4 * stamping.words(), 1)?;
    for first in (0..all).step_by(step) {
        let window = first..all.min(first + step);
        let ((sums, doubts), readings) = compute::frame(gpu, |frame| {
            let [fixed, doubts] = stamping.run(frame, window.clone(), most_doubts)?;
            let sums = shared.doubles.read(frame, &fixed, &stamping.sums, window.len())?;
            Ok::<_, Error>((sums, (first == 0).then(|| frame.read::<[u32; 2]>(&doubts, 1 + most_doubts))))
        })?;
        if let Some(doubts) = doubts {
            let doubted = stamping.doubted(readings.get(doubts))?;
            stamping.left.extend(doubted);
        }
        stamping.merge(first, readings.get(sums), cells);
    }
    Ok(stamping.left)
}
