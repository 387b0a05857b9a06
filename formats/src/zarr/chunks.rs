//! The encoded bytes of an array's chunks, each under its own key or inside a shard.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex, PoisonError};

use super::layout::{Layout, Shards};
use super::storage::Storage;
use crate::Error;
use crate::boxes::{cells, whole};
use crate::folder::joined;
use crate::part::Part;

/// The most entries of the indices of shards that are kept.
const MOST_KEPT_ENTRIES: usize = 1 << 22;
/// The offset and the length of a chunk that a shard does not have.
const ABSENT: [u64; 2] = [u64::MAX; 2];

/// The offset and the length of each chunk of a shard. It is empty if there is no such shard.
type Index = Arc<Vec<[u64; 2]>>;

pub(super) struct Chunks {
    pub(super) storage: Arc<Storage>,
    pub(super) layout: Layout,
    path: String,
    indices: Mutex<HashMap<String, Index>>,
}

impl Chunks {
    pub(super) fn new(storage: Arc<Storage>, path: &str, layout: Layout) -> Self {
        Self { storage, layout, path: path.into(), indices: Mutex::default() }
    }

    /// The key that holds the chunk at a place.
    fn key(&self, place: &[u64]) -> String {
        let own = match &self.layout.shards {
            Some(shards) => place.iter().zip(&shards.chunks).map(|(index, count)| index / count).collect(),
            None => place.to_vec(),
        };
        joined(&self.path, &self.layout.keys.of(&own))
    }

    pub(super) fn damaged(&self, place: &[u64], reason: impl std::fmt::Display) -> Error {
        let what = if self.layout.shards.is_some() { "shard" } else { "chunk" };
        Error::damaged(self.storage.name(), format!("the {what} {}", self.key(place)), reason)
    }

    /// `None` if the chunk was never written.
    pub(super) fn get(&self, place: &[u64], most_bytes: usize) -> Result<Option<Vec<u8>>, Error> {
        let Some(part) = self.part(place)? else { return Ok(None) };
        let bytes = self.storage.get(&self.key(place), &part, most_bytes as u64)?;
        match (part, bytes) {
            (Part::Range(_), None) => Err(Error::Changed { path: self.storage.name().into() }),
            (Part::Range(range), Some(bytes)) if bytes.len() as u64 != range.end - range.start => {
                Err(self.damaged(place, "a chunk runs past its end; it may be truncated"))
            }
            (_, bytes) => Ok(bytes),
        }
    }

    /// Starts to fetch the chunks at these places. It waits for the indices of their shards.
    pub(super) fn expect(&self, places: &[Vec<u64>]) {
        if let Some(shards) = &self.layout.shards {
            let keys = BTreeSet::from_iter(places.iter().map(|place| self.key(place)));
            self.storage.expect(&Vec::from_iter(keys.into_iter().map(|key| (key, shards.index_part()))));
        }
        // What fails here fails again for whoever reads the chunk.
        let part = |place: &Vec<u64>| Some((self.key(place), self.part(place).ok()??));
        let mut parts = Vec::from_iter(places.iter().filter_map(part));
        if self.layout.shards.is_some() {
            parts.sort_by(|one, other| one.0.cmp(&other.0));
        }
        self.storage.expect(&parts);
    }

    /// The part of its key's value that a chunk is, unless its shard lacks it.
    fn part(&self, place: &[u64]) -> Result<Option<Part>, Error> {
        let Some(shards) = &self.layout.shards else { return Ok(Some(Part::Whole)) };
        let number =
            place.iter().zip(&shards.chunks).fold(0, |outer, (index, count)| outer * count + index % count);
        let entry = self.index(shards, place)?.get(number as usize).copied().filter(|&entry| entry != ABSENT);
        Ok(entry.map(|[offset, len]| Part::Range(offset..offset.saturating_add(len))))
    }

    /// Of the shard that holds the chunk at a place.
    fn index(&self, shards: &Shards, place: &[u64]) -> Result<Index, Error> {
        let key = self.key(place);
        let kept = || self.indices.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(index) = kept().get(&key) {
            return Ok(Arc::clone(index));
        }
        let mut entries = Vec::new();
        if let Some(bytes) = self.storage.get(&key, &shards.index_part(), u64::MAX)? {
            if bytes.len() as u64 != shards.index_bytes() {
                return Err(self.damaged(place, "it is shorter than its index; it may be truncated"));
            }
            entries.resize(shards.entries(), [0; 2]);
            let decoded =
                shards.index_pipeline.decode(&bytes, bytes.len(), bytemuck::cast_slice_mut(&mut entries));
            decoded.map_err(|reason| self.damaged(place, format!("in its index, {reason}")))?;
        }
        let index = Arc::new(entries);
        let mut kept = kept();
        if kept.len() * shards.entries().max(16) > MOST_KEPT_ENTRIES {
            kept.clear();
        }
        kept.insert(key, Arc::clone(&index));
        Ok(index)
    }
}

impl Shards {
    fn entries(&self) -> usize {
        cells(&whole(&self.chunks)) as usize
    }

    fn index_bytes(&self) -> u64 {
        16 * self.entries() as u64 + self.index_pipeline.added_bytes().unwrap_or(0)
    }

    fn index_part(&self) -> Part {
        if self.is_index_first { Part::Range(0..self.index_bytes()) } else { Part::Last(self.index_bytes()) }
    }
}
