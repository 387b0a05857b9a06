//! Saying which options of a spec play no part in its picture, or may not mean what they seem to.

use myria_splat::{Kernel, Tally};

use super::columns::kernel;
use super::scene::Scene;
use crate::runtime::job::Job;
use crate::spec::message::{grouped, short};
use crate::spec::{Direction, Method, SplatKernel, SplatSpec};

/// Warns of each option that is given, and that the others leave nothing to do.
pub(super) fn warn_of_options(job: &Job<'_>, spec: &SplatSpec, is_film: bool) {
    let is_sizeless = matches!(spec.method, Method::Grid | Method::Sheet);
    let is_discs = spec.method == Method::Discs;
    let has_shape = !matches!(spec.kernel, SplatKernel::WendlandC2 | SplatKernel::Point);
    let sizes = [
        ("radius", spec.radius.is_some_and(|radius| is_sizeless || radius > 0.0)),
        ("radius_column", spec.radius_column.is_some()),
        ("neighbours", spec.neighbours.is_some()),
        ("widen", spec.widen),
    ];
    for (field, is_given) in sizes {
        job.warn_unused(field, is_given && is_sizeless, "a grid or a sheet has no kernels");
        job.warn_unused(
            field,
            is_given && !is_sizeless && kernel(spec) == Kernel::Point,
            "each particle is one pixel",
        );
    }
    job.warn_unused(
        "kernel",
        is_sizeless && spec.kernel != SplatKernel::default(),
        "a grid or a sheet has no kernels",
    );
    job.warn_unused("kernel", has_shape && is_discs, "discs are flat");
    job.warn_unused(
        "kernel",
        has_shape && spec.method == Method::Points && spec.radius == Some(0.0),
        "⟦radius⟧ is 0",
    );
    job.warn_unused("widen", spec.widen && is_discs, "discs grow more opaque instead");
    job.warn_unused(
        "widen",
        spec.widen && spec.method == Method::Points && spec.lod.unwrap_or(1.0) == 1.0,
        "⟦lod⟧ is 1",
    );
    job.warn_unused("cells", spec.cells.is_some() && spec.method != Method::Grid, "it is for ⟦method⟧ grid");
    job.warn_unused("opacity", !spec.opacity.is_empty() && !is_discs, "it is for ⟦method⟧ discs");
    job.warn_unused("mass", spec.mass.is_some() && is_discs, "discs look the same whatever they weigh");
    job.warn_unused(
        "per",
        spec.per.is_some() && (spec.averaged().is_some() || is_discs || spec.is_slice()),
        "the picture is not of mass",
    );
    job.warn_unused(
        "axis",
        spec.axis != Direction::default() && spec.eye.is_some() && spec.slab.is_none() && spec.view.is_none(),
        "⟦eye⟧ sets the direction",
    );
    job.warn_unused("path", spec.path.is_some() && !is_film, "this is not a film");
    if spec.frame_count.is_some() && !is_film {
        job.warn("⟦frame_count⟧ makes no frames, since this is not a film");
    }
}

/// Says what a view that was left to the data does not show, and if a frame or a plane shows nothing.
pub(super) fn tell_what_is_unseen(job: &Job<'_>, spec: &SplatSpec, scene: &Scene, tally: Tally) {
    if let Some(width) = spec.width.filter(|_| job.leads() && tally.drawn == 0 && tally.skipped == 0) {
        job.warn(format!(
            "no particle of this ⟦type⟧ and ⟦where⟧ lies in the frame, which is {} wide; see ⟦centre⟧, ⟦width⟧ and ⟦unit⟧ length",
            short(width)
        ));
    }
    if let Some(plane) = spec.plane.filter(|_| job.leads() && tally.drawn == 0 && spec.width.is_none()) {
        let depth = super::cameras::direction(spec).axes()[2];
        let [low, high] = [scene.frame.low, scene.frame.high].map(|corner| short(corner[depth]));
        job.warn(format!(
            "the ⟦plane⟧ at {} cuts no particle in view; they lie from {low} to {high}",
            short(plane)
        ));
    }
    let is_chosen =
        spec.view.is_some() || spec.magnify.is_some() || spec.slab.is_some() || spec.width.is_some();
    if scene.space.is_trimmed && tally.outside > 0 && !is_chosen && !spec.is_slice() {
        let far = match tally.outside {
            1 => "1 particle that lies".into(),
            outside => format!("{} particles that lie", grouped(outside)),
        };
        job.note(format!("the view leaves out {far} far from the rest; ⟦view⟧ chooses another"));
    }
}
