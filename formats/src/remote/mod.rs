//! Data at an address, of which only the bytes that are asked for are fetched, each once.
//!
//! A `Source` is what one address names: an `Object`, or a folder of them. Threads of their own fetch ranges of
//! objects into temporary files, so a reader can ask early for what it will need, and waits only when it reads.
//!
//! What is public here is shared with the engine, and is no stable interface.

#![cfg_attr(
    not(all(feature = "s3", feature = "gcs", feature = "parquet", feature = "zarr")),
    allow(dead_code, reason = "each scheme and each format uses a part")
)]

mod access;
mod address;
mod failure;
mod file;
mod index_page;
mod landing;
mod link;
mod lookahead;
mod object;
mod source;
mod spool;
mod stream;
mod tasks;
mod transport;

pub(crate) use self::access::Access;
pub use self::access::{Fetched, Listener, take_fetched, visit};
pub use self::address::{concealed, is_address};
pub(crate) use self::file::Remote;
pub(crate) use self::lookahead::looking_ahead;
#[cfg(feature = "parquet")]
pub(crate) use self::object::Object;
pub(crate) use self::source::Source;
pub(crate) use self::stream::Stream;
pub(crate) use self::transport::Entry;

/// Locks what no panic can leave half changed.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
