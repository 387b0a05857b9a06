//! From a value to its place on the colour bar.

use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::{Colour, ColourMap, Error, Levels};

/// How values are spread over the colours.
///
/// It parses from `auto`, `linear`, `log`, `sqrt`, `power:EXPONENT`, `asinh` and `equalised`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Scale {
    /// Linear, unless the greatest magnitude is far above the median: then log, or asinh if a value is negative.
    #[default]
    Auto,
    /// Evenly.
    Linear,
    /// Evenly in the logarithm. Values that are not positive get the lowest colour.
    Log,
    /// Evenly in this power of the magnitude, keeping the sign.
    Power(f64),
    /// Linear up to the median magnitude and logarithmic beyond, for either sign.
    Asinh,
    /// Histogram-equalised: each colour covers as many pixels.
    Equalised,
}

impl std::fmt::Display for Scale {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Auto => out.write_str("auto"),
            Self::Linear => out.write_str("linear"),
            Self::Log => out.write_str("log"),
            Self::Power(exponent) => write!(out, "power:{exponent}"),
            Self::Asinh => out.write_str("asinh"),
            Self::Equalised => out.write_str("equalised"),
        }
    }
}

impl FromStr for Scale {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let lower = text.to_ascii_lowercase();
        let exponent = lower.strip_prefix("power:").and_then(|exponent| exponent.parse::<f64>().ok());
        Ok(match (lower.as_str(), exponent) {
            ("auto", _) => Self::Auto,
            ("linear", _) => Self::Linear,
            ("log", _) => Self::Log,
            ("sqrt", _) => Self::Power(0.5),
            ("asinh", _) => Self::Asinh,
            ("equalised" | "equalized" | "eq-hist", _) => Self::Equalised,
            (_, Some(exponent)) if exponent > 0.0 && exponent.is_finite() => Self::Power(exponent),
            _ => {
                let choices = "auto, linear, log, sqrt, power:EXPONENT, asinh or equalised".into();
                return Err(Error::Name { text: text.into(), what: "scale", choices });
            }
        })
    }
}

/// One end of a colour bar.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Limit {
    /// At this value.
    Value(f64),
    /// Above this percentage of the pixels.
    Percent(f64),
}

impl Limit {
    /// Whether neither is a value. Colours that diverge by default then reach as far each side of 0.
    pub fn are_percentages(limits: [Self; 2]) -> bool {
        limits.iter().all(|limit| matches!(limit, Self::Percent(_)))
    }

    /// The range between two limits, where `quantile` gives the value above a fraction of the pixels.
    ///
    /// It has some width, even if they meet.
    pub fn range(limits: [Self; 2], quantile: impl Fn(f64) -> Option<f64>) -> Option<[f64; 2]> {
        let [low, high] = limits.map(|limit| match limit {
            Self::Value(value) => Some(value),
            Self::Percent(percent) => quantile(percent / 100.0),
        });
        let (low, high) = low.zip(high)?;
        Some(match limits[1] {
            Self::Value(_) if high <= low => [high - high.abs().max(1.0), high],
            _ => widened(low, high).into(),
        })
    }
}

/// What the caller has chosen of a colour scale.
#[derive(Clone, Debug, Default)]
pub(crate) struct Choice {
    pub(crate) scale: Scale,
    pub(crate) colours: Option<ColourMap>,
    pub(crate) range: Option<RangeInclusive<f64>>,
    pub(crate) limits: Option<[Limit; 2]>,
    pub(crate) bands: Vec<f64>,
}

/// A scale with everything settled.
#[derive(Clone, Debug)]
pub(crate) struct Tone {
    pub(crate) scale: Scale,
    pub(crate) colours: ColourMap,
    pub(crate) low: f64,
    pub(crate) high: f64,
    /// Magnitudes below this fade into the background.
    pub(crate) floor: f64,
    /// Where asinh turns from linear to logarithmic.
    soft: f64,
    /// For equalising: values and their fractions, both rising.
    knots: Vec<[f64; 2]>,
    /// The edges of the bands, if it has any.
    pub(crate) bands: Vec<f64>,
    /// Whether there are values below its low end, and above its high end.
    pub(crate) clips: [bool; 2],
}

/// A settled scale, as numbers.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct ColourScale {
    pub scale: Scale,
    pub colours: ColourMap,
    /// The values at 256 even steps of the colour bar, with both its ends.
    pub steps: Vec<f64>,
    /// Magnitudes below this fade into the background.
    pub floor: f64,
    /// Where asinh turns from linear to logarithmic.
    pub soft: f64,
    /// The edges of any bands.
    pub bands: Vec<f64>,
    /// The colours below those, of each band, and above.
    pub band_colours: Vec<Colour>,
    /// Whether there are values below its low end, and above its high end.
    pub clips: [bool; 2],
}

/// How far above the median the greatest value must be for a linear scale to hide most of the picture.
const SKEWED: f64 = 10.0;

impl Tone {
    pub(crate) fn fit(choice: &Choice, levels: &Levels) -> Result<Self, Error> {
        let (least, most) = levels.range().map_or((0.0, 0.0), RangeInclusive::into_inner);
        let (largest, floor) = (most.max(-least), levels.floor());
        let mut sample = levels.sample();
        sample.retain(|value| value.abs() >= floor);
        if !choice.bands.is_empty() {
            return Self::banded(choice, levels);
        }
        if let Some(limits) = choice.limits.filter(|_| choice.range.is_none()) {
            sample.retain(|&value| choice.scale != Scale::Log || value > 0.0);
            let quantile = |fraction: f64| match fraction {
                1.0 => levels.range().map(|range| *range.end()),
                _ => sample.get((fraction * (sample.len() as f64 - 1.0)).round() as usize).copied(),
            };
            let range = Limit::range(limits, quantile).map(|[low, high]| low..=high);
            let fit = |range| Self::fit(&Choice { range, limits: None, ..choice.clone() }, levels);
            let tone = fit(range)?;
            let reach = tone.high.max(-tone.low);
            let is_centred =
                choice.colours.is_none() && tone.colours.is_diverging() && Limit::are_percentages(limits);
            return if is_centred && tone.low < 0.0 && tone.high > 0.0 {
                fit(Some(-reach..=reach))
            } else {
                Ok(tone)
            };
        }
        let mut magnitudes: Vec<f64> =
            sample.iter().map(|value| value.abs()).filter(|&size| size > 0.0).collect();
        magnitudes.sort_unstable_by(f64::total_cmp);
        let soft = magnitudes.get(magnitudes.len() / 2).copied().unwrap_or(if largest > 0.0 {
            largest
        } else {
            1.0
        });
        let from_zero = choice.range.as_ref().is_some_and(|range| *range.start() <= 0.0);
        let scale = match choice.scale {
            Scale::Auto if largest <= SKEWED * soft => Scale::Linear,
            Scale::Auto if least < 0.0 || from_zero => Scale::Asinh,
            Scale::Auto => Scale::Log,
            Scale::Power(exponent) if !(exponent > 0.0 && exponent.is_finite()) => {
                return Err(Error::Scale("a power must be positive"));
            }
            Scale::Log if from_zero => return Err(Error::Scale("a log scale needs a positive range")),
            Scale::Log if most <= 0.0 && least < 0.0 => {
                return Err(Error::Scale("a log scale needs positive values; use asinh or linear"));
            }
            scale => scale,
        };
        let both_signs = most.min(-least) > 0.05 * largest && !matches!(scale, Scale::Log | Scale::Equalised);
        let colours =
            choice.colours.unwrap_or(if both_signs { ColourMap::BLUE_RED } else { ColourMap::VIRIDIS });
        let (low, high) = match choice.range.clone().map(RangeInclusive::into_inner) {
            Some((low, high)) if low < high && low.is_finite() && high.is_finite() => (low, high),
            Some(_) => return Err(Error::Scale("its range needs finite ends, the lower first")),
            None if scale == Scale::Log && most <= 0.0 => (1.0, 10.0),
            None if scale == Scale::Log => {
                widened(levels.faintest.max(floor).max(most * 1e-15).min(most), most)
            }
            None if colours.is_diverging() && least < 0.0 && most > 0.0 => (-largest, largest),
            None if scale == Scale::Equalised && least >= 0.0 => widened(least.max(floor).min(most), most),
            // The tails of kernels run down to nothing.
            None if levels.faintest < floor => widened(least.min(0.0), most.max(0.0)),
            None => widened(least, most),
        };
        let floor = if choice.range.is_some() && low > 0.0 { floor.min(low) } else { floor };
        let knots = if scale == Scale::Equalised { knots(&sample, low, high) } else { Vec::new() };
        let clips = if choice.range.is_some() { clips(levels, [low, high]) } else { [false; 2] };
        Ok(Self { scale, colours, low, high, floor, soft, knots, bands: Vec::new(), clips })
    }

    /// Each band takes as much of the bar, however wide it is.
    fn banded(choice: &Choice, levels: &Levels) -> Result<Self, Error> {
        let bands = choice.bands.clone();
        if bands.len() < 2 || !bands.is_sorted_by(|a, b| a < b) || bands.iter().any(|edge| !edge.is_finite())
        {
            return Err(Error::Scale("bands need two or more finite edges that rise"));
        }
        let [low, high] = [bands[0], bands[bands.len() - 1]];
        let has_both_signs = high.min(-low) > 0.15 * high.max(-low);
        Ok(Self {
            scale: Scale::Equalised,
            colours: choice.colours.unwrap_or(if has_both_signs {
                ColourMap::BLUE_RED
            } else {
                ColourMap::VIRIDIS
            }),
            low,
            high,
            floor: if low > 0.0 { levels.floor().min(low) } else { levels.floor() },
            soft: 1.0,
            knots: bands
                .iter()
                .zip(0..)
                .map(|(&edge, at)| [edge, f64::from(at) / (bands.len() - 1) as f64])
                .collect(),
            clips: clips(levels, [low, high]),
            bands,
        })
    }

    /// The colour below its bands, that of each, and the one above. Colours that diverge have their middle at 0.
    pub(crate) fn band_colours(&self) -> Vec<Colour> {
        if self.bands.len() < 2 {
            return Vec::new();
        }
        let count = (self.bands.len() - 1) as f64;
        // What lies beyond them is a longer step away than one band is from the next, so that it shows.
        let beyond = (count / 6.0).clamp(1.0, 2.5);
        let first = if self.clips[0] { 1.0 - beyond } else { 1.0 };
        let last = if self.clips[1] { count + beyond } else { count };
        let diverges = self.colours.is_diverging() && self.low < 0.0 && self.high > 0.0;
        let middle = if diverges { self.fraction(0.0) * count + 0.5 } else { first.midpoint(last) };
        let reach = (middle - first).max(last - middle).max(0.5);
        let places = [first].into_iter().chain((1..self.bands.len()).map(|at| at as f64)).chain([last]);
        places.map(|place| self.colours.at(0.5 + 0.5 * (place - middle) / reach)).collect()
    }

    /// Which of the [colours of its bands](Self::band_colours) a value has. The last band includes its upper edge.
    #[inline]
    pub(crate) fn band_of(&self, value: f64) -> usize {
        self.bands.partition_point(|&edge| edge <= value) - usize::from(value == self.high)
    }

    pub(crate) fn described(&self) -> ColourScale {
        let inner = (1..256).map(|step| self.value(f64::from(step) / 256.0));
        let steps = [self.low].into_iter().chain(inner).chain([self.high]).collect();
        ColourScale {
            scale: self.scale,
            colours: self.colours,
            steps,
            floor: self.floor,
            soft: self.soft,
            bands: self.bands.clone(),
            band_colours: self.band_colours(),
            clips: self.clips,
        }
    }

    /// Where `value` lies on the colour bar, from 0 to 1.
    pub(crate) fn fraction(&self, value: f64) -> f64 {
        let (low, high) = (self.stretch(self.low), self.stretch(self.high));
        (self.stretch(value.clamp(self.low, self.high)) - low) / (high - low)
    }

    /// The inverse of [`Self::fraction`].
    pub(crate) fn value(&self, fraction: f64) -> f64 {
        let place = self.stretch(self.low) * (1.0 - fraction) + self.stretch(self.high) * fraction;
        match self.scale {
            Scale::Log => place.exp(),
            Scale::Power(exponent) => place.abs().powf(exponent.recip()).copysign(place) * self.largest(),
            Scale::Asinh => place.sinh() * self.soft,
            Scale::Equalised => interpolate(&self.knots, 1, place),
            Scale::Auto | Scale::Linear => 2.0 * place,
        }
    }

    fn stretch(&self, value: f64) -> f64 {
        match self.scale {
            Scale::Log => value.ln(),
            Scale::Power(exponent) => (value / self.largest()).abs().powf(exponent).copysign(value),
            Scale::Asinh => (value / self.soft).clamp(-1e300, 1e300).asinh(),
            Scale::Equalised => interpolate(&self.knots, 0, value),
            // Halved, so that the width of any range is finite.
            Scale::Auto | Scale::Linear => 0.5 * value,
        }
    }

    fn largest(&self) -> f64 {
        self.high.max(-self.low)
    }
}

/// Whether any value lies below a range, and above it. The tails of kernels are no values.
fn clips(levels: &Levels, [low, high]: [f64; 2]) -> [bool; 2] {
    let slack = 1e-9 * low.abs().max(high.abs());
    let is_tail = levels.least >= 0.0 && low <= levels.floor();
    [levels.least < low - 1e-9 * low.abs() && !is_tail, levels.most > high + slack]
}

/// A range that has some width, with a constant at its low end, where colour maps are dark.
fn widened(low: f64, high: f64) -> (f64, f64) {
    match high - low > 1e-13 * low.abs() {
        true => (low, high),
        false if low == 0.0 => (0.0, 1.0),
        false => (low.min(f64::MAX / 2.0), (low + low.abs()).min(f64::MAX)),
    }
}

fn knots(sample: &[f64], low: f64, high: f64) -> Vec<[f64; 2]> {
    let inside = &sample[sample.partition_point(|&value| value <= low)..];
    let inside = &inside[..inside.partition_point(|&value| value < high)];
    let at_high = sample.iter().filter(|&&value| value == high).count().max(1);
    let mut knots = vec![[low, 0.0]];
    for &value in inside.iter().step_by(inside.len() / 1024 + 1) {
        let fraction =
            inside.partition_point(|&other| other <= value) as f64 / (inside.len() + at_high) as f64;
        knots.push([value, fraction]);
    }
    knots.dedup();
    knots.push([high, 1.0]);
    knots
}

/// The other coordinate of the knots, where coordinate `from` is `at`.
fn interpolate(knots: &[[f64; 2]], from: usize, at: f64) -> f64 {
    let next = knots.partition_point(|knot| knot[from] < at).clamp(1, knots.len() - 1);
    let (a, b) = (knots[next - 1], knots[next]);
    a[1 - from] + (b[1 - from] - a[1 - from]) * (at - a[from]) / (b[from] - a[from])
}
