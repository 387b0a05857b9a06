//! Requests that wait, of which each panel has at most one.

use std::collections::{HashMap, VecDeque};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use serde_json::Value;
use tokio::sync::mpsc::Sender;

use crate::downloads::Downloads;
use crate::protocol::Reply;

/// The most panels of one connection that can be waiting or at work.
const MOST_PANELS: usize = 64;

/// What a panel of a page asks for.
#[derive(Clone, Debug)]
pub struct Request {
    body: Arc<Value>,
    stale: Arc<AtomicBool>,
    replies: Sender<Vec<u8>>,
    downloads: Arc<Downloads>,
}

impl Request {
    /// The message.
    pub fn body(&self) -> &Value {
        &self.body
    }

    /// Whether the panel has asked for something else since, or its page has gone.
    pub fn is_stale(&self) -> bool {
        self.stale.load(Ordering::Relaxed) || self.replies.is_closed()
    }

    /// Sends a JSON object and some bytes, without waiting. A request can have many replies. They are dropped while
    /// the page has 64 that it has not taken.
    pub fn reply(&self, fields: Value, bytes: &[u8]) {
        let _ = self.replies.try_send(message(&self.body, fields, bytes));
    }

    /// Lets the page fetch `len` bytes of `content` once, at the address that this gives.
    pub fn offer(&self, len: u64, content: impl std::io::Read + Send + 'static) -> String {
        self.downloads.offer(len, Box::new(content))
    }
}

pub(crate) fn message(request: &Value, mut fields: Value, bytes: &[u8]) -> Vec<u8> {
    if let Some(fields) = fields.as_object_mut() {
        fields.extend(["panel", "serial"].map(|key| (key.into(), request[key].clone())));
    }
    let text = fields.to_string();
    [&(text.len() as u32).to_le_bytes(), text.as_bytes(), bytes].concat()
}

#[derive(Debug, Default)]
pub(crate) struct Queue {
    waiting: Mutex<VecDeque<Request>>,
    arrived: Condvar,
    pub(crate) downloads: Arc<Downloads>,
}

impl Queue {
    pub(crate) fn next(&self, patience: Duration) -> Option<Request> {
        let waiting = self.waiting.lock().unwrap_or_else(PoisonError::into_inner);
        let idle = |waiting: &mut VecDeque<Request>| {
            waiting.retain(|request| !request.is_stale());
            waiting.is_empty()
        };
        self.arrived
            .wait_timeout_while(waiting, patience, idle)
            .unwrap_or_else(PoisonError::into_inner)
            .0
            .pop_front()
    }
}

/// One connection's way into the queue.
pub(crate) struct Client<'a> {
    queue: &'a Queue,
    replies: Sender<Vec<u8>>,
    latest: HashMap<String, Arc<AtomicBool>>,
}

impl<'a> Client<'a> {
    pub(crate) fn new(queue: &'a Queue, replies: Sender<Vec<u8>>) -> Self {
        Self { queue, replies, latest: HashMap::new() }
    }

    /// Queues a message in place of its panel's last, or else replies with what is wrong.
    pub(crate) fn ask(&mut self, text: &[u8]) {
        let body: Value = serde_json::from_slice(text).unwrap_or_default();
        self.latest.retain(|_, stale| Arc::strong_count(stale) > 1);
        let fault = match body["panel"].as_str() {
            None => "a message must be a JSON object that names its panel",
            Some(panel) if self.latest.len() >= MOST_PANELS && !self.latest.contains_key(panel) => {
                "too many panels are waiting"
            }
            Some(panel) => {
                let stale = Arc::default();
                let earlier = self.latest.insert(panel.into(), Arc::clone(&stale));
                let mut waiting = self.queue.waiting.lock().unwrap_or_else(PoisonError::into_inner);
                // It keeps the place of the one before, or a panel that asks often would never have its turn.
                let place = earlier.and_then(|earlier| {
                    earlier.store(true, Ordering::Relaxed);
                    waiting.iter().position(|request| Arc::ptr_eq(&request.stale, &earlier))
                });
                // Counts take next to no time, so during a drag they do not wait behind pictures.
                let is_count = matches!(body["ask"].as_str(), Some("summary" | "histograms"));
                let is_urgent = is_count && body["dragging"] == true;
                let place = if is_urgent { 0 } else { place.unwrap_or(waiting.len()) };
                let downloads = Arc::clone(&self.queue.downloads);
                waiting.insert(
                    place,
                    Request { body: body.into(), stale, replies: self.replies.clone(), downloads },
                );
                waiting.retain(|request| !request.is_stale());
                return self.queue.arrived.notify_one();
            }
        };
        let _ = self.replies.try_send(message(&body, Reply::failure(fault).to_json(), &[]));
    }
}
