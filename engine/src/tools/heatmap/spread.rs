//! Where a heatmap's points lie, which its defaults are settled from.

use std::ops::{Range, RangeInclusive};

use myria_base::simd;
use myria_formats::{Categories, Text, Values};
use myria_heatmap_kde::{AxisKind, Extent, Points};
use rayon::prelude::*;

use super::columns::{Columns, LayerNames, Piece};
use super::framing;
use super::lattice::{Distinct, Lattice, all_blocks};
use crate::data::dataset::Dataset;
use crate::data::table::categories_of_all_ranks;
use crate::runtime::job::Job;
use crate::runtime::pool::{Findings, Pooled};
use crate::spec::HeatmapSpec;
use crate::spec::error::Result;
use crate::spec::message::grouped;

const USUAL_CATEGORIES: u16 = 10;
/// The rows that a thread looks at in one go.
const RUN: usize = 1 << 11;

/// Of the points of all the ranks.
#[derive(Clone)]
pub(super) struct Spread {
    pub(super) extent: Extent,
    /// The rows that can be drawn. Once there are too many for any default to depend on it, others count too.
    pub(super) rows: u64,
    pub(super) lattices: [Option<Lattice>; 2],
    pub(super) layers: Option<LayerNames>,
}

impl Spread {
    pub(super) fn unknown([x, y]: [AxisKind; 2]) -> Self {
        Self { extent: Extent::new(x, y), rows: 0, lattices: [None; 2], layers: None }
    }
}

/// Finds a spread, a batch at a time.
#[derive(Clone)]
pub(super) struct Surveyor {
    kinds: [AxisKind; 2],
    /// Whether the rows are the cells of a grid, which count even where they have no weight.
    is_of_cells: bool,
    extent: Extent,
    distinct: [Distinct; 2],
    categories: Categories,
    rows: usize,
    /// Counted only if they are left out of the extent.
    rows_at_origin: Option<usize>,
}

/// What some rows of a piece have to tell.
struct Run {
    rows: Range<usize>,
    /// Which can be drawn, unless all can or that no longer matters.
    is_drawn: Option<Vec<bool>>,
    /// Whether x and y may have values that are not yet among the distinct ones.
    has_news: [bool; 2],
}

impl Run {
    fn drawn(&self) -> usize {
        self.is_drawn.as_ref().map_or(self.rows.len(), |flags| flags.iter().filter(|&&flag| flag).count())
    }

    fn count_codes(&self, text: &Text, counts: &mut [u64]) {
        let codes = &text.codes()[self.rows.clone()];
        match &self.is_drawn {
            None => codes.iter().for_each(|&code| counts[code as usize] += 1),
            Some(flags) => {
                let drawn = codes.iter().zip(flags).filter(|(_, is_drawn)| **is_drawn);
                drawn.for_each(|(&code, _)| counts[code as usize] += 1);
            }
        }
    }
}

impl Surveyor {
    pub(super) fn new(job: &Job<'_>, columns: &Columns<'_>, spec: &HeatmapSpec) -> Self {
        let wants_lattices = job.keeps() || framing::is_open(spec) || spec.cells;
        Self {
            kinds: columns.kinds,
            is_of_cells: columns.cells.is_some(),
            extent: Spread::unknown(columns.kinds).extent,
            distinct: columns.kinds.map(|kind| {
                Distinct::new(wants_lattices && matches!(kind, AxisKind::Linear | AxisKind::Time))
            }),
            categories: Categories::new(),
            rows: 0,
            rows_at_origin: columns.is_guessed_map.then_some(0),
        }
    }

    /// Rows that cannot be drawn have no say in any default.
    pub(super) fn add(&mut self, piece: &Piece<'_>) -> Result<()> {
        let piece = Piece { weight: piece.weight.filter(|_| !self.is_of_cells), ..*piece };
        let is_labelled = labelled_rows(&piece);
        let runs = self.runs(&piece, is_labelled.as_deref());
        self.rows += runs.iter().map(Run::drawn).sum::<usize>();
        for (axis, values) in [piece.x, piece.y].into_iter().enumerate() {
            for run in runs.iter().filter(|run| run.has_news[axis]) {
                self.distinct[axis].add(values.slice(run.rows.clone()), run.is_drawn.as_deref());
            }
        }
        if let Some(text) = piece.category {
            self.count_categories(text, &runs)?;
        }
        self.grow_extent(&piece, is_labelled)
    }

    fn runs(&self, piece: &Piece<'_>, is_labelled: Option<&[bool]>) -> Vec<Run> {
        let len = piece.x.len();
        let seeks_lattice = self.distinct.iter().any(Distinct::is_counting);
        if self.rows >= framing::MANY_ROWS && !seeks_lattice && piece.category.is_none() {
            return vec![Run { rows: 0..len, is_drawn: None, has_news: [false; 2] }];
        }
        let numbers = piece.numbers();
        let look_at = |start: usize| {
            let rows = start..len.min(start + RUN);
            let mut is_drawn = is_labelled.map(|flags| flags[rows.clone()].to_vec());
            for (values, kind) in numbers.iter().zip(self.kinds.into_iter().chain([AxisKind::Linear])) {
                keep_within(values.slice(rows.clone()), &kind.domain(), &mut is_drawn);
            }
            let has_news = [0, 1].map(|axis| self.distinct[axis].may_lack(numbers[axis].slice(rows.clone())));
            Run { rows, is_drawn, has_news }
        };
        (0..len).into_par_iter().step_by(RUN).with_min_len(8).map(look_at).collect()
    }

    fn count_categories(&mut self, text: &Text, runs: &[Run]) -> Result<()> {
        let count = |runs: &[Run]| {
            let mut counts = vec![0; text.names().len()];
            runs.iter().for_each(|run| run.count_codes(text, &mut counts));
            counts
        };
        let parts: Vec<Vec<u64>> = runs.par_chunks(16.max(text.names().len() / 32)).map(count).collect();
        for (code, name) in text.names().iter().enumerate() {
            match parts.iter().map(|counts| counts[code]).sum() {
                0 => {}
                rows => self.categories.add_rows(name, rows)?,
            }
        }
        Ok(())
    }

    fn grow_extent(&mut self, piece: &Piece<'_>, mut counts: Option<Vec<bool>>) -> Result<()> {
        let Piece { x, y, weight, .. } = *piece;
        if let Some(at_origin) = &mut self.rows_at_origin {
            for row in (0..x.len()).filter(|&row| x.get(row) == 0.0 && y.get(row) == 0.0) {
                *at_origin += 1;
                counts.get_or_insert_with(|| vec![true; x.len()])[row] = false;
            }
        }
        let points = weight.into_iter().fold(Points::new(x, y), Points::weights);
        let Some(counts) = counts else { return Ok(self.extent.add(&points)?) };
        let codes: Vec<u16> =
            counts.into_iter().map(|counts| if counts { 0 } else { Points::NO_CATEGORY }).collect();
        Ok(self.extent.add(&points.categories(&codes))?)
    }

    /// Says which rows of all the ranks have no say in the view.
    pub(super) fn tell(&self, job: &Job<'_>) -> Result<()> {
        if let rows @ 1.. = job.sum(self.rows_at_origin.unwrap_or(0))? {
            job.note(format!(
                "the view takes no account of {} rows at exactly 0°, 0°, which often means no position; ⟦geo⟧ does",
                grouped(rows)
            ));
        }
        Ok(())
    }

    /// Takes in what the other ranks found.
    pub(super) fn finish(
        mut self,
        job: &Job<'_>,
        data: &Dataset<'_>,
        columns: &Columns<'_>,
        spec: &HeatmapSpec,
    ) -> Result<Spread> {
        job.clock.read.time(|| self.extent.merge_across(&job.ranks))?;
        let mut layers = None;
        if let Some(category) = columns.category {
            let most = spec.max_categories.unwrap_or(USUAL_CATEGORIES);
            let stated = data.table().order(category.name())?;
            layers = Some(LayerNames::new(
                &categories_of_all_ranks(job, self.categories)?,
                &spec.category_order,
                &stated,
                most.into(),
            ));
        }
        let [across, up] = self.distinct;
        Ok(Spread {
            extent: self.extent,
            rows: job.sum(self.rows)?,
            lattices: [across.lattice(job)?, up.lattice(job)?],
            layers,
        })
    }
}

impl Pooled for Surveyor {
    fn write(&mut self, findings: &mut Findings) -> Result<()> {
        findings.push_value(&(self.extent.to_words(), self.rows, self.rows_at_origin.unwrap_or(0)))?;
        self.distinct.iter_mut().try_for_each(|distinct| distinct.write(findings))?;
        self.categories.write(findings)
    }

    fn take_in(&mut self, findings: &mut Findings) -> Result<()> {
        let (extent, rows, at_origin): (Vec<_>, usize, usize) = findings.pop_value()?;
        self.extent.add_words(&extent);
        self.rows += rows;
        self.rows_at_origin = self.rows_at_origin.map(|own| own + at_origin);
        self.distinct.iter_mut().try_for_each(|distinct| distinct.take_in(findings))?;
        self.categories.take_in(findings)
    }
}

/// Which rows have the category or the key that they need, unless all do.
fn labelled_rows(piece: &Piece<'_>) -> Option<Vec<bool>> {
    if let Some(text) = piece.category.or(piece.key.and_then(|key| key.text())) {
        let codes = text.codes();
        return codes
            .contains(&Text::MISSING)
            .then(|| codes.iter().map(|&code| code != Text::MISSING).collect());
    }
    let mut flags = None;
    keep_within(piece.key?.values(), &(f64::NEG_INFINITY..=f64::INFINITY), &mut flags);
    flags
}

/// Clears the flag of each value outside a domain. No flags stand for all being set.
fn keep_within(values: Values<'_>, domain: &RangeInclusive<f64>, flags: &mut Option<Vec<bool>>) {
    let (low, high) = (*domain.start(), *domain.end());
    let is_within = |value: f64| (value >= low) & (value <= high);
    simd::widest(
        #[inline(always)]
        || {
            all_blocks(
                values,
                #[inline(always)]
                |start, block| {
                    if block.iter().fold(0, |strays, &value| strays | u64::from(!is_within(value))) != 0 {
                        let flags = &mut flags.get_or_insert_with(|| vec![true; values.len()])[start..];
                        flags.iter_mut().zip(block).for_each(|(flag, value)| *flag &= is_within(*value));
                    }
                    true
                },
            )
        },
    );
}
