//! Where on the globe a mesh lies.

use myria_map::{Place, Region};

const COLUMNS: usize = 360;
const ROWS: usize = 180;

/// The squares of one degree that some places lie in, and the ends of those places.
#[derive(Clone, Debug)]
pub struct Footprint {
    /// Row by row from the south pole, and eastwards from 180°W.
    is_met: Vec<bool>,
    /// For each column of squares, the least and the greatest longitude in it.
    longitudes: Vec<[f64; 2]>,
    /// The least and the greatest of the first coordinate, and of the second, as they were given.
    ends: [[f64; 2]; 2],
}

const NO_ENDS: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

#[inline]
fn joined(own: [f64; 2], other: [f64; 2]) -> [f64; 2] {
    [if other[0] < own[0] { other[0] } else { own[0] }, if other[1] > own[1] { other[1] } else { own[1] }]
}

impl Default for Footprint {
    fn default() -> Self {
        Self { is_met: vec![false; COLUMNS * ROWS], longitudes: vec![NO_ENDS; COLUMNS], ends: [NO_ENDS; 2] }
    }
}

impl Footprint {
    /// Takes in some places. Any that are not finite are left out.
    pub fn add(&mut self, places: &[Place]) {
        for &[east, north] in places.iter().filter(|place| place[0].is_finite() && place[1].is_finite()) {
            self.ends = [joined(self.ends[0], [east; 2]), joined(self.ends[1], [north; 2])];
            if east.abs() <= 720.0 && north.abs() <= 90.001 {
                let east = myria_map::sphere::short_way(east);
                let column = ((east + 180.0) as usize).min(COLUMNS - 1);
                self.is_met[((north + 90.0) as usize).min(ROWS - 1) * COLUMNS + column] = true;
                self.longitudes[column] = joined(self.longitudes[column], [east; 2]);
            }
        }
    }

    /// Of both.
    #[must_use]
    pub fn join(mut self, other: Self) -> Self {
        self.is_met.iter_mut().zip(other.is_met).for_each(|(own, other)| *own |= other);
        self.longitudes.iter_mut().zip(other.longitudes).for_each(|(own, other)| *own = joined(*own, other));
        Self { ends: [0, 1].map(|axis| joined(self.ends[axis], other.ends[axis])), ..self }
    }

    /// A few places that have the same footprint, for other ranks to [add](Self::add).
    pub fn places(&self) -> Vec<Place> {
        let [south, north] = self.ends[1];
        let squares = (0..self.is_met.len()).filter(|&square| self.is_met[square]);
        let sides = |square: usize| {
            let latitude = ((square / COLUMNS) as f64 - 89.5).clamp(south, north);
            self.longitudes[square % COLUMNS].map(|east| [east, latitude])
        };
        squares.flat_map(sides).collect()
    }

    /// The least and the greatest x, and the same of y, if there is any place.
    pub fn ends(&self) -> Option<[[f64; 2]; 2]> {
        (self.ends[0][0] <= self.ends[0][1]).then_some(self.ends)
    }

    /// Widens its ends to those of another rank.
    pub fn reach(&mut self, ends: [[f64; 2]; 2]) {
        self.ends = [0, 1].map(|axis| joined(self.ends[axis], ends[axis]));
    }

    /// Whether a mesh of so many cells leaves no room on the globe for an edge.
    pub fn is_everywhere(&self, cells: u64) -> bool {
        /// Patches are large enough to hold about this many cells of an even mesh.
        const CELLS_IN_PATCH: f64 = 12.0;
        let bands = (cells as f64 / CELLS_IN_PATCH / 2.0).sqrt().clamp(2.0, 36.0) as usize;
        let mut has_cell = vec![false; 2 * bands * bands];
        for square in (0..self.is_met.len()).filter(|&square| self.is_met[square]) {
            let height = ((square / COLUMNS) as f64 - 89.5).to_radians().sin();
            let band = ((height + 1.0) / 2.0 * bands as f64) as usize;
            has_cell[band * 2 * bands + square % COLUMNS * 2 * bands / COLUMNS] = true;
        }
        !has_cell.contains(&false)
    }

    /// The narrowest region that holds the places of a mesh of so many cells, if any is on the globe.
    pub fn region(&self, cells: u64) -> Option<Region> {
        let taken: Vec<[f64; 2]> =
            self.longitudes.iter().copied().filter(|[low, high]| low <= high).collect();
        let gap_before = |at: usize| {
            if at == 0 {
                taken[0][0] + 360.0 - taken[taken.len() - 1][1]
            } else {
                taken[at][0] - taken[at - 1][1]
            }
        };
        let first = (0..taken.len()).max_by(|&a, &b| gap_before(a).total_cmp(&gap_before(b)))?;
        let [south, north] = self.ends[1].map(|end| end.clamp(-90.0, 90.0));
        let widest_step = (360.0 / (cells as f64).sqrt()).clamp(2.0, 45.0);
        Some(match gap_before(first) {
            _ if self.is_everywhere(cells) => Region::WORLD,
            gap if gap <= widest_step => {
                // A mesh that goes round a pole has a cell on it, but no corner.
                let reaching =
                    |end: f64| if 90.0 - end.abs() < widest_step { 90_f64.copysign(end) } else { end };
                Region { south: reaching(south), north: reaching(north), ..Region::WORLD }
            }
            gap => Region { west: taken[first][0], east: taken[first][0] + 360.0 - gap, south, north },
        })
    }
}
