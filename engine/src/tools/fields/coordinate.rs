//! The places along one axis of a field.

use myria_formats::{Field, Kind};
use myria_grid::{Axis, Notation};

use super::spacing::has_even_decades;
use crate::data::grids::axes::{
    Nature, Role, geographic_role, is_pressure, is_turned, leaf, nature_by_name, role_of, unit_of,
};
use crate::data::grids::dates::DateDigits;
use crate::data::table::{label, shown_unit, with_unit};
use crate::spec::error::Result;
use crate::spec::message::short;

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
    pub(super) nature: Nature,
    /// If the places are dates in digits.
    pub(super) digits: Option<DateDigits>,
    /// The name of each point, or none.
    pub(super) words: Vec<String>,
    /// How far each point's cell reaches below and above it, or none if the file has no bounds.
    pub(super) reaches: Vec<[f64; 2]>,
    /// The indices of the points that were put into gaps, and have no values.
    pub(super) blanks: Vec<usize>,
    /// How many of the file's points are left out, as they have no place of their own.
    pub(super) left_out: usize,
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
            nature: nature_by_name(name),
            digits: None,
            words: Vec::new(),
            reaches: Vec::new(),
            blanks: Vec::new(),
            left_out: 0,
        }
    }

    pub(crate) fn indices(name: &str, len: usize) -> Self {
        Self { is_index: true, ..Self::plain(name, None, (0..len).map(|index| index as f64).collect()) }
    }

    /// Some values of a variable, with what its name and its attributes say of them.
    pub(crate) fn of(field: &Field, mut places: Vec<f64>) -> Self {
        let shown_unit = if is_turned(field) {
            places.iter_mut().for_each(|place| *place = place.to_degrees());
            Some("degrees")
        } else {
            shown_unit(field)
        };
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
        let is_depth = name.to_lowercase().ends_with("depth") && places.iter().all(|&place| place >= 0.0);
        let is_downwards = match field.attribute("positive") {
            Some(way) => Some(way.eq_ignore_ascii_case("down")),
            None if field.is_index() => None,
            None => (is_pressure(&unit) || is_depth).then_some(true),
        };
        let digits = DateDigits::of(field);
        let nature = match (role, field.attribute("standard_name")) {
            (_, Some("realization")) => Nature::Run,
            (Role::X | Role::Y | Role::Z, _) => Nature::Place,
            _ => nature_by_name(name),
        };
        Self {
            label,
            role,
            nature,
            digits,
            is_time: field.kind() == Kind::Time,
            notation,
            is_downwards,
            is_degrees,
            is_index: field.is_index() || field.attribute("standard_name") == Some("model_level_number"),
            ..Self::plain(field.name(), shown_unit.filter(|_| digits.is_none()), places)
        }
    }

    /// The same with whole turns added or taken, so that longitudes which pass 0 or 180 degrees have no jump.
    pub(crate) fn joined_across_seam(mut self) -> Self {
        let longitudes = &self.places;
        if self.is_angle() && !longitudes.is_sorted() && !longitudes.iter().rev().is_sorted() {
            for at in 1..self.places.len() {
                self.places[at] -= 360.0 * ((self.places[at] - self.places[at - 1]) / 360.0).round();
            }
        }
        self
    }

    /// The same with dates in digits as counts of days, which have even steps from one year to the next.
    pub(super) fn with_days_for_digits(self) -> Self {
        let counted = self.digits.and_then(|digits| {
            let days = self.places.iter().map(|&place| digits.days(place)).collect::<Option<_>>()?;
            Some((days, digits.epoch()?))
        });
        let Some((places, epoch)) = counted else { return self };
        let label = self.name.clone();
        Self { places, notation: Notation::Dates(epoch), label, digits: None, reaches: Vec::new(), ..self }
    }

    /// The same with its numbers as words, if they are uneven and only tell stations, members or months apart.
    pub(super) fn with_a_band_for_each_id(self) -> Self {
        let name = leaf(&self.name);
        let is_distance = ["year", "lead", "init", "step"].iter().any(|word| name.contains(word));
        let is_id = name == "id" || name.ends_with("_id") || self.is_no_place() && !is_distance;
        let is_bare =
            self.unit.is_none() && self.digits.is_none() && !self.is_dates() && self.words.is_empty();
        if !is_id || !is_bare || self.places.iter().any(|place| place.fract() != 0.0) {
            return self;
        }
        let mut sorted = self.places.clone();
        sorted.sort_by(f64::total_cmp);
        let steps: Vec<f64> = sorted.windows(2).map(|pair| pair[1] - pair[0]).collect();
        if steps.iter().all(|&step| step == steps[0]) {
            return self;
        }
        let words = self.places.iter().map(|place| format!("{place:.0}")).collect();
        Self { label: self.label, ..Self::of_words(&self.name, words) }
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

    pub(super) fn is_geographic(&self) -> bool {
        self.is_longitude() || self.is_latitude()
    }

    /// Whether they are degrees around some pole, so that a whole turn leads to the same place.
    pub(super) fn is_angle(&self) -> bool {
        self.role == Role::X && self.is_degrees
    }

    pub(super) fn is_dates(&self) -> bool {
        self.is_time || matches!(self.notation, Notation::Dates(_))
    }

    /// Whether it counts runs, basins or the like, between which a value or a surface would mean nothing.
    pub(super) fn is_no_place(&self) -> bool {
        self.nature != Nature::Place
    }

    /// Whether a log axis could show it.
    pub(super) fn may_be_logarithmic(&self) -> bool {
        !self.is_geographic() && !self.is_dates() && self.words.is_empty()
    }

    /// Whether a log axis suits it best.
    pub(super) fn goes_by_decades(&self) -> bool {
        self.may_be_logarithmic() && !self.is_no_place() && has_even_decades(&self.own_places())
    }

    /// The places without those of the blanks.
    pub(super) fn own_places(&self) -> Vec<f64> {
        let own = (0..self.places.len()).filter(|at| self.blanks.binary_search(at).is_err());
        own.map(|at| self.places[at]).collect()
    }

    /// The place that is shown if none is asked for. It does not depend on which end the file starts from.
    pub(super) fn usual_place(&self) -> f64 {
        let mut places = self.own_places();
        // Pressures are counted from the ground.
        if (self.span() < 0.0) != self.is_pressure() {
            places.reverse();
        }
        places[if self.nature == Nature::Label { 0 } else { places.len() / 2 }]
    }

    /// Whether they are pressures by their unit, or with none by their name and their size: hPa, Pa or sigma.
    pub(super) fn is_pressure(&self) -> bool {
        let Some(unit) = &self.unit else {
            let [least, most] = self.ends();
            let ends_near_ground =
                [1.0, 1e3, 1e5].iter().any(|ground| (0.8..=1.1).contains(&(most / ground)));
            let is_level =
                self.role == Role::Z && !self.name.to_lowercase().starts_with(['z', 'h', 'a', 'd']);
            return is_level && !self.is_index && least > 0.0 && ends_near_ground;
        };
        is_pressure(unit)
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

    /// How far the file's bounds reach beyond the low end and beyond the high end.
    pub(super) fn end_reaches(&self) -> Option<[f64; 2]> {
        let [first, last] = [self.reaches.first()?, self.reaches.last()?];
        Some(if self.span() < 0.0 { [last[0], first[1]] } else { [first[0], last[1]] })
    }

    /// Whether they are longitudes that go round the globe.
    pub(super) fn is_periodic(&self) -> bool {
        let [low, high] = self.end_steps();
        self.is_longitude() && self.places.len() > 2 && 360.0 - self.span().abs() <= 1.5 * low.max(high)
    }

    /// The index of a place, with the fraction of the way to the next. It is NaN past the cells at the ends, which
    /// reach to their bounds or else half a step.
    ///
    /// Between the last of periodic longitudes and the first, it is beyond the last index.
    pub(super) fn index_of(&self, place: f64) -> f64 {
        let direction = if self.span() < 0.0 { -1.0 } else { 1.0 };
        let last = self.places.len() - 1;
        let way = |at: usize| direction * (self.places[at] - self.places[0]);
        let [before, after] = match self.end_reaches() {
            _ if self.is_periodic() => [0.0; 2],
            Some([below, above]) if direction < 0.0 => [above, below],
            Some(reaches) => reaches,
            None => [0.5 * way(last.min(1)), 0.5 * (way(last) - way(last.saturating_sub(1)))],
        };
        let mut along = direction * (place - self.places[0]);
        if self.is_longitude() && !(0.0..=way(last)).contains(&along) {
            along = (along + before).rem_euclid(360.0) - before;
        }
        let next = self.places.partition_point(|other| direction * (other - self.places[0]) <= along);
        let index = match next {
            _ if self.is_latitude() && place.abs() > 90.01 => f64::NAN,
            0 if along >= -before => 0.0,
            0 => f64::NAN,
            _ if next <= last => (next - 1) as f64 + (along - way(next - 1)) / (way(next) - way(next - 1)),
            _ if along == way(last) => last as f64,
            _ if self.is_periodic() => last as f64 + (along - way(last)) / (360.0 - way(last)),
            _ if along - way(last) <= after => last as f64,
            _ => f64::NAN,
        };
        past_halfway(index, direction)
    }

    /// The same, with the fraction taken in the logarithm.
    pub(super) fn log_index_of(&self, place: f64) -> f64 {
        let index = self.index_of(place);
        let before = index.floor();
        match self.places.get(before as usize..before as usize + 2) {
            Some(&[from, to]) if index > before && from.min(to) > 0.0 => {
                past_halfway(before + (place / from).ln() / (to / from).ln(), (to - from).signum())
            }
            _ => index,
        }
    }

    /// The whole index of the cell that holds an index: by the file's bounds, or else the nearest.
    pub(super) fn cell_at(&self, index: f64) -> f64 {
        let before = index as usize;
        let edge = match (self.places.get(before..before + 2), self.reaches.get(before..before + 2)) {
            (Some(&[from, to]), Some(&[first, second])) => {
                let [own, other] = if from < to { [first[1], second[0]] } else { [first[0], second[1]] };
                0.5 + 0.5 * (own - other) / (to - from).abs()
            }
            _ => 0.5,
        };
        if index.fract() > 0.0 && index.fract() >= edge { index.ceil() } else { index.floor() }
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
        let at = self.places.iter().position(|&other| other == place);
        if let Some(word) = at.and_then(|at| self.words.get(at)) {
            return format!("{} = {word}", self.name);
        }
        let digits = self.digits.filter(|digits| !(digits.names_no_day() && place.fract() == 0.0));
        let date = match &self.notation {
            _ if let Some(digits) = digits => {
                digits.days(place).zip(digits.epoch()).and_then(|(days, epoch)| epoch.date(days))
            }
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
            None => {
                format!("{} = {} {}", self.name, in_full(place), self.unit.as_deref().unwrap_or_default())
                    .trim_end()
                    .into()
            }
        }
    }
}

/// A date without the seconds, or the time of day, that are zero.
fn brief(date: &str) -> String {
    let date = date.trim_end_matches('Z');
    let date = date.strip_suffix("T00:00:00").or(date.strip_suffix(":00")).unwrap_or(date);
    date.replace('T', " ")
}

/// An index that is halfway between two points is moved a hair towards the greater place, so that the nearest point
/// is the same whichever way the axis runs.
fn past_halfway(index: f64, direction: f64) -> f64 {
    const ROUNDING: f64 = 1e-7;
    let halfway = index.floor() + 0.5;
    let hair = (4.0 * f64::EPSILON * halfway).max(1e-12);
    if (index - halfway).abs() < ROUNDING { halfway + direction * hair } else { index }
}

/// A place with all of its whole part, and with four digits or more. Pressures such as 1013.25 get six.
pub(super) fn in_full(place: f64) -> String {
    let rounded: f64 = format!("{place:.5e}").parse().unwrap_or(place);
    match place.abs() {
        1e5..1e15 => format!("{place:.0}"),
        1e3..1e5 => rounded.to_string(),
        _ => crate::spec::message::short(place),
    }
}

#[test]
fn a_place_is_found_along_uneven_falling_and_periodic_axes() {
    let pressures = Coordinate::plain("p", None, vec![1000.0, 900.0, 500.0]);
    assert_eq!([1040.0, 975.0, 600.0, 310.0].map(|place| pressures.index_of(place)), [0.0, 0.25, 1.75, 2.0]);
    assert!(pressures.index_of(1060.0).is_nan() && pressures.index_of(290.0).is_nan());
    let east =
        |places: &[f64]| Coordinate::of(&Field::new("lon", Kind::F64), places.into()).joined_across_seam();
    assert_eq!(
        [-22.5, 360.0, 382.5].map(|place| east(&[0.0, 90.0, 180.0, 270.0]).index_of(place)),
        [3.75, 0.0, 0.25]
    );
    let pacific = east(&[170.0, 180.0, -170.0]);
    assert!(pacific.index_of(-172.5) == 1.75 && pacific.index_of(0.0).is_nan());
}
