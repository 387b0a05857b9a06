//! Fields on unstructured meshes, cubed spheres and HEALPix.

mod cells;
mod measures;
mod placing;
mod sky;
mod variable;

use myria_formats::{Field, Table};
use myria_mesh::Healpix;

pub(super) use self::cells::Cells;
pub(super) use self::measures::{Listing, PlaceVariables};
pub(super) use self::variable::MeshVariable;
use super::question::host;
use crate::data::dataset::Dataset;
use crate::data::grids::dimensions::Dimension;
use crate::data::grids::meshes::{
    Geometry, describes_mesh, likeliest_cells, mesh_dimensions, stated_healpix,
};
use crate::data::grids::variables::{main_variable, variables};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::message::{grouped, listed};
use crate::spec::{FieldSpec, HealpixOrder};

/// Refuses the variable of this name, or else the main one, if a picture by its indices would not be one of space.
pub(super) fn require_one_grid(table: &Table, name: Option<&str>) -> Result<()> {
    let variable = name.map_or_else(|| main_variable(table), |name| table.field(name).ok());
    let Some((variable, cells)) = variable.and_then(|it| Some((it, mesh_dimensions(table, it)?))) else {
        return Ok(());
    };
    Err(Error::data(format!(
        "{:?} lies on a mesh along {}, which only the tool `field` draws, and only as a map",
        variable.name(),
        listed(cells.iter().map(|(name, _)| name))
    )))
}

/// The dimensions of a variable's cells, if it lies on a mesh by its own account or by the spec's.
fn cell_dimensions(table: &Table, variable: &Field, spec: &FieldSpec) -> Result<Option<Vec<Dimension>>> {
    if let Some((x, y)) = spec.x.as_deref().zip(spec.y.as_deref()) {
        let [x, y] = [table.field(x)?.dimensions(), table.field(y)?.dimensions()];
        let is_list = x == y && x.len() == 1 && variable.dimensions().contains(&x[0]);
        return Ok(is_list.then(|| x.into()));
    }
    let is_asked = spec.grid.is_some() || spec.healpix.is_some();
    let has_own_map = variable
        .dimensions()
        .iter()
        .filter(|(name, _)| {
            table.field(name).is_ok_and(|it| crate::data::grids::axes::geographic_role(it).is_some())
        })
        .count()
        > 1;
    let varying = Vec::from_iter(variable.dimensions().iter().filter(|(_, len)| *len > 1));
    let likeliest = likeliest_cells(table, variable).map(|cells| vec![cells.clone()]);
    // Values along one dimension, with a place for each, can be nothing else.
    let is_placed_list = |cells: &Vec<Dimension>| {
        varying.len() == 1
            && variable.dimensions().len() == 1
            && Geometry::of(table, cells, Some(variable)).is_some()
    };
    Ok(mesh_dimensions(table, variable)
        .or(likeliest.filter(|cells| is_asked && !has_own_map || is_placed_list(cells))))
}

/// The variable that is drawn if none is named, if it lies on a mesh. The choice is told if there is one.
fn main_on_mesh<'a>(job: &Job<'_>, table: &'a Table, spec: &FieldSpec) -> Option<&'a Field> {
    let is_on_mesh = |field: &&Field| cell_dimensions(table, field, spec).is_ok_and(|cells| cells.is_some());
    let is_data = |field: &&Field| field.kind().is_number() && !describes_mesh(table, field);
    let lists = table
        .fields()
        .iter()
        .filter(|field| field.dimensions().iter().filter(|(_, len)| *len > 1).count() == 1);
    let mut all: Vec<&Field> = variables(table).into_iter().filter(is_data).collect();
    let is_bounds =
        |field: &&Field| table.fields().iter().any(|other| other.attribute("bounds") == Some(field.name()));
    all.retain(|field| {
        !is_bounds(field) && !field.name().ends_with("_bnds") && !field.name().ends_with("_vertices")
    });
    if all.first().is_some_and(|main| !is_on_mesh(main)) {
        return None;
    }
    let (areas, others): (Vec<&Field>, Vec<&Field>) =
        lists.filter(is_data).partition(|field| field.name() == "area");
    all.extend(others.into_iter().chain(areas));
    all.retain(is_on_mesh);
    if let [first, _, ..] = all[..] {
        job.note(format!(
            "this is {}; ⟦var⟧ chooses among {}",
            first.name(),
            listed(all.iter().map(|field| field.name()))
        ));
    }
    all.first().copied()
}

/// The cells that the variable of a spec lies on, if it lies on a mesh. The spec then gets that variable's name.
///
/// They are those of the first file that is named, in whose order every question is answered.
pub(super) fn find(job: &Job<'_>, data: &Dataset<'_>, spec: &mut FieldSpec) -> Result<Option<Cells>> {
    if !data.table().is_grid() {
        return Ok(None);
    }
    let file = data.each_file()?.swap_remove(0);
    let table = file.table();
    let variable = match &spec.var {
        Some(name) => host(table, name).ok(),
        None => main_on_mesh(job, table, spec),
    };
    let Some(variable) = variable else { return Ok(None) };
    let Some(dimensions) = cell_dimensions(table, variable, spec)? else { return Ok(None) };
    spec.var.get_or_insert_with(|| variable.name().into());
    cells_of(job, &file, variable, &dimensions, spec).map(Some)
}

/// The cells that a variable or an expression lies on in one file, if anything says where they are.
pub(super) fn in_file(job: &Job<'_>, file: &Dataset<'_>, name: &str, spec: &FieldSpec) -> Option<Cells> {
    let variable = host(file.table(), name).ok()?;
    let dimensions = cell_dimensions(file.table(), variable, spec).ok()??;
    cells_of(job, file, variable, &dimensions, spec).ok()
}

/// The cells along some dimensions of a variable in one file.
fn cells_of(
    job: &Job<'_>,
    file: &Dataset<'_>,
    variable: &Field,
    dimensions: &[Dimension],
    spec: &FieldSpec,
) -> Result<Cells> {
    let table = file.table();
    let count: u64 = dimensions.iter().map(|(_, len)| len).product();
    let along = listed(dimensions.iter().map(|(name, _)| name));
    let what = format!("{:?} has {} cells along {along}", variable.name(), grouped(count));

    if let Some(path) = &spec.grid {
        let grid = file.beside(job, path)?;
        let cells = Cells::apart(&grid, dimensions)?;
        return cells
            .ok_or_else(|| Error::data(format!("{what}, and {} has no mesh of as many", path.display())));
    } else if let Some((x, y)) = spec.x.as_deref().zip(spec.y.as_deref()) {
        return Cells::of_centres(file, dimensions, [table.field(x)?, table.field(y)?], None);
    }
    let stated = stated_healpix(table, variable);
    let geometry = Geometry::of(table, dimensions, Some(variable));
    let is_nested = spec
        .healpix
        .map(|order| order == HealpixOrder::Nested)
        .or(stated.and_then(|(_, is_nested)| is_nested));
    let nside = stated.and_then(|(nside, _)| nside).or(Healpix::nside_of(count));
    match (is_nested, nside, geometry) {
        (Some(is_nested), Some(nside), _) => {
            let healpix = if is_nested { Healpix::nested(nside) } else { Healpix::ring(nside) };
            let healpix = healpix.ok_or_else(|| {
                Error::data(format!("{what}, and HEALPix has no nside of {nside} in that order"))
            })?;
            Cells::of_healpix(file, dimensions, healpix, variable)
        }
        (Some(_), None, _) => {
            Err(Error::data(format!("{what}, which is not 12 times a square, as those of HEALPix are")))
        }
        (None, _, Some(geometry)) => Cells::of_geometry(file, dimensions, &geometry),
        (None, Some(nside), None) => Err(Error::data(format!(
            "{what}, and the file does not say where they are; if they are HEALPix with an nside of {nside}, ⟦healpix⟧ \
             ring or nested says so, and ⟦grid⟧ names a file that has the mesh"
        ))),
        (None, None, None) => Err(Error::data(format!(
            "{what}, and the file does not say where they are; ⟦grid⟧ names a file that has the mesh"
        ))),
    }
}
