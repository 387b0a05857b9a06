//! The tools. None uses another: what two of them need belongs in `data`.

pub(crate) mod convert;
pub(crate) mod fields;
pub(crate) mod halos;
pub(crate) mod heatmap;
pub(crate) mod info;
pub(crate) mod pcp;
pub(crate) mod samples;
pub(crate) mod splat;
pub(crate) mod trees;
