//! Isosurfaces by marching cubes on bits: one pass marks the points that are inside, 64 to a word, and all later
//! work touches only the words where that changes.

mod caps;
mod cases;
mod gaps;
mod seams;

use myria_base::{memory, simd};
use myria_grid::Sample;
use ndarray::s;
use rayon::prelude::*;

use self::cases::Cases;
use crate::error::require;
use crate::{Error, Mesh, Piece};

/// The points in a piece from which its planes are worth sharing between threads.
const PARALLEL: usize = 1 << 18;

/// Which of a piece's own points are inside.
struct Marks {
    shape: [usize; 3],
    /// In a row.
    words: usize,
    bits: Vec<u64>,
}

/// Up to 64 edges of one direction that the surface crosses, and the number of the first one's vertex in its plane.
#[derive(Clone, Copy, Default)]
struct Crossings {
    mask: u64,
    first: u32,
}

impl Crossings {
    #[inline(always)]
    fn vertex(self, bit: u32) -> u32 {
        self.first + (self.mask & ((1 << bit) - 1)).count_ones()
    }
}

#[inline(always)]
fn each_bit(mut mask: u64, mut visit: impl FnMut(u32)) {
    while mask != 0 {
        visit(mask.trailing_zeros());
        mask &= mask - 1;
    }
}

impl Marks {
    #[inline(always)]
    fn row(&self, z: usize, y: usize) -> &[u64] {
        &self.bits[(z * self.shape[1] + y) * self.words..][..self.words]
    }

    /// A word of a row, and the same for the next point along x, which at the row's end is the point itself.
    #[inline(always)]
    fn pair(&self, row: &[u64], word: usize) -> [u64; 2] {
        let last = (self.shape[2] - 1) % 64;
        [row[word], row[word] >> 1 | row.get(word + 1).map_or(row[word] & 1 << last, |next| next << 63)]
    }

    /// The crossings along x, y and z from each word of a plane, or none if it has none; and their number.
    #[inline(always)]
    fn crossings(&self, z: usize) -> (Vec<[Crossings; 3]>, usize) {
        let (mut all, mut count) = (Vec::<[Crossings; 3]>::new(), 0);
        for y in 0..self.shape[1] {
            let (row, north, above) = (
                self.row(z, y),
                self.row(z, (y + 1).min(self.shape[1] - 1)),
                self.row((z + 1).min(self.shape[0] - 1), y),
            );
            for word in 0..self.words {
                let [own, east] = self.pair(row, word);
                let masks = [own ^ east, own ^ north[word], own ^ above[word]];
                if masks[0] | masks[1] | masks[2] != 0 {
                    all.resize(self.shape[1] * self.words, Default::default());
                    for (crossings, mask) in all[y * self.words + word].iter_mut().zip(masks) {
                        *crossings = Crossings { mask, first: count as u32 };
                        count += mask.count_ones() as usize;
                    }
                }
            }
        }
        (all, count)
    }

    /// The triangles between plane `z` and the next, given the crossings of both and their first vertices.
    #[inline(always)]
    fn triangles(
        &self,
        z: usize,
        planes: [&[[Crossings; 3]]; 2],
        firsts: [u32; 2],
        cases: &Cases,
    ) -> Vec<[u32; 3]> {
        let mut triangles = Vec::new();
        for y in 0..if planes[0].len() + planes[1].len() > 0 { self.shape[1] - 1 } else { 0 } {
            let rows = [self.row(z, y), self.row(z, y + 1), self.row(z + 1, y), self.row(z + 1, y + 1)];
            for word in 0..self.words {
                let corners = [
                    self.pair(rows[0], word),
                    self.pair(rows[1], word),
                    self.pair(rows[2], word),
                    self.pair(rows[3], word),
                ];
                let (any, all) = corners
                    .as_flattened()
                    .iter()
                    .fold((0, u64::MAX), |(any, all), bits| (any | bits, all & bits));
                let cells =
                    if word + 1 == self.words { (1 << ((self.shape[2] - 1) % 64)) - 1 } else { u64::MAX };
                each_bit(
                    any & !all & cells,
                    #[inline(always)]
                    |bit| {
                        let case = corners
                            .as_flattened()
                            .iter()
                            .enumerate()
                            .fold(0, |case, (corner, bits)| case | (bits >> bit & 1) << corner);
                        for triangle in &cases[case as usize] {
                            let mut vertices = [0; 3];
                            for (vertex, &edge) in vertices.iter_mut().zip(triangle) {
                                let (direction, low, high) = (
                                    usize::from(edge / 4),
                                    usize::from(edge & 1),
                                    usize::from(edge >> 1 & 1),
                                );
                                let [east, north, above] =
                                    [[0, low, high], [low, 0, high], [low, high, 0]][direction];
                                let x = bit as usize + east;
                                *vertex = firsts[above]
                                    + planes[above][(y + north) * self.words + word + x / 64][direction]
                                        .vertex(x as u32 % 64);
                            }
                            triangles.push(vertices);
                        }
                    },
                );
            }
        }
        triangles
    }
}

impl<T: Sample> Piece<'_, T> {
    /// The surface around the values that are at least `level`. A large piece uses all threads.
    ///
    /// # Errors
    /// If the level is not finite, or the surface has 2^31 vertices or more.
    pub fn isosurface(&self, level: f64) -> Result<Mesh, Error> {
        require(level.is_finite(), "the level of an isosurface must be finite")?;
        if !self.has_gaps() {
            return self.marched(level);
        }
        let mut mesh = Mesh::default();
        for piece in self.between_gaps() {
            mesh.append(piece.marched(level)?)?;
        }
        Ok(mesh)
    }

    /// The surface of a piece that has no gaps.
    fn marched(&self, level: f64) -> Result<Mesh, Error> {
        if !self.has_cells() {
            return Ok(Mesh::default());
        }
        let shape = self.own.each_ref().map(ExactSizeIterator::len);
        let (words, least) =
            (shape[2].div_ceil(64), if shape.iter().product::<usize>() < PARALLEL { usize::MAX } else { 1 });
        let mut bits = memory::zeroed(shape[0] * shape[1] * words);
        bits.par_chunks_mut(shape[1] * words)
            .enumerate()
            .with_min_len(least)
            .for_each(|(z, bits)| self.mark(z, level, bits));
        // With nothing inside, the values that are rebuilt from its corners are outside too, so it has no seam.
        if bits.iter().all(|&word| word == 0) {
            return Ok(Mesh::default());
        }
        let marks = Marks { shape, words, bits };
        let planes = || (0..shape[0]).into_par_iter().with_min_len(least).with_max_len(least);
        let crossings = |z: usize| {
            simd::widest(
                #[inline(always)]
                || marks.crossings(z),
            )
        };
        let (crossings, counts): (Vec<_>, Vec<usize>) = planes().map(crossings).unzip();
        let total: usize = counts.iter().sum();
        require(total < 1 << 31, "an isosurface has fewer than 2^31 vertices")?;
        let firsts: Vec<u32> =
            counts.iter().scan(0, |end, &count| Some(std::mem::replace(end, *end + count as u32))).collect();
        let mut positions = memory::zeroed(total);
        let mut normals = memory::zeroed(total);
        let cases = cases::for_axes(self.falling_axes());
        let parts = planes()
            .zip(memory::split(&mut positions, counts.iter().copied()))
            .zip(memory::split(&mut normals, counts.iter().copied()));
        let fill = |((z, positions), normals): ((usize, &mut [_]), &mut [_])| {
            simd::widest(
                #[inline(always)]
                || {
                    for (at, crossings) in crossings[z].iter().enumerate() {
                        for (direction, crossings) in crossings.iter().enumerate() {
                            each_bit(
                                crossings.mask,
                                #[inline(always)]
                                |bit| {
                                    let index = [
                                        self.own[0].start + z,
                                        self.own[1].start + at / words,
                                        self.own[2].start + at % words * 64 + bit as usize,
                                    ];
                                    let vertex = crossings.vertex(bit) as usize;
                                    (positions[vertex], normals[vertex]) =
                                        self.vertex(index, 2 - direction, level);
                                },
                            );
                        }
                    }
                    if z + 1 < shape[0] {
                        marks.triangles(
                            z,
                            [&crossings[z], &crossings[z + 1]],
                            [firsts[z], firsts[z + 1]],
                            cases,
                        )
                    } else {
                        Vec::new()
                    }
                },
            )
        };
        let triangles: Vec<Vec<[u32; 3]>> = parts.map(fill).collect();
        let mut mesh = Mesh { positions, normals, triangles: triangles.concat() };
        self.add_caps(level, &mut mesh);
        self.add_seams(level, &mut mesh);
        Ok(mesh)
    }

    /// Whether each of z, y and x falls.
    fn falling_axes(&self) -> [bool; 3] {
        self.places.each_ref().map(|places| places[0] > places[1])
    }

    /// Whether an odd number of its axes fall.
    fn is_mirrored(&self) -> bool {
        self.falling_axes().iter().filter(|&&falls| falls).count() % 2 == 1
    }

    fn mark(&self, z: usize, level: f64, bits: &mut [u64]) {
        let plane = self.values.slice(s![self.own[0].start + z, self.own[1].clone(), self.own[2].clone()]);
        let (words, mut copy) = (plane.ncols().div_ceil(64), Vec::new());
        let mut flags = vec![0_u8; 64 * words];
        simd::widest(
            #[inline(always)]
            || {
                let (least, most, missing) = (T::at_least(level), T::max_value(), self.missing);
                for (row, bits) in plane.rows().into_iter().zip(bits.chunks_exact_mut(words)) {
                    let row = row.as_slice().unwrap_or_else(|| {
                        copy.clear();
                        copy.extend(row);
                        &copy
                    });
                    let mut any = false;
                    for (at, values) in row.chunks(64).enumerate() {
                        (0..64)
                            .step_by(64 / size_of::<T>())
                            .for_each(|line| simd::prefetch(row, 64 * at + line + 1024));
                        any |= values.iter().map(|&value| u32::from(value >= least)).sum::<u32>() > 0;
                    }
                    if any {
                        flags.iter_mut().zip(row).for_each(|(flag, &value)| {
                            *flag = u8::from((value >= least) & (value <= most) & (value != missing))
                        });
                        bits.iter_mut()
                            .zip(flags.as_chunks().0)
                            .for_each(|(word, flags)| *word = simd::bits_of(flags));
                    }
                }
            },
        );
    }

    /// Where the surface crosses the edge from `index` along an axis. It is halfway to a missing value.
    #[inline(always)]
    fn crossing(&self, index: [usize; 3], axis: usize, level: f64) -> ([f64; 3], [usize; 3], f64) {
        let mut next = index;
        next[axis] += 1;
        let (from, to, mut position) = (self.get(index), self.get(next), self.position(index));
        let fraction =
            Some((level - from) / (to - from)).filter(|fraction| fraction.is_finite()).unwrap_or(0.5);
        position[2 - axis] += fraction * (self.places[axis][next[axis]] - position[2 - axis]);
        (position, next, fraction)
    }

    #[inline(always)]
    fn vertex(&self, index: [usize; 3], axis: usize, level: f64) -> ([f64; 3], [f32; 3]) {
        let (position, next, fraction) = self.crossing(index, axis, level);
        let (from, to) = (self.fall(index, level), self.fall(next, level));
        let normal = [0, 1, 2].map(
            #[inline(always)]
            |side| from[side] + fraction * (to[side] - from[side]),
        );
        let scale = 1.0 / (normal[0] * normal[0] + normal[1] * normal[1] + normal[2] * normal[2]).sqrt();
        if scale.is_normal() {
            return (
                position,
                [(normal[0] * scale) as f32, (normal[1] * scale) as f32, (normal[2] * scale) as f32],
            );
        }
        let mut along = [0.0; 3];
        along[2 - axis] = if (self.get(index) >= level) == (self.places[axis][0] < self.places[axis][1]) {
            1.0
        } else {
            -1.0
        };
        (position, along)
    }

    /// Minus the gradient, by central differences. A missing value counts as far below the level as the point is from it.
    #[inline(always)]
    fn fall(&self, index: [usize; 3], level: f64) -> [f64; 3] {
        let (mut fall, below) = ([0.0; 3], level - (self.get(index) - level).abs().max(0.0));
        for axis in 0..3 {
            let (mut before, mut after) = (index, index);
            (before[axis], after[axis]) =
                (index[axis].saturating_sub(1), (index[axis] + 1).min(self.places[axis].len() - 1));
            let (low, high) = (self.get(before), self.get(after));
            let (low, high) =
                (if low.is_nan() { below } else { low }, if high.is_nan() { below } else { high });
            fall[2 - axis] =
                (low - high) / (self.places[axis][after[axis]] - self.places[axis][before[axis]]);
        }
        fall
    }
}
