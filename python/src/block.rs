//! Numbers that NumPy reads where they lie.

use std::any::Any;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

/// A type that NumPy has.
pub(crate) trait Number: Send + Sync + 'static {
    /// Its kind and its size, as in a `typestr`.
    const CODE: &str;
}

macro_rules! numbers {
    ($($number:ty = $code:literal),*) => {$(
        impl Number for $number {
            const CODE: &str = $code;
        }
    )*};
}
numbers!(u8 = "u1", u64 = "u8", i64 = "i8", f32 = "f4", f64 = "f8");

/// An array in C's order that cannot be written to. `numpy.asarray` keeps it alive.
#[pyclass(frozen, module = "myria._native")]
pub(crate) struct Block {
    _owner: Arc<dyn Any + Send + Sync>,
    address: usize,
    code: &'static str,
    shape: Vec<usize>,
}

impl Block {
    pub(crate) fn new<T: Number>(values: Vec<T>, shape: &[usize]) -> Self {
        Self::within(Arc::new(values), shape, |values| Some(values)).expect("the shape is that of the values")
    }

    /// The values that `find` gives in an owner, if it gives as many as the shape has.
    pub(crate) fn within<O: Any + Send + Sync, T: Number>(
        owner: Arc<O>,
        shape: &[usize],
        find: impl FnOnce(&O) -> Option<&[T]>,
    ) -> Option<Self> {
        let values = find(&owner).filter(|values| values.len() == shape.iter().product::<usize>())?;
        let address = values.as_ptr().expose_provenance();
        Some(Self { _owner: owner, address, code: T::CODE, shape: shape.into() })
    }
}

#[pymethods]
impl Block {
    #[getter]
    fn __array_interface__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let order = if cfg!(target_endian = "little") { '<' } else { '>' };
        let interface = PyDict::new(py);
        interface.set_item("version", 3)?;
        interface.set_item("shape", PyTuple::new(py, &self.shape)?)?;
        interface.set_item("typestr", format!("{order}{}", self.code))?;
        interface.set_item("data", (self.address, true))?;
        Ok(interface)
    }
}
