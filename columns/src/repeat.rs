//! Columns that repeat a shorter one over a grid.

use std::ops::Range;

use crate::Error;

/// One dimension's part in an index: `row / stride % len * weight`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "it is hidden")]
pub struct Term {
    pub stride: usize,
    pub len: usize,
    pub weight: usize,
}

/// Which stored value each row of a grid has.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "it is hidden")]
pub struct Repeat {
    pub grid: Vec<usize>,
    pub along: Vec<usize>,
    pub rows: usize,
    pub terms: Vec<Term>,
}

impl Repeat {
    /// For `stored` values in row order over the dimensions `along` of `grid`.
    ///
    /// # Errors
    /// Unless there is one value for each cell along distinct dimensions of the grid.
    pub fn new(grid: &[usize], along: &[usize], stored: usize) -> Result<Self, Error> {
        let product = |lengths: &[usize]| {
            lengths.iter().try_fold(1_usize, |product, &len| product.checked_mul(len.max(1)))
        };
        let lengths: Option<Vec<usize>> =
            along.iter().map(|&dimension| grid.get(dimension).copied()).collect();
        let distinct = along.iter().enumerate().all(|(at, dimension)| !along[..at].contains(dimension));
        let Some(lengths) = lengths.filter(|lengths| {
            distinct && product(grid).is_some() && lengths.iter().product::<usize>() == stored
        }) else {
            return Err(Error::Setting(
                "it must have a value for each cell along distinct dimensions of the grid",
            ));
        };
        let term = |(at, &dimension): (usize, &usize)| Term {
            stride: product(&grid[dimension + 1..]).unwrap_or(1),
            len: lengths[at],
            weight: lengths[at + 1..].iter().product(),
        };
        let terms = along.iter().enumerate().map(term).filter(|term| term.len > 1).collect();
        Ok(Self { grid: grid.into(), along: along.into(), rows: grid.iter().product(), terms })
    }

    /// The stored value of one row.
    #[inline]
    pub fn index(&self, row: usize) -> usize {
        self.terms.iter().map(|term| row / term.stride % term.len * term.weight).sum()
    }

    /// The same for consecutive rows, dividing only where the pattern breaks.
    pub fn indices(&self, mut rows: Range<usize>) -> impl Iterator<Item = usize> {
        let step = self.terms.iter().find(|term| term.stride == 1).map_or(0, |term| term.weight);
        let runs = std::iter::from_fn(move || {
            let (start, period) =
                (rows.clone().next()?, |term: &Term| if term.stride == 1 { term.len } else { term.stride });
            rows.start += self
                .terms
                .iter()
                .map(|term| period(term) - start % period(term))
                .fold(rows.len(), usize::min);
            Some((self.index(start), rows.start - start))
        });
        runs.flat_map(move |(first, len)| (0..len).map(move |row| first + row * step))
    }
}
