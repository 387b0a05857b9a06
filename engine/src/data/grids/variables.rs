//! Which variables of a grid are data.

use std::cmp::Reverse;
use std::collections::HashSet;

use myria_formats::{Field, Table};

use super::axes::Layout;
use super::meshes::{describes_mesh, mesh_dimensions};

/// The attributes of the CF conventions by which a variable names others that only describe its cells.
const REFERENCES: [&str; 6] =
    ["bounds", "climatology", "coordinates", "cell_measures", "ancillary_variables", "formula_terms"];

fn describes_cells(field: &Field) -> bool {
    let name = field.name().rsplit('/').next().unwrap_or_default().to_lowercase();
    let is_degrees = field.unit().is_some_and(|unit| {
        unit.starts_with("degree") && ["east", "north"].iter().any(|way| unit.ends_with(way))
    });
    let is_bounds =
        ["_bnds", "_bnd", "_bounds", "_bound", "_vertices"].iter().any(|ending| name.ends_with(ending));
    // ECMWF and ICON call the land-sea mask so.
    let is_lsm = name == "lsm"
        || field.attribute("long_name").is_some_and(|long| long.split(' ').any(|word| word == "lsm"));
    let is_mask = name.contains("mask") || is_lsm || field.attribute("flag_meanings").is_some();
    let is_doubt =
        ["precision", "uncertainty", "error", "quality"].iter().any(|ending| name.ends_with(ending));
    // The radius of influence that a radar's sweeps were put on a grid with.
    let is_gridding = name == "roi";
    is_doubt
        || is_gridding
        || is_degrees
        || is_bounds
        || is_mask
        || ["latitude", "longitude", "lat", "lon"].contains(&name.as_str())
}

fn referenced(table: &Table) -> HashSet<&str> {
    let references =
        table.fields().iter().flat_map(|field| REFERENCES.iter().filter_map(|name| field.attribute(name)));
    references.flat_map(str::split_whitespace).collect()
}

/// The variables of numbers that vary along two or more dimensions: data before the rest, and then the largest first.
pub(crate) fn variables(table: &Table) -> Vec<&Field> {
    let named = referenced(table);
    let lengths = |field: &Field| -> Vec<u64> {
        field.dimensions().iter().map(|&(_, len)| len).filter(|&len| len != 1).collect()
    };
    let mut fields: Vec<&Field> =
        table.fields().iter().filter(|field| field.kind().is_number() && lengths(field).len() >= 2).collect();
    // A staggered variable has one more point along an axis, but is no larger for that.
    let cells = |field: &Field| {
        field.dimensions().iter().fold(1, |cells: u64, (name, len)| {
            cells.saturating_mul(len.saturating_sub(name.ends_with("_stag").into()))
        })
    };
    fields.sort_by_cached_key(|field| {
        (named.contains(field.name()) || describes_cells(field), Reverse(cells(field)))
    });
    fields
}

/// The largest variable of data that slices or a selection have left no two dimensions to vary along, if no other has.
pub(crate) fn narrowed_variable(table: &Table) -> Option<&Field> {
    let named = referenced(table);
    let is_data = |field: &&Field| !named.contains(field.name()) && !describes_cells(field);
    if variables(table).iter().any(is_data) {
        return None;
    }
    let all = table.fields().iter().filter(|field| field.kind().is_number() && field.dimensions().len() >= 2);
    let size =
        |field: &&Field| (field.dimensions().iter().map(|&(_, len)| len).max(), field.dimensions().len());
    all.filter(is_data).rev().max_by_key(size)
}

/// The variable that is drawn if none is named.
pub(crate) fn main_variable(table: &Table) -> Option<&Field> {
    variables(table).first().copied()
}

/// The variables that a viewer offers: those of a grid, or the data on a mesh, which may have one dimension.
pub(crate) fn viewable(table: &Table) -> Vec<&Field> {
    let mut all = variables(table);
    let is_on_mesh = |field: &Field| mesh_dimensions(table, field).is_some();
    let is_list = |field: &&Field| {
        field.kind().is_number() && field.dimensions().iter().filter(|(_, len)| *len > 1).count() == 1
    };
    all.extend(table.fields().iter().filter(|field| is_list(field) && table.is_grid() && is_on_mesh(field)));
    all.retain(|field| !(is_on_mesh(field) && (describes_mesh(table, field) || describes_cells(field))));
    all
}

/// The layout of such a variable. On a mesh, the cells are one row, and every other dimension is stepped through.
pub(crate) fn viewed_layout(table: &Table, field: &Field) -> Option<Layout> {
    let Some(cells) = mesh_dimensions(table, field) else { return Layout::of(table, field).ok() };
    let dimensions = field.dimensions();
    let extra = (0..dimensions.len())
        .filter(|&at| dimensions[at].1 > 1 && !cells.contains(&dimensions[at]))
        .collect();
    Some(Layout {
        axes: [None; 3],
        time: None,
        extra,
        shape: [1, 1, cells.iter().map(|&(_, len)| len as usize).product()],
    })
}
