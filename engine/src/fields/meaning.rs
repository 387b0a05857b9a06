//! What a field's numbers stand for, which decides what lies between two of them.

use std::f64::consts::TAU;

use myria_formats::{Field, Kind};
use ndarray::{Array2, ArrayView2, Axis, Zip};

use super::axes::{leaf, unit_of};
use super::classes::{Classes, MOST_CLASSES};
use super::series::Series;
use crate::job::Job;
use crate::spec::TreatAs;
use crate::{Error, Result};

/// About how many points are read at once while the values are looked at.
const BAND_POINTS: usize = 1 << 16;
/// A variable with flags that also has more than this many other values is an amount with some values set aside.
const MOST_UNLISTED: usize = 8;
/// Whole numbers with nothing to say so are classes if they are this few, on this many points, in patches.
const FEW_CLASSES: usize = 12;
const LEAST_POINTS: usize = 200;
/// In patches, this share of the points are like the one before.
const PATCHY: f64 = 0.7;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum Meaning {
    /// Any value between two may occur.
    #[default]
    Amounts,
    /// Nothing lies between them.
    Classes(Classes),
    /// Angles from `least` round to `least + turn`.
    Directions { least: f64, turn: f64 },
}

/// What the values of one layer are like.
#[derive(Default)]
struct Census {
    /// In ascending order. It ends soon after there are too many.
    distinct: Vec<f64>,
    points: usize,
    /// The points that are like the one before.
    repeats: usize,
}

impl Meaning {
    /// For values that no file describes.
    pub(super) fn given(treat_as: Option<TreatAs>) -> Self {
        match treat_as.unwrap_or_default() {
            TreatAs::Amounts => Self::Amounts,
            TreatAs::Classes => Self::Classes(Classes::default()),
            TreatAs::Directions => Self::Directions { least: 0.0, turn: 360.0 },
        }
    }

    /// As it is asked for, or else by the variable's attributes, its name and the values of its first step.
    pub(super) fn of(job: &Job<'_>, series: &Series<'_>, treat_as: Option<TreatAs>) -> Result<Self> {
        let field = &series.field;
        let name = field.name();
        match treat_as {
            Some(TreatAs::Amounts) => Ok(Self::Amounts),
            Some(TreatAs::Directions) => directions(series),
            Some(TreatAs::Classes) => {
                let census = Census::of(series, MOST_CLASSES)?;
                if census.distinct.len() > MOST_CLASSES {
                    return Err(Error::data(format!(
                        "{name:?} has more than {MOST_CLASSES} values, which are too many to ⟦treat_as⟧ classes"
                    )));
                }
                Ok(Self::Classes(Classes::of(field, &census.distinct)))
            }
            None if is_direction(field) => {
                job.note(format!(
                    "{name} is taken as directions, on a cyclic scale; ⟦treat_as⟧ changes this"
                ));
                directions(series)
            }
            None => Ok(classes(job, series)?.map_or(Self::Amounts, Self::Classes)),
        }
    }

    pub(super) fn is_classes(&self) -> bool {
        matches!(self, Self::Classes(_))
    }

    /// The value at a fraction of the way from one to another. If either is missing, it is the nearer.
    pub(super) fn between(&self, from: f64, to: f64, fraction: f64) -> f64 {
        let nearer = if fraction < 0.5 { from } else { to };
        let between = match *self {
            Self::Amounts => from + fraction * (to - from),
            Self::Classes(_) => nearer,
            Self::Directions { least, turn } => {
                let way = to - from - turn * ((to - from) / turn).round();
                least + (from + fraction * way - least).rem_euclid(turn)
            }
        };
        if between.is_finite() { between } else { nearer }
    }

    /// What `resample` makes of some values. Directions are resampled as arrows.
    pub(super) fn resampled(
        &self,
        values: ArrayView2<'_, f64>,
        resample: impl Fn(ArrayView2<'_, f64>) -> Array2<f64>,
    ) -> Array2<f64> {
        let Self::Directions { least, turn } = *self else { return resample(values) };
        let [mut sines, cosines] =
            [f64::sin, f64::cos].map(|part| resample(values.mapv(|angle| part(angle * TAU / turn)).view()));
        Zip::from(&mut sines).and(&cosines).for_each(|sine, &cosine| {
            // Without the nudge, rounding would put some of a wind from due north at the far end of the scale.
            let nudge = 1e-12 * turn;
            let from_least = (sine.atan2(cosine) * turn / TAU - least + nudge).rem_euclid(turn) - nudge;
            *sine = least + if from_least < 0.0 { 0.0 } else { from_least };
        });
        sines
    }
}

impl Census {
    /// Of the middle layer of the first step, until there are more than `most` distinct values.
    fn of(series: &Series<'_>, most: usize) -> Result<Self> {
        let mut census = Self::default();
        for_each_band(series, |band| {
            let mut before = f64::NAN;
            for &value in band.iter().filter(|value| value.is_finite()) {
                census.points += 1;
                if value == before {
                    census.repeats += 1;
                } else if let Err(at) =
                    census.distinct.binary_search_by(|known| known.total_cmp(&(value + 0.0)))
                {
                    census.distinct.insert(at, value + 0.0);
                }
                before = value;
                if census.distinct.len() > most {
                    return false;
                }
            }
            true
        })?;
        Ok(census)
    }

    fn is_whole(&self) -> bool {
        self.distinct.iter().all(|value| value.fract() == 0.0)
    }

    fn is_patchy(&self) -> bool {
        self.points >= LEAST_POINTS && self.repeats as f64 > PATCHY * self.points as f64
    }
}

/// Shows `look` the middle layer of the first step, some rows at a time, for as long as it wants more.
fn for_each_band(series: &Series<'_>, mut look: impl FnMut(ArrayView2<'_, f64>) -> bool) -> Result<()> {
    let [layers, rows, columns] = series.shape();
    let mut start = 0;
    let mut band_rows = BAND_POINTS.div_ceil(columns);
    while start < rows {
        let end = rows.min(start + band_rows);
        let band = series.read(0, &[layers / 2..layers / 2 + 1, start..end, 0..columns])?;
        if !look(band.view().converted(|value| value).index_axis(Axis(0), 0)) {
            break;
        }
        start = end;
        // Few reads, since each may unpack the same chunks.
        band_rows = (8 * band_rows).min((64 * BAND_POINTS).div_ceil(columns));
    }
    Ok(())
}

/// The words of a variable's name and of its descriptions, in lower case.
fn describing_words(field: &Field) -> Vec<String> {
    let descriptions = ["standard_name", "long_name", "description"].map(|name| field.attribute(name));
    let text = descriptions.into_iter().flatten().fold(leaf(field.name()), |text, more| text + " " + more);
    text.to_lowercase().split(|sign: char| !sign.is_alphabetic()).map(String::from).collect()
}

fn has_any(words: &[String], wanted: &str) -> bool {
    wanted.split(' ').any(|wanted| words.iter().any(|word| word == wanted))
}

/// A whole turn in a variable's unit, if that is one of angles.
fn turn_of(field: &Field) -> Option<f64> {
    let unit = unit_of(field).replace(' ', "");
    let after_degrees = ["degrees", "degree", "deg", "°"].iter().find_map(|word| unit.strip_prefix(word));
    match after_degrees {
        Some("" | "t" | "true" | "(true)") => Some(360.0),
        Some(rest) if rest.contains("from") || rest.contains("clockwise") => Some(360.0),
        _ => ["rad", "radian", "radians"].contains(&unit.as_str()).then_some(TAU),
    }
}

fn is_direction(field: &Field) -> bool {
    const DIRECTIONS: &str = "direction dir wdir winddir wd mwd azimuth heading bearing aspect";
    const NOT_CYCLIC: &str = "spread error uncertainty deviation std difference bias width";
    let words = describing_words(field);
    let has_any = |wanted: &str| has_any(&words, wanted);
    let is_stated = field
        .attribute("standard_name")
        .is_some_and(|name| name.ends_with("_from_direction") || name.ends_with("_to_direction"));
    let is_named_so = has_any(DIRECTIONS) || has_any("phase") && !has_any("differential solar");
    is_stated || turn_of(field).is_some() && is_named_so && !has_any(NOT_CYCLIC)
}

fn directions(series: &Series<'_>) -> Result<Meaning> {
    let turn = turn_of(&series.field).unwrap_or(360.0);
    let mut is_signed = false;
    for_each_band(series, |band| {
        is_signed = band.iter().any(|&angle| angle < 0.0);
        !is_signed
    })?;
    Ok(Meaning::Directions { least: if is_signed { -turn / 2.0 } else { 0.0 }, turn })
}

/// The classes of a variable, if its flags say that it has some, or it looks so.
fn classes(job: &Job<'_>, series: &Series<'_>) -> Result<Option<Classes>> {
    const CLASSES: &str =
        "class classes classification category type flag flags landuse landcover biome region basin code";
    let field = &series.field;
    if field.attribute("flag_meanings").or(field.attribute("flag_values")).is_some() {
        let census = Census::of(series, MOST_CLASSES)?;
        let classes = Classes::of(field, &census.distinct);
        let is_amount = census.distinct.len() > MOST_CLASSES
            || classes.unlisted(&census.distinct) > MOST_UNLISTED
            || classes.unlisted(&census.distinct) > 0 && !census.is_whole();
        if is_amount {
            job.note(format!(
                "{} has other values than its flags, so it is taken as amounts; ⟦treat_as⟧ changes this",
                field.name()
            ));
        }
        return Ok((!is_amount).then_some(classes));
    }
    let words = describing_words(field);
    let unit = unit_of(field);
    // GRIB's and the WMO's codes have the name of their table for a unit.
    let is_code = ["table", "code", "categor", "class"].iter().any(|word| unit.contains(word));
    let is_named_so = is_code || has_any(&words, CLASSES) || words.iter().any(|word| word.ends_with("mask"));
    let is_count = has_any(&words, "count counts number num days");
    let has_unit = !is_code && !["", "none", "dimensionless", "unitless", "~"].contains(&unit.as_str());
    let is_integers = matches!(field.kind(), Kind::Integer | Kind::Unsigned);
    if has_unit || !(is_named_so || is_integers && !is_count) {
        return Ok(None);
    }
    let most = if is_named_so { MOST_CLASSES } else { FEW_CLASSES };
    let census = Census::of(series, most)?;
    let is_few = (if is_integers { 1 } else { 2 }..=most).contains(&census.distinct.len());
    if !(is_few && census.is_whole() && (is_named_so || census.distinct.len() > 1 && census.is_patchy())) {
        return Ok(None);
    }
    job.note(format!(
        "{} is taken as classes, with nothing between them; ⟦treat_as⟧ changes this",
        field.name()
    ));
    Ok(Some(Classes::of(field, &census.distinct)))
}
