//! A selection that is drawn apart: its own mean or mass in colour, over the mass of all the particles in grey.

use std::sync::Arc;

use super::anchor::Anchored;
use super::rows::Rows;
use super::scene::Scene;
use crate::runtime::job::Job;
use crate::spec::error::Result;
use crate::spec::message::grouped;
use crate::spec::{Method, SplatSpec};

/// The spec of the grey picture behind.
pub(super) fn of_all(spec: &SplatSpec) -> SplatSpec {
    let method = if spec.method == Method::Discs { Method::Points } else { spec.method };
    SplatSpec { method, mean: None, std: None, selection: Vec::new(), halo: None, ..spec.clone() }
}

/// The spec of the picture in front. A sheet has no part that is some particles', so those are drawn as kernels.
pub(super) fn of_selected(spec: &SplatSpec) -> SplatSpec {
    let method = if spec.method == Method::Sheet { Method::Points } else { spec.method };
    SplatSpec { method, lattice: None, ..spec.clone() }
}

/// The scene of all the particles, if a selection is drawn over that.
pub(super) fn scene_behind(
    job: &Job<'_>,
    snapshot: &Anchored<'_>,
    spec: &SplatSpec,
    is_film: bool,
) -> Result<Option<Arc<Scene>>> {
    let behind = || Scene::of(job, snapshot, &of_all(spec), None, is_film);
    spec.has_selection_apart().then(behind).transpose()
}

/// Keeps the rows whose last extra column flags them as selected. They keep the radii that they have among all.
pub(super) fn keep_flagged(rows: &mut Rows) {
    let Some(flags) = rows.extra.pop() else { return };
    let flags = flags.values();
    rows.keep(&Vec::from_iter((0..flags.len()).filter(|&row| flags.get(row) != 0.0)));
}

/// Says how many of the selected particles have no colour.
pub(super) fn tell_of_valueless(job: &Job<'_>, spec: &SplatSpec, scene: &Scene) {
    if let Some((kept, name)) = scene.kept.zip(spec.averaged()).filter(|&(kept, _)| kept > scene.count) {
        let (lacking, kept) = (grouped(kept - scene.count), grouped(kept));
        job.note(format!(
            "{lacking} of the {kept} selected particles lack {name} or a position, and get no colour"
        ));
    }
}
