//! What the laws of every tool share.

use std::sync::{Arc, Mutex};

use myria_engine::{Context, Dataset, Level, Message, Observer, Picture, Result, Spec};
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

/// So many cases, from a fixed seed. `MYRIA_LAW_FACTOR` multiplies them, and `MYRIA_LAW_SEED` gives other ones.
pub(crate) fn cases(count: u32) -> Config {
    let setting = |name| std::env::var(name).map_or(1, |text| text.parse::<u32>().unwrap());
    Config {
        cases: count * setting("MYRIA_LAW_FACTOR"),
        rng_seed: RngSeed::Fixed(setting("MYRIA_LAW_SEED").into()),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    }
}

/// The fields of `base`, with those of `changes` in their place.
pub(crate) fn with(base: &Value, changes: Value) -> Value {
    let mut fields = base.as_object().unwrap().clone();
    fields.extend(changes.as_object().unwrap().clone());
    Value::Object(fields)
}

pub(crate) fn try_draw(data: &Dataset<'_>, fields: &Value) -> Result<Picture> {
    Context::default().render(data, Spec::from_json(&fields.to_string())?)
}

#[track_caller]
pub(crate) fn draw(data: &Dataset<'_>, fields: &Value) -> Picture {
    match try_draw(data, fields) {
        Ok(picture) => picture,
        Err(error) => panic!("{fields}: {error}"),
    }
}

/// Keeps the notes and warnings of a context.
#[derive(Clone, Debug, Default)]
pub(crate) struct Notes(Arc<Mutex<Vec<String>>>);

impl Notes {
    pub(crate) fn context(&self) -> Context {
        Context::default().observer(Arc::new(self.clone()))
    }

    /// What was said since the last call, a line each.
    pub(crate) fn take(&self) -> String {
        std::mem::take(&mut *self.0.lock().unwrap()).join("\n")
    }
}

impl Observer for Notes {
    fn message(&self, _: Level, message: &Message) {
        self.0.lock().unwrap().push(message.to_string());
    }
}
