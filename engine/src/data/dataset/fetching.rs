//! Data at an address: telling of its downloads, and reporting what was fetched.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use myria_formats::Note;
use myria_formats::remote::{Listener, is_address, take_fetched, visit};
use serde_json::json;

use super::Dataset;
use crate::runtime::context::{Context, Level, Observer};
use crate::runtime::job::Job;
use crate::spec::error::Result;
use crate::spec::message::Message;
use crate::spec::report::Report;

struct Downloads {
    /// `None` on a rank that does not speak.
    observer: Option<Arc<dyn Observer>>,
    has_begun: AtomicBool,
}

impl Listener for Downloads {
    fn note(&self, note: &Note) {
        self.observer.iter().for_each(|observer| observer.message(Level::Note, &Message(note.text.clone())));
    }

    fn progress(&self, fraction: f64) {
        self.has_begun.store(true, Ordering::Relaxed);
        self.observer.iter().for_each(|observer| observer.progress("downloading", fraction));
    }
}

impl Drop for Downloads {
    fn drop(&mut self) {
        if *self.has_begun.get_mut() {
            self.observer.iter().for_each(|observer| observer.stage_ended());
        }
    }
}

impl Context {
    /// Does `open`, which fetches each address anew and just once. The observer hears of what is downloaded whole.
    #[doc(hidden)]
    pub fn visiting<T>(&self, open: impl FnOnce() -> T) -> T {
        let observer = (self.ranks.rank() == 0).then(|| Arc::clone(&self.observer));
        visit(Some(Box::new(Downloads { observer, has_begun: AtomicBool::new(false) })), open)
    }
}

impl Dataset<'_> {
    /// Makes it a part of a job on other data, which then keeps what is fetched of it, and fails if a request for it does.
    pub(crate) fn join(&self, job: &Job<'_>) {
        job.others.borrow_mut().extend(self.shared_table().filter(|table| table.has_remote_files()));
    }

    /// Reports what all the ranks have fetched of it since its last job, and of the `other` files that this one names.
    pub(crate) fn report_fetched(
        &self,
        job: &Job<'_>,
        other: Vec<PathBuf>,
        report: &mut Report,
    ) -> Result<()> {
        let addresses =
            Vec::from_iter(self.files().iter().cloned().chain(other).filter(|path| is_address(path)));
        if addresses.is_empty() {
            return Ok(());
        }
        job.tell_notes(self.table());
        for table in job.others.borrow().iter() {
            job.tell_notes(table);
            table.check_unchanged()?;
        }
        self.table().check_unchanged()?;
        let own = take_fetched(&addresses);
        let [bytes, requests] = job.ranks.sum([own.bytes, own.requests])?;
        report.set("fetched", json!({"bytes": bytes, "requests": requests}));
        Ok(())
    }
}
