//! Finding that a column's values lie at even steps, as hours, years or the points of a grid do.

use myria_base::simd::{self, hold, nearest};
use myria_formats::Values;

use crate::runtime::job::Job;
use crate::runtime::pool::{Findings, Pooled};
use crate::spec::error::Result;

/// The most steps of a lattice.
const MOST_SITES: usize = 8192;
const SLOTS: usize = 4 * MOST_SITES;
/// The values that are widened at a time, so that they stay in the nearest cache.
const BLOCK: usize = 512;

/// The distinct values of a column, until there are too many for a lattice.
#[derive(Clone)]
pub(super) struct Distinct {
    /// A hash table of their bits, in which those of a NaN mark a free slot. It is dropped when it gives up.
    slots: Option<Vec<u64>>,
    len: usize,
    known: Known,
}

/// Some of the distinct values, each at a place that grows with it. Those of a lattice never share a place, so one
/// look tells that a value is not new.
#[derive(Clone, Default)]
struct Known {
    low: f64,
    /// Places for each unit of value.
    scale: f64,
    /// Either none or one for each slot. NaN marks a free place.
    values: Vec<f64>,
}

impl Known {
    /// Leaves room for the span of the values again on either side.
    fn of(values: &[f64]) -> Self {
        let least = values.iter().copied().fold(f64::INFINITY, f64::min);
        let span = values.iter().copied().fold(least, f64::max) - least;
        let scale = SLOTS as f64 / (3.0 * span);
        let mut known = Self { low: least - span, scale, values: vec![f64::NAN; SLOTS] };
        values.iter().for_each(|&value| known.insert(value));
        known
    }

    #[inline(always)]
    fn place(&self, value: f64) -> usize {
        nearest(hold((value - self.low) * self.scale, 0.0, (SLOTS - 1) as f64)) as usize % SLOTS
    }

    fn insert(&mut self, value: f64) {
        let place = self.place(value);
        self.values[place] = value;
    }

    fn has_room_for(&self, value: f64) -> bool {
        !self.values.is_empty() && (1..SLOTS - 1).contains(&self.place(value))
    }

    /// Whether it has all of these that are numbers.
    #[inline(always)]
    fn has_all(&self, block: &[f64]) -> bool {
        let Ok(known) = <&[f64; SLOTS]>::try_from(&self.values[..]) else { return false };
        let mut places = [0; BLOCK];
        places.iter_mut().zip(block).for_each(|(place, &value)| *place = self.place(value) as u16);
        let mut has_news = false;
        for (&value, place) in block.iter().zip(places) {
            has_news |= (value != known[usize::from(place) % SLOTS]) & !value.is_nan();
        }
        !has_news
    }

    fn has(&self, value: f64) -> bool {
        self.values.get(self.place(value)) == Some(&value)
    }
}

/// Gives `look` the values as floats, a block at a time and each with its first row, until it answers no.
#[inline(always)]
pub(super) fn all_blocks(values: Values<'_>, mut look: impl FnMut(usize, &[f64]) -> bool) -> bool {
    let mut widened = None;
    for start in (0..values.len()).step_by(BLOCK) {
        let len = BLOCK.min(values.len() - start);
        let block = match values {
            Values::F64(values) => &values[start..start + len],
            _ => {
                let block = &mut widened.get_or_insert([0.0; BLOCK])[..len];
                values.widen(start, block);
                block
            }
        };
        if !look(start, block) {
            return false;
        }
    }
    true
}

/// Values at even steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Lattice {
    pub(super) first: f64,
    pub(super) step: f64,
    pub(super) sites: usize,
}

impl Distinct {
    const FREE: u64 = u64::MAX;

    pub(super) fn new(is_wanted: bool) -> Self {
        Self { slots: is_wanted.then(|| vec![Self::FREE; SLOTS]), len: 0, known: Known::default() }
    }

    pub(super) fn is_counting(&self) -> bool {
        self.slots.is_some()
    }

    /// Whether [`Self::add`] may have anything to learn from these values. That is several times quicker to tell.
    pub(super) fn may_lack(&self, values: Values<'_>) -> bool {
        self.is_counting()
            && !simd::widest(
                #[inline(always)]
                || {
                    all_blocks(
                        values,
                        #[inline(always)]
                        |_, block| self.known.has_all(block),
                    )
                },
            )
    }

    /// Takes in the values of the rows that are drawn, which with no flags are all.
    pub(super) fn add(&mut self, values: Values<'_>, is_drawn: Option<&[bool]>) {
        let mut unknown = Vec::new();
        all_blocks(values, |start, block| {
            if self.may_lack(Values::F64(block)) {
                let rows = (start..).zip(block).filter(|&(_, &value)| !self.known.has(value));
                unknown.clear();
                unknown.extend(
                    rows.filter(|&(row, _)| is_drawn.is_none_or(|flags| flags[row])).map(|(_, value)| value),
                );
                self.insert(&unknown);
            }
            self.is_counting()
        });
    }

    fn insert(&mut self, block: &[f64]) {
        let Some(slots) = &mut self.slots else { return };
        let mut news = Vec::new();
        // Adding zero makes one value of 0.0 and -0.0.
        for value in block.iter().filter(|value| value.is_finite()).map(|value| value + 0.0) {
            let bits = value.to_bits();
            let mut slot = ((bits ^ bits >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as usize % SLOTS;
            while slots[slot] != bits && slots[slot] != Self::FREE {
                slot = (slot + 1) % SLOTS;
            }
            news.extend((slots[slot] == Self::FREE).then_some(value));
            slots[slot] = bits;
        }
        self.len += news.len();
        self.slots.take_if(|_| self.len > MOST_SITES);
        if news.iter().all(|&value| self.known.has_room_for(value)) {
            news.into_iter().for_each(|value| self.known.insert(value));
        } else if let Some(bits) = self.bits() {
            self.known = Known::of(&Vec::from_iter(bits.into_iter().map(f64::from_bits)));
        }
    }

    /// The bits of the values, unless it has given up.
    fn bits(&self) -> Option<Vec<u64>> {
        Some(self.slots.as_ref()?.iter().copied().filter(|&slot| slot != Self::FREE).collect())
    }

    /// The lattice that the values of all the ranks lie on, if they do.
    pub(super) fn lattice(self, job: &Job<'_>) -> Result<Option<Lattice>> {
        let has_given_up = job.sum(self.slots.is_none().into())? > 0;
        let Some(bits) = self.bits().filter(|_| !has_given_up) else { return Ok(None) };
        let union = |low: Vec<u64>, high: Vec<u64>| {
            std::collections::BTreeSet::from_iter([low, high].concat()).into_iter().take(SLOTS).collect()
        };
        let bits = job.ranks.fold(bits, union)?;
        Ok((bits.len() < SLOTS)
            .then(|| Lattice::through(bits.into_iter().map(f64::from_bits).collect()))
            .flatten())
    }
}

impl Pooled for Distinct {
    fn write(&mut self, findings: &mut Findings) -> Result<()> {
        findings.push_value(&self.bits())
    }

    fn take_in(&mut self, findings: &mut Findings) -> Result<()> {
        match findings.pop_value::<Option<Vec<u64>>>()? {
            Some(bits) => {
                self.add(Values::F64(&bits.into_iter().map(f64::from_bits).collect::<Vec<_>>()), None)
            }
            None => self.slots = None,
        }
        Ok(())
    }
}

impl Lattice {
    fn through(mut values: Vec<f64>) -> Option<Self> {
        values.sort_unstable_by(f64::total_cmp);
        let first = *values.first()?;
        let span = values.last()? - first;
        // Sums such as 0.1 + 0.2 miss their site by a rounding.
        values.dedup_by(|value, earlier| *value - *earlier <= 1e-6 * span);
        let gaps = || values.windows(2).map(|pair| pair[1] - pair[0]);
        let least_gap = gaps().reduce(f64::min)?;
        let steps: f64 = gaps().map(|gap| (gap / least_gap).round()).sum();
        let step = span / steps;
        let is_on_a_site = |&value: &f64| {
            let place = (value - first) / step;
            (place - place.round()).abs() < 0.1
        };
        let is_resolved = step > 1e-12 * first.abs();
        (steps < MOST_SITES as f64 && is_resolved && values.iter().all(is_on_a_site)).then_some(Self {
            first,
            step,
            sites: steps as usize + 1,
        })
    }
}

#[test]
fn a_lattice_may_have_holes_and_roundings_but_no_strays() {
    let sites = |values: &[f64]| Lattice::through(values.into()).map(|lattice| lattice.sites);
    assert_eq!(sites(&[8.0, 3.0, 4.0, 6.0]), Some(6));
    assert_eq!(sites(&[0.1, 0.2, 0.3, 0.1 + 0.2, 0.5]), Some(5));
    assert_eq!(sites(&[0.0, 1.0, 2.0, 3.5, 4.5, 5.5, 6.5]), None);
    assert_eq!([sites(&[]), sites(&[2.0]), sites(&[0.0, 1.0, 1e5])], [None; 3]);
}

#[test]
fn no_new_value_is_taken_for_a_known_one() {
    let mut distinct = Distinct::new(true);
    let cents = Vec::from_iter((-700..2000).step_by(2).map(|cents| f64::from(cents) / 100.0));
    distinct.add(Values::F64(&cents), None);
    assert!(!distinct.may_lack(Values::F64(&cents)) && !distinct.may_lack(Values::F64(&[f64::NAN, -0.0])));
    for (new, count) in [0.01, 0.02_f64.next_up(), -1e9, 1e300].into_iter().zip(1..) {
        assert!(distinct.may_lack(Values::F64(&[0.0, new])), "{new}");
        distinct.add(Values::F64(&[0.0, new]), None);
        assert_eq!(distinct.bits().unwrap().len(), cents.len() + count);
    }
}
