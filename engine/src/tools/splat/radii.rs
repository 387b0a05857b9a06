//! Giving each particle its radius, and its variance, which takes the same search for neighbours.

use myria_formats::{Column, Table};
use myria_splat::{neighbour_distances_across_in, neighbourhoods};

use super::anchor::Anchored;
use super::columns::{Columns, Radii, RadiusColumn};
use super::rows::Rows;
use super::window::Window;
use crate::data::particles::units::Agreement;
use crate::data::particles::{NEIGHBOURS, STORED_RADIUS};
use crate::runtime::cache::Prepared;
use crate::runtime::job::Job;
use crate::spec::error::Result;
use crate::spec::{Method, SplatSpec};

/// Radii that took a search for neighbours, which a change of what particles carry need not repeat.
struct NeighbourRadii(Vec<f64>);

impl Prepared for NeighbourRadii {
    fn bytes(&self) -> usize {
        8 * self.0.len()
    }
}

/// Gives `rows` the first of the columns that were `read` for their radii in which every drawn particle has one.
pub(super) fn choose_column(
    job: &Job<'_>,
    table: &Table,
    columns: &Columns,
    read: Vec<Column>,
    rows: &mut Rows,
) -> Result<()> {
    for (candidate, mut radii) in columns.radius_columns().iter().zip(read) {
        // Stored radii are distances among all the particles, so they do not hold for fewer.
        let is_stale = candidate.name == STORED_RADIUS && rows.left_out != 0;
        if columns.are_radii_chosen || !is_stale && is_complete(job, rows, &radii)? {
            tell_of(job, table, columns, candidate);
            Agreement::of(table, &candidate.name, &columns.positions[0]).apply(&mut radii);
            rows.radii = Some(radii);
            rows.radius = candidate.support;
            break;
        }
    }
    Ok(())
}

fn is_complete(job: &Job<'_>, rows: &Rows, radii: &Column) -> Result<bool> {
    let radii = radii.values();
    let summary = myria_splat::Summary::of(radii);
    let lacks = |row: usize| !radii.get(row).is_finite() && rows.is_sound(row);
    let any_lacks = summary.finite < radii.len() as u64 && (0..radii.len()).any(lacks);
    let [lacking, sized] = job.ranks.sum([any_lacks.into(), (summary.most > 0.0).into()])?;
    Ok(lacking == 0 && sized > 0)
}

/// Says what is assumed of a column of radii.
pub(super) fn tell_of(job: &Job<'_>, table: &Table, columns: &Columns, column: &RadiusColumn) {
    let RadiusColumn { name, support, is_guessed } = column;
    if *is_guessed {
        job.note(format!(
            "this SWIFT file does not name its kernel, so the support is taken as Wendland C2's, {support:.4} times \
             {name}; ⟦radius_column⟧ {name} takes the column as the support"
        ));
    } else if *support != 1.0 {
        job.note(format!("the kernel's support is {support:.4} times {name}, as the file's kernel has it"));
    }
    let x = &columns.positions[0];
    Agreement::of(table, name, x).tell(job, table, name, x);
}

/// Whether rows that have just been read still need a search for their radii.
pub(super) fn are_by_neighbours(columns: &Columns, rows: &Rows) -> bool {
    !matches!(columns.radii, Radii::Fixed(_)) && rows.radii.is_none()
}

/// Gives every particle its radius, after sending it to the rank of its region where that is needed or quicker.
pub(super) fn settle(
    job: &Job<'_>,
    source: (&Anchored<'_>, Option<Window>),
    spec: &SplatSpec,
    columns: &Columns,
    rows: &mut Rows,
    is_film: bool,
) -> Result<()> {
    let ranks = &job.ranks;
    let total = job.sum(rows.len())?;
    let by_neighbours = are_by_neighbours(columns, rows);
    let has_velocities = !rows.velocities.is_empty();
    // Sums do not mind which rank has a particle, so one picture of them is quicker without an exchange.
    let is_uneven = ranks.reduce(rows.len() as u64, u64::max)? * ranks.count() as u64 > total + total / 4;
    let gains = spec.method == Method::Grid || spec.method == Method::Points && (is_uneven || is_film);
    if ranks.count() > 1 && (by_neighbours || has_velocities || gains && rows.numbers.is_none()) {
        let centre = rows.period.unwrap_or_default().map(|side| side / 2.0);
        let regions = rows.partition(ranks, centre)?;
        rows.exchange(ranks, |rows, row, found| found.push(regions.owner(rows.position(row, centre))))?;
    }
    let nearest = spec.neighbours.map_or(NEIGHBOURS, usize::from);
    let found = settle_variances(job, rows)?.filter(|_| nearest == NEIGHBOURS);
    if by_neighbours {
        let distances = found.map_or_else(|| search(job, source, spec, rows, nearest), Ok)?;
        rows.radii = Some(Column::F64(distances));
    }
    rows.radius *= columns.shrink;
    if rows.numbers.is_some() {
        super::cells::deal(ranks, rows)?;
    }
    Ok(())
}

/// Turns the particles' velocities into variances, if they have any.
///
/// Gives the distance of each to the furthest of the [`NEIGHBOURS`] that were found for that.
fn settle_variances(job: &Job<'_>, rows: &mut Rows) -> Result<Option<Vec<f64>>> {
    let [u, v, w] = &std::mem::take(&mut rows.velocities)[..] else { return Ok(None) };
    let velocities = [u, v, w].map(Column::values);
    let masses = rows.masses.as_ref().map(Column::values);
    let found = neighbourhoods(&job.ranks, rows.xyz(), velocities, masses, NEIGHBOURS, rows.period)?;
    rows.values = Some(Column::F64(found.variances));
    Ok(Some(found.distances))
}

/// The distance of each particle to the furthest of so many `nearest`.
fn search(
    job: &Job<'_>,
    (snapshot, window): (&Anchored<'_>, Option<Window>),
    spec: &SplatSpec,
    rows: &Rows,
    nearest: usize,
) -> Result<Vec<f64>> {
    let [x, y, z] = rows.xyz();
    let search =
        || Ok(NeighbourRadii(neighbour_distances_across_in(&job.ranks, x, y, z, nearest, rows.period)?));
    let key = (snapshot.key_of_rows(), window, spec.types.clone(), spec.periodic_box, nearest, rows.left_out);
    Ok(if job.keeps() { job.cached(key, search)?.0.clone() } else { search()?.0 })
}
