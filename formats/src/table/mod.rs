//! A table: its files, what is asked of them, and the scans that read them.

mod adjust;
mod array;
mod converted;
mod grid_provider;
mod plan;
mod question;
mod scan;
#[cfg(feature = "hdf5")]
mod subfind;
mod supplement;

use std::any::Any;
use std::collections::{HashMap, HashSet};
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

pub use self::grid_provider::GridProvider;
pub use self::question::Test;
use self::question::{Named, Question};
pub use self::scan::{Batches, Scan};
use crate::folder::Member;
use crate::input::{Input, Watch};
use crate::memory::{Memory, Provider};
use crate::reader::Reader;
use crate::unit::Units;
use crate::{
    Bounds, Column, ColumnType, Error, Field, Kind, Notation, Note, Options, Snapshot, Store, Stored, detect,
    field, folder,
};

/// One or more files of rows, of any format, as one table. Opening reads little more than the headers.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("trips.csv");
/// std::fs::write(&path, "Distance,Fare\n1.5,7\n4,12.5\n")?;
/// let table = myria_formats::Table::open(&path)?;
/// let rows = table.scan().column("fare").read()?;
/// assert_eq!(rows.columns()[0].values().get(1), 12.5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Table {
    pub(crate) readers: Vec<Arc<dyn Reader>>,
    pub(crate) options: Options,
    /// The first file's, as the options leave them, and then those that are defined.
    pub(crate) fields: Vec<Field>,
    /// The types that the options ask for, by the column's own name.
    pub(crate) column_types: HashMap<String, ColumnType>,
    /// For each file, the place of each name.
    places: Vec<OnceLock<HashMap<String, usize>>>,
    watch: Arc<Watch>,
    has_folders: bool,
    pub(crate) units: Units,
    question: Question,
}

impl Table {
    /// Opens one file, detecting everything about it. [`Options`] opens several, or overrides what is detected.
    ///
    /// # Errors
    /// As [`Options::open`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Options::new().open([path])
    }

    fn new(paths: Vec<PathBuf>, options: &Options) -> Result<Self, Error> {
        if paths.is_empty() {
            return Err(Error::Request("a table needs at least one file".into()));
        }
        let members = folder::members(paths, &options.access)?;
        let inputs: Vec<_> = members.par_iter().map(Input::of_member).collect();
        let inputs = inputs.into_iter().collect::<Result<Vec<_>, _>>()?;
        Self::of_inputs(&inputs, &members, options)
    }

    fn of_inputs(inputs: &[Input], members: &[Member], options: &Options) -> Result<Self, Error> {
        let watch = Arc::new(Watch::of(inputs));
        let readers: Vec<_> = inputs
            .par_iter()
            .zip(members)
            .enumerate()
            .map(|(file, (input, member))| detect::open(input.clone(), member, options.for_file(file)))
            .collect();
        watch.end_opening()?;
        let mut readers = readers.into_iter().collect::<Result<Vec<_>, _>>()?;
        let has_folders = members.iter().any(|member| member.is_in_folder);
        let mut sets = HashSet::new();
        readers.retain(|reader| {
            reader.set().is_none_or(|first| sets.insert(first.canonicalize().unwrap_or(first.into())))
        });
        for reader in &readers {
            if !options.slices.is_empty() && !reader.is_grid() {
                return Err(Error::unsupported(
                    reader.path(),
                    "it is not a grid, so it has no dimension to slice",
                ));
            }
        }
        let may_be_grid = readers[0].is_also_a_grid() && !options.asks_for_grid();
        match Self::of(readers, options) {
            Ok(table) => Ok(Self { watch, has_folders, ..table }),
            // The options may name the variable or the dimensions of the grid.
            Err(error) if may_be_grid => {
                Self::of_inputs(inputs, members, &options.clone().as_grid(true)).or(Err(error))
            }
            Err(error) => Err(error),
        }
    }

    /// A table of columns that are in memory. Of the `options`, those that are not about files apply.
    ///
    /// # Errors
    /// If the options name a column that it does not have, or an unknown time zone.
    pub fn from_provider(provider: impl Provider + 'static, options: &Options) -> Result<Self, Error> {
        Self::of(vec![Box::new(Memory::new(provider))], options)
    }

    pub(crate) fn of(readers: Vec<Box<dyn Reader>>, options: &Options) -> Result<Self, Error> {
        Self::of_shared(readers.into_iter().map(Arc::from).collect(), options)
    }

    /// The same rows, with more filters, definitions or units. Nothing is opened again, so no other option may change.
    ///
    /// # Errors
    /// If an expression or a unit does not suit the columns.
    #[doc(hidden)]
    pub fn asked(&self, more: impl FnOnce(Options) -> Options) -> Result<Self, Error> {
        let table = Self::of_shared(self.readers.clone(), &more(self.options.clone()))?;
        Ok(Self { watch: Arc::clone(&self.watch), has_folders: self.has_folders, ..table })
    }

    /// The same with its expressions compiled for the time and the Hubble parameter of a later file.
    pub(crate) fn as_of_file(&self, file: usize) -> Result<Self, Error> {
        let mut table = Self::unasked(self.readers.clone(), &self.options)?;
        table.units.given = self.units.given_in(&*self.readers[file]);
        table.question.derived.file = file;
        table.ask()?;
        Ok(table)
    }

    fn of_shared(readers: Vec<Arc<dyn Reader>>, options: &Options) -> Result<Self, Error> {
        let mut table = Self::unasked(readers, options)?;
        let Err(mistake) = table.ask() else { return Ok(table) };
        table.stand_ins().map_or(Err(mistake), |provider| table.supplemented(provider))
    }

    /// One whose definitions and tests are still to be compiled.
    fn unasked(readers: Vec<Arc<dyn Reader>>, options: &Options) -> Result<Self, Error> {
        if let Some(zone) = options.time_zone.as_ref().filter(|_| options.zone().is_none()) {
            return Err(Error::Request(format!(
                "{zone:?} is not a time zone such as Europe/Oslo, UTC or +09:00"
            )));
        }
        let mut table = Self {
            fields: readers[0].fields().to_vec(),
            places: readers.iter().map(|_| OnceLock::new()).collect(),
            column_types: HashMap::new(),
            options: options.clone(),
            watch: Arc::default(),
            has_folders: false,
            units: Units::default(),
            question: Question::default(),
            readers,
        };
        table.apply(options)?;
        Ok(table)
    }

    /// Changes the fields as the options ask.
    fn apply(&mut self, options: &Options) -> Result<(), Error> {
        for (column, name) in &options.aliases {
            let place = field::find(&self.fields, column, self.readers[0].path())?;
            let owner =
                field::find(&self.fields, name, self.readers[0].path()).or_else(|_| self.position(0, name));
            if let Some(owner) = owner.ok().filter(|&owner| owner != place) {
                let owner = &self.fields[owner].name;
                return Err(Error::Request(format!(
                    "{name:?} cannot stand for {column:?}, as it means {owner:?}"
                )));
            }
        }
        for (name, wanted) in &options.column_types {
            let place = self.position(0, name)?;
            let field = &mut self.fields[place];
            let kind = match wanted {
                _ if field.kind == Kind::Other => continue,
                ColumnType::Number if field.kind.is_number() => field.kind,
                ColumnType::Number | ColumnType::Span => Kind::F64,
                ColumnType::Text => Kind::Text,
                ColumnType::Time | ColumnType::UnixTime(_) => Kind::Time,
            };
            if kind != field.kind {
                field.kind = kind;
                field.unit = None;
            }
            if *wanted == ColumnType::Span {
                *field = field.clone().of_durations("s");
            }
            self.column_types.insert(field.name.clone(), *wanted);
        }
        let is_defined = |name: &String| options.definitions.iter().any(|(defined, _)| defined == name);
        for (name, order) in options.orders.iter().filter(|(name, _)| !is_defined(name)) {
            let place = self.position(0, name)?;
            self.fields[place].order.clone_from(order);
        }
        if let Some(zone) = &options.time_zone {
            for times in self.fields.iter_mut().filter(|field| field.kind == Kind::Time) {
                times.attributes.insert(field::ZONE.into(), zone.clone());
            }
        }
        let mut fields = std::mem::take(&mut self.fields);
        self.units = Units::new(&*self.readers[0], &mut fields, options, &|name| self.place_meant_by(name))?;
        self.fields = fields;
        Ok(())
    }

    /// The place of a stored column in one of the files.
    pub(crate) fn position(&self, file: usize, name: &str) -> Result<usize, Error> {
        let reader = &self.readers[file];
        // Its name may well be near that of a stored one.
        if self.question.definition(name).is_some() {
            return Err(Error::column(reader.path(), name, "is computed, and not stored"));
        }
        let aliased = self.options.aliases.iter().find(|(_, alias)| alias == name);
        let name = aliased.map_or(name, |(column, _)| column);
        let places = self.places[file].get_or_init(|| {
            reader
                .fields()
                .iter()
                .enumerate()
                .rev()
                .map(|(place, field)| (field.name.clone(), place))
                .collect()
        });
        places.get(name).map_or_else(|| field::find(reader.fields(), name, reader.path()), |&place| Ok(place))
    }

    /// Whether the files' rows are all read, in the files' units, so that what a file says of them holds.
    pub(crate) fn is_as_stored(&self) -> bool {
        self.options.filters.is_empty() && !self.units.are_asked_for()
    }

    /// Whether the values of a file's `own` field are read just as it has them, where the table has `first` for it.
    pub(crate) fn leaves_unchanged(&self, first: &Field, own: &Field) -> bool {
        let Options { missing, time_zone, .. } = &self.options;
        let is_retyped = self.column_types.contains_key(&first.name);
        let is_moved = own.kind == Kind::Time && time_zone.is_some() && own.attribute(field::ZONE).is_none();
        let has_own_unit = first.unit == own.unit && first.attribute("calendar") == own.attribute("calendar");
        let may_be_converted =
            own.kind.is_number() && (self.units.is_asked_for(first) || own.is_in_radians());
        missing.is_empty() && has_own_unit && !is_retyped && !is_moved && !may_be_converted
    }

    /// The format of the first file, such as `csv` or `parquet`.
    pub fn format(&self) -> &str {
        self.readers[0].format()
    }

    /// Whether any file has its values spelled out.
    #[doc(hidden)]
    pub fn has_text_files(&self) -> bool {
        self.readers.iter().any(|reader| reader.is_text())
    }

    /// Whether any file was found in a folder, and not named.
    #[doc(hidden)]
    pub fn has_folders(&self) -> bool {
        self.has_folders
    }

    /// Whether any file is on a server.
    #[doc(hidden)]
    pub fn has_remote_files(&self) -> bool {
        self.watch.has_remote_files()
    }

    /// Whether any file has rows of cells, of which the first may be a header.
    #[doc(hidden)]
    pub fn has_delimited_files(&self) -> bool {
        self.readers.iter().any(|reader| reader.is_delimited())
    }

    /// Whether any file can hold several tables, of which [`Options::sheet`] chooses one.
    #[doc(hidden)]
    pub fn has_sheets(&self) -> bool {
        self.readers.iter().any(|reader| reader.has_sheets())
    }

    /// Whether its columns are variables along dimensions, so that they may have other rows than [`Self::rows`].
    #[doc(hidden)]
    pub fn is_grid(&self) -> bool {
        self.readers[0].is_grid()
    }

    /// Whether [`Options::as_grid`] would make a grid of it.
    #[doc(hidden)]
    pub fn is_also_a_grid(&self) -> bool {
        self.readers[0].is_also_a_grid()
    }

    /// Whether a second pass costs so much that keeping the columns in memory pays.
    #[doc(hidden)]
    pub fn is_slow_to_read(&self) -> bool {
        // Text has no count of rows, as it must be parsed to find it.
        self.rows().is_none() || self.readers[0].is_usually_deflated()
    }

    /// Whether the column `mass` may hold something else, as negative values would show.
    #[doc(hidden)]
    pub fn is_mass_a_guess(&self) -> bool {
        self.readers[0].is_mass_a_guess()
    }

    /// The columns of the first file, and then those that are [defined](Options::define).
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// The column of this name. Failing that, the only one that differs just in case, spaces or underscores;
    /// and failing that, for a number, the column at that position from 0. An [alias](Options::alias) serves too.
    ///
    /// Any other text is an expression such as `tip / fare`, which can be read like a column.
    ///
    /// # Errors
    /// [`Error::NoColumn`] if none matches, and [`Error::Expression`] for a mistake in an expression.
    pub fn field(&self, name: &str) -> Result<&Field, Error> {
        Ok(match self.named(name)? {
            Named::Stored(place) => &self.fields[place],
            Named::Computed(computed) => &computed.field,
        })
    }

    /// The categories of a column in the order that the options or the files state, or none if they state no order.
    ///
    /// # Errors
    /// If there is no such column, or its stated order cannot be read.
    pub fn order(&self, name: &str) -> Result<Vec<String>, Error> {
        let field = self.field(name)?;
        let mut order = field.order.clone();
        if order.is_empty() && field.kind == Kind::Text && !self.is_computed(name) {
            for (file, reader) in self.readers.iter().enumerate() {
                crate::categories::merge_order(&mut order, reader.order(self.position(file, &field.name)?)?);
            }
        }
        Ok(order)
    }

    /// The least and the greatest value of a column, if every file states them. It is a hint, which only reading proves.
    #[doc(hidden)]
    pub fn stated_ends(&self, name: &str) -> Option<Column> {
        (self.is_as_stored() && !self.converts(name)).then_some(())?;
        let of_file = |file: usize| {
            let (reader, column) = (&self.readers[file], self.position(file, name).ok()?);
            self.leaves_unchanged(self.field(name).ok()?, &reader.fields()[column]).then_some(())?;
            reader.stated_ends(column)
        };
        let stated = (0..self.readers.len()).map(of_file).collect::<Option<_>>()?;
        Some(match Column::concatenate(Kind::F64, stated) {
            Column::Integer(ends) => Column::Integer(vec![*ends.iter().min()?, *ends.iter().max()?]),
            ends => Column::F64(vec![ends.reals().reduce(f64::min)?, ends.reals().reduce(f64::max)?]),
        })
    }

    /// Whether a column has no value in any file. Only text and Parquet tell.
    #[doc(hidden)]
    pub fn is_blank(&self, name: &str) -> bool {
        let mut readers = self.readers.iter().enumerate();
        readers.all(|(file, reader)| self.position(file, name).is_ok_and(|column| reader.is_blank(column)))
    }

    /// The dimensions that these variables of the first file have together, in the order of its rows.
    ///
    /// With no names it is the main grid, which holds the most values. A plain table has no dimensions.
    ///
    /// # Errors
    /// If a name matches no column, or the variables are on grids that cannot be joined.
    pub fn grid(&self, names: &[&str]) -> Result<Vec<(String, u64)>, Error> {
        let places = names.iter().map(|name| self.places_of(name)).collect::<Result<Vec<_>, _>>()?;
        field::grid_of(self.stored_fields(), &places.concat(), self.readers[0].path())
    }

    /// The readable fields that fit that [grid](Self::grid). In a plain table they all do.
    ///
    /// # Errors
    /// As [`Self::grid`].
    pub fn fields_beside(&self, names: &[&str]) -> Result<Vec<&Field>, Error> {
        self.grid(names).map(|grid| self.fields().iter().filter(|field| field.fits(&grid)).collect())
    }

    /// A column of numbers where it lies in memory, if it does and no option changes it. All are cut into the same pieces.
    #[doc(hidden)]
    pub fn lend(&self, name: &str) -> Option<Vec<crate::Values<'_>>> {
        let Options { column_types, missing, time_zone, .. } = &self.options;
        let is_as_given =
            column_types.is_empty() && missing.is_empty() && time_zone.is_none() && self.is_as_stored();
        let [reader] = &self.readers[..] else { return None };
        reader.lend(self.position(0, name).ok().filter(|_| is_as_given)?)
    }

    /// A column as it is packed, with the names of its codes if it is text, if the table is one packed `.myria` file.
    ///
    /// # Errors
    /// If there is no such column, or its blocks are damaged.
    pub fn stored(&self, name: &str) -> Result<Option<(Stored, Vec<String>)>, Error> {
        let Named::Stored(column) = self.named(name)? else { return Ok(None) };
        if self.readers.len() == 1 && self.is_as_stored() { self.readers[0].stored(column) } else { Ok(None) }
    }

    /// The files, with one for each set of parts.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.readers.iter().map(|reader| reader.path())
    }

    /// The rows before any filter, if the files state them. For a grid, the cells of the main one.
    pub fn rows(&self) -> Option<u64> {
        self.readers.iter().map(|reader| reader.rows()).sum()
    }

    /// What the first file says of its simulation, if it holds particles.
    pub fn snapshot(&self) -> Option<&Snapshot> {
        self.units.snapshot.as_ref().or(self.readers[0].snapshot())
    }

    /// The bounds and the rows of each block whose place the files state, as GenericIO, SWIFT and `.myria` do.
    /// They are in the files' own unit, as [`Scan::within`](crate::Scan::within) takes them.
    pub fn blocks(&self) -> Vec<(Bounds, u64)> {
        self.readers.iter().flat_map(|reader| reader.blocks()).collect()
    }

    /// The mapped file, if the table is one `.myria` file whose rows and values no option changes.
    pub fn store(&self) -> Option<&Store> {
        let as_stored =
            self.options.missing.is_empty() && self.column_types.is_empty() && self.is_as_stored();
        let first: &dyn Any = &*self.readers[0];
        first.downcast_ref().filter(|_| self.readers.len() == 1 && as_stored)
    }

    /// Fails if one of its files has been changed in place since it was opened, so that what was read cannot be trusted.
    /// So does a request that has failed since this was last asked.
    ///
    /// # Errors
    /// [`Error::Changed`], or that of the request.
    #[doc(hidden)]
    pub fn check_unchanged(&self) -> Result<(), Error> {
        self.watch.check()
    }

    /// What has been assumed about the files so far.
    pub fn notes(&self) -> Vec<Note> {
        let of_files = self.readers.iter().flat_map(|reader| reader.notes());
        of_files
            .chain(self.watch.notes())
            .chain(self.units.notes.clone())
            .chain(self.unit_clashes())
            .chain(self.question.notes())
            .collect()
    }

    /// A note for the first few columns whose unit in a later file is another.
    fn unit_clashes(&self) -> impl Iterator<Item = Note> {
        let is_converted = |field: &Field| {
            matches!(field.notation(), Notation::Dates(_))
                || field.attribute(field::ROLE) == Some(field::DURATION)
        };
        let clash = |first: &Field| {
            first.unit()?;
            (1..self.readers.len()).find_map(|file| {
                self.units.note_of_later(first, &*self.readers[file], self.position(file, &first.name).ok()?)
            })
        };
        self.fields.iter().filter(move |field| !is_converted(field)).filter_map(clash).take(5)
    }
}

impl Options {
    /// Opens files as one table, with the columns of the first. The path `-` is standard input, and a folder is a
    /// Zarr store, or stands for the Parquet files in it. With their features, so do addresses that start with
    /// `https://`, `http://`, `s3://` or `gs://`.
    ///
    /// # Errors
    /// If there is no file, or one cannot be read, is damaged or is of a kind that this build does not read.
    pub fn open(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Table, Error> {
        Table::new(paths.into_iter().map(|path| path.as_ref().to_owned()).collect(), self)
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let paths: Vec<&Path> = self.paths().collect();
        out.debug_struct("Table").field("paths", &paths).field("fields", &self.fields()).finish()
    }
}
