//! A store in a zip archive. Its members are read where they lie, by any number of threads.

use std::collections::{BTreeMap, BTreeSet};
use std::io::BufReader;
use std::path::Path;

use libdeflater::Decompressor;
use zip::{CompressionMethod, ZipArchive};

use crate::Error;
use crate::binary::Record;
use crate::folder::ZARR_DOCUMENTS;
use crate::input::Input;
use crate::part::Part;
use crate::reader::{guarded, matches};

/// The bytes of a member's own header, before its name.
const HEADER: u64 = 30;
/// The most that deflated bytes can grow by.
const MOST_INFLATION: u64 = 1040;

pub(super) struct Archive {
    input: Input,
    members: BTreeMap<String, Member>,
}

struct Member {
    header_start: u64,
    stored_len: u64,
    /// From its header to its end, unless that header has further fields.
    least_span: u64,
    len: u64,
    checksum: u32,
    method: CompressionMethod,
    is_encrypted: bool,
}

impl Archive {
    /// `None` unless the file is a whole archive that holds a store, at its root or in one folder.
    pub(super) fn open(input: &Input) -> Result<Option<Self>, Error> {
        let file = BufReader::new(input.stored(input.len)?.0);
        let Ok(all) = guarded(|| members(file)) else {
            return input.remote().map_or(Ok(()), |remote| remote.source.check_recent()).map(|()| None);
        };
        let folder_of_document = |name: &String| {
            let folder = &name[..name.rfind('/').map_or(0, |slash| slash + 1)];
            ZARR_DOCUMENTS.contains(&&name[folder.len()..]).then(|| folder.to_owned())
        };
        let folders = BTreeSet::from_iter(all.keys().filter_map(folder_of_document));
        let Some(root) = folders.first() else { return Ok(None) };
        if !folders.iter().all(|folder| folder.starts_with(root)) {
            return Err(Error::unsupported(
                &input.name,
                "it holds several Zarr stores; unpack it, and name one",
            ));
        }
        let inside = |(name, member): (String, Member)| Some((name.strip_prefix(root)?.to_owned(), member));
        Ok(Some(Self { input: input.clone(), members: all.into_iter().filter_map(inside).collect() }))
    }

    pub(super) fn name(&self) -> &Path {
        &self.input.name
    }

    pub(super) fn is_remote(&self) -> bool {
        self.input.remote().is_some()
    }

    /// Starts to fetch members, or the ranges of them whose place is known by now.
    pub(super) fn expect(&self, parts: &[(String, Part)]) {
        let span = |(key, part): &(String, Part)| {
            let member = self.members.get(key)?;
            let wanted = part.within(member.len);
            if wanted == (0..member.len) || member.method != CompressionMethod::Stored {
                return Some(member.header_start..member.header_start.saturating_add(member.least_span));
            }
            let start = self.data_start(member).ok()?;
            Some(start.saturating_add(wanted.start)..start.saturating_add(wanted.end))
        };
        self.input.prefetch(parts.iter().filter_map(span));
    }

    pub(super) fn folders(&self, key: &str) -> Vec<String> {
        let prefix = crate::folder::joined(key, "");
        let inside = self.members.range(prefix.clone()..).map_while(|(name, _)| name.strip_prefix(&prefix));
        let folders = BTreeSet::from_iter(inside.filter_map(|name| Some(name.split_once('/')?.0)));
        folders.into_iter().map(Into::into).collect()
    }

    pub(super) fn get(&self, key: &str, part: &Part, most_bytes: u64) -> Result<Option<Vec<u8>>, Error> {
        let Some(member) = self.members.get(key) else { return Ok(None) };
        let damaged = |reason: &str| self.input.damaged(format!("its member {key}"), reason);
        let wanted = part.within(member.len);
        Part::limited(&wanted, most_bytes, self.name())?;
        let start = self.data_start(member)?;
        let whole = match member.method {
            CompressionMethod::Stored if !member.is_encrypted => {
                let len = wanted.end - wanted.start;
                let bytes = self.input.bytes(start.saturating_add(wanted.start), len, "a member")?;
                if len < member.len {
                    return Ok(Some(bytes));
                }
                bytes
            }
            CompressionMethod::Deflated if !member.is_encrypted => {
                let stored = self.input.bytes(start, member.stored_len, "a member")?;
                inflated(&stored, member.len).ok_or_else(|| damaged("it cannot be inflated"))?
            }
            _ => {
                let reason =
                    format!("its member {key} has a password, or is not stored or deflated; unpack it");
                return Err(Error::unsupported(self.name(), reason));
            }
        };
        if !matches(crc32fast::hash(&whole), member.checksum) {
            return Err(damaged("its checksum is wrong"));
        }
        let is_whole = wanted == (0..member.len);
        Ok(Some(if is_whole { whole } else { whole[wanted.start as usize..wanted.end as usize].into() }))
    }

    fn data_start(&self, member: &Member) -> Result<u64, Error> {
        let header = self.input.bytes(member.header_start, HEADER, "the header of a member")?;
        let lengths = Record { bytes: &header, big_endian: false }.u32(26);
        let name_len = u64::from(lengths & 0xffff);
        let extra_len = u64::from(lengths >> 16);
        Ok(member.header_start + HEADER + name_len + extra_len)
    }
}

/// Of a name that was written more than once, the last counts.
fn members(file: impl std::io::Read + std::io::Seek) -> zip::result::ZipResult<BTreeMap<String, Member>> {
    let archive = ZipArchive::new(file)?;
    let mut members = BTreeMap::new();
    for index in 0..archive.len() {
        let entry = archive.by_index_data(index)?;
        let member = Member {
            header_start: entry.header_start(),
            stored_len: entry.compressed_size(),
            least_span: entry.compressed_size().saturating_add(HEADER + entry.name_raw().len() as u64),
            len: entry.size(),
            checksum: entry.crc32(),
            method: entry.compression(),
            is_encrypted: entry.encrypted(),
        };
        members.insert(String::from_utf8_lossy(entry.name_raw()).into_owned(), member);
    }
    Ok(members)
}

fn inflated(stored: &[u8], len: u64) -> Option<Vec<u8>> {
    (len <= stored.len() as u64 * MOST_INFLATION).then_some(())?;
    let mut bytes = vec![0; len as usize];
    (Decompressor::new().deflate_decompress(stored, &mut bytes) == Ok(bytes.len())).then_some(bytes)
}
