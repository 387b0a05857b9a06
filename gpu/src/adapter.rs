//! The devices of this machine.

use crate::allotted::{self, Card};
use crate::{Error, Gpu};

/// A device of this machine that is not open yet.
///
/// ```no_run
/// use myria_gpu::Adapter;
///
/// // One device for each card of the machine.
/// let mut gpus = Vec::new();
/// for adapter in Adapter::all().into_iter().filter(Adapter::is_hardware) {
///     println!("opening {}", adapter.name());
///     gpus.push(adapter.open()?);
/// }
/// # Ok::<(), myria_gpu::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Adapter {
    adapter: wgpu::Adapter,
    withheld_by: Option<&'static str>,
}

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
                |other: &Self| other.name() == info.name && other.adapter.get_info().backend != info.backend;
            if !all.iter().any(is_twin) {
                all.push(Self { adapter, withheld_by: None });
            }
        }
        all.sort_by_key(Self::class);
        let infos = all.iter().map(|own| own.adapter.get_info());
        let cards: Vec<Card> =
            infos.map(|info| Card { vendor: info.vendor, bus: info.device_pci_bus_id }).collect();
        for (adapter, variable) in all.iter_mut().zip(allotted::withheld(&cards)) {
            adapter.withheld_by = variable;
        }
        all
    }

    /// Those of [all](Self::all) that a scheduler has not kept this job from.
    fn allotted() -> impl Iterator<Item = Self> {
        Self::all().into_iter().filter(|adapter| adapter.withheld_by.is_none())
    }

    /// The variable, such as `CUDA_VISIBLE_DEVICES`, that keeps this job from it, if one does.
    #[doc(hidden)]
    pub fn withheld_by(&self) -> Option<&'static str> {
        self.withheld_by
    }

    /// Its name, as the driver gives it.
    pub fn name(&self) -> String {
        self.adapter.get_info().name
    }

    /// Whether it is a real GPU, and not a program that stands in for one.
    pub fn is_hardware(&self) -> bool {
        self.class() < 3
    }

    /// Lower for a quicker kind.
    #[doc(hidden)]
    pub fn class(&self) -> u8 {
        match self.adapter.get_info().device_type {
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
            required_features: self.adapter.features() & wgpu::Features::TIMESTAMP_QUERY,
            required_limits: self.adapter.limits(),
            ..Default::default()
        };
        let (device, queue) =
            pollster::block_on(self.adapter.request_device(&wanted)).map_err(Error::device)?;
        Ok(Gpu::from_device(device, queue))
    }
}

impl Gpu {
    /// The fastest hardware adapter. A software adapter is never chosen: the CPU path is quicker.
    ///
    /// Like [`Self::any`], it keeps to `CUDA_VISIBLE_DEVICES` and `ROCR_VISIBLE_DEVICES`.
    ///
    /// # Errors
    /// [`Error::NoAdapter`] if there is no real GPU, and [`Error::Device`] if its driver refuses.
    pub fn hardware() -> Result<Self, Error> {
        Adapter::allotted().find(Adapter::is_hardware).ok_or(Error::NoAdapter)?.open()
    }

    /// The fastest adapter, or a software one if there is no other.
    ///
    /// # Errors
    /// [`Error::NoAdapter`] if there is none of either kind, and [`Error::Device`] if its driver refuses.
    pub fn any() -> Result<Self, Error> {
        Adapter::allotted().next().ok_or(Error::NoAdapter)?.open()
    }
}
