//! Refusing ranks that were given different jobs, as the tasks of a farm are.

use serde_json::{Map, Value};

use crate::data::dataset::Dataset;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};

/// Fails on every rank unless all have the same `settings`. `name` spells one of them.
pub(crate) fn require(
    job: &Job<'_>,
    settings: &Map<String, Value>,
    name: impl Fn(&str) -> String,
) -> Result<()> {
    if job.ranks.count() == 1 {
        return Ok(());
    }
    // Both go through text, so that both are rounded alike.
    let own: Map<String, Value> = serde_json::from_str(&serde_json::to_string(settings)?)?;
    let leaders = job.leaders(settings.clone())?;
    let Some(key) = leaders.keys().chain(own.keys()).find(|&key| leaders.get(key) != own.get(key)) else {
        return job.barrier();
    };
    let shown = |value: Option<&Value>| match value {
        Some(Value::String(text)) => text.clone(),
        other => other.map_or("not given".into(), Value::to_string),
    };
    Err(Error::spec(format!(
        "the ranks share one job, but {} is {} on rank 0 and {} on rank {}; to run them apart, set ⟦mpi⟧ to off",
        name(key),
        shown(leaders.get(key)),
        shown(own.get(key)),
        job.ranks.rank()
    )))
}

/// The same for the `fields` of a spec, and for the files of some data with their sizes and how they are read.
pub(crate) fn require_one_job(
    job: &Job<'_>,
    data: &Dataset<'_>,
    mut fields: Map<String, Value>,
) -> Result<()> {
    if job.ranks.count() == 1 {
        return Ok(());
    }
    fields.extend(crate::spec::to_fields(data.reading()));
    for (path, number) in data.table().paths().zip(1..).filter(|_| !data.files().is_empty()) {
        let bytes = path.metadata().map_or(0, |found| found.len());
        fields.insert(format!("file {number}"), format!("{} ({bytes} bytes)", path.display()).into());
    }
    require(job, &fields, |key| if key.starts_with("file ") { key.into() } else { format!("⟦{key}⟧") })
}
