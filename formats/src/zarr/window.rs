//! Which chunks of a remote array to ask for ahead of those that are being read.
//!
//! Only chunks that a reader has said it will need are ever asked for, and only so many past the one that it is at.

use std::ops::Range;

use crate::boxes::cells;

/// About how many bytes the chunks that are ahead unpack to.
const AHEAD_BYTES: u64 = 256 << 20;
/// The fewest and the most chunks that are ahead.
const AHEAD_CHUNKS: [u64; 2] = [4, 256];

/// A box of places of chunks.
type Places = Vec<Range<u64>>;

pub(super) struct Window {
    len: u64,
    /// The chunks that are needed. They are numbered through the boxes, each in row order.
    boxes: Vec<Places>,
    /// The numbers of the latest run that was asked for.
    asked: Range<u64>,
}

impl Window {
    pub(super) fn new(chunk_bytes: u64) -> Self {
        let len = (AHEAD_BYTES / chunk_bytes.max(1)).clamp(AHEAD_CHUNKS[0], AHEAD_CHUNKS[1]);
        Self { len, boxes: Vec::new(), asked: 0..0 }
    }

    /// Takes these as the chunks that are needed, and gives the first to ask for.
    pub(super) fn expect(&mut self, boxes: Vec<Places>) -> Vec<Vec<u64>> {
        if boxes == self.boxes {
            return Vec::new();
        }
        self.boxes = boxes;
        self.asked = 0..self.len;
        self.places(0..self.len)
    }

    pub(super) fn holds(&self, places: &Places) -> bool {
        let is_inside =
            |(own, other): (&Range<u64>, &Range<u64>)| own.start <= other.start && other.end <= own.end;
        self.boxes.iter().any(|own| own.iter().zip(places).all(is_inside))
    }

    /// Those to ask for now that this one is read. They come in runs, so that neighbours in a shard share a request.
    pub(super) fn reached(&mut self, place: &[u64]) -> Vec<Vec<u64>> {
        let Some(number) = self.number(place) else { return Vec::new() };
        let end = number + self.len;
        if !self.asked.contains(&number) {
            self.asked = number..end;
            self.places(number..end)
        } else if end > self.asked.end + self.len / 4 {
            let start = std::mem::replace(&mut self.asked.end, end);
            self.places(start..end)
        } else {
            Vec::new()
        }
    }

    fn number(&self, place: &[u64]) -> Option<u64> {
        let holds = |own: &Places| own.iter().zip(place).all(|(range, index)| range.contains(index));
        let at = self.boxes.iter().position(holds)?;
        let within = |outer: u64, (range, index): (&Range<u64>, &u64)| {
            outer * (range.end - range.start) + index - range.start
        };
        Some(
            self.boxes[..at].iter().map(|own| cells(own)).sum::<u64>()
                + self.boxes[at].iter().zip(place).fold(0, within),
        )
    }

    fn places(&self, numbers: Range<u64>) -> Vec<Vec<u64>> {
        let mut places = Vec::new();
        let mut before = 0;
        for own in &self.boxes {
            let [start, end] =
                [numbers.start, numbers.end].map(|number| number.saturating_sub(before).min(cells(own)));
            places.extend((start..end).map(|cell| crate::boxes::index_of(own, cell)));
            before += cells(own);
        }
        places
    }
}

#[test]
fn each_needed_chunk_is_asked_for_once_and_before_it_is_read() {
    let boxes = vec![vec![2..9, 1..4], vec![20..22, 0..5]];
    let needed = Vec::from_iter(boxes.iter().flat_map(|own| crate::boxes::each_index(own)));
    let mut window = Window::new(AHEAD_BYTES / 8);
    let mut asked = window.expect(boxes.clone());
    for (number, place) in needed.iter().enumerate() {
        assert!(asked.contains(place) && asked.len() <= number + 8);
        asked.extend(window.reached(place));
    }
    assert_eq!(asked, needed);
    assert!(window.reached(&[10, 1]).is_empty());
}
