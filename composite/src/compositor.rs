use bytemuck::Pod;
use ndarray::{ArrayViewMut, Dimension};

use crate::plan::CompositingPlan;
use crate::rounds::{Buffers, Frame};
use crate::{Algorithm, Error, Gather, Operator, Ranks, Wire};

/// Blends every rank's image into one. Keep it between frames, and it allocates no new buffers.
///
/// ```
/// use myria_composite::{Compositor, Maximum, Ranks};
///
/// let images = Ranks::on_threads(2, |ranks| {
///     let mut image = [[1.0_f32, 5.0], [3.0, 2.0]][ranks.rank()];
///     Compositor::new(&ranks).composite(&mut image[..], &Maximum).map(|_| image)
/// });
/// assert_eq!(images[0], Ok([3.0, 5.0]));
/// ```
#[derive(Debug)]
pub struct Compositor {
    ranks: Ranks,
    algorithm: Algorithm,
    wire: Wire,
    gather: Gather,
    buffers: Buffers,
    sent: u64,
}

impl Compositor {
    /// Sends exact pixels by an automatic schedule, and gathers to rank 0.
    pub fn new(ranks: &Ranks) -> Self {
        Self {
            ranks: ranks.clone(),
            algorithm: Algorithm::Auto,
            wire: Wire::Exact,
            gather: Gather::Root(0),
            buffers: Buffers::default(),
            sent: 0,
        }
    }

    /// Sets the schedule.
    #[must_use]
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm, ..self }
    }

    /// Sets how pixels travel.
    #[must_use]
    pub fn wire(self, wire: Wire) -> Self {
        Self { wire, ..self }
    }

    /// Sets where the finished image goes.
    #[must_use]
    pub fn gather(self, gather: Gather) -> Self {
        Self { gather, ..self }
    }

    /// The ranks that take part.
    pub fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    /// The bytes of pixels that this rank sent for the last image.
    pub fn bytes_sent(&self) -> u64 {
        self.sent
    }

    /// Blends in the order of the ranks, with rank 0 in front.
    ///
    /// `image` is a slice or an array in row order. Gives whether it now holds the result, or for a wall this
    /// rank's [tile](Gather::part) of it. All other pixels are left half blended.
    ///
    /// # Errors
    /// Every rank gets an error if an image is not contiguous, or if they differ in its size, the operator or the
    /// schedule.
    pub fn composite<'a, P: Pod, D: Dimension>(
        &mut self,
        image: impl Into<ArrayViewMut<'a, P, D>>,
        operator: &impl Operator<P>,
    ) -> Result<bool, Error> {
        self.composite_in_order(image, operator, &Vec::from_iter(0..self.ranks.count()))
    }

    /// Composites in an `order` that lists every rank from the front, such as [`Partition::order`](crate::Partition::order).
    ///
    /// # Errors
    /// As [`Self::composite`], and if `order` does not list each rank once, or differs between them.
    pub fn composite_in_order<'a, P: Pod, D: Dimension>(
        &mut self,
        image: impl Into<ArrayViewMut<'a, P, D>>,
        operator: &impl Operator<P>,
        order: &[usize],
    ) -> Result<bool, Error> {
        let (image, Self { algorithm, wire, gather, .. }) = (image.into(), &*self);
        let (dimensions, (algorithm, wire, gather)) = (image.shape().to_vec(), (*algorithm, *wire, *gather));
        let shape = if let [height, width] = dimensions[..] { [height, width] } else { [1, image.len()] };
        let call = self.check(dimensions.len(), operator, order).and_then(|()| {
            let (pixel, name) = (std::any::type_name::<P>(), operator.name());
            let digest = order.iter().fold(0_u64, |digest, &rank| (digest ^ rank as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29));
            let text = format!("blend {dimensions:?} pixels of {pixel} with {name} by {algorithm:?}, as {wire:?}, to {gather:?}, in order {digest:x}");
            Ok((text, image.into_slice().ok_or("the image is not contiguous in row order")?))
        });
        let (ranks, buffers) = (&self.ranks, &mut self.buffers);
        let (sent, panicked) = ranks.call(call, |image| {
            let plan = CompositingPlan::new(algorithm, gather, order, ranks.rank(), shape, size_of::<P>());
            let mut frame = Frame { ranks, plan: &plan, operator, wire, sent: 0, panicked: false };
            plan.blending.iter().try_for_each(|step| frame.run(step, image, buffers))?;
            // Ranks that get the same pixel must get the same value, also the one that sends it.
            if wire != Wire::Exact && gather == Gather::All {
                plan.parts(&plan.share, image.len())
                    .for_each(|span| wire.round(&mut image[span], &mut buffers.scratch));
            }
            plan.gathering.iter().try_for_each(|step| frame.run(step, image, buffers))?;
            Ok((frame.sent, frame.panicked))
        })?;
        self.sent = sent;
        ranks.agree(if panicked {
            Err("the operator panicked")
        } else {
            Ok(gather.part(ranks.rank(), shape).is_some())
        })
    }

    fn check<P: Pod, O: Operator<P>>(
        &mut self,
        dimensions: usize,
        operator: &O,
        order: &[usize],
    ) -> Result<(), String> {
        let (count, mut sorted) = (self.ranks.count(), order.to_vec());
        sorted.sort_unstable();
        if !sorted.into_iter().eq(0..count) {
            return Err(format!("the order must list each of the {count} ranks once"));
        }
        if self.wire != Wire::Exact {
            if !O::F32_CHANNELS || align_of::<P>() != 4 {
                return Err(format!("only f32 channels can travel as {:?}", self.wire));
            }
            let mut blank = [operator.blank()];
            self.wire.round(&mut blank, &mut self.buffers.scratch);
            if bytemuck::bytes_of(&blank) != bytemuck::bytes_of(&operator.blank()) {
                return Err(format!(
                    "the blank pixel of {} cannot travel as {:?}",
                    operator.name(),
                    self.wire
                ));
            }
        }
        match self.gather {
            Gather::Root(root) if root >= count => Err(format!("there is no rank {root} among {count}")),
            Gather::Tiles { .. } if dimensions != 2 => {
                Err("an image for a wall needs rows and columns".into())
            }
            Gather::Tiles { columns, rows } if !(1..=count).contains(&columns.saturating_mul(rows)) => {
                Err(format!("a wall of {columns}x{rows} tiles needs 1 to {count} of them, one for each rank"))
            }
            _ => Ok(()),
        }
    }
}
