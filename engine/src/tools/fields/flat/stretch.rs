//! Velocities on a section, whose axes may have any units and any scales.

use myria_units::Unit;

use crate::data::grids::axes::is_pressure;
use crate::runtime::job::Job;
use crate::tools::fields::Coordinate;
use crate::tools::fields::section::Section;
use crate::tools::fields::threads::METRES_IN_DEGREE;
use crate::tools::fields::warp::Raster;

/// What makes arrows and streamlines follow the paths of a flow on a picture that is stretched.
pub(super) struct Stretch {
    /// For each row, the pixels down that a unit of the second component goes while one of the first goes one right.
    down: Vec<f64>,
    /// Whether an arrow is as long as its speed. If not, the first component alone is true to the key.
    keeps_speed: bool,
}

/// How many of a `base` unit one of another is.
fn size_in(unit: &str, base: &str) -> Option<f64> {
    let size = |unit: &str| Unit::new(unit).to(&Unit::new(base)).ok().map(|conversion| conversion.scale());
    size(unit).or_else(|| size(&unit.to_lowercase()))
}

/// How many of an axis's own units a component of 1 goes along it in a second, on a section at this `latitude`.
fn pace(axis: &Coordinate, component: &str, latitude: f64) -> Option<f64> {
    if axis.is_pressure() {
        return Some(size_in(component, "Pa/s")? / size_in(axis.unit.as_deref()?, "Pa")?);
    }
    let metres = if axis.is_latitude() {
        METRES_IN_DEGREE
    } else if axis.is_longitude() {
        METRES_IN_DEGREE * latitude.to_radians().cos()
    } else {
        size_in(axis.unit.as_deref()?, "m")?
    };
    Some(size_in(component, "m/s")? / metres)
}

impl Stretch {
    pub(super) fn of(job: &Job<'_>, section: &Section<'_>, raster: Raster, units: [&str; 2]) -> Self {
        let Section { across, up, .. } = *section;
        let is_at_latitude = section.subject.coordinates[section.normal].is_latitude();
        let latitude = if is_at_latitude { section.place } else { 0.0 };
        let is_of_one_unit = across.unit == up.unit && units[0] == units[1];
        let paces = pace(across, units[0], latitude).zip(pace(up, units[1], latitude));
        let ratio = if is_of_one_unit { Some(1.0) } else { paces.map(|(across, up)| up / across) };
        let ratio = ratio.filter(|_| !raster.is_log[0]);
        if ratio.is_none() {
            job.note(format!(
                "nothing tells how fast the components move along {} and {}, so they are drawn as they are, and do not follow the flow",
                across.name, up.name
            ));
        }
        let [width, height] = raster.size.map(|side| side as f64);
        let [low, high] = [raster.y[0].min(raster.y[1]), raster.y[0].max(raster.y[1])];
        let pixels_up = |row: usize| {
            let from_top = (row as f64 + 0.5) / height;
            let place =
                low * (high / low).powf(if section.is_downwards() { from_top } else { 1.0 - from_top });
            height / if raster.is_log[1] { place * (high / low).ln() } else { high - low }
        };
        let pixels_across = width / (raster.x[1] - raster.x[0]).abs();
        let is_sinking = units[1].split([' ', '/']).next().is_some_and(is_pressure);
        let sign = if is_sinking { 1.0 } else { -1.0 };
        let down = |row: usize| sign * ratio.map_or(1.0, |ratio| ratio * pixels_up(row) / pixels_across);
        Self { down: (0..raster.size[1]).map(down).collect(), keeps_speed: is_of_one_unit }
    }

    /// The parts to the right and downwards of a velocity in a row of pixels.
    pub(super) fn on_picture(&self, [across, up]: [f64; 2], row: usize) -> [f64; 2] {
        let way = [across, up * self.down[row]];
        let scale = if self.keeps_speed { across.hypot(up) / way[0].hypot(way[1]) } else { 1.0 };
        way.map(|part| part * scale)
    }
}
