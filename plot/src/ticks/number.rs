//! Ticks on axes of numbers and degrees.

use std::ops::RangeInclusive;

use myria_grid::Axis;

use super::{Tick, Ticks};
use crate::Scale;
use crate::tone::Tone;

/// The least step of 1, 2 or 5 times a power of ten that is at least `rough`, and that power.
pub(crate) fn round_step(rough: f64) -> (f64, i32) {
    let power = rough.log10().floor() as i32;
    let steps = [(1.0, power), (2.0, power), (5.0, power), (1.0, power + 1)]
        .map(|(digit, power)| (digit * ten_to(power), power));
    steps.into_iter().find(|(step, _)| *step >= rough * (1.0 - 1e-9)).unwrap_or(steps[3])
}

fn ten_to(power: i32) -> f64 {
    10_f64.powf(power.into())
}

pub(crate) fn multiples(low: f64, high: f64, step: f64) -> impl Iterator<Item = f64> {
    let (first, last) = ((low / step - 1e-9).ceil(), (high / step + 1e-9).floor());
    (0..(last - first + 1.0).min(200.0) as u32).map(move |index| (first + f64::from(index)) * step + 0.0)
}

fn superscript(power: i32) -> String {
    let raise = |letter: char| {
        letter.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻')
    };
    power.to_string().chars().map(raise).collect()
}

pub(crate) fn fixed(value: f64, power: i32) -> String {
    format!("{value:.*}", (-power).max(0) as usize).replace('-', "−")
}

/// `value` to at most three digits.
fn short(value: f64) -> String {
    let text = format!("{value:.2e}");
    let Some((digits, Ok(power))) =
        text.split_once('e').map(|(digits, power)| (digits, power.parse::<i32>()))
    else {
        return text;
    };
    match digits.trim_end_matches('0').trim_end_matches('.') {
        _ if (-3..5).contains(&power) => (text.parse::<f64>().unwrap_or(value) + 0.0).to_string(),
        one @ ("1" | "-1") => format!("{one}0{}", superscript(power)),
        digits => format!("{digits}×10{}", superscript(power)),
    }
    .replace('-', "−")
}

pub(super) fn even(axis: Axis, count: usize) -> Ticks {
    let (low, high) = (axis.low(), axis.high());
    let (step, power) = round_step((high - low) / count as f64);
    // Where the labels would share many leading digits, those move to a note.
    let coarse = (high - low).log10().ceil() as i32;
    let offset = if low.abs().max(high.abs()) > 1e8 * step {
        (low / ten_to(coarse)).floor() * ten_to(coarse)
    } else {
        0.0
    };
    let top = (low - offset).abs().max((high - offset).abs()).log10().floor() as i32;
    let label = |value: f64| match top {
        -4..6 => fixed(value, power),
        _ if value == 0.0 => "0".into(),
        _ => format!("{}×10{}", fixed(value / ten_to(top), power - top), superscript(top)),
    };
    let tick = |value: f64| Tick { fraction: axis.fraction(offset + value), label: label(value) };
    let note = match offset {
        0.0 => String::new(),
        _ if (1e-5..1e16).contains(&offset.abs()) => {
            format!("{}{}", if offset > 0.0 { "+" } else { "" }, fixed(offset, coarse))
        }
        _ => format!("{offset:+e}"),
    };
    Ticks { ticks: multiples(low - offset, high - offset, step).map(tick).collect(), note }
}

/// The multiples of `step` between the ends, each with its fraction.
fn whole_multiples(ends: &RangeInclusive<i64>, step: i128) -> impl Iterator<Item = (i128, f64)> + use<> {
    let (low, high) = (i128::from(*ends.start()), i128::from(*ends.end()));
    let indices = (low + step - 1).div_euclid(step)..=high.div_euclid(step);
    indices.map(move |index| (index * step, (index * step - low) as f64 / (high - low) as f64))
}

pub(super) fn integers(ends: RangeInclusive<i64>, count: usize) -> Ticks {
    let step = round_step((ends.end().abs_diff(*ends.start()) as f64 / count as f64).max(1.0)).0 as i128;
    let first = whole_multiples(&ends, step).next().map_or(0, |(value, _)| value);
    let offset = if first.abs() > 1_000_000 * step { first } else { 0 };
    let tick = |(value, fraction): (i128, f64)| Tick {
        fraction,
        label: (value - offset).to_string().replace('-', "−"),
    };
    let note = if offset == 0 { String::new() } else { format!("{offset:+}") };
    Ticks { ticks: whole_multiples(&ends, step).map(tick).collect(), note }
}

pub(super) fn logarithmic(axis: Axis, count: usize) -> Ticks {
    let decades = axis.span();
    if decades < 0.9 {
        return even(axis, count);
    }
    let powers = axis.low().log10().floor() as i32..=axis.high().log10().ceil() as i32;
    let every = (decades / count as f64).ceil() as i32;
    let fine = 3.0 * decades <= count as f64;
    let plain = axis.low() > 1e-4 && axis.high() < 1e5;
    let mut ticks = Vec::new();
    for (power, digit) in powers.flat_map(|power| (1..10).map(move |digit| (power, digit))) {
        let value = f64::from(digit) * ten_to(power);
        let label = match digit {
            1 if power % every == 0 && plain => short(value),
            1 if power % every == 0 => format!("10{}", superscript(power)),
            2 | 5 if fine && plain => fixed(value, power),
            2 | 5 if fine => format!("{digit}×10{}", superscript(power)),
            _ if every == 1 || digit == 1 && every < 8 => String::new(),
            _ => continue,
        };
        ticks.push(Tick { fraction: axis.fraction(value), label });
    }
    ticks.retain(|tick| (-1e-9..=1.0 + 1e-9).contains(&tick.fraction));
    Ticks { ticks, note: String::new() }
}

/// A tick for each word, or for every so many. The first word stands at 0.
pub(super) fn words(axis: Axis, words: &[String], count: usize) -> Ticks {
    let shown = |&(at, _): &(usize, &String)| (axis.low()..=axis.high()).contains(&(at as f64));
    let tick =
        |(at, word): (usize, &String)| Tick { fraction: axis.fraction(at as f64), label: word.clone() };
    // Words need no round numbers between them, so more of them fit than numbers would.
    let every = (axis.span() / (3 * count) as f64).ceil().max(1.0) as usize;
    Ticks {
        ticks: words.iter().enumerate().filter(shown).step_by(every).map(tick).collect(),
        note: String::new(),
    }
}

pub(super) fn longitudes(axis: Axis, count: usize) -> Ticks {
    degrees(axis, count, ["E", "W"], f64::INFINITY)
}

pub(super) fn latitudes(axis: Axis, count: usize) -> Ticks {
    degrees(axis, count, ["N", "S"], 90.0)
}

/// Ticks with the letters of the positive and the negative `sides`, up to `reach` degrees from 0.
fn degrees(axis: Axis, count: usize, sides: [&str; 2], reach: f64) -> Ticks {
    let [low, high] = [axis.low().max(-reach), axis.high().min(reach)];
    let rough = (axis.high() - axis.low()) / count as f64;
    let (step, power) = match [15.0, 20.0, 30.0, 60.0, 90.0, 180.0].into_iter().find(|&step| step >= rough) {
        Some(step) if rough > 10.0 => (step, 0),
        _ => round_step(rough),
    };

    let tick = |value: f64| Tick { fraction: axis.fraction(value), label: angle(value, step, power, sides) };
    Ticks { ticks: multiples(low, high, step).map(tick).collect(), note: String::new() }
}

/// A longitude or a latitude among others at some `step`, with the letters of the positive and the negative `sides`.
pub(crate) fn angle(value: f64, step: f64, power: i32, sides: [&str; 2]) -> String {
    let wrapped = value - 360.0 * (value / 360.0).round();
    let on_a_line = wrapped.abs().min(180.0 - wrapped.abs()) < 1e-3 * step;
    let side = if on_a_line { "" } else { sides[usize::from(wrapped < 0.0)] };
    format!("{}°{side}", fixed(wrapped.abs(), power))
}

/// A tick at each edge of some bands, with as many labels as have room. They count from 0, if that is an edge.
fn of_bands(edges: &[f64], length: i32, gap: i32) -> Ticks {
    let bands = edges.len() - 1;
    let every = (bands * gap as usize).div_ceil(length.max(1) as usize).clamp(1, bands);
    let from_zero = edges.iter().position(|&edge| edge == 0.0).unwrap_or(0) % every;
    let first = if from_zero + every <= bands { from_zero } else { 0 };
    let words = |edge: f64| match edge.abs() {
        1e-3..1e6 => edge.to_string().replace('-', "−"),
        _ => short(edge),
    };
    let tick = |(at, &edge): (usize, &f64)| Tick {
        fraction: at as f64 / bands as f64,
        label: if at % every == first { words(edge) } else { String::new() },
    };
    Ticks { ticks: edges.iter().enumerate().map(tick).collect(), note: String::new() }
}

/// Ticks in true units for a colour bar of `length` pixels, with labels at least `gap` apart.
pub(crate) fn colour_bar(tone: &Tone, length: i32, gap: i32) -> Ticks {
    if !tone.bands.is_empty() {
        return of_bands(&tone.bands, length, gap);
    }
    if tone.colours.is_cyclic()
        && tone.scale == Scale::Linear
        && tone.high - tone.low == 360.0
        && length >= 4 * gap
    {
        let quarter = |value: f64| Tick { fraction: tone.fraction(value), label: short(value) };
        return Ticks {
            ticks: multiples(tone.low, tone.high, 90.0).map(quarter).collect(),
            note: String::new(),
        };
    }
    let count = (length / (2 * gap)).clamp(2, 8) as usize;
    let narrow = tone.high - tone.low < 0.05 * tone.high.abs();
    let axis = match tone.scale {
        Scale::Log => Axis::log(tone.low..=tone.high).ok(),
        _ if narrow || tone.scale == Scale::Linear => Axis::linear(tone.low..=tone.high).ok(),
        _ => None,
    };
    let mut ticks = axis
        .map(|axis| Ticks::fitted(axis, &myria_grid::Notation::Plain, length, count, |_| gap))
        .unwrap_or_default();
    if let Some(axis) = axis {
        ticks.ticks.iter_mut().for_each(|tick| tick.fraction = tone.fraction(axis.value(tick.fraction)));
        return ticks;
    }
    // Evenly spaced places, each moved to the roundest value near it.
    for place in (0..=count).map(|index| index as f64 / count as f64) {
        let exact = tone.value(place);
        let rounded = [0, 1, 2].map(|digits| format!("{exact:.digits$e}").parse().unwrap_or(exact));
        let near = |value: &f64| {
            (tone.low..=tone.high).contains(value)
                && (tone.fraction(*value) - place).abs() < 0.45 / count as f64
        };
        if let Some(value) = [0.0].into_iter().chain(rounded).find(near) {
            let fraction = tone.fraction(value);
            if ticks
                .ticks
                .last()
                .is_none_or(|last| (fraction - last.fraction) * f64::from(length) >= f64::from(gap))
            {
                ticks.ticks.push(Tick { fraction, label: short(value) });
            }
        }
    }
    ticks
}
