//! The cells of HEALPix, after Górski et al. (2005).

use myria_map::Place;

use crate::Polygons;

/// For each of the twelve faces, the rings down to its southern corner, in units of a side.
const RINGS: [i64; 12] = [2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4];
/// The longitude of its middle, in units of 45°.
const EIGHTHS: [i64; 12] = [1, 3, 5, 7, 0, 2, 4, 6, 1, 3, 5, 7];

/// A division of the sphere into 12 × `nside`² cells of one area.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Healpix {
    nside: i64,
    is_nested: bool,
}

/// A cell by its face, and its steps north-east and north-west from that face's southern corner.
#[derive(Clone, Copy)]
struct Cell {
    face: usize,
    x: i64,
    y: i64,
}

/// Every other bit of a number, from its lowest.
fn even_bits(number: i64) -> i64 {
    const MASKS: [i64; 5] = [
        0x3333_3333_3333_3333,
        0x0f0f_0f0f_0f0f_0f0f,
        0x00ff_00ff_00ff_00ff,
        0x0000_ffff_0000_ffff,
        0xffff_ffff,
    ];
    MASKS
        .iter()
        .zip(0..)
        .fold(number & 0x5555_5555_5555_5555, |bits, (mask, step)| (bits | bits >> (1 << step)) & mask)
}

/// The bits of a number, with a 0 above each.
fn spread_bits(number: i64) -> i64 {
    const MASKS: [i64; 5] = [
        0x0000_ffff_0000_ffff,
        0x00ff_00ff_00ff_00ff,
        0x0f0f_0f0f_0f0f_0f0f,
        0x3333_3333_3333_3333,
        0x5555_5555_5555_5555,
    ];
    MASKS.iter().zip([16, 8, 4, 2, 1]).fold(number, |bits, (mask, shift)| (bits | bits << shift) & mask)
}

impl Healpix {
    /// With its cells numbered along rings of latitude, if `nside` is from 1 to 2^29.
    pub fn ring(nside: u64) -> Option<Self> {
        Self::new(nside, false)
    }

    /// With its cells numbered in the nested order, if `nside` is a power of two up to 2^29.
    pub fn nested(nside: u64) -> Option<Self> {
        Self::new(nside, true)
    }

    fn new(nside: u64, is_nested: bool) -> Option<Self> {
        let is_possible = (1..=1 << 29).contains(&nside) && (!is_nested || nside.is_power_of_two());
        is_possible.then_some(Self { nside: nside as i64, is_nested })
    }

    /// The `nside` that has so many cells, if any does.
    pub fn nside_of(cells: u64) -> Option<u64> {
        Some((cells / 12).isqrt()).filter(|nside| *nside > 0 && 12 * nside * nside == cells)
    }

    /// The number of its cells.
    pub fn cells(&self) -> u64 {
        12 * (self.nside * self.nside) as u64
    }

    /// The centres of the cells with these numbers. They are NaN for a number that no cell has.
    pub fn centres(&self, numbers: impl IntoIterator<Item = u64>) -> Vec<Place> {
        numbers
            .into_iter()
            .map(|number| self.cell(number).map_or([f64::NAN; 2], |cell| self.place(cell, [0.5; 2])))
            .collect()
    }

    /// Their outlines. The edges are no great circles, so those of large cells have corners along them.
    pub fn polygons(&self, numbers: impl IntoIterator<Item = u64>) -> Polygons {
        let steps = (64 / self.nside).max(1) as usize;
        let shares = || (0..steps).map(|step| step as f64 / steps as f64);
        let around: Vec<[f64; 2]> = shares()
            .map(|share| [share, 0.0])
            .chain(shares().map(|share| [1.0, share]))
            .chain(shares().map(|share| [1.0 - share, 1.0]))
            .chain(shares().map(|share| [0.0, 1.0 - share]))
            .collect();
        let mut corners = Vec::new();
        for cell in numbers.into_iter().map(|number| self.cell(number)) {
            corners.extend(
                around.iter().map(|&within| cell.map_or([f64::NAN; 2], |cell| self.place(cell, within))),
            );
        }
        Polygons { corners, sides: around.len() }
    }

    /// The number that one of its cells has in the other's order, if the two have one `nside`.
    #[doc(hidden)]
    pub fn number_in(&self, other: &Self, number: u64) -> Option<u64> {
        let cell = self.cell(number).filter(|_| self.nside == other.nside)?;
        let first_of_face = cell.face as i64 * self.nside * self.nside;
        Some(match other.is_nested {
            true => first_of_face + (spread_bits(cell.x) | spread_bits(cell.y) << 1),
            false => self.number_in_rings(cell),
        } as u64)
    }

    fn number_in_rings(&self, Cell { face, x, y }: Cell) -> i64 {
        let nside = self.nside;
        let ring = RINGS[face] * nside - x - y - 1;
        // Its cells in a quarter turn, the cells before it, and whether it starts on 0°.
        let (quarter, before, shift) = if ring < nside {
            (ring, 2 * ring * (ring - 1), 0)
        } else if ring > 3 * nside {
            let from_south = 4 * nside - ring;
            (from_south, 12 * nside * nside - 2 * from_south * (from_south + 1), 0)
        } else {
            (nside, 2 * nside * (nside - 1) + (ring - nside) * 4 * nside, (ring - nside) & 1)
        };
        let along = (EIGHTHS[face] * quarter + x - y + 1 + shift) / 2;
        before + (along - 1).rem_euclid(4 * quarter)
    }

    fn cell(&self, number: u64) -> Option<Cell> {
        let number = (number < self.cells()).then_some(number as i64)?;
        let in_face = self.nside * self.nside;
        Some(match self.is_nested {
            true => Cell {
                face: (number / in_face) as usize,
                x: even_bits(number % in_face),
                y: even_bits((number % in_face) >> 1),
            },
            false => self.cell_in_rings(number),
        })
    }

    fn cell_in_rings(&self, number: i64) -> Cell {
        let nside = self.nside;
        let in_cap = 2 * nside * (nside - 1);
        let from_south = 12 * nside * nside - number;
        // The ring from the north, the place in it from 1, its cells in a quarter turn, and whether it starts on 0°.
        let (ring, along, quarter, shift, face) = if number < in_cap {
            let ring = (1 + (1 + 2 * number).isqrt()) / 2;
            let along = number + 1 - 2 * ring * (ring - 1);
            (ring, along, ring, 0, (along - 1) / ring)
        } else if from_south <= in_cap {
            let ring = (1 + (2 * from_south - 1).isqrt()) / 2;
            let along = 4 * ring + 1 - (from_south - 2 * ring * (ring - 1));
            (4 * nside - ring, along, ring, 0, 8 + (along - 1) / ring)
        } else {
            let below_cap = (number - in_cap) / (4 * nside);
            let along = (number - in_cap) % (4 * nside) + 1;
            let rising = (along - (below_cap + 1) / 2 + nside - 1) / nside;
            let falling = (along - (2 * nside + 1 - below_cap) / 2 + nside - 1) / nside;
            let face = if falling == rising {
                falling | 4
            } else if falling < rising {
                falling
            } else {
                rising + 8
            };
            (below_cap + nside, along, nside, below_cap & 1, face)
        };
        let face = face as usize;
        let down = ring - RINGS[face] * nside + 1;
        let across = 2 * along - EIGHTHS[face] * quarter - shift - 1;
        let across = if across >= 2 * nside { across - 8 * nside } else { across };
        Cell { face, x: (across - down) >> 1, y: (-across - down) >> 1 }
    }

    /// The place at these fractions along the two sides of a cell.
    fn place(&self, cell: Cell, within: [f64; 2]) -> Place {
        let x = (cell.x as f64 + within[0]) / self.nside as f64;
        let y = (cell.y as f64 + within[1]) / self.nside as f64;
        let ring = RINGS[cell.face] as f64 - x - y;
        let from_pole = ring.min(4.0 - ring).min(1.0);
        let north = if from_pole < 1.0 {
            (90.0 - 2.0 * (from_pole / 6_f64.sqrt()).asin().to_degrees()).copysign(2.0 - ring)
        } else {
            ((2.0 - ring) * 2.0 / 3.0).asin().to_degrees()
        };
        let aside = if from_pole > 0.0 { (x - y) / from_pole } else { 0.0 };
        [45.0 * (EIGHTHS[cell.face] as f64 + aside), north]
    }
}
