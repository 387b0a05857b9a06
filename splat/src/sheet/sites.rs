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

/// The site of each particle of a first snapshot, in which none has yet left its own cell of a periodic box.
pub fn lattice_sites<'a>(
    x: impl Into<Values<'a>>,
    y: impl Into<Values<'a>>,
    z: impl Into<Values<'a>>,
    period: f64,
) -> Result<Vec<i64>, Error> {
    let columns = [x.into(), y.into(), z.into()];
    let (side, mut sites) = (lattice_side(columns[0].len())? as i64, vec![0; columns[0].len()]);
    for column in columns {
        let place = |row: usize| column.get(row) * side as f64 / period;
        // The lattice need not start at the origin.
        let mean = |wave: fn(f64) -> f64| (0..sites.len()).map(|row| wave(TAU * place(row))).sum::<f64>();
        let phase = mean(f64::sin).atan2(mean(f64::cos)) / TAU;
        sites.iter_mut().enumerate().for_each(|(row, site)| {
            *site = *site * side + ((place(row) - phase).round() as i64).rem_euclid(side)
        });
    }
    let mut taken = vec![false; sites.len()];
    match sites.iter().position(|&site| std::mem::replace(&mut taken[site as usize], true)) {
        Some(row) => Err(Error::Lattice(format!(
            "particle {} of the first snapshot shares its cell with another",
            row + 1
        ))),
        None => Ok(sites),
    }
}
