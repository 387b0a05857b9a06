//! The dimensions of a grid, by the names that people give them.

use myria_formats::{Field, Table};

use super::axes::{Role, coordinate_of, geographic_role, leaf, role};
use super::variables::variables;

/// A name, and a length.
pub(crate) type Dimension = (String, u64);

/// Each once, with those of the data first.
pub(crate) fn all_dimensions(table: &Table) -> Vec<Dimension> {
    let mut seen = std::collections::HashSet::new();
    let all = variables(table).into_iter().chain(table.fields()).flat_map(Field::dimensions);
    all.filter(|(name, _)| seen.insert(name)).cloned().collect()
}

/// The role that a usual word for a dimension stands for.
pub(crate) fn role_meant_by(name: &str) -> Option<Role> {
    match name.to_lowercase().as_str() {
        "lon" | "longitude" => Some(Role::X),
        "lat" | "latitude" => Some(Role::Y),
        "lev" | "level" => Some(Role::Z),
        "time" => Some(Role::Time),
        _ => None,
    }
}

/// The one of some dimensions that has a name in any case or group, that a variable of that name lies along, or that
/// is what `lon`, `lat`, `level` or `time` means.
pub(crate) fn dimension_named(table: &Table, among: &[Dimension], name: &str) -> Option<String> {
    let names = || among.iter().map(|(name, _)| name.as_str());
    let is_along = |dimension: &&str| {
        let mut named = table.fields().iter().filter(|field| field.name() == name);
        named.any(|field| matches!(field.dimensions(), [(only, _)] if only == dimension))
    };
    let is_meant = |dimension: &&str| match role_meant_by(name) {
        Some(way @ (Role::X | Role::Y)) => {
            coordinate_of(table, dimension).and_then(geographic_role) == Some(way)
        }
        meant => meant == Some(role(table, dimension)),
    };
    let exact = names().find(|dimension| *dimension == name);
    let similar = || names().find(|dimension| leaf(dimension) == name.to_lowercase());
    exact
        .or_else(similar)
        .or_else(|| names().find(is_along))
        .or_else(|| names().find(is_meant))
        .map(String::from)
}

/// Fills in the places that are missing, as poles beyond a `valid_range` are, if the others lie at even steps.
pub(crate) fn fill_even_steps(places: &mut [f64]) {
    let known: Vec<(f64, f64)> = places
        .iter()
        .zip(0..)
        .filter(|(place, _)| place.is_finite())
        .map(|(&place, at)| (f64::from(at), place))
        .collect();
    let [(first_at, first), _, .., (last_at, last)] = known[..] else { return };
    let step = (last - first) / (last_at - first_at);
    let even = |at: f64| first + (at - first_at) * step;
    if known.iter().all(|&(at, place)| (place - even(at)).abs() < 1e-3 * step.abs()) {
        for (place, at) in places.iter_mut().zip(0..).filter(|(place, _)| !place.is_finite()) {
            *place = even(f64::from(at));
        }
    }
}
