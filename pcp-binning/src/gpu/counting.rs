//! Counting on the device: for each chunk and layer, the brushes, then each axis and its pair.

use std::ops::Range;

use myria_columns::Encoding;
use myria_gpu::Gpu;
use myria_gpu::compute::{self, ATOMIC_STEPS, Buffer, EDGES, Edges, Frame, Shader, Work, fitting};
use myria_grid::Axis;

use super::counts::{Cells, Layer};
use super::{Recent, Resident, keys};
use crate::brush::by_column;
use crate::ruler::Ruler;
use crate::{Brush, Error, Pcp};

/// The rows that share a tile, at least and at most.
const RUN: [usize; 2] = [1 << 14, 1 << 17];
/// The axes whose edges are kept.
const KEPT_EDGES: usize = 256;

/// The bits of a row's flags: it passes the brushes, and it is in the layer being counted.
const SELECTED: u32 = 1;
const IN_LAYER: u32 = 2;

myria_gpu::params!(Decode {
    guess: Edges,
    encoding: u32,
    stored: u32,
    extruded: u32,
    terms: u32,
    limits: u32,
    mode: u32,
    is_lent: u32,
    first_row: u32
});
myria_gpu::params!(Select { flags: u32 });
myria_gpu::params!(Scatter { bins: u32, first: u32, band: u32 });
myria_gpu::params!(Tallying { first: u32 });

#[derive(Debug)]
pub(super) struct Counter {
    select: Shader<Select>,
    brush: Shader<Decode>,
    bin: Shader<Decode>,
    scatter: Shader<Scatter>,
    tally: Shader<Tallying>,
    edges: Recent<(Encoding, Axis, usize), (Buffer, usize, Edges)>,
}

impl Counter {
    pub(super) fn new(gpu: &Gpu) -> Result<Self, Error> {
        let column = include_str!("column.wgsl");
        Ok(Self {
            select: Shader::new(gpu, "select", &[include_str!("select.wgsl")], 0, 1)?,
            brush: Shader::new(gpu, "brush", &[EDGES, column, include_str!("brush.wgsl")], 3, 1)?,
            bin: Shader::new(gpu, "bin", &[EDGES, column, include_str!("bin.wgsl")], 3, 2)?,
            scatter: Shader::tiled(gpu, "scatter", &[include_str!("scatter.wgsl")], 2, 0)?,
            tally: Shader::tiled(gpu, "tally", &[include_str!("tally.wgsl")], 0, 1)?,
            edges: Recent::new(),
        })
    }
}

/// Keys to compare a column with.
struct Limits {
    column: usize,
    keys: Buffer,
    len: usize,
    /// Of those between the first and the last, if they are edges.
    guess: Edges,
}

/// All that a plot's rows are compared with.
pub(super) struct Counting<'a> {
    rows: &'a Resident,
    axes: Vec<Limits>,
    priority: Option<Limits>,
    /// By layer, then by column.
    brushes: Vec<Vec<Limits>>,
}

/// One chunk of rows, with a word for each of `flags` and `bins` in the shaders.
struct Chunk<'a> {
    rows: Range<usize>,
    flags: &'a Buffer,
    bins: &'a Buffer,
}

impl Resident {
    fn edges(&self, column: usize, ruler: &Ruler) -> Result<Limits, Error> {
        let gpu = &self.renderer.gpu;
        let encoding = self.columns[column].encoding;
        let make = || {
            let keys = keys::edges(encoding, ruler);
            fitting(gpu, "the edges of the bins", 8, keys.len())?;
            Ok((compute::upload(gpu, &keys), keys.len(), keys::guess(encoding, &keys)))
        };
        let (keys, len, guess) =
            self.renderer.counter.edges.get(gpu, (encoding, ruler.axis, ruler.bins), KEPT_EDGES, make)?;
        Ok(Limits { column, keys, len, guess })
    }

    fn limits(&self, frame: &mut Frame<'_>, brushes: &[Brush]) -> Result<Vec<Limits>, Error> {
        let on_column = |brushes: Vec<Brush>| {
            let column = brushes[0].column;
            let keys: Vec<u64> =
                brushes.iter().flat_map(|brush| keys::limits(self.columns[column].encoding, brush)).collect();
            fitting(frame.gpu(), "the brushes", 8, keys.len())?;
            Ok(Limits { column, keys: frame.upload(&keys), len: keys.len(), guess: Edges::default() })
        };
        by_column(brushes).into_iter().map(on_column).collect()
    }
}

impl<'a> Counting<'a> {
    pub(super) fn new(frame: &mut Frame<'_>, rows: &'a Resident, pcp: &Pcp) -> Result<Self, Error> {
        pcp.check(rows.columns.len())?;
        if !pcp.lassos.is_empty() {
            return Err(myria_gpu::Error::Unsuited("lassos are not tested").into());
        }
        let axes = pcp.axes.iter().zip(pcp.rulers()).map(|(axis, ruler)| rows.edges(axis.0, &ruler));
        let priority = pcp.priority_ruler()?.map(|(column, ruler)| rows.edges(column, &ruler));
        let brushes =
            std::iter::once(&pcp.brushes).chain(&pcp.groups).map(|brushes| rows.limits(frame, brushes));
        Ok(Self {
            rows,
            axes: axes.collect::<Result<_, _>>()?,
            priority: priority.transpose()?,
            brushes: brushes.collect::<Result<_, _>>()?,
        })
    }

    /// Adds some rows, from the start of a chunk, to `cells`.
    pub(super) fn add(&self, frame: &mut Frame<'_>, rows: Range<usize>, cells: &Cells) -> Result<(), Error> {
        let counter = &self.rows.renderer.counter;
        let step = self.rows.step;
        let [flags, bins] = [0; 2].map(|_| frame.scratch(4 * step.min(rows.len())));
        for first in rows.clone().step_by(step) {
            let chunk = Chunk { rows: first..rows.end.min(first + step), flags: &flags, bins: &bins };
            frame.run(
                &counter.select,
                Select { flags: SELECTED | IN_LAYER },
                &[&flags],
                Work::new(chunk.rows.len(), 1),
            )?;
            self.narrow(frame, &chunk, 0, SELECTED | IN_LAYER)?;
            for (place, layer) in cells.layers.iter().enumerate() {
                self.count_layer(frame, &chunk, cells, layer)?;
                let work = Work::new(chunk.rows.len(), 2).tiled(RUN[0], 1);
                frame.run(
                    &counter.tally,
                    Tallying { first: 3 * place as u32 },
                    &[&flags, &cells.tally],
                    work,
                )?;
            }
        }
        Ok(())
    }

    /// Clears these `flags` of the rows that fail a layer's brushes.
    fn narrow(
        &self,
        frame: &mut Frame<'_>,
        chunk: &Chunk<'_>,
        layer: usize,
        flags: u32,
    ) -> Result<(), Error> {
        let brush = &self.rows.renderer.counter.brush;
        self.brushes[layer]
            .iter()
            .try_for_each(|limits| self.decode(frame, brush, limits, flags, chunk, &[chunk.flags]))
    }

    fn count_layer(
        &self,
        frame: &mut Frame<'_>,
        chunk: &Chunk<'_>,
        cells: &Cells,
        layer: &Layer,
    ) -> Result<(), Error> {
        let counter = &self.rows.renderer.counter;
        let outputs = [chunk.flags, chunk.bins];
        if layer.number > 0 {
            self.narrow(frame, chunk, layer.number, IN_LAYER)?;
        }
        self.priority
            .iter()
            .try_for_each(|limits| self.decode(frame, &counter.bin, limits, 1, chunk, &outputs))?;
        let run = (chunk.rows.len() / 256).clamp(RUN[0], RUN[1]);
        let work = Work::new(chunk.rows.len(), 2 + cells.words * ATOMIC_STEPS)
            .tiled(run, cells.words)
            .keeping_greatest(true);
        for (axis, limits) in self.axes.iter().enumerate() {
            self.decode(frame, &counter.bin, limits, 0, chunk, &outputs)?;
            for band in axis.checked_sub(1).into_iter().flat_map(|pair| &layer.pairs[pair]) {
                let params = Scatter {
                    bins: cells.bins as u32,
                    first: band.left.start as u32,
                    band: band.left.len() as u32,
                };
                frame.run(&counter.scatter, params, &[chunk.bins, chunk.flags, &band.cells], work)?;
            }
        }
        Ok(())
    }

    fn decode(
        &self,
        frame: &mut Frame<'_>,
        shader: &Shader<Decode>,
        limits: &Limits,
        mode: u32,
        chunk: &Chunk<'_>,
        outputs: &[&Buffer],
    ) -> Result<(), Error> {
        let column = &self.rows.columns[limits.column];
        let is_whole = column.repeat.is_some() || column.is_lent;
        let (block, stored) = &column.chunks[if is_whole { 0 } else { chunk.rows.start / self.rows.step }];
        let terms = column.repeat.as_ref().map(|repeat| super::upload::terms(repeat, &chunk.rows));
        let encoding = match column.encoding {
            Encoding::F32 => 0,
            Encoding::F64 => 1,
            Encoding::I64 => 2,
            Encoding::Steps { delta: true, .. } => 4,
            _ => 3,
        };
        let params = Decode {
            guess: limits.guess,
            encoding,
            stored: *stored as u32,
            extruded: terms.is_some().into(),
            terms: terms.as_ref().map_or(0, |terms| terms.len() as u32 / 5),
            limits: limits.len as u32,
            mode,
            is_lent: column.is_lent.into(),
            first_row: chunk.rows.start as u32,
        };
        let terms = terms.map_or(limits.keys.clone(), |terms| frame.upload(&terms));
        let inputs = [&frame.bind(block), &terms, &limits.keys];
        // Edges are searched by halves, and brushes one by one.
        let steps = if outputs.len() == 2 { 32 } else { 16 + limits.len };
        Ok(frame.run(shader, params, &[&inputs, outputs].concat(), Work::new(chunk.rows.len(), steps))?)
    }
}
