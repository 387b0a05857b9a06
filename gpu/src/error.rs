/// What can go wrong on a GPU.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No suitable adapter.
    #[error("no GPU was found; install a Vulkan, Metal or DirectX 12 driver, or draw on the CPU")]
    NoAdapter,
    /// The device refused or lost the work.
    #[error("the GPU failed: {0}")]
    Device(String),
    /// Something that cannot be cut further does not fit one binding.
    #[error("{what} needs {required} bytes in one GPU buffer, but the limit is {actual}; draw on the CPU")]
    #[non_exhaustive]
    TooSmall {
        /// What does not fit.
        what: &'static str,
        /// Its size in bytes.
        required: u64,
        /// The device's limit.
        actual: u64,
    },
    /// The work cannot be done on the device alone, for this reason.
    #[error("this cannot be drawn on the GPU alone: {0}")]
    Unsuited(&'static str),
}

impl Error {
    pub(crate) fn device(cause: impl std::fmt::Display) -> Self {
        Self::Device(cause.to_string())
    }
}
