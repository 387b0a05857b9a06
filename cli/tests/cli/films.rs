//! Animations, and the motion of particles between snapshots.

use std::fs::File;
use std::io::BufReader;

use crate::support::Folder;

#[test]
fn a_film_has_the_frames_of_the_folder() {
    let folder = Folder::new();
    folder.json("sample cosmology -n 512 -o run");
    let line = "splat run/snapshot_007 --size 60x40 --bare --frame-count 3";
    folder.json(&format!("{line} --frames frames -o film.apng"));
    folder.json(&format!("{line} -o film.gif"));
    let open = |name: &str| BufReader::new(File::open(folder.path(name)).unwrap());
    let mut exact = png::Decoder::new(open("film.apng"));
    exact.set_transformations(png::Transformations::ALPHA);
    let mut exact = exact.read_info().unwrap();
    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    let mut rough = options.read_info(open("film.gif")).unwrap();
    assert_eq!(exact.info().animation_control.unwrap().num_frames, 3);
    for frame in 0..3 {
        let expected = folder.png(&format!("frames/frame_0000{frame}.png")).1.into_flattened();
        let mut bytes = vec![0; expected.len()];
        exact.next_frame(&mut bytes).unwrap();
        assert!(bytes == expected);
        let rounded = &rough.read_next_frame().unwrap().unwrap().buffer;
        let error: usize = rounded.iter().zip(&expected).map(|(a, b)| usize::from(a.abs_diff(*b))).sum();
        assert!(error < 3 * expected.len(), "{error}");
    }
    assert!(rough.read_next_frame().unwrap().is_none());
}

/// A GADGET-1 file, with each particle's id, position and velocity.
fn snapshot(time: f64, particles: &[(u32, [f32; 3], [f32; 3])]) -> Vec<u8> {
    let mut header = vec![0; 256];
    let count = (particles.len() as u32).to_le_bytes();
    let fields: [(usize, &[u8]); 5] =
        [(4, &count), (32, &1.0_f64.to_le_bytes()), (72, &time.to_le_bytes()), (100, &count), (124, &[1])];
    fields.into_iter().for_each(|(at, bytes)| header[at..][..bytes.len()].copy_from_slice(bytes));
    let blocks = [
        header,
        particles.iter().flat_map(|particle| particle.1).flat_map(f32::to_le_bytes).collect(),
        particles.iter().flat_map(|particle| particle.2).flat_map(f32::to_le_bytes).collect(),
        particles.iter().flat_map(|particle| particle.0.to_le_bytes()).collect(),
    ];
    let record = |block: Vec<u8>| {
        let length = (block.len() as u32).to_le_bytes();
        [&length[..], &block, &length].concat()
    };
    blocks.into_iter().flat_map(record).collect()
}

#[test]
fn between_snapshots_a_thrown_particle_follows_its_parabola() {
    let thrown = |time: f32| {
        (7, [10.5 + 80.0 * time, 10.5 + 96.0 * time * (1.0 - time), 0.0], [80.0, 96.0 - 192.0 * time, 0.0])
    };
    let still = (3, [50.5, 90.5, 0.0], [0.0; 3]);
    let folder = Folder::new()
        .with("late", snapshot(3.0, &[still, thrown(1.0)]))
        .with("early", snapshot(2.0, &[thrown(0.0), still]));
    folder.json("splat late early --view 0,100,0,100 --size 100x100 --kernel point --bare --frames film --frame-count 5");
    for frame in 0..5_u8 {
        let (_, pixels) = folder.png(&format!("film/frame_0000{frame}.png"));
        let lit = Vec::from_iter((0..pixels.len()).filter(|&at| pixels[at] != pixels[0]));
        let pixel = |[x, y, _]: [f32; 3]| (99 - y as usize) * 100 + x as usize;
        assert_eq!(lit, [pixel(still.1), pixel(thrown(f32::from(frame) / 4.0).1)], "frame {frame}");
    }
}
