//! Running a step in waves: while one travels, the one before is blended and the next is encoded.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use bytemuck::Pod;

use crate::plan::{CompositingPlan, Leg, TransferStep};
use crate::ranks::Parcel;
use crate::runs::{self, Buffer};
use crate::spans::{Landing, pixel_count};
use crate::{Error, Operator, Ranks, Wire};

/// One message of a wave.
#[derive(Debug, Default)]
struct Slot {
    spans: Vec<Range<usize>>,
    buffer: Buffer,
    len: usize,
    /// Whether it is sent from the image, and not from the buffer.
    direct: bool,
}

/// All the memory that compositing needs besides the image. It is kept between frames.
#[derive(Debug, Default)]
pub(crate) struct Buffers {
    upcoming: Vec<Slot>,
    outgoing: Vec<Slot>,
    arriving: Vec<Slot>,
    arrived: Vec<Slot>,
    runs: Vec<Range<usize>>,
    pub(crate) scratch: Vec<f32>,
}

/// One image on its way.
pub(crate) struct Frame<'a, O> {
    pub(crate) ranks: &'a Ranks,
    pub(crate) plan: &'a CompositingPlan,
    pub(crate) operator: &'a O,
    pub(crate) wire: Wire,
    /// The bytes sent so far.
    pub(crate) sent: u64,
    /// Whether the operator has panicked. The rank then carries on, so that the others are not left waiting.
    pub(crate) panicked: bool,
}

impl<O> Frame<'_, O> {
    pub(crate) fn run<P: Pod>(
        &mut self,
        step: &TransferStep,
        image: &mut [P],
        buffers: &mut Buffers,
    ) -> Result<(), Error>
    where
        O: Operator<P>,
    {
        let Buffers { upcoming, outgoing, arriving, arrived, runs, scratch } = buffers;
        let Self { ranks, plan, operator, wire, .. } = *self;
        let (pixels, blank, size) = (image.len(), operator.blank(), wire.size::<P>());
        let prepare = |slots: &mut Vec<Slot>, legs: &[Leg], wave: &Range<usize>| {
            slots.resize_with(slots.len().max(legs.len()), Slot::default);
            slots.iter_mut().zip(legs).for_each(|(slot, leg)| plan.spans(leg, wave, &mut slot.spans));
        };
        // A rank that only collects whole parts has them arrive in their place.
        let collects = step.sends.is_empty()
            && step.receives.iter().all(|leg| leg.landing == Landing::Replace && leg.tile.is_none());
        let in_place = collects
            && wire == Wire::Exact
            && step.wave == plan.stripe
            && step.receives.is_sorted_by_key(|leg| leg.part.start);
        let mut encode = |slots: &mut Vec<Slot>, pixels: &[P], first: usize| {
            prepare(slots, &step.sends, &(first..first + pixels.len().min(step.wave)));
            for slot in &mut slots[..step.sends.len()] {
                let len = runs::encode(pixels, &slot.spans, blank, wire, runs, &mut slot.buffer);
                (slot.len, slot.direct) = (len.unwrap_or(0), len.is_none());
            }
        };
        encode(outgoing, image, 0);
        let mut before = 0..0;
        loop {
            let wave = before.end..pixels.min(before.end + step.wave);
            let (earlier, rest) = image[before.start..].split_at_mut(before.len());
            let (current, later) = rest.split_at_mut(wave.len());
            prepare(arriving, &step.receives, &wave);
            let mut blend = || {
                let landed = catch_unwind(AssertUnwindSafe(|| {
                    let len = earlier.len();
                    step.stale
                        .iter()
                        .flat_map(|part| plan.parts(part, len))
                        .for_each(|span| earlier[span].fill(blank));
                    for (leg, slot) in step.receives.iter().zip(&mut *arrived).filter(|_| len > 0) {
                        if in_place && slot.len == pixel_count(&slot.spans) * size {
                            continue;
                        }
                        let message = slot.buffer.room(slot.len);
                        if in_place {
                            message.copy_from_slice(
                                &bytemuck::cast_slice(&earlier[slot.spans[0].clone()])[..slot.len],
                            );
                        }
                        runs::land(earlier, &slot.spans, message, leg.landing, operator, wire, scratch);
                    }
                }));
                self.panicked |= landed.is_err();
                encode(upcoming, later, wave.end);
            };
            let legs = step.receives.iter().zip(&mut *arriving);
            let lengths = if in_place {
                let (mut rest, mut passed) = (current, 0);
                let place = |(leg, slot): (&Leg, &mut Slot)| {
                    let span = slot.spans.first().cloned().unwrap_or(passed..passed);
                    let upto = rest.split_off_mut(..span.end - passed).expect("the parts are in order");
                    let skip = span.start - std::mem::replace(&mut passed, span.end);
                    (leg.peer, bytemuck::cast_slice_mut(&mut upto[skip..]))
                };
                ranks.post(Vec::new(), legs.map(place).collect(), ranks.limit(), &mut blend)?
            } else {
                let sends = step.sends.iter().zip(&mut *outgoing).map(|(leg, slot)| Parcel {
                    to: leg.peer,
                    bytes: if slot.direct {
                        bytemuck::cast_slice(&current[slot.spans[0].clone()])
                    } else {
                        slot.buffer.room(slot.len)
                    },
                    room: pixel_count(&slot.spans) * size,
                });
                let sends: Vec<_> = sends.collect();
                self.sent += sends.iter().map(|parcel| parcel.bytes.len() as u64).sum::<u64>();
                let receives =
                    legs.map(|(leg, slot)| (leg.peer, slot.buffer.room(pixel_count(&slot.spans) * size)));
                ranks.post(sends, receives.collect(), ranks.limit(), &mut blend)?
            };
            arriving.iter_mut().zip(lengths).for_each(|(slot, len)| slot.len = len);
            std::mem::swap(arriving, arrived);
            std::mem::swap(upcoming, outgoing);
            if wave.is_empty() {
                return Ok(());
            }
            before = wave;
        }
    }
}
