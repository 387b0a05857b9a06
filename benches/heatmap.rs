//! Keys, sorting, binning and zooming, at two sizes a factor of ten apart.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput};
use myria::heatmap_kde::{Heatmap, Kernel, Points, Quadtree, View};
use myria::morton::{Quantiser, sort};
use myria::plot::Figure;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let heatmap = Heatmap::new(1920, 1080).kernel(Kernel::gaussian(1.5));
    let (whole, close) = (View::linear(-16.0..=16.0, -12.0..=12.0)?, View::linear(2.0..=2.3, 1.0..=1.2)?);
    for rows in [2_000_000, 20_000_000] {
        let stars = myria::samples::Points::generate(0..rows, 1);
        let (x, y, weights) = (stars.x(), stars.y(), stars.weights());
        let (tree, quantiser) =
            (Quadtree::builder(x, y).weights(weights).build()?, Quantiser::covering([x, y])?);
        let grid = heatmap.render(&tree, whole)?;
        let mut group = criterion.benchmark_group("heatmap");
        group.throughput(Throughput::Elements(rows as u64));
        let mut bench = |name: &str, work: &dyn Fn()| {
            group.bench_function(BenchmarkId::new(name, rows), |bencher| bencher.iter(work));
        };
        bench("keys and sort", &|| {
            drop(black_box(quantiser.keys::<u64, f32>([x, y]).map(|mut keys| sort(&mut keys))))
        });
        bench("one pass", &|| drop(black_box(heatmap.render(&Points::new(x, y).weights(weights), whole))));
        bench("index", &|| drop(black_box(Quadtree::builder(x, y).weights(weights).build())));
        bench("whole view", &|| drop(black_box(heatmap.render(&tree, whole))));
        bench("close view", &|| drop(black_box(heatmap.render(&tree, close))));
        bench("figure", &|| drop(black_box(Figure::new(&grid).draw())));
    }
    criterion.final_summary();
    Ok(())
}
