//! The redshifts that are written along an axis of time.

use std::collections::BTreeMap;

use myria_formats::{Catalogue, Table};

use crate::data::particles::at_redshift;
use crate::runtime::job::Job;
use crate::spec::error::Result;

/// For an axis of scale factors, the roundest first.
const ROUND: [f64; 10] = [0.0, 1.0, 2.0, 4.0, 10.0, 0.5, 0.2, 6.0, 3.0, 20.0];
/// A catalogue with more times than this has them from no snapshots.
const MOST_TIMES: usize = 10_000;

/// Times of a catalogue with the names of their redshifts, the most important first. There may be none.
pub(super) fn of(job: &Job<'_>, table: &Table, catalogue: &Catalogue) -> Result<Vec<(f64, String)>> {
    if catalogue.names[0] == "scale" {
        return Ok(ROUND.map(|redshift| (1.0 / (1.0 + redshift), format!("z = {redshift}"))).into());
    }
    if !table.field("redshift").is_ok_and(|field| field.kind().is_number()) {
        return Ok(Vec::new());
    }
    let column = job.clock.read.time(|| table.scan().numbers("redshift").read())?.into_columns().remove(0);
    let [times, redshifts] = [catalogue.times.values(), column.values()];
    let mut by_time = BTreeMap::new();
    for row in (0..times.len().min(redshifts.len())).filter(|&row| redshifts.get(row).is_finite()) {
        by_time.entry(times.get(row).to_bits()).or_insert(redshifts.get(row));
        if by_time.len() > MOST_TIMES {
            return Ok(Vec::new());
        }
    }
    let named = |(time, redshift): (u64, f64)| (f64::from_bits(time), at_redshift(redshift));
    Ok(by_time.into_iter().rev().map(named).collect())
}
