//! An array of three dimensions as a grid, with the variable `values` along z, y and x.

use std::ops::Range;
use std::sync::Arc;

use super::{Header, scalar};
use crate::binary::Scalar;
use crate::boxes::{cells, places};
use crate::hdf5::Element;
use crate::input::Input;
use crate::netcdf::NetCdf;
use crate::netcdf::arrays::{NamedArray, StoredArray};
use crate::{Column, Error, Options};

struct Cube {
    input: Input,
    start: u64,
    /// In the order of the file, in which the last axis runs fastest.
    shape: [u64; 3],
    scalar: Scalar,
}

/// The grid of a file, if it holds plain numbers in three dimensions.
pub(super) fn open(input: &Input, header: &Header, options: &Options) -> Result<Option<NetCdf>, Error> {
    let Some((mut shape, element)) = header.cube() else { return Ok(None) };
    let Some(scalar) = scalar(&element) else { return Ok(None) };
    let mut names = ["z", "y", "x"];
    if header.is_in_fortran_order() {
        names.reverse();
        shape.reverse();
    }
    let bytes = shape.iter().fold(scalar.size as u64, |bytes, &len| bytes.saturating_mul(len));
    input.require(header.len, bytes, "the array")?;
    let array = NamedArray {
        name: "values".into(),
        dimensions: names.into_iter().map(String::from).zip(shape).collect(),
        element: Element::Number(scalar.class, scalar.size),
        attributes: Default::default(),
        values: Arc::new(Cube { input: input.clone(), start: header.len, shape, scalar }),
    };
    NetCdf::of_arrays("npy", vec![array], input.clone(), options).map(Some)
}

impl Cube {
    /// For each plane of a box, the bytes of its whole rows.
    fn spans(&self, indices: &[Range<u64>]) -> impl Iterator<Item = Range<u64>> {
        let [_, rows, columns] = self.shape;
        let offset =
            move |plane: u64, row: u64| self.start + (plane * rows + row) * columns * self.scalar.size as u64;
        indices[0].clone().map(move |plane| offset(plane, indices[1].start)..offset(plane, indices[1].end))
    }
}

impl StoredArray for Cube {
    fn read(&self, indices: &[Range<u64>]) -> Result<Column, Error> {
        let held = [indices[1].clone(), 0..self.shape[2]];
        let wanted = (indices[1..] != held).then(|| places(&indices[1..], &held));
        let mut planes = Vec::new();
        for span in self.spans(indices).filter(|_| cells(indices) > 0) {
            let bytes = self.input.bytes(span.start, span.end - span.start, "the array")?;
            let rows = self.scalar.column(&bytes, 0, self.scalar.size);
            planes.push(if let Some(wanted) = &wanted { rows.take(wanted.iter().copied()) } else { rows });
        }
        Ok(Column::concatenate(self.scalar.kind(), planes))
    }
}
