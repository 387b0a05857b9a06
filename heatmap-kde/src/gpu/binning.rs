//! The scatter and the gather: from resident points to integer cells.

use std::ops::Range;

use myria_gpu::Gpu;
use myria_gpu::compute::{ATOMIC_STEPS, Buffer, EDGES, Edges, Frame, Shader, Work, fitting};

use super::layout::{Layout, TALLY_CELLS};
use super::upload::{Chunk, GROUP, Part, SUBTREE, key_words};
use crate::Error;
use crate::column::{Span, Type};
use crate::plan::BinningPlan;
use crate::ruler::Ruler;

/// The threads that walk one subtree together, as in gather.wgsl.
const TEAM: usize = 8;
/// The least and the most points that share a tile. More save atomics, but a device needs many workgroups.
const RUN: [usize; 2] = [1 << 14, 1 << 17];
/// The steps of finding a point's cell and adding to it.
const POINT_STEPS: usize = 24 + 3 * ATOMIC_STEPS;

myria_gpu::params!(Binning {
    across: Edges,
    up: Edges,
    x_kind: u32,
    y_kind: u32,
    weight_kind: u32,
    has_codes: u32,
    lowest: i32,
    x_edges: u32,
    y_edges: u32,
    columns: i32,
    rows: i32,
    margin_x: i32,
    margin_y: i32,
    band_low: i32,
    band_high: i32,
    layers: u32,
    mode: u32,
    invert: u32,
    count_skipped: u32,
    first_root: u32,
});
myria_gpu::params!(Settle { words: u32 });

/// The modes of cells.wgsl.
#[derive(Clone, Copy)]
enum Mode {
    Count,
    Sum,
    ExtremeHigh,
    ExtremeLow,
}

#[derive(Debug)]
pub(super) struct Shaders {
    scatter: Shader<Binning>,
    gather: Shader<Binning>,
    settle: Shader<Settle>,
}

impl Shaders {
    pub(super) fn new(gpu: &Gpu) -> Result<Self, Error> {
        let cells = include_str!("cells.wgsl");
        Ok(Self {
            scatter: Shader::tiled(gpu, "scatter", &[EDGES, cells, include_str!("scatter.wgsl")], 5, 0)?,
            gather: Shader::tiled(gpu, "gather", &[EDGES, cells, include_str!("gather.wgsl")], 7, 0)?,
            settle: Shader::new(gpu, "settle", &[include_str!("settle.wgsl")], 0, 1)?,
        })
    }
}

/// Some rows of cells on the device.
pub(super) struct DeviceRows<'a> {
    pub(super) shaders: &'a Shaders,
    pub(super) plan: &'a BinningPlan,
    pub(super) layout: Layout,
    /// They count from the top of the margin.
    pub(super) rows: Range<usize>,
}

/// One pair of rulers, for columns of two types.
struct RulerTables {
    /// The table `edges` of cells.wgsl, and the edges that it has of each axis.
    edges: Buffer,
    lens: [usize; 2],
    guesses: [Edges; 2],
    /// The keys that fall in the band.
    spans: [Span; 2],
}

impl DeviceRows<'_> {
    fn cells(&self) -> usize {
        TALLY_CELLS + self.rows.len() * self.plan.stride()
    }

    pub(super) fn words(&self) -> usize {
        self.cells() * self.layout.words()
    }

    /// New cells with the points of all the `parts`.
    pub(super) fn filled(&self, frame: &mut Frame<'_>, parts: &[Part]) -> Result<Buffer, Error> {
        let cells = frame.zeroed(4 * self.words());
        self.add(frame, parts, &cells)?;
        Ok(cells)
    }

    /// Adds points to `cells`. Those that are scattered are tallied too, for the whole view.
    pub(super) fn add(&self, frame: &mut Frame<'_>, parts: &[Part], cells: &Buffer) -> Result<(), Error> {
        for alike in parts.chunk_by(|a, b| a.types == b.types) {
            let wraps = self.plan.wraps.iter().map(|rulers| self.ruler_tables(frame, rulers, alike[0].types));
            let wraps: Vec<RulerTables> = wraps.collect::<Result<_, _>>()?;
            match self.layout {
                Layout::Count => self.pass(frame, alike, &wraps, Mode::Count, cells)?,
                Layout::Sum(_) => self.pass(frame, alike, &wraps, Mode::Sum, cells)?,
                // With atomics of 32 bits, the high words must be settled before the low ones.
                Layout::Extreme { .. } => {
                    self.pass(frame, alike, &wraps, Mode::ExtremeHigh, cells)?;
                    let params = Settle { words: self.layout.words() as u32 };
                    frame.run(&self.shaders.settle, params, &[cells], Work::new(self.cells(), 4))?;
                    self.pass(frame, alike, &wraps, Mode::ExtremeLow, cells)?;
                }
            }
        }
        Ok(())
    }

    /// The bins of the band, across and up.
    fn window(&self) -> [Range<i32>; 2] {
        let [columns, rows] = self.plan.padded;
        [0..columns as i32, (rows - self.rows.end) as i32..(rows - self.rows.start) as i32]
    }

    fn ruler_tables(
        &self,
        frame: &mut Frame<'_>,
        rulers: &[Ruler; 2],
        types: [Type; 2],
    ) -> Result<RulerTables, Error> {
        let tables = [0, 1].map(|axis| edge_table(self.plan, &rulers[axis], types[axis], axis));
        fitting(frame.gpu(), "the edges of the bins", 8, tables[0].len() + tables[1].len())?;
        Ok(RulerTables {
            edges: frame.upload(&Vec::from_iter(tables.iter().flatten().copied().map(key_words))),
            guesses: [0, 1].map(|axis| guess(types[axis], &tables[axis][2..])),
            lens: tables.map(|table| table.len() - 2),
            spans: [0, 1].map(|axis| rulers[axis].span(types[axis], self.window()[axis].clone())),
        })
    }

    fn pass(
        &self,
        frame: &mut Frame<'_>,
        parts: &[Part],
        wraps: &[RulerTables],
        mode: Mode,
        cells: &Buffer,
    ) -> Result<(), Error> {
        for part in parts {
            for (number, wrap) in wraps.iter().enumerate() {
                let params = Binning {
                    mode: mode as u32,
                    count_skipped: (number == 0).into(),
                    ..self.params(part, wrap)
                };
                part.chunks.iter().try_for_each(|chunk| self.run(frame, chunk, wrap, params, cells))?;
            }
        }
        Ok(())
    }

    fn params(&self, part: &Part, wrap: &RulerTables) -> Binning {
        let kind = |number: Type| number as u32 + 1;
        let [_, band] = self.window();
        Binning {
            across: wrap.guesses[0],
            up: wrap.guesses[1],
            x_kind: kind(part.types[0]),
            y_kind: kind(part.types[1]),
            weight_kind: part.weights.map_or(0, kind),
            has_codes: part.layers.is_some().into(),
            lowest: self.layout.lowest(),
            x_edges: wrap.lens[0] as u32,
            y_edges: wrap.lens[1] as u32,
            columns: self.plan.padded[0] as i32,
            rows: self.plan.padded[1] as i32,
            margin_x: self.plan.visible(0).start,
            margin_y: self.plan.visible(1).start,
            band_low: band.start,
            band_high: band.end,
            layers: self.plan.layers() as u32,
            invert: self.layout.inversion(),
            ..Binning::default()
        }
    }

    fn run(
        &self,
        frame: &mut Frame<'_>,
        chunk: &Chunk,
        wrap: &RulerTables,
        params: Binning,
        cells: &Buffer,
    ) -> Result<(), Error> {
        let groups = chunk.subtrees.iter().flat_map(|subtrees| &subtrees.groups);
        let is_seen = |bounds: &[Span; 2]| (0..2).all(|axis| wrap.spans[axis].meets(bounds[axis]));
        let draws: Vec<u32> =
            (0..).zip(groups).filter(|(_, bounds)| is_seen(bounds)).map(|(group, _)| group).collect();
        if chunk.subtrees.is_some() && draws.is_empty() {
            return Ok(());
        }
        // Any buffer stands in for a column that is not there.
        let [x, y, weights, codes] = chunk
            .columns
            .each_ref()
            .map(|column| column.as_ref().map_or(wrap.edges.clone(), |block| frame.bind(block)));
        let is_extreme = matches!(self.layout, Layout::Extreme { .. });
        let tiled =
            |work: Work, run: usize| work.tiled(run, self.layout.words()).keeping_greatest(is_extreme);
        let Some(subtrees) = &chunk.subtrees else {
            let work = tiled(Work::new(chunk.rows, POINT_STEPS), (chunk.rows / 256).clamp(RUN[0], RUN[1]));
            return Ok(frame.run(
                &self.shaders.scatter,
                params,
                &[&x, &y, &weights, &codes, &wrap.edges, cells],
                work,
            )?);
        };
        let work = tiled(Work::new(draws.len() * GROUP * TEAM, SUBTREE / TEAM * POINT_STEPS), GROUP * TEAM);
        let buffers = [
            &x,
            &y,
            &weights,
            &codes,
            &wrap.edges,
            &frame.bind(&subtrees.nodes),
            &frame.upload(&draws),
            cells,
        ];
        let params = Binning { first_root: subtrees.first_root as u32, ..params };
        Ok(frame.run(&self.shaders.gather, params, &buffers, work)?)
    }
}

/// The table `edges` of cells.wgsl, for one axis.
fn edge_table(plan: &BinningPlan, ruler: &Ruler, number: Type, axis: usize) -> Vec<i64> {
    let domain = number.within(&[plan.view.x(), plan.view.y()][axis].kind().domain());
    let edges =
        (0..=plan.padded[axis] as i32).map_while(|bin| number.first(|key| ruler.bin(number, key) >= bin));
    [domain.first, domain.last].into_iter().chain(edges).collect()
}

fn guess(number: Type, edges: &[i64]) -> Edges {
    let unsigned = Vec::from_iter(edges.iter().map(|key| (key ^ i64::MIN) as u64));
    Edges::new(&unsigned, (number != Type::I64).then_some(|key: u64| number.real(key as i64 ^ i64::MIN)))
}
