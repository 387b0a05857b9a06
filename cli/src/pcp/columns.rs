//! The columns that a plot reads, and what the options mean for each.

use myria_formats::{Field, Kind, Scan, Table, parse_time};
use myria_pcp_binning::{Axis, AxisKind, Brush};

use super::Arguments;
use crate::console;
use crate::error::{Error, Result};
use crate::options::parse;
use crate::survey::Survey;

/// The most axes, and categories on one, that are shown unasked.
const USUAL_AXES: usize = 16;
const USUAL_CATEGORIES: usize = 24;
/// The most categories or groups in a column.
pub(crate) const MOST_CATEGORIES: usize = 10_000;

pub(crate) struct Used {
    pub(crate) name: String,
    pub(crate) unit: String,
    pub(crate) survey: Survey,
}

pub(crate) struct Columns<'a> {
    table: &'a Table,
    pub(crate) used: Vec<Used>,
    /// Places among those.
    pub(crate) axes: Vec<usize>,
}

/// The fields that could be axes: for a grid, those of its main one that vary, with the coordinates first.
pub(crate) fn candidates(table: &Table) -> Result<Vec<&Field>> {
    let mut fields = table.fields_beside(&[])?;
    fields.retain(|field| {
        table.scan().column(field.name()).kinds().is_ok()
            && (table.format() != "netcdf" || field.dimensions().iter().any(|dimension| dimension.1 > 1))
    });
    // Where they do not all fit, fields that fill the grid go before those that are repeated over it.
    let (coordinate, most) = (
        |field: &Field| field.dimensions().iter().any(|dimension| dimension.0 == field.name()),
        fields.iter().map(|field| field.dimensions().len()).max().unwrap_or(0),
    );
    fields.sort_by_key(|field| if coordinate(field) { 0 } else { 1 + most - field.dimensions().len() });
    Ok(fields)
}

impl<'a> Columns<'a> {
    pub(crate) fn choose(table: &'a Table, arguments: &Arguments) -> Result<Self> {
        let mut columns = Self { table, used: Vec::new(), axes: Vec::new() };
        if arguments.axes.is_empty() {
            let fields = candidates(table)?;
            columns.axes = fields
                .iter()
                .take(4 * USUAL_AXES)
                .map(|field| columns.add(field.name(), USUAL_CATEGORIES))
                .collect::<Result<_>>()?;
        }
        for name in &arguments.axes {
            let column = columns.add(name, MOST_CATEGORIES)?;
            columns.axes.push(column);
        }
        let of_members = arguments
            .member_brush
            .iter()
            .map(|(name, _)| name.rsplit_once(':').map_or("", |(_, column)| column));
        for name in arguments
            .brush
            .iter()
            .chain(&arguments.priority)
            .map(|setting| setting.0.as_str())
            .chain(of_members)
        {
            columns.add(name, myria_formats::Categories::LIMIT)?;
        }
        if let Some(name) = &arguments.group {
            let column = columns.add(name, MOST_CATEGORIES)?;
            columns.used[column].survey.distinct = Some(Default::default());
        }
        for name in &arguments.log {
            let column = columns.axis_named(name)?;
            columns.used[column].survey.least_positive = Some(f64::INFINITY);
        }
        Ok(columns)
    }

    fn is_file(&self, name: &str) -> bool {
        name == "file" && self.table.field(name).is_err()
    }

    fn with(&self, scan: Scan<'a>, name: &str) -> Scan<'a> {
        if self.is_file(name) { scan.file() } else { scan.column(name) }
    }

    pub(crate) fn scan(&self) -> Scan<'a> {
        self.used.iter().fold(self.table.scan(), |scan, used| self.with(scan, &used.name))
    }

    pub(crate) fn find(&self, name: &str) -> Result<Option<usize>> {
        let name = if self.is_file(name) { name } else { self.table.field(name)?.name() };
        Ok(self.used.iter().position(|used| used.name == name))
    }

    fn add(&mut self, name: &str, most: usize) -> Result<usize> {
        if let Some(column) = self.find(name)? {
            self.used[column].survey.most = most.max(self.used[column].survey.most);
            return Ok(column);
        }
        let (field, kind) = (self.table.field(name).ok(), self.with(self.table.scan(), name).kinds()?[0]);
        self.used.push(Used {
            name: field.map_or(name, Field::name).into(),
            unit: field.and_then(Field::unit).unwrap_or("").into(),
            survey: Survey::new(kind, most),
        });
        Ok(self.used.len() - 1)
    }

    pub(crate) fn axis_named(&self, name: &str) -> Result<usize> {
        self.find(name)?
            .filter(|column| self.axes.contains(column))
            .ok_or_else(|| Error::usage(format!("{name:?} is not one of the axes")))
    }

    /// Leaves out the default axes that would show nothing, once the columns have been surveyed.
    pub(crate) fn prune(&mut self, arguments: &Arguments) -> Result<()> {
        if arguments.axes.is_empty() {
            let (all, any) = (self.axes.clone(), self.used.iter().any(|used| !used.survey.is_empty()));
            self.axes.retain(|&column| {
                self.used[column].survey.names.len() <= USUAL_CATEGORIES
                    && !(any && self.used[column].survey.is_empty())
            });
            self.axes.truncate(USUAL_AXES);
            let left_out: Vec<&str> = all
                .iter()
                .filter(|column| !self.axes.contains(column))
                .map(|&column| self.used[column].name.as_str())
                .collect();
            if !left_out.is_empty() {
                console::say(&format!("note: not shown unless --axes names them: {}", left_out.join(", ")));
            }
        }
        match self
            .axes
            .iter()
            .map(|&column| &self.used[column])
            .find(|used| used.survey.names.len() > MOST_CATEGORIES)
        {
            Some(used) => Err(Error::Failed(format!(
                "{:?} has more than {MOST_CATEGORIES} categories, too many for an axis",
                used.name
            ))),
            None if self.axes.len() < 2 => {
                Err(Error::usage("parallel coordinates need at least two axes; name them with --axes"))
            }
            None => Ok(()),
        }
    }
}

/// The two ends in `LO:HI`, `LO..HI` or a single value, wherever they can be cut so that `read` takes both.
fn ends<T: Copy>(text: &str, read: impl Fn(&str) -> Option<T>, open: [T; 2]) -> Option<[T; 2]> {
    let end = |text: &str, open: T| if text.trim().is_empty() { Some(open) } else { read(text.trim()) };
    let cuts = text
        .split_once("..")
        .into_iter()
        .chain(text.match_indices(':').map(|(at, _)| (&text[..at], &text[at + 1..])));
    read(text.trim())
        .map(|value| [value; 2])
        .or_else(|| cuts.into_iter().find_map(|(low, high)| Some([end(low, open[0])?, end(high, open[1])?])))
}

impl Used {
    /// A brush, and the range that marks it on the axis.
    pub(crate) fn brush(&self, column: usize, text: &str) -> Result<(Brush, [f64; 2])> {
        let whole = match self.survey.kind {
            Kind::Text => ends(text, |name| self.survey.code(name), [0, i64::MAX]),
            Kind::Time => ends(text, parse_time, [i64::MIN, i64::MAX]),
            Kind::Integer => ends(text, |end| end.parse().ok(), [i64::MIN, i64::MAX]),
            _ => None,
        };
        let real = ends(
            text,
            |end| end.parse::<f64>().ok().filter(|end| !end.is_nan()),
            [f64::NEG_INFINITY, f64::INFINITY],
        );
        let slack = if self.survey.kind == Kind::Text { 0.3 } else { 0.0 };
        let refusal = |expected: &str| {
            Error::usage(format!("{text:?} is no range of {:?}; expected {expected}", self.name))
        };
        match (whole, real, self.survey.kind) {
            (Some([low, high]), ..) if low <= high => {
                Ok((Brush::integers(column, low..=high), [low as f64 - slack, high as f64 + slack]))
            }
            (.., Kind::Text) => Err(refusal(&format!(
                "one of its categories, such as {}",
                self.survey.names[..self.survey.names.len().min(8)].join(", ")
            ))),
            (.., Kind::Time) => Err(refusal("two times in order, such as 2024-01-01..2024-02-01")),
            (_, Some([low, high]), _) if low <= high => Ok((Brush::new(column, low..=high), [low, high])),
            _ => Err(refusal("LO:HI, with the lower first")),
        }
    }

    /// The axis over a range that was given, or else over all the values. A constant is in its middle.
    pub(crate) fn axis(&self, range: Option<&str>) -> Result<Axis> {
        let survey = &self.survey;
        let kind = match survey.kind {
            Kind::Time | Kind::Text if survey.least_positive.is_some() => {
                return Err(Error::usage(format!(
                    "{:?} does not hold numbers, so it cannot be logarithmic",
                    self.name
                )));
            }
            _ if survey.least_positive.is_some() => AxisKind::Log,
            Kind::Time => AxisKind::Time,
            Kind::Integer
                if !survey.is_empty() && survey.range[0].abs().max(survey.range[1].abs()) > 9e15 =>
            {
                AxisKind::Integer
            }
            _ => AxisKind::Linear,
        };
        let ([low, high], [first, last]) = (
            if survey.is_empty() { [0.5; 2] } else { survey.range },
            if survey.is_empty() { [0; 2] } else { survey.integers },
        );
        if let Some(text) = range {
            let cuts = text
                .split_once("..")
                .into_iter()
                .chain(text.match_indices(':').map(|(at, _)| (&text[..at], &text[at + 1..])));
            let found = match survey.kind {
                Kind::Text => Axis::linear(
                    self.brush(0, text)
                        .map(|(_, [low, high])| low - 0.2..=high.min(last as f64 + 0.3) + 0.2)?,
                )
                .map_err(|error| error.to_string()),
                _ => cuts
                    .map(|(low, high)| parse::axis(kind, [low, high]))
                    .reduce(Result::or)
                    .unwrap_or(Err("expected LO:HI".into())),
            };
            return found.map_err(|reason| Error::usage(format!("--range {}: {reason}", self.name)));
        }
        let (slack, step) =
            (if low < high { 0.0 } else { (low.abs() * 1e-6).max(0.5) }, i64::from(first == last));
        Ok(match (kind, survey.least_positive) {
            (_, Some(least)) if least < high => Axis::log(least..=high),
            (_, Some(least)) if least == high => Axis::log(least / 2.0..=least * 2.0),
            (_, Some(_)) => {
                return Err(Error::Failed(format!(
                    "{:?} has no positive value, which a log axis needs",
                    self.name
                )));
            }
            (AxisKind::Time, _) => Axis::time(
                first.saturating_sub(step * 1_000_000_000)..=last.saturating_add(step * 1_000_000_000),
            ),
            (AxisKind::Integer, _) => Axis::integer(first.saturating_sub(step)..=last.saturating_add(step)),
            _ if survey.kind == Kind::Text => Axis::linear(low - 0.5..=high + 0.5),
            _ => Axis::linear(low - slack..=high + slack),
        }?)
    }

    /// The name of each distinct value, in order, with the brush that picks it.
    pub(crate) fn members(&self, column: usize) -> Result<Vec<(String, Brush)>> {
        let mut values: Vec<f64> =
            self.survey.distinct.iter().flatten().map(|&bits| f64::from_bits(bits)).collect();
        if values.len().max(self.survey.names.len()) > MOST_CATEGORIES {
            return Err(Error::Failed(format!(
                "{:?} has more than {MOST_CATEGORIES} distinct values, too many for groups",
                self.name
            )));
        }
        values.sort_unstable_by(f64::total_cmp);
        let numbered = values.into_iter().map(|value| {
            let cell = match self.survey.kind {
                Kind::Time => myria_formats::Column::Time(vec![value as i64]),
                Kind::F32 => myria_formats::Column::F32(vec![value as f32]),
                _ => myria_formats::Column::F64(vec![value]),
            };
            // A large whole number has been rounded, and is somewhere between its neighbours.
            let near = if value.abs() > 9e15 { value.next_down()..=value.next_up() } else { value..=value };
            (cell.cell(0).unwrap_or_default().trim_end_matches(".0").to_owned(), Brush::new(column, near))
        });
        Ok(self
            .survey
            .names
            .iter()
            .zip(0..)
            .map(|(name, code)| (name.clone(), Brush::integers(column, code..=code)))
            .chain(numbered)
            .collect())
    }
}
