//! Where a heatmap's points come from: passes over the table, or an index that is kept.

use std::sync::Arc;

use myria_heatmap_kde::{AxisKind, Bins, Forest, Pilot, Points};

use super::brushed::Selected;
use super::columns::{Columns, Piece};
use super::crew::Crew;
use super::foresight::foreseen;
use super::spread::{Spread, Surveyor};
use crate::data::dataset::{Dataset, Id};
use crate::data::table::{Gaps, Passes};
use crate::runtime::cache::Prepared;
use crate::runtime::device::{Binner, Frames, Index};
use crate::runtime::job::Job;
use crate::spec::HeatmapSpec;
use crate::spec::error::Result;

/// Rows in each tree of an index.
const TREE_ROWS: usize = 1 << 26;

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
    category_order: Vec<String>,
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
    /// Whether that is only foreseen, which reading is still to prove.
    pub(super) is_predicted: bool,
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
        let spread = Spread::unknown(columns.kinds);
        let mut passes = Passes::new(job, data.table(), columns.scan.clone());
        let mut input = Self { job, columns, spread, is_predicted: false };
        if spec.line_by.is_some() || spec.is_composed() {
            if spec.view.is_none() || spec.category.is_some() {
                input.survey(data, &mut passes, spec)?;
            }
            return Ok((input, Source::Streamed(Box::new(passes))));
        }
        let key = input.key(data, spec);
        if let Some(indexed) = job.kept::<_, Indexed>(&key) {
            input.spread = indexed.spread.clone();
            return Ok((input, Source::Indexed(indexed)));
        }
        if wants_index || job.keeps() {
            passes.check_room()?;
        }
        let needs_survey =
            spec.category.is_some() || spec.cells || spec.view.is_none() && spec.trace.is_none();
        let is_one_pass = !wants_index && !job.keeps() && job.preview_parts.get().is_none();
        if needs_survey
            && is_one_pass
            && let Some(spread) = job.clock.read.time(|| foreseen(job, data, &input.columns, spec))
        {
            input.spread = spread;
            input.is_predicted = true;
        } else if needs_survey || job.keeps() {
            input.survey(data, &mut passes, spec)?;
        }
        let frames =
            Frames::many_if(job.keeps() || spec.trace.is_some() || wants_index && !spec.needs_index());
        let source = match wants_index || job.keeps() {
            true => Source::Indexed(job.keep(key, input.index(passes, frames)?)?),
            false => Source::Streamed(Box::new(passes)),
        };
        Ok((input, source))
    }

    fn key(&self, data: &Dataset<'_>, spec: &HeatmapSpec) -> IndexKey {
        let Columns { x, y, weight, category, kinds, is_guessed_map, .. } = self.columns;
        let names =
            [Some(x), Some(y), weight, category].map(|field| field.map(|field| field.name().to_owned()));
        IndexKey {
            data: data.id(),
            names,
            kinds,
            max_categories: spec.max_categories,
            category_order: spec.category_order.clone(),
            is_guessed_map,
        }
    }

    fn survey(&mut self, data: &Dataset<'_>, passes: &mut Passes<'a>, spec: &HeatmapSpec) -> Result<()> {
        let Self { job, columns, .. } = self;
        let mut surveyor = Surveyor::new(job, columns, spec);
        job.pool(&mut surveyor, |surveyor| {
            let mut look = |piece: &Piece<'_>| job.clock.render.time(|| surveyor.add(piece));
            match &columns.lent {
                Some(pieces) => each_lent(job, "surveying", pieces, look),
                None => {
                    passes.survey("surveying", columns.cells.as_ref(), |batch| look(&columns.piece(batch)))
                }
            }
        })?;
        surveyor.tell(job)?;
        self.spread = surveyor.finish(job, data, columns, spec)?;
        Ok(())
    }

    fn index(&self, passes: Passes<'_>, frames: Frames) -> Result<Indexed> {
        let clock = &self.job.clock.index;
        let mut forest = Forest::new();
        let mut gaps = self.columns.gaps();
        let filtered = passes.finish("indexing", TREE_ROWS, |batch| {
            gaps.add(batch.columns());
            Ok(clock.time(|| self.with_points(&self.columns.piece(&batch), |points| forest.add(points)))?)
        })?;
        gaps.add_filtered(filtered);
        gaps.settle(self.job)?;
        let bytes = forest.trees().iter().map(|tree| tree.bytes()).sum();
        let index = clock.time(|| Index::new(self.job, forest, frames))?;
        Ok(Indexed { spread: self.spread.clone(), index, gaps, bytes })
    }

    fn with_points<T>(&self, piece: &Piece<'_>, work: impl FnOnce(&Points<'_>) -> T) -> T {
        piece.with_points(self.spread.layers.as_ref(), work)
    }

    pub(super) fn fill_pilot(&self, source: &mut Source<'a>, pilot: &mut Pilot) -> Result<()> {
        let clock = &self.job.clock.render;
        match source {
            Source::Indexed(indexed) => clock.time(|| indexed.index.fill_pilot(pilot)),
            Source::Streamed(passes) => self.job.pool(pilot, |pilot| {
                passes.survey("fitting", None, |batch| {
                    Ok(clock
                        .time(|| self.with_points(&self.columns.piece(batch), |points| pilot.add(points)))?)
                })
            }),
        }
    }

    /// Bins this rank's points in a last pass, which a `surveyor` may watch, and counts the gaps of all the ranks.
    ///
    /// Any `selected` rows are counted in the same pass, whose columns must end with theirs.
    pub(super) fn stream(
        &self,
        passes: Passes<'_>,
        bins: &mut Bins,
        mut surveyor: Option<&mut Surveyor>,
        selected: &mut Option<Selected<'_>>,
    ) -> Result<Gaps> {
        let mut gaps = self.columns.gaps();
        let clock = &self.job.clock.render;
        self.job.pool(&mut (&mut (bins, &mut gaps), selected), |((bins, gaps), selected)| {
            let is_plain = selected.is_none() && self.columns.lent.is_none() && !self.job.insists_on_gpu();
            let crew = || Crew::new(&self.columns, self.spread.layers.as_ref(), bins, surveyor.as_deref());
            if let Some(mut crew) = is_plain.then(crew).flatten() {
                gaps.add_filtered(passes.finish("binning", 0, |batch| clock.time(|| crew.add(batch)))?);
                return clock.time(|| crew.finish(bins, gaps, surveyor));
            }
            let mut binner = Binner::new(self.job, bins)?;
            // Gives whether any row may have been skipped.
            let mut bin = |piece: &Piece<'_>| -> Result<bool> {
                if let Some(surveyor) = &mut surveyor {
                    clock.time(|| surveyor.add(piece))?;
                }
                clock.time(|| self.with_points(piece, |points| binner.add(points)))
            };
            match self.columns.lent.as_ref().filter(|_| selected.is_none()) {
                Some(pieces) => each_lent(self.job, "binning", pieces, |piece| {
                    bin(piece)?.then(|| gaps.add_values(&piece.numbers()));
                    Ok(())
                }),
                None => passes
                    .finish("binning", Binner::least_batch(self.job), |batch| {
                        bin(&self.columns.piece(&batch))?.then(|| gaps.add(batch.columns()));
                        selected
                            .iter_mut()
                            .try_for_each(|selected| selected.add(self.job, &self.columns, &batch))
                    })
                    .map(|filtered| gaps.add_filtered(filtered)),
            }?;
            clock.time(|| binner.finish())
        })?;
        gaps.settle(self.job)?;
        Ok(gaps)
    }
}

/// A pass over rows that are in memory.
fn each_lent(
    job: &Job<'_>,
    stage: &str,
    pieces: &[Piece<'_>],
    mut take: impl FnMut(&Piece<'_>) -> Result<()>,
) -> Result<()> {
    let progress = job.stage(stage);
    pieces
        .iter()
        .zip(1..)
        .try_for_each(|(piece, done)| take(piece).and_then(|()| progress.step(done, pieces.len())))
}

impl Indexed {
    pub(super) fn gaps(&self) -> &Gaps {
        &self.gaps
    }
}
