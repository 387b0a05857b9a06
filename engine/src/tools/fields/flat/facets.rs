//! The data of each panel: one file, one entry of a dimension, or the entries that an expression gives one value.

use std::collections::BTreeMap;

use myria_formats::{Field, Kind};

use crate::data::dataset::Dataset;
use crate::data::figures::facets::{check_count, file_headings, heading, in_order};
use crate::data::grids::axes::{Role, role};
use crate::data::grids::dimensions::{all_dimensions, dimension_named};
use crate::data::grids::references::whole;
use crate::data::grids::steps::files_in_order;
use crate::data::grids::variables::main_variable;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::{FieldSpec, Setting};
use crate::tools::fields::Coordinate;
use crate::tools::fields::question::host;

/// The functions of time that may be named alone.
pub(in crate::tools::fields) const PARTS_OF_TIME: [&str; 5] = ["season", "month", "year", "hour", "weekday"];

/// Whether a test is one that [`split`] has added to a panel's data.
pub(in crate::tools::fields) fn is_test_of_facet(test: &str, facet: Option<&str>) -> bool {
    facet.is_some_and(|facet| test.starts_with(&format!("({facet}) == ")))
}

/// Each panel's heading and data. There are none if the panels are the steps of time, which one series has.
pub(in crate::tools::fields) fn split<'a>(
    job: &Job<'_>,
    data: &Dataset<'a>,
    spec: &mut FieldSpec,
) -> Result<Vec<(String, Dataset<'a>)>> {
    let Some(facet) = spec.facet.clone() else { return Ok(vec![(String::new(), data.clone())]) };
    let files = data.each_file()?;
    let table = files[0].table();
    let variable = spec.var.as_deref().map(|name| host(table, name)).transpose()?.or(main_variable(table));
    if facet == "file" && table.field("file").is_err() {
        check_count(&facet, files.len())?;
        let files =
            variable.map_or(files.clone(), |variable| files_in_order(job, files.clone(), variable.name()));
        return Ok(file_headings(&files).into_iter().zip(files).collect());
    }
    let dimensions = variable.map_or_else(|| all_dimensions(table), |variable| variable.dimensions().into());
    let is_stored = table.inputs_of(&facet).is_empty();
    let time = dimension_named(table, &dimensions, "time");
    let is_over = |dimension: &String| {
        spec.over
            .iter()
            .flat_map(|names| names.split(','))
            .any(|name| dimension_named(table, &dimensions, name.trim()).as_ref() == Some(dimension))
    };
    match dimension_named(table, &dimensions, &facet).filter(|_| is_stored) {
        Some(dimension) if is_over(&dimension) => {
            Err(Error::spec(format!("⟦facet⟧ {facet} cannot be used with ⟦over⟧ {dimension}")))
        }
        Some(dimension) if role(table, &dimension) == Role::Time => Ok(Vec::new()),
        Some(dimension) => {
            along(data, table.field(variable.map_or(&dimension[..], Field::name))?, &dimension)
        }
        None => {
            let of_time =
                time.filter(|_| PARTS_OF_TIME.contains(&facet.as_str()) && table.field(&facet).is_err());
            let expression = of_time.map_or(facet.clone(), |time| format!("{facet}({time})"));
            let [(dimension, _)] = table.field(&expression)?.dimensions() else {
                return Err(Error::data(format!(
                    "⟦facet⟧ takes `file`, a dimension, or an expression along one, and {facet:?} is none of those"
                )));
            };
            if !is_over(dimension) {
                job.note(format!("each panel is the mean over its entries of {dimension}; ⟦over⟧ {dimension} with ⟦statistic⟧ chooses another"));
                spec.over.push(dimension.clone());
            }
            spec.facet = Some(expression.clone());
            by_value(data, &files, &expression)
        }
    }
}

/// One for each entry of a dimension that the data's selection keeps.
fn along<'a>(data: &Dataset<'a>, variable: &Field, dimension: &str) -> Result<Vec<(String, Dataset<'a>)>> {
    let table = data.table();
    let is_other = |setting: &Setting| {
        dimension_named(table, &all_dimensions(table), setting.column().trim()).as_deref() != Some(dimension)
    };
    let mut reading = data.reading().clone();
    reading.sel.retain(is_other);
    reading.slice.retain(is_other);
    let unselected = data.read_again(&reading)?;
    let coordinate = |data: &Dataset<'_>| {
        Coordinate::stated(data.table(), variable, dimension)
            .ok_or_else(|| Error::data(format!("{dimension} has no entries")))
    };
    let [kept, all] = [coordinate(data)?, coordinate(&unselected)?];
    check_count(dimension, kept.places.len())?;
    let panel = |(at, &place): (usize, &f64)| {
        let index = match kept.words.get(at) {
            _ if kept.places.len() == all.places.len() => Some(at),
            Some(word) => all.words.iter().position(|other| other == word),
            None => all.places.iter().position(|&other| other == place),
        };
        let mut reading = reading.clone();
        reading.slice.push(Setting::new(dimension, index.unwrap_or(at).to_string()));
        Ok((kept.describe(place), data.read_again(&reading)?))
    };
    kept.places.iter().enumerate().map(panel).collect()
}

/// One for each value that an expression has in any file.
fn by_value<'a>(
    data: &Dataset<'a>,
    files: &[Dataset<'a>],
    expression: &str,
) -> Result<Vec<(String, Dataset<'a>)>> {
    let mut literals = BTreeMap::new();
    for table in files.iter().map(Dataset::table) {
        let field = table.field(expression)?;
        let values =
            whole(table, field).ok_or_else(|| Error::data(format!("⟦facet⟧ {expression} cannot be read")))?;
        for value in (0..values.len()).filter_map(|row| values.cell(row)) {
            let literal = match field.kind() {
                _ if table.is_test(expression) => (value != "0").to_string(),
                Kind::Text | Kind::Time => format!("{value:?}"),
                _ => value.to_string(),
            };
            literals.insert(value.into_owned(), literal);
        }
    }
    check_count(expression, literals.len())?;
    let panel = |value: String| {
        let mut reading = data.reading().clone();
        reading.r#where.push(format!("({expression}) == {}", literals[&value]));
        Ok((heading(files[0].table(), expression, &value), data.read_again(&reading)?))
    };
    in_order(literals.keys().cloned(), &[])?.into_iter().map(panel).collect()
}
