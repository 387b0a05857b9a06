//! An array with the file that says where its cells are.

use std::path::Path;
use std::sync::Arc;

use myria_formats::{Field, Kind, Table};
use myria_units::Unit;

use super::array::{Shared, cells, whole};
use super::operations::{Held, Mapped, Masked, Stored};
use crate::data::dataset::Dataset;
use crate::data::grids::axes::{Role, geographic_role, role};
use crate::data::grids::dimensions::Dimension;
use crate::data::grids::references::named_coordinates;
use crate::data::grids::steps::Times;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::tools::fields::Coordinate;
use crate::tools::fields::mesh::Cells;

/// The attributes that say where a variable's cells are, and so hold for whatever is computed from it.
pub(super) const PLACING: [&str; 7] =
    ["coordinates", "grid_mapping", "cell_measures", "CDI_grid_type", "grid_type", "mesh", "location"];

/// A variable of one file, or what has been made of it so far.
#[derive(Clone)]
pub(super) struct Term {
    pub(super) array: Shared,
    /// It has the array's dimensions.
    pub(super) field: Field,
    pub(super) table: Arc<Table>,
    /// The same before any selection that has left gaps, whose cells keep the sizes that they have there.
    pub(super) unpicked: Option<Arc<Table>>,
    /// The place of its file in the series.
    pub(super) file: usize,
    /// Those of its steps, until it is reduced over them.
    pub(super) times: Option<Times>,
    pub(super) mesh: Option<OnMesh>,
}

/// The mesh that a term lies on, or lay on before it was reduced.
#[derive(Clone)]
pub(super) struct OnMesh {
    /// In the order that the term has them. Terms that share these can be paired by their indices.
    pub(super) cells: Arc<Cells>,
    /// As its own file names them.
    pub(super) dimensions: Vec<Dimension>,
    /// The number of each in that file, if it has another order.
    pub(super) order: Option<Arc<Held>>,
}

/// The stored variable that one takes its coordinates from: itself, or the first of its largest inputs.
pub(in crate::tools::fields) fn host<'a>(table: &'a Table, name: &str) -> Result<&'a Field> {
    let largest = table.inputs_of(name).into_iter().rev().max_by_key(|input| input.dimensions().len());
    Ok(largest.map_or_else(|| table.field(name), Ok)?)
}

impl Term {
    /// A variable or an expression, blank where the data's tests fail. It is on the grid that it shares with `others`.
    ///
    /// `table` is the data's, with whatever its tests need.
    pub(super) fn of(
        data: &Dataset<'_>,
        table: Arc<Table>,
        file: usize,
        name: &str,
        others: &[String],
    ) -> Result<Self> {
        let tests = &data.reading().r#where;
        let together: Vec<&str> =
            [name].into_iter().chain(others.iter().chain(tests).map(String::as_str)).collect();
        let grid = table.grid(&together)?;
        let stored = |name: &str, dimensions: Vec<Dimension>| Stored {
            table: Arc::clone(&table),
            name: name.into(),
            dimensions,
        };

        let mut field = table.field(name)?.clone().with_dimensions(grid.clone());
        if !field.kind().is_number() {
            return Err(Error::data(format!(
                "{:?} holds {}, and a field needs numbers",
                field.name(),
                field.kind()
            )));
        }
        let host = host(&table, name)?;
        let placing =
            PLACING.iter().filter_map(|&key| Some((key.to_owned(), host.attribute(key)?.to_owned())));
        field.attributes_mut().extend(placing);

        let mut array: Shared = Arc::new(stored(name, grid.clone()));
        if !tests.is_empty() {
            // A test is worked out on its own few cells, unless it is staggered against the variable.
            let test = |text: &String| -> Result<Stored> {
                let own = table.field(text)?.dimensions();
                let fits = own.iter().all(|dimension| grid.contains(dimension));
                Ok(stored(text, if fits { own.into() } else { grid.clone() }))
            };
            let mut tests: Vec<Stored> = tests.iter().map(test).collect::<Result<_>>()?;
            tests.sort_by_key(|test| cells(&whole(&test.dimensions)));
            array = Arc::new(Masked { values: array, tests });
        }
        let unpicked = data.before_scattered_picks()?.and_then(|data| data.shared_table());
        Ok(Self { array, times: Times::of(&table, &field), field, table, unpicked, file, mesh: None })
    }

    /// The same file's term with other values.
    pub(super) fn with(&self, array: Shared) -> Self {
        Self { field: self.field.clone().with_dimensions(array.dimensions().into()), array, ..self.clone() }
    }

    /// The dimensions of its cells, if it has them in the order of another term's.
    pub(super) fn mesh_shared_with(&self, other: &Self) -> Option<&[Dimension]> {
        let (own, theirs) = self.mesh.as_ref().zip(other.mesh.as_ref())?;
        Arc::ptr_eq(&own.cells, &theirs.cells).then_some(&own.dimensions)
    }

    pub(super) fn path(&self) -> &Path {
        self.table.paths().next().unwrap_or(Path::new(""))
    }

    pub(super) fn dimensions(&self) -> &[Dimension] {
        self.field.dimensions()
    }

    /// The dimension that its steps run along, though it may have just one.
    pub(super) fn time_dimension(&self) -> Option<&Dimension> {
        let is_time = |(name, _): &&Dimension| role(&self.table, name) == Role::Time;
        let has_the_times = |(name, _): &&Dimension| {
            self.times.as_ref().is_some_and(|times| times.dimension.as_ref() == Some(name))
        };
        self.dimensions().iter().find(is_time).or_else(|| self.dimensions().iter().find(has_the_times))
    }

    /// The places along one of its dimensions, in the file's order.
    pub(super) fn coordinate(&self, (name, len): &Dimension) -> Coordinate {
        let stated = Coordinate::stated(&self.table, &self.field, name);
        stated
            .filter(|stated| stated.places.len() as u64 == *len)
            .unwrap_or_else(|| Coordinate::indices(name, *len as usize))
    }

    /// Its latitudes and longitudes, where those are not the coordinates of two dimensions.
    pub(super) fn curvilinear(&self) -> Option<[&Field; 2]> {
        let is_own = |field: &Field| self.dimensions().iter().any(|(name, _)| name == field.name());
        let has_own_map =
            self.table.fields().iter().filter(|field| is_own(field)).filter_map(geographic_role).count() > 1;
        let fits = |field: &&Field| {
            let is_in_space = |(name, _): &Dimension| role(&self.table, name) != Role::Time;
            let lies_on_it =
                |dimension: &Dimension| self.dimensions().contains(dimension) || !is_in_space(dimension);
            field.kind() != Kind::Text
                && !is_own(field)
                && field.dimensions().iter().any(is_in_space)
                && field.dimensions().iter().all(lies_on_it)
        };
        let unnamed = self.table.fields().iter().filter(|_| !has_own_map);
        let all: Vec<&Field> =
            named_coordinates(&self.table, &self.field).chain(unnamed).filter(fits).collect();
        let with = |way: Role| all.iter().copied().find(|field| geographic_role(field) == Some(way));
        let (north, east) = with(Role::Y).zip(with(Role::X))?;
        (north.dimensions() == east.dimensions()).then_some([north, east])
    }

    /// The same in the unit of another term.
    pub(super) fn converted(self, job: &Job<'_>, to: &Self) -> Result<Self> {
        let name = self.field.name();
        let (own, wanted) = match (self.field.unit(), to.field.unit()) {
            (own, wanted) if own == wanted => return Ok(self),
            (Some(own), Some(wanted)) => (own, wanted),
            (own, wanted) => {
                let bare = if own.is_none() { &self } else { to }.path().display();
                let unit = own.or(wanted).unwrap_or_default();
                job.warn(format!("{name} has no unit in {bare}, and is taken to be in {unit} there too"));
                return Ok(self);
            }
        };
        let [here, there] = [&self, to].map(|term| term.path().display());
        let unit = |term: &Self| term.field.parsed_unit().unwrap_or_else(Unit::one);
        let conversion = unit(&self).to(&unit(to)).map_err(|cause| {
            Error::data(format!("{name} is in {own} in {here}, but in {wanted} in {there}: {cause}"))
        })?;
        let field = self.field.clone().with_parsed_unit(to.field.parsed_unit().as_ref());
        if conversion.is_identity() {
            return Ok(Self { field, ..self });
        }
        job.note(format!("{name} of {here} is converted from {own} to {wanted}"));
        conversion.notes().iter().for_each(|note| job.note(note));
        let array = Arc::new(Mapped {
            values: Arc::clone(&self.array),
            change: move |value| conversion.apply(value),
        });
        Ok(Self { array, field, ..self })
    }
}
