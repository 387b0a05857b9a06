//! Columns by name and kind.

use std::fmt;
use std::path::Path;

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
    /// Whole numbers or booleans. A batch of text that turns out to hold fractions comes as `f64`.
    Integer,
    /// Dates and times.
    Time,
    /// Text.
    Text,
    /// Something that cannot be read, such as lists.
    Other,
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
}

impl Field {
    pub(crate) fn new(name: impl Into<String>, kind: Kind) -> Self {
        Self { name: name.into(), kind, unit: None, dimensions: Vec::new() }
    }

    /// The same field, holding another kind of value.
    #[must_use]
    pub fn with_kind(self, kind: Kind) -> Self {
        Self { kind, ..self }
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

    /// For a variable of a grid, the name and the length of each of its dimensions, the slowest first.
    pub fn dimensions(&self) -> &[(String, u64)] {
        &self.dimensions
    }

    pub(crate) fn fits(&self, grid: &[(String, u64)]) -> bool {
        self.kind != Kind::Other && self.dimensions.iter().all(|dimension| grid.contains(dimension))
    }
}

/// The grid that holds the most values, counting a variable only on its own.
pub(crate) fn main_grid(fields: &[Field]) -> Vec<(String, u64)> {
    let mut values = std::collections::BTreeMap::<&[(String, u64)], u64>::new();
    for field in fields.iter().filter(|field| field.kind != Kind::Other && !field.dimensions.is_empty()) {
        *values.entry(&field.dimensions).or_default() +=
            field.dimensions.iter().map(|dimension| dimension.1).product::<u64>().min(1 << 47);
    }
    values
        .into_iter()
        .max_by_key(|&(grid, values)| (values, grid.len()))
        .map_or(Vec::new(), |(grid, _)| grid.into())
}

/// The dimensions of these columns together, which some variable must have too. For none, the main grid.
pub(crate) fn grid_of(fields: &[Field], columns: &[usize], path: &Path) -> Result<Vec<(String, u64)>, Error> {
    let chosen = || columns.iter().map(|&column| &fields[column]);
    let Some(host) = chosen()
        .chain(fields)
        .find(|host| host.kind != Kind::Other && chosen().all(|field| field.fits(&host.dimensions)))
    else {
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
    let needed =
        host.dimensions.iter().filter(|dimension| chosen().any(|field| field.dimensions.contains(dimension)));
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

/// The column of this name; else the only one that differs in case or spacing; else the one at this position.
pub(crate) fn find(fields: &[Field], name: &str, path: &Path) -> Result<usize, Error> {
    let plain =
        |name: &str| name.to_lowercase().split(|c: char| c.is_whitespace() || c == '_').collect::<String>();
    let wanted = plain(name);
    let similar = || {
        let mut similar = (0..fields.len()).filter(|&index| plain(&fields[index].name) == wanted);
        similar.next().filter(|_| similar.next().is_none())
    };
    let found = fields.iter().position(|field| field.name == name).or_else(similar);
    found.or_else(|| name.parse().ok().filter(|&index| index < fields.len())).ok_or_else(|| {
        let mut scored: Vec<_> =
            fields.iter().map(|field| (strsim::jaro_winkler(&plain(&field.name), &wanted), field)).collect();
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        let nearest = scored.iter().take(5).map(|(_, field)| field.name.clone()).collect();
        Error::NoColumn { path: path.into(), name: name.into(), nearest }
    })
}
