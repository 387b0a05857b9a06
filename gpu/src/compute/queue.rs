//! Buffers, submissions and waits. Each is counted here, and none can panic.

use std::panic::{AssertUnwindSafe, catch_unwind};

use bytemuck::Pod;
use wgpu::{Buffer, BufferUsages as Usage};

use crate::{Error, Gpu};

pub(super) const STORAGE: Usage = Usage::STORAGE.union(Usage::COPY_SRC).union(Usage::COPY_DST);

/// The most bytes that wait for one submission.
const STAGED_BYTES: u64 = 64 << 20;
/// The submissions that may be under way while the host prepares the next.
const IN_FLIGHT: usize = 2;
/// The most bytes, and the most buffers, that are kept from frame to frame.
const SPARE_BYTES: u64 = 768 << 20;
const SPARE_BUFFERS: usize = 64;
/// The size of a binding that stands in for one that a shader does not use.
const LEAST_BYTES: usize = 256;

/// Runs `work`, and turns any error that the device raises meanwhile into an `Err`.
pub fn scoped<T, E: From<Error>>(gpu: &Gpu, work: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
    let filters =
        [wgpu::ErrorFilter::Validation, wgpu::ErrorFilter::Internal, wgpu::ErrorFilter::OutOfMemory];
    let scopes = filters.map(|filter| gpu.device.push_error_scope(filter));
    let result = work();
    let errors: Vec<_> =
        scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
    errors.first().map_or(result, |error| Err(Error::device(error).into()))
}

pub(super) fn create(gpu: &Gpu, bytes: usize, usage: Usage) -> Buffer {
    let size = bytes.max(LEAST_BYTES).next_multiple_of(4) as u64;
    gpu.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
}

/// A new buffer of zeros, which may outlive a frame.
pub fn zeros(gpu: &Gpu, bytes: usize) -> Buffer {
    create(gpu, bytes, STORAGE)
}

/// A new buffer that holds `items`.
pub fn upload<T: Pod>(gpu: &Gpu, items: &[T]) -> Buffer {
    let buffer = zeros(gpu, size_of_val(items));
    write(gpu, &buffer, bytemuck::cast_slice(items));
    buffer
}

pub(super) fn write(gpu: &Gpu, buffer: &Buffer, bytes: &[u8]) {
    let (words, rest) = bytes.split_at(bytes.len() / 4 * 4);
    gpu.queue.write_buffer(buffer, 0, words);
    if !rest.is_empty() {
        let mut last = [0; 4];
        last[..rest.len()].copy_from_slice(rest);
        gpu.queue.write_buffer(buffer, words.len() as u64, &last);
    }
    let state = &mut *gpu.state();
    state.traffic.uploaded += bytes.len() as u64;
    state.staged += bytes.len() as u64;
}

/// Whether so much waits to be uploaded that it should go now.
pub(super) fn is_backed_up(gpu: &Gpu) -> bool {
    gpu.state().staged > STAGED_BYTES
}

/// A buffer of an earlier frame, with whatever was left in it, or else a new one.
pub(super) fn borrow(gpu: &Gpu, bytes: usize, usage: Usage) -> Buffer {
    let least = bytes.max(LEAST_BYTES) as u64;
    let sizes = least..=(2 * least).min(gpu.binding_bytes).max(least.next_multiple_of(4));
    let suits = |buffer: &Buffer| buffer.usage() == usage && sizes.contains(&buffer.size());
    let mut state = gpu.state();
    let found = state.spare.iter().rposition(suits).map(|at| state.spare.remove(at));
    drop(state);
    found.unwrap_or_else(|| create(gpu, bytes, usage))
}

/// Keeps the buffers of a frame that ended well. Those of any other may be invalid.
pub(super) fn give_back(gpu: &Gpu, buffers: impl IntoIterator<Item = Buffer>) {
    let spare = &mut gpu.state().spare;
    spare.extend(buffers);
    while spare.len() > SPARE_BUFFERS || spare.iter().map(Buffer::size).sum::<u64>() > SPARE_BYTES {
        spare.remove(0);
    }
}

/// wgpu panics when it polls a device that is lost.
fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|_| Error::Device("the device was lost".into()))
}

pub(super) fn submit(
    gpu: &Gpu,
    commands: Option<wgpu::CommandBuffer>,
) -> Result<wgpu::SubmissionIndex, Error> {
    let index =
        guarded(|| gpu.queue.submit(commands))?.ok_or_else(|| Error::device("it did not take the work"))?;
    let state = &mut *gpu.state();
    state.traffic.submits += 1;
    state.staged = 0;
    Ok(index)
}

fn wait(gpu: &Gpu, index: wgpu::SubmissionIndex) -> Result<(), Error> {
    gpu.state().traffic.waits += 1;
    let until = wgpu::PollType::Wait { submission_index: Some(index), timeout: None };
    guarded(|| gpu.device.poll(until))?.map(drop).map_err(Error::device)
}

/// Waits for the latest submission.
pub(super) fn drain(gpu: &Gpu, latest: wgpu::SubmissionIndex) -> Result<(), Error> {
    gpu.state().in_flight.clear();
    wait(gpu, latest)
}

/// Lets a submission run while the host goes on. It waits only for an older one, so that uploads do not pile up.
pub(super) fn overlap(gpu: &Gpu, latest: wgpu::SubmissionIndex) -> Result<(), Error> {
    let mut state = gpu.state();
    state.in_flight.push_back(latest);
    let oldest = if state.in_flight.len() > IN_FLIGHT { state.in_flight.pop_front() } else { None };
    drop(state);
    oldest.map_or(Ok(()), |oldest| wait(gpu, oldest))
}
