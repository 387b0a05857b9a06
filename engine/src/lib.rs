#![doc = include_str!("../README.md")]

mod calls;
mod data;
mod runtime;
pub mod spec;
mod tools;

/// The version of Arrow that [`Dataset::from_arrow`] takes.
#[cfg(feature = "arrow")]
#[doc(no_inline)]
pub use arrow_array;
#[doc(hidden)]
pub use calls::explore;
pub use calls::simulation::{Simulation, Step};
pub use data::dataset::Dataset;
pub use data::memory::DatasetBuilder;
pub use data::number::Number;
pub use data::picture::{Figure, Picture};
pub use data::records::Records;
pub use myria_grid::{Grid, Tally, Values};
pub use myria_plot::{Colour, ColourMap, Film, Image, Page, Scale};
pub use runtime::context::{Cancellation, Context, Level, Observer};
pub use spec::error::{Error, Result};
pub use spec::message::Message;
pub use spec::report::{ColumnSummary, Report, Seconds};
pub use spec::{
    FieldSpec, HalosSpec, HeatmapSpec, InsituSpec, PcpSpec, Reading, ScoreSpec, Spec, SplatSpec, TreesSpec,
};
pub use tools::fields::FieldValues;
pub use tools::halos::Halos;
