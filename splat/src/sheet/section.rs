//! The sheet in a plane: how many of its tetrahedra hold each pixel's centre, and their density there.

use myria_camera::Camera;
use myria_grid::{Grid, Tally};
use ndarray::Array2;
use rayon::prelude::*;

use super::{AROUND_THE_DIAGONAL, Sheet};
use crate::scene::Lens;
use crate::{Error, Splat};

const BAND: usize = 16;
/// How far from each pixel's centre the sheet is sampled, in pixels across, up and away.
///
/// The faces of a lattice that has hardly moved run through the centres themselves, where rounding would give a point
/// to two tetrahedra or to none.
const NUDGE: [f64; 3] = [1.1e-6, 0.683e-6, 0.271e-6];

/// A tetrahedron that the plane cuts.
struct Cut {
    /// For each face, the `[a, b, c]` for which `a x + b y + c` is positive inside.
    faces: [[f64; 3]; 4],
    /// The least and the greatest y of its corners.
    heights: [f64; 2],
    /// Its mass over its volume, which is in pixels across and up and in lengths of depth.
    density: f64,
}

fn less(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn ends(corners: &[[f64; 3]], axis: usize) -> [f64; 2] {
    corners
        .iter()
        .fold([f64::MAX, f64::MIN], |[low, high], corner| [low.min(corner[axis]), high.max(corner[axis])])
}

fn crosses_the_plane(corners: &[[f64; 3]]) -> bool {
    let [near, far] = ends(corners, 2);
    near < 0.0 && far > 0.0
}

impl Cut {
    /// That of a tetrahedron with a volume. The plane is at the depth 0.
    fn new(corners: [[f64; 3]; 4], mass: f64) -> Option<Self> {
        let mut faces = [[0.0; 3]; 4];
        let mut volume = 0.0;
        for (opposite, face) in faces.iter_mut().enumerate() {
            let [first, second, third] = [1, 2, 3].map(|step| corners[(opposite + step) % 4]);
            let [a, b] = [less(second, first), less(third, first)];
            let normal = [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
            let height = dot(normal, less(corners[opposite], first));
            *face = [normal[0], normal[1], -dot(normal, first)].map(|term| term * height.signum());
            volume = height.abs() / 6.0;
        }
        (volume > 0.0).then(|| Self { faces, heights: ends(&corners, 1), density: mass / volume })
    }

    /// Those of so many pixels whose centres it holds, in the row whose centres are at `y`.
    fn columns(&self, y: f64, width: usize) -> std::ops::Range<usize> {
        let mut left = 0.0_f64;
        let mut right = width as f64;
        for [across, up, constant] in self.faces {
            let rest = up * y + constant;
            match across {
                0.0 if rest > 0.0 => {}
                0.0 => return 0..0,
                ..0.0 => right = right.min(-rest / across),
                _ => left = left.max(-rest / across),
            }
        }
        let end = (right - 0.5).ceil() as usize;
        ((left - 0.5).ceil() as usize).min(end)..end
    }
}

impl Sheet {
    /// The tetrahedra of a row of cubes that the plane cuts in the picture, and how many of those cubes start in view.
    fn cuts(&self, line: usize, lens: &Lens) -> (Vec<Cut>, u64) {
        myria_base::cancel::check();
        let projection = &lens.projection;
        let nudged = |place: myria_camera::Place| {
            [place.x - NUDGE[0], place.y - NUDGE[1], place.depth - NUDGE[2] / projection.scale()[0]]
        };
        let mut cuts = Vec::new();
        let mut seen = 0;
        for first in (0..self.side).map(|cube| [line / self.side, line % self.side, cube]) {
            let (start, Some((places, mass))) = self.cube(first, projection) else { continue };
            let corners = places.map(nudged);
            if !crosses_the_plane(&corners) {
                continue;
            }
            seen += u64::from(lens.holds(start.x, start.y));
            let tetrahedra =
                AROUND_THE_DIAGONAL.map(|[a, b]| [corners[0], corners[a], corners[b], corners[7]]);
            for corners in tetrahedra.into_iter().filter(|corners| crosses_the_plane(corners)) {
                let images = |axis: usize| lens.images(axis, ends(&corners, axis), [0.0, lens.size[axis]]);
                for (x, y) in images(0).flat_map(|x| images(1).map(move |y| (x, y))) {
                    cuts.extend(Cut::new(
                        corners.map(|[across, up, depth]| [across + x, up + y, depth]),
                        mass,
                    ));
                }
            }
        }
        (cuts, seen)
    }
}

impl Splat {
    /// The density of a sheet at the centre of each pixel, in the plane of the camera's target.
    ///
    /// # Errors
    /// If the size or the camera is impossible.
    #[doc(hidden)]
    pub fn sheet_density(&self, sheet: &Sheet, camera: &Camera) -> Result<Grid, Error> {
        let [across, up] = camera.projection(self.size[0], self.size[1])?.scale();
        self.section(sheet, camera, |cut| cut.density * across * up)
    }

    /// The number of its streams there, which is 1 until it has folded and then odd.
    ///
    /// # Errors
    /// If the size or the camera is impossible.
    #[doc(hidden)]
    pub fn streams(&self, sheet: &Sheet, camera: &Camera) -> Result<Grid, Error> {
        self.section(sheet, camera, |_| 1.0)
    }

    fn section(
        &self,
        sheet: &Sheet,
        camera: &Camera,
        amount: impl Fn(&Cut) -> f64 + Sync,
    ) -> Result<Grid, Error> {
        let [width, height] = self.size;
        let lens = Lens::new(camera.projection(width, height)?, self.size, sheet.period);
        let lines: Vec<_> = sheet.lines().into_par_iter().map(|line| sheet.cuts(line, &lens)).collect();
        let rows_of = |cut: &Cut| {
            let [bottom, top] = cut.heights.map(|y| ((height as f64 - y).round() as usize).min(height));
            top..bottom
        };
        let mut by_band = vec![Vec::new(); height.div_ceil(BAND)];
        for cut in lines.iter().flat_map(|(cuts, _)| cuts) {
            let rows = rows_of(cut);
            by_band[rows.start / BAND..rows.end.div_ceil(BAND)].iter_mut().for_each(|own| own.push(cut));
        }
        let mut pixels = vec![-0.0; width * height];
        pixels.par_chunks_mut(BAND * width).zip(by_band).enumerate().for_each(|(band, (pixels, cuts))| {
            myria_base::cancel::check();
            let top = band * BAND;
            for cut in cuts {
                let rows = rows_of(cut);
                let amount = amount(cut);
                for row in rows.start.max(top)..rows.end.min(top + BAND) {
                    let columns = cut.columns((height - row) as f64 - 0.5, width);
                    pixels[(row - top) * width..][columns].iter_mut().for_each(|pixel| *pixel += amount);
                }
            }
        });
        let seen: u64 = lines.iter().map(|(_, seen)| seen).sum();
        let tally = Tally::from_counts([seen, (sheet.lines().len() * sheet.side) as u64 - seen, 0, 0]);
        let pixels = Array2::from_shape_vec((height, width), pixels).expect("a value for each pixel");
        Ok(Grid::new(pixels, lens.projection.view()).with_tally(tally))
    }
}
