//! Running sheet.wgsl. The tetrahedra are projected on the CPU, and sent in batches.

use std::ops::Range;

use myria_camera::Camera;
use myria_gpu::Gpu;
use myria_gpu::compute::{self, ATOMIC_STEPS, Buffer, Fixed, Frame, Shader, Work, banded, fitting};
use rayon::prelude::*;

use crate::scene::Lens;
use crate::sheet::tetrahedron::Tetrahedron;
use crate::{Deposit, Error, Renderer, Sheet, Splat};

/// The most pixels along a side of a thread's work. Some drivers end a shader's loops after 65,535 turns.
const TILE: usize = 32;
/// A tetrahedron that is more pixels across, or has less of the heaviest's mass, needs the digits of the CPU.
const LARGEST: f64 = 512.0;
const LIGHTEST: f64 = 1e-9;
/// The cubes that are projected at a time.
const BATCH_CUBES: usize = 1 << 15;

myria_gpu::params!(Tiles { width: u32, first_cell: u32, cells: u32, lowest: i32 });

#[derive(Debug)]
pub(super) struct Projector(Shader<Tiles>);

impl Projector {
    pub(super) fn new(gpu: &Gpu) -> Result<Self, myria_gpu::Error> {
        Ok(Self(Shader::tiled(gpu, "sheet", &[include_str!("sheet.wgsl")], 1, 0)?))
    }
}

/// What one row of cubes comes to.
#[derive(Default)]
struct Projected {
    seen: u64,
    /// Each is a `Tile` in the shader.
    tiles: Vec<[u32; 12]>,
    for_the_cpu: Vec<Tetrahedron>,
}

/// One picture of a sheet.
struct Drawing<'a> {
    projector: &'a Projector,
    sheet: &'a Sheet,
    lens: &'a Lens,
    size: [usize; 2],
    /// The mass that 1 stands for.
    unit: f64,
    sum: Fixed,
}

impl Drawing<'_> {
    fn project(&self, line: usize) -> Projected {
        let mut out = Projected::default();
        out.seen = self.sheet.project(line, 0..usize::MAX, self.lens, |tetrahedron| {
            let is_large = tetrahedron.extent().iter().any(|[low, high]| high - low > LARGEST);
            if is_large || tetrahedron.mass < LIGHTEST * self.unit {
                out.for_the_cpu.push(tetrahedron);
            } else {
                self.cut(&tetrahedron, &mut out.tiles);
            }
        });
        out
    }

    fn cut(&self, tetrahedron: &Tetrahedron, tiles: &mut Vec<[u32; 12]>) {
        let [width, height] = self.size;
        let [across, up] = tetrahedron.extent();
        let starts = |[low, high]: [f64; 2], len: usize| {
            (low as usize..((high + 1.0) as usize).min(len)).step_by(TILE)
        };
        for (column, row) in
            starts(across, width).flat_map(|column| starts(up, height).map(move |row| (column, row)))
        {
            let [x, y] = [(0, column), (1, row)].map(|(axis, first)| {
                tetrahedron.corners.map(|corner| ((corner[axis] - first as f64) as f32).to_bits())
            });
            let tile = [
                ((height - 1 - row) * width + column) as u32,
                TILE.min(width - column) as u32,
                TILE.min(height - row) as u32,
                ((tetrahedron.mass / self.unit) as f32).to_bits(),
            ];
            tiles.push(bytemuck::cast([x, y, tile]));
        }
    }

    /// Gives the sums of a window of the `cells`, and the particles in view. The CPU's part goes with the first.
    fn draw(
        &self,
        frame: &mut Frame<'_>,
        window: &Range<usize>,
        cells: &mut [f64],
    ) -> Result<(Buffer, u64), Error> {
        let sums = frame.zeroed(4 * self.sum.words * window.len());
        let most_tiles = fitting(frame.gpu(), "a tetrahedron", 48, 1)?;
        let params = Tiles {
            width: self.size[0] as u32,
            first_cell: window.start as u32,
            cells: window.len() as u32,
            lowest: self.sum.lowest,
        };
        let mut seen = 0;
        for lines in Vec::from_iter(self.sheet.lines()).chunks(BATCH_CUBES.div_ceil(self.sheet.side)) {
            myria_base::cancel::check();
            let mut tiles = Vec::new();
            for mut line in lines.par_iter().map(|&line| self.project(line)).collect::<Vec<_>>() {
                seen += line.seen;
                tiles.append(&mut line.tiles);
                line.for_the_cpu
                    .iter()
                    .filter(|_| window.start == 0)
                    .for_each(|left| left.deposit(cells, self.size));
            }
            for tiles in tiles.chunks(most_tiles) {
                let work = Work::new(tiles.len(), TILE * TILE * ATOMIC_STEPS).tiled(256, self.sum.words);
                let buffers = [&frame.upload(tiles), &sums];
                frame.run(&self.projector.0, params, &buffers, work)?;
            }
        }
        Ok((sums, seen))
    }
}

impl Renderer {
    /// [`Splat::sheet`], on the device. The CPU projects the tetrahedra, and draws any that are huge or nearly massless.
    ///
    /// # Errors
    /// If the camera or the size is impossible, or the device fails.
    pub fn sheet(&self, splat: &Splat, sheet: &Sheet, camera: &Camera) -> Result<Deposit, Error> {
        let gpu = &self.0.gpu;
        let sum = Fixed::spanning(-80, 0);
        let step = banded(gpu, "a cell", 4 * sum.words, 1)?;
        sheet.deposit(splat, camera, |lens, cells| {
            let drawing = Drawing {
                projector: &self.0.sheet,
                sheet,
                lens,
                size: splat.size,
                unit: sheet.heaviest(),
                sum,
            };
            let mut seen = 0;
            for first in (0..cells.len()).step_by(step) {
                let window = first..cells.len().min(first + step);
                let (masses, readings) = compute::frame(gpu, |frame| {
                    let sums;
                    (sums, seen) = drawing.draw(frame, &window, cells)?;
                    Ok::<_, Error>(self.0.doubles.read(frame, &sums, &[sum], window.len())?)
                })?;
                for (cell, mass) in cells[window].iter_mut().zip(readings.get(masses)) {
                    *cell = Some(*cell + mass * drawing.unit).filter(|&mass| mass > 0.0).unwrap_or(-0.0);
                }
            }
            Ok(seen)
        })
    }
}
