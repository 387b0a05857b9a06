//! Merger trees.

pub(crate) mod anomalies;
mod index;

use std::collections::HashSet;
use std::ops::RangeInclusive;

use myria_base::memory;
use myria_grid::Values;
use rayon::prelude::*;

use self::index::Index;
use crate::Error;
use crate::error::require;

const NONE: u32 = u32::MAX;

/// Which halo descends to which, in 12 bytes a halo. Halos are named by their row, and their columns stay with the
/// caller. A query costs what it finds, and nothing recurses. A row that does not exist has no relatives.
///
/// ```
/// // The halos 7 and 8 merge into 9.
/// let forest = myria_halos::Forest::new(&[7, 8, 9], &[9, 9, -1], &[0.0, 0.0, 1.0])?;
/// assert_eq!(forest.root(0), 2);
/// assert_eq!(forest.progenitors(2).count(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Forest {
    descendants: Vec<u32>,
    /// The first progenitor of each halo, and the next of its descendant's.
    first: Vec<u32>,
    next: Vec<u32>,
    dangling: usize,
}

fn row(link: Option<&u32>) -> Option<usize> {
    link.filter(|&&row| row != NONE).map(|&row| row as usize)
}

impl Forest {
    /// Links halos in any order. A descendant that is negative, or that is not among the ids, makes a root.
    ///
    /// `times` rise from progenitor to descendant, by any steps.
    ///
    /// # Errors
    /// If the columns differ in length, an id is missing or comes twice, halos descend from each other, or a descendant
    /// is not later than its progenitor. The error names the rows.
    pub fn new<'a>(ids: &[i64], descendants: &[i64], times: impl Into<Values<'a>>) -> Result<Self, Error> {
        let times = times.into();
        require(
            ids.len() == descendants.len() && ids.len() == times.len() && ids.len() < NONE as usize,
            "a forest needs three columns of one length, with fewer than 2^32 - 1 rows",
        )?;
        if let Some(row) = ids.par_iter().with_min_len(1 << 16).position_first(|&id| id == Values::MISSING) {
            return Err(Error::NoId(row));
        }
        let rows = Index::new(ids)?.rows(descendants);
        let link = || {
            let (mut first, mut next) = (memory::filled(ids.len(), NONE), memory::filled(ids.len(), NONE));
            for (progenitor, &descendant) in
                rows.iter().enumerate().rev().filter(|(_, descendant)| **descendant != NONE)
            {
                next[progenitor] = std::mem::replace(&mut first[descendant as usize], progenitor as u32);
            }
            (first, next)
        };
        let check = || {
            let later = |progenitor: usize| {
                row(rows.get(progenitor))
                    .is_none_or(|descendant| times.get(descendant) > times.get(progenitor))
            };
            (
                (0..rows.len()).into_par_iter().with_min_len(1 << 16).find_first(|&row| !later(row)),
                rows.par_iter().zip(descendants).filter(|&(&row, &id)| row == NONE && id >= 0).count(),
            )
        };
        let ((first, next), (early, dangling)) = rayon::join(link, check);
        let forest = Self { descendants: rows, first, next, dangling };
        let Some(progenitor) = early else { return Ok(forest) };
        // Every cycle has such a step, so it is looked for only here.
        let onwards = || {
            std::iter::successors(forest.descendant(progenitor), |&row| forest.descendant(row))
                .take(forest.len())
        };
        Err(match onwards().position(|row| row == progenitor) {
            Some(len) => Error::Cycle([progenitor].into_iter().chain(onwards().take(len)).collect()),
            None => Error::NotLater { progenitor, descendant: forest.descendants[progenitor] as usize },
        })
    }

    /// The number of halos.
    pub fn len(&self) -> usize {
        self.descendants.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many halos are roots only because their descendant is not among the ids.
    pub fn dangling(&self) -> usize {
        self.dangling
    }

    /// The halos without a descendant.
    pub fn roots(&self) -> impl Iterator<Item = usize> {
        (0..self.len()).filter(|&row| self.descendants[row] == NONE)
    }

    /// The halo that this one becomes.
    pub fn descendant(&self, halo: usize) -> Option<usize> {
        row(self.descendants.get(halo))
    }

    /// The halos that become this one, in ascending order.
    pub fn progenitors(&self, halo: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(row(self.first.get(halo)), |&progenitor| row(self.next.get(progenitor)))
    }

    /// The last descendant of a halo, or itself.
    pub fn root(&self, halo: usize) -> usize {
        std::iter::successors(Some(halo), |&halo| self.descendant(halo)).last().unwrap_or(halo)
    }

    /// A halo, its heaviest progenitor, the heaviest of that one's, and so on.
    pub fn main_branch<'a>(&self, halo: usize, masses: impl Into<Values<'a>>) -> Vec<usize> {
        let masses = masses.into();
        let mass = |row: usize| masses.get(row).max(f64::NEG_INFINITY);
        std::iter::successors(Some(halo), |&halo| {
            self.progenitors(halo).reduce(|best, other| if mass(other) > mass(best) { other } else { best })
        })
        .collect()
    }

    /// These halos and all that came before them, in ascending order. For a root, that is its tree.
    pub fn with_progenitors(&self, halos: &[usize]) -> Vec<usize> {
        let chosen: HashSet<usize> = halos.iter().copied().collect();
        let (mut found, mut done) = (Vec::from_iter(chosen.iter().copied()), 0);
        while let Some(&halo) = found.get(done) {
            found.extend(
                self.progenitors(halo).filter(|progenitor| chosen.len() == 1 || !chosen.contains(progenitor)),
            );
            done += 1;
        }
        found.sort_unstable();
        found
    }

    /// These halos and all that they become, in ascending order.
    pub fn with_descendants(&self, halos: &[usize]) -> Vec<usize> {
        let mut found = HashSet::new();
        for &halo in halos {
            let mut next = Some(halo);
            while let Some(halo) = next.filter(|&halo| found.insert(halo)) {
                next = self.descendant(halo);
            }
        }
        let mut found = Vec::from_iter(found);
        found.sort_unstable();
        found
    }

    /// The halos with each of these properties in its range, ends included.
    pub fn within(&self, ranges: &[(Values<'_>, RangeInclusive<f64>)]) -> Vec<usize> {
        (0..self.len())
            .into_par_iter()
            .filter(|&row| ranges.iter().all(|(values, range)| range.contains(&values.get(row))))
            .collect()
    }

    /// The halos whose entry in `ids` is one of `wanted`.
    pub fn among(&self, ids: &[i64], wanted: &[i64]) -> Vec<usize> {
        let wanted: HashSet<i64> = wanted.iter().copied().collect();
        (0..self.len().min(ids.len())).into_par_iter().filter(|&row| wanted.contains(&ids[row])).collect()
    }

    /// The sum of the masses of a halo's progenitors, if it has any.
    pub fn progenitor_mass<'a>(&self, halo: usize, masses: impl Into<Values<'a>>) -> Option<f64> {
        let masses = masses.into();
        self.progenitors(halo).map(|progenitor| masses.get(progenitor)).reduce(|sum, mass| sum + mass)
    }
}
