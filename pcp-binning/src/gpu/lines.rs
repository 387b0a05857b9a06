//! Running lines.wgsl.

use myria_gpu::Gpu;
use myria_gpu::compute::{Scratch, Shader, fitting, scoped, upload};

use crate::Error;

use crate::strokes::{PHASES, Strokes, diagonals};

/// The most turns of its loops in one dispatch. Some drivers end them after 65,535.
const TURNS: usize = 50_000;

myria_gpu::params!(Gap {
    width: u32,
    height: u32,
    first: u32,
    diagonals: u32,
    solid: u32,
    bins_per_step: f32
});

#[derive(Debug)]
pub(super) struct Drawer(Shader<Gap>);

impl Drawer {
    pub(super) fn new(gpu: &Gpu) -> Result<Self, Error> {
        Ok(Self(Shader::new(gpu, "lines", &[include_str!("lines.wgsl")], 3, 1)?))
    }

    /// The twin of [`crate::cpu::lines::draw`].
    pub(super) fn draw(&self, gpu: &Gpu, strokes: Strokes, cells: &[f32]) -> Result<Vec<f32>, Error> {
        let Strokes { bins, width, height, solid } = strokes;
        let room = fitting(gpu, "one diagonal", 4, 2 * (bins + width + 5 + strokes.coverage(0).len()))? / 2;
        let (band, bins_per_step) =
            (fitting(gpu, "one column of the image", 4 * height, 1)?, bins as f32 / (PHASES * height) as f32);
        let drawn: Vec<(usize, &[f32])> =
            diagonals(cells, bins).filter(|(_, cells)| cells.iter().any(|&cell| cell > 0.0)).collect();
        scoped(gpu, || {
            let (starts, mut pixels) = (upload(gpu, &strokes.starts()), Vec::new());
            for first in (0..width).step_by(band) {
                let (len, mut table, mut values, mut turns) =
                    (height * band.min(width - first), Vec::new(), Vec::new(), 0);
                let out = Scratch::default().zeroed(gpu, 4 * len);
                for (at, &(diagonal, cells)) in drawn.iter().enumerate() {
                    let coverage = strokes.coverage(diagonal);
                    let head = [
                        values.len(),
                        (bins - 1).saturating_sub(diagonal),
                        cells.len(),
                        values.len() + cells.len(),
                        coverage.len() / 2,
                    ];
                    table
                        .extend(head.map(|number| number as i32).into_iter().chain(strokes.shifts(diagonal)));
                    turns += 8 + (((coverage.len() + 2) as f32 * bins_per_step) as usize).min(bins);
                    values.extend(cells.iter().chain(&coverage));
                    if at + 1 == drawn.len() || turns + bins > TURNS || table.len().max(values.len()) > room {
                        let [width, height, first, diagonals] =
                            [width, height, first, table.len() / (5 + width)].map(|number| number as u32);
                        let params =
                            Gap { width, height, first, diagonals, solid: solid.into(), bins_per_step };
                        self.0.run(
                            gpu,
                            params,
                            &[&upload::<i32>(gpu, &table), &upload::<f32>(gpu, &values), &starts, &out],
                            len,
                        );
                        (table, values, turns) = Default::default();
                    }
                }
                Scratch::default().read(gpu, &out, len, |band| pixels.extend_from_slice(band))?;
            }
            Ok(pixels)
        })
    }
}
