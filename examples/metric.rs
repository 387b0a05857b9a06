//! Scores the blocks of a field with a metric of one's own, and draws the best score of each column of blocks.
//!
//! `cargo run --release --example metric`

use myria::grid::ndarray::{Array3, Axis, Zip, s};
use myria::plot::{Figure, Grid, View};
use myria::scoring::{Field, Score};

/// The steepest step along x, which finds fronts.
struct Steepness;

impl Score<f32> for Steepness {
    fn score(&self, block: &Field<'_, f32>) -> f64 {
        let values = block.values();
        let pairs = Zip::from(values.slice(s![.., .., 1..])).and(values.slice(s![.., .., ..-1]));
        pairs.fold(0.0, |most: f64, right, left| most.max((right - left).abs().into()))
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let front = Array3::from_shape_fn((32, 400, 600), |(z, y, x)| {
        ((x as f32 - 300.0 - 120.0 * (y as f32 / 50.0).sin() + z as f32) / 12.0).tanh()
    });
    let scores = Field::new(front.view()).scores([8, 2, 3], &Steepness)?;
    // A grid's first row is its top.
    let best = scores.slice(s![.., ..;-1, ..]).fold_axis(Axis(0), 0.0, |most: &f64, score| most.max(*score));
    let map = Grid::new(best, View::linear(0.0..=600.0, 0.0..=400.0)?);
    Ok(Figure::new(&map).value_label("steepest step").save("metric.png")?)
}
