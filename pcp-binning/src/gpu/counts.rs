//! Counts on the device, and reading them back.

use std::ops::Range;

use myria_gpu::compute::{self, Buffer, Frame, fitting};
use myria_gpu::{Gpu, Plane, wgpu};
use myria_grid::{Grid, Tally};

use super::counting::Counting;
use super::lines::{Drawing, PairCells};
use super::{Renderer, Resident};
use crate::counts::Count;
use crate::{Counts, Error, Lines, Pcp};

/// The most bytes of counts that [`Pcp::count`] has on the device at once. Further layers take another pass.
const PASS_BYTES: usize = 256 << 20;
/// The most rows in one set of cells, so that none overflows.
const MOST_ROWS: usize = u32::MAX as usize;

/// The counts of some layers.
#[derive(Debug)]
pub(super) struct Cells {
    pub(super) bins: usize,
    /// In a cell: its count, and for a priority its nearness.
    pub(super) words: usize,
    pub(super) layers: Vec<Layer>,
    /// For each of them, the rows that were drawn, outside and skipped.
    pub(super) tally: Buffer,
}

#[derive(Debug)]
pub(super) struct Layer {
    pub(super) number: usize,
    /// A pair that is not wanted has no bands.
    pub(super) pairs: Vec<Vec<CellRows>>,
}

/// The cells of some left bins.
#[derive(Debug)]
pub(super) struct CellRows {
    pub(super) left: Range<usize>,
    pub(super) cells: Buffer,
}

impl Cells {
    fn new(gpu: &Gpu, pcp: &Pcp, layers: Range<usize>, wanted: &[bool]) -> Result<Self, Error> {
        let bins = pcp.bins;
        let words = 1 + usize::from(pcp.priority.is_some());
        let step = fitting(gpu, "one row of counts", 4 * words * bins, 1)?;
        let band = |first: usize| {
            let left = first..bins.min(first + step);
            CellRows { cells: compute::zeros(gpu, 4 * words * bins * left.len()), left }
        };
        let pair = |&wanted: &bool| (0..if wanted { bins } else { 0 }).step_by(step).map(band).collect();
        compute::scoped(gpu, || {
            let tally = compute::zeros(gpu, 12 * layers.len());
            let layers =
                layers.map(|number| Layer { number, pairs: wanted.iter().map(pair).collect() }).collect();
            Ok(Self { bins, words, layers, tally })
        })
    }

    fn bands(&self) -> impl Iterator<Item = (usize, usize, &CellRows)> {
        self.layers.iter().flat_map(|layer| {
            layer
                .pairs
                .iter()
                .enumerate()
                .flat_map(move |(pair, bands)| bands.iter().map(move |band| (layer.number, pair, band)))
        })
    }

    /// Does some more `work`, and merges the cells into `counts`. With their `rows`, the tallies are added too.
    fn read(
        &self,
        gpu: &Gpu,
        counts: &mut Counts,
        rows: Option<usize>,
        work: impl FnOnce(&mut Frame<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let ((totals, bands), readings) = compute::frame(gpu, |frame| {
            work(frame)?;
            let read = |(.., band): (usize, usize, &CellRows)| {
                frame.read::<u32>(&band.cells, self.words * self.bins * band.left.len())
            };
            let bands: Vec<_> = self.bands().map(read).collect();
            Ok::<_, Error>((frame.read::<[u32; 3]>(&self.tally, self.layers.len()), bands))
        })?;
        for (layer, &totals) in self.layers.iter().zip(readings.get(totals)) {
            counts.tallies[layer.number] += rows.map_or(Tally::default(), |rows| tally(totals, rows));
        }
        for ((layer, pair, band), reading) in self.bands().zip(bands) {
            let plane = &mut counts.parts[0][pair * counts.tallies.len() + layer];
            let cells = readings.get(reading).chunks_exact(self.words).zip(band.left.start * self.bins..);
            for (words, cell) in cells.filter(|(words, _)| words[0] > 0) {
                plane.add(cell, words[0].into());
                words[1..]
                    .iter()
                    .for_each(|&near| plane.nearness[cell] = plane.nearness[cell].max(near as u16));
            }
        }
        Ok(())
    }
}

fn tally(totals: [u32; 3], rows: usize) -> Tally {
    let [drawn, outside, skipped] = totals.map(u64::from);
    Tally::from_counts([drawn, outside, skipped, rows as u64 - drawn - outside - skipped])
}

impl Count for Resident {
    fn columns(&self) -> usize {
        self.columns.len()
    }

    fn add_to(&self, counts: &mut Counts, wanted: &[bool], tally: bool) -> Result<(), Error> {
        let gpu = &self.renderer.gpu;
        let pcp = counts.pcp.clone();
        let layers = counts.tallies.len();
        let together = (PASS_BYTES / (8 * pcp.bins * pcp.bins * wanted.len())).max(1);
        let step = MOST_ROWS / self.step * self.step;
        for first in (0..layers).step_by(together) {
            for rows in (0..self.len).step_by(step).map(|start| start..self.len.min(start + step)) {
                let cells = Cells::new(gpu, &pcp, first..layers.min(first + together), wanted)?;
                let tallied = tally.then_some(rows.len());
                cells.read(gpu, counts, tallied, |frame| {
                    Counting::new(frame, self, &pcp)?.add(frame, rows, &cells)
                })?;
            }
        }
        Ok(())
    }
}

/// The counts of one plot, which stay on a device. Made by [`Renderer::counts`].
///
/// Batches of rows add up there, and [lines](Lines::record) are drawn from them there.
///
/// ```no_run
/// use myria_pcp_binning::{Axis, Gpu, Lines, Pcp, Renderer, Rows};
///
/// let gpu = Gpu::hardware()?;
/// let renderer = Renderer::new(&gpu)?;
/// let rows = renderer.upload(&Rows::new([&vec![0.1, 0.9], &vec![0.5, 0.2]])?)?;
/// let unit = Axis::linear(0.0..=1.0)?;
///
/// let mut encoder = gpu.device().create_command_encoder(&Default::default());
/// let mut counts = renderer.counts(&Pcp::new(600).axis(0, unit).axis(1, unit))?;
/// counts.record(&rows, &mut encoder)?;
/// let plane = Lines::new(800, 600).record(&counts, &mut encoder)?;
/// gpu.queue().submit([encoder.finish()]);
/// # Ok::<(), myria_pcp_binning::Error>(())
/// ```
#[derive(Debug)]
pub struct ResidentCounts {
    renderer: Renderer,
    pcp: Pcp,
    cells: Cells,
    rows: usize,
}

impl ResidentCounts {
    pub(super) fn new(renderer: &Renderer, pcp: &Pcp) -> Result<Self, Error> {
        pcp.check_size()?;
        let cells = Cells::new(&renderer.gpu, pcp, 0..pcp.groups.len() + 1, &vec![true; pcp.axes.len() - 1])?;
        Ok(Self { renderer: renderer.clone(), pcp: pcp.clone(), cells, rows: 0 })
    }

    /// Counts more rows. It returns before the device has done so.
    ///
    /// # Errors
    /// [`Error::NoColumn`] if the plot names a column that is not there. [`Error::Gpu`] at 2^32 rows in all, or if
    /// the device fails; the counts may then have some of the rows.
    pub fn add(&mut self, rows: &Resident) -> Result<(), Error> {
        compute::frame(&rows.renderer.gpu, |frame| self.count(frame, rows)).map(drop)
    }

    /// Records this work into the caller's `encoder`, and submits nothing.
    ///
    /// # Errors
    /// As [`Self::add`], and [`Error::Gpu`] if it is too much work for one submission.
    pub fn record(&mut self, rows: &Resident, encoder: &mut wgpu::CommandEncoder) -> Result<(), Error> {
        compute::record(&rows.renderer.gpu, encoder, |frame| self.count(frame, rows))
    }

    /// Waits for the counts, and copies them to the host.
    ///
    /// # Errors
    /// [`Error::Gpu`] if the device is lost.
    pub fn read(&self) -> Result<Counts, Error> {
        let mut counts = self.pcp.counts()?;
        self.cells.read(&self.renderer.gpu, &mut counts, Some(self.rows), |_| Ok(()))?;
        Ok(counts)
    }

    /// Whether so many more rows can be added.
    #[doc(hidden)]
    pub fn has_room(&self, rows: usize) -> bool {
        self.rows + rows <= MOST_ROWS
    }

    /// Draws each of some lines, or if its flag is set the nearest of them, and gives every layer's tally too.
    #[doc(hidden)]
    pub fn draw(&self, all: &[(Lines, bool)]) -> Result<(Vec<Grid>, Vec<Tally>), Error> {
        let gpu = &self.renderer.gpu;
        let ((images, totals), readings) = compute::frame(gpu, |frame| {
            let mut images = Vec::new();
            for (lines, is_nearest) in all {
                let plane = self.draw_one(frame, lines, *is_nearest)?;
                images.push(frame.read::<f32>(plane.buffer(), plane.size().iter().product()));
            }
            Ok::<_, Error>((images, frame.read::<[u32; 3]>(&self.cells.tally, self.cells.layers.len())))
        })?;
        let tallies: Vec<Tally> =
            readings.get(totals).iter().map(|&totals| tally(totals, self.rows)).collect();
        let grid = |((lines, is_nearest), image): (&(Lines, bool), _)| {
            Drawing::new(lines, &self.pcp, *is_nearest)?.grid(readings.get(image), &tallies)
        };
        Ok((all.iter().zip(images).map(grid).collect::<Result<_, _>>()?, tallies))
    }

    fn count(&mut self, frame: &mut Frame<'_>, rows: &Resident) -> Result<(), Error> {
        if !self.has_room(rows.len) {
            return Err(myria_gpu::Error::Unsuited("counts on a device end at 2^32 rows").into());
        }
        let counting = Counting::new(frame, rows, &self.pcp)?;
        self.rows += rows.len;
        counting.add(frame, 0..rows.len, &self.cells)
    }

    fn draw_one(&self, frame: &mut Frame<'_>, lines: &Lines, is_nearest: bool) -> Result<Plane, Error> {
        let drawing = Drawing::new(lines, &self.pcp, is_nearest)?;
        let Cells { bins, words, ref layers, .. } = self.cells;
        fitting(frame.gpu(), "the counts of two axes", 4 * words * bins, bins)?;
        let plane = Plane::new(frame.gpu(), lines.size, 0)?;
        for (pair, bands) in layers[drawing.layer].pairs.iter().enumerate() {
            let source = PairCells::Counts(&bands[0].cells);
            self.renderer.drawer.draw_gap(frame, &drawing, pair, source, 0..lines.size[1], plane.buffer())?;
        }
        Ok(plane)
    }
}

impl Lines {
    /// Records [the lines in each pixel](Self::render) into the caller's `encoder`, and gives the plane that it will
    /// fill. A `Painter` with `Tone::Opacity` then gives them their analytic alpha.
    ///
    /// # Errors
    /// As [`Self::render`]. [`Error::Gpu`] if the picture does not fit one buffer or one submission.
    pub fn record(
        &self,
        counts: &ResidentCounts,
        encoder: &mut wgpu::CommandEncoder,
    ) -> Result<Plane, Error> {
        compute::record(&counts.renderer.gpu, encoder, |frame| counts.draw_one(frame, self, false))
    }
}
