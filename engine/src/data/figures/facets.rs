//! How many panels a figure may have, and how they are ordered and arranged.

use myria_formats::Categories;

use crate::spec::error::{Error, Result};

pub(crate) const MOST_FACETS: usize = 36;
const SEASONS: [&str; 4] = ["DJF", "MAM", "JJA", "SON"];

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

/// The heading of a panel. A word speaks for itself, and a number is told with what it counts.
pub(crate) fn heading(facet: &str, value: &str) -> String {
    let of_calendar = ["year", "month", "day", "hour"].into_iter().find(|part| {
        facet
            .strip_prefix(part)
            .is_some_and(|rest| rest.starts_with('(') && rest.find(')') == Some(rest.len() - 1))
    });
    if value.parse::<f64>().is_ok() {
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
        (shape / 1.4).ln().abs() + 3.0 * (columns * rows - count) as f64 / count as f64
    };
    (1..=count).min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap_or(1)
}
