//! Grids whose points each have a place of their own.

use std::ops::Range;

use myria_map::sphere::short_way;
use ndarray::{Array2, ArrayView1, Axis};

use super::spacing::gaps;

/// The most points that a typical step is judged by.
const SAMPLE: usize = 20_000;
/// The step from one row or column to the next is judged at about this many of its points.
const POINTS_OF_A_STEP: usize = 9;

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.filter(|value| value.is_finite() && *value > 0.0).collect();
    let middle = values.len() / 2;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

#[derive(Clone, Debug)]
pub(super) struct Curvilinear {
    /// By row and column. Both are NaN where a point has no place.
    pub(super) places: Array2<[f64; 2]>,
    /// Whether they are longitudes and latitudes.
    pub(super) is_earth: bool,
    /// The runs of rows and of columns between gaps. No cell joins two.
    pub(super) runs: [Vec<Range<usize>>; 2],
}

impl Curvilinear {
    pub(super) fn new(mut places: Array2<[f64; 2]>, is_earth: bool) -> Self {
        let reach = if is_earth { [720.0, 90.01] } else { [1e30; 2] };
        let is_sound = |[x, y]: [f64; 2]| x.abs() <= reach[0] && y.abs() <= reach[1];
        places.mapv_inplace(|place| if is_sound(place) { place } else { [f64::NAN; 2] });
        let runs = [places.nrows(), places.ncols()].map(|len| std::iter::once(0..len).collect());
        Self { places, is_earth, runs }
    }

    /// The same with no cells between rows or columns that are far further apart than those beside them.
    pub(super) fn split_at_gaps(self) -> Self {
        let runs = [Axis(0), Axis(1)].map(|axis| {
            let len = self.places.len_of(axis);
            let step = |at: usize| {
                let [from, to] = [at, at + 1].map(|at| self.places.index_axis(axis, at));
                let points = (0..from.len()).step_by(from.len().div_ceil(POINTS_OF_A_STEP));
                median(points.map(|point| self.distance(from[point], to[point])))
            };
            // A step of no known length makes no gap of those beside it.
            let steps: Vec<f64> =
                (0..len - 1).map(step).map(|step| if step > 0.0 { step } else { f64::INFINITY }).collect();
            let starts =
                gaps(&steps).into_iter().filter(|&(at, _)| steps[at].is_finite()).map(|(at, _)| at + 1);
            let edges: Vec<usize> = [0].into_iter().chain(starts).chain([len]).collect();
            edges.windows(2).map(|pair| pair[0]..pair[1]).collect()
        });
        Self { runs, ..self }
    }

    /// The places along its edges, and some of those within.
    pub(super) fn outermost_places(&self) -> Vec<[f64; 2]> {
        let (rows, columns) = self.places.dim();
        let is_kept = |(row, column): (usize, usize)| {
            row == 0
                || row + 1 == rows
                || column == 0
                || column + 1 == columns
                || (row % 8, column % 8) == (0, 0)
        };
        self.places.indexed_iter().filter(|(at, _)| is_kept(*at)).map(|(_, place)| *place).collect()
    }

    pub(super) fn has_gaps(&self) -> bool {
        self.runs.iter().any(|runs| runs.len() > 1)
    }

    /// The same with the logarithms of x, of y or of both.
    pub(super) fn logarithmic(&self, is_log: [bool; 2]) -> Self {
        let place =
            |place: [f64; 2]| [0, 1].map(|axis| if is_log[axis] { place[axis].log10() } else { place[axis] });
        Self { runs: self.runs.clone(), ..Self::new(self.places.mapv(place), false) }
    }

    pub(super) fn is_like(&self, other: &Self) -> bool {
        let bits = |place: &[f64; 2]| place.map(f64::to_bits);
        self.places.iter().map(bits).eq(other.places.iter().map(bits))
    }

    /// From one place to another.
    #[inline]
    pub(super) fn way(&self, from: [f64; 2], to: [f64; 2]) -> [f64; 2] {
        [if self.is_earth { short_way(to[0] - from[0]) } else { to[0] - from[0] }, to[1] - from[1]]
    }

    /// About how far apart two places are. On the Earth it is in degrees of latitude.
    pub(super) fn distance(&self, from: [f64; 2], to: [f64; 2]) -> f64 {
        let [across, up] = self.way(from, to);
        let narrowing = if self.is_earth { from[1].abs().max(to[1].abs()).to_radians().cos() } else { 1.0 };
        (across * narrowing).hypot(up)
    }

    /// The usual width and height of a cell.
    pub(super) fn steps(&self) -> [f64; 2] {
        let (rows, columns) = self.places.dim();
        let stride = (rows * columns / SAMPLE).isqrt() + 1;
        let cells = || {
            (1..rows)
                .step_by(stride)
                .flat_map(|row| (1..columns).step_by(stride).map(move |column| [row, column]))
        };
        [0, 1].map(|axis| {
            median(cells().map(|[row, column]| {
                let way = |before: [usize; 2]| {
                    self.way(self.places[before], self.places[[row, column]])[axis].abs()
                };
                way([row - 1, column]).max(way([row, column - 1]))
            }))
        })
    }

    /// Whether its last column lies beside its first, as it does around the globe.
    pub(super) fn is_periodic(&self) -> bool {
        let last = self.places.ncols() - 1;
        let closes = |row: ArrayView1<'_, [f64; 2]>| {
            let step = self.distance(row[0], row[1]).max(self.distance(row[last - 1], row[last]));
            self.distance(row[last], row[0]) <= 1.5 * step
        };
        self.is_earth
            && last >= 3
            && 2 * self.places.rows().into_iter().filter(|&row| closes(row)).count() > self.places.nrows()
    }

    /// Whether each column has one x, and each row one y.
    pub(super) fn is_separable(&self) -> bool {
        let x: Vec<f64> = self.places.row(0).iter().map(|place| place[0]).collect();
        let y: Vec<f64> = self.places.column(0).iter().map(|place| place[1]).collect();
        let slack = self.steps().map(|step| 2e-3 * step);
        let is_in_line = |((row, column), &place): ((usize, usize), &[f64; 2])| {
            let [across, up] = self.way([x[column], y[row]], place);
            across.abs() <= slack[0] && up.abs() <= slack[1]
        };
        self.places.indexed_iter().all(is_in_line)
    }
}

/// What some grids cover.
pub(super) struct Extent {
    /// The least and the greatest x, and the same of y.
    ends: [[f64; 2]; 2],
    /// On the Earth, the least and the greatest longitude in each degree east of 0.
    degrees: Vec<Option<[f64; 2]>>,
}

impl Extent {
    pub(super) fn new() -> Self {
        Self { ends: [[f64::INFINITY, f64::NEG_INFINITY]; 2], degrees: vec![None; 361] }
    }

    pub(super) fn add(&mut self, grid: &Curvilinear) {
        let widened = |[low, high]: [f64; 2], place: f64| [low.min(place), high.max(place)];
        for &[x, y] in grid.places.iter().filter(|[x, _]| !x.is_nan()) {
            self.ends = [widened(self.ends[0], x), widened(self.ends[1], y)];
            if grid.is_earth {
                let east = if (0.0..360.0).contains(&x) { x } else { x.rem_euclid(360.0) };
                let degree = &mut self.degrees[east as usize];
                *degree = Some(widened(degree.unwrap_or([east; 2]), east));
            }
        }
    }

    pub(super) fn y(&self) -> [f64; 2] {
        self.ends[1]
    }

    /// Longitudes run east from the widest gap between them, or all the way round if that is no wider than a few steps.
    pub(super) fn x(&self, step: f64) -> [f64; 2] {
        let [least, most] = self.ends[0];
        let taken: Vec<[f64; 2]> = self.degrees.iter().flatten().copied().collect();
        let gap_before =
            |at: usize| (taken[at][0] - taken[(at + taken.len() - 1) % taken.len()][1]).rem_euclid(360.0);
        let Some(first) = (0..taken.len()).max_by(|&a, &b| gap_before(a).total_cmp(&gap_before(b))) else {
            return [least, most];
        };
        let west_of_file = if least < -step { -180.0 } else { 0.0 };
        let gap = gap_before(first);
        if gap <= (2.5 * step).min(60.0) {
            return [west_of_file, west_of_file + 360.0];
        } else if most - least <= 360.0 - gap + 1e-9 {
            return [least, most];
        }
        // Across 0° they are written with a sign, and across the date line they run past 180°.
        let west = short_way(taken[first][0]);
        [west, west + 360.0 - gap]
    }
}
