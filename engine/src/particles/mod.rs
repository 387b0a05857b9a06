//! What the tools for particles share: their space, their units, and the order of snapshots.

mod space;
mod units;

use myria_formats::{Column, Snapshot, Table};

pub(crate) use self::space::{Space, box_in};
pub(crate) use self::units::Unit;
use crate::{Dataset, Result};

/// The rows whose type is one of these.
pub(crate) fn rows_of_types(column: &Column, types: &[u8]) -> Vec<usize> {
    let values = column.values();
    (0..values.len())
        .filter(|&row| types.iter().any(|&wanted| values.get(row) == f64::from(wanted)))
        .collect()
}

/// When a snapshot is, by its scale factor or its time.
pub(crate) fn time_of(table: &Table) -> Option<f64> {
    table.snapshot()?.time
}

/// Each snapshot with its time, in order if they all state one.
///
/// A run without cosmology can have a scale factor of 1 throughout, and then goes by its ages.
pub(crate) fn snapshots_in_order<'a>(data: &Dataset<'a>) -> Result<Vec<(Dataset<'a>, Option<f64>)>> {
    let snapshots = data.each_file()?;
    let all = |of: fn(&Snapshot) -> Option<f64>| -> Option<Vec<f64>> {
        snapshots.iter().map(|data| of(data.table().snapshot()?)).collect()
    };
    let times = match all(|snapshot| snapshot.time) {
        Some(times) if times.len() > 1 && times.iter().all(|&time| time == times[0]) => {
            all(|snapshot| snapshot.age).or(Some(times))
        }
        times => times,
    };
    let Some(times) = times else {
        return Ok(snapshots.into_iter().map(|data| (data.clone(), time_of(data.table()))).collect());
    };
    let mut timed: Vec<_> = snapshots.into_iter().zip(times).collect();
    timed.sort_by(|(_, a), (_, b)| a.total_cmp(b));
    Ok(timed.into_iter().map(|(data, time)| (data, Some(time))).collect())
}
