//! What is done to a column after its file's reader has given it: the caller's overrides, and its unit.

use myria_base::zone::Zone;
use myria_grid::{Epoch, Notation, Values};

use crate::field::ZONE;
use crate::reader::Reader;
use crate::text::{parse_number, span};
use crate::unit::Converted;
use crate::{Column, ColumnType, Error, Field, Flaw, Kind, Options, Table, Text, date};

/// The steps for one column of one file.
#[derive(Clone, Debug, Default)]
pub(crate) struct Adjustment {
    wanted: Option<ColumnType>,
    converted: Option<Converted>,
    /// Whether the numbers are in radians once they are converted.
    is_in_radians: bool,
    rescale: Option<Rescale>,
    /// The zone of times that the file gives without one.
    zone: Option<Zone>,
}

/// A change of numbers that is more than one of their unit.
#[derive(Clone, Copy, Debug)]
enum Rescale {
    RadiansToDegrees,
    Epochs { from: Epoch, to: Epoch },
}

impl Adjustment {
    pub(crate) fn new(
        table: &Table,
        first: &Field,
        reader: &dyn Reader,
        column: usize,
    ) -> Result<Self, Error> {
        let own = &reader.fields()[column];
        let wanted = table.column_types.get(first.name()).copied();
        // Text is put in its zone as it is parsed, and the times of a grid are in UTC.
        let is_naive = own.kind == Kind::Time
            && own.attribute(ZONE).is_none()
            && !reader.is_text()
            && own.dimensions.is_empty()
            && reader.format() != "myria";
        let rescale = match (first.notation(), own.notation()) {
            _ if first.unit == own.unit && first.attribute("calendar") == own.attribute("calendar") => None,
            (Notation::Dates(to), Notation::Dates(from))
                if to.calendar() == from.calendar() || to.is_real() && from.is_real() =>
            {
                Some(Rescale::Epochs { from, to })
            }
            (Notation::Dates(_), Notation::Dates(_)) => {
                return Err(Error::column(
                    reader.path(),
                    own.name(),
                    "has another calendar than in the first file",
                ));
            }
            _ => None,
        };
        let converted = table.units.of_column(first, reader, column)?;
        // What the options say of a column holds for every file, whatever that calls its unit.
        let is_restated = converted.is_some() || table.units.is_asked_for(first);
        let is_in_radians = if is_restated { first.is_in_radians() } else { own.is_in_radians() };
        Ok(Self {
            wanted,
            converted,
            is_in_radians,
            rescale,
            zone: table.options.zone().filter(|_| is_naive),
        })
    }

    /// Gives degrees if the numbers are stored in radians, or would be converted to them.
    pub(crate) fn prefer_degrees(&mut self) {
        let was_in_radians = self.converted.take_if(|converted| converted.is_from_radians).is_some();
        if was_in_radians || self.is_in_radians {
            self.turn_into_degrees();
        }
    }

    pub(crate) fn turn_into_degrees(&mut self) {
        self.rescale = Some(Rescale::RadiansToDegrees);
    }

    /// What to ask the reader for, when the scan wants `kind` of a column that it has as `own`.
    pub(crate) fn request(&self, kind: Kind, own: Kind) -> Kind {
        match self.wanted {
            _ if kind == Kind::Other => kind,
            Some(ColumnType::Span) => Kind::Text,
            _ if kind == Kind::Text && self.converted.is_some() => Kind::F64,
            Some(ColumnType::Time) if own != Kind::Time => Kind::Text,
            Some(ColumnType::UnixTime(_)) => Kind::Integer,
            _ => kind,
        }
    }

    /// The column as the caller wants it, and any values that this loses.
    pub(crate) fn apply(&self, mut column: Column, options: &Options) -> (Column, Option<Lost>) {
        if !options.missing.is_empty() {
            column = without(column, &options.missing);
        }
        if let (Some(zone), Column::Time(times)) = (&self.zone, &mut column) {
            for time in times.iter_mut().filter(|time| **time != Values::MISSING) {
                *time = zone.instant(*time).unwrap_or(Values::MISSING);
            }
        }
        let is_number = column.kind().is_number();
        if is_number {
            column = self.rescaled(column);
        }
        let Some(retyped) = self.wanted.and_then(|wanted| retyped(&column, wanted, options)) else {
            return (column, None);
        };
        let mut lost = (0..column.len())
            .filter(|&row| retyped.values().get(row).is_nan())
            .filter_map(|row| column.cell(row));
        let lost = lost.next().map(|first| Lost {
            first: first.into_owned(),
            count: 1 + lost.count() as u64,
            kind: retyped.kind(),
        });
        (if is_number { retyped } else { self.rescaled(retyped) }, lost)
    }

    fn rescaled(&self, mut column: Column) -> Column {
        if let Some(converted) = &self.converted {
            column = converted.apply(column);
        }
        match self.rescale.filter(|_| column.kind().is_number()) {
            Some(rescale) => Column::F64(column.reals().map(|value| rescale.of(value)).collect()),
            None => column,
        }
    }
}

/// Values that are not of the type that was asked for.
pub(crate) struct Lost {
    first: String,
    count: u64,
    kind: Kind,
}

impl Lost {
    pub(crate) fn flaw(self, column: &str, file: &str) -> Flaw {
        let expected = if self.kind == Kind::Time { date::EXPECTED } else { "numbers" };
        Flaw {
            what: format!("values in column {column:?} that are not {expected}"),
            count: self.count,
            first: format!("{:?} in {file}", self.first),
        }
    }
}

impl Rescale {
    fn of(self, value: f64) -> f64 {
        match self {
            Self::RadiansToDegrees => {
                // A right angle that was rounded to `f32` must not end up beyond the pole.
                let degrees = value.to_degrees();
                let right_angles = 90.0 * (degrees / 90.0).round();
                let is_rounded = (degrees - right_angles).abs() <= f64::from(f32::EPSILON) * degrees.abs();
                if is_rounded { right_angles } else { degrees }
            }
            Self::Epochs { from, to } => from.instant(value).map_or(f64::NAN, |instant| to.count(instant)),
        }
    }
}

/// The column with these words and numbers as missing values.
fn without(mut column: Column, words: &[String]) -> Column {
    fn blank<T: Copy>(values: &mut [T], missing: T, is_missing: impl Fn(T) -> bool) {
        values.iter_mut().for_each(|value| *value = if is_missing(*value) { missing } else { *value });
    }
    let numbers = || words.iter().filter_map(|word| word.parse::<f64>().ok());
    let as_floats =
        numbers().filter(|number| number.abs() < 9e15 && number.fract() == 0.0).map(|number| number as i128);
    let whole = Vec::from_iter(words.iter().filter_map(|word| word.parse::<i128>().ok()).chain(as_floats));
    let rows = 0..column.len();
    match &mut column {
        Column::F32(values) => {
            numbers().for_each(|number| blank(values, f32::NAN, |value| value == number as f32))
        }
        Column::F64(values) => numbers().for_each(|number| blank(values, f64::NAN, |value| value == number)),
        Column::Integer(values) => blank(values, Values::MISSING, |value| whole.contains(&value.into())),
        Column::Unsigned(values) => {
            let present = rows.map(|row| values.get(row).filter(|&value| !whole.contains(&value.into())));
            *values = present.collect();
        }
        Column::Text(text) => {
            let is_kept = Vec::from_iter(text.names().iter().map(|name| !words.contains(name)));
            let mut codes = text.codes().to_vec();
            blank(&mut codes, Text::MISSING, |code| is_kept.get(code as usize) == Some(&false));
            *text = Text::of_codes(codes, text.names());
        }
        _ => {}
    }
    column
}

/// The column as numbers, spans or times, unless it is that already or text is wanted.
fn retyped(column: &Column, wanted: ColumnType, options: &Options) -> Option<Column> {
    let rows = 0..column.len();
    let number = |row: usize| match column.text() {
        Some(text) => text.get(row).and_then(|cell| parse_number(cell, options.decimal)).unwrap_or(f64::NAN),
        None => column.values().get(row),
    };
    let times = |time: &dyn Fn(usize) -> Option<i64>| {
        Column::Time(rows.clone().map(|row| time(row).unwrap_or(Values::MISSING)).collect())
    };
    Some(match (wanted, column) {
        (ColumnType::Number, Column::Time(times)) => Column::Integer(times.clone()),
        (ColumnType::Number, Column::Text(_)) => Column::F64(rows.map(number).collect()),
        (ColumnType::Span, Column::Time(_)) => Column::F64(vec![f64::NAN; column.len()]),
        (ColumnType::Span, _) => {
            let seconds = |row: usize| span::parse(column.text()?.get(row)?.trim().as_bytes());
            Column::F64(rows.map(|row| seconds(row).unwrap_or_else(|| number(row))).collect())
        }
        (ColumnType::Number | ColumnType::Text, _) | (_, Column::Time(_)) => return None,
        (ColumnType::Time, _) => {
            let style = date::Style::new(options);
            times(&|row| style.parse_insisting(&column.cell(row)?, options.date_order))
        }
        (ColumnType::UnixTime(step), Column::Integer(counts)) => times(&|row| {
            Some(counts[row]).filter(|&count| count != Values::MISSING)?.checked_mul(step.try_into().ok()?)
        }),
        (ColumnType::UnixTime(step), _) => times(&|row| {
            let nanoseconds = (number(row) * step as f64).round();
            (nanoseconds.abs() < 9.2e18).then_some(nanoseconds as i64)
        }),
    })
}
