//! Simulation snapshots. Each format only says where its columns are, and one reader does the rest.

pub(crate) mod cosmo;
pub(crate) mod gadget;
pub(crate) mod genericio;
#[cfg(feature = "hdf5")]
pub(crate) mod hdf5;
#[cfg(feature = "hdf5")]
mod hdf5_header;
#[cfg(feature = "hdf5")]
pub(crate) mod subfind;
#[cfg(feature = "tipsy")]
pub(crate) mod tipsy;
#[cfg(feature = "tipsy")]
mod tipsy_arrays;
#[cfg(any(feature = "hdf5", feature = "tipsy"))]
mod units;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use self::gadget::write_gadget;
use crate::binary::Scalar;
use crate::field::MAX_COLUMNS;
use crate::input::Input;
use crate::reader::{Reader, Request, Share, Stream, centred_in, is_placed, pieces};
use crate::{Batch, Bounds, Column, Error, Field, Kind, Note, Options, Setting, Snapshot};

fn periodic_box(low: [f64; 3], sides: [f64; 3]) -> Option<Bounds> {
    let high = [0, 1, 2].map(|axis| low[axis] + sides[axis]);
    (0..3).all(|axis| sides[axis] > 0.0 && high[axis].is_finite()).then_some(Bounds { low, high })
}

/// Records of one or more numbers each.
pub(crate) trait Records: Send + Sync {
    /// The given components of some rows.
    fn read(&self, rows: Range<u64>, components: &[usize]) -> Result<Vec<Column>, Error>;
}

/// Records at a fixed stride in a file. A component is an offset and a type.
struct Strided {
    input: Input,
    start: u64,
    stride: u64,
    components: Vec<(usize, Scalar)>,
}

impl Records for Strided {
    fn read(&self, rows: Range<u64>, components: &[usize]) -> Result<Vec<Column>, Error> {
        let bytes = self.input.bytes(
            self.start + rows.start * self.stride,
            (rows.end - rows.start) * self.stride,
            "a block",
        )?;
        let column = |&component: &usize| {
            self.components[component].1.column(&bytes, self.components[component].0, self.stride as usize)
        };
        Ok(components.iter().map(column).collect())
    }
}

#[derive(Clone)]
enum ColumnOrigin {
    Real(f64),
    Integer(i64),
    Component(Arc<dyn Records>, usize),
}

/// Consecutive rows. A column that it has no source for is missing.
#[derive(Clone, Default)]
struct Segment {
    rows: Range<u64>,
    bounds: Option<Bounds>,
    /// Tighter bounds for a cell at a face of a periodic box. They stick out of it, where `bounds` span it whole.
    unwrapped: Option<Bounds>,
    /// Whether it must be read in one piece, to be verified.
    whole: bool,
    sources: Vec<(usize, ColumnOrigin)>,
}

impl Segment {
    /// The type of all its particles, if its format keeps types apart in the column at this place.
    fn particle_type(&self, column: Option<usize>) -> Option<i64> {
        self.sources.iter().find_map(|(place, source)| match source {
            ColumnOrigin::Integer(number) if Some(*place) == column => Some(*number),
            _ => None,
        })
    }

    fn first_records(&self) -> Option<&Arc<dyn Records>> {
        self.sources.iter().find_map(|(_, source)| match source {
            ColumnOrigin::Component(records, _) => Some(records),
            _ => None,
        })
    }

    /// Whether both are parts of the same datasets, as cells are, and neither must be read by itself.
    fn shares_records_with(&self, other: &Self) -> bool {
        let records = self.first_records().zip(other.first_records());
        !self.whole && !other.whole && records.is_some_and(|(own, theirs)| Arc::ptr_eq(own, theirs))
    }
}

/// Segments that follow each other in a file. They are read together, since a read of a small cell is mostly overhead.
struct Run<'a> {
    /// The first of them, and its place among those that a scan touches.
    segment: &'a Segment,
    section: usize,
    rows: Range<u64>,
    share: Share,
    /// How much of the scan is done before it and after it.
    progress: Range<f64>,
}

impl Run<'_> {
    /// Its share's rows in pieces, each with the progress after it.
    fn pieces(&self) -> impl Iterator<Item = (Range<u64>, f64)> + Send + use<> {
        let first = self.rows.start;
        let len = self.rows.end - first;
        let Range { start: before, end: after } = self.progress;
        let is_whole = self.segment.whole;
        let whole = (is_whole && self.share.takes(self.section)).then_some((0..len, 1.0));
        let parts = pieces(if is_whole { 0..0 } else { self.share.of(len) }, 24).chain(whole);
        parts.map(move |(rows, done)| {
            (first + rows.start..first + rows.end, before * (1.0 - done) + after * done)
        })
    }
}

pub(crate) struct Segments {
    path: PathBuf,
    format: &'static str,
    is_usually_deflated: bool,
    is_mass_a_guess: bool,
    set: Option<PathBuf>,
    snapshot: Snapshot,
    fields: Vec<Field>,
    segments: Vec<Segment>,
    notes: Vec<Note>,
}

impl Segments {
    fn new(input: &Input, format: &'static str) -> Self {
        Self {
            path: input.name.clone(),
            format,
            is_usually_deflated: false,
            is_mass_a_guess: false,
            set: None,
            snapshot: Snapshot::default(),
            fields: Vec::new(),
            segments: Vec::new(),
            notes: Vec::new(),
        }
    }

    fn type_column(&self) -> Option<usize> {
        self.fields.iter().position(|field| field.name == "type")
    }

    /// Finds the stars of a galaxy's initial conditions, which GADGET has as a disc of type 2 and a bulge of type 3.
    fn find_other_stars(&mut self) {
        let column = self.type_column();
        let has = |number: u8| self.segments.iter().any(|it| it.particle_type(column) == Some(number.into()));
        if !self.snapshot.is_cosmological() && !has(4) {
            self.snapshot.other_stars = [2, 3].into_iter().filter(|&number| has(number)).collect();
        }
    }

    /// Says something of the whole set, once.
    fn note(&mut self, text: impl std::fmt::Display, setting: Option<Setting>) {
        let note = Note::new(&self.path, text, setting);
        if !self.notes.contains(&note) && self.notes.len() < 20 {
            self.notes.push(note);
        }
    }

    /// Gives a unit to the columns that [`Self::provide_all`] makes of this name, where they have none.
    #[cfg(any(feature = "hdf5", feature = "tipsy"))]
    fn set_unit(&mut self, name: &str, width: usize, unit: Option<String>) {
        for name in (0..width).map(|component| component_name(name, width, component)) {
            let field = self.fields.iter_mut().find(|field| field.name == name && field.unit.is_none());
            field.into_iter().for_each(|field| field.unit.clone_from(&unit));
        }
    }

    /// The parts of the set of `count` that `named` belongs to, or none if it is to be read alone.
    fn parts(&mut self, named: &Input, count: u64, options: &Options) -> Vec<PathBuf> {
        if count <= 1 || options.single_file {
            return Vec::new();
        }
        let name = named.name.file_name().unwrap_or_default().to_string_lossy();
        let words: Vec<&str> = name.split('.').collect();
        // A cut-out keeps the header of the snapshot that it came from.
        let Some(at) = (1..words.len()).rfind(|&at| words[at].parse::<u64>().is_ok_and(|part| part < count))
        else {
            self.note(format!("its header counts {count} parts, but its name has no part number such as .0, so it is read alone"), Some(Setting::SingleFile));
            return Vec::new();
        };
        let path = |part: u64| {
            named.name.with_file_name(
                [&words[..at], &[part.to_string().as_str()], &words[at + 1..]].concat().join("."),
            )
        };
        // The first that is missing is the last to be listed, as a damaged header can count billions.
        let mut parts = Vec::new();
        for part in (0..count).map(path) {
            let is_missing = !named.has_beside(&part);
            parts.push(part);
            if is_missing {
                break;
            }
        }
        self.segments.clear();
        self.set = parts.first().cloned();
        parts
    }

    /// Gives `segment` a source for the column of this name, which is added if it is new.
    fn provide(
        &mut self,
        segment: &mut Segment,
        name: &str,
        kind: Kind,
        source: ColumnOrigin,
    ) -> Result<(), Error> {
        let column = self.fields.iter().position(|field| field.name == name).unwrap_or_else(|| {
            self.fields.push(Field::new(name, kind));
            self.fields.len() - 1
        });
        if self.fields[column].kind != kind {
            self.fields[column].kind = Kind::F64;
        }
        segment.sources.push((column, source));
        if column < MAX_COLUMNS {
            Ok(())
        } else {
            Err(Error::unsupported(&self.path, format!("it has more than {MAX_COLUMNS} columns")))
        }
    }

    /// Provides the `width` components of `records`: as x, y, z after a prefix, or numbered.
    fn provide_all(
        &mut self,
        segment: &mut Segment,
        name: &str,
        kind: Kind,
        width: usize,
        records: Arc<dyn Records>,
    ) -> Result<(), Error> {
        (0..width).try_for_each(|component| {
            let name = component_name(name, width, component);
            self.provide(segment, &name, kind, ColumnOrigin::Component(Arc::clone(&records), component))
        })
    }

    /// What a request wants of the file, in the file's order.
    fn runs(&self, request: &Request) -> Vec<Run<'_>> {
        let period = self.snapshot.periodic_box.map(|periodic| periodic.sides());
        let touches = |segment: &&Segment| match (segment.unwrapped, segment.bounds) {
            (Some(unwrapped), _) => request.touches(unwrapped, period),
            (None, bounds) => bounds.is_none_or(|bounds| request.touches(bounds, None)),
        };
        let touched: Vec<&Segment> = self.segments.iter().filter(touches).collect();
        let count = touched.len() as f64;
        let mut runs: Vec<Run<'_>> = Vec::new();
        for (section, segment) in touched.into_iter().enumerate() {
            let share = match segment.bounds.filter(is_placed).zip(request.region) {
                Some((block, region)) if centred_in(block, region) => Share::WHOLE,
                Some(_) => continue,
                None => request.share,
            };
            let progress = section as f64 / count..(section + 1) as f64 / count;
            let is_continued = |run: &&mut Run<'_>| {
                run.rows.end == segment.rows.start
                    && run.share == share
                    && run.segment.shares_records_with(segment)
            };
            match runs.last_mut().filter(is_continued) {
                Some(run) => {
                    run.rows.end = segment.rows.end;
                    run.progress.end = progress.end;
                }
                None => runs.push(Run { segment, section, rows: segment.rows.clone(), share, progress }),
            }
        }
        runs
    }

    fn batch(
        &self,
        segment: &Segment,
        rows: Range<u64>,
        wanted: &[(usize, Kind)],
    ) -> Result<Vec<Column>, Error> {
        let len = (rows.end - rows.start) as usize;
        let source = |at: usize| {
            segment.sources.iter().find(|(column, _)| *column == wanted[at].0).map(|(_, source)| source)
        };
        let mut columns: Vec<Option<Column>> = vec![None; wanted.len()];
        for at in 0..wanted.len() {
            match source(at) {
                _ if columns[at].is_some() => {}
                None => columns[at] = Some(Column::empty(self.fields[wanted[at].0].kind).take(0..len)),
                Some(&ColumnOrigin::Real(value)) => columns[at] = Some(Column::F64(vec![value; len])),
                Some(&ColumnOrigin::Integer(value)) => columns[at] = Some(Column::Integer(vec![value; len])),
                Some(ColumnOrigin::Component(records, _)) => {
                    let sibling = |other: usize| match source(other)? {
                        ColumnOrigin::Component(theirs, component) if Arc::ptr_eq(records, theirs) => {
                            Some((other, *component))
                        }
                        _ => None,
                    };
                    let (places, components): (Vec<_>, Vec<_>) =
                        (at..wanted.len()).filter_map(sibling).unzip();
                    places
                        .into_iter()
                        .zip(records.read(rows.clone(), &components)?)
                        .for_each(|(place, column)| columns[place] = Some(column));
                }
            }
        }
        Ok(columns.into_iter().flatten().collect())
    }
}

fn component_name(name: &str, width: usize, component: usize) -> String {
    match (name, width) {
        ("" | "v", 2 | 3) => format!("{name}{}", ["x", "y", "z"][component]),
        (_, 1) => name.to_owned(),
        _ => format!("{name}[{component}]"),
    }
}

/// Opens another part of the set that `named` belongs to.
fn open_part(named: &Input, path: &Path) -> Result<Input, Error> {
    if !named.has_beside(path) {
        return Err(Error::MissingPart { path: named.name.clone(), part: path.into() });
    }
    named.open_beside(path)?.unpacked()
}

impl Reader for Segments {
    fn notes(&self) -> Vec<Note> {
        self.notes.clone()
    }

    fn path(&self) -> &Path {
        &self.path
    }

    fn format(&self) -> &'static str {
        self.format
    }

    fn is_usually_deflated(&self) -> bool {
        self.is_usually_deflated
    }

    fn is_mass_a_guess(&self) -> bool {
        self.is_mass_a_guess
    }

    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn rows(&self) -> Option<u64> {
        Some(
            self.segments
                .iter()
                .fold(0, |rows: u64, segment| rows.saturating_add(segment.rows.end - segment.rows.start)),
        )
    }

    fn snapshot(&self) -> Option<&Snapshot> {
        Some(&self.snapshot)
    }

    fn set(&self) -> Option<&Path> {
        self.set.as_deref()
    }

    fn blocks(&self) -> Vec<(Bounds, u64)> {
        self.segments
            .iter()
            .filter_map(|segment| {
                Some((segment.bounds.filter(is_placed)?, segment.rows.end - segment.rows.start))
            })
            .collect()
    }

    fn scan(&self, request: &Request) -> Result<Stream<'_>, Error> {
        let Request { columns, types, finisher, .. } = request.clone();
        let type_column = self.type_column();
        let jobs = self.runs(request).into_iter().flat_map(|run| {
            run.pieces().map(move |(rows, progress)| (run.section, run.segment, rows, progress))
        });
        Ok(request.in_parallel(jobs, move |(index, segment, rows, progress)| {
            let is_unwanted =
                |number: i64| !types.is_empty() && !types.iter().any(|&it| i64::from(it) == number);
            if segment.particle_type(type_column).is_some_and(is_unwanted) {
                return Ok(finisher
                    .passed_over((rows.end - rows.start) as usize, progress)
                    .in_section(index));
            }
            Ok(Batch::new(
                self.batch(segment, rows.clone(), &columns)?,
                (rows.end - rows.start) as usize,
                progress,
            )
            .in_section(index))
        }))
    }
}
