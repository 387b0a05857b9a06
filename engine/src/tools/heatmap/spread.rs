//! Where a heatmap's points lie, which its defaults are settled from.

use std::ops::RangeInclusive;

use myria_formats::{Categories, Table, Text, Values};
use myria_heatmap_kde::{AxisKind, Extent, Points};

use super::columns::{Columns, LayerNames, Piece};
use super::framing;
use super::lattice::{Distinct, Lattice};
use crate::data::dataset::Dataset;
use crate::data::table::categories_of_all_ranks;
use crate::runtime::job::Job;
use crate::runtime::pool::{Findings, Pooled};
use crate::spec::error::Result;
use crate::spec::message::grouped;
use crate::spec::{Bandwidth, HeatmapSpec};

const USUAL_CATEGORIES: u16 = 10;
/// With fewer rows, a pass of its own to find the extent costs next to nothing.
const FEWEST_ROWS_TO_FORESEE: u64 = 1 << 18;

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

    /// What the files say of themselves, if that is likely to settle the spec as reading them would.
    pub(super) fn stated(table: &Table, columns: &Columns<'_>, spec: &HeatmapSpec) -> Option<Self> {
        let needs_values = spec.category.is_some() || matches!(spec.bandwidth, Some(Bandwidth::Rule(_)));
        let rows = table
            .rows()
            .filter(|&rows| rows >= FEWEST_ROWS_TO_FORESEE && !needs_values && !columns.has_radians())?;
        let mut spread = Self { rows, ..Self::unknown(columns.kinds) };
        let x = table.stated_range(columns.x.name())?;
        let y = table.stated_range(columns.y.name())?;
        spread.extent.add(&Points::new(&x, &y)).ok()?;
        spread.extent.view().is_ok().then_some(spread)
    }
}

/// Finds a spread, a batch at a time.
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

impl Surveyor {
    pub(super) fn new(job: &Job<'_>, columns: &Columns<'_>, spec: &HeatmapSpec) -> Self {
        let wants_lattices = job.keeps() || framing::is_open(spec);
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
        let is_drawn = self.drawn_rows(&piece, is_labelled.clone());
        let is_drawn = is_drawn.as_deref();
        self.rows += is_drawn.map_or(piece.x.len(), |flags| flags.iter().filter(|&&flag| flag).count());
        let [across, up] = &mut self.distinct;
        if across.is_counting() || up.is_counting() {
            rayon::join(|| across.add(piece.x, is_drawn), || up.add(piece.y, is_drawn));
        }
        if let Some(text) = piece.category {
            self.count_categories(text, is_drawn)?;
        }
        self.grow_extent(&piece, is_labelled)
    }

    /// Which of the labelled rows can be drawn, unless all can or that no longer matters.
    fn drawn_rows(&self, piece: &Piece<'_>, mut flags: Option<Vec<bool>>) -> Option<Vec<bool>> {
        let seeks_lattice = self.distinct.iter().any(Distinct::is_counting);
        if self.rows < framing::MANY_ROWS || seeks_lattice || piece.category.is_some() {
            let kinds = self.kinds.into_iter().chain([AxisKind::Linear]);
            for (values, kind) in piece.numbers().into_iter().zip(kinds) {
                keep_within(values, &kind.domain(), &mut flags);
            }
        }
        flags
    }

    fn count_categories(&mut self, text: &Text, is_drawn: Option<&[bool]>) -> Result<()> {
        let Some(is_drawn) = is_drawn else { return Ok(self.categories.add(text)?) };
        let mut counts = vec![0; text.names().len()];
        for (&code, _) in text.codes().iter().zip(is_drawn).filter(|(_, is_drawn)| **is_drawn) {
            counts[code as usize] += 1;
        }
        for (name, rows) in text.names().iter().zip(counts).filter(|(_, rows)| *rows > 0) {
            self.categories.add_rows(name, rows)?;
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

    /// Takes in what the other ranks found.
    pub(super) fn finish(
        mut self,
        job: &Job<'_>,
        data: &Dataset<'_>,
        columns: &Columns<'_>,
        spec: &HeatmapSpec,
    ) -> Result<Spread> {
        job.clock.read.time(|| self.extent.merge_across(&job.ranks))?;
        if let rows @ 1.. = job.sum(self.rows_at_origin.unwrap_or(0))? {
            job.note(format!("the view takes no account of {} rows at exactly 0°, 0°, which often means no position; ⟦geo⟧ does", grouped(rows)));
        }
        let mut layers = None;
        if let Some(category) = columns.category {
            let most = spec.max_categories.unwrap_or(USUAL_CATEGORIES);
            let stated = data.table().order(category.name())?;
            layers =
                Some(LayerNames::new(&categories_of_all_ranks(job, self.categories)?, &stated, most.into()));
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
    const RUN: usize = 1024;
    let is_within = |value: f64| (value >= *domain.start()) & (value <= *domain.end());
    let mut run = [0.0; RUN];
    for start in (0..values.len()).step_by(RUN) {
        let run = &mut run[..RUN.min(values.len() - start)];
        values.widen(start, run);
        if !run.iter().fold(true, |all, &value| all & is_within(value)) {
            let flags = &mut flags.get_or_insert_with(|| vec![true; values.len()])[start..];
            flags.iter_mut().zip(run).for_each(|(flag, value)| *flag &= is_within(*value));
        }
    }
}
