//! NetCDF: a grid as a table, with a row for each cell.

mod decode;
mod slabs;
mod time;

use std::ops::Range;
use std::path::Path;
use std::sync::OnceLock;

use netcdf_reader::{NcFile, NcGroup, NcMetadataMode, NcOpenOptions, NcType, NcVariable};

use self::decode::Decoder;
use self::slabs::Slabs;
use crate::field::MAX_COLUMNS;
use crate::input::Input;
use crate::reader::{Reader, Request, Stream, guarded, in_parallel};
use crate::{Batch, Column, Error, Field, Kind, Options, Text, field};

/// The most letters in a variable of text, which is read whole.
const MAX_LETTERS: u64 = 1 << 28;

enum Content {
    /// The index along a dimension that has no variable.
    Index,
    Numbers(Decoder),
    Text(OnceLock<Result<Text, String>>),
}

/// What is behind a field.
struct Variable {
    content: Content,
    /// For each dimension, its whole length and where its slice starts.
    extent: Vec<[u64; 2]>,
}

pub(crate) struct NetCdf {
    input: Input,
    file: NcFile,
    fields: Vec<Field>,
    variables: Vec<Variable>,
}

impl NetCdf {
    pub(crate) fn open(input: Input, options: &Options) -> Result<Self, Error> {
        // Lossy metadata gives the datasets of plain HDF5 files dimensions too.
        let open = |metadata_mode| {
            NcFile::open_with_options(
                input.path(),
                NcOpenOptions { metadata_mode, ..NcOpenOptions::default() },
            )
        };
        let file = guarded(|| {
            open(NcMetadataMode::Strict)
                .and_then(|file| file.root_group().map(drop).map(|()| file))
                .or_else(|_| open(NcMetadataMode::Lossy))
        });
        let file = file.map_err(|cause| input.damaged("its header", cause))?;
        let (mut pending, mut stored) = (
            vec![(
                String::new(),
                guarded(|| file.root_group()).map_err(|cause| input.damaged("its header", cause))?,
            )],
            Vec::new(),
        );
        while let Some((prefix, NcGroup { variables, groups, .. })) = pending.pop() {
            stored.extend(variables.iter().map(|variable| (format!("{prefix}{}", variable.name), variable)));
            pending.extend(groups.iter().rev().map(|group| (format!("{prefix}{}/", group.name), group)));
        }
        if stored.is_empty() || stored.len() > MAX_COLUMNS {
            return Err(Error::unsupported(
                &input.name,
                format!("it must have 1 to {MAX_COLUMNS} variables"),
            ));
        }
        let (mut fields, mut variables): (Vec<_>, Vec<_>) =
            stored.into_iter().map(|(name, variable)| describe(&file, name, variable, options)).unzip();
        for dimension in fields
            .iter()
            .filter(|field| field.kind != Kind::Other)
            .flat_map(|field| field.dimensions.clone())
            .collect::<Vec<_>>()
        {
            if fields.iter().all(|field| field.name != dimension.0) {
                variables.push(Variable { content: Content::Index, extent: vec![[dimension.1, 0]] });
                fields.push(Field {
                    dimensions: vec![dimension.clone()],
                    ..Field::new(dimension.0, Kind::Integer)
                });
            }
        }
        let mut netcdf = Self { input, file, fields, variables };
        options.slices.iter().try_for_each(|(name, indices)| netcdf.slice(name, indices))?;
        Ok(netcdf)
    }

    fn slice(&mut self, name: &str, indices: &Range<u64>) -> Result<(), Error> {
        let mut names: Vec<String> = self
            .fields
            .iter()
            .flat_map(|field| &field.dimensions)
            .map(|dimension| dimension.0.clone())
            .collect();
        names.sort_unstable();
        names.dedup();
        let failed = |reason: String| Error::unsupported(&self.input.name, reason);
        let found = names
            .iter()
            .find(|other| *other == name)
            .or(names.iter().find(|other| other.eq_ignore_ascii_case(name)));
        let name = found.ok_or_else(|| {
            failed(format!("it has no dimension {name:?} to slice, but {}", names.join(", ")))
        })?;
        let all = self
            .fields
            .iter_mut()
            .zip(&mut self.variables)
            .flat_map(|(field, variable)| field.dimensions.iter_mut().zip(&mut variable.extent));
        for ((_, len), [whole, start]) in all.filter(|(dimension, _)| dimension.0 == *name) {
            if indices.start >= indices.end.min(*whole) {
                return Err(failed(format!(
                    "{name} has {whole} entries, numbered from 0, and the slice holds none of them"
                )));
            }
            (*start, *len) = (indices.start, indices.end.min(*whole) - indices.start);
        }
        Ok(())
    }

    /// One variable on a slab of `grid`.
    fn column(&self, column: usize, grid: &[(String, u64)], slab: &[Range<u64>]) -> Result<Column, Error> {
        let (field, variable) = (&self.fields[column], &self.variables[column]);
        let along: Vec<usize> = field
            .dimensions
            .iter()
            .filter_map(|dimension| grid.iter().position(|other| other == dimension))
            .collect();
        let own: Vec<Range<u64>> = along
            .iter()
            .zip(&variable.extent)
            .map(|(&at, [_, start])| start + slab[at].start..start + slab[at].end)
            .collect();
        let damaged = |cause: &dyn ToString| {
            self.input.damaged(format!("the variable {:?}", field.name), cause.to_string())
        };
        let values = match &variable.content {
            Content::Index => Column::Integer(own[0].clone().map(|index| index as i64).collect()),
            Content::Numbers(decoder) => {
                decoder.read(&self.file, &field.name, &own).map_err(|cause| damaged(&cause))?
            }
            Content::Text(text) => {
                let read = || {
                    guarded(|| self.file.read_variable_as_strings(&field.name)).map(|cells| {
                        cells.iter().map(|cell| Some(cell.trim()).filter(|cell| !cell.is_empty())).collect()
                    })
                };
                let text: &Text = text.get_or_init(read).as_ref().map_err(|cause| damaged(cause))?;
                let cells = own.iter().zip(&variable.extent).fold(vec![0], |cells, (indices, [whole, _])| {
                    cells
                        .iter()
                        .flat_map(|cell| indices.clone().map(move |index| cell * whole + index))
                        .collect()
                });
                Column::Text(cells.into_iter().map(|cell| text.get(cell as usize)).collect())
            }
        };
        if along.iter().copied().eq(0..grid.len()) {
            return Ok(values);
        }
        let shape: Vec<usize> = slab.iter().map(|indices| (indices.end - indices.start) as usize).collect();
        let repeat =
            myria_columns::Repeat::new(&shape, &along, values.len()).map_err(|cause| damaged(&cause))?;
        Ok(values.take(repeat.indices(0..repeat.rows)))
    }
}

fn describe(file: &NcFile, name: String, variable: &NcVariable, options: &Options) -> (Field, Variable) {
    let mut dimensions: Vec<(String, u64)> =
        variable.dimensions.iter().map(|dimension| (dimension.name.clone(), dimension.size)).collect();
    let cells = dimensions
        .iter()
        .try_fold(1_u64, |cells, dimension| cells.checked_mul(dimension.1.max(1)))
        .filter(|&cells| cells < 1 << 48);
    let distinct = dimensions.iter().enumerate().all(|(at, dimension)| !dimensions[..at].contains(dimension));
    let mut unit = variable
        .attribute("units")
        .and_then(|unit| unit.value.as_string())
        .map(|unit| unit.trim().to_owned())
        .filter(|unit| !matches!(unit.as_str(), "" | "1" | "-"));
    let (kind, content) = match (Decoder::new(variable), cells.filter(|_| distinct)) {
        (Some(mut decoder), Some(cells)) => {
            let calendar = variable.attribute("calendar").and_then(|calendar| calendar.value.as_string());
            let clock = unit
                .as_deref()
                .filter(|_| !options.raw_times)
                .and_then(|unit| time::Clock::new(unit, calendar.as_deref()));
            // Times that a column cannot hold stay numbers. Of a long variable, only the start is looked at.
            let first: Vec<Range<u64>> = dimensions
                .iter()
                .map(|dimension| 0..dimension.1.min(if cells <= 1 << 20 { u64::MAX } else { 1 }))
                .collect();
            decoder.clock = clock.filter(|clock| {
                decoder.read(file, &name, &first).is_ok_and(|values| clock.holds(values.values()))
            });
            unit.take_if(|_| decoder.clock.is_some());
            (decoder.kind(), Content::Numbers(decoder))
        }
        (None, Some(..=MAX_LETTERS)) if matches!(variable.dtype, NcType::Char | NcType::String) => {
            dimensions.pop_if(|_| variable.dtype == NcType::Char);
            (Kind::Text, Content::Text(OnceLock::new()))
        }
        _ => (Kind::Other, Content::Index),
    };
    let extent = dimensions.iter().map(|dimension| [dimension.1, 0]).collect();
    (Field { unit, dimensions, ..Field::new(name, kind) }, Variable { content, extent })
}

impl Reader for NetCdf {
    fn path(&self) -> &Path {
        &self.input.name
    }

    fn format(&self) -> &'static str {
        "netcdf"
    }

    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn rows(&self) -> Option<u64> {
        Some(field::main_grid(&self.fields).iter().map(|dimension| dimension.1).product())
    }

    fn read_box(&self, column: usize, indices: &[Range<u64>]) -> Result<Column, Error> {
        let (field, slabs) = (
            &self.fields[column],
            Slabs::new(indices.iter().map(|indices| indices.end - indices.start).collect(), 1),
        );
        let slab = |number: u64| {
            Vec::from_iter(
                slabs
                    .slab(number)
                    .into_iter()
                    .zip(indices)
                    .map(|(part, whole)| whole.start + part.start..whole.start + part.end),
            )
        };
        let parts =
            in_parallel(0..slabs.count(), |number| self.column(column, &field.dimensions, &slab(number)));
        Ok(Column::concatenate(field.kind, parts.collect::<Result<_, _>>()?))
    }

    fn scan(&self, request: &Request) -> Result<Stream<'_>, Error> {
        let columns: Vec<usize> = request.columns.iter().map(|column| column.0).collect();
        let grid = field::grid_of(&self.fields, &[&columns[..], &request.beside].concat(), self.path())?;
        let slabs = Slabs::new(grid.iter().map(|dimension| dimension.1).collect(), request.share.count);
        let numbers = request.share.of(slabs.count());
        Ok(in_parallel(numbers.clone(), move |number| {
            let slab = slabs.slab(number);
            let columns =
                columns.iter().map(|&column| self.column(column, &grid, &slab)).collect::<Result<_, _>>()?;
            let rows = slab.iter().map(|indices| (indices.end - indices.start) as usize).product();
            Ok(Batch::new(
                columns,
                rows,
                (number + 1 - numbers.start) as f64 / (numbers.end - numbers.start) as f64,
            ))
        }))
    }
}
