//! Values along named dimensions that are worked out a box at a time, and the cutting of boxes into pieces.

use std::ops::Range;
use std::sync::Arc;

use myria_columns::Repeat;
use myria_formats::{Chunks, Column};
use ndarray::{ArrayViewD, ArrayViewMutD, AxisDescription, Slice};
use rayon::prelude::*;

use crate::data::grids::dimensions::Dimension;
use crate::data::table::reals;

/// Chunks are joined until a piece has about this many cells.
const PIECE_CELLS: u64 = 1 << 18;

/// The chunks of what is not stored in any.
pub(super) const UNCHUNKED: Chunks = Chunks { size: 1, offset: 0 };

/// A box: some indices along each dimension.
pub(super) type Indices = [Range<u64>];

/// The tools meet an array in a table, so it fails as a table does.
pub(super) type Read<T> = Result<T, myria_formats::Error>;

pub(super) type Shared = Arc<dyn Array>;

pub(super) trait Array: Send + Sync {
    fn dimensions(&self) -> &[Dimension];

    /// Along each dimension, what is cheapest to read together.
    fn chunks(&self) -> Vec<Chunks>;

    /// Works out what the pieces of a box share, before they are read.
    fn prepare(&self, indices: &Indices) -> Read<()>;

    /// The values in a box, in row order.
    fn read(&self, indices: &Indices) -> Read<Column>;
}

pub(super) fn bug(cause: impl ToString) -> myria_formats::Error {
    myria_formats::Error::Request(crate::Error::Bug(cause.to_string()).to_string())
}

pub(super) fn shape(indices: &Indices) -> Vec<usize> {
    indices.iter().map(|range| (range.end - range.start) as usize).collect()
}

pub(super) fn cells(indices: &Indices) -> usize {
    shape(indices).into_iter().fold(1, usize::saturating_mul)
}

pub(super) fn whole(dimensions: &[Dimension]) -> Vec<Range<u64>> {
    dimensions.iter().map(|&(_, len)| 0..len).collect()
}

pub(super) fn axis_of(dimensions: &[Dimension], name: &str) -> Option<usize> {
    dimensions.iter().position(|(other, _)| other == name)
}

/// What lies under a box of `from` along other dimensions: all of any that `from` lacks.
pub(super) fn projected(indices: &Indices, from: &[Dimension], to: &[Dimension]) -> Vec<Range<u64>> {
    to.iter().map(|(name, len)| axis_of(from, name).map_or(0..*len, |axis| indices[axis].clone())).collect()
}

/// The chunks of an array along other dimensions.
pub(super) fn chunks_along(array: &dyn Array, dimensions: &[Dimension]) -> Vec<Chunks> {
    let chunks = array.chunks();
    let along =
        |(name, _): &Dimension| axis_of(array.dimensions(), name).map_or(UNCHUNKED, |axis| chunks[axis]);
    dimensions.iter().map(along).collect()
}

/// For each cell of a box of `grid`, the place of its value among those of the same box along `own`.
///
/// Any of `own` that the grid lacks has one entry.
pub(super) fn repeat(own: &[Dimension], grid: &[Dimension], indices: &Indices) -> Read<Repeat> {
    let along: Vec<usize> = own.iter().filter_map(|(name, _)| axis_of(grid, name)).collect();
    Repeat::new(&shape(indices), &along, cells(&projected(indices, grid, own))).map_err(bug)
}

/// The values of a box along `own` in the order of `grid`, and repeated along what only that has.
pub(super) fn broadcast(
    values: Column,
    own: &[Dimension],
    grid: &[Dimension],
    indices: &Indices,
) -> Read<Column> {
    let repeat = repeat(own, grid, indices)?;
    let is_in_order = repeat.rows == values.len() && repeat.along.is_sorted();
    Ok(if is_in_order { values } else { values.take(repeat.indices(0..repeat.rows)) })
}

pub(super) fn into_reals(column: Column) -> Vec<f64> {
    if let Column::F64(values) = column { values } else { reals(&column) }
}

/// For each axis of a box, its parts. They end where chunks do, so that no chunk is unpacked for two pieces.
pub(super) fn cuts(indices: &Indices, chunks: &[Chunks]) -> Vec<Vec<Range<u64>>> {
    let lens = shape(indices);
    let mut sizes: Vec<u64> = chunks.iter().map(|chunks| chunks.size).collect();
    for axis in (0..sizes.len()).rev() {
        let cells = sizes
            .iter()
            .zip(&lens)
            .fold(1_u64, |cells, (&size, &len)| cells.saturating_mul(size.min(len as u64)));
        sizes[axis] *= (PIECE_CELLS / cells.max(1)).max(1);
    }
    let parts = |((range, chunks), size): ((&Range<u64>, &Chunks), u64)| {
        let mut parts = Vec::new();
        let mut start = range.start;
        while start < range.end {
            let end = (start + size - (start + chunks.offset) % chunks.size).min(range.end);
            parts.push(start..end);
            start = end;
        }
        parts
    };
    indices.iter().zip(chunks).zip(sizes).map(parts).collect()
}

/// Every box that has one of the parts of each axis, in row order.
pub(in crate::tools::fields) fn pieces(cuts: &[Vec<Range<u64>>]) -> Vec<Vec<Range<u64>>> {
    cuts.iter().fold(vec![Vec::new()], |outer, parts| {
        let with =
            |before: &Vec<Range<u64>>, part: &Range<u64>| [&before[..], std::slice::from_ref(part)].concat();
        outer.iter().flat_map(|before| parts.iter().map(move |part| with(before, part))).collect()
    })
}

/// The way to a piece within a box, along an axis.
fn within<'a>(piece: &'a Indices, indices: &'a Indices) -> impl Fn(AxisDescription) -> Slice + 'a {
    move |description| {
        let axis = description.axis.index();
        let start = indices[axis].start;
        Slice::from((piece[axis].start - start) as usize..(piece[axis].end - start) as usize)
    }
}

/// Copies the values of a piece to their places among those of a box.
pub(super) fn put<T: Copy>(all: &mut [T], indices: &Indices, values: &[T], piece: &Indices) -> Read<()> {
    let mut all = ArrayViewMutD::from_shape(shape(indices), all).map_err(bug)?;
    all.slice_each_axis_mut(within(piece, indices))
        .assign(&ArrayViewD::from_shape(shape(piece), values).map_err(bug)?);
    Ok(())
}

/// A copy of a piece of the values of a box.
pub(super) fn piece_of(all: &[f64], indices: &Indices, piece: &Indices) -> Read<Vec<f64>> {
    let all = ArrayViewD::from_shape(shape(indices), all).map_err(bug)?;
    let mut values = vec![0.0; cells(piece)];
    let mut copy = ArrayViewMutD::from_shape(shape(piece), &mut values).map_err(bug)?;
    copy.assign(&all.slice_each_axis(within(piece, indices)));
    Ok(values)
}

/// A box of any size, on all threads. Only a few pieces are held beside the result.
pub(super) fn read_in_pieces(array: &dyn Array, indices: &Indices, is_single: bool) -> Read<Column> {
    array.prepare(indices)?;
    let pieces = pieces(&cuts(indices, &array.chunks()));
    if pieces.len() == 1 {
        return array.read(indices);
    }
    let len = cells(indices);
    let mut all = if is_single { Column::F32(vec![0.0; len]) } else { Column::F64(vec![0.0; len]) };
    for wave in pieces.chunks(4 * rayon::current_num_threads()) {
        myria_base::cancel::check();
        let columns: Vec<Column> = wave.par_iter().map(|piece| array.read(piece)).collect::<Read<_>>()?;
        for (piece, column) in wave.iter().zip(columns) {
            match (&mut all, column) {
                (Column::F32(all), Column::F32(values)) => put(all, indices, &values, piece)?,
                (Column::F32(all), other) => {
                    let values: Vec<f32> = into_reals(other).into_iter().map(|value| value as f32).collect();
                    put(all, indices, &values, piece)?;
                }
                (Column::F64(all), other) => put(all, indices, &into_reals(other), piece)?,
                _ => unreachable!("it was made of floats"),
            }
        }
    }
    Ok(all)
}

#[test]
fn pieces_end_where_chunks_do() {
    let chunks =
        [Chunks { size: 80, offset: 30 }, Chunks { size: 145, offset: 0 }, Chunks { size: 288, offset: 0 }];
    let parts = cuts(&[10..140, 100..300, 0..288], &chunks);
    assert_eq!(
        parts,
        [vec![10..50, 50..130, 130..140], vec![100..145, 145..290, 290..300], Vec::from_iter(Some(0..288))]
    );
    assert_eq!(pieces(&parts)[4], [50..130, 145..290, 0..288]);
    let rows = cuts(&[0..9, 0..256, 0..512], &[UNCHUNKED; 3]);
    assert_eq!([rows[0].len(), rows[1].len(), rows[2].len()], [5, 1, 1]);
}
