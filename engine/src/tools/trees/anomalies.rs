//! Halos whose histories are unlikely.

use myria_formats::Column;
use myria_halos::Anomaly as Kind;
use myria_plot::Colour;
use serde_json::{Value, json};

use super::lineage::Lineage;
use crate::data::records::Records;
use crate::spec::TreesSpec;

/// The most of each kind that the viewer lists.
const LISTED: usize = 100;

#[derive(Clone, Copy, Debug)]
pub(super) struct Anomaly {
    pub(super) row: usize,
    pub(super) kind: Kind,
    pub(super) amount: f64,
}

#[derive(Clone, Copy, Debug, serde::Serialize)]
pub(super) struct Thresholds {
    heavy_birth: f64,
    mass_gap: f64,
    disruption: f64,
}

pub(super) fn name_of(kind: Kind) -> &'static str {
    match kind {
        Kind::HeavyBirth => "heavy birth",
        Kind::MissedProgenitor => "missed progenitor",
        _ => "tidal disruption",
    }
}

pub(super) fn colour_of(kind: Kind) -> Colour {
    match kind {
        Kind::HeavyBirth => Colour::rgb(20, 110, 200),
        Kind::MissedProgenitor => Colour::rgb(240, 150, 0),
        _ => Colour::rgb(0, 165, 115),
    }
}

impl Thresholds {
    /// Those of the spec, or else ones that suit the mass at which halos are usually found.
    pub(super) fn new(lineage: &Lineage, spec: &TreesSpec) -> Self {
        let birth_mass = lineage.usual_birth_mass();
        Self {
            heavy_birth: spec.heavy_birth.unwrap_or(5.0 * birth_mass),
            mass_gap: spec.mass_gap.unwrap_or(25.0 * birth_mass),
            disruption: spec.disruption.unwrap_or(0.5),
        }
    }

    /// The anomalies of a catalogue, in the order of its rows.
    pub(super) fn find(self, lineage: &Lineage) -> Vec<Anomaly> {
        let thresholds = myria_halos::Thresholds::new()
            .heavy_birth(self.heavy_birth)
            .mass_gap(self.mass_gap)
            .disruption(lineage.kept.values(), self.disruption);
        let found = lineage.forest.anomalies(lineage.masses(), &thresholds);
        found.into_iter().map(|(row, kind, amount)| Anomaly { row, kind, amount }).collect()
    }
}

pub(super) fn records(lineage: &Lineage, anomalies: &[Anomaly]) -> Records {
    let rows = || anomalies.iter().map(|anomaly| anomaly.row);
    Records::default()
        .with("anomaly", Column::Text(anomalies.iter().map(|anomaly| Some(name_of(anomaly.kind))).collect()))
        .with("id", Column::Integer(rows().map(|row| lineage.catalogue.ids[row]).collect()))
        .with(lineage.time_name(), lineage.catalogue.times.take(rows()))
        .with(lineage.mass_name(), lineage.catalogue.masses.take(rows()))
        .with("amount", Column::F64(anomalies.iter().map(|anomaly| anomaly.amount).collect()))
}

/// The largest of each kind. Ids go as text, since a page's numbers have 53 bits.
pub(super) fn largest(lineage: &Lineage, anomalies: &[Anomaly]) -> Value {
    let mut sorted = anomalies.to_vec();
    sorted
        .sort_by(|a, b| name_of(a.kind).cmp(name_of(b.kind)).then(b.amount.abs().total_cmp(&a.amount.abs())));
    let listed = sorted.chunk_by(|a, b| a.kind == b.kind).flat_map(|of_a_kind| of_a_kind.iter().take(LISTED));
    let described = |&Anomaly { row, kind, amount }: &Anomaly| json!({"kind": name_of(kind), "id": lineage.catalogue.ids[row].to_string(), "time": lineage.times().get(row), "amount": amount});
    listed.map(described).collect()
}
