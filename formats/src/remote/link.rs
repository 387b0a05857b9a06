//! The way to a source's server, with its failures and its notes.

use std::path::PathBuf;
use std::sync::{Mutex, Weak};
use std::time::{Duration, Instant};

use super::access::{Listener, Visit};
use super::address::Address;
use super::failure::Failure;
use super::lock;
use super::transport::Transport;
use crate::{Error, Note};

/// For so long after a failure nothing more is asked, so that a job fails once and not once for each of its reads.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(2);

/// What the objects of a source share.
pub(super) struct Link {
    pub(super) transport: Transport,
    /// With marks for its keys.
    pub(super) address: Address,
    pub(super) visit: Weak<Visit>,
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
    pub(super) fn new(transport: Transport, address: Address, visit: Weak<Visit>) -> Self {
        Self { transport, address, visit, failure: Mutex::default(), notes: Mutex::default() }
    }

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

    /// Fails if a request has failed since this was last asked, even if its reader went on.
    pub(super) fn check_requests(&self) -> Result<(), Error> {
        let mut recorded = lock(&self.failure);
        let error = recorded.as_ref().map(|own| own.failure.of(&self.name_of(&own.key)));
        recorded.take_if(|own| own.failure != Failure::Changed);
        error.map_or(Ok(()), Err)
    }

    pub(super) fn has_changed(&self) -> bool {
        lock(&self.failure).as_ref().is_some_and(|own| own.failure == Failure::Changed)
    }

    /// The notes that no listener has had.
    pub(super) fn untold_notes(&self) -> Vec<Note> {
        lock(&self.notes).iter().filter(|(_, is_told)| !is_told).map(|(note, _)| note.clone()).collect()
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
