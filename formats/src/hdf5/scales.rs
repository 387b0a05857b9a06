//! Which datasets are the dimensions of another.
//!
//! A dataset lists its dimension scales by their addresses. The library does not turn such a list into names, so the
//! links of the groups are walked here for them.

use std::collections::{HashMap, HashSet};

use rust_hdf5::format::btree_v1::BTreeV1Node;
use rust_hdf5::format::dense_link::read_dense_links;
use rust_hdf5::format::global_heap::{GlobalHeapCollection, decode_vlen_reference, vlen_reference_size};
use rust_hdf5::format::local_heap::{LocalHeapHeader, local_heap_get_string};
use rust_hdf5::format::messages::link::{LinkMessage, LinkTarget};
use rust_hdf5::format::messages::link_info::LinkInfoMessage;
use rust_hdf5::format::object_header::ObjectHeader;
use rust_hdf5::format::symbol_table::SymbolTableNode;
use rust_hdf5::format::{BlockReader, FormatContext, FormatError, FormatResult};

use super::{File, joined};
use crate::Error;

/// The types of the messages that are read.
const LINK_INFO: u16 = 2;
const LINK: u16 = 6;
const CONTINUATION: u16 = 16;
const SYMBOL_TABLE: u16 = 17;

pub(crate) struct Scales<'a> {
    file: &'a File,
    blocks: Blocks<'a>,
    /// The path of the object at each address, once that is needed.
    paths: Option<HashMap<u64, String>>,
    heaps: HashMap<u64, GlobalHeapCollection>,
}

impl<'a> Scales<'a> {
    pub(crate) fn new(file: &'a File) -> Result<Self, Error> {
        let base = file.attempt("its superblock", |file| Ok(file.userblock_size()))?;
        let superblock = file.input.bytes(base, 16, "the superblock")?;
        let sizes = if superblock[8] < 2 { 13 } else { 9 };
        let context = FormatContext { sizeof_addr: superblock[sizes], sizeof_size: superblock[sizes + 1] };
        Ok(Self {
            file,
            blocks: Blocks { file, base, version: superblock[8], context },
            paths: None,
            heaps: HashMap::new(),
        })
    }

    /// The path of the first scale of each axis of a dataset, where it has one.
    pub(crate) fn of(&mut self, path: &str) -> Result<Vec<Option<String>>, Error> {
        let file = self.file;
        file.attempt(format!("the dimensions of {path}"), |file| {
            let Ok(list) = file.dataset(path).and_then(|dataset| dataset.attr("DIMENSION_LIST")) else {
                return Ok(Vec::new());
            };
            let entry_size = vlen_reference_size(&self.blocks.context);
            Ok(list
                .read_raw()?
                .chunks_exact(entry_size)
                .map(|entry| self.first(entry))
                .collect::<Result<_, _>>()?)
        })
    }

    /// The path of the first object in a list that is kept in a global heap.
    fn first(&mut self, list: &[u8]) -> FormatResult<Option<String>> {
        let context = self.blocks.context;
        let (1.., heap, index) = decode_vlen_reference(list, &context)? else { return Ok(None) };

        if !self.heaps.contains_key(&heap) {
            let size = GlobalHeapCollection::decode_size(&self.blocks.read_block(heap, 32)?, &context)?;
            let (collection, _) =
                GlobalHeapCollection::decode(&self.blocks.read_block(heap, size as u64)?, &context)?;
            self.heaps.insert(heap, collection);
        }
        let address = self.heaps[&heap].get_object(index as u16).map(|bytes| self.blocks.address(bytes, 0));
        if self.paths.is_none() {
            self.paths = Some(self.blocks.paths()?);
        }
        Ok(address.and_then(|address| self.paths.as_ref()?.get(&address).cloned()))
    }
}

/// The file's bytes, by HDF5's addresses.
struct Blocks<'a> {
    file: &'a File,
    base: u64,
    /// Of the superblock.
    version: u8,
    context: FormatContext,
}

impl BlockReader for Blocks<'_> {
    /// As many of the bytes as the file has.
    fn read_block(&mut self, offset: u64, len: u64) -> FormatResult<Vec<u8>> {
        let start = self.base.saturating_add(offset);
        let len = len.min(self.file.input.len.saturating_sub(start));
        self.file
            .input
            .bytes(start, len, "a block")
            .map_err(|error| FormatError::InvalidData(error.to_string()))
    }
}

fn little_endian(bytes: &[u8], at: usize, len: usize) -> u64 {
    bytes.iter().skip(at).take(len.min(8)).rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

impl Blocks<'_> {
    fn address(&self, bytes: &[u8], at: usize) -> u64 {
        little_endian(bytes, at, self.context.sizeof_addr.into())
    }

    fn sizes(&self) -> (usize, usize) {
        (self.context.sizeof_addr.into(), self.context.sizeof_size.into())
    }

    /// The path of every object, by its address.
    fn paths(&mut self) -> FormatResult<HashMap<u64, String>> {
        let (address_size, length_size) = self.sizes();
        let root_at = match self.version {
            0 => 24 + 4 * address_size + length_size,
            1 => 28 + 4 * address_size + length_size,
            _ => 12 + 3 * address_size,
        };
        let superblock = self.read_block(0, 128)?;
        let root = self.address(&superblock, root_at);
        let mut paths = HashMap::from([(root, String::new())]);
        let mut pending = vec![root];
        while let Some(group) = pending.pop() {
            for (name, address) in self.links(group)? {
                if !paths.contains_key(&address) {
                    paths.insert(address, joined(&paths[&group], &name));
                    pending.push(address);
                }
            }
        }
        Ok(paths)
    }

    /// The name and the address of each hard link of an object.
    fn links(&mut self, object: u64) -> FormatResult<Vec<(String, u64)>> {
        let context = self.context;
        let mut links = Vec::new();
        let mut named = Vec::new();
        for (kind, data) in self.messages(object)? {
            match kind {
                LINK => links.push(LinkMessage::decode(&data, &context)?.0),
                LINK_INFO => {
                    let (info, _) = LinkInfoMessage::decode(&data, &context)?;
                    if info.fractal_heap_address < self.file.input.len {
                        links.extend(read_dense_links(&info, &context, self)?.whole()?);
                    }
                }
                SYMBOL_TABLE => named.extend(self.symbols(&data)?),
                _ => {}
            }
        }
        let hard = |link: LinkMessage| {
            if let LinkTarget::Hard { address } = link.target { Some((link.name, address)) } else { None }
        };
        named.extend(links.into_iter().filter_map(hard));
        Ok(named)
    }

    /// The type and the data of each message of an object, through all the blocks of its header.
    fn messages(&mut self, object: u64) -> FormatResult<Vec<(u16, Vec<u8>)>> {
        let start = self.read_block(object, 4096)?;
        let is_old = !start.starts_with(b"OHDR");
        let (header, _) = match ObjectHeader::decode_any(&start) {
            Err(FormatError::BufferTooShort { needed, .. }) => {
                ObjectHeader::decode_any(&self.read_block(object, needed as u64 + 64)?)?
            }
            header => header?,
        };
        // The sizes of a message's type, and of all that comes before its data.
        let (type_size, head) =
            if is_old { (2, 8) } else { (1, if header.has_creation_order() { 6 } else { 4 }) };
        let mut messages: Vec<(u16, Vec<u8>)> =
            header.messages.into_iter().map(|message| (message.msg_type, message.data)).collect();
        let mut visited = HashSet::new();
        while let Some(at) = messages.iter().position(|(kind, _)| *kind == CONTINUATION) {
            let (_, data) = messages.swap_remove(at);
            let (address_size, length_size) = self.sizes();
            if !visited.insert(self.address(&data, 0)) {
                continue;
            }
            let block =
                self.read_block(self.address(&data, 0), little_endian(&data, address_size, length_size))?;
            // A newer block has a signature before its messages, and a checksum after them.
            let mut rest = if is_old {
                &block[..]
            } else {
                block.get(4..block.len().saturating_sub(4)).unwrap_or_default()
            };
            while let Some(data) = rest.get(head..head + little_endian(rest, type_size, 2) as usize) {
                messages.push((little_endian(rest, 0, type_size) as u16, data.to_vec()));
                rest = &rest[head + data.len()..];
            }
        }
        Ok(messages)
    }

    /// The links of a group in the older form: a tree of nodes, with the names in a heap.
    fn symbols(&mut self, table: &[u8]) -> FormatResult<Vec<(String, u64)>> {
        let (address_size, length_size) = self.sizes();
        let heap = LocalHeapHeader::decode(
            &self.read_block(self.address(table, address_size), 64)?,
            address_size,
            length_size,
        )?;
        let names = self.read_block(heap.data_addr, heap.data_size)?;
        let mut links = Vec::new();
        let mut pending = vec![self.address(table, 0)];
        let mut visited = HashSet::new();
        while let Some(address) = pending.pop() {
            let entries = little_endian(&self.read_block(address, 8)?, 6, 2);
            let node = self.read_block(address, 64 + 48 * entries)?;
            if !visited.insert(address) {
            } else if node.starts_with(b"TREE") {
                pending
                    .extend(BTreeV1Node::decode(&node, address_size, length_size, entries as u16)?.children);
            } else {
                for entry in
                    SymbolTableNode::decode(&node, address_size, length_size, entries as u16)?.entries
                {
                    if entry.obj_header_addr < self.file.input.len {
                        links
                            .push((local_heap_get_string(&names, entry.name_offset)?, entry.obj_header_addr));
                    }
                }
            }
        }
        Ok(links)
    }
}
