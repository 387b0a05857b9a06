//! The kinds of value that several specs have.

use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Error;

/// One of a few named values, which parses from its name.
#[doc(hidden)]
pub trait Choice: Copy + FromStr<Err = Error> + fmt::Display + Send + Sync + 'static {
    /// The name of each value, and what it means.
    const NAMES: &[(&str, &str)];
}

/// Defines an enum that is a `Choice`. Its first value is its default.
macro_rules! choice {
    ($(#[$about:meta])* $choice:ident {
        #[doc = $first_doc:literal] $first:ident = $first_name:literal,
        $(#[doc = $doc:literal] $variant:ident = $name:literal,)*
    }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        #[non_exhaustive]
        pub enum $choice {
            #[doc = $first_doc]
            #[default]
            #[serde(rename = $first_name)]
            $first,
            $(#[doc = $doc] #[serde(rename = $name)] $variant,)*
        }

        impl $crate::spec::Choice for $choice {
            const NAMES: &[(&str, &str)] = &[($first_name, $first_doc), $(($name, $doc)),*];
        }

        impl std::fmt::Display for $choice {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.write_str(match self { Self::$first => $first_name, $(Self::$variant => $name),* })
            }
        }

        impl std::str::FromStr for $choice {
            type Err = $crate::Error;

            fn from_str(name: &str) -> Result<Self, Self::Err> {
                match name {
                    $first_name => Ok(Self::$first),
                    $($name => Ok(Self::$variant),)*
                    _ => Err($crate::Error::spec(format!("{name:?} is not one of {}", [$first_name, $($name),*].join(", ")))),
                }
            }
        }
    };
}
pub(super) use choice;

/// Defines the setters of lists of text. The derived ones would not take a list of `&str`.
macro_rules! text_setters {
    ($spec:ident: $($(#[$doc:meta])* $field:ident,)*) => {
        impl $spec {
            $(
                $(#[$doc])*
                #[must_use]
                pub fn $field(self, texts: impl IntoIterator<Item = impl Into<String>>) -> Self {
                    Self { $field: texts.into_iter().map(Into::into).collect(), ..self }
                }
            )*
        }
    };
}
pub(super) use text_setters;

choice! {
    /// Where pictures are drawn.
    Backend {
        /// A hardware GPU for data that is drawn many times, in a build with the feature gpu; or else the CPU
        Auto = "auto",
        /// The CPU
        Cpu = "cpu",
        /// Any GPU, even one in software
        Gpu = "gpu",
    }
}

/// A column, and what is said of it, such as a range. It parses from `COLUMN=VALUE`, and is that text in JSON.
///
/// ```
/// let brush: myria_engine::spec::Setting = "mpg=30:50".parse()?;
/// assert_eq!((brush.column(), brush.value()), ("mpg", "30:50"));
/// # Ok::<(), myria_engine::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[schemars(description = "A column, and what is said of it, as `COLUMN=VALUE`.", extend("kind" = "setting"))]
#[serde(try_from = "SettingForm", into = "SettingForm")]
pub struct Setting {
    column: String,
    value: String,
}

/// A setting in JSON. A column with `=` in its name needs the pair.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected text such as \"column=value\", or a column and its value")]
enum SettingForm {
    Text(String),
    Pair(String, String),
}

impl Setting {
    /// A setting for a column with any name.
    pub fn new(column: impl Into<String>, value: impl Into<String>) -> Self {
        Self { column: column.into(), value: value.into() }
    }

    /// The column.
    pub fn column(&self) -> &str {
        &self.column
    }

    /// What is said of it.
    pub fn value(&self) -> &str {
        &self.value
    }
}

impl FromStr for Setting {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (column, value) = super::lists::column_and_value(text)
            .ok_or_else(|| Error::spec("expected a column, = and then its values"))?;
        Ok(Self::new(column, value))
    }
}

impl TryFrom<SettingForm> for Setting {
    type Error = Error;

    fn try_from(form: SettingForm) -> Result<Self, Error> {
        match form {
            SettingForm::Text(text) => text.parse(),
            SettingForm::Pair(column, value) => Ok(Self { column, value }),
        }
    }
}

impl From<Setting> for SettingForm {
    fn from(Setting { column, value }: Setting) -> Self {
        let text = format!("{column}={value}");
        let reads_back = super::lists::column_and_value(&text) == Some((&column, &value));
        if reads_back && !column.contains('=') { Self::Text(text) } else { Self::Pair(column, value) }
    }
}

/// One end of an axis. It converts from `f64`, `i64` and text.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(extend("kind" = "end"))]
#[serde(untagged, expecting = "expected a number or a date")]
#[non_exhaustive]
pub enum End {
    /// A whole number, which is exact. On an axis of times it is nanoseconds since 1970, or a year.
    Whole(i64),
    /// A number.
    Real(f64),
    /// A date such as `2024-03-05T14:30`, or a number as text.
    Text(String),
}

impl From<f64> for End {
    fn from(number: f64) -> Self {
        Self::Real(number)
    }
}

impl From<i64> for End {
    fn from(number: i64) -> Self {
        Self::Whole(number)
    }
}

impl From<&str> for End {
    fn from(text: &str) -> Self {
        Self::Text(text.trim().into())
    }
}

impl fmt::Display for End {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole(number) => number.fmt(out),
            Self::Real(number) => number.fmt(out),
            Self::Text(text) => text.fmt(out),
        }
    }
}

/// The size of a periodic box, in the data's units. A side of 0 means that space does not repeat.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(extend("kind" = "sides"))]
#[serde(untagged, expecting = "expected one side, or three")]
#[non_exhaustive]
pub enum Sides {
    /// The side of a cube.
    Cube(f64),
    /// The sides along x, y and z.
    Each([f64; 3]),
}

impl From<f64> for Sides {
    fn from(side: f64) -> Self {
        Self::Cube(side)
    }
}

impl From<[f64; 3]> for Sides {
    fn from(sides: [f64; 3]) -> Self {
        Self::Each(sides)
    }
}

impl Sides {
    pub(crate) fn each(self) -> [f64; 3] {
        match self {
            Self::Cube(side) => [side; 3],
            Self::Each(sides) => sides,
        }
    }
}

/// An id in JSON. It may be text, as JavaScript's numbers have only 53 bits.
#[derive(Deserialize, JsonSchema)]
#[schemars(extend("kind" = "id"))]
#[serde(untagged, expecting = "expected a whole number")]
pub(super) enum Id {
    Number(i64),
    Text(String),
}

impl Id {
    fn number<E: serde::de::Error>(self) -> Result<i64, E> {
        match self {
            Self::Number(number) => Ok(number),
            Self::Text(text) => text.parse().map_err(E::custom),
        }
    }
}

pub(super) fn one_id<'de, D: serde::Deserializer<'de>>(source: D) -> Result<Option<i64>, D::Error> {
    Option::<Id>::deserialize(source)?.map(Id::number).transpose()
}

pub(super) fn ids<'de, D: serde::Deserializer<'de>>(source: D) -> Result<Vec<i64>, D::Error> {
    Vec::<Id>::deserialize(source)?.into_iter().map(Id::number).collect()
}

/// For serde: a list of texts, where one may stand for a list of itself.
pub(super) fn one_or_more<'de, D: serde::Deserializer<'de>>(source: D) -> Result<Vec<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected text, or a list of texts")]
    enum Texts {
        One(String),
        More(Vec<String>),
    }
    Ok(match Texts::deserialize(source)? {
        Texts::One(text) => vec![text],
        Texts::More(texts) => texts,
    })
}

/// For serde: an optional value as the text that it parses from.
pub(super) mod as_text {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub(crate) fn serialize<T: ToString, S: Serializer>(
        value: &Option<T>,
        out: S,
    ) -> Result<S::Ok, S::Error> {
        value.as_ref().map(T::to_string).serialize(out)
    }

    pub(crate) fn deserialize<'de, T: std::str::FromStr<Err: std::fmt::Display>, D: Deserializer<'de>>(
        source: D,
    ) -> Result<Option<T>, D::Error> {
        Option::<String>::deserialize(source)?.map(|text| text.parse().map_err(D::Error::custom)).transpose()
    }
}

/// For serde: an optional path as text, or as the system has it if it is not Unicode.
pub(super) mod as_path {
    use std::ffi::OsString;
    use std::path::{Path, PathBuf};

    use serde::{Deserialize, Deserializer, Serialize, Serializer};
    use serde_json::{Value, json};

    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a path")]
    enum PathForm {
        Text(PathBuf),
        System(OsString),
    }

    pub(crate) fn to_value(path: &Path) -> Value {
        let path = myria_formats::remote::concealed(path);
        path.to_str().map_or_else(|| json!(path.as_os_str()), Value::from)
    }

    pub(crate) fn serialize<S: Serializer>(path: &Option<PathBuf>, out: S) -> Result<S::Ok, S::Error> {
        path.as_deref().map(to_value).serialize(out)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(source: D) -> Result<Option<PathBuf>, D::Error> {
        Ok(Option::deserialize(source)?.map(|form| match form {
            PathForm::Text(path) => myria_formats::remote::concealed(&path),
            PathForm::System(path) => path.into(),
        }))
    }
}
