//! Datasets of what is in memory already: slices, `ndarray` views and Arrow's batches.

use std::fmt;

use myria_grid::Values;
use ndarray::{ArrayView1, AsArray};

use super::borrowed::BorrowedColumns;
use super::dataset::Dataset;
use super::number::Number;
use crate::spec::error::{Error, Result};

/// Makes a [`Dataset`] of columns that stay the caller's, each of its own type and layout.
///
/// No column is copied whole unless a tool must sort or keep it. A heatmap bins `f32`, `f64` and `i64` where they lie,
/// if they are contiguous. All else is read a batch at a time.
///
/// ```
/// use myria_engine::{Context, Dataset, HeatmapSpec};
///
/// let points = ndarray::array![[0.5, 7.0], [1.5, 8.0], [4.0, 9.5]];
/// let photons: Vec<u16> = vec![3, 40, 500];
/// let data = Dataset::builder()
///     .column("x", points.column(0))
///     .column("y", points.column(1))
///     .column("photons", &photons)
///     .build()?;
/// assert_eq!(Context::default().render(&data, HeatmapSpec::default())?.tally().drawn, 3);
/// # Ok::<(), myria_engine::Error>(())
/// ```
///
/// The dataset cannot outlive a column:
///
/// ```compile_fail,E0505
/// let x = vec![1.0, 2.0];
/// let data = myria_engine::Dataset::builder().column("x", &x).build()?;
/// drop(x);
/// data.fields();
/// # Ok::<(), myria_engine::Error>(())
/// ```
#[must_use]
pub struct DatasetBuilder<'a>(BorrowedColumns<'a>);

impl fmt::Debug for DatasetBuilder<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("DatasetBuilder").field("fields", &self.0.fields()).finish_non_exhaustive()
    }
}

impl<'a> DatasetBuilder<'a> {
    /// Adds a column: a slice, a reference to a vector or an array, or an `ndarray` view with any stride.
    pub fn column<T: Number>(mut self, name: impl Into<String>, values: impl AsArray<'a, T>) -> Self {
        self.0.push(name.into(), values.into());
        self
    }

    /// The dataset of the columns, in the order that they were added.
    ///
    /// # Errors
    /// If their lengths differ, or two have one name.
    pub fn build(self) -> Result<Dataset<'a>> {
        let mut names = std::collections::HashSet::new();
        if let Some(again) = self.0.fields().iter().find(|field| !names.insert(field.name())) {
            return Err(Error::data(format!("two columns are named {:?}", again.name())));
        }
        Dataset::of_borrowed(self.0)
    }
}

impl<'a> Dataset<'a> {
    /// Starts a dataset of borrowed columns that have several types of number, or are `ndarray` views.
    pub fn builder() -> DatasetBuilder<'a> {
        DatasetBuilder(BorrowedColumns::default())
    }

    /// Named columns of `f32`, `f64` or `i64` that stay the caller's. They are read a batch at a time, and never
    /// copied whole unless a tool must sort them. Of two with one name, the first is used. [`Self::builder`] takes other types and layouts.
    ///
    /// # Errors
    /// If their lengths differ.
    pub fn from_columns<N: Into<String>, V: Into<Values<'a>>>(
        columns: impl IntoIterator<Item = (N, V)>,
    ) -> Result<Self> {
        let mut borrowed = BorrowedColumns::default();
        for (name, values) in columns {
            myria_grid::typed!(values.into(), slice => borrowed.push(name.into(), ArrayView1::from(slice)));
        }
        Self::of_borrowed(borrowed)
    }
}

#[cfg(feature = "arrow")]
impl Dataset<'static> {
    /// The rows of some Arrow batches, read as an Arrow file would be: with nulls, times, text and dictionaries.
    ///
    /// It shares their buffers. A heatmap bins `Float32`, `Float64` and `Int64` where they lie, if they have no nulls.
    ///
    /// ```
    /// use std::sync::Arc;
    ///
    /// use myria_engine::arrow_array::{ArrayRef, Float32Array, Int32Array, RecordBatch};
    /// use myria_engine::{Context, Dataset, HeatmapSpec, Reading};
    ///
    /// let x: ArrayRef = Arc::new(Float32Array::from(vec![0.5, 1.5, 4.0]));
    /// let y: ArrayRef = Arc::new(Int32Array::from(vec![Some(7), None, Some(9)]));
    /// let batch = RecordBatch::try_from_iter([("x", x), ("y", y)])?;
    /// let data = Dataset::from_arrow([batch], &Reading::default())?;
    /// let tally = Context::default().render(&data, HeatmapSpec::default())?.tally();
    /// assert_eq!((tally.drawn, tally.skipped), (2, 1));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If there is no batch, their columns differ in name or type, or `reading` names a column that they do not have.
    pub fn from_arrow(
        batches: impl IntoIterator<Item = arrow_array::RecordBatch>,
        reading: &crate::spec::Reading,
    ) -> Result<Self> {
        use std::sync::Arc;

        use arrow_array::RecordBatch;
        use myria_formats::foreign::{Frames, frames};

        let batches: Vec<RecordBatch> = batches.into_iter().collect();
        let first = batches
            .first()
            .ok_or_else(|| Error::data("there is no batch to tell the columns; give an empty one"))?;
        let columns = |batch: &RecordBatch| -> Vec<_> {
            let fields = batch.schema_ref().fields().iter();
            fields.map(|field| (field.name().clone(), field.data_type().clone())).collect()
        };
        let expected = columns(first);
        if let Some(odd) = batches.iter().position(|batch| columns(batch) != expected) {
            return Err(Error::data(format!(
                "the columns of batch {odd} differ from those of batch 0 in name or type"
            )));
        }
        let held: Arc<dyn Frames> = Arc::new((first.schema(), batches));
        Self::from_opener(move |options| frames(&held, options), reading)
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, ShapeBuilder, s};

    use super::*;

    /// Where each piece starts that the kernels are given of a column, if they are given it in place.
    fn addresses(data: &Dataset<'_>, name: &str) -> Option<Vec<usize>> {
        let address = |values: Values<'_>| myria_grid::typed!(values, slice => slice.as_ptr().addr());
        Some(data.table().lend(name)?.into_iter().map(address).collect())
    }

    #[test]
    fn contiguous_columns_of_the_kernels_types_are_lent_in_place() {
        let by_column = Array2::<f32>::zeros((5, 2).f());
        let by_row = Array2::<f64>::zeros((5, 2));
        let ids = [0_i64; 5];
        let data = Dataset::builder()
            .column("contiguous", by_column.column(1))
            .column("ids", &ids)
            .column("strided", by_row.column(1))
            .column("reversed", by_column.slice(s![..;-1, 1]))
            .column("narrow", &[0_i32; 5])
            .build()
            .unwrap();
        assert_eq!(addresses(&data, "contiguous"), Some(vec![(&raw const by_column[[0, 1]]).addr()]));
        assert_eq!(addresses(&data, "ids"), Some(vec![ids.as_ptr().addr()]));
        assert_eq!(["strided", "reversed", "narrow"].map(|name| addresses(&data, name)), [None, None, None]);
    }

    #[test]
    #[cfg(feature = "arrow")]
    fn arrow_buffers_without_nulls_are_lent_in_place() {
        use std::sync::Arc;

        use arrow_array::{ArrayRef, Float64Array, RecordBatch};

        let full = Float64Array::from(vec![1.0, 2.0, 3.0, 4.0]);
        let gappy = Float64Array::from(vec![Some(1.0), None, Some(3.0), Some(4.0)]);
        let arrays: [(_, ArrayRef); 2] = [("full", Arc::new(full.clone())), ("gappy", Arc::new(gappy))];
        let batch = RecordBatch::try_from_iter(arrays).unwrap();
        let data = Dataset::from_arrow([batch.slice(0, 3), batch.slice(3, 1)], &Default::default()).unwrap();
        let starts = [0, 3].map(|row| full.values()[row..].as_ptr().addr());
        assert_eq!(addresses(&data, "full"), Some(starts.to_vec()));
        assert_eq!(addresses(&data, "gappy"), None);
    }
}
