//! Streamlines through a volume, and how much of them its surfaces or its haze let through.

use ndarray::Array3;

type Point = [f64; 3];

/// A step is this share of the box's diagonal, and a line has at most so many each way from its seed.
const STEP: f64 = 1.0 / 250.0;
const MOST_STEPS: usize = 250;
/// A line of fewer points is left out.
const FEWEST_STEPS: usize = 25;
/// The box is cut into this many rooms along each side, and a room has one line.
const ROOMS: usize = 14;
const SEEDS: usize = 400;

/// A scalar and a velocity on few enough points to be held in one place.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct CoarseField {
    /// Along x, y and z. They rise or fall.
    places: [Vec<f64>; 3],
    /// By z, y and x: the velocity along x, y and z, and then the scalar.
    points: Array3<[f64; 4]>,
    diagonal: f64,
}

fn length(way: Point) -> f64 {
    way.iter().map(|part| part * part).sum::<f64>().sqrt()
}

fn moved(from: Point, way: Point, share: f64) -> Point {
    [0, 1, 2].map(|axis| from[axis] + share * way[axis])
}

impl CoarseField {
    /// From two or more places along each of x, y and z, and arrays by z, y and x.
    pub fn new(places: [Vec<f64>; 3], scalar: Array3<f64>, velocities: Array3<Point>) -> Self {
        let diagonal = length(places.each_ref().map(|along| along[along.len() - 1] - along[0]));
        let points =
            ndarray::Zip::from(&velocities).and(&scalar).map_collect(|&[x, y, z], &value| [x, y, z, value]);
        Self { places, points, diagonal }
    }

    /// Between the eight points around a place, if that is in the box.
    fn at(&self, point: Point) -> Option<[f64; 4]> {
        let mut cell = [(0, 0.0); 3];
        for ((cell, along), place) in cell.iter_mut().zip(&self.places).zip(point) {
            let rises = along[0] < along[1];
            let next = along.partition_point(|&other| (other <= place) == rises).clamp(1, along.len() - 1);
            let share = (place - along[next - 1]) / (along[next] - along[next - 1]);
            *cell = (0.0..=1.0).contains(&share).then_some((next - 1, share))?;
        }
        let mut sum = [0.0; 4];
        for corner in 0..8 {
            let weight: f64 = (0..3)
                .map(|axis| if corner >> axis & 1 == 1 { cell[axis].1 } else { 1.0 - cell[axis].1 })
                .product();
            let values = self.points[[2, 1, 0].map(|axis| cell[axis].0 + (corner >> axis & 1))];
            sum = [0, 1, 2, 3].map(|part| sum[part] + weight * values[part]);
        }
        Some(sum)
    }

    /// A step along the flow.
    fn way(&self, point: Point) -> Option<Point> {
        let [x, y, z, _] = self.at(point)?;
        let speed = length([x, y, z]);
        (speed > 0.0).then(|| [x, y, z].map(|part| part / speed * STEP * self.diagonal))
    }

    /// The points after a seed by the midpoint rule, or with a `sign` of -1 those before it.
    fn follow(&self, seed: Point, sign: f64) -> impl Iterator<Item = Point> {
        let next = move |&point: &Point| {
            Some(moved(point, self.way(moved(point, self.way(point)?, sign / 2.0))?, sign))
        };
        std::iter::successors(Some(seed), next)
            .skip(1)
            .take_while(|&point| self.at(point).is_some())
            .take(MOST_STEPS)
    }

    /// The least and the greatest place along an axis, or the other way round.
    fn ends(&self, axis: usize) -> [f64; 2] {
        [self.places[axis][0], self.places[axis][self.places[axis].len() - 1]]
    }

    fn room(&self, point: Point) -> [usize; 3] {
        [0, 1, 2].map(|axis| {
            let [first, last] = self.ends(axis);
            (((point[axis] - first) / (last - first) * ROOMS as f64) as usize).min(ROOMS - 1)
        })
    }

    /// The point with this number in a sequence that fills the box evenly.
    fn spread(&self, number: usize) -> Point {
        /// The powers of the root of x⁴ = x + 1, whose multiples fill a cube most evenly.
        const STRIDES: Point = [0.819_172_513_396_164_5, 0.671_043_606_703_789_3, 0.549_700_477_901_970_3];
        [0, 1, 2].map(|axis| {
            let [first, last] = self.ends(axis);
            first + (0.5 + number as f64 * STRIDES[axis]).fract() * (last - first)
        })
    }

    /// How much the velocity changes within a room's width across, as it does at an updraught or an eddy.
    fn unrest(&self, point: Point) -> f64 {
        let change = |axis: usize| {
            let [first, last] = self.ends(axis);
            let mut beside = point;
            beside[axis] += (last - first) / ROOMS as f64;
            let (own, other) = self.at(point).zip(self.at(beside))?;
            Some(length([0, 1, 2].map(|part| other[part] - own[part]))).filter(|change| change.is_finite())
        };
        (0..2).filter_map(change).sum()
    }

    /// Every other seed is the most restless of some, so that a small storm in a wide wind has its lines.
    fn seed(&self, number: usize) -> Point {
        const CANDIDATES: usize = 64;
        if number % 2 == 1 {
            return self.spread(number / 2);
        }
        let candidates = (0..CANDIDATES).map(|at| self.spread(SEEDS + number / 2 * CANDIDATES + at));
        let scored = candidates.map(|point| (self.unrest(point), point));
        scored.max_by(|a, b| a.0.total_cmp(&b.0)).map_or([f64::NAN; 3], |(_, point)| point)
    }

    /// Lines that keep apart, each running with the flow. However few are taken, they are spread through the box.
    pub fn streamlines(&self) -> impl Iterator<Item = Vec<Point>> {
        let mut is_taken = Array3::from_elem([ROOMS; 3], false);
        (0..SEEDS).filter_map(move |number| {
            let seed = self.seed(number);
            let is_free = |point: &Point| !is_taken[self.room(*point)];
            let mut line = Vec::from_iter(self.follow(seed, -1.0).take_while(is_free));
            line.reverse();
            line.push(seed);
            line.extend(self.follow(seed, 1.0).take_while(is_free));
            if !is_free(&seed) || line.len() < FEWEST_STEPS {
                return None;
            }
            line.iter().for_each(|&point| is_taken[self.room(point)] = true);
            Some(line)
        })
    }

    /// The share of a point's light that reaches an eye.
    ///
    /// `opacity` is that between two values of the scalar, which are some share of the box's diagonal apart.
    pub fn visibility(&self, point: Point, eye: Point, opacity: &dyn Fn([f64; 2], f64) -> f64) -> f64 {
        let share = 1.0 / self.places.iter().map(Vec::len).max().unwrap_or(1) as f64;
        let way = moved(eye, point, -1.0);
        let step = share * self.diagonal / length(way);
        let mut values = (0..(1.0 / step) as usize)
            .map_while(|at| self.at(moved(point, way, at as f64 * step)))
            .map(|sample| sample[3]);
        let mut before = values.next().unwrap_or(f64::NAN);
        values.fold(1.0, |light, value| {
            light * (1.0 - opacity([std::mem::replace(&mut before, value), value], share))
        })
    }
}
