//! Finding that a column's values lie at even steps, as hours, years or the points of a grid do.

use myria_formats::Values;

use crate::runtime::job::Job;
use crate::runtime::pool::{Findings, Pooled};
use crate::spec::error::Result;

/// The most steps of a lattice.
const MOST_SITES: usize = 8192;
const SLOTS: usize = 4 * MOST_SITES;

/// The distinct values of a column, until there are too many for a lattice.
pub(super) struct Distinct {
    /// A hash table of their bits, in which those of a NaN mark a free slot. It is dropped when it gives up.
    slots: Option<Vec<u64>>,
    len: usize,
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
        Self { slots: is_wanted.then(|| vec![Self::FREE; SLOTS]), len: 0 }
    }

    pub(super) fn is_counting(&self) -> bool {
        self.slots.is_some()
    }

    /// Takes in the values of the rows that are drawn, which with no flags are all.
    pub(super) fn add(&mut self, values: Values<'_>, is_drawn: Option<&[bool]>) {
        let mut run = [0.0; 1024];
        for start in (0..values.len()).step_by(run.len()) {
            let Some(slots) = &mut self.slots else { return };
            let run = &mut run[..(values.len() - start).min(1024)];
            values.widen(start, run);
            for (value, &is_drawn) in run.iter_mut().zip(is_drawn.map_or(&[][..], |flags| &flags[start..])) {
                *value = if is_drawn { *value } else { f64::NAN };
            }
            for bits in run.iter().filter(|value| value.is_finite()).map(|value| value.to_bits()) {
                let mut slot =
                    ((bits ^ bits >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as usize % SLOTS;
                while slots[slot] != bits && slots[slot] != Self::FREE {
                    slot = (slot + 1) % SLOTS;
                }
                self.len += usize::from(slots[slot] == Self::FREE);
                slots[slot] = bits;
            }
            self.slots.take_if(|_| self.len > MOST_SITES);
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
