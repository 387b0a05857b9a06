//! Maps and sections: where the plane lies, how it is framed, and its figure.

use myria_grid::{Grid, Tally, View};
use myria_volume::{Direction, Lattice, Piece, Slice};
use ndarray::{Array2, Array3, Axis, Zip, concatenate, s};

use super::coordinate::in_full;
use super::curvilinear::Curvilinear;
use super::meaning::Meaning;
use super::subject::{is_map, narrowing, own_tally};
use super::warp::{Raster, Warp};
use super::{Coordinate, Points, Subject};
use crate::data::grids::axes::Role;
use crate::data::grids::dimensions::role_meant_by;
use crate::runtime::job::Job;
use crate::spec::FieldSpec;
use crate::spec::error::{Error, Result};

/// Of the axes z, y and x.
pub(super) const DIRECTIONS: [Direction; 3] = [Direction::Z, Direction::Y, Direction::X];

/// A plane across one axis of a field.
#[derive(Clone, Copy)]
pub(super) struct Section<'a> {
    pub(super) subject: &'a Subject,
    /// Which of z, y and x it is across.
    pub(super) normal: usize,
    pub(super) place: f64,
    /// The place as an index, with its fraction.
    pub(super) index: f64,
    pub(super) up: &'a Coordinate,
    pub(super) across: &'a Coordinate,
    /// Whether it has a log axis across, and up.
    pub(super) is_log: [bool; 2],
}

impl<'a> Section<'a> {
    /// The plane of a spec, into which its place and its log axes are written.
    pub(super) fn settle(job: &Job<'_>, subject: &'a Subject, spec: &mut FieldSpec) -> Result<Self> {
        let normal = normal_of(subject, spec)?;
        let [up, across] = [[1, 2], [0, 2], [0, 1]][normal].map(|axis| &subject.coordinates[axis]);
        if up.places.len() == 1 || across.places.len() == 1 {
            return Err(Error::spec("this field is flat, so it has no section across that ⟦axis⟧"));
        }
        let along = &subject.coordinates[normal];
        if normal != subject.flat_axis().unwrap_or(0) {
            spec.axis.get_or_insert(along.name.clone());
        }
        let (place, index) = locate(along, *spec.at.get_or_insert_with(|| along.usual_place()))?;
        if let Some([left, right, ..]) = spec.view.as_mut().filter(|view| {
            view[0] > view[1] && (spec.projection.is_none() || across.is_longitude() && view[0] <= 720.0)
        }) {
            if !across.is_longitude() {
                return Err(Error::spec("⟦view⟧: the first end must be below the second"));
            }
            *right += 360.0 * (((*left - *right) / 360.0).floor() + 1.0);
        }
        let [x_ends, y_ends] = [0, 2].map(|at| spec.view.map(|view| [view[at], view[at + 1]]));
        let is_log = [
            settle_log(job, across, ("log_x", &mut spec.log_x), x_ends)?,
            settle_log(job, up, ("log_y", &mut spec.log_y), y_ends)?,
        ];
        Ok(Self { subject, normal, place, index, up, across, is_log })
    }

    /// Whether interpolating evenly between the outermost points, as the pipeline's slices do, would misdraw it.
    pub(super) fn needs_own_drawing(&self) -> bool {
        self.subject.meaning != Meaning::Amounts
            || self.up.is_no_place()
            || self.across.is_no_place()
            || self.is_log.contains(&true)
    }

    /// Whether it lies between the last of some longitudes that go round the globe, and the first.
    pub(super) fn is_at_seam(&self) -> bool {
        self.index > (self.subject.shape()[self.normal] - 1) as f64
    }

    /// The field at its last longitude and then at its first, which run along this `axis`, on the rank that leads.
    fn either_side_of_seam(
        &self,
        axis: usize,
        read: impl Fn(&Points) -> Result<Option<Array3<f64>>>,
    ) -> Result<Option<Array3<f64>>> {
        let shape = self.subject.shape();
        let meridian = |index: usize| {
            let mut points = shape.map(|len| 0..len);
            points[axis] = index..index + 1;
            read(&points)
        };
        let (Some(last), Some(first)) = (meridian(shape[axis] - 1)?, meridian(0)?) else { return Ok(None) };
        Ok(Some(concatenate(Axis(axis), &[last.view(), first.view()])?))
    }

    /// The slice that the pipeline would give at the seam, if the longitudes started elsewhere.
    ///
    /// `read` gives some of the field's points, or nothing on a rank that does not lead.
    pub(super) fn across_seam(
        &self,
        [width, height]: [usize; 2],
        window: Option<[[f64; 2]; 2]>,
        read: impl Fn(&Points) -> Result<Option<Array3<f64>>>,
    ) -> Result<Option<Grid>> {
        let Some(values) = self.either_side_of_seam(self.normal, read)? else { return Ok(None) };
        let mut places = self.subject.coordinates.each_ref().map(|axis| axis.places.clone());
        places[self.normal] = vec![0.0, 1.0];
        let lattice = Lattice::rectilinear(places)?;
        let slice = Slice::new(width, height, &lattice, DIRECTIONS[self.normal], self.index.fract())?;
        let slice = if let Some(ranges) = window { slice.within(ranges, None)? } else { slice };
        slice.add(&Piece::whole(&lattice, values)?);
        Ok(Some(slice.finish()))
    }

    /// Fills the cells between the last longitude and the first, which no block has, in the pipeline's slice of a view.
    ///
    /// `read` gives some of the field's points, and `slice` is its picture, on the rank that leads.
    pub(super) fn close_seam(
        &self,
        slice: Option<Grid>,
        window: [[f64; 2]; 2],
        read: impl Fn(&Points) -> Result<Option<Array3<f64>>>,
    ) -> Result<Option<Grid>> {
        let axis = if self.normal == 2 { 1 } else { 2 };
        let Some((values, slice)) = self.either_side_of_seam(axis, read)?.zip(slice) else { return Ok(None) };
        let [west, east] = self.across.ends();
        let mut places = self.subject.coordinates.each_ref().map(|axis| axis.places.clone());
        places[axis] = vec![east, west + 360.0];
        let lattice = Lattice::rectilinear(places)?;
        let [low, high] = self.subject.coordinates[self.normal].ends();
        let place = self.place.clamp(low, high);
        let seam = Slice::new(slice.width(), slice.height(), &lattice, DIRECTIONS[self.normal], place)?;
        let seam = seam.within(window, Some(360.0))?;
        seam.add(&Piece::whole(&lattice, values)?);
        let seam = seam.finish();
        let both = Zip::from(slice.values()).and(seam.values());
        Ok(Some(Grid::new(
            both.map_collect(|&own, &seam| if own.is_nan() { seam } else { own }),
            slice.view(),
        )))
    }

    /// Whether its longitudes go round the globe, but for one step.
    pub(super) fn has_seam(&self) -> bool {
        let [west, east] = self.across.ends();
        self.across.is_periodic() && east < west + 360.0
    }

    /// Whether the file's bounds give it another extent than its outermost points.
    pub(super) fn has_bounds(&self) -> bool {
        !self.up.reaches.is_empty() || !self.across.reaches.is_empty()
    }

    /// Its place in words, unless the field is flat.
    pub(super) fn describe(&self) -> Option<String> {
        let along = &self.subject.coordinates[self.normal];
        (along.places.len() > 1).then(|| along.describe(self.place))
    }

    /// Its values, up and then across, of a field of this shape. `read` gives some of that field's points, or nothing
    /// on a rank that does not lead.
    pub(super) fn values(
        &self,
        shape: [usize; 3],
        mut read: impl FnMut(&Points) -> Result<Option<Array3<f64>>>,
    ) -> Result<Option<Array2<f64>>> {
        let normal = Axis(self.normal);
        let mut layers = |indices: std::ops::Range<usize>| {
            let mut points = shape.map(|len| 0..len);
            points[self.normal] = indices;
            read(&points)
        };
        let [before, after] = [self.index.floor(), self.index.ceil()].map(|index| index as usize);
        // Between the last longitude and the first, the two layers lie at opposite ends of the field.
        let is_at_seam = after == shape[self.normal];
        let near = layers(before..if is_at_seam { after } else { after + 1 })?;
        let first = if is_at_seam { layers(0..1)? } else { None };
        let Some(near) = near else { return Ok(None) };
        let mut values = near.index_axis(normal, 0).to_owned();
        if after > before {
            let next = first
                .as_ref()
                .map_or_else(|| near.index_axis(normal, 1), |first| first.index_axis(normal, 0));
            Zip::from(&mut values).and(next).for_each(|value, &next| {
                *value = self.subject.meaning.between(*value, next, self.index.fract());
            });
        }
        Ok(Some(values))
    }

    /// All of the plane: across, and up.
    pub(super) fn extent(&self) -> [[f64; 2]; 2] {
        [(self.across, self.is_log[0]), (self.up, self.is_log[1])].map(|(axis, is_log)| {
            let [low, high] = axis.ends();
            let half_steps = axis.end_steps().map(|step| step / 2.0);
            let has_whole_cells = axis.is_no_place() || axis.is_latitude() && self.across.is_periodic();
            let [below, above] =
                axis.end_reaches().unwrap_or(if has_whole_cells { half_steps } else { [0.0; 2] });
            match () {
                () if axis.is_periodic() => [low, low + 360.0],
                () if axis.is_latitude() => {
                    [(low - below).max(low.min(-90.0)), (high + above).min(high.max(90.0))]
                }
                () if is_log && low - below <= 0.0 => [least_positive(axis), high + above],
                () => [low - below, high + above],
            }
        })
    }

    /// All of the plane on so many pixels, whatever shape that gives it.
    pub(super) fn filling(&self, size: [usize; 2]) -> Raster {
        let [x, y] = self.extent();
        Raster { x, y, size, is_log: self.is_log }
    }

    /// The width over the height at which a map, or a plane with one unit on both axes, keeps its shape.
    fn aspect(&self, [x, y]: [[f64; 2]; 2]) -> Option<f64> {
        let Self { up, across, .. } = *self;
        let ratio = (x[1] - x[0]) / (y[1] - y[0]);
        if is_map(up, across) && !self.is_log.contains(&true) {
            return Some(ratio * if x[1] - x[0] < 359.0 { narrowing(y) } else { 1.0 });
        }
        let is_alike = across.unit == up.unit
            && !self.is_log.contains(&true)
            && [up, across].iter().all(|axis| !axis.is_time && !axis.is_no_place());
        (is_alike && (0.25..=5.0).contains(&ratio)).then_some(ratio)
    }

    /// The width over the height that a plane with one unit on both axes has, unless it is a map.
    pub(super) fn true_aspect(&self) -> Option<f64> {
        self.aspect(self.extent()).filter(|_| !is_map(self.up, self.across))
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
        let given = window_of(spec);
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
        Raster { x, y, size, is_log: self.is_log }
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
        let axis = |along: &Coordinate, [low, high]: [f64; 2], is_log: bool| -> Result<_> {
            if is_log { Ok(myria_grid::Axis::log(low..=high)?) } else { along.axis([low, high]) }
        };
        let view =
            View::new(axis(self.across, raster.x, self.is_log[0])?, axis(self.up, raster.y, self.is_log[1])?);
        self.check_turns(raster.x)?;
        let meaning = &self.subject.meaning;
        let warp = grid.map_or_else(
            || Warp::rectilinear(self.up, self.across, raster, meaning.is_classes()),
            |grid| Warp::curvilinear(grid, raster, meaning.is_classes()),
        );
        let mut pixels = meaning.resampled(values.view(), |values| warp.sample(values));
        if !self.is_downwards() {
            pixels = upside_down(&pixels);
        }
        Ok(Grid::new(pixels, view).with_tally(self.tally(values, grid, raster)))
    }

    /// Refuses a view with these ends across, if they are longitudes that go round very often.
    pub(super) fn check_turns(&self, ends: [f64; 2]) -> Result<()> {
        if self.across.is_longitude() && ends.iter().any(|end| end.abs() > 3600.0) {
            return Err(Error::spec("the longitudes of ⟦view⟧ must be within ten turns of 0"));
        }
        Ok(())
    }

    /// What becomes of each of its points.
    fn tally(&self, values: &Array2<f64>, grid: Option<&Curvilinear>, raster: Raster) -> Tally {
        let is_within = |axis: &Coordinate, [low, high]: [f64; 2], is_log: bool, place: f64| {
            let slack = 1e-9 * if is_log { place.abs() } else { high - low };
            let way = place - low + slack;
            let way = if axis.is_longitude() { way.rem_euclid(360.0) } else { way };
            (0.0..=high - low + 2.0 * slack).contains(&way)
        };
        let mut tally = Tally::default();
        for ((row, column), value) in values.indexed_iter() {
            let [x, y] = grid.map_or_else(
                || [self.across.places[column], self.up.places[row]],
                |grid| grid.places[[row, column]],
            );
            match () {
                () if !value.is_finite() || x.is_nan() => tally.skipped += 1,
                () if is_within(self.across, raster.x, self.is_log[0], x)
                    && is_within(self.up, raster.y, self.is_log[1], y) =>
                {
                    tally.drawn += 1
                }
                () => tally.outside += 1,
            }
        }
        own_tally(tally, [self.up, self.across])
    }
}

/// The ranges across and up that a spec's view has, each from its lower end.
pub(super) fn window_of(spec: &FieldSpec) -> Option<[[f64; 2]; 2]> {
    spec.view.map(|[left, right, bottom, top]| [[left, right], [bottom.min(top), bottom.max(top)]])
}

/// Which of z, y and x the slice of a spec is across. By default it shows one member, basin or the like.
pub(super) fn normal_of(subject: &Subject, spec: &FieldSpec) -> Result<usize> {
    let counting = subject.coordinates.iter().position(Coordinate::is_no_place).filter(|_| spec.at.is_none());
    match &spec.axis {
        Some(name) => axis_named(subject, name),
        None => Ok(subject.flat_axis().or(counting).unwrap_or(0)),
    }
}

/// The place along an axis that is meant by a `given` one, and its index with any fraction.
fn locate(along: &Coordinate, given: f64) -> Result<(f64, f64)> {
    let [low, high] = along.ends();
    let is_a_turn_away = along.is_longitude() && !(low..=high).contains(&given);
    let place = if is_a_turn_away { low + (given - low).rem_euclid(360.0) } else { given };
    // A level that was stored in single precision is found by its short decimal, even just past the ends.
    let slack = match along.places.len() {
        1 => 1e-6 * low.abs(),
        _ => (2e-7 * given.abs().max(place.abs())).min(1e-2 * along.span().abs() / along.places.len() as f64),
    };
    let is_that_level = |&level: &f64| {
        let way = level - place;
        (if along.is_longitude() { myria_map::sphere::short_way(way) } else { way }).abs() <= slack
    };
    let level = along.places.iter().position(|&level| level == place);
    if let Some(at) = level.or_else(|| along.places.iter().position(is_that_level).filter(|_| !along.is_time))
    {
        return Ok((along.places[at], at as f64));
    }
    let index = along.index_of(place);
    let rounding = 1e-6 * low.abs().max(high.abs());
    let is_by_points = (low - rounding..=high + rounding).contains(&place);
    if index.is_nan() || !(is_by_points || along.is_periodic() || !along.reaches.is_empty()) {
        let [below, above] = along.end_reaches().unwrap_or_default();
        return Err(Error::data(format!(
            "⟦at⟧ is outside the field, whose {} runs from {} to {}",
            along.name,
            in_full(low - below),
            in_full(high + above)
        )));
    } else if along.is_no_place() {
        let cell = along.cell_at(index);
        return Ok((along.places[cell as usize], cell));
    }
    Ok((place, index))
}

fn least_positive(axis: &Coordinate) -> f64 {
    axis.places.iter().copied().filter(|&place| place > 0.0).fold(f64::INFINITY, f64::min)
}

/// Whether an axis is logarithmic, by the option of this name. A guess is written into that. `ends` are the view's.
fn settle_log(
    job: &Job<'_>,
    axis: &Coordinate,
    (option, given): (&str, &mut Option<bool>),
    ends: Option<[f64; 2]>,
) -> Result<bool> {
    let is_view_positive = ends.is_none_or(|ends| ends.iter().all(|&end| end > 0.0));
    let name = &axis.name;
    match *given {
        None if is_view_positive && axis.goes_by_decades() => {
            job.note(format!(
                "{name} goes by even decades, so its axis is logarithmic; ⟦{option}⟧=false makes it even"
            ));
            *given = Some(true);
            Ok(true)
        }
        None | Some(false) => Ok(false),
        Some(true) if !axis.may_be_logarithmic() => Err(Error::spec(format!(
            "⟦{option}⟧ cannot be used on {name}, which holds degrees, dates or words"
        ))),
        Some(true) if !is_view_positive => Err(Error::spec(format!("⟦{option}⟧ needs a positive ⟦view⟧"))),
        Some(true) if least_positive(axis) >= axis.ends()[1] => Err(Error::data(format!(
            "⟦{option}⟧ needs two positive places or more, and {name} has none such"
        ))),
        Some(true) => Ok(true),
    }
}

/// Which of z, y and x has a name, or is meant by that letter.
fn axis_named(subject: &Subject, name: &str) -> Result<usize> {
    let all = &subject.coordinates;
    let is_called = |axis: &Coordinate| {
        axis.name.eq_ignore_ascii_case(name)
            || axis.is_degrees && name.len() >= 3 && axis.label.starts_with(name)
    };
    let by_letter = ["z", "y", "x"].iter().position(|letter| *letter == name);
    let by_role = all.iter().position(|axis| {
        role_meant_by(name) == Some(axis.role) && (axis.is_degrees || !matches!(axis.role, Role::X | Role::Y))
    });
    let found = all.iter().position(is_called).or(by_letter).or(by_role);
    found.ok_or_else(|| {
        Error::spec(format!(
            "⟦axis⟧ must be x, y or z, which here are {}, {} and {}",
            all[2].name, all[1].name, all[0].name
        ))
    })
}

pub(super) fn upside_down(values: &Array2<f64>) -> Array2<f64> {
    values.slice(s![..;-1, ..]).as_standard_layout().into_owned()
}

/// A kernel's slice with the axes that its coordinates have: of times, or running downwards.
pub(super) fn placed(slice: Grid, y: &Coordinate, x: &Coordinate) -> Result<Grid> {
    let ends = |axis: myria_grid::Axis| [axis.low(), axis.high()];
    let view = View::new(x.axis(ends(slice.view().x()))?, y.axis(ends(slice.view().y()))?);
    let values = slice.into_values();
    Ok(Grid::new(if y.is_downwards == Some(true) { upside_down(&values) } else { values }, view))
}
