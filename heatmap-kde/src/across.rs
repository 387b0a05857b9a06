//! Merging across ranks.

use myria_composite::{Compositor, Error, Operator, Ranks};
use myria_grid::Tally;

use crate::cell::{Cell, with_cell};
use crate::column::Span;
use crate::{Bins, Extent, Pilot};

/// The cells' own rule.
struct Merge;

impl<C: Cell> Operator<C> for Merge {
    fn blank(&self) -> C {
        C::BLANK
    }

    #[inline(always)]
    fn blend(&self, mut front: C, back: C) -> C {
        front.merge(back);
        front
    }
}

impl Bins {
    /// [Merges](Self::merge) the bins of every rank, and gives them to the ranks that the compositor gathers to.
    ///
    /// # Errors
    /// Every rank gets an error if one has failed, or if they do not all make this call with the same settings.
    pub fn merge_across(mut self, compositor: &mut Compositor) -> Result<Option<Self>, Error> {
        if compositor.ranks().count() == 1 {
            return Ok(Some(self));
        }
        self.fold();
        compositor.ranks().compare(&format!("draw {:?} in {:?}", self.plan.heatmap, self.plan.view))?;
        let merged = with_cell!(self.plan.heatmap.statistic, C => compositor.composite(self.grids::<C>(1).1.remove(0), &Merge))?;
        let counts = compositor.ranks().sum(self.tally.counts())?;
        self.tally = Tally::from_counts(counts);
        Ok(merged.then_some(self))
    }
}

impl Pilot {
    /// Takes in the points of every rank, on the ranks that the compositor gathers to.
    ///
    /// # Errors
    /// Every rank gets an error if one has failed, or if they do not all make this call with the same settings.
    pub fn merge_across(self, compositor: &mut Compositor) -> Result<Option<Self>, Error> {
        let weights = self.weights.merge_across(compositor)?;
        let squares = self.squares.map(|squares| squares.merge_across(compositor)).transpose()?.flatten();
        Ok(weights.map(|weights| Self { weights, squares }))
    }

    /// The bins that it is made of.
    #[doc(hidden)]
    pub fn parts(&mut self) -> impl Iterator<Item = &mut Bins> {
        std::iter::once(&mut self.weights).chain(&mut self.squares)
    }
}

impl Extent {
    /// Grows to hold the points of every rank.
    ///
    /// # Errors
    /// Every rank gets an error if one has failed, or if they do not all make this call with the same settings.
    pub fn merge_across(&mut self, ranks: &Ranks) -> Result<(), Error> {
        let join = |low: [[i64; 10]; 2], high: [[i64; 10]; 2]| {
            let mut both = self.clone();
            both.add_words(&low);
            both.add_words(&high);
            both.to_words()
        };
        let all = ranks.reduce(self.to_words(), join)?;
        self.add_words(&all);
        Ok(())
    }

    /// What [`Self::add_words`] takes, in another process.
    #[doc(hidden)]
    pub fn to_words(&self) -> [[i64; 10]; 2] {
        self.axes.map(|axis| {
            [
                axis.reals.first,
                axis.reals.last,
                axis.integers.first,
                axis.integers.last,
                axis.placeable.into(),
                self.complete.into(),
                axis.around[0].first,
                axis.around[0].last,
                axis.around[1].first,
                axis.around[1].last,
            ]
        })
    }

    /// Grows to hold the points of an extent of the same kinds.
    #[doc(hidden)]
    pub fn add_words(&mut self, theirs: &[[i64; 10]]) {
        let mut other = self.clone();
        for (axis, words) in other.axes.iter_mut().zip(theirs) {
            [axis.reals, axis.integers] = [0, 2].map(|at| Span { first: words[at], last: words[at + 1] });
            axis.around = [6, 8].map(|at| Span { first: words[at], last: words[at + 1] });
            (axis.placeable, other.complete) = (words[4] != 0, words[5] != 0);
        }
        self.merge(&other);
    }
}
