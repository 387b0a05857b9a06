//! Refusals of what would not fit in memory, made before it is taken.

use crate::spec::error::{Error, Result};

/// The bytes that are left, if so many are needed that it is worth asking the system.
fn left_for(needed: u64) -> Option<u64> {
    (needed > 256 << 20).then(myria_base::memory::available).flatten()
}

pub(crate) fn for_picture(needed: u64) -> Result<()> {
    match left_for(needed) {
        Some(available) if needed > available => Err(Error::Memory { needed, available, is_picture: true }),
        _ => Ok(()),
    }
}

/// Of the `needed` bytes, `held` are in memory already.
pub(crate) fn for_data(needed: u64, held: u64) -> Result<()> {
    match left_for(needed).map(|left| left + held) {
        Some(available) if needed > available => Err(Error::Memory { needed, available, is_picture: false }),
        _ => Ok(()),
    }
}
