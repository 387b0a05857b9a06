//! Columns on the device.

use std::borrow::Cow;
use std::ops::Range;

use myria_columns::{Encoding, Repeat, Storage, Stored};
use myria_gpu::compute::{Block, fitting};

use super::Renderer;
use crate::rows::Held;
use crate::{Error, Rows};

/// Rows on a device. Made by [`Renderer::upload`].
#[derive(Debug)]
pub struct Resident {
    pub(super) renderer: Renderer,
    pub(super) len: usize,
    /// The rows in a chunk, a whole number of blocks.
    pub(super) step: usize,
    pub(super) columns: Vec<Uploaded>,
}

#[derive(Debug)]
pub(super) struct Uploaded {
    pub(super) encoding: Encoding,
    /// Each with the values in it. An extruded column has one for all the rows.
    pub(super) chunks: Vec<(Block, usize)>,
    pub(super) repeat: Option<Repeat>,
}

impl Resident {
    pub(super) fn new(renderer: &Renderer, rows: &Rows<'_>) -> Result<Self, Error> {
        let gpu = &renderer.gpu;
        let step = Stored::BLOCK * fitting(gpu, "one block of a column", 8 * Stored::BLOCK + 4, 1)?.min(256);
        let column = |column: &crate::Column<'_>| {
            let stored = match column.0 {
                Held::Stored(stored) => Cow::Borrowed(stored),
                Held::Plain(values) => {
                    Cow::Owned(Stored::new(values, Storage::Exact).expect("any values can be kept exactly"))
                }
            };
            let (encoding, len, blocks, repeat) = stored.parts();
            let chunk = |start: usize| {
                let rows = start..if repeat.is_some() { len } else { len.min(start + step) };
                let blocks = &blocks[rows.start / Stored::BLOCK..rows.end.div_ceil(Stored::BLOCK)];
                let mut words: Vec<u32> = blocks
                    .iter()
                    .scan(blocks.len(), |end, block| {
                        Some(std::mem::replace(end, *end + 2 * block.len()) as u32)
                    })
                    .collect();
                blocks.iter().for_each(|block| words.extend_from_slice(bytemuck::cast_slice(block)));
                fitting(gpu, "the values of an extruded column", 4, words.len())?;
                Ok((Block::new(gpu, words)?, rows.len()))
            };
            let starts = (0..len).step_by(if repeat.is_some() { usize::MAX } else { step });
            Ok(Uploaded {
                encoding,
                chunks: starts.map(chunk).collect::<Result<_, Error>>()?,
                repeat: repeat.cloned(),
            })
        };
        Ok(Self {
            renderer: renderer.clone(),
            len: rows.len(),
            step,
            columns: rows.columns.iter().map(column).collect::<Result<_, Error>>()?,
        })
    }

    /// The bytes that stay on the device.
    pub fn bytes(&self) -> u64 {
        self.columns.iter().flat_map(|column| &column.chunks).map(|(block, _)| block.resident_bytes()).sum()
    }
}

/// The terms of an extruded column for these rows, as column.wgsl reads them.
pub(super) fn terms(repeat: &Repeat, rows: &Range<usize>) -> Vec<u32> {
    let words = repeat.terms.iter().flat_map(|term| {
        [
            term.stride - rows.start % term.stride,
            term.stride,
            term.len,
            rows.start / term.stride % term.len,
            term.weight,
        ]
    });
    words.map(|word| word.min(1 << 31) as u32).collect()
}
