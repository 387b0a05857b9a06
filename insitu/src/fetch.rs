//! Bringing each rank the points that it needs, from whichever ranks have them, in one round of non-blocking messages.

use myria_composite::{Error, Ranks};
use myria_scoring::{Field, Sample};
use ndarray::{Array3, ArrayView3, CowArray, Ix3, Slice};

use crate::layout::{Points, common, volume};

/// Points that a rank needs: all in a box, or only its corners.
#[derive(Clone, Debug)]
pub(crate) struct Need {
    pub(crate) rank: usize,
    pub(crate) points: Points,
    pub(crate) corners: bool,
}

impl Need {
    fn step(&self, axis: usize) -> usize {
        if self.corners { (self.points[axis].len() - 1).max(1) } else { 1 }
    }

    fn shape(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.points[axis].len().div_ceil(self.step(axis)))
    }

    /// Which of the needed values are in a part of the field, by their place among them.
    fn within(&self, part: &Points) -> Points {
        let shared = common(&self.points, part);
        [0, 1, 2].map(|axis| {
            let place =
                |index: usize| index.saturating_sub(self.points[axis].start).div_ceil(self.step(axis));
            place(shared[axis].start)..place(shared[axis].end)
        })
    }

    /// Those values, from the field of that part.
    fn view<'a, T: Sample>(&self, field: &Field<'a, T>, part: &Points) -> ArrayView3<'a, T> {
        let (places, mut values) = (self.within(part), field.values());
        values.slice_each_axis_inplace(|along| {
            let (axis, step) = (along.axis.0, self.step(along.axis.0));
            let index = |place: usize| self.points[axis].start + place * step - part[axis].start;
            Slice::from(index(places[axis].start)..=index(places[axis].end - 1)).step_by(step as isize)
        });
        values
    }
}

/// The values of this rank's needs, in their order. They are borrowed where the rank has them all itself.
///
/// Every rank must give the same needs, and `parts` has the points of each.
pub(crate) fn fetch<'a, T: Sample>(
    ranks: &Ranks,
    field: &Field<'a, T>,
    parts: &[Points],
    needs: &[Need],
) -> Result<Vec<CowArray<'a, T, Ix3>>, Error> {
    let (own, mut outgoing, mut counts) = (&parts[ranks.rank()], Vec::new(), vec![0; ranks.count()]);
    let mut theirs: Vec<&Need> =
        needs.iter().filter(|need| need.rank != ranks.rank() && volume(&need.within(own)) > 0).collect();
    theirs.sort_by_key(|need| need.rank);
    for need in theirs {
        let values = need.view(field, own);
        values.rows().into_iter().for_each(|row| {
            row.as_slice().map(|row| outgoing.extend_from_slice(row)).unwrap_or_else(|| outgoing.extend(row))
        });
        counts[need.rank] += values.len();
    }
    let (received, counts) = ranks.exchange(&outgoing, &counts)?;
    drop(outgoing);
    let mut rest = &received[..];
    let mut sources: Vec<(&Points, &[T])> = parts
        .iter()
        .zip(counts)
        .filter_map(|(part, count)| Some((part, rest.split_off(..count).filter(|_| count > 0)?)))
        .collect();
    let assemble = |need: &Need| {
        if volume(&need.within(own)) == need.shape().iter().product() {
            return need.view(field, own).into();
        }
        let mut values = Array3::from_elem(need.shape(), T::nan());
        let mut put = |places: Points, from: ArrayView3<'_, T>| {
            values.slice_each_axis_mut(|along| Slice::from(places[along.axis.0].clone())).assign(&from)
        };
        if volume(&need.within(own)) > 0 {
            put(need.within(own), need.view(field, own));
        }
        for (places, coming) in sources
            .iter_mut()
            .map(|(part, coming)| (need.within(part), coming))
            .filter(|(places, _)| volume(places) > 0)
        {
            let from = coming.split_off(..volume(&places)).and_then(|from| {
                ArrayView3::from_shape(places.each_ref().map(ExactSizeIterator::len), from).ok()
            });
            put(places, from.expect("each rank sent what it has of the need"));
        }
        values.into()
    };
    Ok(needs.iter().filter(|need| need.rank == ranks.rank()).map(assemble).collect())
}
