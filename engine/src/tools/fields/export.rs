//! The numbers of a field as a table.

use std::path::Path;

use myria_formats::{Batch, Field, Kind, write_table};

use super::question;
use super::series::choose;
use crate::data::dataset::Dataset;
use crate::data::grids::axes::coordinate_of;
use crate::data::grids::references::named_coordinates;
use crate::runtime::job::Job;
use crate::spec::FieldSpec;
use crate::spec::error::Result;

/// Saves a row for each cell of a spec's variable that has a value, with its coordinates.
pub(crate) fn export(job: &Job<'_>, data: &Dataset<'_>, spec: &FieldSpec, path: &Path) -> Result<()> {
    let mut spec = spec.clone();
    let data = question::of_field(job, data, &mut spec)?;
    let table = data.table();
    let variable = choose(job, &data, spec.var.as_deref())?;
    let lies_on_it = |field: &&Field| {
        field.kind() != Kind::Other
            && field.dimensions().iter().all(|own| variable.dimensions().contains(own))
    };
    let along_dimensions = variable.dimensions().iter().filter_map(|(name, _)| coordinate_of(table, name));
    let mut names: Vec<&str> = Vec::new();
    for coordinate in along_dimensions.chain(named_coordinates(table, &variable).filter(lies_on_it)) {
        if !names.contains(&coordinate.name()) && coordinate.name() != variable.name() {
            names.push(coordinate.name());
        }
    }
    names.push(variable.name());
    let progress = job.stage("exporting");
    let with_values = |batch: Result<Batch, myria_formats::Error>| -> Result<_> {
        let batch = batch?;
        progress.set(batch.progress())?;
        let values = batch.columns()[names.len() - 1].values();
        let rows = Vec::from_iter((0..batch.len()).filter(|&row| !values.get(row).is_nan()));
        Ok(batch.columns().iter().map(|column| column.take(rows.iter().copied())).collect())
    };
    let scan = names.iter().fold(table.scan(), |scan, name| scan.column(name));
    write_table(path, &names, scan.batches()?.map(with_values))
}
