//! Random expressions on random rows.

use myria_expression::{Bounds, Column, Expression, Input, Kind, Output, Scope};
use myria_grid::Values;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::reference::{NAMES, Tree, Value};

const KINDS: [Kind; 8] =
    [Kind::F32, Kind::F64, Kind::Integer, Kind::Integer, Kind::Integer, Kind::Time, Kind::Text, Kind::Text];
const WORDS: [&str; 5] = ["Bergen", "", "Oslo", "Ås", "JJA"];
const DOUBLES: [f64; 16] = [
    0.0,
    -0.0,
    0.1,
    0.5,
    1.0,
    -1.0,
    2.5,
    -2.5,
    3.0,
    1e-50,
    1e39,
    9_007_199_254_740_992.0,
    9.223_372_036_854_776e18,
    -1e300,
    f64::INFINITY,
    f64::NEG_INFINITY,
];
const LARGE: [i64; 8] = [0, -1, 16_777_217, (1 << 53) + 1, 1 << 53, 1 << 32, i64::MAX, -i64::MAX];
const HOUR: i64 = 3_600_000_000_000;
const COMPARISONS: [&str; 6] = ["==", "!=", "<", "<=", ">", ">="];

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn scope() -> Scope {
    Scope::new(NAMES.into_iter().zip(KINDS).map(|(name, kind)| Input::new(name, kind)))
}

/// Trees of each type, and of one depth.
#[derive(Clone)]
struct Trees {
    wholes: BoxedStrategy<Tree>,
    numbers: BoxedStrategy<Tree>,
    words: BoxedStrategy<Tree>,
    tests: BoxedStrategy<Tree>,
}

fn apply(names: &'static [&'static str], operands: &[&BoxedStrategy<Tree>]) -> BoxedStrategy<Tree> {
    let operands: Vec<BoxedStrategy<Tree>> = operands.iter().copied().cloned().collect();
    (select(names), operands).prop_map(|(name, operands)| Tree::Apply(name, operands)).boxed()
}

fn trees(depth: usize) -> Trees {
    let columns = |places: std::ops::Range<usize>| places.prop_map(Tree::Column).boxed();
    let whole = |value: i64| Tree::Constant(Value::Whole(value.into()));
    let small = (-3..13_i64).prop_map(whole).boxed();
    let whole_constants = prop_oneof![3 => small.clone(), 1 => select(&LARGE).prop_map(whole)].boxed();
    let doubles = select(&DOUBLES).prop_map(|value| Tree::Constant(Value::Double(value)));
    let constants = prop_oneof![whole_constants.clone(), doubles].boxed();
    let word = select(&WORDS).prop_map(|word| Tree::Constant(Value::Word(word.into()))).boxed();
    let parts = apply(&["year", "month", "day", "hour", "weekday"], &[&columns(5..6)]);
    let wholes = prop_oneof![columns(2..5), whole_constants, parts].boxed();
    let numbers = prop_oneof![columns(0..2), wholes.clone(), constants.clone()].boxed();
    let tests = apply(&COMPARISONS, &[&numbers, &constants]);
    let mut trees = Trees { wholes, numbers, words: prop_oneof![columns(6..8), word.clone()].boxed(), tests };
    let season = apply(&["season"], &[&columns(5..6)]);
    let summer = Just(Tree::Constant(Value::Word("JJA".into()))).boxed();
    for _ in 0..depth {
        let Trees { wholes, numbers, words, tests } = &trees;
        let long_list = [vec![numbers], vec![&constants; 40]].concat();
        let new_wholes = prop_oneof![
            wholes.clone(),
            apply(&["+", "-", "*", "//", "%", "min", "max"], &[wholes, wholes]),
            apply(&["negate", "abs"], &[wholes]),
            apply(&["where"], &[tests, wholes, wholes]),
        ]
        .boxed();
        let new_numbers = prop_oneof![
            3 => numbers.clone(),
            2 => new_wholes.clone(),
            3 => apply(&["+", "-", "*", "/", "min", "max", "atan2"], &[numbers, numbers]),
            1 => apply(&["**"], &[numbers, &small]),
            2 => apply(&["negate", "abs", "floor", "ceil", "round"], &[numbers]),
            1 => apply(&["sqrt", "exp", "log", "log10", "sin", "cos", "tan"], &[numbers]),
            1 => apply(&["where"], &[tests, numbers, numbers]),
            1 => apply(&["*"], &[tests, numbers]),
        ];
        let new_tests = prop_oneof![
            4 => apply(&COMPARISONS, &[numbers, &constants]),
            3 => apply(&COMPARISONS, &[numbers, numbers]),
            2 => apply(&COMPARISONS, &[words, words]),
            1 => apply(&COMPARISONS, &[&season, &summer]),
            2 => apply(&["between"], &[&constants, numbers, &constants]),
            1 => apply(&["in"], &[numbers, &constants, numbers, &constants]),
            1 => apply(&["in"], &long_list),
            1 => apply(&["in"], &[words, &word, &word]),
            4 => apply(&["&", "|"], &[tests, tests]),
            2 => apply(&["not"], &[tests]),
            1 => prop_oneof![apply(&["is_missing"], &[numbers]), apply(&["is_missing"], &[words])],
        ];
        let new_words = prop_oneof![words.clone(), apply(&["where"], &[tests, words, words])].boxed();
        trees = Trees {
            wholes: new_wholes,
            numbers: new_numbers.boxed(),
            words: new_words,
            tests: new_tests.boxed(),
        };
    }
    trees
}

fn row() -> impl Strategy<Value = Vec<Value>> {
    let or = |values: BoxedStrategy<Value>, missing: Value| prop_oneof![6 => values, 1 => Just(missing)];
    let whole = |value: i64| Value::Whole(value.into());
    let words = select(&WORDS).prop_map(|word| Value::Word(word.into())).boxed();
    let unsigned = select(&[0, 7, 1 << 63, u64::MAX]).prop_map(|value: u64| Value::Whole(value.into()));
    // Around the start of 1970, or within some decades of it.
    let times = prop_oneof![-40..40_i64, -400_000..400_000_i64]
        .prop_map(move |hours| whole(hours * HOUR - hours % 2));
    vec![
        or(select(&DOUBLES).prop_map(|value| Value::Single(value as f32)).boxed(), Value::Nan),
        or(prop_oneof![select(&DOUBLES), -9.0..9.0].prop_map(Value::Double).boxed(), Value::Nan),
        or((-4..9_i64).prop_map(whole).boxed(), Value::Missing),
        or(select(&LARGE).prop_map(whole).boxed(), Value::Missing),
        or(unsigned.boxed(), Value::Missing),
        or(times.boxed(), Value::Missing),
        or(words.clone(), Value::Missing),
        or(words, Value::Missing),
    ]
}

/// Rows as columns, each in every type that it may be asked for.
struct Batch {
    singles: Vec<f32>,
    reals: Vec<Vec<f64>>,
    wholes: Vec<Vec<i64>>,
    unsigned: Vec<u64>,
    codes: Vec<Vec<u32>>,
    names: Vec<String>,
}

impl Batch {
    fn new(rows: &[Vec<Value>]) -> Self {
        fn each<T>(rows: &[Vec<Value>], of: impl Fn(&Value) -> T) -> Vec<Vec<T>> {
            (0..NAMES.len()).map(|at| rows.iter().map(|row| of(&row[at])).collect()).collect()
        }
        let code = |value: &Value| WORDS.iter().position(|&word| *value == Value::Word(word.into()));
        let wholes =
            each(rows, |value| if let Value::Whole(value) = value { *value as i64 } else { Values::MISSING });
        Self {
            singles: rows.iter().map(|row| row[0].real() as f32).collect(),
            reals: each(rows, Value::real),
            unsigned: wholes[4].iter().map(|value| value.cast_unsigned()).collect(),
            wholes,
            codes: each(rows, |value| code(value).map_or(u32::MAX, |code| code as u32)),
            names: WORDS.map(String::from).into(),
        }
    }

    fn columns(&self, expression: &Expression) -> Vec<Column<'_>> {
        let column = |&at: &usize| match at {
            0 => Column::from(&self.singles),
            1 => Column::from(&self.reals[1]),
            4 => Column::Unsigned { exact: &self.unsigned, rounded: &self.reals[4] },
            6 | 7 => Column::Text { codes: &self.codes[at], names: &self.names },
            _ => Column::from(&self.wholes[at]),
        };
        expression.inputs().iter().map(column).collect()
    }
}

fn agrees(output: &Output, row: usize, expected: &Value) -> bool {
    let whole = |value: Option<i128>| value.map_or(Value::Missing, Value::Whole) == *expected;
    let real = |value: f64| value == expected.real() || (value.is_nan() && expected.is_missing());
    match output {
        Output::F32(values) => real(values[row].into()),
        Output::F64(values) => real(values[row]),
        Output::Integer(values) | Output::Time(values) => {
            whole((values[row] != Values::MISSING).then(|| values[row].into()))
        }
        Output::Unsigned(values) => whole(values[row].map(i128::from)),
        Output::Text { codes, names } => {
            names.get(codes[row] as usize).map_or(Value::Missing, |name| Value::Word(name.clone()))
                == *expected
        }
    }
}

/// The tightest bounds of a column, with whole numbers as floats if they are `rounded`.
fn bounds(rows: &[Vec<Value>], at: usize, rounded: bool) -> Bounds<'_> {
    let values = || rows.iter().map(move |row| &row[at]).filter(|value| !value.is_missing());
    let words = || {
        values().filter_map(|value| if let Value::Word(word) = value { Some(word.as_str()) } else { None })
    };
    let wholes = || {
        values().filter_map(|value| if let Value::Whole(value) = value { Some(*value as i64) } else { None })
    };
    let reals = || values().map(Value::real);
    match at {
        _ if values().next().is_none() => Bounds::Missing,
        6 | 7 => Bounds::Text(words().min().unwrap(), words().max().unwrap()),
        2 | 3 | 5 if !rounded => Bounds::Integers(wholes().min().unwrap(), wholes().max().unwrap()),
        _ => Bounds::Floats(reals().reduce(f64::min).unwrap(), reals().reduce(f64::max).unwrap()),
    }
}

fn any_tree() -> impl Strategy<Value = Tree> {
    let Trees { wholes, numbers, words, tests } = trees(3);
    prop_oneof![2 => wholes, 3 => numbers, 1 => words, 5 => tests]
}

proptest! {
    #![proptest_config(config(1500))]

    #[test]
    fn values_are_those_of_each_row_alone(
        tree in any_tree(),
        distinct in prop::collection::vec(row(), 1..12),
        len in prop_oneof![12 => Just(12_usize), 1 => Just(0), 1 => 1020..2100_usize],
    ) {
        let text = tree.text();
        let expression = scope().compile(&text).unwrap();
        // Runs of one row make blocks that differ in what they need.
        let source = |row: usize| row * distinct.len() / len;
        let rows: Vec<Vec<Value>> = (0..len).map(|row| distinct[source(row)].clone()).collect();
        let batch = Batch::new(&rows);
        let columns = batch.columns(&expression);
        let Ok(expected) = distinct.iter().map(|row| tree.value(row)).collect::<Result<Vec<_>, _>>() else {
            return Ok(());
        };
        let output = expression.evaluate(&columns, len).unwrap();
        for row in 0..len {
            let expected = &expected[source(row)];
            prop_assert!(agrees(&output, row, expected), "{text}: {expected:?} in row {row} of {output:?}");
        }
        if expression.kind() == Kind::Test {
            let passing = Vec::from_iter((0..len).filter(|&row| expected[source(row)].truth() == Some(true)));
            prop_assert_eq!(&expression.passing(&columns, len).unwrap(), &passing, "{}", text);
            let mut bits = vec![u64::MAX; len.div_ceil(64)];
            for conjunct in expression.conjuncts() {
                conjunct.narrow(&batch.columns(&conjunct), len, &mut bits).unwrap();
            }
            prop_assert!((0..64 * bits.len()).filter(|row| bits[row / 64] >> (row % 64) & 1 == 1).eq(passing));
        }
    }

    #[test]
    fn bounds_never_rule_out_a_row_that_passes(
        tree in trees(3).tests,
        rows in prop::collection::vec(row(), 1..4),
        rounded: bool,
    ) {
        let test = scope().compile_test(&tree.text()).unwrap();
        let Ok(passing) = test.passing(&Batch::new(&rows).columns(&test), rows.len()) else { return Ok(()) };
        prop_assert!(passing.is_empty() || test.may_pass(|at| bounds(&rows, at, rounded)), "{}", test.text());
        let has_gap = |at: usize| rows.iter().any(|row| row[at].is_missing());
        let is_certain = test.must_pass(|at| if has_gap(at) { Bounds::Unknown } else { bounds(&rows, at, rounded) });
        prop_assert!(passing.len() == rows.len() || !is_certain, "{}", test.text());
    }

    #[test]
    fn the_bounds_of_a_value_hold_it(tree in trees(3).numbers, rows in prop::collection::vec(row(), 1..4), rounded: bool) {
        let Ok(value) = tree.value(&rows[0]) else { return Ok(()) };
        prop_assume!(!value.is_missing());
        let test = scope().compile_test(&format!("{} == {}", tree.text(), Tree::Constant(value).text())).unwrap();
        prop_assert!(test.may_pass(|at| bounds(&rows, at, rounded)), "{}", test.text());
    }

    #[test]
    fn any_run_of_tokens_is_compiled_or_refused_in_its_place(
        tokens in prop::collection::vec(select(TOKENS.split(' ').collect::<Vec<_>>()), 1..8),
        rows in prop::collection::vec(row(), 2),
    ) {
        for text in [tokens.join(" "), tokens.concat()] {
            let evaluated = scope().compile(&text).and_then(|expression| {
                expression.evaluate(&Batch::new(&rows).columns(&expression), rows.len())
            });
            if let Err(error) = evaluated {
                prop_assert!(error.text().get(error.place()).is_some());
                prop_assert!(error.to_string().ends_with('^'));
            }
        }
    }
}

const TOKENS: &str = "time time small double city ( ) ( ) [ ] , , + - * ** // % < == in not and ~ 1 0 .5 1e é ' ` \\ nan \
                      '2024' '1h' 'Oslo' where( min( year( inside( round( is_missing( True";
