//! What paths and addresses stand for: files, Zarr stores, and folders of Parquet files as one table.

mod remote;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::Error;
use crate::categories::natural_order;
use crate::encoding::unescaped;
use crate::remote::{Access, Entry, Remote, Source, is_address};

/// What Hive and Spark call a partition without a value.
const NO_VALUE: &str = "__HIVE_DEFAULT_PARTITION__";

/// The files of which one is at the root of every Zarr store.
pub(crate) const ZARR_DOCUMENTS: [&str; 4] = ["zarr.json", ".zmetadata", ".zgroup", ".zarray"];

/// A file or a Zarr store, and the `key=value` folders that it lies in.
#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub(crate) path: PathBuf,
    pub(crate) partitions: Vec<Partition>,
    /// Whether it was found in a folder, and not named.
    pub(crate) is_in_folder: bool,
    pub(crate) remote: Option<Remote>,
}

impl Member {
    fn local(path: PathBuf) -> Self {
        Self { path, partitions: Vec::new(), is_in_folder: false, remote: None }
    }

    fn remote(remote: Remote) -> Self {
        Self { remote: Some(remote.clone()), ..Self::local(remote.name()) }
    }
}

enum Folder<'a> {
    Local(PathBuf),
    /// With its key.
    Remote(&'a Arc<Source>, String),
}

#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "parquet"), allow(dead_code, reason = "only Parquet is partitioned"))]
pub(crate) struct Partition {
    pub(crate) key: String,
    pub(crate) value: Option<String>,
    /// What all the values of this key are.
    pub(crate) kind: crate::Kind,
}

/// The file at the root of a Zarr store, if the folder is one.
pub(crate) fn zarr_document(folder: &Path) -> Option<PathBuf> {
    ZARR_DOCUMENTS.iter().map(|name| folder.join(name)).find(|path| path.is_file())
}

pub(crate) fn is_zarr(folder: &Path) -> bool {
    zarr_document(folder).is_some()
}

/// The files that these paths stand for, in order.
pub(crate) fn members(paths: Vec<PathBuf>, access: &Access) -> Result<Vec<Member>, Error> {
    // All the servers are asked before any is waited for.
    let begin = |path: &PathBuf| is_address(path).then(|| remote::begin(path, access)).transpose();
    let sources = paths.iter().map(begin).collect::<Result<Vec<_>, _>>()?;
    let mut members = Vec::new();
    for (path, source) in paths.into_iter().zip(sources) {
        match source {
            Some(source) => members.extend(remote::members(&source)?),
            None if path.is_dir() && !is_zarr(&path) => members.extend(parquet_files(&Folder::Local(path))?),
            None => members.push(Member::local(path)),
        }
    }
    settle_kinds(&mut members);
    Ok(members)
}

fn parquet_files(folder: &Folder<'_>) -> Result<Vec<Member>, Error> {
    let mut members = Vec::new();
    walk(folder, &[], 0, &mut members)?;
    if members.is_empty() {
        let reason = "this is a folder with no Parquet files, and no Zarr store; name the files in it";
        return Err(Error::unsupported(&folder.name(), reason));
    }
    Ok(members)
}

fn walk(
    folder: &Folder<'_>,
    partitions: &[Partition],
    depth: usize,
    members: &mut Vec<Member>,
) -> Result<(), Error> {
    if depth > 32 {
        return Err(Error::unsupported(&folder.name(), "its folders are nested more than 32 deep"));
    }
    let mut entries = folder.entries()?;
    if entries.iter().any(|entry| entry.name == "_delta_log") {
        let reason = "this is a Delta table, whose folder also holds rows that were deleted; save it as plain Parquet, or name the files";
        return Err(Error::unsupported(&folder.name(), reason));
    } else if entries.iter().any(|entry| ZARR_DOCUMENTS.iter().any(|name| entry.name == *name)) {
        return Ok(());
    }
    // Writers keep their summaries and checksums under such names.
    let is_hidden = |name: &str| name.starts_with('.') || name.starts_with('_') && !name.contains('=');
    entries.retain(|entry| !is_hidden(&entry.name.to_string_lossy()));
    entries.sort_by(|a, b| natural_order(&a.name.to_string_lossy(), &b.name.to_string_lossy()));
    if let Folder::Remote(source, key) = folder {
        remote::expect(source, key, &entries);
    }
    for Entry { name, is_folder } in entries {
        if is_folder {
            let inner: Vec<Partition> =
                partitions.iter().cloned().chain(partition(&name.to_string_lossy())).collect();
            walk(&folder.inner(&name), &inner, depth + 1, members)?;
        } else if let Some(file) = folder.parquet_file(&name)? {
            members.push(Member { partitions: partitions.to_vec(), is_in_folder: true, ..file });
        }
    }
    Ok(())
}

/// The key of `name` under `parent`, which is empty at the root.
pub(crate) fn joined(parent: &str, name: &str) -> String {
    if parent.is_empty() { name.into() } else { format!("{parent}/{name}") }
}

impl Folder<'_> {
    fn name(&self) -> PathBuf {
        match self {
            Self::Local(path) => path.clone(),
            Self::Remote(source, key) => source.name_of(key),
        }
    }

    fn entries(&self) -> Result<Vec<Entry>, Error> {
        match self {
            Self::Local(path) => local_entries(path),
            Self::Remote(source, key) => source
                .list(key)?
                .ok_or_else(|| Error::unsupported(&self.name(), "the server does not list this folder")),
        }
    }

    fn inner(&self, name: &OsStr) -> Self {
        match self {
            Self::Local(path) => Self::Local(path.join(name)),
            Self::Remote(source, key) => Self::Remote(source, joined(key, &name.to_string_lossy())),
        }
    }

    fn parquet_file(&self, name: &OsStr) -> Result<Option<Member>, Error> {
        match self.inner(name) {
            Self::Local(path) => Ok(is_parquet(&path, &name.to_string_lossy()).then(|| Member::local(path))),
            Self::Remote(source, key) => Ok(remote::parquet_file(source, &key)?.map(Member::remote)),
        }
    }
}

pub(crate) fn local_entries(folder: &Path) -> Result<Vec<Entry>, Error> {
    let entry = |found: std::io::Result<std::fs::DirEntry>| {
        found.map(|found| Entry { name: found.file_name(), is_folder: found.path().is_dir() })
    };
    folder.read_dir().and_then(|found| found.map(entry).collect()).map_err(Error::read(folder))
}

fn is_parquet(path: &Path, name: &str) -> bool {
    let mut magic = [0; 4];
    let starts_so = |mut file: std::fs::File| {
        std::io::Read::read_exact(&mut file, &mut magic).is_ok() && magic == *b"PAR1"
    };
    name.ends_with(".parquet") || path.is_file() && std::fs::File::open(path).is_ok_and(starts_so)
}

fn partition(folder: &str) -> Option<Partition> {
    let (key, value) = folder.split_once('=')?;
    let value = (value != NO_VALUE && !value.is_empty()).then(|| unescaped(value));
    Some(Partition { key: unescaped(key), value, kind: crate::Kind::Text })
}

/// Makes a key a number or a time if all its values are.
fn settle_kinds(members: &mut [Member]) {
    use crate::Kind::{F64, Integer, Text, Time};

    let mut kinds = std::collections::HashMap::new();
    for partition in members.iter().flat_map(|member| &member.partitions) {
        let Some(value) = &partition.value else { continue };
        // A month such as 03 is a number, but a longer run of digits with a leading zero is a code.
        let is_code = value.len() > 2 && value.starts_with('0') && !value.starts_with("0.");
        let own = match () {
            () if !is_code && value.parse::<i64>().is_ok() => Integer,
            () if !is_code && value.contains('.') && value.parse::<f64>().is_ok() => F64,
            () if value.contains('-') && crate::parse_time(value).is_some() => Time,
            () => Text,
        };
        let kind = kinds.entry(partition.key.clone()).or_insert(own);
        *kind = match (*kind, own) {
            (Integer, F64) | (F64, Integer) => F64,
            (so_far, _) if so_far == own => own,
            _ => Text,
        };
    }
    for partition in members.iter_mut().flat_map(|member| &mut member.partitions) {
        partition.kind = kinds.get(&partition.key).copied().unwrap_or(Text);
    }
}
