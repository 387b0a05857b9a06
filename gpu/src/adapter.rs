//! The devices of this machine.

use crate::{Error, Gpu};

/// A device of this machine that is not open yet.
#[derive(Clone, Debug)]
pub struct Adapter(wgpu::Adapter);

impl Adapter {
    /// Every adapter, once each: discrete ones first, then integrated, virtual and software ones.
    pub fn all() -> Vec<Self> {
        if wgpu::Instance::enabled_backend_features().is_empty() {
            return Vec::new();
        }
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        let found = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
        let mut all: Vec<Self> = Vec::new();
        for adapter in found {
            let info = adapter.get_info();
            // Windows lists each card under both Vulkan and DirectX.
            let is_twin =
                |other: &Self| other.name() == info.name && other.0.get_info().backend != info.backend;
            if !all.iter().any(is_twin) {
                all.push(Self(adapter));
            }
        }
        all.sort_by_key(Self::class);
        all
    }

    /// Its name, as the driver gives it.
    pub fn name(&self) -> String {
        self.0.get_info().name
    }

    /// Whether it is a real GPU, and not a program that stands in for one.
    pub fn is_hardware(&self) -> bool {
        self.class() < 3
    }

    /// Lower for a quicker kind.
    #[doc(hidden)]
    pub fn class(&self) -> u8 {
        match self.0.get_info().device_type {
            wgpu::DeviceType::DiscreteGpu => 0,
            wgpu::DeviceType::IntegratedGpu => 1,
            wgpu::DeviceType::VirtualGpu => 2,
            wgpu::DeviceType::Other | wgpu::DeviceType::Cpu => 3,
        }
    }

    /// Opens it with its own limits, and with timestamp queries if it has them.
    ///
    /// # Errors
    /// [`Error::Device`] if the driver refuses.
    pub fn open(&self) -> Result<Gpu, Error> {
        let wanted = wgpu::DeviceDescriptor {
            required_features: self.0.features() & wgpu::Features::TIMESTAMP_QUERY,
            required_limits: self.0.limits(),
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(self.0.request_device(&wanted)).map_err(Error::device)?;
        Ok(Gpu::from_device(device, queue))
    }
}
