//! Asking for the bytes of later jobs while earlier ones are done.

use std::collections::VecDeque;

const MOST_AHEAD: usize = 64;

/// The same `jobs`, each of which `expect` sees some time before it is given out.
///
/// It looks further ahead the more have been taken, so a reader that wants only the first few costs little.
pub(crate) fn looking_ahead<J>(
    mut jobs: impl Iterator<Item = J>,
    expect: impl Fn(&J),
) -> impl Iterator<Item = J> {
    let mut seen = VecDeque::new();
    let mut taken = 0;
    std::iter::from_fn(move || {
        taken += 1;
        let wanted = MOST_AHEAD.min(taken).saturating_sub(seen.len());
        seen.extend(jobs.by_ref().take(wanted).inspect(&expect));
        seen.pop_front()
    })
}
