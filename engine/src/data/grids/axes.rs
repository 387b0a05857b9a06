//! Which dimensions of a variable are z, y, x and time.

use myria_formats::{Field, Kind, Table};
use myria_grid::Notation;
use myria_units::Unit;

use super::dates::DateDigits;
use crate::spec::error::{Error, Result};

pub(crate) fn is_pressure(unit: &str) -> bool {
    // Files write hPa and mb in any case.
    Unit::new(&unit.to_lowercase()).is_like(&Unit::new("Pa"))
}

/// What a dimension stands for. Of two, the later goes across a picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    Z,
    Y,
    Unknown,
    Time,
    X,
}

/// Whether anything lies between the entries of a dimension.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Nature {
    /// Points of a space, or of time.
    Place,
    /// Numbered members, forecasts or years.
    Run,
    /// Basins, faces, stations and other things that have no order.
    Label,
}

pub(crate) fn nature_by_name(name: &str) -> Nature {
    const RUNS: &str = "member ensemble realization realisation number lead init step year month";
    // Each is without a last `s`.
    const LABELS: &str = "basin region station site clas classe type category categorie cat pft specie tracer \
        scenario model experiment band component mode variable trajectory trajectorie traj drifter report";
    let name = leaf(name);
    let stem = ["_id", "_index", "_name"].iter().fold(&name[..], |name, end| name.trim_end_matches(end));
    let singular = |word: &str| word.strip_suffix('s').unwrap_or(word).to_owned();
    let last_word = singular(stem.rsplit('_').next().unwrap_or_default());
    // A dimension is often named for its length, as `nbasins` is.
    let is_among = |words: &str, word: &str| {
        words.split_whitespace().any(|known| known == word || Some(known) == word.strip_prefix('n'))
    };
    // `z_face` is a place.
    let is_faces = is_among("face tile f", &singular(stem)) && stem != "f";
    if stem.ends_with("wavenumber") || stem.ends_with("wave_number") {
        Nature::Place
    } else if RUNS.split(' ').any(|run| last_word.ends_with(run)) || is_among("en run", &last_word) {
        Nature::Run
    } else if is_faces || is_among(LABELS, &last_word) {
        Nature::Label
    } else {
        Nature::Place
    }
}

/// The nature of a dimension.
pub(crate) fn nature(table: &Table, dimension: &str) -> Nature {
    match role(table, dimension) {
        _ if coordinate_of(table, dimension).is_some_and(|field| field.kind() == Kind::Text) => Nature::Label,
        Role::X | Role::Y | Role::Z => Nature::Place,
        Role::Time | Role::Unknown => nature_by_name(dimension),
    }
}

/// The variable that holds the places along a dimension.
pub(crate) fn coordinate_of<'a>(table: &'a Table, dimension: &str) -> Option<&'a Field> {
    table.field(dimension).ok().filter(|field| matches!(field.dimensions(), [(only, _)] if only == dimension))
}

pub(crate) fn unit_of(field: &Field) -> String {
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
        _ if DateDigits::of(field).is_some() => Some(Role::Time),
        _ if field.attribute("positive").is_some() || is_pressure(&unit) => Some(Role::Z),
        _ => None,
    }
}

pub(crate) fn leaf(name: &str) -> String {
    name.rsplit('/').next().unwrap_or_default().to_lowercase()
}

fn role_by_name(name: &str) -> Role {
    match leaf(name).as_str() {
        "lon" | "longitude" | "rlon" | "grid_longitude" => Role::X,
        "lat" | "latitude" | "rlat" | "grid_latitude" => Role::Y,
        "depth" | "height" | "altitude" | "lev" | "level" | "plev" | "pressure" => Role::Z,
        name if name.contains("time") => Role::Time,
        _ => Role::Unknown,
    }
}

/// The role of a dimension.
pub(crate) fn role(table: &Table, dimension: &str) -> Role {
    let stated = |field: &Field| stated_role(field).or(geographic_role(field));
    coordinate_of(table, dimension).and_then(stated).unwrap_or(role_by_name(dimension))
}

/// The role of any variable that is taken as a coordinate.
pub(crate) fn role_of(field: &Field) -> Role {
    let by_name = match (field.attribute("standard_name"), leaf(field.name()).as_str()) {
        (Some("projection_x_coordinate"), _) | (_, "x" | "xc") => Role::X,
        (Some("projection_y_coordinate"), _) | (_, "y" | "yc") => Role::Y,
        (Some("forecast_period"), _) => Role::Unknown,
        (Some("altitude" | "depth" | "height"), _) | (_, "z" | "zc") => Role::Z,
        _ => role_by_name(field.name()),
    };
    stated_role(field).or(geographic_role(field)).unwrap_or(by_name)
}

/// X for the Earth's own longitudes, and Y for its latitudes. Degrees around another pole are neither.
pub(crate) fn geographic_role(field: &Field) -> Option<Role> {
    let unit = unit_of(field);
    let towards = unit
        .strip_prefix("degrees")
        .or(unit.strip_prefix("degree"))
        .or(unit.strip_prefix("deg"))
        .map(str::trim);
    let name = leaf(field.name());
    let is_called = |words: [&str; 3]| {
        let is_named_so = name.split('_').any(|word| words.contains(&word));
        if field.is_in_radians() && field.dimensions().len() > 1 {
            let mut descriptions =
                ["standard_name", "long_name"].iter().filter_map(|name| field.attribute(name));
            return is_named_so || descriptions.any(|text| text.to_lowercase().contains(words[2]));
        }
        (unit.is_empty() || towards == Some("")) && is_named_so
    };
    match (field.attribute("standard_name"), towards) {
        _ if field.is_index() => None,
        (Some("grid_longitude" | "grid_latitude"), _) => None,
        (_, Some("east" | "e")) | (Some("longitude"), Some("")) => Some(Role::X),
        (_, Some("north" | "n")) | (Some("latitude"), Some("")) => Some(Role::Y),
        _ if is_called(["lon", "lons", "longitude"]) => Some(Role::X),
        _ if is_called(["lat", "lats", "latitude"]) => Some(Role::Y),
        _ => None,
    }
}

/// Whether it is a curvilinear grid's longitudes or latitudes in radians, which are drawn in degrees.
pub(crate) fn is_turned(field: &Field) -> bool {
    field.is_in_radians() && geographic_role(field).is_some()
}

/// Where a variable's values are, as places among its dimensions.
#[derive(Clone)]
pub(crate) struct Layout {
    /// Of z, y and x. A flat field has no z.
    pub(crate) axes: [Option<usize>; 3],
    /// The dimension that steps run along.
    pub(crate) time: Option<usize>,
    /// Those that vary too, of which only the first index is taken.
    pub(crate) extra: Vec<usize>,
    pub(crate) shape: [usize; 3],
}

impl Layout {
    /// The layout with the axes in the file's order.
    pub(crate) fn of(table: &Table, field: &Field) -> Result<Self> {
        let dimensions = field.dimensions();
        let mut varying: Vec<usize> = (0..dimensions.len()).filter(|&at| dimensions[at].1 != 1).collect();
        let stated_time = varying.iter().position(|&at| role(table, &dimensions[at].0) == Role::Time);
        let mut time = stated_time.filter(|_| varying.len() > 2).map(|at| varying.remove(at));
        let mut extra = Vec::new();
        while varying.len() > 3 {
            // Members and the like go first, and what is known to be a direction in space goes last.
            let claim = |&at: &usize| {
                let name = &dimensions[varying[at]].0;
                (
                    nature(table, name) == Nature::Place,
                    matches!(role(table, name), Role::X | Role::Y | Role::Z),
                )
            };
            let weakest = (0..varying.len()).min_by_key(claim).unwrap_or(0);
            extra.push(varying.remove(weakest));
        }
        if time.is_none() && !extra.is_empty() {
            time = Some(extra.remove(0));
        }
        let axes = match varying[..] {
            [z, y, x] => [Some(z), Some(y), Some(x)],
            [y, x] => [None, Some(y), Some(x)],
            _ => {
                return Err(Error::data(format!(
                    "{:?} must vary along two or three dimensions besides time, but has {dimensions:?}",
                    field.name()
                )));
            }
        };
        let shape = axes.map(|axis| axis.map_or(1, |at| dimensions[at].1 as usize));
        if dimensions.iter().any(|(_, len)| !(1..1 << 28).contains(len)) {
            return Err(Error::data(format!(
                "{:?} must have 1 to 2^28 entries along each dimension",
                field.name()
            )));
        }
        Ok(Self { axes, time, extra, shape })
    }

    /// The same with each axis where its role puts it, whatever the file's order.
    pub(crate) fn oriented(mut self, table: &Table, field: &Field) -> Self {
        let role_along =
            |axis: Option<usize>| axis.map_or(Role::Unknown, |at| role(table, &field.dimensions()[at].0));
        if self.axes[0].is_none() {
            self.axes[1..].sort_by_key(|&axis| role_along(axis));
        } else {
            let mut rest = self.axes.to_vec();
            let stated = [Role::Z, Role::Y, Role::X].map(|wanted| {
                rest.iter().position(|&axis| role_along(axis) == wanted).map(|at| rest.remove(at))
            });
            self.axes = stated.map(|axis| axis.unwrap_or_else(|| rest.remove(0)));
        }
        self.shape = self.axes.map(|axis| axis.map_or(1, |at| field.dimensions()[at].1 as usize));
        self
    }

    /// The same with these of its axes as z, y and x.
    pub(crate) fn turned(&self, order: [usize; 3]) -> Self {
        Self {
            axes: order.map(|axis| self.axes[axis]),
            shape: order.map(|axis| self.shape[axis]),
            ..self.clone()
        }
    }
}

/// The coordinates across and up a map or a section of a variable.
pub(crate) fn map_dimensions<'a>(table: &'a Table, field: &Field) -> Option<[&'a Field; 2]> {
    let [_, y, x] = Layout::of(table, field).ok()?.oriented(table, field).axes;
    Some([coordinate_of(table, &field.dimensions()[x?].0)?, coordinate_of(table, &field.dimensions()[y?].0)?])
}
