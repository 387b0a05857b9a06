//! A column that a plot uses, and what ranges in words mean for it.

use myria_formats::{Column, Field, Kind};
use myria_grid::{Axis, AxisKind, Notation};
use myria_pcp_binning::Brush;

use super::{Survey, axis_between, is_file_column, shown_unit, time, with_column};
use crate::data::dataset::Dataset;
use crate::spec::error::{Error, Result};
use crate::spec::message::listed;

/// The most categories on an axis, or groups in a column.
pub(crate) const MOST_CATEGORIES: usize = 10_000;
/// Above this, not every whole number is an `f64`.
const EXACT_UP_TO: f64 = 9e15;

#[derive(Clone, Debug)]
pub(crate) struct UsedColumn {
    pub(crate) name: String,
    pub(crate) unit: Option<String>,
    pub(crate) notation: Notation,
    pub(crate) survey: Survey,
    /// The zone of the times in ranges, if the user gave one.
    pub(crate) zone: Option<String>,
}

/// A brush, and the ends of its mark on an axis.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MarkedBrush {
    pub(crate) brush: Brush,
    pub(crate) low: f64,
    pub(crate) high: f64,
}

/// Each way to cut `LO:HI` or `LO..HI` in two. Times have colons of their own.
fn cuts(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let at_colons = text.match_indices(':').map(|(at, _)| (&text[..at], &text[at + 1..]));
    let at_dots = text.match_indices("..").map(|(at, _)| (&text[..at], &text[at + 2..]));
    at_dots.chain(at_colons)
}

/// The ends of a range or of a single value, wherever it can be cut so that `read` takes both.
fn ends<T: Copy>(text: &str, read: impl Fn(&str) -> Option<T>, [lowest, highest]: [T; 2]) -> Option<[T; 2]> {
    if let Some(value) = read(text.trim()) {
        return Some([value; 2]);
    }
    let end = |text: &str, open: T| if text.trim().is_empty() { Some(open) } else { read(text.trim()) };
    cuts(text).find_map(|(low, high)| Some([end(low, lowest)?, end(high, highest)?]))
}

impl UsedColumn {
    /// A column that is yet to be surveyed, for up to `most_values` categories.
    pub(crate) fn new(data: &Dataset<'_>, name: &str, most_values: usize) -> Result<Self> {
        let table = data.table();
        let field = if is_file_column(table, name) { None } else { Some(table.field(name)?) };
        let kind = with_column(table, table.scan(), name).kinds()?[0];
        let order = if field.is_some() { table.order(name)? } else { Vec::new() };
        Ok(Self {
            name: field.map_or(name, Field::name).into(),
            unit: field.and_then(shown_unit).map(String::from),
            notation: field.map(Field::notation).unwrap_or_default(),
            survey: Survey::new(kind, most_values, order),
            zone: data.reading().time_zone.clone(),
        })
    }

    /// The brush for a range of this column, which is at `place` among those that are read.
    pub(crate) fn brush(&self, place: usize, text: &str) -> Result<MarkedBrush> {
        let survey = &self.survey;
        let whole = match survey.kind {
            Kind::Text => ends(text, |name| survey.code(name), [0, i64::MAX]),
            Kind::Time => ends(text, |end| time(end, self.zone.as_deref()), [i64::MIN, i64::MAX]),
            Kind::Integer => ends(text, |end| end.parse().ok(), [i64::MIN, i64::MAX]),
            _ => None,
        };
        if let Some([low, high]) = whole.filter(|[low, high]| low <= high) {
            let slack = if survey.kind == Kind::Text { 0.3 } else { 0.0 };
            return Ok(MarkedBrush {
                brush: Brush::integers(place, low..=high),
                low: low as f64 - slack,
                high: high as f64 + slack,
            });
        }
        let real = ends(
            text,
            |end| end.parse::<f64>().ok().filter(|end| !end.is_nan()),
            [f64::NEG_INFINITY, f64::INFINITY],
        );
        let expected = match (survey.kind, real) {
            (Kind::Text, _) => {
                format!("one of its categories, or two in the order {}", listed(survey.names.iter().take(8)))
            }
            (Kind::Time, _) => "two times in order, such as 2024-01-01..2024-02-01".into(),
            (_, Some([low, high])) if low <= high => {
                return Ok(MarkedBrush { brush: Brush::new(place, low..=high), low, high });
            }
            _ => "LO:HI, with the lower first".into(),
        };
        Err(Error::spec(format!("{text:?} is no range of {:?}; expected {expected}", self.name)))
    }

    fn axis_kind(&self) -> Result<AxisKind> {
        let survey = &self.survey;
        let is_huge = !survey.is_empty() && survey.range.iter().any(|end| end.abs() > EXACT_UP_TO);
        Ok(match survey.kind {
            Kind::Time | Kind::Text if survey.questions.least_positive => {
                return Err(Error::spec(format!(
                    "{:?} does not hold numbers, so it cannot be logarithmic",
                    self.name
                )));
            }
            _ if survey.questions.least_positive => AxisKind::Log,
            Kind::Time => AxisKind::Time,
            Kind::Integer if is_huge => AxisKind::Integer,
            _ => AxisKind::Linear,
        })
    }

    /// The axis over a range in words.
    pub(crate) fn axis_over(&self, text: &str) -> Result<Axis> {
        let kind = self.axis_kind()?;
        let axis = if self.survey.kind == Kind::Text {
            let MarkedBrush { low, high, .. } = self.brush(0, text)?;
            let last = self.survey.range[1].max(0.0);
            Axis::linear(low - 0.2..=high.min(last + 0.3) + 0.2).map_err(|error| error.to_string())
        } else {
            let tries = cuts(text).map(|(low, high)| axis_between(kind, low, high, self.zone.as_deref()));
            tries.reduce(Result::or).unwrap_or(Err("expected LO:HI".into()))
        };
        axis.map_err(|reason| Error::spec(format!("⟦range⟧ {}: {reason}", self.name)))
    }

    /// The axis over all the values. A constant is in its middle.
    pub(crate) fn whole_axis(&self) -> Result<Axis> {
        let survey = &self.survey;
        let [low, high] = if survey.is_empty() { [0.5; 2] } else { survey.range };
        let [first, last] = if survey.is_empty() { [0; 2] } else { survey.integers };
        let around = |slack: i64| {
            if first < last { first..=last } else { first.saturating_sub(slack)..=last.saturating_add(slack) }
        };
        let slack = if low < high { 0.0 } else { (low.abs() * 1e-6).max(0.5) };
        let least = survey.least_positive;
        Ok(match self.axis_kind()? {
            AxisKind::Log if least < high => Axis::log(least..=high),
            AxisKind::Log if least == high => Axis::log(least / 2.0..=least * 2.0),
            AxisKind::Log => {
                return Err(Error::data(format!(
                    "{:?} has no positive value, which a log axis needs",
                    self.name
                )));
            }
            AxisKind::Time => Axis::time(around(1_000_000_000)),
            AxisKind::Integer => Axis::integer(around(1)),
            _ if survey.kind == Kind::Text => Axis::linear(low - 0.5..=high + 0.5),
            _ => Axis::linear(low - slack..=high + slack),
        }?)
    }

    /// The name of each distinct value, in order, with the brush that picks it.
    pub(crate) fn groups(&self, place: usize) -> Result<Vec<(String, Brush)>> {
        let survey = &self.survey;
        if survey.distinct.len().max(survey.names.len()) > MOST_CATEGORIES {
            return Err(Error::data(format!(
                "{:?} has more than {MOST_CATEGORIES} distinct values, too many for groups",
                self.name
            )));
        }
        let mut values: Vec<f64> = survey.distinct.iter().map(|&bits| f64::from_bits(bits)).collect();
        values.sort_unstable_by(f64::total_cmp);
        let of_number = |value: f64| {
            let cell = match survey.kind {
                Kind::Time => Column::Time(vec![value as i64]),
                Kind::F32 => Column::F32(vec![value as f32]),
                _ => Column::F64(vec![value]),
            };
            // A large whole number has been rounded, and is somewhere between its neighbours.
            let near =
                if value.abs() > EXACT_UP_TO { value.next_down()..=value.next_up() } else { value..=value };
            (cell.cell(0).unwrap_or_default().trim_end_matches(".0").to_owned(), Brush::new(place, near))
        };
        let of_text = survey
            .names
            .iter()
            .zip(0..)
            .map(|(name, code)| (name.clone(), Brush::integers(place, code..=code)));
        Ok(of_text.chain(values.into_iter().map(of_number)).collect())
    }
}
