//! One description of the device.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::Traffic;

/// A device, its queue, and the limits that work is cut to. Clones share the device.
///
/// ```no_run
/// use myria_gpu::{Error, Gpu};
///
/// match Gpu::hardware() {
///     Ok(gpu) => println!("drawing on {}", gpu.resident_limit(6 << 30).name()),
///     Err(Error::NoAdapter) => println!("drawing on the CPU"),
///     Err(other) => return Err(other),
/// }
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Gpu {
    pub(crate) device: wgpu::Device,
    pub(crate) queue: wgpu::Queue,
    pub(crate) binding_bytes: u64,
    pub(crate) workgroups: u32,
    pub(crate) resident_bytes: u64,
    pub(crate) steps: u64,
    pub(crate) is_timed: bool,
    /// One word, to which shaders add 1 for each of their global atomics.
    pub(crate) atomics: Option<wgpu::Buffer>,
    pub(crate) state: Arc<Mutex<State>>,
}

/// What the clones of a [`Gpu`] keep account of together.
#[derive(Debug, Default)]
pub(crate) struct State {
    pub(crate) traffic: Traffic,
    /// Bytes of data now resident.
    pub(crate) held: u64,
    /// Bytes that wait for the next submission.
    pub(crate) staged: u64,
    /// Submissions with uploads that may not have ended, the oldest first.
    pub(crate) in_flight: VecDeque<wgpu::SubmissionIndex>,
    /// Buffers of earlier frames, the least recently used first.
    pub(crate) spare: Vec<wgpu::Buffer>,
    declined: Option<&'static str>,
}

impl Gpu {
    /// The caller's own device.
    pub fn from_device(device: wgpu::Device, queue: wgpu::Queue) -> Self {
        let limits = device.limits();
        Self {
            // Shaders index bytes and words with 32 bits.
            binding_bytes: limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(1 << 30),
            workgroups: limits.max_compute_workgroups_per_dimension.min(1 << 20),
            resident_bytes: 2 << 30,
            steps: 1 << 34,
            is_timed: false,
            atomics: None,
            state: Arc::default(),
            device,
            queue,
        }
    }

    /// Lowers the size of the largest buffer.
    #[must_use]
    pub fn binding_limit(self, bytes: u64) -> Self {
        Self { binding_bytes: self.binding_bytes.min(bytes), ..self }
    }

    /// Lowers the number of workgroups in one dispatch.
    #[must_use]
    pub fn workgroup_limit(self, workgroups: u32) -> Self {
        Self { workgroups: self.workgroups.min(workgroups).max(1), ..self }
    }

    /// Sets how much data may stay on the device. The rest is streamed for each frame.
    #[must_use]
    pub fn resident_limit(self, bytes: u64) -> Self {
        Self { resident_bytes: bytes, ..self }
    }

    /// Sets the most work in one submission, in steps that are each about one cached read. The default is 2^34.
    ///
    /// A driver resets a device that is busy for about two seconds, so longer frames are cut into several submissions.
    /// One that is recorded into the caller's encoder cannot be cut, and is refused.
    #[must_use]
    pub fn work_limit(self, steps: u64) -> Self {
        Self { steps: steps.max(1), ..self }
    }

    /// Times the frames that are read back, into [`Traffic::seconds`], if the device has timestamp queries.
    #[must_use]
    pub fn timed(self) -> Self {
        Self { is_timed: self.device.features().contains(wgpu::Features::TIMESTAMP_QUERY), ..self }
    }

    /// The adapter's name.
    pub fn name(&self) -> String {
        self.device.adapter_info().name
    }

    /// The wgpu device.
    pub fn device(&self) -> &wgpu::Device {
        &self.device
    }

    /// Its queue.
    pub fn queue(&self) -> &wgpu::Queue {
        &self.queue
    }

    /// What this and its clones have sent, read and submitted.
    pub fn traffic(&self) -> Traffic {
        self.state().traffic
    }

    /// Records why a kernel left a picture to the CPU.
    #[doc(hidden)]
    pub fn decline(&self, reason: &'static str) {
        self.state().declined = Some(reason);
    }

    /// The latest such reason, once.
    #[doc(hidden)]
    pub fn take_declined(&self) -> Option<&'static str> {
        self.state().declined.take()
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
