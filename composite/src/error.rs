/// Why a call across ranks failed. Unless it says otherwise, every rank gets the same one.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A rank reported an error, or was given settings that cannot work.
    #[error("rank {rank}: {message}")]
    Failed {
        /// The lowest such rank.
        rank: usize,
        /// Its error.
        message: String,
    },
    /// Two ranks made different calls, or the same call with different settings.
    #[error("the ranks disagree: {0}")]
    Disagreement(String),
    /// The thread of this rank ended while others still needed it.
    #[error("rank {0} ended early")]
    Lost(usize),
    /// An earlier call on this rank was left halfway by a panic. Other ranks do not learn of it, so end the job.
    #[error("an earlier call across ranks was interrupted")]
    Interrupted,
    /// A setting of a call that involves no other rank.
    #[error("{0}")]
    Setting(String),
}
