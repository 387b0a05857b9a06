//! Blending discs: each band of rows has one owner, which takes eight pixels at a time.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use myria_base::simd::{self, hold};
use myria_base::{cancel, memory};
use rayon::prelude::*;

use crate::discs::Disc;

const LANES: usize = 8;
/// The rows of a band, which stays in the cache while its discs are blended.
const BAND: usize = 8;
/// The discs that are dealt to the bands at a time, and that one thread deals.
const ROUND: usize = 1 << 20;
const HAND: usize = 1 << 15;
/// How many discs ahead one is fetched.
const AHEAD: usize = 8;
/// What lies behind a pixel this opaque is lost in rounding.
const OPAQUE: f32 = 1.0 - 4e-6;

/// Some pixels side by side, by channel.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
struct Block([[f32; LANES]; 4]);

struct Band<'a> {
    rows: Range<usize>,
    width: usize,
    /// From the left, each with a block of every row.
    tiles: &'a mut [[Block; BAND]],
    /// Whether each hides all that is behind it.
    is_opaque: Vec<bool>,
    /// Those of the whole image.
    windows: &'a [[u32; 2]],
}

/// Blends discs that are in order from the front. Each pixel takes those in its window, or all if there are none.
pub(super) fn blend(discs: &[Disc], windows: &[[u32; 2]], [width, height]: [usize; 2]) -> Vec<[f32; 4]> {
    let across = width.div_ceil(LANES);
    let mut tiles = memory::zeroed::<[Block; BAND]>(across * height.div_ceil(BAND));
    let band = |(tiles, top)| Band {
        rows: top..height.min(top + BAND),
        width,
        tiles,
        is_opaque: vec![false; across],
        windows,
    };
    let mut bands = Vec::from_iter(tiles.chunks_mut(across).zip((0..).step_by(BAND)).map(band));
    for first in (0..discs.len()).step_by(ROUND) {
        bands.retain(|band| band.is_opaque.contains(&false));
        if bands.is_empty() {
            break;
        }
        let end = discs.len().min(first + ROUND);
        let starts = (first..end).into_par_iter().step_by(HAND);
        let hands: Vec<_> = starts.map(|start| deal(discs, start..end.min(start + HAND), height)).collect();
        bands.par_iter_mut().with_max_len(1).for_each(|band| {
            hands.iter().for_each(|hand| band.blend(discs, &hand[band.rows.start / BAND]));
        });
    }
    memory::written(width * height, width, |(), row, out| {
        for tile in &tiles[row / BAND * across..][..across] {
            let Block(channels) = tile[row % BAND];
            let pixels: [[f32; 4]; LANES] = std::array::from_fn(|lane| channels.map(|channel| channel[lane]));
            out.write(&pixels[..out.room().min(LANES)]);
        }
    })
}

/// For each band, which of some discs may reach it.
fn deal(discs: &[Disc], numbers: Range<usize>, height: usize) -> Vec<Vec<u32>> {
    let mut bands = vec![Vec::new(); height.div_ceil(BAND)];
    for number in numbers {
        let rows = discs[number].pixels(1, height);
        if !rows.is_empty() {
            let reached = &mut bands[rows.start / BAND..rows.end.div_ceil(BAND)];
            reached.iter_mut().for_each(|band| band.push(number as u32));
        }
    }
    bands
}

impl Band<'_> {
    fn blend(&mut self, discs: &[Disc], numbers: &[u32]) {
        cancel::check();
        simd::widest(
            #[inline(always)]
            || {
                for (at, &number) in numbers.iter().enumerate() {
                    simd::prefetch(discs, numbers.get(at + AHEAD).map_or(0, |&later| later as usize));
                    self.add(&discs[number as usize], number);
                }
            },
        );
    }

    #[inline(always)]
    fn add(&mut self, disc: &Disc, number: u32) {
        let columns = disc.pixels(0, self.width);
        let rows = disc.pixels(1, self.rows.end);
        let [per_width, per_height] = disc.radii.map(f32::recip);
        let least_radius = disc.radii[0].min(disc.radii[1]);
        for block in columns.start / LANES..columns.end.div_ceil(LANES) {
            if self.is_opaque[block] {
                continue;
            }
            let tile = &mut self.tiles[block];
            // The squared distance across, which is infinite where the disc has no pixel.
            let mut across = [0.0; LANES];
            for (lane, across) in across.iter_mut().enumerate() {
                let x = (block * LANES) as i32 + lane as i32;
                let is_reached = (x >= columns.start as i32) & (x < columns.end as i32);
                let distance = (x as f32 + 0.5 - disc.centre[0]) * per_width;
                *across = if is_reached { distance * distance } else { f32::INFINITY };
            }
            for y in rows.start.max(self.rows.start)..rows.end {
                let down = (y as i32 as f32 + 0.5 - disc.centre[1]) * per_height;
                let mut coverage = [0.0; LANES];
                for (coverage, across) in coverage.iter_mut().zip(across) {
                    *coverage = hold((1.0 - (across + down * down).sqrt()) * least_radius + 0.5, 0.0, 1.0);
                }
                if let Some(windows) = self.windows.get(y * self.width + block * LANES..) {
                    coverage = windowed(coverage, windows, number);
                }
                tile[y % BAND].add_behind(coverage, disc.colour);
            }
            let lanes = LANES.min(self.width - block * LANES);
            let is_opaque =
                |Block([.., opacities]): &Block| opacities[..lanes].iter().all(|&it| it >= OPAQUE);
            self.is_opaque[block] = tile[..self.rows.len()].iter().all(is_opaque);
        }
    }
}

/// The coverage of those pixels whose windows hold this disc.
#[inline(never)]
fn windowed(mut coverage: [f32; LANES], windows: &[[u32; 2]], number: u32) -> [f32; LANES] {
    for (coverage, &[first, end]) in coverage.iter_mut().zip(windows) {
        *coverage = if (first..end).contains(&number) { *coverage } else { 0.0 };
    }
    coverage
}

impl Block {
    #[inline(always)]
    fn add_behind(&mut self, mut through: [f32; LANES], colour: [f32; 4]) {
        through.iter_mut().zip(self.0[3]).for_each(|(through, opacity)| *through *= 1.0 - opacity);
        for (channel, colour) in self.0.iter_mut().zip(colour) {
            channel.iter_mut().zip(through).for_each(|(pixel, through)| *pixel += through * colour);
        }
    }
}
