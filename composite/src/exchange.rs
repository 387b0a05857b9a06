//! Items from any rank to any other, without a message for each pair.
//!
//! Each part gets a slip, which goes 1, 2, 4 and so on ranks ahead as its distance requires (Bruck et al., 1997). A
//! small part travels with its slip. A large one is sent directly, once its slip has told its rank to expect it.

use bytemuck::Pod;

use crate::ranks::{Parcel, named};
use crate::{Error, Ranks};

/// The fewest bytes that are worth a message of their own.
const LARGE: usize = 4 << 10;
/// The receiver and the sender as `u32`, and the number of items as `u64`.
const HEAD: usize = 16;

impl Ranks {
    /// Sends the first `counts[0]` of `items` to rank 0, the next `counts[1]` to rank 1, and so on. Gives what
    /// came, in the same form.
    ///
    /// A rank sends a message to another only for 4 KiB or more. Less travels in bundles, in log2(ranks) steps.
    ///
    /// # Errors
    /// Every rank gets an error if one has failed, or lacks a count for each rank, or has counts that do not add up to
    /// its items.
    pub fn exchange<T: Pod>(&self, items: &[T], counts: &[usize]) -> Result<(Vec<T>, Vec<usize>), Error> {
        let fits = counts.len() == self.count()
            && counts.iter().try_fold(0, |sum: usize, &count| sum.checked_add(count)) == Some(items.len());
        let call = if fits {
            Ok((named::<T>("exchange"), ()))
        } else {
            Err("an exchange needs a count for each rank, and they must add up to its items".into())
        };
        self.call(call, |()| deliver(self, items, counts))
    }
}

struct Slip<'a> {
    to: usize,
    from: usize,
    count: usize,
    /// Nothing if the part is large.
    items: &'a [u8],
}

impl Slip<'_> {
    fn add_to(&self, bundle: &mut Vec<u8>) {
        bundle.extend([self.to, self.from].iter().flat_map(|&rank| (rank as u32).to_ne_bytes()));
        bundle.extend((self.count as u64).to_ne_bytes());
        bundle.extend(self.items);
    }
}

fn slips<T>(mut bundle: &[u8]) -> impl Iterator<Item = Slip<'_>> {
    std::iter::from_fn(move || {
        let head = bundle.split_off(..HEAD)?;
        let [to, from] = bytemuck::pod_read_unaligned::<[u32; 2]>(&head[..8]).map(|rank| rank as usize);
        let count = bytemuck::pod_read_unaligned::<u64>(&head[8..]) as usize;
        let bytes = count * size_of::<T>();
        Some(Slip { to, from, count, items: bundle.split_off(..if bytes < LARGE { bytes } else { 0 })? })
    })
}

/// Gives the slips that are for this rank.
fn pass_on<T>(ranks: &Ranks, mut held: Vec<u8>) -> Result<Vec<u8>, Error> {
    let [rank, count] = [ranks.rank(), ranks.count()];
    for step in (0..).map(|bit| 1 << bit).take_while(|&step| step < count) {
        let mut kept = Vec::new();
        let mut passed = Vec::new();
        for slip in slips::<T>(&held) {
            let distance = (slip.to + count - rank) % count;
            slip.add_to(if distance & step == 0 { &mut kept } else { &mut passed });
        }
        let swap = |bytes: &[u8], room: &mut [u8]| {
            let sends = vec![Parcel::exact((rank + step) % count, bytes)];
            ranks.post(sends, vec![((rank + count - step) % count, room)], ranks.limit(), &mut || ())
        };
        let mut coming = [0; 8];
        swap(&(passed.len() as u64).to_ne_bytes(), &mut coming)?;
        let start = kept.len();
        kept.resize(start + u64::from_ne_bytes(coming) as usize, 0);
        swap(&passed, &mut kept[start..])?;
        held = kept;
    }
    Ok(held)
}

fn deliver<T: Pod>(ranks: &Ranks, mut items: &[T], counts: &[usize]) -> Result<(Vec<T>, Vec<usize>), Error> {
    let from = ranks.rank();
    let parts: Vec<&[u8]> =
        counts.iter().filter_map(|&count| items.split_off(..count)).map(bytemuck::cast_slice).collect();
    let mut bundle = Vec::new();
    let mut sends = Vec::new();
    // Each rank starts with the next one, so that they do not all send to rank 0 first.
    for to in (from + 1..ranks.count()).chain(0..from).filter(|&to| counts[to] > 0) {
        let is_large = parts[to].len() >= LARGE;
        Slip { to, from, count: counts[to], items: if is_large { &[] } else { parts[to] } }
            .add_to(&mut bundle);
        sends.extend(is_large.then(|| Parcel::exact(to, parts[to])));
    }
    let bundle = pass_on::<T>(ranks, bundle)?;
    let mut coming = vec![0; ranks.count()];
    coming[from] = counts[from];
    slips::<T>(&bundle).for_each(|slip| coming[slip.from] = slip.count);

    let mut received: Vec<T> = myria_base::memory::zeroed(coming.iter().sum());
    let places = myria_base::memory::split(&mut received, coming.iter().copied());
    let mut places: Vec<&mut [u8]> = places.into_iter().map(bytemuck::cast_slice_mut).collect();
    for slip in slips::<T>(&bundle).filter(|slip| !slip.items.is_empty()) {
        places[slip.from].copy_from_slice(slip.items);
    }
    let own = std::mem::take(&mut places[from]);
    let receives = places.into_iter().enumerate().filter(|(_, place)| place.len() >= LARGE).collect();
    ranks.post(sends, receives, ranks.limit(), &mut || own.copy_from_slice(parts[from]))?;
    Ok((received, coming))
}
