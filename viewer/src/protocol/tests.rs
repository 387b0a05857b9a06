use std::path::Path;

use schemars::generate::SchemaSettings;
use serde_json::{Value, json};

use super::{Question, Reply};

/// The schema of what is read from a page and of what is written to it, in the draft that the page's tools know.
fn schema() -> Value {
    let mut reading = SchemaSettings::draft07().for_deserialize().into_generator();
    let mut writing = SchemaSettings::draft07().for_serialize().into_generator();
    let messages = [reading.subschema_for::<Question>(), writing.subschema_for::<Reply>()];
    let mut definitions = reading.take_definitions(true);
    definitions.extend(writing.take_definitions(true));
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "Message",
        "anyOf": messages,
        "definitions": definitions,
    })
}

#[test]
fn protocol_json_is_the_schema_of_the_types() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("protocol.json");
    if std::env::var_os("MYRIA_WRITE_PROTOCOL").is_some() {
        std::fs::write(&path, format!("{:#}\n", schema())).unwrap();
    }
    let written: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    assert!(
        written == schema(),
        "viewer/protocol.json is stale. Run `MYRIA_WRITE_PROTOCOL=1 cargo test -p myria-viewer --lib`, and then \
         `npm run types` in viewer/"
    );
}

#[test]
fn a_wrong_request_is_refused_in_plain_words() {
    for (body, expected) in [
        (json!([1]), r#"a request is a JSON object with an "ask""#),
        (json!({}), r#"this request needs its "ask""#),
        (json!({"ask": "sing"}), r#"a request cannot have "sing" as its "ask""#),
        (json!({"ask": "draw"}), r#"this request needs its "command""#),
        (json!({"ask": "draw", "command": "halos"}), r#"a request cannot have "halos" as its "command""#),
        (json!({"ask": "draw", "command": "pcp", "file": -1}), r#"a request cannot have -1 as its "file""#),
        (json!({"ask": "export", "command": "pcp", "spec": 3}), r#"a request cannot have 3 as its "spec""#),
        (json!({"ask": "probe", "command": "pcp", "at": [1]}), r#"a request cannot have [1] as its "at""#),
        (json!({"ask": "pick", "command": "splat", "sight": {}}), r#"this request needs its "target""#),
    ] {
        assert_eq!(Question::read(&body).unwrap_err().to_string(), expected);
    }
}
