//! The automatic view.

use myria_base::simd;
use myria_grid::{Axis, AxisKind, Values, View};
use rayon::prelude::*;

use crate::column::{Number, RUN, Span, Type, typed};
use crate::{Error, Points};

/// Web Mercator cannot reach the poles, so automatic views stop at this latitude.
const POLAR: f64 = 88.0;

/// The smallest view that holds every drawable point, gathered over any number of batches.
///
/// Longitudes on both sides of 0 or of 180 degrees are taken the short way round.
///
/// ```
/// use myria_heatmap_kde::{AxisKind, Extent, Points};
///
/// let mut extent = Extent::new(AxisKind::Linear, AxisKind::Linear);
/// extent.add(&Points::new(&[2.0, 8.0, f64::NAN], &[0.0, 1.0, 50.0]))?;
/// assert_eq!([extent.view()?.x().low(), extent.view()?.y().high()], [2.0, 1.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Extent {
    pub(crate) axes: [Reach; 2],
    pub(crate) complete: bool,
}

/// How far the values go along one axis.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reach {
    kind: AxisKind,
    /// Keys of `f64` values.
    pub(crate) reals: Span,
    pub(crate) integers: Span,
    /// Keys of longitudes, taken from -180 to 180 and from 0 to 360.
    pub(crate) around: [Span; 2],
    pub(crate) placeable: bool,
}

impl Extent {
    /// An extent of no points, for axes of the given kinds.
    pub fn new(x: AxisKind, y: AxisKind) -> Self {
        let reach = |kind| Reach {
            kind,
            reals: Span::EMPTY,
            integers: Span::EMPTY,
            around: [Span::EMPTY; 2],
            placeable: false,
        };
        Self { axes: [x, y].map(reach), complete: false }
    }

    /// Grows to hold `points`.
    ///
    /// # Errors
    /// [`Error::Length`] if the columns differ in length.
    pub fn add(&mut self, points: &Points<'_>) -> Result<(), Error> {
        points.checked_len()?;
        let empty = Self::new(self.axes[0].kind, self.axes[1].kind);
        let parts: Vec<Points<'_>> = points.chunks(1 << 14).collect();
        let may_grow = |part: &Points<'_>| !(self.axes[0].spans(part.x) && self.axes[1].spans(part.y));
        let parts: Vec<Self> =
            parts.into_par_iter().filter(may_grow).map(|part| empty.clone().grown(part)).collect();
        parts.iter().for_each(|part| self.merge(part));
        Ok(())
    }

    /// Grows to hold the points of `other`.
    pub fn merge(&mut self, other: &Self) {
        self.complete |= other.complete;
        for (mine, theirs) in self.axes.iter_mut().zip(other.axes) {
            mine.reals = mine.reals.join(theirs.reals);
            mine.integers = mine.integers.join(theirs.integers);
            mine.around = [0, 1].map(|cut| mine.around[cut].join(theirs.around[cut]));
            mine.placeable |= theirs.placeable;
        }
    }

    /// The view. Without points, or with a constant column, it still has a finite width.
    ///
    /// # Errors
    /// [`Error::Unplaceable`] if there are complete rows but an axis can place none, such as negative values on a log
    /// axis.
    pub fn view(&self) -> Result<View, Error> {
        if let Some((reach, axis)) =
            self.axes.iter().zip(['x', 'y']).find(|(reach, _)| self.complete && !reach.placeable)
        {
            let rule = match reach.kind {
                AxisKind::Longitude => "longitudes must be degrees from -360 to 360",
                AxisKind::Latitude => "latitudes must be degrees from -90 to 90",
                _ => "a log axis needs positive values",
            };
            return Err(Error::Unplaceable { axis, rule });
        }
        Ok(View::new(self.axes[0].axis()?, self.axes[1].axis()?))
    }

    fn grown(mut self, points: Points<'_>) -> Self {
        let types = [points.x, points.y].map(Type::of);
        let domains = [0, 1].map(|axis| types[axis].within(&self.axes[axis].kind.domain()));
        let mut spans = [Span::EMPTY; 2];
        simd::widest(
            #[inline(always)]
            || {
                for run in points.chunks(RUN) {
                    let mut complete = [false; RUN];
                    run.flag_complete(&mut complete[..run.len()]);
                    self.complete = self.complete || complete.contains(&true);
                    let mut placed = [complete; 2];
                    for (axis, values) in [run.x, run.y].into_iter().enumerate() {
                        domains[axis].keep(values, &mut placed[axis]);
                        self.axes[axis].placeable = self.axes[axis].placeable || placed[axis].contains(&true);
                    }
                    for (reach, values) in self.axes.iter_mut().zip([run.x, run.y]) {
                        if reach.kind == AxisKind::Longitude {
                            reach.go_around(values, &placed);
                        }
                    }
                    for (span, values) in spans.iter_mut().zip([run.x, run.y]) {
                        let mut found = *span;
                        typed!(values, values => for ((value, &x), &y) in values.iter().zip(&placed[0]).zip(&placed[1]) {
                            found = found.join(if x & y { Span::at(value.key()) } else { Span::EMPTY });
                        });
                        *span = found;
                    }
                }
            },
        );
        for ((reach, span), number) in self.axes.iter_mut().zip(spans).zip(types) {
            match number {
                _ if span == Span::EMPTY => {}
                Type::I64 => reach.integers = span,
                _ => {
                    reach.reals =
                        Span { first: number.real(span.first).key(), last: number.real(span.last).key() }
                }
            }
        }
        self
    }
}

/// Whether any value is in the `domain` but beyond the `ends`.
#[inline(always)]
fn any_beyond<T: PartialOrd + Copy>(values: impl Iterator<Item = T>, ends: [T; 2], domain: [T; 2]) -> bool {
    let mut beyond = 0_u64;
    for value in values {
        beyond |=
            u64::from((value < ends[0]) & (value >= domain[0]) | (value > ends[1]) & (value <= domain[1]));
    }
    beyond != 0
}

impl Reach {
    /// Whether it is sure that none of these values lies beyond its ends. That is much quicker to tell than their own.
    fn spans(&self, values: Values<'_>) -> bool {
        let known = if Type::of(values) == Type::I64 { self.integers } else { self.reals };
        if known == Span::EMPTY || self.kind == AxisKind::Longitude {
            return false;
        }
        let keys = [known.first, known.last];
        let reals = keys.map(|key| Type::F64.real(key));
        let domain = self.kind.domain().into_inner().into();
        !simd::widest(
            #[inline(always)]
            || match values {
                Values::F32(values) => any_beyond(values.iter().map(|value| value.real()), reals, domain),
                Values::F64(values) => any_beyond(values.iter().copied(), reals, domain),
                Values::I64(values) => {
                    any_beyond(values.iter().copied(), keys, [Values::MISSING + 1, i64::MAX])
                }
            },
        )
    }

    /// Takes in the longitudes of the rows that both axes can place.
    #[inline(always)]
    fn go_around(&mut self, longitudes: Values<'_>, placed: &[[bool; RUN]; 2]) {
        let mut degrees = [0.0; RUN];
        longitudes.widen(0, &mut degrees[..longitudes.len()]);
        for (span, start) in self.around.iter_mut().zip([-180.0, 0.0]) {
            for ((&east, &x), &y) in degrees[..longitudes.len()].iter().zip(&placed[0]).zip(&placed[1]) {
                let turned = east - 360.0 * ((east - start) / 360.0).floor();
                *span = span.join(if x & y { Span::at(turned.key()) } else { Span::EMPTY });
            }
        }
    }

    /// The ends of the longitudes, with the world cut elsewhere if that brings them much closer together.
    fn shortest_way(&self, plain: Span) -> Span {
        let width = |span: Span| Type::F64.real(span.last) - Type::F64.real(span.first);
        let turned =
            self.around.into_iter().filter(|&span| span != Span::EMPTY && width(span) < 0.75 * width(plain));
        let Some(shortest) = turned.min_by(|a, b| width(*a).total_cmp(&width(*b))) else { return plain };
        // Adding a turn rounds off a longitude's last digits, which must not leave its point outside.
        let outwards = |key: i64, way: f64| {
            let end = Type::F64.real(key);
            let is_round = (end * 1024.0).fract() == 0.0;
            (if is_round { end } else { end + way * 1024.0 * f64::EPSILON }).key()
        };
        Span { first: outwards(shortest.first, -1.0), last: outwards(shortest.last, 1.0) }
    }

    fn axis(&self) -> Result<Axis, myria_grid::Error> {
        let Span { first, last } = self.integers;
        let mut reals = self.reals;
        if first <= last {
            let too_large = first.unsigned_abs().max(last.unsigned_abs()) > 1 << 53;
            let ends = |slack: i64| match first < last {
                true => first..=last,
                false => first.saturating_sub(slack)..=last.saturating_add(slack),
            };
            match self.kind {
                _ if reals != Span::EMPTY => {}
                AxisKind::Time => return Axis::time(ends(1_000_000_000)),
                AxisKind::Integer => return Axis::integer(ends(1)),
                AxisKind::Linear if too_large => return Axis::integer(ends(1)),
                _ => {}
            }
            reals = reals.join(Span { first: (first as f64).key(), last: (last as f64).key() });
        }
        let reals = self.shortest_way(reals);
        let top = Axis::MAX_LATITUDE;
        let (low, high) = (Type::F64.real(reals.first), Type::F64.real(reals.last));
        let (low, high) = match self.kind {
            AxisKind::Log if reals == Span::EMPTY => (1.0, 10.0),
            AxisKind::Longitude if reals == Span::EMPTY => (-180.0, 180.0),
            AxisKind::Latitude if reals == Span::EMPTY => (-top, top),
            _ if reals == Span::EMPTY => (0.0, 1.0),
            // Nearly the whole world becomes all of it, so that kernels wrap around.
            AxisKind::Longitude if high - low > 350.0 && low >= 0.0 => (0.0, 360.0),
            AxisKind::Longitude if high - low > 350.0 => (-180.0, 180.0),
            AxisKind::Latitude => (low.clamp(-POLAR, POLAR), high.clamp(-POLAR, POLAR)),
            _ => (low, high),
        };
        let slack = (0.5_f64).max(low.abs() * 1e-6);
        match self.kind {
            kind if kind.project(high) - kind.project(low) >= 1e-290 => Axis::new(kind, low..=high),
            AxisKind::Log => Axis::log((low / 2.0).max(0.0_f64.next_up())..=(high * 2.0).min(f64::MAX)),
            kind => Axis::new(kind, (low - slack).max(f64::MIN)..=(high + slack).min(f64::MAX)),
        }
    }
}
