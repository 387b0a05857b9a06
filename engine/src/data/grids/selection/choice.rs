//! The entries that a value, a word, a date, a range or a list of them stands for.

use myria_grid::Calendar;
use myria_units::Unit;

use super::entries::{Entries, Scale};
use super::period::Period;
use crate::spec::Setting;
use crate::spec::error::{Error, Result};
use crate::spec::lists::number_with_unit;
use crate::spec::message::listed;

/// Two numbers are the same place if they agree to this share of the least step.
const SAME_PLACE: f64 = 1e-3;

pub(super) struct Choice {
    /// For each file, in rising order.
    pub(super) indices: Vec<Vec<u64>>,
    pub(super) notes: Vec<String>,
}

/// One value, or the two ends of a range, of which either may be open.
enum Item<T> {
    One(T),
    Range(Option<T>, Option<T>),
}

impl<T> Item<T> {
    /// The ends are parted by `..`, or else by the colon that has a value on each side, since times have colons too.
    fn parse(text: &str, value: impl Fn(&str) -> Option<T>) -> Option<Self> {
        let end = |text: &str| if text.trim().is_empty() { Some(None) } else { value(text.trim()).map(Some) };
        let range = |first: &str, last: &str| Some(Self::Range(end(first)?, end(last)?));
        let at_a_colon = || text.match_indices(':').find_map(|(at, _)| range(&text[..at], &text[at + 1..]));
        let at_dots = || text.split_once("..").and_then(|(first, last)| range(first, last));
        value(text.trim()).map(Self::One).or_else(at_dots).or_else(at_a_colon)
    }
}

impl Choice {
    /// Among the entries of all the files.
    pub(super) fn of(files: &[Entries], setting: &Setting) -> Result<Self> {
        let is_real = |scale: Scale| matches!(scale, Scale::Dates(Calendar::Standard | Calendar::Proleptic));
        let first = &files[0];
        if files
            .iter()
            .any(|other| other.scale != first.scale && !(is_real(other.scale) && is_real(first.scale)))
        {
            return Err(Error::data(format!(
                "⟦sel⟧: the files have other calendars or kinds of coordinate along {}; draw each on its own",
                first.name
            )));
        }
        let text = setting.value().trim();
        let is_one_word = files.iter().any(|entries| entries.words.iter().any(|word| word == text));
        let items: Vec<&str> = if is_one_word { vec![text] } else { text.split(',').collect() };
        // A unit that is written once, as in `500:850hPa`, holds for all the numbers.
        let mut parts = text.split([':', ',']).flat_map(|part| part.split(".."));
        let unit = parts.find_map(with_unit).map(|(_, unit)| unit);
        let axis = Axis::of(files);
        let mut choice = Self { indices: vec![Vec::new(); files.len()], notes: Vec::new() };
        for item in items {
            let found = match first.scale {
                Scale::Words => words(files, item)?,
                Scale::Dates(calendar) => axis.dates(item, calendar, &mut choice.notes)?,
                _ => axis.numbers(item, unit, &mut choice.notes)?,
            };
            choice.indices.iter_mut().zip(found).for_each(|(all, more)| all.extend(more));
        }
        for indices in &mut choice.indices {
            indices.sort_unstable();
            indices.dedup();
        }
        Ok(choice)
    }
}

/// The number and the unit of some text such as `500hPa`. The unit is one word, so a range is never taken for one.
fn with_unit(text: &str) -> Option<(f64, &str)> {
    number_with_unit(text).filter(|(_, unit)| unit.chars().all(char::is_alphabetic))
}

/// A range of words goes by each file's order.
fn words(files: &[Entries], text: &str) -> Result<Vec<Vec<u64>>> {
    let all = || files.iter().flat_map(|entries| &entries.words);
    let known = |text: &str| {
        all().find(|word| *word == text).or_else(|| all().find(|word| word.eq_ignore_ascii_case(text)))
    };
    let Some(item) = Item::parse(text, known) else {
        let mut distinct: Vec<&String> = all().collect();
        distinct.sort_by(|a, b| {
            strsim::jaro_winkler(b, text).total_cmp(&strsim::jaro_winkler(a, text)).then(a.cmp(b))
        });
        distinct.dedup();
        return Err(Error::data(format!(
            "⟦sel⟧: {} has no {text:?}, but {}",
            files[0].name,
            listed(distinct)
        )));
    };
    let in_file = |entries: &Entries| -> Vec<u64> {
        let place = |word: &String| entries.words.iter().position(|own| own == word);
        match item {
            Item::One(word) => {
                (0..).zip(&entries.words).filter(|(_, own)| *own == word).map(|(at, _)| at).collect()
            }
            Item::Range(first, last) => {
                let ends =
                    first.map_or(Some(0), place).zip(last.map_or(entries.words.len().checked_sub(1), place));
                ends.map_or(Vec::new(), |(first, last)| {
                    (first.min(last) as u64..=first.max(last) as u64).collect()
                })
            }
        }
    };
    Ok(files.iter().map(in_file).collect())
}

/// The places of all the files together.
struct Axis<'a> {
    files: &'a [Entries],
    /// Distinct and rising. Longitudes start after their widest gap.
    places: Vec<f64>,
    /// How far apart two numbers for one place may be.
    slack: f64,
}

fn sorted(places: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut places: Vec<f64> = places.filter(|place| place.is_finite()).collect();
    places.sort_by(f64::total_cmp);
    places
}

impl<'a> Axis<'a> {
    fn of(files: &'a [Entries]) -> Self {
        let scale = files[0].scale;
        let least_step = |entries: &Entries| {
            let places = sorted(entries.places.iter().copied());
            places.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0).reduce(f64::min)
        };
        let all = || files.iter().flat_map(|entries| &entries.places).copied();
        let slack = match files.iter().filter_map(least_step).reduce(f64::min) {
            _ if matches!(scale, Scale::Dates(_)) => 0.0,
            Some(step) => SAME_PLACE * step,
            None => 1e-7 * all().fold(0.0, |most, place| place.abs().max(most)),
        };
        let mut places = sorted(
            all().map(|place| if scale == Scale::Longitudes { place.rem_euclid(360.0) } else { place }),
        );
        places.dedup_by(|next, kept| *next - *kept <= slack);
        if scale == Scale::Longitudes {
            let gap_before = |at: usize| {
                places[at] - if at == 0 { places[places.len() - 1] - 360.0 } else { places[at - 1] }
            };
            let widest = (0..places.len()).map(gap_before).fold(0.0, f64::max);
            let first = (0..places.len()).find(|&at| gap_before(at) >= widest - slack).unwrap_or(0);
            places[first..].iter_mut().filter(|_| first > 0).for_each(|place| *place -= 360.0);
            places.rotate_left(first);
        }
        Self { files, places, slack }
    }

    fn first(&self) -> &Entries {
        &self.files[0]
    }

    /// For each file, the entries whose places pass a test.
    fn matching(&self, test: impl Fn(f64) -> bool) -> Vec<Vec<u64>> {
        let in_file = |entries: &Entries| {
            (0..).zip(&entries.places).filter(|&(_, &place)| test(place)).map(|(at, _)| at).collect()
        };
        self.files.iter().map(in_file).collect()
    }

    /// The entries from `low` to `high`. For longitudes that is eastwards, whatever turn either is counted in.
    fn between(&self, low: f64, high: f64) -> Vec<Vec<u64>> {
        let slack = self.slack;
        if self.first().scale != Scale::Longitudes || !(low.is_finite() && high.is_finite()) {
            return self.matching(|place| (low.min(high) - slack..=low.max(high) + slack).contains(&place));
        }
        let width = if high >= low { high - low } else { (high - low).rem_euclid(360.0) };
        self.matching(|place| (place - low + slack).rem_euclid(360.0) <= width + 2.0 * slack)
    }

    /// The error that `text` is no entry, for a reason such as "is far outside".
    fn refusal(&self, text: &str, reason: &str) -> Error {
        let first = self.first();
        let extent = match self.places[..] {
            [] => "has no places".into(),
            [only] => format!("is just {}", first.spelled(only)),
            _ if self.places.len() <= 8 => {
                format!("has {}", listed(self.places.iter().map(|&place| first.spelled(place))))
            }
            [low, .., high] => format!("runs from {} to {}", first.spelled(low), first.spelled(high)),
        };
        Error::data(format!("⟦sel⟧: {} {reason} {}, which {extent}", text.trim(), first.name))
    }

    fn some(&self, text: &str, found: Vec<Vec<u64>>) -> Result<Vec<Vec<u64>>> {
        if found.iter().all(Vec::is_empty) { Err(self.refusal(text, "holds no entry of")) } else { Ok(found) }
    }

    /// The nearest place and the step beside it, unless the value is over a step beyond the ends. A tie goes up.
    fn nearest(&self, mut value: f64) -> Option<(f64, f64)> {
        let places = &self.places;
        if self.first().scale == Scale::Longitudes {
            let opposite = places.first()?.midpoint(*places.last()?) - 180.0;
            value = opposite + (value - opposite).rem_euclid(360.0);
        }
        let next = places.partition_point(|&place| place < value).clamp(1, places.len().max(2) - 1);
        let [below, above] = [*places.get(next - 1)?, *places.get(next)?];
        let nearest = if value - below < above - value { below } else { above };
        ((value - nearest).abs() <= above - below).then_some((nearest, above - below))
    }

    fn take_nearest(&self, text: &str, place: f64, notes: &mut Vec<String>) -> Vec<Vec<u64>> {
        let found = self.between(place, place);
        // A longitude is told as its file counts it.
        let stored = self
            .files
            .iter()
            .zip(&found)
            .find_map(|(entries, found)| Some(entries.places[*found.first()? as usize]));
        let first = self.first();
        notes.push(format!(
            "{} has no entry at {}, so ⟦sel⟧ takes the nearest, {}",
            first.name,
            text.trim(),
            first.spelled(stored.unwrap_or(place))
        ));
        found
    }

    /// A number in the axis's unit. It may be written with another, as in `500hPa`, or else be in a `shared` one.
    fn number(&self, text: &str, shared: Option<&str>) -> Option<f64> {
        let (count, unit) = match text.trim().parse::<f64>() {
            Ok(count) => (count, shared),
            Err(_) => with_unit(text).map(|(count, unit)| (count, Some(unit)))?,
        };
        let place = match unit {
            Some(unit) => Unit::new(unit).to(&Unit::new(self.first().unit.as_deref()?)).ok()?.apply(count),
            None => count,
        };
        place.is_finite().then_some(place)
    }

    /// Whether a number that is no entry would be one in hectopascals, which people count levels in.
    fn is_meant_in_hectopascals(&self, text: &str) -> bool {
        let place = self.number(text, Some("hPa"));
        place.is_some_and(|place| self.between(place, place).iter().any(|found| !found.is_empty()))
    }

    fn numbers(&self, text: &str, unit: Option<&str>, notes: &mut Vec<String>) -> Result<Vec<Vec<u64>>> {
        let value = match Item::parse(text, |text| self.number(text, unit)) {
            None => return Err(self.refusal(text, "is no number, or range such as 10:20, along")),
            Some(Item::One(value)) => value,
            Some(Item::Range(low, high)) => {
                return self.some(
                    text,
                    self.between(low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY)),
                );
            }
        };
        let exact = self.between(value, value);
        if exact.iter().any(|found| !found.is_empty()) {
            return Ok(exact);
        } else if self.first().scale == Scale::Labels {
            return Err(self.refusal(text, "is no entry of"));
        } else if unit.is_none() && self.is_meant_in_hectopascals(text) {
            return Err(self.refusal(text, &format!("is no entry, but {}hPa is one, of", text.trim())));
        }
        let (place, _) = self.nearest(value).ok_or_else(|| self.refusal(text, "is far outside"))?;
        Ok(self.take_nearest(text, place, notes))
    }

    fn dates(&self, text: &str, calendar: Calendar, notes: &mut Vec<String>) -> Result<Vec<Vec<u64>>> {
        let during = |start: f64, end: f64| self.matching(|place| (start..end).contains(&place));
        let period = match Item::parse(text, |text| Period::parse(text, calendar)) {
            None => {
                let reason = format!(
                    "is no date of the {} calendar, such as 2005-07 or 2005-07-14T12, for",
                    calendar.name()
                );
                return Err(self.refusal(text, &reason));
            }
            Some(Item::One(period)) => period,
            Some(Item::Range(Some(first), Some(last))) if last.end <= first.start => {
                return self.some(text, during(last.start, first.end));
            }
            Some(Item::Range(first, last)) => {
                let start = first.map_or(f64::NEG_INFINITY, |first| first.start);
                return self.some(text, during(start, last.map_or(f64::INFINITY, |last| last.end)));
            }
        };
        let within = during(period.start, period.end);
        if within.iter().any(|found| !found.is_empty()) {
            return Ok(within);
        }
        // One step cannot stand for a month that the files have none of, if their steps are months or less.
        let length = period.end - period.start;
        let is_named_by_one =
            |&(_, step): &(f64, f64)| length <= 86_400.0 && length <= step || 2.0 * length < step;
        match self.nearest(period.centre()).filter(is_named_by_one) {
            Some((place, _)) => Ok(self.take_nearest(text, place, notes)),
            None => Err(self.refusal(text, "holds no entry of")),
        }
    }
}
