//! Each schedule on four threads, with a dense image and with one that is a tenth active.

use criterion::Criterion;
use myria::composite::{Algorithm, Compositor, Over, Ranks};

fn main() {
    const PIXELS: usize = 1920 * 1080;
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    for algorithm in
        [Algorithm::DirectSend, Algorithm::BinarySwap, Algorithm::TwoThreeSwap, Algorithm::Radix(3)]
    {
        for (name, active) in [("dense", PIXELS), ("a tenth", PIXELS / 10)] {
            let frames = |ranks: Ranks, count: u64| {
                let (mut compositor, mut image) =
                    (Compositor::new(&ranks).algorithm(algorithm), vec![[0.0; 4]; PIXELS]);
                let frame = |_| {
                    image[..active].fill([0.1, 0.2, 0.3, 0.4]);
                    let start = std::time::Instant::now();
                    compositor.composite(&mut image[..], &Over).expect("equal settings");
                    start.elapsed()
                };
                (0..count).map(frame).sum()
            };
            criterion.bench_function(&format!("composite/{algorithm:?}/{name}"), |bencher| {
                bencher.iter_custom(|count| Ranks::on_threads(4, |ranks| frames(ranks, count))[0])
            });
        }
    }
    criterion.final_summary();
}
