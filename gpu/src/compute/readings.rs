//! What a frame reads back.

use std::marker::PhantomData;
use std::sync::mpsc;

use bytemuck::Pod;
use wgpu::Buffer;

use super::queue;
use crate::{Error, Gpu};

/// One of a frame's [`Readings`].
#[derive(Debug)]
pub struct Reading<T>(pub(super) usize, pub(super) PhantomData<T>);

/// The mapped copies of the buffers that a frame has read.
#[derive(Debug)]
pub struct Readings {
    gpu: Gpu,
    mapped: Vec<(Buffer, wgpu::BufferView)>,
}

impl Readings {
    pub(super) fn none(gpu: &Gpu) -> Self {
        Self { gpu: gpu.clone(), mapped: Vec::new() }
    }

    /// Waits once for the first bytes of all the `copies`, which the `latest` submission fills.
    pub(super) fn wait(
        gpu: &Gpu,
        copies: Vec<(Buffer, u64)>,
        latest: wgpu::SubmissionIndex,
    ) -> Result<Self, Error> {
        let (sender, receiver) = mpsc::channel();
        for (copy, bytes) in &copies {
            let sender = sender.clone();
            copy.map_async(wgpu::MapMode::Read, ..*bytes, move |result| drop(sender.send(result)));
        }
        drop(sender);
        let failed = |_| Error::Device("the device was lost, or has no memory left".into());
        // A device that is lost already refuses at once.
        receiver.try_iter().try_for_each(|result| result.map_err(failed))?;
        queue::drain(gpu, latest)?;
        receiver.iter().try_for_each(|result| result.map_err(failed))?;
        let mut readings = Self::none(gpu);
        for (copy, bytes) in copies {
            gpu.state().traffic.read += bytes;
            let view = copy.get_mapped_range(..bytes).map_err(Error::device)?;
            readings.mapped.push((copy, view));
        }
        Ok(readings)
    }

    /// The items of one reading.
    pub fn get<T: Pod>(&self, reading: Reading<T>) -> &[T] {
        bytemuck::cast_slice(&self.mapped[reading.0].1)
    }
}

impl Drop for Readings {
    fn drop(&mut self) {
        for (copy, view) in self.mapped.drain(..) {
            drop(view);
            let unmap = || {
                copy.unmap();
                Ok::<_, Error>(())
            };
            if queue::scoped(&self.gpu, unmap).is_ok() {
                queue::give_back(&self.gpu, [copy]);
            }
        }
    }
}
