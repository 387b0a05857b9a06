//! Saving a dataset as a `.myria` file.

mod buckets;
mod outside;
mod radii;
mod records;
mod spool;

use std::path::Path;

use myria_columns::Storage;
use myria_formats::{Column, Field, Kind, Table, write_packed, write_store_of};
use myria_splat::neighbour_distances_in;
use serde_json::json;

use crate::data::dataset::Dataset;
use crate::data::outputs::misleading_ending;
use crate::data::particles::units::Agreement;
use crate::data::particles::{
    NEIGHBOURS, STORED_RADIUS, Space, has_stored_neighbours, snapshots_of_different_times,
};
use crate::data::table::{Passes, count_filtered, pack, read_whole, scan_numbers};
use crate::runtime::job::Job;
use crate::spec::ConvertSpec;
use crate::spec::error::Result;
use crate::spec::report::Report;

/// About the most memory that arranging takes, with the search for neighbours.
const BYTES_PER_ROW: u64 = 160;

pub(crate) fn convert(job: &Job<'_>, data: &Dataset<'_>, spec: &ConvertSpec, path: &Path) -> Result<Report> {
    job.warn_of(misleading_ending(path, &["myria"]));
    let table = data.table();
    job.warn_of(spec.idle_options(table));
    if !snapshots_of_different_times(data)?.is_empty() {
        job.warn(
            "these snapshots are of different times, and become one set of particles; convert each by itself to \
             keep them apart",
        );
    }
    let has = |name: &str| table.field(name).is_ok();
    let positions = match (&spec.x, &spec.y, spec.storage) {
        (.., Some(storage)) => return packed(job, table, storage.with_error(spec.max_error), path),
        (Some(x), Some(y), _) => vec![x.as_str(), y],
        _ if !table.is_grid() && has("x") && has("y") => {
            ["x", "y", "z"].into_iter().filter(|name| has(name)).collect()
        }
        _ => return packed(job, table, Storage::Exact, path),
    };
    let fields = storable(job, table, &positions)?;
    let keeps_radii = has(STORED_RADIUS) && has_stored_neighbours(table);
    // Radii among positions of different units would not hold once a picture has given them one.
    let has_one_unit = !positions.iter().any(|name| Agreement::of(table, name, positions[0]).converts());
    let has_radii = positions.len() == 3 && !spec.no_radii && !keeps_radii && has_one_unit;
    let mut report = arranged(job, table, &fields, &positions, has_radii, path)?;
    report_filtered(job, table, &positions, &mut report)?;
    Ok(report)
}

/// Adds how many rows of these columns were not saved, if there is a filter.
fn report_filtered(job: &Job<'_>, table: &Table, names: &[&str], report: &mut Report) -> Result<()> {
    if table.is_filtered() {
        report.set("filtered", job.ranks.sum([count_filtered(job, table, names)?])?[0]);
    }
    Ok(())
}

fn arranged(
    job: &Job<'_>,
    table: &Table,
    fields: &[&Field],
    positions: &[&str],
    has_radii: bool,
    path: &Path,
) -> Result<Report> {
    let memory = job.memory().unwrap_or_else(|| job.usual_memory());
    let is_too_large = |rows: u64| rows > u32::MAX.into() || rows * BYTES_PER_ROW > memory;
    let out_of_core =
        || outside::convert(job, table, &outside::Plan { fields, positions, has_radii, memory, path });
    if job.ranks.count() > 1 || table.rows().is_some_and(is_too_large) {
        return out_of_core();
    }
    // One pass first, so that whatever cannot be read is reported before it is stored as missing.
    let scan = fields.iter().fold(table.scan(), |scan, field| scan.column(field.name()));
    let mut rows = 0;
    Passes::new(job, table, scan).finish("checking", 0, |batch| {
        rows += batch.len();
        Ok(())
    })?;
    if is_too_large(rows as u64) {
        return out_of_core();
    }
    let mut extra = Vec::new();
    if has_radii {
        extra.push((STORED_RADIUS.into(), default_radii(job, table)?));
    }
    write_store_of(path, table, fields, positions, extra)?;
    let mut report = Report::default();
    report.set("rows", rows);
    Ok(report)
}

fn default_radii(job: &Job<'_>, table: &Table) -> Result<Column> {
    let columns = read_whole(job, table, scan_numbers(table, &["x", "y", "z"]))?;
    let [x, y, z] = [0, 1, 2].map(|axis| columns[axis].values());
    let period = Space::settle(job, table, None, [x, y, z])?.period();
    Ok(Column::F32(
        neighbour_distances_in(x, y, z, NEIGHBOURS, period)?
            .into_iter()
            .map(|radius| radius as f32)
            .collect(),
    ))
}

/// These fields and those that can be stored beside them, with a warning for each of the others.
fn storable<'a>(job: &Job<'_>, table: &'a Table, names: &[&str]) -> Result<Vec<&'a Field>> {
    let mut kept = table.fields_beside(names)?;
    let mut kept_in_turn = kept.iter().peekable();
    for field in table.fields() {
        if kept_in_turn.next_if(|&&next| std::ptr::eq(next, field)).is_none() {
            let reason = if field.kind() == Kind::Other {
                "is of a type that cannot be read"
            } else {
                "is on another grid"
            };
            job.warn(format!("column {:?} {reason}, and is left out", field.name()));
        }
    }
    kept.retain(|field| field.name() != STORED_RADIUS || has_stored_neighbours(table));
    // An expression is not among the table's fields unless it has been given a name.
    for name in names {
        let field = table.field(name)?;
        if !kept.contains(&field) {
            kept.push(field);
        }
    }
    Ok(kept)
}

fn packed(job: &Job<'_>, table: &Table, storage: Storage, path: &Path) -> Result<Report> {
    if !job.leads() {
        return Ok(Report::default());
    }
    let job = &job.alone();
    let fields = storable(job, table, &[])?;
    let columns = pack(job, table, &fields, storage)?;
    table.check_unchanged()?;
    write_packed(path, &columns)?;
    let rows = columns.first().map_or(0, |(_, stored, _)| stored.len());
    let bytes: usize = columns.iter().map(|(_, stored, _)| stored.bytes()).sum();
    let described: Vec<_> = columns
        .iter()
        .map(|(field, stored, _)| json!({"name": field.name(), "bytes": stored.bytes()}))
        .collect();
    let mut report = Report::default();
    report.set("rows", rows);
    report.set("columns", described);
    report.set_storage(bytes as u64, (4 * rows * columns.len()) as u64);
    report_filtered(job, table, &Vec::from_iter(fields.iter().map(|field| field.name())), &mut report)?;
    Ok(report)
}
