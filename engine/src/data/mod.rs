//! What the tools share: the data that they read, and the pictures that they give.

mod borrowed;
pub(crate) mod dataset;
pub(crate) mod figures;
mod fits;
pub(crate) mod grids;
pub(crate) mod memory;
pub(crate) mod number;
pub(crate) mod outputs;
pub(crate) mod particles;
pub(crate) mod picture;
pub(crate) mod records;
pub(crate) mod storm;
pub(crate) mod table;
