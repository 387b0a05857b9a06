use std::collections::{HashMap, VecDeque};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};

use super::Transport;
use crate::Error;

/// The sender, and its bytes or else the news that it has ended.
type Letter = (usize, Option<Vec<u8>>);

pub(crate) struct Threads {
    rank: usize,
    peers: Arc<[Sender<Letter>]>,
    inbox: Mutex<Inbox>,
}

struct Inbox {
    letters: Receiver<Letter>,
    /// What came from each rank before it was asked for.
    early: HashMap<usize, VecDeque<Option<Vec<u8>>>>,
}

impl Threads {
    pub(crate) fn connected(count: usize) -> impl Iterator<Item = Self> {
        let (peers, inboxes): (Vec<_>, Vec<_>) = (0..count).map(|_| channel()).unzip();
        let peers: Arc<[_]> = peers.into();
        inboxes.into_iter().enumerate().map(move |(rank, inbox)| Self {
            rank,
            peers: Arc::clone(&peers),
            inbox: Mutex::new(Inbox { letters: inbox, early: HashMap::new() }),
        })
    }

    fn next_from(&self, peer: usize) -> Option<Vec<u8>> {
        let Inbox { letters: inbox, early } = &mut *self.inbox.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            match early.get_mut(&peer).filter(|letters| !letters.is_empty()) {
                Some(letters) => return letters.pop_front_if(|letter| letter.is_some()).flatten(),
                None => {
                    let (from, letter) = inbox.recv().ok()?;
                    early.entry(from).or_default().push_back(letter);
                }
            }
        }
    }

    fn leave(&self) {
        self.peers.iter().for_each(|peer| drop(peer.send((self.rank, None))));
    }
}

impl Transport for Threads {
    fn exchange(
        &self,
        sends: Vec<(usize, &[u8])>,
        receives: Vec<(usize, &mut [u8])>,
        meanwhile: &mut dyn FnMut(),
    ) -> Result<Vec<usize>, Error> {
        // A peer that has ended is noticed when something is needed from it.
        sends.into_iter().for_each(|(to, bytes)| drop(self.peers[to].send((self.rank, Some(bytes.into())))));
        meanwhile();
        let receive = |(from, buffer): (usize, &mut [u8])| {
            let bytes = self.next_from(from).ok_or(Error::Lost(from)).inspect_err(|_| self.leave())?;
            buffer[..bytes.len()].copy_from_slice(&bytes);
            Ok(bytes.len())
        };
        receives.into_iter().map(receive).collect()
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        self.leave();
    }
}
