//! From a table to a rank's rows of particles.

use std::sync::Arc;

use myria_composite::Partition;
use myria_formats::{Bounds, Column, Table};
use myria_grid::AxisKind;
use myria_splat::Summary;
use rayon::prelude::*;

use super::anchor::Anchored;
use super::columns::{Carried, Columns, Radii};
use super::radii;
use super::rows::Rows;
use super::value::ValueUnit;
use super::window::{LeftOut, Window};
use crate::data::particles::units::{agree_on_vector, convert};
use crate::data::particles::{Space, rows_of_given_types};
use crate::data::table::{Gaps, Origins, read_with_origins, reals, scan_numbers};
use crate::runtime::job::Job;
use crate::spec::error::Result;
use crate::spec::{Method, SplatSpec};

#[derive(Clone)]
pub(super) struct Loaded {
    pub(super) rows: Rows,
    pub(super) space: Space,
    /// The rows of all the ranks that were left out for their type.
    pub(super) filtered: u64,
    pub(super) left_out: LeftOut,
    pub(super) gaps: Gaps,
}

/// The columns of a rank's rows, as they were read.
#[derive(Clone)]
pub(super) struct Scanned {
    pub(super) columns: Vec<Column>,
    /// The facet of each row, if that was asked for.
    pub(super) facets: Option<Column>,
    pub(super) origins: Origins,
    /// The rows that were left out for their type.
    of_other_types: usize,
    left_out: LeftOut,
}

/// Which particles of a snapshot are wanted, and what of them.
pub(super) struct Order<'a> {
    pub(super) snapshot: &'a Anchored<'a>,
    pub(super) spec: &'a SplatSpec,
    pub(super) columns: &'a Columns,
    /// What can be seen about the snapshot's anchor, if that is not everything.
    pub(super) bounds: Option<Bounds>,
    pub(super) chosen: Option<Arc<[i64]>>,
    /// Columns that are not drawn.
    pub(super) extra: &'a [&'a str],
    pub(super) is_film: bool,
}

impl Scanned {
    /// Just these rows, which are in ascending order.
    pub(super) fn part(&self, rows: &[usize]) -> Self {
        let mut origins = self.origins.clone();
        origins.keep(rows);
        let columns = self.columns.iter().map(|column| column.take(rows.iter().copied())).collect();
        Self { columns, facets: None, origins, ..*self }
    }
}

impl Order<'_> {
    /// This rank's particles with their radii, in the picture's coordinates.
    pub(super) fn load(&self, job: &Job<'_>) -> Result<Loaded> {
        self.load_from(job, |window| self.scan(job, window, None))
    }

    /// The same from the columns that `scan` gives for a window, which may hold more.
    pub(super) fn load_from(
        &self,
        job: &Job<'_>,
        mut scan: impl FnMut(Option<Window>) -> Result<Scanned>,
    ) -> Result<Loaded> {
        let Self { snapshot, spec, columns, .. } = *self;
        let anchored_bounds = snapshot.origin().zip(self.bounds);
        let mut window =
            anchored_bounds.and_then(|(at, bounds)| Window::new(snapshot.data.table(), columns, at, bounds));
        loop {
            let mut loaded = self.arrange(job, scan(window)?, window)?;
            let rows = &mut loaded.rows;
            let by_neighbours = radii::are_by_neighbours(columns, rows);
            job.clock
                .index
                .time(|| radii::settle(job, (snapshot, window), spec, columns, rows, self.is_film))?;
            let checked = window.map(|window| window.check(job, rows, loaded.left_out, by_neighbours));
            let Some(Err(wider)) = checked.transpose()? else { return Ok(loaded) };
            window = wider;
        }
    }

    /// The columns of the rows that have one of the spec's types, and what they have for any `facet`.
    pub(super) fn scan(&self, job: &Job<'_>, window: Option<Window>, facet: Option<&str>) -> Result<Scanned> {
        let Self { spec, columns, .. } = *self;
        let table = self.snapshot.data.table();
        let mut names = columns.names();
        names.extend(self.extra);
        names.extend((!spec.types.is_empty()).then_some("type"));
        let mut scan = scan_numbers(table, &names);
        if let Some(predicate) = columns.selection() {
            scan = predicate.added_to(table, scan);
        }
        scan = facet.into_iter().fold(scan, |scan, facet| scan.column(facet));
        let (mut read, mut origins, left_out) = match window {
            Some(window) => window.read(job, table, scan, columns, (&spec.types, names.len() - 1))?,
            None => {
                let blocks = table.blocks().into_iter().map(|(bounds, rows)| (bounds.centre(), rows as f64));
                let region = Partition::by_count(blocks, job.ranks.count())?.region(job.ranks.rank());
                let (read, origins) = read_with_origins(job, table, scan.region(region))?;
                (read, origins, LeftOut::default())
            }
        };
        let all = read[0].len();
        let mut facets = read.pop_if(|_| facet.is_some());
        if let Some(predicate) = columns.selection() {
            let inputs = read.split_off(names.len());
            let place = columns.names().len() + if columns.kept.is_some() { self.extra.len() } else { 0 };
            read.insert(place, predicate.mask(&Vec::from_iter(&inputs), all)?.flags());
        }
        // A window has chosen the types already.
        if let Some(types) = read.pop_if(|_| !spec.types.is_empty()).filter(|_| window.is_none()) {
            let kept = rows_of_given_types(job, &types, &spec.types)?;
            origins.keep(&kept);
            read.iter_mut().chain(&mut facets).for_each(|column| *column = column.take(kept.iter().copied()));
        }
        let of_other_types = all - read[0].len();
        Ok(Scanned { columns: read, facets, origins, of_other_types, left_out })
    }

    /// The particles, whose radii are still to be [settled](radii::settle).
    fn arrange(&self, job: &Job<'_>, scanned: Scanned, window: Option<Window>) -> Result<Loaded> {
        let Self { snapshot, spec, columns, .. } = *self;
        let table = snapshot.data.table();
        let Scanned { columns: mut read, origins, of_other_types, left_out, .. } = scanned;
        let undrawn = self.extra.len() + usize::from(columns.kept.is_some());
        let extra = read.split_off(read.len() - undrawn).into_iter().map(signed).collect();
        job.clock.index.time(|| {
            agree_on_vectors(job, table, columns, &mut read);
            let gaps = gaps(job, columns, &read, origins.filtered)?;
            let bulk = snapshot.anchor.and_then(|anchor| anchor.velocity).unwrap_or_default();
            let (mut rows, radii) = into_rows(columns, read, bulk, self.chosen.clone(), extra);
            convert_carried(table, spec, columns, &mut rows)?;
            let masses = summary(job, rows.masses.as_ref())?;
            if table.is_mass_a_guess() && spec.mass.is_none() && masses.least < 0.0 {
                job.note("the seventh number of these records is not a mass, as some are negative; each particle counts 1, and ⟦mass⟧ changes this");
                rows.masses = None;
            }
            if columns.are_radii_chosen && gaps.any() {
                rows.radii = radii.first().cloned();
            }
            if gaps.any() && spec.method != Method::Sheet {
                rows.leave_out_unsound(&job.ranks)?;
            }
            radii::choose_column(job, table, columns, radii, &mut rows)?;
            let space = match snapshot.origin() {
                Some(anchor) => {
                    rows.place_about(&anchor);
                    let repeats = anchor.axes.is_none() && window.is_none_or(|window| window.reaches_round());
                    Space::about_origin(job, anchor.period.filter(|_| repeats), rows.xyz())?
                }
                None => Space::settle(job, table, spec.periodic_box, rows.xyz())?,
            };
            rows.period = space.period();
            // Rows with extra columns are dealt by their ids.
            if is_dealt_by_cells(job, spec) && self.extra.is_empty() {
                rows.numbers = Some(Column::Integer(origins.numbers(&job.ranks)?));
            }
            Ok(Loaded { filtered: job.sum(of_other_types)?, rows, space, left_out, gaps })
        })
    }
}

/// Gives the positions among the columns that were `read` one unit, and the velocities another.
fn agree_on_vectors(job: &Job<'_>, table: &Table, columns: &Columns, read: &mut [Column]) {
    let names = columns.names();
    agree_on_vector(job, table, &names[..3], &mut read[..3]);
    if let Carried::Speed | Carried::Variance = columns.carried {
        let first = names.len() - 3;
        agree_on_vector(job, table, &names[first..], &mut read[first..]);
    }
}

/// Gives what the particles carry the unit that is asked for their mean.
fn convert_carried(table: &Table, spec: &SplatSpec, columns: &Columns, rows: &mut Rows) -> Result<()> {
    let Some(value) = ValueUnit::new(table, spec, columns)?.filter(|_| spec.averaged().is_some()) else {
        return Ok(());
    };
    let conversion = value.conversion(None)?;
    if let Some(values) = &mut rows.values {
        convert(values, &conversion);
    }
    // These are still to be squared, for a variance.
    let root = conversion.scale().sqrt();
    for part in &mut rows.velocities {
        *part = Column::F64(reals(part).into_iter().map(|speed| speed * root).collect());
    }
    Ok(())
}

/// The rows of the columns that were `read`, and the columns that may give their radii.
fn into_rows(
    columns: &Columns,
    read: Vec<Column>,
    bulk: [f64; 3],
    chosen: Option<Arc<[i64]>>,
    extra: Vec<Column>,
) -> (Rows, Vec<Column>) {
    let mut read = read.into_iter();
    let positions: [Column; 3] = std::array::from_fn(|_| read.next().expect("x, y and z come first"));
    let masses = columns.mass.as_ref().and_then(|_| read.next());
    let radii = read.by_ref().take(columns.radius_columns().len()).collect();
    let mut rest: Vec<Column> = read.collect();
    let values = carried(&columns.carried, &positions, bulk, &mut rest);
    let velocities = if let Carried::Variance = columns.carried { rest } else { Vec::new() };
    let rows = Rows {
        positions,
        masses,
        radii: None,
        radius: if let Radii::Fixed(radius) = columns.radii { radius } else { 1.0 },
        values,
        velocities,
        left_out: 0,
        chosen,
        period: None,
        numbers: None,
        cells: None,
        extra,
    };
    (rows, radii)
}

/// Whether the ranks must have the bricks that one would, since only some of each may be drawn.
fn is_dealt_by_cells(job: &Job<'_>, spec: &SplatSpec) -> bool {
    let has_detail = spec.lod.is_some_and(|lod| lod < 1.0) || job.keeps();
    job.ranks.count() > 1 && has_detail && spec.takes_lod()
}

fn summary(job: &Job<'_>, column: Option<&Column>) -> Result<Summary> {
    job.summary(column.map_or(Summary::EMPTY, |column| Summary::of(column.values())))
}

fn gaps(job: &Job<'_>, columns: &Columns, read: &[Column], filtered: u64) -> Result<Gaps> {
    let mut gaps = Gaps::default();
    let first_radii = 3 + usize::from(columns.mass.is_some());
    let radii = first_radii..first_radii + columns.radius_columns().len();
    for (place, name) in columns.names().into_iter().enumerate() {
        if place < 3 || place >= radii.end {
            gaps.watch(name, place, AxisKind::Linear);
        } else if place < radii.start || columns.are_radii_chosen {
            gaps.watch_within(name, place, 0.0..=f64::MAX);
        }
    }
    gaps.add(read);
    gaps.add_filtered(filtered);
    gaps.settle(job)?;
    Ok(gaps)
}

/// Ids of 2^63 or more become negative.
fn signed(column: Column) -> Column {
    if let Column::Unsigned(_) = column {
        Column::Integer(column.into_keys().unwrap_or_default())
    } else {
        column
    }
}

/// What each particle carries, from the columns that were read for it. A variance comes later, with the radii.
///
/// A speed is against the `bulk` velocity.
fn carried(
    carried: &Carried,
    positions: &[Column; 3],
    bulk: [f64; 3],
    read: &mut Vec<Column>,
) -> Option<Column> {
    let rows = (0..positions[0].len()).into_par_iter();
    let vector = |columns: &[Column], row: usize| [0, 1, 2].map(|axis| columns[axis].values().get(row));
    match carried {
        Carried::Nothing | Carried::Variance => None,
        Carried::Column(_) | Carried::Passing(_) => read.pop(),
        Carried::Id => read.pop().map(signed),
        Carried::Speed => Some(Column::F64(
            rows.map(|row| {
                vector(read, row)
                    .iter()
                    .zip(bulk)
                    .map(|(part, bulk)| (part - bulk).powi(2))
                    .sum::<f64>()
                    .sqrt()
            })
            .collect(),
        )),
        Carried::Within(ends) => {
            let is_inside = |point: [f64; 3]| {
                point.iter().zip(ends.chunks(2)).all(|(place, ends)| (ends[0]..=ends[1]).contains(place))
            };
            Some(Column::F32(rows.map(|row| f32::from(is_inside(vector(positions, row)))).collect()))
        }
    }
}
