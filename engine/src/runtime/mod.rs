//! Where a job runs: its threads, its device, its ranks and its cache.

pub(crate) mod across;
pub(crate) mod cache;
pub(crate) mod context;
pub(crate) mod device;
pub(crate) mod job;
pub(crate) mod pool;
pub(crate) mod room;
