//! Friends-of-friends at two sizes ten times apart, and the sheet.

use criterion::Criterion;
use myria::halos::Friends;
use myria::samples::Cosmology;
use myria::splat::{Camera, Sheet, Splat};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    for side in [45, 97] {
        let epoch = Cosmology::new(side, 1).last().ok_or("a run has epochs")?;
        let [x, y, z] =
            [0, 1, 2].map(|axis| Vec::from_iter(epoch.positions.iter().map(|position| position[axis])));
        criterion.bench_function(&format!("friends/{}", x.len()), |bencher| {
            bencher.iter(|| Friends::new(0.2).periodic(epoch.side).at_least(20).find(&x, &y, &z))
        });
        let sheet = Sheet::builder(side, &Vec::from_iter(0..x.len() as i64), &x, &y, &z)
            .periodic(epoch.side)
            .build()?;
        criterion.bench_function(&format!("sheet/{}", x.len()), |bencher| {
            bencher.iter(|| Splat::new(1024, 1024).sheet(&sheet, &Camera::new([0.0; 3], epoch.side)))
        });
    }
    criterion.final_summary();
    Ok(())
}
