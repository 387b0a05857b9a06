//! From rows to this rank's part of the dark-matter sheet.

use std::collections::HashMap;

use myria_composite::Ranks;
use myria_formats::{Column, Table};
use myria_splat::{Sheet, lattice_side, lattice_sites};

use super::rows::Rows;
use crate::error::{Error, Result};

fn explained(cause: impl ToString) -> Error {
    Error::Failed(format!(
        "{}; a sheet needs one type of particle (--type) whose ids count through a cubic lattice, or the run's first snapshot as --lattice",
        cause.to_string()
    ))
}

/// The values of `rows` are their ids. Each rank gets some planes of the lattice, and the one after them.
pub(crate) fn build(mut rows: Rows, first: Option<(&Table, &[u8])>, ranks: &Ranks) -> Result<Sheet> {
    let side = lattice_side(ranks.sum([rows.len() as u64])?[0] as usize).map_err(explained)?;
    let mut ids = match rows.values.take() {
        Some(Column::Integer(ids)) => ids,
        _ if rows.len() == 0 => Vec::new(),
        _ => return Err(explained("the ids are not whole numbers")),
    };
    let least = ranks.reduce(ids.iter().copied().min().unwrap_or(i64::MAX), i64::min)?;
    match first {
        Some((table, types)) => {
            let first = crate::halos::Snapshot::read(
                table,
                types,
                rows.period,
                &Ranks::alone(),
                &Default::default(),
                Some(&|_| true),
            )?;
            let [x, y, z] = [0, 1, 2]
                .map(|axis| Vec::from_iter((0..first.len()).map(|row| first.particle(row).position[axis])));
            let period = first.period.ok_or_else(|| {
                Error::Failed("--lattice needs a periodic box; give its side with --box".into())
            })?;
            let sites = HashMap::<i64, i64>::from_iter(
                first.ids.into_iter().flatten().zip(lattice_sites(&x, &y, &z, period).map_err(explained)?),
            );
            ids.iter_mut().for_each(|id| *id = sites.get(id).copied().unwrap_or(-1));
        }
        None => ids.iter_mut().for_each(|id| *id = id.saturating_sub(least)),
    }
    let planes =
        |rank: usize| (side * rank).div_ceil(ranks.count())..(side * (rank + 1)).div_ceil(ranks.count());
    let (count, own) = (ranks.count(), planes(ranks.rank()));
    rows.values = Some(Column::Integer(ids));
    if count > 1 {
        rows.exchange(ranks, |rows, row, found| {
            let plane = (rows.values.as_ref().map_or(0.0, |sites| sites.values().get(row)) as usize
                / (side * side))
                .min(side - 1);
            found.extend([plane, (plane + side - 1) % side].map(|plane| plane * count / side));
            found.dedup();
        })?;
    }
    let (sites, [x, y, z]) = (
        if let Some(Column::Integer(sites)) = &rows.values { &sites[..] } else { &[] },
        rows.positions.each_ref().map(Column::values),
    );
    let builder =
        rows.masses.iter().fold(Sheet::builder(side, sites, x, y, z).planes(own), |builder, masses| {
            builder.masses(masses.values())
        });
    rows.period.into_iter().fold(builder, |builder, side| builder.periodic(side)).build().map_err(explained)
}
