//! Maps and sections: where the plane lies, how it is framed, and its figure.

use myria_grid::{Grid, Tally, View};
use myria_lod::Summary;
use myria_plot::{Colour, Scale};
use ndarray::{Array2, Array3, Axis, Zip, s};

use super::colours::{colour_map, colour_range};
use super::curvilinear::Curvilinear;
use super::subject::{is_map, narrowing};
use super::warp::{Raster, Warp};
use super::{Coordinate, Points, Subject};
use crate::message::short;
use crate::picture::{Content, Panel};
use crate::spec::Style;
use crate::{Error, FieldSpec, Result};

/// Where there is no value. White would look like the middle of colours that diverge.
const NO_VALUE: Colour = Colour::rgb(218, 220, 224);

/// A plane across one axis of a field.
#[derive(Clone, Copy)]
pub(super) struct Section<'a> {
    subject: &'a Subject,
    /// Which of z, y and x it is across.
    pub(super) normal: usize,
    pub(super) place: f64,
    /// The place as an index, with its fraction.
    index: f64,
    pub(super) up: &'a Coordinate,
    pub(super) across: &'a Coordinate,
}

impl<'a> Section<'a> {
    /// The plane of a spec, into which its place is written.
    pub(super) fn settle(subject: &'a Subject, spec: &mut FieldSpec) -> Result<Self> {
        let normal = spec
            .axis
            .as_deref()
            .map_or(Ok(subject.flat_axis().unwrap_or(0)), |name| axis_named(subject, name))?;
        let [up, across] = [[1, 2], [0, 2], [0, 1]][normal].map(|axis| &subject.coordinates[axis]);
        if up.places.len() == 1 || across.places.len() == 1 {
            return Err(Error::spec("this field is flat, so it has no section across that ⟦axis⟧"));
        }
        let along = &subject.coordinates[normal];
        let given = *spec.at.get_or_insert(along.places[along.places.len() / 2]);
        let [low, high] = along.ends();
        let is_a_turn_away = along.is_longitude() && !(low..=high).contains(&given);
        let place = if is_a_turn_away { low + (given - low).rem_euclid(360.0) } else { given };
        // A level that was stored in single precision is found by its short decimal.
        let slack = 1e-6 * low.abs().max(high.abs());
        let place = along
            .places
            .iter()
            .copied()
            .find(|&other| other as f32 == place as f32 && !along.is_time)
            .unwrap_or(place);
        if !(low - slack..=high + slack).contains(&place) && !along.is_periodic() {
            return Err(Error::data(format!(
                "⟦at⟧ is outside the field, whose {} runs from {} to {}",
                along.name,
                short(low),
                short(high)
            )));
        }
        let place = place.clamp(low, high);
        Ok(Self { subject, normal, place, index: along.index_of(place).max(0.0), up, across })
    }

    /// Its place in words, unless the field is flat.
    pub(super) fn describe(&self) -> Option<String> {
        let along = &self.subject.coordinates[self.normal];
        (along.places.len() > 1).then(|| along.describe(self.place))
    }

    /// The one or two layers around it, of a field of this shape.
    pub(super) fn points(&self, shape: [usize; 3]) -> Points {
        let mut points = shape.map(|len| 0..len);
        points[self.normal] = self.index as usize..self.index.ceil() as usize + 1;
        points
    }

    /// The values on it, up and then across, from those of its [points](Self::points).
    pub(super) fn values(&self, layers: Array3<f64>) -> Array2<f64> {
        let mut values = layers.index_axis(Axis(self.normal), 0).to_owned();
        let fraction = self.index.fract();
        if fraction > 0.0 {
            Zip::from(&mut values).and(layers.index_axis(Axis(self.normal), 1)).for_each(|value, &next| {
                let between = *value + fraction * (next - *value);
                let nearest = if fraction < 0.5 { *value } else { next };
                *value = if between.is_finite() { between } else { nearest };
            });
        }
        values
    }

    /// All of the plane: across, and up.
    fn extent(&self) -> [[f64; 2]; 2] {
        [self.across, self.up].map(|axis| {
            let [low, high] = axis.ends();
            let [below, above] = axis.end_steps().map(|step| step / 2.0);
            match () {
                () if axis.is_periodic() => [low, low + 360.0],
                () if axis.is_no_place() => [low - below, high + above],
                () if axis.is_latitude() && self.across.is_periodic() => {
                    [(low - below).max(-90.0), (high + above).min(90.0)]
                }
                () => [low, high],
            }
        })
    }

    /// The width over the height at which a map, or a plane with one unit on both axes, keeps its shape.
    fn aspect(&self, [x, y]: [[f64; 2]; 2]) -> Option<f64> {
        let Self { up, across, .. } = *self;
        let ratio = (x[1] - x[0]) / (y[1] - y[0]);
        if is_map(up, across) {
            return Some(ratio * if x[1] - x[0] < 359.0 { narrowing(y) } else { 1.0 });
        }
        let is_alike =
            across.unit == up.unit && [up, across].iter().all(|axis| !axis.is_time && !axis.is_no_place());
        (is_alike && (0.25..=5.0).contains(&ratio)).then_some(ratio)
    }

    fn size_for(&self, extent: [[f64; 2]; 2]) -> [usize; 2] {
        let Some(aspect) = self.aspect(extent) else { return [1000, 600] };
        let height = (1200.0 / aspect).min(800.0);
        [height * aspect, height].map(|side| (side.round() as usize).max(60))
    }

    /// A size that keeps the shape of what lies between its outermost points.
    pub(super) fn usual_size(&self) -> [usize; 2] {
        self.size_for([self.across.ends(), self.up.ends()])
    }

    /// Settles the view and the size, and writes them into the spec. A map keeps its shape unless both are given.
    pub(super) fn frame(&self, spec: &mut FieldSpec) -> Raster {
        let given =
            spec.view.map(|[left, right, bottom, top]| [[left, right], [bottom.min(top), bottom.max(top)]]);
        let mut extent = given.unwrap_or(self.extent());
        let is_to_be_widened = given.is_none() && spec.size.is_some() && is_map(self.up, self.across);
        let size = *spec.size.get_or_insert(self.size_for(extent));
        if let Some(aspect) = self.aspect(extent).filter(|_| is_to_be_widened) {
            let stretch = size[0] as f64 / size[1] as f64 / aspect;
            let (axis, factor) = if stretch > 1.0 { (0, stretch) } else { (1, 1.0 / stretch) };
            // A stretch that nobody could see is not worth a margin.
            let margin =
                if factor > 1.03 { (factor - 1.0) * (extent[axis][1] - extent[axis][0]) / 2.0 } else { 0.0 };
            extent[axis] = [extent[axis][0] - margin, extent[axis][1] + margin];
        }
        let [x, y] = extent;
        spec.view =
            Some(if self.is_downwards() { [x[0], x[1], y[1], y[0]] } else { [x[0], x[1], y[0], y[1]] });
        Raster { x, y, size }
    }

    pub(super) fn is_downwards(&self) -> bool {
        self.up.is_downwards == Some(true)
    }

    /// The picture of its values. `grid` has their places, if those are curvilinear.
    pub(super) fn draw(
        &self,
        values: &Array2<f64>,
        grid: Option<&Curvilinear>,
        raster: Raster,
    ) -> Result<Grid> {
        let view = View::new(self.across.axis(raster.x)?, self.up.axis(raster.y)?);
        if self.across.is_longitude() && raster.x.iter().any(|end| end.abs() > 3600.0) {
            return Err(Error::spec("the longitudes of ⟦view⟧ must be within ten turns of 0"));
        }
        let warp = grid.map_or_else(
            || Warp::rectilinear(self.up, self.across, raster),
            |grid| Warp::curvilinear(grid, raster),
        );
        let mut pixels = warp.sample(values.view());
        if !self.is_downwards() {
            pixels = upside_down(&pixels);
        }
        let is_within = |axis: &Coordinate, [low, high]: [f64; 2], place: f64| {
            let way =
                if axis.is_longitude() { (place - low + 1e-9).rem_euclid(360.0) - 1e-9 } else { place - low };
            (-1e-9..=high - low + 1e-9).contains(&way)
        };
        let mut tally = Tally::default();
        for ((row, column), value) in values.indexed_iter() {
            let [x, y] = grid.map_or_else(
                || [self.across.places[column], self.up.places[row]],
                |grid| grid.places[[row, column]],
            );
            match () {
                () if !value.is_finite() || x.is_nan() => tally.skipped += 1,
                () if is_within(self.across, raster.x, x) && is_within(self.up, raster.y, y) => {
                    tally.drawn += 1
                }
                () => tally.outside += 1,
            }
        }
        Ok(Grid::new(pixels, view).with_tally(tally))
    }

    /// Writes into a style the colours that it leaves open, for pictures with these values.
    pub(super) fn fit_colours(&self, style: &mut Style, shown: Summary) {
        let ends = style.colour_range.unwrap_or([shown.least, shown.most]);
        let diverges = self.subject.diverges(ends) && style.scale != Some(Scale::Log);
        style.colours.get_or_insert(colour_map(diverges));
        if shown.finite > 0 && style.scale.is_none_or(|scale| scale == Scale::Linear) {
            style.colour_range.get_or_insert(colour_range(shown, diverges));
        }
    }

    pub(super) fn panel(&self, grid: Content, spec: &FieldSpec, title: String) -> Panel {
        let usual =
            Style { title: Some(title), value_label: Some(self.subject.label.clone()), ..Style::default() };
        Panel {
            has_coastlines: self.across.is_longitude() && self.up.is_latitude() && !spec.no_coastlines,
            blank: (!spec.style.bare).then_some(NO_VALUE),
            ..slice_panel(grid, self.up, self.across, spec.style.or(usual))
        }
    }
}

/// Which of z, y and x has a name, or is meant by that letter.
fn axis_named(subject: &Subject, name: &str) -> Result<usize> {
    let all = &subject.coordinates;
    let is_called = |axis: &Coordinate| {
        axis.name.eq_ignore_ascii_case(name)
            || axis.is_degrees && name.len() >= 3 && axis.label.starts_with(name)
    };
    let found = all.iter().position(is_called).or(["z", "y", "x"].iter().position(|letter| *letter == name));
    found.ok_or_else(|| {
        Error::spec(format!(
            "⟦axis⟧ must be x, y or z, which here are {}, {} and {}",
            all[2].name, all[1].name, all[0].name
        ))
    })
}

fn upside_down(values: &Array2<f64>) -> Array2<f64> {
    values.slice(s![..;-1, ..]).as_standard_layout().into_owned()
}

pub(super) fn summary_of(grid: &Grid) -> Summary {
    Summary::of(grid.values().as_slice().unwrap_or_default().into())
}

/// A kernel's slice with the axes that its coordinates have: of times, or running downwards.
pub(super) fn placed(slice: Grid, y: &Coordinate, x: &Coordinate) -> Result<Grid> {
    let ends = |axis: myria_grid::Axis| [axis.low(), axis.high()];
    let view = View::new(x.axis(ends(slice.view().x()))?, y.axis(ends(slice.view().y()))?);
    let values = slice.into_values();
    Ok(Grid::new(if y.is_downwards == Some(true) { upside_down(&values) } else { values }, view))
}

/// The panel of a slice whose rows run from the top.
pub(super) fn slice_panel(
    content: impl Into<Content>,
    y: &Coordinate,
    x: &Coordinate,
    style: Style,
) -> Panel {
    let usual = Style { scale: Some(Scale::Linear), ..Style::labelled(&x.label, &y.label, "") };
    Panel {
        notations: [x.notation.clone(), y.notation.clone()],
        y_downwards: y.is_downwards == Some(true),
        ..Panel::new(content, style.or(usual))
    }
}
