//! What a file states of a coordinate besides its numbers: its bounds, its words and its pole.

use myria_formats::{Field, Kind, Table};
use myria_grid::{Epoch, Notation};
use myria_map::sphere::short_way;

use super::Coordinate;
use crate::data::grids::axes::{Nature, coordinate_of, role};
use crate::data::grids::dates::DateDigits;
use crate::data::grids::dimensions::fill_even_steps;
use crate::data::grids::references::{is_about_another_pole, named_coordinates, referred, whole, words_of};
use crate::data::table::{label, reals};

impl Coordinate {
    /// What each entry along a dimension of `data` is called, such as `500 hPa` or a date.
    pub(crate) fn names_of_entries(table: &Table, data: &Field, dimension: &str) -> Option<Vec<String>> {
        let coordinate = Self::stated(table, data, dimension)?;
        Some(coordinate.places.iter().map(|&place| coordinate.name_of(place)).collect())
    }

    /// A place in words, without the coordinate's name.
    fn name_of(&self, place: f64) -> String {
        let described = self.describe(place);
        described.strip_prefix(&format!("{} = ", self.name)).unwrap_or(&described).into()
    }

    /// For the viewer: its name, and each place that a slice across it can have without interpolating.
    pub(super) fn facts(&self) -> serde_json::Value {
        const MOST_PLACES: usize = 1000;
        let all = self.own_places();
        let places = Vec::from_iter(all.iter().copied().step_by(all.len().div_ceil(MOST_PLACES).max(1)));
        let names = Vec::from_iter(places.iter().map(|&place| self.name_of(place)));
        serde_json::json!({"name": self.name, "places": places, "names": names})
    }

    /// The coordinates of one of the dimensions of `data`, in the file's order.
    pub(super) fn stated(table: &Table, data: &Field, dimension: &str) -> Option<Self> {
        let field = coordinate_of(table, dimension)?;
        if field.kind() == Kind::Text {
            return Some(Self::of_words(dimension, words_of(table, field)?));
        }
        let mut places = reals(&whole(table, field)?);
        fill_even_steps(&mut places);
        let mut coordinate = Self::of_variable(table, data, field, places);
        coordinate.role = role(table, dimension);
        if let Some(words) = field.is_index().then(|| names_along(table, data, dimension)).flatten() {
            coordinate.words = words;
            coordinate.nature = Nature::Label;
        }
        Some(coordinate)
    }

    /// Some values of a variable that places `data`, with its bounds and as its grid mapping has it.
    pub(super) fn of_variable(table: &Table, data: &Field, field: &Field, places: Vec<f64>) -> Self {
        let mut coordinate = Self::of(field, places);
        coordinate.reaches = coordinate.read_reaches(table, field).unwrap_or_default();
        if coordinate.is_geographic() && is_about_another_pole(table, data, field) {
            coordinate.notation = Notation::Plain;
            coordinate.label = format!("rotated {}", coordinate.label);
        }
        coordinate
    }

    /// The same under its own name, as a coordinate that only looks like the Earth's.
    pub(super) fn off_the_earth(self, table: &Table) -> Self {
        match table.field(&self.name) {
            Ok(field) if self.is_geographic() => {
                Self { notation: Notation::Plain, label: label(field), ..self }
            }
            _ => self,
        }
    }

    /// The same as dates in digits, if nothing but its name, its description and its numbers say that it is.
    pub(super) fn with_digits_guessed(self, table: &Table) -> Self {
        let field = table.field(&self.name).ok().filter(|_| !self.is_index && !self.is_dates());
        let digits = self.digits.or_else(|| DateDigits::guessed(field?, &self.places));
        Self { digits, ..self }
    }

    pub(super) fn of_words(name: &str, words: Vec<String>) -> Self {
        Self { nature: Nature::Label, ..Self { words: words.clone(), ..Self::indices(name, words.len()) } }
    }

    /// How far each cell reaches below and above its place, if the file has bounds that hold every place.
    fn read_reaches(&self, table: &Table, field: &Field) -> Option<Vec<[f64; 2]>> {
        let name = field.attribute("bounds").or(field.attribute("edges"))?;
        let bounds = referred(table, field, name.trim())?;
        let len = self.places.len();
        // Where the two ends of the first cell are among the values, and the way to those of the next.
        let (second_end, stride) = match bounds.dimensions() {
            [own, (_, 2)] if field.dimensions() == std::slice::from_ref(own) => (1, 2),
            [(_, 2), own] if field.dimensions() == std::slice::from_ref(own) => (len, 1),
            &[(_, edges)] if edges == len as u64 + 1 => (1, 1),
            _ => return None,
        };
        let is_numbers = bounds.kind().is_number() || bounds.kind() == Kind::Time;
        let mut ends = reals(&whole(table, bounds).filter(|_| is_numbers)?);
        if self.is_time && bounds.kind() != Kind::Time {
            // Bounds have no unit of their own.
            let epoch = Epoch::parse(field.attribute("units")?, field.attribute("calendar").unwrap_or(""))?;
            ends = ends.iter().map(|&count| Some(epoch.instant(count)? as f64)).collect::<Option<_>>()?;
        }
        let reach = |(at, &place): (usize, &f64)| {
            let mut ways = [*ends.get(at * stride)? - place, *ends.get(at * stride + second_end)? - place];
            if self.is_angle() {
                ways = ways.map(short_way);
            }
            let [below, above] = [-ways[0].min(ways[1]), ways[0].max(ways[1])];
            let width = below + above;
            let holds_place = width > 0.0 && width.is_finite() && below.min(above) >= -1e-3 * width;
            holds_place.then_some([below.max(0.0), above.max(0.0)])
        };
        self.places.iter().enumerate().map(reach).collect()
    }
}

/// The names of the entries along a dimension, if one variable of text tells them apart.
fn names_along(table: &Table, data: &Field, dimension: &str) -> Option<Vec<String>> {
    let named: Vec<&str> = named_coordinates(table, data).map(Field::name).collect();
    let mut candidates = table.fields().iter().filter(|field| {
        field.kind() == Kind::Text
            && matches!(field.dimensions(), [(only, _)] if only == dimension)
            && (named.contains(&field.name())
                || field.name().starts_with(&format!("{}_", dimension.trim_end_matches('s'))))
    });
    let only = candidates.next().filter(|_| candidates.next().is_none())?;
    let words = words_of(table, only)?;
    let distinct: std::collections::HashSet<&String> = words.iter().collect();
    (distinct.len() == words.len()).then_some(words)
}
