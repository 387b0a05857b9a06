//! One description of the device.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use crate::Error;

/// A device, its queue, and the limits that work is cut to. Clones share the device.
#[derive(Clone, Debug)]
pub struct Gpu {
    pub(crate) device: wgpu::Device,
    pub(crate) queue: wgpu::Queue,
    pub(crate) binding_bytes: u64,
    pub(crate) workgroups: u32,
    pub(crate) resident_bytes: u64,
    /// Bytes of data now resident.
    pub(crate) held: Arc<AtomicU64>,
}

impl Gpu {
    /// The fastest hardware adapter. A software adapter is never chosen: the CPU path is quicker.
    pub fn hardware() -> Result<Self, Error> {
        Self::open(false)
    }

    /// The fastest adapter, or a software one if there is no other.
    pub fn any() -> Result<Self, Error> {
        Self::open(true)
    }

    /// The caller's own device.
    pub fn from_device(device: wgpu::Device, queue: wgpu::Queue) -> Self {
        let limits = device.limits();
        Self {
            // Shaders index bytes and words with 32 bits.
            binding_bytes: limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(1 << 30),
            workgroups: limits.max_compute_workgroups_per_dimension.min(1 << 20),
            resident_bytes: 2 << 30,
            held: Arc::default(),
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

    /// The adapter's name.
    pub fn name(&self) -> String {
        self.device.adapter_info().name
    }

    fn open(software: bool) -> Result<Self, Error> {
        if wgpu::Instance::enabled_backend_features().is_empty() {
            return Err(Error::NoAdapter);
        }
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        let ranked = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()))
            .into_iter()
            .filter_map(|adapter| {
                let rank = match adapter.get_info().device_type {
                    wgpu::DeviceType::DiscreteGpu => 0,
                    wgpu::DeviceType::IntegratedGpu => 1,
                    wgpu::DeviceType::VirtualGpu => 2,
                    wgpu::DeviceType::Other | wgpu::DeviceType::Cpu => software.then_some(3)?,
                };
                Some((rank, adapter))
            });
        let (_, adapter) = ranked.min_by_key(|(rank, _)| *rank).ok_or(Error::NoAdapter)?;
        let (device, queue) =
            pollster::block_on(adapter.request_device(&Default::default())).map_err(Error::device)?;
        Ok(Self::from_device(device, queue))
    }
}
