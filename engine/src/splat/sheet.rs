//! From rows to this rank's part of the dark-matter sheet.

use std::collections::HashMap;

use myria_formats::Column;
use myria_splat::{Sheet, lattice_side, lattice_sites};

use super::rows::Rows;
use crate::halos::{Choice, Snapshot};
use crate::job::Job;
use crate::{Dataset, Error, Result, SplatSpec};

fn explained(cause: impl ToString) -> Error {
    Error::data(format!(
        "{}; a sheet needs one type of particle (⟦type⟧) whose ids count through a cubic lattice, or the run's first snapshot as ⟦lattice⟧",
        cause.to_string()
    ))
}

/// The site of each id, from where the particles are in the run's first snapshot.
fn sites_in(
    job: &Job<'_>,
    first: &Dataset<'_>,
    spec: &SplatSpec,
    period: Option<[f64; 3]>,
) -> Result<HashMap<i64, i64>> {
    let Some([side, ..]) = period.filter(|sides| sides.iter().all(|side| *side == sides[0])) else {
        return Err(Error::data("⟦lattice⟧ needs a periodic box that is a cube; give its side with ⟦box⟧"));
    };
    let snapshot = Snapshot::read(&job.alone(), first.table(), &Choice::Types(&spec.types))?;
    let [x, y, z] = snapshot.xyz();
    let sites = lattice_sites(x, y, z, side).map_err(explained)?;
    Ok(snapshot.ids.into_iter().flatten().zip(sites).collect())
}

/// The values of `rows` are their ids. Each rank gets some planes of the lattice, and the one after them.
pub(super) fn build(job: &Job<'_>, data: &Dataset<'_>, spec: &SplatSpec, mut rows: Rows) -> Result<Sheet> {
    let ranks = &job.ranks;
    let side = lattice_side(job.sum(rows.len())? as usize).map_err(explained)?;
    let mut sites = match rows.values.take() {
        Some(Column::Integer(ids)) => ids,
        _ if rows.len() == 0 => Vec::new(),
        _ => return Err(explained("the ids are not whole numbers")),
    };
    if let Some(path) = &spec.lattice {
        let by_id = sites_in(job, &data.beside(job, path)?, spec, rows.period)?;
        sites.iter_mut().for_each(|id| *id = by_id.get(id).copied().unwrap_or(-1));
    } else {
        let least = ranks.reduce(sites.iter().copied().min().unwrap_or(i64::MAX), i64::min)?;
        sites.iter_mut().for_each(|id| *id = id.saturating_sub(least));
    }
    rows.values = Some(Column::Integer(sites));
    let count = ranks.count();
    if count > 1 {
        rows.exchange(ranks, |rows, row, found| {
            let site = rows.values.as_ref().map_or(0.0, |sites| sites.values().get(row)) as usize;
            let plane = (site / (side * side)).min(side - 1);
            found.extend([plane, (plane + side - 1) % side].map(|plane| plane * count / side));
            found.dedup();
        })?;
    }
    let first_plane = |rank: usize| (side * rank).div_ceil(count);
    let sites = if let Some(Column::Integer(sites)) = &rows.values { &sites[..] } else { &[] };
    let [x, y, z] = rows.xyz();
    let mut builder =
        Sheet::builder(side, sites, x, y, z).planes(first_plane(ranks.rank())..first_plane(ranks.rank() + 1));
    if let Some(masses) = &rows.masses {
        builder = builder.masses(masses.values());
    }
    if let Some(sides) = rows.period {
        builder = builder.periodic_box(sides);
    }
    builder.build().map_err(explained)
}
