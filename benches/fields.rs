//! Each metric, and each way to draw a storm, in full and reduced.

use criterion::Criterion;
use myria::insitu::{Direction, Field, InSitu, Lattice, Metric, Ranks, Render, Transfer};
use myria::samples::Storm;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let values = Storm::new(1_638_400, 1).nth(15).ok_or("a storm never ends")?;
    let (field, lattice) = (Field::new(values.view()), Lattice::uniform(values.dim().into(), [1.0; 3])?);
    for metric in [
        Metric::Range,
        Metric::Variance,
        Metric::Trilinear,
        Metric::Entropy(-60.0, 80.0),
        Metric::LocalEntropy(-60.0, 80.0),
        Metric::Bytewise,
        Metric::Predictive,
        Metric::Zfp,
        Metric::Lz,
    ] {
        criterion.bench_function(&format!("score/{metric:?}"), |bencher| {
            bencher.iter(|| field.scores([16; 3], &metric))
        });
    }
    let transfer = Transfer::new(10.0..=65.0, |at| [at as f32, 0.5, 0.2, (at * at) as f32])?;
    for (name, render) in [
        ("isosurface", Render::Isosurface(45.0)),
        ("volume", Render::Volume(transfer)),
        ("slice", Render::Slice(Direction::Z, 32.0)),
    ] {
        for percent in [0.0, 100.0] {
            let mut pipeline =
                InSitu::builder(&lattice, render.clone()).reduce(percent).build(&Ranks::alone())?;
            criterion.bench_function(&format!("insitu/{name}, {percent}% reduced"), |bencher| {
                bencher.iter(|| pipeline.step(&field, [0; 3]))
            });
        }
    }
    criterion.final_summary();
    Ok(())
}
