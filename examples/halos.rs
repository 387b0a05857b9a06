//! Merger trees of a small simulation, and the history of its heaviest halo.

#![allow(clippy::print_stdout, reason = "the history is its output")]

use myria::halos::{Forest, Friends, Members};
use myria::samples::Cosmology;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (mut scales, mut sizes, mut descendants, mut before) =
        (Vec::new(), Vec::new(), Vec::new(), Members::default());
    for epoch in Cosmology::new(48, 1) {
        let [x, y, z] =
            [0, 1, 2].map(|axis| Vec::from_iter(epoch.positions.iter().map(|position| position[axis])));
        let groups = Friends::new(0.25).periodic(epoch.side).at_least(20).find(&x, &y, &z)?;
        // The particles keep their rows, so those serve as ids.
        let members = Members::new(
            groups
                .iter()
                .zip(sizes.len()..)
                .flat_map(|(rows, halo)| rows.iter().map(move |&row| (row.into(), halo))),
        )?;
        before
            .links(&members)
            .iter()
            .filter(|link| link.main)
            .for_each(|link| descendants[link.from] = link.to as i64);
        sizes.extend(groups.iter().map(|rows| rows.len() as f64));
        scales.resize(sizes.len(), epoch.scale);
        descendants.resize(sizes.len(), -1);
        before = members;
    }
    let forest = Forest::new(&Vec::from_iter(0..sizes.len() as i64), &descendants, &scales)?;
    let heaviest = forest.roots().max_by(|&a, &b| sizes[a].total_cmp(&sizes[b])).ok_or("no halo formed")?;
    for halo in forest.main_branch(heaviest, &sizes) {
        println!(
            "a = {:.2}: {} particles, from {} progenitors",
            scales[halo],
            sizes[halo],
            forest.progenitors(halo).count()
        );
    }
    Ok(())
}
