//! A whole frame on the device: the reduction, the stamp and the maximum.

use myria_gpu::Gpu;
use myria_gpu::compute::{Buffer, Shader, fitting, scoped, upload};
use myria_grid::{Grid, Tally};

use super::binning::{self, CELL_BYTES};
use super::{Buffers, Resident};
use crate::kernel::Stamp;
use crate::plan::Plan;
use crate::source::{Draw, greatest, through_bins};
use crate::{Bins, Error, Statistic, bins};

/// The most taps for one thread. Some drivers end a shader's loops after 65,535 turns.
const MAX_TAPS: usize = 1 << 15;

myria_gpu::params!(Reduce { scale: f32, weighted: u32 });
myria_gpu::params!(Convolve { width: u32, taps_across: u32, taps: u32 });
myria_gpu::params!(Maximum { pixels: u32, threads: u32 });

#[derive(Debug)]
pub(super) struct Shaders {
    reduce: Shader<Reduce>,
    stamp: Shader<Convolve>,
    maximum: Shader<Maximum>,
}

impl Shaders {
    pub(super) fn new(gpu: &Gpu) -> Result<Self, Error> {
        Ok(Self {
            reduce: Shader::new(gpu, "reduce", &[include_str!("reduce.wgsl")], 1, 1)?,
            stamp: Shader::new(gpu, "stamp", &[include_str!("stamp.wgsl")], 2, 1)?,
            maximum: Shader::new(gpu, "maximum", &[include_str!("maximum.wgsl")], 1, 1)?,
        })
    }
}

impl Draw for Resident {
    fn on_the_host(&self) -> Option<Vec<crate::Points<'_>>> {
        self.parts.iter().map(|part| part.tree.as_ref().map(crate::Quadtree::points)).collect()
    }

    fn add_to(&self, bins: &mut Bins) -> Result<(), Error> {
        scoped(&self.shared.gpu, || {
            self.parts.iter().try_for_each(|part| binning::add(&self.shared, part, bins))
        })
    }

    fn render(&self, plan: Plan) -> Result<Grid, Error> {
        let Some(band) = self.band_rows(&plan) else { return through_bins(self, plan) };
        let (unit, mut pixels) = (self.unit(&plan), Vec::with_capacity(plan.heatmap.size.iter().product()));
        let value = |&[sum, count]: &[f32; 2]| match plan.heatmap.statistic {
            Statistic::Mean => bins::mean(&plan.stamp, f64::from(sum) * unit, count.into()),
            _ if count > 0.0 => f64::from(sum) * unit + 0.0,
            _ => -0.0,
        };
        let tally = self.smooth(&plan, band, |buffers, plane, len| {
            Ok(buffers
                .staging
                .read(&self.shared.gpu, plane, len, |plane| pixels.extend(plane.iter().map(value)))?)
        })?;
        Ok(plan.grid(pixels, tally))
    }

    fn maximum(&self, plan: Plan) -> Result<Option<f64>, Error> {
        let Some(band) = self.band_rows(&plan).filter(|_| plan.heatmap.statistic != Statistic::Mean) else {
            return Ok(greatest(&self.render(plan)?));
        };
        let (gpu, mut best) = (&self.shared.gpu, 0);
        self.smooth(&plan, band, |buffers, plane, len| {
            let (greatest, threads) = (buffers.counters.zeroed(gpu, 4), len.div_ceil(256));
            let params = Maximum { pixels: len as u32, threads: threads as u32 };
            self.shared.frame.maximum.run(gpu, params, &[plane, &greatest], threads);
            best = buffers.staging.read(gpu, &greatest, 1, |word: &[u32]| word[0])?.max(best);
            Ok(())
        })?;
        let bits = if best >> 31 == 1 { best ^ 1 << 31 } else { !best };
        Ok((best > 0).then(|| f64::from(f32::from_bits(bits)) * self.unit(&plan)))
    }
}

impl Resident {
    /// The rows of the image that are smoothed at a time, if the device can smooth it at all.
    fn band_rows(&self, plan: &Plan) -> Option<usize> {
        let [across, down] = plan.stamp.reach().map(|reach| 2 * reach + 1);
        let suits = match plan.stamp {
            Stamp::Point => false,
            Stamp::Separable(_) => true,
            Stamp::Disc(_) => across * down <= MAX_TAPS,
        };
        let rows = fitting(&self.shared.gpu, "", plan.stride() * CELL_BYTES, down).ok();
        rows.filter(|_| suits && plan.heatmap.categories.is_none()).map(|rows| rows + 1 - down)
    }

    /// What 1 stands for in the planes. It keeps weights of any size inside the range of `f32`.
    fn unit(&self, plan: &Plan) -> f64 {
        let largest = self.parts.iter().map(super::Part::unit).reduce(f64::max);
        largest.filter(|_| plan.heatmap.statistic != Statistic::Count).unwrap_or(1.0)
    }

    /// Bins and smooths each band from the top, and gives its plane and number of pixels to `take`.
    fn smooth(
        &self,
        plan: &Plan,
        band: usize,
        mut take: impl FnMut(&mut Buffers, &Buffer, usize) -> Result<(), Error>,
    ) -> Result<Tally, Error> {
        let (gpu, shaders, buffers) = (&self.shared.gpu, &self.shared.frame, &mut *self.shared.buffers());
        let (height, margin) = (plan.heatmap.size[1], 2 * plan.stamp.reach()[1]);
        let passes: Vec<(Vec<f64>, usize)> = match &plan.stamp {
            Stamp::Point => Vec::new(),
            Stamp::Separable([across, down]) => vec![(down.clone(), 1), (across.clone(), across.len())],
            Stamp::Disc(disc) => vec![(disc.taps().collect(), 2 * plan.stamp.reach()[0] + 1)],
        };
        scoped(gpu, || {
            let mut tally = Tally::default();
            for first in (0..height).step_by(band) {
                let rows = first..height.min(first + band) + margin;
                let mut size = [plan.padded[0], rows.len()];
                let mut planes =
                    buffers.planes.each_mut().map(|plane| plane.zeroed(gpu, 8 * size[0] * size[1]));
                for part in &self.parts {
                    let (cells, fates) = binning::bin(&self.shared, buffers, part, plan, rows.clone())?;
                    tally += fates;
                    let counting = plan.heatmap.statistic == Statistic::Count;
                    let scale = if counting { 1.0 } else { (part.unit() / self.unit(plan)) as f32 };
                    let params = Reduce { scale, weighted: (part.weights.is_some() && !counting).into() };
                    shaders.reduce.run(gpu, params, &[&cells, &planes[0]], size[0] * size[1]);
                }
                for (taps, across) in &passes {
                    size = [size[0] + 1 - across, size[1] + 1 - taps.len() / across];
                    let params = Convolve {
                        width: size[0] as u32,
                        taps_across: *across as u32,
                        taps: taps.len() as u32,
                    };
                    let taps = upload(gpu, &taps.iter().map(|&tap| tap as f32).collect::<Vec<_>>());
                    shaders.stamp.run(gpu, params, &[&taps, &planes[0], &planes[1]], size[0] * size[1]);
                    planes.swap(0, 1);
                }
                take(buffers, &planes[0], size[0] * size[1])?;
            }
            Ok(tally)
        })
    }
}
