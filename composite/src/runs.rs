//! Messages of pixels, with the blank ones left out.
//!
//! A message carries some spans of the image, which both ends know. If it is as long as all their pixels, it is
//! just those. A shorter one is a list of runs: a header with the first pixel and the length, then the pixels.
//! Pixels that are too scattered for runs go by a [mask](masks).

use std::ops::Range;

use bytemuck::Pod;
use myria_base::simd;

use crate::spans::{AHEAD, Landing, pixel_count};
use crate::{Operator, Wire, masks};

/// Runs start and end on multiples of this many pixels, so that finding and blending them is vector work.
const GRAIN: usize = 16;
/// The pixels that are unpacked at a time.
const PIECE: usize = 1024;

/// Bytes that are aligned for any pixel, and that keep their memory.
#[derive(Debug, Default)]
pub(crate) struct Buffer(Vec<u128>);

impl Buffer {
    pub(crate) fn room(&mut self, len: usize) -> &mut [u8] {
        self.0.resize(self.0.len().max(len.div_ceil(16)), 0);
        &mut bytemuck::cast_slice_mut(&mut self.0)[..len]
    }
}

fn header_size<P>() -> usize {
    const {
        assert!(
            align_of::<P>() <= 16 && size_of::<P>() > 0,
            "a pixel needs a size, and an alignment of at most 16"
        )
    };
    align_of::<P>().max(8)
}

#[inline(always)]
fn is_blank<P: Pod>(grain: &[P; GRAIN], blanks: &[P; GRAIN]) -> bool {
    let words = |pixels| {
        bytemuck::bytes_of::<[P; GRAIN]>(pixels).as_chunks().0.iter().map(|&word| u64::from_ne_bytes(word))
    };
    words(grain).zip(words(blanks)).fold(0, |differ, (word, blank)| differ | (word ^ blank)) == 0
}

/// Adds the runs of `span` that are not blank. If a few probes find it mostly active, it is one run.
fn find_runs<P: Pod>(image: &[P], span: Range<usize>, blank: P, runs: &mut Vec<Range<usize>>) {
    let (grains, rest) = image[span.clone()].as_chunks();
    simd::widest(
        #[inline(always)]
        || {
            let blanks = [blank; GRAIN];
            let probes = grains.iter().step_by((grains.len() / 16) | 1);
            if 5 * probes.clone().filter(|grain| is_blank(grain, &blanks)).count() < 2 * probes.len() {
                return runs.push(span);
            }
            let mut start = None;
            for (index, grain) in grains.iter().enumerate() {
                simd::prefetch(grains, index + AHEAD.div_ceil(size_of_val(grain)));
                if is_blank(grain, &blanks) == start.is_some() {
                    let at = span.start + GRAIN * index;
                    start = start.map_or(Some(at), |start| {
                        runs.push(start..at);
                        None
                    });
                }
            }
            let last = span.end - rest.len();
            let end = if rest.iter().all(|pixel| bytemuck::bytes_of(pixel) == bytemuck::bytes_of(&blank)) {
                last
            } else {
                span.end
            };
            runs.extend(Some(start.unwrap_or(last)..end).filter(|run| !run.is_empty()));
        },
    );
}

/// Writes the message for these spans and gives its length, unless the image's own memory can serve as it is.
pub(crate) fn encode<P: Pod>(
    image: &[P],
    spans: &[Range<usize>],
    blank: P,
    wire: Wire,
    runs: &mut Vec<Range<usize>>,
    buffer: &mut Buffer,
) -> Option<usize> {
    runs.clear();
    spans.iter().for_each(|span| find_runs(image, span.clone(), blank, runs));
    let (size, whole) = (wire.size::<P>(), pixel_count(spans) * wire.size::<P>());
    let short = pixel_count(runs) * size + runs.len() * header_size::<P>();
    if masks::pays(image, spans, runs, blank, wire)
        && let Some(len) = masks::encode(image, spans, blank, wire, buffer.room(short.min(whole - 1)))
    {
        return Some(len);
    }
    let (parts, header, len) = match spans {
        _ if short < whole - whole / 8 && image.len() <= u32::MAX as usize => {
            (&runs[..], header_size::<P>(), short)
        }
        [_] if wire == Wire::Exact => return None,
        _ => (spans, 0, whole),
    };
    let (message, mut at) = (buffer.room(len), 0);
    for part in parts {
        if header > 0 {
            message[at..at + 8].copy_from_slice(bytemuck::bytes_of(&[part.start as u32, part.len() as u32]));
        }
        wire.pack(&image[part.clone()], &mut message[at + header..][..part.len() * size]);
        at += header + part.len() * size;
    }
    Some(len)
}

/// Blends a message into its spans, run by run.
pub(crate) fn land<P: Pod>(
    image: &mut [P],
    spans: &[Range<usize>],
    mut message: &[u8],
    landing: Landing,
    operator: &impl Operator<P>,
    wire: Wire,
    scratch: &mut Vec<f32>,
) {
    let size = wire.size::<P>();
    let (whole, mut spans_left) = (message.len() == pixel_count(spans) * size, spans.iter().cloned());
    simd::widest(
        #[inline(always)]
        || {
            if landing == Landing::Replace && !whole {
                // Reading is quicker than writing, and most of it is blank already.
                let mut stale = Vec::new();
                spans.iter().for_each(|span| find_runs(image, span.clone(), operator.blank(), &mut stale));
                stale.into_iter().for_each(|run| image[run].fill(operator.blank()));
            }
            if !whole && message.starts_with(&masks::MARK) {
                return masks::land(image, spans, message, landing, operator, wire, scratch);
            }
            while !message.is_empty() {
                let run = match whole {
                    true => spans_left.next().unwrap_or_default(),
                    false => {
                        let [start, len] =
                            bytemuck::pod_read_unaligned::<[u32; 2]>(&message[..8]).map(|word| word as usize);
                        message = &message[header_size::<P>()..];
                        start..start + len
                    }
                };
                let bytes;
                (bytes, message) = message.split_at(run.len() * size);
                for (pixels, bytes) in image[run].chunks_mut(PIECE).zip(bytes.chunks(PIECE * size)) {
                    let pairs = pixels.iter_mut().zip(wire.unpack::<P>(bytes, scratch));
                    match landing {
                        Landing::InFront => {
                            pairs.for_each(|(pixel, &other)| *pixel = operator.blend(other, *pixel))
                        }
                        Landing::Behind => {
                            pairs.for_each(|(pixel, &other)| *pixel = operator.blend(*pixel, other))
                        }
                        Landing::Replace => pairs.for_each(|(pixel, &other)| *pixel = other),
                    }
                }
            }
        },
    );
}
