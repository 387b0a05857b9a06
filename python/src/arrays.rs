//! Python's arrays, as a table or as a grid.

use std::collections::BTreeMap;
use std::ops::Range;

use myria_formats::foreign::{self, Grid, Variable};
use myria_formats::{Column, Field, Kind, Provider, Values};
use pyo3::buffer::{Element, PyBuffer};
use pyo3::prelude::*;

/// The package's `Variable`.
#[derive(FromPyObject)]
pub(crate) struct Described {
    name: String,
    kind: String,
    shape: Vec<u64>,
    /// Empty for a column of a table.
    dimensions: Vec<String>,
    attributes: BTreeMap<String, String>,
    numbers: BTreeMap<String, Py<PyAny>>,
    integer_bytes: usize,
    is_unsigned: bool,
    has_default_fill: bool,
    order: Vec<String>,
    native: Option<Py<PyAny>>,
    read: Py<PyAny>,
}

/// Aligned, contiguous numbers in this machine's byte order.
enum Buffer {
    F32(PyBuffer<f32>),
    F64(PyBuffer<f64>),
    I64(PyBuffer<i64>),
}

#[allow(
    unsafe_code,
    reason = "a buffer lends its numbers as cells, and only to a thread that holds the interpreter"
)]
fn numbers<T: Element>(buffer: &PyBuffer<T>) -> &[T] {
    if buffer.item_count() == 0 {
        return &[];
    }
    // SAFETY: the buffer is aligned and contiguous, and its owner cannot free or resize it while it is held. As with
    // NumPy's own loops, the caller must not write to an array while it is being drawn.
    unsafe { std::slice::from_raw_parts(buffer.buf_ptr().cast(), buffer.item_count()) }
}

impl Buffer {
    fn of(array: &Bound<'_, PyAny>) -> Option<Self> {
        fn get<T: Element>(array: &Bound<'_, PyAny>) -> Option<PyBuffer<T>> {
            PyBuffer::get(array).ok().filter(|buffer| buffer.is_c_contiguous())
        }
        get(array).map(Self::F64).or_else(|| get(array).map(Self::F32)).or_else(|| get(array).map(Self::I64))
    }

    fn values(&self) -> Values<'_> {
        match self {
            Self::F32(buffer) => Values::F32(numbers(buffer)),
            Self::F64(buffer) => Values::F64(numbers(buffer)),
            Self::I64(buffer) => Values::I64(numbers(buffer)),
        }
    }
}

fn copied(values: Values<'_>, kind: Kind) -> Column {
    match values {
        Values::F32(values) => Column::F32(values.into()),
        Values::F64(values) => Column::F64(values.into()),
        Values::I64(values) if kind == Kind::Time => Column::Time(values.into()),
        Values::I64(values) => Column::Integer(values.into()),
    }
}

/// The package's `Piece`: flat values, which are codes if there are `names`.
#[derive(FromPyObject)]
struct Piece<'py> {
    values: Bound<'py, PyAny>,
    names: Option<Vec<String>>,
    /// For unsigned values of 2^63 or more, whose bits are in `values`, a flag for each that is missing.
    gaps: Option<Vec<u8>>,
}

impl Piece<'_> {
    fn column(self, kind: Kind) -> Option<Column> {
        let buffer = Buffer::of(&self.values)?;
        Some(match (buffer.values(), self.names, self.gaps) {
            (Values::I64(codes), Some(names), _) => {
                let rows = codes.iter().map(|&code| usize::try_from(code).unwrap_or(usize::MAX));
                Column::Text(names.iter().map(Some).collect()).take(rows)
            }
            (Values::I64(bits), _, Some(gaps)) => Column::Unsigned(
                bits.iter().zip(gaps).map(|(bits, gap)| (gap == 0).then_some(bits.cast_unsigned())).collect(),
            ),
            (values, ..) => copied(values, kind),
        })
    }
}

struct Array {
    described: Described,
    /// All of it, if it needs no converting.
    buffer: Option<Buffer>,
    /// The attributes that are numbers.
    numbers: Vec<(String, Column)>,
}

pub(crate) struct Arrays {
    fields: Vec<Field>,
    arrays: Vec<Array>,
}

impl Arrays {
    pub(crate) fn new(py: Python<'_>, variables: Vec<Described>) -> Self {
        let field = |variable: &Described| {
            let kinds = [Kind::F32, Kind::F64, Kind::Integer, Kind::Time, Kind::Text];
            let kind =
                kinds.into_iter().find(|kind| kind.to_string() == variable.kind).unwrap_or(Kind::Other);
            let dimensions =
                variable.dimensions.iter().cloned().zip(variable.shape.iter().copied()).collect();
            foreign::field(&variable.name, kind, dimensions, variable.attributes.clone())
                .with_order(variable.order.clone())
        };
        let array = |described: Described| {
            let buffer = described.native.as_ref().and_then(|native| Buffer::of(native.bind(py)));
            let is_whole =
                |buffer: &Buffer| buffer.values().len() as u64 == described.shape.iter().product::<u64>();
            let attribute = |(name, values): (&String, &Py<PyAny>)| {
                Some((name.clone(), copied(Buffer::of(values.bind(py))?.values(), Kind::Integer)))
            };
            let numbers = described.numbers.iter().filter_map(attribute).collect();
            Array { buffer: buffer.filter(is_whole), numbers, described }
        };
        Self {
            fields: variables.iter().map(field).collect(),
            arrays: variables.into_iter().map(array).collect(),
        }
    }
}

/// The least and the greatest valid value of a variable that is stored so, once xarray has unpacked it.
#[pyfunction]
pub(crate) fn unpacked_limits(py: Python<'_>, stored: Described) -> [f64; 2] {
    Arrays::new(py, vec![stored]).variables()[0].unpacked_limits()
}

/// Where a box lies among the values of an array, if it is one run of them.
fn run_of(indices: &[Range<u64>], shape: &[u64]) -> Option<Range<usize>> {
    let place = |corner: fn(&Range<u64>) -> u64| {
        indices.iter().zip(shape).fold(0, |place, (range, len)| place * len + corner(range))
    };
    let len: u64 = indices.iter().map(|range| range.end - range.start).product();
    let first = place(|range| range.start);
    (len > 0 && place(|range| range.end - 1) + 1 - first == len)
        .then(|| first as usize..(first + len) as usize)
}

impl Grid for Arrays {
    fn variables(&self) -> Vec<Variable> {
        let variable = |(field, array): (&Field, &Array)| Variable {
            field: field.clone(),
            numbers: array.numbers.clone(),
            integer_bytes: array.described.integer_bytes,
            is_unsigned: array.described.is_unsigned,
            has_default_fill: array.described.has_default_fill,
        };
        self.fields.iter().zip(&self.arrays).map(variable).collect()
    }

    fn read(&self, variable: usize, indices: &[Range<u64>]) -> Result<Column, String> {
        let Array { described, buffer, .. } = &self.arrays[variable];
        let kind = self.fields[variable].kind();
        if let Some((buffer, run)) = buffer.as_ref().zip(run_of(indices, &described.shape)) {
            return Ok(copied(buffer.values().slice(run), kind));
        }
        let ends: Vec<(u64, u64)> = indices.iter().map(|range| (range.start, range.end)).collect();
        let read = |py: Python<'_>| -> PyResult<_> {
            Ok(described.read.bind(py).call1((ends,))?.extract::<Piece<'_>>()?.column(kind))
        };
        let column = Python::try_attach(|py| read(py).map_err(|cause| cause.to_string()))
            .ok_or("Python is ending")??;
        column.ok_or_else(|| "its values are of no type that is known".into())
    }
}

impl Provider for Arrays {
    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn rows(&self) -> u64 {
        self.arrays.first().and_then(|array| array.described.shape.first()).copied().unwrap_or(0)
    }

    fn read(&self, column: usize, rows: Range<usize>) -> Result<Column, String> {
        Grid::read(self, column, std::slice::from_ref(&(rows.start as u64..rows.end as u64)))
    }

    fn lend(&self, column: usize) -> Option<Values<'_>> {
        self.arrays[column].buffer.as_ref().map(Buffer::values)
    }
}
