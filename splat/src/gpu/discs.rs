//! Running discs.wgsl.

use std::ops::Range;

use myria_gpu::compute::{self, Buffer, Frame, Shader, Work, banded, batch_steps, fitting};
use myria_gpu::{Error, Gpu};

use crate::discs::Disc;

const TILE: usize = 16;
/// The most discs in one dispatch. Some drivers end a shader's loops after 65,535 turns.
const BATCH: usize = 1 << 15;
/// The steps of one disc on one pixel.
const DISC_STEPS: usize = 4;

myria_gpu::params!(Blend { width: u32, first_row: u32, tile: u32, first_disc: u32, has_windows: u32 });

#[derive(Debug)]
pub(super) struct Blender(Shader<Blend>);

/// Some rows of the picture, on the device.
struct Band {
    width: usize,
    rows: Range<usize>,
    windows: Option<Buffer>,
    pixels: Buffer,
}

impl Band {
    /// The tiles across and down.
    fn tiles(&self) -> [usize; 2] {
        [self.width, self.rows.len()].map(|pixels| pixels.div_ceil(TILE))
    }

    /// Lists the first of `discs` in the tiles that they reach, until there are `most_entries`. Gives how many.
    fn list(&self, discs: &[Disc], most_entries: usize, tiles: &mut [Vec<u32>]) -> usize {
        let across = self.tiles()[0];
        let mut entries = tiles.len();
        for (number, disc) in discs.iter().enumerate() {
            let columns = disc.pixels(0, self.width);
            let lines = disc.pixels(1, self.rows.end);
            let [top, bottom] = [lines.start, lines.end].map(|line| line.saturating_sub(self.rows.start));
            for y in top / TILE..bottom.div_ceil(TILE) {
                for x in columns.start / TILE..columns.end.div_ceil(TILE) {
                    tiles[y * across + x].push(number as u32);
                    entries += 1;
                }
            }
            if entries >= most_entries {
                return number + 1;
            }
        }
        discs.len()
    }
}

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
    ) -> Result<Vec<[f32; 4]>, Error> {
        let step = banded(gpu, "one row of the image", 16 * width, 1)?;
        let mut pixels = Vec::with_capacity(width * height);
        for first in (0..height).step_by(step) {
            let rows = first..height.min(first + step);
            let len = width * rows.len();
            let (reading, readings) = compute::frame(gpu, |frame| {
                let windows =
                    windows.get(first * width..first * width + len).map(|windows| frame.upload(windows));
                let band = Band { width, rows, windows, pixels: frame.zeroed(16 * len) };
                self.blend_band(frame, &band, discs)?;
                Ok::<_, Error>(frame.read::<[f32; 4]>(&band.pixels, len))
            })?;
            pixels.extend_from_slice(readings.get(reading));
        }
        Ok(pixels)
    }

    fn blend_band(&self, frame: &mut Frame<'_>, band: &Band, discs: &[Disc]) -> Result<(), Error> {
        let gpu = frame.gpu();
        let most_discs = fitting(gpu, "a disc", size_of::<Disc>(), 1)?.min(BATCH);
        let bounded = batch_steps(gpu) / (TILE * TILE * DISC_STEPS) as u64;
        let most_entries = (fitting(gpu, "a list", 4, 1)? / 2).min(bounded as usize);
        let mut tiles = vec![Vec::new(); band.tiles().iter().product()];
        let mut first = 0;
        while first < discs.len() {
            let listed =
                band.list(&discs[first..discs.len().min(first + most_discs)], most_entries, &mut tiles);
            let mut lists = vec![tiles.len() as u32 + 1];
            tiles.iter().for_each(|tile| lists.push(lists[lists.len() - 1] + tile.len() as u32));
            tiles.iter_mut().for_each(|tile| lists.append(tile));
            let params = Blend {
                width: band.width as u32,
                first_row: band.rows.start as u32,
                tile: TILE as u32,
                first_disc: first as u32,
                has_windows: band.windows.is_some().into(),
            };
            let work =
                Work::new(band.width * band.rows.len(), DISC_STEPS * lists.len().div_ceil(tiles.len()));
            let lists = frame.upload(&lists);
            let buffers = [
                &frame.upload(&discs[first..first + listed]),
                &lists,
                band.windows.as_ref().unwrap_or(&lists),
                &band.pixels,
            ];
            frame.run(&self.0, params, &buffers, work)?;
            first += listed;
        }
        Ok(())
    }
}
