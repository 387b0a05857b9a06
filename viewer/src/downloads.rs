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

struct Download {
    name: String,
    len: u64,
    content: Box<dyn Read + Send>,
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

    pub(crate) fn take(&self, name: &str) -> Option<Response> {
        let (_, waiting) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let Download { len, mut content, .. } =
            waiting.remove(waiting.iter().position(|download| download.name == name)?)?;
        let piece = move || -> Option<io::Result<Vec<u8>>> {
            let mut bytes = Vec::new();
            content
                .by_ref()
                .take(PIECE_BYTES)
                .read_to_end(&mut bytes)
                .map(|read| (read > 0).then_some(bytes))
                .transpose()
        };
        let headers = [
            (header::CONTENT_TYPE, "application/octet-stream".into()),
            (header::CONTENT_DISPOSITION, "attachment".into()),
            (header::CONTENT_LENGTH, len.to_string()),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff".into()),
            (header::CACHE_CONTROL, "no-store".into()),
        ];
        Some(
            (headers, Body::from_stream(futures_util::stream::iter(std::iter::from_fn(piece))))
                .into_response(),
        )
    }
}
