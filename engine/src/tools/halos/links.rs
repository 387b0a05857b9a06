//! Links between the halos of two snapshots. Each rank matches the particles whose ids fall to it.

use std::cmp::Reverse;

use myria_composite::Ranks;
use myria_halos::Members;

use crate::runtime::across::{Routes, to_leader};
use crate::spec::error::Result;

/// The halo, the next one, and the particles that they share.
pub(super) type Link = [usize; 3];

/// The halo of each id that falls to this rank, from the `ids` and `halos` of those that it has.
pub(super) fn by_id(
    ranks: &Ranks,
    ids: &[i64],
    halos: &[i64],
) -> Result<Result<Members, myria_halos::Error>> {
    let pair = |at: usize| [ids[at], halos[at]];
    let pairs = match ranks.count() {
        1 => (0..ids.len()).map(pair).collect(),
        _ => Routes::by_key(ranks, ids.len(), |at| ids[at] as u64).items(pair)?,
    };
    Ok(Members::new(pairs.into_iter().map(|[id, halo]| (id, halo as usize))))
}

/// On the rank that leads, every link by its first halo and then from the strongest.
pub(super) fn between(ranks: &Ranks, earlier: &Members, later: &Members) -> Result<Vec<Link>> {
    let own = earlier.links(later);
    let mut parts = Routes::by_key(ranks, own.len(), |at| own[at].from as u64)
        .items(|at| [own[at].from, own[at].to, own[at].shared])?;
    parts.sort_unstable();
    let whole = |same: &[Link]| [same[0][0], same[0][1], same.iter().map(|link| link[2]).sum()];
    let mut links = to_leader(ranks, &Vec::from_iter(parts.chunk_by(|a, b| a[..2] == b[..2]).map(whole)))?;
    links.sort_unstable_by_key(|&[from, to, shared]| (from, Reverse(shared), to));
    Ok(links)
}

/// The strongest link of each halo that has any.
pub(super) fn main(links: &[Link]) -> impl Iterator<Item = Link> {
    links.chunk_by(|a, b| a[0] == b[0]).map(|same| same[0])
}
