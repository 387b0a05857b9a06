use std::fmt;
use std::sync::Arc;

use crate::Values;

/// Something that holds a column of numbers: a vector, or a part of a mapped file.
pub trait Storage: Send + Sync + 'static {
    /// The numbers. They must be the same on every call.
    fn values(&self) -> Values<'_>;
}

impl<T: Send + Sync + 'static> Storage for Vec<T>
where
    for<'a> &'a [T]: Into<Values<'a>>,
{
    fn values(&self) -> Values<'_> {
        self.as_slice().into()
    }
}

/// A column that its clones share, whatever holds it.
#[derive(Clone)]
pub struct Shared(Arc<dyn Storage>);

impl Shared {
    /// Takes over `storage`.
    pub fn new(storage: impl Storage) -> Self {
        Self(Arc::new(storage))
    }

    /// The numbers.
    pub fn values(&self) -> Values<'_> {
        self.0.values()
    }
}

impl fmt::Debug for Shared {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Shared").field("rows", &self.values().len()).finish()
    }
}
