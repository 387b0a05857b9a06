//! Which views suit which files.

use std::path::{Path, PathBuf};

use myria_expression::quote_name;
use myria_formats::{Catalogue, Field, Kind, Store, Table};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Map, Value};

use super::clauses::Subject;
use super::inquiry::Asked;
use crate::data::dataset::is_pipe;
use crate::data::grids::axes::{Layout, Nature, coordinate_of, nature};
use crate::data::grids::variables::{main_variable, viewable, viewed_layout};
use crate::data::particles::members::has_members;
use crate::data::particles::{snapshots_in_order, time_of};
use crate::data::table::Passes;
use crate::runtime::cache::Prepared;
use crate::runtime::job::Job;
use crate::tools::fields::Coordinate;
use crate::{Context, Dataset, Error, Reading, Result, Spec};

const MOST_COLUMNS: usize = 1000;
const MOST_VARIABLES: usize = 300;
const FILES_IN_A_TITLE: usize = 3;
/// The entries of a longer dimension go by their indices.
const MOST_NAMED_ENTRIES: u64 = 20_000;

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
    /// The subject that is shown first.
    first: Subject,
    /// The options that the table's heatmap starts with.
    heatmap: Map<String, Value>,
    /// The types of particle that the last snapshot has.
    types: Vec<ParticleType>,
}

#[derive(Debug, Serialize, JsonSchema)]
struct ParticleType {
    number: u8,
    name: String,
}

#[derive(Debug, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Column {
    name: String,
    /// What an option calls it.
    key: String,
    kind: ColumnKind,
    /// Whether it holds the places along a dimension of a grid.
    is_coordinate: bool,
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
    /// Those that some variable has steps along.
    dimensions: Vec<Dimension>,
}

#[derive(Debug, Serialize, JsonSchema)]
struct Dimension {
    name: String,
    len: u64,
    /// What each entry is called, unless it has only its index.
    entries: Vec<String>,
}

#[derive(Debug, Serialize, JsonSchema)]
struct Variable {
    name: String,
    /// Its points along z, y and x.
    shape: [usize; 3],
    /// The dimensions that it varies along.
    dimensions: Vec<String>,
    /// Those of them that a picture shows one entry of, the likeliest to be played first.
    steps: Vec<String>,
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
                let grid = data.as_grid()?;
                if !viewable(grid.table()).is_empty() {
                    sources.fields.push(grid.asked(reading)?);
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
        let fields = if viewable(data.table()).is_empty() { Vec::new() } else { vec![data.clone()] };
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

    /// The data of a subject, at a snapshot or in a file of fields. With no number, a snapshot is the last.
    pub(super) fn data(&self, subject: Subject, file: Option<usize>) -> Result<&Dataset<'static>> {
        let snapshot = file.map_or(self.snapshots.last(), |file| self.snapshots.get(file));
        let data = match subject {
            Subject::Table if self.is_timed() => snapshot,
            Subject::Table => self.table.as_ref(),
            Subject::Particles => snapshot,
            Subject::Halos => self.catalogue.as_ref(),
            Subject::Field => self.fields.get(file.unwrap_or(0)),
        };
        data.ok_or_else(|| Error::spec("none of the files suits that view"))
    }

    /// Whether the table is one of several snapshots.
    fn is_timed(&self) -> bool {
        self.snapshots.len() > 1
            && self.table.as_ref().map(Dataset::id) == self.snapshots.last().map(Dataset::id)
    }

    /// Whether two subjects have the same rows, as a table of particles and those particles do.
    pub(super) fn are_same(&self, one: Subject, other: Subject) -> bool {
        let id = |subject| {
            let subject = if subject == Subject::Field { Subject::Table } else { subject };
            self.data(subject, None).ok().map(Dataset::id)
        };
        id(one).is_some() && id(one) == id(other)
    }

    /// The catalogue, if the list of its halos' particles is beside it.
    pub(super) fn catalogue_with_members(&self) -> Option<&Path> {
        self.catalogue.as_ref().map(Dataset::path).filter(|path| has_members(path))
    }

    /// Particles go first, and then a field that fills a space. Flat grids and ensembles say more as tables.
    fn first_subject(&self) -> Subject {
        let is_volume = |data: &Dataset<'_>| {
            let table = data.table();
            let Some(field) = main_variable(table) else { return false };
            let has_runs =
                field.dimensions().iter().any(|(name, len)| *len > 1 && nature(table, name) == Nature::Run);
            !has_runs && Layout::of(table, field).is_ok_and(|layout| layout.shape[0] > 1)
        };
        match self.fields.first() {
            _ if !self.snapshots.is_empty() || self.catalogue.is_some() => Subject::Particles,
            Some(data) if is_volume(data) => Subject::Field,
            _ => Subject::Table,
        }
    }
}

impl Asked<'_> {
    /// What a page builds its views from.
    pub fn describe(&self, context: &Context) -> Result<Description> {
        let sources = self.sources;
        let table_files = sources.table.as_ref().map_or(&[][..], Dataset::files);
        let first_names =
            Vec::from_iter(table_files.iter().take(FILES_IN_A_TITLE).map(|file| file_name(file)));
        let snapshot =
            |data: &Dataset<'_>| Snapshot { name: file_name(data.path()), time: time_of(data.table()) };
        context.run(|job| {
            let defined = |subject: Subject, file: Option<usize>| {
                let is_there = sources.data(subject, file).is_ok();
                is_there.then(|| Self { file, ..*self }.defined(job, subject)).transpose()
            };
            let table = defined(Subject::Table, None)?;
            let mut fields = Vec::new();
            for file in 0..sources.fields.len() {
                fields.extend(defined(Subject::Field, Some(file))?.as_ref().map(field_file));
            }
            Ok(Description {
                title: first_names.join(", "),
                files: table_files.len(),
                timed: sources.is_timed(),
                table: table.as_ref().map(columns).transpose()?,
                particles: defined(Subject::Particles, None)?.as_ref().map(columns).transpose()?,
                halos: defined(Subject::Halos, None)?.as_ref().map(columns).transpose()?,
                snapshots: sources.snapshots.iter().map(snapshot).collect(),
                members: sources.catalogue_with_members().is_some(),
                compare: sources.compare.as_deref().map(file_name),
                fields,
                first: sources.first_subject(),
                heatmap: table.map(|data| first_heatmap(job, &data)).transpose()?.unwrap_or_default(),
                types: sources
                    .snapshots
                    .last()
                    .map(|data| types_in(job, data))
                    .transpose()?
                    .unwrap_or_default(),
            })
        })
    }
}

/// What an option calls a column. A name that has the signs that options are cut at goes in backticks.
fn key_of(name: &str) -> String {
    if name.contains([',', '=', ':']) { quote_name(name) } else { name.into() }
}

fn is_coordinate(table: &Table, name: &str) -> bool {
    table.is_grid() && coordinate_of(table, name).is_some()
}

/// The heatmap that the program draws of a table. On a grid's coordinates it has whole cells, and shows shares.
fn first_heatmap(job: &Job<'_>, data: &Dataset<'_>) -> Result<Map<String, Value>> {
    let mut spec = crate::tools::heatmap::usual_spec(job, data)?;
    let is_along_grid =
        |name: &Option<String>| name.as_ref().is_some_and(|name| is_coordinate(data.table(), name));
    spec.cells = is_along_grid(&spec.x) && is_along_grid(&spec.y);
    spec.share = spec.cells;
    for name in [&mut spec.x, &mut spec.y, &mut spec.weight, &mut spec.line_by].into_iter().flatten() {
        *name = key_of(name);
    }
    Ok(Spec::from(spec).fields())
}

/// A bit for each of the types from 0 to 63 that a snapshot has.
struct PresentTypes(u64);

impl Prepared for PresentTypes {
    fn bytes(&self) -> usize {
        size_of::<Self>()
    }
}

fn types_in(job: &Job<'_>, data: &Dataset<'_>) -> Result<Vec<ParticleType>> {
    let table = data.table();
    if !table.field("type").is_ok_and(|field| field.kind().is_number()) {
        return Ok(Vec::new());
    }
    let present = job.cached(data.id(), || {
        let bit = |number: f64| if (0.0..64.0).contains(&number) { 1_u64 << number as u32 } else { 0 };
        let mut bits = 0;
        if let Some(store) = table.store().filter(|_| table.has_remote_files()) {
            // A page need not wait for the whole column: the bricks' least and greatest are in the index.
            let (types, by_brick) = store.column("type", Store::TIERS[0])?;
            let sampled = store.tiers(0..by_brick.len(), Store::TIERS[0]).into_iter().flatten();
            let ends = by_brick.iter().flat_map(|brick| [brick.least, brick.most]);
            bits =
                sampled.map(|row| types.values().get(row)).chain(ends).fold(0, |bits, own| bits | bit(own));
        } else {
            Passes::new(job, table, table.scan().numbers("type")).finish("reading", 0, |batch| {
                let types = batch.columns()[0].values();
                bits = (0..types.len()).fold(bits, |bits, row| bits | bit(types.get(row)));
                Ok(())
            })?;
        }
        Ok(PresentTypes(job.ranks.reduce(bits, |low, high| low | high)?))
    })?;
    let named = |number: u8| {
        let usual = crate::data::particles::TYPE_NAMES
            .get(usize::from(number))
            .filter(|_| table.snapshot().is_some());
        ParticleType { number, name: usual.map_or(format!("type {number}"), |&name| name.into()) }
    };
    Ok((0..64).filter(|number| present.0 >> number & 1 == 1).map(named).collect())
}

fn columns(data: &Dataset<'_>) -> Result<Vec<Column>> {
    let table = data.table();
    let column = |field: &Field| {
        let name = field.name();
        let kind = match table.scan().column(name).kinds().as_deref() {
            Ok([Kind::Text]) => ColumnKind::Text,
            Ok([Kind::Time]) => ColumnKind::Time,
            Ok([Kind::Integer]) => ColumnKind::Integer,
            _ => ColumnKind::Real,
        };
        Column { name: name.into(), key: key_of(name), kind, is_coordinate: is_coordinate(table, name) }
    };
    Ok(crate::tools::pcp::candidates(table, MOST_COLUMNS)?.into_iter().map(column).collect())
}

fn field_file(data: &Dataset<'_>) -> FieldFile {
    let table = data.table();
    let mut file = FieldFile { name: file_name(data.path()), variables: Vec::new(), dimensions: Vec::new() };
    for field in viewable(table).into_iter().take(MOST_VARIABLES) {
        let Some(layout) = viewed_layout(table, field) else { continue };
        let steps =
            Vec::from_iter(layout.time.iter().chain(&layout.extra).map(|&at| &field.dimensions()[at]));
        for &(name, len) in &steps {
            if file.dimensions.iter().all(|known| known.name != *name) {
                let entries =
                    (*len <= MOST_NAMED_ENTRIES).then(|| Coordinate::names_of_entries(table, field, name));
                file.dimensions.push(Dimension {
                    name: name.clone(),
                    len: *len,
                    entries: entries.flatten().unwrap_or_default(),
                });
            }
        }
        let varying = field.dimensions().iter().filter(|(_, len)| *len > 1);
        file.variables.push(Variable {
            name: field.name().into(),
            shape: layout.shape,
            dimensions: varying.map(|(name, _)| name.clone()).collect(),
            steps: steps.into_iter().map(|(name, _)| name.clone()).collect(),
        });
    }
    file
}
