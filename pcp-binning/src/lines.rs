//! From counts to pixels.

use myria_grid::{Grid, View, check_size};
use ndarray::Array2;
use rayon::prelude::*;

use crate::plane::Plane;
use crate::strokes::Strokes;
use crate::{Counts, Error};

/// How counts are drawn. The axes are evenly spaced, from the left edge of the image to its right.
///
/// Each line runs between the middles of its bins, is one pixel wide at any slope, and is placed to a quarter of a
/// pixel. Pixels are summed in `f32`, without ever subtracting, so one line is exact beside any number of others.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lines {
    size: [usize; 2],
    flipped: Vec<usize>,
    group: Option<usize>,
    below: u64,
}

impl Lines {
    /// All the selected rows, on `width` x `height` pixels.
    pub fn new(width: usize, height: usize) -> Self {
        Self { size: [width, height], flipped: Vec::new(), group: None, below: u64::MAX }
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
    pub fn render(&self, counts: &Counts) -> Result<Grid, Error> {
        self.draw(counts, false, |strokes, cells| Ok(crate::cpu::lines::draw(strokes, cells)))
    }

    /// The least [priority](crate::Pcp::priority) distance of the lines in each pixel.
    pub fn nearest(&self, counts: &Counts) -> Result<Grid, Error> {
        self.draw(counts, true, |strokes, cells| Ok(crate::cpu::lines::draw(strokes, cells)))
    }

    pub(crate) fn draw(
        &self,
        counts: &Counts,
        solid: bool,
        draw: impl Fn(Strokes, &[f32]) -> Result<Vec<f32>, Error> + Sync,
    ) -> Result<Grid, Error> {
        let ([width, height], pairs, layer) = (self.size, counts.pairs(), counts.layer(self.group)?);
        check_size(width, height, 1)?;
        if width < pairs {
            return Err(Error::Setting("the image needs at least one pixel between neighbouring axes"));
        }
        let (distance, edge) = (solid.then(|| counts.distance()).transpose()?, |pair: usize| {
            (2 * pair * width + pairs) / (2 * pairs)
        });
        let gap = |cells: &mut Vec<f32>, pair: usize| {
            self.arrange(&counts.plane(pair, layer), pair, solid, cells);
            draw(Strokes { bins: counts.pcp.bins, width: edge(pair + 1) - edge(pair), height, solid }, cells)
        };
        let mut gaps: Vec<_> =
            (0..pairs).par_bridge().map_init(Vec::new, |cells, pair| (pair, gap(cells, pair))).collect();
        gaps.sort_unstable_by_key(|&(pair, _)| pair);
        let gaps: Vec<Vec<f32>> = gaps.into_iter().map(|(_, gap)| gap).collect::<Result<_, _>>()?;
        let mut pixels = myria_base::memory::zeroed(width * height);
        pixels.par_chunks_mut(16 * width).enumerate().for_each(|(band, pixels)| {
            for (x, column) in gaps.iter().flat_map(|gap| gap.chunks_exact(height)).enumerate() {
                for (pixel, &value) in
                    pixels[x..].iter_mut().step_by(width).zip(column[..height - 16 * band].iter().rev())
                {
                    *pixel = distance
                        .as_ref()
                        .map_or(if value > 0.0 { value.into() } else { -0.0 }, |distance| distance(value));
                }
            }
        });
        let pixels = Array2::from_shape_vec((height, width), pixels).expect("a value for each pixel");
        Ok(Grid::new(pixels, View::linear(0.0..=pairs as f64, 0.0..=1.0)?).with_tally(counts.tallies[layer]))
    }

    /// Fills `cells` with what each line carries, by diagonal and then left bin, as the axes are turned.
    fn arrange(&self, plane: &Plane, pair: usize, nearness: bool, cells: &mut Vec<f32>) {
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
