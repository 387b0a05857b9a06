//! A term on a mesh: its longitudes and latitudes, and its cells in the order of another file's.

use std::sync::Arc;

use myria_formats::Table;

use super::array::{Shared, axis_of, into_reals, whole};
use super::gathered::Gathered;
use super::operations::Held;
use super::term::{OnMesh, Term, host};
use crate::data::dataset::Dataset;
use crate::data::grids::places::PlaceName;
use crate::runtime::job::Job;
use crate::spec::FieldSpec;
use crate::spec::error::{Error, Result};
use crate::tools::fields::mesh::{self, Cells, Listing, PlaceVariables};

impl OnMesh {
    /// Of a variable in one file. One that does not say where its cells are has those of the `first`, if as many.
    pub(super) fn of(
        job: &Job<'_>,
        file: &Dataset<'_>,
        name: &str,
        spec: &FieldSpec,
        first: &Arc<Cells>,
    ) -> Option<Self> {
        let own = mesh::in_file(job, file, name, spec).map(Arc::new);
        let dimensions = host(file.table(), name).ok()?.dimensions();
        let fits =
            |cells: &&Arc<Cells>| cells.dimensions.iter().all(|dimension| dimensions.contains(dimension));
        let cells = own.or(Some(first).filter(fits).cloned())?;
        Some(Self { dimensions: cells.dimensions.clone(), cells, order: None })
    }

    /// A file's table with the longitudes and latitudes that its tests and definitions name.
    pub(super) fn with_places(
        &self,
        job: &Job<'_>,
        data: &Dataset<'_>,
        table: Arc<Table>,
    ) -> Result<Arc<Table>> {
        let reading = data.reading();
        let texts =
            reading.r#where.iter().map(String::as_str).chain(reading.define.iter().map(|it| it.value()));
        let mut names =
            Vec::from_iter(texts.flat_map(|text| myria_expression::names(text).unwrap_or_default()));
        let is_there = |name: &str| {
            let lies_along_cells =
                |dimensions: &[_]| self.dimensions.iter().all(|own| dimensions.contains(own));
            table.is_computed(name)
                || table.field(name).is_ok_and(|field| lies_along_cells(field.dimensions()))
        };
        names.sort();
        names.dedup();
        names.retain(|name| !is_there(name));
        let places = Vec::from_iter(names.iter().filter_map(|name| PlaceName::of(name, self.cells.is_sky)));
        if places.is_empty() {
            return Ok(table);
        }
        self.cells.check_frames(job, &places)?;
        let variables = PlaceVariables::new(Arc::clone(&self.cells), &self.dimensions, places);
        Ok(Arc::new(table.supplemented(Box::new(variables))?))
    }

    fn has_as_many_as(&self, cells: &Cells) -> bool {
        self.dimensions.iter().map(|(_, len)| len).eq(cells.dimensions.iter().map(|(_, len)| len))
    }

    /// Some values of its file in the order that its term has.
    pub(super) fn reordered(&self, values: Shared) -> Shared {
        let axis = axis_of(values.dimensions(), &self.dimensions[0].0);
        match self.order.clone().zip(axis) {
            Some((order, axis)) => Arc::new(Gathered::new(values, axis, order)),
            None => values,
        }
    }

    /// The same for values in memory.
    pub(super) fn reordered_held(&self, held: Held) -> Result<Held> {
        if self.order.is_none() {
            return Ok(held);
        }
        let dimensions = held.dimensions.clone();
        let values = into_reals(self.reordered(Arc::new(held)).read(&whole(&dimensions))?);
        Ok(Held { dimensions, values })
    }
}

/// Whether some file of a series does not list the cells of its mesh as the first does.
pub(super) fn differ_in_order(
    job: &Job<'_>,
    data: &Dataset<'_>,
    name: &str,
    spec: &FieldSpec,
) -> Result<bool> {
    let files = data.each_file()?;
    let first = (files.len() > 1 && spec.grid.is_none()).then(|| mesh::in_file(job, &files[0], name, spec));
    let Some(first) = first.flatten() else { return Ok(false) };
    for other in files[1..].iter().filter_map(|file| mesh::in_file(job, file, name, spec)) {
        if other.dimensions == first.dimensions && !matches!(first.listing_in(&other)?, Listing::Same) {
            return Ok(true);
        }
    }
    Ok(false)
}

impl Term {
    /// The same with its cells in the order of some others, if it has as many.
    pub(super) fn in_order_of(self, cells: &Arc<Cells>) -> Result<Self> {
        let Some(own) = self.mesh.clone().filter(|own| own.has_as_many_as(cells)) else { return Ok(self) };
        let order = match cells.listing_in(&own.cells)? {
            Listing::Same => None,
            Listing::Reordered(order) => {
                let values = order.into_iter().map(|cell| cell as f64).collect();
                Some(Arc::new(Held { dimensions: own.dimensions.clone(), values }))
            }
            Listing::Other => {
                return Err(Error::data(format!(
                    "{} has the cells of its mesh in other places, so the values cannot be paired; ⟦facet⟧ file draws each",
                    self.path().display()
                )));
            }
        };
        let mesh = OnMesh { cells: Arc::clone(cells), order, ..own };
        Ok(Self { array: mesh.reordered(Arc::clone(&self.array)), mesh: Some(mesh), ..self })
    }
}
