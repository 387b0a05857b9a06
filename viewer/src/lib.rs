#![doc = include_str!("../README.md")]

mod answer;
mod downloads;
mod guard;
mod page;
mod protocol;
mod queue;
mod server;

#[doc(hidden)]
pub use answer::{DEFAULT_BUDGET, Viewer};
pub use queue::Request;
pub use server::Server;
