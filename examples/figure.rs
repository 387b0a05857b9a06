//! From a file of particles to a figure, with the program's defaults.
//!
//! `cargo run --release --example figure -- SNAPSHOT` writes `density.png`.

use myria::{Context, Dataset, SplatSpec};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let snapshot = std::env::args_os().nth(1).ok_or("name a snapshot")?;
    let data = Dataset::open(snapshot)?;
    let picture = Context::default().render(&data, SplatSpec::default())?;
    picture.figure().save("density.png")?;
    Ok(())
}
