//! How addresses are reached, and which openings share what has been fetched.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use super::address::concealed;
use super::lock;
use super::source::Source;
use crate::{Error, Note};

const USUAL_TIMEOUT: Duration = Duration::from_secs(30);

static OPEN: Mutex<BTreeMap<PathBuf, Open>> = Mutex::new(BTreeMap::new());

/// The latest source of an address, and the meter that all its sources share, for as long as any is open.
#[derive(Clone, Default)]
struct Open {
    latest: Weak<Source>,
    meter: Weak<Meter>,
}

thread_local! {
    static VISIT: RefCell<Option<Arc<Visit>>> = const { RefCell::new(None) };
}

/// Hears of files that are downloaded whole while addresses are opened.
pub trait Listener: Send + Sync {
    /// Why one is.
    fn note(&self, note: &Note);

    /// The fraction of it that has come.
    fn progress(&self, fraction: f64);
}

/// What servers have sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fetched {
    /// The bytes of data and metadata, without headers.
    pub bytes: u64,
    /// The requests that were made, whether they succeeded or not.
    pub requests: u64,
}

#[derive(Debug, Default)]
pub(super) struct Meter {
    pub(super) bytes: AtomicU64,
    pub(super) requests: AtomicU64,
}

pub(super) struct Visit {
    pub(super) listener: Option<Box<dyn Listener>>,
    sources: Mutex<BTreeMap<PathBuf, Arc<Source>>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Access {
    /// How long a server may be silent.
    pub(crate) timeout: Duration,
    /// Whether a cloud's metadata service may be asked for keys.
    pub(crate) asks_metadata_service: bool,
    /// Whether an address that is open already is shared, with what has been fetched of it.
    pub(crate) shares: bool,
}

impl Default for Access {
    fn default() -> Self {
        Self { timeout: USUAL_TIMEOUT, asks_metadata_service: false, shares: false }
    }
}

/// Does `work`, in which each address that this thread opens is fetched anew, and once however often it is opened.
///
/// With no listener, the notes are those of the table.
pub fn visit<T>(listener: Option<Box<dyn Listener>>, work: impl FnOnce() -> T) -> T {
    struct Restore(Option<Arc<Visit>>);

    impl Drop for Restore {
        fn drop(&mut self) {
            VISIT.set(self.0.take());
        }
    }

    let _outer = Restore(VISIT.replace(Some(Arc::new(Visit { listener, sources: Mutex::default() }))));
    work()
}

/// What has been fetched from the addresses among these paths since this was last asked.
pub fn take_fetched(paths: &[PathBuf]) -> Fetched {
    let open = lock(&OPEN);
    let mut fetched = Fetched::default();
    for meter in paths.iter().filter_map(|path| open.get(&concealed(path))?.meter.upgrade()) {
        fetched.bytes += meter.bytes.swap(0, Ordering::Relaxed);
        fetched.requests += meter.requests.swap(0, Ordering::Relaxed);
    }
    fetched
}

impl Access {
    /// The source of an address. Nothing is fetched yet.
    pub(crate) fn source(&self, path: &Path) -> Result<Arc<Source>, Error> {
        let name = concealed(path);
        let visit = VISIT.with_borrow(Clone::clone);
        let Open { latest, meter } = lock(&OPEN).get(&name).cloned().unwrap_or_default();
        let known = match &visit {
            Some(visit) => lock(&visit.sources).get(&name).cloned(),
            None => latest.upgrade().filter(|_| self.shares),
        };
        if let Some(source) = known.filter(|source| source.is_reached_by(self)) {
            return Ok(source);
        }
        let meter = meter.upgrade().unwrap_or_default();
        let hearer = visit.as_ref().map_or_else(Weak::new, Arc::downgrade);
        let source = Arc::new(Source::new(&name, self, Arc::clone(&meter), hearer)?);
        if let Some(visit) = visit {
            lock(&visit.sources).insert(name.clone(), Arc::clone(&source));
        }
        let mut open = lock(&OPEN);
        open.retain(|_, own| own.meter.strong_count() > 0);
        open.insert(name, Open { latest: Arc::downgrade(&source), meter: Arc::downgrade(&meter) });
        Ok(source)
    }
}
