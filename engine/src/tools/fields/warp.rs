//! Where on a grid each pixel of a view lies, and the values there.

use std::ops::Range;

use myria_map::{Map, Place, Projection, Region};
use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use super::Coordinate;
use super::curvilinear::Curvilinear;

/// The share of a cell that a grid reaches beyond its last points. Over a half, so that a fold leaves no crack.
const RIM: f64 = 0.52;
/// A cell is taken for a fault in the coordinates if it is this many usual ones across, and this many degrees.
const MOST_STEPS: f64 = 30.0;
const MOST_DEGREES: f64 = 8.0;

/// The least and the greatest x and y, on some pixels across and down.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Raster {
    pub(super) x: [f64; 2],
    pub(super) y: [f64; 2],
    pub(super) size: [usize; 2],
    /// Whether the pixels are even in the logarithm of x, and of y.
    pub(super) is_log: [bool; 2],
}

impl Raster {
    pub(super) fn even(x: [f64; 2], y: [f64; 2], size: [usize; 2]) -> Self {
        Self { x, y, size, is_log: [false; 2] }
    }

    /// The same pixels, with the logarithms of the ends that they are even in.
    fn in_logarithms(self) -> Self {
        let ends = |ends: [f64; 2], is_log: bool| if is_log { ends.map(f64::log10) } else { ends };
        Self::even(ends(self.x, self.is_log[0]), ends(self.y, self.is_log[1]), self.size)
    }

    fn finer(self, samples: [usize; 2]) -> Self {
        Self { size: [0, 1].map(|axis| self.size[axis] * samples[axis]), ..self }
    }

    /// The samples along each side of a pixel that take in all of its cells, up to a limit.
    fn samples(self, steps: [f64; 2], most: usize) -> [usize; 2] {
        let spans = [self.x[1] - self.x[0], self.y[1] - self.y[0]];
        [0, 1].map(|axis| {
            let cells = spans[axis] / self.size[axis] as f64 / steps[axis];
            // A half rounds up, whatever the unit of the coordinates.
            ((cells + 1e-9).round() as usize).clamp(1, most)
        })
    }
}

/// The row and the column of each sample, with their fractions. They are NaN off the grid.
enum Indices {
    Separate { rows: Vec<f64>, columns: Vec<f64> },
    Each(Array2<[f64; 2]>),
}

/// Its rows run upwards, from the least y.
pub(super) struct Warp {
    size: [usize; 2],
    /// Along each side of a pixel.
    samples: [usize; 2],
    indices: Indices,
}

impl Warp {
    /// If `takes_cells`, each pixel has the value of the cell at its centre, as classes must.
    pub(super) fn rectilinear(
        up: &Coordinate,
        across: &Coordinate,
        raster: Raster,
        takes_cells: bool,
    ) -> Self {
        let steps = [across, up].map(|axis| axis.span().abs() / (axis.places.len() - 1).max(1) as f64);
        let samples = raster.samples(steps, if takes_cells { 1 } else { 6 });
        let indices = |axis: &Coordinate, [low, high]: [f64; 2], len: usize, is_log: bool| {
            let is_stepped = takes_cells || axis.is_no_place();
            let index = |at: usize| {
                let place = low + (at as f64 + 0.5) / len as f64 * (high - low);
                if is_log { axis.log_index_of(10_f64.powf(place)) } else { axis.index_of(place) }
            };
            (0..len).map(index).map(|index| if is_stepped { axis.cell_at(index) } else { index }).collect()
        };
        let Raster { x, y, size: [width, height], .. } = raster.in_logarithms().finer(samples);
        let rows = indices(up, y, height, raster.is_log[1]);
        let columns = indices(across, x, width, raster.is_log[0]);
        Self { size: raster.size, samples, indices: Indices::Separate { rows, columns } }
    }

    pub(super) fn curvilinear(grid: &Curvilinear, raster: Raster, takes_cells: bool) -> Self {
        if raster.is_log.contains(&true) {
            return Self::curvilinear(&grid.logarithmic(raster.is_log), raster.in_logarithms(), takes_cells);
        }
        let steps = grid.steps();
        let samples = raster.samples(steps, if takes_cells { 1 } else { 2 });
        let fine = raster.finer(samples);
        let [width, height] = fine.size;
        let mut indices = Array2::from_elem((height, width), [f64::NAN; 2]);
        let band_rows = height.div_ceil(rayon::current_num_threads());
        let is_periodic = grid.is_periodic();
        let widest = if grid.is_earth {
            (MOST_STEPS * steps[0].max(steps[1])).max(MOST_DEGREES)
        } else {
            f64::INFINITY
        };
        let bands = indices.as_slice_mut().expect("it is in one piece").par_chunks_mut(band_rows * width);
        bands.enumerate().for_each(|(number, indices)| {
            Band { grid, raster: fine, first_row: number * band_rows, indices, is_periodic, widest }.fill();
        });
        if takes_cells {
            indices.mapv_inplace(|index| index.map(f64::round));
        }
        Self { size: raster.size, samples, indices: Indices::Each(indices) }
    }

    /// For a map whose cells span about so many degrees. `index` gives the row and the column at a place.
    fn on_map(
        map: &Map,
        cell_degrees: f64,
        takes_cells: bool,
        index: impl Fn(Place) -> Option<[f64; 2]> + Sync,
    ) -> Self {
        const MOST_SAMPLES: usize = 12 << 20;
        let size @ [width, height] = map.size();
        let most = if takes_cells { 1 } else { (MOST_SAMPLES / (width * height)).isqrt().clamp(1, 6) };
        let samples = ((map.degrees_per_pixel() / cell_degrees).round() as usize).clamp(1, most);
        let fine = map.resized(size.map(|side| side * samples));
        let mut indices = Array2::from_elem((height * samples, width * samples), [f64::NAN; 2]);
        let rows = indices.as_slice_mut().expect("it is in one piece").par_chunks_mut(width * samples);
        rows.rev().enumerate().for_each(|(row, indices)| {
            myria_base::cancel::check();
            for (pixel, own) in (row * indices.len()..).zip(indices) {
                *own = fine.place_of(pixel).and_then(&index).unwrap_or(*own);
            }
        });
        Self { size, samples: [samples; 2], indices: Indices::Each(indices) }
    }

    /// From longitudes and latitudes, or from the x and y of a `native` projection.
    pub(super) fn rectilinear_on_map(
        [across, up]: [&Coordinate; 2],
        native: Option<&Projection>,
        map: &Map,
        takes_cells: bool,
    ) -> Self {
        let own_map = |native: &Projection| {
            let [[left, right], [bottom, top]] = [across.ends(), up.ends()];
            Map::new(native.clone(), [left, right, bottom, top], [across.places.len(), up.places.len()])
        };
        let cell_degrees = native
            .map_or(up.span().abs() / up.places.len() as f64, |native| own_map(native).degrees_per_pixel());
        Self::on_map(map, cell_degrees, takes_cells, |place| {
            let [x, y] = native.map_or(Some(place), |native| native.forward(place))?;
            let index = |axis: &Coordinate, place: f64| {
                if takes_cells { axis.cell_at(axis.index_of(place)) } else { axis.index_of(place) }
            };
            // A grid that goes round the globe closes over a pole that is within a step of it.
            let [south, north] = up.ends();
            let is_by_pole = across.is_periodic()
                && 90.0 - y.clamp(south, north).abs() <= 1.01 * up.end_steps()[usize::from(y > 0.0)];
            Some([index(up, if is_by_pole { y.clamp(south, north) } else { y }), index(across, x)])
        })
    }

    /// By way of a finer map of even degrees, on which the indices are interpolated.
    pub(super) fn curvilinear_on_map(grid: &Curvilinear, map: &Map, takes_cells: bool) -> Self {
        let Region { west, east, south, north } = map.region();
        let [width, height] = map.size();
        let [columns, rows] = [(2 * width).max(1440), (3 * height / 2).max(720)];
        let Indices::Each(flat) =
            Self::curvilinear(grid, Raster::even([west, east], [south, north], [columns, rows]), false)
                .indices
        else {
            unreachable!("a curvilinear grid has an index for each sample")
        };
        let (rows, columns) = flat.dim();
        Self::on_map(map, grid.steps()[1], takes_cells, |[x, y]| {
            let x = ((x - west).rem_euclid(360.0) / (east - west) * columns as f64 - 0.5)
                .clamp(0.0, columns as f64 - 1.001);
            let y = ((y - south) / (north - south) * rows as f64 - 0.5).clamp(0.0, rows as f64 - 1.001);
            let nearest = flat[[y.round() as usize, x.round() as usize]];
            let corners = [[0, 0], [0, 1], [1, 0], [1, 1]]
                .map(|[up, across]| flat[[y as usize + up, x as usize + across]]);
            let is_smooth = corners
                .iter()
                .all(|corner| (corner[0] - nearest[0]).abs() + (corner[1] - nearest[1]).abs() < 1.0);
            let blend = |a: [f64; 2], b: [f64; 2], share: f64| {
                [0, 1].map(|axis| a[axis] + share * (b[axis] - a[axis]))
            };
            let between = blend(
                blend(corners[0], corners[1], x.fract()),
                blend(corners[2], corners[3], x.fract()),
                y.fract(),
            );
            let index = if is_smooth { between } else { nearest };
            Some(if takes_cells { index.map(f64::round) } else { index })
        })
    }

    /// The mean of each pixel's samples. A pixel is NaN if most of those are missing or off the grid.
    pub(super) fn sample(&self, values: ArrayView2<'_, f64>) -> Array2<f64> {
        let [width, height] = self.size;
        let [across, down] = self.samples;
        let index = |row: usize, column: usize| match &self.indices {
            Indices::Separate { rows, columns } => [rows[row], columns[column]],
            Indices::Each(indices) => indices[[row, column]],
        };
        let mut pixels = vec![0.0; width * height];
        pixels.par_chunks_mut(width).enumerate().for_each(|(row, pixels)| {
            myria_base::cancel::check();
            for (column, pixel) in pixels.iter_mut().enumerate() {
                let mut sum = 0.0;
                let mut count = 0;
                for fine_row in row * down..(row + 1) * down {
                    for fine_column in column * across..(column + 1) * across {
                        if let Some(value) = value_at(&values, index(fine_row, fine_column)) {
                            sum += value;
                            count += 1;
                        }
                    }
                }
                *pixel = if 2 * count >= across * down { sum / count as f64 } else { f64::NAN };
            }
        });
        Array2::from_shape_vec((height, width), pixels).expect("a value for each pixel")
    }
}

/// The value between the four points around an index, unless the nearest is missing. Others that are, count for nothing.
#[inline]
fn value_at(values: &ArrayView2<'_, f64>, [row, column]: [f64; 2]) -> Option<f64> {
    if row.is_nan() || column.is_nan() {
        return None;
    }
    let (rows, columns) = values.dim();
    let below = (row as usize).min(rows - 1);
    let left = (column as usize).min(columns - 1);
    let [up, across] = [row - below as f64, column - left as f64];
    let above = (below + 1).min(rows - 1);
    let right = if left + 1 == columns { 0 } else { left + 1 };
    let corners =
        [values[[below, left]], values[[below, right]], values[[above, left]], values[[above, right]]];
    let nearest = corners[2 * usize::from(up >= 0.5) + usize::from(across >= 0.5)];
    let weights = [(1.0 - up) * (1.0 - across), (1.0 - up) * across, up * (1.0 - across), up * across];
    // Counted from the nearest, so that a level field stays exactly level.
    let mut change = 0.0;
    let mut total = 0.0;
    for (value, weight) in corners.into_iter().zip(weights).filter(|(value, _)| value.is_finite()) {
        change += weight * (value - nearest);
        total += weight;
    }
    nearest.is_finite().then(|| nearest + change / total)
}

#[derive(Clone, Copy)]
struct Corner {
    place: [f64; 2],
    index: [f64; 2],
}

/// The rows and the columns of a grid that lie between its gaps.
struct Patch {
    rows: Range<usize>,
    columns: Range<usize>,
    /// Whether its last column lies beside the grid's first, around the globe.
    joins_first: bool,
}

/// Some rows of a raster, which are filled cell by cell.
struct Band<'a> {
    grid: &'a Curvilinear,
    raster: Raster,
    first_row: usize,
    indices: &'a mut [[f64; 2]],
    is_periodic: bool,
    /// The longest edge of a sound cell.
    widest: f64,
}

impl Band<'_> {
    /// A point of a patch of the grid, counted from 1, or one of the rim around it.
    #[inline]
    fn corner(&self, patch: &Patch, row: usize, column: usize) -> Corner {
        let places = &self.grid.places;
        let Patch { rows, columns, .. } = patch;
        let own_row = rows.start + row.clamp(1, rows.len()) - 1;
        let wraps = patch.joins_first && column > columns.len();
        let own_column = if wraps { 0 } else { columns.start + column.clamp(1, columns.len()) - 1 };
        let own = places[[own_row, own_column]];
        let mut place = own;
        let mut reach_from = |inner: [usize; 2]| {
            let way = self.grid.way(places[inner], own);
            place = [place[0] + RIM * way[0], place[1] + RIM * way[1]];
        };
        if !(1..=rows.len()).contains(&row) && rows.len() > 1 {
            reach_from([if row == 0 { own_row + 1 } else { own_row - 1 }, own_column]);
        }
        if !(1..=columns.len()).contains(&column) && !wraps && columns.len() > 1 {
            reach_from([own_row, if column == 0 { own_column + 1 } else { own_column - 1 }]);
        }
        Corner { place, index: [own_row as f64, if wraps { places.ncols() } else { own_column } as f64] }
    }

    fn fill(&mut self) {
        let [row_runs, column_runs] = &self.grid.runs;
        for (rows, columns) in row_runs.iter().flat_map(|rows| column_runs.iter().map(move |run| (rows, run)))
        {
            let joins_first = self.is_periodic && columns.end == self.grid.places.ncols();
            self.fill_patch(&Patch { rows: rows.clone(), columns: columns.clone(), joins_first });
        }
    }

    fn fill_patch(&mut self, patch: &Patch) {
        let [rows, columns] = [patch.rows.len(), patch.columns.len()];
        let first_column = usize::from(self.is_periodic && patch.columns.start == 0);
        for row in 0..=rows {
            myria_base::cancel::check();
            for column in first_column..=columns {
                let is_rim =
                    row == 0 || row == rows || column == 0 || column == columns && !patch.joins_first;
                let cell = [[0, 0], [0, 1], [1, 1], [1, 0]]
                    .map(|[up, across]| self.corner(patch, row + up, column + across));
                self.fill_cell(cell, is_rim);
            }
        }
    }

    fn fill_cell(&mut self, mut cell: [Corner; 4], is_rim: bool) {
        if cell.iter().any(|corner| corner.place[0].is_nan()) {
            return;
        }
        let mut longest = 0.0_f64;
        for at in 1..4 {
            let way = self.grid.way(cell[at - 1].place, cell[at].place);
            cell[at].place[0] = cell[at - 1].place[0] + way[0];
            longest = longest.max(way[0].abs()).max(way[1].abs());
        }
        let is_far = |at: usize| self.grid.distance(cell[at].place, cell[(at + 1) % 4].place) > self.widest;
        if longest > self.widest && (0..4).any(is_far) {
            return;
        }
        let mut closing = cell[0];
        closing.place[0] = cell[3].place[0] + self.grid.way(cell[3].place, cell[0].place)[0];
        if !self.grid.is_earth || (closing.place[0] - cell[0].place[0]).abs() < 180.0 {
            return self.fill_at_each_turn(cell, is_rim);
        }
        // The cell holds a pole, so on the map each of its edges has a piece that reaches up to it.
        let middle = [0, 1].map(|axis| cell[0].index[axis].midpoint(cell[2].index[axis]));
        let pole = |corner: Corner| Corner {
            place: [corner.place[0], 90_f64.copysign(corner.place[1])],
            index: middle,
        };
        for edge in [cell[0], cell[1], cell[2], cell[3], closing].windows(2) {
            self.fill_at_each_turn([edge[0], edge[1], pole(edge[1]), pole(edge[0])], is_rim);
        }
    }

    fn fill_at_each_turn(&mut self, cell: [Corner; 4], is_rim: bool) {
        let Raster { x: [west, east], y: [south, north], size: [width, height], .. } = self.raster;
        let [across, up] = [width as f64 / (east - west), height as f64 / (north - south)];
        let xs = cell.map(|corner| corner.place[0]);
        let turns = match self.grid.is_earth {
            true => {
                let first = (west - xs.into_iter().fold(f64::MIN, f64::max)) / 360.0;
                let last = (east - xs.into_iter().fold(f64::MAX, f64::min)) / 360.0;
                first.ceil() as i32..=last.floor() as i32
            }
            false => 0..=0,
        };
        let reach = if self.grid.is_earth { 90.0 } else { f64::INFINITY };
        for turn in turns {
            let [a, b, c, d] = cell.map(|Corner { place: [x, y], index }| {
                let column = (x + 360.0 * f64::from(turn) - west) * across - 0.5;
                let row = (y.clamp(-reach, reach) - south) * up - 0.5 - self.first_row as f64;
                Corner { place: [column, row], index }
            });
            self.fill_triangle([a, b, c], is_rim);
            self.fill_triangle([a, c, d], is_rim);
        }
    }

    /// Its places are in pixels of the band. The rim takes only what no cell has.
    #[inline]
    fn fill_triangle(&mut self, corners: [Corner; 3], is_rim: bool) {
        const SLACK: f64 = 1e-9;
        let width = self.raster.size[0];
        let [a, b, c] = corners.map(|corner| corner.place);
        let span = |axis: usize, len: usize| {
            let low = a[axis].min(b[axis]).min(c[axis]) - SLACK;
            let high = a[axis].max(b[axis]).max(c[axis]) + SLACK;
            (low + 1.0) as usize..((high + 1.0) as usize).min(len)
        };
        let area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
        for row in span(1, self.indices.len() / width) {
            for column in span(0, width) {
                let [x, y] = [column as f64 - a[0], row as f64 - a[1]];
                let of_b = (x * (c[1] - a[1]) - y * (c[0] - a[0])) / area;
                let of_c = (y * (b[0] - a[0]) - x * (b[1] - a[1])) / area;
                let index = &mut self.indices[row * width + column];
                if of_b >= -SLACK
                    && of_c >= -SLACK
                    && of_b + of_c <= 1.0 + SLACK
                    && (!is_rim || index[0].is_nan())
                {
                    let [a, b, c] = corners.map(|corner| corner.index);
                    *index =
                        [0, 1].map(|axis| a[axis] + of_b * (b[axis] - a[axis]) + of_c * (c[axis] - a[axis]));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// A point of the unit sphere, turned about the y axis.
    fn turned([east, north]: [f64; 2], degrees: f64) -> [f64; 3] {
        let [east, north, turn] = [east, north, degrees].map(f64::to_radians);
        let [x, y, z] = [north.cos() * east.cos(), north.cos() * east.sin(), north.sin()];
        [x * turn.cos() + z * turn.sin(), y, z * turn.cos() - x * turn.sin()]
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn a_globe_with_displaced_poles_gives_each_pixel_its_own_value(tilt in 10.0..80.0, west in -360.0..0.0) {
            let points = Array2::from_shape_fn((61, 120), |(row, column)| turned([3.0 * column as f64 + 1.0, 3.0 * row as f64 - 90.0], tilt));
            let grid = Curvilinear::new(points.mapv(|[x, y, z]| [y.atan2(x).to_degrees(), z.clamp(-1.0, 1.0).asin().to_degrees()]), true);
            let wave = |[x, y, z]: [f64; 3]| x + 0.5 * y - z * x;
            let raster = Raster::even([west, west + 360.0], [-90.0, 90.0], [180, 90]);
            let map = Warp::curvilinear(&grid, raster, false).sample(points.mapv(wave).view());
            for ((row, column), value) in map.indexed_iter() {
                let place = [west + 2.0 * column as f64 + 1.0, 2.0 * row as f64 - 89.0];
                // Next to the map's own poles a cell is far from flat, and a pixel is within one cell's change.
                let tolerance = if place[1].abs() < 80.0 { 0.01 } else { 1.5 * 3.0_f64.to_radians() };
                prop_assert!((value - wave(turned(place, 0.0))).abs() < tolerance, "{value} at {place:?}");
            }
        }
    }

    #[test]
    fn a_lone_point_shows_and_a_fine_grid_is_averaged() {
        let axis = |len: usize| Coordinate::indices("i", len);
        let mut lone = Array2::from_elem((3, 3), f64::NAN);
        lone[[1, 1]] = 7.0;
        let raster = Raster::even([0.0, 2.0], [0.0, 2.0], [8, 8]);
        let drawn = Warp::rectilinear(&axis(3), &axis(3), raster, false).sample(lone.view());
        assert_eq!(drawn.iter().filter(|value| !value.is_nan()).collect::<Vec<_>>(), [&7.0; 16]);

        let stripes = Array2::from_shape_fn((40, 40), |(_, column)| f64::from(column % 4 == 0));
        let raster = Raster::even([-0.5, 39.5], [-0.5, 39.5], [10, 10]);
        let drawn = Warp::rectilinear(&axis(40), &axis(40), raster, false).sample(stripes.view());
        assert!(drawn.iter().all(|mean| (mean - 0.25).abs() < 1e-9));
    }

    #[test]
    fn a_pixel_for_each_cell_has_its_value_however_few_they_are() {
        for len in 2..6 {
            let axis = Coordinate::indices("i", len);
            let values = Array2::from_shape_fn((len, len), |(row, column)| ((row + column) % 2) as f64);
            let ends = [-0.5, len as f64 - 0.5];
            let warp = Warp::rectilinear(&axis, &axis, Raster::even(ends, ends, [len; 2]), false);
            assert!((warp.sample(values.view()) - values).iter().all(|error| error.abs() < 1e-9), "{len}");
        }
    }
}
