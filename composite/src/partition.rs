//! Convex regions of space, one for each rank.

use std::ops::Range;

use myria_camera::{Bounds, Camera};

use crate::{Error, Ranks};

/// A k-d tree with a region for each rank. The regions fill all space: the outer ones have no end, and a point on
/// a cut belongs to the region above it.
///
/// ```
/// use myria_composite::Partition;
///
/// let points = (0..100).map(|step| ([f64::from(step), 0.0, 0.0], 1.0));
/// let regions = Partition::by_count(points, 4)?;
/// assert_eq!([10.0, 30.0, 60.0, 90.0].map(|x| regions.owner([x, 0.0, 0.0])), [0, 1, 2, 3]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Partition {
    /// The axis and the place of the cut between the ranks up to each and those after it.
    cuts: Vec<(usize, f64)>,
}

/// A position and how much it counts.
type Weighted = ([f64; 3], f64);

/// The first rank above the cut that divides these.
fn middle(ranks: &Range<usize>) -> usize {
    ranks.start + ranks.len() / 2
}

fn longest(bounds: Bounds) -> usize {
    let sides = bounds.sides();
    (0..3).max_by(|&a, &b| sides[a].total_cmp(&sides[b])).unwrap_or(2)
}

/// The most ranks whose cuts are all found on one of them. Larger groups are halved first.
const FEW_RANKS: usize = 16;
const SAMPLE_EACH: usize = 2048;

fn sound(points: impl IntoIterator<Item = Weighted>) -> Vec<Weighted> {
    let is_sound = |(point, count): &Weighted| {
        point.iter().chain([count]).all(|number| number.is_finite()) && *count > 0.0
    };
    points.into_iter().filter(is_sound).collect()
}

/// The cut that divides `points` as it does `ranks`, and how many are below it. They are left sorted along its axis.
fn cut(points: &mut [Weighted], ranks: &Range<usize>) -> ((usize, f64), usize) {
    let axis =
        longest(points.iter().map(|&(point, _)| Bounds::from(point)).fold(Bounds::EMPTY, Bounds::join));
    points.sort_unstable_by(|a, b| a.0[axis].total_cmp(&b.0[axis]));
    let wanted = points.iter().map(|point| point.1).sum::<f64>() * (middle(ranks) - ranks.start) as f64
        / ranks.len() as f64;
    // Points at one place stay together, so the best of the gaps between places is taken.
    let (mut best, mut below) = ((0, f64::INFINITY), 0.0);
    for (index, (point, count)) in points.iter().enumerate() {
        if (index == 0 || points[index - 1].0[axis] < point[axis]) && (below - wanted).abs() < best.1 {
            best = (index, (below - wanted).abs());
        }
        below += count;
    }
    let (below, above) = points.split_at(best.0);
    let [low, high] = [below.last(), above.first()].map(|point| point.map(|point| point.0[axis]));
    let between = low.zip(high).map(|(low, high)| low.midpoint(high).max(low.next_up()));
    ((axis, between.unwrap_or(f64::NEG_INFINITY)), best.0)
}

/// At most `wanted` of `len` points, each as its position and how many it then stands for.
fn thinned(len: usize, wanted: usize, point: impl Fn(usize) -> [f64; 4]) -> Vec<[f64; 4]> {
    let taken = wanted.min(len);
    let step = len as f64 / taken as f64;
    let pick = |turn: usize| {
        // Within its stretch of rows each moves by the golden ratio, so that a lattice is not met in step.
        let row = (turn as f64 + (turn as f64 * 0.618_033_988_749_895).fract()) * step;
        let [x, y, z, count] = point((row as usize).min(len - 1));
        [x, y, z, count * step]
    };
    (0..taken).map(pick).collect()
}

/// The samples of a group of ranks, on its first.
fn pooled(ranks: &Ranks, group: &Range<usize>, sample: &[[f64; 4]]) -> Result<Vec<Weighted>, Error> {
    let mut counts = vec![0; ranks.count()];
    counts[group.start] = sample.len();
    Ok(sound(ranks.exchange(sample, &counts)?.0.into_iter().map(|[x, y, z, count]| ([x, y, z], count))))
}

impl Partition {
    /// Cuts `bounds` into regions of equal volume, always across the longest side.
    ///
    /// # Errors
    /// [`Error::Setting`] if there are no ranks, or the bounds are empty or not finite.
    pub fn by_volume(bounds: Bounds, ranks: usize) -> Result<Self, Error> {
        if ranks == 0 || bounds.is_empty() || !bounds.sides().iter().all(|side| side.is_finite()) {
            return Err(Error::Setting("a partition needs finite bounds and at least one rank".into()));
        }
        let (mut cuts, mut pending) = (vec![(0, 0.0); ranks - 1], vec![(0..ranks, bounds)]);
        while let Some((ranks, bounds)) = pending.pop() {
            if ranks.len() > 1 {
                let (axis, middle, mut below, mut above) = (longest(bounds), middle(&ranks), bounds, bounds);
                let place = bounds.low[axis]
                    + bounds.sides()[axis] * ((middle - ranks.start) as f64 / ranks.len() as f64);
                (cuts[middle - 1], below.high[axis], above.low[axis]) = ((axis, place), place, place);
                pending.extend([(ranks.start..middle, below), (middle..ranks.end, above)]);
            }
        }
        Ok(Self { cuts })
    }

    /// Cuts space so that each region has an equal count. Each position comes with how many it stands for.
    ///
    /// Positions that are not finite are passed over.
    ///
    /// # Errors
    /// [`Error::Setting`] if there are no ranks.
    pub fn by_count(points: impl IntoIterator<Item = ([f64; 3], f64)>, ranks: usize) -> Result<Self, Error> {
        let mut points = sound(points);
        let mut cuts = Self::by_volume(Bounds::cube(1.0), ranks)?.cuts;
        let mut pending = vec![(0..ranks, &mut points[..])];
        while let Some((ranks, points)) = pending.pop() {
            if ranks.len() == 1 {
                continue;
            }
            let middle = middle(&ranks);
            let count_below;
            (cuts[middle - 1], count_below) = cut(points, &ranks);
            let (below, above) = points.split_at_mut(count_below);
            pending.extend([(ranks.start..middle, below), (middle..ranks.end, above)]);
        }
        Ok(Self { cuts })
    }

    /// [Equal counts](Self::by_count) of the points of all the ranks, judged from a sample of about 2,000 a rank.
    ///
    /// Each rank gives how many it has, and the position of any one. No rank gets more than a few ranks' samples.
    ///
    /// # Errors
    /// Every rank gets an error if one has failed, or if they do not all make this call with the same settings.
    pub fn by_count_across(
        ranks: &Ranks,
        len: usize,
        position: impl Fn(usize) -> [f64; 3],
    ) -> Result<Self, Error> {
        let [total] = ranks.sum([len as u64])?;
        let wanted = len as f64 / total as f64 * (SAMPLE_EACH * ranks.count().max(FEW_RANKS)) as f64;
        let mut sample = thinned(len, wanted.ceil() as usize, |row| {
            let [x, y, z] = position(row);
            [x, y, z, 1.0]
        });
        let mut partition = Self { cuts: vec![(0, 0.0); ranks.count() - 1] };
        let mut group = 0..ranks.count();
        let mut largest_group = ranks.count();
        while largest_group > FEW_RANKS {
            group = partition.halve(ranks, group, &mut sample)?;
            largest_group = largest_group.div_ceil(2);
        }
        let own = Self::by_count(pooled(ranks, &group, &sample)?, group.len())?;
        partition.share(ranks, group.start, if ranks.rank() == group.start { &own.cuts } else { &[] })?;
        Ok(partition)
    }

    /// Cuts every group of ranks in two, and moves each sample to its half. Gives this rank's half.
    fn halve(
        &mut self,
        ranks: &Ranks,
        group: Range<usize>,
        sample: &mut Vec<[f64; 4]>,
    ) -> Result<Range<usize>, Error> {
        let few = thinned(sample.len(), (sample.len() * FEW_RANKS).div_ceil(group.len()), |at| sample[at]);
        let mut points = pooled(ranks, &group, &few)?;
        let middle = middle(&group);
        let own = (ranks.rank() == group.start).then(|| cut(&mut points, &group).0);
        self.share(ranks, middle - 1, own.as_slice())?;

        let (axis, place) = self.cuts[middle - 1];
        let halves = [group.start..middle, middle..group.end];
        let (above, below): (Vec<[f64; 4]>, Vec<[f64; 4]>) =
            sample.iter().partition(|point| point[axis] >= place);
        let mut counts = vec![0; ranks.count()];
        for (half, points) in halves.iter().zip([&below, &above]) {
            counts[half.start + (ranks.rank() - group.start) % half.len()] = points.len();
        }
        *sample = ranks.exchange(&[below, above].concat(), &counts)?.0;
        Ok(halves[usize::from(ranks.rank() >= middle)].clone())
    }

    /// Takes in the cuts that every rank has found. This rank's are those from the `first`.
    fn share(&mut self, ranks: &Ranks, first: usize, own: &[(usize, f64)]) -> Result<(), Error> {
        let own = own.iter().zip(first..).map(|(&(axis, place), at)| [at as f64, axis as f64, place]);
        for [at, axis, place] in ranks.fold(own.collect(), |low, high| [low, high].concat())? {
            self.cuts[at as usize] = (axis as usize, place);
        }
        Ok(())
    }

    /// The number of regions.
    pub fn ranks(&self) -> usize {
        self.cuts.len() + 1
    }

    /// The rank whose region holds `point`. A coordinate that is NaN counts as low.
    #[inline]
    pub fn owner(&self, point: [f64; 3]) -> usize {
        let mut ranks = 0..self.ranks();
        while ranks.len() > 1 {
            let (middle, (axis, place)) = (middle(&ranks), self.cuts[middle(&ranks) - 1]);
            ranks = if point[axis] >= place { middle..ranks.end } else { ranks.start..middle };
        }
        ranks.start
    }

    /// A rank's region, without its high faces. It is empty for a rank that does not exist.
    pub fn region(&self, rank: usize) -> Bounds {
        let (mut ranks, mut region) =
            (0..self.ranks(), Bounds { low: [f64::NEG_INFINITY; 3], high: [f64::INFINITY; 3] });
        while ranks.len() > 1 {
            let (middle, (axis, place)) = (middle(&ranks), self.cuts[middle(&ranks) - 1]);
            match rank < middle {
                true => (ranks.end, region.high[axis]) = (middle, place.min(region.high[axis])),
                false => (ranks.start, region.low[axis]) = (middle, place.max(region.low[axis])),
            }
        }
        if rank < self.ranks() { region } else { Bounds::EMPTY }
    }

    /// Calls `visit` with each rank whose region shares a point with `bounds`, in ascending order.
    pub fn touching(&self, bounds: Bounds, mut visit: impl FnMut(usize)) {
        self.walk(
            0..self.ranks(),
            &|axis, place| {
                [(bounds.low[axis] < place).then_some(false), (bounds.high[axis] >= place).then_some(true)]
            },
            &mut visit,
        );
    }

    /// The ranks from the front, so that no line of sight meets a region before an earlier one. The eye may be anywhere.
    pub fn order(&self, camera: &Camera) -> Vec<usize> {
        let (mut order, eye, forward) = (Vec::new(), camera.eye(), camera.forward());
        let sides = |axis: usize, place: f64| {
            let above_first = eye.map_or(forward[axis] < 0.0, |eye| eye[axis] >= place);
            [Some(above_first), Some(!above_first)]
        };
        self.walk(0..self.ranks(), &sides, &mut |rank| order.push(rank));
        order
    }

    /// `sides` says which sides of a cut to go to, and in which order: `true` is above.
    fn walk(
        &self,
        ranks: Range<usize>,
        sides: &impl Fn(usize, f64) -> [Option<bool>; 2],
        visit: &mut impl FnMut(usize),
    ) {
        if ranks.len() == 1 {
            return visit(ranks.start);
        }
        let (middle, (axis, place)) = (middle(&ranks), self.cuts[middle(&ranks) - 1]);
        for above in sides(axis, place).into_iter().flatten() {
            self.walk(if above { middle..ranks.end } else { ranks.start..middle }, sides, visit);
        }
    }
}
