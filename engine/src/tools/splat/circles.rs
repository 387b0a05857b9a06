//! The halos of a catalogue, as circles over the particles.

use myria_camera::Projection;
use myria_grid::View;
use myria_plot::{Circle, Layer};
use serde_json::{Value, json};

use super::anchor::{Anchor, Anchored};
use crate::data::particles::catalogue::{HaloList, ListedHalo, are_same_time};
use crate::data::particles::time_of;
use crate::data::table::positions;
use crate::runtime::job::Job;
use crate::spec::SplatSpec;
use crate::spec::error::Result;
use crate::spec::message::grouped;

const MOST_CIRCLES: usize = 2000;
/// The largest have their ids beside them.
const MOST_LABELS: usize = 20;

/// The halos of a snapshot's time in the picture's coordinates, from the largest.
#[derive(Default)]
pub(super) struct Circles(Vec<ListedHalo>);

/// A halo as a camera sees it, in the coordinates of its view.
pub(super) struct Seen {
    id: i64,
    centre: [f64; 2],
    radius: f64,
}

impl Circles {
    /// A snapshot that `is_alone` gets the halos of the nearest time, and one of a series only those of its own.
    pub(super) fn of(
        job: &Job<'_>,
        snapshot: &Anchored<'_>,
        spec: &SplatSpec,
        is_alone: bool,
    ) -> Result<Self> {
        let Some(path) = &spec.circles else { return Ok(Self::default()) };
        let table = snapshot.data.table();
        let list = HaloList::of(job, path, spec.subhalos)?;
        let (halos, time) = list.nearest_to(time_of(table));
        if let Some((own, wanted)) =
            time.zip(time_of(table)).filter(|&(own, wanted)| !are_same_time(own, wanted))
        {
            if !is_alone {
                return Ok(Self::default());
            }
            list.warn_of_time(job, own, wanted);
        }
        let origin = snapshot.origin();
        let about_origin = |halo: ListedHalo| ListedHalo {
            centre: origin.map_or(halo.centre, |it| it.offset(halo.centre)),
            ..halo
        };
        let placed = halos.map(list.placer(job, table, &positions(job, table)?[0])?).map(about_origin);
        // A radius that is not known counts as 0.
        let mut halos =
            Vec::from_iter(placed.map(|halo| ListedHalo { radius: halo.radius.max(0.0), ..halo }));
        halos.sort_by(|a, b| b.radius.total_cmp(&a.radius).then(b.mass.total_cmp(&a.mass)));
        Ok(Self(halos))
    }

    /// Those whose centres are at the depths of a picture, or which its plane cuts if it `is_slice`, and that reach into it.
    pub(super) fn seen(
        &self,
        job: &Job<'_>,
        projection: &Projection,
        period: Option<[f64; 3]>,
        is_slice: bool,
    ) -> Vec<Seen> {
        let from_target = Anchor::at(projection.target(), period);
        let axes = [projection.view().x(), projection.view().y()];
        let seen = |halo: &ListedHalo| {
            let place = projection.place(from_target.offset(halo.centre));
            let (is_at_depth, radius) = match is_slice {
                true => {
                    (place.depth.abs() <= halo.radius, (halo.radius.powi(2) - place.depth.powi(2)).sqrt())
                }
                false => (projection.sees(place.depth), halo.radius * place.magnification),
            };
            let centre =
                [0, 1].map(|axis| axes[axis].low() + [place.x, place.y][axis] / projection.scale()[axis]);
            let reaches = |axis: usize| {
                (axes[axis].low() - radius..=axes[axis].high() + radius).contains(&centre[axis])
            };
            (is_at_depth && reaches(0) && reaches(1)).then_some(Seen { id: halo.id, centre, radius })
        };
        let mut seen = Vec::from_iter(self.0.iter().filter_map(seen).take(MOST_CIRCLES + 1));
        if seen.len() > MOST_CIRCLES {
            seen.pop();
            job.note(format!(
                "⟦circles⟧ shows the {} largest halos in view; ⟦slab⟧ leaves fewer",
                grouped(MOST_CIRCLES)
            ));
        }
        seen
    }
}

/// For a figure whose `view` has lengths multiplied by a `factor`.
pub(super) fn layer(seen: &[Seen], factor: f64, view: View) -> Option<Layer> {
    let circle = |(number, halo): (usize, &Seen)| Circle {
        centre: [
            view.x().fraction(halo.centre[0] * factor),
            1.0 - view.y().fraction(halo.centre[1] * factor),
        ],
        radii: [view.x(), view.y()].map(|axis| halo.radius * factor / axis.span()),
        label: if number < MOST_LABELS { halo.id.to_string() } else { String::new() },
    };
    (!seen.is_empty()).then(|| Layer::Circles(seen.iter().enumerate().map(circle).collect()))
}

pub(super) fn reported(seen: &[Seen]) -> Value {
    seen.iter()
        .map(|Seen { id, centre: [x, y], radius }| json!({"id": id, "x": x, "y": y, "radius": radius}))
        .collect()
}
