//! How many panels a figure may have, and how they are ordered and arranged.

use myria_formats::{Categories, Table};

use crate::data::dataset::Dataset;
use crate::spec::error::{Error, Result};

pub(crate) const MOST_FACETS: usize = 36;
const MOST_PIXELS: usize = 1 << 26;
const SEASONS: [&str; 4] = ["DJF", "MAM", "JJA", "SON"];
const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/// Refuses a number of panels that no figure has.
pub(crate) fn check_count(facet: &str, count: usize) -> Result<()> {
    match count {
        0 => Err(Error::data(format!("⟦facet⟧ {facet} has no values"))),
        1..=MOST_FACETS => Ok(()),
        _ => Err(Error::data(format!(
            "⟦facet⟧ {facet} has more than {MOST_FACETS} values, and a figure has room for no more; ⟦where⟧ or ⟦sel⟧ \
             picks some, and an expression groups them"
        ))),
    }
}

/// Refuses several panels of a size that have too many pixels together.
pub(crate) fn check_pixels(count: usize, [width, height]: [usize; 2]) -> Result<()> {
    if count > 1 && count * width * height > MOST_PIXELS {
        return Err(Error::spec(format!(
            "the panels of a ⟦facet⟧ have at most 2^26 pixels in all, and {count} of ⟦size⟧ {width}x{height} have more"
        )));
    }
    Ok(())
}

/// Some names in the order that is `stated`, or else that of the seasons, of their numbers, or of the alphabet.
pub(crate) fn in_order(names: impl IntoIterator<Item = String>, stated: &[String]) -> Result<Vec<String>> {
    let mut all = Categories::new();
    for name in names {
        all.add_rows(&name, 1)?;
    }
    let mut names: Vec<String> = all.sorted(stated).into_iter().map(String::from).collect();
    let rank = |name: &String| {
        name.parse().ok().or(SEASONS.iter().position(|season| season == name).map(|at| at as f64))
    };
    if stated.is_empty() && names.iter().all(|name| rank(name).is_some()) {
        names.sort_by(|a, b| rank(a).unwrap_or(0.0).total_cmp(&rank(b).unwrap_or(0.0)));
    }
    Ok(names)
}

/// The heading of a panel, or a name in a legend. A word speaks for itself. A number, True or False is told with its column.
pub(crate) fn heading(table: &Table, facet: &str, value: &str) -> String {
    if table.is_test(facet) {
        return if value == "0" { format!("not ({facet})") } else { facet.into() };
    }
    let of_calendar = ["year", "month", "day", "hour"].into_iter().find(|part| {
        facet
            .strip_prefix(part)
            .is_some_and(|rest| rest.starts_with('(') && rest.find(')') == Some(rest.len() - 1))
    });
    let month = value.parse::<usize>().ok().and_then(|number| MONTHS.get(number.checked_sub(1)?));
    if let Some(month) = month.filter(|_| of_calendar == Some("month")) {
        (*month).into()
    } else if of_calendar == Some("year") {
        value.into()
    } else if value.parse::<f64>().is_ok() || value.to_lowercase().parse::<bool>().is_ok() {
        format!("{} = {value}", of_calendar.unwrap_or(facet))
    } else {
        value.into()
    }
}

/// What the usual size of a picture is multiplied by, for one of so many panels.
pub(crate) fn scale(count: usize) -> f64 {
    (1.25 / (count as f64).sqrt()).min(1.0)
}

/// The columns in which so many panels of a size make a figure that is a little wider than high, with few left empty.
pub(crate) fn columns(count: usize, [width, height]: [usize; 2]) -> usize {
    let cost = |columns: usize| {
        let rows = count.div_ceil(columns);
        let shape = (columns * width) as f64 / (rows * height) as f64;
        let tallness = (-shape.ln()).max(0.0);
        (shape / 1.4).ln().abs() + tallness + 3.0 * (columns * rows - count) as f64 / count as f64
    };
    (1..=count).min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap_or(1)
}

/// The headings of a panel for each of some files: their names, or their paths if two have one name.
pub(crate) fn file_headings(files: &[Dataset<'_>]) -> Vec<String> {
    let name =
        |file: &Dataset<'_>| file.path().file_name().unwrap_or_default().to_string_lossy().into_owned();
    let names = Vec::from_iter(files.iter().map(name));
    let are_distinct = (0..names.len()).all(|at| !names[..at].contains(&names[at]));
    if are_distinct { names } else { files.iter().map(|file| file.path().display().to_string()).collect() }
}
