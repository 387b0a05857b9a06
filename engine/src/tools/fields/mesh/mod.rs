//! Variables whose cells are not the rows and columns of one grid.

use myria_formats::{Field, Table};

use crate::data::grids::axes::{Nature, Role, geographic_role, leaf, nature, role};
use crate::data::grids::references::referred;
use crate::data::grids::variables::main_variable;
use crate::spec::error::{Error, Result};

/// What the models on unstructured meshes call their cells, edges and vertices.
const MESH_DIMENSIONS: &str =
    "cell cells ncell ncells n_face n_node n_edge nedges nvertices nod2 node nele ncol npix";

/// Refuses the variable of this name, or else the main one, if a picture by its indices would not be one of space.
pub(super) fn require_one_grid(table: &Table, name: Option<&str>) -> Result<()> {
    let longest = || table.fields().iter().filter(|field| !field.is_index()).max_by_key(|field| cells(field));
    let variable = match name {
        Some(name) => table.field(name).ok(),
        None => main_variable(table).or_else(longest),
    };
    let Some(variable) = variable else { return Ok(()) };
    let varying: Vec<&(String, u64)> = variable.dimensions().iter().filter(|(_, len)| *len > 1).collect();
    if let Some((dimension, len)) = varying.iter().find(|(name, _)| counts_faces(table, variable, name)) {
        return Err(Error::data(format!(
            "{:?} lies on {len} faces along {dimension}, as on a cubed sphere, and they cannot be joined into one \
             map yet; ⟦slice⟧ {dimension}=0 draws the first",
            variable.name()
        )));
    } else if let Some((dimension, len)) =
        varying.iter().find(|(name, _)| counts_cells(table, variable, name))
    {
        let other = varying.iter().rev().find(|(other, _)| other != dimension);
        let by_number =
            other.map(|(other, _)| format!(", and ⟦x⟧ {dimension} ⟦y⟧ {other} draws them by their number"));
        return Err(Error::data(format!(
            "{:?} lies on an unstructured mesh, with {len} entries along {dimension}, and meshes cannot be drawn \
             yet; a heatmap can show the cells' centres{}",
            variable.name(),
            by_number.unwrap_or_default()
        )));
    }
    Ok(())
}

fn cells(field: &Field) -> u64 {
    field.dimensions().iter().fold(1, |cells, &(_, len)| cells.saturating_mul(len))
}

/// Whether each entry along a dimension is a grid of its own, with its own longitudes.
fn counts_faces(table: &Table, variable: &Field, dimension: &str) -> bool {
    let is_of_faces = |longitudes: &Field| {
        let varying: Vec<_> = longitudes.dimensions().iter().filter(|(_, len)| *len > 1).collect();
        let len = varying.iter().find(|(name, _)| name == dimension).map(|(_, len)| *len);
        let looks_so = match nature(table, dimension) {
            Nature::Label => len.is_some(),
            Nature::Place => {
                len == Some(6) && varying[0].0 == dimension && role(table, dimension) == Role::Unknown
            }
            Nature::Run => false,
        };
        looks_so && varying.len() == 3 && varying.iter().all(|own| variable.dimensions().contains(own))
    };
    table.fields().iter().filter(|field| geographic_role(field) == Some(Role::X)).any(is_of_faces)
}

/// Whether a dimension counts the cells of a mesh. The stations of a section and the points of a track are none.
fn counts_cells(table: &Table, variable: &Field, dimension: &str) -> bool {
    let is_along = |field: &&Field| matches!(field.dimensions(), [(only, _)] if only == dimension);
    let is_longitude = |field: &&Field| {
        field.attribute("standard_name") == Some("longitude")
            || geographic_role(field) == Some(Role::X)
            || leaf(field.name()).starts_with("lon")
    };
    let longitudes =
        table.fields().iter().filter(is_along).find(|field| is_longitude(field) && !field.is_index());
    let has_corners = longitudes
        .and_then(|field| referred(table, field, field.attribute("bounds")?))
        .is_some_and(|bounds| bounds.dimensions().iter().any(|(name, len)| name != dimension && *len > 2));
    let is_stated =
        ["CDI_grid_type", "grid_type"].iter().any(|name| variable.attribute(name) == Some("unstructured"))
            || variable.attribute("mesh").is_some() && variable.attribute("location").is_some()
            || variable.attribute("cf_role").is_some_and(|role| role.ends_with("connectivity"));
    let longest = variable.dimensions().iter().filter(|(name, _)| role(table, name) == Role::Unknown);
    let is_longest = longest.max_by_key(|(_, len)| len).is_some_and(|(name, _)| name == dimension);
    // An image may have `nrow` and `ncol`, so a name counts only with longitudes, or with nothing else to draw by.
    // Networks have nodes too.
    let is_alone = variable.dimensions().iter().all(|(name, len)| {
        name == dimension || *len == 1 || matches!(role(table, name), Role::Time | Role::Z)
    });
    let is_called_so = MESH_DIMENSIONS.split(' ').any(|name| name == leaf(dimension));
    has_corners
        || is_stated && is_longest
        || is_called_so && (longitudes.is_some() || is_alone && leaf(dimension) != "node")
}
