//! A variable that varies along just one dimension, as a line: a time series, a zonal mean or a profile.

use myria_formats::{Field, Table};
use myria_grid::{Axis, Tally, View};
use myria_plot::{Colour, Sketch};
use ndarray::Array1;
use serde_json::json;

use super::coordinate::in_full;
use super::meaning::Meaning;

use super::shading::slice_panel;
use super::{Coordinate, Subject, unused};
use crate::data::dataset::Dataset;
use crate::data::grids::axes::{Role, role_of};
use crate::data::grids::references::{named_coordinates, whole};
use crate::data::picture::{Numbers, Picture};
use crate::data::table::reals;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::{FieldSpec, Style};

const SIZE_ACROSS: [usize; 2] = [1000, 420];
const SIZE_UPRIGHT: [usize; 2] = [720, 640];
/// Each point is a dot too, if they are no more than this.
const MOST_DOTS: usize = 100;
/// The margin beyond the values, as a share of their range.
const MARGIN: f64 = 0.05;
const ZERO_LINE: Colour = Colour::rgb(170, 174, 180);

/// The variable of a spec, if a question or a selection has left it no more than one dimension to vary along.
pub(super) fn variable<'a>(data: &'a Dataset<'_>, spec: &FieldSpec) -> Option<&'a Field> {
    let field = data.table().field(spec.var.as_deref()?).ok().filter(|field| field.kind().is_number())?;
    let is_thin = field.dimensions().iter().filter(|(_, len)| *len > 1).count() < 2;
    let was_a_field = field.dimensions().len() > 1 || field.attribute(super::marks::DONE).is_some();
    let has_cells = field.dimensions().iter().all(|(_, len)| *len > 0);
    (is_thin && was_a_field && has_cells).then_some(field)
}

/// The values in the order that they are drawn, with their places.
struct Line {
    subject: Subject,
    /// They are NaN in gaps.
    values: Vec<f64>,
}

impl Line {
    fn read(job: &Job<'_>, table: &Table, field: &Field, spec: &FieldSpec) -> Result<Self> {
        let indices: Vec<_> = field.dimensions().iter().map(|&(_, len)| 0..len).collect();
        let stored = reals(&table.read_piece(field.name(), field.dimensions(), &indices)?);
        let Some((dimension, _)) = field.dimensions().iter().find(|(_, len)| *len > 1) else {
            let number = format!("{} {}", in_full(stored[0]), field.unit().unwrap_or_default());
            return Err(Error::data(format!(
                "one number is left of {}, which is {}; a picture needs a dimension that ⟦over⟧, ⟦sel⟧ and ⟦slice⟧ keep",
                field.name(),
                number.trim_end()
            )));
        };
        let stated = Coordinate::stated(table, field, dimension).filter(|it| it.places.len() == stored.len());
        let stated =
            stated.map(|it| it.with_digits_guessed(table).with_a_band_for_each_id().with_days_for_digits());
        let stated = stated.unwrap_or_else(|| Coordinate::indices(dimension, stored.len()));
        let along = stated.arranged(job, spec.bridge_gaps);
        let values = along
            .order_in(&stated)
            .into_iter()
            .map(|index| index.map_or(f64::NAN, |index| stored[index]))
            .collect();
        let flat = || Coordinate::plain("", None, vec![0.0]);
        Ok(Self {
            subject: Subject::of_variable(field, None, [flat(), flat(), along], Meaning::Amounts),
            values,
        })
    }

    fn along(&self) -> &Coordinate {
        &self.subject.coordinates[2]
    }

    /// Heights and pressures go up the picture.
    fn is_upright(&self) -> bool {
        self.along().role == Role::Z
    }

    /// The axes of the places and of the values.
    fn axes(&self, spec: &FieldSpec) -> Result<[Axis; 2]> {
        let given =
            |at: usize| spec.view.map(|view| [view[at].min(view[at + 1]), view[at].max(view[at + 1])]);
        let mut asked = [
            (given(0), spec.log_x == Some(true), "⟦log_x⟧"),
            (given(2), spec.log_y == Some(true), "⟦log_y⟧"),
        ];
        if self.is_upright() {
            asked.reverse();
        }
        let along = self.along();
        let [(place_ends, is_log, option), (value_ends, has_log_values, value_option)] = asked;
        let places = match place_ends {
            _ if is_log && !along.may_be_logarithmic() => {
                return Err(Error::spec(format!(
                    "{option} cannot be used on {}, which holds degrees, dates or words",
                    along.name
                )));
            }
            ends if is_log => log_axis(option, ends, &along.places)?,
            Some(ends) => along.axis(ends)?,
            None if along.is_no_place() => along.axis([along.ends()[0] - 0.5, along.ends()[1] + 0.5])?,
            None => along.axis(along.ends())?,
        };
        let values = match value_ends {
            ends if has_log_values => log_axis(value_option, ends, &self.values)?,
            Some([low, high]) => Axis::linear(low..=high)?,
            None => {
                let summary = myria_lod::Summary::of(self.values[..].into());
                let (low, high) = super::spanning(None, summary).into_inner();
                Axis::linear(low - MARGIN * (high - low)..=high + MARGIN * (high - low))?
            }
        };
        Ok([places, values])
    }

    fn sketch(&self, [places, values]: [Axis; 2], [width, height]: [usize; 2]) -> Result<Sketch> {
        let is_upright = self.is_upright();
        let is_downwards = is_upright && self.along().is_downwards == Some(true);
        let point = |place: f64, value: f64| match is_upright {
            true if is_downwards => [value, places.value(1.0 - places.fraction(place))],
            true => [value, place],
            false => [place, value],
        };
        let view = if is_upright { View::new(values, places) } else { View::new(places, values) };
        let mut sketch = Sketch::new(width, height, view)?;
        if self.subject.is_difference {
            sketch.line(&[point(places.low(), 0.0), point(places.high(), 0.0)], ZERO_LINE, 1.0);
        }
        let points: Vec<[f64; 2]> = self
            .along()
            .places
            .iter()
            .zip(&self.values)
            .map(|(&place, &value)| point(place, value))
            .collect();
        for run in points.split(|point| point.iter().any(|side| !side.is_finite())) {
            if self.along().words.is_empty() {
                sketch.line(run, Colour::category(0), 2.0);
            }
            if points.len() <= MOST_DOTS || run.len() == 1 || !self.along().words.is_empty() {
                run.iter().for_each(|&point| sketch.dot(point, Colour::category(0), 6.0));
            }
        }
        Ok(sketch)
    }

    /// The places and the values of the file's own points.
    fn own_points(&self) -> (Vec<f64>, Vec<f64>) {
        let along = self.along();
        let own = (0..self.values.len()).filter(|at| along.blanks.binary_search(at).is_err());
        own.map(|at| (along.places[at], self.values[at])).unzip()
    }
}

fn log_axis(option: &str, given: Option<[f64; 2]>, numbers: &[f64]) -> Result<Axis> {
    let positive = || numbers.iter().copied().filter(|&number| number > 0.0 && number.is_finite());
    let own = positive().reduce(f64::min).zip(positive().reduce(f64::max));
    let ends = given.or(own.map(|(least, most)| [least / (1.0 + MARGIN), most * (1.0 + MARGIN)]));
    let [low, high] = ends
        .filter(|ends| ends[0] > 0.0)
        .ok_or_else(|| Error::data(format!("{option} needs positive numbers")))?;
    Ok(Axis::log(low..=high)?)
}

/// In words, where a variable is along each dimension of one entry, and by its scalar times and heights.
fn whereabouts(data: &Dataset<'_>, field: &Field) -> Vec<String> {
    let table = data.table();
    let lone = field.dimensions().iter().filter(|(_, len)| *len == 1).filter_map(|(name, _)| {
        Coordinate::stated(table, field, name)
            .filter(|it| !it.is_index || !it.words.is_empty() || data.is_narrowed_along(name))
    });
    let scalars = named_coordinates(table, field)
        .filter(|it| it.dimensions().is_empty() && matches!(role_of(it), Role::Time | Role::Z))
        .filter(|it| it.attribute("standard_name") != Some("forecast_reference_time"))
        .filter_map(|it| Some(Coordinate::of(it, reals(&whole(table, it)?))));
    lone.chain(scalars).filter_map(|it| Some(it.describe(*it.places.first()?))).collect()
}

pub(super) fn render(
    job: &Job<'_>,
    data: &Dataset<'_>,
    field: &Field,
    mut spec: FieldSpec,
) -> Result<Picture> {
    if !job.leads() {
        return Ok(Picture::empty(spec));
    }
    let files = data.each_file()?;
    if files.len() > 1 {
        job.note(format!("this is the first of {} files; ⟦over⟧ file takes their mean", files.len()));
    }
    unused::tell_of_line(job, &spec);
    let line = job.clock.read.time(|| Line::read(job, data.table(), field, &spec))?;
    let size = *spec.size.get_or_insert(if line.is_upright() { SIZE_UPRIGHT } else { SIZE_ACROSS });
    job.check_memory(size, 32)?;
    let axes @ [place_axis, value_axis] = line.axes(&spec)?;
    let image = job.clock.render.time(|| line.sketch(axes, size))?.finish();

    let (places, values) = line.own_points();
    let mut tally = Tally::from_counts([0, 0, line.along().left_out as u64, 0]);
    for (&place, &value) in places.iter().zip(&values) {
        let is_within = |axis: Axis, number: f64| (-1e-9..=1.0 + 1e-9).contains(&axis.fraction(number));
        match value.is_finite() {
            true if is_within(place_axis, place) && is_within(value_axis, value) => tally.drawn += 1,
            true => tally.outside += 1,
            false => tally.skipped += 1,
        }
    }
    let of_values = Coordinate {
        label: spec.style.value_label.clone().unwrap_or(line.subject.label.clone()),
        ..Coordinate::plain(field.name(), None, Vec::new())
    };
    let [across, up] =
        if line.is_upright() { [&of_values, line.along()] } else { [line.along(), &of_values] };
    let mut picture = Picture::empty(spec.clone());
    picture.report = job.report(tally, "cpu");
    picture.report.set_view_of_slice(image.view(), up.is_downwards == Some(true));
    picture.report.set("axes", vec![across.name.clone(), up.name.clone()]);
    picture.report.set("frames", 1);
    picture.report.set("along", line.along().name.clone());
    picture.report.set("places", places);
    if !line.along().words.is_empty() {
        picture
            .report
            .set("words", json!([across, up].map(|axis| (!axis.words.is_empty()).then_some(&axis.words))));
    }
    line.subject.report(&mut picture.report);
    if job.wants_figure() {
        let title = Some(line.subject.title(whereabouts(data, field)));
        let style = Style {
            colour_range: None,
            scale: None,
            value_label: None,
            ..spec.style.or(Style { title, ..Style::default() })
        };
        picture.figure = slice_panel(image, up, across, style).into();
    }
    picture.numbers = Some(Numbers::Line(Array1::from(values)));
    Ok(picture)
}
