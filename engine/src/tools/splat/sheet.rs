//! From rows to this rank's part of the dark-matter sheet.

use std::ops::Range;

use myria_composite::Ranks;
use myria_formats::Column;
use myria_splat::{Sheet, lattice_side};

use super::rows::Rows;
use crate::data::dataset::Dataset;
use crate::runtime::job::Job;
use crate::spec::SplatSpec;
use crate::spec::error::{Error, Result};

pub(super) fn explained(cause: impl ToString) -> Error {
    Error::data(format!(
        "{}; a sheet needs one type of particle (⟦type⟧) whose ids count through a cubic lattice, or the run's first snapshot as ⟦lattice⟧",
        cause.to_string()
    ))
}

/// This rank's planes of a lattice.
pub(super) fn planes_of(ranks: &Ranks, side: usize) -> Range<usize> {
    let first = |rank: usize| (side * rank).div_ceil(ranks.count());
    first(ranks.rank())..first(ranks.rank() + 1)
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
        // The first snapshot is read in the unit that it is stored in.
        let period = rows.period.map(|sides| sides.map(|side| side / data.table().length_scale()));
        // Only a test such as that of a type leaves a whole lattice, and it does so in the first snapshot too.
        let first = data.beside(job, path)?.asked(&data.reading().tests_alone())?;
        sites = super::lattice::sites(job, &first, spec, period, &sites)?;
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
        })?;
    }

    let sites = if let Some(Column::Integer(sites)) = &rows.values { &sites[..] } else { &[] };
    let [x, y, z] = rows.xyz();
    let mut builder = Sheet::builder(side, sites, x, y, z).planes(planes_of(ranks, side));
    if let Some(masses) = &rows.masses {
        builder = builder.masses(masses.values());
    }
    if let Some(sides) = rows.period {
        builder = builder.periodic_box(sides);
    }
    builder.build().map_err(explained)
}
