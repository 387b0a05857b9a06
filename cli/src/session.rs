//! What every command is given.

use std::sync::Arc;

use myria_composite::{Algorithm, Ranks};
use myria_engine::spec::Backend;
use myria_engine::{Context, Result};

use crate::console::Console;

#[derive(Clone, Debug)]
pub(crate) struct Session {
    pub(crate) ranks: Ranks,
    pub(crate) algorithm: Algorithm,
    pub(crate) backend: Backend,
    pub(crate) adapter: Option<String>,
    pub(crate) memory: Option<u64>,
    pub(crate) json: bool,
    /// Whether a launcher started it, even as its only rank.
    pub(crate) is_launched: bool,
}

impl Session {
    pub(crate) fn context(&self) -> Context {
        let context = Context::default()
            .ranks(&self.ranks)
            .composite(self.algorithm)
            .backend(self.backend)
            .observer(Arc::new(Console));
        let context = self.adapter.iter().fold(context, Context::adapter);
        self.memory.into_iter().fold(context, Context::memory)
    }

    /// Whether this rank writes and prints.
    pub(crate) fn leads(&self) -> bool {
        self.ranks.rank() == 0
    }

    /// Does `work` on the rank that leads. The others wait for it, and fail if it does.
    pub(crate) fn on_leader<T: Default>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.context().together(|| if self.leads() { work() } else { Ok(T::default()) })
    }
}
