//! The numbers of a field as a table.

use std::ops::Range;
use std::path::Path;

use myria_formats::{Column, Field, Kind, Table, write_table};

use super::question;
use super::series::choose;
use crate::data::dataset::Dataset;
use crate::data::grids::axes::coordinate_of;
use crate::data::grids::references::named_coordinates;
use crate::runtime::job::Job;
use crate::spec::FieldSpec;
use crate::spec::error::Result;

/// The most cells that are read at a time.
const BOX_CELLS: u64 = 1 << 20;

/// Saves a row for each cell of a spec's variable that has a value, with its coordinates.
pub(crate) fn export(job: &Job<'_>, data: &Dataset<'_>, spec: &FieldSpec, path: &Path) -> Result<()> {
    let mut spec = spec.clone();
    let data = question::of_field(job, data, &mut spec)?;
    let table = data.table();
    let variable = choose(job, &data, spec.var.as_deref())?;
    let lies_on_it = |field: &&Field| {
        field.kind() != Kind::Other
            && !field.dimensions().is_empty()
            && field.dimensions().iter().all(|own| variable.dimensions().contains(own))
    };
    let along_dimensions = variable.dimensions().iter().filter_map(|(name, _)| coordinate_of(table, name));
    let mut names: Vec<&str> = Vec::new();
    for coordinate in along_dimensions.chain(named_coordinates(table, &variable).filter(lies_on_it)) {
        if !names.contains(&coordinate.name()) && coordinate.name() != variable.name() {
            names.push(coordinate.name());
        }
    }
    let header = [&names[..], &[variable.name()]].concat();
    let progress = job.stage("exporting");
    let boxes = boxes_in_row_order(variable.dimensions());
    let rows_of = |(done, indices): (usize, &Vec<Range<u64>>)| -> Result<_> {
        progress.step(done, boxes.len())?;
        let values = table.read_box(variable.name(), indices)?;
        let cells = Vec::from_iter((0..values.len()).filter(|&cell| !values.values().get(cell).is_nan()));
        let coordinates =
            names.iter().map(|name| at_cells(table, name, variable.dimensions(), indices, &cells));
        coordinates.chain([Ok(values.take(cells.iter().copied()))]).collect()
    };
    write_table(path, &header, boxes.iter().enumerate().map(rows_of))
}

/// Boxes that cover a grid, whose cells follow one another as its own do.
fn boxes_in_row_order(grid: &[(String, u64)]) -> Vec<Vec<Range<u64>>> {
    let mut room = BOX_CELLS;
    let mut cuts = Vec::new();
    for &(_, len) in grid.iter().rev() {
        let size = room.max(1);
        cuts.insert(
            0,
            Vec::from_iter((0..len).step_by(size as usize).map(|start| start..len.min(start + size))),
        );
        room /= len.max(1);
    }
    question::pieces(&cuts)
}

/// A variable's values at some `cells` of a box in a `grid` that has all its dimensions.
fn at_cells(
    table: &Table,
    name: &str,
    grid: &[(String, u64)],
    indices: &[Range<u64>],
    cells: &[usize],
) -> Result<Column> {
    let own = table.field(name)?.dimensions();
    let axes = Vec::from_iter(own.iter().filter_map(|own| grid.iter().position(|other| other == own)));
    let values = table.read_box(name, &Vec::from_iter(axes.iter().map(|&axis| indices[axis].clone())))?;
    let lens = Vec::from_iter(indices.iter().map(|range| (range.end - range.start) as usize));
    let strides = Vec::from_iter((0..lens.len()).map(|axis| lens[axis + 1..].iter().product::<usize>()));
    let row_of = |&cell: &usize| {
        axes.iter().fold(0, |row, &axis| row * lens[axis] + cell / strides[axis] % lens[axis])
    };
    Ok(values.take(cells.iter().map(row_of)))
}
