//! Options of the tools for tables that are given, and yet can do nothing.
//!
//! They are warned of and not refused, since a script may well pass the same options to several pictures.

use myria_formats::Table;

use super::message::no_effect;
use super::{ConvertSpec, HeatmapKernel, HeatmapSpec, PcpSpec, Reading, Shade, Statistic, Storage};

/// Whether a field is idle, its name, and the reason.
type Rule = (bool, &'static str, &'static str);

/// A warning for each field that is idle, with its reason.
fn warnings(rules: Vec<Rule>) -> impl Iterator<Item = String> {
    let idle = rules.into_iter().filter(|(is_idle, ..)| *is_idle);
    idle.map(|(_, field, reason)| no_effect(&[format!("⟦{field}⟧")], reason))
}

impl HeatmapSpec {
    /// Of a spec whose defaults are settled. An interactive front end asks for previews by itself.
    pub(crate) fn idle_options(&self, is_interactive: bool) -> impl Iterator<Item = String> {
        let has_categories = self.category.is_some();
        let has_weight = self.weight.is_some();
        warnings(vec![
            (
                self.no_coastlines && (self.sky || !self.is_map() && !self.cells),
                "no_coastlines",
                "this is not a map of the Earth",
            ),
            (
                self.geo && self.projection.as_ref().is_some_and(|name| !name.starts_with("mercator")),
                "geo",
                "the ⟦projection⟧ is another",
            ),
            (
                self.kernel != HeatmapKernel::Gaussian && self.sigma == Some(0.0),
                "kernel",
                "the bins are not smoothed; ⟦sigma⟧ gives it a width",
            ),
            (
                has_weight && self.statistic == Some(Statistic::Count),
                "weight",
                "the ⟦statistic⟧ is a count, except that rows without a weight are skipped",
            ),
            (
                !has_weight && self.statistic == Some(Statistic::Sum),
                "statistic",
                "with no ⟦weight⟧ a sum is a count",
            ),
            (
                self.preview && has_categories && !is_interactive,
                "preview",
                "categories are always drawn exactly",
            ),
            (
                self.preview && self.statistic == Some(Statistic::Std) && !is_interactive,
                "preview",
                "a standard deviation is always drawn exactly",
            ),
        ])
    }
}

/// The rule for a bound on the error that no storage takes.
fn idle_error(storage: Option<Storage>, max_error: Option<f64>) -> Rule {
    (
        max_error.is_some() && storage != Some(Storage::Compressed),
        "max_error",
        "the ⟦storage⟧ is not compressed",
    )
}

impl PcpSpec {
    pub(crate) fn idle_options(&self) -> impl Iterator<Item = String> {
        let has_bar = self.priority.is_some() || self.shade == Shade::Density;
        let is_solid = self.shade != Shade::Blend && self.group.is_none();
        warnings(vec![
            (self.alpha.is_some() && is_solid, "alpha", "the lines of this ⟦shade⟧ are solid"),
            (self.colour.is_some() && has_bar, "colour", "the lines take theirs from ⟦colours⟧"),
            idle_error(self.storage, self.max_error),
        ])
    }
}

impl ConvertSpec {
    pub(crate) fn idle_options(&self, table: &Table) -> impl Iterator<Item = String> {
        let has_positions = ["x", "y", "z"].iter().all(|name| table.field(name).is_ok());
        let is_arranged_in_space = has_positions && self.x.is_none() && self.storage.is_none();
        warnings(vec![
            (
                self.no_radii && !is_arranged_in_space,
                "no_radii",
                "only particles arranged by x, y and z get radii",
            ),
            idle_error(self.storage, self.max_error),
        ])
    }
}

impl Reading {
    pub(crate) fn idle_options(&self, table: &Table) -> impl Iterator<Item = String> {
        const NOT_DELIMITED: &str = "no file is delimited text";
        const NOT_TEXT: &str = "no file is text";
        const NOT_REMOTE: &str = "the data is at no address";
        let has_text = table.has_text_files();
        // Columns of words in any format are parsed if they are given another type.
        let is_parsed = has_text || !self.column_type.is_empty();
        let has_sheets = table.has_sheets();
        let is_delimited = table.has_delimited_files();
        warnings(vec![
            (self.delimiter.is_some() && !is_delimited, "delimiter", NOT_DELIMITED),
            (self.header.is_some() && !is_delimited, "header", NOT_DELIMITED),
            (self.skip_lines > 0 && !has_text, "skip_lines", NOT_TEXT),
            (self.encoding.is_some() && !has_text, "encoding", NOT_TEXT),
            (self.decimal.is_some() && !is_parsed, "decimal", NOT_TEXT),
            (self.date_order.is_some() && !is_parsed, "date_order", NOT_TEXT),
            (self.last_year.is_some() && !is_parsed, "last_year", NOT_TEXT),
            (self.sheet.is_some() && !has_sheets, "sheet", "no file is a workbook or FITS"),
            (!self.sel.is_empty() && !table.is_grid(), "sel", "the data is not a grid"),
            (self.single_file && table.snapshot().is_none(), "single_file", "only snapshots come in parts"),
            (self.timeout.is_some() && !table.has_remote_files(), "timeout", NOT_REMOTE),
            (self.cloud_metadata && !table.has_remote_files(), "cloud_metadata", NOT_REMOTE),
        ])
    }
}
