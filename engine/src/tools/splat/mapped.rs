//! The particles of a `.myria` file, which are drawn where they lie in it.

use myria_formats::{Bounds, Store, Table, Values};
use myria_splat::{Arranged, Particles, Summary};

use super::columns::{Carried, Columns, Radii};
use super::radii;
use crate::data::particles::Space;
use crate::data::particles::units::Agreement;
use crate::runtime::job::Job;
use crate::spec::error::Result;
use crate::spec::{Method, SplatSpec};

/// The fewest particles of a mapped file that tell where they all are.
const MAPPED_SAMPLE: f64 = 65_536.0;

/// Whether a column has to be converted after it is read.
fn needs_converting(table: &Table, spec: &SplatSpec, columns: &Columns) -> bool {
    let radii = columns.radius_columns().iter().map(|column| &column.name);
    let mut lengths = columns.positions.iter().chain(radii);
    lengths.any(|name| Agreement::of(table, name, &columns.positions[0]).converts())
        || spec.averaged().is_some() && table.unit_of_value().is_some()
}

/// This rank's bricks of a `.myria` file where they lie, if it has all that is needed and none must be skipped.
pub(super) fn particles(
    job: &Job<'_>,
    table: &Table,
    spec: &SplatSpec,
    columns: &Columns,
) -> Result<Option<(Particles, Space)>> {
    let can_share = job.ranks.count() == 1 || spec.method != Method::Discs;
    let has_radii = matches!(columns.radii, Radii::Fixed(_)) || !columns.radius_columns().is_empty();
    let are_stored = columns.names().iter().all(|name| !table.is_computed(name));
    let is_plain = can_share && spec.types.is_empty() && columns.kept.is_none() && has_radii && are_stored;
    let values = match &columns.carried {
        Carried::Nothing => None,
        Carried::Column(name) => Some(name.as_str()),
        _ => return Ok(None),
    };
    let Some(store) = table.store().filter(|_| is_plain && !needs_converting(table, spec, columns)) else {
        return Ok(None);
    };
    let [x, y, z] = columns.positions.each_ref().map(|name| table.field(name));
    if !store.is_arranged_by([x?, y?, z?]) {
        return Ok(None);
    }
    // Of a remote file, only this fraction is there to be read.
    let fraction = spec.lod.filter(|_| spec.method != Method::Grid).unwrap_or(1.0);
    let bricks = store.share(job.ranks.rank(), job.ranks.count());
    let Some(layout) = store.layout_of(bricks.clone(), fraction)? else { return Ok(None) };
    let space = mapped_space(job, table, spec, store, layout.bounds())?;
    let layout = layout.part(bricks.clone(), job.leads());
    if spec.method == Method::Grid && space.periodic.is_some() && space.is_filled != [true; 3] {
        return Ok(None);
    }
    type Attach = fn(Particles, Arranged) -> Result<Particles, myria_splat::Error>;
    // Nothing, if the column has a gap on any rank.
    let attached = |particles: Particles, name: &str, attach: Attach| -> Result<Option<(Particles, f64)>> {
        let (column, summaries) = store.column_of(name, bricks.clone(), fraction)?;
        let most = job.summary(summaries.iter().copied().fold(Summary::EMPTY, Summary::join))?.most;
        let particles = attach(particles, Arranged::new(column, summaries)).ok();
        let failures = job.sum(particles.is_none().into())?;
        Ok(particles.filter(|_| failures == 0).map(|particles| (particles, most)))
    };
    let mut particles = Particles::from_layout(layout);
    let attachments: [(Option<&str>, Attach); 2] =
        [(columns.mass.as_deref(), Particles::with_masses), (values, Particles::with_values)];
    for (name, attach) in attachments.into_iter().filter_map(|(name, attach)| Some((name?, attach))) {
        let Some((whole, _)) = attached(particles, name, attach)? else { return Ok(None) };
        particles = whole;
    }
    let mut sized = match columns.radii {
        Radii::Fixed(radius) => Some(particles.clone().with_radius(radius)?),
        Radii::Columns(_) => None,
    };
    for column in columns.radius_columns() {
        let found = attached(particles.clone(), &column.name, Particles::with_radii)?;
        if let Some((whole, _)) = found.filter(|&(_, most)| most > 0.0 || columns.are_radii_chosen) {
            radii::tell_of(job, table, columns, column);
            sized = Some(whole.scaled(columns.shrink * column.support)?);
            break;
        }
    }
    let Some(mut particles) = sized else { return Ok(None) };
    if let Some(sides) = space.period() {
        particles = particles.with_periodic_box(sides)?;
    }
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
