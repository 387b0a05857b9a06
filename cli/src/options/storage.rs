use myria_columns::Storage;

use super::parse;

#[derive(Clone, Debug, clap::Args)]
pub(crate) struct Packing {
    /// How closely floats are kept; whole numbers, times and text stay exact
    #[arg(long, value_name = "HOW", value_parser = ["exact", "f16", "u16", "compressed"])]
    storage: Option<String>,
    /// The greatest error of compressed storage, in percent of each column's range
    #[arg(long, value_name = "PERCENT", default_value_t = 0.49, requires = "storage", value_parser = parse::not_negative, allow_hyphen_values = true)]
    max_error: f64,
}

impl Packing {
    /// The storage that was asked for, with its bound as a fraction of the range.
    pub(crate) fn storage(&self) -> Option<Storage> {
        self.storage.as_deref().map(|name| match name {
            "f16" => Storage::F16,
            "u16" => Storage::U16,
            "compressed" => Storage::Compressed(self.max_error.min(100.0) / 100.0),
            _ => Storage::Exact,
        })
    }
}
