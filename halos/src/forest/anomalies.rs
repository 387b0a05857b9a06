//! Events that a true history would not have (Preston et al., 2016).

use myria_grid::Values;
use rayon::prelude::*;

use crate::Forest;

/// Something odd about a halo.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Anomaly {
    /// It is heavy, and has no progenitor.
    HeavyBirth,
    /// Its mass is far from the sum of its progenitors'.
    MissedProgenitor,
    /// Much of it does not reach its descendant: its particles scatter, or it splits.
    TidalDisruption,
}

/// Which anomalies to look for. None is, until its threshold is set.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Thresholds<'a> {
    heavy_birth: Option<f64>,
    mass_gap: Option<f64>,
    disruption: Option<(Values<'a>, f64)>,
}

impl<'a> Thresholds<'a> {
    /// No thresholds.
    pub fn new() -> Self {
        Self::default()
    }

    /// Finds the halos of at least this mass that have no progenitor.
    pub fn heavy_birth(self, mass: f64) -> Self {
        Self { heavy_birth: Some(mass), ..self }
    }

    /// Finds the halos that have progenitors, and differ from their sum by more than this mass.
    pub fn mass_gap(self, mass: f64) -> Self {
        Self { mass_gap: Some(mass), ..self }
    }

    /// Finds the halos that lose more than this fraction, given the fraction of each that is `kept` in its
    /// descendant. [`Link`](crate::Link)s tell that, and [`Forest::kept_by_mass`] estimates it.
    pub fn disruption(self, kept: impl Into<Values<'a>>, fraction: f64) -> Self {
        Self { disruption: Some((kept.into(), fraction)), ..self }
    }
}

impl Forest {
    /// Each anomaly, by row, with its size: the halo's mass, its excess over its progenitors, or the fraction lost.
    pub fn anomalies<'a>(
        &self,
        masses: impl Into<Values<'a>>,
        thresholds: &Thresholds<'_>,
    ) -> Vec<(usize, Anomaly, f64)> {
        let masses = masses.into();
        let of_run = |first: usize| {
            let mut found = Vec::new();
            for row in first..self.len().min(first + (1 << 14)) {
                match (masses.get(row), self.progenitor_mass(row, masses)) {
                    (mass, None) if thresholds.heavy_birth.is_some_and(|least| mass >= least) => {
                        found.push((row, Anomaly::HeavyBirth, mass))
                    }
                    (mass, Some(sum))
                        if thresholds.mass_gap.is_some_and(|most| (mass - sum).abs() > most) =>
                    {
                        found.push((row, Anomaly::MissedProgenitor, mass - sum))
                    }
                    _ => {}
                }
                found.extend(
                    thresholds
                        .disruption
                        .filter(|(kept, most)| 1.0 - kept.get(row) > *most)
                        .map(|(kept, _)| (row, Anomaly::TidalDisruption, 1.0 - kept.get(row))),
                );
            }
            found
        };
        (0..self.len()).into_par_iter().step_by(1 << 14).flat_map_iter(of_run).collect()
    }

    /// For a catalogue without particles, the most of each halo that its descendant's mass can hold.
    ///
    /// A root has 0 if it is before the last of the `times`, and otherwise NaN.
    pub fn kept_by_mass<'a>(&self, masses: impl Into<Values<'a>>, times: impl Into<Values<'a>>) -> Vec<f32> {
        let (masses, times) = (masses.into(), times.into());
        let last = self.roots().map(|root| times.get(root)).fold(f64::NEG_INFINITY, f64::max);
        let kept = |row: usize| {
            self.descendant(row).map_or(if times.get(row) < last { 0.0 } else { f64::NAN }, |next| {
                (masses.get(next) / masses.get(row)).min(1.0)
            })
        };
        (0..self.len()).into_par_iter().map(|row| kept(row) as f32).collect()
    }
}
