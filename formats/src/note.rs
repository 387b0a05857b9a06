//! What a reader assumed, and the option that overrides it.

use std::path::Path;

/// One of the [`Options`](crate::Options).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// [`Options::delimiter`](crate::Options::delimiter)
    Delimiter,
    /// [`Options::decimal`](crate::Options::decimal)
    Decimal,
    /// [`Options::date_order`](crate::Options::date_order)
    DateOrder,
    /// [`Options::header`](crate::Options::header)
    Header,
    /// [`Options::encoding`](crate::Options::encoding)
    Encoding,
    /// [`Options::column_type`](crate::Options::column_type)
    ColumnType,
    /// [`Options::missing`](crate::Options::missing)
    Missing,
    /// [`Options::last_year`](crate::Options::last_year)
    LastYear,
    /// [`Options::sheet`](crate::Options::sheet)
    Sheet,
    /// [`Options::single_file`](crate::Options::single_file)
    SingleFile,
    /// [`Options::unit`](crate::Options::unit)
    Unit,
    /// [`Options::define`](crate::Options::define)
    Define,
    /// [`Options::time_zone`](crate::Options::time_zone)
    TimeZone,
}

/// Something that a reader assumed, and that the user may want to know.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Note {
    /// What was assumed, and of which file.
    pub text: String,
    /// The option that overrides it, if there is one.
    pub setting: Option<Setting>,
}

impl Note {
    pub(crate) fn new(path: &Path, text: impl std::fmt::Display, setting: Option<Setting>) -> Self {
        Self { text: format!("{}: {text}", path.display()), setting }
    }
}
