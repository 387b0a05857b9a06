//! What every format provides.

use std::any::Any;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;

use crate::{Batch, Bounds, Error, Field, Kind, Note, Snapshot, Stored};

pub(crate) type Stream<'a, T = Batch> = Box<dyn Iterator<Item = Result<T, Error>> + Send + 'a>;

pub(crate) trait Reader: Any + Send + Sync {
    fn path(&self) -> &Path;
    fn format(&self) -> &'static str;
    fn fields(&self) -> &[Field];
    /// The rows, if they are known without reading them.
    fn rows(&self) -> Option<u64>;
    fn scan(&self, request: &Request) -> Result<Stream<'_>, Error>;

    /// What a column holds, once any doubt is settled. This may read the whole file. `None` if it is empty.
    fn settle(&self, column: usize, _as_numbers: bool) -> Result<Option<Kind>, Error> {
        Ok(Some(self.fields()[column].kind))
    }

    /// Whether a column is known to have no value. This may read the whole file.
    fn is_blank(&self, column: usize) -> bool {
        matches!(self.settle(column, false), Ok(None))
    }

    /// Whether its values are spelled out, so that it reads a column as whatever kind is asked for.
    fn is_text(&self) -> bool {
        false
    }

    /// Whether it has rows of cells, of which the first may be a header.
    fn is_delimited(&self) -> bool {
        false
    }

    /// Whether its file can hold several tables, of which an option chooses one.
    fn has_sheets(&self) -> bool {
        false
    }

    /// Whether its columns are variables along dimensions, each with a number of cells of its own.
    fn is_grid(&self) -> bool {
        false
    }

    /// Whether it is a table that [`Options::as_grid`](crate::Options::as_grid) would open as a grid.
    fn is_also_a_grid(&self) -> bool {
        false
    }

    /// Whether its format is usually deflated, which is several times slower to read than others.
    fn is_usually_deflated(&self) -> bool {
        false
    }

    /// Whether the column `mass` is only where most files of its format have the mass.
    fn is_mass_a_guess(&self) -> bool {
        false
    }

    /// Numbers or times among which are the least and the greatest of a column, as the file states them.
    fn stated_ends(&self, _column: usize) -> Option<crate::Column> {
        None
    }

    /// A whole column where it lies in memory, if it does, in pieces that are cut alike for every column.
    fn lend(&self, _column: usize) -> Option<Vec<crate::Values<'_>>> {
        None
    }

    /// The categories of a column in their stated order, if they have one.
    fn order(&self, column: usize) -> Result<Vec<String>, Error> {
        Ok(self.fields()[column].order.clone())
    }

    fn snapshot(&self) -> Option<&Snapshot> {
        None
    }

    /// For a file that is one part of several, the first part. Naming two parts must not read the set twice.
    fn set(&self) -> Option<&Path> {
        None
    }

    /// The number of merger trees that the file claims to hold.
    fn trees(&self) -> Option<u64> {
        None
    }

    /// A box of a variable that has dimensions.
    fn read_box(&self, _column: usize, _indices: &[Range<u64>]) -> Result<crate::Column, Error> {
        Err(Error::unsupported(self.path(), "it is not a grid"))
    }

    /// A box of a `grid` that a variable fits, over which it is repeated. It is read on this thread alone.
    fn read_piece(
        &self,
        _column: usize,
        _grid: &[(String, u64)],
        _indices: &[Range<u64>],
    ) -> Result<crate::Column, Error> {
        Err(Error::unsupported(self.path(), "it is not a grid"))
    }

    /// Says that the pieces of such a box are about to be read, so that a remote file can fetch them ahead.
    fn expect_piece(&self, _column: usize, _grid: &[(String, u64)], _indices: &[Range<u64>]) {}

    /// The same for the start of a scan.
    fn expect_scan(&self, _request: &Request) {}

    /// How each dimension of a variable is cut into what is unpacked together, if anything is.
    fn chunks(&self, _column: usize) -> Option<Vec<Chunks>> {
        None
    }

    /// A column as it is packed in the file, if it is, with the names of its codes.
    fn stored(&self, _column: usize) -> Result<Option<(Stored, Vec<String>)>, Error> {
        Ok(None)
    }

    /// The bounds and the rows of the blocks whose place is known.
    fn blocks(&self) -> Vec<(Bounds, u64)> {
        Vec::new()
    }

    fn notes(&self) -> Vec<Note> {
        Vec::new()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Request {
    /// Distinct columns, each with the kind wanted. A format that stores types may give its own instead.
    /// `Kind::Other` asks for the values just as the file has them.
    pub(crate) columns: Vec<(usize, Kind)>,
    /// Further columns whose dimensions the rows of a grid must have.
    #[cfg_attr(not(feature = "netcdf"), allow(dead_code, reason = "only grids have any"))]
    pub(crate) beside: Vec<usize>,
    #[cfg_attr(not(feature = "netcdf"), allow(dead_code, reason = "only grids have a choice"))]
    pub(crate) order: Order,
    pub(crate) share: Share,
    /// Blocks that are known to lie outside this may be left out.
    pub(crate) within: Option<Bounds>,
    /// The lengths after which that box repeats.
    pub(crate) period: Option<[f64; 3]>,
    /// If there are any, particles of other types may be passed over.
    pub(crate) types: Vec<u8>,
    /// The share of the blocks whose place is known, if that goes by their centres.
    pub(crate) region: Option<Bounds>,
    pub(crate) finisher: Finisher,
}

/// What a file says of one column in some of its rows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stated<'a> {
    pub(crate) bounds: myria_expression::Bounds<'a>,
    /// Whether none is missing.
    pub(crate) has_every_value: bool,
}

impl Stated<'_> {
    pub(crate) const UNKNOWN: Self =
        Self { bounds: myria_expression::Bounds::Unknown, has_every_value: false };
}

pub(crate) type Finisher = Arc<dyn Finish>;

/// Turns a reader's batches into the scan's. The scan does so itself with any that a reader leaves unfinished.
pub(crate) trait Finish: std::fmt::Debug + Send + Sync {
    fn finish(&self, batch: Batch) -> Result<Batch, Error>;

    fn has_tests(&self) -> bool;

    /// The one for rows of which this is `stated`, by the columns' places in the file. `None` if no such row can pass.
    fn within<'a>(&self, stated: &dyn Fn(usize) -> Stated<'a>) -> Option<Finisher>;

    /// For each column of the request, whether it must be decoded. Any other may be left without rows.
    #[cfg_attr(not(feature = "parquet"), allow(dead_code, reason = "only Parquet gains by it"))]
    fn needed(&self) -> Vec<bool>;

    /// The batch that stands for rows which were not read, as none of them can pass.
    fn passed_over(&self, rows: usize, progress: f64) -> Batch;
}

/// In which order the rows of a chunked grid must come.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "netcdf"), allow(dead_code, reason = "only grids have a choice"))]
pub(crate) enum Order {
    /// Their own, for which up to so many bytes of unpacked chunks may be kept.
    Own { memory: u64 },
    /// Whichever is quickest.
    Any,
}

/// How a dimension is cut into what a file unpacks together. It is shared with the engine, and is no stable interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chunks {
    /// The entries of each.
    pub size: u64,
    /// The entries of the first that a slice has left out.
    pub offset: u64,
}

impl Request {
    /// Whether a block may hold rows that are wanted. Its bounds may stick out of a box of this `period`.
    pub(crate) fn touches(&self, block: Bounds, period: Option<[f64; 3]>) -> bool {
        let Some(within) = self.within else { return true };
        let Some(sides) = self.period.or(period) else { return block.touches(&within) };
        (0..3).all(|axis| {
            // The first copy of the block that does not end before the box starts.
            let turns = ((within.low[axis] - block.high[axis]) / sides[axis]).ceil();
            !turns.is_finite() || block.low[axis] + turns * sides[axis] <= within.high[axis]
        })
    }

    /// As [`in_parallel`], with the rest of the scan's work on each batch while that is in its thread's cache.
    pub(crate) fn in_parallel<'a, J: Send>(
        &self,
        jobs: impl Iterator<Item = J> + Send + 'a,
        decode: impl Fn(J) -> Result<Batch, Error> + Send + Sync + 'a,
    ) -> Stream<'a> {
        let finisher = self.finisher.clone();
        in_parallel(jobs, move |job| finisher.finish(decode(job)?))
    }
}

/// Whether a block's centre is in a region, whose high faces are not part of it.
pub(crate) fn centred_in(block: Bounds, region: Bounds) -> bool {
    (0..3).all(|axis| (region.low[axis]..region.high[axis]).contains(&block.centre()[axis]))
}

/// Whether a block has a centre.
pub(crate) fn is_placed(block: &Bounds) -> bool {
    block.centre().iter().all(|side| side.is_finite())
}

/// One of several equal parts of the work.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Share {
    pub(crate) index: usize,
    pub(crate) count: usize,
}

impl Share {
    pub(crate) const WHOLE: Self = Self { index: 0, count: 1 };

    /// This share's part of `rows` rows.
    pub(crate) fn of(self, rows: u64) -> Range<u64> {
        let edge = |index: usize| (u128::from(rows) * index as u128 / self.count as u128) as u64;
        edge(self.index)..edge(self.index + 1)
    }

    /// Whether the piece with this number is this share's, when pieces are dealt in turn.
    pub(crate) fn takes(self, piece: usize) -> bool {
        piece % self.count == self.index
    }
}

/// About how many bytes one thread decodes at a time.
pub(crate) const PIECE_BYTES: usize = 2 << 20;

/// `rows` cut into pieces of about [`PIECE_BYTES`], each with the fraction that is done after it.
pub(crate) fn pieces(
    rows: Range<u64>,
    row_bytes: usize,
) -> impl Iterator<Item = (Range<u64>, f64)> + Send + use<> {
    let (step, Range { start, end }) = ((PIECE_BYTES / row_bytes.max(1)).max(1), rows);
    (start..end).step_by(step).map(move |first| {
        let last = end.min(first + step as u64);
        (first..last, (last - start) as f64 / (end - start) as f64)
    })
}

/// Decodes jobs on all threads, a bounded number at a time, and yields the results in order.
pub(crate) fn in_parallel<'a, J: Send, T: Send + 'a>(
    jobs: impl Iterator<Item = J> + Send + 'a,
    decode: impl Fn(J) -> Result<T, Error> + Send + Sync + 'a,
) -> Stream<'a, T> {
    in_waves(8, jobs, decode)
}

/// As [`in_parallel`], with so many jobs at a time for each thread.
pub(crate) fn in_waves<'a, J: Send, T: Send + 'a>(
    each_thread: usize,
    mut jobs: impl Iterator<Item = J> + Send + 'a,
    decode: impl Fn(J) -> Result<T, Error> + Send + Sync + 'a,
) -> Stream<'a, T> {
    let wave = move || {
        let jobs =
            jobs.by_ref().take((each_thread * rayon::current_num_threads()).min(6 * each_thread)).enumerate();
        let mut wave: Vec<_> = jobs
            .par_bridge()
            .inspect(|_| myria_base::cancel::check())
            .map(|(index, job)| (index, decode(job)))
            .collect();
        wave.sort_unstable_by_key(|(index, _)| *index);
        (!wave.is_empty()).then_some(wave)
    };
    Box::new(std::iter::from_fn(wave).flatten().map(|(_, result)| result))
}

/// Whether a checksum is as expected. A fuzzer cannot forge one, so it is let past.
pub(crate) fn matches<T: PartialEq>(checksum: T, expected: T) -> bool {
    cfg!(fuzzing) || checksum == expected
}

/// Runs another crate's decoder, some of which panic on damaged input.
pub(crate) fn guarded<T, E: ToString>(decode: impl FnOnce() -> Result<T, E>) -> Result<T, String> {
    match std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode)) {
        Ok(result) => result.map_err(|error| error.to_string()),
        Err(_) => Err("its structure is inconsistent".into()),
    }
}
