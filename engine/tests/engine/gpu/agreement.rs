//! Never a different picture, and never a crash.

use myria_engine::spec::Backend;
use myria_gpu::Gpu;
use serde_json::json;

use crate::gpu::{assert_same_picture, context, on_cpu, scattered, spec, table};

#[test]
#[ignore = "needs a GPU adapter"]
fn weights_of_any_span_give_each_pixel_its_own_value() {
    let (context, _) = context(&Gpu::any().unwrap(), Backend::Gpu);
    let kept = crate::gpu::context(&Gpu::any().unwrap(), Backend::Gpu).0.keep_prepared(true);
    for decades in [30.0, 200.0] {
        let [x, y, z] = scattered(20_000);
        let weights = x.iter().map(|x| 10_f64.powf(decades * (x - 0.5))).collect();
        let columns = [x, y, z, weights];
        let data = table(&columns);
        for fields in [
            json!({"tool": "heatmap", "weight": "w", "size": [90, 60], "sigma": 0}),
            json!({"tool": "heatmap", "weight": "w", "size": [90, 60], "sigma": 1.5}),
            json!({"tool": "heatmap", "weight": "w", "size": [90, 60], "sigma": 1.5, "statistic": "mean"}),
            json!({"tool": "splat", "mass": "w", "size": [90, 60], "radius": 0.04}),
        ] {
            let expected = on_cpu(&data, &fields);
            for context in [&context, &kept] {
                assert_same_picture(&context.render(&data, spec(&fields)).unwrap(), &expected);
            }
        }
    }
}

#[test]
#[ignore = "needs a GPU adapter"]
fn a_deep_zoom_is_the_same_and_what_the_device_cannot_hold_is_drawn_on_the_cpu_with_a_note() {
    let knot = |column: Vec<f64>| {
        Vec::from_iter(
            column.into_iter().enumerate().map(|(row, at)| if row % 900 == 0 { at } else { 0.5 + 1e-8 * at }),
        )
    };
    let columns = scattered(40_000).map(knot);
    let data = table(&columns);
    let (context, notes) = context(&Gpu::any().unwrap(), Backend::Gpu);
    let fields = json!({"tool": "splat", "size": [100, 100], "radius": 0, "view": [0.5, 0.500_000_01, 0.5, 0.500_000_01]});
    assert_same_picture(&context.render(&data, spec(&fields)).unwrap(), &on_cpu(&data, &fields));
    let [x, y, z] = scattered(5000);
    let masses = x.iter().map(|x| 10_f64.powf(200.0 * x)).collect();
    context
        .render(&table(&[x, y, z, masses]), spec(&json!({"tool": "splat", "mass": "w", "radius": 0})))
        .unwrap();
    assert!(notes.0.lock().unwrap().contains("drawn on the CPU"));
}

#[test]
#[ignore = "needs a GPU adapter"]
fn long_work_is_cut_into_short_submissions() {
    let columns = scattered(20_000);
    let data = table(&columns);
    for fields in [
        json!({"tool": "heatmap", "size": [400, 300], "kernel": "epanechnikov", "sigma": 35}),
        json!({"tool": "splat", "size": [200, 150], "method": "discs", "radius": 0.1}),
    ] {
        let draw = |gpu: Gpu| {
            context(&gpu, Backend::Gpu).0.keep_prepared(true).render(&data, spec(&fields)).unwrap()
        };
        let [whole, cut] = [Gpu::any().unwrap(), Gpu::any().unwrap().work_limit(1 << 22)].map(draw);
        let submits = [&whole, &cut].map(|picture| picture.report().get("gpu")["submits"].as_u64().unwrap());
        assert!(submits[0] <= 2 && submits[1] > 5, "{fields}: {submits:?}");
        assert_eq!(whole.values(), cut.values());
        assert_same_picture(&cut, &on_cpu(&data, &fields));
    }
}

#[test]
#[ignore = "needs a GPU adapter"]
fn a_lost_device_is_an_error_and_under_auto_the_cpu_finishes() {
    // Fewer particles would get their exact kernels, on the CPU.
    let columns = scattered(200_000);
    let data = table(&columns);
    for (first, next) in [
        (json!({"tool": "heatmap"}), json!({"tool": "heatmap", "sigma": 2, "size": [60, 40]})),
        (json!({"tool": "pcp"}), json!({"tool": "pcp", "brush": ["x=0.2..0.4"]})),
        (
            json!({"tool": "splat", "radius": 0.1, "size": [200, 150]}),
            json!({"tool": "splat", "radius": 0.1, "size": [200, 150], "orbit": [10, 10]}),
        ),
    ] {
        let gpu = Gpu::any().unwrap();
        let [(auto, notes), (forced, _)] =
            [Backend::Auto, Backend::Gpu].map(|backend| context(&gpu, backend));
        let contexts = [auto, forced].map(|context| context.keep_prepared(true));
        for context in &contexts {
            assert_eq!(context.render(&data, spec(&first)).unwrap().report().get("backend"), "gpu");
        }
        gpu.device().destroy();
        let [finished, failed] = contexts.map(|context| context.render(&data, spec(&next)));
        assert!(failed.unwrap_err().to_string().contains("the GPU failed"));
        let finished = finished.unwrap();
        assert_eq!(finished.report().get("backend"), "cpu");
        assert_same_picture(&finished, &on_cpu(&data, &next));
        assert!(notes.0.lock().unwrap().contains("the CPU finishes this"));
    }
}

#[test]
#[ignore = "needs a GPU adapter"]
fn a_standard_deviation_is_left_to_the_cpu_with_a_note_and_an_axis_can_be_reversed() {
    let columns = scattered(5000);
    let data = table(&columns);
    for is_kept in [false, true] {
        let (context, notes) = context(&Gpu::any().unwrap(), Backend::Gpu);
        let context = context.keep_prepared(is_kept);
        for statistic in ["sum", "std"] {
            let fields = json!({"tool": "heatmap", "weight": "z", "statistic": statistic, "view": [1, 0, 1, 0], "size": [40, 30]});
            assert_same_picture(&context.render(&data, spec(&fields)).unwrap(), &on_cpu(&data, &fields));
            assert_eq!(notes.0.lock().unwrap().contains("drawn on the CPU"), statistic == "std");
        }
    }
}
