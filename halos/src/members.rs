//! Following halos by the ids of their particles.

use rayon::prelude::*;

use crate::Error;

/// Which halo of a snapshot each particle is in.
///
/// ```
/// use myria_halos::Members;
///
/// let before = Members::new([(100, 0), (101, 0), (102, 0)])?;
/// let after = Members::new([(100, 4), (101, 4), (102, 5)])?;
/// let main = before.links(&after).into_iter().find(|link| link.main).unwrap();
/// assert_eq!((main.from, main.to, main.shared), (0, 4, 2));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Members(Vec<(i64, usize)>);

/// Two halos that have particles in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Link {
    /// The halo of the first snapshot.
    pub from: usize,
    /// That of the second.
    pub to: usize,
    /// The particles in both.
    pub shared: usize,
    /// Whether no other halo has more of the first one's particles. Of equals, it is the one with the lowest number.
    pub main: bool,
}

impl Members {
    /// From the id of each particle that is in a halo, and that halo's number.
    ///
    /// # Errors
    /// [`Error::DuplicateParticle`] if an id comes twice.
    pub fn new(particles: impl IntoIterator<Item = (i64, usize)>) -> Result<Self, Error> {
        let mut particles = Vec::from_iter(particles);
        particles.par_sort_unstable();
        let twice = particles.windows(2).find(|pair| pair[0].0 == pair[1].0).map(|pair| pair[0].0);
        twice.map_or(Ok(Self(particles)), |id| Err(Error::DuplicateParticle(id)))
    }

    /// The halo that a particle is in.
    pub fn halo_of(&self, id: i64) -> Option<usize> {
        self.0.binary_search_by_key(&id, |particle| particle.0).ok().map(|at| self.0[at].1)
    }

    /// Every link to the halos of `other`, by the first halo and then from the strongest.
    ///
    /// To the next snapshot, the main links are the descendants and the others are splits. To another catalogue of
    /// the same snapshot, they are the matches.
    pub fn links(&self, other: &Self) -> Vec<Link> {
        let mut theirs = other.0.iter().peekable();
        let shared = |&(id, from): &(i64, usize)| {
            while theirs.next_if(|particle| particle.0 < id).is_some() {}
            Some((from, theirs.next_if(|particle| particle.0 == id)?.1))
        };
        let mut pairs: Vec<(usize, usize)> = self.0.iter().filter_map(shared).collect();
        pairs.par_sort_unstable();
        let mut links = Vec::from_iter(pairs.chunk_by(|a, b| a == b).map(|same| Link {
            from: same[0].0,
            to: same[0].1,
            shared: same.len(),
            main: false,
        }));
        links.sort_by_key(|link| (link.from, std::cmp::Reverse(link.shared)));
        links.chunk_by_mut(|a, b| a.from == b.from).for_each(|links| links[0].main = true);
        links
    }
}
