//! Running discs.wgsl.

use myria_gpu::Gpu;
use myria_gpu::compute::{Scratch, Shader, fitting, upload};

use crate::Error;
use crate::discs::Disc;

const TILE: usize = 16;
/// The most discs in one dispatch. Some drivers end a shader's loops after 65,535 turns.
const BATCH: usize = 1 << 15;

myria_gpu::params!(Blend { width: u32, first_row: u32, tile: u32, first_disc: u32 });

#[derive(Debug)]
pub(super) struct Blender(Shader<Blend>);

impl Blender {
    pub(super) fn new(gpu: &Gpu) -> Result<Self, Error> {
        Ok(Self(Shader::new(gpu, "discs", &[include_str!("discs.wgsl")], 3, 1)?))
    }

    pub(super) fn blend(
        &self,
        gpu: &Gpu,
        discs: &[Disc],
        windows: &[[u32; 2]],
        [width, height]: [usize; 2],
        [picture, staging]: &mut [Scratch; 2],
    ) -> Result<Vec<[f32; 4]>, Error> {
        let (band, mut pixels) =
            (fitting(gpu, "one row of the image", 16 * width, 1)?, Vec::with_capacity(width * height));
        let (most_discs, most_entries) =
            (fitting(gpu, "a disc", size_of::<Disc>(), 1)?.min(BATCH), fitting(gpu, "a list", 4, 1)? / 2);
        for first in (0..height).step_by(band) {
            let (rows, across) = (band.min(height - first), width.div_ceil(TILE));
            let (out, mut tiles) =
                (picture.zeroed(gpu, 16 * width * rows), vec![Vec::new(); across * rows.div_ceil(TILE)]);
            let windows = upload(
                gpu,
                windows.get(first * width..(first + rows) * width).unwrap_or(&[[0, u32::MAX]; 2]),
            );
            let (mut start, mut entries) = (0, 0);
            for (index, disc) in discs.iter().enumerate() {
                let (columns, lines) = (disc.pixels(0, width), disc.pixels(1, first + rows));
                for y in
                    lines.start.saturating_sub(first) / TILE..lines.end.saturating_sub(first).div_ceil(TILE)
                {
                    for x in columns.start / TILE..columns.end.div_ceil(TILE) {
                        tiles[y * across + x].push((index - start) as u32);
                        entries += 1;
                    }
                }
                if index + 1 == discs.len()
                    || index + 1 - start == most_discs
                    || entries + tiles.len() >= most_entries
                {
                    let mut lists = vec![tiles.len() as u32 + 1];
                    tiles.iter().for_each(|tile| lists.push(lists[lists.len() - 1] + tile.len() as u32));
                    tiles.iter_mut().for_each(|tile| lists.append(tile));
                    let params = Blend {
                        width: width as u32,
                        first_row: first as u32,
                        tile: TILE as u32,
                        first_disc: start as u32,
                    };
                    self.0.run(
                        gpu,
                        params,
                        &[&upload(gpu, &discs[start..=index]), &upload(gpu, &lists), &windows, &out],
                        width * rows,
                    );
                    (start, entries) = (index + 1, 0);
                }
            }
            staging.read(gpu, &out, width * rows, |band| pixels.extend_from_slice(band))?;
        }
        Ok(pixels)
    }
}
