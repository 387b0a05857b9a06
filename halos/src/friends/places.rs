//! Where the particles are, and their images beyond a periodic box.

use myria_base::{cancel, memory, simd};
use myria_grid::Values;
use rayon::prelude::*;

/// The particles whose places are fetched at a time.
pub(super) const RUN: usize = 256;

pub(super) type Point = [f64; 3];
/// The x, y and z of a run of particles.
pub(super) type Run = [[f64; RUN]; 3];

/// The box around some points.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub(super) low: Point,
    pub(super) high: Point,
}

impl Extent {
    pub(super) const EMPTY: Self = Self { low: [f64::INFINITY; 3], high: [f64::NEG_INFINITY; 3] };

    pub(super) fn of(points: &[Point]) -> Self {
        points.iter().fold(Self::EMPTY, |extent, &point| extent.join(Self { low: point, high: point }))
    }

    #[inline(always)]
    pub(super) fn join(mut self, other: Self) -> Self {
        for axis in 0..3 {
            self.low[axis] = if other.low[axis] < self.low[axis] { other.low[axis] } else { self.low[axis] };
            self.high[axis] =
                if other.high[axis] > self.high[axis] { other.high[axis] } else { self.high[axis] };
        }
        self
    }

    pub(super) fn side(&self, axis: usize) -> f64 {
        self.high[axis] - self.low[axis]
    }
}

/// A particle one period further along each axis that has a bit in `turns`.
#[derive(Clone, Copy)]
pub(super) struct Image {
    pub(super) row: u32,
    turns: u8,
}

/// Particles by their numbers: the rows, and after those the images.
pub(super) struct Places<'a> {
    columns: [Values<'a>; 3],
    period: Option<[f64; 3]>,
    pub(super) images: Vec<Image>,
    /// The rows whose position is not finite, in order.
    pub(super) skipped: Vec<u32>,
}

impl<'a> Places<'a> {
    /// In a periodic box, a particle within `reach` of a low face has an image beyond the high one.
    pub(super) fn new(columns: [Values<'a>; 3], period: Option<[f64; 3]>, reach: f64) -> Self {
        let mut places = Self { columns, period, images: Vec::new(), skipped: Vec::new() };
        let reaches = period.map_or([f64::NEG_INFINITY; 3], |sides| sides.map(|side| reach + 1e-15 * side));
        let parts: Vec<(Vec<Image>, Vec<u32>)> = (0..places.rows())
            .into_par_iter()
            .step_by(1 << 16)
            .map(|first| places.survey(first, reaches))
            .collect();
        for (images, skipped) in parts {
            places.images.extend(images);
            places.skipped.extend(skipped);
        }
        places
    }

    /// The images and the skipped rows among 2^16 rows.
    fn survey(&self, first: usize, reaches: [f64; 3]) -> (Vec<Image>, Vec<u32>) {
        const SKIPPED: u8 = 8;
        let mut images = Vec::new();
        let mut skipped = Vec::new();
        let rows: Vec<u32> = (first..self.rows().min(first + (1 << 16))).map(|row| row as u32).collect();
        self.each_run(
            &rows,
            #[inline(always)]
            |rows, run| {
                let mut flags = [0_u8; RUN];
                for axis in 0..3 {
                    for (flags, &place) in flags.iter_mut().zip(&run[axis]) {
                        *flags |= u8::from(place <= reaches[axis]) << axis
                            | if place.is_finite() { 0 } else { SKIPPED };
                    }
                }
                for (&row, &faces) in rows.iter().zip(&flags).filter(|(_, flags)| **flags != 0) {
                    if faces >= SKIPPED {
                        skipped.push(row);
                    } else {
                        images.extend(
                            (1..=faces).filter(|turns| turns & !faces == 0).map(|turns| Image { row, turns }),
                        );
                    }
                }
            },
        );
        (images, skipped)
    }

    pub(super) fn rows(&self) -> usize {
        self.columns[0].len()
    }

    /// The numbers of all the particles that have a place.
    pub(super) fn numbers(&self) -> Vec<u32> {
        let len = self.rows() + self.images.len();
        let mut numbers = memory::with_capacity(len);
        numbers.par_extend((0..len as u32).into_par_iter());
        let mut skipped = self.skipped.iter().peekable();
        if skipped.peek().is_some() {
            numbers.retain(|number| skipped.next_if_eq(&number).is_none());
        }
        numbers
    }

    /// The box around some particles.
    pub(super) fn extent(&self, numbers: &[u32]) -> Extent {
        let of_part = |numbers: &[u32]| Extent::of(&self.points(numbers));
        numbers.par_chunks(1 << 12).map(of_part).reduce(|| Extent::EMPTY, Extent::join)
    }

    pub(super) fn points(&self, numbers: &[u32]) -> Vec<Point> {
        let mut points = Vec::with_capacity(numbers.len());
        self.each_run(numbers, |numbers, [x, y, z]| {
            points.extend((0..numbers.len().min(RUN)).map(|at| [x[at], y[at], z[at]]))
        });
        points
    }

    /// Shows `visit` the places of some particles, a run at a time. Their numbers must be in ascending order.
    #[inline(always)]
    pub(super) fn each_run(&self, numbers: &[u32], mut visit: impl FnMut(&[u32], &Run)) {
        let mut run = [[0.0; RUN]; 3];
        let (rows, images) =
            numbers.split_at(numbers.partition_point(|&number| (number as usize) < self.rows()));
        simd::widest(
            #[inline(always)]
            || {
                for numbers in rows.chunks(RUN).chain(images.chunks(RUN)) {
                    self.fetch(numbers, &mut run);
                    visit(numbers, &run);
                }
            },
        );
    }

    /// Fills a run with rows alone, or with images alone.
    fn fetch(&self, numbers: &[u32], run: &mut Run) {
        cancel::check();
        let first = numbers[0] as usize;
        let is_consecutive = numbers[numbers.len() - 1] as usize - first + 1 == numbers.len();
        for (axis, (column, places)) in self.columns.iter().zip(run).enumerate() {
            let places = &mut places[..numbers.len()];
            let side = self.period.map(|sides| sides[axis]);
            if let Some(side) = side.filter(|_| first >= self.rows()) {
                for (place, &number) in places.iter_mut().zip(numbers) {
                    let Image { row, turns } = self.images[number as usize - self.rows()];
                    *place = column.get(row as usize).rem_euclid(side) + side * f64::from(turns >> axis & 1);
                }
                continue;
            }
            match column {
                _ if is_consecutive => column.widen(first, places),
                Values::F32(values) => gather(values, numbers, places),
                Values::F64(values) => gather(values, numbers, places),
                Values::I64(_) => {
                    places.iter_mut().zip(numbers).for_each(|(place, &row)| *place = column.get(row as usize))
                }
            }
            if let Some(side) = side
                && places.iter().map(|&place| u64::from((place < 0.0) | (place >= side))).sum::<u64>() > 0
            {
                places
                    .iter_mut()
                    .filter(|place| !(0.0..side).contains(*place))
                    .for_each(|place| *place = place.rem_euclid(side));
            }
        }
    }
}

fn gather<T: Copy + Into<f64>>(values: &[T], rows: &[u32], places: &mut [f64]) {
    rows.iter().for_each(|&row| simd::prefetch(values, row as usize));
    places.iter_mut().zip(rows).for_each(|(place, &row)| *place = values[row as usize].into());
}
