//! Which views suit which files.

use std::path::{Path, PathBuf};

use myria_composite::Ranks;
use myria_formats::{Catalogue, Field, Kind, Table};
use serde_json::{Value, json};

use crate::cluster::{Context, barrier};
use crate::error::{Error, Result};
use crate::field::Series;
use crate::options::{Input, create_folder};

/// Where the samples are kept, in the current folder.
const FOLDER: &str = "myria-samples";

/// Each sample's name, what it is, and its files with the commands that write them.
pub(super) const SAMPLES: [(&str, &str, &[&str]); 4] = [
    (
        "Galaxy",
        "Two million stars, as a heatmap linked to parallel coordinates",
        &["sample points -n 2000000 -o @stars.parquet"],
    ),
    (
        "Forecast",
        "A weather ensemble of ten members, in parallel coordinates",
        &["sample ensemble -n 2000000 -o @ensemble.nc"],
    ),
    (
        "Cosmology",
        "Dark matter through time, linked to the merger trees of its halos",
        &[
            "sample cosmology -o @cosmology",
            "halos @cosmology/snapshot_002 @cosmology/snapshot_003 @cosmology/snapshot_004 @cosmology/snapshot_005 @cosmology/snapshot_006 @cosmology/snapshot_007 --link 0.25 -o @halos.csv",
        ],
    ),
    (
        "Storm",
        "A thunderstorm's radar echo, with the blocks that matter least reduced",
        &["sample storm -n 700000 -o @storm.nc"],
    ),
];

/// The files that can be read, by their use.
#[derive(Clone, Debug, Default)]
pub(super) struct Sources {
    /// Together they are one table.
    pub(super) table: Vec<PathBuf>,
    pub(super) snapshots: Vec<PathBuf>,
    pub(super) catalogue: Vec<PathBuf>,
    pub(super) compare: Option<PathBuf>,
    pub(super) fields: Vec<PathBuf>,
}

fn has(table: &Table, names: &[&str]) -> bool {
    names.iter().all(|name| table.field(name).is_ok_and(|field| field.kind() != Kind::Text))
}

/// What an option calls a column. Names with the signs that options are cut at go by their position.
fn key(table: &Table, field: &Field) -> String {
    let place =
        || table.fields().iter().position(|other| other.name() == field.name()).unwrap_or(0).to_string();
    if field.name().contains([',', '=', ':']) || field.name().is_empty() {
        place()
    } else {
        field.name().into()
    }
}

fn columns(table: &Table) -> Result<Value> {
    let column = |field: &Field| {
        let kind = match table.scan().column(field.name()).kinds().map(|kinds| kinds[0]) {
            Ok(Kind::Text) => "text",
            Ok(Kind::Time) => "time",
            Ok(Kind::Integer) => "integer",
            _ => "real",
        };
        json!({"name": field.name(), "key": key(table, field), "kind": kind})
    };
    Ok(crate::pcp::columns::candidates(table)?.into_iter().take(1000).map(column).collect())
}

impl Sources {
    pub(super) fn new(
        files: &[PathBuf],
        compare: Option<PathBuf>,
        input: &Input,
        ranks: &Ranks,
    ) -> Result<Self> {
        let mut sources = Self { compare, ..Self::default() };
        for file in files {
            if file.as_os_str() == "-"
                || file.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
            {
                return Err(Error::usage(
                    "the viewer reads its files more than once, so it cannot take a pipe; save it as a file",
                ));
            }
            let table = input.open(std::slice::from_ref(file))?;
            let gridded = table.fields().iter().any(|field| field.dimensions().len() >= 2);
            let uses = match () {
                () if Catalogue::suits(&table) => vec![&mut sources.catalogue],
                () if gridded && table.snapshot().is_none() => vec![&mut sources.table, &mut sources.fields],
                () if table.snapshot().is_some() && has(&table, &["x", "y", "z"]) => {
                    vec![&mut sources.snapshots]
                }
                () => vec![&mut sources.table],
            };
            uses.into_iter().for_each(|files| files.push(file.clone()));
        }
        if !sources.snapshots.is_empty() {
            let tables = crate::halos::in_order(&sources.snapshots, input, ranks)?;
            sources.snapshots =
                tables.iter().filter_map(|table| table.paths().next().map(Path::to_owned)).collect();
        } else if sources.fields.is_empty()
            && !sources.table.is_empty()
            && has(&input.open(&sources.table)?, &["x", "y", "z"])
        {
            sources.snapshots = sources.table.clone();
        }
        if sources.table.is_empty() {
            sources.table =
                sources.snapshots.last().map_or(sources.catalogue.clone(), |last| vec![last.clone()]);
        }
        if let Some(other) = &sources.compare {
            input.open(std::slice::from_ref(other))?;
            if sources.catalogue.is_empty() {
                return Err(Error::usage("--compare needs a halo catalogue among the files"));
            }
        }
        Ok(sources)
    }

    /// Writes a sample, unless it is there.
    pub(super) fn sample(number: usize, input: &Input, context: &Context<'_>) -> Result<Self> {
        let (steps, folder) = (
            SAMPLES.get(number).ok_or_else(|| Error::usage("there is no such sample"))?.2,
            Path::new(FOLDER),
        );
        let last = steps[steps.len() - 1];
        let files = Vec::from_iter(
            last.split(' ').filter_map(|word| word.strip_prefix('@')).map(|name| folder.join(name)),
        );
        if context.leads() && !files.iter().all(|file| file.exists()) {
            create_folder(folder)?;
            for step in steps {
                super::words::parse(&crate::demo::words(step, folder))?.run(context)?;
            }
        }
        barrier(context.ranks)?;
        Self::new(&files, None, input, context.ranks)
    }

    /// What the page builds its views from.
    pub(super) fn describe(&self, input: &Input) -> Result<Value> {
        let name = |path: &PathBuf| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let snapshot = |path: &PathBuf| -> Result<Value> {
            let table = input.open(std::slice::from_ref(path))?;
            Ok(json!({"name": name(path), "time": table.snapshot().and_then(|snapshot| snapshot.time)}))
        };
        let field = |path: &PathBuf| -> Result<Value> {
            let table = input.open(std::slice::from_ref(path))?;
            let mut series = Vec::from_iter(
                table.fields().iter().filter(|field| field.dimensions().len() >= 2).take(300).filter_map(
                    |field| {
                        Series::layout(std::slice::from_ref(&table), field).ok().map(|layout| (field, layout))
                    },
                ),
            );
            series.sort_by_key(|(_, layout)| {
                std::cmp::Reverse(
                    layout.shape.iter().fold(layout.steps.len(), |cells, &len| cells.saturating_mul(len)),
                )
            });
            let variable = |(field, layout): &(&Field, crate::field::Layout)| json!({"name": field.name(), "shape": layout.shape, "steps": layout.steps.len(), "time": layout.time.map(|at| &field.dimensions()[at].0)});
            Ok(json!({"name": name(path), "variables": Vec::from_iter(series.iter().map(variable))}))
        };
        let of = |files: &[PathBuf]| files.first().map(|_| columns(&input.open(files)?)).transpose();
        Ok(json!({
            "title": Vec::from_iter(self.table.iter().take(3).map(name)).join(", "),
            "files": self.table.len(),
            "table": of(&self.table)?,
            "particles": of(&self.snapshots[self.snapshots.len().saturating_sub(1)..])?,
            "snapshots": self.snapshots.iter().map(snapshot).collect::<Result<Vec<_>>>()?,
            "halos": of(&self.catalogue)?,
            "members": self.catalogue.first().is_some_and(|path| crate::halos::beside(path, crate::halos::MEMBERS).exists()),
            "compare": self.compare.as_ref().map(name),
            "fields": self.fields.iter().map(field).collect::<Result<Vec<_>>>()?,
        }))
    }
}
