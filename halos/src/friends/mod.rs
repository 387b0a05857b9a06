//! Friends-of-friends: space is cut into tiles, each is linked in the cache, and their groups are joined.

mod blocks;
mod pairs;
mod places;
mod sets;
mod tiles;

use myria_base::{cancel, memory};
use myria_grid::Values;

use self::places::Places;
use self::sets::Sets;
use self::tiles::Linker;
use crate::Error;
use crate::error::require;

/// Lengths are this much on the safe side of any rounding.
const SLACK: f64 = 1.0 + 1e-9;

/// Groups of particles in which each is within a linking length of another, ends included.
///
/// The result is exact, and the same on any number of threads.
///
/// The length is in the units of the positions.
///
/// ```
/// let (x, flat) = ([0.0, 0.4, 0.8, 5.0], [0.0; 4]);
/// let groups = myria_halos::Friends::new(0.5).at_least(2).find(&x, &flat, &flat)?;
/// assert!(groups.iter().eq([[0, 1, 2]]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Friends {
    length: f64,
    period: Option<[f64; 3]>,
    least: usize,
}

/// Groups from the largest, and of equals by their first row.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Groups {
    starts: Vec<usize>,
    rows: Vec<u32>,
    skipped: usize,
}

impl Groups {
    /// The number of groups.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The rows of each group, in ascending order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        self.starts.windows(2).map(|ends| &self.rows[ends[0]..ends[1]])
    }

    /// The particles that were left out because their position is not finite.
    pub fn skipped(&self) -> usize {
        self.skipped
    }
}

impl Friends {
    /// Groups of any size, with this linking length, in open space.
    pub fn new(length: f64) -> Self {
        Self { length, period: None, least: 1 }
    }

    /// Makes space repeat every `side` on all three axes.
    pub fn periodic(self, side: f64) -> Self {
        self.periodic_box([side; 3])
    }

    /// Makes space repeat after these lengths along x, y and z.
    pub fn periodic_box(self, sides: [f64; 3]) -> Self {
        Self { period: Some(sides), ..self }
    }

    /// Keeps only the groups of at least this many particles.
    pub fn at_least(self, particles: usize) -> Self {
        Self { least: particles, ..self }
    }

    /// Finds the groups, on all threads.
    ///
    /// # Errors
    /// If the columns differ in length or have 2^31 rows, or the linking length or the box is not positive and finite.
    pub fn find<'a>(
        &self,
        x: impl Into<Values<'a>>,
        y: impl Into<Values<'a>>,
        z: impl Into<Values<'a>>,
    ) -> Result<Groups, Error> {
        let (firsts, skipped) = self.link([x.into(), y.into(), z.into()])?;
        Ok(self.groups(&firsts, &skipped))
    }

    /// The first row of each row's group, of any size, and the rows that are left out.
    #[doc(hidden)]
    pub fn link(&self, [x, y, z]: [Values<'_>; 3]) -> Result<(Vec<u32>, Vec<u32>), Error> {
        require(
            x.len() == y.len() && x.len() == z.len() && x.len() < 1 << 31,
            "positions need three columns of one length, with fewer than 2^31 rows",
        )?;
        require(
            self.period.iter().flatten().chain([&self.length]).all(|length| (1e-150..1e150).contains(length)),
            "the linking length and the side of a periodic box must be positive and finite",
        )?;
        let places = Places::new([x, y, z], self.period, SLACK * self.length);
        let particles = x.len() + places.images.len();
        require(
            particles < u32::MAX as usize,
            "the linking length is too long for so many particles in this periodic box",
        )?;
        let sets = Sets::new(particles);
        Linker { places: &places, sets: &sets, length: self.length }.link(places.numbers());
        places.images.iter().zip(x.len()..).for_each(|(image, number)| sets.join(number, image.row as usize));
        let mut firsts = sets.into_roots();
        firsts.truncate(x.len());
        Ok((firsts, places.skipped))
    }

    /// `firsts` has the first row of each row's group.
    fn groups(&self, firsts: &[u32], skipped: &[u32]) -> Groups {
        cancel::check();
        // By its first row, each group's size, and later where its next row goes.
        let mut counters = memory::zeroed::<u32>(firsts.len());
        firsts.iter().for_each(|&first| counters[first as usize] += 1);
        skipped.iter().for_each(|&row| counters[row as usize] = 0);
        let mut kept = Vec::new();
        for (first, counter) in counters.iter_mut().enumerate() {
            if *counter as usize >= self.least.max(1) {
                kept.push((*counter as usize, first));
            }
            *counter = 0;
        }
        kept.sort_by_key(|&(size, _)| std::cmp::Reverse(size));
        cancel::check();
        let mut starts = vec![0];
        let mut end = 0;
        for (size, first) in kept {
            counters[first] = 1 + end as u32;
            end += size;
            starts.push(end);
        }
        // The rows of no group go to a spare first place, which costs less than a branch.
        let mut rows = memory::zeroed(1 + end);
        for (row, &first) in (0..).zip(firsts) {
            let next = &mut counters[first as usize];
            rows[*next as usize] = row;
            *next += u32::from(*next != 0);
        }
        rows.remove(0);
        Groups { starts, rows, skipped: skipped.len() }
    }
}
