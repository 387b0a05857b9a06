//! The work of one picture: one encoder, one submission, and at most one wait.

use std::marker::PhantomData;

use bytemuck::Pod;
use wgpu::{BindingResource, Buffer, BufferUsages as Usage, CommandEncoder};

use super::block::Place;
use super::shader::{ATOMICS, Compiled, TARGET, Target};
use super::{Block, Params, Reading, Readings, Shader, Work, queue, scoped};
use crate::{Error, Gpu};

/// The size of a buffer of jobs, and the step between them, which suits the alignment of any device.
const JOBS_BYTES: usize = 16 << 10;
const JOB_BYTES: usize = 256;
/// The most timestamps in a frame. Later passes are not timed.
const STAMPS: u32 = 2048;

/// Records what `work` asks for, and submits it. It waits for the device only if something is read.
pub fn frame<T, E: From<Error>>(
    gpu: &Gpu,
    work: impl FnOnce(&mut Frame<'_>) -> Result<T, E>,
) -> Result<(T, Readings), E> {
    let (value, readings, scratch) = scoped(gpu, || {
        let mut frame = Frame::new(gpu, Encoder::Own(gpu.device.create_command_encoder(&Default::default())));
        let value = work(&mut frame)?;
        let readings = frame.finish()?;
        Ok::<_, E>((value, readings, frame.scratch))
    })?;
    queue::give_back(gpu, scratch);
    Ok((value, readings))
}

/// Records what `work` asks for into a caller's encoder. Nothing is submitted, and nothing can be read.
pub fn record<T, E: From<Error>>(
    gpu: &Gpu,
    encoder: &mut CommandEncoder,
    work: impl FnOnce(&mut Frame<'_>) -> Result<T, E>,
) -> Result<T, E> {
    let (value, scratch) = scoped(gpu, || {
        let mut frame = Frame::new(gpu, Encoder::Lent(encoder));
        let value = work(&mut frame);
        frame.send_jobs();
        // The caller submits whatever was uploaded.
        gpu.state().staged = 0;
        Ok::<_, E>((value?, frame.scratch))
    })?;
    // Each use of a scratch buffer starts afresh and ends within its encoder, so their order does not matter.
    queue::give_back(gpu, scratch);
    Ok(value)
}

#[derive(Debug)]
enum Encoder<'a> {
    Own(CommandEncoder),
    Lent(&'a mut CommandEncoder),
}

/// The commands of one picture so far.
#[derive(Debug)]
pub struct Frame<'a> {
    gpu: &'a Gpu,
    /// It stays open from one dispatch to the next, and must be dropped before the encoder.
    pass: Option<wgpu::ComputePass<'static>>,
    encoder: Encoder<'a>,
    /// The uniforms of the latest dispatches, which are uploaded together.
    jobs: Option<(Buffer, Vec<u8>)>,
    /// The work since the last submission.
    steps: u64,
    scratch: Vec<Buffer>,
    released: Vec<Buffer>,
    /// Each with the bytes that are read.
    copies: Vec<(Buffer, u64)>,
    /// The timestamps, and how many are written.
    stamps: Option<(wgpu::QuerySet, u32)>,
}

impl<'a> Frame<'a> {
    fn new(gpu: &'a Gpu, encoder: Encoder<'a>) -> Self {
        let queries = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: STAMPS };
        let is_timed = gpu.is_timed && matches!(encoder, Encoder::Own(_));
        let stamps = is_timed.then(|| (gpu.device.create_query_set(&queries), 0));
        Self {
            gpu,
            pass: None,
            encoder,
            jobs: None,
            steps: 0,
            scratch: Vec::new(),
            released: Vec::new(),
            copies: Vec::new(),
            stamps,
        }
    }

    /// The device.
    pub fn gpu(&self) -> &'a Gpu {
        self.gpu
    }

    /// A buffer that holds `items`.
    pub fn upload<T: Pod>(&mut self, items: &[T]) -> Buffer {
        queue::upload(self.gpu, items)
    }

    /// A block on the device, where one that is not resident goes for this use.
    pub fn bind(&mut self, block: &Block) -> Buffer {
        match &block.place {
            Place::Device(buffer) => buffer.clone(),
            Place::Host(bytes) => self.upload(bytes),
        }
    }

    /// At least `bytes` that hold anything, for this frame only.
    pub fn scratch(&mut self, bytes: usize) -> Buffer {
        if let Some(at) = self.released.iter().position(|buffer| buffer.size() >= bytes as u64) {
            return self.released.swap_remove(at);
        }
        let buffer = queue::borrow(self.gpu, bytes, queue::STORAGE);
        self.scratch.push(buffer.clone());
        buffer
    }

    /// Lets the rest of this frame use a scratch buffer for something else.
    pub fn release(&mut self, scratch: Buffer) {
        self.released.push(scratch);
    }

    /// The same, holding zeros.
    pub fn zeroed(&mut self, bytes: usize) -> Buffer {
        let buffer = self.scratch(bytes);
        self.encoder().clear_buffer(&buffer, 0, Some(bytes as u64));
        buffer
    }

    /// Asks for the first `len` items of a buffer, as they are at this point.
    pub fn read<T: Pod>(&mut self, buffer: &Buffer, len: usize) -> Reading<T> {
        let bytes = len * size_of::<T>();
        let copy = queue::borrow(self.gpu, bytes, Usage::MAP_READ | Usage::COPY_DST);
        self.encoder().copy_buffer_to_buffer(buffer, 0, &copy, 0, bytes as u64);
        self.copies.push((copy, bytes as u64));
        Reading(self.copies.len() - 1, PhantomData)
    }

    /// Records `work`, in as many dispatches and submissions as the limits ask for. A tiled shader's cells come last.
    pub fn run<P: Params>(
        &mut self,
        shader: &Shader<P>,
        params: P,
        buffers: &[&Buffer],
        work: Work,
    ) -> Result<(), Error> {
        let resources = buffers.iter().map(|buffer| buffer.as_entire_binding()).collect();
        self.dispatch(&shader.compiled, bytemuck::bytes_of(&params), resources, work)
    }

    /// The same for a shader that writes a texture.
    pub(crate) fn paint<P: Params>(
        &mut self,
        shader: &Shader<P>,
        params: P,
        buffers: &[&Buffer],
        texture: &wgpu::TextureView,
        work: Work,
    ) -> Result<(), Error> {
        let resources = buffers.iter().map(|buffer| buffer.as_entire_binding());
        let resources = resources.chain([BindingResource::TextureView(texture)]).collect();
        self.dispatch(&shader.compiled, bytemuck::bytes_of(&params), resources, work)
    }

    fn dispatch(
        &mut self,
        shader: &Compiled,
        params: &[u8],
        resources: Vec<BindingResource<'_>>,
        work: Work,
    ) -> Result<(), Error> {
        let run = work.run.unwrap_or(shader.lanes);
        let steps = work.steps.max(1) as u64;
        let workgroups = (self.gpu.steps / (steps * run as u64)).clamp(1, self.gpu.workgroups.into());
        let most = workgroups as usize * run;
        for first in (0..work.count).step_by(most) {
            let count = most.min(work.count - first);
            self.make_room(count as u64 * steps)?;
            let head = [first, count, run, work.words, work.keeps_greatest.into(), 0, 0, 0]
                .map(|number| number as u32);
            let (jobs, offset) = self.add_job(&[bytemuck::bytes_of(&head), params]);
            let size = wgpu::BufferSize::new(JOB_BYTES as u64);
            let job = BindingResource::Buffer(wgpu::BufferBinding { buffer: &jobs, offset, size });
            let group = bind_group(self.gpu, shader, job, &resources);
            let pass = self.pass();
            pass.set_pipeline(&shader.pipeline);
            pass.set_bind_group(0, &group, &[]);
            pass.dispatch_workgroups(count.div_ceil(run) as u32, 1, 1);
        }
        Ok(())
    }

    /// Submits what is recorded, if so many more `steps` would be too long or the uploads have piled up.
    fn make_room(&mut self, steps: u64) -> Result<(), Error> {
        let is_full = self.steps + steps > self.gpu.steps;
        if let Encoder::Lent(_) = self.encoder {
            if is_full {
                return Err(Error::Unsuited(
                    "it is more work than `Gpu::work_limit` allows in one submission",
                ));
            }
        } else if self.steps > 0 && queue::is_backed_up(self.gpu) {
            queue::overlap(self.gpu, self.submit()?)?;
        } else if self.steps > 0 && is_full {
            self.submit()?;
        }
        self.steps += steps;
        Ok(())
    }

    fn add_job(&mut self, parts: &[&[u8]]) -> (Buffer, u64) {
        if self.jobs.as_ref().is_some_and(|(_, bytes)| bytes.len() == JOBS_BYTES) {
            self.send_jobs();
        }
        let new = || (queue::create(self.gpu, JOBS_BYTES, Usage::UNIFORM | Usage::COPY_DST), Vec::new());
        let (buffer, bytes) = self.jobs.get_or_insert_with(new);
        let offset = bytes.len();
        parts.iter().for_each(|part| bytes.extend_from_slice(part));
        debug_assert!(bytes.len() <= offset + JOB_BYTES, "a shader has too many parameters");
        bytes.resize(offset + JOB_BYTES, 0);
        (buffer.clone(), offset as u64)
    }

    fn send_jobs(&mut self) {
        if let Some((buffer, bytes)) = self.jobs.take() {
            queue::write(self.gpu, &buffer, &bytes);
        }
    }

    /// Ends any pass.
    fn encoder(&mut self) -> &mut CommandEncoder {
        self.pass = None;
        match &mut self.encoder {
            Encoder::Own(encoder) => encoder,
            Encoder::Lent(encoder) => encoder,
        }
    }

    fn pass(&mut self) -> &mut wgpu::ComputePass<'static> {
        let pass = self.pass.take().unwrap_or_else(|| {
            let stamps =
                self.stamps.as_mut().filter(|(_, written)| *written < STAMPS).map(|(set, written)| {
                    *written += 2;
                    (set.clone(), *written - 2)
                });
            let timestamp_writes =
                stamps.as_ref().map(|(query_set, first)| wgpu::ComputePassTimestampWrites {
                    query_set,
                    beginning_of_pass_write_index: Some(*first),
                    end_of_pass_write_index: Some(first + 1),
                });
            let descriptor = wgpu::ComputePassDescriptor { label: Some("myria"), timestamp_writes };
            self.encoder().begin_compute_pass(&descriptor).forget_lifetime()
        });
        self.pass.insert(pass)
    }

    fn submit(&mut self) -> Result<wgpu::SubmissionIndex, Error> {
        self.send_jobs();
        self.steps = 0;
        let next = self.gpu.device.create_command_encoder(&Default::default());
        let commands = std::mem::replace(self.encoder(), next).finish();
        queue::submit(self.gpu, Some(commands))
    }

    fn finish(&mut self) -> Result<Readings, Error> {
        if self.copies.is_empty() {
            queue::overlap(self.gpu, self.submit()?)?;
            return Ok(Readings::none(self.gpu));
        }
        let stamps = self.stamps.take().filter(|(_, written)| *written > 0).map(|(set, written)| {
            let resolved =
                queue::create(self.gpu, 8 * written as usize, Usage::QUERY_RESOLVE | Usage::COPY_SRC);
            self.encoder().resolve_query_set(&set, 0..written, &resolved, 0);
            self.read::<[u64; 2]>(&resolved, written as usize / 2)
        });
        let latest = self.submit()?;
        let readings = Readings::wait(self.gpu, std::mem::take(&mut self.copies), latest)?;
        if let Some(stamps) = stamps {
            let ticks: u64 = readings.get(stamps).iter().map(|[start, end]| end.saturating_sub(*start)).sum();
            let tick = 1e-9 * f64::from(self.gpu.queue.get_timestamp_period());
            self.gpu.state().traffic.seconds += ticks as f64 * tick;
        }
        Ok(readings)
    }
}

fn bind_group(
    gpu: &Gpu,
    shader: &Compiled,
    job: BindingResource<'_>,
    resources: &[BindingResource<'_>],
) -> wgpu::BindGroup {
    let all = std::iter::once(job).chain(resources.iter().cloned());
    let mut entries: Vec<_> =
        all.zip(0..).map(|(resource, binding)| wgpu::BindGroupEntry { binding, resource }).collect();
    if shader.target != Target::Nothing {
        entries[resources.len()].binding = TARGET;
    }
    if let Some(atomics) = &shader.atomics {
        entries.push(wgpu::BindGroupEntry { binding: ATOMICS, resource: atomics.as_entire_binding() });
    }
    gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &shader.layout,
        entries: &entries,
    })
}
