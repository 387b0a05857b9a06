//! From values to bins along one axis. Every path, on every back end, takes its bins from here.

use std::ops::Range;

use myria_base::simd::{hold, nearest};
use myria_grid::{Axis, AxisKind, Values};

use crate::column::{Number, Span, Type, typed};

/// The bin of a value that the axis cannot place.
pub(crate) const UNPLACED: i32 = i32::MIN;

/// Some consecutive bins of an axis that is cut into `total`. They may reach beyond its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Window {
    pub(crate) total: i32,
    pub(crate) first: i32,
    pub(crate) len: i32,
}

/// Numbers the bins of a window from 0, with -1 for all below it and `len` for all above.
///
/// The bin never falls as the value grows, which lets a quadtree judge a node by its corners.
#[derive(Clone, Debug)]
pub(crate) struct Ruler {
    window: Window,
    domain: (f64, f64),
    reals: Reals,
    integers: Option<Edges<i64>>,
}

#[derive(Clone, Debug)]
enum Reals {
    Even(Even),
    Uneven(Edges<f64>),
}

impl Ruler {
    /// One ruler, or for longitudes one for each turn of the globe that can reach the window.
    pub(crate) fn for_each_wrap(axis: Axis, window: Window) -> Vec<Self> {
        let (low, high) = (axis.low(), axis.high());
        if axis.kind() != AxisKind::Longitude {
            return vec![Self::new(axis, window)];
        }
        let domain = axis.kind().domain().into_inner();
        // A kernel that reaches further than this around the globe is cut off.
        let wrap = |turn: i32| {
            let start = |turn: i32| low + 360.0 * f64::from(turn);
            let whole_globe = axis.span() == 360.0 && turn != 0;
            let end = if whole_globe { start(turn + 1) } else { high + 360.0 * f64::from(turn) };
            // Where two wraps share an edge, it belongs to the one nearer the view itself.
            let first = if whole_globe && turn > 0 { start(turn).next_up() } else { start(turn) };
            let last = if whole_globe && turn < 0 { end.next_down() } else { end };
            let even = Even::new(start(turn), axis.span(), (first, last), window);
            Self { window, domain, reals: Reals::Even(even), integers: None }
        };
        let reaches =
            |ruler: &Self| ruler.bin_of_real(domain.0) < window.len && ruler.bin_of_real(domain.1) >= 0;
        let wraps: Vec<Self> = (-4..=4).map(wrap).filter(reaches).collect();
        if wraps.is_empty() { vec![wrap(0)] } else { wraps }
    }

    pub(crate) fn new(axis: Axis, window: Window) -> Self {
        let (low, high, kind) = (axis.low(), axis.high(), axis.kind());
        let domain = kind.domain().into_inner();
        let bins = window.first..=window.first + window.len;
        let reals = match kind {
            AxisKind::Log | AxisKind::Latitude => {
                let edge = |bin: i32| {
                    let place = kind.project(low) + axis.span() * f64::from(bin) / f64::from(window.total);
                    let value = kind.unproject(place).max(domain.0);
                    match bin {
                        ..0 => value.min(low),
                        0 => low,
                        _ if bin < window.total => value.clamp(low, high),
                        _ if bin == window.total => high.next_up(),
                        _ => value.max(high.next_up()),
                    }
                };
                let edges = bins.clone().map(edge).collect();
                Reals::Uneven(if kind == AxisKind::Log {
                    Edges::by_keys(edges)
                } else {
                    Edges::by_values(edges)
                })
            }
            _ => Reals::Even(Even::new(low, axis.span(), (low, high), window)),
        };
        let integers = axis.integers().map(|ends| {
            let (first, last, total) =
                (i128::from(*ends.start()), i128::from(*ends.end()), i128::from(window.total));
            let edge = |bin: i32| {
                let value = first + (i128::from(bin) * (last - first) + total - 1).div_euclid(total);
                let value = if bin >= window.total { value.max(last + 1) } else { value };
                value.clamp(i64::MIN.into(), i64::MAX.into()) as i64
            };
            Edges::by_keys(bins.map(edge).collect())
        });
        Self { window, domain, reals, integers }
    }

    /// Writes the bin of each value, or [`UNPLACED`].
    #[inline(always)]
    pub(crate) fn locate(&self, values: Values<'_>, bins: &mut [i32]) {
        let (least, most) = self.domain;
        match (&self.reals, &self.integers, values) {
            (_, Some(edges), Values::I64(values)) => {
                // Sorted times seldom leave their bin within a run.
                let Span { first, last } = Span::of(Values::I64(values));
                if first != Values::MISSING && first <= last && edges.bin(first) == edges.bin(last) {
                    return bins.fill(edges.bin(first));
                }
                for (bin, &value) in bins.iter_mut().zip(values) {
                    *bin = if value == Values::MISSING { UNPLACED } else { edges.bin(value) };
                }
            }
            (&Reals::Even(even), ..) => {
                typed!(values, values => for (bin, value) in bins.iter_mut().zip(values) {
                    let value = value.real();
                    let found = even.bin(value);
                    *bin = if (value >= least) & (value <= most) { found } else { UNPLACED };
                })
            }
            (Reals::Uneven(edges), ..) => {
                typed!(values, values => for (bin, value) in bins.iter_mut().zip(values) {
                    let value = value.real();
                    *bin = if value >= least && value <= most { edges.bin(value) } else { UNPLACED };
                })
            }
        }
    }

    /// The short form of [`Self::locate`] for floats on an even axis, where it applies.
    pub(crate) fn even(&self) -> Option<Even> {
        match self.reals {
            Reals::Even(even) if self.domain.1 == f64::MAX => Some(even),
            _ => None,
        }
    }

    /// The same, if it takes every finite number and its axis is one picture of so many `pixels`.
    pub(crate) fn plain(&self, pixels: usize) -> Option<Even> {
        self.even().filter(|_| self.domain.0 == f64::MIN && self.window.total as usize == pixels)
    }

    /// The bin of the finite value with this key. Values that cannot be placed count as below or above.
    #[inline]
    pub(crate) fn bin(&self, number: Type, key: i64) -> i32 {
        match &self.integers {
            Some(edges) if number == Type::I64 => edges.bin(key),
            _ => self.bin_of_real(number.real(key)),
        }
    }

    #[inline(always)]
    fn bin_of_real(&self, value: f64) -> i32 {
        match &self.reals {
            _ if value < self.domain.0 => -1,
            _ if value > self.domain.1 => self.window.len,
            Reals::Even(even) => even.bin(value),
            Reals::Uneven(edges) => edges.bin(value),
        }
    }

    /// The keys of the values in these bins.
    pub(crate) fn span(&self, number: Type, bins: Range<i32>) -> Span {
        number.between(|key| self.bin(number, key) >= bins.start, |key| self.bin(number, key) >= bins.end)
    }

    /// Whether `span`, which starts in `bin`, is narrower than a pixel.
    pub(crate) fn is_narrow(&self, number: Type, span: Span, bin: i32) -> bool {
        let bin = bin.clamp(0, self.window.len - 1) as usize;
        let width = number.real(span.last) - number.real(span.first);
        match (&self.reals, &self.integers) {
            (_, Some(Edges { edges, .. })) if number == Type::I64 => {
                span.last.abs_diff(span.first) < edges[bin + 1].abs_diff(edges[bin])
            }
            (Reals::Even(even), _) => width * even.scale < 1.0,
            (Reals::Uneven(Edges { edges, .. }), _) => width < edges[bin + 1] - edges[bin],
        }
    }
}

/// Equal bins, found by arithmetic.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Even {
    low: f64,
    scale: f64,
    /// Turns rounding into flooring, and lifts a value that is on an edge, or a rounding error below it, into
    /// the bin above: 49 * (3 / 147) is less than 1.
    bias: f64,
    /// The least and the greatest value in the view.
    ends: (f64, f64),
    window: Window,
}

impl Even {
    fn new(low: f64, span: f64, ends: (f64, f64), window: Window) -> Self {
        let total = f64::from(window.total);
        Self { low, scale: total / span, bias: (total + 65536.0) * 2.0 * f64::EPSILON - 0.5, ends, window }
    }

    #[inline(always)]
    fn bin(self, value: f64) -> i32 {
        let Window { total, first, len } = self.window;
        let place = (value - self.low) * self.scale + self.bias;
        let bin = nearest(hold(place, f64::from(first - 1), f64::from(first + len)));
        // Whether a value is in the view is settled by comparison, whatever the arithmetic rounds to.
        let (below, inside, above) = (bin.min(-1), hold(bin, 0, total - 1), bin.max(total));
        let bin = if value < self.ends.0 { below } else { inside };
        let bin = if value > self.ends.1 { above } else { bin };
        hold(bin - first, -1, len)
    }

    /// Whether a value is in the view, and if so its bin.
    #[inline(always)]
    pub(crate) fn bin_in_view(self, value: f64) -> (bool, i32) {
        let bin = nearest((value - self.low) * self.scale + self.bias).min(self.window.total - 1);
        ((value >= self.ends.0) & (value <= self.ends.1), bin.wrapping_sub(self.window.first))
    }

    /// The bin of a value that is known to lie in [`Self::interior`].
    #[inline(always)]
    pub(crate) fn interior_bin(self, value: f64) -> i32 {
        nearest((value - self.low) * self.scale + self.bias).wrapping_sub(self.window.first)
    }

    /// The bins of the window that are in the view and do not touch its ends.
    pub(crate) fn interior(self) -> Range<i32> {
        let Window { total, first, len } = self.window;
        (1 - first).max(0)..(total - 1 - first).min(len)
    }
}

/// Bins of any widths, found in a table.
#[derive(Clone, Debug)]
struct Edges<T> {
    /// The least value of each bin, and of what lies above the last.
    edges: Vec<T>,
    steps: Steps,
    /// For each step, how many edges lie below it.
    passed: Vec<u32>,
}

/// Equal steps from the first edge, which grow roughly as the bins do.
#[derive(Clone, Copy, Debug)]
enum Steps {
    /// Of keys, which for floats grow as the logarithm does.
    Keys {
        first: i64,
        shift: u32,
    },
    Values {
        first: f64,
        scale: f64,
    },
}

impl<T: Number + PartialOrd> Edges<T> {
    fn by_keys(edges: Vec<T>) -> Self {
        let first = edges[0].key();
        let span = edges[edges.len() - 1].key().abs_diff(first);
        let shift = (span / (2 * edges.len() as u64)).max(1).ilog2();
        Self::new(edges, Steps::Keys { first, shift }, (span >> shift) as usize + 1)
    }

    fn by_values(edges: Vec<T>) -> Self {
        let count = 8 * edges.len();
        let first = edges[0].real();
        let scale = (count as f64 / (edges[edges.len() - 1].real() - first)).min(f64::MAX);
        Self::new(edges, Steps::Values { first, scale }, count)
    }

    fn new(edges: Vec<T>, steps: Steps, count: usize) -> Self {
        let mut table = Self { edges, steps, passed: vec![0; count] };
        let mut passed = 0;
        for step in 0..count {
            passed += table.edges[passed..].iter().take_while(|&&edge| table.step(edge) < step).count();
            table.passed[step] = passed as u32;
        }
        table
    }

    #[inline(always)]
    fn step(&self, value: T) -> usize {
        let last = self.passed.len() - 1;
        match self.steps {
            Steps::Keys { first, shift } => (value.key().max(first).wrapping_sub(first).cast_unsigned()
                >> shift)
                .min(last as u64) as usize,
            Steps::Values { first, scale } => {
                nearest(hold((value.real() - first) * scale, 0.0, last as f64)) as usize
            }
        }
    }

    #[inline(always)]
    fn bin(&self, value: T) -> i32 {
        let reached = |passed: usize| self.edges.get(passed).is_some_and(|&edge| edge <= value);
        let mut passed = self.passed[self.step(value)] as usize;
        // Without a branch, because it is the only turn that the loop would often take.
        passed += usize::from(reached(passed));
        while reached(passed) {
            passed += 1;
        }
        passed as i32 - 1
    }
}
