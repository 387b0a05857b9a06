//! Exporting rows on threads of their own, while the views go on.

use std::fs::File;
use std::io::{self, Read};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use myria_engine::{Cancellation, Context, Dataset, Error, Observer, Picture, Result};
use myria_viewer::Request;
use serde_json::json;

use super::controls::control;

/// Tells the page how far it has come, and stops once that has asked for something else.
struct Watcher {
    request: Request,
    cancellation: Cancellation,
    told: Mutex<Instant>,
}

impl Observer for Watcher {
    fn progress(&self, stage: &str, fraction: f64) {
        if self.request.is_stale() {
            self.cancellation.cancel();
        } else if let Some(mut told) =
            self.told.lock().ok().filter(|told| told.elapsed() > Duration::from_millis(150))
        {
            self.request.reply(json!({"progress": fraction, "label": stage}), &[]);
            *told = Instant::now();
        }
    }
}

/// A file whose folder goes with it.
struct Saved {
    file: File,
    _folder: tempfile::TempDir,
}

impl Read for Saved {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.file.read(bytes)
    }
}

/// Saves the rows that a picture selects, and then tells the page where to fetch them.
pub(super) fn start(request: &Request, data: Dataset<'static>, picture: Picture) {
    let request = request.clone();
    std::thread::spawn(move || {
        let fields = match save(&request, &data, &picture) {
            Ok(address) => json!({"download": address}),
            Err(error) => json!({"error": error.message().spelled(control)}),
        };
        request.reply(fields, &[]);
    });
}

fn save(request: &Request, data: &Dataset<'_>, picture: &Picture) -> Result<String> {
    let failed = |cause: io::Error| Error::Kernel(cause.into());
    let cancellation = Cancellation::new();
    let watcher = Watcher {
        request: request.clone(),
        cancellation: cancellation.clone(),
        told: Mutex::new(Instant::now()),
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let context =
        Context::default().threads(cores.div_ceil(2)).cancellation(&cancellation).observer(Arc::new(watcher));
    let folder = tempfile::tempdir().map_err(failed)?;
    let path = folder.path().join("rows.csv");
    context.export(data, picture, &path)?;
    let file = File::open(&path).map_err(failed)?;
    // Where an open file can lose its name, nothing is left if the program is stopped.
    let _ = std::fs::remove_dir_all(folder.path());
    Ok(request.offer(file.metadata().map_err(failed)?.len(), Saved { file, _folder: folder }))
}
