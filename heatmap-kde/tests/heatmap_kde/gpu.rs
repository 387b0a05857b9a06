//! The shaders against the reference.

use myria_heatmap_kde::{Forest, Gpu, Heatmap, Points, Renderer, Statistic, View};
use proptest::test_runner::TestRunner;

use crate::reference::{Scene, config, scenes, uniform};

fn check_scenes(gpu: &Gpu) {
    let renderer = Renderer::new(gpu).unwrap();
    let check = |scene: Scene| {
        let (columns, cut) = (scene.columns(), scene.rows / 4);
        let mut forest = Forest::new();
        forest.add(&scene.points(&columns, 0..cut)).unwrap();
        forest.add(&scene.points(&columns, cut..scene.rows)).unwrap();
        for resident in
            [renderer.upload(&scene.points(&columns, 0..scene.rows)), renderer.upload_forest(&forest)]
        {
            scene.check(&columns, &scene.heatmap().render(&resident.unwrap(), scene.view).unwrap(), 2e-5);
        }
        Ok(())
    };
    TestRunner::new(config(64)).run(&scenes(), check).unwrap();
}

#[test]
#[ignore = "needs a GPU adapter"]
fn the_device_matches_the_reference() {
    check_scenes(&Gpu::any().unwrap());
}

#[test]
#[ignore = "needs a GPU adapter"]
fn a_tiny_device_matches_the_reference() {
    check_scenes(&Gpu::any().unwrap().binding_limit(74_000).workgroup_limit(9).resident_limit(150_000));
}

#[test]
#[ignore = "needs a GPU adapter"]
fn more_rows_than_a_dispatch_or_a_binding_holds() {
    let mut next = uniform(1);
    let [x, y] = [0; 2].map(|_| (0..65_535 * 256 + 1).map(|_| next() as f32).collect::<Vec<_>>());
    let points = Points::new(&x, &y).weights(&x);
    let resident = Renderer::new(&Gpu::any().unwrap()).unwrap().upload(&points).unwrap();
    assert_eq!(resident.bytes(), 12 * x.len() as u64);
    let (heatmap, view) =
        (Heatmap::new(64, 48).statistic(Statistic::Count), View::linear(0.1..=1.0, 0.0..=1.0).unwrap());
    assert_eq!(heatmap.render(&resident, view).unwrap(), heatmap.render(&points, view).unwrap());
}
