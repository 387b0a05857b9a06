//! One halo's particles through several snapshots.

use std::path::Path;

use myria_halos::Halo;
use myria_plot::{Colour, Image};

use super::Arguments;
use crate::cluster::Context;
use crate::error::Result;
use crate::halos::{in_order, members_of, particles_of};
use crate::report::Report;

/// A panel for each snapshot, all of one size and centred on the particles. The report is of the last.
pub(super) fn follow(
    arguments: &Arguments,
    halo: i64,
    catalogue: &Path,
    context: &Context<'_>,
    shown: bool,
) -> Result<(Report, Option<Image>)> {
    let (ids, tables) =
        (members_of(catalogue, halo)?, in_order(&arguments.files, &arguments.input, context.ranks)?);
    let halos = tables
        .iter()
        .map(|table| {
            particles_of(table, &ids, arguments.period, context.ranks)
                .map(|(particles, period)| (Halo::new(&particles, period), period))
        })
        .collect::<Result<Vec<_>>>()?;
    let half = halos
        .iter()
        .map(|(halo, period)| (2.5 * halo.radius).min(period.map_or(f64::MAX, |period| period / 2.0)))
        .fold(0.0, f64::max);
    let (half, [right, up, depth], mut report, mut panels) =
        (if half > 0.0 { half } else { 1.0 }, arguments.direction().axes(), Report::default(), Vec::new());
    for (number, (table, (Halo { centre, .. }, _))) in tables.iter().zip(&halos).enumerate() {
        let mut own = arguments.clone();
        (own.files, own.chosen) = (table.paths().map(Path::to_owned).collect(), Some(ids.as_slice().into()));
        own.view.get_or_insert([
            centre[right] - half,
            centre[right] + half,
            centre[up] - half,
            centre[up] + half,
        ]);
        own.slab.get_or_insert(centre[depth] - half..=centre[depth] + half);
        own.picture.size.get_or_insert([if tables.len() > 1 { 560 } else { 1024 }; 2]);
        own.picture.style.title.get_or_insert(
            table
                .snapshot()
                .and_then(|snapshot| snapshot.time)
                .map_or(format!("halo {halo}"), |time| format!("halo {halo} at time {time:.3}")),
        );
        own.picture.raw.take_if(|_| number + 1 < tables.len());
        let panel;
        (report, panel) = super::draw(&own, context, shown)?;
        panels.extend(panel);
    }
    Ok((
        report,
        (!panels.is_empty())
            .then(|| Image::tiled(&panels, 3, arguments.picture.style.background.unwrap_or(Colour::WHITE))),
    ))
}
