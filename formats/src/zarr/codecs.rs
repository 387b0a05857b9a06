//! The steps that a chunk was encoded by, and undoing them. The compressors are those that other formats use too.

use std::borrow::Cow;
use std::cell::RefCell;
use std::io::Read;

use serde_json::Value;

use super::data_type::DataType;
use super::filters::Filter;
use crate::reader::{guarded, matches};

const CHECKSUM_BYTES: usize = 4;

/// In the order of encoding.
pub(super) struct Pipeline {
    /// For each axis of a stored chunk, the array's, unless they are the same.
    pub(super) axes: Option<Vec<usize>>,
    pub(super) codecs: Vec<Codec>,
    /// Whether the first bytes were made from text of any length.
    pub(super) has_words: bool,
    /// What the latest codec gives.
    data_type: DataType,
    /// The most bytes that a value has between any two codecs.
    widest: usize,
}

pub(super) enum Codec {
    /// Words of so many bytes are big-endian.
    Swap(usize),
    Filter(Filter),
    Compressor(Compressor),
    Checksum {
        checksum: Checksum,
        is_first: bool,
    },
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Compressor {
    Blosc,
    Bzip2,
    Gzip,
    Lz4,
    Zlib,
    Zstd,
}

#[derive(Clone, Copy)]
pub(super) enum Checksum {
    Adler32,
    Crc32,
    Crc32c,
    Fletcher32,
    /// With its seed.
    Jenkins(u32),
}

impl Pipeline {
    pub(super) fn new(data_type: &DataType) -> Self {
        let widest = data_type.size();
        Self { axes: None, codecs: Vec::new(), has_words: false, data_type: data_type.clone(), widest }
    }

    pub(super) fn of(data_type: &DataType, codecs: &[(&str, Value)]) -> Result<Self, String> {
        let mut pipeline = Self::new(data_type);
        codecs.iter().try_for_each(|(name, settings)| pipeline.add(name, settings))?;
        Ok(pipeline)
    }

    /// Adds a codec by its name in either version, or says why it cannot be undone.
    pub(super) fn add(&mut self, name: &str, settings: &Value) -> Result<(), String> {
        let unknown = || format!("it needs the codec {name:?}; save it with zstd or Blosc");
        let short = name.trim_start_matches("numcodecs.");
        match short {
            "transpose" if self.codecs.is_empty() && self.axes.is_none() => {
                self.axes = Some(serde_json::from_value(settings["order"].clone()).map_err(|_| unknown())?);
            }
            "bytes" if settings["endian"] == "big" => {
                self.codecs.push(Codec::Swap(self.data_type.word_size()))
            }
            "bytes" | "bitround" => {}
            "vlen-utf8" | "vlen-bytes" => self.has_words = true,
            _ => {
                let filter = || Filter::new(short, settings, &mut self.data_type).map(Codec::Filter);
                self.codecs.push(Codec::of_bytes(short, settings).or_else(filter).ok_or_else(unknown)?);
                self.widest = self.widest.max(self.data_type.size());
            }
        }
        Ok(())
    }

    /// The bytes that it adds to any values, if that is a fixed number.
    pub(super) fn added_bytes(&self) -> Option<u64> {
        let added = |codec: &Codec| match codec {
            Codec::Swap(_) => Some(0),
            Codec::Checksum { .. } => Some(CHECKSUM_BYTES as u64),
            _ => None,
        };
        self.codecs.iter().map(added).sum::<Option<u64>>().filter(|_| self.axes.is_none())
    }

    /// The most bytes that so many values of a fixed size take at any step.
    pub(super) fn most_bytes(&self, values: usize) -> usize {
        let bytes = values * self.widest;
        bytes + bytes / 8 + 4096
    }

    /// Decodes into the start of `out`, and gives the length. No step may give more than `most_bytes`.
    pub(super) fn decode(&self, encoded: &[u8], most_bytes: usize, out: &mut [u8]) -> Result<usize, String> {
        let mut bytes = Cow::Borrowed(encoded);
        let Some((last, others)) = self.codecs.split_first() else { return copy(encoded, out) };
        for codec in others.iter().rev() {
            bytes = match (codec, bytes) {
                (&Codec::Checksum { checksum, is_first }, Cow::Borrowed(bytes)) => {
                    Cow::Borrowed(checksum.verified(bytes, is_first)?)
                }
                (_, bytes) => {
                    let mut next = vec![0; most_bytes];
                    let len = codec.decode(&bytes, &mut next)?;
                    next.truncate(len);
                    Cow::Owned(next)
                }
            };
        }
        last.decode(&bytes, out)
    }
}

/// The start of `out` that `len` bytes take.
pub(super) fn room(out: &mut [u8], len: usize) -> Result<&mut [u8], String> {
    out.get_mut(..len).ok_or_else(|| "it holds more values than its shape".into())
}

fn copy(bytes: &[u8], out: &mut [u8]) -> Result<usize, String> {
    room(out, bytes.len())?.copy_from_slice(bytes);
    Ok(bytes.len())
}

impl Codec {
    /// One that takes any bytes.
    fn of_bytes(name: &str, settings: &Value) -> Option<Self> {
        let checksum = |checksum: Checksum, usual_location: &str| {
            let is_first = settings["location"].as_str().unwrap_or(usual_location) == "start";
            Self::Checksum { checksum, is_first }
        };
        Some(match name {
            "blosc" => Self::Compressor(Compressor::Blosc),
            "bz2" => Self::Compressor(Compressor::Bzip2),
            "gzip" => Self::Compressor(Compressor::Gzip),
            "lz4" => Self::Compressor(Compressor::Lz4),
            "zlib" => Self::Compressor(Compressor::Zlib),
            "zstd" => Self::Compressor(Compressor::Zstd),
            "adler32" => checksum(Checksum::Adler32, "start"),
            "crc32" => checksum(Checksum::Crc32, "start"),
            "crc32c" => checksum(Checksum::Crc32c, "end"),
            "fletcher32" => checksum(Checksum::Fletcher32, "end"),
            "jenkins_lookup3" if settings["prefix"].is_null() => {
                checksum(Checksum::Jenkins(settings["initval"].as_u64().unwrap_or(0) as u32), "end")
            }
            _ => return None,
        })
    }

    fn decode(&self, bytes: &[u8], out: &mut [u8]) -> Result<usize, String> {
        match self {
            Self::Swap(size) => {
                let len = copy(bytes, out)?;
                out[..len].chunks_exact_mut(*size).for_each(<[u8]>::reverse);
                Ok(len)
            }
            Self::Filter(filter) => filter.decode(bytes, out),
            Self::Compressor(compressor) => compressor
                .unpack(bytes, out)
                .ok_or_else(|| format!("{compressor:?} cannot unpack it to its shape; it may be truncated")),
            Self::Checksum { checksum, is_first } => copy(checksum.verified(bytes, *is_first)?, out),
        }
    }
}

impl Compressor {
    fn unpack(self, bytes: &[u8], out: &mut [u8]) -> Option<usize> {
        thread_local! {
            static ZSTD: RefCell<zstd::bulk::Decompressor<'static>> = RefCell::default();
        }
        match self {
            Self::Blosc => unblosc(bytes, out),
            Self::Bzip2 => read_all(bzip2::bufread::MultiBzDecoder::new(bytes), out),
            Self::Gzip => libdeflater::Decompressor::new().gzip_decompress(bytes, out).ok(),
            // Its length comes first.
            Self::Lz4 => lz4_flex::block::decompress_into(bytes.get(4..)?, out).ok(),
            Self::Zlib => libdeflater::Decompressor::new().zlib_decompress(bytes, out).ok(),
            Self::Zstd => ZSTD.with_borrow_mut(|zstd| zstd.decompress_to_buffer(bytes, out).ok()),
        }
    }
}

/// The C library is the quicker, but is built without Snappy and zlib.
fn unblosc(frame: &[u8], out: &mut [u8]) -> Option<usize> {
    const SNAPPY: u8 = 2;
    const ZLIB: u8 = 3;
    match frame.get(2)? >> 5 {
        SNAPPY | ZLIB => {
            let out = out.get_mut(..crate::blosc::unpacked_len(frame)?)?;
            guarded(|| rust_hdf5::format::messages::filter::blosc_decompress_ctx(frame, out, 1)).ok()
        }
        _ => crate::blosc::unpack(frame, out),
    }
}

fn read_all(stream: impl Read, mut out: &mut [u8]) -> Option<usize> {
    std::io::copy(&mut std::io::BufReader::new(stream), &mut out).ok().map(|len| len as usize)
}

impl Checksum {
    /// The bytes without their checksum.
    fn verified(self, bytes: &[u8], is_first: bool) -> Result<&[u8], String> {
        let parts = match is_first {
            true => bytes.split_first_chunk::<CHECKSUM_BYTES>(),
            false => bytes.split_last_chunk().map(|(rest, stated)| (stated, rest)),
        };
        match parts {
            Some((&stated, rest)) if matches(self.of(rest), u32::from_le_bytes(stated)) => Ok(rest),
            _ => Err("its checksum is wrong".into()),
        }
    }

    fn of(self, bytes: &[u8]) -> u32 {
        match self {
            Self::Adler32 => libdeflater::adler32(bytes),
            Self::Crc32 => crc32fast::hash(bytes),
            Self::Crc32c => crc32c::crc32c(bytes),
            Self::Fletcher32 => fletcher32(bytes),
            Self::Jenkins(seed) => rust_hdf5::format::checksum::jenkins_lookup3(bytes, seed),
        }
    }
}

/// As HDF5 has it: of big-endian words, with sums that end at 65,535 and not at 0.
fn fletcher32(bytes: &[u8]) -> u32 {
    let folded = |sum: u64| if sum == 0 { 0 } else { (sum - 1) % 0xffff + 1 };
    let mut sum = 0;
    let mut sum_of_sums = 0;
    for block in bytes.chunks(1 << 16) {
        for word in block.chunks(2) {
            sum += u64::from(word[0]) << 8 | u64::from(word.get(1).copied().unwrap_or(0));
            sum_of_sums += sum;
        }
        sum = folded(sum);
        sum_of_sums = folded(sum_of_sums);
    }
    (sum_of_sums << 16 | sum) as u32
}
