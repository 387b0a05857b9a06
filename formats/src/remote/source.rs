//! What one address names: an object, or a folder of them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Once, OnceLock, Weak};

use super::access::{Access, Meter, Visit};
use super::address::Address;
use super::failure::Failure;
use super::link::Link;
use super::object::Object;
use super::tasks::Task;
use super::transport::{Entry, Transport};
use super::{index_page, lock};
use crate::part::Part;
use crate::{Error, Note};

/// Beyond so many objects, those that are not being read are forgotten.
const MOST_OBJECTS: usize = 1 << 19;
const MOST_INDEX_BYTES: u64 = 64 << 20;

/// What a folder holds, once that has come.
type Listing = Arc<Task<Option<Vec<Entry>>>>;

pub(crate) struct Source {
    pub(super) link: Arc<Link>,
    access: Access,
    objects: Mutex<HashMap<String, Arc<Object>>>,
    listings: Mutex<HashMap<String, Listing>>,
    /// The other parts of a snapshot, and the like.
    beside: Mutex<HashMap<PathBuf, Arc<Self>>>,
    /// The object that stands for a whole store, and whether any other has been asked for since it was compared.
    root: OnceLock<String>,
    is_unconfirmed: AtomicBool,
    first_opening: Once,
}

impl Source {
    pub(super) fn new(
        name: &Path,
        access: &Access,
        meter: Arc<Meter>,
        visit: Weak<Visit>,
    ) -> Result<Self, Error> {
        let address = Address::parse(name).ok_or_else(|| Error::unsupported(name, "this is no address"))?;
        if !address.has_sound_port() {
            return Err(Error::Request("the port of an address must be a number".into()));
        }
        let left_out = "its password or query was left out when it was saved; give the whole address, or write it in the spec file";
        let whole = address.revealed().ok_or_else(|| Error::unsupported(name, left_out))?;
        let transport =
            Transport::new(whole, access, meter).map_err(|reason| Error::unsupported(name, reason))?;
        let link = Arc::new(Link::new(transport, address, visit));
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
        let has_changed = self.link.has_changed();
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
    pub(super) fn beside(&self, path: &Path) -> Result<Arc<Self>, Error> {
        if let Some(known) = lock(&self.beside).get(path) {
            return Ok(Arc::clone(known));
        }
        let meter = Arc::clone(&self.link.transport.meter);
        let source = Arc::new(Self::new(path, &self.access, meter, self.link.visit.clone())?);
        Ok(Arc::clone(lock(&self.beside).entry(path.into()).or_insert(source)))
    }

    /// The folder that it lies in, if that has one of these [roots](Self::find_root), with its own name there.
    pub(crate) fn parent_with(&self, roots: &[&str]) -> Option<(Arc<Self>, String)> {
        let own = self.link.address.path.trim_end_matches('/');
        let (folder, name) = own.rsplit_once('/').unwrap_or(("", own));
        if name.is_empty() || name.ends_with(".zarr") {
            return None;
        }
        let parent =
            self.beside(&Address { path: folder.into(), ..self.link.address.clone() }.spelled()).ok()?;
        let name =
            if self.link.transport.can_list() { name.into() } else { crate::encoding::unescaped(name) };
        match parent.find_root(roots) {
            Ok(is_found) => is_found.then_some((parent, name)),
            Err(Error::Read { cause, .. }) if cause.kind() == std::io::ErrorKind::PermissionDenied => None,
            Err(error) => {
                self.link.note("", &format!("any coordinates in the group above it are left out: {error}"));
                None
            }
        }
    }

    fn all_beside(&self) -> Vec<Arc<Self>> {
        lock(&self.beside).values().cloned().collect()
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
                Ok(Some(opened))
                    if opened.len > 0 && !index_page::is_page(&self.object(key).read(0..256)?) =>
                {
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

    fn listing_task(&self, key: &str) -> Listing {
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

    /// Fails if a request has just failed, and leaves that for the next check too.
    pub(crate) fn check_recent(&self) -> Result<(), Error> {
        self.link.check_recent()
    }

    /// Those that no listener has had.
    pub(crate) fn notes(&self) -> Vec<Note> {
        self.link
            .untold_notes()
            .into_iter()
            .chain(self.all_beside().iter().flat_map(|other| other.notes()))
            .collect()
    }

    /// Ends its opening, in which it need not be compared with itself.
    pub(crate) fn end_opening(&self) -> Result<(), Error> {
        self.first_opening.call_once(|| self.is_unconfirmed.store(false, Ordering::Relaxed));
        self.all_beside().iter().try_for_each(|other| other.end_opening())?;
        self.link.check_requests()
    }

    /// Fails if a request has failed since this was last asked, or if a store was rewritten or removed while its chunks were read.
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.link.check_requests()?;
        self.all_beside().iter().try_for_each(|other| other.check())?;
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
        self.link.check_requests()
    }
}
