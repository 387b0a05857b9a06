//! Where a heatmap's points come from: passes over the table, or an index that is kept.

use std::sync::Arc;

use myria_formats::{Batch, Categories, Column};
use myria_heatmap_kde::{AxisKind, Bins, Extent, Forest, Pilot, Points};

use super::columns::{Columns, LayerNames};
use super::framing;
use super::lattice::{Distinct, Lattice};
use crate::cache::Prepared;
use crate::dataset::Id;
use crate::device::Index;
use crate::job::Job;
use crate::message::grouped;
use crate::table::{Gaps, Passes, categories_of_all_ranks};
use crate::{Dataset, HeatmapSpec, Result};

/// Rows in each tree of an index.
const TREE_ROWS: usize = 1 << 26;
const USUAL_CATEGORIES: u16 = 10;

/// Where the points of all the ranks lie.
#[derive(Clone)]
pub(super) struct Spread {
    pub(super) extent: Extent,
    pub(super) rows: u64,
    pub(super) lattices: [Option<Lattice>; 2],
    pub(super) layers: Option<LayerNames>,
}

pub(super) struct Indexed {
    spread: Spread,
    pub(super) index: Index,
    gaps: Gaps,
    bytes: usize,
}

impl Prepared for Indexed {
    fn bytes(&self) -> usize {
        self.bytes
    }
}

#[derive(PartialEq)]
struct IndexKey {
    data: Id,
    /// Of x, y, the weight and the category.
    names: [Option<String>; 4],
    kinds: [AxisKind; 2],
    max_categories: Option<u16>,
    is_guessed_map: bool,
}

pub(super) enum Source<'a> {
    Streamed(Box<Passes<'a>>),
    Indexed(Arc<Indexed>),
}

/// The points of one heatmap, and the job that draws them.
pub(super) struct Input<'a> {
    pub(super) job: &'a Job<'a>,
    pub(super) columns: Columns<'a>,
    pub(super) spread: Spread,
}

impl<'a> Input<'a> {
    /// Reads what the spec's open defaults need. The points are indexed if they are to be drawn more than once.
    pub(super) fn open(
        job: &'a Job<'a>,
        data: &'a Dataset<'_>,
        columns: Columns<'a>,
        spec: &HeatmapSpec,
        wants_index: bool,
    ) -> Result<(Self, Source<'a>)> {
        let [x, y] = columns.kinds;
        let spread = Spread { extent: Extent::new(x, y), rows: 0, lattices: [None; 2], layers: None };
        let mut passes = Passes::new(job, data.table(), columns.scan.clone());
        let mut input = Self { job, columns, spread };
        let key = input.key(data, spec);
        if let Some(indexed) = job.kept::<_, Indexed>(&key) {
            input.spread = indexed.spread.clone();
            return Ok((input, Source::Indexed(indexed)));
        }
        if job.keeps() || spec.category.is_some() || spec.view.is_none() && spec.trace.is_none() {
            input.survey(data, &mut passes, spec)?;
        }
        let source = match wants_index || job.keeps() {
            true => Source::Indexed(job.keep(key, input.index(passes)?)?),
            false => Source::Streamed(Box::new(passes)),
        };
        Ok((input, source))
    }

    fn key(&self, data: &Dataset<'_>, spec: &HeatmapSpec) -> IndexKey {
        let Columns { x, y, weight, category, kinds, is_guessed_map, .. } = self.columns;
        let names =
            [Some(x), Some(y), weight, category].map(|field| field.map(|field| field.name().to_owned()));
        IndexKey { data: data.id(), names, kinds, max_categories: spec.max_categories, is_guessed_map }
    }

    fn survey(&mut self, data: &Dataset<'_>, passes: &mut Passes<'a>, spec: &HeatmapSpec) -> Result<()> {
        let Self { job, columns, spread } = self;
        let wants_lattices = job.keeps() || framing::is_open(spec);
        let mut distinct = columns
            .kinds
            .map(|kind| Distinct::new(wants_lattices && matches!(kind, AxisKind::Linear | AxisKind::Time)));
        let mut categories = Categories::new();
        let mut rows = 0;
        let mut rows_at_origin = 0;
        let mut look = |batch: &Batch| -> Result<()> {
            let [x, y, rest @ ..] = batch.columns() else { return Ok(()) };
            rows += batch.len();
            let [across, up] = &mut distinct;
            rayon::join(|| across.add(x.values()), || up.add(y.values()));
            if let Some(text) = rest.last().and_then(Column::text) {
                categories.add(text)?;
            }
            let located = columns.is_guessed_map.then(|| away_from_origin(x, y)).flatten();
            let [x, y] = located.as_ref().map_or([x, y], <[Column; 2]>::each_ref);
            rows_at_origin += batch.len() - x.len();
            Ok(spread.extent.add(&Points::new(x.values(), y.values()))?)
        };
        let needed = columns.category.is_none().then_some(&columns.positions);
        passes.survey("surveying", needed, |batch| job.clock.render.time(|| look(batch)))?;

        job.clock.read.time(|| spread.extent.merge_across(&job.ranks))?;
        spread.rows = job.sum(rows)?;
        let [across, up] = distinct;
        spread.lattices = [across.lattice(job)?, up.lattice(job)?];
        if let rows @ 1.. = job.sum(rows_at_origin)? {
            job.note(format!("the view takes no account of {} rows at exactly 0°, 0°, which often means no position; ⟦geo⟧ does", grouped(rows)));
        }
        if let Some(category) = columns.category {
            let most = spec.max_categories.unwrap_or(USUAL_CATEGORIES);
            let stated = data.table().order(category.name())?;
            spread.layers =
                Some(LayerNames::new(&categories_of_all_ranks(job, categories)?, &stated, most.into()));
        }
        Ok(())
    }

    fn index(&self, passes: Passes<'_>) -> Result<Indexed> {
        let clock = &self.job.clock.index;
        let mut forest = Forest::new();
        let mut gaps = self.columns.gaps();
        passes.finish("indexing", TREE_ROWS, |batch| {
            gaps.add(batch.columns());
            Ok(clock.time(|| self.with_points(&batch, |points| forest.add(points)))?)
        })?;
        gaps.settle(self.job)?;
        let bytes = forest.trees().iter().map(|tree| tree.bytes()).sum();
        let index = clock.time(|| self.job.device()?.index(forest))?;
        Ok(Indexed { spread: self.spread.clone(), index, gaps, bytes })
    }

    fn with_points<T>(&self, batch: &Batch, work: impl FnOnce(&Points<'_>) -> T) -> T {
        self.columns.with_points(batch, self.spread.layers.as_ref(), work)
    }

    pub(super) fn fill_pilot(&self, source: &mut Source<'a>, pilot: &mut Pilot) -> Result<()> {
        let clock = &self.job.clock.render;
        match source {
            Source::Indexed(indexed) => clock.time(|| indexed.index.fill_pilot(pilot)),
            Source::Streamed(passes) => passes.survey("fitting", None, |batch| {
                Ok(clock.time(|| self.with_points(batch, |points| pilot.add(points)))?)
            }),
        }
    }

    /// Bins this rank's points in a last pass, and counts the gaps of all the ranks.
    pub(super) fn stream(&self, passes: Passes<'_>, bins: &mut Bins) -> Result<Gaps> {
        let device = self.job.device()?;
        let mut gaps = self.columns.gaps();
        passes.finish("binning", device.least_batch(), |batch| {
            let skipped_before = bins.tally().skipped;
            self.job.clock.render.time(|| self.with_points(&batch, |points| device.bin(bins, points)))?;
            if bins.tally().skipped > skipped_before {
                gaps.add(batch.columns());
            }
            Ok(())
        })?;
        gaps.settle(self.job)?;
        Ok(gaps)
    }
}

impl Indexed {
    pub(super) fn gaps(&self) -> &Gaps {
        &self.gaps
    }
}

/// The rows that are not at 0, 0, if any are.
fn away_from_origin(x: &Column, y: &Column) -> Option<[Column; 2]> {
    let [east, north] = [x.values(), y.values()];
    let is_away = |&row: &usize| east.get(row) != 0.0 || north.get(row) != 0.0;
    let has_origin = !(0..x.len()).all(|row| is_away(&row));
    has_origin.then(|| [x, y].map(|column| column.take((0..x.len()).filter(is_away))))
}
