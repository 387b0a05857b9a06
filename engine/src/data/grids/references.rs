//! The variables that another one names in its attributes, such as its coordinates and its grid mapping.

use myria_formats::{Field, Table};

use super::axes::{leaf, unit_of};

/// The variable that an attribute of `owner` names, in its group or else from the root.
pub(crate) fn referred<'a>(table: &'a Table, owner: &Field, name: &str) -> Option<&'a Field> {
    let group = owner.name().rsplit_once('/').map_or(String::new(), |(group, _)| format!("{group}/"));
    let in_group = format!("{group}{name}");
    [&in_group, name.trim_start_matches('/')]
        .into_iter()
        .find_map(|name| table.fields().iter().find(|field| field.name() == name))
}

/// The variables that the attribute `coordinates` names.
pub(crate) fn named_coordinates<'a>(table: &'a Table, data: &'a Field) -> impl Iterator<Item = &'a Field> {
    let names = data.attribute("coordinates").unwrap_or_default().split([' ', ',']);
    names.filter_map(move |name| referred(table, data, name))
}

/// Every value of a small variable.
pub(crate) fn whole(table: &Table, field: &Field) -> Option<myria_formats::Column> {
    let indices: Vec<_> = field.dimensions().iter().map(|&(_, len)| 0..len).collect();
    let is_readable = field.kind() != myria_formats::Kind::Other;
    is_readable.then(|| table.read_piece(field.name(), field.dimensions(), &indices).ok()).flatten()
}

/// The words of a variable of text.
pub(crate) fn words_of(table: &Table, field: &Field) -> Option<Vec<String>> {
    let column = whole(table, field)?;
    Some((0..column.len()).map(|row| column.cell(row).unwrap_or_default().trim().into()).collect())
}

/// Whether a coordinate holds the degrees of a rotated pole, by its own account or by that of any variable on it.
pub(crate) fn is_rotated(table: &Table, coordinate: &Field) -> bool {
    matches!(coordinate.attribute("standard_name"), Some("grid_longitude" | "grid_latitude"))
        || ["rlon", "rlat"].contains(&leaf(coordinate.name()).as_str())
        || table.fields().iter().any(|data| {
            matches!(coordinate.dimensions(), [only] if only.0 == coordinate.name() && data.dimensions().contains(only))
                && is_about_another_pole(table, data, coordinate)
        })
}

/// Whether the `grid_mapping` of `data` says that a coordinate's degrees are those of a rotated pole.
pub(crate) fn is_about_another_pole(table: &Table, data: &Field, coordinate: &Field) -> bool {
    // A file that was put on a true grid may keep its old mapping, but then says this twice over.
    let is_surely_true = matches!(coordinate.attribute("standard_name"), Some("longitude" | "latitude"))
        && ["east", "north"].iter().any(|way| unit_of(coordinate).ends_with(way));
    if is_surely_true || coordinate.dimensions().len() != 1 {
        return false;
    }
    // It is one name, or several as in `rotated: rlon rlat true: lon lat`.
    let words: Vec<&str> = data.attribute("grid_mapping").unwrap_or_default().split_whitespace().collect();
    let mapping = match words[..] {
        [only] => Some(only),
        _ => words
            .iter()
            .position(|word| coordinate.name().rsplit('/').next() == Some(word))
            .and_then(|at| words[..at].iter().rev().find_map(|word| word.strip_suffix(':'))),
    };
    mapping.is_some_and(|name| {
        let kind = referred(table, data, name).and_then(|mapping| mapping.attribute("grid_mapping_name"));
        kind.unwrap_or(name).starts_with("rotated")
    })
}

/// The variable that describes the projection of another's grid. One of plain longitudes and latitudes is none.
pub(crate) fn grid_mapping<'a>(table: &'a Table, data: &Field) -> Option<&'a Field> {
    let names = data.attribute("grid_mapping")?.split_whitespace().map(|word| word.trim_end_matches(':'));
    let is_projection = |field: &&Field| {
        field.attribute("grid_mapping_name").is_some_and(|kind| kind != "latitude_longitude")
    };
    names.filter_map(|name| referred(table, data, name)).find(is_projection)
}
