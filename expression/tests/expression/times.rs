//! Dates, zones, calendars and spans of time.

use myria_expression::{Bounds, Column, Input, Kind, Output, Scope};
use myria_grid::{Epoch, Notation};

const SECOND: i64 = 1_000_000_000;
const HOUR: i64 = 3600 * SECOND;
const DAY: i64 = 24 * HOUR;
/// 2024-03-01 00:00 UTC, which was a Friday.
const MARCH: i64 = 1_709_251_200 * SECOND;

fn in_zone(zone: &str) -> Scope {
    Scope::new([Input::new("t", Kind::Time).notation(Notation::Zone(zone.into()))])
}

#[test]
fn a_date_is_a_period_to_equal_and_an_instant_to_order() {
    let times = [MARCH - 1, MARCH, MARCH + 30 * DAY, MARCH + 31 * DAY - 1, MARCH + 31 * DAY];
    let passing = |zone: &str, text: &str| {
        in_zone(zone).compile_test(text).unwrap().passing(&[(&times).into()], 5).unwrap()
    };
    assert_eq!(passing("UTC", "t == '2024-03'"), [1, 2, 3]);
    assert_eq!(passing("UTC", "t not in ('2024-02-29', '2024/4')"), [1, 2, 3]);
    assert_eq!(passing("UTC", "'2024-03' <= t <= '2024-03-31'"), [1, 2]);
    assert_eq!(passing("UTC", "t == '2024-02-29T23:59:59.999999999'"), [0]);
    assert_eq!(passing("UTC", "t >= '2024-04-01 02:00+02:00' and t < '9999'"), [4]);
    assert_eq!(passing("Asia/Tokyo", "t == '2024-03'"), [0, 1, 2]);
    assert_eq!(passing("America/New_York", "t == '2024-03'"), [2, 3, 4]);
    assert_eq!(
        passing("America/New_York", "hour(t) == 20 and weekday(t) == 6 and day_of_year(t) == 91"),
        [4]
    );
    assert_eq!(in_zone("UTC").compile("t <= '2024-03-31'").unwrap().notes().len(), 1);
}

#[test]
fn spans_are_exact_and_count_as_seconds() {
    let inputs = [
        Input::new("a", Kind::Time),
        Input::new("b", Kind::Time),
        Input::new("wait", Kind::Integer).unit("ms"),
    ];
    let mut scope = Scope::new(inputs);
    scope.define("trip", scope.compile("b - a").unwrap());
    let columns = [[MARCH + 1], [MARCH + 400 * DAY + 2], [1500]];
    let evaluate = |text: &str| {
        let expression = scope.compile(text).unwrap();
        expression
            .evaluate(&Vec::from_iter(expression.inputs().iter().map(|&at| Column::from(&columns[at]))), 1)
    };
    assert_eq!(evaluate("a + trip"), Ok(Output::Time(columns[1].into())));
    assert_eq!(evaluate("trip - '400 days'"), Ok(Output::F64(vec![1e-9])));
    assert_eq!(evaluate("trip > '400d' and trip // '1h 30min' == 6400"), Ok(Output::Integer(vec![1])));
    assert_eq!(evaluate("a - wait + '1.5s'"), Ok(Output::Time(vec![MARCH + 1])));
    assert_eq!(evaluate("wait > '1 s' and a - '2024-03' < 60"), Ok(Output::Integer(vec![1])));
    assert_eq!(evaluate("min(a, '2024-03')"), Ok(Output::Time(vec![MARCH])));
    assert!(evaluate("a + '100000 days'").unwrap_err().cause().contains("2261"));
    assert_eq!(scope.compile("trip").unwrap().unit(), Some("s"));
}

#[test]
fn counts_are_dates_of_their_calendar() {
    let unit = "days since 2000-01-01";
    let dates = Notation::Dates(Epoch::parse(unit, "360_day").unwrap());
    let scope = Scope::new([Input::new("t", Kind::F64).unit(unit).notation(dates)]);
    let passing = |text: &str| {
        scope.compile_test(text).unwrap().passing(&[(&[29.5, 59.5, 60.0, 360.0]).into()], 4).unwrap()
    };
    assert_eq!(passing("t == '2000-02-30'"), [1]);
    assert_eq!(passing("season(t) == 'DJF' and year(t) == 2000"), [0, 1]);
    assert_eq!(passing("month(t + '12 h') == 3"), [1, 2]);
    assert_eq!(passing("t - '2000-03-01' >= 300"), [3]);
    assert!(scope.compile("t > '2000-01-31'").unwrap_err().cause().contains("360_day"));
    assert!(scope.compile("weekday(t)").is_err());

    let scope = Scope::new([Input::new("t", Kind::F64).unit("s").notation(Notation::TimeOfDay)]);
    let test = scope.compile_test("t >= '13:30' and hour(t) < 14").unwrap();
    assert_eq!(test.passing(&[(&[48_599.0, 48_600.0, 50_400.0]).into()], 3).unwrap(), [1]);
}

#[test]
fn bounds_reach_through_the_parts_of_a_date() {
    let in_march = |_| Bounds::Integers(MARCH, MARCH + 31 * DAY - 1);
    for text in ["month(t) == 4", "year(t) != 2024", "season(t) == 'JJA'", "t == '2024-02'"] {
        assert!(!in_zone("UTC").compile_test(text).unwrap().may_pass(in_march), "{text}");
    }
    assert!(in_zone("UTC").compile_test("t == '2024-03' and month(t) == 3").unwrap().must_pass(in_march));
    assert!(in_zone("Asia/Tokyo").compile_test("month(t) == 4").unwrap().may_pass(in_march));
}

#[test]
fn bounds_hold_where_the_clocks_go_back() {
    // In St John's, 00:01 on 2009-11-01 was followed by 23:01 of the day and the month before.
    let change = 1_257_042_660 * SECOND;
    let test = in_zone("America/St_Johns").compile_test("month(t) == 10").unwrap();
    let times = [change - 30 * SECOND, change + SECOND, change + 2 * HOUR];
    assert_eq!(test.passing(&[(&times).into()], 3).unwrap(), [1]);
    assert!(test.may_pass(|_| Bounds::Integers(times[0], times[2])));
}
