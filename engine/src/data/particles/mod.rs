//! What the tools for particles share: their space, their units, and the order of snapshots.

pub(crate) mod catalogue;
pub(crate) mod members;
pub(crate) mod snapshot;
mod space;
mod types;
pub(crate) mod units;

use myria_formats::{Bounds, Scan, Snapshot, Table};

pub(crate) use self::space::{Space, box_in};
pub(crate) use self::types::{
    rows_of_given_types, rows_of_types, test_for_true_stars, types_in, without_false_stars,
};
use self::units::Agreement;
use crate::data::dataset::Dataset;
use crate::runtime::job::Job;
use crate::spec::error::Result;

/// What the types of GADGET and its kin are, for a reader.
pub(crate) const TYPE_NAMES: [&str; 6] = ["gas", "dark matter", "type 2", "type 3", "stars", "black holes"];

/// The neighbour whose distance is the radius, where nothing else says.
pub(crate) const NEIGHBOURS: usize = 32;
/// The column of radii that a conversion adds.
pub(crate) const STORED_RADIUS: &str = "neighbour_radius";

/// Whether each particle has the neighbours that it has in the file, so that any [`STORED_RADIUS`] holds.
pub(crate) fn has_stored_neighbours(table: &Table) -> bool {
    !table.is_filtered() && !["x", "y", "z"].iter().any(|name| table.is_computed(name))
}

/// A scan that passes over the cells and the bricks which lie outside some `bounds` and their periodic copies.
pub(crate) fn blocks_near<'a>(
    table: &Table,
    scan: Scan<'a>,
    bounds: Bounds,
    period: Option<[f64; 3]>,
) -> Scan<'a> {
    let names = ["x", "y", "z"];
    let [Ok(x), Ok(y), Ok(z)] = names.map(|name| table.field(name)) else { return scan };
    let is_changed = |name: &&str| table.is_computed(name) || Agreement::of(table, name, "x").converts();
    if names.iter().any(is_changed) || table.store().is_some_and(|store| !store.is_arranged_by([x, y, z])) {
        return scan;
    }
    let stored = |lengths: [f64; 3]| lengths.map(|length| length / table.length_scale());
    scan.within(Bounds { low: stored(bounds.low), high: stored(bounds.high) }).repeating(period.map(stored))
}

/// The box around each rank's `own`.
pub(crate) fn of_all_ranks(job: &Job<'_>, own: Bounds) -> Result<Bounds> {
    let corners = |bounds: Bounds| [bounds.low, bounds.high];
    let bounds = |[low, high]: [[f64; 3]; 2]| Bounds { low, high };
    Ok(bounds(job.ranks.reduce(corners(own), |low, high| corners(bounds(low).join(bounds(high))))?))
}

/// That of a snapshot of a cosmological run.
pub(crate) fn redshift_of(table: &Table) -> Option<f64> {
    table.snapshot().filter(|header| header.is_cosmological())?.redshift
}

/// A redshift in a figure.
pub(crate) fn at_redshift(redshift: f64) -> String {
    format!("z = {:.2}", (100.0 * redshift).round() / 100.0 + 0.0)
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

/// The snapshots in order with their times, if the files state different ones. Otherwise there are none.
pub(crate) fn snapshots_of_different_times<'a>(data: &Dataset<'a>) -> Result<Vec<(Dataset<'a>, f64)>> {
    if data.table().snapshot().is_none() {
        return Ok(Vec::new());
    }
    let all: Option<Vec<_>> =
        snapshots_in_order(data)?.into_iter().map(|(data, time)| Some((data, time?))).collect();
    Ok(all.filter(|all| all.iter().any(|(_, time)| *time != all[0].1)).unwrap_or_default())
}
