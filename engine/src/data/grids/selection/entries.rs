//! The entries along a dimension of one file, as they can be chosen.

use myria_base::zone::Zone;
use myria_formats::{Column, Field, Kind, Table};
use myria_grid::{Calendar, Epoch, Notation};

use super::period::Period;
use crate::data::dataset::Dataset;
use crate::data::grids::axes::{
    Nature, Role, coordinate_of, geographic_role, leaf, nature, role_of, unit_of,
};
use crate::data::grids::dates::DateDigits;
use crate::data::grids::dimensions::{all_dimensions, dimension_named, fill_even_steps};
use crate::data::grids::references::{whole, words_of};
use crate::data::table::{reals, shown_unit};
use crate::spec::Setting;
use crate::spec::error::{Error, Result};
use crate::spec::message::listed;

/// What the entries are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scale {
    Numbers,
    /// Numbers of members, years or entries, between which there is nothing.
    Labels,
    Longitudes,
    /// Seconds from the calendar's day 0.
    Dates(Calendar),
    Words,
}

pub(super) struct Entries {
    /// Of the coordinate.
    pub(super) name: String,
    /// A scalar coordinate has none.
    pub(super) dimension: Option<String>,
    pub(super) scale: Scale,
    /// Words have none.
    pub(super) places: Vec<f64>,
    pub(super) words: Vec<String>,
    pub(super) unit: Option<String>,
    /// Whether a series is split along it, so that a file may have none of what is chosen.
    pub(super) may_differ_between_files: bool,
}

pub(super) fn no_dimension(option: &str, data: &Dataset<'_>, name: &str) -> Error {
    let names = all_dimensions(data.table()).into_iter().map(|(name, _)| name);
    Error::data(format!(
        "{option}: {} has no dimension {name:?}, but {}",
        data.path().display(),
        listed(names)
    ))
}

/// The coordinate that a setting names.
fn coordinate<'a>(data: &'a Dataset<'_>, setting: &Setting) -> Result<&'a Field> {
    let table = data.table();
    let name = setting.column().trim();
    let dimension = dimension_named(table, &all_dimensions(table), name);
    let is_named = |field: &&Field| field.name() == name || leaf(field.name()) == name.to_lowercase();
    let is_the_dimension = |dimension: &&str| *dimension == name || leaf(dimension) == name.to_lowercase();
    let variable = table.fields().iter().find(is_named).filter(|field| field.kind() != Kind::Other);
    let of_dimension = |dimension: &str| coordinate_of(table, dimension);
    let is_lone_time =
        |field: &&Field| name == "time" && field.dimensions().is_empty() && role_of(field) == Role::Time;
    let found = (dimension.as_deref().filter(is_the_dimension).and_then(of_dimension))
        .or(variable.filter(|field| field.dimensions().len() <= 1))
        .or(dimension.as_deref().and_then(of_dimension))
        .or(table.fields().iter().find(is_lone_time));
    let is_curvilinear = |field: &&Field| {
        field.dimensions().len() > 1
            && geographic_role(field).is_some_and(|role| role == role_of(&Field::new(name, Kind::F64)))
    };
    match (found, variable.or(table.fields().iter().find(is_curvilinear))) {
        (Some(field), _) => Ok(field),
        (None, Some(field)) => Err(Error::data(format!(
            "⟦sel⟧ needs a coordinate along one dimension, and {0} varies along {1}; ⟦where⟧ \"{0} > 0\" or the like \
             blanks the other cells",
            field.name(),
            listed(field.dimensions().iter().map(|(name, _)| name))
        ))),
        (None, None) => Err(no_dimension("⟦sel⟧", data, name)),
    }
}

/// For a dimension that only counts, the variable of dates or words that some text is meant for, if any.
fn labels<'a>(table: &'a Table, index: &Field, text: &str) -> Option<&'a Field> {
    let len = index.dimensions()[0].1;
    let is_index =
        |part: &str| part.is_empty() || part.trim().parse::<u64>().is_ok_and(|at| at < len.max(1000));
    if text.split([':', ',']).all(is_index) {
        return None;
    }
    let along = || table.fields().iter().filter(|field| field.dimensions() == index.dimensions());
    let is_dated = |field: &&Field| {
        field.kind() == Kind::Time
            || matches!(field.notation(), Notation::Dates(_))
            || DateDigits::of(field).is_some()
    };
    let texts = || along().filter(|field| field.kind() == Kind::Text);
    let has_the_word = |field: &&Field| {
        let words = words_of(table, field).unwrap_or_default();
        text.split([':', ',']).any(|part| words.iter().any(|word| word.eq_ignore_ascii_case(part.trim())))
    };
    let is_reference = |field: &&Field| field.attribute("standard_name") == Some("forecast_reference_time");
    texts()
        .find(has_the_word)
        .or_else(|| along().filter(is_dated).min_by_key(is_reference))
        .or_else(|| texts().next())
}

impl Entries {
    /// Those that a setting chooses among.
    pub(super) fn of(data: &Dataset<'_>, setting: &Setting) -> Result<Self> {
        let table = data.table();
        let named = coordinate(data, setting)?;
        let field =
            named.is_index().then(|| labels(table, named, setting.value())).flatten().unwrap_or(named);
        let column = whole(table, field).ok_or_else(|| {
            Error::data(format!("⟦sel⟧: {} of {} cannot be read", field.name(), data.path().display()))
        })?;
        let dimension = field.dimensions().first().map(|(name, _)| name.clone());
        let is_place = nature(table, dimension.as_deref().unwrap_or(field.name())) == Nature::Place;
        let words =
            if field.kind() == Kind::Text { words_of(table, field).unwrap_or_default() } else { Vec::new() };
        let (scale, places) = match dates(field, &column, &words, setting.value()) {
            Some((calendar, seconds)) => (Scale::Dates(calendar), seconds),
            None if field.kind() == Kind::Text => (Scale::Words, Vec::new()),
            None if field.is_index() || !is_place => (Scale::Labels, numbers(&column)),
            None if role_of(field) == Role::X
                && (geographic_role(field).is_some() || unit_of(field).starts_with("deg")) =>
            {
                (Scale::Longitudes, numbers(&column))
            }
            None => (Scale::Numbers, numbers(&column)),
        };
        let is_time = matches!(scale, Scale::Dates(_)) || role_of(field) == Role::Time;
        Ok(Self {
            name: field.name().into(),
            may_differ_between_files: is_time || !is_place || column.len() == 1,
            unit: shown_unit(field).filter(|unit| !unit.starts_with("degree")).map(String::from),
            dimension,
            scale,
            places,
            words,
        })
    }

    /// One of its places in words.
    pub(super) fn spelled(&self, place: f64) -> String {
        let date =
            |calendar: Calendar| Epoch::parse("seconds since 1970-01-01", calendar.name())?.date(place);
        match self.scale {
            Scale::Dates(calendar) => date(calendar).unwrap_or_default(),
            _ => {
                let rounded: f64 = format!("{place:.8e}").parse().unwrap_or(place);
                format!("{rounded} {}", self.unit.as_deref().unwrap_or_default()).trim_end().into()
            }
        }
    }
}

/// The numbers that were meant: a float of single precision stands for its shortest decimal.
fn numbers(column: &Column) -> Vec<f64> {
    let mut places = match column {
        Column::F32(values) => {
            values.iter().map(|value| value.to_string().parse().unwrap_or(f64::NAN)).collect()
        }
        other => reals(other),
    };
    fill_even_steps(&mut places);
    places
}

/// The seconds of a coordinate's dates on its own clocks, unless it has none or `text` is meant for its bare digits.
fn dates(field: &Field, column: &Column, words: &[String], text: &str) -> Option<(Calendar, Vec<f64>)> {
    // Counts in floats are too coarse for more than milliseconds.
    let seconds = |instant: i128| (instant + 500_000).div_euclid(1_000_000) as f64 / 1e3;
    let counted = |epoch: Epoch, counts: Vec<f64>| {
        let instants = counts.into_iter().map(|count| epoch.instant(count).map_or(f64::NAN, seconds));
        Some((epoch.calendar(), instants.collect()))
    };
    match (column, field.notation()) {
        (Column::Time(times), notation) => {
            let zone = if let Notation::Zone(name) = &notation { Zone::named(name) } else { None };
            let local = |time: i64| zone.as_ref().map_or(time, |zone| zone.local(time));
            let place = |&time: &i64| {
                if time == myria_grid::Values::MISSING { f64::NAN } else { seconds(local(time).into()) }
            };
            Some((Calendar::Standard, times.iter().map(place).collect()))
        }
        (Column::Text(_), _) => {
            let start = |word: &String| {
                Period::parse(word, Calendar::Standard).filter(|_| word.len() >= 10).map(|it| it.start)
            };
            Some((Calendar::Standard, words.iter().map(start).collect::<Option<_>>()?))
        }
        (_, Notation::Dates(epoch)) => counted(epoch, reals(column)),
        _ if text.split([':', ',']).any(|part| part.parse::<f64>().is_ok_and(|number| number >= 1e4)) => None,
        _ => {
            let numbers = reals(column);
            let digits = DateDigits::of(field).or_else(|| DateDigits::guessed(field, &numbers))?;
            counted(
                digits.epoch()?,
                numbers.iter().map(|&number| digits.days(number).unwrap_or(f64::NAN)).collect(),
            )
        }
    }
}
