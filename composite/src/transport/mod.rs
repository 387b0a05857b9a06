//! Moving bytes. Everything else in the crate is built on one call.

#[cfg(feature = "mpi")]
pub(crate) mod mpi;
pub(crate) mod threads;

use crate::Error;

pub(crate) trait Transport: Send + Sync {
    /// Starts every receive and send, runs `meanwhile`, and waits for them all. Gives the lengths received.
    ///
    /// Each message is paired with its peer's rank. Messages between two ranks arrive in order, and one may be
    /// shorter than its buffer. `meanwhile` must not panic.
    fn exchange(
        &self,
        sends: Vec<(usize, &[u8])>,
        receives: Vec<(usize, &mut [u8])>,
        meanwhile: &mut dyn FnMut(),
    ) -> Result<Vec<usize>, Error>;

    /// The sums of every rank's numbers, if it has a way of its own to find them.
    fn sum(&self, _own: &[u64]) -> Result<Option<Vec<u64>>, Error> {
        Ok(None)
    }

    /// Every rank's bytes likewise, unless they are over `limit` together.
    fn gather(&self, _own: &[u8], _limit: usize) -> Result<Option<Vec<Vec<u8>>>, Error> {
        Ok(None)
    }
}
