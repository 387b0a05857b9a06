//! Running shaders, for the other Myria crates. It is outside the compatibility promise.

use std::borrow::Cow;
use std::sync::atomic::Ordering;
use std::sync::mpsc;

use bytemuck::Pod;
pub use wgpu::Buffer;
use wgpu::BufferUsages as Usage;

use crate::{Error, Gpu};

/// Threads in a workgroup.
const GROUP: u32 = 64;

/// The start of every shader. `main` calls `work(index)` for each index of the job.
const PRELUDE: &str = "
struct Job { first: u32, count: u32, @align(16) params: Params }
@group(0) @binding(0) var<uniform> job: Job;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < job.count { work(job.first + id.x); }
}
";

/// A shader's parameters. Made by [`params!`](crate::params).
pub trait Params: Pod {
    /// The same struct in WGSL.
    const WGSL: &'static str;
}

/// Declares a struct of `u32`, `i32` and `f32` fields for Rust and for WGSL at once, so that they cannot differ.
#[macro_export]
#[doc(hidden)]
macro_rules! params {
    ($name:ident { $($(#[$doc:meta])* $field:ident: $type:ident),* $(,)? }) => {
        #[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(C)]
        struct $name { $($(#[$doc])* $field: $type),* }

        impl $crate::compute::Params for $name {
            const WGSL: &'static str =
                concat!("struct Params {", $(stringify!($field), ": ", stringify!($type), ", ",)* "}");
        }
    };
}

/// A compiled shader that takes parameters `P`.
#[derive(Debug)]
pub struct Shader<P> {
    pipeline: wgpu::ComputePipeline,
    layout: wgpu::BindGroupLayout,
    params: std::marker::PhantomData<P>,
}

impl<P: Params> Shader<P> {
    /// Compiles `sources`, whose bindings from 1 are `reads` read-only buffers and then `writes` writable ones.
    pub fn new(gpu: &Gpu, name: &str, sources: &[&str], reads: u32, writes: u32) -> Result<Self, Error> {
        let (device, label) = (&gpu.device, Some(name));
        scoped(gpu, || {
            let source = wgpu::ShaderSource::Wgsl([P::WGSL, PRELUDE, &sources.concat()].concat().into());
            let module = device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source });
            let entry = |binding| {
                let ty = match binding {
                    0 => wgpu::BufferBindingType::Uniform,
                    _ => wgpu::BufferBindingType::Storage { read_only: binding <= reads },
                };
                let ty = wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None };
                wgpu::BindGroupLayoutEntry {
                    binding,
                    visibility: wgpu::ShaderStages::COMPUTE,
                    ty,
                    count: None,
                }
            };
            let entries: Vec<_> = (0..=reads + writes).map(entry).collect();
            let layout = device
                .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries: &entries });
            let layouts = wgpu::PipelineLayoutDescriptor {
                label,
                bind_group_layouts: &[Some(&layout)],
                ..Default::default()
            };
            let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label,
                layout: Some(&device.create_pipeline_layout(&layouts)),
                module: &module,
                entry_point: Some("main"),
                compilation_options: Default::default(),
                cache: None,
            });
            Ok(Self { pipeline, layout, params: std::marker::PhantomData })
        })
    }

    /// Queues `work(index)` for every index below `count`, in as many dispatches as the limits ask for.
    pub fn run(&self, gpu: &Gpu, params: P, buffers: &[&Buffer], count: usize) {
        let step = (gpu.workgroups * GROUP) as usize;
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        for first in (0..count).step_by(step) {
            let count = step.min(count - first) as u32;
            let mut contents =
                [bytemuck::bytes_of(&[first as u32, count, 0, 0]), bytemuck::bytes_of(&params)].concat();
            contents.resize(contents.len().next_multiple_of(16), 0);
            let job = initialised(gpu, &contents, Usage::UNIFORM);
            let entries: Vec<_> = (std::iter::once(&job).chain(buffers.iter().copied()).zip(0..))
                .map(|(buffer, binding)| wgpu::BindGroupEntry {
                    binding,
                    resource: buffer.as_entire_binding(),
                })
                .collect();
            let group = wgpu::BindGroupDescriptor { label: None, layout: &self.layout, entries: &entries };
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&self.pipeline);
            pass.set_bind_group(0, &gpu.device.create_bind_group(&group), &[]);
            pass.dispatch_workgroups(count.div_ceil(GROUP), 1, 1);
        }
        gpu.queue.submit([encoder.finish()]);
    }
}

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

/// How many items of `bytes` each fit one binding. It is an error if fewer than `least` do.
pub fn fitting(gpu: &Gpu, what: &'static str, bytes: usize, least: usize) -> Result<usize, Error> {
    let required = (bytes * least) as u64;
    if required > gpu.binding_bytes {
        return Err(Error::TooSmall { what, required, actual: gpu.binding_bytes });
    }
    Ok(gpu.binding_bytes as usize / bytes)
}

fn initialised(gpu: &Gpu, contents: &[u8], usage: Usage) -> Buffer {
    let buffer = gpu.device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: contents.len().max(16) as u64,
        usage: usage | Usage::COPY_DST,
        mapped_at_creation: false,
    });
    gpu.queue.write_buffer(&buffer, 0, contents);
    buffer
}

/// A buffer that holds `items`.
pub fn upload<T: Pod>(gpu: &Gpu, items: &[T]) -> Buffer {
    initialised(gpu, bytemuck::cast_slice(items), Usage::STORAGE)
}

fn wait(gpu: &Gpu) -> Result<(), Error> {
    gpu.queue.submit([]);
    gpu.device.poll(wgpu::PollType::wait_indefinitely()).map(drop).map_err(Error::device)
}

/// Data for many frames: on the device while the resident limit allows, and otherwise on the host.
#[derive(Debug)]
pub struct Block {
    gpu: Gpu,
    place: Result<Buffer, Vec<u32>>,
    bytes: u64,
}

impl Block {
    /// Takes `words`, which must fit one binding.
    pub fn new(gpu: &Gpu, words: Vec<u32>) -> Result<Self, Error> {
        let bytes = 4 * words.len() as u64;
        let claim = |held: u64| Some(held + bytes).filter(|&held| held <= gpu.resident_bytes);
        if gpu.held.fetch_update(Ordering::Relaxed, Ordering::Relaxed, claim).is_ok() {
            // Waiting frees the staging copy. A device that is full after all leaves the data to be streamed.
            match scoped(gpu, || Ok::<_, Error>(upload(gpu, &words))) {
                Ok(buffer) => {
                    let block = Self { gpu: gpu.clone(), place: Ok(buffer), bytes };
                    return wait(gpu).map(|()| block);
                }
                Err(_) => drop(gpu.held.fetch_sub(bytes, Ordering::Relaxed)),
            }
        }
        Ok(Self { gpu: gpu.clone(), place: Err(words), bytes })
    }

    /// The bytes that it keeps on the device.
    pub fn resident_bytes(&self) -> u64 {
        if self.place.is_ok() { self.bytes } else { 0 }
    }

    /// The data on the device. A streamed block waits for earlier work, so that uploads do not pile up.
    pub fn buffer(&self) -> Result<Cow<'_, Buffer>, Error> {
        match &self.place {
            Ok(buffer) => Ok(Cow::Borrowed(buffer)),
            Err(words) => wait(&self.gpu).map(|()| Cow::Owned(upload(&self.gpu, words))),
        }
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        self.gpu.held.fetch_sub(self.resident_bytes(), Ordering::Relaxed);
    }
}

/// A buffer that is kept from frame to frame, and grows when it must.
#[derive(Debug, Default)]
pub struct Scratch(Option<Buffer>);

impl Scratch {
    /// At least `bytes` of zeros.
    pub fn zeroed(&mut self, gpu: &Gpu, bytes: usize) -> Buffer {
        let buffer = self.sized(gpu, bytes, Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST);
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        encoder.clear_buffer(&buffer, 0, Some(bytes as u64));
        gpu.queue.submit([encoder.finish()]);
        buffer
    }

    /// Copies the first `len` items of `from` to the host through this buffer, and shows them to `look`.
    pub fn read<T: Pod, R>(
        &mut self,
        gpu: &Gpu,
        from: &Buffer,
        len: usize,
        look: impl FnOnce(&[T]) -> R,
    ) -> Result<R, Error> {
        let bytes = (len * size_of::<T>()) as u64;
        let staging = self.sized(gpu, bytes as usize, Usage::MAP_READ | Usage::COPY_DST);
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        encoder.copy_buffer_to_buffer(from, 0, &staging, 0, bytes);
        gpu.queue.submit([encoder.finish()]);
        let (sender, receiver) = mpsc::channel();
        staging.map_async(wgpu::MapMode::Read, ..bytes, move |result| drop(sender.send(result)));
        // After a failure its state is unknown, so it is kept only on success.
        self.0 = None;
        wait(gpu)?;
        receiver.recv().map_err(Error::device)?.map_err(Error::device)?;
        let result = look(bytemuck::cast_slice(&staging.get_mapped_range(..bytes).map_err(Error::device)?));
        staging.unmap();
        self.0 = Some(staging);
        Ok(result)
    }

    fn sized(&mut self, gpu: &Gpu, bytes: usize, usage: Usage) -> Buffer {
        let size = bytes.max(16) as u64;
        self.0.take_if(|buffer| buffer.size() < size);
        let descriptor = wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false };
        self.0.get_or_insert_with(|| gpu.device.create_buffer(&descriptor)).clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    crate::params!(Line { slope: i32, unused: f32, offset: u32 });

    #[test]
    #[ignore = "needs a GPU adapter"]
    fn a_job_is_cut_to_the_workgroup_limit() {
        let gpu = Gpu::any().unwrap().workgroup_limit(2);
        let source = "@group(0) @binding(1) var<storage, read_write> out: array<i32>;
            fn work(i: u32) { out[i] += job.params.slope * i32(i) + i32(job.params.offset); }";
        let out = Scratch::default().zeroed(&gpu, 4000);
        let shader = Shader::new(&gpu, "line", &[source], 0, 1).unwrap();
        shader.run(&gpu, Line { slope: -2, unused: 0.5, offset: 7 }, &[&out], 999);
        let values: Vec<i32> = Scratch::default().read(&gpu, &out, 1000, <[i32]>::to_vec).unwrap();
        assert!(values.into_iter().eq((0..999).map(|i| 7 - 2 * i).chain([0])));
    }

    #[test]
    #[ignore = "needs a GPU adapter"]
    fn device_errors_are_returned() {
        let gpu = Gpu::any().unwrap();
        assert!(matches!(Shader::<Line>::new(&gpu, "bad", &["not a shader"], 0, 0), Err(Error::Device(_))));
        let huge = scoped(&gpu, || Ok(Scratch::default().zeroed(&gpu, 1 << 40)));
        assert!(matches!(huge, Err(Error::Device(_))));
    }

    #[test]
    #[ignore = "needs a GPU adapter"]
    fn blocks_past_the_resident_limit_stay_on_the_host() {
        let gpu = Gpu::any().unwrap().resident_limit(1000);
        let block = || Block::new(&gpu, vec![0; 200]).unwrap();
        let first = block();
        assert_eq!((first.resident_bytes(), block().resident_bytes()), (800, 0));
        drop(first);
        assert_eq!(block().resident_bytes(), 800);
    }
}
