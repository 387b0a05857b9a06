//! The jobs whose peer is plain Rust, for `benches/peers/compare.py`: `baselines JOB FILE` prints seconds as JSON.

#![allow(clippy::print_stdout, reason = "the figures are its output")]

use std::time::Instant;

use myria::formats::{Catalogue, Column, Roles, Table};
use myria::grid::ndarray::Array3;
use myria::halos::{Forest, Friends, Thresholds};
use myria::heatmap_kde::Quadtree;
use myria::morton::{Quantiser, sort};
use myria::scoring::{Field, Metric};
use myria::splat::{Camera, Detail, Particles, Splat};
use myria::volume::{Lattice, Piece};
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

fn points(path: &str) -> Result<Value> {
    const SIZE: [usize; 2] = [1920, 1080];
    let [x, y, z] = columns(path, ["x", "y", "z"])?;
    let (peer, counts) = best(|| {
        let share = x.len().div_ceil(rayon::current_num_threads());
        let grids = x.par_chunks(share).zip(y.par_chunks(share)).map(|(x, y)| {
            let mut grid = vec![0.0; SIZE[0] * SIZE[1]];
            for (&x, &y) in x.iter().zip(y) {
                let [column, row] = [(x, SIZE[0]), (y, SIZE[1])]
                    .map(|(place, side)| ((f64::from(place) * side as f64) as usize).min(side - 1));
                grid[(SIZE[1] - 1 - row) * SIZE[0] + column] += 1.0;
            }
            grid
        });
        grids.reduce_with(|a, b| a.into_iter().zip(b).map(|(a, b)| a + b).collect()).unwrap_or_default()
    });
    let (particles, camera) =
        (Particles::builder(&x, &y, &z).build()?, Camera::new([0.5; 3], 1.0).width(1.0));
    let draw = |detail| best(|| Splat::new(SIZE[0], SIZE[1]).detail(detail).render(&particles, &camera));
    let (myria, grid) = draw(Detail::Full);
    Ok(
        json!({"peer": peer, "myria": myria, "tenth": draw(Detail::Fraction(0.1)).0, "equal": grid?.values().iter().eq(&counts)}),
    )
}

/// The L1 errors of a prefix and of a random sample. The file's rows are in random order.
fn detail(path: &str) -> Result<Value> {
    let [x, y, z, h] = columns(path, ["x", "y", "z", "h"])?;
    let first = |rows: usize| {
        Particles::builder(&x[..rows], &y[..rows], &z[..rows]).radii(&h[..rows]).periodic(1.0).build()
    };
    let (splat, camera, all) = (Splat::new(2048, 2048), Camera::new([0.5; 3], 1.0), first(x.len())?);
    let full = splat.render(&all, &camera)?.into_values();
    let errors = |fraction: f64| {
        let prefix = splat.detail(Detail::Fraction(fraction)).render(&all, &camera)?.into_values();
        let random =
            splat.render(&first((fraction * x.len() as f64) as usize)?, &camera)?.into_values() / fraction;
        Ok(
            json!({"fraction": fraction, "prefix": (prefix - &full).abs().sum() / full.sum(), "random": (random - &full).abs().sum() / full.sum()}),
        )
    };
    [0.01, 0.1, 0.5].into_iter().map(errors).collect()
}

fn bytes(key: &str) -> Result<f64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix(key)).ok_or("no such figure")?;
    Ok(1024.0 * line.trim_end_matches("kB").trim().parse::<f64>()?)
}

/// The most bytes that `work` adds to the process. Linux only.
fn peak<T>(work: impl FnOnce() -> T) -> Result<f64> {
    std::fs::write("/proc/self/clear_refs", "5")?;
    let before = bytes("VmRSS:")?;
    drop(work());
    Ok(bytes("VmHWM:")? - before)
}

fn friends(path: &str) -> Result<Value> {
    let [x, y, z] = columns(path, ["x", "y", "z"])?;
    let find = |len: usize| {
        Friends::new(0.2 / (len as f64).cbrt()).periodic(1.0).at_least(20).find(
            &x[..len],
            &y[..len],
            &z[..len],
        )
    };
    let (memory, (seconds, groups)) = (peak(|| find(x.len()))? / x.len() as f64, best(|| find(x.len())));
    Ok(
        json!({"seconds": seconds, "tenth": best(|| find(x.len() / 10)).0, "bytes": memory, "sizes": Vec::from_iter(groups?.iter().map(<[u32]>::len))}),
    )
}

fn forest(path: &str) -> Result<Value> {
    let halos = Catalogue::read(&Table::open(path)?, &Roles::default())?;
    let build = || {
        Forest::new(&halos.ids, &halos.descendants, halos.times.values()).map(|forest| {
            (
                forest
                    .anomalies(halos.masses.values(), &Thresholds::new().heavy_birth(100.0).mass_gap(500.0)),
                forest,
            )
        })
    };
    let (memory, (seconds, built)) = (peak(build)? / halos.ids.len() as f64, best(build));
    let (odd, forest) = built?;
    Ok(
        json!({"seconds": seconds, "bytes": memory, "anomalies": odd.len(), "roots": forest.roots().count(), "one tree": best(|| forest.with_progenitors(&[forest.root(forest.len() / 2)])).0}),
    )
}

/// The resident and the peak memory of arranged particles, over that of their columns. Linux only.
fn memory(path: &str) -> Result<Value> {
    let [x, y, z, h] = columns(path, ["x", "y", "z", "h"])?;
    std::fs::write("/proc/self/clear_refs", "5")?;
    let (before, size) = (bytes("VmRSS:")?, 16.0 * x.len() as f64);
    let particles = Particles::builder(&x, &y, &z).radii(&h).build()?;
    let (resident, peak) = ((bytes("VmRSS:")? - before) / size, 1.0 + (bytes("VmHWM:")? - before) / size);
    Ok(json!({"particles": particles.layout().len(), "resident": resident, "peak with the input": peak}))
}

/// Each metric and an isosurface, on the field `dbz` of a NetCDF file.
fn field(path: &str) -> Result<Value> {
    let table = Table::open(path)?;
    let [z, y, x] = table.field("dbz")?.dimensions() else {
        return Err("the field must have three dimensions".into());
    };
    let Column::F32(values) = table.read_box("dbz", &[0..z.1, 0..y.1, 0..x.1])? else {
        return Err("the field must be f32".into());
    };
    let values = Array3::from_shape_vec([z, y, x].map(|dimension| dimension.1 as usize), values)?;
    let (piece, mut found) =
        (Piece::whole(&Lattice::uniform(values.dim().into(), [1.0; 3])?, values.view())?, json!({}));
    let metrics = [
        ("range", Metric::Range),
        ("variance", Metric::Variance),
        ("trilinear", Metric::Trilinear),
        ("entropy", Metric::Entropy(-60.0, 80.0)),
        ("bytewise", Metric::Bytewise),
        ("predictive", Metric::Predictive),
    ];
    for (name, metric) in metrics {
        let (seconds, scores) = best(|| Field::new(values.view()).scores([38, 55, 55], &metric));
        found[name] = json!({"seconds": seconds, "scores": Vec::from_iter(scores?)});
    }
    let (seconds, mesh) = best(|| piece.isosurface(45.0));
    found["isosurface"] = json!({"seconds": seconds, "vertices": mesh?.positions.len()});
    Ok(found)
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["sort", path] => println!("{}", keys_and_sort(path)?),
        ["points", path] => println!("{}", points(path)?),
        ["detail", path] => println!("{}", detail(path)?),
        ["field", path] => println!("{}", field(path)?),
        ["friends", path] => println!("{}", friends(path)?),
        ["forest", path] => println!("{}", forest(path)?),
        ["memory", path] => println!("{}", memory(path)?),
        ["index", path] => println!("{}", index_size(path)?),
        _ => println!("this is run by benches/peers/compare.py"),
    }
    Ok(())
}
