//! Variables that a grid's file does not hold, but which tests and expressions can name as if it did.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use myria_columns::Repeat;

use crate::reader::{Reader, Request, Stream};
use crate::{Chunks, Column, Error, Field, GridProvider, Note, Options, Table};

/// Variables that a test may name before they can be read.
struct StandIns(Vec<Field>);

impl GridProvider for StandIns {
    fn fields(&self) -> &[Field] {
        &self.0
    }

    fn read(&self, column: usize, _: &[Range<u64>]) -> Result<Column, Error> {
        let name = &self.0[column].name;
        Err(Error::Request(format!(
            "no variable is named {name:?}, and only a mesh whose cells have places is given one"
        )))
    }
}

/// A file with the variables of a provider after its own, or in place of those of the same names.
struct Supplemented {
    file: Arc<dyn Reader>,
    provider: Arc<dyn GridProvider>,
    fields: Vec<Field>,
    /// The place among those of each of the provider's.
    places: Vec<usize>,
}

impl Supplemented {
    fn new(file: Arc<dyn Reader>, provider: Arc<dyn GridProvider>) -> Self {
        let mut fields = file.fields().to_vec();
        let mut places = Vec::new();
        for field in provider.fields() {
            let place = fields.iter().position(|own| own.name == field.name).unwrap_or(fields.len());
            fields.splice(place..fields.len().min(place + 1), [field.clone()]);
            places.push(place);
        }
        Self { file, provider, fields, places }
    }

    /// A column's place among the provider's, if it is one of those.
    fn provided(&self, column: usize) -> Option<usize> {
        self.places.iter().position(|&place| place == column)
    }
}

impl Reader for Supplemented {
    fn path(&self) -> &Path {
        self.file.path()
    }

    fn format(&self) -> &'static str {
        self.file.format()
    }

    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn rows(&self) -> Option<u64> {
        self.file.rows()
    }

    fn is_grid(&self) -> bool {
        true
    }

    fn has_sheets(&self) -> bool {
        self.file.has_sheets()
    }

    fn notes(&self) -> Vec<Note> {
        self.file.notes()
    }

    fn scan(&self, request: &Request) -> Result<Stream<'_>, Error> {
        let mut columns =
            request.columns.iter().map(|&(column, _)| column).chain(request.beside.iter().copied());
        match columns.find(|&column| self.provided(column).is_some()) {
            Some(column) => Err(Error::column(
                self.path(),
                &self.fields[column].name,
                "is not stored, and only the tool `field` works it out",
            )),
            None => self.file.scan(request),
        }
    }

    fn read_box(&self, column: usize, indices: &[Range<u64>]) -> Result<Column, Error> {
        match self.provided(column) {
            Some(own) => self.provider.read(own, indices),
            None => self.file.read_box(column, indices),
        }
    }

    fn read_piece(
        &self,
        column: usize,
        grid: &[(String, u64)],
        indices: &[Range<u64>],
    ) -> Result<Column, Error> {
        let Some(own) = self.provided(column) else { return self.file.read_piece(column, grid, indices) };
        let field = &self.fields[column];
        let misfit = || Error::column(self.path(), &field.name, "does not lie on that grid");
        let axes = field.dimensions.iter().map(|dimension| grid.iter().position(|other| other == dimension));
        let axes: Vec<usize> = axes.collect::<Option<_>>().ok_or_else(misfit)?;
        let values =
            self.provider.read(own, &Vec::from_iter(axes.iter().map(|&axis| indices[axis].clone())))?;
        let shape = Vec::from_iter(indices.iter().map(|range| (range.end - range.start) as usize));
        let repeat = Repeat::new(&shape, &axes, values.len()).map_err(|_| misfit())?;
        Ok(values.take(repeat.indices(0..repeat.rows)))
    }

    fn expect_piece(&self, column: usize, grid: &[(String, u64)], indices: &[Range<u64>]) {
        if self.provided(column).is_none() {
            self.file.expect_piece(column, grid, indices);
        }
    }

    fn chunks(&self, column: usize) -> Option<Vec<Chunks>> {
        if self.provided(column).is_some() { None } else { self.file.chunks(column) }
    }
}

/// The names in the tests and the definitions of some options, but for those that are defined.
fn names_in_expressions(options: &Options) -> Vec<String> {
    let texts = options.filters.iter().chain(options.definitions.iter().map(|(_, text)| text));
    let mut names = Vec::from_iter(texts.flat_map(|text| myria_expression::names(text).unwrap_or_default()));
    names.retain(|name| options.definitions.iter().all(|(defined, _)| defined != name));
    names
}

impl Table {
    /// The same grid with a provider's variables too. They replace any of the files' that have their names.
    ///
    /// # Errors
    /// If its tests or its definitions do not suit them.
    #[doc(hidden)]
    pub fn supplemented(&self, provider: Box<dyn GridProvider>) -> Result<Self, Error> {
        let provider: Arc<dyn GridProvider> = provider.into();
        let supplemented = |file: &Arc<dyn Reader>| -> Arc<dyn Reader> {
            Arc::new(Supplemented::new(Arc::clone(file), Arc::clone(&provider)))
        };
        let readers = self.readers.iter().map(supplemented).collect();
        let mut table = Self::unasked(readers, &self.options)?;
        table.ask()?;
        Ok(Self { watch: Arc::clone(&self.watch), has_folders: self.has_folders, ..table })
    }

    /// Any [stand-ins](Options::stand_ins) that its options have for it.
    pub(super) fn stand_ins(&self) -> Option<Box<dyn GridProvider>> {
        let choose = self.options.stand_ins.filter(|_| self.is_grid())?;
        let fields = choose(self.stored_fields(), &names_in_expressions(&self.options));
        (!fields.is_empty()).then(|| Box::new(StandIns(fields)) as _)
    }
}
