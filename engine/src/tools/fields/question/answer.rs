//! The table that the tools get in place of a file's: what was worked out, with the coordinates that still hold.

use std::ops::Range;
use std::sync::Arc;

use myria_formats::{Column, Field, GridProvider, Kind, Table};

use super::array::{Read, Shared, axis_of, read_in_pieces};
use super::joined::Timeline;
use super::over::Over;
use super::term::Term;
use crate::data::grids::axes::{Role, role, role_of};
use crate::data::grids::dimensions::Dimension;
use crate::spec::error::Result;

enum Source {
    Computed(Shared),
    /// The file's variable, at the first entry of any dimension that it has lost.
    Stored(Field),
    Held(Column),
}

struct Answer {
    table: Arc<Table>,
    fields: Vec<Field>,
    sources: Vec<Source>,
}

/// The table of some terms of one file, each with the field that describes it.
pub(super) fn table_of(terms: Vec<(Term, Field)>, over: &Over, timeline: Option<Timeline>) -> Result<Table> {
    let first = terms[0].0.clone();
    let table = &first.table;
    let loses_time = over.has_time || timeline.is_some();
    let is_time = |name: &str| {
        role(table, name) == Role::Time || timeline.as_ref().is_some_and(|it| it.field.name() == name)
    };
    let is_lost_time = |(name, _): &Dimension| {
        loses_time && is_time(name) && (timeline.is_some() || axis_of(first.dimensions(), name).is_none())
    };
    let kept = |field: &Field| {
        let is_replaced = terms.iter().any(|(_, own)| own.name() == field.name())
            || timeline.as_ref().is_some_and(|timeline| timeline.field.name() == field.name());
        let dimensions: Vec<Dimension> =
            field.dimensions().iter().filter(|it| !is_lost_time(it)).cloned().collect();
        // A curvilinear grid may state its places at every step, and is then placed by the first.
        let was_of_time = dimensions.len() < field.dimensions().len() || role_of(field) == Role::Time;
        let is_a_lone_time = loses_time && was_of_time && dimensions.is_empty();
        let is_reduced = over.scalars.iter().any(|name| name == field.name())
            || dimensions.iter().any(|(name, _)| over.dimensions.contains(name));
        let is_kept = !(is_replaced || is_a_lone_time || is_reduced);
        is_kept.then(|| (field.clone().with_dimensions(dimensions), Source::Stored(field.clone())))
    };
    let mut all: Vec<(Field, Source)> = table.fields().iter().filter_map(kept).collect();
    all.extend(timeline.map(|Timeline { field, values }| (field, Source::Held(values))));
    all.extend(terms.into_iter().map(|(term, field)| (field, Source::Computed(term.array))));
    let (fields, sources) = all.into_iter().unzip();
    Ok(Table::from_grid_provider(Answer { table: Arc::clone(table), fields, sources }, first.path())?)
}

impl GridProvider for Answer {
    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn read(&self, column: usize, indices: &[Range<u64>]) -> Read<Column> {
        let field = &self.fields[column];
        match &self.sources[column] {
            Source::Computed(array) => read_in_pieces(&**array, indices, field.kind() == Kind::F32),
            Source::Held(values) => Ok(values.take(indices[0].start as usize..indices[0].end as usize)),
            Source::Stored(stored) => {
                let along = |(name, _): &Dimension| {
                    axis_of(field.dimensions(), name).map_or(0..1, |axis| indices[axis].clone())
                };
                let own: Vec<Range<u64>> = stored.dimensions().iter().map(along).collect();
                self.table.read_piece(stored.name(), stored.dimensions(), &own)
            }
        }
    }
}
