//! From a schedule to the steps of one rank on one image.
//!
//! The image is cut into stripes, and the schedule shares out the length of one stripe. A rank thus has a part of
//! every stripe, and a busy corner of the image is everyone's work.

use std::ops::Range;

use crate::spans::Landing;
use crate::{Algorithm, Message, Schedule};

/// About how many bytes a message has: enough to hide its latency, and few enough to be blended from the cache.
const MESSAGE_BYTES: usize = 512 << 10;

/// Where the finished image goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Gather {
    /// To this rank.
    Root(usize),
    /// To every rank.
    All,
    /// To a display wall, whose tiles are ranks 0, 1, ... in reading order. The image must have two dimensions.
    Tiles {
        /// The tiles across.
        columns: usize,
        /// The tiles down.
        rows: usize,
    },
}

impl Gather {
    /// The rows and the columns that `rank` gets of an image with this many, if it gets any.
    pub fn part(self, rank: usize, [height, width]: [usize; 2]) -> Option<[Range<usize>; 2]> {
        let cut = |len: usize, part: usize, parts: usize| len * part / parts..len * (part + 1) / parts;
        match self {
            Self::Root(root) if root != rank => None,
            Self::Root(_) | Self::All => Some([0..height, 0..width]),
            Self::Tiles { columns, rows } => (rank < columns.saturating_mul(rows))
                .then(|| [cut(height, rank / columns, rows), cut(width, rank % columns, columns)]),
        }
    }
}

/// A part of every stripe, which goes to another rank or comes from it.
#[derive(Debug)]
pub(crate) struct Leg {
    pub(crate) peer: usize,
    pub(crate) part: Range<usize>,
    /// The rows and the columns that it is cut down to.
    pub(crate) tile: Option<[Range<usize>; 2]>,
    pub(crate) landing: Landing,
}

#[derive(Debug, Default)]
pub(crate) struct TransferStep {
    pub(crate) sends: Vec<Leg>,
    pub(crate) receives: Vec<Leg>,
    /// Parts that hold nothing of use, and that are about to be blended into.
    pub(crate) stale: Vec<Range<usize>>,
    /// The pixels that are dealt with at a time, a whole number of stripes.
    pub(crate) wave: usize,
}

#[derive(Debug)]
pub(crate) struct CompositingPlan {
    pub(crate) stripe: usize,
    width: usize,
    pub(crate) blending: Vec<TransferStep>,
    /// This rank's part of the finished image.
    pub(crate) share: Range<usize>,
    pub(crate) gathering: Vec<TransferStep>,
}

impl CompositingPlan {
    /// `order` has every rank, from the front. `shape` is the rows and the columns.
    pub(crate) fn new(
        algorithm: Algorithm,
        gather: Gather,
        order: &[usize],
        rank: usize,
        shape: [usize; 2],
        pixel_bytes: usize,
    ) -> Self {
        let (ranks, pixels, message) =
            (order.len(), shape[0] * shape[1], (MESSAGE_BYTES / pixel_bytes).max(1));
        let stripe = (ranks * (pixels / ranks / 16).max(256).min(message)).min(pixels).max(1);
        let place = order.iter().position(|&other| other == rank).unwrap_or_default();
        let schedule = Schedule::new(algorithm, ranks, stripe);
        let wave = |group: usize| stripe * (message * group / stripe).max(1);
        let leg = |message: &Message, landing| Leg {
            peer: order[message.peer],
            part: message.pixels.clone(),
            tile: None,
            landing,
        };
        let copies =
            |messages: &[Message]| messages.iter().map(|message| leg(message, Landing::Replace)).collect();

        // If one of two ranks gets the image, sharing the blending saves less than gathering costs.
        if let (Algorithm::Auto, Gather::Root(root), 2) = (algorithm, gather, ranks) {
            let (other, mut step) = (
                Message { peer: 1 - place, pixels: 0..stripe },
                TransferStep { wave: wave(1), ..TransferStep::default() },
            );
            let legs = if rank == root { &mut step.receives } else { &mut step.sends };
            legs.push(leg(&other, if place == 0 { Landing::Behind } else { Landing::InFront }));
            return Self {
                stripe,
                width: shape[1],
                blending: vec![step],
                share: 0..0,
                gathering: Vec::new(),
            };
        }

        let (rounds, mut held, mut first) = (schedule.rounds(place), 0..stripe, place);
        let mut blending = Vec::new();
        for round in &rounds {
            let side = |message: &Message| {
                leg(message, if message.peer < first { Landing::InFront } else { Landing::Behind })
            };
            let Range { start, end } = round.share;
            let stale = [start..end.min(held.start), start.max(held.end)..end]
                .into_iter()
                .filter(|part| !part.is_empty())
                .collect();
            blending.push(TransferStep {
                sends: copies(&round.sends),
                receives: round.receives.iter().map(side).collect(),
                stale,
                wave: wave(round.group.len()),
            });
            (held, first) = (round.share.clone(), round.group.start);
        }

        let gathering = match gather {
            // The same messages, backwards.
            Gather::All => rounds
                .iter()
                .rev()
                .map(|round| TransferStep {
                    sends: copies(&round.receives),
                    receives: copies(&round.sends),
                    stale: Vec::new(),
                    wave: wave(round.group.len()),
                })
                .collect(),
            _ => {
                let leg = |peer: usize, part: Range<usize>, screen: usize| {
                    let tile =
                        Some(gather.part(screen, shape)?).filter(|_| matches!(gather, Gather::Tiles { .. }));
                    (peer != rank).then_some(Leg { peer, part, tile, landing: Landing::Replace })
                };
                let senders = if gather.part(rank, shape).is_some() { ranks } else { 0 };
                let mut receives: Vec<Leg> =
                    (0..senders).filter_map(|place| leg(order[place], schedule.share(place), rank)).collect();
                receives.sort_unstable_by_key(|leg| (leg.part.start, leg.part.end));
                let sends = (0..ranks).filter_map(|screen| leg(screen, held.clone(), screen)).collect();
                vec![TransferStep { sends, receives, stale: Vec::new(), wave: wave(ranks) }]
            }
        };
        Self { stripe, width: shape[1], blending, share: held, gathering }
    }

    /// A part of each stripe of a wave with `len` pixels, counted from the wave's start.
    pub(crate) fn parts(
        &self,
        part: &Range<usize>,
        len: usize,
    ) -> impl Iterator<Item = Range<usize>> + use<> {
        let Range { start, end } = *part;
        (0..len)
            .step_by(self.stripe)
            .map(move |first| first + start..len.min(first + end))
            .filter(|span| !span.is_empty())
    }

    /// The pixels of a leg in a wave, counted from the wave's start.
    pub(crate) fn spans(&self, leg: &Leg, wave: &Range<usize>, spans: &mut Vec<Range<usize>>) {
        spans.clear();
        for span in self.parts(&leg.part, wave.len()) {
            let Some([rows, columns]) = &leg.tile else {
                spans.push(span);
                continue;
            };
            let (start, end) = (wave.start + span.start, wave.start + span.end);
            let rows = rows.start.max(start / self.width)..rows.end.min(end.div_ceil(self.width));
            let lines = rows.map(|row| {
                start.max(row * self.width + columns.start)..end.min(row * self.width + columns.end)
            });
            spans.extend(
                lines
                    .filter(|line| !line.is_empty())
                    .map(|line| line.start - wave.start..line.end - wave.start),
            );
        }
    }
}
