//! What the figures of all tools are made of: a map that places a panel, the layers over it, and its neighbours.

pub(crate) mod facets;
pub(crate) mod layers;
pub(crate) mod maps;
pub(crate) mod outliers;
