//! From a table to a rank's rows of particles.

use std::sync::Arc;

use myria_composite::Partition;
use myria_formats::{Bounds, Column, Store, Table, Values};
use myria_grid::AxisKind;
use myria_halos::VelocityField;
use myria_splat::{Arranged, Particles, Summary, neighbour_distances_across_in};
use rayon::prelude::*;

use super::columns::{Carried, Columns, NEIGHBOURS, Radii};
use super::rows::Rows;
use crate::cache::Prepared;
use crate::job::Job;
use crate::particles::{Space, rows_of_types};
use crate::spec::Method;
use crate::table::{Gaps, read_with_origins, scan_numbers};
use crate::{Dataset, Result, SplatSpec};

/// The fewest particles of a mapped file that tell where they all are.
const MAPPED_SAMPLE: f64 = 65_536.0;

pub(super) struct Loaded {
    pub(super) rows: Rows,
    pub(super) space: Space,
    /// The rows of all the ranks that were left out for their type.
    pub(super) filtered: u64,
    pub(super) gaps: Gaps,
}

/// Reads this rank's particles, with some `extra` columns. Their radii are still to be [settled](settle_radii).
pub(super) fn read(
    job: &Job<'_>,
    table: &Table,
    spec: &SplatSpec,
    columns: &Columns,
    chosen: Option<Arc<[i64]>>,
    extra: &[&str],
) -> Result<Loaded> {
    let mut names = columns.names();
    names.extend(extra);
    if !spec.types.is_empty() {
        names.push("type");
    }
    let blocks = table.blocks().into_iter().map(|(bounds, rows)| (bounds.centre(), rows as f64));
    let region = Partition::by_count(blocks, job.ranks.count())?.region(job.ranks.rank());
    let (mut read, mut origins) = read_with_origins(job, table, scan_numbers(table, &names).region(region))?;
    let all = read[0].len();
    if let Some(types) = read.pop_if(|_| !spec.types.is_empty()) {
        let kept = rows_of_types(&types, &spec.types);
        origins.keep(&kept);
        read.iter_mut().for_each(|column| *column = column.take(kept.iter().copied()));
    }
    let extra = read.split_off(read.len() - extra.len()).into_iter().map(signed).collect();
    job.clock.index.time(|| {
        let gaps = gaps(job, columns, &read)?;
        let mut read = read.into_iter();
        let positions: [Column; 3] = std::array::from_fn(|_| read.next().expect("x, y and z come first"));
        let space = Space::settle(job, table, spec.periodic_box, positions.each_ref().map(Column::values))?;
        let masses = columns.mass.as_ref().and_then(|_| read.next());
        let radii = columns.radius_column().and_then(|_| read.next());
        let values = carried(job, &columns.carried, &positions, read.collect(), &space)?;
        let numbers = is_dealt_by_cells(job, spec).then(|| origins.numbers(&job.ranks)).transpose()?.map(Column::Integer);
        let (radius, period) = (columns.radius(), space.period());
        let mut rows = Rows { positions, masses, radii, radius, values, chosen, period, numbers, cells: None, extra };
        if table.format() == "cosmo" && spec.mass.is_none() && summary(job, rows.masses.as_ref())?.least < 0.0 {
            job.note("the seventh number of these records is not a mass, as some are negative; each particle counts 1, and ⟦mass⟧ changes this");
            rows.masses = None;
        }
        Ok(Loaded { filtered: job.sum(all - rows.len())?, rows, space, gaps })
    })
}

/// Whether the ranks must have the bricks that one would, since only some of each may be drawn.
fn is_dealt_by_cells(job: &Job<'_>, spec: &SplatSpec) -> bool {
    let has_detail = spec.lod.is_some_and(|lod| lod < 1.0) || job.keeps();
    job.ranks.count() > 1 && has_detail && matches!(spec.method, Method::Points | Method::Discs)
}

fn summary(job: &Job<'_>, column: Option<&Column>) -> Result<Summary> {
    job.summary(column.map_or(Summary::EMPTY, |column| Summary::of(column.values())))
}

fn gaps(job: &Job<'_>, columns: &Columns, read: &[Column]) -> Result<Gaps> {
    let mut gaps = Gaps::default();
    for (place, name) in columns.names().into_iter().enumerate() {
        match columns.radius_column() == Some(name) {
            true if columns.are_radii_chosen => gaps.watch_within(name, place, 0.0..=f64::MAX),
            true => {}
            false => gaps.watch(name, place, AxisKind::Linear),
        }
    }
    gaps.add(read);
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

/// What each particle carries, from the columns that were read for it.
fn carried(
    job: &Job<'_>,
    carried: &Carried,
    positions: &[Column; 3],
    mut read: Vec<Column>,
    space: &Space,
) -> Result<Option<Column>> {
    let rows = (0..positions[0].len()).into_par_iter();
    let vector = |columns: &[Column], row: usize| [0, 1, 2].map(|axis| columns[axis].values().get(row));
    Ok(match carried {
        Carried::Nothing | Carried::Column(_) => read.pop(),
        Carried::Id => read.pop().map(signed),
        Carried::Speed => Some(Column::F64(
            rows.map(|row| vector(&read, row).iter().map(|part| part * part).sum::<f64>().sqrt()).collect(),
        )),
        Carried::Within(ends) => {
            let is_inside = |point: [f64; 3]| {
                point.iter().zip(ends.chunks(2)).all(|(place, ends)| (ends[0]..=ends[1]).contains(place))
            };
            Some(Column::F32(rows.map(|row| f32::from(is_inside(vector(positions, row)))).collect()))
        }
        Carried::Variance => {
            let mut field = velocity_field(job, positions, space)?;
            (0..positions[0].len()).for_each(|row| field.add(vector(positions, row), vector(&read, row)));
            field.merge_across(&job.ranks)?;
            Some(Column::F64(
                rows.map(|row| field.variance(vector(positions, row), vector(&read, row))).collect(),
            ))
        }
    })
}

/// An empty field of mean velocities over the periodic box, or else over a cube around the particles.
fn velocity_field(job: &Job<'_>, positions: &[Column; 3], space: &Space) -> Result<VelocityField> {
    let ranges = positions.iter().map(|column| summary(job, Some(column))).collect::<Result<Vec<_>>>()?;
    let particles = ranges[0].finite as usize;
    if let Some(sides) = space.period() {
        return Ok(VelocityField::in_box([0.0; 3], sides, true, particles)?);
    }
    let low = [0, 1, 2].map(|axis| if ranges[axis].least.is_finite() { ranges[axis].least } else { 0.0 });
    let side = ranges.iter().map(|range| range.most - range.least).fold(1e-100, f64::max);
    Ok(VelocityField::new(low, side, false, particles)?)
}

/// Radii that took a search for neighbours, which a change of what particles carry need not repeat.
struct NeighbourRadii(Vec<f64>);

impl Prepared for NeighbourRadii {
    fn bytes(&self) -> usize {
        8 * self.0.len()
    }
}

/// Gives every particle its radius, after sending it to the rank of its region where that is needed or quicker.
pub(super) fn settle_radii(
    job: &Job<'_>,
    data: &Dataset<'_>,
    spec: &SplatSpec,
    columns: &Columns,
    rows: &mut Rows,
    is_film: bool,
) -> Result<()> {
    let ranks = &job.ranks;
    let total = job.sum(rows.len())?;
    if !columns.are_radii_chosen
        && summary(job, rows.radii.as_ref()).map(|radii| radii.finite < total || radii.most <= 0.0)?
    {
        rows.radii = None;
    }
    let by_neighbours = !matches!(columns.radii, Radii::Fixed(_)) && rows.radii.is_none();
    if !by_neighbours {
        tell_support(job, columns);
    }
    // Sums do not mind which rank has a particle, so one picture of them is quicker without an exchange.
    let is_uneven = ranks.reduce(rows.len() as u64, u64::max)? * ranks.count() as u64 > total + total / 4;
    let gains = spec.method == Method::Grid || spec.method == Method::Points && (is_uneven || is_film);
    if ranks.count() > 1 && (by_neighbours || gains && rows.numbers.is_none()) {
        let centre = rows.period.unwrap_or_default().map(|side| side / 2.0);
        let regions = rows.partition(ranks, centre)?;
        rows.exchange(ranks, |rows, row, found| found.push(regions.owner(rows.position(row, centre))))?;
    }
    if by_neighbours {
        let nearest = spec.neighbours.map_or(NEIGHBOURS, usize::from);
        let [x, y, z] = rows.xyz();
        let search =
            || Ok(NeighbourRadii(neighbour_distances_across_in(ranks, x, y, z, nearest, rows.period)?));
        let radii = match job.keeps() {
            true => {
                job.cached((data.id(), spec.types.clone(), spec.periodic_box, nearest), search)?.0.clone()
            }
            false => search()?.0,
        };
        rows.radii = Some(Column::F64(radii));
        rows.radius = 1.0;
    }
    rows.radius *= columns.shrink;
    if rows.numbers.is_some() {
        super::cells::deal(ranks, rows)?;
    }
    Ok(())
}

fn tell_support(job: &Job<'_>, columns: &Columns) {
    if let Radii::Column { name, support } = &columns.radii
        && *support != 1.0
    {
        job.note(format!("the kernel's support is {support:.4} times {name}, as the file's kernel has it"));
    }
}

/// This rank's bricks of a `.myria` file where they lie, if it has all that is needed and none must be skipped.
pub(super) fn mapped(
    job: &Job<'_>,
    table: &Table,
    spec: &SplatSpec,
    columns: &Columns,
) -> Result<Option<(Particles, Space)>> {
    let can_share = job.ranks.count() == 1 || spec.method != Method::Discs;
    let is_plain = can_share && spec.types.is_empty() && !matches!(columns.radii, Radii::Neighbours);
    let values = match &columns.carried {
        Carried::Nothing => None,
        Carried::Column(name) => Some(name.as_str()),
        _ => return Ok(None),
    };
    let Some(store) = table.store().filter(|_| is_plain) else { return Ok(None) };
    let [x, y, z] = columns.positions.each_ref().map(|name| table.field(name));
    if !store.is_arranged_by([x?, y?, z?]) {
        return Ok(None);
    }
    let fraction = spec.lod.unwrap_or(1.0);
    let bricks = store.share(job.ranks.rank(), job.ranks.count());
    let Some(layout) = store.layout_of(bricks.clone(), fraction)? else { return Ok(None) };
    let space = mapped_space(job, table, spec, store, layout.bounds())?;
    let layout = layout.part(bricks.clone(), job.leads());
    if spec.method == Method::Grid && space.periodic.is_some() && space.is_filled != [true; 3] {
        return Ok(None);
    }
    type Attach = fn(Particles, Arranged) -> Result<Particles, myria_splat::Error>;
    let attachments: [(Option<&str>, Attach); 3] = [
        (columns.mass.as_deref(), Particles::with_masses),
        (columns.radius_column(), Particles::with_radii),
        (values, Particles::with_values),
    ];
    let mut attached = Some(Particles::from_layout(layout));
    for (name, attach) in attachments {
        let Some(name) = name else { continue };
        let (column, summaries) = store.column_of(name, bricks.clone(), fraction)?;
        attached = attached.and_then(|particles| attach(particles, Arranged::new(column, summaries)).ok());
    }
    let failures = job.sum(attached.is_none().into())?;
    let Some(mut particles) = attached.filter(|_| failures == 0) else { return Ok(None) };
    particles = match columns.radii {
        Radii::Fixed(radius) => particles.with_radius(radius)?,
        _ => particles.scaled(columns.shrink * columns.radius())?,
    };
    if let Some(sides) = space.period() {
        particles = particles.with_periodic_box(sides)?;
    }
    tell_support(job, columns);
    Ok(Some((particles, space)))
}

/// The space of a mapped file's particles, which lie in `bounds`, from their first tiers.
fn mapped_space(
    job: &Job<'_>,
    table: &Table,
    spec: &SplatSpec,
    store: &Store,
    bounds: Bounds,
) -> Result<Space> {
    let fraction = MAPPED_SAMPLE / table.rows().unwrap_or(0).max(1) as f64;
    let bricks = store.share(job.ranks.rank(), job.ranks.count());
    let layout = store.layout_of(bricks.clone(), fraction)?;
    let mut sample: [Vec<f64>; 3] = Default::default();
    for (sample, values) in sample.iter_mut().zip(layout.iter().flat_map(|layout| layout.positions())) {
        sample.extend(store.tiers(bricks.clone(), fraction).into_iter().flatten().map(|row| values.get(row)));
    }
    Space::of_sample(job, table, spec.periodic_box, sample.each_ref().map(Values::from), bounds)
}
