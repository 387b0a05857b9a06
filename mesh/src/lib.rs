#![doc = include_str!("../README.md")]

mod apex;
mod footprint;
mod healpix;
mod interpolation;
mod matching;
mod means;
mod neighbours;
mod placement;
mod polygons;
mod tree;

#[doc(hidden)]
pub use footprint::Footprint;
pub use healpix::Healpix;
#[doc(hidden)]
pub use matching::matching;
pub use means::Means;
#[doc(hidden)]
pub use neighbours::{Centre, Neighbours};
pub use placement::{Placement, Placer};
pub use polygons::Polygons;
