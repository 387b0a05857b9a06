//! Friends-of-friends: particles are sorted into cells as wide as the linking length, and each cell meets its
//! neighbours as a few cursors sweep through the sorted list.

mod crowd;
mod sets;

use std::ops::Range;

use myria_base::{cancel, memory, simd};
use myria_grid::Values;
use rayon::prelude::*;

use self::crowd::{Extent, Linker, Node, Point};
use self::sets::Sets;
use crate::Error;
use crate::error::require;

/// The most particles in a cell that are simply tried in pairs.
const FEW: usize = 96;
const NONE: u32 = u32::MAX;

/// Groups of particles in which each is within a linking length of another, ends included.
///
/// The result is exact, and the same on any number of threads.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Friends {
    length: f64,
    period: Option<[f64; 3]>,
    least: usize,
}

/// Groups from the largest, and of equals by their first row.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Groups {
    starts: Vec<usize>,
    rows: Vec<u32>,
    skipped: usize,
}

impl Groups {
    /// The number of groups.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The rows of each group, in ascending order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        self.starts.windows(2).map(|ends| &self.rows[ends[0]..ends[1]])
    }

    /// The particles that were left out because their position is not finite.
    pub fn skipped(&self) -> usize {
        self.skipped
    }
}

/// Cells over the particles. Keys leave an empty layer on every side, so that a neighbour's is a plain offset away.
struct Cells {
    low: Point,
    /// Cells in a unit of length, and in all, along each axis.
    scale: [f64; 3],
    count: [u64; 3],
    period: Option<[f64; 3]>,
}

impl Cells {
    fn stride(&self) -> u64 {
        self.count[0].max(self.count[1]).max(self.count[2]) + 3
    }

    #[inline(always)]
    fn wrapped(&self, point: Point) -> Point {
        let wrap = |axis: usize| match self.period {
            Some(sides) if !(0.0..sides[axis]).contains(&point[axis]) => point[axis].rem_euclid(sides[axis]),
            _ => point[axis],
        };
        [wrap(0), wrap(1), wrap(2)]
    }

    #[inline(always)]
    fn index(&self, point: Point, axis: usize) -> u64 {
        let place = (point[axis] - self.low[axis]) * self.scale[axis];
        u64::from(simd::hold(place, 0.0, self.count[axis] as f64 - 0.5) as u32)
    }

    /// The key of a point, or with `turns` of its image one period further along the axes with those bits.
    #[inline(always)]
    fn key(&self, point: Point, turns: u8) -> u64 {
        (0..3).fold(0, |key, axis| {
            key * self.stride()
                + 1
                + self.index(point, axis)
                + self.count[axis] * u64::from(turns >> axis & 1)
        })
    }
}

impl Friends {
    /// Groups of any size, with this linking length, in open space.
    pub fn new(length: f64) -> Self {
        Self { length, period: None, least: 1 }
    }

    /// Makes space repeat every `side` on all three axes.
    pub fn periodic(self, side: f64) -> Self {
        self.periodic_box([side; 3])
    }

    /// Makes space repeat after these lengths along x, y and z.
    pub fn periodic_box(self, sides: [f64; 3]) -> Self {
        Self { period: Some(sides), ..self }
    }

    /// Keeps only the groups of at least this many particles.
    pub fn at_least(self, particles: usize) -> Self {
        Self { least: particles, ..self }
    }

    /// Finds the groups, on all threads.
    pub fn find<'a>(
        &self,
        x: impl Into<Values<'a>>,
        y: impl Into<Values<'a>>,
        z: impl Into<Values<'a>>,
    ) -> Result<Groups, Error> {
        let [x, y, z] = [x.into(), y.into(), z.into()];
        require(
            x.len() == y.len() && x.len() == z.len() && x.len() < 1 << 31,
            "positions need three columns of one length, with fewer than 2^31 rows",
        )?;
        require(
            self.period.iter().flatten().chain([&self.length]).all(|length| (1e-150..1e150).contains(length)),
            "the linking length and the side of a periodic box must be positive and finite",
        )?;
        let position = |row: usize| {
            check_now_and_then(row);
            [x.get(row), y.get(row), z.get(row)]
        };
        let finite = |point: &Point| point.iter().all(|side| side.is_finite());
        let cells = self
            .cells(Vec::from_iter((0..x.len()).step_by((x.len() / 4096) | 1).map(position).filter(finite)));

        // In a periodic box, a particle in a first cell has an image beyond the last.
        let (mut keys, mut rows) =
            (memory::with_capacity(x.len() + x.len() / 16), memory::with_capacity(x.len() + x.len() / 16));
        keys.par_extend((0..x.len()).into_par_iter().with_min_len(1 << 14).map(|row| {
            Some(position(row)).filter(finite).map_or(0, |point| cells.key(cells.wrapped(point), 0))
        }));
        rows.extend(0..x.len() as u32);
        let first_cell_axes = |row: usize| {
            let point = cells.wrapped(position(row));
            (0..3).fold(0, |first, axis| {
                first | u8::from(cells.index(point, axis) == 0 && finite(&point)) << axis
            })
        };
        let images = |row: usize| {
            let point = cells.wrapped(position(row));
            let first = first_cell_axes(row);
            let cells = &cells;
            (1..=first)
                .filter(move |turns| turns & !first == 0)
                .map(move |turns| (cells.key(point, turns), row as u32))
        };
        let images: Vec<(u64, u32)> = (0..if self.period.is_some() { x.len() } else { 0 })
            .into_par_iter()
            .filter(|&row| first_cell_axes(row) != 0)
            .flat_map_iter(images)
            .collect();
        require(
            keys.len() + images.len() < NONE as usize,
            "the linking length is too long for so many particles in this periodic box",
        )?;
        keys.extend(images.iter().map(|image| image.0));
        rows.extend(images.into_iter().map(|image| image.1));
        myria_morton::sort_with(&mut keys, &mut rows).expect("a row for each key");
        let skipped = keys.partition_point(|&key| key == 0);
        let (keys, rows) = (&keys[skipped..], &mut rows[skipped..]);

        let mut points: Vec<Point> = memory::zeroed(keys.len());
        points.par_chunks_mut(1 << 12).zip(rows.par_chunks(1 << 12)).zip(keys.par_chunks(1 << 12)).for_each(|((points, rows), keys)| {
            cancel::check();
            for (axis, column) in [x, y, z].into_iter().enumerate() {
                myria_grid::typed!(column, values => rows.iter().for_each(|&row| simd::prefetch(values, row as usize)));
                points.iter_mut().zip(rows).for_each(|(point, &row)| point[axis] = column.get(row as usize));
            }
            for ((point, &key), period) in points.iter_mut().zip(keys).filter_map(|point| Some((point, self.period?))) {
                *point = cells.wrapped(*point);
                let turns = if cells.key(*point, 0) == key { 0 } else { (1..8).find(|&turns| cells.key(*point, turns) == key).unwrap_or(0) };
                (0..3).for_each(|axis| point[axis] += period[axis] * f64::from(turns >> axis & 1));
            }
        });
        let sets = Sets::new(keys.len());
        link(keys, &mut points, rows, &sets, cells.stride(), self.length.powi(2));
        drop(points);

        let mut labels = memory::filled(x.len(), NONE);
        for (at, &row) in rows.iter().enumerate() {
            check_now_and_then(at);
            simd::prefetch(&labels, rows.get(at + 32).map_or(0, |&row| row as usize));
            match std::mem::replace(&mut labels[row as usize], at as u32) {
                NONE => {}
                image => sets.join(at, image as usize),
            }
        }
        let roots = sets.into_roots();
        cancel::check();
        labels.par_iter_mut().for_each(|label| *label = roots.get(*label as usize).copied().unwrap_or(NONE));
        Ok(self.groups(&labels, roots, skipped))
    }

    /// Cells that are a little wider than the linking length. Particles beyond a sample's box go to the outer ones.
    fn cells(&self, mut sample: Vec<Point>) -> Cells {
        let ranges = [0, 1, 2].map(|axis| {
            sample.sort_unstable_by(|a, b| a[axis].total_cmp(&b[axis]));
            let at = |thousandths: usize| {
                sample
                    .get(sample.len().saturating_sub(1) * thousandths / 1000)
                    .map_or(0.0, |point| point[axis].clamp(-1e150, 1e150))
            };
            let slack = 0.1 * (at(995) - at(5));
            [at(5) - slack, at(995) + slack]
        });
        let longest = ranges.iter().map(|[low, high]| high - low).fold(self.length, f64::max);
        let low = if self.period.is_some() { [0.0; 3] } else { ranges.map(|[low, _]| low) };
        let sides = self.period.unwrap_or([longest; 3]);
        let count = sides.map(|side| (side / self.length * (1.0 - 1e-8)).floor().clamp(1.0, 2e6));
        Cells {
            low,
            scale: [0, 1, 2].map(|axis| count[axis] / sides[axis]),
            count: count.map(|count| count as u64),
            period: self.period,
        }
    }

    /// `labels` has each row's root, and `spare` has room for a number for each root.
    fn groups(&self, labels: &[u32], mut spare: Vec<u32>, skipped: usize) -> Groups {
        spare.fill(0);
        labels.iter().filter(|&&label| label != NONE).for_each(|&label| spare[label as usize] += 1);
        cancel::check();
        let mut kept = Vec::new();
        for &label in labels.iter().filter(|&&label| label != NONE) {
            // The top bit marks a root that has been met.
            if (self.least.max(1)..1 << 31).contains(&(spare[label as usize] as usize)) {
                kept.push((spare[label as usize], label));
                spare[label as usize] |= 1 << 31;
            }
        }
        kept.sort_by_key(|&(size, _)| std::cmp::Reverse(size));
        cancel::check();
        spare.fill(NONE);
        let mut starts = vec![0];
        for &(size, label) in &kept {
            spare[label as usize] = starts[starts.len() - 1] as u32;
            starts.push(starts[starts.len() - 1] + size as usize);
        }
        let mut rows = memory::zeroed(starts[kept.len()]);
        for (row, &label) in (0..).zip(labels) {
            if let Some(next) = spare.get_mut(label as usize).filter(|next| **next != NONE) {
                rows[std::mem::replace(next, *next + 1) as usize] = row;
            }
        }
        Groups { starts, rows, skipped }
    }
}

/// Lets a long loop over rows be cancelled.
#[inline(always)]
fn check_now_and_then(row: usize) {
    if row.is_multiple_of(1 << 14) {
        cancel::check();
    }
}

/// The end of the run of keys up to `last` that starts at `at`.
#[inline(always)]
fn skip(keys: &[u64], mut at: usize, last: u64) -> usize {
    loop {
        // Four at a time, with no branch on each.
        let passed = keys.get(at..at + 4).map_or_else(
            || keys[at..].iter().filter(|&&key| key <= last).count(),
            |next| next.iter().map(|&key| usize::from(key <= last)).sum(),
        );
        at += passed;
        if passed < 4 {
            return at;
        }
    }
}

fn link(keys: &[u64], points: &mut [Point], rows: &mut [u32], sets: &Sets, stride: u64, square: f64) {
    let begins = |at: usize| at == 0 || keys[at - 1] != keys[at];
    let crowded: Vec<Range<usize>> = (0..keys.len().saturating_sub(FEW))
        .into_par_iter()
        .filter(|&at| keys[at] == keys[at + FEW] && begins(at))
        .map(|at| at..skip(keys, at, keys[at]))
        .collect();
    let lengths = || {
        crowded
            .iter()
            .scan(0, |end, cell| Some([cell.start - std::mem::replace(end, cell.end), cell.len()]))
            .flatten()
    };
    let parts = memory::split(points, lengths())
        .into_par_iter()
        .zip(memory::split(rows, lengths()))
        .skip(1)
        .step_by(2);
    let trees: Vec<Vec<Extent>> = parts.map(|(points, rows)| crowd::build(points, rows)).collect();
    let linker = Linker { points, sets, square };
    let with_node = |cell: Range<usize>, work: &dyn Fn(&Node<'_>)| match cell.len() > FEW {
        true => work(&Node {
            boxes: &trees[crowded.partition_point(|other| other.start < cell.start)],
            points: cell,
        }),
        false => work(&Node { boxes: &[crowd::extent(&linker.points[cell.clone()])], points: cell }),
    };
    // The middles of the rows of three cells that come after a cell's own row.
    let offsets = [stride, stride * stride - stride, stride * stride, stride * stride + stride];
    let sweep = |first: usize| {
        simd::widest(
            #[inline(always)]
            || {
                let end = keys.len().min(first + (1 << 13));
                let Some(mut start) = (first..end).find(|&at| begins(at)) else { return };
                let mut cursors =
                    offsets.map(|offset| keys.partition_point(|&key| key < keys[start] + offset - 1));
                while start < end {
                    let (key, cell) = (keys[start], start..skip(keys, start + 1, keys[start]));
                    let meet_crowds = |others: Range<usize>| {
                        let cells = std::iter::successors(Some(others.start..others.start), |before| {
                            (before.end < others.end).then(|| {
                                before.end
                                    ..before.end
                                        + keys[before.end..others.end]
                                            .partition_point(|&key| key == keys[before.end])
                            })
                        });
                        with_node(cell.clone(), &|own| {
                            cells
                                .clone()
                                .skip(1)
                                .for_each(|other| with_node(other, &|other| linker.between(own, other)))
                        });
                    };
                    // The rest of the cell's own row, and the rows after it.
                    let mut rows = [cell.end..cell.end, 0..0, 0..0, 0..0, 0..0];
                    let mut count = 1;
                    if keys.get(cell.end) == Some(&(key + 1)) {
                        rows[0].end = skip(keys, cell.end, key + 1);
                    }
                    for (cursor, offset) in cursors.iter_mut().zip(offsets) {
                        *cursor = skip(keys, *cursor, key + offset - 2);
                        if keys.get(*cursor).is_some_and(|&other| other <= key + offset + 1) {
                            rows[count] = *cursor..skip(keys, *cursor, key + offset + 1);
                            count += 1;
                        }
                    }
                    if cell.len() > FEW {
                        with_node(cell.clone(), &|node| linker.inside(node));
                    } else {
                        for point in cell.start..cell.end - 1 {
                            linker.point(point, point + 1..cell.end);
                        }
                    }
                    for others in rows[..count].iter().filter(|others| !others.is_empty()) {
                        if cell.len() > FEW || others.len() > 3 * FEW {
                            meet_crowds(others.clone());
                        } else {
                            for point in cell.clone() {
                                linker.point(point, others.clone());
                            }
                        }
                    }
                    start = cell.end;
                }
            },
        )
    };
    (0..keys.len()).into_par_iter().step_by(1 << 13).for_each(sweep);
}
