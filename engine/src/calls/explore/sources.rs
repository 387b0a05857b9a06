//! Which views suit which files.

use std::path::{Path, PathBuf};

use myria_formats::{Catalogue, Field, Kind, Table};
use schemars::JsonSchema;
use serde::Serialize;

use crate::data::dataset::is_pipe;
use crate::data::grids::axes::Layout;
use crate::data::grids::variables::variables;
use crate::data::particles::members::members_path;
use crate::data::particles::{snapshots_in_order, time_of};
use crate::{Dataset, Error, Reading, Result};

const MOST_COLUMNS: usize = 1000;
const MOST_VARIABLES: usize = 300;
const FILES_IN_A_TITLE: usize = 3;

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

/// What a page builds its views from.
#[derive(Debug, Serialize, JsonSchema)]
pub struct Description {
    title: String,
    /// How many files the table has.
    files: usize,
    /// Whether the table is one of several snapshots.
    timed: bool,
    table: Option<Vec<Column>>,
    particles: Option<Vec<Column>>,
    halos: Option<Vec<Column>>,
    /// In the order of their times.
    snapshots: Vec<Snapshot>,
    /// Whether the catalogue has the list of its halos' particles beside it.
    members: bool,
    /// The name of the second catalogue.
    compare: Option<String>,
    fields: Vec<FieldFile>,
}

#[derive(Debug, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Column {
    name: String,
    /// What an option calls it.
    key: String,
    kind: ColumnKind,
    /// Whether it is the one that stands for the table's rows, of which a grid's coordinates have too few.
    spans_rows: bool,
}

#[derive(Debug, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum ColumnKind {
    Text,
    Time,
    Integer,
    Real,
}

#[derive(Debug, Serialize, JsonSchema)]
struct Snapshot {
    name: String,
    time: Option<f64>,
}

#[derive(Debug, Serialize, JsonSchema)]
struct FieldFile {
    name: String,
    /// From the largest.
    variables: Vec<Variable>,
}

#[derive(Debug, Serialize, JsonSchema)]
struct Variable {
    name: String,
    /// Its points along z, y and x.
    shape: [usize; 3],
    /// The dimension of its steps, if it has one.
    time: Option<String>,
    steps: u64,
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
        let plain = &reading.without_question();
        for file in files {
            let data = Dataset::open_all([file], plain)?;
            let table = data.table();
            if Catalogue::suits(table) {
                catalogues.push(file);
            } else if table.snapshot().is_some() && has_positions(table) {
                snapshots.push(file);
            } else {
                tables.push(file);
                if !variables(table).is_empty() {
                    sources.fields.push(data.asked(reading)?);
                }
            }
        }
        let together = |files: &[&PathBuf], reading| {
            files.first().map(|_| Dataset::open_all(files, reading)).transpose()
        };
        sources.table = together(&tables, reading)?;
        // Beside particles, the question is of those.
        sources.catalogue =
            together(&catalogues, if catalogues.len() < files.len() { plain } else { reading })?;
        if let Some(all) = together(&snapshots, reading)? {
            sources.snapshots = snapshots_in_order(&all)?.into_iter().map(|(data, _)| data).collect();
        }
        if let Some(other) = &sources.compare {
            Dataset::open_all([other], &reading.for_other_files())?;
            if sources.catalogue.is_none() {
                return Err(Error::spec("⟦compare⟧ needs a halo catalogue among the files"));
            }
        }
        Ok(sources.with_second_uses())
    }

    /// Data that is already open.
    pub fn of(data: Dataset<'static>) -> Self {
        let catalogue = Catalogue::suits(data.table()).then(|| data.clone());
        let fields = if variables(data.table()).is_empty() { Vec::new() } else { vec![data.clone()] };
        Self { table: Some(data), catalogue, fields, ..Self::default() }.with_second_uses()
    }

    /// Lets a table with positions be particles too, and particles or halos be a table.
    fn with_second_uses(mut self) -> Self {
        if self.snapshots.is_empty() && self.fields.is_empty() {
            self.snapshots.extend(self.table.clone().filter(|data| has_positions(data.table())));
        }
        self.table = self.table.or(self.snapshots.last().cloned()).or(self.catalogue.clone());
        self
    }

    /// What a page builds its views from.
    pub fn describe(&self) -> Result<Description> {
        let table_files = self.table.as_ref().map_or(&[][..], Dataset::files);
        let first_names: Vec<_> =
            table_files.iter().take(FILES_IN_A_TITLE).map(|file| file_name(file)).collect();
        let is_table_a_snapshot =
            self.table.as_ref().map(Dataset::id) == self.snapshots.last().map(Dataset::id);
        let snapshot =
            |data: &Dataset<'_>| Snapshot { name: file_name(data.path()), time: time_of(data.table()) };
        Ok(Description {
            title: first_names.join(", "),
            files: table_files.len(),
            timed: self.snapshots.len() > 1 && is_table_a_snapshot,
            table: self.table.as_ref().map(columns).transpose()?,
            particles: self.snapshots.last().map(columns).transpose()?,
            halos: self.catalogue.as_ref().map(columns).transpose()?,
            snapshots: self.snapshots.iter().map(snapshot).collect(),
            members: self.catalogue.as_ref().is_some_and(|data| members_path(data.path()).exists()),
            compare: self.compare.as_deref().map(file_name),
            fields: self.fields.iter().map(field_file).collect(),
        })
    }
}

/// What an option calls a column. One whose name has the signs that options are cut at goes by its position.
fn key_of(table: &Table, name: &str) -> String {
    if !name.is_empty() && !name.contains([',', '=', ':']) {
        return name.into();
    }
    table.fields().iter().position(|field| field.name() == name).unwrap_or(0).to_string()
}

fn columns(data: &Dataset<'_>) -> Result<Vec<Column>> {
    let table = data.table();
    let spanning = crate::tools::pcp::spanning_column(table)?.map(Field::name);
    let column = |field: &Field| {
        let name = field.name();
        let kind = match table.scan().column(name).kinds().as_deref() {
            Ok([Kind::Text]) => ColumnKind::Text,
            Ok([Kind::Time]) => ColumnKind::Time,
            Ok([Kind::Integer]) => ColumnKind::Integer,
            _ => ColumnKind::Real,
        };
        Column { name: name.into(), key: key_of(table, name), kind, spans_rows: spanning == Some(name) }
    };
    Ok(crate::tools::pcp::candidates(table, MOST_COLUMNS)?.into_iter().map(column).collect())
}

fn field_file(data: &Dataset<'_>) -> FieldFile {
    let variable = |field: &Field| {
        let layout = Layout::of(data.table(), field).ok()?;
        let time = layout.time.map(|at| &field.dimensions()[at]);
        Some(Variable {
            name: field.name().into(),
            shape: layout.shape,
            time: time.map(|(name, _)| name.clone()),
            steps: time.map_or(1, |(_, len)| *len),
        })
    };
    let variables = variables(data.table()).into_iter().take(MOST_VARIABLES).filter_map(variable).collect();
    FieldFile { name: file_name(data.path()), variables }
}
