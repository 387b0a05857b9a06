//! The clauses of a selection, as gestures make them and as the tests that they stand for.

use myria_expression::quote_name;
use myria_formats::{Field, Kind};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::facts::AxisKind;
use super::times::{instant_text, zone_of};
use crate::data::dataset::Dataset;
use crate::data::table::{MOST_CATEGORIES, UsedColumn, is_file_column, numbered};
use crate::runtime::job::Job;
use crate::spec::Setting;
use crate::spec::error::{Error, Result};

/// A range in a periodic space is written once for each turn that has rows in it, up to so many.
const MOST_TURNS: f64 = 4.0;
const FULL_TURN: f64 = 360.0;

/// Whose rows something is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Subject {
    /// The table.
    Table,
    /// A snapshot.
    Particles,
    /// The catalogue.
    Halos,
    /// One file of grids, which is the table or a part of it.
    Field,
}

/// One of the things that must all be true of a selected row.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Clause {
    /// An expression that was typed.
    Test(TestClause),
    /// Some ranges of a column.
    Range(RangeClause),
    /// An outline over two columns.
    Lasso(LassoClause),
    /// A box in space. It selects particles, and the halos of their time.
    Box(BoxClause),
    /// A halo, and its particles.
    Halo(HaloClause),
    /// The particles of one type.
    Type(TypeClause),
}

/// The parts of a [`Clause::Test`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct TestClause {
    pub(super) of: Subject,
    pub(super) text: String,
}

/// The parts of a [`Clause::Range`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct RangeClause {
    pub(super) of: Subject,
    pub(super) column: String,
    /// The low and the high end of each. Times are in nanoseconds.
    #[serde(default)]
    pub(super) spans: Vec<[f64; 2]>,
    /// In place of those, the first and the last of each run of categories.
    #[serde(default)]
    pub(super) words: Vec<[String; 2]>,
    /// The axis that it was made on. A map's is in degrees, and its longitudes repeat.
    #[serde(default)]
    pub(super) scale: Option<AxisKind>,
    /// What was typed, if it was. The spans are then only for showing it.
    #[serde(default)]
    pub(super) typed: Option<String>,
    /// A column and a value. Only the rows that have it are held to the ranges.
    #[serde(default)]
    pub(super) group: Option<[String; 2]>,
}

/// The parts of a [`Clause::Lasso`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct LassoClause {
    pub(super) of: Subject,
    columns: [String; 2],
    /// The axes on which its edges are straight.
    scales: [AxisKind; 2],
    corners: Vec<[f64; 2]>,
}

/// The parts of a [`Clause::Box`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct BoxClause {
    /// Along x, y and z.
    ends: [[f64; 2]; 3],
    /// The sides of the periodic box.
    #[serde(default)]
    period: Option<[f64; 3]>,
}

/// The parts of a [`Clause::Halo`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct HaloClause {
    /// It is text, since a page's numbers have 53 bits.
    id: String,
}

/// The parts of a [`Clause::Type`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct TypeClause {
    pub(super) number: u8,
}

impl HaloClause {
    pub(super) fn id(&self) -> Result<i64> {
        self.id.parse().map_err(|_| Error::spec(format!("{:?} is not the id of a halo", self.id)))
    }
}

impl Clause {
    /// Whose rows it was made on.
    pub(super) fn subject(&self) -> Subject {
        match self {
            Self::Test(TestClause { of, .. }) | Self::Range(RangeClause { of, .. }) => *of,
            Self::Lasso(lasso) => lasso.of,
            Self::Box(_) | Self::Halo(_) | Self::Type(_) => Subject::Particles,
        }
    }

    /// What it is called, if its test would say that less well.
    pub(super) fn label(&self) -> Option<String> {
        match self {
            Self::Lasso(LassoClause { columns: [x, y], .. }) => Some(format!("lasso on {x}, {y}")),
            Self::Halo(halo) => Some(format!("halo {}", halo.id)),
            _ => None,
        }
    }
}

/// A number with the fewest digits that give it again.
pub(super) fn number_text(number: f64) -> String {
    format!("{:?}", number + 0.0).trim_end_matches(".0").into()
}

/// A number that has been moved or converted, without the digits that only rounding gave it.
fn tidied(number: f64) -> f64 {
    format!("{number:.11e}").parse().unwrap_or(number)
}

/// A word as an expression spells it.
pub(super) fn quoted(word: &str) -> String {
    format!("'{}'", word.replace('\\', r"\\").replace('\'', r"\'"))
}

/// Tests of which one must hold.
fn any_of(tests: Vec<String>) -> String {
    if tests.is_empty() { "False".into() } else { tests.join(" or ") }
}

/// A column that a clause is about.
pub(super) struct Operand<'a> {
    job: &'a Job<'a>,
    data: &'a Dataset<'a>,
    pub(super) used: UsedColumn,
    /// As an expression names it.
    pub(super) text: String,
    /// What the numbers of its axis are multiplied by to give its own.
    factor: f64,
}

impl<'a> Operand<'a> {
    pub(super) fn new(
        job: &'a Job<'a>,
        data: &'a Dataset<'a>,
        name: &str,
        scale: Option<AxisKind>,
    ) -> Result<Self> {
        let table = data.table();
        let used = UsedColumn::new(data, name, MOST_CATEGORIES)?;
        let field = table.fields().iter().find(|field| field.name() == used.name);
        let is_name = field.is_some() || is_file_column(table, name);
        let text = if is_name { quote_name(&used.name) } else { format!("({})", used.name) };
        let is_on_a_map = matches!(scale, Some(AxisKind::Longitude | AxisKind::Latitude));
        let factor =
            if is_on_a_map && field.is_some_and(Field::is_in_radians) { 1_f64.to_radians() } else { 1.0 };
        Ok(Self { job, data, used, text, factor })
    }

    /// Finds its range and its categories.
    pub(super) fn survey(&mut self) -> Result<()> {
        let beside = super::rows::spanning_name(self.data)?;
        numbered(self.job, self.data, std::slice::from_mut(&mut self.used), beside.as_slice()).map(drop)
    }

    fn value_text(&self, value: f64) -> String {
        match self.used.survey.kind {
            Kind::Time => {
                let microseconds = (value / 1e3).round() as i64;
                instant_text(microseconds.saturating_mul(1000), zone_of(&self.used).as_ref())
            }
            _ if self.factor != 1.0 => number_text(tidied(value * self.factor)),
            _ => number_text(value),
        }
    }

    fn constant(&self, value: f64) -> String {
        let text = self.value_text(value);
        if self.used.survey.kind == Kind::Time { quoted(&text) } else { text }
    }

    fn between(&self, [low, high]: [f64; 2]) -> String {
        format!("{} <= {} <= {}", self.constant(low), self.text, self.constant(high))
    }

    /// The multiples of a `period` that move a span onto some of its values, unless those are very many.
    fn turns(&mut self, [low, high]: [f64; 2], period: f64) -> Result<Option<Vec<f64>>> {
        self.survey()?;
        let [least, most] = self.used.survey.range.map(|end| end / self.factor);
        let first = ((least - high) / period).ceil();
        let count = ((most - low) / period).floor() - first + 1.0;
        Ok(match count {
            1.0..=MOST_TURNS => {
                Some((0..count as u32).map(|turn| (first + f64::from(turn)) * period).collect())
            }
            _ if count > MOST_TURNS && period > 0.0 => None,
            _ => Some(vec![0.0]),
        })
    }

    /// The spans of its values that are within one of a periodic space, unless those are very many.
    fn images(&mut self, span: [f64; 2], period: Option<f64>) -> Result<Option<Vec<[f64; 2]>>> {
        let Some(period) = period else { return Ok(Some(vec![span])) };
        if span[1] - span[0] >= period {
            self.survey()?;
            let [least, most] = self.used.survey.range.map(|end| end / self.factor);
            return Ok(Some(vec![[span[0].min(least.floor()), span[1].max(most.ceil())]]));
        }
        let moved = |turn: f64| if turn == 0.0 { span } else { span.map(|end| tidied(end + turn)) };
        Ok(self.turns(span, period)?.map(|turns| turns.into_iter().map(moved).collect()))
    }

    /// The test that it is in a span, or in any image of that.
    fn within(&mut self, span @ [low, high]: [f64; 2], period: Option<f64>) -> Result<String> {
        Ok(match self.images(span, period)? {
            Some(images) => any_of(images.into_iter().map(|image| self.between(image)).collect()),
            None => {
                let [low, period, width] =
                    [low, period.unwrap_or(0.0), high - low].map(|it| self.constant(it));
                format!("({} - {low}) % {period} <= {width}", self.text)
            }
        })
    }

    /// The test that it is in some runs of its categories.
    fn among(&mut self, runs: &[[String; 2]]) -> Result<String> {
        self.survey()?;
        let survey = &self.used.survey;
        let code = |word: &String| {
            survey
                .code(word)
                .ok_or_else(|| Error::spec(format!("{:?} has no category {word:?}", self.used.name)))
        };
        let mut words = Vec::new();
        for [first, last] in runs {
            words.extend((code(first)?..=code(last)?).map(|code| quoted(&survey.names[code as usize])));
        }
        Ok(match &words[..] {
            [] => "False".into(),
            [only] => format!("{} == {only}", self.text),
            _ => format!("{} in ({})", self.text, words.join(", ")),
        })
    }

    /// What is even along an axis of this kind, as an expression.
    fn placed(&self, scale: AxisKind) -> String {
        let name = &self.text;
        match scale {
            AxisKind::Log => format!("log10({name})"),
            AxisKind::Latitude if self.factor == 1.0 => format!("log(tan(pi / 4 + {name} * pi / 360))"),
            AxisKind::Latitude => format!("log(tan(pi / 4 + {name} / 2))"),
            _ => name.clone(),
        }
    }

    /// The same for one value.
    fn place(&self, value: f64, scale: AxisKind) -> String {
        match scale {
            AxisKind::Log => number_text(tidied(value.log10())),
            AxisKind::Latitude => number_text(tidied(value.to_radians().tan().asinh())),
            _ => self.constant(value),
        }
    }
}

impl RangeClause {
    fn period(&self) -> Option<f64> {
        (self.scale == Some(AxisKind::Longitude)).then_some(FULL_TURN)
    }

    pub(super) fn test(&self, job: &Job<'_>, data: &Dataset<'_>) -> Result<String> {
        let mut operand = Operand::new(job, data, &self.column, self.scale)?;
        let test = match &self.typed {
            _ if operand.used.survey.kind == Kind::Text => operand.among(&self.words)?,
            Some(text) => super::typed::test(&operand, text)?,
            None => {
                let each = self.spans.iter().map(|&span| operand.within(span, self.period()));
                any_of(each.collect::<Result<_>>()?)
            }
        };
        let Some([column, value]) = &self.group else { return Ok(test) };
        let group = Operand::new(job, data, column, None)?;
        let value = match group.used.survey.kind {
            Kind::Text | Kind::Time => quoted(value),
            _ if value.parse::<f64>().is_ok() => value.clone(),
            _ => return Err(Error::spec(format!("{column:?} has no group {value:?}"))),
        };
        Ok(format!("{test} or {0} != {value} or is_missing({0})", group.text))
    }

    /// The same ranges as the option `brush` takes them. That has nothing for a range of one group.
    pub(super) fn brushes(&self, job: &Job<'_>, data: &Dataset<'_>) -> Result<Vec<Setting>> {
        if self.group.is_some() {
            return Ok(Vec::new());
        }
        let mut operand = Operand::new(job, data, &self.column, self.scale)?;
        let run = |[first, last]: &[String; 2]| {
            if first == last { first.clone() } else { format!("{first}..{last}") }
        };
        let mut texts = Vec::from_iter(self.words.iter().map(run));
        let separator = if operand.used.survey.kind == Kind::Time { ".." } else { ":" };
        for &span in &self.spans {
            let images = operand.images(span, self.period())?.unwrap_or(vec![span]);
            texts.extend(images.iter().map(|image| image.map(|end| operand.value_text(end)).join(separator)));
        }
        Ok(texts.into_iter().map(|text| Setting::new(&self.column, text)).collect())
    }
}

impl LassoClause {
    pub(super) fn test(&self, job: &Job<'_>, data: &Dataset<'_>) -> Result<String> {
        let [across, up] = self.scales;
        let mut x = Operand::new(job, data, &self.columns[0], Some(across))?;
        let y = Operand::new(job, data, &self.columns[1], Some(up))?;
        let xs = || self.corners.iter().map(|&[x, _]| x);
        let span = [xs().fold(f64::INFINITY, f64::min), xs().fold(f64::NEG_INFINITY, f64::max)];
        let turns = if across == AxisKind::Longitude { x.turns(span, FULL_TURN)? } else { Some(vec![0.0]) };
        let turns =
            turns.ok_or_else(|| Error::data("the longitudes go round the globe too often for a lasso"))?;
        let inside = |turn: f64| {
            let corner = |&[east, north]: &[f64; 2]| {
                let east = if turn == 0.0 { east } else { tidied(east + turn) };
                format!("({}, {})", x.place(east, across), y.place(north, up))
            };
            let corners = Vec::from_iter(self.corners.iter().map(corner)).join(", ");
            format!("inside({}, {}, [{corners}])", x.placed(across), y.placed(up))
        };
        Ok(any_of(turns.into_iter().map(inside).collect()))
    }
}

impl BoxClause {
    pub(super) fn test(&self, job: &Job<'_>, data: &Dataset<'_>) -> Result<String> {
        let mut tests = Vec::new();
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
            let period = self.period.map(|sides| sides[axis]);
            tests.push(Operand::new(job, data, name, None)?.within(self.ends[axis], period)?);
        }
        Ok(all_of(&tests))
    }
}

/// Tests that must all hold, as one.
pub(super) fn all_of(tests: &[String]) -> String {
    let needs_brackets = |test: &String| tests.len() > 1 && (test.contains("or") || test.contains('|'));
    let bracketed = |test: &String| if needs_brackets(test) { format!("({test})") } else { test.clone() };
    Vec::from_iter(tests.iter().map(bracketed)).join(" and ")
}
