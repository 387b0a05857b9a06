//! The tuned kernels for the processor.

mod dealt;
pub(crate) mod deviation;
pub(crate) mod few;
pub(crate) mod gather;
pub(crate) mod scatter;
pub(crate) mod stamp;
