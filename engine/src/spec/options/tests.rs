use serde_json::{Map, json};

use super::*;
use crate::spec::{Spec, SpecFile};

fn all() -> impl Iterator<Item = (&'static str, &'static Description)> {
    NAMES.iter().flat_map(|&tool| of(tool).iter().map(move |option| (tool, option)))
}

/// The error of a spec with these fields, of any tool that draws.
fn refusal(tool: &str, fields: Value) -> Option<String> {
    let fields: Map<String, Value> = serde_json::from_value(fields).unwrap();
    Spec::from_fields(tool, fields).err().map(|error| error.to_string())
}

/// Text that an option takes.
fn example(form: &Form) -> String {
    let item = |number: usize| match &form.kind {
        Kind::Flag | Kind::Switch => "true".into(),
        Kind::YesOrNo => "yes".into(),
        Kind::Choice(_) | Kind::Scale | Kind::ColourMap | Kind::Projection => {
            form.kind.names().pop().unwrap().name
        }
        Kind::Setting | Kind::Polygon | Kind::Sequence => "a=1,2".into(),
        Kind::Colour => "black".into(),
        Kind::Block => "1x2x3".into(),
        Kind::Centre => "halo:3".into(),
        Kind::Whole { least, .. } => (*least).max(number as i64).to_string(),
        _ => number.to_string(),
    };
    match form.count {
        Count::Fixed { length, separator } => {
            Vec::from_iter((1..=length).map(item)).join(&separator.to_string())
        }
        _ => item(1),
    }
}

#[test]
fn every_option_is_explained_and_names_only_options_that_exist() {
    assert!(all().count() > 250);
    for (tool, option) in all() {
        let name = &option.name;
        let exists = |other: &str| find(of(tool), other).is_some();
        let help = option.whole_help(|other| {
            assert!(exists(other), "the help of {tool}'s {name} names {other}");
            other.into()
        });
        assert!(help.len() > 10 && help.ends_with('.') && !help.contains("]("), "{tool}'s {name}: {help}");
        assert!(option.form.kind.names().iter().all(|named| !named.name.is_empty()), "{tool}'s {name}");

        let schema = schema(tool);
        let property = schema.as_value()["properties"][name].as_object().unwrap();
        let related =
            ["needs", "conflicts"].iter().filter_map(|key| property.get(*key)?.as_array()).flatten();
        assert!(related.into_iter().all(|other| exists(other.as_str().unwrap())), "{tool}'s {name}");
    }
}

#[test]
fn the_published_schema_has_no_keyword_that_is_misspelled_or_our_own() {
    let standard = "description default type items minItems maxItems minimum maximum oneOf anyOf";
    let schema = SpecFile::schema();
    let parts = schema["$defs"].as_object().unwrap().values();
    let options = parts.flat_map(|part| part["properties"].as_object().unwrap());
    let reading = of("reading").iter().map(|option| (&option.name, &schema["properties"][&option.name]));
    for (name, property) in options.chain(reading) {
        for keyword in property.as_object().unwrap().keys() {
            assert!(standard.split(' ').any(|known| known == keyword), "{name} has {keyword}");
        }
    }
}

#[test]
fn text_parses_to_a_value_that_gives_the_text_again() {
    for (tool, option) in all() {
        let text = example(&option.form);
        let value = option.parse(&text).unwrap();
        assert_eq!(option.form.texts(&value), [text], "{tool}'s {}", option.name);
    }
}

#[test]
fn a_value_of_the_wrong_type_is_refused_in_plain_words() {
    for (tool, option) in all().filter(|(tool, _)| Spec::TOOLS.contains(tool)) {
        let name = &option.name;
        let right = option.parse(&example(&option.form)).unwrap();
        let is_of_its_type = |message: String| !message.contains(": expected");
        assert!(refusal(tool, json!({name: right})).is_none_or(is_of_its_type), "{tool}'s {name}");
        let message = refusal(tool, json!({name: [{"a": 1}]})).unwrap();
        assert_eq!(message, format!("`{name}` cannot be [{{\"a\":1}}]: expected {}", option.form.expected()));
    }
    let kernels = "`kernel` cannot be \"box\": expected gaussian, stamp, epanechnikov or quartic";
    assert_eq!(refusal("heatmap", json!({"kernel": "box"})).unwrap(), kernels);
    let types = "`type` cannot be [256]: expected a list, each item gas, dark, disc, bulge, stars, black-holes or \
                 a number from 0 to 255";
    assert_eq!(refusal("splat", json!({"type": [256]})).unwrap(), types);
}

#[test]
fn what_the_help_says_of_limits_conflicts_and_needs_is_enforced() {
    let sigma = find(of("heatmap"), "bandwidth").unwrap().whole_help(flag);
    assert!(sigma.ends_with("It cannot be used with --line-by, --projection, --sky or --sigma."), "{sigma}");
    let both = refusal("heatmap", json!({"bandwidth": 1, "sigma": 1}));
    assert_eq!(both.unwrap(), "`sigma` cannot be used with `bandwidth`");
    assert_eq!(
        refusal("pcp", json!({"context": true})).unwrap(),
        "`context` needs `brush`, `lasso` or `selection`"
    );
    assert_eq!(refusal("pcp", json!({"context": true, "lasso": ["a,b=0,0,1,0,0,1"]})), None);
    assert_eq!(refusal("field", json!({"text_size": 3})).unwrap(), "`text_size` must be from 6 to 160");
    // A default is as good as leaving the option out.
    assert_eq!(refusal("heatmap", json!({"geo": true, "log_x": false})), None);
}

#[test]
fn a_page_can_set_no_path() {
    let paths = all().filter(|(_, option)| option.form.kind == Kind::Path);
    let (names, options): (Vec<&str>, Vec<_>) =
        paths.map(|(_, option)| (option.name.as_str(), option)).unzip();
    assert_eq!(
        names.join(" "),
        "trace highlight catalogue lattice path circles minus grid minus grid compare snapshot ids"
    );
    assert!(options.iter().all(|option| !option.is_for(FrontEnd::Page) && option.is_for(FrontEnd::Program)));
}

#[cfg(unix)]
#[test]
fn a_path_that_is_not_unicode_passes_through_the_fields() {
    use std::os::unix::ffi::OsStrExt;

    let path = std::path::Path::new(std::ffi::OsStr::from_bytes(b"caf\xe9.txt"));
    let spec = Spec::from(HeatmapSpec::default().trace(path));
    assert_eq!(Spec::from_fields("heatmap", spec.fields()).unwrap(), spec);
    assert_eq!(spec.paths(), [path]);
}
