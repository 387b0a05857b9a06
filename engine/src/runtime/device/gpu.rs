//! Choosing an adapter, and carrying on when it fails.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use myria_gpu::{Adapter, Gpu};
use serde_json::{Value, json};

use super::{Device, Frames};
use crate::runtime::job::Job;
use crate::spec::Backend;
use crate::spec::error::{Error, Result};
use crate::spec::message::Message;

/// Where launchers give a rank's number among those of its host.
const HOST_RANK: [&str; 5] = [
    "OMPI_COMM_WORLD_LOCAL_RANK",
    "MPI_LOCALRANKID",
    "MV2_COMM_WORLD_LOCAL_RANK",
    "PALS_LOCAL_RANKID",
    "SLURM_LOCALID",
];

/// The shaders of each tool, which are compiled when it is first used.
pub(super) struct Renderers {
    pub(super) gpu: Gpu,
    has_failed: AtomicBool,
    heatmap: OnceLock<myria_heatmap_kde::Renderer>,
    pcp: OnceLock<myria_pcp_binning::Renderer>,
    splat: OnceLock<myria_splat::Renderer>,
    volume: OnceLock<myria_volume::Renderer>,
}

impl Renderers {
    pub(super) fn new(gpu: Gpu) -> Self {
        Self {
            gpu,
            has_failed: AtomicBool::new(false),
            heatmap: OnceLock::new(),
            pcp: OnceLock::new(),
            splat: OnceLock::new(),
            volume: OnceLock::new(),
        }
    }

    fn compiled<'a, R, E: Into<Error>>(
        &self,
        slot: &'a OnceLock<R>,
        compile: fn(&Gpu) -> Result<R, E>,
    ) -> Result<&'a R> {
        if let Some(renderer) = slot.get() {
            return Ok(renderer);
        }
        let renderer = compile(&self.gpu).map_err(Into::into)?;
        Ok(slot.get_or_init(|| renderer))
    }

    pub(super) fn heatmap(&self) -> Result<&myria_heatmap_kde::Renderer> {
        self.compiled(&self.heatmap, myria_heatmap_kde::Renderer::new)
    }

    pub(super) fn pcp(&self) -> Result<&myria_pcp_binning::Renderer> {
        self.compiled(&self.pcp, myria_pcp_binning::Renderer::new)
    }

    pub(super) fn splat(&self) -> Result<&myria_splat::Renderer> {
        self.compiled(&self.splat, myria_splat::Renderer::new)
    }

    pub(super) fn volume(&self) -> Result<&myria_volume::Renderer> {
        self.compiled(&self.volume, myria_volume::Renderer::new)
    }
}

impl Device {
    pub(super) fn open(&self, rank: usize) -> Result<Option<&Renderers>> {
        if self.opened.get().is_none() {
            let gpu = match self.backend {
                Backend::Cpu => None,
                _ if self.given.is_some() => self.given.clone(),
                _ if self.is_asked_for() => Some(self.chosen(&Adapter::all(), rank)?),
                _ => {
                    let hardware = Vec::from_iter(Adapter::all().into_iter().filter(Adapter::is_hardware));
                    self.chosen(&hardware, rank).ok()
                }
            };
            self.opened.get_or_init(|| gpu.map(Renderers::new));
        }
        Ok(self.opened.wait().as_ref())
    }

    pub(super) fn chosen(&self, adapters: &[Adapter], rank: usize) -> Result<Gpu> {
        let candidate = |adapter: &Adapter| Candidate {
            name: adapter.name(),
            class: adapter.class(),
            withheld_by: adapter.withheld_by(),
        };
        let listed: Vec<_> = adapters.iter().map(candidate).collect();
        let rank = HOST_RANK.iter().find_map(|name| std::env::var(name).ok()?.parse().ok()).unwrap_or(rank);
        let place = choose(&listed, self.adapter.as_deref(), rank)?;
        adapters[place].open().map_err(refusal)
    }
}

pub(super) fn refusal(cause: impl ToString) -> Error {
    Error::Device(Message(cause.to_string()))
}

struct Candidate {
    name: String,
    /// Lower for a quicker kind.
    class: u8,
    /// The variable by which a scheduler keeps this job from it.
    withheld_by: Option<&'static str>,
}

/// The place of a rank's adapter among some that have the best first. Ranks take turns at those that suit.
///
/// Only its number gets an adapter that the job was not given.
fn choose(adapters: &[Candidate], wanted: Option<&str>, rank: usize) -> Result<usize> {
    if let Some(number) =
        wanted.and_then(|wanted| wanted.parse().ok()).filter(|&number| number < adapters.len())
    {
        return Ok(number);
    }
    let best = adapters.iter().find(|adapter| adapter.withheld_by.is_none()).map(|adapter| adapter.class);
    let suits = |adapter: &Candidate| match wanted {
        Some(wanted) => adapter.name.to_lowercase().contains(&wanted.to_lowercase()),
        None => Some(adapter.class) == best,
    };
    let suited: Vec<usize> = (0..adapters.len())
        .filter(|&place| adapters[place].withheld_by.is_none() && suits(&adapters[place]))
        .collect();
    if !suited.is_empty() {
        return Ok(suited[rank % suited.len()]);
    }
    let described = |(place, adapter): (usize, &Candidate)| match adapter.withheld_by {
        Some(variable) => format!("{place} is {}, which {variable} leaves out", adapter.name),
        None => format!("{place} is {}", adapter.name),
    };
    let all = adapters.iter().enumerate().map(described).collect::<Vec<_>>().join("; ");
    Err(match wanted {
        _ if adapters.is_empty() => refusal(myria_gpu::Error::NoAdapter),
        Some(wanted) => refusal(format!("⟦adapter⟧ {wanted:?} is none of this machine's: {all}")),
        None => refusal(format!("this job was given no GPU: {all}")),
    })
}

/// The GPU's own part in an error, if it has any.
fn fault(error: &Error) -> Option<&myria_gpu::Error> {
    let Error::Kernel(cause) = error else { return None };
    macro_rules! of {
        ($($kernel:ident),*) => {$(
            if let Some($kernel::Error::Gpu(fault)) = cause.downcast_ref() {
                return Some(fault);
            }
        )*};
    }
    of!(myria_heatmap_kde, myria_pcp_binning, myria_splat, myria_volume);
    None
}

impl Job<'_> {
    /// Does `work` on the GPU. It gives nothing if the CPU is to do it instead: because there is no GPU, it would not
    /// pay, or it cannot do the work.
    pub(super) fn on_gpu<T>(
        &self,
        frames: Frames,
        work: impl FnOnce(&Renderers) -> Result<T>,
    ) -> Result<Option<T>> {
        if frames == Frames::One && !self.insists_on_gpu() {
            return Ok(None);
        }
        let renderers = self.device().open(self.host_rank())?;
        let Some(renderers) = renderers.filter(|renderers| !renderers.has_failed.load(Ordering::Relaxed))
        else {
            return Ok(None);
        };
        self.usage.has_tried.set(true);
        self.usage.before.update(|before| before.or(Some(renderers.gpu.traffic())));
        let outcome = work(renderers);
        let leave = |reason: &str| self.note(format!("this is drawn on the CPU, since on the GPU {reason}"));
        renderers.gpu.take_declined().map(leave);
        let error = match outcome {
            Ok(value) => {
                self.usage.has_drawn.set(true);
                return Ok(Some(value));
            }
            Err(error) => error,
        };
        match fault(&error) {
            Some(myria_gpu::Error::Unsuited(reason)) => leave(reason),
            Some(fault) if !self.insists_on_gpu() => {
                renderers.has_failed.store(matches!(fault, myria_gpu::Error::Device(_)), Ordering::Relaxed);
                self.note(format!("the CPU finishes this: {fault}"));
            }
            _ => return Err(error),
        }
        self.usage.has_drawn.set(false);
        Ok(None)
    }

    /// Does `work` with data that is on the GPU, if it is.
    pub(super) fn with_resident<R, T, E: Into<Error>>(
        &self,
        resident: &Option<R>,
        work: impl FnOnce(&R) -> Result<T, E>,
    ) -> Result<Option<T>> {
        let Some(resident) = resident else { return Ok(None) };
        self.on_gpu(Frames::Many, |_| work(resident).map_err(Into::into))
    }

    pub(super) fn gpu_traffic(&self) -> Option<Value> {
        let gpu = &self.device().opened.get()?.as_ref().filter(|_| self.backend() == "gpu")?.gpu;
        let now = gpu.traffic();
        let own = now - self.usage.before.get().unwrap_or(now);
        Some(
            json!({"adapter": gpu.name(), "uploaded": own.uploaded, "read": own.read, "submits": own.submits, "waits": own.waits}),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_take_turns_at_the_best_adapters_or_at_those_that_are_named() {
        let adapters = [("Big A100", 0), ("Big A100", 0), ("Other 7", 0), ("Built-in", 1), ("pipe", 3)]
            .map(|(name, class)| Candidate { name: name.into(), class, withheld_by: None });
        let places = |wanted| [0, 1, 2, 3].map(|rank| choose(&adapters, wanted, rank).unwrap());
        assert_eq!(places(None), [0, 1, 2, 0]);
        assert_eq!(places(Some("a100")), [0, 1, 0, 1]);
        assert_eq!(places(Some("4")), [4; 4]);
        assert_eq!(places(Some("7")), [2; 4]);
        assert!(choose(&adapters, Some("none"), 0).unwrap_err().to_string().contains("3 is Built-in"));
    }

    #[test]
    fn ranks_keep_to_the_adapters_that_the_job_was_given() {
        let withheld = Some("CUDA_VISIBLE_DEVICES");
        let adapters = [withheld, None, withheld, None].map(|withheld_by| Candidate {
            name: "A100".into(),
            class: 0,
            withheld_by,
        });
        let places = |wanted| [0, 1, 2].map(|rank| choose(&adapters, wanted, rank).unwrap());
        assert_eq!(places(None), [1, 3, 1]);
        assert_eq!(places(Some("a100")), [1, 3, 1]);
        assert_eq!(places(Some("2")), [2; 3]);
        assert!(
            choose(&adapters[..1], None, 0)
                .unwrap_err()
                .to_string()
                .contains("CUDA_VISIBLE_DEVICES leaves out")
        );
    }
}
