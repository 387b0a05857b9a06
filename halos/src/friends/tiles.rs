//! Cutting space into tiles whose particles fit the cache. Each is linked alone.
//!
//! A tile also gets the particles within a linking length beyond its high faces. So any two friends meet in some tile,
//! and a group that spans several is joined through the particles that they share.

use myria_base::simd::{self, hold, nearest};
use rayon::prelude::*;

use super::blocks::{self, WIDEST};
use super::pairs::are_friends;
use super::places::{Extent, Places, RUN};
use super::sets::Sets;

/// The most particles that are simply tried in pairs.
const FEW: usize = 64;
/// A tile with more particles is cut for the sake of the cache and the threads, down to `NARROWEST` linking lengths.
const MANY: usize = 1 << 17;
const NARROWEST: f64 = 16.0;

pub(super) struct Linker<'a> {
    pub(super) places: &'a Places<'a>,
    pub(super) sets: &'a Sets,
    pub(super) length: f64,
}

/// The cuts along one axis. Places are halved first, so that no difference overflows.
#[derive(Clone, Copy)]
struct Cuts {
    half_low: f64,
    scale: f64,
    count: usize,
}

impl Cuts {
    #[inline(always)]
    fn tile(self, place: f64) -> u32 {
        nearest(hold((0.5 * place - self.half_low) * self.scale, 0.25, self.count as f64 - 0.5) - 0.5) as u32
    }
}

impl Linker<'_> {
    /// Joins the sets of all the friends among some particles, whose numbers are in ascending order.
    pub(super) fn link(&self, numbers: Vec<u32>) {
        let mut points = (numbers.len() <= MANY).then(|| self.places.points(&numbers));
        if let Some(points) = points.take_if(|points| points.len() <= FEW) {
            for (at, point) in points.iter().enumerate() {
                let friends =
                    (0..at).filter(|&other| are_friends(point, &points[other], self.length.powi(2)));
                friends.for_each(|other| self.sets.join(numbers[at] as usize, numbers[other] as usize));
            }
            return;
        }
        let extent = points.as_deref().map_or_else(|| self.places.extent(&numbers), Extent::of);
        let cuts = [0, 1, 2].map(|axis| self.cuts(extent, axis, numbers.len()));
        if cuts.iter().all(|cuts| cuts.count == 1) {
            let points = points.unwrap_or_else(|| self.places.points(&numbers));
            self.join_groups(&numbers, &blocks::groups(points, extent.low, self.length));
        } else {
            drop(points);
            let share = numbers.len().div_ceil(rayon::current_num_threads()).max(1 << 16);
            let parts: Vec<Vec<Vec<u32>>> =
                numbers.par_chunks(share).map(|part| self.by_tile(part, cuts)).collect();
            drop(numbers);
            let whole = |tile: usize| parts.iter().flat_map(|part| &part[tile]).copied().collect();
            (0..parts[0].len()).into_par_iter().with_max_len(1).for_each(|tile| self.link(whole(tile)));
        }
    }

    fn cuts(&self, extent: Extent, axis: usize, particles: usize) -> Cuts {
        let lengths = extent.side(axis) / self.length;
        let count = if lengths > WIDEST {
            (lengths / (WIDEST - 2.0)).ceil().min((particles as f64 / 32.0).cbrt().clamp(2.0, 32.0)) as usize
        } else {
            1 + usize::from(particles > MANY && lengths > NARROWEST)
        };
        let half_low = 0.5 * extent.low[axis];
        Cuts { half_low, scale: count as f64 / (0.5 * extent.high[axis] - half_low), count }
    }

    /// The numbers of each tile's particles.
    fn by_tile(&self, numbers: &[u32], cuts: [Cuts; 3]) -> Vec<Vec<u32>> {
        let reach = super::SLACK * self.length;
        let strides = [cuts[1].count * cuts[2].count, cuts[2].count, 1];
        let mut tiles = vec![Vec::new(); cuts[0].count * strides[0]];
        self.places.each_run(
            numbers,
            #[inline(always)]
            |numbers, run| {
                let mut own = [0; RUN];
                // A bit for each axis along which the tile before needs the particle too.
                let mut faces = [0; RUN];
                for axis in 0..3 {
                    let (cuts, stride, reach) = (cuts[axis], strides[axis] as u32, reach);
                    for at in 0..numbers.len().min(RUN) {
                        let tile = cuts.tile(run[axis][at]);
                        own[at] += tile * stride;
                        faces[at] |= u32::from(cuts.tile(run[axis][at] - reach) < tile) << axis;
                    }
                }
                for ((&number, &own), &faces) in numbers.iter().zip(&own).zip(&faces) {
                    tiles[own as usize].push(number);
                    for steps in (1..faces + 1).filter(|steps| steps & !faces == 0) {
                        let back: usize =
                            (0..3).map(|axis| strides[axis] * (steps >> axis & 1) as usize).sum();
                        tiles[own as usize - back].push(number);
                    }
                }
            },
        );
        tiles
    }

    /// Joins each particle to the first of its group. A group's label is below the number of particles.
    fn join_groups(&self, numbers: &[u32], labels: &[u32]) {
        let mut firsts = vec![u32::MAX; numbers.len()];
        let mut pairs = vec![[0; 2]; numbers.len()];
        let mut len = 0;
        for (&number, &label) in numbers.iter().zip(labels) {
            let first = number.min(firsts[label as usize]);
            firsts[label as usize] = first;
            pairs[len] = [number, first];
            len += usize::from(first != number);
        }
        for pairs in pairs[..len].chunks(RUN) {
            myria_base::cancel::check();
            pairs.iter().for_each(|&[number, _]| simd::prefetch(self.sets.parents(), number as usize));
            pairs.iter().for_each(|&[number, first]| self.sets.join(number as usize, first as usize));
        }
    }
}
