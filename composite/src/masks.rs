//! Messages of scattered pixels: a mark, a bit for every pixel of the spans, and then the pixels that are not blank.

use std::ops::Range;

use bytemuck::Pod;
use myria_base::simd;

use crate::spans::{AHEAD, Landing, pixel_count};
use crate::{Operator, Wire};

/// No list of runs starts with this.
pub(crate) const MARK: [u8; 8] = [0xff; 8];

/// Where the pixels start.
fn head(spans: &[Range<usize>]) -> usize {
    (MARK.len() + 8 * spans.iter().map(|span| span.len().div_ceil(64)).sum::<usize>()).next_multiple_of(16)
}

#[inline(always)]
fn differ<P: Pod>(pixel: &P, blank: &P) -> bool {
    let pairs =
        || bytemuck::bytes_of(pixel).as_chunks::<4>().0.iter().zip(bytemuck::bytes_of(blank).as_chunks().0);
    match size_of::<P>() % 4 {
        0 => {
            pairs().fold(0, |differ, (&a, &b)| differ | (u32::from_ne_bytes(a) ^ u32::from_ne_bytes(b))) != 0
        }
        _ => bytemuck::bytes_of(pixel) != bytemuck::bytes_of(blank),
    }
}

/// Whether a few probes suggest that this message is less than half as long as that of the `runs`.
pub(crate) fn pays<P: Pod>(
    image: &[P],
    spans: &[Range<usize>],
    runs: &[Range<usize>],
    blank: P,
    wire: Wire,
) -> bool {
    let (whole, size, mut probes, mut active) = (pixel_count(runs), wire.size::<P>(), 0, 0);
    for run in runs.iter().step_by(runs.len() / 16 + 1) {
        for pixel in image[run.clone()].iter().step_by((whole / 32).min(run.len() / 3) | 1) {
            (probes, active) = (probes + 1, active + usize::from(differ(pixel, &blank)));
        }
    }
    2 * (head(spans) + whole * active / probes.max(1) * size) < whole * size
}

/// Writes the message and gives its length, if it fits `room`.
pub(crate) fn encode<P: Pod>(
    image: &[P],
    spans: &[Range<usize>],
    blank: P,
    wire: Wire,
    room: &mut [u8],
) -> Option<usize> {
    const PIECE: usize = 256;
    let (len, (start, mut rest)) = (room.len(), room.split_at_mut_checked(head(spans))?);
    start[..8].copy_from_slice(&MARK);
    let mut masks = start[8..].chunks_exact_mut(8);
    let mut pack = |pixels: &[P]| {
        rest.split_off_mut(..pixels.len() * wire.size::<P>()).map(|out| wire.pack(pixels, out))
    };
    simd::widest(
        #[inline(always)]
        || {
            let (blank, mut kept, mut held) = (blank, [blank; PIECE + 64], 0);
            for span in spans {
                for (word, mask) in image[span.clone()].chunks(64).zip(&mut masks) {
                    prefetch(word);
                    let mut flags = [0; 64];
                    match word.first_chunk::<64>() {
                        Some(word) => (0..64).for_each(|at| flags[at] = u8::from(differ(&word[at], &blank))),
                        None => flags
                            .iter_mut()
                            .zip(word)
                            .for_each(|(flag, pixel)| *flag = u8::from(differ(pixel, &blank))),
                    }
                    let mut bits = simd::bits_of(&flags);
                    mask.copy_from_slice(&bits.to_le_bytes());
                    let count = bits.count_ones() as usize;
                    // Whole dozens are copied, because a loop of any length would be mispredicted for every word.
                    for dozen in kept[held..].as_chunks_mut::<12>().0.iter_mut().take(count.div_ceil(12)) {
                        for place in dozen {
                            *place = word[(bits.trailing_zeros() as usize).min(word.len() - 1)];
                            bits &= bits.wrapping_sub(1);
                        }
                    }
                    held += count;
                    if held + 8 > PIECE {
                        pack(&kept[..std::mem::take(&mut held)])?;
                    }
                }
            }
            pack(&kept[..held])
        },
    )?;
    Some(len - rest.len())
}

#[inline(always)]
fn prefetch<P>(word: &[P]) {
    (0..size_of::<P>()).for_each(|line| simd::prefetch(word, (AHEAD + 64 * line) / size_of::<P>()));
}

/// Blends a message into its spans. To replace them, they must be blank.
#[inline(always)]
pub(crate) fn land<P: Pod>(
    image: &mut [P],
    spans: &[Range<usize>],
    message: &[u8],
    landing: Landing,
    operator: &impl Operator<P>,
    wire: Wire,
    scratch: &mut Vec<f32>,
) {
    let (start, pixels) = message.split_at(head(spans));
    let (mut masks, mut pixels) = (start[8..].as_chunks().0.iter(), wire.unpack::<P>(pixels, scratch).iter());
    for span in spans {
        for (word, &mask) in image[span.clone()].chunks_mut(64).zip(&mut masks) {
            prefetch(word);
            let mut bits = u64::from_le_bytes(mask);
            while bits != 0
                && let Some(&other) = pixels.next()
            {
                let pixel = &mut word[bits.trailing_zeros() as usize];
                *pixel = match landing {
                    Landing::InFront => operator.blend(other, *pixel),
                    Landing::Behind => operator.blend(*pixel, other),
                    Landing::Replace => other,
                };
                bits &= bits - 1;
            }
        }
    }
}
