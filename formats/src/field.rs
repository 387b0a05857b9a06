//! Columns by name and kind.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use myria_grid::{Epoch, Notation};
use myria_units::Unit;

use crate::Error;

/// The most columns in a table.
pub(crate) const MAX_COLUMNS: usize = 1 << 16;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// Floats of single precision or less.
    F32,
    /// Floats of double precision.
    F64,
    /// Whole numbers or booleans. A batch that turns out to hold fractions comes as `f64`, and one that needs all
    /// of 64 unsigned bits as [`Self::Unsigned`].
    Integer,
    /// Dates and times.
    Time,
    /// Text.
    Text,
    /// Something that cannot be read, such as lists.
    Other,
    /// Whole numbers of which some are 2^63 or more.
    Unsigned,
}

impl Kind {
    /// Whether it is a kind of number. Times are not.
    pub fn is_number(self) -> bool {
        matches!(self, Self::F32 | Self::F64 | Self::Integer | Self::Unsigned)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::F32 => "float32",
            Self::F64 => "float64",
            Self::Integer => "int64",
            Self::Time => "time",
            Self::Text => "text",
            Self::Other => "other",
            Self::Unsigned => "uint64",
        })
    }
}

/// The description of a column.
#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub(crate) name: String,
    pub(crate) kind: Kind,
    pub(crate) unit: Option<String>,
    pub(crate) dimensions: Vec<(String, u64)>,
    pub(crate) attributes: BTreeMap<String, String>,
    /// The categories of text, where they have a stated order.
    pub(crate) order: Vec<String>,
    /// For a variable of the features of a ragged array, the dimensions of their samples, which it is repeated along.
    pub(crate) sample_dimensions: Vec<String>,
}

/// The attribute that names the zone of a column of times.
pub(crate) const ZONE: &str = "time_zone";
/// The attribute that spells the unit out, where its label could be read in another way.
pub(crate) const EXACT_UNIT: &str = "myria_unit";
/// CF's attribute that says whether a temperature is a difference.
pub(crate) const UNITS_METADATA: &str = "units_metadata";
/// The attribute that says what a column is for, with the values below.
pub(crate) const ROLE: &str = "myria_role";
pub(crate) const DURATION: &str = "duration";
pub(crate) const TIME_OF_DAY: &str = "time of day";
/// The index along a dimension that has no coordinates.
pub(crate) const INDEX: &str = "index";
pub(crate) const ROW_NUMBER: &str = "row number";

impl Field {
    /// A field with no unit and no dimensions.
    pub fn new(name: impl Into<String>, kind: Kind) -> Self {
        Self {
            name: name.into(),
            kind,
            unit: None,
            dimensions: Vec::new(),
            attributes: BTreeMap::new(),
            order: Vec::new(),
            sample_dimensions: Vec::new(),
        }
    }

    pub(crate) fn with_attribute(mut self, name: &str, value: impl Into<String>) -> Self {
        self.attributes.insert(name.into(), value.into());
        self
    }

    /// The same field, of spans of time in a unit such as `ms`.
    pub(crate) fn of_durations(self, unit: &str) -> Self {
        Self { unit: Some(unit.into()), ..self.with_attribute(ROLE, DURATION) }
    }

    /// The same field, of seconds since midnight.
    pub(crate) fn of_times_of_day(self) -> Self {
        Self { kind: Kind::F64, unit: Some("s".into()), ..self.with_attribute(ROLE, TIME_OF_DAY) }
    }

    /// The same field, holding another kind of value.
    #[must_use]
    pub fn with_kind(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }

    /// The same field, in this unit.
    #[must_use]
    pub fn with_unit(self, unit: impl Into<String>) -> Self {
        let mut field = Self { unit: Some(unit.into()), ..self };
        field.attributes.remove(EXACT_UNIT);
        field
    }

    /// The same field, in a unit that may say more than its label.
    #[doc(hidden)]
    #[must_use]
    pub fn with_parsed_unit(mut self, unit: Option<&Unit>) -> Self {
        self.set_parsed_unit(unit);
        self
    }

    pub(crate) fn set_parsed_unit(&mut self, unit: Option<&Unit>) {
        self.unit = unit.map(Unit::to_string);
        self.attributes.remove(UNITS_METADATA);
        // A snapshot that is saved with `km/h` must not read that as a length.
        let is_plain = |unit: &Unit| {
            let label = unit.to_string();
            unit.unambiguous() == label && (!unit.is_understood() || Unit::cosmological(&label).is_like(unit))
        };
        match unit.filter(|unit| !is_plain(unit)).map(Unit::unambiguous) {
            Some(exact) => self.attributes.insert(EXACT_UNIT.into(), exact),
            None => self.attributes.remove(EXACT_UNIT),
        };
    }

    /// The same field, with its categories in this order.
    #[must_use]
    pub fn with_order(self, order: Vec<String>) -> Self {
        Self { order, ..self }
    }

    /// The name. Columns without one are `c0`, `c1` and so on.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it holds. For text files this is judged from the first rows.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The unit, where the file gives one.
    pub fn unit(&self) -> Option<&str> {
        self.unit.as_deref()
    }

    /// What its unit means.
    #[doc(hidden)]
    pub fn parsed_unit(&self) -> Option<Unit> {
        let label = self.unit()?;
        let mut unit = Unit::new(self.attribute(EXACT_UNIT).unwrap_or(label));
        if self.attribute(UNITS_METADATA).is_some_and(|text| text.contains("difference")) {
            unit = unit.difference();
        }
        Some(unit.labelled(label))
    }

    /// For a variable of a grid, the name and the length of each of its dimensions, the slowest first.
    pub fn dimensions(&self) -> &[(String, u64)] {
        &self.dimensions
    }

    /// An attribute that is text, such as a NetCDF variable's `long_name`, `axis` or `calendar`.
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.get(name).map(String::as_str)
    }

    /// Whether its unit is the radian.
    #[doc(hidden)]
    pub fn is_in_radians(&self) -> bool {
        let unit = self.unit().unwrap_or_default().trim().to_lowercase();
        unit == "rad" || unit.starts_with("radian")
    }

    /// What its numbers stand for: times in a zone, dates of a calendar, or times of day.
    pub fn notation(&self) -> Notation {
        let epoch = || Epoch::parse(self.unit()?, self.attribute("calendar").unwrap_or(""));
        match self.attribute(ZONE) {
            Some(zone) if self.kind == Kind::Time => Notation::Zone(zone.into()),
            _ if !self.kind.is_number() => Notation::Plain,
            _ if self.attribute(ROLE) == Some(TIME_OF_DAY) => Notation::TimeOfDay,
            _ => epoch().map_or(Notation::Plain, Notation::Dates),
        }
    }

    /// Whether it only counts along a dimension of a grid, for which the file has no coordinates.
    #[doc(hidden)]
    pub fn is_index(&self) -> bool {
        self.attribute(ROLE) == Some(INDEX)
    }

    /// Whether it only numbers the rows, as the index that pandas or R saves does.
    #[doc(hidden)]
    pub fn is_row_number(&self) -> bool {
        self.attribute(ROLE) == Some(ROW_NUMBER)
            || self.name.starts_with("__index_level_")
            || self.name == "Unnamed: 0"
    }

    pub(crate) fn fits(&self, grid: &[(String, u64)]) -> bool {
        let lies_on_it = self.dimensions.iter().all(|dimension| grid.contains(dimension));
        self.kind != Kind::Other && (lies_on_it || self.sample_axis(grid).is_some())
    }

    /// The axis of a grid along which lie the samples of this variable's features.
    pub(crate) fn sample_axis(&self, grid: &[(String, u64)]) -> Option<usize> {
        grid.iter().position(|(name, _)| self.sample_dimensions.contains(name))
    }
}

/// The grid that holds the most values, counting a variable only on its own.
pub(crate) fn main_grid(fields: &[Field]) -> Vec<(String, u64)> {
    let mut values = std::collections::BTreeMap::<&[(String, u64)], u64>::new();
    // The variables of a ragged array's features fit the grid of its samples too.
    let has_own_grid = |field: &&Field| !field.dimensions.is_empty() && field.sample_dimensions.is_empty();
    for field in fields.iter().filter(|field| field.kind != Kind::Other).filter(has_own_grid) {
        *values.entry(&field.dimensions).or_default() +=
            field.dimensions.iter().map(|dimension| dimension.1).product::<u64>().min(1 << 47);
    }
    values
        .into_iter()
        .max_by_key(|&(grid, values)| (values, grid.len()))
        .map_or(Vec::new(), |(grid, _)| grid.into())
}

/// The dimension of the cells that lie between the points of a staggered one, which WRF marks with `_stag`.
pub(crate) fn unstaggered((name, len): &(String, u64)) -> Option<(String, u64)> {
    Some((name.strip_suffix("_stag")?.into(), len.checked_sub(1).filter(|&len| len > 0)?))
}

/// The dimensions of these columns together, which some variable must have too. For none, the main grid.
///
/// Variables that are staggered against each other meet at the centres of the cells.
pub(crate) fn grid_of(fields: &[Field], columns: &[usize], path: &Path) -> Result<Vec<(String, u64)>, Error> {
    shared_grid(fields, columns, path).or_else(|error| {
        let mut centred = fields.to_vec();
        for dimension in centred.iter_mut().flat_map(|field| &mut field.dimensions) {
            *dimension = unstaggered(dimension).unwrap_or(dimension.clone());
        }
        shared_grid(&centred, columns, path).map_err(|_| error)
    })
}

fn shared_grid(fields: &[Field], columns: &[usize], path: &Path) -> Result<Vec<(String, u64)>, Error> {
    let chosen = || columns.iter().map(|&column| &fields[column]);
    let Some(host) = chosen()
        .chain(fields)
        .find(|host| host.kind != Kind::Other && chosen().all(|field| field.fits(&host.dimensions)))
    else {
        if columns.is_empty() {
            let reason = "every column holds lists, records or another type that cannot be drawn";
            return Err(Error::unsupported(path, reason));
        } else if let Some(field) = chosen().find(|field| field.kind == Kind::Other) {
            return Err(Error::column(path, &field.name, "is of a type or an encoding that cannot be read"));
        }
        let named = |field: &Field| {
            format!(
                "{}({})",
                field.name,
                Vec::from_iter(field.dimensions.iter().map(|dimension| dimension.0.as_str())).join(", ")
            )
        };
        return Err(Error::unsupported(
            path,
            format!("these variables share no grid: {}", Vec::from_iter(chosen().map(named)).join(", ")),
        ));
    };
    let is_needed = |axis: usize| {
        chosen().any(|field| match field.dimensions.iter().all(|own| host.dimensions.contains(own)) {
            true => field.dimensions.contains(&host.dimensions[axis]),
            false => field.sample_axis(&host.dimensions) == Some(axis),
        })
    };
    let needed =
        (0..host.dimensions.len()).filter(|&axis| is_needed(axis)).map(|axis| &host.dimensions[axis]);
    Ok(if columns.is_empty() { main_grid(fields) } else { needed.cloned().collect() })
}

/// Names columns that have none, and numbers the repeats of a name as `x.1`, `x.2`.
pub(crate) fn make_names_unique(fields: &mut [Field]) {
    let mut seen = std::collections::HashMap::<String, usize>::new();
    for (index, field) in fields.iter_mut().enumerate() {
        if field.name.is_empty() {
            field.name = format!("c{index}");
        }
        while let Some(repeats) = seen.get_mut(&field.name) {
            *repeats += 1;
            field.name = format!("{}.{repeats}", field.name);
        }
        seen.insert(field.name.clone(), 0);
    }
}

/// A name less the number that catalogues of halos put after it, as in `Mvir(4)`.
pub(crate) fn without_index(name: &str) -> &str {
    let parts = name.strip_suffix(')').and_then(|name| name.rsplit_once('('));
    parts.filter(|(_, index)| index.parse::<u16>().is_ok()).map_or(name, |(name, _)| name)
}

/// The column of this name; else the only one that differs in case or spacing, or that has it in some group or before
/// its own number; else the one at this position.
pub(crate) fn find(fields: &[Field], name: &str, path: &Path) -> Result<usize, Error> {
    let plain =
        |name: &str| name.to_lowercase().split(|c: char| c.is_whitespace() || c == '_').collect::<String>();
    let wanted = plain(name);
    let only = |matches: &dyn Fn(&str) -> bool| {
        let mut found = (0..fields.len()).filter(|&index| matches(&fields[index].name));
        found.next().filter(|_| found.next().is_none())
    };
    let similar = || only(&|other| plain(other) == wanted);
    let in_a_group = || {
        only(&|other| other.rsplit_once('/').is_some_and(|(_, leaf)| leaf == name))
            .filter(|&index| !fields[index].dimensions.is_empty())
    };
    let numbered = || {
        let has_own_number = |index: &usize| fields[*index].name.ends_with(&format!("({})", index + 1));
        only(&|other| plain(without_index(other)) == wanted).filter(has_own_number)
    };
    let exact = fields.iter().position(|field| field.name == name);
    let found = exact.or_else(similar).or_else(in_a_group).or_else(numbered);
    found.or_else(|| name.parse().ok().filter(|&index| index < fields.len())).ok_or_else(|| {
        let mut scored: Vec<_> =
            fields.iter().map(|field| (strsim::jaro_winkler(&plain(&field.name), &wanted), field)).collect();
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        let nearest = scored.iter().take(5).map(|(_, field)| field.name.clone()).collect();
        Error::NoColumn { path: path.into(), name: name.into(), nearest }
    })
}
