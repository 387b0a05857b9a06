//! The places along one axis of a field.

use myria_formats::{Field, Kind, Table};
use myria_grid::{Axis, Notation};

use super::axes::{PRESSURES, Role, coordinate_of, geographic_role, role, role_of, unit_of};
use crate::Result;
use crate::message::short;
use crate::table::{label, reals, shown_unit, with_unit};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Coordinate {
    pub(super) name: String,
    pub(super) unit: Option<String>,
    pub(super) label: String,
    pub(crate) places: Vec<f64>,
    pub(super) role: Role,
    /// Whether the places are nanoseconds since 1970.
    pub(super) is_time: bool,
    pub(super) notation: Notation,
    /// Whether they grow downwards, as depths and pressures do, if that is known.
    pub(super) is_downwards: Option<bool>,
    pub(super) is_degrees: bool,
    /// Whether they only count the points.
    pub(super) is_index: bool,
}

impl Coordinate {
    pub(super) fn plain(name: &str, unit: Option<&str>, places: Vec<f64>) -> Self {
        Self {
            name: name.into(),
            unit: unit.map(String::from),
            label: with_unit(name, unit),
            places,
            role: Role::Unknown,
            is_time: false,
            notation: Notation::Plain,
            is_downwards: None,
            is_degrees: false,
            is_index: false,
        }
    }

    pub(crate) fn indices(name: &str, len: usize) -> Self {
        Self { is_index: true, ..Self::plain(name, None, (0..len).map(|index| index as f64).collect()) }
    }

    /// The coordinates of a dimension. Where the file has none that rise or fall, they are the indices.
    pub(super) fn read(table: &Table, dimension: &str, len: usize) -> Self {
        let stated =
            Self::stated(table, dimension).filter(|stated| stated.places.len() == len && stated.is_ordered());
        stated.unwrap_or_else(|| Self::indices(dimension, len))
    }

    pub(super) fn stated(table: &Table, dimension: &str) -> Option<Self> {
        let field = coordinate_of(table, dimension)?;
        let mut places = reals(&table.scan().numbers(field.name()).read().ok()?.into_columns().pop()?);
        fill_even_steps(&mut places);
        Some(Self { role: role(table, dimension), ..Self::of(field, places) })
    }

    /// Some values of a variable, with what its name and its attributes say of them.
    pub(crate) fn of(field: &Field, mut places: Vec<f64>) -> Self {
        let name = field.name().rsplit('/').next().unwrap_or_default();
        let unit = unit_of(field);
        let role = role_of(field);
        let reach = places.iter().fold(0.0, |reach, place| place.abs().max(reach));
        let (notation, label) = match geographic_role(field) {
            Some(Role::X) if reach <= 720.0 => (Notation::Longitude, "longitude".into()),
            Some(Role::Y) if reach <= 90.01 => (Notation::Latitude, "latitude".into()),
            _ => (field.notation(), label(field)),
        };
        let is_degrees =
            unit.starts_with("deg") || matches!(notation, Notation::Longitude | Notation::Latitude);
        if role == Role::X && is_degrees {
            join_across_seam(&mut places);
        }
        let is_depth = name.to_lowercase().ends_with("depth") && places.iter().all(|&place| place >= 0.0);
        let is_downwards = match field.attribute("positive") {
            Some(way) => Some(way.eq_ignore_ascii_case("down")),
            None if field.is_index() => None,
            None => (PRESSURES.contains(&unit.as_str()) || is_depth).then_some(true),
        };
        Self {
            label,
            role,
            is_time: field.kind() == Kind::Time,
            notation,
            is_downwards,
            is_degrees,
            is_index: field.is_index() || field.attribute("standard_name") == Some("model_level_number"),
            ..Self::plain(field.name(), shown_unit(field), places)
        }
    }

    /// Whether the places are finite, and rise or fall all the way.
    pub(crate) fn is_ordered(&self) -> bool {
        let places = &self.places;
        !places.is_empty()
            && places.iter().all(|place| place.abs() < 1e150)
            && (places.is_sorted_by(|a, b| a < b) || places.is_sorted_by(|a, b| a > b))
    }

    pub(super) fn is_longitude(&self) -> bool {
        self.notation == Notation::Longitude
    }

    pub(super) fn is_latitude(&self) -> bool {
        self.notation == Notation::Latitude
    }

    /// Whether it counts runs or forecasts, between which a value or a surface would mean nothing.
    pub(super) fn is_no_place(&self) -> bool {
        let name = self.name.to_lowercase();
        ["member", "ensemble", "realization", "number", "lead", "init", "step", "year", "month"]
            .iter()
            .any(|usual| name.ends_with(usual))
            && self.role != Role::Z
    }

    pub(super) fn span(&self) -> f64 {
        self.places[self.places.len() - 1] - self.places[0]
    }

    /// The least place and the greatest.
    pub(super) fn ends(&self) -> [f64; 2] {
        let [first, last] = [self.places[0], self.places[self.places.len() - 1]];
        [first.min(last), first.max(last)]
    }

    /// The steps at the low end and at the high end.
    pub(super) fn end_steps(&self) -> [f64; 2] {
        let ([first, second, ..], [.., before, last]) = (&self.places[..], &self.places[..]) else {
            return [1.0; 2];
        };
        if first < second { [second - first, last - before] } else { [before - last, first - second] }
    }

    /// Whether they are longitudes that go round the globe.
    pub(super) fn is_periodic(&self) -> bool {
        let [low, high] = self.end_steps();
        self.is_longitude() && self.places.len() > 2 && 360.0 - self.span().abs() <= 1.5 * low.max(high)
    }

    /// The index of a place, with the fraction of the way to the next. It is NaN more than half a step past the ends.
    ///
    /// Between the last of periodic longitudes and the first, it is beyond the last index.
    pub(super) fn index_of(&self, place: f64) -> f64 {
        let direction = if self.span() < 0.0 { -1.0 } else { 1.0 };
        let last = self.places.len() - 1;
        let way = |at: usize| direction * (self.places[at] - self.places[0]);
        let before = if self.is_periodic() { 0.0 } else { 0.5 * way(last.min(1)) };
        let mut along = direction * (place - self.places[0]);
        if self.is_longitude() && !(0.0..=way(last)).contains(&along) {
            along = (along + before).rem_euclid(360.0) - before;
        }
        let next = self.places.partition_point(|other| direction * (other - self.places[0]) <= along);
        match next {
            _ if self.is_latitude() && place.abs() > 90.01 => f64::NAN,
            0 if along >= -before => 0.0,
            0 => f64::NAN,
            _ if next <= last => (next - 1) as f64 + (along - way(next - 1)) / (way(next) - way(next - 1)),
            _ if along == way(last) => last as f64,
            _ if self.is_periodic() => last as f64 + (along - way(last)) / (360.0 - way(last)),
            _ if along - way(last) <= 0.5 * (way(last) - way(last.saturating_sub(1))) => last as f64,
            _ => f64::NAN,
        }
    }

    /// The axis of a picture between two places.
    pub(super) fn axis(&self, [low, high]: [f64; 2]) -> Result<Axis> {
        Ok(if self.is_time { Axis::time(low as i64..=high as i64) } else { Axis::linear(low..=high) }?)
    }

    /// A place in words, such as `depth = 5 m` or a date.
    pub(super) fn describe(&self, place: f64) -> String {
        let degrees = |place: f64, sides: [&str; 2]| {
            format!("{}°{}", short(place.abs()), sides[usize::from(place < 0.0)])
        };
        let date = match &self.notation {
            _ if self.is_time => {
                let nanoseconds = ((place / 1e9).round() as i64).saturating_mul(1_000_000_000);
                myria_formats::Column::Time(vec![nanoseconds]).cell(0).map(String::from)
            }
            Notation::Dates(epoch) => epoch.date(place),
            Notation::Longitude => return degrees(place - 360.0 * (place / 360.0).round(), ["E", "W"]),
            Notation::Latitude => return degrees(place, ["N", "S"]),
            _ => None,
        };
        match date {
            Some(date) => brief(&date),
            None => format!("{} = {} {}", self.name, short(place), self.unit.as_deref().unwrap_or_default())
                .trim_end()
                .into(),
        }
    }
}

/// A date without the seconds, or the time of day, that are zero.
fn brief(date: &str) -> String {
    let date = date.trim_end_matches('Z');
    let date = date.strip_suffix("T00:00:00").or(date.strip_suffix(":00")).unwrap_or(date);
    date.replace('T', " ")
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

#[test]
fn a_place_is_found_along_uneven_falling_and_periodic_axes() {
    let pressures = Coordinate::plain("p", None, vec![1000.0, 900.0, 500.0]);
    assert_eq!([1040.0, 950.0, 600.0, 310.0].map(|place| pressures.index_of(place)), [0.0, 0.5, 1.75, 2.0]);
    assert!(pressures.index_of(1060.0).is_nan() && pressures.index_of(290.0).is_nan());
    let east = |places: &[f64]| Coordinate::of(&Field::new("lon", Kind::F64), places.into());
    assert_eq!(
        [-45.0, 360.0, 405.0].map(|place| east(&[0.0, 90.0, 180.0, 270.0]).index_of(place)),
        [3.5, 0.0, 0.5]
    );
    let pacific = east(&[170.0, 180.0, -170.0]);
    assert!(pacific.index_of(-175.0) == 1.5 && pacific.index_of(0.0).is_nan());
}
