//! All the Myria libraries under one name. Each can also be added alone, as `myria-<name>`.
//!
//! The [`engine`] goes from a file to a figure, and its main types are at the top here:
//!
//! ```no_run
//! let data = myria::Dataset::open("snapshot_007")?;
//! let picture = myria::Context::default().render(&data, myria::SplatSpec::default())?;
//! picture.figure().save("density.png")?;
//! # Ok::<(), myria::Error>(())
//! ```
//!
//! Columns in memory are borrowed, whatever their type of number and their stride:
//!
//! ```
//! let points = ndarray::array![[0.5, 7.0], [1.5, 8.0], [4.0, 9.5]];
//! let data = myria::Dataset::builder().column("x", points.column(0)).column("y", points.column(1)).build()?;
//! let picture = myria::Context::default().render(&data, myria::HeatmapSpec::default())?;
//! assert_eq!(picture.report().rows(), Some(3));
//! # Ok::<(), myria::Error>(())
//! ```
//!
//! The kernels under it take slices and give grids:
//!
//! ```
//! use myria::heatmap_kde::{Heatmap, Kernel, Quadtree, View};
//! use myria::plot::{Figure, Scale};
//!
//! let stars = myria::samples::Points::generate(0..10_000, 1);
//! let tree = Quadtree::builder(stars.x(), stars.y()).weights(stars.weights()).build()?;
//! let view = View::linear(-16.0..=16.0, -9.0..=9.0)?;
//! let density = Heatmap::new(640, 360).kernel(Kernel::gaussian(1.5)).render(&tree, view)?;
//! let image = Figure::new(&density).scale(Scale::Log).draw()?;
//! assert!(image.width() > 640);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A program may set `panic = "abort"`. The engine says [what that changes](engine#where-panics-abort).

pub use myria_camera as camera;
pub use myria_columns as columns;
pub use myria_composite as composite;
pub use myria_engine as engine;
pub use myria_engine::{
    Context, Dataset, Error, FieldSpec, HalosSpec, HeatmapSpec, InsituSpec, PcpSpec, Picture, Reading,
    Report, Result, ScoreSpec, Spec, SplatSpec, TreesSpec,
};
pub use myria_expression as expression;
pub use myria_formats as formats;
#[cfg(feature = "gpu")]
pub use myria_gpu as gpu;
pub use myria_grid as grid;
pub use myria_halos as halos;
pub use myria_heatmap_kde as heatmap_kde;
pub use myria_insitu as insitu;
pub use myria_lod as lod;
pub use myria_map as map;
pub use myria_mesh as mesh;
pub use myria_morton as morton;
pub use myria_pcp_binning as pcp_binning;
pub use myria_plot as plot;
pub use myria_samples as samples;
pub use myria_scoring as scoring;
pub use myria_splat as splat;
pub use myria_units as units;
pub use myria_volume as volume;
