//! What a unit measures, and how much of it.

/// Powers such as a third are not exact, so those that differ by less than this are the same.
const TOLERANCE: f64 = 1e-9;

pub(crate) fn is_zero(power: f64) -> bool {
    power.abs() < TOLERANCE
}

/// The powers of the base quantities.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Dimension([f64; 9]);

/// A base quantity. The scale factor and the Hubble parameter are numbers that only a snapshot knows.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Base {
    Length,
    Mass,
    Time,
    Temperature,
    Current,
    Amount,
    Angle,
    ScaleFactor,
    Hubble,
}

impl Dimension {
    pub(crate) const NONE: Self = Self([0.0; 9]);

    pub(crate) const fn of(base: Base) -> Self {
        Self::NONE.with(base, 1.0)
    }

    pub(crate) const fn mechanical(length: f64, mass: f64, time: f64) -> Self {
        Self::NONE.with(Base::Length, length).with(Base::Mass, mass).with(Base::Time, time)
    }

    pub(crate) const fn with(mut self, base: Base, power: f64) -> Self {
        self.0[base as usize] = power;
        self
    }

    pub(crate) fn power_of(self, base: Base) -> f64 {
        self.0[base as usize]
    }

    /// This times a power of another.
    pub(crate) fn times(self, other: Self, power: f64) -> Self {
        Self(std::array::from_fn(|base| self.0[base] + other.0[base] * power))
    }

    /// Without the scale factor and the Hubble parameter.
    pub(crate) fn physical(self) -> Self {
        self.with(Base::ScaleFactor, 0.0).with(Base::Hubble, 0.0)
    }

    pub(crate) fn is(self, other: Self) -> bool {
        self.times(other, -1.0).0.into_iter().all(is_zero)
    }

    /// In words if it has a usual name, and otherwise in the base units of the SI.
    pub(crate) fn describe(self) -> String {
        let named = [
            (Self::NONE, "a pure number"),
            (LENGTH, "a length"),
            (MASS, "a mass"),
            (TIME, "a time"),
            (TEMPERATURE, "a temperature"),
            (ANGLE, "an angle"),
            (AREA, "an area"),
            (VOLUME, "a volume"),
            (SPEED, "a speed"),
            (DENSITY, "a density"),
            (Self::mechanical(-2.0, 1.0, 0.0), "a mass per area"),
            (PRESSURE, "a pressure"),
            (ENERGY, "an energy"),
            (POWER, "a power"),
        ];
        if let Some((_, name)) = named.iter().find(|(dimension, _)| dimension.is(self.physical())) {
            return (*name).into();
        }
        let powers = ["m", "kg", "s", "K", "A", "mol", "rad"].into_iter().zip(self.0);
        let spell = |(name, power): (&str, f64)| match power {
            1.0 => name.to_owned(),
            _ => format!("{name}^{power}"),
        };
        Vec::from_iter(powers.filter(|&(_, power)| !is_zero(power)).map(spell)).join(" ")
    }
}

pub(crate) const LENGTH: Dimension = Dimension::of(Base::Length);
pub(crate) const MASS: Dimension = Dimension::of(Base::Mass);
pub(crate) const TIME: Dimension = Dimension::of(Base::Time);
pub(crate) const TEMPERATURE: Dimension = Dimension::of(Base::Temperature);
pub(crate) const ANGLE: Dimension = Dimension::of(Base::Angle);
pub(crate) const AREA: Dimension = Dimension::mechanical(2.0, 0.0, 0.0);
pub(crate) const VOLUME: Dimension = Dimension::mechanical(3.0, 0.0, 0.0);
pub(crate) const SPEED: Dimension = Dimension::mechanical(1.0, 0.0, -1.0);
pub(crate) const DENSITY: Dimension = Dimension::mechanical(-3.0, 1.0, 0.0);
pub(crate) const PRESSURE: Dimension = Dimension::mechanical(-1.0, 1.0, -2.0);
pub(crate) const ENERGY: Dimension = Dimension::mechanical(2.0, 1.0, -2.0);
pub(crate) const POWER: Dimension = Dimension::mechanical(2.0, 1.0, -3.0);

/// The number `above / below * 10^decades`.
///
/// The parts are kept apart so that prefixes, and fractions such as 5/9, convert without rounding.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Size {
    pub(crate) above: f64,
    pub(crate) below: f64,
    pub(crate) decades: f64,
}

impl Size {
    pub(crate) const ONE: Self = Self::of(1.0);

    pub(crate) const fn of(above: f64) -> Self {
        Self::ratio(above, 1.0)
    }

    pub(crate) const fn ratio(above: f64, below: f64) -> Self {
        Self { above, below, decades: 0.0 }
    }

    pub(crate) const fn ten_to(decades: f64) -> Self {
        Self { decades, ..Self::ONE }
    }

    /// A number, whose power of ten is kept apart if it is nothing more.
    pub(crate) fn written(number: f64) -> Self {
        let decades = number.log10().round();
        if power_of_ten(decades) == number { Self::ten_to(decades) } else { Self::of(number) }
    }

    /// This times a power of another.
    pub(crate) fn times(self, other: Self, power: f64) -> Self {
        let (above, below) =
            if power < 0.0 { (other.below, other.above) } else { (other.above, other.below) };
        let above = self.above * above.powf(power.abs());
        let below = self.below * below.powf(power.abs());
        let decades = self.decades + other.decades * power;
        if above == below { Self::ten_to(decades) } else { Self { above, below, decades } }
    }

    /// A numerator and a denominator.
    pub(crate) fn fraction(self) -> (f64, f64) {
        let tens = power_of_ten(self.decades.abs());
        if self.decades < 0.0 { (self.above, self.below * tens) } else { (self.above * tens, self.below) }
    }

    pub(crate) fn value(self) -> f64 {
        self.above / self.below * power_of_ten(self.decades)
    }
}

/// Parsing rounds correctly on every system, which `powf` does not promise.
fn power_of_ten(decades: f64) -> f64 {
    format!("1e{decades}").parse().unwrap_or_else(|_| 10_f64.powf(decades))
}
