//! A caller's buffers and encoder, with results that stay on the device.

use myria_gpu::wgpu::util::DeviceExt;
use myria_gpu::{Gpu, Plane, wgpu};
use myria_heatmap_kde::{Heatmap, Kernel, Points, View};
use myria_pcp_binning::{Axis, Lines, Pcp, Rows};
use myria_splat::{Camera, Particles, Splat};

use crate::gpu::{assert_alike, scattered};

fn columns(gpu: &Gpu) -> ([Vec<f32>; 3], [wgpu::Buffer; 3]) {
    let columns = scattered(30_000)
        .map(|column| Vec::from_iter(column.into_iter().map(|value| (value * value) as f32)));
    let buffers = columns.each_ref().map(|column| {
        let contents = &Vec::from_iter(column.iter().flat_map(|value| value.to_le_bytes()));
        gpu.device().create_buffer_init(&wgpu::util::BufferInitDescriptor {
            label: None,
            contents,
            usage: wgpu::BufferUsages::STORAGE,
        })
    });
    (columns, buffers)
}

/// The pixels of what is recorded, which must itself neither submit, wait, read nor upload any data.
fn recorded(gpu: &Gpu, record: impl FnOnce(&mut wgpu::CommandEncoder) -> Plane) -> Vec<f64> {
    let before = gpu.traffic();
    let mut encoder = gpu.device().create_command_encoder(&Default::default());
    let plane = record(&mut encoder);
    let own = gpu.traffic() - before;
    assert!(own.uploaded < 60_000 && [own.read, own.submits, own.waits] == [0; 3], "{own:?}");
    gpu.queue().submit([encoder.finish()]);
    plane.read(gpu).unwrap()
}

#[test]
#[ignore = "needs a GPU adapter"]
fn a_heatmap_of_the_callers_buffers() {
    let gpu = Gpu::any().unwrap();
    let ([x, y, weights], buffers) = columns(&gpu);
    let renderer = myria_heatmap_kde::Renderer::new(&gpu).unwrap();
    let points = renderer.borrow(x.len(), &buffers[0], &buffers[1], Some(&buffers[2])).unwrap();
    let heatmap = Heatmap::new(80, 60).kernel(Kernel::gaussian(2.0));
    let view = View::linear(0.1..=0.9, 0.0..=1.0).unwrap();
    let pixels = recorded(&gpu, |encoder| heatmap.record(&points, view, encoder).unwrap());
    assert_alike(&pixels, heatmap.render(&Points::new(&x, &y).weights(&weights), view).unwrap().values());
    assert!(renderer.borrow(x.len() + 1, &buffers[0], &buffers[1], None).is_err());
}

#[test]
#[ignore = "needs a GPU adapter"]
fn parallel_coordinates_of_the_callers_buffers() {
    let gpu = Gpu::any().unwrap();
    let (columns, buffers) = columns(&gpu);
    let renderer = myria_pcp_binning::Renderer::new(&gpu).unwrap();
    let rows = renderer.borrow(columns[0].len(), &buffers.each_ref()).unwrap();
    let plot = (0..3).fold(Pcp::new(60), |plot, column| plot.axis(column, Axis::linear(0.0..=1.0).unwrap()));
    let lines = Lines::new(80, 60);
    let pixels = recorded(&gpu, |encoder| {
        let mut counts = renderer.counts(&plot).unwrap();
        counts.record(&rows, encoder).unwrap();
        lines.record(&counts, encoder).unwrap()
    });
    assert_alike(
        &pixels,
        lines.render(&plot.count(&Rows::new(&columns).unwrap()).unwrap()).unwrap().values(),
    );
}

#[test]
#[ignore = "needs a GPU adapter"]
fn a_splat_in_the_callers_encoder() {
    let gpu = Gpu::any().unwrap();
    let [x, y, z] = scattered(30_000);
    let particles = Particles::builder(&x, &y, &z).radius(0.08).build().unwrap();
    let resident = myria_splat::Renderer::new(&gpu).unwrap().upload(&particles).unwrap();
    let splat = Splat::new(80, 60);
    let camera = Camera::new([0.5; 3], 0.6).orbit(20.0, 10.0);
    let pixels = recorded(&gpu, |encoder| splat.record(&resident, &camera, encoder).unwrap());
    assert_alike(&pixels, splat.render(&particles, &camera).unwrap().values());
}
