//! Trees that print as expressions, and their values for one row at a time.

use std::cmp::Ordering;

use myria_grid::Calendar;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    Missing,
    /// A missing float. Beside it, whole numbers become floats.
    Nan,
    Whole(i128),
    Single(f32),
    Double(f64),
    Word(String),
}

#[derive(Clone, Debug)]
pub(crate) enum Tree {
    Column(usize),
    Constant(Value),
    /// An operator or a function.
    Apply(&'static str, Vec<Tree>),
}

pub(crate) const NAMES: [&str; 8] =
    ["single", "double", "small", "large", "unsigned", "time", "city", "town"];

/// A whole number has outgrown 128 bits.
#[derive(Debug)]
pub(crate) struct Overflow;

fn real(value: f64) -> Value {
    if value.is_nan() { Value::Nan } else { Value::Double(value) }
}

/// Tests are the whole numbers 1 and 0.
fn of_truth(truth: Option<bool>) -> Value {
    truth.map_or(Value::Missing, |truth| Value::Whole(truth.into()))
}

impl Value {
    pub(crate) fn is_missing(&self) -> bool {
        matches!(self, Self::Missing | Self::Nan)
    }

    pub(crate) fn real(&self) -> f64 {
        match *self {
            Self::Whole(value) => value as f64,
            Self::Single(value) => value.into(),
            Self::Double(value) => value,
            _ => f64::NAN,
        }
    }

    fn is_whole(&self) -> bool {
        matches!(self, Self::Whole(_) | Self::Missing)
    }

    pub(crate) fn truth(&self) -> Option<bool> {
        (!self.is_missing()).then(|| self.real() == 1.0)
    }

    fn order(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            _ if self.is_missing() || other.is_missing() => None,
            (Self::Word(a), Self::Word(b)) => Some(a.cmp(b)),
            (Self::Whole(a), Self::Whole(b)) => Some(a.cmp(b)),
            (Self::Whole(_), _) if other.real().abs() >= 2_f64.powi(127) => 0.0.partial_cmp(&other.real()),
            (Self::Whole(a), _) => {
                let floor = other.real().floor();
                Some(a.cmp(&(floor as i128)).then(floor.partial_cmp(&other.real())?))
            }
            (_, Self::Whole(_)) => other.order(self).map(Ordering::reverse),
            _ => self.real().partial_cmp(&other.real()),
        }
    }
}

impl Tree {
    pub(crate) fn text(&self) -> String {
        match self {
            Self::Column(at) => NAMES[*at].into(),
            Self::Constant(Value::Word(word)) => format!("'{word}'"),
            Self::Constant(Value::Whole(value)) => format!("({value})"),
            Self::Constant(value) => format!("({:?})", value.real()),
            Self::Apply(name, operands) => {
                let texts: Vec<String> = operands.iter().map(Self::text).collect();
                match *name {
                    "negate" => format!("(-{})", texts[0]),
                    "not" => format!("(not {})", texts[0]),
                    "in" => format!("({} in [{}])", texts[0], texts[1..].join(", ")),
                    "between" => format!("({} < {} <= {})", texts[0], texts[1], texts[2]),
                    _ if name.starts_with(char::is_alphabetic) => format!("{name}({})", texts.join(", ")),
                    _ => format!("({} {name} {})", texts[0], texts[1]),
                }
            }
        }
    }

    fn is_constant(&self) -> bool {
        match self {
            Self::Column(_) => false,
            Self::Constant(_) => true,
            Self::Apply(_, operands) => operands.iter().all(Self::is_constant),
        }
    }

    /// Whether it gives `f32`, even where its value is missing.
    fn is_single(&self) -> bool {
        match self {
            Self::Apply("negate" | "abs" | "floor" | "ceil" | "round" | "min" | "max", operands) => {
                operands.iter().all(Self::is_single)
            }
            Self::Apply("where", operands) => operands[1..].iter().all(Self::is_single),
            _ => matches!(self, Self::Column(0)),
        }
    }

    pub(crate) fn value(&self, row: &[Value]) -> Result<Value, Overflow> {
        let (name, operands) = match self {
            Self::Column(at) => return Ok(row[*at].clone()),
            Self::Constant(value) => return Ok(value.clone()),
            Self::Apply(name, operands) => (*name, operands),
        };
        let values = operands.iter().map(|operand| operand.value(row)).collect::<Result<Vec<_>, _>>()?;
        let order = |a: usize, b: usize| {
            let seen = |at: usize, beside: usize| {
                let single = values[at].real() as f32;
                let is_rounded = operands[at].is_constant() && operands[beside].is_single();
                if is_rounded && single.is_finite() && single != 0.0 {
                    Value::Single(single)
                } else {
                    values[at].clone()
                }
            };
            seen(a, b).order(&seen(b, a))
        };
        let truths = || values.iter().map(Value::truth);
        let value = match name {
            "==" => of_truth(order(0, 1).map(Ordering::is_eq)),
            "!=" => of_truth(order(0, 1).map(Ordering::is_ne)),
            "<" => of_truth(order(0, 1).map(Ordering::is_lt)),
            "<=" => of_truth(order(0, 1).map(Ordering::is_le)),
            ">" => of_truth(order(0, 1).map(Ordering::is_gt)),
            ">=" => of_truth(order(0, 1).map(Ordering::is_ge)),
            "between" => join([order(0, 1).map(Ordering::is_lt), order(1, 2).map(Ordering::is_le)], false),
            "in" => join((1..values.len()).map(|member| order(0, member).map(Ordering::is_eq)), true),
            "&" => join(truths(), false),
            "|" => join(truths(), true),
            "not" => of_truth(values[0].truth().map(|truth| !truth)),
            "is_missing" => of_truth(Some(values[0].is_missing())),
            "where" => choose(&values),
            "year" | "month" | "day" | "hour" | "weekday" | "season" => part(name, &values[0]),
            _ if values.len() == 1 => unary(name, &values[0]),
            _ => binary(name, &values[0], &values[1])?,
        };
        Ok(if self.is_single() && !value.is_missing() { Value::Single(value.real() as f32) } else { value })
    }
}

fn join(truths: impl IntoIterator<Item = Option<bool>>, settles: bool) -> Value {
    let truths = Vec::from_iter(truths);
    of_truth(if truths.contains(&Some(settles)) {
        Some(settles)
    } else {
        (!truths.contains(&None)).then_some(!settles)
    })
}

fn choose(values: &[Value]) -> Value {
    let chosen = values[0].truth().map_or(&Value::Missing, |truth| &values[if truth { 1 } else { 2 }]);
    let is_float = |value: &Value| matches!(value, Value::Nan | Value::Single(_) | Value::Double(_));
    if values[1..].iter().any(is_float) { real(chosen.real()) } else { chosen.clone() }
}

fn part(name: &str, time: &Value) -> Value {
    let Value::Whole(time) = *time else { return Value::Missing };
    let date = Calendar::Proleptic.date_at(time);
    Value::Whole(match name {
        "year" => date.year.into(),
        "month" => date.month.into(),
        "day" => date.day.into(),
        "hour" => time.rem_euclid(Calendar::DAY) * 24 / Calendar::DAY,
        // 1970-01-05 was a Monday.
        "weekday" => (time.div_euclid(Calendar::DAY) - 4).rem_euclid(7),
        _ => {
            let seasons = "DJF DJF MAM MAM MAM JJA JJA JJA SON SON SON DJF";
            return Value::Word(seasons.split(' ').nth(date.month as usize - 1).unwrap().into());
        }
    })
}

fn unary(name: &str, value: &Value) -> Value {
    match (name, value) {
        ("negate", Value::Whole(value)) => return Value::Whole(-value),
        ("abs", Value::Whole(value)) => return Value::Whole(value.abs()),
        ("negate" | "abs" | "floor" | "ceil" | "round", _) if value.is_whole() => return value.clone(),
        _ => {}
    }
    let function = match name {
        "negate" => |value: f64| -value,
        "abs" => f64::abs,
        "floor" => f64::floor,
        "ceil" => f64::ceil,
        "round" => f64::round_ties_even,
        "sqrt" => f64::sqrt,
        "exp" => f64::exp,
        "log" => f64::ln,
        "log10" => f64::log10,
        "sin" => f64::sin,
        "cos" => f64::cos,
        _ => f64::tan,
    };
    real(function(value.real()))
}

fn binary(name: &str, left: &Value, right: &Value) -> Result<Value, Overflow> {
    let is_whole_power = matches!(right, Value::Whole(0..));
    let stays_whole = !matches!(name, "/" | "atan2") && (name != "**" || is_whole_power);
    if stays_whole && left.is_whole() && right.is_whole() {
        let (&Value::Whole(a), &Value::Whole(b)) = (left, right) else { return Ok(Value::Missing) };
        let quotient = || if b > 0 { a.div_euclid(b) } else { (-a).div_euclid(-b) };
        let result = match name {
            "//" | "%" if b == 0 => return Ok(Value::Missing),
            "+" => a.checked_add(b),
            "-" => a.checked_sub(b),
            "*" => a.checked_mul(b),
            "//" => Some(quotient()),
            "%" => Some(a.wrapping_sub(quotient().wrapping_mul(b))),
            "**" => a.checked_pow(b as u32),
            "min" => Some(a.min(b)),
            _ => Some(a.max(b)),
        };
        return result.filter(|&result| result != i128::MIN).map(Value::Whole).ok_or(Overflow);
    }
    let [a, b] = [left.real(), right.real()];
    Ok(real(match name {
        _ if a.is_nan() || b.is_nan() => f64::NAN,
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => a / b,
        "**" if b == 2.0 => a * a,
        "**" => a.powf(b),
        "atan2" => a.atan2(b),
        "min" => [a, b][usize::from(b < a)],
        "max" => [a, b][usize::from(b > a)],
        _ => unreachable!("{name} is tried on whole numbers only"),
    }))
}
