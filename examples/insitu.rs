//! The in situ loop inside an MPI program: each rank holds a slab of a field, and rank 0 saves the frames.
//!
//! `cargo build --release --features mpi --example insitu && mpirun -n 4 target/release/examples/insitu`

#![allow(clippy::print_stderr, reason = "a simulation reports as it goes")]

use myria::composite::mpi;
use myria::grid::ndarray::Array3;
use myria::insitu::{Field, InSitu, Lattice, Picture, Ranks, Render};
use myria::plot::Figure;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let universe = mpi::initialize().ok_or("MPI is already running")?;
    let ranks = Ranks::from_mpi(&universe.world());
    let lattice = Lattice::uniform([64, 128, 128], [1.0; 3])?;
    let rows = 128 * ranks.rank() / ranks.count()..128 * (ranks.rank() + 1) / ranks.count();

    // A metric of one's own: the blocks that the surface passes through matter most.
    let crossed =
        |block: &Field<'_, f32>| block.values().iter().filter(|value| value.abs() < 1.0).count() as f64;
    let mut pipeline =
        InSitu::builder(&lattice, Render::Isosurface(0.0)).metric(crossed).budget(0.01).build(&ranks)?;

    for step in 0..20 {
        // The simulation's own work: here, a rippling ball that grows.
        let field = Array3::from_shape_fn((64, rows.len(), 128), |(z, y, x)| {
            let [z, y, x] = [z as f32 - 32.0, (rows.start + y) as f32 - 64.0, x as f32 - 64.0];
            12.0 + step as f32 + 2.0 * (x / 3.0).sin() * (y / 4.0).cos() - x.hypot(y).hypot(z)
        });
        match pipeline.step(&Field::new(field.view()), [0, rows.start, 0]).map(|frame| frame.picture) {
            Ok(Some(Picture::Surface(surface))) => Figure::blended(&surface.to_rgba([0.9, 0.6, 0.2]))
                .bare(true)
                .save(format!("insitu_{step:02}.png"))?,
            Ok(_) => {}
            // A lost frame need not stop the simulation.
            Err(error) => eprintln!("no picture of step {step}: {error}"),
        }
    }
    Ok(())
}
