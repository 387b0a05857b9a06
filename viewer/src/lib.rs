#![doc = include_str!("../README.md")]

mod downloads;
mod guard;
mod page;
mod queue;
mod server;

pub use queue::Request;
pub use server::Server;
