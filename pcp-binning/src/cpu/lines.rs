//! Drawing a histogram: each diagonal is stroked once, and then added to every pixel column with a shift.

use myria_base::simd::fearless_simd::{Simd, SimdBase, f32x16};
use myria_base::with_simd;

use crate::strokes::{PHASES, Strokes, diagonals};

const LANES: usize = 16;
/// Diagonals that are added to a column in one visit.
const BUNDLE: usize = 4;

/// A stroked diagonal.
#[derive(Default)]
struct Profile {
    /// For each phase, `pitch` values that are a pixel apart, with zeros on either side.
    values: Vec<f32>,
    pitch: usize,
    margin: usize,
    /// For each pixel column, the lowest pixel that it reaches and its phase there.
    places: Vec<(i32, usize)>,
}

/// The image of `cells`, by pixel column and then from the bottom. They are by diagonal and then left bin.
pub(crate) fn draw(strokes: Strokes, cells: &[f32]) -> Vec<f32> {
    with_simd!(simd => match strokes.solid {
        true => blend::<_, true>(simd, strokes, cells),
        false => blend::<_, false>(simd, strokes, cells),
    })
}

/// Solid lines hide each other, and the others add up.
#[inline(always)]
fn join<S: Simd, const SOLID: bool>(a: f32x16<S>, b: f32x16<S>) -> f32x16<S> {
    if SOLID { a.max(b) } else { a + b }
}

#[inline(always)]
fn blend<S: Simd, const SOLID: bool>(simd: S, strokes: Strokes, cells: &[f32]) -> Vec<f32> {
    let (starts, pitch) = (strokes.starts(), strokes.height.next_multiple_of(LANES));
    let (mut buffer, mut fine, mut bundle) = (Vec::new(), Vec::new(), <[Profile; BUNDLE]>::default());
    let (image, mut filled) = (myria_base::memory::aligned(&mut buffer, pitch * strokes.width, 0.0), 0);
    for (diagonal, cells) in diagonals(cells, strokes.bins) {
        myria_base::cancel::check();
        if let Some((first, last)) =
            cells.iter().position(|&cell| cell > 0.0).zip(cells.iter().rposition(|&cell| cell > 0.0))
        {
            let starts = &starts[(strokes.bins - 1).saturating_sub(diagonal)..][first..=last];
            stroke::<S, SOLID>(
                simd,
                strokes,
                diagonal,
                &cells[first..=last],
                starts,
                &mut fine,
                &mut bundle[filled],
            );
            filled += 1;
        }
        if filled == BUNDLE || diagonal == 2 * strokes.bins - 2 && filled > 0 {
            for (column, pixels) in image.chunks_exact_mut(pitch).enumerate() {
                add::<S, SOLID>(simd, pixels, column, &bundle[..filled]);
            }
            filled = 0;
        }
    }
    Vec::from_iter(image.chunks_exact(pitch).map(|pixels| &pixels[..strokes.height])).concat()
}

#[inline(always)]
fn stroke<S: Simd, const SOLID: bool>(
    simd: S,
    strokes: Strokes,
    diagonal: usize,
    cells: &[f32],
    starts: &[i32],
    fine: &mut Vec<f32>,
    profile: &mut Profile,
) {
    let mut coverage = strokes.coverage(diagonal);
    let (lowest, len) = (
        starts[0] - coverage.len() as i32 / 2,
        ((starts[starts.len() - 1] - starts[0]) as usize + coverage.len()).div_ceil(PHASES),
    );
    coverage.resize(coverage.len().next_multiple_of(LANES), 0.0);
    fine.clear();
    fine.resize(PHASES * len + LANES, 0.0);
    // Neighbours overlap, and taking them in turn would stall each load on the store before it.
    for turn in 0..32.min(cells.len()) {
        for at in (turn..cells.len()).step_by(32) {
            let (cell, start) = (cells[at], starts[at]);
            for (fine, coverage) in fine[(start - starts[0]) as usize..]
                .as_chunks_mut::<LANES>()
                .0
                .iter_mut()
                .zip(coverage.as_chunks::<LANES>().0)
            {
                join::<S, SOLID>(f32x16::from_slice(simd, fine), f32x16::from_slice(simd, coverage) * cell)
                    .store_slice(fine);
            }
        }
    }
    (profile.margin, profile.pitch) = (8 * LANES, len + 16 * LANES);
    profile.values.clear();
    profile.values.resize(PHASES * profile.pitch, 0.0);
    for (phase, values) in profile.values.chunks_exact_mut(profile.pitch).enumerate() {
        values[profile.margin..][..len]
            .iter_mut()
            .zip(fine.as_chunks::<PHASES>().0)
            .for_each(|(value, fine)| *value = fine[phase]);
    }
    profile.places.clear();
    let place = |shift: i32| {
        (-(-lowest - shift).div_euclid(PHASES as i32), (-lowest - shift).rem_euclid(PHASES as i32) as usize)
    };
    profile.places.extend(strokes.shifts(diagonal).map(place));
}

impl Profile {
    /// The vectors of a column that it reaches.
    #[inline(always)]
    fn reach(&self, column: usize, vectors: usize) -> [usize; 2] {
        let low = self.places[column].0;
        [
            low.max(0) as usize / LANES,
            ((low + (self.pitch - 2 * self.margin) as i32).max(0) as usize).div_ceil(LANES),
        ]
        .map(|end| end.min(vectors))
    }

    /// Its values for these vectors of a column, if its zeros go that far.
    #[inline(always)]
    fn vectors(&self, column: usize, [start, end]: [usize; 2]) -> Option<&[[f32; LANES]]> {
        let (low, phase) = self.places[column];
        let skip = usize::try_from((self.margin + LANES * start) as i32 - low).ok()?;
        Some(
            self.values[phase * self.pitch..][..self.pitch]
                .get(skip..skip + LANES * (end - start))?
                .as_chunks()
                .0,
        )
    }
}

#[inline(always)]
fn add<S: Simd, const SOLID: bool>(simd: S, pixels: &mut [f32], column: usize, bundle: &[Profile]) {
    let pixels = pixels.as_chunks_mut::<LANES>().0;
    let all = bundle
        .iter()
        .map(|profile| profile.reach(column, pixels.len()))
        .fold([pixels.len(), 0], |a, b| [a[0].min(b[0]), a[1].max(b[1])]);
    if let [a, b, c, d] = bundle
        && let (Some(a), Some(b), Some(c), Some(d)) =
            (a.vectors(column, all), b.vectors(column, all), c.vectors(column, all), d.vectors(column, all))
    {
        for ((((pixels, a), b), c), d) in pixels[all[0]..all[1]].iter_mut().zip(a).zip(b).zip(c).zip(d) {
            let first = join::<S, SOLID>(f32x16::from_slice(simd, a), f32x16::from_slice(simd, b));
            let second = join::<S, SOLID>(f32x16::from_slice(simd, c), f32x16::from_slice(simd, d));
            join::<S, SOLID>(f32x16::from_slice(simd, pixels), join::<S, SOLID>(first, second))
                .store_slice(pixels);
        }
        return;
    }
    for profile in bundle {
        let own = profile.reach(column, pixels.len());
        for (pixels, values) in
            pixels[own[0]..own[1]].iter_mut().zip(profile.vectors(column, own).unwrap_or_default())
        {
            join::<S, SOLID>(f32x16::from_slice(simd, pixels), f32x16::from_slice(simd, values))
                .store_slice(pixels);
        }
    }
}
