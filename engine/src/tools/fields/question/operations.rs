//! The arrays that go cell by cell.

use std::sync::Arc;

use myria_formats::{Chunks, Column, Table};

use super::array::{
    Array, Indices, Read, Shared, UNCHUNKED, axis_of, cells, into_reals, piece_of, projected, repeat, whole,
};
use crate::data::grids::dimensions::Dimension;

/// A variable of a file or an expression of some, on a grid that it fits.
pub(super) struct Stored {
    pub(super) table: Arc<Table>,
    pub(super) name: String,
    pub(super) dimensions: Vec<Dimension>,
}

impl Array for Stored {
    fn dimensions(&self) -> &[Dimension] {
        &self.dimensions
    }

    /// An expression goes by the chunks of its largest input.
    fn chunks(&self) -> Vec<Chunks> {
        let inputs = self.table.inputs_of(&self.name);
        let largest = inputs.into_iter().rev().max_by_key(|input| cells(&whole(input.dimensions())));
        let stored = largest.or(self.table.field(&self.name).ok());
        let along = |(name, _): &Dimension| {
            let axis = axis_of(stored?.dimensions(), name)?;
            self.table.chunks(stored?.name())?.get(axis).copied()
        };
        self.dimensions.iter().map(|dimension| along(dimension).unwrap_or(UNCHUNKED)).collect()
    }

    fn prepare(&self, indices: &Indices) -> Read<()> {
        self.table.expect_piece(&self.name, &self.dimensions, indices);
        Ok(())
    }

    fn read(&self, indices: &Indices) -> Read<Column> {
        self.table.read_piece(&self.name, &self.dimensions, indices)
    }
}

/// Values in memory.
#[derive(Clone, PartialEq)]
pub(super) struct Held {
    pub(super) dimensions: Vec<Dimension>,
    pub(super) values: Vec<f64>,
}

impl Array for Held {
    fn dimensions(&self) -> &[Dimension] {
        &self.dimensions
    }

    fn chunks(&self) -> Vec<Chunks> {
        vec![UNCHUNKED; self.dimensions.len()]
    }

    fn prepare(&self, _: &Indices) -> Read<()> {
        Ok(())
    }

    fn read(&self, indices: &Indices) -> Read<Column> {
        piece_of(&self.values, &whole(&self.dimensions), indices).map(Column::F64)
    }
}

/// An array that is blank wherever any of some tests is not true.
pub(super) struct Masked {
    pub(super) values: Shared,
    /// Each is along some of its dimensions. Those with the fewest cells come first.
    pub(super) tests: Vec<Stored>,
}

impl Array for Masked {
    fn dimensions(&self) -> &[Dimension] {
        self.values.dimensions()
    }

    fn chunks(&self) -> Vec<Chunks> {
        self.values.chunks()
    }

    fn prepare(&self, indices: &Indices) -> Read<()> {
        self.values.prepare(indices)
    }

    fn read(&self, indices: &Indices) -> Read<Column> {
        let mut outcomes = Vec::new();
        for test in &self.tests {
            let own = projected(indices, self.dimensions(), &test.dimensions);
            let passes: Vec<bool> =
                into_reals(test.read(&own)?).into_iter().map(|outcome| outcome.abs() > 0.0).collect();
            if !passes.contains(&true) {
                // So a mean of Julys unpacks no other month.
                return Ok(Column::F32(vec![f32::NAN; cells(indices)]));
            } else if passes.contains(&false) {
                outcomes.push((passes, repeat(&test.dimensions, self.dimensions(), indices)?));
            }
        }
        let mut column = match self.values.read(indices)? {
            single @ Column::F32(_) => single,
            other => Column::F64(into_reals(other)),
        };
        for (passes, repeat) in outcomes {
            let failed = repeat.indices(0..repeat.rows).enumerate().filter(|&(_, place)| !passes[place]);
            match &mut column {
                Column::F32(values) => failed.for_each(|(cell, _)| values[cell] = f32::NAN),
                Column::F64(values) => failed.for_each(|(cell, _)| values[cell] = f64::NAN),
                _ => unreachable!("it was made of floats"),
            }
        }
        Ok(column)
    }
}

/// An array with each value changed, as by a conversion of units.
pub(super) struct Mapped<F> {
    pub(super) values: Shared,
    pub(super) change: F,
}

impl<F: Fn(f64) -> f64 + Send + Sync> Array for Mapped<F> {
    fn dimensions(&self) -> &[Dimension] {
        self.values.dimensions()
    }

    fn chunks(&self) -> Vec<Chunks> {
        self.values.chunks()
    }

    fn prepare(&self, indices: &Indices) -> Read<()> {
        self.values.prepare(indices)
    }

    fn read(&self, indices: &Indices) -> Read<Column> {
        Ok(Column::F64(into_reals(self.values.read(indices)?).into_iter().map(&self.change).collect()))
    }
}

/// One array less another, which is repeated along the dimensions that it lacks.
pub(super) struct Difference {
    pub(super) values: Shared,
    pub(super) less: Shared,
}

impl Array for Difference {
    fn dimensions(&self) -> &[Dimension] {
        self.values.dimensions()
    }

    fn chunks(&self) -> Vec<Chunks> {
        self.values.chunks()
    }

    fn prepare(&self, indices: &Indices) -> Read<()> {
        self.less.prepare(&projected(indices, self.dimensions(), self.less.dimensions()))?;
        self.values.prepare(indices)
    }

    fn read(&self, indices: &Indices) -> Read<Column> {
        let less =
            into_reals(self.less.read(&projected(indices, self.dimensions(), self.less.dimensions()))?);
        let mut values = into_reals(self.values.read(indices)?);
        let repeat = repeat(self.less.dimensions(), self.dimensions(), indices)?;
        repeat.indices(0..repeat.rows).enumerate().for_each(|(cell, place)| values[cell] -= less[place]);
        Ok(Column::F64(values))
    }
}
