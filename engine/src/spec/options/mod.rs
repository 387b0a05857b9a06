//! The one description of each option, from which every front end makes its own.
//!
//! An option is a field of a spec. Its name, type and default are the field's, and its help is the doc comment. There
//! a last sentence "The default is ..." tells the default, and a link to `Self::field` names another option. A whole
//! number's limits are in `#[schemars(range(...))]`. The rest is in `#[schemars(extend(...))]`:
//!
//! | key | meaning |
//! |---|---|
//! | `heading` | the part of the help that this option and the following ones stand in |
//! | `kind` | a [`Kind`] that the type does not tell, such as `"column"` for a `String` |
//! | `separator` | what stands between the numbers of an array in text, if it is not a comma |
//! | `is_repeated` | a list's items may hold commas, so each is given by itself |
//! | `placeholder` | what stands for the value in the help |
//! | `aliases` | other spellings of the program's flag |
//! | `conflicts` | the options that it cannot be used with |
//! | `needs` | the options of which one must be given with it |
//! | `control` | the label of the page's control |
//! | `not_for` | the [front ends](FrontEnd) that cannot set it; the page can never set a path |

mod form;
mod line;
mod property;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use schemars::{JsonSchema, Schema};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub use self::form::{Count, Form, Kind, Named};
pub use self::line::{command_line, flag, quoted};
pub(super) use self::property::EXTENSIONS;
use super::{
    ConvertSpec, FieldSpec, HalosSpec, HeatmapSpec, InsituSpec, PcpSpec, Reading, SampleSpec, ScoreSpec,
    SplatSpec, Style, TreesSpec, to_fields,
};
use crate::{Error, Message, Result};

/// A way to reach the engine that lists options of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FrontEnd {
    /// The command line.
    Program,
    /// The Python package.
    Python,
    /// The viewer's page.
    Page,
}

/// All that a front end knows of one option.
#[derive(Clone, Debug)]
pub struct Description {
    /// The spec's key, and Python's keyword. [`flag`] gives the program's.
    pub name: String,
    /// Its type.
    pub form: Form,
    /// Its value in a spec that leaves it out.
    pub default: Value,
    /// What it does, in a sentence or two.
    pub help: Message,
    /// The default in words, such as "1.5, or more for few points".
    pub default_help: Option<Message>,
    /// Any further paragraphs, and then the options that it needs or cannot be used with.
    pub details: Option<Message>,
    /// The part of the help that it stands in.
    pub heading: Option<String>,
    /// What stands for its value in the help, such as `COL`.
    pub placeholder: String,
    /// Other spellings of the program's flag.
    pub aliases: Vec<String>,
    /// The options that it cannot be used with.
    pub conflicts: Vec<String>,
    /// The options of which one must be given with it.
    pub needs: Vec<String>,
    /// The label of the page's control, if it has one.
    pub control: Option<String>,
    not_for: Vec<FrontEnd>,
}

impl Description {
    /// Whether this front end may set it.
    pub fn is_for(&self, front_end: FrontEnd) -> bool {
        let is_path_from_page = front_end == FrontEnd::Page && self.form.kind == Kind::Path;
        !is_path_from_page && !self.not_for.contains(&front_end)
    }

    /// The help, the default and the details as one text, with each option's name as `spell` gives it.
    pub fn whole_help(&self, spell: impl Fn(&str) -> String) -> String {
        let mut sentences = vec![self.help.spelled(&spell)];
        sentences
            .extend(self.default_help.iter().map(|it| format!("The default is {}.", it.spelled(&spell))));
        sentences.extend(self.details.iter().map(|details| details.spelled(&spell)));
        sentences.join(" ")
    }

    /// Its value in JSON, from the text that the program would take.
    ///
    /// # Errors
    /// If the text does not have its form. The message names the option, and says what it takes.
    pub fn parse(&self, text: &str) -> Result<Value> {
        let name = &self.name;
        self.form
            .parse(text)
            .map_err(|expected| Error::spec(format!("⟦{name}⟧ cannot be {text:?}: {expected}")))
    }
}

/// A spec, or a part that specs share.
pub trait Described: Default + Serialize + DeserializeOwned + JsonSchema {
    /// Its options, in the order of its fields.
    fn descriptions() -> &'static [Description];
}

macro_rules! described {
    ($($spec:ident = $name:literal,)*) => {
        $(
            impl Described for $spec {
                fn descriptions() -> &'static [Description] {
                    static OPTIONS: LazyLock<Vec<Description>> = LazyLock::new(property::describe::<$spec>);
                    &OPTIONS
                }
            }
        )*

        /// The names that [`of`] knows.
        pub const NAMES: &[&str] = &[$($name),*];

        /// The options of the tool with this name, or those for `reading` or of the `style`. Other names have none.
        pub fn of(name: &str) -> &'static [Description] {
            match name {
                $($name => <$spec as Described>::descriptions(),)*
                _ => &[],
            }
        }

        /// The schema that [`of`] reads.
        pub(super) fn schema(name: &str) -> Schema {
            match name {
                $($name => property::schema_of::<$spec>(),)*
                _ => Schema::default(),
            }
        }

        /// For the released functions that are generic over more than what is [`Described`].
        pub(super) fn of_type<T>() -> &'static [Description] {
            let wanted = std::any::type_name::<T>();
            let known = [$((std::any::type_name::<$spec>(), $name)),*];
            known.into_iter().find(|&(type_name, _)| type_name == wanted).map_or(&[], |(_, name)| of(name))
        }
    };
}

described! {
    HeatmapSpec = "heatmap",
    SplatSpec = "splat",
    PcpSpec = "pcp",
    ScoreSpec = "score",
    FieldSpec = "field",
    InsituSpec = "insitu",
    TreesSpec = "trees",
    HalosSpec = "halos",
    ConvertSpec = "convert",
    SampleSpec = "sample",
    Reading = "reading",
    Style = "style",
}

/// The option with this name.
pub fn find<'a>(options: &'a [Description], name: &str) -> Option<&'a Description> {
    options.iter().find(|option| option.name == name)
}

/// The options of a spec that differ from their defaults.
pub(super) fn given<T: Described>(spec: &T) -> Vec<&'static Description> {
    let fields = to_fields(spec);
    T::descriptions().iter().filter(|option| fields.contains_key(&option.name)).collect()
}

/// Refuses whole numbers beyond their limits.
fn check_limits<T: Described>(spec: &T) -> Result<()> {
    let fields = to_fields(spec);
    for Description { name, form, .. } in T::descriptions() {
        if let Kind::Whole { least, most } = form.kind
            && let Some(number) = fields.get(name).and_then(Value::as_u64)
            && (i128::from(number) < least.into() || number > most)
        {
            return Err(Error::spec(format!("⟦{name}⟧ must be from {least} to {most}")));
        }
    }
    Ok(())
}

/// Refuses what the descriptions do: options beyond their limits, in conflict, or without one that they need.
pub(super) fn check_described(spec: &impl Described) -> Result<()> {
    check_limits(spec)?;
    let given = given(spec);
    let is_given = |name: &&String| given.iter().any(|option| option.name == **name);
    for Description { name, conflicts, needs, .. } in &given {
        if let Some(other) = conflicts.iter().find(is_given) {
            return Err(Error::spec(format!("⟦{name}⟧ cannot be used with ⟦{other}⟧")));
        }
        if !needs.is_empty() && needs.iter().find(is_given).is_none() {
            return Err(Error::spec(format!("⟦{name}⟧ needs {}", any_of(needs))));
        }
    }
    Ok(())
}

/// Some options in a sentence, with "or" before the last.
fn any_of(names: &[String]) -> String {
    alternatives(names.iter().map(|name| format!("⟦{name}⟧")).collect())
}

fn alternatives(mut words: Vec<String>) -> String {
    let last = words.pop().unwrap_or_default();
    if words.is_empty() { last } else { format!("{} or {last}", words.join(", ")) }
}
