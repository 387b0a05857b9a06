//! Counting, brushing and drawing. With the argument `stream`, it counts 2.7 billion generated rows in their place.

#![allow(clippy::print_stdout, reason = "the figures are its output")]

use std::time::Instant;

use criterion::Criterion;
use myria::pcp_binning::{Axis, Brush, Lines, Pcp, Rows, Storage, Stored};
use myria::samples::Ensemble;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Ranges that hold every value of an ensemble.
const RANGES: [[f64; 2]; 11] = [
    [0.0, 181.0],
    [0.0, 11.0],
    [44.0, 57.0],
    [2.0, 20.0],
    [200.0, 306.0],
    [200.0, 1080.0],
    [0.0, 18.0],
    [0.0, 3.0],
    [-8.0, 62.0],
    [-35.0, 35.0],
    [0.0, 22.0],
];

fn plot() -> Result<Pcp> {
    RANGES.iter().enumerate().try_fold(Pcp::new(1024), |plot, (column, &[low, high])| {
        Ok(plot.axis(column, Axis::linear(low..=high)?))
    })
}

/// The grid of the paper's Grand Ensemble.
fn stream() -> Result<()> {
    const SHAPE: [usize; 4] = [180, 33, 651, 716];
    let (ensemble, lines, mut columns) =
        (Ensemble::new(SHAPE, 1), SHAPE[..3].iter().product::<usize>(), Default::default());
    let (mut counts, mut generating, start) = (plot()?.counts()?, 0.0, Instant::now());
    for first in (0..lines).step_by(2048) {
        let before = Instant::now();
        ensemble.generate(first..lines.min(first + 2048), &mut columns);
        generating += before.elapsed().as_secs_f64();
        counts.add(&Rows::new(&columns)?)?;
    }
    Lines::new(1920, 1024).render(&counts)?;
    let (rows, seconds) = ((lines * SHAPE[3]) as u64, start.elapsed().as_secs_f64() - generating);
    let equal = counts.to_array(None)?.outer_iter().all(|pair| pair.sum() == rows);
    println!(
        "{}",
        serde_json::json!({"rows": rows, "seconds": seconds, "generating": generating, "rows a second": rows as f64 / seconds, "equal": equal})
    );
    Ok(())
}

fn main() -> Result<()> {
    if std::env::args().any(|word| word == "stream") {
        return stream();
    }
    let (mut criterion, mut columns, plot) =
        (Criterion::default().sample_size(10).configure_from_args(), Default::default(), plot()?);
    Ensemble::new([100, 10, 100, 100], 1).generate(0..100_000, &mut columns);
    let (rows, brushed) = (Rows::new(&columns)?, plot.clone().brushes([Brush::new(0, 7.0..=7.0)]));
    let stored = columns
        .iter()
        .zip(RANGES)
        .map(|(column, [low, high])| Stored::new(column, Storage::Compressed(0.0049 * (high - low))));
    let stored: Vec<Stored> = stored.collect::<std::result::Result<_, _>>()?;
    let (packed, counts) = (Rows::new(&stored)?, plot.count(&rows)?);
    criterion.bench_function("pcp/count 10 M x 11", |bencher| bencher.iter(|| plot.count(&rows)));
    criterion.bench_function("pcp/count them compressed", |bencher| bencher.iter(|| plot.count(&packed)));
    criterion.bench_function("pcp/brush a hundredth", |bencher| bencher.iter(|| brushed.count(&rows)));
    criterion.bench_function("pcp/lines", |bencher| bencher.iter(|| Lines::new(1920, 1024).render(&counts)));
    criterion.final_summary();
    Ok(())
}
