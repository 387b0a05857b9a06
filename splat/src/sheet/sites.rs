//! Where particles started on a lattice.

use std::f64::consts::TAU;

use myria_grid::Values;

use crate::Error;

/// The particles along a side of a cubic lattice of this many.
///
/// # Errors
/// [`Error::Lattice`] unless they are the cube of a whole number above 1.
pub fn lattice_side(particles: usize) -> Result<usize, Error> {
    let side = (particles as f64).cbrt().round() as usize;
    if side > 1 && side.checked_pow(3) == Some(particles) {
        Ok(side)
    } else {
        Err(Error::Lattice(format!("{particles} particles are not the cube of a whole number above 1")))
    }
}

/// The site of each particle of a first snapshot, in whose periodic box neighbours have moved alike to within half a cell.
///
/// # Errors
/// [`Error::Lattice`] if the particles do not lie near a cubic lattice that fills the box.
pub fn lattice_sites<'a>(
    x: impl Into<Values<'a>>,
    y: impl Into<Values<'a>>,
    z: impl Into<Values<'a>>,
    period: f64,
) -> Result<Vec<i64>, Error> {
    let columns = [x.into(), y.into(), z.into()];
    let (len, side) = (columns[0].len(), lattice_side(columns[0].len())?);
    let phases = lattice_waves(columns, side, period).map(|[sine, cosine]| sine.atan2(cosine) / TAU);
    // In cells, from where the lattice starts, which need not be the origin.
    let place =
        |row: usize| [0, 1, 2].map(|axis| columns[axis].get(row) * side as f64 / period - phases[axis]);
    let mut sites = vec![-1; len];
    for (row, site) in lattice_walk(side, len, place, [0.0; 3], [side; 3])?.into_iter().zip(0..) {
        sites[row] = site;
    }
    Ok(sites)
}

/// Along each axis, the sums of the sine and the cosine of where the particles are in their cells.
#[doc(hidden)]
pub fn lattice_waves(columns: [Values<'_>; 3], side: usize, period: f64) -> [[f64; 2]; 3] {
    columns.map(|column| {
        [f64::sin, f64::cos]
            .map(|wave| (0..column.len()).map(|row| wave(TAU * column.get(row) * side as f64 / period)).sum())
    })
}

/// The row at each site of a block of this `shape`, whose first is the nearest to `start`. Places are in cells.
#[doc(hidden)]
pub fn lattice_walk(
    side: usize,
    len: usize,
    place: impl Fn(usize) -> [f64; 3],
    start: [f64; 3],
    shape: [usize; 3],
) -> Result<Vec<usize>, Error> {
    let cells = side as f64;
    let cell = |place: [f64; 3]| {
        place
            .iter()
            .fold(0, |cell, along| cell * side + (along.floor() as i64).rem_euclid(side as i64) as usize)
    };
    // The particles of a cell are a linked list. With only some of the particles, several cells share one.
    let is_whole = len == side.pow(3);
    let lists = if is_whole { len } else { len | 1 };
    let (mut first, mut next) = (vec![usize::MAX; lists], vec![usize::MAX; len]);
    (0..len).for_each(|row| next[row] = std::mem::replace(&mut first[cell(place(row)) % lists], row));
    let nearest = |guess: [f64; 3]| {
        let around = (0..8)
            .map(|corner| cell([0, 1, 2].map(|axis| guess[axis] - 0.5 + f64::from(corner >> axis & 1))));
        let rows = around.flat_map(|wanted| {
            let listed = std::iter::successors(Some(first[wanted % lists]), |&row| next.get(row).copied());
            let (cell, place) = (&cell, &place);
            listed.filter(move |&row| row < len && (is_whole || cell(place(row)) == wanted)).take(64)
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
    let mut rows: Vec<usize> = Vec::with_capacity(shape.iter().product());
    let mut is_taken = vec![false; len];
    for site in 0..shape.iter().product() {
        let (mut guess, mut known) = (if site == 0 { start } else { [0.0; 3] }, 0.0);
        let strides = [shape[1] * shape[2], shape[2], 1].into_iter().enumerate();
        for (axis, stride) in strides.filter(|&(axis, stride)| site / stride % shape[axis] > 0) {
            let mut from = place(rows[site - stride]);
            from[axis] += 1.0;
            known += 1.0;
            (0..3).for_each(|at| {
                guess[at] += (from[at] - guess[at] - cells * ((from[at] - guess[at]) / cells).round()) / known
            });
        }
        let row = nearest(guess).or((site == 0).then_some(0)).filter(|&row| row < len && !is_taken[row]);
        let row = row.ok_or_else(|| {
            Error::Lattice(format!("site {site} of the first snapshot has no particle of its own"))
        })?;
        is_taken[row] = true;
        rows.push(row);
    }
    Ok(rows)
}
