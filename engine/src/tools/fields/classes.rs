//! The names and the colours of the classes on a map.

use myria_formats::Field;
use myria_grid::{Grid, Rgba};
use myria_plot::{Colour, ColourMap};
use serde_json::{Value, json};

use super::coordinate::in_full;
use crate::data::picture::channels;

pub(super) const MOST_CLASSES: usize = 256;
/// A legend has the classes that are not in the picture too, if there are no more than these.
const FULL_LEGEND: usize = 12;

/// One of CF's flags. It holds for a value whose bits under its mask are its own.
#[derive(Clone, Debug, PartialEq)]
struct Flag {
    value: f64,
    mask: Option<i64>,
    meaning: String,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Classes {
    flags: Vec<Flag>,
    /// The values that are known before any is drawn. Their order gives their colours.
    known: Vec<f64>,
}

/// One line of a legend.
pub(super) struct Class {
    value: f64,
    pub(super) name: String,
    pub(super) colour: Colour,
}

fn numbers(field: &Field, attribute: &str) -> Vec<f64> {
    let words = field.attribute(attribute).unwrap_or_default().split([' ', ',']);
    // Some files give them as text, with the letter that CDL has for a byte or a short.
    words.filter_map(|word| word.trim_end_matches(['b', 's']).parse().ok()).collect()
}

/// The numbers that a variable states as its flags, unless those are bits.
pub(super) fn flag_values(field: &Field) -> Vec<f64> {
    if field.attribute("flag_masks").is_some() { Vec::new() } else { numbers(field, "flag_values") }
}

impl Flag {
    fn holds_for(&self, value: f64) -> bool {
        self.mask.map_or(value, |mask| (value as i64 & mask) as f64) == self.value
    }
}

impl Classes {
    /// Those that a variable's flags state, and those that are `present` besides.
    ///
    /// `flags` are its [stated ones](flag_values) as unpacked values.
    pub(super) fn of(field: &Field, flags: &[f64], present: &[f64]) -> Self {
        let meanings = field.attribute("flag_meanings").unwrap_or_default().split_whitespace();
        let meanings: Vec<String> =
            meanings.map(|word| word.trim_end_matches(',').replace('_', " ")).collect();
        let masks = numbers(field, "flag_masks");
        let mut values = if masks.is_empty() { flags.to_vec() } else { numbers(field, "flag_values") };
        if values.is_empty() {
            values.clone_from(&masks);
        }
        let flag = |(at, &value): (usize, &f64)| Flag {
            value,
            mask: masks.get(at).map(|&mask| mask as i64),
            meaning: meanings.get(at).cloned().unwrap_or_else(|| in_full(value)),
        };
        let flags = values.iter().enumerate().map(flag).collect();
        let mut known = if masks.is_empty() { values } else { Vec::new() };
        add_new(&mut known, present.iter().copied());
        Self { flags, known }
    }

    /// How many of some values the flags say nothing of. Bits can be joined in any way.
    pub(super) fn unlisted(&self, values: &[f64]) -> usize {
        let is_listed =
            |value: f64| self.flags.iter().any(|flag| flag.mask.is_some() || flag.holds_for(value));
        values.iter().filter(|&&value| !self.flags.is_empty() && !is_listed(value)).count()
    }

    fn name(&self, value: f64) -> String {
        let meanings: Vec<&str> =
            self.flags.iter().filter(|flag| flag.holds_for(value)).map(|flag| &flag.meaning[..]).collect();
        if meanings.is_empty() { in_full(value) } else { meanings.join(" + ") }
    }

    /// The legend of pictures that show these values, unless they are too many. The colours may be those of a map.
    pub(super) fn legend(&self, shown: &[f64], map: Option<ColourMap>) -> Option<Vec<Class>> {
        let mut all = self.known.clone();
        add_new(&mut all, shown.iter().copied());
        let colour = |at: usize| match map {
            Some(map) => map.at(at as f64 / (all.len() - 1).max(1) as f64),
            None => Colour::category(at),
        };
        let listed =
            all.iter().enumerate().filter(|(_, value)| all.len() <= FULL_LEGEND || shown.contains(value));
        let class = |(at, &value): (usize, &f64)| Class { value, name: self.name(value), colour: colour(at) };
        (shown.len() <= MOST_CLASSES).then(|| listed.map(class).collect())
    }
}

/// Adds the values that are not yet `known`, in ascending order. It stops once there are too many for classes.
pub(super) fn add_new(known: &mut Vec<f64>, values: impl Iterator<Item = f64>) {
    let old = known.len();
    let mut before = f64::NAN;
    for value in values.filter(|value| value.is_finite()) {
        if value != before && !known.contains(&value) {
            known.push(value);
            if known.len() > old + MOST_CLASSES {
                break;
            }
        }
        before = value;
    }
    known[old..].sort_by(f64::total_cmp);
}

/// Each pixel in the colour of its class.
pub(super) fn painted(grid: &Grid, legend: &[Class]) -> Rgba {
    let colours: Vec<[f32; 4]> = legend.iter().map(|class| channels(class.colour)).collect();
    let colour = |value: f64| match value.is_nan() {
        true => [0.0; 4],
        false => legend.iter().position(|class| class.value == value).map_or([0.0; 4], |at| colours[at]),
    };
    Rgba::new(grid.values().mapv(colour), grid.view()).with_tally(grid.tally())
}

pub(super) fn described(legend: &[Class]) -> Value {
    let class =
        |class: &Class| json!({"value": class.value, "name": class.name, "colour": class.colour.to_string()});
    legend.iter().map(class).collect()
}
