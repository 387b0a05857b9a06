//! Which views suit which files.

use std::path::{Path, PathBuf};

use myria_formats::{Catalogue, Field, Kind, Table};
use serde_json::{Value, json};

use crate::data::dataset::is_pipe;
use crate::data::grids::axes::Layout;
use crate::data::grids::variables::variables;
use crate::data::particles::members::members_path;
use crate::data::particles::{snapshots_in_order, time_of};
use crate::{Dataset, Error, Reading, Result};

const MOST_COLUMNS: usize = 1000;
const MOST_VARIABLES: usize = 300;

/// The data that can be explored, by its use.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    /// For heatmaps and parallel coordinates.
    pub table: Option<Dataset<'static>>,
    /// In the order of their times.
    pub snapshots: Vec<Dataset<'static>>,
    /// Of halos.
    pub catalogue: Option<Dataset<'static>>,
    /// A second catalogue.
    pub compare: Option<PathBuf>,
    /// Grids, each on its own.
    pub fields: Vec<Dataset<'static>>,
}

fn has_positions(table: &Table) -> bool {
    ["x", "y", "z"].iter().all(|name| table.field(name).is_ok_and(|field| field.kind() != Kind::Text))
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

impl Sources {
    /// Sorts files by what they hold.
    pub fn open(files: &[PathBuf], compare: Option<PathBuf>, reading: &Reading) -> Result<Self> {
        if files.iter().any(|file| is_pipe(file)) {
            return Err(Error::spec(
                "the viewer reads its files more than once, so it cannot take a pipe; save it as a file",
            ));
        }
        let mut sources = Self { compare, ..Self::default() };
        let [mut tables, mut snapshots, mut catalogues] = [const { Vec::new() }; 3];
        for file in files {
            let data = Dataset::open_all([file], reading)?;
            let table = data.table();
            if Catalogue::suits(table) {
                catalogues.push(file);
            } else if table.snapshot().is_some() && has_positions(table) {
                snapshots.push(file);
            } else {
                tables.push(file);
                sources.fields.extend((!variables(table).is_empty()).then(|| data.clone()));
            }
        }
        let together =
            |files: &[&PathBuf]| files.first().map(|_| Dataset::open_all(files, reading)).transpose();
        sources.table = together(&tables)?;
        sources.catalogue = together(&catalogues)?;
        if let Some(all) = together(&snapshots)? {
            sources.snapshots = snapshots_in_order(&all)?.into_iter().map(|(data, _)| data).collect();
        }
        if let Some(other) = &sources.compare {
            Dataset::open_all([other], &reading.for_other_files())?;
            sources
                .catalogue
                .as_ref()
                .ok_or_else(|| Error::spec("⟦compare⟧ needs a halo catalogue among the files"))?;
        }
        Ok(sources.filled())
    }

    /// Data that is already open.
    pub fn of(data: Dataset<'static>) -> Self {
        let catalogue = Catalogue::suits(data.table()).then(|| data.clone());
        let fields = if variables(data.table()).is_empty() { Vec::new() } else { vec![data.clone()] };
        Self { table: Some(data), catalogue, fields, ..Self::default() }.filled()
    }

    /// Lets a table with positions be particles too, and particles or halos be a table.
    fn filled(mut self) -> Self {
        if self.snapshots.is_empty() && self.fields.is_empty() {
            self.snapshots.extend(self.table.clone().filter(|data| has_positions(data.table())));
        }
        self.table = self.table.or(self.snapshots.last().cloned()).or(self.catalogue.clone());
        self
    }

    /// What a page builds its views from.
    pub fn describe(&self) -> Result<Value> {
        let table_files = self.table.as_ref().map_or(&[][..], Dataset::files);
        let snapshot =
            |data: &Dataset<'_>| json!({"name": file_name(data.path()), "time": time_of(data.table())});
        Ok(json!({
            "title": table_files.iter().take(3).map(|file| file_name(file)).collect::<Vec<_>>().join(", "),
            "files": table_files.len(),
            "timed": self.snapshots.len() > 1 && self.table.as_ref().map(Dataset::id) == self.snapshots.last().map(Dataset::id),
            "table": self.table.as_ref().map(columns).transpose()?,
            "particles": self.snapshots.last().map(columns).transpose()?,
            "snapshots": self.snapshots.iter().map(snapshot).collect::<Value>(),
            "halos": self.catalogue.as_ref().map(columns).transpose()?,
            "members": self.catalogue.as_ref().is_some_and(|data| members_path(data.path()).exists()),
            "compare": self.compare.as_deref().map(file_name),
            "fields": self.fields.iter().map(grid).collect::<Value>(),
        }))
    }
}

fn columns(data: &Dataset<'_>) -> Result<Value> {
    let table = data.table();
    let spanning = crate::tools::pcp::spanning_column(table)?.map(Field::name);
    let column = |field: &Field| {
        let kind = match table.scan().column(field.name()).kinds().as_deref() {
            Ok([Kind::Text]) => "text",
            Ok([Kind::Time]) => "time",
            Ok([Kind::Integer]) => "integer",
            _ => "real",
        };
        // A name with the signs that options are cut at goes by its position.
        let place =
            || table.fields().iter().position(|other| other.name() == field.name()).unwrap_or(0).to_string();
        let key = if field.name().contains([',', '=', ':']) || field.name().is_empty() {
            place()
        } else {
            field.name().into()
        };
        json!({"name": field.name(), "key": key, "kind": kind, "spansRows": spanning == Some(field.name())})
    };
    Ok(crate::tools::pcp::candidates(table, MOST_COLUMNS)?.into_iter().map(column).collect())
}

fn grid(data: &Dataset<'_>) -> Value {
    let variable = |field: &Field| {
        let layout = Layout::of(data.table(), field).ok()?;
        let time = layout.time.map(|at| &field.dimensions()[at]);
        Some(
            json!({"name": field.name(), "shape": layout.shape, "steps": time.map_or(1, |(_, len)| *len), "time": time.map(|(name, _)| name)}),
        )
    };
    json!({"name": file_name(data.path()), "variables": variables(data.table()).into_iter().take(MOST_VARIABLES).filter_map(variable).collect::<Value>()})
}
