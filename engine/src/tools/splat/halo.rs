//! One halo's particles through several snapshots.

use std::path::Path;
use std::sync::Arc;

use myria_halos::Halo;

use super::cameras::{USUAL_SIDE, direction};
use super::panels::PANEL_SIDE;
use crate::data::dataset::Dataset;
use crate::data::particles::members::{members_of, particles_of, tests_of_ids};
use crate::data::particles::snapshots_in_order;
use crate::data::picture::{Figure, Picture};
use crate::runtime::cache::Prepared;
use crate::runtime::job::Job;
use crate::spec::SplatSpec;
use crate::spec::error::Result;

/// Where a halo's particles are in one snapshot.
struct Sighting {
    centre: [f64; 3],
    /// Half the side of a picture that holds them.
    half_side: f64,
}

impl Prepared for Sighting {
    fn bytes(&self) -> usize {
        size_of::<Self>()
    }
}

fn sighting(job: &Job<'_>, data: &Dataset<'_>, spec: &SplatSpec, ids: &Arc<[i64]>) -> Result<Arc<Sighting>> {
    job.cached((data.id(), Arc::clone(ids), spec.periodic_box), || {
        let (particles, period) = particles_of(job, data.table(), ids, spec.periodic_box)?;
        let halo = Halo::in_box(&particles, period);
        let half_side = period.into_iter().flatten().map(|side| side / 2.0).fold(2.5 * halo.radius, f64::min);
        Ok(Sighting { centre: halo.centre, half_side: if half_side > 0.0 { half_side } else { 1.0 } })
    })
}

/// Aims the camera at a halo, where the spec leaves that open.
fn aim(spec: &mut SplatSpec, centre: [f64; 3], half_side: f64) {
    let centre = if spec.centre_on.is_none() { *spec.centre.get_or_insert(centre) } else { centre };
    if spec.is_about_centre() || spec.centre_on.is_some() {
        spec.width.get_or_insert(2.0 * half_side);
        return;
    }
    let [right, up, depth] = direction(spec).axes();
    let [across, down] = spec.size.unwrap_or([1; 2]).map(|side| side as f64);
    let half_width = half_side * across / across.min(down);
    let half_height = half_side * down / across.min(down);
    spec.view.get_or_insert([
        centre[right] - half_width,
        centre[right] + half_width,
        centre[up] - half_height,
        centre[up] + half_height,
    ]);
    spec.slab.get_or_insert([centre[depth] - half_side, centre[depth] + half_side]);
}

/// A panel for each snapshot, all of one size and centred on the particles. The numbers are those of the last.
pub(super) fn follow(
    job: &Job<'_>,
    data: &Dataset<'_>,
    spec: &SplatSpec,
    halo: i64,
    catalogue: &Path,
) -> Result<Picture> {
    let ids = members_of(job, catalogue, halo)?;
    let snapshots = snapshots_in_order(data)?;
    let sightings =
        snapshots.iter().map(|(data, _)| sighting(job, data, spec, &ids)).collect::<Result<Vec<_>>>()?;
    let half_side = sightings.iter().map(|sighting| sighting.half_side).fold(0.0, f64::max);
    let is_series = snapshots.len() > 1;
    let mut panels = Vec::new();
    let mut last = Picture::empty(spec);
    for ((data, time), sighting) in snapshots.iter().zip(&sightings) {
        let mut own = spec.clone();
        if !spec.selection.is_empty() {
            own.selection.extend(tests_of_ids(&ids));
        }
        aim(&mut own, sighting.centre, half_side);
        own.size.get_or_insert([if is_series { PANEL_SIDE } else { USUAL_SIDE }; 2]);
        if is_series {
            own.style.title.get_or_insert(
                time.map_or(format!("halo {halo}"), |time| format!("halo {halo} at time {time:.3}")),
            );
        }
        last = super::draw(job, data, &own, spec.tints_halo().then(|| Arc::clone(&ids)), None)?;
        panels.extend(std::mem::take(&mut last.figure).into_panels());
    }
    Ok(Picture { spec: spec.into(), figure: Figure::tiled(panels, 3), ..last })
}
