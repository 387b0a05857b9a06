//! What a field's numbers stand for, which decides what lies between two of them.

use std::f64::consts::TAU;

use myria_formats::{Field, Kind};
use ndarray::{Array2, ArrayView2, Axis, Zip};

use super::classes::{Classes, MOST_CLASSES, flag_values};
use super::marks;
use super::packing::{Flags, Packing, slack_of_whole_numbers};
use super::recoding::Recoding;
use super::series::Series;
use crate::data::grids::quantities::{
    describing_words, has_any, has_flags, has_unit, is_direction, is_named_as_classes, turn_of,
};
use crate::runtime::job::Job;
use crate::spec::TreatAs;
use crate::spec::error::{Error, Result};

/// About how many points are read at once while the values are looked at.
const BAND_POINTS: usize = 1 << 16;
/// A variable with flags that also has more than this many other values is an amount with some values set aside.
const MOST_UNLISTED: usize = 8;
/// Whole numbers with nothing to say so are classes if they are this few, on this many points, in patches.
const FEW_CLASSES: usize = 12;
const LEAST_POINTS: usize = 200;
/// In patches, this share of the points are like the one before.
const PATCHY: f64 = 0.7;
/// Directions span no more than so many turns.
const MOST_TURNS: f64 = 1.02;
/// Directions with no unit are degrees if some are greater than this. Lesser ones may be radians or sectors.
const MOST_SECTORS: f64 = 36.0;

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
    flags: Flags,
    /// What has been done to `distinct`, if they were only near whole numbers or flags, as packed classes are.
    recoding: Recoding,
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
    ///
    /// Also gives what must be done to the file's numbers for that.
    pub(super) fn of(
        job: &Job<'_>,
        series: &Series<'_>,
        treat_as: Option<TreatAs>,
    ) -> Result<(Self, Recoding)> {
        let field = &series.field;
        let name = field.name();
        match treat_as {
            Some(TreatAs::Amounts) => Ok((Self::Amounts, Recoding::None)),
            Some(TreatAs::Directions) => {
                Ok((directions(field, ends(series, &Recoding::None)?), Recoding::None))
            }
            Some(TreatAs::Classes) => {
                let census = Census::of(job, series, MOST_CLASSES)?;
                if census.distinct.len() > MOST_CLASSES {
                    return Err(Error::data(format!(
                        "{name:?} has more than {MOST_CLASSES} values, which are too many to ⟦treat_as⟧ classes"
                    )));
                }
                Ok(census.classes(field))
            }
            None if field.attribute(marks::AMOUNTS).is_some() => Ok((Self::Amounts, Recoding::None)),
            None if is_direction(field) => directions_or_amounts(job, series),
            None if has_flags(field) => by_flags(job, series),
            None => by_looks(job, series),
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
    fn of(job: &Job<'_>, series: &Series<'_>, most: usize) -> Result<Self> {
        let mut census = Self { flags: flags_of(job, series)?, ..Self::default() };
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
        census.undo_packing(&series.field);
        Ok(census)
    }

    /// Puts the values back on whole numbers, or else on flags, if packing may have moved them all from there.
    fn undo_packing(&mut self, field: &Field) {
        let slack = slack_of_whole_numbers(field);
        let are_flags_whole = self.flags.values.iter().all(|flag| flag.fract() == 0.0);
        let are_near_whole = self.distinct.iter().all(|value| (value - value.round()).abs() <= slack);
        let are_flags = self.distinct.iter().all(|&value| self.flags.find(value).is_some());
        let recoding = if are_flags_whole && are_near_whole && self.distinct.len() > 1 {
            Recoding::Rounded
        } else if are_flags {
            Recoding::Snapped(self.flags.clone())
        } else {
            return;
        };
        let restored: Vec<f64> = self.distinct.iter().map(|&value| recoding.of(value)).collect();
        let may_be_moved = restored != self.distinct || are_flags && Packing::of(field).is_some();
        if may_be_moved && restored.is_sorted_by(|a, b| a < b) {
            self.distinct = restored;
            self.recoding = recoding;
        }
    }

    fn classes(self, field: &Field) -> (Meaning, Recoding) {
        (Meaning::Classes(Classes::of(field, &self.flags.values, &self.distinct)), self.recoding)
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

/// The least and the greatest value of the middle layer of the first step.
fn ends(series: &Series<'_>, recoding: &Recoding) -> Result<[f64; 2]> {
    let mut ends = [f64::INFINITY, f64::NEG_INFINITY];
    for_each_band(series, |band| {
        for value in band.iter().map(|&value| recoding.of(value)).filter(|value| value.is_finite()) {
            ends = [ends[0].min(value), ends[1].max(value)];
        }
        true
    })?;
    Ok(ends)
}

fn directions(field: &Field, [least, _]: [f64; 2]) -> Meaning {
    let turn = turn_of(field).unwrap_or(360.0);
    Meaning::Directions { least: if least < 0.0 { -turn / 2.0 } else { 0.0 }, turn }
}

/// For a variable that is named as directions.
fn directions_or_amounts(job: &Job<'_>, series: &Series<'_>) -> Result<(Meaning, Recoding)> {
    let field = &series.field;
    let name = field.name();
    let flags = flags_of(job, series)?;
    let [least, most] = ends(series, &Recoding::Without(flags.clone()))?;
    let is_stated = field.unit().is_some() || field.attribute("standard_name").is_some();
    if !is_stated && most.max(-least) <= MOST_SECTORS {
        return if has_flags(field) { by_flags(job, series) } else { by_looks(job, series) };
    }
    let meaning = if most - least > MOST_TURNS * turn_of(field).unwrap_or(360.0) {
        job.note(format!(
            "{name} spans more than a turn, so it is taken as amounts; ⟦treat_as⟧ changes this"
        ));
        Meaning::Amounts
    } else {
        job.note(format!("{name} is taken as directions, on a cyclic scale; ⟦treat_as⟧ changes this"));
        directions(field, [least, most])
    };
    Ok((meaning, without_flags(job, field, flags)))
}

/// The values that stand for a variable's flags.
///
/// CF states the flags of a packed variable as stored numbers, but a tool that packs a file leaves them as they were.
/// So they are taken as unpacked values if those are most of its cells, or lie apart from all the others.
fn flags_of(job: &Job<'_>, series: &Series<'_>) -> Result<Flags> {
    let field = &series.field;
    let stated = flag_values(field);
    let as_values = Flags::new(field, stated.iter().copied());
    let Some(packing) = Packing::of(field).filter(|_| !stated.is_empty()) else { return Ok(as_values) };
    let as_stored = Flags::new(field, stated.iter().map(|&flag| packing.unpacked(flag)));
    let mut cells = 0;
    let mut cells_as_values = 0;
    let mut cells_as_stored = 0;
    for_each_band(series, |band| {
        let flagged = |flags: &Flags| band.iter().filter(|&&value| flags.find(value).is_some()).count();
        cells += band.iter().filter(|value| value.is_finite()).count();
        cells_as_values += flagged(&as_values);
        cells_as_stored += flagged(&as_stored);
        true
    })?;
    if cells_as_values <= cells_as_stored {
        return Ok(as_stored);
    }
    let are_classes = 2 * cells_as_values > cells && 2 * cells_as_stored < cells_as_values;
    // Among amounts, some cells have any value. So there the flags must lie beyond them all.
    let [least, most] = ends(series, &Recoding::Without(as_values.clone()))?;
    let stand_apart =
        cells_as_stored == 0 && as_values.values.iter().all(|flag| !(least..=most).contains(flag));
    if !(are_classes || stand_apart) {
        return Ok(as_stored);
    }
    job.note(format!(
        "the flags of {} match its unpacked values and not its stored numbers, so they are taken so",
        field.name()
    ));
    Ok(as_values)
}

fn without_flags(job: &Job<'_>, field: &Field, flags: Flags) -> Recoding {
    if flags.values.is_empty() {
        return Recoding::None;
    }
    job.note(format!(
        "the flagged cells of {} are blank; ⟦treat_as⟧ amounts draws their numbers",
        field.name()
    ));
    Recoding::Without(flags)
}

/// For a variable with flags: classes, or amounts with some values set aside.
fn by_flags(job: &Job<'_>, series: &Series<'_>) -> Result<(Meaning, Recoding)> {
    let field = &series.field;
    let census = Census::of(job, series, MOST_CLASSES)?;
    let unlisted = Classes::of(field, &census.flags.values, &census.distinct).unlisted(&census.distinct);
    let is_amount = census.distinct.len() > MOST_CLASSES
        || unlisted > MOST_UNLISTED
        || unlisted > 0 && !census.is_whole();
    if !is_amount {
        return Ok(census.classes(field));
    }
    job.note(format!(
        "{} has other values than its flags, so it is taken as amounts; ⟦treat_as⟧ changes this",
        field.name()
    ));
    // A mask that was interpolated keeps its flags, but its other values lie between them.
    let flags = &census.flags.values;
    let is_between =
        |value: &f64| flags.iter().any(|flag| flag <= value) && flags.iter().any(|flag| flag >= value);
    let are_values = !has_unit(field) && census.distinct.iter().all(is_between);
    Ok((Meaning::Amounts, if are_values { Recoding::None } else { without_flags(job, field, census.flags) }))
}

/// For a variable with no flags: classes if it looks so.
fn by_looks(job: &Job<'_>, series: &Series<'_>) -> Result<(Meaning, Recoding)> {
    let field = &series.field;
    let amounts = (Meaning::Amounts, Recoding::None);
    let is_named_so = is_named_as_classes(field);
    let is_count = has_any(&describing_words(field), "count counts number num days");
    let is_integers = matches!(field.kind(), Kind::Integer | Kind::Unsigned);
    if has_unit(field) || !(is_named_so || is_integers && !is_count) {
        return Ok(amounts);
    }
    let most = if is_named_so { MOST_CLASSES } else { FEW_CLASSES };
    let census = Census::of(job, series, most)?;
    let is_few = (if is_integers { 1 } else { 2 }..=most).contains(&census.distinct.len());
    if !(is_few && census.is_whole() && (is_named_so || census.distinct.len() > 1 && census.is_patchy())) {
        return Ok(amounts);
    }
    job.note(format!(
        "{} is taken as classes, with nothing between them; ⟦treat_as⟧ changes this",
        field.name()
    ));
    Ok(census.classes(field))
}
