//! A variable of a grid, as 3D fields at one or more times.

use std::ops::Range;

use myria_formats::{Column, Field, Kind, Table};

use ndarray::Array3;

use super::axes::{Layout, Role, role};
use super::part::with_values;
use super::{Coordinate, FieldValues, Points, variables};
use crate::job::Job;
use crate::message::listed;
use crate::table::reals;
use crate::{Dataset, Error, Result};

/// A field in the precision of its file.
#[derive(Clone)]
pub(super) enum Cube {
    F32(Array3<f32>),
    F64(Array3<f64>),
}

impl Cube {
    pub(super) fn view(&self) -> FieldValues<'_> {
        match self {
            Self::F32(values) => values.view().into(),
            Self::F64(values) => values.view().into(),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        with_values!(self.view(), values => size_of_val(values.as_slice().unwrap_or_default()))
    }
}

/// Where one step is.
#[derive(Clone, Copy)]
struct Step {
    file: usize,
    index: u64,
}

pub(super) struct Series<'a> {
    files: Vec<Dataset<'a>>,
    pub(super) field: Field,
    pub(super) layout: Layout,
    steps: Vec<Step>,
}

/// The variable of this name, or else the main one.
fn choose(job: &Job<'_>, data: &Dataset<'_>, name: Option<&str>) -> Result<Field> {
    let all = variables(data.table());
    let names = listed(all.iter().map(|field| field.name()));
    let named = name.map(|name| data.table().field(name)).transpose()?;
    let Some(field) = named
        .or(all.first().copied())
        .filter(|field| field.kind().is_number() && field.dimensions().len() >= 2)
    else {
        let instead = if all.is_empty() {
            "it has none; fields are read from NetCDF and HDF5".into()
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
        let field = choose(job, &files[0], name)?;
        let layout = Layout::of(files[0].table(), &field)?;
        for &extra in &layout.extra {
            job.note(format!(
                "this is the first index of {}; ⟦slice⟧ picks another",
                field.dimensions()[extra].0
            ));
        }
        let lengths = |field: &Field| -> Vec<u64> {
            field
                .dimensions()
                .iter()
                .enumerate()
                .filter(|&(at, _)| Some(at) != layout.time)
                .map(|(_, &(_, len))| len)
                .collect()
        };
        let mut steps = Vec::new();
        for (file, data) in files.iter().enumerate() {
            let theirs = data.table().field(field.name())?;
            if theirs.dimensions().len() != field.dimensions().len() || lengths(theirs) != lengths(&field) {
                return Err(Error::data(format!(
                    "{:?} has another shape in {} than in {}",
                    field.name(),
                    data.path().display(),
                    files[0].path().display()
                )));
            }
            let count = layout.time.map_or(1, |time| theirs.dimensions()[time].1);
            steps.extend((0..count.min(1 << 20)).map(|index| Step { file, index }));
        }
        Ok(Self { files, field, layout, steps })
    }

    /// The same with the vertical as z, north as y and east as x.
    pub(super) fn oriented(self) -> Self {
        Self { layout: self.layout.oriented(self.files[0].table(), &self.field), ..self }
    }

    pub(super) fn steps(&self) -> usize {
        self.steps.len()
    }

    pub(super) fn has_several_files(&self) -> bool {
        self.files.len() > 1
    }

    /// The file that has a step.
    pub(super) fn table(&self, step: usize) -> &Table {
        self.files[self.steps[step].file].table()
    }

    /// The index of a step in its file.
    pub(super) fn index(&self, step: usize) -> u64 {
        self.steps[step].index
    }

    /// The dimension that the steps of one file run along, if any.
    pub(super) fn time_name(&self) -> Option<&str> {
        self.layout.time.map(|time| self.field.dimensions()[time].0.as_str())
    }

    pub(super) fn read(&self, step: usize, points: &Points) -> Result<Cube> {
        let Step { file, index } = self.steps[step];
        let along = |dimension: usize| match self.layout.axes.iter().position(|&axis| axis == Some(dimension))
        {
            Some(_) if points.iter().any(Range::is_empty) => 0..0,
            Some(axis) => points[axis].start as u64..points[axis].end as u64,
            None if self.layout.time == Some(dimension) => index..index + 1,
            None => 0..1,
        };
        let indices: Vec<Range<u64>> = (0..self.field.dimensions().len()).map(along).collect();
        let cells = indices.iter().map(|indices| indices.end - indices.start).fold(1, u64::saturating_mul);
        let bytes_per_cell = if self.field.kind() == Kind::F32 { 4 } else { 8 };
        crate::room::for_data(cells.saturating_mul(bytes_per_cell), 0)?;
        Ok(match self.files[file].table().read_box(self.field.name(), &indices)? {
            Column::F32(values) if self.field.kind() == Kind::F32 => {
                Cube::F32(self.arranged(values, points)?)
            }
            other if self.field.kind() == Kind::F32 => Cube::F32(
                self.arranged(reals(&other).into_iter().map(|value| value as f32).collect(), points)?,
            ),
            Column::F64(values) => Cube::F64(self.arranged(values, points)?),
            other => Cube::F64(self.arranged(reals(&other), points)?),
        })
    }

    /// Values in the file's order, as an array by z, y and x.
    fn arranged<T: Clone>(&self, values: Vec<T>, points: &Points) -> Result<Array3<T>> {
        let mut in_file_order = [0, 1, 2];
        in_file_order.sort_by_key(|&axis| self.layout.axes[axis]);
        let array = Array3::from_shape_vec(in_file_order.map(|axis| points[axis].len()), values)?;
        if in_file_order.is_sorted() {
            return Ok(array);
        }
        let places =
            [0, 1, 2].map(|axis| in_file_order.iter().position(|&other| other == axis).unwrap_or(axis));
        Ok(array.permuted_axes(places).as_standard_layout().into_owned())
    }

    /// Those of z, y and x.
    pub(super) fn coordinates(&self) -> [Coordinate; 3] {
        [0, 1, 2].map(|axis| match self.layout.axes[axis] {
            Some(at) => Coordinate::read(
                self.files[0].table(),
                &self.field.dimensions()[at].0,
                self.layout.shape[axis],
            ),
            None => Coordinate::plain("z", None, vec![0.0]),
        })
    }

    /// In words, where a step is along each dimension that is not an axis. If it `is_dated`, no index of time is told.
    pub(super) fn describe(&self, step: usize, is_dated: bool) -> Vec<String> {
        let Step { file, index } = self.steps[step];
        let data = &self.files[file];
        let describe = |(at, (name, len)): (usize, &(String, u64))| {
            let coordinate =
                Coordinate::stated(data.table(), name).filter(|_| !self.layout.axes.contains(&Some(at)))?;
            let is_time = self.layout.time == Some(at) || role(data.table(), name) == Role::Time;
            let is_sliced =
                data.reading().slice.iter().any(|slice| slice.column().eq_ignore_ascii_case(name));
            let is_telling = !coordinate.is_index || (*len > 1 || is_sliced) && !(is_time && is_dated);
            let place =
                coordinate.places.get(if self.layout.time == Some(at) { index as usize } else { 0 })?;
            is_telling.then(|| coordinate.describe(*place))
        };
        self.field.dimensions().iter().enumerate().filter_map(describe).collect()
    }
}
