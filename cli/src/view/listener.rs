//! Telling the page, as well as the terminal, how a job goes.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use myria_engine::{Level, Message, Observer};
use myria_viewer::Request;
use serde_json::json;

use crate::console::{self, Console};

const BETWEEN_REPORTS: Duration = Duration::from_millis(150);
const REMEMBERED_MESSAGES: usize = 64;

#[derive(Default)]
pub(super) struct Listener {
    /// The request that is being answered, and when its page last heard of progress.
    request: Mutex<Option<(Request, Instant)>>,
    /// The viewer repeats its work for each frame, and should not repeat itself.
    said: Mutex<VecDeque<String>>,
}

impl Listener {
    pub(super) fn forward_to(&self, request: Option<&Request>) {
        if let Ok(mut own) = self.request.lock() {
            *own = request.map(|request| (request.clone(), Instant::now()));
        }
    }
}

impl Observer for Listener {
    fn progress(&self, stage: &str, fraction: f64) {
        Console.progress(stage, fraction);
        if let Ok(Some((request, last))) = self.request.lock().as_deref_mut()
            && last.elapsed() >= BETWEEN_REPORTS
        {
            request.reply(json!({"progress": fraction, "label": stage}), &[]);
            *last = Instant::now();
        }
    }

    fn stage_ended(&self) {
        Console.stage_ended();
    }

    fn message(&self, level: Level, message: &Message) {
        let text = console::labelled(level, message);
        let Some(mut said) = self.said.lock().ok().filter(|said| !said.contains(&text)) else { return };
        console::say(&text);
        if let Ok(Some((request, _))) = self.request.lock().as_deref() {
            request.reply(json!({"note": message.spelled(super::controls::control)}), &[]);
        }
        said.push_front(text);
        said.truncate(REMEMBERED_MESSAGES);
    }
}
