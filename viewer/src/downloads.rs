//! Files that a page may fetch once.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::{Mutex, PoisonError};

use axum::body::Body;
use axum::http::header;
use axum::response::{IntoResponse, Response};

/// The most that wait. An older one is dropped.
const MOST_WAITING: usize = 8;
const PIECE_BYTES: u64 = 1 << 20;

/// A file that is read once, a piece at a time.
pub struct Download {
    name: String,
    len: u64,
    content: Box<dyn Read + Send>,
}

impl Download {
    /// The bytes of the whole file.
    pub fn size(&self) -> u64 {
        self.len
    }

    /// The next piece, which is empty at the end.
    ///
    /// # Errors
    /// If the file cannot be read.
    pub fn next_piece(&mut self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.content.by_ref().take(PIECE_BYTES).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

impl std::fmt::Debug for Download {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Download").field("name", &self.name).finish_non_exhaustive()
    }
}

impl IntoResponse for Download {
    fn into_response(mut self) -> Response {
        let headers = [
            (header::CONTENT_TYPE, "application/octet-stream".into()),
            (header::CONTENT_DISPOSITION, "attachment".into()),
            (header::CONTENT_LENGTH, self.len.to_string()),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff".into()),
            (header::CACHE_CONTROL, "no-store".into()),
        ];
        let pieces = std::iter::from_fn(move || match self.next_piece() {
            Ok(piece) if piece.is_empty() => None,
            outcome => Some(outcome),
        });
        (headers, Body::from_stream(futures_util::stream::iter(pieces))).into_response()
    }
}

#[derive(Default)]
pub(crate) struct Downloads(Mutex<(u64, VecDeque<Download>)>);

impl std::fmt::Debug for Downloads {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Downloads").finish_non_exhaustive()
    }
}

impl Downloads {
    /// Gives its address, from the page's.
    pub(crate) fn offer(&self, len: u64, content: Box<dyn Read + Send>) -> String {
        let (count, waiting) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        *count += 1;
        let name = format!("download-{count}");
        waiting.push_front(Download { name: name.clone(), len, content });
        waiting.truncate(MOST_WAITING);
        name
    }

    pub(crate) fn take(&self, name: &str) -> Option<Download> {
        let (_, waiting) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let place = waiting.iter().position(|download| download.name == name)?;
        waiting.remove(place)
    }
}
