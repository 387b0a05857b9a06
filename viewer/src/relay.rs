//! Pages whose messages the host carries itself, as a notebook does, with no port.

use std::io;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use serde_json::Value;
use tokio::sync::{Notify, mpsc};

use crate::downloads::Download;
use crate::page;
use crate::protocol::Reply;
use crate::queue::{Client, Queue, Request, message};
use crate::server::{LOCAL_PAGES, MOST_MESSAGE_BYTES, MOST_UNSENT, NO_PAGES, Server};

/// A queue of requests that pages reach through their host. It checks no token: who may speak is the host's to decide.
#[derive(Clone, Debug, Default)]
pub struct Relay {
    queue: Arc<Queue>,
}

impl Relay {
    /// The module that shows the page in a notebook's cell, as anywidget takes it.
    pub const WIDGET: &str = include_str!("../page/widget.js");

    /// The name and the text of each file of the page.
    pub fn files() -> &'static [(&'static str, &'static str)] {
        page::files()
    }

    /// Makes a way in for one more page.
    pub fn connect(&self) -> Connection {
        let (sender, receiver) = mpsc::unbounded_channel();
        Connection {
            queue: Arc::clone(&self.queue),
            sender,
            receiver: Mutex::new(receiver),
            closed: Notify::new(),
        }
    }

    /// Also takes the requests of pages that come to a port, for as long as the server lives. If it `is_framed`, pages
    /// of this host may show it in a frame.
    ///
    /// # Errors
    /// If the port is taken or not allowed.
    pub fn listen(&self, port: u16, is_framed: bool) -> io::Result<Server> {
        let ancestors = if is_framed { LOCAL_PAGES } else { NO_PAGES };
        Server::start(Arc::clone(&self.queue), port, ancestors)
    }

    /// The oldest request that is not stale, if one comes in time.
    pub fn next(&self, patience: Duration) -> Option<Request> {
        self.queue.next(patience)
    }

    /// The file that was offered at this address, unless it has been taken.
    pub fn download(&self, address: &str) -> Option<Download> {
        self.queue.downloads.take(address)
    }
}

/// One page's messages, which are those of the server's WebSocket.
#[derive(Debug)]
pub struct Connection {
    queue: Arc<Queue>,
    sender: mpsc::UnboundedSender<Vec<u8>>,
    receiver: Mutex<mpsc::UnboundedReceiver<Vec<u8>>>,
    closed: Notify,
}

impl Connection {
    /// Passes on a message from the page, without waiting.
    pub fn ask(&self, message: Vec<u8>) {
        // After the end there is nobody to tell.
        let _ = self.sender.send(message);
    }

    /// Queues the page's requests and gives each reply to `deliver`, on this thread, until it is closed.
    ///
    /// # Errors
    /// The first of `deliver`, which also ends it.
    pub fn run<E: From<io::Error>>(&self, mut deliver: impl FnMut(&[u8]) -> Result<(), E>) -> Result<(), E> {
        let mut requests = self.receiver.lock().unwrap_or_else(PoisonError::into_inner);
        let (sender, mut replies) = mpsc::channel(MOST_UNSENT);
        let mut client = Client::new(&self.queue, sender);
        let conversation = async {
            loop {
                tokio::select! {
                    () = self.closed.notified() => return Ok(()),
                    Some(reply) = replies.recv() => deliver(&reply)?,
                    Some(request) = requests.recv() => match request.len() {
                        0..=MOST_MESSAGE_BYTES => client.ask(&request),
                        _ => deliver(&refusal_of_length(&request))?,
                    },
                }
            }
        };
        tokio::runtime::Builder::new_current_thread().build()?.block_on(conversation)
    }

    /// Ends [`Self::run`], which makes the page's requests stale.
    pub fn close(&self) {
        self.closed.notify_one();
    }
}

fn refusal_of_length(request: &[u8]) -> Vec<u8> {
    let body: Value = serde_json::from_slice(request).unwrap_or_default();
    let fault = format!("a message may have at most {} KiB", MOST_MESSAGE_BYTES >> 10);
    message(&body, Reply::failure(fault).to_json(), &[])
}
