//! Messages and progress bars, on standard error.

use std::io::Write;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use myria_viewer::Request;
use serde_json::{Value, json};

/// `text` with its control characters spelled out, so that a file cannot send commands to a terminal.
pub(crate) fn plain(text: &str) -> String {
    let spell = |letter: char| {
        if letter.is_control() && letter != '\n' {
            letter.escape_default().collect()
        } else {
            letter.to_string()
        }
    };
    text.chars().map(spell).collect()
}

static SILENT: AtomicBool = AtomicBool::new(false);

/// Only one rank speaks.
pub(crate) fn silence(silent: bool) {
    SILENT.store(silent, Ordering::Relaxed);
}

/// The viewer's request that is being answered, and when its page last heard of progress.
static LISTENER: Mutex<Option<(Request, Instant)>> = Mutex::new(None);

/// Sends messages and progress to a page too.
pub(crate) fn forward(request: Option<Request>) {
    drop(LISTENER.lock().map(|mut listener| *listener = request.map(|request| (request, Instant::now()))));
}

fn tell(pause: Duration, fields: impl FnOnce() -> Value) {
    if let Ok(Some((request, last))) = LISTENER.lock().as_deref_mut()
        && last.elapsed() >= pause
    {
        request.reply(fields(), &[]);
        *last = Instant::now();
    }
}

/// Whether this is news. The viewer repeats its work for each frame, and should not repeat itself.
fn is_news(text: &str) -> bool {
    static SAID: Mutex<Vec<String>> = Mutex::new(Vec::new());
    let Ok(mut said) = SAID.lock() else { return true };
    let news = LISTENER.lock().is_ok_and(|listener| listener.is_none())
        || said.iter().all(|earlier| earlier != text);
    if news {
        said.insert(0, text.into());
        said.truncate(64);
    }
    news
}

pub(crate) fn say(text: &str) {
    if SILENT.load(Ordering::Relaxed) || !is_news(text) {
        return;
    }
    tell(Duration::ZERO, || json!({"note": text}));
    // There is nowhere left to report that this failed.
    let _ = writeln!(std::io::stderr(), "{}", plain(text));
}

/// A whole number with its thousands apart.
pub(crate) fn grouped(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

/// A bar that shows only on a terminal, and goes when it is dropped.
pub(crate) struct Progress(ProgressBar);

impl Progress {
    const STEPS: u64 = 10_000;

    pub(crate) fn new(label: &str) -> Self {
        let style = ProgressStyle::with_template("{msg:>12} [{bar:40}] {percent:>3}% {elapsed}")
            .expect("the template is valid");
        let bar = ProgressBar::new(Self::STEPS)
            .with_style(style.progress_chars("=> "))
            .with_message(label.to_owned());
        if SILENT.load(Ordering::Relaxed) {
            bar.set_draw_target(indicatif::ProgressDrawTarget::hidden());
        } else if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(250));
        }
        Self(bar.with_finish(ProgressFinish::AndClear))
    }

    pub(crate) fn set(&self, fraction: f64) {
        self.0.set_position((fraction * Self::STEPS as f64) as u64);
        tell(Duration::from_millis(150), || json!({"progress": fraction, "label": self.0.message()}));
    }

    pub(crate) fn step(&self, done: usize, of: usize) {
        self.set(done as f64 / of as f64);
    }
}

/// `word` as a POSIX shell would need it typed.
pub(crate) fn quoted(word: &str) -> String {
    let safe = !word.is_empty()
        && word.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_./,:=+@".contains(letter));
    if safe { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}
