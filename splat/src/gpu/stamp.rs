//! Running stamp.wgsl.

use myria_gpu::Gpu;
use myria_gpu::compute::{Scratch, Shader, fitting, upload};

use super::Resident;
use crate::pyramid::{Level, Pyramid};
use crate::scene::{Scene, Visible, wrapped};
use crate::{Error, Kernel};

myria_gpu::params!(Stamp {
    /// For each brick.
    threads: u32,
    first_cell: u32,
    cells: u32,
    planes: u32,
    levels: u32,
    points: u32,
    turns: i32,
    turn_y: i32,
    width: f32,
    height: f32,
    scale_x: f32,
    scale_y: f32,
    repeat_x: f32,
    repeat_y: f32,
    period_x: f32,
    period_y: f32,
    period_z: f32,
    convergence: f32,
    near: f32,
    far: f32,
    largest: f32,
    narrowing: f32,
});

#[derive(Debug)]
pub(super) struct Stamper(Shader<Stamp>);

fn narrow(number: f64) -> f32 {
    number.clamp(-1e30, 1e30) as f32
}

/// What add.wgsl has added up in a cell.
pub(super) fn amount(&[low, middle, high]: &[u32; 3]) -> f64 {
    (u128::from(high) << 64 | u128::from(middle) << 32 | u128::from(low)) as f64 * f64::EPSILON
}

impl Stamper {
    pub(super) fn new(gpu: &Gpu) -> Result<Self, Error> {
        Ok(Self(Shader::new(gpu, "stamp", &[include_str!("add.wgsl"), include_str!("stamp.wgsl")], 4, 1)?))
    }

    pub(super) fn deposit(
        &self,
        resident: &Resident,
        scene: &Scene<'_>,
        pyramid: &Pyramid,
        cells: &mut [f64],
        [picture, staging]: &mut [Scratch; 2],
    ) -> Result<(), Error> {
        let (gpu, lens, length, shape) =
            (&resident.shared.gpu, scene.lens, resident.length, scene.kernel.shape());
        let (projection, bricks) = (lens.projection, resident.particles.layout.bricks());
        let boost = scene.bricks.iter().map(|brick| brick.scale).fold(1.0, f64::max);
        let reach = scene.bricks.iter().map(|brick| brick.reach).fold(0.0, f64::max);
        let [turns, turns_y] = lens.repeat.map(|repeat| {
            if repeat > 0.0 && scene.kernel != Kernel::Point {
                1 + (reach / repeat).min(8.0) as i32
            } else {
                0
            }
        });
        let [period_x, period_y, period_z] =
            lens.period.unwrap_or_default().map(|side| narrow(side / length));
        let params = Stamp {
            planes: pyramid.planes as u32,
            levels: pyramid.levels.len() as u32,
            points: (scene.kernel == Kernel::Point).into(),
            turns,
            width: lens.size[0] as f32,
            height: lens.size[1] as f32,
            scale_x: narrow(projection.scale()[0] * length),
            scale_y: narrow(projection.scale()[1] * length),
            repeat_x: narrow(lens.repeat[0]),
            repeat_y: narrow(lens.repeat[1]),
            period_x,
            period_y,
            period_z,
            convergence: narrow(projection.convergence() * length),
            near: narrow(projection.depths()[0] / length),
            far: narrow(projection.depths()[1] / length),
            largest: narrow(lens.largest_radius() / length),
            narrowing: shape.narrowing,
            ..Stamp::default()
        };
        let level = |level: &Level| {
            let whole = [level.cells.start, level.pitch, level.outer()[0], level.outer()[1]]
                .map(|number| number as u32);
            [
                whole,
                [level.ratio[0], level.ratio[1], level.largest / length, level.ghosts as f64]
                    .map(|number| narrow(number).to_bits()),
            ]
        };
        let levels = upload(gpu, &pyramid.levels.iter().map(level).collect::<Vec<_>>());
        let table = upload(
            gpu,
            &[projection.axes().map(|axis| axis.map(narrow)).as_flattened(), shape.integrals.as_flattened()]
                .concat(),
        );
        let draw = |brick: &Visible| {
            let corner =
                [0, 1, 2].map(|axis| bricks[brick.index].bounds().low[axis] - projection.target()[axis]);
            let [x, y, z] = [0, 1, 2].map(|axis| {
                narrow(lens.period.map_or(corner[axis], |sides| wrapped(corner[axis], sides[axis])) / length)
                    .to_bits()
            });
            [
                x,
                y,
                z,
                ((brick.scale / boost) as f32).to_bits(),
                resident.starts[brick.index],
                brick.count as u32,
            ]
        };
        let (window, mut sums) = (fitting(gpu, "a cell", 12, 1)?, Vec::with_capacity(cells.len()));
        for first in (0..cells.len()).step_by(window) {
            let len = window.min(cells.len() - first);
            let out = picture.zeroed(gpu, 12 * len);
            for (range, block) in &resident.chunks {
                let [start, end] = [range.start, range.end]
                    .map(|index| scene.bricks.partition_point(|brick| brick.index < index));
                for visible in scene.bricks[start..end].chunks(1 << 18) {
                    let (particles, draws) =
                        (block.buffer()?, upload(gpu, &visible.iter().map(draw).collect::<Vec<_>>()));
                    let threads = visible.iter().map(|brick| brick.count).max().unwrap_or(0);
                    for turn_y in -turns_y..=turns_y {
                        let params = Stamp {
                            threads: threads as u32,
                            first_cell: first as u32,
                            cells: len as u32,
                            turn_y,
                            ..params
                        };
                        self.0.run(
                            gpu,
                            params,
                            &[&particles, &draws, &levels, &table, &out],
                            threads * visible.len(),
                        );
                    }
                }
            }
            staging.read(gpu, &out, len, |words| {
                sums.extend(words.iter().map(|words| amount(words) * resident.mass * boost))
            })?;
        }
        let [zero, one] = resident.values;
        for level in &pyramid.levels {
            let stride = level.pitch * pyramid.planes;
            for (cells, sums) in
                cells[level.cells.clone()].chunks_mut(stride).zip(sums[level.cells.clone()].chunks(stride))
            {
                for (at, &mass) in sums[..level.pitch].iter().enumerate().filter(|(_, mass)| **mass > 0.0) {
                    cells[at] += mass;
                    if let Some(cell) = cells.get_mut(level.pitch + at) {
                        *cell += zero * mass + (one - zero) * sums[level.pitch + at].min(mass);
                    }
                }
            }
        }
        Ok(())
    }
}
