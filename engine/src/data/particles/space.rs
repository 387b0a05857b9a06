//! Where particles are: whether their space repeats, and which part of it they take up.

use myria_base::simd;
use myria_formats::{Bounds, Table, Values};
use myria_lod::Summary;
use rayon::prelude::*;

use crate::runtime::job::Job;
use crate::spec::Sides;
use crate::spec::error::Result;
use crate::spec::message::short;

/// About how many particles stand for them all.
const SAMPLE: u64 = 1 << 16;
/// The share of the particles at each end of an axis that may be outliers.
const TAIL: f64 = 0.01;
/// Particles fill a periodic box along an axis if all but those tails span this much of it.
const FILLING: f64 = 0.75;

#[derive(Clone, Debug)]
pub(crate) struct Space {
    /// The box that repeats, if space does.
    pub(crate) periodic: Option<Bounds>,
    /// Along x, y and z, whether the particles fill that box.
    pub(crate) is_filled: [bool; 3],
    /// The box along an axis that is filled, and along the others the particles, which may then lie across its edge.
    pub(crate) occupied: Bounds,
    /// Whether that leaves out a few that lie far from the rest.
    pub(crate) is_trimmed: bool,
}

/// The box that the user gave, with the file's corner, or else the file's.
pub(crate) fn box_in(table: &Table, given: Option<Sides>) -> Option<Bounds> {
    let snapshot = table.snapshot();
    let stated = snapshot.and_then(|snapshot| snapshot.periodic_box);
    let Some(sides) = given.map(Sides::each) else { return stated };
    let low =
        stated.or(snapshot.and_then(|snapshot| snapshot.open_box)).map_or([0.0; 3], |stated| stated.low);
    sides.iter().all(|&side| side > 0.0).then(|| with_sides(low, sides))
}

fn with_sides(low: [f64; 3], sides: [f64; 3]) -> Bounds {
    Bounds { low, high: [0, 1, 2].map(|axis| low[axis] + sides[axis]) }
}

fn dimensions(sides: [f64; 3]) -> String {
    sides.map(short).join(" x ")
}

/// The places of the particles along one axis.
struct Spread {
    least: f64,
    most: f64,
    /// Those of the sample, in order.
    sample: Vec<f64>,
}

/// The stretch of an axis that particles take up.
struct Stretch {
    low: f64,
    high: f64,
    is_trimmed: bool,
}

impl Space {
    /// Looks at the particles of all the ranks. A box that is `given` is taken as it is.
    pub(crate) fn settle(
        job: &Job<'_>,
        table: &Table,
        given: Option<Sides>,
        positions: [Values<'_>; 3],
    ) -> Result<Self> {
        Self::of_sample(job, table, given, positions, Bounds::EMPTY)
    }

    /// The same from only some of the particles, with the `bounds` of them all.
    pub(crate) fn of_sample(
        job: &Job<'_>,
        table: &Table,
        given: Option<Sides>,
        positions: [Values<'_>; 3],
        bounds: Bounds,
    ) -> Result<Self> {
        let stated = box_in(table, given);
        if let Some(periodic) = stated.filter(|_| given.is_some()) {
            return Ok(Self::filling(periodic));
        }
        let mut spreads = spreads(job, positions, given.is_none())?;
        for (axis, spread) in spreads.iter_mut().enumerate() {
            spread.least = spread.least.min(bounds.low[axis]);
            spread.most = spread.most.max(bounds.high[axis]);
        }
        Ok(Self::of_spreads(job, stated, &spreads))
    }

    /// The space of particles whose positions count from the middle of any periodic box.
    pub(crate) fn about_origin(
        job: &Job<'_>,
        period: Option<[f64; 3]>,
        positions: [Values<'_>; 3],
    ) -> Result<Self> {
        let stated = period.map(|sides| with_sides(sides.map(|side| -side / 2.0), sides));
        Ok(Self::of_spreads(job, stated, &spreads(job, positions, true)?))
    }

    fn of_spreads(job: &Job<'_>, stated: Option<Bounds>, spreads: &[Spread; 3]) -> Self {
        if spreads.iter().any(|spread| spread.least > spread.most) {
            let nothing =
                Self { periodic: None, is_filled: [false; 3], occupied: Bounds::EMPTY, is_trimmed: false };
            return stated.map_or(nothing, Self::filling);
        }
        let periodic = stated.and_then(|stated| fitted_box(job, stated, spreads));
        let mut space = Self { periodic, is_filled: [false; 3], occupied: Bounds::EMPTY, is_trimmed: false };
        for (axis, spread) in spreads.iter().enumerate() {
            let stretch = match periodic {
                Some(periodic) => spread.in_box(periodic.sides()[axis]),
                None => Some(spread.stretch()),
            };
            space.is_filled[axis] = stretch.is_none();
            let whole = periodic.unwrap_or(Bounds::EMPTY);
            let stretch = stretch.unwrap_or(Stretch {
                low: whole.low[axis],
                high: whole.high[axis],
                is_trimmed: false,
            });
            space.occupied.low[axis] = stretch.low;
            space.occupied.high[axis] = stretch.high;
            space.is_trimmed |= stretch.is_trimmed;
        }
        space
    }

    /// A box in open space that holds every particle but those that lie far from the rest.
    pub(crate) fn near_the_bulk(job: &Job<'_>, positions: [Values<'_>; 3]) -> Result<Bounds> {
        let cores = spreads(job, positions, true)?.map(|spread| spread.core());
        let is_point = cores.iter().all(|core| core.width() <= 0.0);
        let room = |core: &Stretch| if is_point { f64::INFINITY } else { core.width() };
        Ok(Bounds {
            low: cores.each_ref().map(|core| core.low - room(core)),
            high: cores.each_ref().map(|core| core.high + room(core)),
        })
    }

    fn filling(periodic: Bounds) -> Self {
        Self { periodic: Some(periodic), is_filled: [true; 3], occupied: periodic, is_trimmed: false }
    }

    pub(crate) fn period(&self) -> Option<[f64; 3]> {
        self.periodic.map(|periodic| periodic.sides())
    }
}

/// The file's box, unless the particles do not fit it: then a multiple that they fill, or none.
fn fitted_box(job: &Job<'_>, stated: Bounds, spreads: &[Spread; 3]) -> Option<Bounds> {
    let stated_sides = stated.sides();
    let in_sides =
        [0, 1, 2].map(|axis| spreads[axis].core().width() / (1.0 - 2.0 * TAIL) / stated_sides[axis]);
    let mut sides = stated_sides;
    if in_sides.iter().any(|&times| times > 1.2) {
        let whole = [0, 1, 2].map(|axis| (spreads[axis].most - spreads[axis].least) / stated_sides[axis]);
        let is_multiple = |axis: usize| {
            whole[axis] == 0.0
                || (whole[axis] - whole[axis].round()).abs() < 0.1 && in_sides[axis] > FILLING * whole[axis]
        };
        if !(0..3).all(is_multiple) {
            job.note(format!("the particles do not fit the file's box of {}, so space is taken not to repeat; ⟦box⟧ sets a box", dimensions(stated_sides)));
            return None;
        }
        sides = [0, 1, 2].map(|axis| stated_sides[axis] * whole[axis].round().max(1.0));
        job.note(format!(
            "the file's box is {}, but the particles fill {}, which is taken as the box; ⟦box⟧ changes this",
            dimensions(stated_sides),
            dimensions(sides)
        ));
    }
    let is_around_origin = (0..3).all(|axis| {
        let Spread { least, most, .. } = spreads[axis];
        least < stated.low[axis] - 0.25 * sides[axis] && least.abs().max(most.abs()) < 0.6 * sides[axis]
    });
    Some(with_sides(if is_around_origin { sides.map(|side| -side / 2.0) } else { stated.low }, sides))
}

/// The sample is chosen by a hash of each position, so it is the same in any order and on any number of ranks.
fn spreads(job: &Job<'_>, positions: [Values<'_>; 3], wants_sample: bool) -> Result<[Spread; 3]> {
    const RUN: usize = 1 << 12;
    let len = positions[0].len();
    let threshold = (u64::MAX / job.sum(len)?.max(SAMPLE)).saturating_mul(SAMPLE);
    let of_run = |start: usize| {
        let mut runs = [[0.0; RUN]; 3];
        let count = RUN.min(len - start);
        positions.iter().zip(&mut runs).for_each(|(values, run)| values.widen(start, &mut run[..count]));
        let [x, y, z] = &runs;
        let mut is_chosen = [false; RUN];
        simd::widest(
            #[inline(always)]
            || {
                for row in 0..RUN {
                    is_chosen[row] = hash([x[row], y[row], z[row]]) <= threshold;
                }
            },
        );
        let points = (0..count).filter(|&row| is_chosen[row]).map(|row| [x[row], y[row], z[row]]);
        points.filter(|point| point.iter().all(|place| place.is_finite())).collect::<Vec<_>>()
    };
    let own: Vec<[f64; 3]> =
        (0..if wants_sample { len } else { 0 }).into_par_iter().step_by(RUN).flat_map_iter(of_run).collect();
    let sample = job.ranks.gather(&own[..own.len().min(4 * SAMPLE as usize)])?.concat();
    let spread = |axis: usize| {
        let mut sample: Vec<f64> = sample.iter().map(|point| point[axis]).collect();
        sample.par_sort_unstable_by(f64::total_cmp);
        job.summary(Summary::of(positions[axis])).map(|Summary { least, most, .. }| Spread {
            least,
            most,
            sample,
        })
    };
    Ok([spread(0)?, spread(1)?, spread(2)?])
}

/// Some places in order, less a pile of equal ones at either end that lies far from the rest, which are most of them.
fn without_fill_values(places: &[f64]) -> &[f64] {
    const FAR: f64 = 10.0;
    let [least, most] = [places[0], places[places.len() - 1]];
    let first = places.partition_point(|&place| place == least);
    let end = places.partition_point(|&place| place < most);
    if 2 * end.saturating_sub(first) <= places.len() {
        return places;
    }
    let room = FAR * (places[end - 1] - places[first]);
    let is_fill = |gap: f64| room > 0.0 && gap > room;
    let first = if is_fill(places[first] - least) { first } else { 0 };
    let end = if is_fill(most - places[end - 1]) { end } else { places.len() };
    &places[first..end]
}

#[inline(always)]
fn hash([x, y, z]: [f64; 3]) -> u64 {
    #[inline(always)]
    fn mix(hash: u64, place: f64) -> u64 {
        (hash ^ hash >> 32 ^ place.to_bits() ^ place.to_bits() >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }
    mix(mix(mix(mix(1, x), y), z), 1.0)
}

impl Stretch {
    fn width(&self) -> f64 {
        self.high - self.low
    }

    fn holds(&self, place: f64, widths_beyond: f64) -> bool {
        let room = widths_beyond * self.width();
        (self.low - room..=self.high + room).contains(&place)
    }
}

impl Spread {
    /// How many of the sample are in each tail. Too few particles have no outliers.
    fn tail(&self) -> usize {
        if self.sample.len() < 30 { 0 } else { (TAIL * self.sample.len() as f64).ceil() as usize }
    }

    fn whole(&self) -> Stretch {
        Stretch { low: self.least, high: self.most, is_trimmed: false }
    }

    /// All but the tails, and any fill values.
    fn core(&self) -> Stretch {
        if self.tail() == 0 {
            return self.whole();
        }
        let sample = without_fill_values(&self.sample);
        let tail = (TAIL * sample.len() as f64).ceil() as usize;
        Stretch { low: sample[tail], high: sample[sample.len() - 1 - tail], is_trimmed: true }
    }

    /// All the particles, or if some lie far from the core, those near it.
    fn stretch(&self) -> Stretch {
        let core = self.core();
        if core.width() <= 0.0 || core.holds(self.least, 1.0) && core.holds(self.most, 1.0) {
            return self.whole();
        }
        let mut near = self.sample.iter().copied().filter(|&place| core.holds(place, 0.25));
        Stretch {
            low: near.next().unwrap_or(core.low),
            high: near.next_back().unwrap_or(core.high),
            is_trimmed: true,
        }
    }

    /// The same in a box with this side, where it may cross an edge. `None` if the particles fill the box.
    fn in_box(&self, side: f64) -> Option<Stretch> {
        let mut around: Vec<f64> = self.sample.iter().map(|place| place.rem_euclid(side)).collect();
        around.sort_unstable_by(f64::total_cmp);
        let len = around.len();
        let inside = len.checked_sub(1 + 2 * self.tail())?;
        let arc = |first: usize| {
            around[(first + inside) % len] - around[first] + if first + inside >= len { side } else { 0.0 }
        };
        let first = (0..len).min_by(|&a, &b| arc(a).total_cmp(&arc(b)))?;
        // A few particles anywhere in a box leave a large gap by chance.
        if arc(first) >= side * FILLING.min(1.0 - 6.0 / len as f64) {
            return None;
        }
        let middle = around[first] + arc(first) / 2.0;
        let median = self.sample[len / 2];
        let middle = middle - side * ((middle - median) / side).round();
        if (self.least - middle).abs().max(self.most - middle) < side / 2.0 {
            return Some(self.stretch());
        }
        // Across an edge, the middle is put where it is nearest to 0.
        let middle = middle - side * (middle / side).round();
        let mut sample: Vec<f64> =
            around.iter().map(|place| place - side * ((place - middle) / side).round()).collect();
        sample.sort_unstable_by(f64::total_cmp);
        Some(Self { least: sample[0], most: sample[len - 1], sample }.stretch())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spread(places: impl IntoIterator<Item = f64>) -> Spread {
        let mut sample: Vec<f64> = places.into_iter().collect();
        sample.sort_unstable_by(f64::total_cmp);
        Spread { least: sample[0], most: sample[sample.len() - 1], sample }
    }

    fn even(low: f64, high: f64) -> impl Iterator<Item = f64> {
        (0..=200).map(move |step| low + (high - low) * f64::from(step) / 200.0)
    }

    #[test]
    fn a_stretch_leaves_out_far_outliers_and_crosses_the_edge_of_a_box() {
        let ends = |stretch: Stretch| (stretch.low, stretch.high, stretch.is_trimmed);
        assert_eq!(ends(spread(even(2.0, 4.0).chain([5.0])).stretch()), (2.0, 5.0, false));
        assert_eq!(ends(spread(even(2.0, 4.0).chain([50.0])).stretch()), (2.0, 4.0, true));
        assert_eq!(ends(spread(even(2.0, 4.0).chain([-9999.0; 60])).stretch()), (2.0, 4.0, true));
        assert_eq!(spread(even(60.0, 70.0)).in_box(100.0).map(ends), Some((60.0, 70.0, false)));
        assert_eq!(
            spread(even(0.0, 5.0).chain(even(92.0, 100.0))).in_box(100.0).map(ends),
            Some((-8.0, 5.0, false))
        );
        assert!(spread(even(0.0, 99.0)).in_box(100.0).is_none());
    }
}
