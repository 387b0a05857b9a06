//! Prepared data, kept within a limit of memory.

use std::any::Any;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Something that is worth keeping between pictures.
pub(crate) trait Prepared: Any + Send + Sync {
    /// About how much memory it holds.
    fn bytes(&self) -> usize;
}

/// The most entries, however small they are.
const MOST_ENTRIES: usize = 512;

#[derive(Default)]
pub(crate) struct Cache(Mutex<Entries>);

#[derive(Default)]
struct Entries {
    /// From the one that was used longest ago.
    all: Vec<Entry>,
    /// The number of the job that is running.
    job: u64,
}

struct Entry {
    key: Box<dyn Any + Send>,
    value: Arc<dyn Any + Send + Sync>,
    bytes: u64,
    /// The last job that used it.
    job: u64,
}

impl Cache {
    fn entries(&self) -> MutexGuard<'_, Entries> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What was kept under an equal key of the same type.
    pub(crate) fn get<K: PartialEq + Any, V: Prepared>(&self, key: &K) -> Option<Arc<V>> {
        let mut entries = self.entries();
        let place = entries
            .all
            .iter()
            .position(|entry| entry.key.downcast_ref() == Some(key) && entry.value.is::<V>())?;
        let entry = Entry { job: entries.job, ..entries.all.remove(place) };
        let value = Arc::clone(&entry.value).downcast().ok();
        entries.all.push(entry);
        value
    }

    /// Keeps a value, and drops the oldest others to stay within `limit`.
    pub(crate) fn insert<K: Any + Send, V: Prepared>(&self, key: K, value: Arc<V>, bytes: u64, limit: u64) {
        let mut entries = self.entries();
        let job = entries.job;
        entries.all.push(Entry { key: Box::new(key), value, bytes, job });
        entries.trim(limit);
    }

    pub(crate) fn start_job(&self) {
        self.entries().job += 1;
    }

    pub(crate) fn clear(&self) {
        self.entries().all.clear();
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.entries().bytes()
    }
}

impl Entries {
    fn bytes(&self) -> u64 {
        self.all.iter().map(|entry| entry.bytes).sum()
    }

    /// What the running job uses stays, as it holds that anyway.
    fn trim(&mut self, limit: u64) {
        while (self.bytes() > limit || self.all.len() > MOST_ENTRIES) && self.all[0].job != self.job {
            self.all.remove(0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Prepared for u32 {
        fn bytes(&self) -> usize {
            4
        }
    }

    #[test]
    fn the_least_recently_used_goes_first_and_keys_of_other_types_never_match() {
        let cache = Cache::default();
        let has = |key: u8| cache.get::<u8, u32>(&key).is_some();
        for key in [1_u8, 2] {
            cache.start_job();
            cache.insert(key, Arc::new(7_u32), 40, 100);
        }
        assert!(has(1) && cache.get::<i8, u32>(&1).is_none());
        cache.start_job();
        cache.insert(3_u8, Arc::new(7_u32), 40, 100);
        assert_eq!([has(1), has(2), has(3)], [true, false, true]);
        cache.start_job();
        cache.insert(4_u8, Arc::new(7_u32), 500, 100);
        assert_eq!((cache.bytes(), has(4)), (500, true));
    }
}
