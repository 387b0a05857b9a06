//! The density of paths: the length of line in each pixel.

use myria_grid::ndarray::Array2;
use myria_grid::{AxisKind, Grid, Tally, Values, View, check_size};
use rayon::prelude::*;

use crate::Error;

/// The points that one thread places at a time.
const RUN: usize = 1024;
/// How far beyond the edge of the picture, in pixels, rounding may put a point that is on it.
const ROUNDING: f64 = 1e-9;

/// Paths drawn so far. Each pixel has the length of them that lies in it, in pixels, whatever their slope.
///
/// A path breaks at a point that the axes cannot place. Along an axis of longitudes each step goes the short way.
///
/// ```
/// use myria_heatmap_kde::{Paths, View};
///
/// let mut paths = Paths::new(10, 10, View::linear(0.0..=10.0, 0.0..=10.0)?)?;
/// paths.add(&[1.0, 4.0, f64::NAN, 9.0], &[1.0, 5.0, 0.0, 9.0])?;
/// assert!((paths.finish().total() - 5.0).abs() < 1e-12);
/// # Ok::<(), myria_heatmap_kde::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Paths {
    canvas: Canvas,
    /// The pixels of each thread that has drawn.
    parts: Vec<Vec<f64>>,
    tally: Tally,
    has_wrapped: bool,
}

#[derive(Clone, Copy, Debug)]
struct Canvas {
    size: [usize; 2],
    view: View,
    /// The pixels in a turn around the globe.
    turn: Option<f64>,
}

/// Pixels from the left and from the top, and a weight. The first is NaN for a point that cannot be placed.
type Place = [f64; 3];

impl Paths {
    /// In a list of links, a point that starts a path.
    #[doc(hidden)]
    pub const START: u32 = u32::MAX;

    /// An empty picture of `width` x `height` pixels.
    ///
    /// # Errors
    /// [`Error::Grid`] for an impossible size.
    pub fn new(width: usize, height: usize, view: View) -> Result<Self, Error> {
        check_size(width, height, 1)?;
        let turn = (view.x().kind() == AxisKind::Longitude).then(|| 360.0 * width as f64 / view.x().span());
        Ok(Self {
            canvas: Canvas { size: [width, height], view, turn },
            parts: Vec::new(),
            tally: Tally::default(),
            has_wrapped: false,
        })
    }

    /// Adds the path through these points.
    ///
    /// # Errors
    /// [`Error::Length`] if the columns differ in length.
    pub fn add<'a>(&mut self, x: impl Into<Values<'a>>, y: impl Into<Values<'a>>) -> Result<(), Error> {
        let (x, y) = (x.into(), y.into());
        crate::Points::new(x, y).checked_len()?;
        let tally = self.draw(x, y, None, |row| row.checked_sub(1));
        self.tally += tally;
        Ok(())
    }

    /// Joins each point to the one that `links` has for it, with the mean of their weights. Gives their tally.
    #[doc(hidden)]
    pub fn add_linked(
        &mut self,
        x: Values<'_>,
        y: Values<'_>,
        weights: Option<Values<'_>>,
        links: &[u32],
    ) -> Tally {
        self.draw(x, y, weights, |row| (links[row] != Self::START).then_some(links[row] as usize))
    }

    /// Whether a step has gone round the globe by way of the longitudes that the view leaves out.
    #[doc(hidden)]
    pub fn has_left_the_map(&self) -> bool {
        self.has_wrapped && self.canvas.view.x().span() < 360.0
    }

    fn draw(
        &mut self,
        x: Values<'_>,
        y: Values<'_>,
        weights: Option<Values<'_>>,
        before: impl Fn(usize) -> Option<usize> + Sync,
    ) -> Tally {
        let canvas = self.canvas;
        let mut places = vec![[0.0; 3]; x.len()];
        let runs = places.par_chunks_mut(RUN).enumerate();
        let tally = runs.map(|(run, places)| canvas.place(x, y, weights, run * RUN, places)).reduce(
            Tally::default,
            |mut all, more| {
                all += more;
                all
            },
        );
        let threads = rayon::current_num_threads()
            .min(places.len() / RUN / 4)
            .min((1 << 27) / canvas.size.iter().product::<usize>())
            .max(1);
        self.parts.resize_with(threads.max(self.parts.len()), || canvas.blank());
        let draw_share = |(thread, pixels): (usize, &mut Vec<f64>)| {
            let mut has_wrapped = false;
            for start in (thread * RUN..places.len()).step_by(threads * RUN) {
                myria_base::cancel::check();
                for row in start..places.len().min(start + RUN) {
                    if let Some(before) = before(row) {
                        has_wrapped |= canvas.join(pixels, places[before], places[row]);
                    }
                }
            }
            has_wrapped
        };
        let shares = self.parts[..threads].par_iter_mut().enumerate();
        self.has_wrapped |= shares.map(draw_share).reduce(|| false, |one, other| one | other);
        tally
    }

    /// The length in each pixel. One that no path meets is blank.
    pub fn finish(self) -> Grid {
        let add = |mut sum: Vec<f64>, part: Vec<f64>| {
            sum.par_iter_mut().zip(part).with_min_len(1 << 14).for_each(|(sum, length)| *sum += length);
            sum
        };
        let Canvas { size: [width, height], view, .. } = self.canvas;
        let pixels = self.parts.into_iter().reduce(add).unwrap_or_else(|| self.canvas.blank());
        let pixels = Array2::from_shape_vec((height, width), pixels).expect("a value for each pixel");
        Grid::new(pixels, view).with_tally(self.tally).with_kernel_peak(1.0)
    }
}

impl Canvas {
    fn blank(&self) -> Vec<f64> {
        myria_base::memory::filled(self.size[0] * self.size[1], -0.0)
    }

    /// Fills in the places of the rows from the `first`, and gives their tally.
    fn place(
        &self,
        x: Values<'_>,
        y: Values<'_>,
        weights: Option<Values<'_>>,
        first: usize,
        places: &mut [Place],
    ) -> Tally {
        let mut columns = [[1.0; RUN]; 3];
        [x, y]
            .into_iter()
            .chain(weights)
            .zip(&mut columns)
            .for_each(|(values, run)| values.widen(first, &mut run[..places.len()]));
        for ((axis, pixels), run) in
            [self.view.x(), self.view.y()].into_iter().zip(self.size).zip(&mut columns)
        {
            let kind = axis.kind();
            let domain = kind.domain();
            let low = kind.project(axis.low());
            let scale = pixels as f64 / axis.span();
            for value in &mut run[..places.len()] {
                // The poles are infinitely far on a map.
                *value = if domain.contains(value) {
                    ((kind.project(*value) - low) * scale).clamp(-1e150, 1e150)
                } else {
                    f64::NAN
                };
            }
        }
        let [width, height] = self.size.map(|side| side as f64);
        let is_on = |place: f64, side: f64| (-ROUNDING..=side + ROUNDING).contains(&place);
        let mut counts = [0; 4];
        for (at, place) in places.iter_mut().enumerate() {
            let [x, up, weight] = columns.each_ref().map(|run| run[at]);
            let x = self.turn.map_or(x, |turn| x - turn * ((x + ROUNDING) / turn).floor());
            let is_skipped = up.is_nan() || x.is_nan() || !weight.is_finite();
            let is_inside = is_on(x, width) && is_on(up, height);
            counts[if is_skipped { 2 } else { usize::from(!is_inside) }] += 1;
            let [x, up] = if is_inside { [x.clamp(0.0, width), up.clamp(0.0, height)] } else { [x, up] };
            *place = [if is_skipped { f64::NAN } else { x }, height - up, weight];
        }
        Tally::from_counts(counts)
    }

    /// Draws one step, and gives whether it wraps around the globe at the left edge.
    #[inline]
    fn join(&self, pixels: &mut [f64], from: Place, to: Place) -> bool {
        let across = to[0] - from[0];
        let weight = 0.5 * (from[2] + to[2]);
        match self.turn {
            _ if across.is_nan() => {}
            Some(turn) if across.abs() > 0.5 * turn => {
                let shift = turn.copysign(across);
                self.stroke(pixels, [from[0], from[1]], [to[0] - shift, to[1]], weight);
                self.stroke(pixels, [from[0] + shift, from[1]], [to[0], to[1]], weight);
                return true;
            }
            _ => self.stroke(pixels, [from[0], from[1]], [to[0], to[1]], weight),
        }
        false
    }

    /// The part of a segment that is on the picture.
    fn clipped(&self, mut from: [f64; 2], mut to: [f64; 2]) -> Option<[[f64; 2]; 2]> {
        for axis in 0..2 {
            let side = self.size[axis] as f64;
            if from[axis].max(to[axis]) < 0.0 || from[axis].min(to[axis]) > side {
                return None;
            }
            // Each end moves along the line from the other, which keeps the digits of the nearer one.
            let moved = |end: [f64; 2], other: [f64; 2]| {
                let edge = end[axis].clamp(0.0, side);
                let share = (edge - other[axis]) / (end[axis] - other[axis]);
                let mut point = [0, 1].map(|at| other[at] + share * (end[at] - other[at]));
                point[axis] = edge;
                if edge == end[axis] { end } else { point }
            };
            from = moved(from, to);
            to = moved(to, from);
        }
        Some([from, to].map(|end| [0, 1].map(|axis| end[axis].clamp(0.0, self.size[axis] as f64))))
    }

    /// Walks from pixel to pixel, and gives each the share of the segment between the two edges that it crosses there.
    #[inline]
    fn stroke(&self, pixels: &mut [f64], from: [f64; 2], to: [f64; 2], weight: f64) {
        let [width, height] = self.size.map(|side| side as i32);
        let holds =
            |[x, y]: [f64; 2]| (x >= 0.0) & (x < f64::from(width)) & (y >= 0.0) & (y < f64::from(height));
        let Some([from, to]) =
            (if holds(from) & holds(to) { Some([from, to]) } else { self.clipped(from, to) })
        else {
            return;
        };
        let [first, last] = [from, to].map(|[x, y]| [(x as i32).min(width - 1), (y as i32).min(height - 1)]);
        let way = [to[0] - from[0], to[1] - from[1]];
        let length = weight * (way[0] * way[0] + way[1] * way[1]).sqrt();
        let mut pixel = first[1] as isize * width as isize + first[0] as isize;
        let mut done = 0.0;
        let mut add = |pixel: isize, until: f64| {
            // A corner that is only touched stays blank.
            pixels[pixel as usize] +=
                if until > done && length != 0.0 { (until - done) * length } else { -0.0 };
            done = until;
        };
        if first != last {
            let mut left = [0, 1].map(|axis| first[axis].abs_diff(last[axis]));
            let steps = [way[0].signum() as isize, way[1].signum() as isize * width as isize];
            let each = way.map(|part| 1.0 / part.abs());
            let edge = |axis: usize| {
                (f64::from(first[axis] + i32::from(way[axis] > 0.0)) - from[axis]).abs() * each[axis]
            };
            let mut next = [0, 1].map(|axis| if left[axis] > 0 { edge(axis) } else { f64::INFINITY });
            for _ in 0..left[0] + left[1] {
                let is_down = (next[1] < next[0]) & (left[1] > 0) | (left[0] == 0);
                add(pixel, if is_down { next[1] } else { next[0] });
                pixel += if is_down { steps[1] } else { steps[0] };
                next = if is_down { [next[0], next[1] + each[1]] } else { [next[0] + each[0], next[1]] };
                left = [left[0] - u32::from(!is_down), left[1] - u32::from(is_down)];
            }
        }
        add(pixel, 1.0);
    }
}
