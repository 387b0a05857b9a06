//! Whole frames of resident points.

use std::ops::Range;

use myria_gpu::compute::{self, Buffer, Extremes, Frame, banded, fitting, scaled};
use myria_gpu::{Plane, wgpu};
use myria_grid::{Grid, Tally, View};

use super::binning::DeviceRows;
use super::layout::{Layout, TALLY_CELLS, admit, magnitudes};
use super::upload::Part;
use super::{Resident, Shared, smoothing};
use crate::kernel::Stamp;
use crate::plan::BinningPlan;
use crate::source::{Draw, greatest, through_bins};
use crate::{Bins, Error, Heatmap, Points, Quadtree, Statistic};

impl Heatmap {
    /// Records a frame into the caller's `encoder`, and gives the plane that it will fill. Nothing is submitted or
    /// read back. Categories are added together, and weights that cancel do so in `f32`.
    ///
    /// ```no_run
    /// use myria_gpu::{Gpu, Painter, Tone};
    /// use myria_heatmap_kde::{Heatmap, Kernel, Points, Renderer, View};
    ///
    /// let gpu = Gpu::hardware()?;
    /// let points = Renderer::new(&gpu)?.upload(&Points::new(&[0.5_f32], &[0.5_f32]))?;
    /// let painter = Painter::new(&gpu, &[[0, 0, 64, 255], [255, 255, 0, 255]])?;
    /// let heatmap = Heatmap::new(800, 600).kernel(Kernel::gaussian(2.0));
    ///
    /// let mut encoder = gpu.device().create_command_encoder(&Default::default());
    /// let plane = heatmap.record(&points, View::linear(0.0..=1.0, 0.0..=1.0)?, &mut encoder)?;
    /// let texture = painter.record(&mut encoder, &plane, Tone::Log(4.0))?;
    /// gpu.queue().submit([encoder.finish()]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Unfitted`] for a width by rule. [`Error::Gpu`] if the picture does not fit one buffer or one
    /// submission, or the weights span more than `f32` can show, or it is of standard deviations.
    pub fn record(
        &self,
        points: &Resident,
        view: View,
        encoder: &mut wgpu::CommandEncoder,
    ) -> Result<Plane, Error> {
        admit(self.statistic)?;
        let gpu = &points.shared.gpu;
        let plan = BinningPlan::new(&Self { categories: None, ..*self }, view)?;
        let band = points.shared.band(&plan, &points.parts, 0..plan.padded[1]);
        let is_lent = points.parts.iter().any(|part| part.magnitudes.is_none());
        let unit = if is_lent { Some(0) } else { points.unit(band.layout) };
        let unit = unit.ok_or(myria_gpu::Error::Unsuited(
            "the weights span over 38 decades, or the points are over 2^32",
        ))?;
        fitting(gpu, "the image", row_bytes(&plan, band.layout), plan.padded[1])?;
        compute::record(gpu, encoder, |frame| {
            let plane = Plane::new(gpu, self.size, unit)?;
            let cells = band.filled(frame, &points.parts)?;
            points.shared.smoothing.smooth(frame, &band, &cells, unit, plane.buffer())?;
            Ok(plane)
        })
    }
}

/// The bytes that a row of the picture needs, at most, in any one buffer.
fn row_bytes(plan: &BinningPlan, layout: Layout) -> usize {
    (plan.stride() + TALLY_CELLS) * smoothing::cell_bytes(&plan.stamp).max(4 * layout.words())
}

fn rows_of(parts: &[Part]) -> u64 {
    parts.iter().map(|part| part.rows as u64).sum()
}

/// The tally of some parts, whose cells start with these words.
fn tally_of(band: &DeviceRows<'_>, parts: &[Part], words: &[u32]) -> Tally {
    let mut tally = Tally::default();
    match parts.iter().map(|part| part.tree.as_ref()).collect::<Option<Vec<_>>>() {
        _ if band.rows.start > 0 => {}
        Some(trees) => trees.iter().for_each(|tree| tally += tree.tally(band.plan)),
        None => tally = band.layout.tally(words, rows_of(parts)),
    }
    tally
}

impl Shared {
    fn band<'a>(&'a self, plan: &'a BinningPlan, parts: &[Part], rows: Range<usize>) -> DeviceRows<'a> {
        DeviceRows { shaders: &self.binning, plan, layout: Layout::new(plan.heatmap.statistic, parts), rows }
    }

    /// The rows of such cells that are binned at a time.
    pub(super) fn rows_at_a_time(&self, plan: &BinningPlan, layout: Layout) -> Result<usize, Error> {
        Ok(banded(&self.gpu, "one row of the image", (plan.stride() + TALLY_CELLS) * 4 * layout.words(), 1)?)
    }

    /// Bins fewer than 2^32 points on the device, and merges their cells into `bins`.
    pub(super) fn add(&self, parts: &[Part], bins: &mut Bins) -> Result<(), Error> {
        let plan = bins.plan.clone();
        let step = self.rows_at_a_time(&plan, Layout::new(plan.heatmap.statistic, parts))?;
        for first in (0..plan.padded[1]).step_by(step) {
            let band = self.band(&plan, parts, first..plan.padded[1].min(first + step));
            let (words, readings) = compute::frame(&self.gpu, |frame| {
                let cells = band.filled(frame, parts)?;
                Ok::<_, Error>(frame.read::<u32>(&cells, band.words()))
            })?;
            let words = readings.get(words);
            band.layout.merge(words, first, bins);
            bins.tally += tally_of(&band, parts, words);
        }
        Ok(())
    }
}

impl Draw for Resident {
    fn on_the_host(&self) -> Option<Vec<Points<'_>>> {
        self.parts.iter().map(|part| part.tree.as_ref().map(Quadtree::points)).collect()
    }

    fn add_to(&self, bins: &mut Bins) -> Result<(), Error> {
        admit(bins.plan.heatmap.statistic)?;
        self.parts.iter().try_for_each(|part| bins.plan.admit(part.layers))?;
        let together = if self.is_countable() { self.parts.len().max(1) } else { 1 };
        self.parts.chunks(together).try_for_each(|parts| self.shared.add(parts, bins))
    }

    fn render(&self, plan: BinningPlan) -> Result<Grid, Error> {
        let Some((bands, unit)) = self.smoothed_bands(&plan) else { return through_bins(self, plan) };
        let blank = if plan.heatmap.statistic == Statistic::Mean { f64::NAN } else { -0.0 };
        let value = |&pixel: &f32| if pixel.is_nan() { blank } else { scaled(pixel.into(), unit) + 0.0 };
        let mut pixels = Vec::with_capacity(plan.heatmap.size.iter().product());
        let mut tally = Tally::default();
        for band in bands {
            let ((plane, words), readings) = compute::frame(&self.shared.gpu, |frame| {
                let drawn = self.draw(frame, &band, unit)?;
                let plane = frame.read::<f32>(&drawn.plane, drawn.pixels);
                Ok::<_, Error>((plane, frame.read::<u32>(&drawn.cells, TALLY_CELLS * band.layout.words())))
            })?;
            pixels.extend(readings.get(plane).iter().map(value));
            tally += tally_of(&band, &self.parts, readings.get(words));
        }
        Ok(plan.grid(pixels, tally))
    }

    fn maximum(&self, plan: BinningPlan) -> Result<Option<f64>, Error> {
        let Some((bands, unit)) = self.smoothed_bands(&plan) else {
            return Ok(greatest(&self.render(plan)?));
        };
        let mut best = 0;
        for band in bands {
            let (word, readings) = compute::frame(&self.shared.gpu, |frame| {
                let drawn = self.draw(frame, &band, unit)?;
                let found = self.shared.smoothing.extremes.find(frame, &drawn.plane, drawn.pixels)?;
                Ok::<_, Error>(frame.read::<u32>(&found, 1))
            })?;
            best = readings.get(word)[0].max(best);
        }
        Ok(Extremes::greatest(best).map(|pixel| scaled(pixel.into(), unit)))
    }
}

/// One band of a frame, on the device.
struct Drawn {
    cells: Buffer,
    plane: Buffer,
    pixels: usize,
}

impl Resident {
    fn is_countable(&self) -> bool {
        rows_of(&self.parts) <= u32::MAX.into()
    }

    /// The power of two that 1 stands for in a plane, if one can hold the picture.
    fn unit(&self, layout: Layout) -> Option<i32> {
        let weights = magnitudes(&self.parts);
        let unit =
            if layout == Layout::Count { Some(0) } else { weights.fit_a_plane().then(|| weights.unit()) };
        unit.filter(|_| self.is_countable())
    }

    /// The bands from the top and their unit, if `f32` on the device gives each pixel to a few millionths.
    fn smoothed_bands<'a>(
        &'a self,
        plan: &'a BinningPlan,
    ) -> Option<(impl Iterator<Item = DeviceRows<'a>>, i32)> {
        admit(plan.heatmap.statistic).ok()?;
        let layout = Layout::new(plan.heatmap.statistic, &self.parts);
        let may_cancel = layout != Layout::Count && magnitudes(&self.parts).has_negatives;
        if plan.stamp == Stamp::Point || plan.heatmap.categories.is_some() || may_cancel {
            return None;
        }
        let height = plan.heatmap.size[1];
        let margin = plan.padded[1] - height;
        let step = banded(&self.shared.gpu, "a band of the image", row_bytes(plan, layout), margin + 1)
            .ok()?
            - margin;
        let band =
            move |first: usize| self.shared.band(plan, &self.parts, first..height.min(first + step) + margin);
        Some(((0..height).step_by(step).map(band), self.unit(layout)?))
    }

    fn draw(&self, frame: &mut Frame<'_>, band: &DeviceRows<'_>, unit: i32) -> Result<Drawn, Error> {
        let pixels = band.plan.heatmap.size[0] * (band.rows.len() - 2 * band.plan.stamp.reach()[1]);
        let drawn =
            Drawn { cells: band.filled(frame, &self.parts)?, plane: frame.scratch(4 * pixels), pixels };
        self.shared.smoothing.smooth(frame, band, &drawn.cells, unit, &drawn.plane)?;
        Ok(drawn)
    }
}
