//! What is known of a field before its values are.

use myria_volume::Lattice;

use super::Coordinate;
use super::axes::Role;
use crate::spec::Render;
use crate::{Error, FieldSpec, Result};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Subject {
    pub(super) name: String,
    /// Of z, y and x.
    pub(super) coordinates: [Coordinate; 3],
    /// Its name with its unit.
    pub(super) label: String,
    /// The same of the variable that colours it.
    pub(super) second_label: Option<String>,
    pub(super) long_name: String,
    pub(super) unit: Option<String>,
}

impl Subject {
    pub(crate) fn new(name: &str, coordinates: [Coordinate; 3]) -> Self {
        let leaf = name.rsplit('/').next().unwrap_or_default();
        Self {
            name: name.into(),
            coordinates,
            label: leaf.into(),
            second_label: None,
            long_name: leaf.into(),
            unit: None,
        }
    }

    /// The same, with the name of the variable that colours it.
    pub(crate) fn coloured_by(self, name: Option<&str>) -> Self {
        Self { second_label: name.map(String::from), ..self }
    }

    pub(super) fn shape(&self) -> [usize; 3] {
        self.coordinates.each_ref().map(|axis| axis.places.len())
    }

    /// The axis along which it has one point, if any.
    pub(super) fn flat_axis(&self) -> Option<usize> {
        self.shape().iter().position(|&len| len == 1)
    }

    /// Whether x and y are degrees on a globe, though perhaps around another pole.
    pub(super) fn is_map(&self) -> bool {
        is_map(&self.coordinates[1], &self.coordinates[2])
    }

    /// The lattice in the file's own coordinates.
    pub(super) fn lattice(&self) -> Result<Lattice> {
        Ok(Lattice::rectilinear(self.coordinates.each_ref().map(|axis| axis.places.clone()))?)
    }

    /// Writes into the spec what is drawn. Only solids can be reduced, so in situ they are the default even for a map.
    pub(crate) fn settle(&self, spec: &mut FieldSpec, is_in_situ: bool) -> Result<Render> {
        let asks_for_depth = is_in_situ
            || !spec.iso.is_empty()
            || spec.colour_by.is_some()
            || spec.mesh
            || spec.orbit.is_some()
            || spec.magnify.is_some();
        let asks_for_slice = spec.axis.is_some() || spec.view.is_some();
        let has_no_depth = self.is_map() || self.coordinates.iter().any(Coordinate::is_no_place);
        let is_flat = self.flat_axis().is_some();
        let usual = if is_flat || asks_for_slice || has_no_depth && !asks_for_depth {
            Render::Slice
        } else {
            Render::Iso
        };
        spec.var = Some(self.name.clone());
        match *spec.render.get_or_insert(usual) {
            Render::Iso | Render::Volume if is_flat => {
                Err(Error::spec("this field is flat, so it needs ⟦render⟧ slice"))
            }
            Render::Slice if self.shape().iter().filter(|&&len| len > 1).count() < 2 => {
                Err(Error::data(format!(
                    "{:?} must have several points along two axes, and has {:?}",
                    self.name,
                    self.shape()
                )))
            }
            render => Ok(render),
        }
    }

    /// Its long name, and then the rest.
    pub(super) fn title(&self, rest: impl IntoIterator<Item = String>) -> String {
        [self.long_name.clone()].into_iter().chain(rest).collect::<Vec<_>>().join(", ")
    }
}

pub(super) fn is_map(up: &Coordinate, across: &Coordinate) -> bool {
    across.role == Role::X && up.role == Role::Y && across.is_degrees
}

/// How much shorter a degree of longitude is drawn than one of latitude, between these latitudes.
pub(super) fn narrowing([south, north]: [f64; 2]) -> f64 {
    if north - south < 90.0 { south.midpoint(north).to_radians().cos().max(0.05) } else { 1.0 }
}
