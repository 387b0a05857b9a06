//! Messages and progress bars, on standard error.

use std::io::Write;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
pub(crate) use myria_engine::spec::options::{flag, quoted};
use myria_engine::{Level, Message, Observer};

const BAR_STEPS: u64 = 10_000;

static SILENT: AtomicBool = AtomicBool::new(false);
/// The bar of the stage that is running. It shows only on a terminal.
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// Tells the terminal how the engine's jobs go.
pub(crate) struct Console;

impl Observer for Console {
    fn progress(&self, stage: &str, fraction: f64) {
        let Some(mut bar) = BAR.lock().ok().filter(|_| !SILENT.load(Ordering::Relaxed)) else { return };
        bar.take_if(|bar| bar.message() != stage);
        bar.get_or_insert_with(|| new_bar(stage)).set_position((fraction * BAR_STEPS as f64) as u64);
    }

    fn stage_ended(&self) {
        drop(BAR.lock().map(|mut bar| bar.take()));
    }

    fn message(&self, level: Level, message: &Message) {
        say(&labelled(level, message));
    }
}

fn new_bar(stage: &str) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg:>12} [{bar:40}] {percent:>3}% {elapsed}")
        .expect("the template is valid");
    let bar =
        ProgressBar::new(BAR_STEPS).with_style(style.progress_chars("=> ")).with_message(stage.to_owned());
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(250));
    }
    bar.with_finish(ProgressFinish::AndClear)
}

pub(crate) fn labelled(level: Level, message: &Message) -> String {
    format!("{}: {}", if level == Level::Warning { "warning" } else { "note" }, message.spelled(flag))
}

/// Warns in a sentence that may name fields of a spec.
pub(crate) fn warn(text: impl Into<String>) {
    say(&labelled(Level::Warning, &text.into().into()));
}

/// `text` with its control characters spelled out, so that a file cannot send commands to a terminal.
pub(crate) fn plain(text: &str) -> String {
    let mut plain = String::new();
    for letter in text.chars() {
        if letter.is_control() && letter != '\n' {
            plain.extend(letter.escape_default());
        } else {
            plain.push(letter);
        }
    }
    plain
}

/// Only one rank speaks.
pub(crate) fn silence(silent: bool) {
    SILENT.store(silent, Ordering::Relaxed);
}

pub(crate) fn say(text: &str) {
    // There is nowhere left to report that this failed.
    let write = || drop(writeln!(std::io::stderr(), "{}", plain(text)));
    match BAR.lock().as_deref() {
        _ if SILENT.load(Ordering::Relaxed) => {}
        Ok(Some(bar)) => bar.suspend(write),
        _ => write(),
    }
}

/// A whole number with its thousands apart.
pub(crate) fn grouped(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

/// A number of things, such as `1,200 frames` or `1 frame`.
pub(crate) fn so_many(number: u64, things: &str) -> String {
    let thing = things.strip_suffix('s').filter(|_| number == 1);
    format!("{} {}", grouped(number), thing.unwrap_or(things))
}
