//! Lists of levels, and the ends of a colour bar in percent.

use myria_plot::Limit;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Error, Result};

pub(super) const EXPECTED_LEVELS: &str = "rising numbers such as 1,2,5, or LO:HI:STEP";
const MOST_LEVELS: usize = 200;

/// Some rising numbers. It converts from a list of them, and from text such as `1,2,5` or `0:30:5`.
///
/// ```
/// use myria_engine::FieldSpec;
///
/// assert_eq!(FieldSpec::default().levels([1.0, 2.5]), FieldSpec::default().levels("1,2.5"));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[schemars(extend("kind" = "levels"))]
#[serde(from = "LevelsForm", into = "LevelsForm")]
pub struct Levels(String);

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected numbers, or text")]
enum LevelsForm {
    Text(String),
    Number(f64),
    Numbers(Vec<f64>),
    Texts(Vec<String>),
}

impl From<LevelsForm> for Levels {
    fn from(form: LevelsForm) -> Self {
        match form {
            LevelsForm::Text(text) => Self(text),
            LevelsForm::Number(number) => [number].into(),
            LevelsForm::Numbers(numbers) => numbers.into(),
            LevelsForm::Texts(texts) => Self(texts.join(",")),
        }
    }
}

impl From<Levels> for LevelsForm {
    fn from(levels: Levels) -> Self {
        Self::Text(levels.0)
    }
}

impl From<&str> for Levels {
    fn from(text: &str) -> Self {
        Self(text.into())
    }
}

impl From<Vec<f64>> for Levels {
    fn from(numbers: Vec<f64>) -> Self {
        Self(Vec::from_iter(numbers.iter().map(f64::to_string)).join(","))
    }
}

impl<const N: usize> From<[f64; N]> for Levels {
    fn from(numbers: [f64; N]) -> Self {
        Vec::from(numbers).into()
    }
}

/// The number at so many steps from another, without the digits that rounding has added.
pub(crate) fn stepped(first: f64, steps: f64, step: f64) -> f64 {
    let exact = first + steps * step;
    if exact.abs() < 1e-9 * step { 0.0 } else { format!("{exact:.11e}").parse().unwrap_or(exact) }
}

impl Levels {
    /// Whether they are given in percent.
    pub(crate) fn are_percentages(&self) -> bool {
        self.0.contains('%')
    }

    /// Nothing unless they are finite and rise.
    pub(super) fn parsed(&self) -> Option<Vec<f64>> {
        let number = |text: &str| {
            text.trim().trim_end_matches('%').parse().ok().filter(|number: &f64| number.is_finite())
        };
        let is_range = self.0.contains(':');
        let given: Vec<f64> =
            self.0.split(if is_range { ':' } else { ',' }).map(number).collect::<Option<_>>()?;
        let numbers = match given[..] {
            [low, high, step] if is_range && step > 0.0 && low <= high => {
                let steps = ((high - low) / step + 1e-9).min(MOST_LEVELS as f64) as u32;
                (0..=steps).map(|steps| stepped(low, steps.into(), step)).collect()
            }
            _ if is_range => return None,
            _ => given,
        };
        numbers.is_sorted_by(|a, b| a < b).then_some(numbers)
    }

    /// Of a spec that has been checked.
    pub(crate) fn numbers(&self) -> Vec<f64> {
        self.parsed().unwrap_or_default()
    }

    pub(super) fn check(&self, field: &str, least: usize, may_be_percentages: bool) -> Result<()> {
        let fault = match self.parsed() {
            None => format!("cannot be {:?}: expected {EXPECTED_LEVELS}", self.0),
            Some(numbers) if !(least..=MOST_LEVELS).contains(&numbers.len()) => {
                format!("takes {least} to {MOST_LEVELS} levels")
            }
            Some(_) if self.are_percentages() && !may_be_percentages => {
                "takes values here, and no percentages".into()
            }
            Some(_) => return Ok(()),
        };
        Err(Error::spec(format!("⟦{field}⟧ {fault}")))
    }
}

/// A number, or a percentage from 0 to 100.
pub(super) fn limit(text: &str) -> Option<Limit> {
    let number = |text: &str| text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    match text.trim().strip_suffix('%') {
        Some(percent) => {
            number(percent).filter(|percent| (0.0..=100.0).contains(percent)).map(Limit::Percent)
        }
        None => number(text).map(Limit::Value),
    }
}

/// The ends in text such as `2%:98%`, if they are in order.
pub(super) fn limits(text: &str) -> Option<[Limit; 2]> {
    let (low, high) = text.split_once(':')?;
    match [limit(low)?, limit(high)?] {
        [Limit::Percent(low), Limit::Percent(high)] | [Limit::Value(low), Limit::Value(high)]
            if low >= high =>
        {
            None
        }
        ends => Some(ends),
    }
}

/// Moves a `colour_range` with a percentage in it to the field that can hold one.
pub(super) fn move_percentages(fields: &mut serde_json::Map<String, Value>) {
    let as_text = |end: &Value| end.as_str().map_or_else(|| end.to_string(), String::from);
    let text = match fields.get("colour_range") {
        Some(Value::Array(ends)) => Vec::from_iter(ends.iter().map(as_text)).join(":"),
        Some(Value::String(text)) => text.clone(),
        _ => return,
    };
    if text.contains('%') {
        fields.shift_remove("colour_range");
        fields.insert("colour_quantiles".into(), text.into());
    }
}
