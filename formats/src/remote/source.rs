//! What one address names: an object, or a folder of them.

use std::collections::HashMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Once, OnceLock, Weak};
use std::time::{Duration, Instant};

use super::access::{Access, Listener, Meter, Visit};
use super::address::Address;
use super::failure::Failure;
use super::object::Object;
use super::tasks::Task;
use super::transport::{Entry, Transport};
use super::{index_page, lock};
use crate::part::Part;
use crate::{Error, Note};

/// The start of a file, by which its format is told.
const HEAD: Part = Part::Range(0..4096);
/// For so long after a failure nothing more is asked, so that a job fails once and not once for each of its reads.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(2);
/// Beyond so many objects, those that are not being read are forgotten.
const MOST_OBJECTS: usize = 1 << 19;
const MOST_INDEX_BYTES: u64 = 64 << 20;

/// What the objects of a source share.
pub(super) struct Link {
    pub(super) transport: Transport,
    /// With marks for its keys.
    address: Address,
    visit: Weak<Visit>,
    /// The first failure since the source was last checked. Its reader may have gone on without what it wanted.
    failure: Mutex<Option<Recorded>>,
    /// Each is given once, with whether a listener has had it.
    notes: Mutex<Vec<(Note, bool)>>,
}

struct Recorded {
    failure: Failure,
    key: String,
    time: Instant,
}

impl Link {
    pub(super) fn name_of(&self, key: &str) -> PathBuf {
        Address { path: self.address.path_of(&self.transport.spelled(key)), ..self.address.clone() }.spelled()
    }

    /// Keeps a failure for the next check, and gives its error.
    pub(super) fn record(&self, key: &str, failure: &Failure) -> Error {
        let new = Recorded { failure: failure.clone(), key: key.into(), time: Instant::now() };
        let mut recorded = lock(&self.failure);
        recorded.take_if(|old| old.failure != Failure::Changed);
        recorded.get_or_insert(new);
        failure.of(&self.name_of(key))
    }

    pub(super) fn check_recent(&self) -> Result<(), Error> {
        match lock(&self.failure).as_ref().filter(|recorded| recorded.time.elapsed() < PAUSE_AFTER_FAILURE) {
            Some(recorded) => Err(recorded.failure.of(&self.name_of(&recorded.key))),
            None => Ok(()),
        }
    }

    /// Tells whoever is opening the source, if anyone listens, and gives whether they do.
    fn tell(&self, tell: impl FnOnce(&dyn Listener)) -> bool {
        self.visit.upgrade().is_some_and(|visit| visit.listener.as_deref().map(tell).is_some())
    }

    pub(super) fn tell_progress(&self, bytes: u64, total: u64) {
        self.tell(|listener| listener.progress(if total == 0 { 0.0 } else { bytes as f64 / total as f64 }));
    }

    pub(super) fn note(&self, key: &str, text: &str) {
        let note = Note::new(&self.name_of(key), text, None);
        let mut notes = lock(&self.notes);
        if notes.iter().all(|(known, _)| *known != note) {
            let is_told = self.tell(|listener| listener.note(&note));
            notes.push((note, is_told));
        }
    }
}

pub(crate) struct Source {
    link: Arc<Link>,
    access: Access,
    objects: Mutex<HashMap<String, Arc<Object>>>,
    listings: Mutex<HashMap<String, Arc<Task<Option<Vec<Entry>>>>>>,
    /// The other parts of a snapshot, and the like.
    beside: Mutex<HashMap<PathBuf, Arc<Self>>>,
    /// The object that stands for a whole store, and whether any other has been asked for since it was compared.
    root: OnceLock<String>,
    is_unconfirmed: AtomicBool,
    first_opening: Once,
}

/// One object of a source, or with an empty key of a folder, all of it.
#[derive(Clone)]
pub(crate) struct Remote {
    pub(crate) source: Arc<Source>,
    pub(crate) object: Arc<Object>,
    key: String,
}

impl fmt::Debug for Remote {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name().fmt(out)
    }
}

impl Remote {
    /// Starts to fetch the head of the object with this key.
    pub(crate) fn file(source: &Arc<Source>, key: &str) -> Self {
        let remote = Self { source: Arc::clone(source), object: source.object(key), key: key.into() };
        remote.object.begin(&HEAD);
        remote
    }

    pub(crate) fn folder(source: &Arc<Source>) -> Self {
        Self { source: Arc::clone(source), object: source.object(""), key: String::new() }
    }

    /// Whether it is a whole source that is known by its [root](Source::find_root).
    pub(crate) fn is_store(&self) -> bool {
        self.key.is_empty() && self.source.root().is_some()
    }

    pub(crate) fn name(&self) -> PathBuf {
        self.source.name_of(&self.key)
    }

    /// The file at another address, which is reached in the same way.
    pub(crate) fn beside(&self, path: &Path) -> Result<Self, Error> {
        Ok(Self::file(&self.source.beside(path)?, ""))
    }

    /// Waits for the head of a file, and gives its length.
    pub(crate) fn open(&self) -> Result<u64, Error> {
        self.object.open(&HEAD)?.ok_or_else(|| self.source.not_found(&self.key))
    }

    /// Whether the address is a file of data, and not a folder, a page or nothing. A refusal may mean any of those.
    pub(crate) fn is_file(&self) -> Result<bool, Error> {
        let Some(opened) = self.object.try_open(&HEAD).map_err(|failure| failure.of(&self.name()))? else {
            return Ok(false);
        };
        // Some tools mark a folder of an object store with an empty object.
        Ok(opened.len > 0 && !index_page::is_page(&self.object.read(0..256)?))
    }

    /// Fetches all of it into its copy.
    pub(crate) fn download(&self) -> Result<(), Error> {
        let len = self.object.len();
        if !self.object.has(&(0..len)) {
            let text = format!(
                "its format must be whole, so {:.1} MB are downloaded to a temporary file",
                len as f64 / 1e6
            );
            self.source.link.note(&self.key, &text);
        }
        self.object.copy()?;
        self.object.fetch(0..len)
    }
}

impl Source {
    pub(super) fn new(
        name: &Path,
        access: &Access,
        meter: Arc<Meter>,
        visit: Weak<Visit>,
    ) -> Result<Self, Error> {
        let address = Address::parse(name).ok_or_else(|| Error::unsupported(name, "this is no address"))?;
        let left_out = "its password or query was left out when it was saved; give the whole address";
        let whole = address.revealed().ok_or_else(|| Error::unsupported(name, left_out))?;
        let transport =
            Transport::new(whole, access, meter).map_err(|reason| Error::unsupported(name, reason))?;
        let link =
            Arc::new(Link { transport, address, visit, failure: Mutex::default(), notes: Mutex::default() });
        let (objects, listings, beside, root, is_unconfirmed) = Default::default();
        Ok(Self {
            link,
            access: access.clone(),
            objects,
            listings,
            beside,
            root,
            is_unconfirmed,
            first_opening: Once::new(),
        })
    }

    /// Whether it may stand for one that is opened anew in this way.
    pub(super) fn is_reached_by(&self, access: &Access) -> bool {
        let has_changed =
            lock(&self.link.failure).as_ref().is_some_and(|own| own.failure == Failure::Changed);
        let own = &self.access;
        !has_changed
            && own.timeout == access.timeout
            && own.asks_metadata_service == access.asks_metadata_service
    }

    /// The key that was [found](Self::find_root) to stand for it.
    pub(crate) fn root(&self) -> Option<&str> {
        self.root.get().map(String::as_str)
    }

    pub(crate) fn name_of(&self, key: &str) -> PathBuf {
        self.link.name_of(key)
    }

    /// Whether its address suggests a folder, so that it need not be tried as a file first.
    pub(crate) fn looks_like_folder(&self) -> bool {
        let path = &self.link.address.path;
        path.is_empty() || path.ends_with('/') || path.ends_with(".zarr")
    }

    pub(crate) fn not_found(&self, key: &str) -> Error {
        let cause = std::io::Error::new(std::io::ErrorKind::NotFound, "the server has nothing of that name");
        Error::read(&self.name_of(key))(cause)
    }

    /// Another address that is reached in the same way, and counted with this one.
    fn beside(&self, path: &Path) -> Result<Arc<Self>, Error> {
        if let Some(known) = lock(&self.beside).get(path) {
            return Ok(Arc::clone(known));
        }
        let meter = Arc::clone(&self.link.transport.meter);
        let source = Arc::new(Self::new(path, &self.access, meter, self.link.visit.clone())?);
        Ok(Arc::clone(lock(&self.beside).entry(path.into()).or_insert(source)))
    }

    pub(crate) fn object(&self, key: &str) -> Arc<Object> {
        let mut objects = lock(&self.objects);
        if let Some(known) = objects.get(key) {
            return Arc::clone(known);
        } else if objects.len() >= MOST_OBJECTS {
            objects.retain(|key, object| Arc::strong_count(object) > 1 || self.root.get() == Some(key));
        }
        self.is_unconfirmed.store(true, Ordering::Relaxed);
        Arc::clone(objects.entry(key.into()).or_insert(Arc::new(Object::new(Arc::clone(&self.link), key))))
    }

    /// Starts the requests of [`Self::find_root`].
    pub(crate) fn begin_root(&self, keys: &[&str]) {
        if self.root.get().is_none() {
            keys.iter().for_each(|key| self.object(key).begin(&Part::Whole));
        }
    }

    /// Finds the first of these small objects that it has, which then stands for it whenever it is checked.
    ///
    /// A store that may not be listed refuses any key that it lacks, so a refusal counts only if none is found.
    pub(crate) fn find_root(&self, keys: &[&str]) -> Result<bool, Error> {
        self.begin_root(keys);
        let mut refusal = None;
        for &key in keys.iter().take_while(|_| self.root.get().is_none()) {
            match self.object(key).try_open(&Part::Whole) {
                Ok(Some(_)) if !index_page::is_page(&self.object(key).read(0..256)?) => {
                    drop(self.root.set(key.into()))
                }
                Ok(_) => {}
                Err(failure @ Failure::Refused(_)) => refusal = Some(failure),
                Err(failure) => return Err(failure.of(&self.name_of(""))),
            }
        }
        match (self.root.get(), refusal) {
            (None, Some(refusal)) => Err(refusal.of(&self.name_of(""))),
            (root, _) => Ok(root.is_some()),
        }
    }

    /// Starts to list the folder with this key.
    pub(crate) fn begin_listing(&self, key: &str) {
        if self.link.transport.can_list() {
            self.listing_task(key);
        } else {
            self.object(&index_page::key(key)).begin(&Part::Whole);
        }
    }

    fn listing_task(&self, key: &str) -> Arc<Task<Option<Vec<Entry>>>> {
        let start = || {
            let (link, key) = (Arc::clone(&self.link), key.to_owned());
            Task::start(move |_| link.transport.list(&key))
        };
        Arc::clone(lock(&self.listings).entry(key.into()).or_insert_with(start))
    }

    /// What a folder holds. `None` if the server has no list of it.
    pub(crate) fn list(&self, key: &str) -> Result<Option<Vec<Entry>>, Error> {
        if self.link.transport.can_list() {
            let entries = self.listing_task(key).wait(|_, _| {});
            return entries
                .inspect_err(|_| drop(lock(&self.listings).remove(key)))
                .map_err(|failure| failure.of(&self.name_of(key)));
        }
        let page = self.object(&index_page::key(key));
        match page.try_open(&Part::Whole) {
            Ok(Some(opened)) if opened.len <= MOST_INDEX_BYTES => {
                Ok(index_page::entries(&page.read(0..opened.len)?))
            }
            Ok(_) | Err(Failure::Refused(_)) => Ok(None),
            Err(failure) => Err(failure.of(&self.name_of(key))),
        }
    }

    /// Fails if a request has failed since this was last asked, even if its reader went on.
    fn check_requests(&self) -> Result<(), Error> {
        let mut recorded = lock(&self.link.failure);
        let error = recorded.as_ref().map(|own| own.failure.of(&self.name_of(&own.key)));
        recorded.take_if(|own| own.failure != Failure::Changed);
        error.map_or(Ok(()), Err)
    }

    /// Fails if a request has just failed, and leaves that for the next check too.
    pub(crate) fn check_recent(&self) -> Result<(), Error> {
        self.link.check_recent()
    }

    /// Those that no listener has had.
    pub(crate) fn notes(&self) -> Vec<Note> {
        lock(&self.link.notes).iter().filter(|(_, is_told)| !is_told).map(|(note, _)| note.clone()).collect()
    }

    /// Ends its opening, in which it need not be compared with itself.
    pub(crate) fn end_opening(&self) -> Result<(), Error> {
        self.first_opening.call_once(|| self.is_unconfirmed.store(false, Ordering::Relaxed));
        self.check_requests()
    }

    /// As [`Self::check_requests`]. It also fails if a store was rewritten or removed while its chunks were read.
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.check_requests()?;
        let Some(key) = self.root.get().filter(|_| self.is_unconfirmed.swap(false, Ordering::Relaxed)) else {
            return Ok(());
        };
        let Some(version) = self.object(key).opened().map(|opened| opened.version.clone()) else {
            return Ok(());
        };
        let (link, own_key) = (Arc::clone(&self.link), key.clone());
        let compared = Task::start(move |_| link.transport.compare(&own_key, &version)).wait(|_, _| {});
        if let Err(failure) = compared {
            self.is_unconfirmed.store(true, Ordering::Relaxed);
            self.link.record("", &failure);
        }
        self.check_requests()
    }
}
