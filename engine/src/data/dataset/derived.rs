//! A dataset that a tool makes of another for its own use.

use myria_formats::Options;

use super::Dataset;
use crate::spec::error::Result;

impl Dataset<'_> {
    /// The same rows with other tests or another viewpoint. No file is opened again, and it is no series.
    pub(crate) fn derived(&self, change: impl FnOnce(Options) -> Options) -> Result<Self> {
        Ok(Self::new(self.inner.table.asked(change)?, Vec::new(), self.reading(), 0.0))
    }
}
