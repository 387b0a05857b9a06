//! The codec: differences of 16-bit codes, in bit planes.
//!
//! A block is a header for each group of 64 rows, then their planes. With all sums modulo 2^16, the code of row `j`
//! of a group is `first + j * slope + (jump if j >= at) + the residuals up to j`. Bit `b` of every residual is in
//! plane `b`, so that sum is a count of bits in each plane, and a shader can decode any one row. The jump takes the
//! one difference that is far from the rest, such as at the end of a line of a grid.
//!
//! From bit 0, a header has `first` (16 bits), `jump` (16), the place of its first plane (13), the number of planes
//! (5), `at` (6), the number of its slope (7), and whether one more plane flags missing rows (1).

use crate::encoding::MISSING;

pub(crate) const GROUP: usize = 64;

/// Numbers 0 to 8 are the slopes -2^15 to -2^7, and the others are -64 to 54.
#[inline(always)]
fn slope_of(number: usize) -> i16 {
    if number < 9 { i16::MIN >> number } else { number as i16 - 73 }
}

/// The number of the greatest slope that is at most `step`.
fn number_of(step: i16) -> usize {
    if step < -64 { step.leading_ones() as usize - 1 } else { (step.min(54) + 73) as usize }
}

#[derive(Clone, Copy)]
struct Header {
    first: u16,
    jump: u16,
    start: usize,
    planes: usize,
    at: usize,
    slope: u16,
    gaps: bool,
}

impl Header {
    #[inline(always)]
    fn of(word: u64) -> Self {
        let field = |shift: u32, bits: u32| (word >> shift) as usize & ((1 << bits) - 1);
        Self {
            first: word as u16,
            jump: (word >> 16) as u16,
            start: field(32, 13),
            planes: field(45, 5),
            at: field(50, 6),
            slope: slope_of(field(56, 7)) as u16,
            gaps: word >> 63 == 1,
        }
    }

    fn word(self) -> u64 {
        let fields = [
            (self.first.into(), 0),
            (self.jump.into(), 16),
            (self.start, 32),
            (self.planes, 45),
            (self.at, 50),
            (number_of(self.slope as i16), 56),
            (self.gaps.into(), 63),
        ];
        fields.into_iter().map(|(field, shift): (usize, u32)| (field as u64) << shift).sum()
    }
}

/// Encodes up to 32,768 codes.
pub(crate) fn encode(codes: &[u16]) -> Vec<u64> {
    let groups = codes.len().div_ceil(GROUP);
    let mut words = vec![0; groups];
    for (number, codes) in codes.chunks(GROUP).enumerate() {
        let gaps =
            codes.iter().enumerate().map(|(row, &code)| u64::from(code == MISSING) << row).sum::<u64>();
        // A missing row repeats the one before, unless flagging it could take a 17th plane.
        let (header, residuals) = Some(fit(codes, true))
            .filter(|(header, _)| header.planes < 16)
            .unwrap_or_else(|| fit(codes, false));
        let header = Header { start: words.len() - groups, gaps: header.gaps && gaps != 0, ..header };
        words[number] = header.word();
        words.extend((0..header.planes).map(|bit| {
            residuals
                .iter()
                .enumerate()
                .map(|(row, &residual)| u64::from(residual >> bit & 1) << row)
                .sum::<u64>()
        }));
        words.extend(header.gaps.then_some(gaps));
    }
    words
}

fn fit(codes: &[u16], gaps: bool) -> (Header, [u16; GROUP]) {
    let present = |code: &u16| !gaps || *code != MISSING;
    let first = codes.iter().copied().find(present).unwrap_or(0);
    let (mut steps, mut before) = ([0_i16; GROUP], first);
    for (step, code) in steps.iter_mut().zip(codes).filter(|(_, code)| present(code)) {
        *step = code.wrapping_sub(std::mem::replace(&mut before, *code)) as i16;
    }
    let rows = 1..codes.len();
    let without = |at: usize| {
        let others = || rows.clone().filter(move |&row| row != at).map(|row| steps[row]);
        let least = others().min().unwrap_or(0);
        let slope = slope_of(number_of(least));
        (
            16 - others().fold(0, |bits, step| bits | step.wrapping_sub(slope) as u16).leading_zeros()
                as usize,
            at,
            slope,
        )
    };
    let extremes = [rows.clone().min_by_key(|&row| steps[row]), rows.clone().max_by_key(|&row| steps[row])];
    let (planes, at, slope) = extremes.into_iter().flatten().map(without).min().unwrap_or((0, 1, 0));
    let residuals = std::array::from_fn(|row| {
        if rows.contains(&row) && row != at { steps[row].wrapping_sub(slope) as u16 } else { 0 }
    });
    (
        Header {
            first,
            jump: steps[at].wrapping_sub(slope) as u16,
            start: 0,
            planes,
            at,
            slope: slope as u16,
            gaps,
        },
        residuals,
    )
}

/// Whether every group of a block of `rows` rows stays inside it.
pub(crate) fn is_sound(words: &[u64], rows: usize) -> bool {
    let groups = rows.div_ceil(GROUP);
    let inside = |header: Header| {
        header.planes <= 16 && groups + header.start + header.planes + usize::from(header.gaps) <= words.len()
    };
    words.get(..groups).is_some_and(|headers| headers.iter().map(|&word| Header::of(word)).all(inside))
}

/// The code of one row of a block of `rows` rows.
#[inline(always)]
pub(crate) fn code(words: &[u64], rows: usize, row: usize) -> u16 {
    let (header, lane) = (Header::of(words[row / GROUP]), row % GROUP);
    let planes = &words[rows.div_ceil(GROUP) + header.start..];
    if header.gaps && planes[header.planes] >> lane & 1 == 1 {
        return MISSING;
    }
    let residuals: u32 = planes[..header.planes]
        .iter()
        .enumerate()
        .map(|(bit, plane)| (plane << (63 - lane)).count_ones() << bit)
        .sum();
    (u32::from(header.first)
        + lane as u32 * u32::from(header.slope)
        + u32::from(lane >= header.at) * u32::from(header.jump)
        + residuals) as u16
}

/// The codes of a whole group.
#[inline(always)]
pub(crate) fn group(words: &[u64], rows: usize, group: usize) -> [u16; GROUP] {
    let header = Header::of(words[group]);
    let (planes, mut codes) = (&words[rows.div_ceil(GROUP) + header.start..], [header.slope; GROUP]);
    codes[0] = header.first;
    codes[header.at] = codes[header.at].wrapping_add(header.jump);
    for (bit, plane) in planes[..header.planes].iter().enumerate() {
        for (quarter, codes) in codes.as_chunks_mut::<16>().0.iter_mut().enumerate() {
            let bits = (plane >> (16 * quarter)) as u16;
            codes.iter_mut().enumerate().for_each(|(lane, code)| {
                *code = code.wrapping_add(if bits & 1 << lane != 0 { 1 << bit } else { 0 })
            });
        }
    }
    (1..GROUP).for_each(|row| codes[row] = codes[row].wrapping_add(codes[row - 1]));
    if header.gaps {
        codes
            .iter_mut()
            .enumerate()
            .for_each(|(row, code)| *code |= 0_u16.wrapping_sub((planes[header.planes] >> row & 1) as u16));
    }
    codes
}
