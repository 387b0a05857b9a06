//! Text in blocks of whole records.

use std::io::{Read, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::input::{Consumed, Input};
use crate::reader::{PIECE_BYTES, Share};
use crate::{Error, Options};

/// The longest record.
pub(super) const MAX_RECORD: usize = 16 << 20;
/// How much is looked at to detect a file's layout.
const SAMPLE: usize = 256 << 10;

/// A place in a share that starts further into a file than this is told by its byte, not by its line.
const MOST_COUNTED: u64 = 64 << 20;

/// A file of text in any encoding, given as bytes in which ASCII means what it says.
pub(super) struct TextFile {
    pub(super) input: Input,
    /// What to convert from, if anything.
    encoding: Option<&'static Encoding>,
    /// The length of its byte-order mark.
    mark: u64,
}

pub(super) struct Block {
    pub(super) bytes: Vec<u8>,
    /// The line that it starts in, from 1.
    line: u64,
    /// How many lines end in it.
    pub(super) lines: u64,
    pub(super) progress: f64,
    pub(super) last: bool,
    /// Its number, among blocks that are dealt in turn.
    pub(super) section: usize,
    /// What comes before its share, if that was not read, and its own first byte.
    unread: Option<(Arc<Unread>, u64)>,
}

/// The start of a file, whose lines are counted only for a message.
struct Unread {
    input: Input,
    len: u64,
    lines: OnceLock<Option<u64>>,
}

impl Unread {
    fn lines(&self) -> Option<u64> {
        let count = || Some(lines(&self.input.bytes(0, self.len, "its start").ok()?));
        *self.lines.get_or_init(|| (self.len <= MOST_COUNTED).then(count)?)
    }
}

impl Block {
    /// The line of a byte, for messages.
    pub(super) fn line_of(&self, at: usize) -> u64 {
        self.line + lines(&self.bytes[..at.min(self.bytes.len())])
    }

    /// The same in words, for a block of any share.
    pub(super) fn place_of(&self, at: usize) -> String {
        match self.unread.as_ref().map(|(unread, first)| (unread.lines(), first)) {
            None => format!("line {}", self.line_of(at)),
            Some((Some(before), _)) => format!("line {}", before + self.line_of(at)),
            Some((None, first)) => format!("byte {}", first + at as u64),
        }
    }
}

pub(super) fn lines(bytes: &[u8]) -> u64 {
    match memchr::memchr_iter(b'\n', bytes).count() {
        0 => memchr::memchr_iter(b'\r', bytes).count() as u64,
        lines => lines as u64,
    }
}

impl TextFile {
    pub(super) fn new(input: Input, head: &[u8], options: &Options) -> Result<Self, Error> {
        if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
            return Err(Error::unsupported(&input.name, "it is in UTF-32; save it as UTF-8"));
        }
        let named = options.encoding.as_ref().map(|name| {
            Encoding::for_label(name.as_bytes())
                .ok_or_else(|| Error::Request(format!("{name:?} is not the name of an encoding")))
        });
        // Tables are mostly ASCII, which in UTF-16 has a zero in every other byte.
        let ascii = |low: usize| {
            head.as_chunks::<2>()
                .0
                .iter()
                .filter(|pair| pair[1 - low] == 0 && (9..127).contains(&pair[low]))
                .count()
        };
        let unmarked =
            [(0, UTF_16LE), (1, UTF_16BE)].into_iter().find(|&(low, _)| 3 * ascii(low) > head.len());
        let marked = Encoding::for_bom(head);
        let encoding = marked
            .map(|(encoding, _)| encoding)
            .or(named.transpose()?)
            .or(unmarked.map(|(_, encoding)| encoding));
        Ok(Self {
            input,
            encoding: encoding.filter(|&encoding| encoding != UTF_8),
            mark: marked.map_or(0, |(_, len)| len as u64),
        })
    }

    pub(super) fn name(&self) -> &Path {
        &self.input.name
    }

    /// Text that is known to be plain UTF-8.
    #[cfg(any(feature = "geojson", feature = "xlsx"))]
    pub(super) fn plain(input: Input) -> Self {
        Self { input, encoding: None, mark: 0 }
    }

    /// The first lines, whole.
    pub(super) fn sample(&self) -> Result<Vec<u8>, Error> {
        let several_lines = |bytes: &[u8]| match memchr::memrchr2(b'\n', b'\r', bytes) {
            // JSON may be one long line, and binary files have no lines.
            _ if bytes.contains(&0) || matches!(bytes.trim_ascii_start(), [b'[' | b'{', ..]) => {
                Some(bytes.len())
            }
            end => end.filter(|_| lines(bytes) >= 20 || bytes.len() > MAX_RECORD).map(|end| end + 1),
        };
        self.blocks(self.input.stream()?, 0, SAMPLE, several_lines)?
            .next()
            .map_or(Ok(Vec::new()), |block| Ok(block?.bytes))
    }

    /// A share of the blocks after the first `skip` bytes. `cut` finds the end of the last whole record.
    pub(super) fn share<'a>(
        &'a self,
        skip: usize,
        share: Share,
        cut: impl FnMut(&[u8]) -> Option<usize> + Send + 'a,
    ) -> Result<impl Iterator<Item = Result<Block, Error>> + Send + 'a, Error> {
        let size = if share.count == 1 {
            PIECE_BYTES
        } else {
            (self.input.len as usize / share.count / 4).clamp(1 << 10, PIECE_BYTES)
        };
        let blocks = self.blocks(self.input.whole_stream()?, skip, size, cut)?.enumerate();
        Ok(blocks
            .filter(move |(index, block)| share.takes(*index) || block.is_err())
            .map(|(section, block)| Ok(Block { section, ..block? })))
    }

    /// The bytes of the file after the first `skip` of its text, if they can be read from any place.
    pub(super) fn body(&self, skip: usize) -> Option<Range<u64>> {
        let start = (self.mark + skip as u64).min(self.input.len);
        (self.encoding.is_none() && self.input.is_plain()).then_some(start..self.input.len)
    }

    /// The blocks of some whole records of the [body](Self::body).
    pub(super) fn stretch<'a>(
        &'a self,
        bytes: Range<u64>,
        cut: impl FnMut(&[u8]) -> Option<usize> + Send + 'a,
    ) -> Result<impl Iterator<Item = Result<Block, Error>> + Send + 'a, Error> {
        let (mut file, consumed) = self.input.stored(bytes.end)?;
        // The length of a mark is passed over again below.
        file.seek(SeekFrom::Start(bytes.start - self.mark)).map_err(Error::read(self.name()))?;
        let len = bytes.end - bytes.start;
        let blocks = self.blocks((Box::new(file.take(self.mark + len)), consumed), 0, PIECE_BYTES, cut)?;
        let unread = Arc::new(Unread { input: self.input.clone(), len: bytes.start, lines: OnceLock::new() });
        let mut done = 0;
        let mut line = 1;
        Ok(blocks.map(move |block| {
            let block = block?;
            let unread = Some((Arc::clone(&unread), bytes.start + done));
            done += block.bytes.len() as u64;
            line += block.lines;
            let last = block.last && bytes.end == self.input.len;
            Ok(Block {
                line: line - block.lines,
                progress: done as f64 / len.max(1) as f64,
                last,
                unread,
                ..block
            })
        }))
    }

    fn blocks<'a>(
        &'a self,
        (mut stream, consumed): (Box<dyn Read + Send>, Consumed),
        skip: usize,
        size: usize,
        mut cut: impl FnMut(&[u8]) -> Option<usize> + Send + 'a,
    ) -> Result<impl Iterator<Item = Result<Block, Error>> + Send + 'a, Error> {
        let mut passed = Vec::new();
        stream
            .by_ref()
            .take(self.mark)
            .read_to_end(&mut passed)
            .map_err(|cause| self.input.failed(cause, &consumed))?;
        if self.encoding.is_some() {
            stream = Box::new(
                encoding_rs_io::DecodeReaderBytesBuilder::new().encoding(self.encoding).build(stream),
            );
        }
        stream
            .by_ref()
            .take(skip as u64)
            .read_to_end(&mut passed)
            .map_err(|cause| self.input.failed(cause, &consumed))?;
        let (mut line, mut rest) = (1 + lines(&passed), Some(Vec::new()));
        Ok(std::iter::from_fn(move || {
            let mut bytes = rest.take()?;
            let last = loop {
                let wanted = size.max(bytes.len() / 2);
                bytes.reserve_exact(wanted);
                match stream.by_ref().take(wanted as u64).read_to_end(&mut bytes) {
                    Err(cause) => return Some(Err(self.input.failed(cause, &consumed))),
                    Ok(read) if read < wanted => break true,
                    Ok(_) => {}
                }
                if let Some(end) = cut(&bytes).filter(|&end| end > 0) {
                    rest = Some(bytes.split_off(end));
                    break false;
                }
                if bytes.len() > MAX_RECORD {
                    let reason = format!(
                        "the record at line {line} is longer than {} MiB; is a quote left open?",
                        MAX_RECORD >> 20
                    );
                    return Some(Err(Error::unsupported(self.name(), reason)));
                }
            };
            let progress = consumed.bytes() as f64 / self.input.len.max(1) as f64;
            let block = Block { lines: lines(&bytes), bytes, line, progress, last, section: 0, unread: None };
            line += block.lines;
            Some(Ok(block))
        }))
    }
}
