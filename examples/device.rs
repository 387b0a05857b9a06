//! Draws a zoom on a wgpu device that the caller made, and checks each frame against the CPU.
//!
//! `cargo run --release --features gpu --example device`

#![allow(clippy::print_stdout, reason = "the times are the result")]

use std::time::Instant;

use myria::gpu::{Gpu, wgpu};
use myria::heatmap_kde::{Heatmap, Points, Renderer, View};
use myria::plot::Figure;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // An application has these already, and goes on using them: a clone shares the device.
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    let gpu = Gpu::from_device(device.clone(), queue.clone()).resident_limit(512 << 20);

    let stars = myria::samples::Points::generate(0..2_000_000, 1);
    let points = Points::new(stars.x(), stars.y());
    let (resident, heatmap) = (Renderer::new(&gpu)?.upload(&points)?, Heatmap::new(1280, 720));
    for side in [1.0, 0.5, 0.25] {
        let (view, start) =
            (View::linear(-16.0 * side..=16.0 * side, -9.0 * side..=9.0 * side)?, Instant::now());
        let counts = heatmap.render(&resident, view)?;
        println!("{} points in {:?} on {}", counts.tally().drawn, start.elapsed(), gpu.name());
        assert_eq!(counts.values(), heatmap.render(&points, view)?.values());
        Figure::new(&counts).save(format!("device_{side}.png"))?;
    }
    Ok(())
}
