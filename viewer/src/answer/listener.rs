//! Telling the page, as well as the program's own observer, how a job goes.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use myria_engine::{Level, Message, Observer};

use super::controls;
use crate::Request;
use crate::protocol::Reply;

const BETWEEN_REPORTS: Duration = Duration::from_millis(150);
const REMEMBERED_MESSAGES: usize = 64;

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Reports of progress to a page, no more often than it can use them.
pub(super) struct ProgressReports {
    pub(super) request: Request,
    latest: Mutex<Instant>,
}

impl ProgressReports {
    pub(super) fn new(request: &Request) -> Self {
        Self { request: request.clone(), latest: Mutex::new(Instant::now()) }
    }

    pub(super) fn report(&self, stage: &str, fraction: f64) {
        let mut latest = locked(&self.latest);
        if latest.elapsed() >= BETWEEN_REPORTS {
            self.request.reply(Reply::progress(stage, fraction).to_json(), &[]);
            *latest = Instant::now();
        }
    }
}

pub(super) struct Listener {
    /// The observer of the context that the viewer was given.
    host: Arc<dyn Observer>,
    /// For the request that is being answered.
    page: Mutex<Option<ProgressReports>>,
    /// What has been said in answering that request, for its frames to carry.
    notes: Mutex<Vec<String>>,
    /// The latest messages to the host. The viewer repeats its work for each frame, and should not repeat what it says.
    said: Mutex<VecDeque<Message>>,
}

impl Listener {
    pub(super) fn new(host: Arc<dyn Observer>) -> Self {
        Self { host, page: Mutex::default(), notes: Mutex::default(), said: Mutex::default() }
    }

    pub(super) fn forward_to(&self, request: Option<&Request>) {
        *locked(&self.page) = request.map(ProgressReports::new);
        locked(&self.notes).clear();
    }

    pub(super) fn notes(&self) -> Vec<String> {
        locked(&self.notes).clone()
    }
}

impl Observer for Listener {
    fn progress(&self, stage: &str, fraction: f64) {
        self.host.progress(stage, fraction);
        if let Some(page) = &*locked(&self.page) {
            page.report(stage, fraction);
        }
    }

    fn stage_ended(&self) {
        self.host.stage_ended();
    }

    fn message(&self, level: Level, message: &Message) {
        if let Some(page) = &*locked(&self.page) {
            let note = controls::spelled(message, &page.request);
            let mut notes = locked(&self.notes);
            if !notes.contains(&note) && notes.len() < REMEMBERED_MESSAGES {
                notes.push(note);
            }
            // What is said of a sample, at each step of a drag, is no news to the host.
            if page.request.body()["dragging"] == true {
                return;
            }
        }
        let mut said = locked(&self.said);
        if !said.contains(message) {
            said.push_front(message.clone());
            said.truncate(REMEMBERED_MESSAGES);
            self.host.message(level, message);
        }
    }
}
