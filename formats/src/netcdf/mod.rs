//! NetCDF: a grid as a table, with a row for each cell.

pub(crate) mod arrays;
mod decode;
#[cfg(feature = "parquet")]
pub(crate) mod foreign;
mod picks;
mod ragged;
mod slabs;
mod stored;
mod valid;

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use myria_grid::Notation;

use self::decode::Decoder;
use self::picks::Scattered;
use self::ragged::Ragged;
use self::slabs::{Slabs, Tiled, tiles_in_use};
use self::stored::Stored;
use crate::attribute::Attribute;
use crate::boxes::{cells, places};
use crate::field::{MAX_COLUMNS, unstaggered};
use crate::hdf5::{Element, File, Room};
use crate::input::Input;
use crate::reader::{Order, Reader, Request, Stream, in_parallel, in_waves};
use crate::{Batch, Chunks, Column, Error, Field, Kind, Note, Options, field};

/// The most words in a variable of text, which is read whole.
const MAX_WORDS: u64 = 1 << 26;
const MAX_VALUES: u64 = 1 << 48;

/// What is behind a field.
struct Variable {
    /// `None` for the index along a dimension that has no variable.
    stored: Option<Stored>,
    decoder: Option<Decoder>,
    axes: Vec<Along>,
    scattered: Vec<Scattered>,
}

/// How a field's dimension lies along the stored one.
#[derive(Clone, Copy)]
struct Along {
    /// Its length before it was sliced.
    whole: u64,
    /// Where the slice starts.
    start: u64,
    /// Whether each value is the mean of two stored ones.
    centred: bool,
}

pub(crate) struct NetCdf {
    format: &'static str,
    input: Input,
    fields: Vec<Field>,
    variables: Vec<Variable>,
    ragged: Vec<Ragged>,
    notes: Vec<Note>,
}

impl NetCdf {
    pub(crate) fn classic(input: Input, options: &Options) -> Result<Self, Error> {
        Self::new(stored::classic(&input)?, input, options)
    }

    pub(crate) fn in_hdf5(file: &Arc<File>, options: &Options) -> Result<Self, Error> {
        Self::new(stored::in_hdf5(file)?, file.input.clone(), options)
    }

    fn new(stored: Vec<Stored>, input: Input, options: &Options) -> Result<Self, Error> {
        if stored.is_empty() || stored.len() > MAX_COLUMNS {
            return Err(Error::unsupported(
                &input.name,
                format!("it must have 1 to {MAX_COLUMNS} variables"),
            ));
        }
        let too_large = |stored: &Stored| {
            let reason = || format!("{:?} has 2^48 values or more, and is not read", stored.name);
            (values_in(stored) >= MAX_VALUES).then(reason)
        };
        if let Some(reasons) = stored.iter().map(too_large).collect::<Option<Vec<_>>>() {
            return Err(Error::unsupported(&input.name, &reasons[0]));
        }
        let notes = stored
            .iter()
            .filter_map(|stored| stored.refusal().map(String::from).or_else(|| too_large(stored)))
            .take(5)
            .map(|reason| Note::new(&input.name, reason, None))
            .collect();
        let (fields, variables) = stored.into_iter().map(|stored| describe(stored, options)).unzip();
        let mut netcdf = Self { format: "netcdf", input, fields, variables, ragged: Vec::new(), notes };
        netcdf.note_valid_ranges();
        netcdf.add_indices();
        netcdf.ragged = Ragged::find_all(&mut netcdf.fields);
        options.slices.iter().try_for_each(|(name, indices)| netcdf.slice(name, indices))?;
        options.picks.iter().try_for_each(|(name, runs)| netcdf.pick(name, runs))?;
        Ok(netcdf)
    }

    /// Adds one note for each thing that was assumed of valid ranges.
    fn note_valid_ranges(&mut self) {
        const MOST_NAMED: usize = 3;
        let mut names = BTreeMap::<&str, Vec<String>>::new();
        for (field, variable) in self.fields.iter().zip(&self.variables) {
            if let Some(remark) = variable.decoder.as_ref().and_then(|decoder| decoder.remark) {
                names.entry(remark).or_default().push(format!("{:?}", field.name));
            }
        }
        for (remark, names) in names {
            let mut named = names[..names.len().min(MOST_NAMED)].join(", ");
            if names.len() > MOST_NAMED {
                named += &format!(" and {} more", names.len() - MOST_NAMED);
            }
            self.notes.push(Note::new(
                &self.input.name,
                format!("the valid range of {named} {remark}"),
                None,
            ));
        }
    }

    /// Adds a field for each dimension that has no variable.
    fn add_indices(&mut self) {
        let mut names: HashSet<String> = self.fields.iter().map(|field| field.name.clone()).collect();
        let readable = self.fields.iter().filter(|field| field.kind != Kind::Other);
        for (name, len) in readable.flat_map(|field| field.dimensions.clone()).collect::<Vec<_>>() {
            if names.insert(name.clone()) {
                self.variables.push(Variable {
                    stored: None,
                    decoder: None,
                    axes: vec![Along { whole: len, start: 0, centred: false }],
                    scattered: Vec::new(),
                });
                self.fields.push(
                    Field { dimensions: vec![(name.clone(), len)], ..Field::new(name, Kind::Integer) }
                        .with_attribute(field::ROLE, field::INDEX),
                );
            }
        }
    }

    /// Slices the dimensions of this name in every group, and the staggered ones around them.
    fn slice(&mut self, wanted: &str, indices: &Range<u64>) -> Result<(), Error> {
        let mut names: Vec<String> =
            self.fields.iter().flat_map(|field| &field.dimensions).map(|(name, _)| name.clone()).collect();
        names.sort_unstable();
        names.dedup();
        let failed = |reason: String| Error::unsupported(&self.input.name, reason);
        let is_exact = names.iter().any(|name| name == wanted);
        let matches = |name: &str| match is_exact {
            true => name == wanted,
            false => [name, name.rsplit('/').next().unwrap_or(name)]
                .iter()
                .any(|name| name.eq_ignore_ascii_case(wanted)),
        };
        if !names.iter().any(|name| matches(name)) {
            return Err(failed(format!("it has no dimension {wanted:?} to slice, but {}", names.join(", "))));
        }
        let all = self
            .fields
            .iter_mut()
            .zip(&mut self.variables)
            .flat_map(|(field, variable)| field.dimensions.iter_mut().zip(&mut variable.axes));
        for ((name, len), along) in all {
            let end = match name.strip_suffix("_stag") {
                _ if matches(name) => indices.end,
                Some(centres) if matches(centres) => indices.end.saturating_add(1),
                _ => continue,
            };
            if indices.start >= end.min(along.whole) {
                return Err(failed(format!(
                    "{name} has {} entries, numbered from 0, and the slice holds none of them",
                    along.whole
                )));
            }
            along.start = indices.start;
            *len = end.min(along.whole) - indices.start;
        }
        Ok(())
    }

    /// About the most bytes of a variable's chunks that are partly read, while a box of this shape is.
    fn bytes_in_use(&self, column: usize, shape: &[u64], is_by_tiles: bool) -> u64 {
        /// Those that are being read, and that are unpacked ahead of them.
        const AT_ONCE: u64 = 9;
        let Some(chunks) = self.variables[column].chunks() else { return 0 };
        let tiles = AT_ONCE.saturating_add(if is_by_tiles { 0 } else { tiles_in_use(shape, &chunks) });
        let stored = self.variables[column].stored.as_ref().map(|stored| stored.element.kind());
        let value_bytes = if stored == Some(Kind::F32) { 4 } else { 8 };
        let bytes = chunks.iter().fold(value_bytes, |bytes: u64, chunks| bytes.saturating_mul(chunks.size));
        bytes.saturating_mul(tiles).min(1 << 40)
    }

    /// One variable on a slab of `grid`.
    fn column(&self, column: usize, grid: &[(String, u64)], slab: &[Range<u64>]) -> Result<Column, Error> {
        let field = &self.fields[column];
        let (values, along) = match field.sample_axis(grid).filter(|_| !grid.contains(&field.dimensions[0])) {
            Some(axis) => (self.for_samples(column, &grid[axis].0, &slab[axis])?, vec![axis]),
            None => self.own_values(column, grid, slab)?,
        };
        if along.iter().copied().eq(0..grid.len()) {
            return Ok(values);
        }
        let shape: Vec<usize> = slab.iter().map(|indices| (indices.end - indices.start) as usize).collect();
        let repeat = myria_columns::Repeat::new(&shape, &along, values.len());
        let repeat =
            repeat.map_err(|cause| self.input.damaged(format!("the variable {:?}", field.name), cause))?;
        Ok(values.take(repeat.indices(0..repeat.rows)))
    }

    /// The values of a variable that a slab of `grid` needs, and the axes of the grid that they lie along.
    fn own_values(
        &self,
        column: usize,
        grid: &[(String, u64)],
        slab: &[Range<u64>],
    ) -> Result<(Column, Vec<usize>), Error> {
        let variable = &self.variables[column];
        let mut along = Vec::new();
        let mut own = Vec::new();
        let mut averaged = Vec::new();
        for (axis, (dimension, stored)) in
            self.fields[column].dimensions.iter().zip(&variable.axes).enumerate()
        {
            let exact = grid.iter().position(|other| other == dimension);
            let Some(at) = exact
                .or_else(|| grid.iter().position(|other| Some(other) == unstaggered(dimension).as_ref()))
            else {
                continue;
            };
            let centred = stored.centred || exact.is_none();
            along.push(at);
            own.push(stored.start + slab[at].start..stored.start + slab[at].end + u64::from(centred));
            averaged.extend(centred.then_some(axis));
        }
        let mut values = variable.read(&own)?;
        for axis in averaged {
            values = between_neighbours(&values, &mut own, axis);
        }
        Ok((values, along))
    }
}

impl Variable {
    fn read(&self, indices: &[Range<u64>]) -> Result<Column, Error> {
        self.gather(indices, &self.scattered)
    }

    fn read_stored(&self, indices: &[Range<u64>]) -> Result<Column, Error> {
        let Some(stored) = &self.stored else {
            return Ok(Column::Integer(indices[0].clone().map(|index| index as i64).collect()));
        };
        let values = stored.read(indices)?;
        Ok(if let Some(decoder) = &self.decoder { decoder.decode(values) } else { values })
    }
}

/// The means of neighbours along an axis of the box `held`, which becomes one shorter.
fn between_neighbours(values: &Column, held: &mut [Range<u64>], axis: usize) -> Column {
    let before = held.to_vec();
    held[axis].end -= 1;
    let step = cells(&before[axis + 1..]) as usize;
    let means = places(held, &before)
        .into_iter()
        .map(|place| values.values().get(place).midpoint(values.values().get(place + step)));
    if values.kind() == Kind::F32 {
        Column::F32(means.map(|mean| mean as f32).collect())
    } else {
        Column::F64(means.collect())
    }
}

fn values_in(stored: &Stored) -> u64 {
    stored.dimensions.iter().fold(1, |values, (_, len)| values.saturating_mul((*len).max(1)))
}

fn describe(stored: Stored, options: &Options) -> (Field, Variable) {
    let shape: Vec<u64> = stored.dimensions.iter().map(|(_, len)| *len).collect();
    let values = values_in(&stored);
    let distinct = stored
        .dimensions
        .iter()
        .enumerate()
        .all(|(at, dimension)| !stored.dimensions[..at].contains(dimension));
    let mut decoder = Decoder::new(&stored);
    let kind = match stored.element {
        _ if !distinct || values >= MAX_VALUES => Kind::Other,
        Element::Letter | Element::Text if values > MAX_WORDS => Kind::Other,
        element => decoder.as_ref().map_or(element.kind(), Decoder::kind),
    };
    let mut field = Field { dimensions: stored.dimensions.clone(), ..Field::new(&stored.name, kind) };
    for (name, _) in stored.attributes.0.iter().filter(|(_, value)| matches!(value, Attribute::Text(_))) {
        field.attributes.insert(name.clone(), stored.attributes.text(name).unwrap_or_default().into());
    }
    // These numbers say where the cells of a grid or a mesh are.
    let is_mapping = ["grid_mapping_name", "grid_name"].iter().any(|name| stored.attributes.has(name));
    for (name, _) in stored.attributes.0.iter().filter(|(name, _)| is_mapping || *name == "start_index") {
        if let Some(numbers) = stored.attributes.column(name) {
            field.attributes.insert(
                name.clone(),
                Vec::from_iter(numbers.reals().map(|number| number.to_string())).join(" "),
            );
        }
    }
    // A legend of classes needs these, which are written as the stored numbers are.
    for name in ["flag_values", "flag_masks"] {
        if let (Some(numbers), Some(decoder)) = (stored.attributes.column(name), &decoder) {
            let words: Vec<String> =
                numbers.reals().map(|number| decoder.unwrapped(number).to_string()).collect();
            field.attributes.insert(name.into(), words.join(" "));
        }
    }
    if let Some([scale, offset, step]) = decoder.as_ref().and_then(Decoder::packing) {
        field.attributes.insert("myria_packing".into(), format!("{scale} {offset} {step}"));
    }
    field.attributes.remove(field::ZONE);
    let unit = ["units", "Units", "unit"].iter().find_map(|name| stored.attributes.text(name));
    field.unit = unit.filter(|unit| !matches!(*unit, "" | "1" | "-" | "NoUnits")).map(Into::into);

    if let (Some(decoder), Notation::Dates(epoch)) = (&mut decoder, field.notation())
        && epoch.is_real()
        && !options.raw_times
    {
        // Times that a column cannot hold stay numbers. Of a long variable, only the start is looked at.
        let first: Vec<Range<u64>> =
            shape.iter().map(|&len| 0..len.min(if values <= 1 << 20 { len } else { 1 })).collect();
        let holds = |counts: Column| {
            (0..counts.len()).all(|row| {
                !counts.values().get(row).is_finite() || decode::time(epoch, counts.values(), row).is_some()
            })
        };
        if stored.read(&first).is_ok_and(|counts| holds(decoder.decode(counts))) {
            decoder.epoch = Some(epoch);
            field.kind = Kind::Time;
            field.unit = None;
        }
    }
    let mut axes = Vec::new();
    for dimension in &mut field.dimensions {
        let centres = unstaggered(dimension).filter(|_| options.centred && kind.is_number());
        axes.push(Along {
            whole: centres.as_ref().unwrap_or(dimension).1,
            start: 0,
            centred: centres.is_some(),
        });
        *dimension = centres.unwrap_or(dimension.clone());
    }
    (field, Variable { stored: Some(stored), decoder, axes, scattered: Vec::new() })
}

impl Reader for NetCdf {
    fn notes(&self) -> Vec<Note> {
        self.notes.clone()
    }

    fn path(&self) -> &Path {
        &self.input.name
    }

    fn format(&self) -> &'static str {
        self.format
    }

    fn is_grid(&self) -> bool {
        true
    }

    fn is_usually_deflated(&self) -> bool {
        true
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
            Slabs::new(indices.iter().map(|indices| indices.end - indices.start).collect(), 1, None),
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
        let shape = Vec::from_iter(indices.iter().map(|indices| indices.end - indices.start));
        let _room = Room::new(self.bytes_in_use(column, &shape, false));
        self.expect(column, &field.dimensions, indices);
        let parts =
            in_parallel(0..slabs.count(), |number| self.column(column, &field.dimensions, &slab(number)));
        Ok(Column::concatenate(field.kind, parts.collect::<Result<_, _>>()?))
    }

    fn read_piece(
        &self,
        column: usize,
        grid: &[(String, u64)],
        indices: &[Range<u64>],
    ) -> Result<Column, Error> {
        self.column(column, grid, indices)
    }

    fn expect_piece(&self, column: usize, grid: &[(String, u64)], indices: &[Range<u64>]) {
        self.expect(column, grid, indices);
    }

    fn chunks(&self, column: usize) -> Option<Vec<Chunks>> {
        self.variables[column].chunks()
    }

    fn scan(&self, request: &Request) -> Result<Stream<'_>, Error> {
        let columns: Vec<usize> = request.columns.iter().map(|column| column.0).collect();
        let grid = field::grid_of(&self.fields, &[&columns[..], &request.beside].concat(), self.path())?;
        let shape = Vec::from_iter(grid.iter().map(|dimension| dimension.1));
        let on_grid = || columns.iter().copied().filter(|&column| self.fields[column].dimensions == grid);
        let unpacked_together = |column: usize| self.variables[column].stored.as_ref()?.unpacked_together();
        let across_rows = on_grid().filter(|&column| unpacked_together(column).is_none());
        let chunks = across_rows.filter_map(|column| self.variables[column].chunks());
        let tile = chunks.max_by_key(|chunks| chunks.iter().map(|chunks| chunks.size).product::<u64>());
        let (slabs, memory) = match (request.order, tile) {
            (Order::Any, Some(tile)) => (Tiled::by_tiles(&shape, &tile, request.share.count), u64::MAX),
            (order, _) => {
                let chunk = on_grid().filter_map(unpacked_together).max();
                let memory = if let Order::Own { memory } = order { memory } else { 0 };
                (Tiled::in_rows(&shape, request.share.count, chunk), memory)
            }
        };
        let in_use = on_grid().map(|column| self.bytes_in_use(column, &shape, slabs.is_by_tiles()));
        let room = Room::new(in_use.fold(0, u64::saturating_add).min(memory));
        let numbers = request.share.of(slabs.count());
        let each_thread = slabs.for_each_thread();
        let Range { start, end } = numbers;
        let jobs = numbers.filter_map(move |number| Some((number, slabs.slab(number)?)));
        let (expected, expected_grid) = (columns.clone(), grid.clone());
        let jobs = crate::remote::looking_ahead(jobs, move |(_, slab)| {
            expected.iter().for_each(|&column| self.expect(column, &expected_grid, slab));
        });
        let finisher = request.finisher.clone();
        Ok(in_waves(each_thread, jobs, move |(number, slab)| {
            let _lives_as_long_as_the_scan = &room;
            let read = columns.iter().map(|&column| self.column(column, &grid, &slab));
            let progress = (number + 1 - start) as f64 / (end - start) as f64;
            finisher.finish(Batch::new(read.collect::<Result<_, _>>()?, cells(&slab) as usize, progress))
        }))
    }
}
