//! What a frame uploads, submits, waits for and reads back.

use myria_engine::spec::Backend;
use myria_engine::{Context, Dataset, Picture};
use myria_gpu::{Gpu, compute};
use myria_heatmap_kde::{Heatmap, Points, View};
use myria_pcp_binning::{Axis, Pcp, Rows};
use myria_splat::{Camera, Particles, Splat};
use serde_json::{Value, json};

use crate::gpu::{assert_same_picture, context, on_cpu, scattered, spec, storm, table};

const ROWS: usize = 600_000;
const PIXELS: u64 = 200 * 150;

fn traffic(picture: &Picture) -> [u64; 4] {
    ["uploaded", "read", "submits", "waits"].map(|key| picture.report().get("gpu")[key].as_u64().unwrap())
}

fn with(fields: &Value, more: &Value) -> Value {
    let mut all = json!({"size": [200, 150]});
    for part in [fields, more] {
        all.as_object_mut().unwrap().extend(part.as_object().unwrap().clone());
    }
    all
}

#[test]
#[ignore = "needs a GPU adapter"]
fn a_pan_a_zoom_an_orbit_or_a_brush_sends_little_and_reads_one_image() {
    let columns = scattered(ROWS);
    let data = table(&columns);
    let (context, _) = context(&Gpu::any().unwrap(), Backend::Auto);
    let context = context.keep_prepared(true);
    for (fields, changes, bytes_per_pixel) in [
        (
            json!({"tool": "heatmap", "sigma": 2}),
            [json!({"view": [0.1, 1.1, 0, 1]}), json!({"view": [0.4, 0.5, 0.2, 0.3]})],
            4,
        ),
        (
            json!({"tool": "pcp"}),
            [json!({"brush": ["x=0.2..0.4"]}), json!({"brush": ["y=0.5..0.6"], "axes": ["z", "x", "y"]})],
            4,
        ),
        (
            json!({"tool": "splat", "radius": 0.03}),
            [json!({"orbit": [30, 20]}), json!({"orbit": [40, 20], "magnify": 2})],
            // The levels of its pyramid come back too, in 64 bits.
            16,
        ),
    ] {
        let first = context.render(&data, spec(&with(&fields, &json!({})))).unwrap();
        assert!(traffic(&first)[0] >= 8 * ROWS as u64, "{fields}");
        for change in changes {
            let fields = with(&fields, &change);
            let picture = context.render(&data, spec(&fields)).unwrap();
            let [uploaded, read, submits, waits] = traffic(&picture);
            assert!(
                uploaded < ROWS as u64 / 4 && submits <= 2 && waits == 1,
                "{fields}: {:?}",
                traffic(&picture)
            );
            assert!((4 * PIXELS..bytes_per_pixel * PIXELS + 40_000).contains(&read), "{fields}: {read}");
            let expected = on_cpu(&data, &fields);
            assert_same_picture(&picture, &expected);
            assert_eq!(picture.counts(), expected.counts());
        }
    }
}

#[test]
#[ignore = "needs a GPU adapter"]
fn a_volume_stays_on_the_device_through_an_orbit() {
    let folder = tempfile::tempdir().unwrap();
    let data = storm(folder.path());
    let context = context(&Gpu::any().unwrap(), Backend::Auto).0.keep_prepared(true);
    let [first, second] = [10, 70].map(|angle| {
        let fields = json!({"tool": "field", "render": "volume", "size": [200, 150], "orbit": [angle, 20]});
        let picture = context.render(&data, spec(&fields)).unwrap();
        let gaps = &picture.values().unwrap() - &on_cpu(&data, &fields).values().unwrap();
        assert!(
            gaps.iter().all(|gap| gap.abs() < 1.0 / 255.0),
            "{}",
            gaps.fold(0.0, |most, gap| gap.abs().max(most))
        );
        traffic(&picture)
    });
    assert!(first[0] > 4 * 64_000 && second[0] < 40_000, "{first:?} {second:?}");
    assert!(second[1] <= 16 * PIXELS && second[2..] == [1, 1], "{second:?}");
}

#[test]
#[ignore = "needs a GPU adapter"]
fn one_picture_is_left_to_the_cpu_unless_the_gpu_is_asked_for() {
    let columns = scattered(1000);
    let gpu = Gpu::any().unwrap();
    for tool in ["heatmap", "pcp", "splat"] {
        let picture =
            context(&gpu, Backend::Auto).0.render(&table(&columns), spec(&json!({"tool": tool}))).unwrap();
        assert!(picture.report().get("backend") == "cpu" && picture.report().get("gpu").is_null());
    }
    assert_eq!(gpu.traffic(), Default::default());
}

#[test]
#[ignore = "needs a GPU adapter"]
fn batches_add_up_on_the_device_and_are_read_once() {
    let columns =
        scattered(9_000_000).map(|column| Vec::from_iter(column.into_iter().map(|value| value as f32)));
    let data = Dataset::from_columns(["x", "y"].into_iter().zip(&columns)).unwrap();
    let (context, _) = context(&Gpu::any().unwrap(), Backend::Gpu);
    for fields in
        [json!({"tool": "heatmap", "view": [0, 1, 0, 1], "sigma": 0}), json!({"tool": "pcp", "bins": 100})]
    {
        let fields = with(&fields, &json!({}));
        let picture = context.render(&data, spec(&fields)).unwrap();
        let [uploaded, read, submits, _] = traffic(&picture);
        assert!(
            uploaded >= 72_000_000 && submits > 2 && read < 8 * PIXELS,
            "{fields}: {:?}",
            traffic(&picture)
        );
        assert_same_picture(&picture, &on_cpu(&data, &fields));
    }
}

#[test]
#[ignore = "needs a GPU adapter"]
fn a_level_of_detail_uploads_only_its_prefix() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cube.myria");
    let arranging = serde_json::from_value(json!({"no_radii": true})).unwrap();
    Context::default().convert(&table(&scattered(ROWS)), &arranging, &path).unwrap();
    let data = Dataset::open(path).unwrap();
    let (context, _) = context(&Gpu::any().unwrap(), Backend::Gpu);
    let [whole, prefix] = [1.0, 0.01].map(|lod| {
        let fields = json!({"tool": "splat", "size": [200, 150], "lod": lod, "radius": 0.03});
        let picture = context.render(&data, spec(&fields)).unwrap();
        assert_same_picture(&picture, &on_cpu(&data, &fields));
        traffic(&picture)[0]
    });
    assert!(prefix < whole / 50, "{prefix} of {whole}");
}

#[test]
#[ignore = "needs a GPU adapter"]
fn sorted_or_clustered_points_take_a_tenth_of_the_atomics() {
    let gpu = compute::counting_atomics(Gpu::any().unwrap());
    let check = |name: &str, draw: &dyn Fn()| {
        let before = compute::atomics(&gpu).unwrap();
        draw();
        let atomics = (compute::atomics(&gpu).unwrap() - before) as usize;
        assert!(atomics > 0 && atomics <= ROWS / 10, "{name}: {atomics}");
    };
    let even = scattered(ROWS);
    let clustered = even.clone().map(|column| {
        Vec::from_iter(column.iter().enumerate().map(|(row, at)| 0.2 * (row % 3 + 1) as f64 + 0.02 * at))
    });
    let mut rows = Vec::from_iter(0..ROWS);
    rows.sort_by(|&a, &b| even[0][a].total_cmp(&even[0][b]));
    let sorted = even.each_ref().map(|column| Vec::from_iter(rows.iter().map(|&row| column[row])));

    let heatmaps = myria_heatmap_kde::Renderer::new(&gpu).unwrap();
    let view = View::linear(0.0..=1.0, 0.0..=1.0).unwrap();
    let plots = myria_pcp_binning::Renderer::new(&gpu).unwrap();
    let unit = Axis::linear(0.0..=1.0).unwrap();
    let splats = myria_splat::Renderer::new(&gpu).unwrap();
    for [x, y, z] in [&clustered, &sorted] {
        let points = heatmaps.upload(&Points::new(x, y)).unwrap();
        check("heatmap", &|| {
            assert_eq!(Heatmap::new(200, 150).render(&points, view).unwrap().total(), ROWS as f64)
        });
        let rows = plots.upload(&Rows::new([x, y]).unwrap()).unwrap();
        check("pcp", &|| drop(Pcp::new(150).axis(0, unit).axis(1, unit).count(&rows).unwrap()));
        let particles = splats.upload(&Particles::builder(x, y, z).build().unwrap()).unwrap();
        check("splat", &|| drop(Splat::new(40, 30).render(&particles, &Camera::new([0.5; 3], 1.0)).unwrap()));
    }
}
