//! A table in memory as stored columns.

use myria_columns::{Packer, Storage, Stored};
use myria_formats::{Categories, Column, Field, Kind, Scan, Table};

use super::{Passes, Survey};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};

/// A column as it is stored, with the kind that it turned out to be and the names of its codes.
pub(crate) type Packed = (Field, Stored, Vec<String>);

/// Reads `fields` twice. Those of a grid that lack some of its dimensions are not repeated.
pub(crate) fn pack(job: &Job<'_>, table: &Table, fields: &[&Field], storage: Storage) -> Result<Vec<Packed>> {
    let names: Vec<&str> = fields.iter().map(|field| field.name()).collect();
    let grid = table.grid(&names)?;
    let is_repeated = |field: &Field| {
        let lies_on_the_grid = field.dimensions().iter().all(|own| grid.contains(own));
        let has_whole_grid = table.paths().count() == 1 && !table.is_filtered();
        has_whole_grid && field.dimensions().len() < grid.len() && lies_on_the_grid
    };
    let (repeated, whole): (Vec<&Field>, Vec<&Field>) = fields.iter().partition(|field| is_repeated(field));
    let beside_the_rest = repeated.iter().fold(table.scan(), |scan, field| scan.beside(field.name()));
    let mut packed = read(job, table, beside_the_rest, &whole, storage)?;
    let shape: Vec<usize> = grid.iter().map(|&(_, len)| len as usize).collect();
    for (place, field) in fields.iter().enumerate().filter(|(_, field)| is_repeated(field)) {
        // Coordinates are tiny, and stay exact.
        let storage = if field.dimensions().len() < 2 { Storage::Exact } else { storage };
        let (own, stored, names) = read(job, table, table.scan(), &[field], storage)?.remove(0);
        let along: Vec<usize> =
            field.dimensions().iter().filter_map(|own| grid.iter().position(|other| other == own)).collect();
        packed.insert(place, (own, stored.extruded(&shape, &along)?, names));
    }
    Ok(packed)
}

fn read(
    job: &Job<'_>,
    table: &Table,
    scan: Scan<'_>,
    fields: &[&Field],
    storage: Storage,
) -> Result<Vec<Packed>> {
    let scan = fields.iter().fold(scan, |scan, field| scan.column(field.name()));
    let orders = fields.iter().map(|field| table.order(field.name())).collect::<Result<Vec<_>, _>>()?;
    let kinds = scan.kinds()?.into_iter();
    let mut surveys: Vec<Survey> =
        kinds.zip(&orders).map(|(kind, order)| Survey::new(kind, Categories::LIMIT, order.clone())).collect();
    let mut passes = Passes::new(job, table, scan);
    passes.survey("surveying", None, |batch| Survey::add_batch(&mut surveys, batch))?;
    surveys.iter_mut().try_for_each(|survey| survey.settle(job))?;
    let mut packers = surveys.iter().map(|survey| survey.packer(storage)).collect::<Result<Vec<_>>>()?;
    passes.finish("packing", 1 << 18, |batch| {
        for (at, column) in batch.into_columns().into_iter().enumerate() {
            push(&mut packers[at], &surveys[at], fields[at], column)?;
        }
        Ok(())
    })?;
    let finished = packers.into_iter().zip(surveys).zip(fields.iter().zip(orders));
    Ok(finished
        .map(|((packer, survey), (&field, order))| {
            (field.clone().with_kind(survey.kind).with_order(order), packer.finish(), survey.names)
        })
        .collect())
}

fn push(packer: &mut Packer, survey: &Survey, field: &Field, column: Column) -> Result<()> {
    if survey.kind != Kind::Unsigned {
        return Ok(packer.push(survey.numbers(&column).values())?);
    }
    if matches!(&column, Column::Unsigned(values) if values.iter().any(|value| value == Some(1 << 63))) {
        return Err(Error::data(format!(
            "column {:?} holds 2^63, which is the one number that cannot be stored",
            field.name()
        )));
    }
    Ok(packer.push(&column.into_keys().unwrap_or_default())?)
}
