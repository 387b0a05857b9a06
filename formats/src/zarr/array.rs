//! Any box of an array, from the chunks that it touches.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use bytemuck::Pod;
use ndarray::ArrayViewD;

use super::chunks::Chunks;
use super::data_type::DataType;
use super::layout::Layout;
use super::storage::Storage;
use super::window::Window;
use crate::binary::Class;
use crate::boxes::{cells, copy_overlap, each_index, places, whole};
use crate::column::unsigned;
use crate::hdf5::{Element, Tiles};
use crate::netcdf::arrays::StoredArray;
use crate::{Column, Error, Text};

/// The most that a chunk of words of any length may unpack to.
const MOST_WORD_BYTES: usize = 256 << 20;

pub(super) struct Array {
    chunks: Chunks,
    tiles: Tiles,
    /// If its store is remote.
    window: Option<Mutex<Window>>,
    /// Text is read whole, once.
    text: OnceLock<Text>,
}

/// An array that cannot be read. The others of its store still can.
pub(super) struct Refused {
    pub(super) store: PathBuf,
    pub(super) reason: String,
}

impl StoredArray for Refused {
    fn read(&self, _: &[Range<u64>]) -> Result<Column, Error> {
        Err(Error::unsupported(&self.store, &self.reason))
    }

    fn refusal(&self) -> Option<&str> {
        Some(&self.reason)
    }
}

impl StoredArray for Array {
    fn read(&self, indices: &[Range<u64>]) -> Result<Column, Error> {
        fn widened<T: Into<i64>>(values: Vec<T>) -> Column {
            Column::Integer(values.into_iter().map(Into::into).collect())
        }
        let element = self.layout().data_type.element();
        let Element::Number(class, size) = element else { return self.words(indices) };
        Ok(match (class, size) {
            _ if cells(indices) == 0 => Column::empty(element.kind()),
            (Class::Float, 2) => {
                Column::F32(self.numbers(indices)?.into_iter().map(half::f16::to_f32).collect())
            }
            (Class::Float, 4) => Column::F32(self.numbers(indices)?),
            (Class::Float, _) => Column::F64(self.numbers(indices)?),
            (Class::Signed, 1) => widened::<i8>(self.numbers(indices)?),
            (Class::Signed, 2) => widened::<i16>(self.numbers(indices)?),
            (Class::Signed, 4) => widened::<i32>(self.numbers(indices)?),
            (Class::Signed, _) => Column::Integer(self.numbers(indices)?),
            (Class::Unsigned, 1) => widened::<u8>(self.numbers(indices)?),
            (Class::Unsigned, 2) => widened::<u16>(self.numbers(indices)?),
            (Class::Unsigned, 4) => widened::<u32>(self.numbers(indices)?),
            (Class::Unsigned, _) => unsigned(self.numbers(indices)?),
        })
    }

    fn expect(&self, boxes: Vec<Vec<Range<u64>>>) {
        self.ask(|window| window.expect(boxes.iter().map(|indices| self.touched(indices)).collect()));
    }

    fn tile(&self) -> Option<Vec<u64>> {
        Some(Tiles::joined(&self.layout().shape, &self.layout().chunk))
    }
}

impl Array {
    pub(super) fn new(storage: Arc<Storage>, path: &str, layout: Layout) -> Self {
        let tiles = Tiles::of_chunks(&layout.shape, &layout.chunk, !storage.is_remote());
        let chunk_bytes = cells(&whole(&layout.chunk)) * layout.data_type.size() as u64;
        let window = storage.is_remote().then(|| Window::new(chunk_bytes).into());
        Self { chunks: Chunks::new(storage, path, layout), tiles, window, text: OnceLock::new() }
    }

    fn layout(&self) -> &Layout {
        &self.chunks.layout
    }

    /// Starts to fetch the chunks that the window gives.
    fn ask(&self, choose: impl FnOnce(&mut Window) -> Vec<Vec<u64>>) {
        let Some(window) = &self.window else { return };
        let places = choose(&mut window.lock().unwrap_or_else(PoisonError::into_inner));
        self.chunks.expect(&places);
    }

    /// Expects a box that is about to be read, unless it is a part of what is expected already.
    fn ask_for(&self, indices: &[Range<u64>]) {
        self.ask(|window| {
            let places = self.touched(indices);
            if window.holds(&places) { Vec::new() } else { window.expect(vec![places]) }
        });
    }

    fn chunk_len(&self) -> usize {
        cells(&whole(&self.layout().chunk)) as usize
    }

    /// The places of the chunks that a box touches.
    fn touched(&self, indices: &[Range<u64>]) -> Vec<Range<u64>> {
        let along = |(range, &side): (&Range<u64>, &u64)| range.start / side..range.end.div_ceil(side);
        indices.iter().zip(&self.layout().chunk).map(along).collect()
    }

    /// The box of the chunk at a place, which may reach past the array.
    fn own(&self, place: &[u64]) -> Vec<Range<u64>> {
        let along = |(&index, &side): (&u64, &u64)| index * side..(index + 1) * side;
        place.iter().zip(&self.layout().chunk).map(along).collect()
    }

    fn numbers<T: Pod + Send + Sync>(&self, indices: &[Range<u64>]) -> Result<Vec<T>, Error> {
        self.ask_for(indices);
        self.tiles.read(indices, &|wanted| self.assembled(wanted))
    }

    fn assembled<T: Pod>(&self, wanted: &[Range<u64>]) -> Result<Vec<T>, Error> {
        let fill: T = bytemuck::pod_read_unaligned(&self.layout().fill_bits.to_le_bytes()[..size_of::<T>()]);
        let mut values = Vec::new();
        for place in each_index(&self.touched(wanted)) {
            myria_base::cancel::check();
            self.ask(|window| window.reached(&place));
            let Some(stored) = self.decoded::<T>(&place, 1)? else { continue };
            let chunk = self.in_own_order(stored);
            let own = self.own(&place);
            if own == wanted {
                return Ok(chunk);
            }
            values.resize(cells(wanted) as usize, fill);
            copy_overlap(&chunk, &own, &mut values, wanted);
        }
        values.resize(cells(wanted) as usize, fill);
        Ok(values)
    }

    /// A chunk whose values are each `width` of `T`, in the order that it is stored in.
    fn decoded<T: Pod>(&self, place: &[u64], width: usize) -> Result<Option<Vec<T>>, Error> {
        let pipeline = &self.layout().pipeline;
        let most_bytes = pipeline.most_bytes(self.chunk_len());
        let Some(encoded) = self.chunks.get(place, most_bytes)? else { return Ok(None) };
        let mut values: Vec<T> = bytemuck::zeroed_vec(self.chunk_len() * width);
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut values);
        match pipeline.decode(&encoded, most_bytes, bytes) {
            Ok(len) if len == bytes.len() => Ok(Some(values)),
            Ok(_) => {
                Err(self.chunks.damaged(place, "it holds fewer values than its shape; it may be truncated"))
            }
            Err(reason) => Err(self.chunks.damaged(place, reason)),
        }
    }

    fn in_own_order<T: Clone>(&self, stored: Vec<T>) -> Vec<T> {
        let Layout { pipeline, chunk, .. } = self.layout();
        let Some(axes) = &pipeline.axes else { return stored };
        let shape = Vec::from_iter(axes.iter().map(|&axis| chunk[axis] as usize));
        let mut back = Vec::from_iter(0..axes.len());
        back.sort_unstable_by_key(|&stored_axis| axes[stored_axis]);
        let view = ArrayViewD::from_shape(shape, &stored).expect("a chunk has the values of its shape");
        view.permuted_axes(back).as_standard_layout().into_owned().into_raw_vec_and_offset().0
    }

    fn words(&self, indices: &[Range<u64>]) -> Result<Column, Error> {
        let all = whole(&self.layout().shape);
        if self.text.get().is_none() {
            let text = self.all_words(&all)?;
            self.text.get_or_init(|| text);
        }
        Ok(Column::Text(places(indices, &all).into_iter().map(|place| self.text.wait().get(place)).collect()))
    }

    fn all_words(&self, all: &[Range<u64>]) -> Result<Text, Error> {
        let mut words = vec![self.layout().fill_text.clone()];
        let mut numbers = vec![0_u32; cells(all) as usize];
        self.ask_for(all);
        for place in each_index(&self.touched(all)) {
            myria_base::cancel::check();
            self.ask(|window| window.reached(&place));
            let Some(own) = self.words_of_chunk(&place)? else { continue };
            let own_numbers = self.in_own_order((words.len() as u32..).take(own.len()).collect());
            copy_overlap(&own_numbers, &self.own(&place), &mut numbers, all);
            words.extend(own);
        }
        let word = |number: u32| Some(words[number as usize].trim()).filter(|word| !word.is_empty());
        Ok(numbers.into_iter().map(word).collect())
    }

    fn words_of_chunk(&self, place: &[u64]) -> Result<Option<Vec<String>>, Error> {
        if let DataType::FixedText { bytes: width, is_wide } = self.layout().data_type {
            let word = |cell: &[u8]| if is_wide { wide_word(cell) } else { narrow_word(cell) };
            return Ok(self
                .decoded::<u8>(place, width)?
                .map(|bytes| bytes.chunks(width).map(word).collect()));
        }
        let Some(encoded) = self.chunks.get(place, MOST_WORD_BYTES)? else { return Ok(None) };
        // The length is not known, and pages that are not written to cost nothing.
        let most_bytes = (encoded.len().saturating_mul(1 << 12) + (1 << 20)).min(MOST_WORD_BYTES);
        let mut bytes = vec![0; most_bytes];
        let len = self.layout().pipeline.decode(&encoded, most_bytes, &mut bytes);
        let len = len.map_err(|reason| self.chunks.damaged(place, reason))?;
        let words = counted_words(&bytes[..len]).filter(|words| words.len() == self.chunk_len());
        words.map(Some).ok_or_else(|| self.chunks.damaged(place, "it does not hold the words of its shape"))
    }
}

fn narrow_word(cell: &[u8]) -> String {
    crate::encoding::padded(cell).unwrap_or_default().into()
}

fn wide_word(cell: &[u8]) -> String {
    let codes =
        cell.as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes)).take_while(|&code| code != 0);
    codes.map(|code| char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

/// A count, and then each word after its length.
fn counted_words(mut bytes: &[u8]) -> Option<Vec<String>> {
    fn number(bytes: &mut &[u8]) -> Option<usize> {
        Some(u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?) as usize)
    }
    let mut words = Vec::new();
    for _ in 0..number(&mut bytes)? {
        let len = number(&mut bytes)?;
        words.push(crate::encoding::decode(bytes.split_off(..len)?).into_owned());
    }
    Some(words)
}
