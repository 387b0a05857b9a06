//! Reading any box of a compressed array, with each chunk unpacked once.
//!
//! A tile is one or more whole chunks. One that a box only cuts is kept until all of it has been read, so a pass over
//! a file keeps next to nothing.

use std::any::Any;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use bytemuck::Pod;

use crate::Error;
use crate::boxes::{cells, copy_overlap, each_index};

/// Chunks are joined until a tile has this many values.
const LEAST_VALUES: u64 = 1 << 15;
/// Tiles are dropped, the oldest first, while there are more than this many with more than these bytes and any
/// [`Room`].
const MOST_KEPT: (usize, u64) = (16, 128 << 20);

static KEPT: Mutex<KeptTiles> =
    Mutex::new(KeptTiles { tiles: BTreeMap::new(), by_age: BTreeMap::new(), count: 0, bytes: 0 });

static ROOM_BYTES: AtomicU64 = AtomicU64::new(0);

/// More room for tiles, while it lives.
#[cfg(feature = "netcdf")]
pub(crate) struct Room(u64);

#[cfg(feature = "netcdf")]
impl Room {
    pub(crate) fn new(bytes: u64) -> Self {
        ROOM_BYTES.fetch_add(bytes, Ordering::Relaxed);
        Self(bytes)
    }
}

#[cfg(feature = "netcdf")]
impl Drop for Room {
    fn drop(&mut self) {
        ROOM_BYTES.fetch_sub(self.0, Ordering::Relaxed);
        kept().trim();
    }
}

/// An array's key, and the place of a tile in it.
type Name = (u64, Vec<u64>);

struct KeptTiles {
    tiles: BTreeMap<Name, Kept>,
    by_age: BTreeMap<u64, Name>,
    /// How many there have ever been.
    count: u64,
    bytes: u64,
}

impl KeptTiles {
    fn insert(&mut self, name: Name, bytes: u64, unread: u64) -> Arc<Slot> {
        let slot = Arc::<Slot>::default();
        self.count += 1;
        self.bytes += bytes;
        self.by_age.insert(self.count, name.clone());
        self.tiles.insert(name, Kept { number: self.count, bytes, unread, slot: Arc::clone(&slot) });
        self.trim();
        slot
    }

    fn remove(&mut self, name: &Name) {
        if let Some(kept) = self.tiles.remove(name) {
            self.by_age.remove(&kept.number);
            self.bytes -= kept.bytes;
        }
    }

    /// Counts values of a tile as read, and drops it once they all are.
    fn take(&mut self, name: &Name, slot: &Arc<Slot>, values: u64) {
        let Some(kept) = self.tiles.get_mut(name).filter(|kept| Arc::ptr_eq(&kept.slot, slot)) else {
            return;
        };
        kept.unread = kept.unread.saturating_sub(values);
        if kept.unread == 0 {
            self.remove(name);
        }
    }

    fn trim(&mut self) {
        let most_bytes = MOST_KEPT.1.saturating_add(ROOM_BYTES.load(Ordering::Relaxed));
        while self.tiles.len() > MOST_KEPT.0 && self.bytes > most_bytes {
            let Some((_, oldest)) = self.by_age.pop_first() else { return };
            self.remove(&oldest);
        }
    }
}

struct Kept {
    number: u64,
    bytes: u64,
    /// The values that no box has taken yet.
    unread: u64,
    slot: Arc<Slot>,
}

#[derive(Default)]
struct Slot {
    /// Whether a thread has started to unpack it.
    claimed: AtomicBool,
    /// A vector of the array's type, or nothing if that failed.
    values: OnceLock<Option<Box<dyn Any + Send + Sync>>>,
}

fn kept() -> MutexGuard<'static, KeptTiles> {
    KEPT.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Reads a box straight from the file.
pub(crate) type Read<'a, T> = &'a dyn Fn(&[Range<u64>]) -> Result<Vec<T>, Error>;

pub(crate) struct Tiles {
    key: u64,
    shape: Vec<u64>,
    tile: Vec<u64>,
    /// Whether a thread that would wait may unpack a tile that nothing has asked for yet.
    reads_ahead: bool,
}

impl Drop for Tiles {
    fn drop(&mut self) {
        let mut kept = kept();
        let own = kept.tiles.range((self.key, Vec::new())..(self.key + 1, Vec::new()));
        for name in Vec::from_iter(own.map(|(name, _)| name.clone())) {
            kept.remove(&name);
        }
    }
}

impl Tiles {
    pub(super) fn new(shape: &[u64], chunk: &[u64]) -> Self {
        Self {
            key: super::new_key(),
            shape: shape.to_vec(),
            tile: Self::joined(shape, chunk),
            reads_ahead: true,
        }
    }

    /// With each chunk as a tile, for a store whose chunks each cost a file or a request.
    #[cfg(feature = "zarr")]
    pub(crate) fn of_chunks(shape: &[u64], chunk: &[u64], reads_ahead: bool) -> Self {
        Self { key: super::new_key(), shape: shape.to_vec(), tile: chunk.to_vec(), reads_ahead }
    }

    /// The shape of as many chunks as are worth a task.
    pub(crate) fn joined(shape: &[u64], chunk: &[u64]) -> Vec<u64> {
        let mut tile: Vec<u64> =
            chunk.iter().zip(shape).map(|(&chunk, &len)| chunk.min(len).max(1)).collect();
        for axis in (0..tile.len()).rev() {
            let values = tile.iter().fold(1_u64, |values, &side| values.saturating_mul(side));
            tile[axis] = (tile[axis] * LEAST_VALUES.div_ceil(values)).min(shape[axis].max(1));
        }
        tile
    }

    /// The shape of a tile.
    #[cfg(feature = "netcdf")]
    pub(super) fn tile(&self) -> &[u64] {
        &self.tile
    }

    /// The values in a tile, if they are consecutive in the array.
    #[cfg(feature = "netcdf")]
    pub(super) fn consecutive_values(&self) -> Option<u64> {
        let cut = self.tile.iter().position(|&side| side > 1)?;
        (self.tile[cut + 1..] == self.shape[cut + 1..]).then(|| cells(&crate::boxes::whole(&self.tile)))
    }

    pub(crate) fn read<T: Pod + Send + Sync>(
        &self,
        wanted: &[Range<u64>],
        read: Read<'_, T>,
    ) -> Result<Vec<T>, Error> {
        let places: Vec<Range<u64>> = wanted
            .iter()
            .zip(&self.tile)
            .map(|(range, &side)| range.start / side..range.end.div_ceil(side))
            .collect();
        if self.covered(&places) == wanted {
            return read(wanted);
        }
        let mut values = bytemuck::zeroed_vec(cells(wanted) as usize);
        for place in each_index(&places) {
            let own = self.own(&place);
            let slot = self.slot(&place, size_of::<T>());
            if slot.claimed.swap(true, Ordering::Relaxed) && slot.values.get().is_none() && self.reads_ahead {
                self.read_ahead(&place, read);
            }
            let unpacked = slot.values.get_or_init(|| Some(Box::new(read(&own).ok()?)));
            let name = (self.key, place);
            match unpacked.as_ref().and_then(|values| values.downcast_ref::<Vec<T>>()) {
                Some(tile) => {
                    let taken = copy_overlap(tile, &own, &mut values, wanted);
                    kept().take(&name, &slot, taken);
                }
                None => {
                    kept().remove(&name);
                    // Reading it again gives this thread the reason.
                    copy_overlap(&read(&own)?, &own, &mut values, wanted);
                }
            }
        }
        Ok(values)
    }

    /// Unpacks a later tile, in place of waiting for the thread that has this one.
    fn read_ahead<T: Pod + Send + Sync>(&self, place: &[u64], read: Read<'_, T>) {
        let mut next = place.to_vec();
        for _ in 1..rayon::current_num_threads().min(8) {
            let Some(axis) =
                (0..next.len()).rfind(|&axis| (next[axis] + 1) * self.tile[axis] < self.shape[axis])
            else {
                return;
            };
            next[axis] += 1;
            next[axis + 1..].fill(0);
            let slot = self.slot(&next, size_of::<T>());
            if !slot.claimed.swap(true, Ordering::Relaxed) {
                slot.values.get_or_init(|| Some(Box::new(read(&self.own(&next)).ok()?)));
                return;
            }
        }
    }

    /// The box of the values in a box of tiles.
    fn covered(&self, places: &[Range<u64>]) -> Vec<Range<u64>> {
        let along = |axis: usize| {
            places[axis].start * self.tile[axis]..self.shape[axis].min(places[axis].end * self.tile[axis])
        };
        (0..places.len()).map(along).collect()
    }

    fn own(&self, place: &[u64]) -> Vec<Range<u64>> {
        self.covered(&place.iter().map(|&index| index..index + 1).collect::<Vec<_>>())
    }

    fn slot(&self, place: &[u64], value_bytes: usize) -> Arc<Slot> {
        let name = (self.key, place.to_vec());
        let mut kept = kept();
        if let Some(known) = kept.tiles.get(&name) {
            return Arc::clone(&known.slot);
        }
        let unread = cells(&self.own(place));
        kept.insert(name, unread * value_bytes as u64, unread)
    }
}
