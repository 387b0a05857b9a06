//! One halo's particles through several snapshots.

use std::path::Path;

use myria_composite::Ranks;
use myria_formats::Table;
use myria_halos::Halo;
use myria_plot::{Colour, Image};

use super::Arguments;
use crate::cluster::Context;
use crate::error::Result;
use crate::halos::{in_order, members_of, particles_of};
use crate::report::Report;

/// The halo that these particles make in a snapshot, and half the side of a picture that holds it.
pub(super) fn measure(
    table: &Table,
    ids: &[i64],
    arguments: &Arguments,
    ranks: &Ranks,
) -> Result<(Halo, f64)> {
    let (particles, period) = particles_of(table, ids, arguments.period, ranks)?;
    let halo = Halo::new(&particles, period);
    let half = (2.5 * halo.radius).min(period.map_or(f64::MAX, |period| period / 2.0));
    Ok((halo, if half > 0.0 { half } else { 1.0 }))
}

/// Aims the camera at a halo, where the arguments leave that open.
pub(super) fn frame(arguments: &mut Arguments, halo: &Halo, half: f64) {
    let (centre, [right, up, depth]) =
        (arguments.centre.take().unwrap_or(halo.centre), arguments.direction().axes());
    let [width, height] = arguments
        .picture
        .size
        .map_or([half; 2], |size| size.map(|side| half * side as f64 / size[0].min(size[1]) as f64));
    arguments.view.get_or_insert([
        centre[right] - width,
        centre[right] + width,
        centre[up] - height,
        centre[up] + height,
    ]);
    arguments.slab.get_or_insert(centre[depth] - half..=centre[depth] + half);
}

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
        .map(|table| measure(table, &ids, arguments, context.ranks))
        .collect::<Result<Vec<_>>>()?;
    let (half, mut report, mut panels) =
        (halos.iter().map(|halo| halo.1).fold(0.0, f64::max), Report::default(), Vec::new());
    for (number, (table, (found, _))) in tables.iter().zip(&halos).enumerate() {
        let mut own = arguments.clone();
        (own.files, own.chosen) = (table.paths().map(Path::to_owned).collect(), Some(ids.as_slice().into()));
        frame(&mut own, found, half);
        own.picture.size.get_or_insert([if tables.len() > 1 { 560 } else { 1024 }; 2]);
        if tables.len() > 1 {
            let time = table.snapshot().and_then(|snapshot| snapshot.time);
            own.picture.style.title.get_or_insert(
                time.map_or(format!("halo {halo}"), |time| format!("halo {halo} at time {time:.3}")),
            );
        }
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
