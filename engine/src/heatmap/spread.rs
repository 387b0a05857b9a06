//! Where a heatmap's points lie, which its defaults are settled from.

use myria_formats::{Categories, Table, Values};
use myria_heatmap_kde::{AxisKind, Extent, Points};

use super::columns::{Columns, LayerNames, Piece};
use super::framing;
use super::lattice::{Distinct, Lattice};
use crate::job::Job;
use crate::message::grouped;
use crate::pool::{Findings, Pooled};
use crate::spec::Bandwidth;
use crate::table::categories_of_all_ranks;
use crate::{Dataset, HeatmapSpec, Result};

const USUAL_CATEGORIES: u16 = 10;
/// With fewer rows, a pass of its own to find the extent costs next to nothing.
const FEWEST_ROWS_TO_FORESEE: u64 = 1 << 18;

/// Of the points of all the ranks.
#[derive(Clone)]
pub(super) struct Spread {
    pub(super) extent: Extent,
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
        let rows = table.rows().filter(|&rows| rows >= FEWEST_ROWS_TO_FORESEE && !needs_values)?;
        let mut spread = Self { rows, ..Self::unknown(columns.kinds) };
        let x = table.stated_range(columns.x.name())?;
        let y = table.stated_range(columns.y.name())?;
        spread.extent.add(&Points::new(&x, &y)).ok()?;
        spread.extent.view().is_ok().then_some(spread)
    }
}

/// Finds a spread, a batch at a time.
pub(super) struct Surveyor {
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
            extent: Spread::unknown(columns.kinds).extent,
            distinct: columns.kinds.map(|kind| {
                Distinct::new(wants_lattices && matches!(kind, AxisKind::Linear | AxisKind::Time))
            }),
            categories: Categories::new(),
            rows: 0,
            rows_at_origin: columns.is_guessed_map.then_some(0),
        }
    }

    pub(super) fn add(&mut self, piece: &Piece<'_>) -> Result<()> {
        let Piece { x, y, .. } = *piece;
        self.rows += x.len();
        let [across, up] = &mut self.distinct;
        if across.is_counting() || up.is_counting() {
            rayon::join(|| across.add(x), || up.add(y));
        }
        if let Some(text) = piece.category {
            self.categories.add(text)?;
        }
        if let Some(at_origin) = &mut self.rows_at_origin
            && let Some([east, north]) = away_from_origin(x, y)
        {
            *at_origin += x.len() - east.len();
            return Ok(self.extent.add(&Points::new(&east, &north))?);
        }
        Ok(self.extent.add(&Points::new(x, y))?)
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

/// The rows that are not at 0, 0, if any are.
fn away_from_origin(east: Values<'_>, north: Values<'_>) -> Option<[Vec<f64>; 2]> {
    let is_away = |&row: &usize| east.get(row) != 0.0 || north.get(row) != 0.0;
    let has_origin = !(0..east.len()).all(|row| is_away(&row));
    has_origin.then(|| {
        [east, north].map(|column| (0..east.len()).filter(is_away).map(|row| column.get(row)).collect())
    })
}
