//! An array of three dimensions as a grid, with the variable `values` along z, y and x.

use std::ops::Range;
use std::sync::Arc;

use memmap2::Mmap;

use super::{Header, scalar};
use crate::binary::Scalar;
use crate::boxes::{cells, places};
use crate::hdf5::Element;
use crate::input::{Input, Mapped};
use crate::netcdf::NetCdf;
use crate::netcdf::arrays::{NamedArray, StoredArray};
use crate::{Column, Error, Options};

const MOST_AHEAD_BYTES: u64 = 256 << 20;

struct Cube {
    input: Input,
    start: u64,
    shape: [u64; 3],
    scalar: Scalar,
}

/// One whose first axis runs fastest. Any plane of it is spread over the whole file, which is therefore mapped.
struct FortranCube {
    cube: Cube,
    map: Mapped<Mmap>,
}

/// The grid of a file, if it holds plain numbers in three dimensions.
pub(super) fn open(input: &Input, header: &Header, options: &Options) -> Result<Option<NetCdf>, Error> {
    let Some((shape, element)) = header.cube() else { return Ok(None) };
    let Some(scalar) = scalar(&element) else { return Ok(None) };
    let bytes = shape.iter().fold(scalar.size as u64, |bytes, &len| bytes.saturating_mul(len));
    input.require(header.len, bytes, "the array")?;
    let cube = |input: Input| Cube { input, start: header.len, shape, scalar };
    let values: Arc<dyn StoredArray> = if header.is_in_fortran_order() {
        let whole = input.clone().unpacked()?;
        Arc::new(FortranCube { map: whole.map()?, cube: cube(whole) })
    } else {
        Arc::new(cube(input.clone()))
    };
    let array = NamedArray {
        name: "values".into(),
        dimensions: ["z", "y", "x"].into_iter().map(String::from).zip(shape).collect(),
        element: Element::Number(scalar.class, scalar.size),
        attributes: Default::default(),
        values,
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
    fn expect(&self, boxes: Vec<Vec<Range<u64>>>) {
        let mut bytes = 0;
        let is_near = |span: &Range<u64>| {
            bytes += span.end - span.start;
            bytes <= MOST_AHEAD_BYTES
        };
        self.input.prefetch(boxes.iter().flat_map(|indices| self.spans(indices)).take_while(is_near));
    }

    fn read(&self, indices: &[Range<u64>]) -> Result<Column, Error> {
        self.input.prefetch(self.spans(indices));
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

impl StoredArray for FortranCube {
    fn read(&self, indices: &[Range<u64>]) -> Result<Column, Error> {
        let Cube { start, shape: [planes, rows, _], scalar, .. } = self.cube;
        let mut bytes = Vec::with_capacity(cells(indices) as usize * scalar.size);
        for plane in indices[0].clone() {
            for row in indices[1].clone() {
                for column in indices[2].clone() {
                    let place = ((column * rows + row) * planes + plane) as usize;
                    bytes.extend_from_slice(&self.map[start as usize + place * scalar.size..][..scalar.size]);
                }
            }
        }
        self.map.check()?;
        Ok(scalar.column(&bytes, 0, scalar.size))
    }
}
