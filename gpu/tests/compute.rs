//! Frames, tiles and the painter, on a device.

use myria_gpu::compute::{self, Block, Fixed, Shader, Work, frame};
use myria_gpu::{Error, Gpu, Painter, Plane, Tone, wgpu};

myria_gpu::params!(Line { slope: i32, offset: i32 });

const LINE: &str = "@group(0) @binding(1) var<storage, read_write> out: array<i32>;
    fn work(i: u32) { out[i] += job.params.slope * i32(i) + job.params.offset; }";

/// 7 - 2 i for 999 indexes that take ten steps each, and one more that is left alone.
fn line(gpu: &Gpu) -> Result<Vec<i32>, Error> {
    let shader = Shader::new(gpu, "line", &[LINE], 0, 1)?;
    let (reading, readings) = frame(gpu, |frame| {
        let out = frame.zeroed(4000);
        frame.run(&shader, Line { slope: -2, offset: 7 }, &[&out], Work::new(999, 10))?;
        Ok::<_, Error>(frame.read::<i32>(&out, 1000))
    })?;
    Ok(readings.get(reading).to_vec())
}

fn is_the_line(values: Vec<i32>) -> bool {
    values.into_iter().eq((0..999).map(|i| 7 - 2 * i).chain([0]))
}

#[test]
#[ignore = "needs a GPU adapter"]
fn many_dispatches_are_one_submission_unless_the_work_is_too_long() {
    for (steps, submits) in [(10_000, 1), (2560, 4)] {
        let gpu = Gpu::any().unwrap().workgroup_limit(2).work_limit(steps);
        assert!(is_the_line(line(&gpu).unwrap()));
        let traffic = gpu.traffic();
        assert_eq!((traffic.submits, traffic.waits, traffic.read), (submits, 1, 4000));
    }
}

#[test]
#[ignore = "needs a GPU adapter"]
fn a_callers_encoder_refuses_work_that_is_too_long() {
    let gpu = Gpu::any().unwrap().work_limit(2560);
    let shader = Shader::new(&gpu, "line", &[LINE], 0, 1).unwrap();
    let mut encoder = gpu.device().create_command_encoder(&Default::default());
    let outcome = compute::record(&gpu, &mut encoder, |frame| {
        let out = frame.zeroed(4000);
        frame.run(&shader, Line::default(), &[&out], Work::new(999, 10))
    });
    assert!(matches!(outcome, Err(Error::Unsuited(_))));
    gpu.queue().submit([encoder.finish()]);
    assert_eq!(gpu.traffic().submits, 0);
}

#[test]
#[ignore = "needs a GPU adapter"]
fn failures_are_errors_and_leave_nothing_broken() {
    let gpu = Gpu::any().unwrap();
    assert!(matches!(Shader::<Line>::new(&gpu, "bad", &["not a shader"], 0, 0), Err(Error::Device(_))));
    let too_large = frame(&gpu, |frame| {
        let buffers = [frame.zeroed(4000), frame.zeroed(1 << 40)];
        Ok::<_, Error>(frame.read::<i32>(&buffers[0], 1000))
    });
    assert!(matches!(too_large, Err(Error::Device(_))));
    assert!(is_the_line(line(&gpu).unwrap()));
    gpu.device().destroy();
    assert!(matches!(line(&gpu), Err(Error::Device(_))));
}

#[test]
#[ignore = "needs a GPU adapter"]
fn a_timed_device_reports_its_seconds() {
    let gpu = Gpu::any().unwrap().timed();
    assert!(is_the_line(line(&gpu).unwrap()));
    assert_eq!(
        gpu.traffic().seconds > 0.0,
        gpu.device().features().contains(wgpu::Features::TIMESTAMP_QUERY)
    );
}

#[test]
#[ignore = "needs a GPU adapter"]
fn blocks_past_the_resident_limit_stay_on_the_host() {
    let gpu = Gpu::any().unwrap().resident_limit(1000);
    let block = || Block::new(&gpu, &[0_u32; 200]).unwrap();
    let first = block();
    assert_eq!((first.resident_bytes(), block().resident_bytes()), (800, 0));
    drop(first);
    assert_eq!(block().resident_bytes(), 800);
}

#[test]
#[ignore = "needs a GPU adapter"]
fn tiles_add_exactly_whether_or_not_the_cells_fit_them() {
    let gpu = compute::counting_atomics(Gpu::any().unwrap());
    let source = "@group(0) @binding(1) var<storage, read> terms: array<f32>;
        fn work(i: u32) { add_real(place_of(i % u32(job.params.slope)), 0u, 4u, terms[i], -40); }
        fn finish() {}";
    let shader = Shader::tiled(&gpu, "sum", &[source], 1, 0).unwrap();
    let term = |at: i64| i128::from(at * 7919 % 16_001 - 8000) << (at % 83);
    let terms: Vec<f32> = (0..60_000).map(|at| compute::scaled(term(at) as f64, -40) as f32).collect();
    for (cells, atomics) in [(5, 1..=5 * 4 * 4), (20_000, 60_000..=u32::MAX)] {
        let before = compute::atomics(&gpu).unwrap();
        let (reading, readings) = frame(&gpu, |frame| {
            let buffers = [&frame.upload(&terms), &frame.zeroed(16 * cells)];
            let params = Line { slope: cells as i32, offset: 0 };
            frame.run(&shader, params, &buffers, Work::new(terms.len(), 1).tiled(16_384, 4))?;
            Ok::<_, Error>(frame.read::<[u32; 4]>(buffers[1], cells))
        })
        .unwrap();
        for (cell, words) in readings.get(reading).iter().enumerate() {
            let exact: i128 = (cell as i64..60_000).step_by(cells).map(term).sum();
            assert_eq!(bytemuck::cast::<_, i128>(*words), exact);
            assert_eq!(Fixed { lowest: 0, words: 4 }.real(words), exact as f64);
        }
        assert!(atomics.contains(&(compute::atomics(&gpu).unwrap() - before)));
    }
}

#[test]
#[ignore = "needs a GPU adapter"]
fn the_painter_follows_each_tone() {
    let gpu = Gpu::any().unwrap();
    let plane = Plane::new(&gpu, [5, 1], 0).unwrap();
    gpu.queue().write_buffer(plane.buffer(), 0, bytemuck::cast_slice(&[f32::NAN, 0.5, 2.0, 20.0, 200.0]));
    let painter = Painter::new(&gpu, &[[0, 0, 0, 255], [250, 0, 0, 255]]).unwrap();
    let tones = [
        (Tone::Linear, [0.0025, 0.01, 0.1, 1.0]),
        (Tone::Log(2.0), [0.0, 0.0, 0.5, 1.0]),
        (Tone::Opacity(0.1), [0.05, 0.19, 0.878, 1.0]),
    ];
    for (tone, fractions) in tones {
        let mut encoder = gpu.device().create_command_encoder(&Default::default());
        let texture = painter.record(&mut encoder, &plane, tone).unwrap();
        let buffer = compute::zeros(&gpu, 256);
        let into = wgpu::TexelCopyBufferInfo { buffer: &buffer, layout: Default::default() };
        encoder.copy_texture_to_buffer(texture.as_image_copy(), into, texture.size());
        gpu.queue().submit([encoder.finish()]);
        let (reading, readings) =
            frame(&gpu, |frame| Ok::<_, Error>(frame.read::<[u8; 4]>(&buffer, 5))).unwrap();
        let pixels = readings.get(reading);
        assert_eq!(pixels[0], [0; 4]);
        for (pixel, fraction) in pixels[1..].iter().zip(fractions) {
            assert!(
                (f64::from(pixel[0]) - 250.0 * fraction).abs() < 1.0 && pixel[3] == 255,
                "{tone:?}: {pixels:?}"
            );
        }
    }
}
