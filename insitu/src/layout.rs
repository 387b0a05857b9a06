//! Which rank has which points.

use std::ops::Range;

use myria_composite::{Error, Ranks};
use myria_scoring::Blocks;

pub(crate) type Points = [Range<usize>; 3];

pub(crate) fn volume(points: &Points) -> usize {
    points.iter().map(ExactSizeIterator::len).product()
}

pub(crate) fn common(a: &Points, b: &Points) -> Points {
    [0, 1, 2].map(|axis| a[axis].start.max(b[axis].start)..a[axis].end.min(b[axis].end))
}

/// Every rank's points, once they are known to fill a field of `shape` exactly.
pub(crate) fn parts(
    ranks: &Ranks,
    origin: [usize; 3],
    own: [usize; 3],
    shape: [usize; 3],
) -> Result<Vec<Points>, Error> {
    let all = ranks.fold(vec![[origin, own]], |low, high| [low, high].concat())?;
    let parts: Vec<Points> = all
        .iter()
        .map(|[origin, own]| [0, 1, 2].map(|axis| origin[axis]..origin[axis].saturating_add(own[axis])))
        .collect();
    let (part, whole) = (&parts[ranks.rank()], shape.map(|len| 0..len));
    let overlapping =
        (0..parts.len()).find(|&rank| rank != ranks.rank() && volume(&common(part, &parts[rank])) > 0);
    let held: usize = parts.iter().map(|part| volume(&common(part, &whole))).sum();
    ranks.agree(match overlapping {
        _ if !own.contains(&0) && common(part, &whole) != *part => {
            Err(format!("its points {part:?} are not all in the field's shape, {shape:?}"))
        }
        Some(rank) => Err(format!(
            "its points {part:?} overlap those of rank {rank}, {:?}; leave out ghost cells",
            parts[rank]
        )),
        None if held < volume(&whole) => Err(format!(
            "the ranks' parts have {held} points in all, too few for the field's shape, {shape:?}"
        )),
        None => Ok(parts),
    })
}

/// The rank that has each block's first point.
pub(crate) fn owners(blocks: &Blocks, parts: &[Points]) -> Vec<usize> {
    let ([_, rows, columns], mut owners) = (blocks.counts(), vec![0; blocks.len()]);
    for (rank, part) in parts.iter().enumerate().filter(|(_, part)| volume(part) > 0) {
        let [z, y, x] = [0, 1, 2].map(|axis| {
            part[axis].start.div_ceil(blocks.size()[axis])..part[axis].end.div_ceil(blocks.size()[axis])
        });
        z.flat_map(|z| y.clone().map(move |y| (z * rows + y) * columns))
            .for_each(|first| owners[first + x.start..first + x.end].fill(rank));
    }
    owners
}
