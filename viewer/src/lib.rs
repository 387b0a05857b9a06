#![doc = include_str!("../README.md")]

mod answer;
mod downloads;
mod guard;
mod page;
mod protocol;
mod queue;
mod relay;
mod server;

#[doc(hidden)]
pub use answer::{DEFAULT_BUDGET, Viewer};
#[doc(hidden)]
pub use downloads::Download;
pub use queue::Request;
#[doc(hidden)]
pub use relay::{Connection, Relay};
pub use server::Server;
