//! A table in memory as stored columns.

use myria_columns::{Storage, Stored};
use myria_composite::Ranks;
use myria_formats::{Categories, Field, Table};

use crate::error::Result;
use crate::reading::Passes;
use crate::report::Stopwatch;
use crate::survey::Survey;

/// Reads this rank's share of `fields`, twice. Those of a grid that lack some of its dimensions are not repeated.
pub(crate) fn pack(
    table: &Table,
    fields: &[&Field],
    storage: Storage,
    ranks: &Ranks,
) -> Result<Vec<(Stored, Survey)>> {
    let names: Vec<&str> = fields.iter().map(|field| field.name()).collect();
    let grid = table.grid(&names)?;
    let computed = |field: &Field| {
        table.paths().count() == 1 && ranks.count() == 1 && field.dimensions().len() < grid.len()
    };
    let read = |scan: myria_formats::Scan<'_>, storage: Storage| -> Result<Vec<(Stored, Survey)>> {
        let (mut surveys, clock): (Vec<_>, _) = (
            scan.kinds()?.into_iter().map(|kind| Survey::new(kind, Categories::LIMIT)).collect(),
            Stopwatch::default(),
        );
        let mut passes = Passes::new(table, scan, &clock).shared(ranks);
        passes.survey("surveying", None, |batch| Survey::add_batch(&mut surveys, batch))?;
        surveys.iter_mut().try_for_each(|survey| survey.settle(ranks))?;
        let mut packers = surveys.iter().map(|survey| survey.packer(storage)).collect::<Result<Vec<_>>>()?;
        passes.finish("packing", 1 << 18, |batch| {
            Ok(packers
                .iter_mut()
                .zip(&surveys)
                .zip(batch.columns())
                .try_for_each(|((packer, survey), column)| packer.push(survey.numbers(column).values()))?)
        })?;
        Ok(packers.into_iter().map(|packer| packer.finish()).zip(surveys).collect())
    };
    let scan = fields.iter().fold(table.scan(), |scan, field| {
        if computed(field) { scan.beside(field.name()) } else { scan.column(field.name()) }
    });
    let mut whole = read(scan, storage)?.into_iter();
    let column = |field: &&Field| {
        if !computed(field) {
            return Ok(whole.next().expect("a column for each whole field"));
        }
        // Coordinates are tiny, and stay exact.
        let (stored, survey) = read(
            table.scan().column(field.name()),
            if field.dimensions().len() < 2 { Storage::Exact } else { storage },
        )?
        .remove(0);
        let along: Vec<usize> = field
            .dimensions()
            .iter()
            .filter_map(|dimension| grid.iter().position(|other| other == dimension))
            .collect();
        Ok((
            stored.extruded(&Vec::from_iter(grid.iter().map(|dimension| dimension.1 as usize)), &along)?,
            survey,
        ))
    };
    fields.iter().map(column).collect()
}
