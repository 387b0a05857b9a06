use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, cast_slice};
use myria_base::simd;
use myria_grid::Values;

use crate::delta::{self, GROUP};
use crate::{Encoding, Error, Repeat};

/// A column in blocks. Clones share them.
///
/// ```
/// use myria_columns::{Storage, Stored};
///
/// let kelvin: Vec<f64> = (0..10_000).map(|row| 250.0 + f64::from(row) / 200.0).collect();
/// let stored = Stored::new(&kelvin, Storage::U16)?;
/// assert!(stored.bytes() < 3 * kelvin.len());
/// assert!((stored.read(5000..5001, &mut Vec::new()).get(0) - 275.0).abs() < 1e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Stored {
    pub(crate) encoding: Encoding,
    /// The values in the blocks.
    pub(crate) len: usize,
    pub(crate) blocks: Arc<[Box<[u64]>]>,
    pub(crate) repeat: Option<Repeat>,
}

impl fmt::Debug for Stored {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} rows as {:?}", self.len(), self.encoding)
    }
}

fn room<T: Pod>(scratch: &mut Vec<u64>, len: usize) -> &mut [T] {
    scratch.resize(scratch.len().max(len), 0);
    &mut bytemuck::cast_slice_mut(scratch)[..len]
}

impl Stored {
    /// The rows in a block.
    pub const BLOCK: usize = 1 << 15;

    /// A column with a row for each cell of `grid`, in row order, that takes no more memory than this one.
    ///
    /// This one has a value for each cell of the dimensions `along`, and is repeated over the others. With one
    /// dimension it is a coordinate.
    ///
    /// # Errors
    /// [`Error::Setting`] if it is extruded already, or lacks one value for each cell of distinct dimensions of the
    /// grid.
    pub fn extruded(self, grid: &[usize], along: &[usize]) -> Result<Self, Error> {
        if self.repeat.is_some() {
            return Err(Error::Setting("it is already extruded"));
        }
        Ok(Self { repeat: Some(Repeat::new(grid, along, self.len)?), ..self })
    }

    /// The rows.
    pub fn len(&self) -> usize {
        self.repeat.as_ref().map_or(self.len, |repeat| repeat.rows)
    }

    /// Whether it has no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The memory that its blocks take.
    pub fn bytes(&self) -> usize {
        self.blocks.iter().map(|block| 8 * block.len()).sum()
    }

    /// Some rows, cut off at the end of the column. `scratch` holds them if they must be decoded.
    pub fn read<'a>(&'a self, rows: Range<usize>, scratch: &'a mut Vec<u64>) -> Values<'a> {
        let rows = rows.start.min(rows.end).min(self.len())..rows.end.min(self.len());
        let (block, within) =
            (rows.start / Self::BLOCK, rows.start % Self::BLOCK..rows.start % Self::BLOCK + rows.len());
        match (&self.repeat, self.encoding) {
            (Some(repeat), _) => self.pick(rows.len(), repeat.indices(rows), scratch),
            (_, encoding) if encoding.width().is_none() => {
                let out = room::<f64>(scratch, rows.len() + 2 * GROUP);
                simd::widest(
                    #[inline(always)]
                    || {
                        for (out, start) in out
                            .as_chunks_mut::<GROUP>()
                            .0
                            .iter_mut()
                            .zip((rows.start / GROUP * GROUP..rows.end).step_by(GROUP))
                        {
                            let codes = delta::group(
                                &self.blocks[start / Self::BLOCK],
                                self.rows_in(start / Self::BLOCK),
                                start % Self::BLOCK / GROUP,
                            );
                            out.iter_mut().zip(codes).for_each(|(out, code)| *out = encoding.value(code));
                        }
                    },
                );
                Values::F64(&out[rows.start % GROUP..][..rows.len()])
            }
            _ if rows.is_empty() || within.end > Self::BLOCK => self.pick(rows.len(), rows, scratch),
            (_, Encoding::F32) => Values::F32(&cast_slice(&self.blocks[block])[within]),
            (_, Encoding::F64) => Values::F64(&cast_slice(&self.blocks[block])[within]),
            (_, Encoding::I64) => Values::I64(&cast_slice(&self.blocks[block])[within]),
            (_, encoding) => {
                let (out, codes) =
                    (room(scratch, rows.len()), &cast_slice::<_, u16>(&self.blocks[block])[within]);
                simd::widest(
                    #[inline(always)]
                    || out.iter_mut().zip(codes).for_each(move |(out, &code)| *out = encoding.value(code)),
                );
                Values::F64(out)
            }
        }
    }

    /// These rows, which are put in `scratch`.
    ///
    /// # Panics
    /// If one is past the end, as indexing does.
    pub fn take<'a>(
        &self,
        rows: impl ExactSizeIterator<Item = usize>,
        scratch: &'a mut Vec<u64>,
    ) -> Values<'a> {
        let index = |row: usize| {
            assert!(row < self.len(), "row {row} is past the end");
            self.repeat.as_ref().map_or(row, |repeat| repeat.index(row))
        };
        self.pick(rows.len(), rows.map(index), scratch)
    }

    fn rows_in(&self, block: usize) -> usize {
        (self.len - block * Self::BLOCK).min(Self::BLOCK)
    }

    fn pick<'a>(
        &self,
        len: usize,
        indices: impl Iterator<Item = usize>,
        scratch: &'a mut Vec<u64>,
    ) -> Values<'a> {
        fn fill<T: Pod>(
            out: &mut [T],
            indices: impl Iterator<Item = usize>,
            value: impl Fn(usize, usize) -> T,
        ) -> &[T] {
            simd::widest(
                #[inline(always)]
                || {
                    indices
                        .enumerate()
                        .for_each(|(at, index)| out[at] = value(index / Stored::BLOCK, index % Stored::BLOCK))
                },
            );
            out
        }
        let blocks = &*self.blocks;
        match self.encoding {
            Encoding::F32 => {
                Values::F32(fill(room(scratch, len), indices, |block, row| cast_slice(&blocks[block])[row]))
            }
            Encoding::F64 => {
                Values::F64(fill(room(scratch, len), indices, |block, row| cast_slice(&blocks[block])[row]))
            }
            Encoding::I64 => {
                Values::I64(fill(room(scratch, len), indices, |block, row| cast_slice(&blocks[block])[row]))
            }
            encoding if encoding.width().is_some() => {
                Values::F64(fill(room(scratch, len), indices, |block, row| {
                    encoding.value(cast_slice(&blocks[block])[row])
                }))
            }
            encoding => Values::F64(fill(room(scratch, len), indices, |block, row| {
                encoding.value(delta::code(&blocks[block], self.rows_in(block), row))
            })),
        }
    }

    /// What files and shaders need: the encoding, the values in the blocks, the blocks, and how they repeat.
    #[doc(hidden)]
    pub fn parts(&self) -> (Encoding, usize, &[Box<[u64]>], Option<&Repeat>) {
        (self.encoding, self.len, &self.blocks, self.repeat.as_ref())
    }

    /// The column of these parts, once they have been checked.
    #[doc(hidden)]
    pub fn from_parts(encoding: Encoding, len: usize, blocks: Vec<Box<[u64]>>) -> Result<Self, Error> {
        let stored = Self { encoding, len, blocks: blocks.into(), repeat: None };
        let sound = |(block, words): (usize, &[u64])| match encoding.width() {
            Some(width) => words.len() == (width * stored.rows_in(block)).div_ceil(8),
            None => delta::is_sound(words, stored.rows_in(block)),
        };
        let whole = stored.blocks.len() == len.div_ceil(Self::BLOCK)
            && stored.blocks.iter().map(|words| &**words).enumerate().all(sound);
        if whole { Ok(stored) } else { Err(Error::Damaged) }
    }
}
