//! What is known of a field before its values are.

use myria_formats::Field;
use myria_grid::Tally;
use myria_volume::Lattice;

use super::meaning::Meaning;
use super::{Coordinate, marks, unused};
use crate::data::grids::axes::Role;
use crate::data::table::{shown_unit, with_unit};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::report::Report;
use crate::spec::{FieldSpec, Render, TreatAs};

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
    pub(super) meaning: Meaning,
    /// In words, what was done to it, if it is the answer to a question.
    pub(super) done: Option<String>,
    /// Whether 0 is the middle of its values, whatever they are.
    pub(super) is_difference: bool,
    /// Whether it is a curvilinear grid on an even lattice, whose points outside that grid are missing.
    pub(super) is_straightened: bool,
}

/// What a variable's attributes call it.
pub(super) fn long_name(field: &Field) -> Option<String> {
    let stated = |key: &str| field.attribute(key).map(str::trim).filter(|name| !name.is_empty());
    let name = [marks::NAME, "long_name", "description", "standard_name"].into_iter().find_map(stated)?;
    Some(if field.attribute("standard_name") == Some(name) { name.replace('_', " ") } else { name.into() })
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
            meaning: Meaning::Amounts,
            done: None,
            is_difference: false,
            is_straightened: false,
        }
    }

    /// A variable of a file, which a `second` may colour.
    pub(super) fn of_variable(
        field: &Field,
        second: Option<&Field>,
        coordinates: [Coordinate; 3],
        meaning: Meaning,
    ) -> Self {
        let label = |field: &Field| {
            let leaf = field.name().rsplit('/').next().unwrap_or_default();
            with_unit(field.attribute(marks::LABEL).unwrap_or(leaf), shown_unit(field))
        };
        let plain = Self::new(field.name(), coordinates);
        Self {
            long_name: long_name(field).unwrap_or(plain.long_name.clone()),
            done: field.attribute(marks::DONE).map(String::from),
            is_difference: field.attribute(marks::DIFFERENCE).is_some(),
            label: label(field),
            second_label: second.map(label),
            unit: field.unit().map(String::from),
            meaning,
            ..plain
        }
    }

    /// The same, with values that stand for what a spec says.
    pub(crate) fn treated_as(self, treat_as: Option<TreatAs>) -> Self {
        Self { meaning: Meaning::given(treat_as), ..self }
    }

    /// The tally of the file's own points, from that of all those that are drawn.
    pub(super) fn own_tally(&self, tally: Tally) -> Tally {
        own_tally(tally, &self.coordinates)
    }

    /// The same, with the name of the variable that colours it.
    pub(crate) fn coloured_by(self, name: Option<&str>) -> Self {
        Self { second_label: name.map(String::from), ..self }
    }

    pub(crate) fn shape(&self) -> [usize; 3] {
        self.coordinates.each_ref().map(|axis| axis.places.len())
    }

    /// The names of the axes that it can be cut across. A flat field has none.
    pub(super) fn directions(&self) -> Vec<&str> {
        let axes = self.coordinates.iter().rev().filter(|_| self.flat_axis().is_none());
        axes.map(|axis| axis.name.as_str()).collect()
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
        self.scaled_lattice([1.0; 3])
    }

    /// The same with x, y and z multiplied by these.
    pub(super) fn scaled_lattice(&self, scales: [f64; 3]) -> Result<Lattice> {
        let places = |axis: usize| {
            self.coordinates[axis].places.iter().map(|place| place * scales[2 - axis]).collect()
        };
        let blanks = self.coordinates.each_ref().map(|axis| axis.blanks.clone());
        Ok(Lattice::rectilinear([0, 1, 2].map(places))?.with_blanks(blanks))
    }

    /// Writes into the spec what is drawn, and warns of its options that then have no effect.
    ///
    /// Only solids can be reduced, so in situ they are the default even for a map.
    pub(crate) fn settle(&self, job: &Job<'_>, spec: &mut FieldSpec, is_in_situ: bool) -> Result<Render> {
        let render = self.choose_render(spec, is_in_situ)?;
        unused::tell_of_field(job, self, spec, render);
        if is_in_situ || render != Render::Slice {
            unused::tell_of_layers(job, spec, render);
        }
        if let Some(reason) = self.why_not_solid().filter(|_| render != Render::Slice) {
            job.warn(format!(
                "{reason}, so a surface or a volume shows what is not there; ⟦render⟧ slice does not"
            ));
        }
        Ok(render)
    }

    /// Why nothing lies between its points, if that is so.
    fn why_not_solid(&self) -> Option<String> {
        match (&self.meaning, self.coordinates.iter().find(|axis| axis.is_no_place())) {
            (_, Some(axis)) => Some(format!("{} is no direction in space", axis.name)),
            (Meaning::Classes(_), None) => Some(format!("nothing lies between the classes of {}", self.name)),
            (Meaning::Directions { .. }, None) => {
                Some(format!("the directions of {} have no order", self.name))
            }
            (Meaning::Amounts, None) => None,
        }
    }

    fn choose_render(&self, spec: &mut FieldSpec, is_in_situ: bool) -> Result<Render> {
        let asks_for_depth = !spec.iso.is_empty()
            || spec.colour_by.is_some()
            || spec.mesh
            || spec.orbit.is_some()
            || spec.magnify.is_some()
            || super::threads::names(spec).len() == 3;
        let asks_for_slice = spec.axis.is_some() || spec.view.is_some();
        let suits_slice = self.is_map() && !is_in_situ
            || self.why_not_solid().is_some()
            || spec.at.is_some()
            || spec.projection.is_some()
            || spec.facet.is_some()
            || spec.contour.is_some()
            || spec.contour_levels.is_some()
            || !spec.vectors.is_empty()
            || [spec.log_x, spec.log_y].contains(&Some(true));
        let is_flat = self.flat_axis().is_some();
        let usual = if is_flat || asks_for_slice || suits_slice && !asks_for_depth {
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

    /// Names it in a report. An answer to a question also has its unit, and the question in words.
    pub(super) fn report(&self, report: &mut Report) {
        report.set("var", self.name.clone());
        if let Some(done) = &self.done {
            report.set("unit", self.unit.clone());
            report.set("question", done.clone());
        }
    }

    /// Its long name, what was done to it, and then the rest.
    pub(super) fn title(&self, rest: impl IntoIterator<Item = String>) -> String {
        let done = self.done.clone().filter(|done| !done.is_empty());
        [self.long_name.clone()].into_iter().chain(done).chain(rest).collect::<Vec<_>>().join(", ")
    }
}

/// A tally of all the points along some axes, without their blanks and with the points that they leave out.
pub(super) fn own_tally<'a>(tally: Tally, axes: impl IntoIterator<Item = &'a Coordinate>) -> Tally {
    let mut rows = tally.rows();
    for axis in axes.into_iter().filter(|axis| axis.left_out > 0 || !axis.blanks.is_empty()) {
        let len = axis.places.len();
        rows = rows / len as u64 * (len - axis.blanks.len() + axis.left_out) as u64;
    }
    let skipped = rows.saturating_sub(tally.drawn + tally.outside);
    Tally::from_counts([tally.drawn, tally.outside, skipped, 0])
}

pub(super) fn is_map(up: &Coordinate, across: &Coordinate) -> bool {
    across.role == Role::X && up.role == Role::Y && across.is_degrees
}

/// How much shorter a degree of longitude is drawn than one of latitude, between these latitudes.
pub(super) fn narrowing([south, north]: [f64; 2]) -> f64 {
    if north - south < 90.0 { south.midpoint(north).to_radians().cos().max(0.05) } else { 1.0 }
}

/// Of some values whose points are in a picture or not, unless they have no place.
pub(super) fn tally_of_points<'a>(
    values: impl IntoIterator<Item = &'a f64>,
    are_seen: &[Option<bool>],
) -> Tally {
    let mut tally = Tally::default();
    for (value, is_seen) in values.into_iter().zip(are_seen) {
        match is_seen.filter(|_| value.is_finite()) {
            Some(true) => tally.drawn += 1,
            Some(false) => tally.outside += 1,
            None => tally.skipped += 1,
        }
    }
    tally
}
