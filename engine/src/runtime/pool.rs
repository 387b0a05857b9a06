//! Drawing data whose parts are in other processes, which cannot speak to each other as ranks do.
//!
//! A job pools what it learns at a few points, such as the extent of the points and then their bins. It is run again
//! for each. At the points whose sum is `known` it takes that and reads nothing. At the first other it reads its own
//! part, takes in what `others` found, and stops with the result. So one call serves a part, a merge and, once all is
//! known, the picture; and the defaults are settled by the same code as ever.

use std::collections::VecDeque;

use myria_heatmap_kde::{Bins, Pilot};
use myria_pcp_binning::Counts;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};

/// What was found at one point, as compressed sections.
#[derive(Clone, Debug, Default)]
pub struct Findings(pub VecDeque<Vec<u8>>);

/// What parts of the data can each find, and then add up.
pub(crate) trait Pooled {
    fn write(&mut self, findings: &mut Findings) -> Result<()>;
    fn take_in(&mut self, findings: &mut Findings) -> Result<()>;
}

#[derive(Default)]
pub(crate) struct Pooling {
    known: VecDeque<Findings>,
    others: Vec<Findings>,
    /// What this part and the others have at the point where the job stopped.
    pub(crate) found: Findings,
    /// The columns that the job has read.
    pub(crate) columns: Vec<String>,
}

impl Pooling {
    pub(crate) fn new(known: Vec<Findings>, others: Vec<Findings>) -> Self {
        Self { known: known.into(), others, ..Self::default() }
    }
}

impl Findings {
    fn push(&mut self, bytes: &[u8]) {
        self.0.push_back(lz4_flex::compress_prepend_size(bytes));
    }

    fn pop(&mut self) -> Result<Vec<u8>> {
        let bytes = self.0.pop_front().and_then(|section| lz4_flex::decompress_size_prepended(&section).ok());
        bytes.ok_or_else(|| Error::data("the parts of the data do not have the same columns"))
    }

    pub(crate) fn push_value(&mut self, value: &impl Serialize) -> Result<()> {
        self.push(&serde_json::to_vec(value)?);
        Ok(())
    }

    pub(crate) fn pop_value<T: DeserializeOwned>(&mut self) -> Result<T> {
        Ok(serde_json::from_slice(&self.pop()?)?)
    }

    fn push_words(&mut self, words: &[u64]) {
        self.push(&words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>());
    }

    fn pop_words(&mut self) -> Result<Vec<u64>> {
        Ok(self.pop()?.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect())
    }
}

/// A count of rows.
impl Pooled for usize {
    fn write(&mut self, findings: &mut Findings) -> Result<()> {
        findings.push_value(self)
    }

    fn take_in(&mut self, findings: &mut Findings) -> Result<()> {
        *self += findings.pop_value::<Self>()?;
        Ok(())
    }
}

impl Pooled for Bins {
    fn write(&mut self, findings: &mut Findings) -> Result<()> {
        findings.push_words(&self.to_words());
        Ok(())
    }

    fn take_in(&mut self, findings: &mut Findings) -> Result<()> {
        Ok(self.add_words(&findings.pop_words()?)?)
    }
}

impl Pooled for Counts {
    fn write(&mut self, findings: &mut Findings) -> Result<()> {
        findings.push_words(&self.to_words());
        Ok(())
    }

    fn take_in(&mut self, findings: &mut Findings) -> Result<()> {
        Ok(self.add_words(&findings.pop_words()?)?)
    }
}

impl Pooled for Pilot {
    fn write(&mut self, findings: &mut Findings) -> Result<()> {
        self.parts().try_for_each(|bins| bins.write(findings))
    }

    fn take_in(&mut self, findings: &mut Findings) -> Result<()> {
        self.parts().try_for_each(|bins| bins.take_in(findings))
    }
}

impl<T: Pooled> Pooled for Vec<T> {
    fn write(&mut self, findings: &mut Findings) -> Result<()> {
        self.iter_mut().try_for_each(|each| each.write(findings))
    }

    fn take_in(&mut self, findings: &mut Findings) -> Result<()> {
        self.iter_mut().try_for_each(|each| each.take_in(findings))
    }
}

impl<T: Pooled> Pooled for Option<T> {
    fn write(&mut self, findings: &mut Findings) -> Result<()> {
        self.iter_mut().try_for_each(|each| each.write(findings))
    }

    fn take_in(&mut self, findings: &mut Findings) -> Result<()> {
        self.iter_mut().try_for_each(|each| each.take_in(findings))
    }
}

impl<A: Pooled, B: Pooled> Pooled for (&mut A, &mut B) {
    fn write(&mut self, findings: &mut Findings) -> Result<()> {
        self.0.write(findings)?;
        self.1.write(findings)
    }

    fn take_in(&mut self, findings: &mut Findings) -> Result<()> {
        self.0.take_in(findings)?;
        self.1.take_in(findings)
    }
}

impl Job<'_> {
    /// Fills an empty `state` from the data. In a job on a part, this is a point at which the parts are pooled.
    ///
    /// If the sum at this point is not known yet, it ends the job with [`Error::Pooled`].
    pub(crate) fn pool<S: Pooled>(
        &self,
        state: &mut S,
        fill: impl FnOnce(&mut S) -> Result<()>,
    ) -> Result<()> {
        let Some(pooling) = self.pooling.get() else { return fill(state) };
        if let Some(mut known) = pooling.borrow_mut().known.pop_front() {
            return state.take_in(&mut known);
        }
        fill(state)?;
        let Pooling { others, found, .. } = &mut *pooling.borrow_mut();
        others.drain(..).try_for_each(|mut other| state.take_in(&mut other))?;
        state.write(found)?;
        Err(Error::Pooled)
    }
}
