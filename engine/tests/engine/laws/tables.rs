//! The laws of `heatmap`, `pcp`, `info` and `convert`.

mod brushes;
mod files;
mod heatmaps;
mod means;
mod options;
mod rows;
mod scenes;
mod stress;
