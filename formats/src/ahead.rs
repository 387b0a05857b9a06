//! Unpacking a stream on a thread of its own, so that it never waits for what is done with it.

use std::io::{self, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

const PIECE_BYTES: usize = 1 << 19;
const PIECES: usize = 12;

pub(crate) struct ReadAhead {
    /// Only the last piece is short.
    filled: Receiver<io::Result<Vec<u8>>>,
    emptied: Sender<Vec<u8>>,
    piece: io::Cursor<Vec<u8>>,
    has_ended: bool,
}

fn fill(source: &mut impl Read, mut piece: Vec<u8>) -> io::Result<Vec<u8>> {
    piece.resize(PIECE_BYTES, 0);
    let mut len = 0;
    while len < PIECE_BYTES {
        match source.read(&mut piece[len..]) {
            Ok(0) => break,
            Ok(read) => len += read,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(cause),
        }
    }
    piece.truncate(len);
    Ok(piece)
}

impl ReadAhead {
    /// The thread ends with the source, or when this is dropped.
    pub(crate) fn new(mut source: impl Read + Send + 'static) -> io::Result<Self> {
        let (emptied, empty) = channel();
        let (full, filled) = channel();
        std::thread::Builder::new().spawn(move || {
            for piece in std::iter::repeat_n(Vec::new(), PIECES).chain(empty) {
                let piece = fill(&mut source, piece);
                let is_last = !matches!(&piece, Ok(piece) if piece.len() == PIECE_BYTES);
                if full.send(piece).is_err() || is_last {
                    return;
                }
            }
        })?;
        Ok(Self { filled, emptied, piece: io::Cursor::default(), has_ended: false })
    }

    /// The source may be waiting for a server, so the wait can be cancelled.
    fn next_piece(&self) -> io::Result<Vec<u8>> {
        loop {
            match self.filled.recv_timeout(Duration::from_millis(25)) {
                Ok(piece) => return piece,
                Err(RecvTimeoutError::Timeout) => myria_base::cancel::check(),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(io::Error::other("it could not be unpacked"));
                }
            }
        }
    }
}

impl Read for ReadAhead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.piece.position() == self.piece.get_ref().len() as u64 && !self.has_ended {
            let next = self.next_piece()?;
            self.has_ended = next.len() < PIECE_BYTES;
            let used = std::mem::replace(&mut self.piece, io::Cursor::new(next));
            // The thread may have ended, and then needs no more pieces.
            let _ = self.emptied.send(used.into_inner());
        }
        self.piece.read(buffer)
    }
}
