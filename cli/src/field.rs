//! A variable of a grid, as 3D fields at one or more times.

use std::ops::Range;
use std::path::PathBuf;

use myria_composite::Ranks;
use myria_formats::{Column, Field, Kind, Table};
use myria_lod::Summary;
use myria_volume::Lattice;
use ndarray::Array3;

use crate::console;
use crate::error::{Error, Result};
use crate::options::Input;

pub(crate) type Points = [Range<usize>; 3];

/// A field in the precision of its file.
#[derive(Clone)]
pub(crate) enum Cube {
    F32(Array3<f32>),
    F64(Array3<f64>),
}

/// Runs `$body` on the array in a [`Cube`].
macro_rules! with_cube {
    ($cube:expr, $values:ident => $body:expr) => {
        match $cube {
            $crate::field::Cube::F32($values) => $body,
            $crate::field::Cube::F64($values) => $body,
        }
    };
}
pub(crate) use with_cube;

impl Cube {
    pub(crate) fn summary(&self) -> Summary {
        with_cube!(self, values => Summary::of(values.as_slice().unwrap_or_default().into()))
    }
}

pub(crate) struct Series {
    tables: Vec<Table>,
    pub(crate) field: Field,
    /// Which of its dimensions are z, y and x. A flat field has no z.
    axes: [Option<usize>; 3],
    /// The dimension that steps run along.
    time: Option<usize>,
    /// Each step's file, and its index there.
    pub(crate) steps: Vec<(usize, u64)>,
    pub(crate) shape: [usize; 3],
}

/// The parts of a [`Series`] that say where its values are.
pub(crate) struct Layout {
    axes: [Option<usize>; 3],
    pub(crate) time: Option<usize>,
    pub(crate) steps: Vec<(usize, u64)>,
    pub(crate) shape: [usize; 3],
}

impl Series {
    /// The variable of this name, or else the first of those with the most values.
    pub(crate) fn open(files: &[PathBuf], name: Option<&str>, input: &Input, ranks: &Ranks) -> Result<Self> {
        let tables = files
            .iter()
            .map(|file| input.open_on(ranks, std::slice::from_ref(file)))
            .collect::<Result<Vec<_>>>()?;
        let fit = |field: &&Field| {
            field.dimensions().len() >= 2 && matches!(field.kind(), Kind::F32 | Kind::F64 | Kind::Integer)
        };
        let names = Vec::from_iter(tables[0].fields().iter().filter(fit).map(Field::name));
        let largest = tables[0].fields().iter().filter(fit).min_by_key(|field| {
            std::cmp::Reverse(field.dimensions().iter().map(|dimension| dimension.1).product::<u64>())
        });
        let field =
            name.map(|name| tables[0].field(name)).transpose()?.or(largest).filter(fit).cloned().ok_or_else(
                || {
                    let instead = if names.is_empty() {
                        "it has none; fields are read from NetCDF and HDF5".into()
                    } else {
                        format!("try {}", names.join(", "))
                    };
                    Error::Failed(format!(
                        "{} needs a variable of numbers with two or more dimensions, but {instead}",
                        files[0].display()
                    ))
                },
            )?;
        if name.is_none() && names.len() > 1 {
            console::say(&format!(
                "note: this is {}; --var chooses among {}",
                field.name(),
                names.join(", ")
            ));
        }
        let Layout { axes, time, steps, shape } = Self::layout(&tables, &field)?;
        Ok(Self { tables, field, axes, time, steps, shape })
    }

    /// How a variable of the first table lies in them all.
    pub(crate) fn layout(tables: &[Table], field: &Field) -> Result<Layout> {
        let path =
            |table: &Table| table.paths().next().map(|path| path.display().to_string()).unwrap_or_default();
        let dimensions = field.dimensions();
        let is_time = |at: &usize| {
            dimensions[*at].0.to_lowercase().contains("time")
                || tables[0].field(&dimensions[*at].0).is_ok_and(|field| field.kind() == Kind::Time)
        };
        let mut space = Vec::from_iter((0..dimensions.len()).filter(|&at| dimensions[at].1 != 1));
        let time = space
            .iter()
            .position(is_time)
            .filter(|_| space.len() > 2)
            .or((space.len() > 3).then_some(0))
            .map(|at| space.remove(at));
        let axes = match space[..] {
            [z, y, x] => [Some(z), Some(y), Some(x)],
            [y, x] => [None, Some(y), Some(x)],
            _ => {
                return Err(Error::Failed(format!(
                    "{:?} must vary along two or three dimensions besides time, but has {dimensions:?}; --slice picks one index of the others",
                    field.name()
                )));
            }
        };
        let mut steps = Vec::new();
        for (file, table) in tables.iter().enumerate() {
            let theirs = table.field(field.name())?.dimensions();
            if theirs.len() != dimensions.len()
                || (0..theirs.len()).any(|at| Some(at) != time && theirs[at].1 != dimensions[at].1)
            {
                return Err(Error::Failed(format!(
                    "{:?} has another shape in {} than in {}",
                    field.name(),
                    path(table),
                    path(&tables[0])
                )));
            }
            steps.extend((0..time.map_or(1, |time| theirs[time].1).min(1 << 20)).map(|index| (file, index)));
        }
        let shape = axes.map(|axis| axis.map_or(1, |axis| dimensions[axis].1 as usize));
        if steps.is_empty() || shape.contains(&0) || shape.iter().any(|&len| len >= 1 << 28) {
            return Err(Error::Failed(format!(
                "{:?} must have 1 to 2^28 entries along each dimension",
                field.name()
            )));
        }
        Ok(Layout { axes, time, steps, shape })
    }

    pub(crate) fn read(&self, step: usize, points: &Points) -> Result<Cube> {
        let (file, index) = self.steps[step];
        let along = |at: usize| match self.axes.iter().position(|&axis| axis == Some(at)) {
            Some(axis) if points.iter().any(Range::is_empty) => {
                points[axis].start as u64..points[axis].start as u64
            }
            Some(axis) => points[axis].start as u64..points[axis].end as u64,
            None => {
                if self.time == Some(at) {
                    index..index + 1
                } else {
                    0..1
                }
            }
        };
        let shape = points.each_ref().map(ExactSizeIterator::len);
        Ok(
            match self.tables[file]
                .read_box(self.field.name(), &Vec::from_iter((0..self.field.dimensions().len()).map(along)))?
            {
                Column::F32(values) if self.field.kind() == Kind::F32 => {
                    Cube::F32(Array3::from_shape_vec(shape, values)?)
                }
                other if self.field.kind() == Kind::F32 => Cube::F32(Array3::from_shape_vec(
                    shape,
                    (0..other.len()).map(|row| other.values().get(row) as f32).collect(),
                )?),
                other => Cube::F64(Array3::from_shape_vec(
                    shape,
                    (0..other.len()).map(|row| other.values().get(row)).collect(),
                )?),
            },
        )
    }

    /// The name and the coordinates of z, y and x. Where the file has none that rise or fall, they are the indices.
    pub(crate) fn coordinates(&self) -> [(String, Vec<f64>); 3] {
        [0, 1, 2].map(|axis| {
            let name = self.axes[axis].map_or("z", |at| &self.field.dimensions()[at].0);
            let read = || {
                let field = self.tables[0].field(name).ok().filter(|field| field.kind() != Kind::Time)?;
                let column = self.tables[0].scan().numbers(name).read().ok()?.into_columns().pop()?;
                let places = Vec::from_iter((0..column.len()).map(|row| column.values().get(row)));
                (places.len() == self.shape[axis]
                    && Lattice::rectilinear([places.clone(), vec![0.0], vec![0.0]]).is_ok())
                .then(|| (crate::heatmap::label(field), places))
            };
            read().unwrap_or_else(|| (name.into(), (0..self.shape[axis]).map(|index| index as f64).collect()))
        })
    }
}

/// A rank's columns of a field, whole blocks where it has any, as a simulation would hold them.
pub(crate) fn part(shape: [usize; 3], block: [usize; 3], rank: usize, ranks: usize) -> Points {
    let rows = (1..=ranks.isqrt()).rev().find(|&rows| ranks.is_multiple_of(rows)).unwrap_or(1);
    let cut = |axis: usize, at: usize, of: usize| {
        let edge = |at: usize| {
            ((shape[axis].div_ceil(block[axis]) * at + of / 2) / of)
                .saturating_mul(block[axis])
                .min(shape[axis])
        };
        edge(at)..edge(at + 1)
    };
    [0..shape[0], cut(1, rank / (ranks / rows), rows), cut(2, rank % (ranks / rows), ranks / rows)]
}
