//! The tuned kernels for the processor.

pub(crate) mod lines;
mod scatter;
