//! Parquet. Every column of every row group is decoded as its own task.

use std::collections::VecDeque;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use arrow_array::cast::AsArray;
use arrow_array::types::{
    IntervalDayTimeType, IntervalYearMonthType, TimestampMillisecondType, TimestampNanosecondType,
};
use arrow_array::{Array, ArrayRef, IntervalDayTimeArray, TimestampNanosecondArray};
use arrow_ipc::convert::try_schema_from_ipc_buffer;
use arrow_schema::{DataType, IntervalUnit, Schema, TimeUnit};
use base64::prelude::{BASE64_STANDARD, Engine};
use myria_expression::Bounds;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
};
use parquet::arrow::{ARROW_SCHEMA_META_KEY, ProjectionMask};
use parquet::basic::{Compression, LogicalType, Type};
use parquet::file::metadata::ColumnChunkMetaData;
use rayon::prelude::*;

use super::geometry::Geometry;
use super::pages::Pages;
use super::schema::{self, Origin};
use super::statistics;
use crate::categories::merge_order;
use crate::crs::is_geographic;
use crate::date;
use crate::folder::Partition;
use crate::input::Input;
use crate::reader::{Finisher, Reader, Request, Stated, Stream, guarded};
use crate::{Batch, Column, Error, Field, Flaw, Kind};

/// The fewest and the most rows in a batch. A wide table has fewer.
const BATCH: [usize; 2] = [1 << 8, 1 << 17];
/// About how many values each thread decodes between two hand-overs. With few, they are still in the cache by then.
const WAVE_OF_A_THREAD: usize = 1 << 20;
/// The most that all of them do.
const WAVE: usize = 6 << 20;
/// The most bytes of a remote file that are fetched ahead of those that are decoded.
const MOST_AHEAD_BYTES: u64 = 96 << 20;

pub(crate) struct Parquet {
    input: Input,
    metadata: ArrowReaderMetadata,
    /// The same with INT96 times in milliseconds, which reach every year, and with the months of intervals, if it has either.
    coarse: Option<ArrowReaderMetadata>,
    /// The same with text as codes into dictionaries, once any is read so.
    coded: OnceLock<Option<ArrowReaderMetadata>>,
    /// The file's own, and then those of its folders.
    fields: Vec<Field>,
    origins: Vec<Origin>,
    /// The one value of each of the folders' columns.
    constants: Vec<Column>,
    /// The rows in each row group.
    groups: Vec<usize>,
}

/// The rest of a row group.
struct Group {
    index: usize,
    skip: usize,
    rows: usize,
    readers: Vec<Readers>,
    /// `None` if its statistics show that no row of it passes the scan's tests.
    finisher: Option<Finisher>,
}

/// Those of one column of a row group, once it is opened.
#[derive(Default)]
struct Readers {
    own: Option<ParquetRecordBatchReader>,
    coarse: Option<ParquetRecordBatchReader>,
}

/// Where and how the reader of a column is opened.
#[derive(Clone, Copy)]
struct Start<'a> {
    /// All the columns share it, as a process may have few files open.
    pages: &'a Pages,
    group: usize,
    row: usize,
    batch_rows: usize,
}

/// The metadata that gives INT96 times in milliseconds, and the months that the reader leaves out of intervals, if there are any.
fn coarse_metadata(metadata: &ArrowReaderMetadata) -> Option<ArrowReaderMetadata> {
    let roots = metadata.parquet_schema().root_schema().get_fields();
    let is_int96 = |root: &parquet::schema::types::TypePtr| {
        root.is_primitive() && root.get_physical_type() == Type::INT96
    };
    let is_interval =
        |field: &arrow_schema::FieldRef| *field.data_type() == DataType::Interval(IntervalUnit::DayTime);
    (roots.iter().any(is_int96) || metadata.schema().fields().iter().any(is_interval)).then_some(())?;
    let coarsened = |(field, root): (&arrow_schema::FieldRef, _)| match field.data_type() {
        DataType::Timestamp(TimeUnit::Nanosecond, zone) if is_int96(root) => {
            (**field).clone().with_data_type(DataType::Timestamp(TimeUnit::Millisecond, zone.clone()))
        }
        _ if is_interval(field) => {
            (**field).clone().with_data_type(DataType::Interval(IntervalUnit::YearMonth))
        }
        _ => (**field).clone(),
    };
    let schema = Schema::new(metadata.schema().fields().iter().zip(roots).map(coarsened).collect::<Vec<_>>());
    ArrowReaderMetadata::try_new(
        metadata.metadata().clone(),
        ArrowReaderOptions::new().with_schema(Arc::new(schema)),
    )
    .ok()
}

/// The metadata that gives text as codes into dictionaries.
fn coded_metadata(metadata: &ArrowReaderMetadata) -> Option<ArrowReaderMetadata> {
    let coded = |field: &arrow_schema::FieldRef| match field.data_type() {
        DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View => {
            let codes = DataType::Dictionary(DataType::Int32.into(), DataType::Utf8.into());
            (**field).clone().with_data_type(codes)
        }
        _ => (**field).clone(),
    };
    let schema = Schema::new(metadata.schema().fields().iter().map(coded).collect::<Vec<_>>());
    let options = ArrowReaderOptions::new().with_schema(Arc::new(schema));
    guarded(|| ArrowReaderMetadata::try_new(metadata.metadata().clone(), options)).ok()
}

/// The schema of the Arrow table that a file was written from, if it says.
fn written_schema(metadata: &ArrowReaderMetadata) -> Option<Schema> {
    let pairs = metadata.metadata().file_metadata().key_value_metadata()?;
    let encoded = pairs.iter().find(|pair| pair.key == ARROW_SCHEMA_META_KEY)?.value.as_ref()?;
    let bytes = BASE64_STANDARD.decode(encoded).ok()?;
    guarded(|| try_schema_from_ipc_buffer(&bytes)).ok()
}

/// A file's schema, with the zones of times that were stored in another unit than they had, as seconds always are.
/// The reader gives those UTC.
fn with_written_zones(metadata: &ArrowReaderMetadata) -> Schema {
    let read = metadata.schema();
    let is_time = |field: &arrow_schema::FieldRef| matches!(field.data_type(), DataType::Timestamp(..));
    let written = read.fields().iter().any(is_time).then(|| written_schema(metadata)).flatten();
    let zoned = |(column, field): (usize, &arrow_schema::FieldRef)| {
        let written = written.as_ref().and_then(|schema| schema.fields().get(column));
        match (field.data_type(), written.map(|field| field.data_type())) {
            (&DataType::Timestamp(unit, _), Some(DataType::Timestamp(_, zone @ Some(_)))) => {
                Arc::new((**field).clone().with_data_type(DataType::Timestamp(unit, zone.clone())))
            }
            _ => Arc::clone(field),
        }
    };
    let fields: Vec<_> = read.fields().iter().enumerate().map(zoned).collect();
    Schema::new_with_metadata(fields, read.metadata().clone())
}

/// Nanoseconds wrap around beyond 2262. Gives those that agree with the milliseconds, unless they all do.
fn unwrapped(fine: &ArrayRef, coarse: &ArrayRef) -> Option<ArrayRef> {
    let fine = fine.as_primitive_opt::<TimestampNanosecondType>()?;
    let coarse = coarse.as_primitive_opt::<TimestampMillisecondType>()?;
    let checked = |(fine, coarse): (Option<i64>, Option<i64>)| {
        fine.filter(|fine| coarse.is_some_and(|coarse| (fine / 1_000_000).abs_diff(coarse) <= 1))
    };
    let times: TimestampNanosecondArray = fine.iter().zip(coarse).map(checked).collect();
    (times.null_count() > fine.null_count()).then(|| Arc::new(times) as ArrayRef)
}

/// Those of some intervals that have no months, if that is what the arrays hold.
fn without_months(spans: &ArrayRef, months: &ArrayRef) -> Option<ArrayRef> {
    let spans = spans.as_primitive_opt::<IntervalDayTimeType>()?;
    let months = months.as_primitive_opt::<IntervalYearMonthType>()?;
    let kept = spans.iter().zip(months).map(|(span, months)| span.filter(|_| months == Some(0)));
    Some(Arc::new(kept.collect::<IntervalDayTimeArray>()))
}

/// The first column of Parquet's own type GEOMETRY or GEOGRAPHY. With no system stated, its coordinates are degrees.
fn native_geometry(metadata: &ArrowReaderMetadata) -> Option<Geometry> {
    /// The code of a point with a height, in well-known binary.
    const POINT_Z: i32 = 1001;
    let is_in_degrees = |system: &str| {
        let by_key = system.strip_prefix("projjson:").and_then(|key| metadata.schema().metadata().get(key));
        system.is_empty() || is_geographic(&by_key.map_or(system, String::as_str).into())
    };
    let schema = metadata.parquet_schema();
    let of_leaf = |leaf: usize| {
        let root = Some(schema.get_column_root(leaf)).filter(|root| root.is_primitive())?;
        let is_in_degrees = match root.get_basic_info().logical_type_ref()? {
            LogicalType::Geometry(geometry) => geometry.crs.as_deref().is_none_or(is_in_degrees),
            LogicalType::Geography(_) => true,
            _ => return None,
        };
        let chunks = metadata.metadata().row_groups().iter().filter_map(|group| group.columns().get(leaf));
        let mut types = chunks.filter_map(|chunk| chunk.geo_statistics()?.geospatial_types());
        let has_heights = types.any(|types| types.contains(&POINT_Z));
        Some(Geometry { column: schema.get_column_root_idx(leaf), is_in_degrees, has_heights })
    };
    (0..schema.num_columns()).find_map(of_leaf)
}

fn constant(partition: &Partition) -> Column {
    let value = partition.value.as_deref();
    let whole = |number: Option<i64>| vec![number.unwrap_or(myria_grid::Values::MISSING)];
    match partition.kind {
        Kind::Integer => Column::Integer(whole(value.and_then(|value| value.parse().ok()))),
        Kind::F64 => Column::F64(vec![value.and_then(|value| value.parse().ok()).unwrap_or(f64::NAN)]),
        Kind::Time => Column::Time(whole(value.and_then(date::parse_time))),
        _ => Column::Text([value].into_iter().collect()),
    }
}

impl Parquet {
    /// The first of the file's own columns that a field is read from.
    fn first_leaf(&self, column: usize) -> Option<usize> {
        let root = self.origins.get(column)?.column;
        let schema = self.metadata.parquet_schema();
        (0..schema.num_columns()).find(|&leaf| schema.get_column_root_idx(leaf) == root)
    }

    pub(crate) fn open(input: Input, partitions: &[Partition]) -> Result<Self, Error> {
        let file = Pages::of(&input)?;
        let damaged =
            |cause: String| match input.bytes(input.len - 4, 4, "its end").is_ok_and(|end| end == b"PARE") {
                true => Error::unsupported(&input.name, "it is encrypted; save a copy without encryption"),
                false => input.damaged("its footer", format!("{cause}; it may be truncated")),
            };
        let metadata = guarded(|| ArrowReaderMetadata::load(&file, Default::default())).map_err(damaged)?;
        let groups = metadata
            .metadata()
            .row_groups()
            .iter()
            .map(|group| u32::try_from(group.num_rows()).map(|rows| rows as usize));
        let groups = groups
            .collect::<Result<_, _>>()
            .map_err(|_| damaged("a row group has an impossible size".into()))?;
        let mut chunks = metadata.metadata().row_groups().iter().flat_map(|group| group.columns());
        if chunks.any(|chunk| chunk.compression() == Compression::LZO) {
            return Err(Error::unsupported(
                &input.name,
                "it is compressed with LZO; save it with Snappy or zstd",
            ));
        }
        let geometry = Geometry::of(metadata.schema()).or_else(|| native_geometry(&metadata));
        let (mut fields, origins) = schema::fields_with(&with_written_zones(&metadata), geometry);
        let mut constants = Vec::new();
        // Some writers keep the column in the files too.
        for partition in partitions {
            if fields.iter().all(|field| field.name != partition.key) {
                fields.push(Field::new(&partition.key, partition.kind));
                constants.push(constant(partition));
            }
        }
        crate::units_beside::apply(&input.name, &mut fields);
        let coarse = coarse_metadata(&metadata);
        Ok(Self { coarse, coded: OnceLock::new(), input, metadata, fields, origins, constants, groups })
    }

    fn chunk(&self, group: usize, column: usize) -> Option<&ColumnChunkMetaData> {
        self.metadata.metadata().row_group(group).columns().get(self.first_leaf(column)?)
    }

    /// What the statistics or the folders say of a field in one row group.
    fn stated(&self, group: usize, column: usize) -> Stated<'_> {
        let Some(origin) = self.origins.get(column) else {
            return statistics::of_constant(&self.constants[column - self.origins.len()]);
        };
        let stored = self.metadata.schema().field(origin.column).data_type();
        let chunk = self.chunk(group, column).filter(|_| origin.axis.is_none());
        chunk.map_or(Stated::UNKNOWN, |chunk| statistics::of_chunk(chunk, stored, self.groups[group]))
    }

    /// What to read a field of one row group with. Text that the file has coded stays so, which spares hashing it.
    fn metadata_for(&self, group: usize, column: usize, kind: Kind) -> &ArrowReaderMetadata {
        let is_text = kind == Kind::Text && self.fields[column].kind == Kind::Text;
        if !is_text || !self.chunk(group, column).is_some_and(statistics::is_coded) {
            return &self.metadata;
        }
        self.coded.get_or_init(|| coded_metadata(&self.metadata)).as_ref().unwrap_or(&self.metadata)
    }

    /// The next `len` values of a column. `reader` is opened at `start` unless it is open.
    fn next(
        &self,
        metadata: &ArrowReaderMetadata,
        reader: &mut Option<ParquetRecordBatchReader>,
        start: Start<'_>,
        column: usize,
        len: usize,
    ) -> Result<ArrayRef, Error> {
        let damaged = |cause: String| {
            let place = format!("row group {}, column {:?}", start.group, self.fields[column].name);
            self.input.damaged(place, cause.trim_start_matches("Parquet argument error: ").to_owned())
        };
        let reader = match reader {
            Some(reader) => reader,
            None => {
                let pages = start.pages.clone();
                let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(pages, metadata.clone())
                    .with_row_groups(vec![start.group])
                    .with_projection(ProjectionMask::roots(
                        metadata.parquet_schema(),
                        [self.origins[column].column],
                    ))
                    .with_batch_size(start.batch_rows);
                let builder = if start.row > 0 { builder.with_offset(start.row) } else { builder };
                reader.insert(guarded(|| builder.build()).map_err(damaged)?)
            }
        };
        match guarded(|| reader.next().transpose()).map_err(damaged)? {
            Some(batch) if batch.num_rows() >= len && batch.num_columns() == 1 => {
                Ok(batch.column(0).slice(0, len))
            }
            _ => Err(damaged("it has fewer rows than the footer says".into())),
        }
    }

    /// The next `len` values of a field, as the `kind` that is asked for.
    fn read(
        &self,
        readers: &mut Readers,
        start: Start<'_>,
        (column, kind): (usize, Kind),
        len: usize,
    ) -> Result<(Column, Option<Flaw>), Error> {
        myria_base::cancel::check();
        let field = &self.fields[column];
        let Some(&origin) = self.origins.get(column) else {
            return Ok((self.constants[column - self.origins.len()].repeated(len), None));
        };
        let is_open = readers.own.is_some();
        let metadata = if is_open { &self.metadata } else { self.metadata_for(start.group, column, kind) };
        let array = self.next(metadata, &mut readers.own, start, column, len)?;
        let is_coarser = |coarse: &&ArrowReaderMetadata| {
            coarse.schema().field(origin.column) != self.metadata.schema().field(origin.column)
        };
        let Some(metadata) = self.coarse.as_ref().filter(is_coarser) else {
            return Ok(schema::column(array, field, origin, kind, self.path()));
        };
        let coarse = self.next(metadata, &mut readers.coarse, start, column, len)?;
        if let Some(spans) = without_months(&array, &coarse) {
            let months = coarse.as_primitive::<IntervalYearMonthType>().iter().flatten();
            let flaw = schema::with_months(months, field, self.path());
            return Ok((schema::column(spans, field, origin, kind, self.path()).0, flaw));
        }
        Ok(match unwrapped(&array, &coarse) {
            None => schema::column(array, field, origin, kind, self.path()),
            Some(_) if kind == Kind::Other => schema::column(coarse, field, origin, kind, self.path()),
            Some(times) => {
                let (_, flaw) = schema::column(coarse, field, origin, kind, self.path());
                (schema::column(times, field, origin, kind, self.path()).0, flaw)
            }
        })
    }

    /// Where a field of a row group lies in the file.
    fn stored_ranges(&self, group: usize, column: usize) -> impl Iterator<Item = Range<u64>> {
        let root = self.origins.get(column).map(|origin| origin.column);
        let schema = self.metadata.parquet_schema();
        let chunks = self.metadata.metadata().row_group(group).columns().iter().take(schema.num_columns());
        let own = chunks.enumerate().filter(move |&(leaf, _)| Some(schema.get_column_root_idx(leaf)) == root);
        own.filter_map(|(_, chunk)| {
            let start =
                u64::try_from(chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset())).ok()?;
            Some(start..start + u64::try_from(chunk.compressed_size()).ok()?)
        })
    }

    /// Starts to fetch what a scan needs of the first `count` groups of a remote file, and then of so many bytes `ahead`.
    /// Gives the bytes of the former.
    fn fetch_ahead(&self, queue: &VecDeque<Group>, request: &Request, count: usize, ahead: u64) -> u64 {
        if self.input.remote().is_none() {
            return 0;
        }
        let mut ranges = Vec::new();
        let mut own_bytes = 0;
        let mut bytes = 0;
        for (place, group) in queue.iter().enumerate() {
            if place >= count && bytes >= own_bytes + ahead.min(MOST_AHEAD_BYTES) {
                break;
            }
            let Some(finisher) = &group.finisher else { continue };
            let needed = request.columns.iter().zip(finisher.needed()).filter(|(_, is_needed)| *is_needed);
            for range in needed.flat_map(|(&(column, _), _)| self.stored_ranges(group.index, column)) {
                bytes += (range.end - range.start).min(self.input.len);
                ranges.push(range);
            }
            own_bytes = if place < count { bytes } else { own_bytes };
        }
        self.input.prefetch(ranges);
        own_bytes
    }

    /// The groups that a scan has rows of.
    fn queue(&self, request: &Request) -> VecDeque<Group> {
        let share = request.share.of(self.rows().unwrap_or(0));
        let (mut queue, mut first) = (VecDeque::new(), 0);
        for (index, &rows) in self.groups.iter().enumerate() {
            let [start, end] =
                [share.start, share.end].map(|row| row.saturating_sub(first).min(rows as u64) as usize);
            if start < end {
                let readers = request.columns.iter().map(|_| Readers::default()).collect();
                let finisher = request.finisher.within(&|column| self.stated(index, column));
                queue.push_back(Group { index, skip: start, rows: end - start, readers, finisher });
            }
            first += rows as u64;
        }
        queue
    }

    /// Decodes the first groups of the queue, or the first part of a large one.
    fn wave(
        &self,
        pages: &Pages,
        queue: &mut VecDeque<Group>,
        request: &Request,
        fetched: &mut u64,
    ) -> Result<Vec<Batch>, Error> {
        let columns = &request.columns;
        let batch_rows = (WAVE / columns.len().max(1)).clamp(BATCH[0], BATCH[1]);
        let wave_rows = WAVE.min(WAVE_OF_A_THREAD * rayon::current_num_threads()) / columns.len().max(1);
        let budget = wave_rows.max(1).next_multiple_of(batch_rows);
        let totals = queue.iter().scan(0, |total, group| {
            *total += if group.finisher.is_some() { group.rows } else { 0 };
            Some(*total)
        });
        let count = totals.take(256).take_while(|&total| total <= budget).count().max(1);
        // A scan that ends after its first rows has then fetched little more than those.
        *fetched += self.fetch_ahead(queue, request, count, fetched.saturating_mul(4));
        let decode = |group: &mut Group| {
            let Some(finisher) = &group.finisher else {
                return Ok(vec![request.finisher.passed_over(std::mem::take(&mut group.rows), 0.0)]);
            };
            let rows = group.rows.min(budget);
            let ends_group = rows == group.rows;
            // The decoder reserves room for a whole batch, however few rows the group has.
            let start =
                Start { pages, group: group.index, row: group.skip, batch_rows: batch_rows.min(group.rows) };
            let lengths = || (0..rows).step_by(batch_rows).map(|first| batch_rows.min(rows - first));
            let needed = finisher.needed();
            let tasks = group.readers.par_iter_mut().zip(columns).zip(needed).map(
                |((readers, &column), is_needed)| {
                    if !is_needed {
                        return Ok(lengths().map(|_| (Column::empty(column.1), None)).collect());
                    }
                    let parts: Result<Vec<_>, _> =
                        lengths().map(|len| self.read(readers, start, column, len)).collect();
                    if ends_group {
                        *readers = Readers::default();
                    }
                    parts
                },
            );
            let mut batches: Vec<Batch> = lengths().map(|len| Batch::new(Vec::new(), len, 0.0)).collect();
            for parts in tasks.collect::<Result<Vec<_>, _>>()? {
                for (batch, (column, flaw)) in batches.iter_mut().zip(parts) {
                    batch.columns.push(column);
                    batch.flaws.extend(flaw);
                }
            }
            group.rows -= rows;
            batches.into_par_iter().map(|batch| finisher.finish(batch)).collect()
        };
        let groups: Result<Vec<Vec<Batch>>, Error> =
            queue.make_contiguous()[..count].par_iter_mut().map(decode).collect();
        queue.retain(|group| group.rows > 0);
        Ok(groups?.into_iter().flatten().collect())
    }
}

impl Reader for Parquet {
    fn path(&self) -> &Path {
        &self.input.name
    }

    fn format(&self) -> &'static str {
        "parquet"
    }

    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn rows(&self) -> Option<u64> {
        Some(self.groups.iter().map(|&rows| rows as u64).sum())
    }

    fn is_blank(&self, column: usize) -> bool {
        let Some(leaf) = self.first_leaf(column) else { return false };
        self.metadata.metadata().row_groups().iter().all(|group| {
            let nulls = group.columns().get(leaf).and_then(|chunk| chunk.statistics()?.null_count_opt());
            nulls == Some(group.num_rows() as u64)
        })
    }

    fn stated_ends(&self, column: usize) -> Option<Column> {
        let mut floats = Vec::new();
        let mut integers = Vec::new();
        for group in 0..self.groups.len() {
            match self.stated(group, column).bounds {
                Bounds::Floats(least, most) => floats.extend([least, most]),
                Bounds::Integers(least, most) => integers.extend([least, most]),
                Bounds::Missing => {}
                _ if self.groups[group] == 0 => {}
                _ => return None,
            }
        }
        Some(if floats.is_empty() { Column::Integer(integers) } else { Column::F64(floats) })
    }

    fn order(&self, column: usize) -> Result<Vec<String>, Error> {
        let field = &self.fields[column];
        let mut order = field.order.clone();
        if self
            .origins
            .get(column)
            .is_some_and(|&origin| schema::is_ordered(self.metadata.schema(), field, origin))
        {
            let pages = &Pages::of(&self.input)?;
            for (group, _) in self.groups.iter().enumerate().filter(|(_, rows)| **rows > 0) {
                let start = Start { pages, group, row: 0, batch_rows: BATCH[1].min(self.groups[group]) };
                let first = self.next(&self.metadata, &mut None, start, column, 1)?;
                merge_order(&mut order, schema::dictionary(&first));
            }
        }
        Ok(order)
    }

    fn expect_scan(&self, request: &Request) {
        if self.input.remote().is_some() {
            self.fetch_ahead(&self.queue(request), request, 0, 1);
        }
    }

    fn scan(&self, request: &Request) -> Result<Stream<'_>, Error> {
        let share = request.share.of(self.rows().unwrap_or(0));
        let mut queue = self.queue(request);
        let mut fetched = 0;
        let pages = Pages::of(&self.input)?;
        let request = request.clone();
        let waves = std::iter::from_fn(move || {
            (!queue.is_empty()).then(|| self.wave(&pages, &mut queue, &request, &mut fetched))
        });
        let mut done = 0;
        Ok(Box::new(
            waves
                .flat_map(|wave| {
                    wave.map_or_else(|error| vec![Err(error)], |wave| wave.into_iter().map(Ok).collect())
                })
                .map(move |batch| {
                    let batch: Batch = batch?;
                    done += batch.rows as u64 + batch.filtered;
                    Ok(Batch { progress: done as f64 / (share.end - share.start) as f64, ..batch })
                }),
        ))
    }
}
