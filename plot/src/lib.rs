#![doc = include_str!("../README.md")]

mod canvas;
mod coasts;
mod colour;
mod cuboid;
mod error;
mod figure;
mod film;
mod fonts;
mod frame;
mod graticule;
mod image;
mod layers;
mod legend;
mod levels;
mod marks;
mod page;
mod parallel;
mod pdf;
mod print;
mod save;
mod shade;
mod sketch;
mod strokes;
mod svg;
mod ticks;
mod tone;

pub use colour::{Colour, ColourMap};
pub use cuboid::Cuboid;
pub use error::Error;
pub use figure::Figure;
#[doc(hidden)]
pub use figure::Overlay;
pub use film::Film;
pub use image::Image;
#[doc(hidden)]
pub use layers::{Circle, Contours, Flow, Layer};
pub use levels::Levels;
pub use myria_grid::{Axis, Grid, Layers, Notation, Rgba, View};
pub use page::Page;
pub use parallel::ParallelAxis;
pub use sketch::Sketch;
pub use tone::Scale;
#[doc(hidden)]
pub use tone::{ColourScale, Limit};
