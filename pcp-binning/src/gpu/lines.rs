//! Drawing a histogram, as on the CPU: each diagonal is stroked once, and then added to every column with a shift.

use std::ops::Range;
use std::sync::Arc;

use myria_gpu::Gpu;
use myria_gpu::compute::{self, Buffer, Frame, Shader, Work, banded, fitting};
use myria_grid::{Grid, Tally};

use super::Recent;
use crate::lines::edge;
use crate::strokes::{PHASES, Strokes};
use crate::{Counts, Error, Lines, Pcp};

/// The most diagonals in one dispatch. Some drivers end a shader's loops after 65,535 turns.
const BATCH: usize = 1 << 14;
/// The most bytes of their profiles.
const PROFILE_BYTES: usize = 64 << 20;
/// The shapes of gap whose tables are kept. A figure has at most four.
const KEPT_TABLES: usize = 8;
/// The words of each diagonal in the table of strokes.wgsl, before its shifts.
const HEAD: usize = 3;

myria_gpu::params!(Gap {
    bins: i32,
    width: u32,
    first_diagonal: i32,
    diagonals: u32,
    /// The heights in a profile that lie below the picture, and those of one phase.
    margin: i32,
    pitch: u32,
    bins_per_step: f32,
    solid: u32,
    /// The words in a cell of counts, or 0 for cells that the host has arranged.
    words: u32,
    left_down: u32,
    right_down: u32,
    below: f32,
    /// The rows that are drawn: how many, and the height in pixels of the top one.
    rows: u32,
    top: u32,
    first_column: u32,
    stride: u32,
    is_first: u32,
    is_last: u32,
});

#[derive(Debug)]
pub(super) struct Drawer {
    stroke: Shader<Gap>,
    add: Shader<Gap>,
    tables: Recent<Strokes, Arc<Tables>>,
}

/// The geometry of one shape of gap, on the device.
#[derive(Debug)]
struct Tables {
    /// The greatest reach of a line.
    margin: usize,
    pitch: usize,
    batches: Vec<Batch>,
}

#[derive(Debug)]
struct Batch {
    diagonals: Range<usize>,
    /// Where their cells lie, among those that the host arranges.
    cells: Range<usize>,
    table: Buffer,
}

impl Tables {
    fn new(gpu: &Gpu, strokes: Strokes) -> Result<Self, Error> {
        let Strokes { bins, width, height, .. } = strokes;
        let margin = strokes.coverage(0).len() / 2;
        let pitch = height + (2 * margin).div_ceil(PHASES) + 1;
        let words = (PHASES * pitch).max(2 * bins + HEAD + width + 2 * margin + 1);
        let step =
            fitting(gpu, "one diagonal", 4 * words, 1)?.min(PROFILE_BYTES / (4 * words)).clamp(1, BATCH);
        let mut end = 0;
        let batch = |first: usize| {
            let diagonals = first..(2 * bins - 1).min(first + step);
            let start = end;
            let mut table = strokes.starts();
            let mut coverages: Vec<f32> = Vec::new();
            let after_heads = bins + diagonals.len() * (HEAD + width);
            for diagonal in diagonals.clone() {
                let coverage = strokes.coverage(diagonal);
                let reach = coverage.len() / 2;
                table.extend(
                    [end - start, after_heads + coverages.len() + reach, reach].map(|number| number as i32),
                );
                table.extend(strokes.shifts(diagonal));
                coverages.extend(coverage);
                end += bins - diagonal.abs_diff(bins - 1);
            }
            table.extend_from_slice(bytemuck::cast_slice(&coverages));
            Batch { diagonals, cells: start..end, table: compute::upload(gpu, &table) }
        };
        Ok(Self { margin, pitch, batches: (0..2 * bins - 1).step_by(step).map(batch).collect() })
    }
}

/// The cells of one pair of axes.
#[derive(Clone, Copy)]
pub(super) enum PairCells<'a> {
    Counts(&'a Buffer),
    Arranged(&'a [f32]),
}

/// One layer of a plot as a picture.
pub(super) struct Drawing<'a> {
    lines: &'a Lines,
    pcp: &'a Pcp,
    solid: bool,
    pub(super) layer: usize,
}

impl<'a> Drawing<'a> {
    pub(super) fn new(lines: &'a Lines, pcp: &'a Pcp, solid: bool) -> Result<Self, Error> {
        Ok(Self { lines, pcp, solid, layer: lines.layer(pcp, solid)? })
    }

    /// The grid of a plane's pixels.
    pub(super) fn grid(&self, plane: &[f32], tallies: &[Tally]) -> Result<Grid, Error> {
        let value = self.pcp.pixel_value(self.solid)?;
        self.lines.grid(self.pcp, plane.iter().map(|&pixel| value(pixel)).collect(), tallies[self.layer])
    }
}

impl Drawer {
    pub(super) fn new(gpu: &Gpu) -> Result<Self, Error> {
        let shader =
            |name, source, reads| Shader::new(gpu, name, &[include_str!("strokes.wgsl"), source], reads, 1);
        Ok(Self {
            stroke: shader("stroke", include_str!("profile.wgsl"), 2)?,
            add: shader("lines", include_str!("lines.wgsl"), 2)?,
            tables: Recent::new(),
        })
    }

    pub(super) fn draw_from_host(
        &self,
        gpu: &Gpu,
        lines: &Lines,
        counts: &Counts,
        solid: bool,
    ) -> Result<Grid, Error> {
        let drawing = Drawing::new(lines, &counts.pcp, solid)?;
        let [width, height] = lines.size;
        let step = banded(gpu, "one row of the image", 4 * width, 1)?;
        let mut pixels = Vec::with_capacity(width * height);
        let mut cells = Vec::new();
        for rows in (0..height).step_by(step).map(|first| first..height.min(first + step)) {
            let (image, readings) = compute::frame(gpu, |frame| {
                let image = frame.scratch(4 * width * rows.len());
                for pair in 0..counts.pairs() {
                    lines.arrange(&counts.plane(pair, drawing.layer), pair, solid, &mut cells);
                    self.draw_gap(frame, &drawing, pair, PairCells::Arranged(&cells), rows.clone(), &image)?;
                }
                Ok::<_, Error>(frame.read::<f32>(&image, width * rows.len()))
            })?;
            pixels.extend_from_slice(readings.get(image));
        }
        drawing.grid(&pixels, &counts.tallies)
    }

    /// Fills one gap of an `image` that has these rows, which count from the top.
    pub(super) fn draw_gap(
        &self,
        frame: &mut Frame<'_>,
        drawing: &Drawing<'_>,
        pair: usize,
        source: PairCells<'_>,
        rows: Range<usize>,
        image: &Buffer,
    ) -> Result<(), Error> {
        let mut stretches = drawing.lines.strokes(drawing.pcp, pair, drawing.solid).stretches();
        stretches.try_for_each(|strokes| {
            self.draw_stretch(frame, drawing, (pair, strokes), source, rows.clone(), image)
        })
    }

    fn draw_stretch(
        &self,
        frame: &mut Frame<'_>,
        drawing: &Drawing<'_>,
        (pair, strokes): (usize, Strokes),
        source: PairCells<'_>,
        rows: Range<usize>,
        image: &Buffer,
    ) -> Result<(), Error> {
        let Drawing { lines, pcp, solid, .. } = *drawing;
        let tables = self.tables.get(
            frame.gpu(),
            strokes,
            KEPT_TABLES * strokes.gap.div_ceil(strokes.width),
            || Tables::new(frame.gpu(), strokes).map(Arc::new),
        )?;
        let bins_per_step = pcp.bins as f32 / (PHASES * strokes.height) as f32;
        let gap = Gap {
            bins: pcp.bins as i32,
            width: strokes.width as u32,
            margin: tables.margin as i32,
            pitch: tables.pitch as u32,
            bins_per_step,
            solid: solid.into(),
            left_down: lines.flipped.contains(&pair).into(),
            right_down: lines.flipped.contains(&(pair + 1)).into(),
            below: lines.below as f32,
            rows: rows.len() as u32,
            top: (strokes.height - 1 - rows.start) as u32,
            first_column: (edge(lines.size[0], pcp.axes.len() - 1, pair) + strokes.first) as u32,
            stride: lines.size[0] as u32,
            ..Gap::default()
        };
        let heights = PHASES * tables.pitch;
        let profiles = frame.scratch(4 * heights * tables.batches[0].diagonals.len());
        for Batch { diagonals, cells, table } in &tables.batches {
            let (cells, words) = match source {
                PairCells::Counts(counts) => (counts.clone(), 1 + u32::from(pcp.priority.is_some())),
                PairCells::Arranged(all) => (frame.upload(&all[cells.clone()]), 0),
            };
            let gap = Gap {
                first_diagonal: diagonals.start as i32,
                diagonals: diagonals.len() as u32,
                words,
                is_first: (diagonals.start == 0).into(),
                is_last: (diagonals.end == 2 * pcp.bins - 1).into(),
                ..gap
            };
            let steps = 8 + (tables.margin as f32 * bins_per_step) as usize;
            frame.run(
                &self.stroke,
                gap,
                &[table, &cells, &profiles],
                Work::new(heights * diagonals.len(), steps),
            )?;
            frame.run(
                &self.add,
                gap,
                &[table, &profiles, image],
                Work::new(strokes.width * rows.len(), diagonals.len()),
            )?;
        }
        frame.release(profiles);
        Ok(())
    }
}
