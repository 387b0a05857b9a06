//! Spellings, labels and conversions against their definitions, and the laws of the algebra.

use myria_units::{Error, Given, Unit};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const PARSEC: f64 = 3.085_677_581_491_367e16;
const SUN: f64 = 1.988_409_870_698_051e30;

fn snapshot() -> Given {
    Given::default().scale_factor(0.25).hubble(0.7)
}

fn is_close(found: f64, expected: f64) -> bool {
    (found - expected).abs() <= 1e-11 * expected.abs()
}

#[track_caller]
fn assert_scales(cases: &[(&str, &str, f64)]) {
    for &(from, to, expected) in cases {
        let conversion = Unit::new(from).to_given(&Unit::new(to), snapshot().water());
        let scale = conversion.unwrap_or_else(|error| panic!("{error}")).scale();
        assert!(is_close(scale, expected), "one {from} is {expected} {to}, not {scale}");
    }
}

#[test]
fn every_spelling_of_a_unit_is_that_unit() {
    let groups = [
        "m/s|m s-1|m s**-1|m s^-1|m.s-1|m·s⁻¹|m / s|meters/second|meters_per_second|Metres per second|m s^{-1}|[m/s]",
        "kg/(m^2 s)|kg m-2 s-1|kg/m2/s|kg / m ** 2 / s|kg / (s m2)|kg m**-2 s**-1|kg/m²/s|kg*m^(-2)*s^(-1)|kg/m2 s-1",
        "J/kg|m+2 s-2|m**2 s**-2|m2 s-2|(m/s)^2|m2.s-2",
        "hPa|mb|mbar|millibars|hectopascals|Hectopascal|100 Pa|1e2*Pa|HPA|10^2 Pa|10**2 Pa",
        "degC|°C|℃|deg C|deg_C|degrees_Celsius|degree_Celsius|Degrees Celsius|celsius|C|degrees C|° C",
        "K|Kelvin|degK|deg K|degrees_K|°K",
        "deg|degree|degrees|°|degrees_east|degree_north|degrees_E|degrees north",
        "1e-3|g/kg|gram/kilogram|g kg-1|0.1 %|‰|1000 ppm|10-3|0.001|1.e-3",
        "1||dimensionless|kg kg-1|m/m",
        "knots|kn|kt|kts|knot|nmi/hr|nautical_miles per hour",
        "um|µm|μm|micron|micrometres|1e4 Angstrom|1e4 Å",
        "ckpc/h|kpc a h**-1|kpccm/h|kpc scale_factor / littleh|1e-3 cMpc h^-1|1000 pc a/h",
        "1e10 Msun/h|1.00e+10 Msol h**-1|1e+10 solMass / littleh|10000000000*Msun/h|1e10 M☉/h",
        "km/s a^0.5|km a**1/2 s**-1|sqrt(a) km/s|km/s*sqrt(a)|km a(1/2) / s|1.00e+05 cm a**1/2 s**-1",
        "km/s a|km a s**-1|ckm/s",
        "kpc|pkpc|kiloparsecs",
    ];
    for group in groups {
        let units = Vec::from_iter(group.split('|').map(Unit::new));
        for unit in &units {
            let conversion = unit.to(&units[0]).unwrap_or_else(|error| panic!("{error}"));
            assert!(conversion.is_identity(), "{unit} is {} {}", conversion.scale(), units[0]);
        }
    }
}

#[test]
fn scales_are_those_of_the_definitions() {
    assert_scales(&[
        ("mi", "km", 1.609_344),
        ("feet", "inches", 12.0),
        ("knots", "km/h", 1.852),
        ("mph", "m/s", 0.447_04),
        ("atm", "hPa", 1013.25),
        ("psi", "Pa", 6_894.757_293_168_36),
        ("dbar", "Pa", 1e4),
        ("Pa/s", "hPa/day", 864.0),
        ("kWh/m^2", "MJ m-2", 3.6),
        ("Sv", "m3 s-1", 1e6),
        ("mg m^-3", "ug/L", 1.0),
        ("%", "1", 0.01),
        ("rad", "arcsec", 206_264.806_247_096_36),
        ("sr", "deg2", 3_282.806_350_011_744),
        ("kg m-2 s-1", "mm/day", 86_400.0),
        ("mm", "kg/m^2", 1.0),
        ("m2 s-2", "gpm", 1.0 / 9.806_65),
        ("Gyr", "s", 3.155_76e16),
        ("erg", "keV", 1e-7 / 1.602_176_634e-16),
        ("uG", "nT", 0.1),
        ("pA", "A", 1e-12),
        ("Msun/pc^2", "g/cm^2", SUN * 1e3 / (PARSEC * 100.0).powi(2)),
        ("km/s/Mpc", "1/s", 1e-3 / PARSEC),
        ("ckpc/h", "Mpc", 0.25 / 0.7 / 1e3),
        ("ckpc/h", "cMpc/h", 1e-3),
        ("km/s a^0.5", "km/s", 0.5),
        ("(km/s)^2 a^-1", "erg/g", 4e10),
        ("1e10 Msun h^2/ckpc^3", "g/cm^3", 1e13 * SUN * 0.49 / (0.25e5 * PARSEC).powi(3)),
    ]);
}

#[test]
fn round_numbers_convert_exactly() {
    let convert = |value: f64, from: &str, to: &str| Unit::new(from).to(&Unit::new(to)).unwrap().apply(value);
    assert_eq!(convert(9.0, "m", "km"), 0.009);
    assert_eq!(convert(92_500.0, "Pa", "hPa"), 925.0);
    assert_eq!(convert(7.0, "Mpc", "kpc"), 7000.0);
    assert_eq!([32.0, 212.0, -40.0].map(|value| convert(value, "degF", "degC")), [0.0, 100.0, -40.0]);
    assert_eq!(convert(273.15, "K", "degC"), 0.0);
    assert_eq!(convert(1e-30, "degC", "celsius"), 1e-30);
}

#[test]
fn a_temperature_has_an_offset_and_a_difference_has_none() {
    let [kelvin, celsius, fahrenheit] = ["K", "degC", "degF"].map(Unit::new);
    let at = |value: f64, from: &Unit, to: &Unit| from.to(to).unwrap().apply(value);
    assert!(is_close(at(300.0, &kelvin, &fahrenheit), 80.33));
    assert!(is_close(at(20.0, &celsius, &Unit::new("mK")), 293_150.0));
    assert!(is_close(at(200.0, &Unit::new("0.1 degC"), &kelvin), 293.15));
    assert!(is_close(at(491.67, &Unit::new("rankine"), &fahrenheit), 32.0));
    assert_eq!(at(5.0, &kelvin.difference(), &celsius), 5.0);
    assert_eq!(at(5.0, &Unit::new("Δ°C"), &fahrenheit), 9.0);
    assert_eq!(at(5.0, &Unit::new("K/km"), &Unit::new("degC/km")), 5.0);

    let (gap, of_second) = celsius.minus(&kelvin).unwrap();
    assert!(gap.is_difference() && of_second.offset() == -273.15);
    let (sum, of_second) = fahrenheit.plus(&gap).unwrap();
    assert!(!sum.is_difference() && of_second.apply(5.0) == 9.0);
    assert!(!gap.plus(&kelvin).unwrap().0.is_difference());
    assert!(celsius.plus(&kelvin).is_err());

    let [mass, height] = ["kg", "km"].map(Unit::new);
    assert!(!kelvin.times(&mass).over(&mass).is_difference(), "a weighted mean is a temperature");
    assert!(Unit::new("K/km").times(&height).is_difference());
    assert!(gap.pow(2.0).pow(0.5).is_difference(), "so is a standard deviation");
}

#[test]
fn a_guess_has_a_note_and_nothing_else_has() {
    let notes = |from: &str, to: &str| {
        Unit::new(from).to_given(&Unit::new(to), snapshot().water()).unwrap().notes().join("; ")
    };
    for (from, to, expected) in [
        ("C", "K", "degrees Celsius"),
        ("mb", "Pa", "millibar"),
        ("mm/h", "mm/day", "the hour"),
        ("m a-1", "m/yr", "the year"),
        ("mm/day", "mm/month", "30.4375 days"),
        ("kg m-2", "mm", "water"),
        ("ckpc/h", "kpc", "a = 0.25 and h = 0.7 applied, so it is physical"),
    ] {
        assert!(notes(from, to).contains(expected), "{from} to {to}: {}", notes(from, to));
    }
    for (from, to) in [("K", "C"), ("m/s", "km/h"), ("ckpc/h", "cMpc/h"), ("Gyr", "s"), ("m/yr", "km/year")] {
        assert_eq!(notes(from, to), "", "{from} to {to}");
    }
}

#[test]
fn what_cannot_be_known_is_refused() {
    let refusal = |from: &str, to: &str| Unit::new(from).to(&Unit::new(to)).unwrap_err();
    let long = "m ".repeat(200);
    let labels = [
        "psu",
        "g0",
        "dBZ",
        "mag",
        "W/m2 K",
        "g C m-2",
        "days since 2000-01-01",
        "WMO table 0200",
        "m^",
        "(m",
        "m)",
        "0 m",
        "m^1000",
        "m 2",
        "arepo_length / small_h",
        "day as %Y%m%d.%f",
        "1e999",
        &long,
    ];
    for label in labels {
        assert!(matches!(refusal(label, "1"), Error::NotUnderstood { .. }), "{label}");
        assert_eq!(Unit::new(label).to_string(), label.trim());
        assert!(Unit::new(label).to(&Unit::new(label)).unwrap().is_identity());
    }
    for (from, to) in
        [("m", "K"), ("kg m-2", "mm"), ("mol/mol", "g/kg"), ("ppmv", "kg/kg"), ("Mpc^90", "fm^90")]
    {
        assert!(matches!(refusal(from, to), Error::Incompatible { .. }), "{from} to {to}");
    }
    assert!(Unit::new("Msun/pc^2").to_given(&Unit::new("pc"), Given::default().water()).is_err());
    assert!(matches!(refusal("cMpc", "Mpc"), Error::NoScaleFactor { .. }));
    assert!(matches!(refusal("Msun/h", "Msun"), Error::NoHubbleParameter { .. }));
    assert_eq!(
        refusal("m", "K").to_string(),
        "m does not convert to K: one is a length, and the other a temperature"
    );
}

#[test]
fn products_have_good_labels() {
    let unit = Unit::new;
    for (product, expected) in [
        (unit("km").over(&unit("h")), "km/h"),
        (unit("m s**-1").pow(2.0).pow(0.5), "m/s"),
        (unit("kg m-2").over(&unit("seconds")), "kg/(m^2 seconds)"),
        (unit("meters").over(&unit("m")), "1"),
        (Unit::one().over(&unit("s")), "1/s"),
        (unit("m").pow(1.0 / 3.0), "m^(1/3)"),
        (unit("km/h").times(&unit("Msun")), "km Msun/hr"),
        (unit("ckpc/h").over(&unit("ckpc")), "1/littleh"),
        (unit("km/s a^0.5").pow(2.0), "km^2 a/s^2"),
        (unit("WMO table 1").times(&unit("m")), "(WMO table 1) m"),
        (unit("5e4 ckpc").without_factor(), "ckpc"),
    ] {
        assert_eq!(product.to_string(), expected);
    }
    assert_eq!(Unit::cosmological("g/h").unambiguous(), "g/littleh");
    assert_eq!(unit("K").difference().unambiguous(), "delta_K");
    assert!(Unit::cosmological("cm/h").counterpart("km/h").is_like(&unit("m")));
    assert!(unit("km/s a^0.5").counterpart("km/h").is_like(&unit("m/s")));
}

fn units() -> impl Strategy<Value = Unit> {
    const WORDS: &str =
        "m km ft kg g s h a day K degC degF hPa % rad deg Mpc ckpc/h Msun littleh 1e3 0.25 erg knots";
    let word = prop::sample::select(Vec::from_iter(WORDS.split(' ')));
    let power = prop::sample::select(vec![1.0, 1.0, -1.0, 2.0, -2.0, 0.5, -1.5, 1.0 / 3.0]);
    prop::collection::vec((word, power), 1..4).prop_map(|parts| {
        parts.into_iter().fold(Unit::one(), |unit, (word, power)| unit.times(&Unit::new(word).pow(power)))
    })
}

fn is_same(one: &Unit, other: &Unit) -> bool {
    one.to(other).is_ok_and(|conversion| (conversion.scale() - 1.0).abs() < 1e-9)
}

proptest! {
    #![proptest_config(Config { cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_label_reads_as_its_unit(unit in units()) {
        prop_assert!(is_same(&Unit::new(&unit.to_string()), &unit), "{unit}");
        let step = unit.difference();
        prop_assert_eq!(Unit::new(&step.unambiguous()).is_difference(), step.is_difference());
    }

    #[test]
    fn dividing_undoes_multiplying(one in units(), other in units()) {
        prop_assert!(is_same(&one.times(&other).over(&other), &one));
        prop_assert!(is_same(&one.times(&other), &other.times(&one)));
        prop_assert!(is_same(&one.times(&one), &one.pow(2.0)));
    }

    #[test]
    fn converting_back_gives_the_number(unit in units(), pair in 0..3_usize, value in -1e3..1e3_f64) {
        let (above, below) = [("mi", "km"), ("ckpc/h", "Mpc"), ("degF", "K")][pair];
        let other = unit.times(&Unit::new(above)).over(&Unit::new(below));
        let there = unit.to_given(&other, snapshot()).unwrap();
        let back = other.to_given(&unit, snapshot()).unwrap();
        prop_assert!((back.apply(there.apply(value)) - value).abs() < 1e-9, "{unit} and {other}");
    }

    #[test]
    fn no_text_panics(text in r"([-+*/^(). {}0-9eE²⁻°%_]|m|h|a|K|deg|sqrt\(| per |\PC){0,14}") {
        let unit = Unit::new(&text);
        prop_assert_eq!(unit.check().is_ok(), unit.is_understood());
        let _ = (unit.pow(-2.5).unambiguous(), unit.to(&Unit::new("K")));
    }
}

#[test]
fn a_unit_is_typeset_as_journals_print_it_and_still_means_the_same() {
    let cases = [
        ("Msun/pc^2", "M☉ pc⁻²"),
        ("solMass / kpc3", "M☉ kpc⁻³"),
        ("cm^-3", "cm⁻³"),
        ("m s**-1", "m s⁻¹"),
        ("kg m-2 s-1", "kg m⁻² s⁻¹"),
        ("kg kg**-1", "kg kg⁻¹"),
        ("(km/s)^2", "km² s⁻²"),
        ("km/h", "km h⁻¹"),
        ("1/s", "s⁻¹"),
        ("1e10 Msun/h", "10¹⁰ h⁻¹ M☉"),
        ("2.5e16 Msol", "2.5×10¹⁶ M☉"),
        ("50 cMpc", "50 cMpc"),
        ("1e-3", "10⁻³"),
        ("ug/m3", "µg m⁻³"),
        ("degrees_Celsius", "°C"),
        ("degF", "°F"),
        ("%", "%"),
        ("1", "1"),
        ("meters/second", "meters/second"),
    ];
    for (text, printed) in cases {
        assert_eq!(Unit::new(text).typeset(), printed);
        assert!(Unit::new(text).to(&Unit::new(printed)).unwrap().is_identity(), "{text}");
    }
    let others = [
        ("km/s a^0.5", "√a km s⁻¹"),
        ("degrees_north", "°N"),
        ("counts s**-1", "counts s⁻¹"),
        ("x^1.5 y^", "x^1.5 y^"),
        ("$/t", "$/t"),
    ];
    for (text, printed) in others {
        assert_eq!(Unit::new(text).typeset(), printed);
    }
}
