//! Slices and maps of dispersion, which are summed from the rows as they are.

use std::collections::HashSet;
use std::sync::Arc;

use myria_composite::GridSum;
use myria_formats::Column;
use myria_plot::Levels;
use myria_splat::{Camera, Grid, Sheet, Splat, Summary, Unarranged};
use rayon::prelude::*;

use super::figure::{Pixels, fading_below};
use super::rows::Rows;
use crate::runtime::job::Job;
use crate::spec::SplatSpec;
use crate::spec::error::{Error, Result};

/// The share of the pixels with any mass that are taken for the rim.
const RIM: f64 = 0.2;

/// Gives the particles whose ids are chosen the value 1, and the others 0.
pub(super) fn mark_chosen(rows: &mut Rows) -> Result<()> {
    let Some(chosen) = rows.chosen.take() else { return Ok(()) };
    let chosen: HashSet<i64> = chosen.iter().copied().collect();
    rows.values = Some(Column::F32(match &rows.values {
        Some(Column::Integer(ids)) => ids.par_iter().map(|id| f32::from(chosen.contains(id))).collect(),
        _ if rows.len() == 0 => Vec::new(),
        _ => return Err(Error::data("⟦highlight⟧ needs a column of whole numbers called id")),
    }));
    Ok(())
}

/// Where particles end in open space, the last kernels have no dispersion to speak of, and so fade.
fn fading_rim(mass: &Grid) -> Option<Arc<Grid>> {
    mass.values().iter().find(|&&mass| mass == 0.0)?;
    let mut levels = Levels::new();
    levels.add(mass);
    Some(Arc::new(fading_below(mass, levels.quantile(RIM)?)))
}

/// The pixels of kernels, on the rank that leads. `values` sums up those of all the ranks' rows.
pub(super) fn of_kernels(
    job: &Job<'_>,
    spec: &SplatSpec,
    (rows, values): (&Rows, Summary),
    splat: &Splat,
    camera: &Camera,
) -> Result<Option<Pixels>> {
    let mean = values.sum / values.finite as f64;
    let particles = Unarranged {
        positions: rows.xyz(),
        masses: rows.masses.as_ref().map(Column::values),
        radii: rows.radii.as_ref().map(Column::values),
        radius: rows.radius,
        values: rows.values.as_ref().map(Column::values),
        usual_value: if spec.std.is_some() && mean.is_finite() { mean } else { 0.0 },
        period: rows.period,
    };
    let own =
        if spec.is_slice() { splat.slice(&particles, camera)? } else { splat.moments(&particles, camera)? };
    Ok(own.merge_across(&mut job.to_leader())?.map(|moments| match (&spec.std, &spec.mean) {
        (Some(_), _) => {
            let opacity = job.wants_figure().then(|| fading_rim(&moments.mass())).flatten();
            Pixels::Mean { mean: moments.deviation(), opacity }
        }
        (_, Some(_)) => Pixels::Mean { mean: moments.mean(), opacity: None },
        _ => {
            Pixels::Mass { mass: moments.mass(), tinted: spec.highlights().then(|| Arc::new(moments.mean())) }
        }
    }))
}

/// The density of a sheet in a plane, or the number of its streams, on the rank that leads.
pub(super) fn of_sheet(
    job: &Job<'_>,
    spec: &SplatSpec,
    sheet: &Sheet,
    splat: &Splat,
    camera: &Camera,
) -> Result<Option<Pixels>> {
    let own =
        if spec.streams { splat.streams(sheet, camera)? } else { splat.sheet_density(sheet, camera)? };
    let tally = job.tally(own.tally())?;
    let view = own.view();
    let mut values = own.into_values();
    let is_here = job.to_leader().composite(&mut values, &GridSum)?;
    Ok(is_here.then(|| Pixels::Mass { mass: Grid::new(values, view).with_tally(tally), tinted: None }))
}
