//! The one choice between the CPU and a GPU. The tools call this, and never ask which it is.

#![cfg_attr(not(feature = "gpu"), allow(unused, reason = "the CPU needs less"))]

mod fields;
#[cfg(feature = "gpu")]
mod gpu;
mod particles;
mod points;
mod rows;
#[cfg(feature = "gpu")]
mod timing;

use std::any::Any;
use std::cell::Cell;
use std::sync::{Arc, Weak};

use serde_json::Value;

pub(crate) use self::fields::cast;
pub(crate) use self::particles::{Placed, sheet};
pub(crate) use self::points::{Binner, Index};
pub(crate) use self::rows::{Counter, Counts, Drawn, Held, Layer};
use crate::runtime::job::Job;
use crate::spec::Backend;
use crate::spec::error::{Error, Result};
use crate::spec::message::{Message, no_effect};

/// How many pictures are drawn from some data. Sending it to a GPU only pays for many.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Frames {
    One,
    Many,
}

impl Frames {
    pub(crate) fn many_if(is_many: bool) -> Self {
        if is_many { Self::Many } else { Self::One }
    }
}

/// What a context was told to draw on, and the GPU once it is open.
#[derive(Default)]
pub(crate) struct Device {
    pub(crate) backend: Backend,
    /// The number of an adapter, or a part of its name.
    pub(crate) adapter: Option<String>,
    #[cfg(feature = "gpu")]
    pub(crate) given: Option<myria_gpu::Gpu>,
    #[cfg(feature = "gpu")]
    opened: std::sync::OnceLock<Option<gpu::Renderers>>,
}

/// What one job has asked of a GPU.
#[derive(Default)]
pub(crate) struct Usage {
    has_drawn: Cell<bool>,
    /// Whether a GPU was given work, though it may have left that to the CPU with a note.
    has_tried: Cell<bool>,
    #[cfg(feature = "gpu")]
    before: Cell<Option<myria_gpu::Traffic>>,
}

/// Stands for some kept data in a key of the cache. Its address is not given to other data while this lives.
struct Identity(Weak<dyn Any + Send + Sync>);

impl Identity {
    fn of<T: Any + Send + Sync>(data: &Arc<T>) -> Self {
        Self(Arc::<T>::downgrade(data))
    }
}

impl PartialEq for Identity {
    fn eq(&self, other: &Self) -> bool {
        self.0.ptr_eq(&other.0)
    }
}

impl Device {
    /// The same choices, with nothing open.
    pub(crate) fn closed(self) -> Self {
        Self {
            #[cfg(feature = "gpu")]
            opened: Default::default(),
            ..self
        }
    }

    fn is_asked_for(&self) -> bool {
        self.backend == Backend::Gpu || self.backend == Backend::Auto && self.adapter.is_some()
    }

    /// The name of the back end that draws data which is kept.
    pub(crate) fn name(&self, rank: usize) -> Result<&'static str> {
        #[cfg(feature = "gpu")]
        if self.open(rank)?.is_some() {
            return Ok("gpu");
        }
        if self.is_asked_for() { Err(no_support()) } else { Ok("cpu") }
    }
}

fn no_support() -> Error {
    Error::Device(Message("this build has no GPU support; build it with `--features gpu`".into()))
}

impl Job<'_> {
    /// Fails before any reading if a GPU was asked for that is not there.
    pub(crate) fn check_device(&self) -> Result<()> {
        if self.device().is_asked_for() { self.device().name(self.host_rank()).map(drop) } else { Ok(()) }
    }

    /// Warns at the end of a job if a GPU was asked for, and had no part in it.
    pub(crate) fn warn_of_idle_gpu(&self) {
        let Device { backend, adapter, .. } = self.device();
        // A context that keeps its data is asked for many things, of which only some have shaders.
        if self.usage.has_tried.get() || self.keeps() {
            return;
        }
        let (option, reason) = match (backend, adapter) {
            (Backend::Gpu, _) => ("⟦backend⟧ gpu", "this is always done on the CPU"),
            (Backend::Cpu, Some(_)) => ("⟦adapter⟧", "⟦backend⟧ is cpu"),
            (_, Some(_)) => {
                ("⟦adapter⟧", "this is done on the CPU; ⟦backend⟧ gpu takes it for all that has a shader")
            }
            _ => return,
        };
        self.warn(no_effect(&[option], reason));
    }

    /// Whether it is told to draw on a GPU.
    pub(crate) fn insists_on_gpu(&self) -> bool {
        self.device().backend == Backend::Gpu
    }

    /// The name of the back end that has drawn.
    pub(crate) fn backend(&self) -> &'static str {
        if self.usage.has_drawn.get() { "gpu" } else { "cpu" }
    }

    /// What has gone to a GPU and come back, if one was used.
    pub(crate) fn traffic(&self) -> Option<Value> {
        cfg_select! {
            feature = "gpu" => self.gpu_traffic(),
            _ => None,
        }
    }

    /// The seconds of each kernel on both back ends, for so many rows. `only` names the one tool to time.
    pub(crate) fn time_kernels(
        &self,
        rows: usize,
        only: Option<&str>,
    ) -> Result<crate::spec::report::Report> {
        cfg_select! {
            feature = "gpu" => timing::report(self, rows, only),
            _ => Err(no_support()),
        }
    }
}
