//! Columns on the device.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use myria_columns::{Encoding, Repeat, Storage, Stored};
use myria_gpu::Gpu;
use myria_gpu::compute::{Block, Buffer, fitting};

use super::Renderer;
use crate::rows::Held;
use crate::{Column, Error, Rows};

/// Rows on a device. Made by [`Renderer::upload`] or [`Renderer::borrow`].
#[derive(Debug)]
pub struct Resident {
    pub(super) renderer: Renderer,
    pub(super) len: usize,
    /// The rows in a chunk, a whole number of blocks.
    pub(super) step: usize,
    pub(super) columns: Vec<Arc<Uploaded>>,
}

#[derive(Debug)]
pub(super) struct Uploaded {
    pub(super) encoding: Encoding,
    /// Each with the values in it. An extruded column has one for all the rows, and so has a caller's.
    pub(super) chunks: Vec<(Block, usize)>,
    pub(super) repeat: Option<Repeat>,
    /// Whether it is a caller's plain numbers, with no table of blocks.
    pub(super) is_lent: bool,
}

fn rows_in_a_chunk(gpu: &Gpu) -> Result<usize, Error> {
    Ok(Stored::BLOCK * fitting(gpu, "one block of a column", 8 * Stored::BLOCK + 4, 1)?.min(256))
}

impl Uploaded {
    fn new(gpu: &Gpu, column: &Column<'_>, step: usize) -> Result<Self, Error> {
        let stored = match column.0 {
            Held::Stored(stored) => Cow::Borrowed(stored),
            Held::Plain(values) => {
                Cow::Owned(Stored::new(values, Storage::Exact).expect("any values can be kept exactly"))
            }
        };
        let (encoding, len, blocks, repeat) = stored.parts();
        let step = if repeat.is_some() { len.max(1) } else { step };
        let chunk = |start: usize| {
            let rows = start..len.min(start + step);
            let blocks = &blocks[rows.start / Stored::BLOCK..rows.end.div_ceil(Stored::BLOCK)];
            let starts = blocks
                .iter()
                .scan(blocks.len(), |end, block| Some(std::mem::replace(end, *end + 2 * block.len()) as u32));
            let mut words: Vec<u32> = starts.collect();
            blocks.iter().for_each(|block| words.extend_from_slice(bytemuck::cast_slice(block)));
            fitting(gpu, "the values of an extruded column", 4, words.len())?;
            Ok((Block::new(gpu, &words)?, rows.len()))
        };
        let chunks = (0..len).step_by(step).map(chunk).collect::<Result<_, Error>>()?;
        Ok(Self { encoding, chunks, repeat: repeat.cloned(), is_lent: false })
    }
}

impl Resident {
    pub(super) fn new(renderer: &Renderer, rows: &Rows<'_>) -> Result<Self, Error> {
        let step = rows_in_a_chunk(&renderer.gpu)?;
        let columns =
            rows.columns.iter().map(|column| Uploaded::new(&renderer.gpu, column, step).map(Arc::new));
        Ok(Self {
            renderer: renderer.clone(),
            len: rows.len(),
            step,
            columns: columns.collect::<Result<_, _>>()?,
        })
    }

    pub(super) fn of_buffers(renderer: &Renderer, len: usize, buffers: &[&Buffer]) -> Result<Self, Error> {
        let column = |buffer: &&Buffer| {
            let chunks = vec![(Block::lent(&renderer.gpu, buffer, len)?, len)];
            Ok(Arc::new(Uploaded { encoding: Encoding::F32, chunks, repeat: None, is_lent: true }))
        };
        let columns = buffers.iter().map(column).collect::<Result<_, Error>>()?;
        Ok(Self { renderer: renderer.clone(), len, step: rows_in_a_chunk(&renderer.gpu)?, columns })
    }

    /// The columns of several uploads side by side, without copying. They must be of one renderer and one length.
    #[doc(hidden)]
    pub fn joined(parts: &[&Self]) -> Option<Self> {
        let first = parts.first().filter(|first| parts.iter().all(|part| part.len == first.len))?;
        let columns = parts.iter().flat_map(|part| part.columns.clone()).collect();
        Some(Self { renderer: first.renderer.clone(), columns, ..**first })
    }

    /// The bytes that were uploaded to stay.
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
