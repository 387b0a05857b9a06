//! From integer cells to pixels, through the kernel.

use myria_gpu::Gpu;
use myria_gpu::compute::{Buffer, Extremes, Frame, REAL, Shader, Work};

use super::binning::DeviceRows;
use super::layout::TALLY_CELLS;
use crate::kernel::{Disc, Stamp};
use crate::{Error, Statistic};

/// The bytes of a sum and a count, and of `Moments` in disc.wgsl.
const PAIR_BYTES: usize = 8;
const MOMENTS_BYTES: usize = 24;

myria_gpu::params!(Reduce {
    first_cell: u32,
    words: u32,
    lowest: i32,
    unit: i32,
    is_extreme: u32,
    invert: u32
});
myria_gpu::params!(Convolve { width: u32, stride: u32, taps: u32, step: u32 });
myria_gpu::params!(Chord {
    width: u32,
    reach_x: u32,
    reach_y: u32,
    step: u32,
    /// The distances across that came in before this step, and by its end.
    taken: u32,
    reached: u32,
    rise: f32,
    peak: f32,
    squared: u32,
    /// Whether the chords are added to the picture, or else widened.
    adds: u32,
});
myria_gpu::params!(Pixels { faintest: f32, is_mean: u32 });

#[derive(Debug)]
pub(super) struct Shaders {
    reduce: Shader<Reduce>,
    stamp: Shader<Convolve>,
    disc: Shader<Chord>,
    pixels: Shader<Pixels>,
    pub(super) extremes: Extremes,
}

/// The bytes for each cell in the largest buffer that smoothing needs.
pub(super) fn cell_bytes(stamp: &Stamp) -> usize {
    if matches!(stamp, Stamp::Disc(_)) { MOMENTS_BYTES } else { PAIR_BYTES }
}

/// Sums and counts on the device.
struct Pairs {
    buffer: Buffer,
    size: [usize; 2],
}

impl Pairs {
    fn len(&self) -> usize {
        self.size[0] * self.size[1]
    }
}

impl Shaders {
    pub(super) fn new(gpu: &Gpu) -> Result<Self, Error> {
        Ok(Self {
            reduce: Shader::new(gpu, "reduce", &[REAL, include_str!("reduce.wgsl")], 1, 1)?,
            stamp: Shader::new(gpu, "stamp", &[include_str!("stamp.wgsl")], 2, 1)?,
            disc: Shader::new(gpu, "disc", &[include_str!("disc.wgsl")], 2, 2)?,
            pixels: Shader::new(gpu, "pixels", &[include_str!("pixels.wgsl")], 1, 1)?,
            extremes: Extremes::new(gpu)?,
        })
    }

    /// Writes the pixels of a band's `cells` to `out`, in which 1 stands for 2^unit.
    pub(super) fn smooth(
        &self,
        frame: &mut Frame<'_>,
        band: &DeviceRows<'_>,
        cells: &Buffer,
        unit: i32,
        out: &Buffer,
    ) -> Result<(), Error> {
        let plain = self.reduce(frame, band, cells, unit)?;
        let smoothed = match &band.plan.stamp {
            Stamp::Point => plain,
            Stamp::Separable([across, down]) => {
                let columns = self.convolve(frame, &plain, down, 1)?;
                self.convolve(frame, &columns, across, 0)?
            }
            Stamp::Disc(disc) => self.radial(frame, &plain, disc)?,
        };
        let is_mean = band.plan.heatmap.statistic == Statistic::Mean;
        let faintest = if is_mean { band.plan.stamp.faintest() as f32 } else { 0.0 };
        let params = Pixels { faintest, is_mean: is_mean.into() };
        Ok(frame.run(&self.pixels, params, &[&smoothed.buffer, out], Work::new(smoothed.len(), 2))?)
    }

    fn reduce(
        &self,
        frame: &mut Frame<'_>,
        band: &DeviceRows<'_>,
        cells: &Buffer,
        unit: i32,
    ) -> Result<Pairs, Error> {
        let size = [band.plan.padded[0], band.rows.len()];
        let pairs = Pairs { buffer: frame.scratch(PAIR_BYTES * size[0] * size[1]), size };
        let params = Reduce {
            first_cell: TALLY_CELLS as u32,
            words: band.layout.words() as u32,
            lowest: band.layout.lowest(),
            unit,
            is_extreme: matches!(band.plan.heatmap.statistic, Statistic::Minimum | Statistic::Maximum).into(),
            invert: band.layout.inversion(),
        };
        frame.run(
            &self.reduce,
            params,
            &[cells, &pairs.buffer],
            Work::new(pairs.len(), 2 + band.layout.words()),
        )?;
        Ok(pairs)
    }

    fn convolve(
        &self,
        frame: &mut Frame<'_>,
        from: &Pairs,
        taps: &[f64],
        axis: usize,
    ) -> Result<Pairs, Error> {
        let mut size = from.size;
        size[axis] -= taps.len() - 1;
        let to = Pairs { buffer: frame.scratch(PAIR_BYTES * size[0] * size[1]), size };
        let stride = from.size[0] as u32;
        let params =
            Convolve { width: size[0] as u32, stride, taps: taps.len() as u32, step: [1, stride][axis] };
        let singles: Vec<f32> = taps.iter().map(|&tap| tap as f32).collect();
        let buffers = [&frame.upload(&singles), &from.buffer, &to.buffer];
        frame.run(&self.stamp, params, &buffers, Work::new(to.len(), taps.len()))?;
        Ok(to)
    }

    /// A disc in time proportional to its radius, not its area.
    fn radial(&self, frame: &mut Frame<'_>, from: &Pairs, disc: &Disc) -> Result<Pairs, Error> {
        let [reach_x, reach_y] = disc.squares.each_ref().map(|squares| squares.len() - 1);
        let size = [from.size[0] - 2 * reach_x, from.size[1] - 2 * reach_y];
        let to = Pairs { buffer: frame.zeroed(PAIR_BYTES * size[0] * size[1]), size };
        let sources = size[0] * from.size[1];
        let (chords, brackets) = chords(disc);
        let buffers =
            [&frame.upload(&brackets), &from.buffer, &frame.zeroed(MOMENTS_BYTES * sources), &to.buffer];
        for chord in chords {
            let chord =
                Chord { width: size[0] as u32, reach_x: reach_x as u32, reach_y: reach_y as u32, ..chord };
            let steps = 6 + 2 * (chord.reached - chord.taken) as usize;
            frame.run(&self.disc, chord, &buffers, Work::new(sources, steps))?;
            frame.run(&self.disc, Chord { adds: 1, ..chord }, &buffers, Work::new(to.len(), 4))?;
        }
        Ok(to)
    }
}

/// The steps from a disc's top to its middle, and the `brackets` of disc.wgsl.
fn chords(disc: &Disc) -> (Vec<Chord>, Vec<f32>) {
    let [across, down] = &disc.squares;
    let mut chords = Vec::new();
    let mut brackets = Vec::new();
    let mut level = 0.0;
    for (step, y) in down.iter().enumerate().rev() {
        let rise = (1.0 - y) - std::mem::replace(&mut level, 1.0 - y);
        let taken = brackets.len();
        let arriving = across[taken..].iter().map(|x| level - x).take_while(|&bracket| bracket > 0.0);
        brackets.extend(arriving.map(|bracket| bracket as f32));
        chords.push(Chord {
            step: step as u32,
            taken: taken as u32,
            reached: brackets.len() as u32,
            rise: rise as f32,
            peak: disc.peak as f32,
            squared: disc.squared.into(),
            ..Chord::default()
        });
    }
    (chords, brackets)
}
