//! From counts to pixels.

use myria_grid::{Grid, Tally, View, check_size};
use ndarray::Array2;
use rayon::prelude::*;

use crate::plane::Plane;
use crate::strokes::Strokes;
use crate::{Counts, Error, Pcp};

/// How counts are drawn. The axes are evenly spaced, from the left edge of the image to its right.
///
/// Each line runs between the middles of its bins, is one pixel wide at any slope, and is placed to a quarter of a
/// pixel. Pixels are summed in `f32`, without ever subtracting, so one line is exact beside any number of others.
///
/// ```
/// use myria_pcp_binning::{Axis, Lines, Pcp, Rows};
///
/// let (first, second) = (vec![0.1, 0.2, 0.9], vec![0.9, 0.8, 0.1]);
/// let rows = Rows::new([&first, &second])?;
/// let plot = Pcp::new(2).axis(0, Axis::linear(0.0..=1.0)?).axis(1, Axis::linear(0.0..=1.0)?);
/// let lines = Lines::new(300, 200).curves(true).render(&plot.count(&rows)?)?;
/// assert_eq!((lines.width(), lines.tally().drawn), (300, 3));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lines {
    pub(crate) size: [usize; 2],
    pub(crate) flipped: Vec<usize>,
    group: Option<usize>,
    pub(crate) below: u64,
    is_curved: bool,
}

/// The pixel column of an axis.
pub(crate) fn edge(width: usize, pairs: usize, axis: usize) -> usize {
    (2 * axis * width + pairs) / (2 * pairs)
}

impl Lines {
    /// All the selected rows, on `width` x `height` pixels.
    pub fn new(width: usize, height: usize) -> Self {
        Self { size: [width, height], flipped: Vec::new(), group: None, below: u64::MAX, is_curved: false }
    }

    /// Draws curves that are level at each axis, so that a row's path has no corners.
    #[must_use]
    pub fn curves(self, is_curved: bool) -> Self {
        Self { is_curved, ..self }
    }

    /// Turns the axis at this place upside down.
    #[must_use]
    pub fn flip(mut self, axis: usize) -> Self {
        self.flipped.push(axis);
        self
    }

    /// Draws only this [group](crate::Pcp::group).
    #[must_use]
    pub fn group(self, group: usize) -> Self {
        Self { group: Some(group), ..self }
    }

    /// Draws only the lines that fewer than `count` rows share, so that outliers can have a colour of their own.
    #[must_use]
    pub fn below(self, count: u64) -> Self {
        Self { below: count, ..self }
    }

    /// The lines in each pixel, each by the part of it that it covers. The grid's x counts the axes.
    ///
    /// # Errors
    /// If the size is impossible, or the counts have no such group.
    pub fn render(&self, counts: &Counts) -> Result<Grid, Error> {
        self.draw(counts, false)
    }

    /// The least [priority](crate::Pcp::priority) distance of the lines in each pixel.
    ///
    /// # Errors
    /// As [`Self::render`].
    pub fn nearest(&self, counts: &Counts) -> Result<Grid, Error> {
        self.draw(counts, true)
    }

    /// The layer that is drawn, once it is known that it can be.
    pub(crate) fn layer(&self, pcp: &Pcp, solid: bool) -> Result<usize, Error> {
        let layer = pcp.layer(self.group)?;
        check_size(self.size[0], self.size[1], 1)?;
        if self.size[0] < pcp.axes.len() - 1 {
            return Err(Error::Setting("the image needs at least one pixel between neighbouring axes"));
        }
        pcp.pixel_value(solid).map(|_| layer)
    }

    pub(crate) fn strokes(&self, pcp: &Pcp, pair: usize, solid: bool) -> Strokes {
        let [left, right] = [pair, pair + 1].map(|axis| edge(self.size[0], pcp.axes.len() - 1, axis));
        Strokes {
            bins: pcp.bins,
            gap: right - left,
            first: 0,
            width: right - left,
            is_curved: self.is_curved,
            height: self.size[1],
            solid,
        }
    }

    pub(crate) fn grid(&self, pcp: &Pcp, pixels: Vec<f64>, tally: Tally) -> Result<Grid, Error> {
        let pixels =
            Array2::from_shape_vec((self.size[1], self.size[0]), pixels).expect("a value for each pixel");
        Ok(Grid::new(pixels, View::linear(0.0..=(pcp.axes.len() - 1) as f64, 0.0..=1.0)?).with_tally(tally))
    }

    fn draw(&self, counts: &Counts, solid: bool) -> Result<Grid, Error> {
        let [width, height] = self.size;
        let layer = self.layer(&counts.pcp, solid)?;
        let value = counts.pcp.pixel_value(solid)?;
        let gap = |cells: &mut Vec<f32>, pair: usize| {
            self.arrange(&counts.plane(pair, layer), pair, solid, cells);
            let stretches = self.strokes(&counts.pcp, pair, solid).stretches();
            (pair, Vec::from_iter(stretches.map(|strokes| crate::cpu::lines::draw(strokes, cells))))
        };
        let mut gaps: Vec<_> = (0..counts.pairs()).par_bridge().map_init(Vec::new, gap).collect();
        gaps.sort_unstable_by_key(|&(pair, _)| pair);
        let mut pixels = myria_base::memory::zeroed(width * height);
        pixels.par_chunks_mut(16 * width).enumerate().for_each(|(band, pixels)| {
            for (x, column) in gaps
                .iter()
                .flat_map(|(_, gap)| gap)
                .flat_map(|stretch| stretch.chunks_exact(height))
                .enumerate()
            {
                let drawn = column[..height - 16 * band].iter().rev();
                pixels[x..]
                    .iter_mut()
                    .step_by(width)
                    .zip(drawn)
                    .for_each(|(pixel, &drawn)| *pixel = value(drawn));
            }
        });
        self.grid(&counts.pcp, pixels, counts.tallies[layer])
    }

    /// Fills `cells` with what each line carries, by diagonal and then left bin, as the axes are turned.
    pub(crate) fn arrange(&self, plane: &Plane, pair: usize, nearness: bool, cells: &mut Vec<f32>) {
        const BAND: usize = 16;
        let (bins, [left_down, right_down]) =
            (plane.bins, [pair, pair + 1].map(|axis| self.flipped.contains(&axis)));
        cells.resize(bins * bins, 0.0);
        // Rows are skewed so that the cells of a diagonal are one above the other.
        let (pitch, limit) =
            (bins + BAND, if self.below == u64::MAX { f32::INFINITY } else { self.below as f32 });
        let mut band = vec![0.0; BAND * pitch];
        for first in (0..bins).step_by(BAND) {
            let rows = BAND.min(bins - first);
            for row in 0..rows {
                let left = if left_down { bins - 1 - first - row } else { first + row };
                let (out, (low, high)) = (&mut band[row * pitch + BAND - 1 - row..][..bins], plane.row(left));
                out.iter_mut().zip(low).for_each(|(out, &low)| *out = low.into());
                out.iter_mut().zip(high).for_each(|(out, &high)| *out += (256 * high) as i64 as f32);
                out.iter_mut().for_each(|out| *out = if *out < limit { *out } else { 0.0 });
                if nearness {
                    out.iter_mut()
                        .zip(&plane.nearness[left * bins..])
                        .for_each(|(out, &near)| *out = if *out > 0.0 { near.into() } else { 0.0 });
                }
                if right_down {
                    out.reverse();
                }
            }
            for place in BAND - rows..bins + BAND - 1 {
                let diagonal = place + bins - first - BAND;
                let start = if diagonal < bins {
                    diagonal * (diagonal + 1) / 2
                } else {
                    bins * bins - (2 * bins - 1 - diagonal) * (2 * bins - diagonal) / 2
                };
                let within = (BAND - 1).saturating_sub(place)..rows.min(bins + BAND - 1 - place);
                let out = &mut cells[start + first + within.start - (bins - 1).saturating_sub(diagonal)..]
                    [..within.len()];
                out.iter_mut().zip(within).for_each(|(out, row)| *out = band[row * pitch + place]);
            }
        }
    }
}
