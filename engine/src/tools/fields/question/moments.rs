//! What is kept of the values that fall on each cell of a result. Two of these merge.

use myria_base::{memory, simd};
use myria_grid::Values;

use crate::spec::Reduction;

/// The values that are widened at a time, so that they stay in the nearest cache.
const BLOCK: usize = 512;
/// The sums that are kept apart along a run, so that adding to them is vector work.
const LANES: usize = 8;

pub(super) struct Moments {
    statistic: Reduction,
    /// The weight of the values that are not missing, less `common_count`. With no weights it is their count.
    weights: Vec<f64>,
    /// A count that every cell has, so that a plain sum touches a cell's own weight only where a value is missing.
    common_count: f64,
    /// Their weighted sum, their least or their greatest. For a deviation it is their mean.
    values: Vec<f64>,
    /// For a deviation, the weighted sum of their squared distances from that mean.
    squares: Vec<f64>,
}

/// One axis of a piece.
#[derive(Clone, Copy)]
pub(super) struct Stride {
    pub(super) len: usize,
    /// The way to the next cell of the result. It is 0 along what is reduced.
    pub(super) cell: usize,
    /// The way to the next weight.
    pub(super) weight: usize,
}

/// The axes of a piece as the longest run along which all goes evenly, and those outside it.
fn split_off_run(axes: &[Stride]) -> (Vec<Stride>, Stride) {
    let mut outer: Vec<Stride> = axes.iter().copied().filter(|axis| axis.len > 1).collect();
    let mut run = outer.pop().unwrap_or(Stride { len: 1, cell: 0, weight: 0 });
    while let Some(axis) =
        outer.pop_if(|axis| axis.cell == run.cell * run.len && axis.weight == run.weight * run.len)
    {
        run.len *= axis.len;
    }
    (outer, run)
}

/// The sum of a term of each value and its weight.
#[inline(always)]
fn total(values: &[f64], weights: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let (whole_values, last_values) = values.as_chunks::<LANES>();
    let (whole_weights, last_weights) = weights.as_chunks::<LANES>();
    let mut lanes = [0.0; LANES];
    for (values, weights) in whole_values.iter().zip(whole_weights) {
        for lane in 0..LANES {
            lanes[lane] += term(values[lane], weights[lane]);
        }
    }
    let last = last_values.iter().zip(last_weights).map(|(&value, &weight)| term(value, weight));
    lanes.into_iter().chain(last).sum()
}

impl Moments {
    pub(super) fn new(statistic: Reduction, cells: usize) -> Self {
        let start = match statistic {
            Reduction::Min => f64::INFINITY,
            Reduction::Max => f64::NEG_INFINITY,
            _ => 0.0,
        };
        // A fresh page that is read before it is written is mapped twice, and the second time stops every core.
        let squares = memory::filled(if statistic == Reduction::Std { cells } else { 0 }, 0.0);
        let weights = memory::filled(cells, 0.0);
        Self { statistic, weights, common_count: 0.0, values: memory::filled(cells, start), squares }
    }

    /// Takes in a piece. The axes that are kept must be in the result's order. `areas` has at least one weight.
    pub(super) fn add(&mut self, piece: Values<'_>, axes: &[Stride], areas: &[f64]) {
        let (outer, run) = split_off_run(axes);
        let is_summed = matches!(self.statistic, Reduction::Mean | Reduction::Sum);
        if is_summed && areas == [1.0] && run.cell != 0 {
            return self.add_plainly(piece, &outer, run.len);
        }
        simd::widest(
            #[inline(always)]
            || {
                let mut values = [0.0; BLOCK];
                let mut weights = [0.0; BLOCK];
                for number in 0..piece.len() / run.len {
                    let (first_cell, first_weight) = start_of_run(&outer, number);
                    for done in (0..run.len).step_by(BLOCK) {
                        let len = BLOCK.min(run.len - done);
                        let (values, weights) = (&mut values[..len], &mut weights[..len]);
                        piece.widen(number * run.len + done, values);
                        weigh(values, weights, &areas[first_weight + done * run.weight..], run.weight);
                        match run.cell {
                            0 => self.add_to_one(first_cell, values, weights),
                            _ => self.add_to_each(first_cell + done, values, weights),
                        }
                    }
                }
            },
        );
    }

    /// Sums a piece that has no weights, and whose runs lie along the cells.
    fn add_plainly(&mut self, piece: Values<'_>, outer: &[Stride], run_len: usize) {
        self.common_count += (piece.len() / self.values.len()) as f64;
        simd::widest(
            #[inline(always)]
            || {
                let mut values = [0.0; BLOCK];
                for number in 0..piece.len() / run_len {
                    let (first_cell, _) = start_of_run(outer, number);
                    for done in (0..run_len).step_by(BLOCK) {
                        let values = &mut values[..BLOCK.min(run_len - done)];
                        piece.widen(number * run_len + done, values);
                        self.sum_into_each(first_cell + done, values);
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn sum_into_each(&mut self, first: usize, values: &[f64]) {
        let mut are_all_present = true;
        for (sum, &value) in self.values[first..].iter_mut().zip(values) {
            *sum += if is_present(value) { value } else { 0.0 };
            are_all_present &= is_present(value);
        }
        if !are_all_present {
            for (weight, &value) in self.weights[first..].iter_mut().zip(values) {
                *weight -= if is_present(value) { 0.0 } else { 1.0 };
            }
        }
    }

    /// Gives a value each to some cells that lie side by side.
    #[inline(always)]
    fn add_to_each(&mut self, first: usize, values: &[f64], weights: &[f64]) {
        let cells = first..first + values.len();
        let totals = &mut self.weights[cells.clone()];
        totals.iter_mut().zip(weights).for_each(|(total, weight)| *total += weight);
        let kept = self.values[cells.clone()].iter_mut().zip(values.iter().zip(weights));
        match self.statistic {
            Reduction::Count => {}
            Reduction::Mean | Reduction::Sum => {
                kept.for_each(|(sum, (value, weight))| *sum += weight * value)
            }
            Reduction::Min => kept.for_each(|(least, (&value, &weight))| {
                *least = if (weight > 0.0) & (value < *least) { value } else { *least }
            }),
            Reduction::Max => kept.for_each(|(most, (&value, &weight))| {
                *most = if (weight > 0.0) & (value > *most) { value } else { *most }
            }),
            // Welford's update, with West's weights.
            Reduction::Std => {
                for ((mean, (value, weight)), (squares, total)) in
                    kept.zip(self.squares[cells].iter_mut().zip(&*totals))
                {
                    let distance = value - *mean;
                    *mean += distance * (weight / total.max(f64::MIN_POSITIVE));
                    *squares += weight * distance * (value - *mean);
                }
            }
        }
    }

    #[inline(always)]
    fn add_to_one(&mut self, cell: usize, values: &[f64], weights: &[f64]) {
        let weight = total(values, weights, |_, weight| weight);
        let sum = || total(values, weights, |value, weight| weight * value);
        let present =
            values.iter().zip(weights).filter(|&(_, &weight)| weight > 0.0).map(|(&value, _)| value);
        let (value, squares) = match self.statistic {
            Reduction::Count => (0.0, 0.0),
            Reduction::Mean | Reduction::Sum => (sum(), 0.0),
            Reduction::Min => (present.fold(f64::INFINITY, f64::min), 0.0),
            Reduction::Max => (present.fold(f64::NEG_INFINITY, f64::max), 0.0),
            Reduction::Std => {
                let mean = sum() / weight;
                (mean, total(values, weights, |value, weight| weight * (value - mean) * (value - mean)))
            }
        };
        self.merge_one(cell, weight, value, squares);
    }

    #[inline(always)]
    fn merge_one(&mut self, cell: usize, weight: f64, value: f64, squares: f64) {
        if weight == 0.0 {
            return;
        }
        let before = self.weights[cell];
        self.weights[cell] += weight;
        let own = &mut self.values[cell];
        match self.statistic {
            Reduction::Count | Reduction::Mean | Reduction::Sum => *own += value,
            Reduction::Min => *own = own.min(value),
            Reduction::Max => *own = own.max(value),
            // The rule of Chan, Golub and LeVeque.
            Reduction::Std => {
                let distance = value - *own;
                let share = weight / (before + weight);
                *own += distance * share;
                self.squares[cell] += squares + before * share * distance * distance;
            }
        }
    }

    /// Gives one cell one value that is not missing.
    pub(super) fn add_one(&mut self, cell: usize, value: f64, weight: f64) {
        let is_added_up = matches!(self.statistic, Reduction::Mean | Reduction::Sum);
        self.merge_one(cell, weight, if is_added_up { weight * value } else { value }, 0.0);
    }

    pub(super) fn merge(&mut self, other: &Self) {
        for cell in 0..other.weights.len() {
            let squares = other.squares.get(cell).copied().unwrap_or(0.0);
            self.merge_one(cell, other.weights[cell] + other.common_count, other.values[cell], squares);
        }
    }

    /// The statistic of each cell. One that got no value is blank, or has a count of 0.
    pub(super) fn finish(mut self) -> Vec<f64> {
        for (cell, (value, &weight)) in self.values.iter_mut().zip(&self.weights).enumerate() {
            let weight = weight + self.common_count;
            *value = match self.statistic {
                Reduction::Count => weight,
                _ if weight == 0.0 => f64::NAN,
                Reduction::Mean => *value / weight,
                Reduction::Std => (self.squares[cell].max(0.0) / weight).sqrt(),
                Reduction::Sum | Reduction::Min | Reduction::Max => *value,
            };
        }
        self.values
    }
}

/// The first cell and the first weight of the run with this number.
#[inline(always)]
fn start_of_run(outer: &[Stride], mut number: usize) -> (usize, usize) {
    let mut cell = 0;
    let mut weight = 0;
    for axis in outer.iter().rev() {
        cell += number % axis.len * axis.cell;
        weight += number % axis.len * axis.weight;
        number /= axis.len;
    }
    (cell, weight)
}

#[inline(always)]
fn is_present(value: f64) -> bool {
    value.abs() < f64::INFINITY
}

/// Gives each value its area. One that is missing becomes 0 with no weight, so that no later loop has a branch.
#[inline(always)]
fn weigh(values: &mut [f64], weights: &mut [f64], areas: &[f64], stride: usize) {
    let weigh_one = |value: &mut f64, weight: &mut f64, area: f64| {
        *weight = if is_present(*value) { area } else { 0.0 };
        *value = if is_present(*value) { *value } else { 0.0 };
    };
    let pairs = values.iter_mut().zip(weights);
    match (stride, areas[0]) {
        (0, area) => pairs.for_each(|(value, weight)| weigh_one(value, weight, area)),
        _ => pairs.enumerate().for_each(|(at, (value, weight))| weigh_one(value, weight, areas[at * stride])),
    }
}

#[test]
fn a_deviation_is_exact_beside_a_large_mean_however_it_is_split() {
    // The whole numbers below n have the variance (n² - 1) / 12.
    let len = 1500;
    let values: Vec<f64> = (0..len).map(|at| 1e12 + (at * 7 % len) as f64).collect();
    let expected = ((len * len - 1) as f64 / 12.0).sqrt();
    let reduced = |len: usize| Stride { len, cell: 0, weight: 0 };

    let mut in_runs = Moments::new(Reduction::Std, 1);
    let mut rest = Moments::new(Reduction::Std, 1);
    in_runs.add(values[..700].into(), &[reduced(700)], &[1.0]);
    rest.add(values[700..].into(), &[reduced(800)], &[1.0]);
    in_runs.merge(&rest);

    let with_blanks: Vec<f64> = values.iter().flat_map(|&value| [value, f64::NAN]).collect();
    let mut one_by_one = Moments::new(Reduction::Std, 2);
    one_by_one.add(with_blanks[..].into(), &[reduced(len), Stride { len: 2, cell: 1, weight: 0 }], &[1.0]);
    let [deviation, blank] = one_by_one.finish()[..] else { panic!("there are two cells") };
    assert!(blank.is_nan());
    for found in [in_runs.finish()[0], deviation] {
        assert!((found / expected - 1.0).abs() < 1e-5, "{found} for {expected}");
    }
}
