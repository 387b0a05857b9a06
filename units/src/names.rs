//! The units that have a symbol or a name.

use std::f64::consts::PI;

use crate::measure::{
    ANGLE, AREA, Base, Dimension, ENERGY, LENGTH, MASS, POWER, PRESSURE, SPEED, Size, TEMPERATURE, TIME,
    VOLUME,
};

/// In metres, by the IAU's definition of 2012.
pub const ASTRONOMICAL_UNIT: f64 = 149_597_870_700.0;
/// In metres, by the IAU's definition of 2015.
pub const PARSEC: f64 = ASTRONOMICAL_UNIT * 648_000.0 / PI;
/// In kilograms: the IAU's nominal GM of 2015, over CODATA's G of 2018.
pub const SOLAR_MASS: f64 = 1.327_124_4e20 / 6.674_30e-11;

const DAY: f64 = 86_400.0;
/// The Julian year.
const YEAR: f64 = 365.25 * DAY;
const MILE: f64 = 1609.344;
const POUND: f64 = 0.453_592_37;
pub(crate) const STANDARD_GRAVITY: f64 = 9.806_65;

/// What one word of a unit stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Meaning {
    pub(crate) size: Size,
    pub(crate) dimension: Dimension,
    pub(crate) mark: Mark,
}

/// What more there is to know of some words.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mark {
    None,
    /// A scale of temperature that does not start at absolute zero, and what it reads where ice melts.
    IcePoint(f64),
    /// A step of temperature, such as `delta_degC`.
    Difference,
    /// Beside it, `h` and `a` are a cosmologist's.
    Astronomical,
    /// Its length depends on the calendar. This says which length is taken.
    Calendar(&'static str),
    /// A share of a gas's volume, and not of its mass.
    ByVolume,
    /// A height that stands for a geopotential.
    Geopotential,
}

struct Entry {
    /// Case matters in these. They are parted by spaces.
    symbols: &'static str,
    /// In lower case and with no underscores. They may also be plural.
    names: &'static str,
    takes_prefixes: bool,
    meaning: Meaning,
}

const fn plain(symbols: &'static str, names: &'static str, size: Size, dimension: Dimension) -> Entry {
    Entry { symbols, names, takes_prefixes: false, meaning: Meaning { size, dimension, mark: Mark::None } }
}

const fn metric(symbols: &'static str, names: &'static str, size: Size, dimension: Dimension) -> Entry {
    Entry { takes_prefixes: true, ..plain(symbols, names, size, dimension) }
}

impl Entry {
    const fn marked(mut self, mark: Mark) -> Self {
        self.meaning.mark = mark;
        self
    }

    const fn astronomical(self) -> Self {
        self.marked(Mark::Astronomical)
    }
}

const NUMBER: Dimension = Dimension::NONE;
const FORCE: Dimension = Dimension::mechanical(1.0, 1.0, -2.0);
const MAGNETIC_FIELD: Dimension = Dimension::mechanical(0.0, 1.0, -2.0).with(Base::Current, -1.0);
const CONDUCTANCE: Dimension = Dimension::mechanical(-2.0, -1.0, 3.0).with(Base::Current, 2.0);
const FAHRENHEIT: Size = Size::ratio(5.0, 9.0);
const DEGREE: Size = Size::ratio(PI, 180.0);
const CELSIUS_NAMES: &str =
    "celsius centigrade degc degreec degreesc degreecelsius degreescelsius degcelsius";
const FAHRENHEIT_NAMES: &str = "fahrenheit degf degreef degreesf degreefahrenheit degreesfahrenheit";
const DEGREE_NAMES: &str = "degree deg arcdeg degreeeast degreeseast degreee degreese degreenorth degreesnorth \
                            degreen degreesn degreetrue degreestrue degreet degreest";

const ENTRIES: &[Entry] = &[
    plain("", "dimensionless unitless fraction", Size::ONE, NUMBER),
    plain("%", "percent", Size::ten_to(-2.0), NUMBER),
    plain("‰", "permille permil", Size::ten_to(-3.0), NUMBER),
    plain("", "ppm", Size::ten_to(-6.0), NUMBER),
    plain("", "ppb", Size::ten_to(-9.0), NUMBER),
    plain("", "ppmv", Size::ten_to(-6.0), NUMBER).marked(Mark::ByVolume),
    plain("", "ppbv", Size::ten_to(-9.0), NUMBER).marked(Mark::ByVolume),
    plain("", "pptv", Size::ten_to(-12.0), NUMBER).marked(Mark::ByVolume),
    plain("vmr", "", Size::ONE, NUMBER).marked(Mark::ByVolume),
    // Lengths, areas and volumes.
    metric("m", "meter metre", Size::ONE, LENGTH),
    plain("gpm", "", Size::ONE, LENGTH).marked(Mark::Geopotential),
    plain("gpdam", "", Size::ten_to(1.0), LENGTH).marked(Mark::Geopotential),
    plain("", "micron", Size::ten_to(-6.0), LENGTH),
    plain("Å \u{212b} AA", "angstrom", Size::ten_to(-10.0), LENGTH),
    plain("in", "inch inches", Size::ratio(254.0, 1e4), LENGTH),
    plain("ft", "foot feet", Size::ratio(3048.0, 1e4), LENGTH),
    plain("yd", "yard", Size::ratio(9144.0, 1e4), LENGTH),
    plain("mi", "mile", Size::of(MILE), LENGTH),
    plain("nmi", "nauticalmile", Size::of(1852.0), LENGTH),
    plain("AU au", "astronomicalunit", Size::of(ASTRONOMICAL_UNIT), LENGTH).astronomical(),
    metric("pc", "parsec", Size::of(PARSEC), LENGTH).astronomical(),
    metric("ly lyr", "lightyear", Size::of(299_792_458.0 * YEAR), LENGTH).astronomical(),
    plain("R☉ R_☉", "rsun rsol solrad", Size::of(6.957e8), LENGTH).astronomical(),
    plain("ha", "hectare", Size::ten_to(4.0), AREA),
    plain("", "acre", Size::of(4_046.856_422_4), AREA),
    metric("L l", "liter litre", Size::ten_to(-3.0), VOLUME),
    // Masses and amounts.
    metric("g", "gram gramme", Size::ten_to(-3.0), MASS),
    plain("t", "tonne metricton", Size::ten_to(3.0), MASS),
    plain("Mt", "megatonne", Size::ten_to(9.0), MASS),
    plain("Gt", "gigatonne", Size::ten_to(12.0), MASS),
    plain("lb lbs", "pound", Size::of(POUND), MASS),
    plain("M☉ M_☉ M⊙ M_⊙", "msun msol solmass solarmass solarmasses", Size::of(SOLAR_MASS), MASS)
        .astronomical(),
    plain("", "mearth earthmass", Size::of(3.986_004e14 / 6.674_30e-11), MASS).astronomical(),
    plain("", "mjup jupitermass", Size::of(1.266_865_3e17 / 6.674_30e-11), MASS).astronomical(),
    plain("m_p", "protonmass", Size::of(1.672_621_925_95e-27), MASS).astronomical(),
    metric("mol", "mole", Size::ONE, Dimension::of(Base::Amount)),
    // Times and speeds.
    metric("s sec", "second sec", Size::ONE, TIME),
    plain("", "minute min", Size::of(60.0), TIME),
    plain("", "hour hr", Size::of(3600.0), TIME),
    plain("d", "day", Size::of(DAY), TIME),
    plain("wk", "week", Size::of(7.0 * DAY), TIME),
    plain("mon", "month", Size::of(YEAR / 12.0), TIME)
        .marked(Mark::Calendar("a month is taken as 30.4375 days")),
    metric("yr", "year yr annum", Size::of(YEAR), TIME)
        .marked(Mark::Calendar("a year is taken as 365.25 days")),
    plain("", "decade", Size::of(10.0 * YEAR), TIME).marked(Mark::Calendar("a year is taken as 365.25 days")),
    metric("Hz", "hertz", Size::ONE, Dimension::mechanical(0.0, 0.0, -1.0)),
    plain("kn kts", "knot", Size::ratio(1852.0, 3600.0), SPEED),
    plain("", "mph", Size::ratio(MILE, 3600.0), SPEED),
    plain("", "kph", Size::ratio(1000.0, 3600.0), SPEED),
    plain("", "sverdrup", Size::ten_to(6.0), Dimension::mechanical(3.0, 0.0, -1.0)),
    // Temperatures.
    metric(
        "K °K \u{212a}",
        "kelvin degk degreek degreesk degreekelvin degreeskelvin",
        Size::ONE,
        TEMPERATURE,
    ),
    plain("°C ℃", CELSIUS_NAMES, Size::ONE, TEMPERATURE).marked(Mark::IcePoint(0.0)),
    plain("°F ℉", FAHRENHEIT_NAMES, FAHRENHEIT, TEMPERATURE).marked(Mark::IcePoint(32.0)),
    plain("°R", "rankine degr degreerankine", FAHRENHEIT, TEMPERATURE),
    // Angles.
    metric("rad", "radian rad", Size::ONE, ANGLE),
    plain("° °E °N", DEGREE_NAMES, DEGREE, ANGLE),
    plain("", "arcmin arcminute", Size::ratio(PI, 10_800.0), ANGLE),
    metric("arcsec", "arcsec arcsecond", Size::ratio(PI, 648_000.0), ANGLE),
    plain("mas", "", Size { decades: -3.0, ..Size::ratio(PI, 648_000.0) }, ANGLE),
    plain("uas µas μas", "", Size { decades: -6.0, ..Size::ratio(PI, 648_000.0) }, ANGLE),
    plain("sr", "steradian", Size::ONE, NUMBER.with(Base::Angle, 2.0)),
    // Forces, pressures, energies and powers.
    metric("N", "newton", Size::ONE, FORCE),
    plain("dyn", "dyne", Size::ten_to(-5.0), FORCE),
    metric("Pa", "pascal", Size::ONE, PRESSURE),
    plain("pa", "", Size::ONE, PRESSURE),
    plain("", "hpa", Size::ten_to(2.0), PRESSURE),
    plain("", "kpa", Size::ten_to(3.0), PRESSURE),
    metric("bar", "bar", Size::ten_to(5.0), PRESSURE),
    metric("atm", "atmosphere", Size::of(101_325.0), PRESSURE),
    plain("", "torr", Size::ratio(101_325.0, 760.0), PRESSURE),
    plain("", "mmhg", Size::of(133.322_387_415), PRESSURE),
    plain("", "inhg", Size::of(25.4 * 133.322_387_415), PRESSURE),
    plain("", "psi", Size::ratio(POUND * STANDARD_GRAVITY, 0.0254 * 0.0254), PRESSURE),
    metric("J", "joule", Size::ONE, ENERGY),
    plain("", "erg", Size::ten_to(-7.0), ENERGY),
    metric("eV", "electronvolt", Size { decades: -19.0, ..Size::of(1.602_176_634) }, ENERGY),
    metric("cal", "calorie", Size::of(4.184), ENERGY),
    metric("Wh", "watthour", Size::of(3600.0), ENERGY),
    metric("W", "watt", Size::ONE, POWER),
    plain("L☉ L_☉", "lsun lsol sollum", Size::of(3.828e26), POWER).astronomical(),
    metric("Jy", "jansky", Size::ten_to(-26.0), Dimension::mechanical(0.0, 1.0, -2.0)),
    // Electricity and magnetism.
    metric("A", "ampere amp", Size::ONE, Dimension::of(Base::Current)),
    metric("", "coulomb", Size::ONE, TIME.with(Base::Current, 1.0)),
    metric("V", "volt", Size::ONE, POWER.with(Base::Current, -1.0)),
    metric(
        "Ω \u{2126} Ohm",
        "ohm",
        Size::ONE,
        Dimension::mechanical(2.0, 1.0, -3.0).with(Base::Current, -2.0),
    ),
    metric("S", "siemens", Size::ONE, CONDUCTANCE),
    metric("T", "tesla", Size::ONE, MAGNETIC_FIELD),
    metric("G", "gauss", Size::ten_to(-4.0), MAGNETIC_FIELD),
    // Cosmology.
    plain("", "littleh smallh", Size::ONE, Dimension::of(Base::Hubble)).astronomical(),
    plain("", "scalefactor", Size::ONE, Dimension::of(Base::ScaleFactor)).astronomical(),
];

/// Symbols, names and powers of ten.
const PREFIXES: [(&str, &str, f64); 16] = [
    ("E", "exa", 18.0),
    ("P", "peta", 15.0),
    ("T", "tera", 12.0),
    ("G", "giga", 9.0),
    ("M", "mega", 6.0),
    ("k", "kilo", 3.0),
    ("h", "hecto", 2.0),
    ("da", "deca deka", 1.0),
    ("d", "deci", -1.0),
    ("c", "centi", -2.0),
    ("m", "milli", -3.0),
    ("u µ μ", "micro", -6.0),
    ("n", "nano", -9.0),
    ("p", "pico", -12.0),
    ("f", "femto", -15.0),
    ("Z", "zetta", 21.0),
];

/// Symbols that mean something else in some field: each with the word that it is read as, and a note that says so.
const AMBIGUOUS: [(&str, &str, &str); 7] = [
    ("C", "degC", "C is read as degrees Celsius, not as coulombs"),
    ("F", "degF", "F is read as degrees Fahrenheit, not as farads"),
    ("h", "hour", "h is read as the hour, not as the Hubble parameter"),
    ("a", "year", "a is read as the year, not as the scale factor"),
    ("mb", "mbar", "mb is read as the millibar, not as the millibarn"),
    ("kt", "knot", "kt is read as the knot, not as the kilotonne"),
    ("Sv", "sverdrup", "Sv is read as the sverdrup, not as the sievert"),
];

/// The meaning of a word that has only one.
pub(crate) fn meaning_of(word: &str) -> Option<Meaning> {
    cosmological_length(word).or_else(|| ordinary(word)).or_else(|| temperature_difference(word))
}

/// The usual meaning of a symbol that has several, and a note of that choice.
pub(crate) fn guess_at(word: &str) -> Option<(Meaning, &'static str)> {
    let (_, meant, note) = AMBIGUOUS.iter().find(|(symbol, ..)| *symbol == word)?;
    Some((ordinary(meant)?, note))
}

fn ordinary(word: &str) -> Option<Meaning> {
    let name = word.to_lowercase().replace('_', "");
    let has_symbol = |entry: &Entry, symbol: &str| entry.symbols.split_whitespace().any(|own| own == symbol);
    let has_name = |entry: &Entry, name: &str| {
        entry.names.split_whitespace().any(|own| own == name || Some(own) == name.strip_suffix('s'))
    };
    if let Some(entry) = ENTRIES.iter().find(|entry| has_symbol(entry, word) || has_name(entry, &name)) {
        return Some(entry.meaning);
    }
    PREFIXES.iter().find_map(|&(symbols, names, decades)| {
        let symbol = symbols.split(' ').find_map(|prefix| word.strip_prefix(prefix));
        let name = names.split(' ').find_map(|prefix| name.strip_prefix(prefix));
        let entry = ENTRIES.iter().filter(|entry| entry.takes_prefixes).find(|entry| {
            symbol.is_some_and(|symbol| has_symbol(entry, symbol))
                || name.is_some_and(|name| has_name(entry, name))
        })?;
        // Nobody asks which calendar a gigayear is of.
        let mark =
            if matches!(entry.meaning.mark, Mark::Calendar(_)) { Mark::None } else { entry.meaning.mark };
        Some(Meaning { size: entry.meaning.size.times(Size::ten_to(decades), 1.0), mark, ..entry.meaning })
    })
}

/// A length that says whether it is comoving: `ckpc` and yt's `kpccm` are, and `pkpc` is not.
fn cosmological_length(word: &str) -> Option<Meaning> {
    const LENGTHS: [&str; 7] = ["pc", "kpc", "Mpc", "Gpc", "AU", "km", "cm"];
    let comoving = word.strip_prefix('c').filter(|rest| LENGTHS.contains(rest));
    let comoving = comoving.or(word.strip_suffix("cm").filter(|rest| LENGTHS.contains(rest)));
    let proper = word.strip_prefix('p').filter(|rest| LENGTHS[..4].contains(rest));
    let length = ordinary(comoving.or(proper)?)?;
    let dimension = LENGTH.with(Base::ScaleFactor, if comoving.is_some() { 1.0 } else { 0.0 });
    Some(Meaning { size: length.size, dimension, mark: Mark::Astronomical })
}

/// The `delta_degC` and `Δ°C` of pint and unyt.
fn temperature_difference(word: &str) -> Option<Meaning> {
    let scale = ordinary(word.strip_prefix("delta_").or(word.strip_prefix('Δ'))?)?;
    scale.dimension.is(TEMPERATURE).then_some(Meaning { mark: Mark::Difference, ..scale })
}
