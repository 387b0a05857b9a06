//! Columns in memory.

#[cfg(feature = "arrow")]
pub(crate) mod from_arrow;
#[cfg(feature = "arrow")]
mod original;

use std::borrow::Cow;
use std::collections::HashMap;

use myria_base::memory;
use myria_grid::Values;

#[cfg(feature = "arrow")]
pub(crate) use self::original::Original;
use crate::{Kind, Unsigned, date};

/// The values of one column. A missing float is NaN, and a missing integer or time is [`Values::MISSING`].
///
/// ```
/// use myria_formats::Column;
///
/// let fares = Column::F64(vec![7.0, f64::NAN, 12.5]);
/// assert_eq!(fares.cell(1), None);
/// assert_eq!(fares.take([2, 0]), Column::F64(vec![12.5, 7.0]));
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Column {
    /// Single-precision floats.
    F32(Vec<f32>),
    /// Double-precision floats.
    F64(Vec<f64>),
    /// Whole numbers.
    Integer(Vec<i64>),
    /// Nanoseconds since 1970-01-01 00:00 UTC, which reach from 1678 to 2261.
    Time(Vec<i64>),
    /// Text.
    Text(Text),
    /// Whole numbers of which some are too large for [`Self::Integer`].
    Unsigned(Unsigned),
    /// Values in their file's own type, on their way to an export.
    #[cfg(feature = "arrow")]
    #[doc(hidden)]
    Original(Original),
}

impl Column {
    pub(crate) fn empty(kind: Kind) -> Self {
        match kind {
            Kind::F32 => Self::F32(Vec::new()),
            Kind::F64 | Kind::Other => Self::F64(Vec::new()),
            Kind::Integer => Self::Integer(Vec::new()),
            Kind::Time => Self::Time(Vec::new()),
            Kind::Text => Self::Text(Text::default()),
            Kind::Unsigned => Self::Unsigned(Unsigned::default()),
        }
    }

    /// What it holds.
    pub fn kind(&self) -> Kind {
        match self {
            Self::F32(_) => Kind::F32,
            Self::F64(_) => Kind::F64,
            Self::Integer(_) => Kind::Integer,
            Self::Time(_) => Kind::Time,
            Self::Text(_) => Kind::Text,
            Self::Unsigned(_) => Kind::Unsigned,
            #[cfg(feature = "arrow")]
            Self::Original(_) => Kind::Other,
        }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        match self {
            Self::Text(text) => text.codes.len(),
            #[cfg(feature = "arrow")]
            Self::Original(original) => original.len(),
            _ => self.values().len(),
        }
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The numbers or times. Text has none, and gives no rows. [`Self::Unsigned`] gives the nearest floats.
    pub fn values(&self) -> Values<'_> {
        match self {
            Self::F32(values) => values.into(),
            Self::F64(values) => values.into(),
            Self::Integer(values) | Self::Time(values) => values.into(),
            Self::Unsigned(values) => Values::F64(&values.rounded),
            _ => Values::F64(&[]),
        }
    }

    /// Whole numbers as keys that are equal just where the numbers are, with [`Values::MISSING`] for none.
    ///
    /// Those of 2^63 or more keep their bits, and so are negative. [`Self::from_keys`] restores them.
    #[doc(hidden)]
    pub fn into_keys(self) -> Option<Vec<i64>> {
        match self {
            Self::Integer(values) => Some(values),
            Self::Unsigned(values) => {
                Some(values.iter().map(|value| value.map_or(Values::MISSING, u64::cast_signed)).collect())
            }
            _ => None,
        }
    }

    /// The column of this kind that gave these keys.
    #[doc(hidden)]
    pub fn from_keys(keys: Vec<i64>, kind: Kind) -> Self {
        match kind {
            Kind::Unsigned => Self::Unsigned(
                keys.into_iter().map(|key| (key != Values::MISSING).then_some(key.cast_unsigned())).collect(),
            ),
            _ => Self::Integer(keys),
        }
    }

    /// The text, if that is what it holds.
    pub fn text(&self) -> Option<&Text> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    /// One value as text that reads back the same, with times in ISO 8601. `None` if it is missing.
    pub fn cell(&self, row: usize) -> Option<Cow<'_, str>> {
        let shown =
            |magnitude: f64, plain: &dyn std::fmt::Display, short: &dyn std::fmt::LowerExp| match magnitude {
                0.0 | 1e-5..1e16 => plain.to_string(),
                _ => format!("{short:e}"),
            };
        let value = self.values().get(row);
        Some(Cow::Owned(match self {
            Self::Text(text) => return text.get(row).map(Cow::Borrowed),
            #[cfg(feature = "arrow")]
            Self::Original(original) => return original.cell(row).map(Cow::Owned),
            _ if value.is_nan() => return None,
            Self::Unsigned(values) => values.get(row)?.to_string(),
            Self::F32(values) => shown(value.abs(), &values[row], &values[row]),
            Self::F64(_) => shown(value.abs(), &value, &value),
            Self::Integer(values) => values[row].to_string(),
            Self::Time(values) => date::format(values[row]),
        }))
    }

    /// The given rows, in the given order. A row past the end is missing.
    #[must_use]
    pub fn take(&self, rows: impl IntoIterator<Item = usize>) -> Self {
        fn take<T: Copy>(values: &[T], rows: impl IntoIterator<Item = usize>, missing: T) -> Vec<T> {
            rows.into_iter().map(|row| values.get(row).copied().unwrap_or(missing)).collect()
        }
        match self {
            Self::F32(values) => Self::F32(take(values, rows, f32::NAN)),
            Self::F64(values) => Self::F64(take(values, rows, f64::NAN)),
            Self::Integer(values) => Self::Integer(take(values, rows, Values::MISSING)),
            Self::Time(values) => Self::Time(take(values, rows, Values::MISSING)),
            Self::Text(text) => {
                Self::Text(Text::of_codes(take(&text.codes, rows, Text::MISSING), &text.names))
            }
            Self::Unsigned(values) => Self::Unsigned(rows.into_iter().map(|row| values.get(row)).collect()),
            #[cfg(feature = "arrow")]
            Self::Original(original) => original.take(rows.into_iter().collect()),
        }
    }

    /// The memory that its rows take.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Text(text) => {
                4 * text.codes.len() + text.names.iter().map(|name| 32 + name.len()).sum::<usize>()
            }
            Self::F32(values) => 4 * values.len(),
            Self::Unsigned(_) => 16 * self.len(),
            _ => 8 * self.len(),
        }
    }

    /// The first value, in every one of so many rows.
    #[cfg(feature = "parquet")]
    pub(crate) fn repeated(&self, rows: usize) -> Self {
        match self.text().and_then(|text| text.get(0)) {
            Some(name) => Self::Text(Text::constant(name, rows)),
            None => self.take(std::iter::repeat_n(0, rows)),
        }
    }

    pub(crate) fn into_text(self) -> Self {
        match &self {
            Self::Text(_) => self,
            Self::Integer(values) if let Some(text) = Text::of_small_numbers(values) => Self::Text(text),
            _ => Self::Text((0..self.len()).map(|row| self.cell(row)).collect()),
        }
    }

    pub(crate) fn reals(&self) -> impl Iterator<Item = f64> {
        let values = self.values();
        (0..values.len()).map(move |row| values.get(row))
    }

    /// The whole numbers, unless any is negative or it holds something else.
    pub(crate) fn to_unsigned(&self) -> Option<Unsigned> {
        let unsigned = |&value: &i64| match value {
            Values::MISSING => Some(None),
            _ => u64::try_from(value).ok().map(Some),
        };
        match self {
            Self::Unsigned(values) => Some(values.clone()),
            Self::Integer(values) => values.iter().map(unsigned).collect(),
            _ => None,
        }
    }

    /// The parts end to end. Numbers of different types become `f64`. Each part is freed once it is copied.
    #[doc(hidden)]
    pub fn concatenate(kind: Kind, mut parts: Vec<Self>) -> Self {
        parts.retain(|part| !part.is_empty());
        if parts.len() < 2 {
            return parts.pop().unwrap_or(Self::empty(kind));
        }
        if parts.iter().any(|part| part.kind() == Kind::Unsigned)
            && let Some(parts) = parts.iter().map(Self::to_unsigned).collect::<Option<Vec<_>>>()
        {
            return Self::Unsigned(parts.iter().flat_map(Unsigned::iter).collect());
        }
        let (rows, first) = (parts.iter().map(Self::len).sum(), parts[0].kind());
        let mut whole = match if parts.iter().all(|part| part.kind() == first) { first } else { Kind::F64 } {
            Kind::Text => return Self::Text(Text::concatenate(parts.iter().filter_map(Self::text))),
            Kind::F32 => Self::F32(memory::with_capacity(rows)),
            Kind::Integer => Self::Integer(memory::with_capacity(rows)),
            Kind::Time => Self::Time(memory::with_capacity(rows)),
            Kind::F64 | Kind::Unsigned | Kind::Other => Self::F64(memory::with_capacity(rows)),
        };
        for part in parts {
            match (&mut whole, part) {
                (Self::F32(whole), Self::F32(part)) => whole.extend(part),
                (Self::Integer(whole), Self::Integer(part)) | (Self::Time(whole), Self::Time(part)) => {
                    whole.extend(part)
                }
                (Self::F64(whole), Self::F64(part)) => whole.extend(part),
                (Self::F64(whole), part) => whole.extend(part.reals()),
                _ => unreachable!("parts of different kinds are joined as f64"),
            }
        }
        whole
    }
}

/// Plain integers if they all fit an `i64`.
pub(crate) fn unsigned(values: Vec<u64>) -> Column {
    match values.iter().all(|&value| i64::try_from(value).is_ok()) {
        true => Column::Integer(bytemuck::cast_vec(values)),
        false => Column::Unsigned(values.into_iter().map(Some).collect()),
    }
}

/// A column of text, as a code for each row and a name for each code. Collect one from `Option`s of strings.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Text {
    codes: Vec<u32>,
    names: Vec<String>,
}

impl Text {
    /// The code of a missing value.
    pub const MISSING: u32 = u32::MAX;

    /// For each row, its place in [`Self::names`].
    pub fn codes(&self) -> &[u32] {
        &self.codes
    }

    /// The distinct values, in the order that they first appear.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The text of a row, unless it is missing.
    pub fn get(&self, row: usize) -> Option<&str> {
        self.names.get(*self.codes.get(row)? as usize).map(String::as_str)
    }

    pub(crate) fn constant(name: &str, rows: usize) -> Self {
        Self { codes: vec![0; rows], names: vec![name.into()] }
    }

    /// From places in a dictionary of distinct `names`, of which it keeps those in use. One past its end is missing.
    pub(crate) fn of_codes(mut codes: Vec<u32>, names: &[impl ToString]) -> Self {
        let mut renumbered = vec![Self::MISSING; names.len()];
        let mut used = Vec::new();
        for code in &mut codes {
            let Some(number) = renumbered.get_mut(*code as usize) else {
                *code = Self::MISSING;
                continue;
            };
            if *number == Self::MISSING {
                *number = used.len() as u32;
                used.push(names[*code as usize].to_string());
            }
            *code = *number;
        }
        Self { codes, names: used }
    }

    /// Whole numbers such as hours or flags, with each spelled once. `None` if any is negative or large.
    fn of_small_numbers(values: &[i64]) -> Option<Self> {
        const LIMIT: u32 = 4096;
        let code = |&value: &i64| match value {
            Values::MISSING => Some(Self::MISSING),
            _ => u32::try_from(value).ok().filter(|&code| code < LIMIT),
        };
        Some(Self::of_codes(values.iter().map(code).collect::<Option<_>>()?, &Vec::from_iter(0..LIMIT)))
    }

    fn concatenate<'a>(parts: impl Iterator<Item = &'a Self>) -> Self {
        let mut whole = TextBuilder::default();
        for part in parts {
            let codes: Vec<u32> = part.names.iter().map(|name| whole.code(name)).collect();
            whole.codes.extend(
                part.codes.iter().map(|&code| codes.get(code as usize).copied().unwrap_or(Self::MISSING)),
            );
        }
        whole.finish()
    }
}

impl<S: AsRef<str>> FromIterator<Option<S>> for Text {
    fn from_iter<I: IntoIterator<Item = Option<S>>>(cells: I) -> Self {
        let mut text = TextBuilder::default();
        cells.into_iter().for_each(|cell| text.push(cell.as_ref().map(AsRef::as_ref)));
        text.finish()
    }
}

#[derive(Debug, Default)]
pub(crate) struct TextBuilder {
    codes: Vec<u32>,
    known: HashMap<String, u32>,
}

impl TextBuilder {
    pub(crate) fn push(&mut self, cell: Option<&str>) {
        let code = cell.map_or(Text::MISSING, |cell| self.code(cell));
        self.codes.push(code);
    }

    pub(crate) fn len(&self) -> usize {
        self.codes.len()
    }

    pub(crate) fn truncate(&mut self, rows: usize) {
        self.codes.truncate(rows);
    }

    fn code(&mut self, name: &str) -> u32 {
        let next = self.known.len() as u32;
        self.known.get(name).copied().unwrap_or_else(|| *self.known.entry(name.into()).or_insert(next))
    }

    pub(crate) fn finish(self) -> Text {
        let mut names = vec![String::new(); self.known.len()];
        self.known.into_iter().for_each(|(name, code)| names[code as usize] = name);
        Text { codes: self.codes, names }
    }
}
