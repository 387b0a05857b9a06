//! The types of options, and their values as text.

use std::path::Path;

use myria_plot::{Colour, ColourMap, Scale};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::alternatives;
use crate::spec::lists::columns_in;
use crate::spec::particles::{length_with_unit, type_value};
use crate::spec::projection::ProjectionName;
use crate::spec::values::as_path;
use crate::spec::{Choice, Levels, Object, Rule, Setting, levels};

/// The type of an option: what its items are, and how many.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
pub struct Form {
    /// What an item is.
    pub kind: Kind,
    /// How many there are.
    pub count: Count,
}

/// How many items an option has.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Count {
    /// One.
    One,
    /// An array.
    Fixed {
        /// The number of its items.
        length: usize,
        /// What stands between them in text.
        separator: char,
    },
    /// Any number, with commas between them in text.
    List,
    /// Any number, each in a text of its own.
    Repeated,
}

/// What an item of an option is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// Off, unless it is given.
    Flag,
    /// On, off, or left to the data.
    Switch,
    /// A switch that is typed as `yes` or `no`.
    YesOrNo,
    /// A whole number.
    Whole {
        /// The least that it takes.
        least: i64,
        /// The most.
        most: u64,
    },
    /// A finite number.
    Number,
    /// A finite number, with or without a unit of length.
    Length,
    /// Any text.
    Text,
    /// Text that may well be a number.
    Word,
    /// The name of a column or a variable.
    Column,
    /// The path of a file that is read.
    Path,
    /// One of a few names.
    Choice(Vec<Named>),
    /// A [`Setting`] of one value, or of a range.
    Setting,
    /// A [`Setting`] of a polygon over two columns.
    Polygon,
    /// A [`Setting`] of values in an order.
    Sequence,
    /// An [`End`](crate::spec::End).
    End,
    /// An id of 64 bits, which JSON may have as text.
    Id,
    /// [`Sides`](crate::spec::Sides).
    Sides,
    /// A [`Bandwidth`](crate::spec::Bandwidth).
    Bandwidth,
    /// The three sizes of a block. Text may give the last two, or one for all.
    Block,
    /// A point, or an [`Object`].
    Centre,
    /// A type of particle, by its number or its name.
    ParticleType,
    /// A [`Scale`].
    Scale,
    /// A [`ColourMap`].
    ColourMap,
    /// A [`Colour`].
    Colour,
    /// [`Levels`](crate::spec::Levels).
    Levels,
    /// A number, or a percentage of the pixels.
    Limit,
    /// The name of a projection with any centre, or its definition.
    Projection,
}

/// One value of a choice.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Named {
    /// What it is typed as.
    pub name: String,
    /// What it means, where its name does not say.
    pub meaning: String,
}

/// The scales that take no number.
const SCALES: [&str; 6] = ["auto", "linear", "log", "sqrt", "asinh", "equalised"];

impl Form {
    /// The value in JSON of some text.
    ///
    /// # Errors
    /// What was expected, in words.
    pub fn parse(&self, text: &str) -> Result<Value, String> {
        match self.count {
            Count::One | Count::Fixed { .. } => self.parse_item(text),
            Count::List => self.split(text, ',').into_iter().map(|item| self.parse_item(item)).collect(),
            Count::Repeated => Ok(json!([self.parse_item(text)?])),
        }
    }

    /// As [`Self::parse`], but of a list it takes one item.
    ///
    /// # Errors
    /// What was expected, in words.
    pub fn parse_item(&self, text: &str) -> Result<Value, String> {
        let Count::Fixed { length, separator } = self.count else {
            return self.kind.parse(text).ok_or_else(|| format!("expected {}", self.kind.expected_text()));
        };
        let items: Option<Vec<Value>> =
            self.split(text, separator).into_iter().map(|item| self.kind.parse(item)).collect();
        let items = items.filter(|items| items.len() == length);
        items
            .map(Value::Array)
            .ok_or_else(|| format!("expected {}, with {separator:?} between", self.expected()))
    }

    fn split<'a>(&self, text: &'a str, separator: char) -> Vec<&'a str> {
        if self.kind == Kind::Column && separator == ',' {
            columns_in(text)
        } else {
            split(text, separator).collect()
        }
    }

    /// The value in JSON of a path, which need not be Unicode.
    pub fn path(path: &Path) -> Value {
        as_path::to_value(path)
    }

    /// What it takes, in words that suit any front end.
    pub fn expected(&self) -> String {
        let item = self.kind.expected();
        match self.count {
            Count::One => item,
            Count::Fixed { length, .. } => format!("{length} values, each {item}"),
            Count::List | Count::Repeated => format!("a list, each item {item}"),
        }
    }

    /// The texts that parse to a value. Only what is [repeated](Count::Repeated) has several.
    pub fn texts(&self, value: &Value) -> Vec<String> {
        let items = value.as_array().into_iter().flatten().map(|item| self.kind.text(item));
        match self.count {
            Count::One => vec![self.kind.text(value)],
            Count::Fixed { separator, .. } => vec![Vec::from_iter(items).join(&separator.to_string())],
            Count::List => vec![Vec::from_iter(items).join(",")],
            Count::Repeated => items.collect(),
        }
    }
}

impl Kind {
    /// The names to offer in a menu. A scale and a colour map take others too.
    pub fn names(&self) -> Vec<Named> {
        let plain = |name: &str| Named { name: name.into(), meaning: String::new() };
        match self {
            Self::Choice(names) => names.clone(),
            Self::Scale => SCALES.map(plain).into(),
            Self::Projection => Vec::from_iter(
                ProjectionName::NAMES
                    .iter()
                    .map(|&(name, meaning)| Named { name: name.into(), meaning: meaning.trim().into() }),
            ),
            Self::ColourMap => ColourMap::names().map(plain).collect(),
            _ => Vec::new(),
        }
    }

    fn parse(&self, text: &str) -> Option<Value> {
        let as_it_is = |is_right: bool| is_right.then(|| text.into());
        match self {
            Self::Flag | Self::Switch | Self::YesOrNo => match text {
                "true" | "yes" => Some(Value::Bool(true)),
                "false" | "no" => Some(Value::Bool(false)),
                _ => None,
            },
            &Self::Whole { least, most } => {
                let number = whole(text).filter(|number| (least.into()..=most.into()).contains(number));
                number.map(|number| json!(number))
            }
            Self::Id => text.trim().parse::<i64>().ok().map(Value::from),
            Self::Number => finite(text).map(Value::from),
            Self::Length => {
                finite(text).map(Value::from).or_else(|| as_it_is(length_with_unit(text).is_some()))
            }
            Self::Text | Self::Word | Self::Column | Self::Path | Self::Projection => Some(text.into()),
            Self::Levels => as_it_is(Levels::from(text).parsed().is_some()),
            Self::Limit => finite(text).map(Value::from).or_else(|| as_it_is(levels::limit(text).is_some())),
            Self::End => Some(text.trim().into()),
            Self::Choice(names) => as_it_is(names.iter().any(|named| named.name == text)),
            Self::Setting | Self::Polygon | Self::Sequence => as_it_is(text.parse::<Setting>().is_ok()),
            Self::Scale => as_it_is(text.parse::<Scale>().is_ok()),
            Self::ColourMap => as_it_is(text.parse::<ColourMap>().is_ok()),
            Self::Colour => as_it_is(text.parse::<Colour>().is_ok()),
            Self::Sides => one_number_or(3, text),
            Self::Bandwidth => match text.to_ascii_lowercase().parse::<Rule>() {
                Ok(rule) => Some(rule.to_string().into()),
                Err(_) => one_number_or(2, text),
            },
            Self::Block => block(text),
            Self::Centre => match text.parse::<Object>() {
                Ok(object) => Some(object.to_string().into()),
                Err(_) => one_number_or(3, text).filter(Value::is_array),
            },
            Self::ParticleType => type_value(text),
        }
    }

    fn text(&self, value: &Value) -> String {
        let joined = |parts: &[Value], separator: &str| {
            Vec::from_iter(parts.iter().map(|part| self.text(part))).join(separator)
        };
        match (self, value) {
            (_, Value::String(text)) => text.clone(),
            (Self::YesOrNo, Value::Bool(true)) => "yes".into(),
            (Self::YesOrNo, Value::Bool(false)) => "no".into(),
            (Self::Setting | Self::Polygon | Self::Sequence, Value::Array(pair)) => joined(pair, "="),
            (Self::Block, Value::Array(sizes)) => joined(sizes, "x"),
            (_, Value::Array(numbers)) => joined(numbers, ","),
            (_, number) => number.to_string().trim_end_matches(".0").into(),
        }
    }

    /// As [`Self::expected`], for an item that is typed.
    fn expected_text(&self) -> String {
        match self {
            Self::YesOrNo => "yes or no".into(),
            Self::Block => format!("{}, such as 38x55x55", self.expected()),
            _ => self.expected(),
        }
    }

    pub(super) fn expected(&self) -> String {
        let names = Vec::from_iter(self.names().into_iter().map(|named| named.name));
        match self {
            Self::Flag | Self::Switch | Self::YesOrNo => "true or false".into(),
            Self::Whole { most: u64::MAX, .. } => "a whole number that is not negative".into(),
            Self::Whole { least, most } => format!("a whole number from {least} to {most}"),
            Self::Id => "a whole number".into(),
            Self::Number => "a finite number".into(),
            Self::Length => "a finite number, or one with a unit of length, such as 60kpc".into(),
            Self::Text | Self::Word => "text".into(),
            Self::Column => "a name".into(),
            Self::Path => "a path".into(),
            Self::Levels => levels::EXPECTED_LEVELS.into(),
            Self::Limit => "a finite number or a percentage".into(),
            Self::Projection => {
                format!("{}, with any centre as in robinson:150, or a PROJ string", alternatives(names))
            }
            Self::End => "a number or a date".into(),
            Self::Choice(_) => alternatives(names),
            Self::Setting | Self::Sequence => "a column, = and then its values".into(),
            Self::Polygon => "two columns, = and then the corners".into(),
            Self::Scale => format!("{} or power:EXPONENT", names.join(", ")),
            Self::ColourMap => format!("{}, with -r added to reverse one", alternatives(names)),
            Self::Colour => "white, black, transparent, #rrggbb or #rrggbbaa".into(),
            Self::Sides => "one side, or three".into(),
            Self::Bandwidth => "a width, two widths, scott or silverman".into(),
            Self::Block => "three sizes of at least 1".into(),
            Self::Centre => "three numbers, densest, halo:ID or subhalo:ID".into(),
            Self::ParticleType => {
                "gas, dark, disc, bulge, stars, black-holes or a number from 0 to 255".into()
            }
        }
    }

    /// What stands for an item in the help, unless the option says otherwise.
    pub(super) fn placeholder(&self) -> &'static str {
        match self {
            Self::Flag | Self::Switch => "BOOL",
            Self::YesOrNo => "yes|no",
            Self::Whole { .. } => "N",
            Self::Id => "ID",
            Self::Number | Self::End => "NUMBER",
            Self::Length => "LENGTH",
            Self::Text => "TEXT",
            Self::Word => "WORD",
            Self::Column => "COL",
            Self::Path => "FILE",
            Self::Levels => "A,B,C|LO:HI:STEP",
            Self::Limit => "NUMBER",
            Self::Projection => "NAME[:LON[,LAT]]",
            Self::Choice(_) => "NAME",
            Self::Setting => "COL=LO:HI",
            Self::Polygon => "X,Y=X0,Y0,X1,Y1,...",
            Self::Sequence => "COL=A,B,C",
            Self::Scale => "SCALE",
            Self::ColourMap => "MAP",
            Self::Colour => "COLOUR",
            Self::Sides => "L[,LY,LZ]",
            Self::Bandwidth => "W[,WY]",
            Self::Block => "ZxYxX",
            Self::Centre => "X,Y,Z|densest|halo:ID",
            Self::ParticleType => "TYPE",
        }
    }
}

fn split(text: &str, separator: char) -> impl Iterator<Item = &str> {
    const TIMES: [char; 3] = ['x', 'X', '×'];
    text.split(move |letter| letter == separator || separator == 'x' && TIMES.contains(&letter))
}

fn finite(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

/// A whole number, also as `2e6` or `1_000_000`.
fn whole(text: &str) -> Option<i128> {
    let digits = text.trim().replace('_', "");
    let is_whole = |number: &f64| number.fract() == 0.0;
    digits.parse().ok().or_else(|| finite(&digits).filter(is_whole).map(|number| number as i128))
}

/// One number, or an array of this length.
fn one_number_or(length: usize, text: &str) -> Option<Value> {
    let numbers: Vec<f64> = text.split(',').map(finite).collect::<Option<_>>()?;
    match numbers[..] {
        [number] => Some(number.into()),
        _ => (numbers.len() == length).then(|| numbers.into()),
    }
}

fn block(text: &str) -> Option<Value> {
    let sizes: Vec<usize> = split(text, 'x').map(|size| size.trim().parse().ok()).collect::<Option<_>>()?;
    match sizes[..] {
        [z, y, x] => Some(json!([z, y, x])),
        [y, x] => Some(json!([1, y, x])),
        [side] => Some(json!([side, side, side])),
        _ => None,
    }
}
