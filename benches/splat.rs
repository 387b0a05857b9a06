//! Arranging and splatting, at two sizes a factor of ten apart and at radii a factor of ten apart; and means beside mass.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput};
use myria::splat::{Camera, Detail, Particles, Splat};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let (splat, camera) = (Splat::new(2048, 2048), Camera::new([0.0; 3], 32.0));
    for rows in [800_000, 8_000_000] {
        let stars = myria::samples::Points::generate(0..rows, 1);
        let builder = Particles::builder(stars.x(), stars.y(), stars.weights());
        let particles = builder.build()?;
        let mut group = criterion.benchmark_group("splat");
        group.throughput(Throughput::Elements(rows as u64));
        group.bench_function(BenchmarkId::new("layout", rows), |bencher| {
            bencher.iter(|| black_box(builder.build()))
        });
        for (radius, fraction) in [(0.0, 1.0), (0.0, 0.1), (0.08, 1.0), (0.8, 1.0), (8.0, 1.0)] {
            let (particles, splat) =
                (particles.clone().with_radius(radius)?, splat.detail(Detail::Fraction(fraction)));
            let name = BenchmarkId::new(format!("radius {radius}, fraction {fraction}"), rows);
            group.bench_function(name, |bencher| {
                bencher.iter(|| black_box(splat.render(&particles, &camera)))
            });
        }
        let with_values = builder.values(stars.weights()).neighbours(32).build()?;
        group.bench_function(BenchmarkId::new("mass by neighbours", rows), |bencher| {
            bencher.iter(|| black_box(splat.render(&with_values, &camera)))
        });
        group.bench_function(BenchmarkId::new("mean by neighbours", rows), |bencher| {
            bencher.iter(|| black_box(splat.mean(&with_values, &camera)))
        });
    }
    criterion.final_summary();
    Ok(())
}
