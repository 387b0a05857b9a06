//! Arrows over particles: the mean by mass of two components around each place.

use myria_plot::Flow;
use myria_units::Unit;
use ndarray::{Array2, Zip};

use super::Studio;
use super::anchor::Anchored;
use super::cameras::direction;
use super::figure::Pixels;
use super::load::Loaded;
use super::rows::Rows;
use super::scene::{Scene, preparing};
use super::series::make_relative;
use crate::data::dataset::Dataset;
use crate::data::figures::layers::blurred;
use crate::data::particles::units::{agree_on_vector, unit_of};
use crate::runtime::device::Frames;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::lists::components;
use crate::spec::{Method, SplatSpec};

/// The arrows are smoothed over this share of the picture's longer side, which is about half their step.
const SMOOTHING: f64 = 1.0 / 110.0;

const VELOCITY: [&str; 3] = ["vx", "vy", "vz"];

/// The names of the velocity along the x, y and z of a picture's frame.
fn velocities_in_frame(spec: &SplatSpec) -> [&'static str; 3] {
    // The height above a disc is z, which the picture has upwards if that is edge-on.
    if spec.edge_on { ["vx", "vz", "vy"] } else { VELOCITY }
}

/// Warns if the arrows are of other velocities than those across and up in the view.
pub(super) fn check_components(job: &Job<'_>, spec: &SplatSpec) {
    let given = components(&spec.vectors);
    let [right, up, _] = direction(spec).axes();
    let in_view = [right, up].map(|axis| velocities_in_frame(spec)[axis]);
    if !given.is_empty() && given != in_view && given.iter().all(|name| VELOCITY.contains(name)) {
        job.warn(format!(
            "⟦vectors⟧ {} are drawn across and up, but in this view those directions have {}",
            given.join(","),
            in_view.join(",")
        ));
    }
}

/// The axes of a spec's components, if they are of the velocity and it is seen from an object.
fn about_object(snapshot: &Anchored<'_>, spec: &SplatSpec) -> Option<[usize; 2]> {
    let [across, up] = components(&spec.vectors)[..] else { return None };
    let names = velocities_in_frame(spec);
    let axis = |name: &str| names.iter().position(|own| *own == name);
    snapshot.anchor?.velocity?;
    Some([axis(across)?, axis(up)?])
}

/// The columns that a spec's arrows need.
pub(super) fn columns<'a>(snapshot: &Anchored<'_>, spec: &'a SplatSpec) -> Result<Vec<&'a str>> {
    if about_object(snapshot, spec).is_some() {
        Ok(VELOCITY.into())
    } else if spec.is_turned_by_spin() && !spec.vectors.is_empty() {
        Err(Error::spec("only the ⟦vectors⟧ vx, vy and vz can be turned with a disc"))
    } else {
        Ok(components(&spec.vectors))
    }
}

/// The unit of a spec's arrows, and what the columns' numbers are multiplied by for it.
///
/// Velocities that are stored with a power of the scale factor, as GADGET's are, are shown in km/s.
pub(super) fn unit(snapshot: &Anchored<'_>, spec: &SplatSpec) -> Option<(String, f64)> {
    let table = snapshot.data.table();
    let stored = unit_of(table, columns(snapshot, spec).ok()?.first()?)?;
    let physical = Unit::new("km/s");
    Some(match (stored.to(&physical), stored.to_given(&physical, table.cosmology())) {
        (Err(_), Ok(conversion)) => (physical.to_string(), conversion.scale()),
        _ => (stored.to_string(), 1.0),
    })
}

impl Studio<'_, '_> {
    /// In its view, the flow of some particles that have its [`columns`] as extra ones. The rank that leads gets it.
    pub(super) fn flow(&mut self, snapshot: &Anchored<'_>, mut loaded: Loaded) -> Result<Option<Flow>> {
        let extra = &mut loaded.rows.extra;
        agree_on_vector(self.job, snapshot.data.table(), &columns(snapshot, self.spec)?, extra);
        if let Some((anchor, axes)) = snapshot.anchor.zip(about_object(snapshot, self.spec))
            && let Some(velocities) = extra.first_chunk_mut()
        {
            make_relative(self.job, &anchor, velocities)?;
            *extra = axes.map(|axis| extra[axis].clone()).into();
        } else if extra.len() != 2 {
            return Ok(None);
        }
        let (data, loaded) = (&snapshot.data, &loaded);
        let mass = self.splat_of(data, loaded, None)?;
        let across = self.splat_of(data, loaded, Some(0))?;
        let up = self.splat_of(data, loaded, Some(1))?;
        let [Some(mass), Some(across), Some(up)] = [mass, across, up] else { return Ok(None) };
        let sigmas = [SMOOTHING * mass.nrows().max(mass.ncols()) as f64; 2];
        let smooth = |means: &Array2<f64>, of: fn(f64) -> f64| {
            let weighted = |mass: &f64, &mean: &f64| if mean.is_finite() { mass * of(mean) } else { 0.0 };
            blurred(Zip::from(&mass).and(means).map_collect(weighted).view(), sigmas)
        };
        let total = smooth(&across, |_| 1.0);
        let least = 1e-6 * total.mean().unwrap_or(0.0);
        let scale = unit(snapshot, self.spec).map_or(1.0, |(_, scale)| scale);
        let velocity = |&total: &f64, right: &f64, down: &f64| {
            if total > least { [scale * right / total, scale * down / total] } else { [f64::NAN; 2] }
        };
        let [right, down] = [smooth(&across, |mean| mean), smooth(&up, |mean| -mean)];
        Ok(Some(Flow::new(Zip::from(&total).and(&right).and(&down).map_collect(velocity))))
    }

    /// The mean of one of those components in each pixel, or with none the mass.
    fn splat_of(
        &mut self,
        data: &Dataset<'_>,
        loaded: &Loaded,
        component: Option<usize>,
    ) -> Result<Option<Array2<f64>>> {
        let Self { job, shot, cameras, .. } = *self;
        let spec = &SplatSpec {
            mean: component.map(|at| components(&self.spec.vectors)[at].into()),
            std: None,
            highlight: None,
            select: None,
            selection: Vec::new(),
            streams: false,
            method: Method::Points,
            ..self.spec.clone()
        };
        let values = component.map(|at| loaded.rows.extra[at].clone());
        let rows = Rows { values, chosen: None, ..loaded.rows.clone() };
        let scene =
            &Scene::of_rows(job, data, &preparing(job, spec), rows, loaded.space.clone(), Frames::One)?;
        let presentation = &mut *self.presentation;
        Ok(match (Studio { job, spec, scene, shot, cameras, region: None, presentation }).pixels(0)? {
            Some(Pixels::Mass { mass: grid, .. } | Pixels::Mean { mean: grid, .. }) => {
                Some(grid.into_values())
            }
            _ => None,
        })
    }
}
