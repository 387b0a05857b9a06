//! What the axes and the colours of a picture of particles are called.

use myria_splat::Camera;
use myria_units::Unit;

use crate::data::dataset::Dataset;
use crate::spec::SplatSpec;

/// A label with a unit that has been worked out, and so may not be as plain text would read it.
pub(super) fn labelled(name: &str, unit: Option<&Unit>) -> String {
    unit.map_or(name.into(), |unit| format!("{name} [{}]", unit.typeset()))
}

/// The unit of `mass` in the label of a density, and what masses are multiplied by for that.
///
/// Beside a `length` that has no a or h, a file's own solar masses lose their h too.
pub(super) fn unit_of_mass(data: &Dataset<'_>, mass: &Unit, length: Option<&Unit>) -> (Unit, f64) {
    let solar = Unit::new("Msun");
    let is_physical = length.is_some_and(|length| length.to(&Unit::new("pc")).is_ok());
    let is_chosen = data.reading().unit.iter().any(|setting| {
        // `STORED:` only says what the file has.
        setting.column().trim() == "mass" && !setting.value().trim().ends_with(':')
    });
    let has_h = mass.to(&solar).is_err();
    match mass.to_given(&solar, data.table().cosmology()) {
        Ok(conversion) if has_h && is_physical && !is_chosen => (solar, conversion.scale()),
        _ => (mass.without_factor(), mass.factor()),
    }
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
    match (spec.std.as_deref(), spec.is_slice()) {
        (Some("v_los"), _) => "velocity dispersion".into(),
        (Some("v_r"), _) => "radial velocity dispersion".into(),
        (Some(_), _) => format!("mass-weighted standard deviation of {words}"),
        (None, true) => format!("{words} in the plane"),
        (None, false) if spec.averaged() != Some(words) => format!("mean {words}"),
        (None, false) => format!("mass-weighted mean {words}"),
    }
}
