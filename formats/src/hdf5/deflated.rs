//! The usual chunk: plain numbers, perhaps shuffled, and deflated. Here it is unpacked straight into its column.
//!
//! Anything else, a chunk that was never written and a damaged one are left to the library.

use std::ops::Range;
use std::sync::Mutex;

use bytemuck::Pod;
use libdeflater::Decompressor;
use myria_base::simd;
use rust_hdf5::{ByteOrder, DatatypeMessage, H5Dataset};

use crate::boxes::{cells, copy_overlap, each_index, whole};

const DEFLATE: u16 = 1;
const SHUFFLE: u16 = 2;
/// The bytes of the chunks for which this pays, and that can be trusted with memory.
const CHUNK_BYTES: Range<u64> = 64 << 10..256 << 20;

/// Some buffers are kept, for chunks up to the NetCDF library's default size, since fresh pages are slow to touch.
const MOST_KEPT_BYTES: usize = 16 << 20;
const MOST_KEPT_BUFFERS: usize = 8;

static SHUFFLED: Mutex<Vec<Vec<u8>>> = Mutex::new(Vec::new());

#[derive(Clone)]
pub(super) struct Deflated {
    chunk: Vec<u64>,
    /// The bytes of a value.
    size: usize,
    is_shuffled: bool,
}

impl Deflated {
    pub(super) fn of(dataset: &H5Dataset) -> Option<Self> {
        let (size, order) = match dataset.datatype().ok()? {
            DatatypeMessage::FloatingPoint {
                size,
                byte_order,
                exponent_size,
                mantissa_size,
                bit_offset: 0,
                ..
            } if matches!((size, exponent_size, mantissa_size), (4, 8, 23) | (8, 11, 52)) => {
                (size, byte_order)
            }
            DatatypeMessage::FixedPoint {
                size: size @ (2 | 4 | 8),
                byte_order,
                bit_offset: 0,
                bit_precision,
                ..
            } if u32::from(bit_precision) == 8 * size => (size, byte_order),
            _ => return None,
        };
        let is_shuffled = match &dataset.filters().ok()?[..] {
            [only] if only.id == DEFLATE => false,
            [first, second] if first.id == SHUFFLE && first.cd_values == [size] && second.id == DEFLATE => {
                true
            }
            _ => return None,
        };
        let chunk = dataset.chunk_dims()?;
        let suits = CHUNK_BYTES.contains(&cells(&whole(&chunk)).saturating_mul(size.into()));
        (suits && order == ByteOrder::LittleEndian && cfg!(target_endian = "little")).then_some(Self {
            chunk,
            size: size as usize,
            is_shuffled,
        })
    }

    /// The values in a box. `T` must be of the stored class.
    pub(super) fn read<T: Pod>(&self, dataset: &H5Dataset, wanted: &[Range<u64>]) -> Option<Vec<T>> {
        (size_of::<T>() == self.size && wanted.len() == self.chunk.len()).then_some(())?;
        let places: Vec<Range<u64>> = wanted
            .iter()
            .zip(&self.chunk)
            .map(|(range, &side)| range.start / side..range.end.div_ceil(side))
            .collect();
        let mut values = Vec::new();
        for place in each_index(&places) {
            let own: Vec<Range<u64>> = place
                .iter()
                .zip(&self.chunk)
                .map(|(&index, &side)| index * side..(index + 1).saturating_mul(side))
                .collect();
            let chunk = self.unpack(dataset, &place)?;
            if own == wanted {
                return Some(chunk);
            }
            values.resize(cells(wanted) as usize, T::zeroed());
            copy_overlap(&chunk, &own, &mut values, wanted);
        }
        Some(values)
    }

    fn unpack<T: Pod>(&self, dataset: &H5Dataset, place: &[u64]) -> Option<Vec<T>> {
        let (packed, 0) = dataset.read_chunk_raw_at(place).ok()? else { return None };
        let inflate =
            |bytes: &mut [u8]| Decompressor::new().zlib_decompress(&packed, bytes) == Ok(bytes.len());
        let mut values: Vec<T> = bytemuck::zeroed_vec(cells(&whole(&self.chunk)) as usize);
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut values);
        if !self.is_shuffled {
            return inflate(bytes).then_some(values);
        }
        let mut shuffled = SHUFFLED.lock().ok()?.pop().unwrap_or_default();
        shuffled.resize(bytes.len(), 0);
        inflate(&mut shuffled).then_some(())?;
        match self.size {
            2 => unshuffle::<2>(&shuffled, bytes),
            4 => unshuffle::<4>(&shuffled, bytes),
            _ => unshuffle::<8>(&shuffled, bytes),
        }
        let mut kept = SHUFFLED.lock().ok()?;
        if shuffled.len() <= MOST_KEPT_BYTES && kept.len() < MOST_KEPT_BUFFERS {
            kept.push(shuffled);
        }
        Some(values)
    }
}

/// `shuffled` has the first byte of every value, then the second of each, and so on.
fn unshuffle<const SIZE: usize>(shuffled: &[u8], bytes: &mut [u8]) {
    let values = bytes.as_chunks_mut::<SIZE>().0;
    let len = values.len();
    simd::widest(
        #[inline(always)]
        || {
            let planes: [&[u8]; SIZE] = std::array::from_fn(|byte| &shuffled[byte * len..][..len]);
            for (at, value) in values.iter_mut().enumerate() {
                let mut bits = 0;
                for (byte, plane) in planes.iter().enumerate() {
                    bits |= u64::from(plane[at]) << (8 * byte);
                }
                value.copy_from_slice(&bits.to_le_bytes()[..SIZE]);
            }
        },
    );
}
