//! Finding out what an address is. A server has no call that tells a file from a folder.

use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;

use super::{Folder, Member, ZARR_DOCUMENTS, joined, parquet_files};
use crate::Error;
use crate::remote::{Access, Entry, Remote, Source};

/// The source of an address, of which the likeliest first request is on its way.
pub(super) fn begin(path: &Path, access: &Access) -> Result<Arc<Source>, Error> {
    let source = access.source(path)?;
    if source.looks_like_folder() {
        source.begin_root(&ZARR_DOCUMENTS);
    } else {
        Remote::file(&source, "");
    }
    Ok(source)
}

/// A file, a Zarr store, or the Parquet files of a folder.
pub(super) fn members(source: &Arc<Source>) -> Result<Vec<Member>, Error> {
    // A server may refuse what does not exist, so a refusal is the outcome only if nothing is found.
    let mut refusal = None;
    let mut is_so = |answer: Result<bool, Error>| match answer {
        Err(error) if is_refusal(&error) => {
            refusal.get_or_insert(error);
            Ok(false)
        }
        other => other,
    };
    let file = || Remote::file(source, "");
    if !source.looks_like_folder() && is_so(file().is_file())? {
        return Ok(vec![Member::remote(file())]);
    } else if is_so(source.find_root(&ZARR_DOCUMENTS))? {
        return Ok(vec![Member::remote(Remote::folder(source))]);
    } else if source.looks_like_folder() && is_so(file().is_file())? {
        return Ok(vec![Member::remote(file())]);
    }
    let has_list = match source.list("") {
        Err(error) if is_refusal(&error) && !source.looks_like_folder() => Ok(false),
        listed => listed.map(|entries| entries.is_some_and(|entries| !entries.is_empty())),
    };
    if is_so(has_list)? {
        return parquet_files(&Folder::Remote(source, String::new()));
    }
    let reason = match refusal.map_or_else(|| file().open(), Err)? {
        0 => "the file is empty",
        _ => "this is a web page, and no data; give the address of the file itself",
    };
    Err(Error::unsupported(&source.name_of(""), reason))
}

fn is_refusal(error: &Error) -> bool {
    matches!(error, Error::Read { cause, .. } if cause.kind() == ErrorKind::PermissionDenied)
}

/// Whether a file is Parquet, if its name tells. Some writers give no ending.
fn is_named_as_parquet(key: &str) -> Option<bool> {
    let ending = Path::new(key).extension()?;
    Some(["parquet", "parq", "pq"].iter().any(|own| ending.eq_ignore_ascii_case(own)))
}

/// Starts the requests that walking a folder will wait for.
pub(super) fn expect(source: &Arc<Source>, folder: &str, entries: &[Entry]) {
    for entry in entries {
        let key = joined(folder, &entry.name.to_string_lossy());
        if entry.is_folder {
            source.begin_listing(&key);
        } else if is_named_as_parquet(&key) != Some(false) {
            Remote::file(source, &key);
        }
    }
}

pub(super) fn parquet_file(source: &Arc<Source>, key: &str) -> Result<Option<Remote>, Error> {
    if let Some(is_parquet) = is_named_as_parquet(key) {
        return Ok(is_parquet.then(|| Remote::file(source, key)));
    }
    let file = Remote::file(source, key);
    file.open()?;
    Ok((file.object.read(0..4)? == b"PAR1").then_some(file))
}
