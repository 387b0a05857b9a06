//! Interleaving bits.

use std::fmt::Debug;

use bytemuck::Pod;
use myria_base::{memory, simd};
use num_traits::{PrimInt, Unsigned};
use rayon::prelude::*;

use crate::error::{Error, common_length};

/// Rows that one thread takes at a time.
pub(crate) const SHARE: usize = 1 << 15;

/// A Morton key: `u32`, `u64` or `u128`.
pub trait Key: PrimInt + Unsigned + Pod + Debug + Send + Sync + sealed::Sealed {
    /// A cell's number along one axis: the unsigned integer of half the key's width.
    type Coordinate: PrimInt + Unsigned + Pod + Debug + Send + Sync + Into<u64>;

    #[doc(hidden)]
    const WIDTH: u32;
    #[doc(hidden)]
    fn spread<const D: usize>(coordinate: Self::Coordinate) -> Self;
    #[doc(hidden)]
    fn compact<const D: usize>(self) -> Self::Coordinate;
    #[doc(hidden)]
    fn coordinate(low_bits: u64) -> Self::Coordinate;
    #[doc(hidden)]
    fn low_bits(self) -> usize;
    #[doc(hidden)]
    fn widen(self) -> u128;
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for u32 {}
    impl Sealed for u64 {}
    impl Sealed for u128 {}
}

/// Which bits are set when `bits` bits lie in groups of `group`, each group `dims * group` from the last.
const fn mask(dims: usize, bits: usize, group: usize) -> u64 {
    let (mut mask, mut bit) = (0, 0);
    while bit < bits {
        mask |= 1 << (bit / group * group * dims + bit % group);
        bit += 1;
    }
    mask
}

macro_rules! conversions {
    ($key:ty, $coordinate:ty) => {
        type Coordinate = $coordinate;
        const WIDTH: u32 = <$key>::BITS;

        #[inline(always)]
        fn coordinate(low_bits: u64) -> $coordinate {
            low_bits as $coordinate
        }
        #[inline(always)]
        fn low_bits(self) -> usize {
            self as usize
        }
        #[inline(always)]
        fn widen(self) -> u128 {
            self as u128
        }
    };
}

// Shifts and masks, not PDEP: they vectorise, and PDEP is slow on AMD processors before Zen 3.
macro_rules! word_key {
    ($key:ty, $coordinate:ty, down [$($down:literal),*], up [$($up:literal),*]) => {
        impl Key for $key {
            conversions!($key, $coordinate);

            #[inline(always)]
            fn spread<const D: usize>(coordinate: $coordinate) -> Self {
                let mut v = Self::from(coordinate) & const { mask(D, Self::BITS as usize / D, 32) as Self };
                $(v = (v | v << ($down * (D - 1))) & const { mask(D, Self::BITS as usize / D, $down) as Self };)*
                v
            }

            #[inline(always)]
            fn compact<const D: usize>(self) -> $coordinate {
                let mut v = self & const { mask(D, Self::BITS as usize / D, 1) as Self };
                $(v = (v | v >> ($up * (D - 1))) & const { mask(D, Self::BITS as usize / D, 2 * $up) as Self };)*
                v as $coordinate
            }
        }
    };
}

word_key!(u32, u16, down [8, 4, 2, 1], up [1, 2, 4, 8]);
word_key!(u64, u32, down [16, 8, 4, 2, 1], up [1, 2, 4, 8, 16]);

impl Key for u128 {
    conversions!(u128, u64);

    #[inline(always)]
    fn spread<const D: usize>(coordinate: u64) -> Self {
        let half = 64 / D;
        let (low, high) =
            (u64::spread::<D>(coordinate as u32), u64::spread::<D>((coordinate >> half) as u32));
        Self::from(low) | Self::from(high) << (half * D)
    }

    #[inline(always)]
    fn compact<const D: usize>(self) -> u64 {
        let half = 64 / D;
        let (low, high) = ((self as u64).compact::<D>(), ((self >> (half * D)) as u64).compact::<D>());
        u64::from(low) | u64::from(high) << half
    }
}

/// The key of a cell in 2 or 3 dimensions. Coordinate bits that the key has no room for are dropped.
#[inline(always)]
pub fn encode<K: Key, const D: usize>(cell: [K::Coordinate; D]) -> K {
    const { assert!(D == 2 || D == 3, "Morton keys have 2 or 3 dimensions") };
    let mut key = K::zero();
    for coordinate in cell {
        key = key << 1 | K::spread::<D>(coordinate);
    }
    key
}

/// The cell of a key in 2 or 3 dimensions.
#[inline(always)]
pub fn decode<K: Key, const D: usize>(key: K) -> [K::Coordinate; D] {
    const { assert!(D == 2 || D == 3, "Morton keys have 2 or 3 dimensions") };
    std::array::from_fn(|axis| (key >> (D - 1 - axis)).compact::<D>())
}

/// The keys of many cells, given as a column for each axis.
///
/// # Errors
/// If the columns differ in length.
pub fn encode_all<K: Key, const D: usize>(columns: [&[K::Coordinate]; D]) -> Result<Vec<K>, Error> {
    map_rows(
        columns,
        #[inline(always)]
        |cell| encode(cell),
    )
}

/// The cells of many keys, as a column for each axis.
pub fn decode_all<K: Key, const D: usize>(keys: &[K]) -> [Vec<K::Coordinate>; D] {
    std::array::from_fn(|axis| {
        map_rows(
            [keys],
            #[inline(always)]
            |[key]| (key >> (D - 1 - axis)).compact::<D>(),
        )
        .expect("one column has one length")
    })
}

/// `map` of every row, on all threads and with vector instructions.
pub(crate) fn map_rows<T: Copy + Sync, U: Pod + Send, const D: usize>(
    columns: [&[T]; D],
    map: impl Fn([T; D]) -> U + Sync + Copy,
) -> Result<Vec<U>, Error> {
    let mut out = memory::zeroed(common_length(&columns.map(<[T]>::len))?);
    out.par_chunks_mut(SHARE).enumerate().for_each(|(part, out)| {
        simd::widest(
            #[inline(always)]
            || {
                let columns: [&[T]; D] =
                    std::array::from_fn(|axis| &columns[axis][part * SHARE..][..out.len()]);
                for (row, out) in out.iter_mut().enumerate() {
                    *out = map(std::array::from_fn(|axis| columns[axis][row]));
                }
            },
        );
    });
    Ok(out)
}
