//! Rows of some columns.

use rayon::prelude::*;

use crate::{Column, Kind};

/// Values that could not be read, and that count as missing.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Flaw {
    /// What is wrong with them, such as `values in column "x" that are not numbers`.
    pub what: String,
    /// How many there are.
    pub count: u64,
    /// The first of them, with its file and line.
    pub first: String,
}

impl Flaw {
    /// Adds this to a list that has one entry for each kind of flaw.
    pub fn add_to(&self, flaws: &mut Vec<Self>) {
        match flaws.iter_mut().find(|flaw| flaw.what == self.what) {
            Some(flaw) => flaw.count += self.count,
            None => flaws.push(self.clone()),
        }
    }
}

/// Consecutive rows of the columns that a [`Scan`](crate::Scan) asked for, in that order.
#[derive(Clone, Debug, PartialEq)]
pub struct Batch {
    pub(crate) columns: Vec<Column>,
    pub(crate) rows: usize,
    pub(crate) flaws: Vec<Flaw>,
    pub(crate) progress: f64,
    pub(crate) place: [u64; 3],
    pub(crate) filtered: u64,
    /// Whether a reader has made it the scan's already.
    pub(crate) is_finished: bool,
    pub(crate) timing: Timing,
}

/// Where and when a batch was decoded. That differs from one reading to the next, so all compare as equal.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Timing {
    pub(crate) thread: Option<usize>,
    pub(crate) ends_wave: bool,
}

impl PartialEq for Timing {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Batch {
    pub(crate) fn new(columns: Vec<Column>, rows: usize, progress: f64) -> Self {
        let timing = Timing { thread: rayon::current_thread_index(), ends_wave: true };
        Self {
            columns,
            rows,
            flaws: Vec::new(),
            progress,
            place: [0; 3],
            filtered: 0,
            is_finished: false,
            timing,
        }
    }

    /// The thread of the pool that decoded it, and so may have it in its cache.
    #[doc(hidden)]
    pub fn thread(&self) -> Option<usize> {
        self.timing.thread
    }

    /// Whether it is the last of those that were decoded together.
    #[doc(hidden)]
    pub fn ends_wave(&self) -> bool {
        self.timing.ends_wave
    }

    /// The same in one of the sections of a file, each of which is shared or dealt by itself.
    pub(crate) fn in_section(self, section: usize) -> Self {
        Self { place: [0, section as u64, 0], ..self }
    }

    /// Its file, section and share. Sorted by this, the batches of all the shares are in the table's order.
    #[doc(hidden)]
    pub fn place(&self) -> [u64; 3] {
        self.place
    }

    /// Batches of the same columns, end to end.
    pub fn concatenate(batches: impl IntoIterator<Item = Self>) -> Self {
        let (mut whole, mut parts) = (Self::new(Vec::new(), 0, 1.0), Vec::<Vec<Column>>::new());
        for batch in batches {
            parts.resize_with(parts.len().max(batch.columns.len()), Vec::new);
            parts.iter_mut().zip(batch.columns).for_each(|(parts, column)| parts.push(column));
            batch.flaws.iter().for_each(|flaw| flaw.add_to(&mut whole.flaws));
            whole.place = batch.place;
            whole.timing = batch.timing;
            whole.filtered += batch.filtered;
            (whole.rows, whole.progress) = (whole.rows + batch.rows, batch.progress);
        }
        let join =
            |parts: Vec<Column>| Column::concatenate(parts.first().map_or(Kind::F64, Column::kind), parts);
        Self { columns: parts.into_par_iter().map(join).collect(), ..whole }
    }

    /// Adds the rows of the `next` batch if all its columns are plain numbers of the same kinds, or else gives it back.
    ///
    /// Room is made for `expected` rows in all. So a table is joined without being in memory twice.
    #[doc(hidden)]
    pub fn append(&mut self, next: Self, expected: usize) -> Option<Self> {
        fn extend<T: Copy>(values: &mut Vec<T>, more: &[T], expected: usize) {
            myria_base::memory::try_reserve(values, expected);
            values.extend_from_slice(more);
        }
        let is_plain =
            |column: &Column| matches!(column.kind(), Kind::F32 | Kind::F64 | Kind::Integer | Kind::Time);
        if !self
            .columns
            .iter()
            .zip(&next.columns)
            .all(|(own, other)| is_plain(own) && own.kind() == other.kind())
        {
            return Some(next);
        }
        self.columns.par_iter_mut().zip(&next.columns).for_each(|pair| match pair {
            (Column::F32(values), Column::F32(more)) => extend(values, more, expected),
            (Column::F64(values), Column::F64(more)) => extend(values, more, expected),
            (Column::Integer(values), Column::Integer(more)) | (Column::Time(values), Column::Time(more)) => {
                extend(values, more, expected)
            }
            _ => unreachable!("the kinds are plain and the same"),
        });
        next.flaws.iter().for_each(|flaw| flaw.add_to(&mut self.flaws));
        self.rows += next.rows;
        self.filtered += next.filtered;
        self.progress = next.progress;
        None
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.rows
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.rows == 0
    }

    /// How many rows a [filter](crate::Options::filter) has taken out of it. That may be all that it had.
    pub fn filtered(&self) -> u64 {
        self.filtered
    }

    /// The columns.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// Gives up the columns.
    pub fn into_columns(self) -> Vec<Column> {
        self.columns
    }

    /// What could not be read in these rows.
    pub fn flaws(&self) -> &[Flaw] {
        &self.flaws
    }

    /// About how much of the table has been read with this batch, from 0 to 1.
    pub fn progress(&self) -> f64 {
        self.progress
    }
}
