//! The laws, for heatmaps and parallel coordinates.
