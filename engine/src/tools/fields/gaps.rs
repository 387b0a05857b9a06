//! Opening the gaps of a field's axes, so that nothing is interpolated across them.

use super::cube::{Cube, Picks};
use super::section::normal_of;
use super::{Coordinate, FieldValues, Part, Points, Subject};
use crate::runtime::job::Job;
use crate::spec::FieldSpec;
use crate::spec::error::Result;

/// The coordinates of z, y and x with blanks in their gaps, unless the spec bridges those.
pub(crate) fn with_gaps(job: &Job<'_>, coordinates: [Coordinate; 3], spec: &FieldSpec) -> [Coordinate; 3] {
    if spec.bridge_gaps {
        return coordinates;
    }
    let [z_is_log, y_is_log, x_is_log] = log_axes(&coordinates, spec);
    let [z, y, x] = coordinates;
    [z.with_blanks(job, z_is_log), y.with_blanks(job, y_is_log), x.with_blanks(job, x_is_log)]
}

/// Which of z, y and x a spec asks a log axis for.
fn log_axes(coordinates: &[Coordinate; 3], spec: &FieldSpec) -> [bool; 3] {
    let [across, up] = [spec.log_x, spec.log_y].map(|given| given == Some(true));
    match normal_of(&Subject::new("", coordinates.clone()), spec) {
        Ok(0) => [false, up, across],
        Ok(1) => [up, false, across],
        _ => [up, across, false],
    }
}

/// A copy of one rank's part of a field, with the blanks that follow any of its points.
pub(crate) struct SpreadPart {
    values: Cube,
    second: Option<Cube>,
    origin: [usize; 3],
}

impl SpreadPart {
    /// From a part whose indices do not count the blanks. Nothing if the subject has none, or the part is empty.
    pub(crate) fn of(subject: &Subject, part: Part<'_>) -> Result<Option<Self>> {
        let shape = part.values.shape();
        if shape.contains(&0) || subject.coordinates.iter().all(|axis| axis.blanks.is_empty()) {
            return Ok(None);
        }
        let mut points = Points::default();
        let mut picks = Picks::default();
        for (axis, coordinate) in subject.coordinates.iter().enumerate() {
            let len = coordinate.places.len();
            let unblank: Vec<usize> = (0..len).filter(|at| !coordinate.blanks.contains(at)).collect();
            let own = part.origin[axis]..part.origin[axis] + shape[axis];
            let start = unblank[own.start];
            points[axis] = start..unblank.get(own.end).copied().unwrap_or(len);
            picks[axis] = unblank[own].iter().enumerate().map(|(from, to)| [to - start, from]).collect();
        }
        let spread = |values: FieldValues<'_>| -> Result<Cube> {
            let mut cube = Cube::missing(&points, values.is_single())?;
            cube.take(values, &picks);
            Ok(cube)
        };
        let values = spread(part.values)?;
        let second = part.second.map(spread).transpose()?;
        Ok(Some(Self { values, second, origin: points.map(|indices| indices.start) }))
    }

    pub(crate) fn part(&self) -> Part<'_> {
        Part { values: self.values.view(), second: self.second.as_ref().map(Cube::view), origin: self.origin }
    }
}
