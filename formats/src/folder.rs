//! A folder of Parquet files as one table.

use std::path::{Path, PathBuf};

use crate::Error;
use crate::categories::natural_order;

/// What Hive and Spark call a partition without a value.
const NO_VALUE: &str = "__HIVE_DEFAULT_PARTITION__";

/// The files of which one is at the root of every Zarr store.
pub(crate) const ZARR_DOCUMENTS: [&str; 4] = ["zarr.json", ".zmetadata", ".zgroup", ".zarray"];

/// A file or a Zarr store, and the `key=value` folders that it lies in.
#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub(crate) path: PathBuf,
    pub(crate) partitions: Vec<Partition>,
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
pub(crate) fn members(paths: Vec<PathBuf>) -> Result<Vec<Member>, Error> {
    let mut members = Vec::new();
    for path in paths {
        if !path.is_dir() || is_zarr(&path) {
            members.push(Member { path, partitions: Vec::new() });
            continue;
        }
        let before = members.len();
        walk(&path, &[], 0, &mut members)?;
        if members.len() == before {
            return Err(Error::unsupported(
                &path,
                "this is a folder with no Parquet files, and no Zarr store; name the files in it",
            ));
        }
    }
    settle_kinds(&mut members);
    Ok(members)
}

fn walk(
    folder: &Path,
    partitions: &[Partition],
    depth: usize,
    members: &mut Vec<Member>,
) -> Result<(), Error> {
    if depth > 32 {
        return Err(Error::unsupported(folder, "its folders are nested more than 32 deep"));
    }
    let entries = folder.read_dir().and_then(|entries| entries.collect::<Result<Vec<_>, _>>());
    let mut entries: Vec<(String, PathBuf)> = entries
        .map_err(Error::read(folder))?
        .iter()
        .map(|entry| (entry.file_name().to_string_lossy().into_owned(), entry.path()))
        .collect();
    entries.sort_by(|a, b| natural_order(&a.0, &b.0));
    for (name, path) in entries {
        if name == "_delta_log" {
            let reason = "this is a Delta table, whose folder also holds rows that were deleted; save it as plain Parquet, or name the files";
            return Err(Error::unsupported(folder, reason));
        }
        // Writers keep their summaries and checksums under such names.
        if name.starts_with('.') || name.starts_with('_') && !name.contains('=') {
            continue;
        }
        if path.is_dir() {
            let inner: Vec<Partition> = partitions.iter().cloned().chain(partition(&name)).collect();
            walk(&path, &inner, depth + 1, members)?;
        } else if is_parquet(&path, &name) {
            members.push(Member { path, partitions: partitions.to_vec() });
        }
    }
    Ok(())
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

/// `text` with each `%2F` and the like as the byte that it stands for.
fn unescaped(text: &str) -> String {
    let mut bytes = Vec::new();
    let mut at = 0;
    while let Some(&byte) = text.as_bytes().get(at) {
        let digits = text.get(at + 1..at + 3).filter(|_| byte == b'%');
        let escaped = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        bytes.push(escaped.unwrap_or(byte));
        at += if escaped.is_some() { 3 } else { 1 };
    }
    String::from_utf8_lossy(&bytes).into_owned()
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
