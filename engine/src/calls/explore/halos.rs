//! Looking halos up. Rank 0 does it alone. Ids go as text, since a page's numbers have 53 bits.

use serde_json::{Value, json};

use crate::data::table::held_columns;
use crate::runtime::job::Job;
use crate::tools::trees::{Layout, Lineage};
use crate::{Context, Dataset, Picture, Result, TreesSpec};

const MOST_COLUMNS: usize = 16;
const MOST_HALOS: usize = 100;

fn on_leader(context: &Context, work: impl FnOnce(&Job<'_>) -> Result<Value> + Send) -> Result<Value> {
    context.run(|job| if job.leads() { work(&job.alone()) } else { Ok(json!({})) })
}

/// A halo's id and its first columns.
fn details(job: &Job<'_>, data: &Dataset<'_>, lineage: &Lineage, row: Option<usize>) -> Result<Value> {
    let Some(row) = row else { return Ok(json!({})) };
    let names: Vec<&str> =
        data.table().fields_beside(&[])?.iter().take(MOST_COLUMNS).map(|field| field.name()).collect();
    let columns = held_columns(job, data, &names)?;
    let cells: Vec<Value> = names
        .iter()
        .zip(&columns)
        .filter(|(_, column)| row < column.len())
        .map(|(name, column)| json!([name, column.cell(row)]))
        .collect();
    Ok(json!({"id": lineage.catalogue.ids[row].to_string(), "cells": cells}))
}

/// The halo that is drawn nearest to fractions across and up a picture of trees, if one is near.
pub fn nearest_halo(
    context: &Context,
    data: &Dataset<'_>,
    picture: &Picture,
    [across, up]: [f64; 2],
) -> Result<Value> {
    on_leader(context, |job| {
        let layout = picture.extras.halos.as_ref().and_then(|halos| halos.downcast());
        let Some(Layout { plotted, view, size: [width, height] }) = layout else {
            return Ok(json!({}));
        };
        let distance = |row: usize| {
            let [x, y] = plotted.point(row);
            ((view.x().fraction(x) - across) * *width as f64)
                .hypot((view.y().fraction(y) - up) * *height as f64)
        };
        let reach = *width.max(height) as f64 / 40.0;
        let nearest = plotted
            .rows()
            .filter(|&row| distance(row) < reach)
            .min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        details(job, data, &plotted.lineage, nearest)
    })
}

/// The first halo that a spec names.
pub fn halo_named(context: &Context, data: &Dataset<'_>, spec: &TreesSpec) -> Result<Value> {
    on_leader(context, |job| {
        let lineage = Lineage::of(job, data, spec)?;
        details(
            job,
            data,
            &lineage,
            lineage.catalogue.ids.iter().position(|id| spec.halo.first() == Some(id)),
        )
    })
}

/// The heaviest halos whose centres are between ends along x, y and z, at a time or else in the snapshot of some number.
pub fn halos_within(
    context: &Context,
    data: &Dataset<'_>,
    spec: &TreesSpec,
    ends: [f64; 6],
    time: Option<f64>,
    snapshot: f64,
) -> Result<Value> {
    on_leader(context, |job| {
        let lineage = Lineage::of(job, data, spec)?;
        let time_column = ["time", "scale"].into_iter().find(|name| data.table().field(name).is_ok());
        let (name, now) = time_column.zip(time).unwrap_or(("snapshot", snapshot));
        let columns = held_columns(job, data, &["x", "y", "z", name])?;
        let slack = 1e-4 * now.abs();
        let ranges = ends.chunks(2).map(|ends| ends[0]..=ends[1]).chain([now - slack..=now + slack]);
        let ranges: Vec<_> = columns.iter().map(|column| column.values()).zip(ranges).collect();
        let mut rows = lineage.forest.within(&ranges);
        lineage.sort_by_mass(&mut rows);
        let ids: Vec<String> =
            rows.iter().take(MOST_HALOS).map(|&row| lineage.catalogue.ids[row].to_string()).collect();
        Ok(json!({"ids": ids}))
    })
}
