//! Looking halos up. Rank 0 does it alone. Ids go as text, since a page's numbers have 53 bits.

use schemars::JsonSchema;
use serde::Serialize;

use crate::data::table::held_columns;
use crate::runtime::job::Job;
use crate::tools::trees::{Layout, Lineage};
use crate::{Context, Dataset, Picture, Result, TreesSpec};

const MOST_COLUMNS: usize = 16;
/// The pointer finds a halo within this fraction of the picture's longer side.
const REACH: f64 = 1.0 / 40.0;

/// A halo, if one was found.
#[derive(Debug, Default, Serialize, JsonSchema)]
pub struct Halo {
    id: Option<String>,
    /// The names of its first columns, each with its value as text.
    cells: Vec<(String, Option<String>)>,
}

fn on_leader<T: Default + Send>(
    context: &Context,
    work: impl FnOnce(&Job<'_>) -> Result<T> + Send,
) -> Result<T> {
    context.run(|job| if job.leads() { work(&job.alone()) } else { Ok(T::default()) })
}

fn halo_in_row(job: &Job<'_>, data: &Dataset<'_>, lineage: &Lineage, row: Option<usize>) -> Result<Halo> {
    let Some(row) = row else { return Ok(Halo::default()) };
    let names: Vec<&str> =
        data.table().fields_beside(&[])?.iter().take(MOST_COLUMNS).map(|field| field.name()).collect();
    let columns = held_columns(job, data, &names)?;
    let cells = names
        .iter()
        .zip(&columns)
        .filter(|(_, column)| row < column.len())
        .map(|(&name, column)| (name.into(), column.cell(row).map(String::from)))
        .collect();
    Ok(Halo { id: Some(lineage.catalogue.ids[row].to_string()), cells })
}

/// The halo that is drawn nearest to fractions across and up a picture of trees, if one is near.
///
/// In the panel that `is_compared`, it has the cells of the second catalogue, and the id of its match in the first.
pub fn nearest_halo(
    context: &Context,
    data: &Dataset<'_>,
    picture: &Picture,
    [across, up]: [f64; 2],
    is_compared: bool,
) -> Result<Halo> {
    on_leader(context, |job| {
        let layout = picture.extras.halos.as_ref().and_then(|halos| halos.downcast());
        let Some(Layout { plotted, view, size: [width, height], compared }) = layout else {
            return Ok(Halo::default());
        };
        let compared = compared.as_ref().filter(|_| is_compared);
        let own = plotted;
        let plotted = compared.map_or(own, |compared| &compared.plotted);
        let distance = |row: usize| {
            let [x, y] = plotted.point(row);
            let pixels_across = (view.x().fraction(x) - across) * *width as f64;
            let pixels_up = (view.y().fraction(y) - up) * *height as f64;
            pixels_across.hypot(pixels_up)
        };
        let reach = REACH * *width.max(height) as f64;
        let nearest = plotted
            .rows()
            .filter(|&row| distance(row) < reach)
            .min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        let Some(compared) = compared else { return halo_in_row(job, data, &own.lineage, nearest) };
        let matched = compared.matches.iter().position(|&row| row.is_some() && row == nearest);
        let id = matched.map(|row| own.lineage.catalogue.ids[row].to_string());
        let other = data.counterpart(job, &plotted.lineage.path)?;
        Ok(Halo { id, ..halo_in_row(job, &other, &plotted.lineage, nearest)? })
    })
}

/// The first halo that a spec names.
pub fn halo_named(context: &Context, data: &Dataset<'_>, spec: &TreesSpec) -> Result<Halo> {
    on_leader(context, |job| {
        let lineage = Lineage::of(job, data, spec)?;
        let row = lineage.catalogue.ids.iter().position(|id| spec.halo.first() == Some(id));
        halo_in_row(job, data, &lineage, row)
    })
}
