//! What is drawn at each step of a simulation, from JSON.

use std::path::PathBuf;

use serde_json::{Map, Value};

use crate::data::picture::Figure;
use crate::spec::error::{Error, Result};
use crate::spec::{HalosSpec, Reading, Spec, SpecFile, from_fields};
use crate::tools::halos::Halos;

/// What is done with a step.
pub(super) enum Task {
    Draw(Spec),
    Halos(HalosSpec),
}

/// One picture or catalogue of a plan.
pub(super) struct Entry {
    pub(super) task: Task,
    /// What is asked of the particles.
    pub(super) question: Reading,
    /// It is made at the steps whose numbers are multiples of this.
    pub(super) every: u64,
    output: String,
    raw: Option<String>,
}

fn numbered(pattern: &str, step: u64) -> PathBuf {
    pattern.replace("{step}", &format!("{step:05}")).into()
}

/// Takes the tests, definitions and units out of the fields of an entry.
fn question_in(fields: &mut Map<String, Value>, tool: &str) -> Result<Reading> {
    let taken = ["where", "define", "unit"].into_iter().filter_map(|name| fields.shift_remove_entry(name));
    let question: Reading = from_fields(taken.collect())?;
    if question.has_question() && matches!(tool, "field" | "insitu") {
        return Err(Error::spec(
            "in a simulation, ⟦where⟧, ⟦define⟧ and ⟦unit⟧ are for particles, and not for fields",
        ));
    }
    // The columns are not known before a step, but a mistake of syntax need not wait for one.
    let tests = question.r#where.iter().map(|test| ("where", test.as_str()));
    for (name, text) in tests.chain(question.define.iter().map(|setting| ("define", setting.value()))) {
        myria_expression::names(text).map_err(|mistake| Error::spec(format!("⟦{name}⟧: {mistake}")))?;
    }
    Ok(question)
}

impl Entry {
    /// The entries of a JSON object, or of a list of them.
    pub(super) fn all(text: &str) -> Result<Vec<Self>> {
        let plan = serde_json::from_str(text.trim_start_matches('\u{feff}'));
        let objects = match plan.map_err(|cause| Error::spec(format!("the spec is not JSON: {cause}")))? {
            Value::Array(objects) => objects,
            object => vec![object],
        };
        let mut entries: Vec<Self> = Vec::new();
        for object in objects {
            let Value::Object(fields) = object else {
                return Err(Error::spec("the spec must be a JSON object, or a list of them"));
            };
            let entry = Self::of(fields)?;
            if entries.iter().any(|other| other.output == entry.output) {
                return Err(Error::spec(format!(
                    "two entries would both write {}; give each an ⟦output⟧",
                    entry.output
                )));
            }
            entries.push(entry);
        }
        Ok(entries)
    }

    fn of(mut fields: Map<String, Value>) -> Result<Self> {
        // A saved spec can be used as it is, but for its files.
        if fields.shift_remove("myria_spec").is_some_and(|version| version.as_u64() > Some(SpecFile::VERSION))
        {
            return Err(Error::spec("the spec is from a newer Myria"));
        }
        fields.shift_remove("files");
        fields.shift_remove("$schema");
        let mut text = |name: &str| match fields.shift_remove(name) {
            None | Some(Value::Null) => Ok(None),
            Some(Value::String(text)) => Ok(Some(text)),
            Some(other) => Err(Error::spec(format!("⟦{name}⟧ must be text, not {other}"))),
        };
        let tool = text("tool")?.unwrap_or_default();
        let output = text("output")?;
        let raw = text("raw")?;
        let every =
            fields.shift_remove("every").map_or(Some(1), |every| every.as_u64().filter(|&every| every > 0));
        let every = every.ok_or_else(|| Error::spec("⟦every⟧ must be a whole number of steps, from 1"))?;
        let question = question_in(&mut fields, &tool)?;
        let task = match tool.as_str() {
            "field" | "insitu" | "splat" => Task::Draw(Spec::from_fields(&tool, fields)?),
            "halos" if raw.is_some() => return Err(Error::spec("halos have no ⟦raw⟧")),
            "halos" => Task::Halos(from_fields(fields)?),
            _ => {
                return Err(Error::spec(format!(
                    "⟦tool⟧ must be field, insitu, splat or halos, not {tool:?}"
                )));
            }
        };
        if let Task::Draw(spec) = &task
            && spec.paths().iter().any(|path| myria_formats::remote::is_address(path))
        {
            return Err(Error::spec(
                "the spec of a simulation cannot name an address; fetch that file first",
            ));
        }
        let ending = if tool == "halos" { "csv" } else { "png" };
        let entry = Self {
            task,
            question,
            every,
            output: output.unwrap_or(format!("{tool}_{{step}}.{ending}")),
            raw,
        };
        match &entry.task {
            Task::Draw(_) => Figure::check_path(&entry.output(0))?,
            Task::Halos(spec) => spec.check().and(Halos::paths(entry.output(0))).map(drop)?,
        }
        Ok(entry)
    }

    pub(super) fn output(&self, step: u64) -> PathBuf {
        numbered(&self.output, step)
    }

    pub(super) fn raw(&self, step: u64) -> Option<PathBuf> {
        self.raw.as_deref().map(|pattern| numbered(pattern, step))
    }
}
