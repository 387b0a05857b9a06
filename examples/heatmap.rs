//! Streams two columns of any table into a heatmap, in memory that does not grow with the file.
//!
//! `cargo run --release --example heatmap -- TABLE X Y OUT.png`

use myria::formats::{Batch, Table};
use myria::heatmap_kde::{AxisKind, Extent, Heatmap, Kernel, Points};
use myria::plot::Figure;

fn points(batch: &Batch) -> Points<'_> {
    Points::new(batch.columns()[0].values(), batch.columns()[1].values())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [path, x, y, output] = &arguments[..] else { return Err("usage: heatmap TABLE X Y OUT.png".into()) };
    let table = Table::open(path)?;
    let scan = table.scan().numbers(x).numbers(y);

    let mut extent = Extent::new(AxisKind::Linear, AxisKind::Linear);
    for batch in scan.batches()? {
        extent.add(&points(&batch?))?;
    }
    let mut bins = Heatmap::new(1200, 800).kernel(Kernel::gaussian(1.5)).bins(extent.view()?)?;
    for batch in scan.batches()? {
        bins.add(&points(&batch?))?;
    }
    Ok(Figure::new(&bins.finish()).x_label(x).y_label(y).value_label("points per pixel").save(output)?)
}
