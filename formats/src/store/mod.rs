//! `.myria`: a table arranged into bricks, to be mapped into memory, or packed. docs/formats.md specifies it.

mod draft;
pub(crate) mod json;
mod packed;
mod pruning;

use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use memmap2::Mmap;
use myria_grid::{Shared, Storage, Values};
use myria_lod::{Brick, Layout, Summary};
use rayon::prelude::*;
use serde_json::Value;

pub use self::draft::{Check, StoreDraft};
pub use self::packed::write_packed;
use crate::binary::Record;
use crate::input::{Input, Mapped};
use crate::reader::{Reader, Request, Share, Stream, centred_in, matches, pieces};
use crate::remote::looking_ahead;
use crate::{Batch, Bounds, Column, Error, Field, Kind, Snapshot, Text, field};

pub(crate) const MAGIC: &[u8] = b"\x89MYRIA\r\n";
const VERSION: u32 = 1;
/// Rows under one checksum.
pub(crate) const CHECKED: usize = 1 << 16;
/// Bytes at the start, and at the end, of a file.
pub(crate) const HEAD: usize = 64;
const TAIL: usize = 16;

pub(crate) fn open(input: Input) -> Result<Box<dyn Reader>, Error> {
    let head = input.bytes(0, HEAD as u64, "the header")?;
    let [version, layout] = [8, 12].map(|at| Record { bytes: &head, big_endian: false }.u32(at));
    match layout {
        _ if version > VERSION => Err(Error::unsupported(
            &input.name,
            format!(
                "it is in version {version} of the format, from a newer Myria; this one reads up to {VERSION}, so upgrade it"
            ),
        )),
        _ if cfg!(target_endian = "big") => {
            Err(Error::unsupported(&input.name, "it cannot be mapped on a big-endian machine"))
        }
        0 => Ok(Box::new(Store::of(input)?)),
        packed::LAYOUT => Ok(Box::new(packed::Packed::open(input)?)),
        _ => Err(input.damaged("its header", "its layout is unknown")),
    }
}

pub(crate) fn head(layout: u32) -> Vec<u8> {
    [MAGIC, &VERSION.to_le_bytes(), &layout.to_le_bytes(), &[0; HEAD - 16]].concat()
}

/// The index and the tail, which are written at `start`.
pub(crate) fn tail(about: &Value, tables: &[u8], start: usize) -> Vec<u8> {
    let text = about.to_string();
    let index = [&(text.len() as u64).to_le_bytes(), text.as_bytes(), tables].concat();
    [&index[..], &(start as u64).to_le_bytes(), &crc32fast::hash(&index).to_le_bytes(), &MAGIC[..4]].concat()
}

pub(crate) fn add_brick(tables: &mut Vec<u8>, brick: &Brick) {
    let bounds = brick.bounds();
    let starts = brick.tiers().map(|tier| tier.start);
    tables.extend(bounds.low.into_iter().chain(bounds.high).flat_map(f64::to_le_bytes));
    tables.extend([brick.len()].into_iter().chain(starts).flat_map(|number| (number as u64).to_le_bytes()));
}

pub(crate) fn add_summary(tables: &mut Vec<u8>, of: &Summary) {
    tables.extend(
        [of.least.to_bits(), of.most.to_bits(), of.sum.to_bits(), of.finite]
            .into_iter()
            .flat_map(u64::to_le_bytes),
    );
}

/// The verified JSON of the index, and the tables after it.
fn index(input: &Input) -> Result<(Value, Vec<u8>), Error> {
    let end = input.len - TAIL as u64;
    let tail = input.bytes(end, TAIL as u64, "the tail")?;
    let (record, whole) = (Record { bytes: &tail, big_endian: false }, tail.ends_with(&MAGIC[..4]));
    let index = end
        .checked_sub(record.u64(0))
        .filter(|_| whole)
        .map(|len| input.bytes(end - len, len, "the index"))
        .transpose()?;
    let parse = |index: Vec<u8>| {
        let (text, tables) =
            index.get(8..)?.split_at_checked(Record { bytes: &index, big_endian: false }.u64(0) as usize)?;
        Some((serde_json::from_slice(text).ok()?, tables.into()))
    };
    let index = index.filter(|index| matches(crc32fast::hash(index), record.u32(8))).and_then(parse);
    index.ok_or_else(|| {
        input.damaged("its index", "it is missing or its checksum is wrong; the file may be truncated")
    })
}

pub(crate) fn width(kind: Kind) -> usize {
    if kind == Kind::F32 { 4 } else { 8 }
}

/// The words that stored codes stand for.
fn text(codes: &[i64], names: &[String]) -> Text {
    Text::of_codes(codes.iter().map(|&code| u32::try_from(code).unwrap_or(Text::MISSING)).collect(), names)
}

/// A `.myria` file, mapped into memory. Get it from [`Table::store`](crate::Table::store).
///
/// Only what is asked for is read from the disk and verified; other rows of a remote file read as zeros. If the file is cut short meanwhile, its columns read as
/// zeros and later calls fail with [`Error::Changed`].
///
/// ```
/// use myria_formats::{Table, write_store};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("stars.csv");
/// # let arranged = folder.path().join("stars.myria");
/// std::fs::write(&path, "x,y,z,mass\n0,0,0,1.5\n1,2,3,2.5\n")?;
/// write_store(&arranged, &Table::open(&path)?, &["x", "y", "z"], Vec::new())?;
/// let table = Table::open(&arranged)?;
/// let (_masses, by_brick) = table.store().unwrap().column("mass", 1.0)?;
/// assert_eq!(by_brick.iter().map(|brick| brick.sum).sum::<f64>(), 4.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Store {
    input: Input,
    map: Arc<Mapped<Mmap>>,
    rows: usize,
    bricks: Vec<Brick>,
    positions: [usize; 3],
    snapshot: Option<Snapshot>,
    fields: Vec<Field>,
    columns: Vec<Stored>,
}

// What a remote file keeps of its requests is behind locks, and a panic leaves at most one of them unanswered.
impl std::panic::UnwindSafe for Store {}
impl std::panic::RefUnwindSafe for Store {}

struct Stored {
    start: usize,
    summaries: Vec<Summary>,
    /// Each checksum, and whether it has been verified.
    checks: Vec<(u32, AtomicBool)>,
    names: Vec<String>,
}

struct MappedColumn(Arc<Mapped<Mmap>>, Range<usize>, Kind);

impl Storage for MappedColumn {
    fn values(&self) -> Values<'_> {
        let bytes = &self.0[self.1.clone()];
        match self.2 {
            Kind::F32 => Values::F32(bytemuck::cast_slice(bytes)),
            Kind::F64 => Values::F64(bytemuck::cast_slice(bytes)),
            _ => Values::I64(bytemuck::cast_slice(bytes)),
        }
    }
}

impl Store {
    /// The fraction of the points that each tier completes.
    #[doc(hidden)]
    pub const TIERS: [f64; 3] = [1.0 / 64.0, 1.0 / 8.0, 1.0];

    fn of(input: Input) -> Result<Self, Error> {
        let (about, tables) = index(&input)?;
        let map = Arc::new(input.map()?);
        Self::parse(input.clone(), &map, &about, &tables)
            .ok_or_else(|| input.damaged("its index", "it is inconsistent"))
    }

    fn parse(input: Input, map: &Arc<Mapped<Mmap>>, about: &Value, mut rest: &[u8]) -> Option<Self> {
        let whole = |value: &Value| usize::try_from(value.as_u64()?).ok();
        let (rows, bricks) =
            (whole(&about["rows"]).filter(|&rows| rows <= map.len())?, whole(&about["bricks"])?);
        let mut records = |count: usize, size: usize| {
            Some(
                rest.split_off(..count.checked_mul(size)?)?
                    .chunks(size)
                    .map(|bytes| Record { bytes, big_endian: false }),
            )
        };
        let brick = |record: Record<'_>| {
            let bounds = Bounds {
                low: [0, 8, 16].map(|at| record.f64(at)),
                high: [24, 32, 40].map(|at| record.f64(at)),
            };
            let brick =
                Brick::new(bounds, record.u64(48) as usize, [56, 64, 72].map(|at| record.u64(at) as usize));
            ((1..=Brick::MAX_LEN).contains(&brick.len()) && brick.tiers().iter().all(|tier| tier.end <= rows))
                .then_some(brick)
        };
        let bricks: Vec<Brick> = records(bricks, 80)?.map(brick).collect::<Option<_>>()?;
        let (mut fields, mut columns) = (Vec::new(), Vec::new());
        for column in about["columns"].as_array()? {
            let field = json::field(column)?;
            let kind = field.kind;
            fields.push(field);
            let summary = |record: Record<'_>| Summary {
                least: record.f64(0),
                most: record.f64(8),
                sum: record.f64(16),
                finite: record.u64(24),
            };
            columns.push(Stored {
                start: whole(&column["start"]).filter(|&start| {
                    start % 8 == 0 && start.saturating_add(rows * width(kind)) <= map.len()
                })?,
                summaries: records(bricks.len(), 32)?.map(summary).collect(),
                checks: records(rows.div_ceil(CHECKED), 4)?
                    .map(|record| (record.u32(0), AtomicBool::new(false)))
                    .collect(),
                names: column["names"]
                    .as_array()
                    .into_iter()
                    .flatten()
                    .map(|name| name.as_str().map(Into::into))
                    .collect::<Option<_>>()?,
            });
        }
        let [x, y, z] =
            [0, 1, 2].map(|axis| whole(&about["positions"][axis]).filter(|&column| column < columns.len()));
        let snapshot = json::snapshot(&about["snapshot"]);
        Some(Self {
            input,
            map: Arc::clone(map),
            rows,
            bricks,
            positions: [x?, y?, z.unwrap_or(usize::MAX)],
            snapshot,
            fields,
            columns,
        })
    }

    /// The layout, if the file has three coordinates. Positions are verified as far as drawing `fraction` reads them.
    ///
    /// # Errors
    /// [`Error::Damaged`] if a checksum or a brick is wrong.
    pub fn layout(&self, fraction: f64) -> Result<Option<Layout>, Error> {
        self.layout_of(0..self.bricks.len(), fraction)
    }

    /// The bricks of one of `count` shares, which have about as many points each.
    #[doc(hidden)]
    pub fn share(&self, index: usize, count: usize) -> Range<usize> {
        let ends: Vec<u64> = self
            .bricks
            .iter()
            .scan(0, |end, brick| Some(*end + brick.len() as u64).inspect(|next| *end = *next))
            .collect();
        let points = Share { index, count }.of(ends.last().copied().unwrap_or(0));
        ends.partition_point(|&end| end <= points.start)..ends.partition_point(|&end| end <= points.end)
    }

    /// Whether these columns are the positions of its layout.
    #[doc(hidden)]
    pub fn is_arranged_by(&self, columns: [&Field; 3]) -> bool {
        (0..3).all(|axis| {
            self.fields.get(self.positions[axis]).is_some_and(|own| own.name == columns[axis].name)
        })
    }

    /// As [`Self::layout`], verified only for some `bricks`.
    #[doc(hidden)]
    pub fn layout_of(&self, bricks: Range<usize>, fraction: f64) -> Result<Option<Layout>, Error> {
        if self.positions[2] == usize::MAX {
            return Ok(None);
        }
        let [x, y, z] = self.positions.map(|column| self.prefixes(column, bricks.clone(), fraction));
        Layout::from_bricks([x?, y?, z?], self.bricks.clone())
            .map(Some)
            .map_err(|cause| self.input.damaged("its index", cause))
    }

    /// A column in the layout's order, with its checksums verified, and its summary in each brick.
    ///
    /// # Errors
    /// If there is no such column of numbers, or a checksum is wrong.
    pub fn column(&self, name: &str, fraction: f64) -> Result<(Shared, Vec<Summary>), Error> {
        self.column_of(name, 0..self.bricks.len(), fraction)
    }

    /// [`Self::column`] for only some `bricks`.
    #[doc(hidden)]
    pub fn column_of(
        &self,
        name: &str,
        bricks: Range<usize>,
        fraction: f64,
    ) -> Result<(Shared, Vec<Summary>), Error> {
        let column = field::find(&self.fields, name, &self.input.name)?;
        if self.fields[column].kind == Kind::Unsigned {
            return Err(Error::column(
                &self.input.name,
                name,
                "holds numbers of 2^63 or more, which cannot be drawn where they lie",
            ));
        }
        Ok((self.prefixes(column, bricks.clone(), fraction)?, self.columns[column].summaries[bricks].into()))
    }

    /// For each tier that holds some of `fraction` of these bricks, their rows in it.
    #[doc(hidden)]
    pub fn tiers(&self, bricks: Range<usize>, fraction: f64) -> Vec<Range<usize>> {
        let last = usize::from(fraction > Self::TIERS[0]) + usize::from(fraction > Self::TIERS[1]);
        let span = |tier: usize| {
            let each = self.bricks[bricks.clone()].iter().map(|brick| brick.tiers()[tier].clone());
            each.reduce(|all, rows| all.start.min(rows.start)..all.end.max(rows.end))
        };
        (0..=last).filter_map(span).collect()
    }

    /// The greatest fraction of these bricks that has been fetched, if the file is remote. It is at least the first tier.
    #[doc(hidden)]
    pub fn fraction_at_hand(&self, bricks: Range<usize>) -> Option<f64> {
        let object = &self.input.remote()?.object;
        let has = |&fraction: &f64| {
            let tiers = self.tiers(bricks.clone(), fraction);
            tiers.into_iter().all(|rows| object.has(&self.checked_bytes(self.positions[0], &rows)))
        };
        Some(Self::TIERS.into_iter().rfind(has).unwrap_or(Self::TIERS[0]))
    }

    /// The bytes of the blocks whose checksums cover some rows of a column.
    fn checked_bytes(&self, column: usize, rows: &Range<usize>) -> Range<u64> {
        let size = width(self.fields[column].kind);
        let byte = |row: usize| (self.columns[column].start + row.min(self.rows) * size) as u64;
        byte(rows.start / CHECKED * CHECKED)..byte(rows.end.next_multiple_of(CHECKED))
    }

    /// A whole column, with those rows verified.
    fn prefixes(&self, column: usize, bricks: Range<usize>, fraction: f64) -> Result<Shared, Error> {
        self.tiers(bricks, fraction).into_iter().try_for_each(|rows| self.shared(column, rows).map(drop))?;
        self.shared(column, 0..0)
    }

    /// A whole column, with these rows verified.
    fn shared(&self, column: usize, rows: Range<usize>) -> Result<Shared, Error> {
        let (stored, field) = (&self.columns[column], &self.fields[column]);
        let (size, bytes) = (width(field.kind), stored.start..stored.start + self.rows * width(field.kind));
        self.input.fetch(self.checked_bytes(column, &rows))?;
        (rows.start / CHECKED..rows.end.div_ceil(CHECKED)).into_par_iter().try_for_each(|block| {
            let ((expected, done), start) = (&stored.checks[block], bytes.start + block * CHECKED * size);
            if !done.load(Ordering::Relaxed)
                && !matches(
                    crc32fast::hash(&self.map[start..bytes.end.min(start + CHECKED * size)]),
                    *expected,
                )
            {
                return Err(self.input.damaged(
                    format!("byte {start}"),
                    format!("a checksum of column {:?} is wrong", field.name),
                ));
            }
            done.store(true, Ordering::Relaxed);
            Ok(())
        })?;
        self.map.check()?;
        Ok(Shared::new(MappedColumn(Arc::clone(&self.map), bytes, field.kind)))
    }

    fn copy(&self, column: usize, rows: Range<usize>) -> Result<Column, Error> {
        let copy = match (self.shared(column, rows.clone())?.values().slice(rows), self.fields[column].kind) {
            (Values::F32(values), _) => Column::F32(values.into()),
            (Values::F64(values), _) => Column::F64(values.into()),
            (Values::I64(values), Kind::Time) => Column::Time(values.into()),
            (Values::I64(codes), Kind::Text) => Column::Text(text(codes, &self.columns[column].names)),
            (Values::I64(keys), kind) => Column::from_keys(keys.into(), kind),
        };
        self.map.check()?;
        Ok(copy)
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Store")
            .field("path", &self.input.name)
            .field("rows", &self.rows)
            .finish_non_exhaustive()
    }
}

impl Reader for Store {
    fn path(&self) -> &Path {
        &self.input.name
    }

    fn format(&self) -> &'static str {
        "myria"
    }

    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn rows(&self) -> Option<u64> {
        Some(self.rows as u64)
    }

    fn snapshot(&self) -> Option<&Snapshot> {
        self.snapshot.as_ref()
    }

    fn blocks(&self) -> Vec<(Bounds, u64)> {
        self.bricks.iter().map(|brick| (brick.bounds(), brick.len() as u64)).collect()
    }

    fn scan(&self, request: &Request) -> Result<Stream<'_>, Error> {
        let Request { columns, share, within, region, .. } = request.clone();
        let chosen = |brick: &&Brick| {
            request.touches(brick.bounds(), None)
                && region.is_none_or(|region| centred_in(brick.bounds(), region))
        };
        let mut ranges: Vec<Range<usize>> =
            self.bricks.iter().filter(chosen).flat_map(Brick::tiers).collect();
        // The rows without a position come last, and go to the first share.
        let placed = self.bricks.iter().map(Brick::len).sum::<usize>().min(self.rows);
        ranges.extend(
            (within.is_none() && (region.is_none() || share.index == 0)).then_some(placed..self.rows),
        );
        let share = if region.is_some() { Share::WHOLE } else { share };
        ranges.sort_unstable_by_key(|rows| (rows.start, rows.end));
        ranges.dedup_by(|next, run| (run.end == next.start).then(|| run.end = next.end).is_some());
        let jobs = ranges.into_iter().enumerate().flat_map(move |(section, rows)| {
            pieces(share.of(rows.len() as u64), 24).map(move |(part, _)| {
                (section, rows.start + part.start as usize..rows.start + part.end as usize)
            })
        });
        let ruled_out = self.ruled_out(&request.finisher);
        let jobs = jobs.flat_map(move |(section, rows)| {
            pruning::cut(rows, &ruled_out)
                .into_iter()
                .map(move |(rows, is_ruled_out)| (section, rows, is_ruled_out))
        });
        let expected = columns.clone();
        let jobs = looking_ahead(jobs, move |(_, rows, is_ruled_out)| {
            let needed = expected.iter().filter(|_| !is_ruled_out);
            self.input.prefetch(needed.map(|&(column, _)| self.checked_bytes(column, rows)));
        });
        let finisher = request.finisher.clone();
        Ok(request.in_parallel(jobs, move |(section, rows, is_ruled_out)| {
            let progress = rows.end as f64 / self.rows as f64;
            if is_ruled_out {
                return Ok(finisher.passed_over(rows.len(), progress).in_section(section));
            }
            let columns = columns
                .iter()
                .map(|&(column, _)| self.copy(column, rows.clone()))
                .collect::<Result<_, _>>()?;
            Ok(Batch::new(columns, rows.len(), progress).in_section(section))
        }))
    }
}
