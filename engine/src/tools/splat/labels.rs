//! What the axes and the colours of a picture of particles are called.

use myria_splat::Camera;
use myria_units::Unit;

use crate::spec::SplatSpec;

/// A label with a unit that has been worked out, and so may not be as plain text would read it.
pub(super) fn labelled(name: &str, unit: Option<&Unit>) -> String {
    unit.map_or(name.into(), |unit| format!("{name} [{}]", unit.typeset()))
}

/// The names of the axes across and up.
pub(super) fn axes(spec: &SplatSpec, camera: &Camera) -> [&'static str; 2] {
    match camera.direction().map(|direction| direction.axes()) {
        // Papers call the height above a disc z.
        Some([0, 1, _]) if spec.edge_on => ["x", "z"],
        Some([across, up, _]) if !spec.edge_on => [across, up].map(|axis| ["x", "y", "z"][axis]),
        // The axes of a disc that is inclined are those of the sky.
        _ if spec.is_turned_by_spin() => ["x", "y"],
        _ => ["right of centre", "above centre"],
    }
}

/// The words for a derived column, or else the name itself.
pub(super) fn in_words(column: &str) -> &str {
    match column {
        "v_los" => "line-of-sight velocity",
        "v_r" => "radial velocity",
        "n_H" => "hydrogen density",
        other => other,
    }
}

/// The name of the colours of a mean or a dispersion.
pub(super) fn statistic(spec: &SplatSpec) -> String {
    let words = in_words(spec.averaged().unwrap_or_default());
    match (spec.std.is_some(), spec.is_of_velocity()) {
        (true, true) => format!("{words} dispersion"),
        (true, false) => format!("mass-weighted standard deviation of {words}"),
        (false, true) => format!("mean {words}"),
        (false, false) => format!("mass-weighted mean {words}"),
    }
}
