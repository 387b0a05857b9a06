//! Runs a small cosmology and draws it ever more finely, as a viewer would when the pointer comes to rest.
//!
//! `cargo run --release --example splat` writes `splat-0.png` and on.

use myria::plot::{Colour, ColourMap, Figure, Scale};
use myria::samples::Cosmology;
use myria::splat::{Camera, Detail, Particles, Splat};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let today = Cosmology::new(48, 1).last().ok_or("a cosmology has epochs")?;
    let [x, y, z] =
        [0, 1, 2].map(|axis| today.positions.iter().map(|place| place[axis]).collect::<Vec<f32>>());
    let particles = Particles::builder(&x, &y, &z).neighbours(16).periodic(today.side).build()?;
    let camera = Camera::new([today.side / 2.0; 3], today.side).orbit(25.0, 15.0).perspective(40.0);
    for (step, detail) in Detail::Fraction(0.02).refinements().enumerate() {
        let mass = Splat::new(900, 900).detail(detail).render(&particles, &camera)?;
        let figure = Figure::new(&mass).scale(Scale::Log).range(0.01..=100.0).colours(ColourMap::INFERNO);
        figure.blank(Colour::BLACK).save(format!("splat-{step}.png"))?;
    }
    Ok(())
}
