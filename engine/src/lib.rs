#![doc = include_str!("../README.md")]

mod across;
mod agreement;
mod borrowed;
mod cache;
mod context;
mod convert;
mod dataset;
mod device;
mod error;
#[doc(hidden)]
pub mod explore;
mod fields;
mod halos;
mod heatmap;
mod info;
mod job;
mod message;
mod particles;
mod pcp;
mod picture;
mod pool;
mod records;
mod report;
mod room;
mod samples;
mod simulation;
pub mod spec;
mod splat;
mod table;
mod tools;
mod trees;

pub use context::{Cancellation, Context, Level, Observer};
pub use dataset::Dataset;
pub use error::{Error, Result};
pub use fields::FieldValues;
pub use halos::Halos;
pub use message::Message;
pub use myria_grid::{Grid, Tally, Values};
pub use myria_plot::{Colour, ColourMap, Film, Image, Page, Scale};
pub use picture::{Figure, Picture};
pub use records::Records;
pub use report::Report;
pub use simulation::{Simulation, Step};
pub use spec::{
    FieldSpec, HalosSpec, HeatmapSpec, InsituSpec, PcpSpec, Reading, ScoreSpec, Spec, SplatSpec, TreesSpec,
};
