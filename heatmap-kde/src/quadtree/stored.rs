//! The tree's own columns.

use std::ops::Range;

use myria_base::memory;
use myria_base::partition::Partition;
use myria_grid::Values;

use crate::Points;

enum Stored {
    F32(Vec<f32>),
    F64(Vec<f64>),
    I64(Vec<i64>),
}

enum StoredMut<'a> {
    F32(&'a mut [f32]),
    F64(&'a mut [f64]),
    I64(&'a mut [i64]),
}

/// Maps the column inside one of these enums to the same variant of another.
macro_rules! convert {
    ($from:ident($column:expr), $values:ident => $to:ident($body:expr)) => {
        match $column {
            $from::F32($values) => $to::F32($body),
            $from::F64($values) => $to::F64($body),
            $from::I64($values) => $to::I64($body),
        }
    };
}

pub(super) struct Columns {
    /// x, y and any weights.
    numbers: Vec<Stored>,
    categories: Option<Vec<u16>>,
    /// The row that each point was given in.
    pub(super) rows: Vec<u32>,
}

impl Columns {
    /// The rows in the first `kept` places of the partition.
    pub(super) fn arrange(points: Points<'_>, partition: &Partition, kept: usize) -> Self {
        fn cut<T>(mut column: Vec<T>, kept: usize) -> Vec<T> {
            column.truncate(kept);
            column.shrink_to_fit();
            column
        }
        let numbers = [Some(points.x), Some(points.y), points.weights].into_iter().flatten();
        Self {
            numbers: numbers
                .map(|column| convert!(Values(column), values => Stored(cut(partition.apply(values), kept))))
                .collect(),
            categories: points.categories.map(|codes| cut(partition.apply(codes), kept)),
            rows: cut(partition.arrange(|rows| rows.map(|row| row as u32)), kept),
        }
    }

    pub(super) fn points(&self) -> Points<'_> {
        let mut numbers =
            self.numbers.iter().map(|column| convert!(Stored(column), values => Values(values)));
        points(&mut numbers, self.categories.as_deref())
    }

    pub(super) fn bytes(&self) -> usize {
        let width = |column: &Stored| if matches!(column, Stored::F32(_)) { 4 } else { 8 };
        self.rows.len()
            * (4 + self.numbers.iter().map(width).sum::<usize>() + 2 * usize::from(self.categories.is_some()))
    }

    /// Consecutive parts of the given sizes, for threads to rearrange.
    pub(super) fn split(&mut self, sizes: &[usize]) -> Vec<Part<'_>> {
        let mut numbers: Vec<StoredMut<'_>> = self
            .numbers
            .iter_mut()
            .map(|column| convert!(Stored(column), values => StoredMut(values)))
            .collect();
        let mut categories = self.categories.as_deref_mut();
        fn take<'a, T>(rest: &mut &'a mut [T], len: usize) -> &'a mut [T] {
            rest.split_off_mut(..len).expect("the parts fit the column")
        }
        let rows = memory::split(&mut self.rows, sizes.iter().copied());
        rows.into_iter()
            .map(|rows| Part {
                numbers: numbers
                    .iter_mut()
                    .map(|column| convert!(StoredMut(column), rest => StoredMut(take(rest, rows.len()))))
                    .collect(),
                categories: categories.as_mut().map(|rest| take(rest, rows.len())),
                rows,
            })
            .collect()
    }
}

fn points<'a>(numbers: &mut impl Iterator<Item = Values<'a>>, categories: Option<&'a [u16]>) -> Points<'a> {
    let (x, y) = numbers.next().zip(numbers.next()).expect("x and y are always stored");
    Points { x, y, weights: numbers.next(), categories }
}

/// Some consecutive rows of every column.
pub(super) struct Part<'a> {
    numbers: Vec<StoredMut<'a>>,
    categories: Option<&'a mut [u16]>,
    rows: &'a mut [u32],
}

impl Part<'_> {
    pub(super) fn points(&self) -> Points<'_> {
        let mut numbers =
            self.numbers.iter().map(|column| convert!(StoredMut(column), values => Values(values)));
        points(&mut numbers, self.categories.as_deref())
    }

    /// Puts `rows` in `order`, which counts from their start.
    pub(super) fn reorder(&mut self, rows: Range<usize>, order: &[u32]) {
        for column in &mut self.numbers {
            match column {
                StoredMut::F32(values) => memory::reorder(&mut values[rows.clone()], order),
                StoredMut::F64(values) => memory::reorder(&mut values[rows.clone()], order),
                StoredMut::I64(values) => memory::reorder(&mut values[rows.clone()], order),
            }
        }
        if let Some(codes) = &mut self.categories {
            memory::reorder(&mut codes[rows.clone()], order);
        }
        memory::reorder(&mut self.rows[rows], order);
    }
}
