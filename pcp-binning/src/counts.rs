//! The mergeable accumulator.

use std::fmt;

use myria_grid::Tally;
use ndarray::Array3;
use rayon::prelude::*;

use crate::pcp::LEVELS;
use crate::plane::Plane;
use crate::{Error, Pcp};

/// How many rows draw each line between each pair of neighbouring axes. Made by [`Pcp::count`] or [`Pcp::counts`].
///
/// Where a method takes a `group`, `None` is all the selected rows.
///
/// ```
/// use myria_pcp_binning::{Axis, Pcp, Rows};
///
/// let (first, second) = (vec![0.1, 0.2, 0.9], vec![0.9, 0.8, 0.1]);
/// let rows = Rows::new([&first, &second])?;
/// let plot = Pcp::new(2).axis(0, Axis::linear(0.0..=1.0)?).axis(1, Axis::linear(0.0..=1.0)?);
/// let mut counts = plot.counts()?;
/// counts.add(&rows)?;
/// counts.merge(plot.count(&rows)?)?;
/// assert_eq!(counts.tally(None)?.drawn, 6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Counts {
    pub(crate) pcp: Pcp,
    /// Sets of planes whose merge is the result, each by pair and then layer. Threads that count at once each have one.
    pub(crate) parts: Vec<Vec<Plane>>,
    /// By layer: the selection, then the groups.
    pub(crate) tallies: Vec<Tally>,
    counted: usize,
}

impl fmt::Debug for Counts {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Counts")
            .field("pcp", &self.pcp)
            .field("tallies", &self.tallies)
            .finish_non_exhaustive()
    }
}

/// The nearness of a row in this bin of a priority's ruler.
#[inline(always)]
pub(crate) fn nearness(bin: u16) -> u16 {
    LEVELS + 1 - bin.abs_diff(LEVELS).min(LEVELS)
}

/// What a plot can count: [`Rows`](crate::Rows) or, with the feature `gpu`, the same resident on a device.
pub trait Source: Count {}

impl<S: Count> Source for S {}

/// What a source does. It is not exported, which seals [`Source`].
pub trait Count {
    fn columns(&self) -> usize;
    /// Adds the rows to the pairs that are `wanted`, and to the tallies if `tally` is set.
    fn add_to(&self, counts: &mut Counts, wanted: &[bool], tally: bool) -> Result<(), Error>;
}

impl Pcp {
    /// Counts `source`.
    ///
    /// # Errors
    /// As [`Self::counts`] and [`Counts::add`].
    pub fn count(&self, source: &impl Source) -> Result<Counts, Error> {
        let mut counts = self.counts()?;
        counts.add(source).map(|()| counts)
    }

    /// Empty counts, for rows that come in batches.
    ///
    /// # Errors
    /// If there are too few axes or bins, or [more counts](Error::TooLarge) than the limit allows.
    pub fn counts(&self) -> Result<Counts, Error> {
        self.check_size().map(|()| Counts::new(self.clone()))
    }

    /// Counts `source`, taking over from `earlier` counts of the very same rows every pair of axes that was
    /// already side by side, either way round. A change of brushes, groups, priority or bins recounts everything.
    ///
    /// # Errors
    /// As [`Self::count`].
    pub fn recount(&self, source: &impl Source, earlier: Counts) -> Result<Counts, Error> {
        self.recount_from(source, &earlier)
    }

    /// The same, leaving the `earlier` counts as they are.
    #[doc(hidden)]
    pub fn recount_from(&self, source: &impl Source, earlier: &Counts) -> Result<Counts, Error> {
        self.counts()?.completed(source, earlier)
    }

    /// Whether some counts differ from this plot's in nothing but their axes.
    #[doc(hidden)]
    pub fn is_like(&self, counts: &Counts) -> bool {
        counts.pcp == Self { axes: counts.pcp.axes.clone(), ..self.clone() }
    }
}

impl Counts {
    pub(crate) fn new(pcp: Pcp) -> Self {
        let mut counts = Self {
            tallies: vec![Tally::default(); pcp.groups.len() + 1],
            counted: pcp.axes.len() - 1,
            pcp,
            parts: Vec::new(),
        };
        counts.grow(1);
        counts
    }

    pub(crate) fn pairs(&self) -> usize {
        self.pcp.axes.len() - 1
    }

    pub(crate) fn grow(&mut self, parts: usize) {
        while self.parts.len() < parts {
            myria_base::cancel::check();
            self.parts.push(
                (0..self.pairs() * self.tallies.len())
                    .map(|_| Plane::new(self.pcp.bins, self.pcp.priority.is_some()))
                    .collect(),
            );
        }
    }

    /// Counts more rows.
    ///
    /// # Errors
    /// [`Error::NoColumn`] if the plot names a column that the source does not have, and any error of a GPU.
    pub fn add(&mut self, source: &impl Source) -> Result<(), Error> {
        self.pcp.check(source.columns())?;
        source.add_to(self, &vec![true; self.pairs()], true)
    }

    /// Takes over the rows of other counts of the same plot.
    ///
    /// # Errors
    /// [`Error::Setting`] if the plots differ.
    pub fn merge(&mut self, other: Self) -> Result<(), Error> {
        if self.pcp != other.pcp {
            return Err(Error::Setting("these counts are of different plots, so they cannot be merged"));
        }
        self.parts.extend(other.parts);
        self.tallies.iter_mut().zip(other.tallies).for_each(|(tally, theirs)| *tally += theirs);
        self.fold();
        Ok(())
    }

    /// [Merges](Self::merge) the counts of every rank, and gives them to the ranks that the compositor gathers to.
    ///
    /// # Errors
    /// Every rank gets an error if one has failed, or if they do not all make this call with the same settings.
    #[cfg(feature = "composite")]
    pub fn merge_across(
        mut self,
        compositor: &mut myria_composite::Compositor,
    ) -> Result<Option<Self>, myria_composite::Error> {
        use myria_composite::{Maximum, Sum};

        compositor.ranks().compare(&format!("count {:?}", self.pcp))?;
        if compositor.ranks().count() == 1 {
            return Ok(Some(self));
        }
        self.fold();
        let mut merged = false;
        for plane in &mut self.parts[0] {
            let (mut counts, mut nearness): (Vec<u64>, Vec<f32>) =
                (plane.counts().collect(), plane.nearness.iter().map(|&near| near.into()).collect());
            merged = compositor.composite(&mut counts[..], &Sum)?
                & compositor.composite(&mut nearness[..], &Maximum)?;
            *plane = Plane {
                nearness: nearness.into_iter().map(|near| near as u16).collect(),
                ..Plane::new(plane.bins, false)
            };
            counts
                .into_iter()
                .enumerate()
                .filter(|_| merged)
                .for_each(|(cell, count)| plane.add(cell, count));
        }
        for tally in &mut self.tallies {
            *tally = Tally::from_counts(compositor.ranks().sum(tally.counts())?);
        }
        Ok(merged.then_some(self))
    }

    /// Its tallies and its cells, for [`Self::add_words`] in another process.
    #[doc(hidden)]
    pub fn to_words(&mut self) -> Vec<u64> {
        self.fold();
        let mut words: Vec<u64> = self.tallies.iter().flat_map(|tally| tally.counts()).collect();
        for plane in &self.parts[0] {
            words.extend(plane.counts().chain(plane.nearness.iter().map(|&near| near.into())));
        }
        words
    }

    /// Takes over the rows of counts of the same plot.
    #[doc(hidden)]
    pub fn add_words(&mut self, words: &[u64]) -> Result<(), Error> {
        let cells = self.pcp.bins.pow(2);
        let each = cells + self.parts[0][0].nearness.len();
        if words.len() != 4 * self.tallies.len() + each * self.parts[0].len() {
            return Err(Error::Setting("these counts are of different plots, so they cannot be merged"));
        }
        let (tallies, planes) = words.split_at(4 * self.tallies.len());
        self.tallies
            .iter_mut()
            .zip(tallies.as_chunks().0)
            .for_each(|(tally, &theirs)| *tally += Tally::from_counts(theirs));
        self.parts[0].par_iter_mut().zip(planes.par_chunks(each)).for_each(|(plane, words)| {
            words[..cells].iter().enumerate().for_each(|(cell, &count)| plane.add(cell, count));
            plane
                .nearness
                .iter_mut()
                .zip(&words[cells..])
                .for_each(|(near, &theirs)| *near = (theirs as u16).max(*near));
        });
        Ok(())
    }

    /// What became of the rows. One is drawn if all its segments are, and otherwise skipped or outside, though its
    /// other segments are counted. Those that fail the brushes or are not in the group are filtered.
    ///
    /// # Errors
    /// [`Error::NoGroup`] if there is no such group.
    pub fn tally(&self, group: Option<usize>) -> Result<Tally, Error> {
        Ok(self.tallies[self.pcp.layer(group)?])
    }

    /// The exact counts, by pair of axes, left bin and right bin. Bin 0 is the lowest.
    ///
    /// # Errors
    /// [`Error::NoGroup`] if there is no such group.
    pub fn to_array(&self, group: Option<usize>) -> Result<Array3<u64>, Error> {
        let (layer, bins) = (self.pcp.layer(group)?, self.pcp.bins);
        let mut cells = myria_base::memory::zeroed(self.pairs() * bins * bins);
        cells.par_chunks_mut(bins * bins).enumerate().for_each(|(pair, cells)| {
            self.plane(pair, layer).counts().enumerate().for_each(|(cell, count)| cells[cell] = count)
        });
        Ok(Array3::from_shape_vec((self.pairs(), bins, bins), cells).expect("a count for each cell"))
    }

    /// The least distance from the [priority](Pcp::priority)'s centre in each of the same cells, or NaN.
    ///
    /// # Errors
    /// [`Error::NoGroup`] if there is no such group.
    pub fn distances(&self, group: Option<usize>) -> Result<Array3<f64>, Error> {
        let (layer, bins, distance) = (self.pcp.layer(group)?, self.pcp.bins, self.pcp.pixel_value(true)?);
        let cells =
            (0..self.pairs()).flat_map(|pair| self.plane(pair, layer).nearness[..bins * bins].to_vec());
        Ok(Array3::from_shape_vec(
            (self.pairs(), bins, bins),
            cells.map(|near| distance(near.into())).collect(),
        )
        .expect("a distance for each cell"))
    }

    /// How many pairs of axes were counted from the rows, and not [taken over](Pcp::recount).
    pub fn pairs_counted(&self) -> usize {
        self.counted
    }

    pub(crate) fn plane(&self, pair: usize, layer: usize) -> std::borrow::Cow<'_, Plane> {
        let mut planes = self.parts.iter().map(|part| &part[pair * self.tallies.len() + layer]);
        let mut plane = std::borrow::Cow::Borrowed(planes.next().expect("there is always a part"));
        planes.for_each(|other| plane.to_mut().merge(other));
        plane
    }

    fn fold(&mut self) {
        let others = self.parts.split_off(1);
        self.parts[0]
            .par_iter_mut()
            .enumerate()
            .for_each(|(at, plane)| others.iter().for_each(|other| plane.merge(&other[at])));
    }

    /// Fills these empty counts from `earlier` where it has the pair, and otherwise from `source`.
    pub(crate) fn completed(mut self, source: &impl Source, earlier: &Self) -> Result<Self, Error> {
        self.pcp.check(source.columns())?;
        let (before, layers, mut wanted) = (&earlier.pcp.axes, self.tallies.len(), vec![true; self.pairs()]);
        let alike = self.pcp.is_like(earlier);
        self.parts[0]
            .par_chunks_mut(layers)
            .zip(&mut wanted)
            .zip(self.pcp.axes.par_windows(2))
            .filter(|_| alike)
            .for_each(|((planes, wanted), axes)| {
                if let Some(pair) = before.windows(2).position(|old| old == axes || old == [axes[1], axes[0]])
                {
                    for (layer, plane) in planes.iter_mut().enumerate() {
                        let old = earlier.plane(pair, layer);
                        *plane = if before[pair] == axes[0] { old.into_owned() } else { old.transposed() };
                    }
                    *wanted = false;
                }
            });
        let same_axes = alike
            && before.iter().all(|axis| self.pcp.axes.contains(axis))
            && self.pcp.axes.iter().all(|axis| before.contains(axis));
        if same_axes {
            self.tallies.clone_from(&earlier.tallies);
        }
        self.counted = wanted.iter().filter(|&&wanted| wanted).count();
        if self.counted > 0 || !same_axes {
            source.add_to(&mut self, &wanted, !same_axes)?;
        }
        Ok(self)
    }
}
