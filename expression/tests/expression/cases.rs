//! Values that Python, NumPy or the definition gives.

use myria_expression::{Bounds, Column, Input, Kind, Output, Scope, quote_name};
use myria_grid::{Notation, Values};

fn constant(text: &str) -> Output {
    Scope::default().compile(text).unwrap().evaluate(&[], 1).unwrap()
}

fn passing<'a>(kind: Kind, column: impl Into<Values<'a>>, text: &str) -> Vec<usize> {
    let values = column.into();
    let test = Scope::new([Input::new("x", kind)]).compile_test(text).unwrap();
    test.passing(&[values.into()], values.len()).unwrap()
}

#[test]
fn operators_bind_as_in_pandas() {
    for (text, value) in [
        ("2 + 3 * 4 ** 2", 50),
        ("-2 ** 2", -4),
        ("2 ** 3 ** 2", 512),
        ("20 - 5 - 3", 12),
        ("100 // 7 % 4 * 3", 6),
        ("-7 // 2", -4),
        ("-7 % 2", 1),
        ("7 % -2", -1),
        ("1_000 + 0x1f", 1031),
        ("1 < 2 & 3 < 4", 1),
        ("1 > 2 & 3 > 4 | 5 < 6", 1),
        ("1 < 2 or 3 > 4 and 5 > 6", 1),
        ("not 1 > 2 and 3 > 4", 0),
        ("~(1 > 2) & True", 1),
        ("3 > 2 > 1", 1),
        ("1 + 1 not in (1, 3,)", 1),
        ("2 == [1, 2]", 1),
        ("2 in ()", 0),
        ("(1 < 2) + (2 < 3)", 2),
        ("clip(7, None, 5)", 5),
        ("3 ** 70 % 1000", 849),
    ] {
        assert_eq!(constant(text), Output::Integer(vec![value]), "{text}");
    }
}

#[test]
fn floats_are_pythons() {
    for (text, value) in [
        ("1 // 0.1", 9.0),
        ("1 % 0.1", 0.099_999_999_999_999_95),
        ("-5.5 // 2", -3.0),
        ("-5.5 % 2", 0.5),
        ("5.5 % -2", -0.5),
        ("1.0 // 0", f64::INFINITY),
        ("2 ** -1", 0.5),
        ("10 ** 50", 10_f64.powf(50.0)),
        ("round(2.5) + round(3.5)", 6.0),
        ("round(1.2345, 2)", 1.23),
        ("round(1250, -2)", 1200.0),
        ("hypot(3, 4, 12)", 13.0),
        ("hypot(3 * 2.0 ** 700, 2.0 ** 702) / 2.0 ** 700", 5.0),
        ("hypot(3 * 2.0 ** -700, 2.0 ** -698) / 2.0 ** -700", 5.0),
        ("atan2(1, 0) / pi", 0.5),
    ] {
        assert_eq!(constant(text), Output::F64(vec![value]), "{text}");
    }
    for text in
        ["nan ** 0", "1 ** nan", "hypot(inf, nan)", "max(1, nan)", "1 // 0", "1.0 % 0", "where(False, 1)"]
    {
        assert_eq!(constant(&format!("is_missing({text})")), Output::Integer(vec![1]), "{text}");
    }
}

#[test]
fn whole_numbers_are_never_wrong() {
    let scope = Scope::new([Input::new("x", Kind::Integer)]);
    let evaluate = |text: &str| scope.compile(text).unwrap().evaluate(&[Column::from(&[i64::MAX, 2])], 2);
    assert_eq!(evaluate("x + 1"), Ok(Output::Unsigned(vec![Some(1 << 63), Some(3)])));
    assert_eq!(evaluate("x * x // x"), Ok(Output::Integer(vec![i64::MAX, 2])));
    assert_eq!(evaluate("-x - 1"), Ok(Output::F64(vec![-(2_f64.powi(63)), -3.0])));
    assert!(evaluate("x ** 3").unwrap_err().cause().contains("128 bits"));
    assert_eq!(evaluate("where(x < 9, x ** 3, 0)"), Ok(Output::Integer(vec![0, 8])));
    assert_eq!(evaluate("x < 9 and x ** 3 == 8"), Ok(Output::Integer(vec![0, 1])));
}

#[test]
fn constants_are_compared_as_each_type_needs() {
    assert_eq!(passing(Kind::F32, &[0.1_f32, 0.2], "x == 0.1"), [0]);
    assert_eq!(passing(Kind::F32, &[0.1_f32, 0.2], "x > 0.1"), [1]);
    assert_eq!(passing(Kind::F32, &[0.0, f32::INFINITY], "x > 1e-60 and x > 1e60"), [1]);
    assert_eq!(passing(Kind::Integer, &[1 << 53, (1 << 53) + 1], "x > 9007199254740992.0"), [1]);
    assert_eq!(passing(Kind::Integer, &[1.5, 2.0], "x < 2"), [0]);
    assert_eq!(passing(Kind::F64, &[1.0, f64::NAN, 2.0], "x != 1"), [2]);
    assert_eq!(passing(Kind::Integer, &[1, Values::MISSING, 0], "not x"), [2]);
    assert_eq!(passing(Kind::Integer, &[1, Values::MISSING, 0], "x == True"), [0]);
}

#[test]
fn a_polygon_holds_what_it_surrounds() {
    let scope = Scope::new(["x", "y"].map(|name| Input::new(name, Kind::F64)));
    let x: Vec<f64> = (0..1600).map(|row| f64::from(row % 40) / 10.0 - 1.97).collect();
    let y: Vec<f64> = (0..1600).map(|row| f64::from(row / 40) / 10.0 - 1.99).collect();
    let passing =
        |text: &str| scope.compile_test(text).unwrap().passing(&[(&x).into(), (&y).into()], 1600).unwrap();
    assert_eq!(passing("inside(x, y, [(1, 0), (0, 1), (-1, 0), (0, -1)])"), passing("abs(x) + abs(y) < 1"));
    assert_eq!(passing("inside(x, y, 1,1, -1,-1, 1,-1, -1,1)"), passing("abs(x) < abs(y) < 1"));
}

#[test]
fn names_are_found_as_they_are_written() {
    let names = ["a.b", "温度", "तापमान", "pos[0]", "net fare", "a-b", "in", "`", "2m", "gas/Mass", "pi"];
    let scope = Scope::new(names.map(|name| Input::new(name, Kind::F64)));
    for (at, name) in names.into_iter().enumerate() {
        assert_eq!(scope.compile(name).unwrap().as_input(), Some(at));
        assert_eq!(scope.compile(&format!("1 + {}", quote_name(name))).unwrap().inputs(), [at]);
        assert_eq!(quote_name(name) == name, at < 4 || name == "pi");
    }
    assert_eq!(scope.compile("Net_Fare / Mass").unwrap().inputs(), [4, 9]);
}

#[test]
fn units_follow_the_arithmetic() {
    let units = [("m", "m"), ("km", "km"), ("s", "s"), ("k", "K"), ("c", "degC"), ("z", "dBZ"), ("x", "")];
    let scope = Scope::new(units.map(|(name, unit)| Input::new(name, Kind::F64).unit(unit)));
    for (text, unit, value) in [
        ("km + m", Some("km"), 4.004),
        ("2 * m / s", Some("m/s"), 2.0),
        ("sqrt(m * m) + 1", Some("m"), 5.0),
        ("km / m", None, 1000.0),
        ("max(m, km)", Some("m"), 4000.0),
        ("m < km", None, 1.0),
        ("c > k", None, 1.0),
        ("k - c", Some("K"), 4.0 - 277.15),
        ("k - 273.15", None, 4.0 - 273.15),
        ("(k + k) / 2 - 5", Some("K"), -1.0),
        ("m / 1000", None, 0.004),
        ("m / 98.1", None, 4.0 / 98.1),
        ("abs(10 * m - 500)", None, 460.0),
        ("km < 1.5 * m", None, 0.0),
        ("where(km > 1.5 * m, s, 0)", Some("s"), 4.0),
        ("0.01 * m", None, 0.04),
        ("atan2(m, m)", Some("rad"), std::f64::consts::FRAC_PI_4),
        ("atan2(m, m) * 180 / pi", None, 45.0),
        ("z + z", Some("dBZ"), 8.0),
        ("z + m", None, 8.0),
        ("x * m", None, 16.0),
        ("(m > 1) * s", Some("s"), 4.0),
    ] {
        let expression = scope.compile(text).unwrap();
        let mut out = [0.0];
        expression.evaluate_into(&vec![Column::from(&[4.0]); expression.inputs().len()], &mut out).unwrap();
        assert_eq!(expression.unit(), unit, "{text}");
        assert!((out[0] - value).abs() < 1e-12, "{text} is {}", out[0]);
    }
    assert!(scope.compile("c - c").unwrap().parsed_unit().unwrap().is_difference());
    assert_eq!(scope.compile("m + km").unwrap().notes(), ["m is in m and km in km, so km is converted"]);
    for text in ["m + k", "m > s", "where(x > 0, m, s)", "c + k"] {
        assert!(scope.compile(text).is_err(), "{text}");
    }
}

#[test]
fn a_span_that_is_converted_by_hand_has_no_unit() {
    let counts = ["ns", "µs", "ms", "s", "min"].map(|unit| Input::new(unit, Kind::Integer).unit(unit));
    let times = ["start", "end"].map(|name| Input::new(name, Kind::Time));
    let scope = Scope::new(counts.into_iter().chain(times));
    for text in [
        "(end - start) / 60",
        "1000 * (end - start)",
        "(end - start) // 3600",
        "s // 60",
        "ns / 6e10",
        "µs / 3.6e9",
        "ms / 86400000",
        "min / 1440",
    ] {
        let expression = scope.compile(text).unwrap();
        assert!(expression.parsed_unit().is_none(), "{text}");
        assert!(expression.notes()[0].contains("change of unit"), "{text}");
    }
    for (text, unit) in [("(end - start) / 2", Some("s")), ("(end - start) / 17", None), ("s // 17", None)] {
        assert_eq!(scope.compile(text).unwrap().unit(), unit, "{text}");
    }
}

#[test]
fn spans_are_written_in_words_or_as_on_a_clock() {
    let spans = Input::new("x", Kind::F64).unit("s");
    for input in [spans.clone(), spans.notation(Notation::TimeOfDay)] {
        let scope = Scope::new([input]);
        for text in ["x > '10 min'", "x > '00:10:00'"] {
            let passing = scope.compile_test(text).unwrap().passing(&[Column::from(&[600.0, 601.0])], 2);
            assert_eq!(passing.unwrap(), [1], "{text}");
        }
    }
    for (text, seconds) in
        [("'1 days 00:00:30'", 86_430.0), ("'1 day, 1:00:00'", 90_000.0), ("'-00:00:00.5'", -0.5)]
    {
        let test = Scope::new([Input::new("x", Kind::F64).unit("s")]).compile_test(&format!("x == {text}"));
        assert_eq!(test.unwrap().passing(&[Column::from(&[0.0, seconds])], 2).unwrap(), [1], "{text}");
    }
    let of_words = Scope::new([Input::new("x", Kind::Text)]).compile_test("x < '10 min'").unwrap();
    assert!(of_words.notes()[0].contains("by the alphabet"));
}

#[test]
fn bounds_rule_out_what_they_can() {
    let scope =
        Scope::new([Input::new("x", Kind::F64), Input::new("n", Kind::Integer), Input::new("w", Kind::Text)]);
    let bounds = |at: usize| {
        [Bounds::Floats(1.0, 4.0), Bounds::Integers(2024, 2024), Bounds::Text("card", "card")][at]
    };
    for text in [
        "x > 4",
        "not x <= 4",
        "log10(2 * x) > 1",
        "hypot(x, x - 2) > 5",
        "x > n",
        "n % 4 == 1",
        "n * 100 + 3 in (202303, 202503)",
        "w != 'card' or x < 0",
        "w > 'cash'",
        "inside(x, n, 0,0, 9,0, 0,9)",
    ] {
        assert!(!scope.compile_test(text).unwrap().may_pass(bounds), "{text}");
        assert!(scope.compile_test(text).unwrap().may_pass(|_| Bounds::Unknown), "{text}");
    }
    assert!(scope.compile_test("1 <= x < 5 and w == 'card' and n != 3").unwrap().must_pass(bounds));
}

#[test]
fn words_may_have_an_order_or_be_truths() {
    let sizes = ["lo", "mid", "hi"].map(String::from);
    let scope =
        Scope::new([Input::new("size", Kind::Text).order(sizes.to_vec()), Input::new("ok", Kind::Text)]);
    let passing = |text: &str, names: &[String]| {
        scope.compile_test(text)?.passing(&[Column::Text { codes: &[0, 1, 2, 9], names }], 4)
    };
    assert_eq!(passing("size >= 'mid'", &sizes).unwrap(), [1, 2]);
    assert_eq!(passing("'hi' > size", &sizes).unwrap(), [0, 1]);
    assert!(passing("size < 'huge'", &sizes).unwrap_err().cause().contains("from 'lo' to 'hi'"));

    let truths = ["True", "False", "TRUE"].map(String::from);
    assert_eq!(passing("ok", &truths).unwrap(), [0, 2]);
    assert_eq!(passing("~ok", &truths).unwrap(), [1]);
    assert_eq!(passing("ok == False", &truths).unwrap(), [1]);
    assert!(passing("ok", &sizes).unwrap_err().cause().contains("such as ok == 'lo'"));
}

#[test]
fn comoving_and_physical_lengths_go_together_at_a_given_scale_factor() {
    let scope =
        Scope::new([("r", "kpc"), ("x", "ckpc")].map(|(name, unit)| Input::new(name, Kind::F64).unit(unit)));
    assert!(scope.compile("r + x").is_err());
    let sum = scope.given(myria_units::Given::default().scale_factor(0.25)).compile("r + x").unwrap();
    let mut out = [0.0];
    sum.evaluate_into(&[Column::from(&[1.0]), Column::from(&[8.0])], &mut out).unwrap();
    assert_eq!((out[0], sum.unit()), (3.0, Some("kpc")));
}
