//! Compiled shaders, and the work that they are given.

use std::marker::PhantomData;

use bytemuck::Pod;

use super::scoped;
use crate::{Error, Gpu};

/// The binding of a shader's cells or texture, and that of the count of atomics.
pub(super) const TARGET: u32 = 14;
pub(super) const ATOMICS: u32 = 15;

/// The most bytes in a workgroup's tile. With more, fewer workgroups would fit a core at once.
const TILE_BYTES: u32 = 32 << 10;

/// A shader's parameters. Made by [`params!`](crate::params).
pub trait Params: Pod {
    /// The same struct in WGSL.
    const WGSL: &'static str;
}

/// Declares a struct of `u32`, `i32` and `f32` fields for Rust and for WGSL at once, so that they cannot differ.
/// Any [`Edges`](super::Edges) come first, since WGSL aligns them to 16 bytes.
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

/// The indexes that a shader's `work` is called with.
#[derive(Clone, Copy, Debug)]
pub struct Work {
    pub(super) count: usize,
    /// About how many cached reads each is worth.
    pub(super) steps: usize,
    /// The indexes of one workgroup, unless that is one a thread.
    pub(super) run: Option<usize>,
    pub(super) words: usize,
    pub(super) keeps_greatest: bool,
}

impl Work {
    /// Those below `count`, which take so many `steps` each.
    pub fn new(count: usize, steps: usize) -> Self {
        Self { count, steps, run: None, words: 0, keeps_greatest: false }
    }

    /// For a tiled shader: `run` indexes share a tile, and a cell has so many `words`.
    #[must_use]
    pub fn tiled(self, run: usize, words: usize) -> Self {
        Self { run: Some(run), words, ..self }
    }

    /// Whether the second word of a cell keeps the greatest number, in place of a sum.
    #[must_use]
    pub fn keeping_greatest(self, keeps_greatest: bool) -> Self {
        Self { keeps_greatest, ..self }
    }
}

/// What a shader writes beside its plain buffers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    Nothing,
    Cells,
    Texture,
}

/// A compiled shader that takes parameters `P`.
#[derive(Debug)]
pub struct Shader<P> {
    pub(super) compiled: Compiled,
    params: PhantomData<P>,
}

#[derive(Debug)]
pub(super) struct Compiled {
    pub(super) pipeline: wgpu::ComputePipeline,
    pub(super) layout: wgpu::BindGroupLayout,
    pub(super) target: Target,
    /// Threads in a workgroup.
    pub(super) lanes: usize,
    pub(super) atomics: Option<wgpu::Buffer>,
}

impl<P: Params> Shader<P> {
    /// Compiles `sources`, whose bindings from 1 are `reads` read-only buffers and then `writes` writable ones.
    pub fn new(gpu: &Gpu, name: &str, sources: &[&str], reads: u32, writes: u32) -> Result<Self, Error> {
        Self::with_target(gpu, name, sources, [reads, writes], Target::Nothing)
    }

    /// The same with one more buffer, the cells that tile.wgsl adds to.
    pub fn tiled(gpu: &Gpu, name: &str, sources: &[&str], reads: u32, writes: u32) -> Result<Self, Error> {
        Self::with_target(gpu, name, sources, [reads, writes], Target::Cells)
    }

    pub(crate) fn with_target(
        gpu: &Gpu,
        name: &str,
        sources: &[&str],
        buffers: [u32; 2],
        target: Target,
    ) -> Result<Self, Error> {
        let source = P::WGSL.to_owned() + &sources.concat();
        let compiled = scoped(gpu, || Ok::<_, Error>(Compiled::new(gpu, name, &source, buffers, target)))?;
        Ok(Self { compiled, params: PhantomData })
    }
}

impl Compiled {
    fn new(gpu: &Gpu, name: &str, source: &str, buffers: [u32; 2], target: Target) -> Self {
        let device = &gpu.device;
        let label = Some(name);
        let limits = device.limits();
        let is_tiled = target == Target::Cells;
        let lanes = if is_tiled { limits.max_compute_workgroup_size_x.min(256) } else { 64 };
        let atomics = gpu.atomics.clone().filter(|_| is_tiled);
        let counter = match atomics {
            Some(_) => {
                "@group(0) @binding(15) var<storage, read_write> atomics: atomic<u32>;
                fn counted() { atomicAdd(&atomics, 1u); }"
            }
            None => "fn counted() {}",
        };
        let tile_words = limits.max_compute_workgroup_storage_size.min(TILE_BYTES) / 4;
        let main = if is_tiled { include_str!("tile.wgsl") } else { include_str!("plain.wgsl") };
        let job = include_str!("job.wgsl");
        let text = format!(
            "{source}\nconst LANES = {lanes}u;\nconst TILE_WORDS = {tile_words}u;\n{counter}\n{job}{main}"
        );
        let module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label,
            source: wgpu::ShaderSource::Wgsl(text.into()),
        });
        let entries = entries(buffers, target, atomics.is_some());
        let layout =
            device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries: &entries });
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
            // wgpu may clear the tile with one thread. The shader does so with all.
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: None,
        });
        Self { pipeline, layout, target, lanes: lanes as usize, atomics }
    }
}

fn entries(
    [reads, writes]: [u32; 2],
    target: Target,
    counts_atomics: bool,
) -> Vec<wgpu::BindGroupLayoutEntry> {
    let buffer = |ty| wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None };
    let storage = |read_only| buffer(wgpu::BufferBindingType::Storage { read_only });
    let texture = wgpu::BindingType::StorageTexture {
        access: wgpu::StorageTextureAccess::WriteOnly,
        format: wgpu::TextureFormat::Rgba8Unorm,
        view_dimension: wgpu::TextureViewDimension::D2,
    };
    let mut bindings = vec![(0, buffer(wgpu::BufferBindingType::Uniform))];
    bindings.extend((1..=reads + writes).map(|binding| (binding, storage(binding <= reads))));
    bindings.extend((target == Target::Cells).then(|| (TARGET, storage(false))));
    bindings.extend((target == Target::Texture).then_some((TARGET, texture)));
    bindings.extend(counts_atomics.then(|| (ATOMICS, storage(false))));
    let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty,
        count: None,
    };
    bindings.into_iter().map(entry).collect()
}
