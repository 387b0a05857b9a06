//! What is refused, and how.

use myria_expression::{Bounds, Column, Input, Kind, MAX_DEPTH, MAX_LENGTH, MAX_NESTING, Scope};

fn scope() -> Scope {
    let inputs = [
        ("x", Kind::F64),
        ("fare", Kind::F64),
        ("net fare", Kind::F64),
        ("pay", Kind::Text),
        ("t", Kind::Time),
    ];
    Scope::new(inputs.map(|(name, kind)| Input::new(name, kind)))
}

#[test]
fn a_mistake_has_its_place_and_its_remedy() {
    for (text, place, remedy) in [
        ("x = 1", "=", "write =="),
        ("x > 1 && x < 2", "&&", "write and"),
        ("x > 1 AND x < 2", "AND", "small letters"),
        ("x ^ 2 > 1", "^", "write **"),
        ("np.log10(x) > 1", "np.log10", "write log10("),
        ("x.isna()", "x.isna", "write is_missing(x)"),
        ("t.dt.year == 2024", "t.dt.year", "write year(t)"),
        ("sqr(x) > 1", "sqr", "nearest is sqrt"),
        ("x > max(x)", "max(x)", "within each row"),
        ("fair > 1", "fair", "nearest is fare"),
        ("net fare > 1", "fare", "`net fare`"),
        ("pay == card", "card", "as 'card'"),
        ("pay in ('cash', card)", "card", "as 'card'"),
        ("pay == 1", "pay == 1", "pay holds words, but 1 is a number"),
        ("'card' in pay", "pay", "in takes a list"),
        ("x > '5'", "x > '5'", "without quotes"),
        ("pay + 1 > 2", "pay", "numbers are needed"),
        ("t > 2024-03-01", "t > 2024-03-01", "date goes in quotes"),
        ("t > '03/01/2024'", "'03/01/2024'", "is no date"),
        ("t > '2023-02-29'", "'2023-02-29'", "is no date"),
        ("t + 5 > t", "5", "'30 min'"),
        ("season(t) == 'summer'", "'summer'", "'JJA'"),
        ("x == nan", "nan", "is_missing"),
        ("x is None", "is", "is_missing"),
        ("x == 1 or 2", "2", "x in (1, 2)"),
        ("x & 4 == 4 & 8", "8", "for a bit"),
        ("~x > 1", "~x", "brackets"),
        ("x + 1", "x + 1", "x + 1 > 0"),
        ("(x > 1", "(", "never closed"),
        ("x > 1)", ")", "closes nothing"),
        ("pay == 'card", "'", "never closed"),
        ("x > 10km", "10km", "no number"),
        ("x >", "", "ends"),
        ("inside(x, x, 0,0, 1,1)", "inside(x, x, 0,0, 1,1)", "corners"),
    ] {
        let error = scope().compile_test(text).unwrap_err();
        assert_eq!(&text[error.place()], place, "{error}");
        assert!(error.cause().contains(remedy), "{error}");
    }
}

#[test]
fn a_mistake_is_shown_beneath_its_text() {
    let error = scope().compile("'é' == pay or fair").unwrap_err();
    let lines = [
        "no column is named \"fair\"; the nearest is fare",
        "    'é' == pay or fair",
        "                  ^^^^",
    ];
    assert_eq!(error.to_string(), lines.join("\n"));
    assert_eq!(error.unknown_name(), Some("fair"));
}

#[test]
fn columns_that_are_not_as_declared_are_refused() {
    let numbers = Column::from(&[1.0, 2.5]);
    let passing =
        |text: &str, columns: &[Column<'_>], rows| scope().compile_test(text).unwrap().passing(columns, rows);
    assert!(passing("x", &[numbers], 2).unwrap_err().cause().contains("holds 2.5"));
    assert!(passing("pay == 'card'", &[numbers], 2).is_err());
    assert!(passing("t == '2024'", &[numbers], 2).is_err());
    assert!(passing("x > 1", &[numbers], 3).is_err());
    assert!(passing("x > fare", &[numbers], 2).is_err());
}

#[test]
fn the_limits_keep_within_a_small_stack() {
    let nested =
        |open: &str, close: &str, times: usize| format!("{}x{} > 0", open.repeat(times), close.repeat(times));
    let shapes = [
        ("(", ")", MAX_NESTING),
        ("-", "", MAX_NESTING),
        ("not ", "", MAX_NESTING),
        ("abs(", ")", MAX_NESTING),
        ("", "**x", MAX_NESTING),
        ("(x < 0 or x > 0 and 1 + 2 * ", " > 0)", 30),
        ("where(x > 0, 1 + 2 * ", ", 0)", MAX_NESTING),
        ("", " + x", MAX_DEPTH - 2),
        ("", " > 0 and -x", 1000),
    ];
    let run = move || {
        for (open, close, most) in shapes {
            let test = scope().compile_test(&nested(open, close, most)).unwrap();
            assert!(test.passing(&[Column::from(&[1.0])], 1).is_ok());
            assert!(test.may_pass(|_| Bounds::Unknown));
            assert!(scope().compile(&nested(open, close, 20_000)).is_err(), "{open}x{close}");
        }
    };
    std::thread::Builder::new().stack_size(1 << 19).spawn(run).unwrap().join().unwrap();
    assert!(scope().compile(&" ".repeat(MAX_LENGTH + 1)).unwrap_err().to_string().len() < 200);
}

#[test]
fn definitions_cannot_double_without_end() {
    let mut scope = scope();
    let error = (0..20).find_map(|_| scope.compile("x * x").map(|square| scope.define("x", square)).err());
    assert!(error.unwrap().cause().contains("operations at most"));
}
