//! Where particles started on a lattice.

use std::f64::consts::TAU;

use myria_grid::Values;

use crate::Error;

/// The particles along a side of a cubic lattice of this many.
pub fn lattice_side(particles: usize) -> Result<usize, Error> {
    let side = (particles as f64).cbrt().round() as usize;
    if side > 1 && side.checked_pow(3) == Some(particles) {
        Ok(side)
    } else {
        Err(Error::Lattice(format!("{particles} particles are not the cube of a whole number above 1")))
    }
}

/// The site of each particle of a first snapshot, in whose periodic box neighbours have moved alike to within half a cell.
pub fn lattice_sites<'a>(
    x: impl Into<Values<'a>>,
    y: impl Into<Values<'a>>,
    z: impl Into<Values<'a>>,
    period: f64,
) -> Result<Vec<i64>, Error> {
    let columns = [x.into(), y.into(), z.into()];
    let (len, side) = (columns[0].len(), lattice_side(columns[0].len())?);
    let cells = side as f64;
    // In cells, from where the lattice starts, which need not be the origin.
    let phases = columns.map(|column| {
        let mean = |wave: fn(f64) -> f64| {
            (0..len).map(|row| wave(TAU * column.get(row) * cells / period)).sum::<f64>()
        };
        mean(f64::sin).atan2(mean(f64::cos)) / TAU
    });
    let place = |row: usize| [0, 1, 2].map(|axis| columns[axis].get(row) * cells / period - phases[axis]);
    let cell = |place: [f64; 3]| {
        place
            .iter()
            .fold(0, |cell, along| cell * side + (along.floor() as i64).rem_euclid(side as i64) as usize)
    };
    // The particles of a cell are a linked list.
    let (mut first, mut next) = (vec![usize::MAX; len], vec![usize::MAX; len]);
    (0..len).for_each(|row| next[row] = std::mem::replace(&mut first[cell(place(row))], row));
    let nearest = |guess: [f64; 3]| {
        let around = (0..8)
            .map(|corner| cell([0, 1, 2].map(|axis| guess[axis] - 0.5 + f64::from(corner >> axis & 1))));
        let rows = around.flat_map(|cell| {
            std::iter::successors(Some(first[cell]), |&row| next.get(row).copied())
                .take(64)
                .filter(|&row| row < len)
        });
        let distance = |row: usize| {
            place(row)
                .iter()
                .zip(guess)
                .map(|(own, guess)| (own - guess - cells * ((own - guess) / cells).round()).powi(2))
                .sum::<f64>()
        };
        rows.map(|row| (distance(row), row)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|found| found.1)
    };
    // Neighbours move alike, so each site is looked for one cell on from those before it, however far they have all moved.
    let (mut rows, mut sites): (Vec<usize>, _) = (Vec::with_capacity(len), vec![-1; len]);
    for site in 0..len {
        let (mut guess, mut known) = ([0.0; 3], 0.0);
        for (axis, stride) in
            [side * side, side, 1].into_iter().enumerate().filter(|(_, stride)| site / stride % side > 0)
        {
            let mut from = place(rows[site - stride]);
            from[axis] += 1.0;
            known += 1.0;
            (0..3).for_each(|at| {
                guess[at] += (from[at] - guess[at] - cells * ((from[at] - guess[at]) / cells).round()) / known
            });
        }
        let row = nearest(guess).or((site == 0).then_some(0)).filter(|&row| sites[row] < 0);
        let row = row.ok_or_else(|| {
            Error::Lattice(format!("site {site} of the first snapshot has no particle of its own"))
        })?;
        sites[row] = site as i64;
        rows.push(row);
    }
    Ok(sites)
}
