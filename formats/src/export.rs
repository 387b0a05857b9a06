//! Saving some rows of a table with every cell as it was given.

use std::collections::HashSet;
use std::path::Path;

use crate::text::is_spelled_plainly;
use crate::write::is_parquet;
use crate::{Batch, Column, Error, Kind, Scan, write_table};

/// How a column goes into a file that has types.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Form {
    /// In its own file's type.
    Original,
    /// As the numbers or times that it was read as.
    Parsed(Kind),
    /// As the text of its cells, which says more than a number would: `02134` or `3.10.12`.
    Text,
}

/// Rows that were passed over leave columns that do not have the file's types.
fn has_rows(batch: &Result<Batch, Error>) -> bool {
    !batch.as_ref().is_ok_and(|batch| batch.is_empty() && batch.filtered > 0)
}

impl Scan<'_> {
    /// Saves every column of some rows as [`write_table`] does, with each cell as its file has it.
    ///
    /// `select` is shown each batch of this scan's own columns, in order, and gives the rows of it to keep. In
    /// Parquet, a column of a text file becomes numbers or times only if that loses nothing of any of its cells.
    ///
    /// # Errors
    /// If the table cannot be read, the file cannot be written, or `select` fails.
    pub fn export<E: From<Error>>(
        &self,
        path: impl AsRef<Path>,
        mut select: impl FnMut(&Batch) -> Result<Vec<usize>, E>,
    ) -> Result<(), E> {
        let names = self.exported()?;
        let forms = match is_parquet(path.as_ref()) {
            true => self.forms(&names)?,
            false => vec![Form::Original; names.len()],
        };
        let mut scan = self.clone();
        for (name, form) in names.iter().zip(&forms) {
            scan = if matches!(form, Form::Parsed(_)) { scan.column(name) } else { scan.original(name) };
        }
        let selected = |batch: Result<Batch, Error>| {
            let mut batch = batch?;
            let columns = batch.columns.split_off(self.width());
            let rows = select(&batch)?;
            Ok(columns
                .iter()
                .zip(&forms)
                .map(|(column, form)| form.of(column.take(rows.iter().copied())))
                .collect())
        };
        write_table(path, &names, scan.batches()?.filter(has_rows).map(selected))
    }

    /// The names of the columns that [`Self::export`] saves.
    fn exported(&self) -> Result<Vec<&str>, Error> {
        let grid = self.table.grid(&self.names())?;
        // A variable of a grid that cannot be read has no rows to go with.
        let fields = self.table.fields().iter().filter(|field| {
            field.fits(&grid) || grid.is_empty() && field.dimensions.is_empty() && self.carries(field.kind)
        });
        Ok(fields.map(|field| field.name()).collect())
    }

    /// The columns that [`Self::export`] leaves out: those of other grids, those that cannot be read, and those that
    /// the first file lacks.
    #[doc(hidden)]
    pub fn not_exported(&self) -> Result<Vec<&str>, Error> {
        let mut seen: HashSet<&str> = self.exported()?.into_iter().collect();
        let own = self.table.fields().iter().map(|field| field.name());
        let later =
            self.table.readers[1..].iter().flat_map(|reader| reader.fields()).map(|field| field.name());
        let later = later.filter(|name| self.table.field(name).is_err());
        Ok(own.chain(later).filter(|name| seen.insert(name)).collect())
    }

    /// Whether a column of this kind can be passed on, even if it cannot be drawn.
    fn carries(&self, kind: Kind) -> bool {
        kind != Kind::Other || matches!(self.table.format(), "parquet" | "arrow")
    }

    /// Reads the table once, to find the one type that holds all of each column.
    fn forms(&self, names: &[&str]) -> Result<Vec<Form>, Error> {
        let mut scan = self.table.scan();
        let mut surveys = Vec::new();
        for name in names {
            let is_readable = self.table.scan().column(name).kinds().is_ok();
            scan = scan.original(name);
            scan = if is_readable { scan.column(name) } else { scan.original(name) };
            surveys.push(Survey::default());
        }
        for batch in scan.batches()?.filter(has_rows) {
            let batch = batch?;
            for (survey, [original, parsed]) in surveys.iter_mut().zip(batch.columns.as_chunks().0) {
                survey.add(original, parsed);
            }
        }
        Ok(surveys.iter().map(Survey::form).collect())
    }
}

/// What the batches of a column have in common.
#[derive(Default)]
struct Survey {
    /// No rows of the first batch, which keep its type.
    first: Option<Column>,
    types_differ: bool,
    kind: Option<Kind>,
    has_negatives: bool,
    needs_text: bool,
}

impl Survey {
    fn add(&mut self, original: &Column, parsed: &Column) {
        let typed = original.take([]);
        self.types_differ |= original.text().is_some() || *self.first.get_or_insert(typed.clone()) != typed;
        self.has_negatives |= parsed.reals().any(|value| value < 0.0);
        self.kind = Some(match (self.kind.unwrap_or(parsed.kind()), parsed.kind()) {
            (Kind::Integer, Kind::Unsigned) | (Kind::Unsigned, Kind::Integer) => Kind::Unsigned,
            (so_far, own) if so_far == own => own,
            (so_far, own) if so_far.is_number() && own.is_number() => Kind::F64,
            _ => Kind::Text,
        });
        if let Some(text) = original.text().filter(|_| parsed.text().is_none()) {
            let is_plain =
                |row: usize| text.get(row).is_none_or(|cell| is_spelled_plainly(cell, parsed, row));
            self.needs_text = self.needs_text || !(0..original.len()).all(is_plain);
        }
    }

    fn form(&self) -> Form {
        match self.kind {
            Some(_) if !self.types_differ => Form::Original,
            Some(Kind::Text | Kind::Other) | None => Form::Text,
            Some(Kind::Unsigned) if self.has_negatives => Form::Text,
            Some(_) if self.needs_text => Form::Text,
            Some(kind) => Form::Parsed(kind),
        }
    }
}

impl Form {
    fn of(self, column: Column) -> Column {
        match self {
            Self::Text => column.into_text(),
            Self::Parsed(Kind::Unsigned) => column.to_unsigned().map_or(column, Column::Unsigned),
            Self::Parsed(Kind::F64) if column.kind() != Kind::F64 => Column::F64(column.reals().collect()),
            _ => column,
        }
    }
}
