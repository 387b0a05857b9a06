//! Serving on several ranks: rank 0 takes each request, and all of them answer it.

use std::convert::Infallible;
use std::time::Duration;

use myria_composite::Ranks;
use myria_engine::{Result, explore};
use serde_json::Value;

use super::Viewer;
use crate::{Request, Server};

/// How long rank 0 waits for a request before it tells the others that there is none.
const POLL: Duration = Duration::from_millis(25);
/// How long a rank that is alone waits.
const LONG_POLL: Duration = Duration::from_secs(10);
/// The polls in a second.
const POLLS_BEFORE_SLEEP: u32 = 40;

impl Viewer {
    /// Answers requests for as long as the process runs. Every rank calls this, and rank 0 has the `server`.
    ///
    /// # Errors
    /// If the ranks can no longer work together.
    pub fn serve(&mut self, server: Option<&Server>) -> Result<Infallible> {
        let ranks = explore::ranks(&self.context).clone();
        let patience = if ranks.count() > 1 { POLL } else { LONG_POLL };
        let mut idle_polls = 0_u32;
        loop {
            let request = server.and_then(|server| server.next(patience));
            // A rank that waits in MPI keeps its core busy, so after a quiet second the others sleep between polls.
            if ranks.rank() > 0 && idle_polls > POLLS_BEFORE_SLEEP {
                std::thread::sleep(POLL);
            }
            let Some(body) = broadcast_body(&ranks, request.as_ref())? else {
                idle_polls = idle_polls.saturating_add(1);
                continue;
            };
            idle_polls = 0;
            let outcome = self.answer(&body, request.as_ref());
            // The page has been told of an error. Only one in the middle of a call among the ranks ends the viewer.
            if matches!(ranks.failure(), Some(myria_composite::Error::Interrupted)) {
                outcome?;
            }
        }
    }
}

/// The body of the request that rank 0 has, on every rank.
fn broadcast_body(ranks: &Ranks, request: Option<&Request>) -> Result<Option<Value>> {
    let own = request.map(|request| request.body().to_string()).unwrap_or_default();
    let leaders = ranks.fold(own.into_bytes(), |first, _| first)?;
    Ok(serde_json::from_slice(&leaders).ok())
}
