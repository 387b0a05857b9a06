//! The options that have no effect on what is drawn, each with its reason. Those of styles are told for all tools.

use super::Subject;
use super::section::normal_of;
use crate::runtime::job::Job;
use crate::spec::{Balance, FieldSpec, InsituSpec, Metric, Render, ScoreSpec, TreatAs};

/// Warns of those among some options, each with whether it is given, that are.
fn tell(job: &Job<'_>, options: &[(&str, bool)], reason: &str) {
    options.iter().for_each(|&(name, is_given)| job.warn_unused(name, is_given, reason));
}

/// For a spec whose `render` alone is settled.
pub(super) fn tell_of_field(job: &Job<'_>, subject: &Subject, spec: &FieldSpec, render: Render) {
    let style = &spec.style;
    let [_, y, x] = &subject.coordinates;
    let is_from_above = render != Render::Slice || normal_of(subject, spec).is_ok_and(|normal| normal == 0);
    let may_be_mapped = render == Render::Slice && x.role == crate::data::grids::axes::Role::X && !x.is_index;
    if style.bare || !((x.is_longitude() && y.is_latitude() || may_be_mapped) && is_from_above) {
        tell(job, &[("no_coastlines", spec.no_coastlines)], "this picture has no coastlines");
    }
    if subject.done.is_none() {
        let of_files = [
            ("over", !spec.over.is_empty()),
            ("anomaly", spec.anomaly.is_some()),
            ("minus", spec.minus.is_some()),
        ];
        tell(job, &of_files, "a running simulation is drawn as each step comes");
    }
    let iso = ("iso", !spec.iso.is_empty());
    let unlit = ("unlit", spec.unlit);
    if render == Render::Slice {
        let of_solids = [
            iso,
            ("colour_by", spec.colour_by.is_some()),
            ("mesh", spec.mesh),
            ("opacity", !spec.opacity.is_empty()),
            unlit,
            ("antialias", spec.antialias.is_some()),
            ("orbit", spec.orbit.is_some()),
            ("magnify", spec.magnify.is_some()),
        ];
        let reason = match subject.flat_axis() {
            Some(_) => "this field is flat, and has no surfaces or volume",
            None => "this is a slice; ⟦render⟧ draws surfaces or a volume",
        };
        return tell(job, &of_solids, reason);
    }
    let of_slices = [
        ("axis", spec.axis.is_some()),
        ("at", spec.at.is_some()),
        ("view", spec.view.is_some()),
        ("log_x", spec.log_x == Some(true)),
        ("log_y", spec.log_y == Some(true)),
    ];
    tell(job, &of_slices, "it is for slices; ⟦render⟧ slice draws one");
    let is_other_than_amounts = spec.treat_as.unwrap_or_default() != TreatAs::Amounts;
    tell(job, &[("treat_as", is_other_than_amounts)], "surfaces and volumes interpolate any values");
    if render == Render::Volume {
        tell(job, &[iso], "a volume has no surfaces; ⟦render⟧ iso draws them");
    } else {
        tell(job, &[unlit], "only a volume can be unlit");
        let is_miscounted = spec.opacity.len() > 1 && spec.opacity.len() != spec.iso.len();
        tell(job, &[("opacity", is_miscounted)], "surfaces take one for all, or one for each level of ⟦iso⟧");
    }
}

/// The options that only the maps and sections of `field` have, each with whether it is given.
fn of_figures(spec: &FieldSpec) -> [(&'static str, bool); 7] {
    [
        ("projection", spec.projection.is_some()),
        ("facet", spec.facet.is_some()),
        ("contour", spec.contour.is_some()),
        ("contour_levels", spec.contour_levels.is_some()),
        ("vectors", !spec.vectors.is_empty()),
        ("vector_speed", spec.vector_speed.is_some()),
        ("vector_axes", spec.vector_axes.is_some()),
    ]
}

/// For a solid, or for anything under a budget.
pub(super) fn tell_of_layers(job: &Job<'_>, spec: &FieldSpec, render: Render) {
    let reason = "it is for the maps and sections of the tool `field`";
    tell(job, &of_figures(spec), reason);
    tell(job, &[("streamlines", render == Render::Slice && !spec.streamlines.is_empty())], reason);
}

/// For a variable that lies on no mesh.
pub(super) fn tell_of_mesh(job: &Job<'_>, spec: &FieldSpec) {
    tell(
        job,
        &[("grid", spec.grid.is_some()), ("healpix", spec.healpix.is_some())],
        "the variable has a grid of its own",
    );
}

/// For a field that varies along one dimension.
pub(super) fn tell_of_line(job: &Job<'_>, spec: &FieldSpec) {
    let style = &spec.style;
    let options = [
        ("x", spec.x.is_some()),
        ("y", spec.y.is_some()),
        ("render", spec.render.is_some()),
        ("axis", spec.axis.is_some()),
        ("at", spec.at.is_some()),
        ("no_coastlines", spec.no_coastlines),
        ("iso", !spec.iso.is_empty()),
        ("colour_by", spec.colour_by.is_some()),
        ("mesh", spec.mesh),
        ("opacity", !spec.opacity.is_empty()),
        ("unlit", spec.unlit),
        ("antialias", spec.antialias.is_some()),
        ("orbit", spec.orbit.is_some()),
        ("magnify", spec.magnify.is_some()),
        ("treat_as", spec.treat_as.unwrap_or_default() != TreatAs::Amounts),
        ("scale", style.scale.is_some()),
        ("colours", style.colours.is_some()),
        ("colour_range", style.colour_range.is_some()),
    ];
    let more = [
        ("streamlines", !spec.streamlines.is_empty()),
        ("levels", style.levels.is_some()),
        ("colour_quantiles", style.colour_quantiles.is_some()),
    ];
    tell(
        job,
        &[&options[..], &of_figures(spec), &more].concat(),
        "one dimension is left, which is drawn as a line",
    );
}

/// The options of the pipeline, for a spec whose `render` is settled. An exact slice does not go through it.
pub(super) fn tell_of_insitu(job: &Job<'_>, spec: &InsituSpec, is_exact: bool) {
    let may_reduce = spec.budget.is_some() || spec.reduce.is_some();
    let of_blocks = [("block", spec.block.is_some()), ("metric", spec.metric != Metric::default())];
    let balance = ("balance", spec.balance != Balance::default());
    if is_exact {
        let reason =
            "a slice of classes, directions or members, on a log axis or over the seam, is never reduced";
        tell(job, &[("budget", spec.budget.is_some()), ("reduce", spec.reduce.is_some())], reason);
    }
    if job.ranks.count() == 1 {
        tell(job, &[balance], "there is only one rank");
        if !may_reduce || is_exact {
            tell(job, &of_blocks, "no block is reduced; ⟦budget⟧ or ⟦reduce⟧ reduces some");
        }
    }
    let gives_colours = spec.field.render != Some(Render::Iso) && spec.field.style.colour_range.is_none();
    if !(gives_colours || spec.metric.has_bins()) {
        tell(
            job,
            &[("range", spec.range.is_some())],
            "it gives neither the colours nor the bins of an entropy",
        );
    }
}

/// The options that go with files, or with the storm.
pub(super) fn tell_of_source(job: &Job<'_>, spec: &InsituSpec, is_storm: bool) {
    let field = &spec.field;
    if is_storm {
        let of_files =
            [("x", field.x.is_some()), ("y", field.y.is_some()), ("bridge_gaps", field.bridge_gaps)];
        return tell(job, &of_files, "the storm has only its own coordinates");
    }
    tell(job, &[("n", spec.n.is_some())], "no storm is simulated");
    let is_seeded = spec.seed.is_some() && spec.balance != Balance::Random;
    tell(job, &[("seed", is_seeded)], "no storm is simulated, and the ⟦balance⟧ is not random");
}

pub(super) fn tell_of_score(job: &Job<'_>, spec: &ScoreSpec) {
    let style = &spec.style;
    let shows_field = spec.compare.is_empty() && !style.bare;
    if !(shows_field || spec.metric.has_bins() || spec.compare.iter().any(|metric| metric.has_bins())) {
        tell(job, &[("range", spec.range.is_some())], "the field is not shown, and no metric is an entropy");
    }
    if !shows_field {
        tell(job, &[("treat_as", spec.treat_as.is_some())], "the field is not shown");
    }
    if !spec.compare.is_empty() {
        let of_maps = [
            ("log_x", spec.log_x == Some(true)),
            ("log_y", spec.log_y == Some(true)),
            ("bridge_gaps", spec.bridge_gaps),
        ];
        tell(job, &of_maps, "⟦compare⟧ draws rankings in place of the maps");
    }
}
