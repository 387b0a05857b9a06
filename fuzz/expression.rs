//! Any text as an expression, which is then evaluated on awkward values. Bounds must never rule out a row that passes.

#![no_main]

use std::sync::LazyLock;

use myria_expression::{Bounds, Column, Input, Kind, Scope};
use myria_grid::{Epoch, Notation};

const ROWS: usize = 6;
const SINGLES: [f32; ROWS] = [0.1, -0.0, 1.0, f32::MAX, f32::NEG_INFINITY, f32::NAN];
const DOUBLES: [f64; ROWS] = [0.1, 59.5, 0.0, -1e300, 9e18, f64::NAN];
const WHOLES: [i64; ROWS] = [1, 0, -7, i64::MAX, -i64::MAX, i64::MIN];
const CODES: [u32; ROWS] = [0, 1, 1, 0, 0, u32::MAX];

static SCOPE: LazyLock<Scope> = LazyLock::new(|| {
    let days = "days since 2000-01-01";
    Scope::new([
        Input::new("f", Kind::F32).unit("km"),
        Input::new("x", Kind::F64).unit("m"),
        Input::new("c", Kind::F64).unit("degC"),
        Input::new("d", Kind::F64)
            .unit(days)
            .notation(Notation::Dates(Epoch::parse(days, "noleap").unwrap())),
        Input::new("o", Kind::F64).unit("s").notation(Notation::TimeOfDay),
        Input::new("n", Kind::Integer),
        Input::new("s", Kind::Integer).unit("ms"),
        Input::new("t", Kind::Time).notation(Notation::Zone("Europe/Oslo".into())),
        Input::new("w", Kind::Text),
    ])
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    let expression = match SCOPE.compile(text) {
        Ok(expression) => expression,
        Err(error) => {
            return assert!(error.text().get(error.place()).is_some() && !error.to_string().is_empty());
        }
    };
    let names = ["a".to_owned(), "JJA".to_owned()];
    for row in 0..ROWS {
        // Each column starts at another of its values.
        let at = |input: usize| (row + input) % ROWS;
        let column = |&input: &usize| match input {
            0 => Column::from(&SINGLES[at(input)..=at(input)]),
            1..=4 => Column::from(&DOUBLES[at(input)..=at(input)]),
            5..=7 => Column::from(&WHOLES[at(input)..=at(input)]),
            _ => Column::Text { codes: &CODES[at(input)..=at(input)], names: &names },
        };
        let bounds = |input: usize| match (input, at(input)) {
            (_, at) if at == ROWS - 1 => Bounds::Missing,
            (0, at) => Bounds::Floats(SINGLES[at].into(), SINGLES[at].into()),
            (1..=4, at) => Bounds::Floats(DOUBLES[at], DOUBLES[at]),
            (5..=7, at) => Bounds::Integers(WHOLES[at], WHOLES[at]),
            (_, at) => Bounds::Text(&names[CODES[at] as usize], &names[CODES[at] as usize]),
        };
        let columns: Vec<Column<'_>> = expression.inputs().iter().map(column).collect();
        let _ = expression.evaluate(&columns, 1);
        if let Ok(passing) = expression.passing(&columns, 1) {
            assert!(if passing.is_empty() {
                !expression.must_pass(bounds)
            } else {
                expression.may_pass(bounds)
            });
        }
    }
});
