//! A variable of a grid, as 3D fields at one or more times.

use myria_formats::{Field, Kind, Table};
use ndarray::Array3;

use super::auxiliary::Auxiliary;
use super::cube::Cube;
use super::lines::{Lines, Placing};
use super::recoding::Recoding;
use super::slices::align_slices;
use super::{Coordinate, Points};
use crate::data::dataset::Dataset;
use crate::data::grids::axes::{Layout, Role, role};
use crate::data::grids::steps::{StepPlace, files_in_order, steps_in_order};
use crate::data::grids::variables::variables;
use crate::runtime::job::Job;
use crate::spec::FieldSpec;
use crate::spec::error::{Error, Result};
use crate::spec::message::listed;

pub(super) struct Series<'a> {
    /// The earliest first. That gives the field and the layout.
    files: Vec<Dataset<'a>>,
    pub(super) field: Field,
    pub(super) layout: Layout,
    /// The place among the field's dimensions of the one that steps run along, though it may have just one there.
    step_dimension: Option<usize>,
    steps: Vec<StepPlace>,
    /// The axis of time of a flat field, if each file has another part of it. They are then all one step.
    pub(super) joining_axis: Option<usize>,
    /// Until there are any, points are read as they are stored.
    lines: Option<Lines>,
    /// What is done to the values as they are read.
    pub(super) recoding: Recoding,
}

/// The variable of this name, or else the main one.
pub(super) fn choose(job: &Job<'_>, data: &Dataset<'_>, name: Option<&str>) -> Result<Field> {
    let all = variables(data.table());
    let names = listed(all.iter().map(|field| field.name()));
    let named = name.map(|name| data.table().field(name)).transpose()?;
    let Some(field) = named
        .or(all.first().copied())
        .filter(|field| field.kind().is_number() && field.dimensions().len() >= 2)
    else {
        let instead = if all.is_empty() {
            "it has none; fields are read from NetCDF, Zarr, HDF5 and .npy".into()
        } else {
            format!("try {names}")
        };
        return Err(Error::data(format!(
            "{} needs a variable of numbers with two or more dimensions, but {instead}",
            data.path().display()
        )));
    };
    if name.is_none() && all.len() > 1 {
        job.note(format!("this is {}; ⟦var⟧ chooses among {names}", field.name()));
    }
    Ok(field.clone())
}

impl<'a> Series<'a> {
    /// A variable with its axes in the file's order.
    pub(super) fn open(job: &Job<'_>, data: &Dataset<'a>, name: Option<&str>) -> Result<Self> {
        let files = data.each_file()?;
        let name = choose(job, &files[0], name)?.name().to_owned();
        let mut files = files_in_order(job, files, &name);
        align_slices(&mut files, &name)?;
        let table = files[0].table();
        let field = table.field(&name)?.clone();
        let layout = Layout::of(table, &field)?;
        for &extra in &layout.extra {
            job.note(format!(
                "this is the first index of {}; ⟦slice⟧ picks another",
                field.dimensions()[extra].0
            ));
        }
        note_slice_of_each(job, data, &files);
        let is_lone_time = |(name, len): &(String, u64)| *len == 1 && role(table, name) == Role::Time;
        let step_dimension = layout.time.or_else(|| field.dimensions().iter().position(is_lone_time));
        let steps = vec![StepPlace { file: 0, index: 0 }];
        let mut series = Self {
            files,
            field,
            layout,
            step_dimension,
            steps,
            joining_axis: None,
            lines: None,
            recoding: Recoding::default(),
        };
        series.joining_axis = series.find_joining_axis()?;
        let counts: Vec<u64> =
            (0..series.files.len()).map(|file| series.count_steps(job, file)).collect::<Result<_>>()?;
        if series.joining_axis.is_none() {
            let (steps, are_moved) = steps_in_order(&series.files, &counts, &name, series.time_name());
            if are_moved {
                job.note("the steps are taken in the order of their dates, which is not how they are stored");
            }
            series.steps = steps;
        }
        Ok(series)
    }

    /// The same with the vertical as z, north as y and east as x.
    pub(super) fn oriented(self) -> Self {
        let layout = self.layout.clone().oriented(self.files[0].table(), &self.field);
        let joining_dimension = self.joining_axis.and_then(|axis| self.layout.axes[axis]);
        let joining_axis =
            joining_dimension.and_then(|at| layout.axes.iter().position(|&axis| axis == Some(at)));
        Self { layout, joining_axis, ..self }
    }

    /// Takes each file as a step, though they could be joined. They must have one shape for that.
    pub(super) fn unjoin(&mut self, job: &Job<'_>) -> Result<()> {
        if self.joining_axis.take().is_some() {
            (0..self.files.len()).try_for_each(|file| self.count_steps(job, file).map(drop))?;
            self.steps = (0..self.files.len()).map(|file| StepPlace { file, index: 0 }).collect();
        }
        Ok(())
    }

    fn find_joining_axis(&self) -> Result<Option<usize>> {
        let is_time = |at: usize| role(self.table(0), &self.field.dimensions()[at].0) == Role::Time;
        let time = self.layout.axes.iter().position(|axis| axis.is_some_and(is_time));
        let Some(axis) = time.filter(|_| self.files.len() > 1 && self.layout.time.is_none()) else {
            return Ok(None);
        };
        let first = self.stored(0, axis, &Placing::Dimension)?;
        let second = self.stored(1, axis, &Placing::Dimension)?;
        let [own, theirs] = [first.places.clone(), second.places_as(&first)].map(|mut places| {
            places.sort_by(f64::total_cmp);
            places
        });
        let are_apart = own != theirs;
        Ok((are_apart && !first.is_index && !second.is_index).then_some(axis))
    }

    /// The steps that a file has, if it has the variable in the shape of the first.
    fn count_steps(&self, job: &Job<'_>, file: usize) -> Result<u64> {
        let (field, layout) = self.in_file(file, self.field.name())?;
        let others = |field: &Field, layout: &Layout| {
            let dimensions = field.dimensions().iter().enumerate();
            let others =
                dimensions.filter(|&(at, _)| layout.time != Some(at) && !layout.axes.contains(&Some(at)));
            others.fold(1_u64, |cells, (_, &(_, len))| cells.saturating_mul(len))
        };
        let is_as_long = |axis: usize| {
            layout.shape[axis] == self.layout.shape[axis]
                || self.joining_axis == Some(axis) && layout.axes[axis].is_some()
        };
        if !(0..3).all(is_as_long) || others(field, &layout) != others(&self.field, &self.layout) {
            return Err(Error::data(format!(
                "{:?} has another shape in {} than in {}",
                field.name(),
                self.path(file),
                self.path(0)
            )));
        } else if let Some((theirs, own)) = field.unit().zip(self.field.unit()).filter(|(a, b)| a != b) {
            job.warn(format!(
                "{} is in {theirs} in {}, but is labelled {own}, as in {}",
                field.name(),
                self.path(file),
                self.path(0)
            ));
        }
        Ok(layout.time.map_or(1, |time| field.dimensions()[time].1))
    }

    /// A variable of a file, with the layout that has the series' axes. Dimensions go by name, or else by place.
    fn in_file(&self, file: usize, name: &str) -> Result<(&Field, Layout)> {
        let field = self.files[file].table().field(name)?;
        let [own, theirs] = [&self.field, field].map(Field::dimensions);
        let place = |at: usize| {
            let is_renamed =
                || theirs.len() == own.len() && own.iter().all(|(name, _)| *name != theirs[at].0);
            theirs.iter().position(|(name, _)| *name == own[at].0).or_else(|| is_renamed().then_some(at))
        };
        let axes = self.layout.axes.map(|axis| axis.and_then(place));
        let shape = axes.map(|axis| axis.map_or(1, |at| theirs[at].1 as usize));
        Ok((field, Layout { axes, shape, time: self.step_dimension.and_then(place), extra: Vec::new() }))
    }

    pub(super) fn steps(&self) -> usize {
        self.steps.len()
    }

    pub(super) fn file_count(&self) -> usize {
        self.files.len()
    }

    pub(super) fn path(&self, file: usize) -> std::path::Display<'_> {
        self.files[file].path().display()
    }

    /// The file that has a step.
    pub(super) fn table(&self, step: usize) -> &Table {
        self.files[self.steps[step].file].table()
    }

    /// The dimension that the steps of one file run along, if any.
    pub(super) fn time_name(&self) -> Option<&str> {
        self.step_dimension.map(|time| self.field.dimensions()[time].0.as_str())
    }

    /// Says that only the first step is drawn, if there are more, and how the next is had.
    pub(super) fn tell_of_other_steps(&self, job: &Job<'_>) {
        let Some(next) = self.steps.get(1) else { return };
        let index = if next.file == 0 { next.index } else { 1 };
        let way = self.time_name().map(|time| match self.files[0].is_picked_along(time) {
            true => "; a narrower ⟦sel⟧ picks one, and ⟦over⟧ takes their mean".to_owned(),
            false => format!("; ⟦slice⟧ {time}={index} picks the next"),
        });
        job.note(format!("this is the first of {} steps{}", self.steps(), way.unwrap_or_default()));
    }

    /// The coordinate of an axis as a file has it.
    pub(super) fn stored(&self, file: usize, axis: usize, placing: &Placing) -> Result<Coordinate> {
        let table = self.files[file].table();
        let (field, layout) = self.in_file(file, self.field.name())?;
        let Some(at) = layout.axes[axis] else { return Ok(Coordinate::plain("z", None, vec![0.0])) };
        let (dimension, len) = (&field.dimensions()[at].0, layout.shape[axis]);
        let stated = match placing {
            Placing::Variable(auxiliary) if auxiliary.field.name() != dimension => {
                let index = self.steps.iter().find(|step| step.file == file).map_or(0, |step| step.index);
                let values = self.values_in(auxiliary, StepPlace { file, index })?;
                let lane = values.lanes(ndarray::Axis(axis)).into_iter().next().map(|lane| lane.to_vec());
                let variable = table.field(auxiliary.field.name())?;
                lane.map(|places| Coordinate::of_variable(table, field, variable, places))
            }
            Placing::Dimension | Placing::Variable(_) => Coordinate::stated(table, field, dimension),
            Placing::Index => None,
        };
        let mut stated = stated.filter(|stated| stated.places.len() == len);
        // Where a slice can be placed along the axis, that is done by the file's own numbers.
        if layout.axes[0].is_none() {
            stated = stated.map(|stated| stated.with_digits_guessed(table).with_a_band_for_each_id());
        }
        Ok(stated.map_or_else(|| Coordinate::indices(dimension, len), Coordinate::with_days_for_digits))
    }

    /// The values at a step of a variable that places this one, by z, y and x as they are stored.
    pub(super) fn values_of(&self, auxiliary: &Auxiliary, step: usize) -> Result<Array3<f64>> {
        self.values_in(auxiliary, self.steps[step])
    }

    fn values_in(&self, auxiliary: &Auxiliary, StepPlace { file, index }: StepPlace) -> Result<Array3<f64>> {
        let table = self.files[file].table();
        let (field, layout) = self.in_file(file, self.field.name())?;
        let name = auxiliary.field.name();
        let theirs = Auxiliary::of(table.field(name)?, field, auxiliary.is_named).ok_or_else(|| {
            Error::data(format!("{name:?} is no coordinate of {:?} in {}", field.name(), self.path(file)))
        })?;
        theirs.read(table, &layout, index)
    }

    /// Settles what places each axis, and gives their coordinates. From then on, points are read in that order.
    pub(super) fn arrange(
        &mut self,
        job: &Job<'_>,
        placings: [Placing; 3],
        spec: &FieldSpec,
    ) -> Result<[Coordinate; 3]> {
        let lines = Lines::new(job, self, placings, spec)?;
        Ok(self.lines.insert(lines).coordinates.clone())
    }

    /// Refuses files whose points are not those of the first, before any is drawn.
    pub(super) fn check_files(&self) -> Result<()> {
        let Some(lines) = &self.lines else { return Ok(()) };
        (0..self.files.len()).try_for_each(|file| lines.orders(self, file).map(drop))
    }

    /// The points along z, y and x that can be read.
    pub(super) fn shape(&self) -> [usize; 3] {
        self.lines.as_ref().map_or(self.layout.shape, Lines::shape)
    }

    pub(super) fn read(&self, step: usize, points: &Points) -> Result<Cube> {
        Ok(self.recoding.applied(self.read_of(&self.field, step, points)?))
    }

    /// Some points of this variable, or of another with its dimensions.
    pub(super) fn read_of(&self, variable: &Field, step: usize, points: &Points) -> Result<Cube> {
        let StepPlace { file, index } = self.steps[step];
        let stored = |file: usize, points: &Points| {
            let (field, layout) = self.in_file(file, variable.name())?;
            Cube::read(self.files[file].table(), field, &layout, index, points)
        };
        let Some(lines) = &self.lines else { return stored(file, points) };
        let files = if self.joining_axis.is_some() { 0..self.files.len() } else { file..file + 1 };
        lines.gather(self, files, points, variable.kind() == Kind::F32, stored)
    }

    /// In words, where a step is along each dimension that is not an axis. If it `is_dated`, no index of time is told.
    pub(super) fn describe(&self, step: usize, is_dated: bool) -> Vec<String> {
        let StepPlace { file, index } = self.steps[step];
        let data = &self.files[file];
        let Ok((field, layout)) = self.in_file(file, self.field.name()) else { return Vec::new() };
        let describe = |(at, (name, len)): (usize, &(String, u64))| {
            let is_axis = layout.axes.contains(&Some(at));
            let coordinate = (!is_axis).then(|| Coordinate::stated(data.table(), field, name))??;
            let is_time = *len > 1 && layout.time == Some(at) || role(data.table(), name) == Role::Time;
            let is_sliced = data.is_narrowed_along(name);
            let has_own_names = !coordinate.is_index || !coordinate.words.is_empty();
            let is_telling = has_own_names || (*len > 1 || is_sliced) && !(is_time && is_dated);
            let place = coordinate.places.get(if layout.time == Some(at) { index as usize } else { 0 })?;
            is_telling.then(|| coordinate.describe(*place))
        };
        field.dimensions().iter().enumerate().filter_map(describe).collect()
    }
}

/// Tells if a slice of time does not count through the files of a series.
pub(super) fn note_slice_of_each(job: &Job<'_>, data: &Dataset<'_>, files: &[Dataset<'_>]) {
    let mut slices = data.reading().slice.iter();
    let of_time = slices.rfind(|slice| role(files[0].table(), slice.column()) == Role::Time);
    if let Some(slice) = of_time.filter(|_| files.len() > 1 && !data.is_sliced_as_one_series()) {
        job.note(format!("⟦slice⟧ takes {}={} from each of the files", slice.column(), slice.value()));
    }
}
