//! From one unit to another.

use crate::measure::{Base, DENSITY, Dimension, MASS, Size, is_zero};
use crate::names::{Mark, STANDARD_GRAVITY};
use crate::{Error, Unit};

/// In kelvin.
const ICE_POINT: f64 = 273.15;

/// What a conversion may use that the units do not say.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Given {
    scale_factor: Option<f64>,
    hubble: Option<f64>,
    allows_water: bool,
}

impl Given {
    /// The scale factor a. Only a positive number counts.
    #[must_use]
    pub fn scale_factor(self, a: impl Into<Option<f64>>) -> Self {
        Self { scale_factor: a.into().filter(|&a| a.is_normal() && a > 0.0), ..self }
    }

    /// The Hubble parameter h, in units of 100 km/s/Mpc. Only a positive number counts.
    #[must_use]
    pub fn hubble(self, h: impl Into<Option<f64>>) -> Self {
        Self { hubble: h.into().filter(|&h| h.is_normal() && h > 0.0), ..self }
    }

    /// The scale factor, if it is given.
    #[doc(hidden)]
    pub fn a(self) -> Option<f64> {
        self.scale_factor
    }

    /// The Hubble parameter, if it is given.
    #[doc(hidden)]
    pub fn h(self) -> Option<f64> {
        self.hubble
    }

    /// Lets a mass per area convert to a depth of water and back, with a note.
    #[must_use]
    pub fn water(self) -> Self {
        Self { allows_water: true, ..self }
    }
}

/// What turns numbers in one unit into numbers in another: a scale, which is positive, and an offset.
#[derive(Clone, Debug, PartialEq)]
pub struct Conversion {
    /// It is subtracted first. With `to_origin` it makes 32 °F exactly 0 °C.
    from_origin: f64,
    numerator: f64,
    denominator: f64,
    to_origin: f64,
    notes: Vec<String>,
}

impl Default for Conversion {
    /// The conversion that changes nothing.
    fn default() -> Self {
        Self { from_origin: 0.0, numerator: 1.0, denominator: 1.0, to_origin: 0.0, notes: Vec::new() }
    }
}

impl Conversion {
    /// Converts a number. Greater numbers never give lesser ones.
    #[inline]
    pub fn apply(&self, value: f64) -> f64 {
        (value - self.from_origin) * self.numerator / self.denominator + self.to_origin
    }

    /// What a difference of 1 becomes.
    pub fn scale(&self) -> f64 {
        self.numerator / self.denominator
    }

    /// What 0 becomes.
    pub fn offset(&self) -> f64 {
        self.apply(0.0)
    }

    /// Whether it changes no number.
    pub fn is_identity(&self) -> bool {
        self.numerator == self.denominator && self.from_origin == self.to_origin
    }

    /// What was assumed, for the user to see.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}

impl Unit {
    /// The conversion to another unit, from the two units alone.
    ///
    /// # Errors
    /// If either is not understood, they measure different things, or they differ in a or h.
    pub fn to(&self, other: &Self) -> Result<Conversion, Error> {
        self.to_given(other, Given::default())
    }

    /// The conversion to another unit.
    ///
    /// # Errors
    /// If either is not understood, they measure different things, or they differ in an a or an h that is not given.
    pub fn to_given(&self, other: &Self, given: Given) -> Result<Conversion, Error> {
        if self.is_same_label(other) {
            return Ok(Conversion::default());
        }
        self.check()?;
        other.check()?;
        let mut notes = Vec::new();
        let size = self.size().times(other.size(), -1.0);
        let size = size.times(bridge(self, other, given, &mut notes)?, 1.0);
        let size = size.times(cosmology(self, other, given, &mut notes)?, 1.0);
        let (numerator, denominator) = reduced(size);
        if !(numerator / denominator).is_normal() {
            return Err(incompatible(self, other, "their ratio is out of range"));
        }
        let is_step = self.is_difference() || other.is_difference();
        let has_offset = !is_step && (self.ice_point().is_some() || other.ice_point().is_some());
        let origins = if has_offset { [self, other].map(Self::reading_of_ice) } else { [0.0; 2] };
        // Subtracting an origin and adding it again would round.
        let is_same_scale = numerator == denominator && origins[0] == origins[1];
        let [from_origin, to_origin] = if is_same_scale { [0.0; 2] } else { origins };
        if self.to_string() != other.to_string() {
            notes.extend(guesses(self, other));
        }
        Ok(Conversion { from_origin, numerator, denominator, to_origin, notes })
    }

    /// The unit of a sum, and the conversion of its second part.
    ///
    /// # Errors
    /// As [`Self::to`], and for two temperatures with different zeros, of which either could be meant as a difference.
    #[doc(hidden)]
    pub fn plus(&self, other: &Self) -> Result<(Self, Conversion), Error> {
        if self.is_difference() && other.is_temperature() && !other.is_difference() {
            // The sum is on the scale of the second, so the first must already be in its steps.
            return match self.to(other)?.is_identity() {
                true => Ok((other.clone(), Conversion::default())),
                false => Err(incompatible(self, other, "put the temperature first, and then the difference")),
            };
        }
        let conversion = other.to(self)?;
        if conversion.offset() != 0.0 {
            return Err(incompatible(other, self, "a sum of temperatures needs both on one scale"));
        }
        Ok((self.clone(), conversion))
    }

    /// The unit of a difference, and the conversion of what is subtracted.
    ///
    /// # Errors
    /// As [`Self::to`].
    #[doc(hidden)]
    pub fn minus(&self, other: &Self) -> Result<(Self, Conversion), Error> {
        let unit = if other.is_difference() { self.clone() } else { self.difference() };
        Ok((unit, other.to(self)?))
    }

    /// What its scale reads where ice melts, if it is a temperature whose zero is not the absolute one.
    fn ice_point(&self) -> Option<f64> {
        self.terms.iter().filter(|_| self.is_temperature()).find_map(|term| match term.mark() {
            Mark::IcePoint(reading) if term.power == 1.0 => Some(reading),
            _ => None,
        })
    }

    /// What this unit of temperature reads where ice melts.
    fn reading_of_ice(&self) -> f64 {
        let scale = self.meanings().find(|(meaning, _)| matches!(meaning.mark, Mark::IcePoint(_)));
        match self.ice_point().zip(scale) {
            Some((reading, (scale, _))) => reading / self.size().times(scale.size, -1.0).value(),
            None => ICE_POINT / self.size().value(),
        }
    }

    /// For a share such as `g/kg` or `mol/mol`, whether it is one of mass.
    fn is_share_by_mass(&self) -> Option<bool> {
        let mut parts =
            self.meanings().map(|(meaning, _)| meaning.dimension).filter(|_| self.is_dimensionless());
        let part = parts.find(|dimension| !dimension.is(Dimension::NONE));
        part.map(|dimension| dimension.is(MASS)).or(self.has(Mark::ByVolume).then_some(false))
    }
}

fn incompatible(from: &Unit, to: &Unit, reason: impl Into<String>) -> Error {
    Error::Incompatible { from: from.to_string(), to: to.to_string(), reason: reason.into() }
}

/// A size as a fraction. Dividing by 1000 rounds once, where multiplying by 0.001 would round twice.
fn reduced(size: Size) -> (f64, f64) {
    /// The product of a measured number and less than this does not overflow.
    const MODERATE: f64 = 1e15;
    let (numerator, denominator) = size.fraction();
    let is_exact = |part: f64| part < MODERATE && part == part.round();
    let value = size.value();
    if (value - 1.0).abs() <= 4.0 * f64::EPSILON {
        (1.0, 1.0)
    } else if is_exact(numerator) && is_exact(denominator) && !is_exact(value) {
        (numerator, denominator)
    } else {
        (value, 1.0)
    }
}

/// The constant that joins two units of different things, or 1 for units of the same.
fn bridge(from: &Unit, to: &Unit, given: Given, notes: &mut Vec<String>) -> Result<Size, Error> {
    if from.is_like(to) {
        return match from.is_share_by_mass().zip(to.is_share_by_mass()) {
            Some((one, other)) if one != other => Err(incompatible(from, to, "only one is a share by mass")),
            _ => Ok(Size::ONE),
        };
    }
    let is_astronomical = from.has(Mark::Astronomical) || to.has(Mark::Astronomical);
    for (whole, depth, power) in [(from, to, -1.0), (to, from, 1.0)] {
        let quotient = whole.dimension().times(depth.dimension(), -1.0);
        if depth.has(Mark::Geopotential) && quotient.is(Dimension::mechanical(1.0, 0.0, -2.0)) {
            return Ok(Size::ONE.times(Size::of(STANDARD_GRAVITY), power));
        }
        let is_depth = depth.dimension().with(Base::Time, 0.0).is(Dimension::of(Base::Length));
        if given.allows_water && !is_astronomical && is_depth && quotient.is(DENSITY) {
            notes.push("it is taken as liquid water, of 1000 kg/m^3".into());
            return Ok(Size::ten_to(3.0 * power));
        }
    }
    let [one, other] = [from, to].map(|unit| unit.dimension().describe());
    Err(incompatible(from, to, format!("one is {one}, and the other {other}")))
}

/// The powers of a and h by which two units differ.
fn cosmology(from: &Unit, to: &Unit, given: Given, notes: &mut Vec<String>) -> Result<Size, Error> {
    let quotient = from.dimension().times(to.dimension(), -1.0);
    let mut size = Size::ONE;
    let mut used = Vec::new();
    for (base, name, value) in
        [(Base::ScaleFactor, "a", given.scale_factor), (Base::Hubble, "h", given.hubble)]
    {
        let power = quotient.power_of(base);
        if is_zero(power) {
            continue;
        }
        let (from, to) = (from.to_string(), to.to_string());
        let value = value.ok_or(match base {
            Base::Hubble => Error::NoHubbleParameter { from, to },
            _ => Error::NoScaleFactor { from, to },
        })?;
        size = size.times(Size::of(value), power);
        used.push(format!("{name} = {}", format!("{value:.5e}").parse().unwrap_or(value)));
    }
    if !used.is_empty() {
        let is_comoving = |unit: &Unit| !is_zero(unit.dimension().power_of(Base::ScaleFactor));
        let outcome =
            if is_comoving(from) && !is_comoving(to) { ", so it is physical and not comoving" } else { "" };
        notes.push(format!("{} applied{outcome}", used.join(" and ")));
    }
    Ok(size)
}

/// The choices that were made in reading `from`, and the lengths of months and years where they matter.
///
/// What `from` measures settles what the symbols of `to` mean.
fn guesses(from: &Unit, to: &Unit) -> Vec<String> {
    let mut notes = Vec::from_iter(from.terms.iter().filter_map(|term| term.guess));
    let power_in = |unit: &Unit, mark: Mark| -> f64 {
        unit.terms.iter().filter(|term| term.mark() == mark).map(|term| term.power).sum()
    };
    let is_astronomical = from.has(Mark::Astronomical) || to.has(Mark::Astronomical);
    for mark in from.terms.iter().chain(&to.terms).map(|term| term.mark()) {
        if let Mark::Calendar(note) = mark
            && power_in(from, mark) != power_in(to, mark)
            && !is_astronomical
            && !notes.contains(&note)
        {
            notes.push(note);
        }
    }
    notes.into_iter().map(String::from).collect()
}
