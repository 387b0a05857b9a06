//! Compositing inside an MPI program: each rank draws its own particles, and rank 0 saves the picture.
//!
//! `cargo build --release --features mpi --example mpi && mpirun -n 4 target/release/examples/mpi`

use myria::composite::mpi::traits::Communicator;
use myria::composite::{Compositor, Ranks, mpi};
use myria::plot::{Figure, Scale};
use myria::splat::{Camera, Particles, Splat};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // MPI is the program's to start and to end. Any communicator will do.
    let universe = mpi::initialize().ok_or("MPI is already running")?;
    let world = universe.world();
    let ranks = Ranks::from_mpi(&world);
    let mut compositor = Compositor::new(&ranks);

    let first = 100_000 * world.rank() as usize;
    let stars = myria::samples::Points::generate(first..first + 100_000, 1);
    let heights = vec![0.0_f32; stars.x().len()];
    let draw = || {
        let particles = Particles::builder(stars.x(), stars.y(), &heights).radius(0.1).build()?;
        let mut deposit = Splat::new(960, 540).deposit(&Camera::new([0.0; 3], 18.0).orbit(0.0, -40.0))?;
        deposit.add(&particles).map(|()| deposit)
    };
    // If one rank fails here, they all do.
    let deposit = ranks.agree(draw())?;
    if let Some(all) = deposit.merge_across(&mut compositor)? {
        Figure::new(&all.finish()).scale(Scale::Log).save("mpi.png")?;
    }
    Ok(())
}
