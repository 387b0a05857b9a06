//! From Arrow's schema to fields, and from its arrays to their columns.

use std::path::Path;

use arrow_array::cast::AsArray;
use arrow_array::types::IntervalMonthDayNanoType;
use arrow_array::{Array, ArrayRef};
use arrow_schema::{DataType, IntervalUnit, Schema, TimeUnit};
use myria_grid::Values;

use super::geometry::{self, Geometry};
use crate::column::{Original, from_arrow};
use crate::date;
use crate::field::{ZONE, make_names_unique};
use crate::{Column, Field, Flaw, Kind};

/// Where a field's values are.
#[derive(Clone, Copy, Debug)]
pub(super) struct Origin {
    /// Which of the schema's columns.
    pub(super) column: usize,
    /// Which coordinate, if that is a column of points.
    pub(super) axis: Option<usize>,
}

/// The schema's own columns, and then the coordinates of its points.
pub(super) fn fields(schema: &Schema) -> (Vec<Field>, Vec<Origin>) {
    fields_with(schema, Geometry::of(schema))
}

/// The same, for a format that has its own way to mark geometries.
pub(super) fn fields_with(schema: &Schema, geometry: Option<Geometry>) -> (Vec<Field>, Vec<Origin>) {
    let mut fields: Vec<Field> = schema.fields().iter().map(|field| described(field)).collect();
    let mut origins: Vec<Origin> = (0..fields.len()).map(|column| Origin { column, axis: None }).collect();
    if let Some(geometry) = geometry {
        let column = geometry.column;
        let names = geometry.names();
        fields[column].kind = Kind::Other;
        fields.extend(names.iter().map(|name| Field::new(*name, Kind::F64)));
        origins.extend((0..names.len()).map(|axis| Origin { column, axis: Some(axis) }));
    }
    make_names_unique(&mut fields);
    (fields, origins)
}

fn described(stored: &arrow_schema::Field) -> Field {
    let mut field = Field::new(stored.name(), from_arrow::kind(stored.data_type()));
    field.unit = ["unit", "units"].iter().find_map(|key| stored.metadata().get(key)).cloned();
    field.order = stored
        .metadata()
        .get("_PL_ENUM_VALUES2")
        .or(stored.metadata().get("_PL_ENUM_VALUES"))
        .and_then(|list| polars_categories(list))
        .unwrap_or_default();
    let values = match stored.data_type() {
        DataType::Dictionary(_, values) => values,
        plain => plain,
    };
    match values {
        DataType::Timestamp(_, Some(zone)) => field.with_attribute(ZONE, &**zone),
        DataType::Time32(_) | DataType::Time64(_) => field.of_times_of_day(),
        DataType::Duration(TimeUnit::Second)
        | DataType::Interval(IntervalUnit::DayTime | IntervalUnit::MonthDayNano) => field.of_durations("s"),
        DataType::Duration(TimeUnit::Millisecond) => field.of_durations("ms"),
        DataType::Duration(TimeUnit::Microsecond) => field.of_durations("µs"),
        DataType::Duration(TimeUnit::Nanosecond) => field.of_durations("ns"),
        _ => field,
    }
}

/// The categories of a Polars enum, which it lists as `3;low6;medium`.
fn polars_categories(mut list: &str) -> Option<Vec<String>> {
    let mut names = Vec::new();
    while let Some((len, rest)) = list.split_once(';') {
        let name;
        (name, list) = rest.split_at_checked(len.parse().ok()?)?;
        names.push(name.to_owned());
    }
    Some(names)
}

/// Whether the order of a column's categories must be taken from its dictionaries.
pub(super) fn is_ordered(schema: &Schema, field: &Field, origin: Origin) -> bool {
    field.order.is_empty() && schema.field(origin.column).dict_is_ordered() == Some(true)
}

/// The values of an array's dictionary, in its order.
pub(super) fn dictionary(array: &ArrayRef) -> Vec<String> {
    let values =
        array.as_any_dictionary_opt().map(|dictionary| from_arrow::column(dictionary.values().clone()));
    values.as_ref().and_then(Column::text).map_or(Vec::new(), |text| text.names().to_vec())
}

/// The intervals of a field that count any `months`, if there are such.
pub(super) fn with_months(months: impl Iterator<Item = i32>, field: &Field, path: &Path) -> Option<Flaw> {
    let mut months = months.filter(|&months| months != 0);
    let first = months.next()?;
    Some(Flaw {
        what: format!("intervals in column {:?} with months, which have no one length", field.name),
        count: 1 + months.count() as u64,
        first: format!("one of {first} months in {}", path.display()),
    })
}

/// A field's values in an array, as the `kind` that is asked for, and those of them that cannot be held.
pub(super) fn column(
    array: ArrayRef,
    field: &Field,
    origin: Origin,
    kind: Kind,
    path: &Path,
) -> (Column, Option<Flaw>) {
    let flaw = |what: String, count: usize, first: String| Flaw {
        what,
        count: count as u64,
        first: format!("{first} in {}", path.display()),
    };
    if let Some(axis) = origin.axis {
        let (coordinates, others) = geometry::coordinates(&array, axis);
        let what = || "geometries that are not single points".to_owned();
        return (
            Column::F64(coordinates),
            (others > 0 && axis == 0)
                .then(|| flaw(what(), others, "a line, a polygon or a collection".into())),
        );
    }
    if kind == Kind::Other {
        return (Column::Original(Original::new(array)), None);
    }
    if field.kind != Kind::Time {
        let spans = array.as_primitive_opt::<IntervalMonthDayNanoType>();
        let months = spans.into_iter().flatten().flatten().map(|span| span.months);
        let flaw = with_months(months, field, path);
        return (from_arrow::column(array), flaw);
    }
    let times = from_arrow::column(array.clone());
    let Column::Time(nanoseconds) = &times else { return (times, None) };
    let missing = nanoseconds.iter().filter(|&&time| time == Values::MISSING).count();
    let lost = missing.saturating_sub(array.logical_null_count());
    let first = || {
        let original = Original::new(array);
        (0..nanoseconds.len())
            .filter(|&row| nanoseconds[row] == Values::MISSING)
            .find_map(|row| original.cell(row))
    };
    let what = || format!("values in column {:?} that are not {}", field.name, date::EXPECTED);
    let flaw = (lost > 0).then(|| flaw(what(), lost, first().unwrap_or_default()));
    (times, flaw)
}
