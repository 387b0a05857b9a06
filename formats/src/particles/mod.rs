//! Simulation snapshots. Each format only says where its columns are, and one reader does the rest.

pub(crate) mod cosmo;
pub(crate) mod gadget;
pub(crate) mod genericio;
#[cfg(feature = "hdf5")]
pub(crate) mod hdf5;
#[cfg(feature = "hdf5")]
mod hdf5_header;
mod scan;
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
use crate::reader::{Reader, Request, Stream, is_placed};
use crate::{Bounds, Column, Error, Field, Kind, Note, Options, Setting, Snapshot};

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
        self.stream(request)
    }
}
