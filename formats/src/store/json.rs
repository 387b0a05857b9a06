//! Fields and snapshots as the index of a `.myria` file describes them.

use serde_json::{Value, json};

use crate::{Bounds, Field, Kind, Snapshot};

const KINDS: [Kind; 6] = [Kind::F32, Kind::F64, Kind::Integer, Kind::Time, Kind::Text, Kind::Unsigned];
/// The attributes that say what a column's numbers mean.
const ATTRIBUTES: [&str; 8] = [
    crate::field::EXACT_UNIT,
    crate::field::UNITS_METADATA,
    "calendar",
    "long_name",
    "standard_name",
    "cf_role",
    crate::field::ROLE,
    crate::field::ZONE,
];

/// The description of a column that holds `kind`, to which a layout adds where it is.
pub(crate) fn of_field(field: &Field, kind: Kind) -> Value {
    let mut about = json!({"name": field.name, "type": kind.to_string(), "unit": field.unit});
    for (name, value) in ATTRIBUTES.into_iter().filter_map(|name| Some((name, field.attribute(name)?))) {
        about["attributes"][name] = value.into();
    }
    if !field.order.is_empty() {
        about["order"] = field.order.clone().into();
    }
    about
}

pub(super) fn field(about: &Value) -> Option<Field> {
    let kind = KINDS.into_iter().find(|kind| about["type"] == kind.to_string())?;
    Some(Field {
        unit: about["unit"].as_str().map(Into::into),
        attributes: serde_json::from_value(about["attributes"].clone()).unwrap_or_default(),
        order: serde_json::from_value(about["order"].clone()).unwrap_or_default(),
        ..Field::new(about["name"].as_str()?, kind)
    })
}

pub(crate) fn of_snapshot(snapshot: &Snapshot) -> Value {
    let corners = |bounds: Option<Bounds>| bounds.map(|bounds| [bounds.low, bounds.high]);
    json!({
        "box": corners(snapshot.periodic_box), "time": snapshot.time, "redshift": snapshot.redshift, "support": snapshot.support,
        "open_box": corners(snapshot.open_box), "age": snapshot.age, "mean_density": snapshot.mean_density,
        "baryon_fraction": snapshot.baryon_fraction, "likely_support": snapshot.likely_support, "hubble": snapshot.hubble,
        "matter": snapshot.matter, "dark_energy": snapshot.dark_energy, "gigayears": snapshot.gigayears,
        "velocity_power": snapshot.velocity_power, "other_stars": snapshot.other_stars,
        "adiabatic_index": snapshot.adiabatic_index, "hydrogen_fraction": snapshot.hydrogen_fraction,
    })
}

pub(crate) fn snapshot(about: &Value) -> Option<Snapshot> {
    let bounds = |key: &str| {
        serde_json::from_value(about[key].clone()).ok().map(|[low, high]: [[f64; 3]; 2]| Bounds { low, high })
    };
    about.is_object().then(|| Snapshot {
        periodic_box: bounds("box"),
        time: about["time"].as_f64(),
        redshift: about["redshift"].as_f64(),
        support: about["support"].as_f64(),
        likely_support: about["likely_support"].as_f64(),
        open_box: bounds("open_box"),
        age: about["age"].as_f64(),
        mean_density: about["mean_density"].as_f64(),
        hubble: about["hubble"].as_f64(),
        baryon_fraction: about["baryon_fraction"].as_f64(),
        matter: about["matter"].as_f64(),
        dark_energy: about["dark_energy"].as_f64(),
        adiabatic_index: about["adiabatic_index"].as_f64(),
        hydrogen_fraction: about["hydrogen_fraction"].as_f64(),
        gigayears: about["gigayears"].as_f64(),
        velocity_power: about["velocity_power"].as_f64(),
        other_stars: serde_json::from_value(about["other_stars"].clone()).unwrap_or_default(),
    })
}
