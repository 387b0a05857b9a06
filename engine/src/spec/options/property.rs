//! From the JSON Schema that schemars derives for a spec to the descriptions of its options.

use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema};
use serde::Deserialize;
use serde_json::Value;

use super::{Count, Described, Description, Form, FrontEnd, Kind, Named, any_of};
use crate::spec::file::all_fields;

/// The keywords that Myria adds to JSON Schema's.
pub(in crate::spec) const EXTENSIONS: [&str; 10] = [
    "heading",
    "kind",
    "separator",
    "is_repeated",
    "placeholder",
    "aliases",
    "conflicts",
    "needs",
    "control",
    "not_for",
];

/// The schema of one field, or of a part of its type.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Property {
    description: String,
    /// A name, or that and `null` for an `Option`.
    r#type: Value,
    format: String,
    r#const: String,
    minimum: Value,
    maximum: Value,
    items: Option<Box<Property>>,
    #[serde(rename = "maxItems")]
    length: Option<usize>,
    /// The values of a choice.
    #[serde(rename = "oneOf")]
    names: Vec<Property>,
    /// An `Option` of a type that has alternatives of its own is that type or `null`.
    #[serde(rename = "anyOf")]
    alternatives: Vec<Property>,

    heading: Option<String>,
    kind: Option<Kind>,
    separator: Option<char>,
    is_repeated: bool,
    placeholder: Option<String>,
    aliases: Vec<String>,
    conflicts: Vec<String>,
    needs: Vec<String>,
    control: Option<String>,
    not_for: Vec<FrontEnd>,
}

/// The schema of a spec, with no references in it.
pub(super) fn schema_of<T: JsonSchema>() -> Schema {
    let settings = SchemaSettings::draft2020_12().with(|settings| settings.inline_subschemas = true);
    settings.into_generator().into_root_schema_for::<T>()
}

pub(super) fn describe<T: Described>() -> Vec<Description> {
    describe_fields(&schema_of::<T>(), all_fields(&T::default()))
}

fn describe_fields(schema: &Schema, defaults: serde_json::Map<String, Value>) -> Vec<Description> {
    let property = |name: &String| {
        let schema = &schema.as_value()["properties"][name];
        let property = Property::deserialize(schema).expect("a test describes every spec");
        (name.clone(), property)
    };
    let properties: Vec<(String, Property)> = defaults.keys().map(property).collect();
    let mut heading = None;
    let mut options = Vec::new();
    for (name, property) in &properties {
        // Either of two options may state that they conflict.
        let conflicts_with_this = |(other, theirs): &&(String, Property)| {
            property.conflicts.contains(other) || theirs.conflicts.contains(name)
        };
        let conflicts =
            properties.iter().filter(conflicts_with_this).map(|(other, _)| other.clone()).collect();
        heading = property.heading.clone().or(heading);
        options.push(Description {
            heading: heading.clone(),
            ..property.describe(name, &defaults[name], conflicts)
        });
    }
    options
}

impl Property {
    fn describe(&self, name: &str, default: &Value, conflicts: Vec<String>) -> Description {
        let form = self.form(default);
        let doc = without_links(&self.description);
        let mut paragraphs = doc.split("\n\n").map(|paragraph| paragraph.replace('\n', " "));
        let summary = paragraphs.next().unwrap_or_default();
        let (help, default_help) = match summary.rsplit_once(" The default is ") {
            Some((help, stated)) => (help, Some(stated.trim_end_matches('.'))),
            None => (summary.as_str(), default.as_str()),
        };
        let mut details: Vec<String> = paragraphs.collect();
        if matches!(form.kind, Kind::Scale | Kind::ColourMap | Kind::Colour | Kind::Projection) {
            details.push(format!("It is {}.", form.kind.expected()));
        }
        if !self.needs.is_empty() {
            details.push(format!("It needs {}.", any_of(&self.needs)));
        }
        if !conflicts.is_empty() {
            details.push(format!("It cannot be used with {}.", any_of(&conflicts)));
        }
        Description {
            name: name.into(),
            default: default.clone(),
            help: help.to_owned().into(),
            default_help: default_help.map(|text| text.to_owned().into()),
            details: (!details.is_empty()).then(|| details.join(" ").into()),
            heading: None,
            placeholder: self.placeholder.clone().unwrap_or_else(|| form.kind.placeholder().into()),
            aliases: self.aliases.clone(),
            conflicts,
            needs: self.needs.clone(),
            control: self.control.clone(),
            not_for: self.not_for.clone(),
            form,
        }
    }

    fn form(&self, default: &Value) -> Form {
        let item = self.items.as_deref().unwrap_or(self);
        let kind = match self.kind.clone().unwrap_or_else(|| item.kind()) {
            Kind::Flag if default.is_null() => Kind::Switch,
            kind => kind,
        };
        let has_commas = self.is_repeated || matches!(kind, Kind::Setting | Kind::Polygon | Kind::Sequence);
        let count = match self.length {
            _ if self.items.is_none() || kind == Kind::Block => Count::One,
            Some(length) => Count::Fixed { length, separator: self.separator.unwrap_or(',') },
            None if has_commas => Count::Repeated,
            None => Count::List,
        };
        Form { kind, count }
    }

    fn kind(&self) -> Kind {
        if let Some(kind) = &self.kind {
            return kind.clone();
        }
        if let Some(inside_option) = self.alternatives.first() {
            return inside_option.kind();
        }
        if !self.names.is_empty() {
            let named =
                |value: &Self| Named { name: value.r#const.clone(), meaning: value.description.clone() };
            return Kind::Choice(self.names.iter().map(named).collect());
        }
        match self.r#type.get(0).unwrap_or(&self.r#type).as_str() {
            Some("boolean") => Kind::Flag,
            Some("integer") => self.whole(),
            Some("number") => Kind::Number,
            _ => Kind::Text,
        }
    }

    /// The kind of an integer: its stated range, or else that of its type, which schemars names as in `uint16`.
    fn whole(&self) -> Kind {
        let bits: u32 = self.format.trim_start_matches(char::is_alphabetic).parse().unwrap_or(usize::BITS);
        let unused_bits = u64::BITS - bits;
        let (least, most) = if self.format.starts_with('u') {
            (0, u64::MAX >> unused_bits)
        } else {
            (i64::MIN >> unused_bits, i64::MAX.unsigned_abs() >> unused_bits)
        };
        Kind::Whole {
            least: self.minimum.as_i64().unwrap_or(least),
            most: self.maximum.as_u64().unwrap_or(most),
        }
    }
}

/// A doc comment with each link to a field as a message names it, and any other link as its text.
fn without_links(doc: &str) -> String {
    let mut plain = String::new();
    let mut rest = doc;
    while let Some((start, tail)) = rest.split_once("](") {
        let (before, text) = start.rsplit_once('[').unwrap_or((start, ""));
        let (target, after) = tail.split_once(')').unwrap_or((tail, ""));
        plain += before;
        if target.starts_with("Self::") {
            plain += &format!("⟦{}⟧", text.trim_matches('`'));
        } else {
            plain += text;
        }
        rest = after;
    }
    plain + rest
}
