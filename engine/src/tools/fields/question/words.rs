//! What was done to a variable, for its title and its colour bar.

use std::path::Path;

use super::Question;
use super::over::Over;
use super::term::Term;
use crate::data::dataset::Dataset;
use crate::data::grids::axes::{Role, leaf, role};
use crate::data::grids::dimensions::{Dimension, dimension_named};
use crate::data::grids::places::region_in_words;
use crate::spec::Reduction;
use crate::tools::fields::Coordinate;

/// The first and the last of some places.
fn span(along: &Coordinate, [first, last]: [f64; 2]) -> String {
    let [from, to] = [first, last].map(|place| along.describe(place));
    if first == last {
        return from;
    }
    // `depth = 5 m` and `depth = 50 m` become `depth 5 to 50 m`.
    match from.split_once(" = ").zip(to.split_once(" = ")) {
        Some(((name, from), (_, to))) => {
            let unit = along.unit.as_deref().unwrap_or_default();
            format!("{name} {} to {to}", from.strip_suffix(unit).unwrap_or(from).trim_end())
        }
        None => format!("{from} to {to}"),
    }
}

/// The dates from the first of some terms to the last.
pub(super) fn period(terms: &[Term]) -> Option<String> {
    let first = terms[0].times.as_ref().filter(|times| times.are_dates)?;
    let all = || terms.iter().filter_map(|term| term.times.as_ref()).flat_map(|times| &times.values).copied();
    let ends = [all().reduce(f64::min)?, all().reduce(f64::max)?];
    let is_of_the_steps = first.field.attribute("standard_name") != Some("forecast_reference_time");
    let counted = match first.field.notation() {
        myria_grid::Notation::Dates(epoch) => ends.map(|time| epoch.count(time as i128)),
        _ => ends,
    };
    is_of_the_steps.then(|| span(&Coordinate::of(&first.field, counted.into()), counted))
}

/// A dimension's name, or what is left of it if it is narrowed.
fn extent(data: &Dataset<'_>, terms: &[Term], dimension: &Dimension) -> String {
    let along = terms[0].coordinate(dimension);
    let name = &dimension.0;
    let is_split = terms.len() > 1 && along.is_no_place();
    if !data.is_narrowed_along(name) || is_split {
        return if along.is_geographic() {
            along.label
        } else {
            name.rsplit('/').next().unwrap_or_default().into()
        };
    }
    let mut places: Vec<f64> = along.places.iter().copied().filter(|place| place.is_finite()).collect();
    places.sort_by(f64::total_cmp);
    let mut ends = [places.first(), places.last()].map(|end| end.copied().unwrap_or(f64::NAN));
    let widest = places.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
    if let Some(&[east, west]) =
        widest.filter(|gap| along.is_angle() && gap[1] - gap[0] > 360.001 - (ends[1] - ends[0]))
    {
        ends = [west, east];
    }
    some_of(data, terms, dimension, span(&along, ends))
}

/// A `span` along a dimension, with how many entries it has if a list chose them, and so may have left some out.
fn some_of(data: &Dataset<'_>, terms: &[Term], dimension: &Dimension, span: String) -> String {
    let first = &terms[0];
    let is_along =
        |name: &str| dimension_named(&first.table, first.dimensions(), name).as_ref() == Some(&dimension.0);
    let mut selections = data.reading().sel.iter();
    if !selections.any(|setting| setting.value().contains(',') && is_along(setting.column().trim())) {
        return span;
    }
    let steps = terms.iter().filter_map(Term::time_dimension).map(|(_, len)| len);
    let count = if first.time_dimension() == Some(dimension) { steps.sum() } else { dimension.1 };
    format!("{count} entries of {span}")
}

/// What a reduction runs over, such as `time` or `5°S to 5°N and longitude`.
pub(super) fn over_what(data: &Dataset<'_>, terms: &[Term], over: &Over) -> String {
    let first = &terms[0];
    let time = first.time_dimension();
    let mut parts = Vec::new();
    if over.has_time {
        let period =
            period(terms).map(|span| time.iter().fold(span, |span, time| some_of(data, terms, time, span)));
        parts.push(period.unwrap_or_else(|| time.map_or("time".into(), |time| extent(data, terms, time))));
    }
    let others = first.dimensions().iter().filter(|&it| over.dimensions.contains(&it.0) && Some(it) != time);
    let is_banded = |dimension: &&Dimension| {
        over.banded.is_some() && first.mesh.as_ref().is_some_and(|mesh| mesh.dimensions.contains(dimension))
    };
    parts.extend(others.filter(|it| !is_banded(it)).map(|dimension| extent(data, terms, dimension)));
    parts.extend(over.banded.map(|kept| match kept.partner().name {
        "lon" => "longitude".into(),
        "lat" => "latitude".into(),
        name => name.into(),
    }));
    parts.extend(
        over.scalars.iter().filter(|name| role(&first.table, name) != Role::Time).map(|name| leaf(name)),
    );
    if over.has_files {
        parts.push(format!("{} files", terms.len()));
    }
    parts.join(" and ")
}

/// Such as `area mean`. The mean of a test is its share.
pub(super) fn statistic_name(statistic: Reduction, is_by_area: bool, is_test: bool) -> &'static str {
    match (statistic, is_by_area, is_test) {
        (Reduction::Mean, false, false) => "mean",
        (Reduction::Mean, true, false) => "area mean",
        (Reduction::Mean, false, true) => "share",
        (Reduction::Mean, true, true) => "share of the area",
        (Reduction::Std, ..) => "standard deviation",
        (Reduction::Min, ..) => "minimum",
        (Reduction::Max, ..) => "maximum",
        (Reduction::Sum, ..) => "sum",
        (Reduction::Count, ..) => "count",
    }
}

/// What some tests keep. On a mesh, those that stand for selections name their region.
pub(super) fn of_tests(tests: &[String], is_of_mesh: bool) -> Vec<String> {
    let region = |test: &String| region_in_words(test).filter(|_| is_of_mesh);
    let others = Vec::from_iter(tests.iter().filter(|test| region(test).is_none()).map(String::as_str));
    let others = (!others.is_empty()).then(|| format!("where {}", others.join(" and ")));
    tests.iter().filter_map(region).chain(others).collect()
}

pub(super) fn less_file(path: &Path) -> String {
    format!("minus {}", path.file_name().unwrap_or(path.as_os_str()).display())
}

/// What the numbers are, without their unit.
pub(super) fn label(name: &str, question: &Question, is_test: bool) -> String {
    let name = if question.anomaly.is_empty() { name.to_owned() } else { format!("{name} anomaly") };
    let name = match question.statistic() {
        Some(Reduction::Mean) if is_test => format!("share with {name}"),
        None | Some(Reduction::Mean) => name,
        Some(other) => format!("{other} of {name}"),
    };
    if question.minus.is_some() { format!("difference in {name}") } else { name }
}
