//! The jobs whose peer is plain Rust, for `benches/peers/compare.py`: `baselines JOB FILE` prints seconds as JSON.

#![allow(clippy::print_stdout, reason = "the figures are its output")]

use std::time::Instant;

use myria::formats::{Column, Table};
use myria::heatmap_kde::Quadtree;
use myria::morton::{Quantiser, sort};
use rayon::prelude::*;
use serde_json::{Value, json};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The least seconds of five runs, and the last result.
fn best<T>(mut work: impl FnMut() -> T) -> (f64, T) {
    let mut timed = || {
        let start = Instant::now();
        let result = work();
        (start.elapsed().as_secs_f64(), result)
    };
    let least = (0..4).map(|_| timed().0).fold(f64::INFINITY, f64::min);
    let (seconds, result) = timed();
    (seconds.min(least), result)
}

fn columns<const N: usize>(path: &str, names: [&str; N]) -> Result<[Vec<f32>; N]> {
    let table = Table::open(path)?;
    let mut columns =
        names.iter().fold(table.scan(), |scan, name| scan.numbers(name)).read()?.into_columns().into_iter();
    Ok(names.map(|_| if let Some(Column::F32(values)) = columns.next() { values } else { Vec::new() }))
}

fn keys_and_sort(path: &str) -> Result<Value> {
    let [x, y] = columns(path, ["x", "y"])?;
    let xy = [&x[..x.len().min(20_000_000)], &y[..y.len().min(20_000_000)]];
    let quantiser = Quantiser::covering(xy)?;
    let (peer, pairs) = best(|| {
        let pair = |row: usize| (quantiser.key::<u64>([xy[0][row], xy[1][row]]), row as u32);
        let mut pairs: Vec<(u64, u32)> = (0..xy[0].len()).into_par_iter().map(pair).collect();
        pairs.par_sort_unstable_by_key(|pair| pair.0);
        pairs
    });
    let (myria, sorted) = best(|| quantiser.keys::<u64, f32>(xy).map(|mut keys| (sort(&mut keys), keys)));
    let equal = sorted?.1.iter().eq(pairs.iter().map(|pair| &pair.0));
    Ok(json!({"peer": peer, "myria": myria, "equal": equal}))
}

fn index_size(path: &str) -> Result<Value> {
    let [x, y, w] = columns(path, ["x", "y", "w"])?;
    Ok(json!({"bytes": Quadtree::builder(&x, &y).weights(&w).build()?.bytes() as f64 / x.len() as f64}))
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["sort", path] => println!("{}", keys_and_sort(path)?),
        ["index", path] => println!("{}", index_size(path)?),
        _ => println!("this is run by benches/peers/compare.py"),
    }
    Ok(())
}
