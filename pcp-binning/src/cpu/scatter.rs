//! Counting: a chunk of rows at a time, and within it a pair of axes at a time, so that one plane is in cache.

use std::ops::Range;
use std::sync::Mutex;

use myria_base::simd;
use myria_grid::Tally;
use rayon::prelude::*;

use crate::brush::{ones, places};
use crate::counts::{Count, nearness};
use crate::filter::Filter;
use crate::plane::Plane;
use crate::ruler::{BELOW, MISSING, Ruler};
use crate::{Column, Counts, Error, Pcp, Rows};

const CHUNK: usize = 1 << 21;
const RUN: usize = 512;
/// The most cells in the planes of the threads after the first, and the most if more than two have planes.
const PRIVATE_CELLS: usize = 1 << 28;
const MANY_PRIVATE_CELLS: usize = 1 << 25;

/// What is the same for every chunk.
struct Job<'a> {
    rows: &'a Rows<'a>,
    pcp: &'a Pcp,
    rulers: Vec<Ruler>,
    priority: Option<(usize, Ruler)>,
    /// By layer.
    filters: Vec<Filter>,
    wanted: &'a [bool],
    tally: bool,
    /// The pairs of axes that one thread counts, where several share a chunk's rows and planes.
    pairs_of_a_thread: usize,
}

/// Some of the rows of a chunk.
#[derive(Clone, Copy)]
struct Chosen<'a> {
    first: usize,
    len: usize,
    /// From the first, unless they are all chosen.
    offsets: Option<&'a [u32]>,
}

#[derive(Default)]
struct Scratch {
    /// The values of each column that a filter tests.
    tested: Vec<Vec<u64>>,
    near: Vec<u16>,
    stretches: Vec<Stretch>,
}

/// The buffers for some neighbouring axes.
#[derive(Default)]
struct Stretch {
    values: Vec<u64>,
    /// Each row's bin on the axis before.
    left: Vec<u16>,
    /// Each row's greatest bin, once any is not a real one.
    worst: Vec<u16>,
}

impl Count for Rows<'_> {
    fn columns(&self) -> usize {
        self.columns.len()
    }

    fn add_to(&self, counts: &mut Counts, wanted: &[bool], tally: bool) -> Result<(), Error> {
        let (threads, layers, pairs) = (rayon::current_num_threads(), counts.tallies.len(), wanted.len());
        let cells = counts.pcp.bins.pow(2) * pairs * layers;
        let room = (1 + MANY_PRIVATE_CELLS / cells).max(2).min(1 + PRIVATE_CELLS / cells);
        let parts = threads.min(room).min(self.len().div_ceil(1 << 15)).max(1);
        counts.grow(parts);
        let pcp = &counts.pcp;
        let of_groups = pcp.groups.iter().map(|brushes| Filter::new(brushes, &[]));
        let filters = std::iter::once(Filter::new(&pcp.brushes, &pcp.lassos)).chain(of_groups).collect();
        let job = Job {
            rows: self,
            pcp,
            rulers: pcp.rulers(),
            priority: pcp.priority_ruler()?,
            filters,
            wanted,
            tally,
            pairs_of_a_thread: pairs.div_ceil(threads / parts),
        };

        let step = self
            .len()
            .div_ceil(self.len().div_ceil(CHUNK).max(1).next_multiple_of(parts))
            .max(1)
            .next_multiple_of(2048);
        let chunks = Mutex::new((0..self.len()).step_by(step));
        let work = |planes: &mut Vec<Plane>| {
            let (mut scratch, mut tallies) = (Scratch::default(), vec![Tally::default(); layers]);
            while let Some(start) = chunks.lock().ok().and_then(|mut chunks| chunks.next()) {
                job.chunk(start..self.len().min(start + step), planes, &mut tallies, &mut scratch);
            }
            tallies
        };
        let found: Vec<Vec<Tally>> = counts.parts[..parts].par_iter_mut().with_max_len(1).map(work).collect();
        found.into_iter().filter(|_| tally).for_each(|found| {
            counts.tallies.iter_mut().zip(found).for_each(|(tally, found)| *tally += found)
        });
        Ok(())
    }
}

impl Job<'_> {
    fn chunk(&self, rows: Range<usize>, planes: &mut [Plane], tallies: &mut [Tally], scratch: &mut Scratch) {
        let mut selected = ones(rows.len());
        for (layer, filter) in self.filters.iter().enumerate() {
            let mut bits = selected.clone();
            filter.narrow(self.rows, rows.clone(), &mut bits, &mut scratch.tested);
            let len = bits.iter().map(|word| word.count_ones() as usize).sum();
            let offsets = (len < rows.len()).then(|| {
                let mut offsets = Vec::with_capacity(len);
                places(&bits).for_each(|place| offsets.push(place as u32));
                offsets
            });
            let [outside, skipped] = self.layer(
                Chosen { first: rows.start, len, offsets: offsets.as_deref() },
                &mut planes[layer..],
                scratch,
            );
            tallies[layer] += Tally::from_counts(
                [len - outside - skipped, outside, skipped, rows.len() - len].map(|rows| rows as u64),
            );
            if layer == 0 {
                selected = bits;
            }
        }
    }

    /// Counts into every so-many-th plane, and gives the rows that are outside and skipped.
    fn layer(&self, chosen: Chosen<'_>, planes: &mut [Plane], scratch: &mut Scratch) -> [usize; 2] {
        let Scratch { near, stretches, .. } = scratch;
        stretches.resize_with(self.wanted.len().div_ceil(self.pairs_of_a_thread), Stretch::default);
        if let Some((column, ruler)) = &self.priority {
            near.resize(chosen.len, 0);
            for (near, start) in near.chunks_mut(RUN).zip((0..).step_by(RUN)) {
                bin(self.rows.columns[*column], ruler, chosen, start, near, &mut stretches[0].values);
                near.iter_mut().for_each(|near| *near = nearness(*near));
            }
        }
        let planes = planes.par_chunks_mut(self.pairs_of_a_thread * self.filters.len());
        planes.zip(&mut *stretches).enumerate().for_each(|(number, (planes, stretch))| {
            self.stretch(number * self.pairs_of_a_thread, chosen, near, planes, stretch);
        });
        let mut faulty =
            stretches.iter_mut().map(|stretch| &mut stretch.worst).filter(|worst| !worst.is_empty());
        let Some(worst) = faulty.next() else { return [0; 2] };
        for other in faulty {
            worst.iter_mut().zip(&*other).for_each(|(worst, &bin)| *worst = bin.max(*worst));
        }
        let [lost, skipped] = [BELOW, MISSING].map(|least| worst.iter().filter(|&&bin| bin >= least).count());
        [lost - skipped, skipped]
    }

    /// Counts one thread's pairs, from the axis `first`. The planes start with that pair's.
    fn stretch(
        &self,
        first: usize,
        chosen: Chosen<'_>,
        near: &[u16],
        planes: &mut [Plane],
        buffers: &mut Stretch,
    ) {
        let Stretch { values, left, worst } = buffers;
        left.resize(chosen.len, 0);
        worst.clear();
        let mut right = [0; RUN];
        let axes = self.pcp.axes.iter().zip(&self.rulers).enumerate();
        for (axis, (&(column, _), ruler)) in axes.skip(first).take(self.pairs_of_a_thread + 1) {
            myria_base::cancel::check();
            let mut plane = axis
                .checked_sub(first + 1)
                .filter(|&pair| self.wanted[first + pair])
                .map(|pair| &mut planes[pair * self.filters.len()]);
            if plane.is_none() && !self.tally && self.wanted.get(axis) != Some(&true) {
                continue;
            }
            // Reading a plane in order brings it into cache far sooner than the misses would.
            if let Some(plane) =
                plane.as_ref().filter(|plane| plane.low.len() < (chosen.len * 4).min(2 << 20))
            {
                (0..plane.low.len()).step_by(64).for_each(|cell| simd::prefetch(&plane.low, cell));
            }
            let source = self.rows.columns[column].bytes().filter(|_| chosen.offsets.is_none());
            for (left, start) in left.chunks_mut(RUN).zip((0..).step_by(RUN)) {
                let right = &mut right[..left.len()];
                if !bin(self.rows.columns[column], ruler, chosen, start, right, values) {
                    worst.resize(chosen.len, 0);
                    worst[start..].iter_mut().zip(&*right).for_each(|(worst, &bin)| *worst = bin.max(*worst));
                }
                match &mut plane {
                    Some(plane) => scatter(
                        plane,
                        left,
                        right,
                        near.get(start..).unwrap_or_default(),
                        source.map_or((&[], 0), |(bytes, size)| {
                            (bytes.get((chosen.first + start + 2 * RUN) * size..).unwrap_or_default(), size)
                        }),
                    ),
                    None => left.copy_from_slice(right),
                }
            }
        }
    }
}

/// Bins the chosen rows from `start`, and gives whether they all have a bin.
fn bin(
    column: Column<'_>,
    ruler: &Ruler,
    chosen: Chosen<'_>,
    start: usize,
    out: &mut [u16],
    scratch: &mut Vec<u64>,
) -> bool {
    let values = match chosen.offsets {
        Some(offsets) => column.take(chosen.first, &offsets[start..start + out.len()], scratch),
        None => column.read(chosen.first + start..chosen.first + start + out.len(), scratch),
    };
    simd::widest(
        #[inline(always)]
        || ruler.bin(values, out),
    )
}

/// Counts the lines from `left` to `right`, and leaves `right` in `left` for the next pair.
///
/// Meanwhile it asks for later values of the column, which have `size` bytes each and start at `ahead`.
fn scatter(plane: &mut Plane, left: &mut [u16], right: &[u16], near: &[u16], (ahead, size): (&[u8], usize)) {
    let (mut cells, bins) = ([0; RUN], plane.bins as u32);
    let cells = &mut cells[..left.len()];
    simd::widest(
        #[inline(always)]
        || {
            let (bins, spare) = (bins, bins * bins);
            for ((cell, left), &right) in cells.iter_mut().zip(&mut *left).zip(right) {
                *cell = if (*left).max(right) < BELOW {
                    u32::from(*left) * bins + u32::from(right)
                } else {
                    spare
                };
                *left = right;
            }
        },
    );
    let low = &mut plane.low[..];
    let mut count = |&cell: &u32| {
        let count = &mut low[cell as usize];
        *count = count.wrapping_add(1);
        if *count == 0 {
            plane.high.add(cell as usize, 1);
        }
    };
    // Neighbouring rows of a grid often share a cell. Taking rows far apart in turn keeps one count from waiting on the last.
    match <&[u32; RUN]>::try_from(&*cells) {
        Ok(cells)
            if cells[0] == cells[RUN - 1]
                && cells.iter().fold(0, |differ, cell| differ | (cell ^ cells[0])) == 0 =>
        {
            plane.add(cells[0] as usize, RUN as u64)
        }
        Ok(cells) => {
            for turn in 0..RUN / 16 {
                simd::prefetch(ahead, 16 * turn * size);
                simd::prefetch(left, 2 * RUN + 16 * turn);
                for lane in 0..16 {
                    count(&cells[lane * (RUN / 16) + turn]);
                }
            }
        }
        Err(_) => cells.iter().for_each(count),
    }
    let nearness = &mut plane.nearness[..];
    cells
        .iter()
        .zip(near)
        .for_each(|(&cell, &near)| nearness[cell as usize] = near.max(nearness[cell as usize]));
}
