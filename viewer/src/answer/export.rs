//! Exports. A picture's numbers go in the reply. Rows are saved on threads of their own, while the views go on.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use myria_engine::{Cancellation, Context, Error, Observer, Result, Spec, explore};

use super::listener::ProgressReports;
use super::order::Drawing;
use super::{Exchange, controls, refusal};
use crate::Request;
use crate::protocol::{Download, Reply};

/// The largest export that goes in a reply.
const MOST_REPLY_BYTES: u64 = 256 << 20;

fn io_error(cause: io::Error) -> Error {
    Error::Data(format!("cannot keep the export in a temporary file: {cause}").into())
}

/// Replies with a picture's numbers, as a .npy file.
pub(super) fn send_numbers(exchange: &Exchange<'_>, drawing: Drawing) -> Result<()> {
    let picture = exchange.context.render(&drawing.data, drawing.spec)?;
    exchange.on_leader(|| {
        let folder = tempfile::tempdir().map_err(io_error)?;
        let path = folder.path().join("values.npy");
        picture.save_values(&path)?;
        if path.metadata().map_err(io_error)?.len() > MOST_REPLY_BYTES {
            let mebibytes = MOST_REPLY_BYTES >> 20;
            return Err(refusal(format!("this is more than {mebibytes} MiB; use ⟦raw⟧ instead")));
        }
        exchange.reply(&Reply::Done {}, &std::fs::read(&path).map_err(io_error)?);
        Ok(())
    })
}

/// Starts to save the halos that a picture of trees shows, or the cells of a field.
pub(super) fn download_picture(exchange: &Exchange<'_>, Drawing { spec, data }: Drawing) -> Result<()> {
    if let Spec::Field(field) = spec {
        start_download(exchange, move |context, path| explore::export_field(context, &data, &field, path));
        return Ok(());
    }
    let picture = exchange.context.render(&data, spec)?;
    start_download(exchange, move |context, path| context.export(&data, &picture, path));
    Ok(())
}

/// Has rank 0 `save` a CSV file. The page is told where to fetch it once it is saved.
pub(super) fn start_download(
    exchange: &Exchange<'_>,
    save: impl FnOnce(&Context, &Path) -> Result<()> + Send + 'static,
) {
    let Some(request) = exchange.request.cloned() else { return };
    std::thread::spawn(move || {
        let reply = match save_rows(&request, save) {
            Ok(download) => Reply::Download(Download { download }),
            Err(error) => Reply::failure(controls::spelled(&error.message(), &request)),
        };
        request.reply(reply.to_json(), &[]);
    });
}

/// Gives the address of the saved rows.
fn save_rows(request: &Request, save: impl FnOnce(&Context, &Path) -> Result<()>) -> Result<String> {
    let cancellation = Cancellation::new();
    let watcher = Watcher { reports: ProgressReports::new(request), cancellation: cancellation.clone() };
    // The views keep the other half of the cores.
    let threads = std::thread::available_parallelism().map_or(1, usize::from).div_ceil(2);
    let context = Context::default().threads(threads).cancellation(&cancellation).observer(Arc::new(watcher));
    let folder = tempfile::tempdir().map_err(io_error)?;
    let path = folder.path().join("rows.csv");
    save(&context, &path)?;
    let file = File::open(&path).map_err(io_error)?;
    let len = file.metadata().map_err(io_error)?.len();
    // Where an open file can lose its name, nothing is left if the program is stopped.
    let _ = std::fs::remove_dir_all(folder.path());
    Ok(request.offer(len, SavedRows { file, _folder: folder }))
}

/// Tells the page how far an export has come, and stops it once the page has asked for something else.
struct Watcher {
    reports: ProgressReports,
    cancellation: Cancellation,
}

impl Observer for Watcher {
    fn progress(&self, stage: &str, fraction: f64) {
        if self.reports.request.is_stale() {
            self.cancellation.cancel();
        } else {
            self.reports.report(stage, fraction);
        }
    }
}

/// A file whose folder is removed with it.
struct SavedRows {
    file: File,
    _folder: tempfile::TempDir,
}

impl Read for SavedRows {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.file.read(bytes)
    }
}
