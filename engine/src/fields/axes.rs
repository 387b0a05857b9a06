//! Which dimensions of a variable are z, y, x and time, and the coordinates along them.

use myria_formats::{Field, Kind, Table};
use myria_grid::Notation;
use myria_volume::Lattice;

use crate::table::{label, reals};
use crate::{Error, Result};

const PRESSURES: [&str; 8] = ["pa", "hpa", "kpa", "mbar", "millibar", "millibars", "mb", "dbar"];

/// What a dimension stands for. Of two, the later goes across a picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Z,
    Y,
    Unknown,
    Time,
    X,
}

/// The variable that holds the places along a dimension.
fn coordinate_of<'a>(table: &'a Table, dimension: &str) -> Option<&'a Field> {
    table.field(dimension).ok().filter(|field| matches!(field.dimensions(), [(only, _)] if only == dimension))
}

fn unit_of(field: &Field) -> String {
    field.unit().unwrap_or_default().to_lowercase().replace('_', "")
}

/// The role that the CF conventions give a coordinate.
fn stated_role(field: &Field) -> Option<Role> {
    let unit = unit_of(field);
    let towards = unit.strip_prefix("degrees").or(unit.strip_prefix("degree"));
    match (field.attribute("axis").map(str::to_uppercase).as_deref(), towards) {
        (Some("X"), _) | (_, Some("east" | "e")) => Some(Role::X),
        (Some("Y"), _) | (_, Some("north" | "n")) => Some(Role::Y),
        (Some("Z"), _) => Some(Role::Z),
        (Some("T"), _) => Some(Role::Time),
        _ if field.kind() == Kind::Time || matches!(field.notation(), Notation::Dates(_)) => Some(Role::Time),
        _ if field.attribute("positive").is_some() || PRESSURES.contains(&unit.as_str()) => Some(Role::Z),
        _ => None,
    }
}

fn role(table: &Table, dimension: &str) -> Role {
    let name = dimension.rsplit('/').next().unwrap_or_default().to_lowercase();
    coordinate_of(table, dimension).and_then(stated_role).unwrap_or(match name.as_str() {
        "lon" | "longitude" => Role::X,
        "lat" | "latitude" => Role::Y,
        "depth" | "height" | "altitude" | "lev" | "level" | "plev" | "pressure" => Role::Z,
        _ if name.contains("time") => Role::Time,
        _ => Role::Unknown,
    })
}

/// Where a variable's values are, as places among its dimensions.
pub(crate) struct Layout {
    /// Of z, y and x. A flat field has no z.
    pub(super) axes: [Option<usize>; 3],
    /// The dimension that steps run along.
    pub(crate) time: Option<usize>,
    /// Those that vary too, of which only the first index is taken.
    pub(super) extra: Vec<usize>,
    pub(crate) shape: [usize; 3],
}

impl Layout {
    /// The layout with the axes in the file's order.
    pub(crate) fn of(table: &Table, field: &Field) -> Result<Self> {
        let dimensions = field.dimensions();
        let mut varying: Vec<usize> = (0..dimensions.len()).filter(|&at| dimensions[at].1 != 1).collect();
        let stated_time = varying.iter().position(|&at| role(table, &dimensions[at].0) == Role::Time);
        let time = stated_time
            .filter(|_| varying.len() > 2)
            .or((varying.len() > 3).then_some(0))
            .map(|at| varying.remove(at));
        let axes = match varying[..] {
            [.., z, y, x] => [Some(z), Some(y), Some(x)],
            [y, x] => [None, Some(y), Some(x)],
            _ => {
                return Err(Error::data(format!(
                    "{:?} must vary along two or three dimensions besides time, but has {dimensions:?}",
                    field.name()
                )));
            }
        };
        varying.truncate(varying.len().saturating_sub(3));
        let shape = axes.map(|axis| axis.map_or(1, |at| dimensions[at].1 as usize));
        if dimensions.iter().any(|&(_, len)| len == 0) || shape.iter().any(|&len| len >= 1 << 28) {
            return Err(Error::data(format!(
                "{:?} must have 1 to 2^28 entries along each dimension",
                field.name()
            )));
        }
        Ok(Self { axes, time, extra: varying, shape })
    }

    /// The same with each axis where its role puts it, whatever the file's order.
    pub(super) fn oriented(mut self, table: &Table, field: &Field) -> Self {
        let role_of =
            |axis: Option<usize>| axis.map_or(Role::Unknown, |at| role(table, &field.dimensions()[at].0));
        if self.axes[0].is_none() {
            self.axes[1..].sort_by_key(|&axis| role_of(axis));
        } else {
            let mut rest = self.axes.to_vec();
            let stated = [Role::Z, Role::Y, Role::X].map(|wanted| {
                rest.iter().position(|&axis| role_of(axis) == wanted).map(|at| rest.remove(at))
            });
            self.axes = stated.map(|axis| axis.unwrap_or_else(|| rest.remove(0)));
        }
        self.shape = self.axes.map(|axis| axis.map_or(1, |at| field.dimensions()[at].1 as usize));
        self
    }
}

/// The coordinates across and up a map or a section of a variable.
pub(crate) fn map_dimensions<'a>(table: &'a Table, field: &Field) -> Option<[&'a Field; 2]> {
    let [_, y, x] = Layout::of(table, field).ok()?.oriented(table, field).axes;
    Some([coordinate_of(table, &field.dimensions()[x?].0)?, coordinate_of(table, &field.dimensions()[y?].0)?])
}

/// The places along one axis.
#[derive(Clone, Debug)]
pub(super) struct Coordinate {
    pub(super) name: String,
    pub(super) unit: Option<String>,
    pub(super) label: String,
    pub(super) places: Vec<f64>,
    pub(super) role: Role,
    /// Whether the places are nanoseconds since 1970.
    pub(super) is_time: bool,
    pub(super) notation: Notation,
    /// Whether they grow downwards, as depths and pressures do, if that is known.
    pub(super) is_downwards: Option<bool>,
    pub(super) is_degrees: bool,
}

impl Coordinate {
    pub(super) fn plain(name: &str, unit: Option<&str>, places: Vec<f64>) -> Self {
        let label = crate::table::with_unit(name, unit);
        Self {
            name: name.into(),
            unit: unit.map(String::from),
            label,
            places,
            role: Role::Unknown,
            is_time: false,
            notation: Notation::Plain,
            is_downwards: None,
            is_degrees: false,
        }
    }

    /// The coordinates of a dimension. Where the file has none that rise or fall, they are the indices.
    pub(super) fn read(table: &Table, dimension: &str, len: usize) -> Self {
        let stated = Self::stated(table, dimension).filter(|stated| {
            stated.places.len() == len
                && Lattice::rectilinear([stated.places.clone(), vec![0.0], vec![0.0]]).is_ok()
        });
        stated.unwrap_or_else(|| Self::plain(dimension, None, (0..len).map(|index| index as f64).collect()))
    }

    pub(super) fn stated(table: &Table, dimension: &str) -> Option<Self> {
        let field = coordinate_of(table, dimension)?;
        let mut places = reals(&table.scan().numbers(field.name()).read().ok()?.into_columns().pop()?);
        fill_even_steps(&mut places);
        let role = role(table, dimension);
        let unit = unit_of(field);
        let is_degrees = unit.starts_with("deg")
            || unit.is_empty()
                && !field.is_index()
                && ["lon", "lat"].iter().any(|start| dimension.to_lowercase().starts_with(start));
        if role == Role::X && is_degrees {
            join_across_seam(&mut places);
        }
        let is_downwards = match field.attribute("positive") {
            Some(way) => Some(way.eq_ignore_ascii_case("down")),
            None if field.is_index() => None,
            None => (PRESSURES.contains(&unit.as_str())
                || dimension.to_lowercase().ends_with("depth") && places.iter().all(|&place| place >= 0.0))
            .then_some(true),
        };
        let shown_unit = crate::table::shown_unit(field);
        Some(Self {
            label: label(field),
            role,
            is_time: field.kind() == Kind::Time,
            notation: field.notation(),
            is_downwards,
            is_degrees,
            ..Self::plain(dimension, shown_unit, places)
        })
    }

    /// Whether it counts runs or forecasts, through which a surface would mean nothing.
    pub(super) fn is_no_place(&self) -> bool {
        let name = self.name.to_lowercase();
        ["member", "ensemble", "realization", "number", "lead", "init", "step", "year", "month"]
            .iter()
            .any(|usual| name.ends_with(usual))
    }

    pub(super) fn span(&self) -> f64 {
        self.places[self.places.len() - 1] - self.places[0]
    }

    /// A place in words, such as `depth = 5 m` or a date.
    pub(super) fn describe(&self, place: f64) -> String {
        let date = match &self.notation {
            _ if self.is_time => {
                myria_formats::Column::Time(vec![(place / 1e9).round() as i64 * 1_000_000_000])
                    .cell(0)
                    .map(String::from)
            }
            Notation::Dates(epoch) => epoch.date(place),
            _ => None,
        };
        match date {
            Some(date) => date
                .trim_end_matches('Z')
                .trim_end_matches(":00")
                .trim_end_matches("T00:00")
                .replace('T', " "),
            None => format!(
                "{} = {} {}",
                self.name,
                crate::message::short(place),
                self.unit.as_deref().unwrap_or_default()
            )
            .trim_end()
            .into(),
        }
    }
}

/// Fills in the places that are missing, as poles beyond a `valid_range` are, if the others lie at even steps.
fn fill_even_steps(places: &mut [f64]) {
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

/// Adds or takes whole turns so that longitudes which pass 0 or 180 degrees go on without a jump.
fn join_across_seam(longitudes: &mut [f64]) {
    if longitudes.is_sorted() || longitudes.iter().rev().is_sorted() {
        return;
    }
    for at in 1..longitudes.len() {
        longitudes[at] -= 360.0 * ((longitudes[at] - longitudes[at - 1]) / 360.0).round();
    }
}
