//! Choosing between the CPU and a GPU.

use crate::error::Result;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Choice {
    #[default]
    Auto,
    Cpu,
    Gpu,
}

#[derive(Debug)]
pub(crate) enum Backend {
    Cpu,
    #[cfg(feature = "gpu")]
    Gpu(myria_gpu::Gpu),
}

impl Choice {
    pub(crate) fn open(self) -> Result<Backend> {
        match self {
            #[cfg(feature = "gpu")]
            Self::Auto => Ok(myria_gpu::Gpu::hardware().map_or(Backend::Cpu, Backend::Gpu)),
            #[cfg(feature = "gpu")]
            Self::Gpu => Ok(Backend::Gpu(myria_gpu::Gpu::any()?)),
            #[cfg(not(feature = "gpu"))]
            Self::Gpu => Err(crate::error::Error::Failed(
                "this build has no GPU support; build it with `--features gpu`".into(),
            )),
            _ => Ok(Backend::Cpu),
        }
    }
}

impl Backend {
    pub(crate) fn name(&self) -> &'static str {
        if matches!(self, Self::Cpu) { "cpu" } else { "gpu" }
    }
}
