use bytemuck::Pod;
use wgpu::{Buffer, BufferUsages};

use super::{fitting, queue};
use crate::{Error, Gpu};

/// Data for many frames: on the device while the resident limit allows, and otherwise on the host.
#[derive(Debug)]
pub struct Block {
    gpu: Gpu,
    pub(super) place: Place,
    /// What it counts against the resident limit.
    held: u64,
}

#[derive(Debug)]
pub(super) enum Place {
    Device(Buffer),
    Host(Vec<u8>),
}

impl Block {
    /// Takes `items`, which must fit one binding.
    pub fn new<T: Pod>(gpu: &Gpu, items: &[T]) -> Result<Self, Error> {
        if let Some(block) = Self::resident(gpu, items) {
            if queue::is_backed_up(gpu) {
                queue::scoped(gpu, || queue::overlap(gpu, queue::submit(gpu, None)?))?;
            }
            return Ok(block);
        }
        Ok(Self { gpu: gpu.clone(), place: Place::Host(bytemuck::cast_slice(items).to_vec()), held: 0 })
    }

    /// Nothing if the limit is reached, or the device is full after all.
    fn resident<T: Pod>(gpu: &Gpu, items: &[T]) -> Option<Self> {
        let held = size_of_val(items) as u64;
        {
            let mut state = gpu.state();
            state.held = Some(state.held + held).filter(|&all| all <= gpu.resident_bytes)?;
        }
        let mut block = Self { gpu: gpu.clone(), place: Place::Host(Vec::new()), held };
        block.place = Place::Device(queue::scoped(gpu, || Ok::<_, Error>(queue::upload(gpu, items))).ok()?);
        Some(block)
    }

    /// A caller's buffer, which must start with `len` numbers of 32 bits.
    pub fn lent(gpu: &Gpu, buffer: &Buffer, len: usize) -> Result<Self, Error> {
        if !buffer.usage().contains(BufferUsages::STORAGE) {
            return Err(Error::Unsuited("a column's buffer lacks the usage STORAGE"));
        } else if buffer.size() / 4 < len as u64 {
            return Err(Error::Unsuited("a column's buffer is shorter than its rows"));
        }
        fitting(gpu, "a column", 1, buffer.size() as usize)?;
        Ok(Self { gpu: gpu.clone(), place: Place::Device(buffer.clone()), held: 0 })
    }

    /// The bytes that it keeps on the device.
    pub fn resident_bytes(&self) -> u64 {
        self.held
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        self.gpu.state().held -= self.held;
    }
}
