//! The simulated storm, which is both a sample and the data of an in situ run that is given none.

use myria_samples::Storm;

use crate::spec::error::{Error, Result};

/// Its cells, unless a spec gives their number.
pub(crate) const STORM_CELLS: usize = 1_638_400;

pub(crate) fn storm(cells: usize, seed: u64) -> Result<Storm> {
    if cells > 1 << 27 {
        Err(Error::spec("a storm has at most 134,217,728 cells"))
    } else {
        Ok(Storm::new(cells, seed))
    }
}
