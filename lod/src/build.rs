//! Arranging: one parallel pass into coarse cells, then each cell in cache.

use std::borrow::Cow;
use std::sync::LazyLock;

use bytemuck::Pod;
use myria_base::memory;
use myria_base::partition::{Partition, RUN};
use myria_camera::Bounds;
use myria_grid::{Shared, Storage, Values};
use myria_morton::{Quantiser, sort_with};
use rayon::prelude::*;

use crate::cells::{coarse_bits, cube_around};
use crate::{Brick, Cells, Summary, progressive};

pub(crate) fn build(
    positions: [Values<'_>; 3],
    keep: Option<&[bool]>,
    given: Option<&Cells>,
) -> ([Shared; 3], Vec<Brick>, Vec<u32>) {
    if let [Values::F32(x), Values::F32(y), Values::F32(z)] = positions {
        return arrange([x, y, z], keep, given);
    }
    let wide = positions.map(|values| match values {
        Values::F64(values) => Cow::Borrowed(values),
        _ => (0..values.len()).map(|row| values.get(row)).collect(),
    });
    arrange(wide.each_ref().map(|column| &**column), keep, given)
}

fn arrange<T: Pod + Into<f64> + Send + Sync>(
    positions: [&[T]; 3],
    keep: Option<&[bool]>,
    given: Option<&Cells>,
) -> ([Shared; 3], Vec<Brick>, Vec<u32>)
where
    Vec<T>: Storage,
    for<'a> &'a [T]: Into<Values<'a>>,
{
    let rows = positions[0].len();
    let quantiser = given.map_or_else(|| usual_cube(positions), |cells| cells.quantiser);
    let bits = coarse_bits(rows);
    let count = given.map_or(1 << bits, |cells| cells.starts.len().clamp(1, u16::MAX.into()));
    // Rows that are left out go to one more bucket, which is dropped.
    let left_out = count as u16;
    let partition = Partition::new(rows, count + 1, |rows, digits| {
        const { assert!(RUN < 1 << 15, "the keys of a run are found on one thread") };
        let [x, y, z] = positions.map(|column| &column[rows.clone()]);
        let keys: Vec<u32> = quantiser.keys([x, y, z]).expect("columns of one length");
        for ((((digit, key), &x), &y), &z) in digits.iter_mut().zip(keys).zip(x).zip(y).zip(z) {
            let point = [x.into(), y.into(), z.into()];
            let finite = point[0].is_finite() & point[1].is_finite() & point[2].is_finite();
            let cell = match given {
                Some(cells) => cells.of(cells.key(point)).min(count - 1) as u16,
                None => (key >> (30 - bits)) as u16,
            };
            *digit = if finite { cell } else { left_out };
        }
        digits
            .iter_mut()
            .zip(keep.map_or(&[][..], |keep| &keep[rows]))
            .for_each(|(digit, &kept)| *digit = if kept { *digit } else { left_out });
    });
    let sizes = partition.sizes()[..count].to_vec();
    let mut columns = positions.map(|column| partition.apply(column));
    let mut order: Vec<u32> = partition.arrange(|rows| rows.map(|row| row as u32));
    drop(partition);

    let [x, y, z] = columns.each_mut().map(|column| memory::split(column, sizes.iter().copied()));
    let cells = (x, y, z, memory::split(&mut order, sizes.iter().copied())).into_par_iter().with_max_len(1);
    let cells: Vec<Vec<(Bounds, usize)>> =
        cells.map(|(x, y, z, order)| arrange_cell(&quantiser, [x, y, z], order)).collect();
    let mut end = 0;
    let brick = |(bounds, len): (Bounds, usize)| {
        end += len;
        Brick::consecutive(bounds, end - len..end)
    };
    let mut bricks: Vec<Brick> = cells.into_iter().flatten().map(brick).collect();
    bricks.iter_mut().zip(given).for_each(|(first, cells)| first.lead = cells.lead);
    order.truncate(end);
    columns.iter_mut().for_each(|column| column.truncate(end));
    (columns.map(Shared::new), bricks, order)
}

fn usual_cube<T: Copy + Into<f64>>(positions: [&[T]; 3]) -> Quantiser<3> {
    cube_around(positions.map(|column| {
        column.iter().step_by(Cells::sample_step(column.len())).map(|&value| value.into()).collect()
    }))
}

/// Puts one cell in Morton order, cuts it into bricks, and makes each progressive.
fn arrange_cell<T: Pod + Into<f64> + Sync>(
    quantiser: &Quantiser<3>,
    mut positions: [&mut [T]; 3],
    order: &mut [u32],
) -> Vec<(Bounds, usize)>
where
    for<'a> &'a [T]: Into<Values<'a>>,
{
    let mut keys: Vec<u64> =
        quantiser.keys(positions.each_ref().map(|column| &**column)).expect("columns of one length");
    let mut sorted: Vec<u32> = (0..keys.len() as u32).collect();
    sort_with(&mut keys, &mut sorted).expect("an index for each key");
    let (mut pending, mut bricks) = (Vec::from_iter((!keys.is_empty()).then_some(0..keys.len())), Vec::new());
    while let Some(rows) = pending.pop() {
        if rows.len() <= Brick::MAX_LEN {
            bricks.push(rows);
            continue;
        }
        // Cutting where the keys first differ keeps the bricks compact.
        let keys = &keys[rows.clone()];
        let cut = (keys[0] ^ keys[keys.len() - 1])
            .checked_ilog2()
            .map_or(keys.len() / 2, |bit| keys.partition_point(|key| key >> bit & 1 == 0));
        pending.extend([rows.start + cut..rows.end, rows.start..rows.start + cut]);
    }
    drop(keys);
    static TURNS: LazyLock<Vec<usize>> = LazyLock::new(|| progressive(Brick::MAX_LEN).collect());
    let mut moves = vec![0; sorted.len() + 1];
    for rows in &bricks {
        // The order of a shorter brick is that of the longest, scaled down and without the places that it lacks.
        let (all, sorted, mut next) = (rows.len().next_power_of_two(), &sorted[rows.clone()], rows.start);
        for turn in &TURNS[..all] {
            let place = turn >> (Brick::MAX_LEN.ilog2() - all.ilog2());
            moves[next] = sorted[place.min(sorted.len() - 1)];
            next += usize::from(place < sorted.len());
        }
    }
    positions.iter_mut().for_each(|column| memory::reorder(column, &moves));
    memory::reorder(order, &moves);
    let brick = |rows: std::ops::Range<usize>| {
        let ranges = positions.each_ref().map(|column| Summary::of(column[rows.clone()].into()));
        (Bounds { low: ranges.map(|range| range.least), high: ranges.map(|range| range.most) }, rows.len())
    };
    bricks.into_iter().map(brick).collect()
}
