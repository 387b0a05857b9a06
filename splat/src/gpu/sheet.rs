//! Running sheet.wgsl. The tetrahedra are projected on the CPU, and sent in batches.

use myria_camera::Camera;
use myria_gpu::compute::{Scratch, Shader, fitting, scoped, upload};
use rayon::prelude::*;

use super::stamp::amount;
use crate::sheet::tetrahedron::Tetrahedron;
use crate::{Deposit, Error, Renderer, Sheet, Splat};

/// The most pixels along a side of a thread's work. Some drivers end a shader's loops after 65,535 turns.
const TILE: usize = 64;

myria_gpu::params!(Tiles { width: u32, first_cell: u32, cells: u32 });

#[derive(Debug)]
pub(super) struct Projector(Shader<Tiles>);

impl Projector {
    pub(super) fn new(gpu: &myria_gpu::Gpu) -> Result<Self, Error> {
        Ok(Self(Shader::new(gpu, "sheet", &[include_str!("add.wgsl"), include_str!("sheet.wgsl")], 1, 1)?))
    }
}

/// The `Tile`s of a tetrahedron, whose mass is a fraction of `unit`.
fn tiles(tetrahedron: &Tetrahedron, [width, height]: [usize; 2], unit: f64, out: &mut Vec<[u32; 12]>) {
    let [[left, right], [bottom, top]] = tetrahedron.extent();
    let starts =
        |low: f64, high: f64, len: usize| (low as usize..((high + 1.0) as usize).min(len)).step_by(TILE);
    for (column, row) in starts(left, right, width)
        .flat_map(|column| starts(bottom, top, height).map(move |row| (column, row)))
    {
        let [x, y] = [(0, column), (1, row)].map(|(axis, first)| {
            tetrahedron.corners.map(|corner| ((corner[axis] - first as f64) as f32).to_bits())
        });
        let tile = [
            ((height - 1 - row) * width + column) as u32,
            TILE.min(width - column) as u32,
            TILE.min(height - row) as u32,
            ((tetrahedron.mass / unit) as f32).to_bits(),
        ];
        out.push(bytemuck::cast([x, y, tile]));
    }
}

impl Renderer {
    /// [`Splat::sheet`], on the device.
    pub fn sheet(&self, splat: &Splat, sheet: &Sheet, camera: &Camera) -> Result<Deposit, Error> {
        let (gpu, unit, lines) = (&self.0.gpu, sheet.heaviest(), Vec::from_iter(sheet.lines()));
        let (window, batch) = (fitting(gpu, "a cell", 12, 1)?, fitting(gpu, "a tetrahedron", 48, 1)?);
        sheet.deposit(splat, camera, |lens, cells| {
            let project = |&line: &usize| {
                let mut out = Vec::new();
                (
                    sheet.project(line, 0..usize::MAX, lens, |tetrahedron| {
                        tiles(&tetrahedron, splat.size, unit, &mut out)
                    }),
                    out,
                )
            };
            let mut seen = 0;
            for (number, cells) in cells.chunks_mut(window).enumerate() {
                scoped(gpu, || {
                    let (out, params) = (
                        Scratch::default().zeroed(gpu, 12 * cells.len()),
                        Tiles {
                            width: splat.size[0] as u32,
                            first_cell: (number * window) as u32,
                            cells: cells.len() as u32,
                        },
                    );
                    seen = 0;
                    for lines in lines.chunks(256) {
                        let (counts, tiles): (Vec<u64>, Vec<_>) = lines.par_iter().map(project).unzip();
                        seen += counts.iter().sum::<u64>();
                        tiles.concat().chunks(batch).for_each(|tiles| {
                            self.0.sheet.0.run(gpu, params, &[&upload(gpu, tiles), &out], tiles.len())
                        });
                        // Waiting keeps batches from piling up.
                        Scratch::default().read(gpu, &out, 1, |_: &[u32]| ())?;
                    }
                    Scratch::default().read(gpu, &out, cells.len(), |words| {
                        cells
                            .iter_mut()
                            .zip(words)
                            .filter(|(_, words)| **words != [0; 3])
                            .for_each(|(cell, words)| *cell = amount(words) * unit)
                    })
                })?;
            }
            Ok(seen)
        })
    }
}
