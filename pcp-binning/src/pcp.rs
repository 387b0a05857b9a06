use myria_grid::Axis;

use crate::ruler::Ruler;
use crate::{Brush, Error, limits};

/// The steps of distance from a priority's centre.
pub(crate) const LEVELS: u16 = 32_000;

/// What to count: axes from left to right, brushes and groups. One plot serves any number of sources.
///
/// Bins are half-open, and the last includes its upper edge. A value that is missing or beyond its axis takes away
/// only the segments that touch it.
///
/// ```
/// use myria_pcp_binning::{Axis, Pcp, Rows};
///
/// let (first, second) = (vec![0.1, 0.2, 0.9], vec![0.9, 0.8, 0.1]);
/// let rows = Rows::new([&first, &second])?;
/// let plot = Pcp::new(2).axis(0, Axis::linear(0.0..=1.0)?).axis(1, Axis::linear(0.0..=1.0)?);
/// // Two rows run from the low bin on the left to the high bin on the right.
/// assert_eq!(plot.count(&rows)?.to_array(None)?[[0, 0, 1]], 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Pcp {
    pub(crate) bins: usize,
    pub(crate) axes: Vec<(usize, Axis)>,
    pub(crate) brushes: Vec<Brush>,
    pub(crate) lassos: Vec<crate::Lasso>,
    pub(crate) groups: Vec<Vec<Brush>>,
    /// The column, the centre and the reach.
    pub(crate) priority: Option<(usize, f64, f64)>,
}

impl Pcp {
    /// The most bins along an axis.
    pub const MAX_BINS: usize = limits::MAX_BINS;
    /// The most for bins x bins x pairs of axes x (groups + 1).
    pub const MAX_CELLS: usize = limits::MAX_CELLS;

    /// A plot of no axes, with this many bins along each. The height of the picture in pixels is a good choice.
    pub fn new(bins: usize) -> Self {
        Self {
            bins,
            axes: Vec::new(),
            brushes: Vec::new(),
            lassos: Vec::new(),
            groups: Vec::new(),
            priority: None,
        }
    }

    /// Adds an axis at the right. For categories, count their numbers on an axis from -0.5 to `n` - 0.5.
    #[must_use]
    pub fn axis(mut self, column: usize, axis: Axis) -> Self {
        self.axes.push((column, axis));
        self
    }

    /// Adds brushes. Their columns need not have axes.
    #[must_use]
    pub fn brushes(mut self, brushes: impl IntoIterator<Item = Brush>) -> Self {
        self.brushes.extend(brushes);
        self
    }

    /// Adds lassos, in one of which a row must be too. Only the CPU tests them.
    #[must_use]
    pub fn lassos(mut self, lassos: impl IntoIterator<Item = crate::Lasso>) -> Self {
        self.lassos.extend(lassos);
        self
    }

    /// Also counts apart the selected rows that pass these brushes: one on a column of members, and any others.
    ///
    /// Groups are numbered from 0, and may overlap.
    #[must_use]
    pub fn group(mut self, brushes: impl IntoIterator<Item = Brush>) -> Self {
        self.groups.push(brushes.into_iter().collect());
        self
    }

    /// Has each bin keep the least distance of its rows from `centre` in this column, in 32,000 steps up to
    /// `reach`. A value that is missing or further away counts as that far.
    #[must_use]
    pub fn priority(self, column: usize, centre: f64, reach: f64) -> Self {
        Self { priority: Some((column, centre, reach)), ..self }
    }

    pub(crate) fn check_size(&self) -> Result<(), Error> {
        let (bins, pairs, layers) = (self.bins, self.axes.len().saturating_sub(1), self.groups.len() + 1);
        if pairs == 0 || bins == 0 {
            return Err(Error::Setting("parallel coordinates need at least two axes and one bin"));
        } else if bins > Self::MAX_BINS
            || (bins * bins).max(256).saturating_mul(pairs).saturating_mul(layers) > Self::MAX_CELLS
        {
            return Err(Error::TooLarge { bins, pairs, layers });
        }
        self.priority_ruler().map(drop)
    }

    /// The layer of a group, where `None` is all the selected rows.
    pub(crate) fn layer(&self, group: Option<usize>) -> Result<usize, Error> {
        group.map_or(Ok(0), |group| {
            if group < self.groups.len() { Ok(group + 1) } else { Err(Error::NoGroup(group)) }
        })
    }

    /// From what is drawn, a number of lines or else a nearness, to a grid's value.
    pub(crate) fn pixel_value(&self, is_nearness: bool) -> Result<impl Fn(f32) -> f64 + Sync + use<>, Error> {
        let priority = self.priority.ok_or(Error::Setting("distances need a plot with a priority"));
        let reach = is_nearness.then_some(priority).transpose()?.map(|(.., reach)| reach);
        Ok(move |drawn: f32| match reach {
            None if drawn > 0.0 => drawn.into(),
            None => -0.0,
            Some(reach) if drawn > 0.0 => {
                reach * (f64::from(LEVELS + 1) - f64::from(drawn)) / f64::from(LEVELS)
            }
            Some(_) => f64::NAN,
        })
    }

    pub(crate) fn rulers(&self) -> Vec<Ruler> {
        self.axes.iter().map(|&(_, axis)| Ruler::new(axis, self.bins)).collect()
    }

    /// The priority's column, and a ruler whose middle bin is its centre.
    pub(crate) fn priority_ruler(&self) -> Result<Option<(usize, Ruler)>, Error> {
        let ruler = |(column, centre, reach): (usize, f64, f64)| {
            let half = reach * (1.0 + 0.5 / f64::from(LEVELS));
            Ok((
                column,
                Ruler::new(Axis::linear(centre - half..=centre + half)?, 2 * usize::from(LEVELS) + 1),
            ))
        };
        self.priority.map(ruler).transpose()
    }

    pub(crate) fn check(&self, columns: usize) -> Result<(), Error> {
        let brushed = self.groups.iter().flatten().chain(&self.brushes).map(|brush| brush.column);
        let used = self
            .axes
            .iter()
            .map(|axis| axis.0)
            .chain(brushed)
            .chain(self.lassos.iter().flat_map(|lasso| lasso.columns))
            .chain(self.priority.map(|priority| priority.0));
        used.max().filter(|&most| most >= columns).map_or(Ok(()), |column| Err(Error::NoColumn(column)))
    }
}
