//! The data of a PNG, in bands that threads compress at once. The crates for this take one thread, or are slow.
//!
//! Every row has Paeth's filter. Its differences get one fixed code that favours small ones, and zeros go in runs.

use std::sync::LazyLock;

use myria_base::simd;
use rayon::prelude::*;

const PAETH: u8 = 4;
const END_OF_BLOCK: usize = 256;
const LONGEST_RUN: usize = 258;
const SYMBOLS: usize = 286;
/// About the bytes of pixels in a band.
const BAND: usize = 1 << 19;

/// Bits in the order that they are written in, from the lowest.
#[derive(Clone, Copy, Default)]
struct Code {
    bits: u32,
    len: u32,
}

static CODES: LazyLock<[Code; SYMBOLS]> = LazyLock::new(|| {
    let mut codes = [Code::default(); SYMBOLS];
    let mut next = 0_u32;
    for len in 1..=12 {
        for symbol in (0..SYMBOLS).filter(|&symbol| code_len(symbol) == len) {
            codes[symbol] = Code { bits: next.reverse_bits() >> (32 - len), len };
            next += 1;
        }
        next *= 2;
    }
    codes
});

/// The lengths leave no code unused, as decoders require.
fn code_len(symbol: usize) -> u32 {
    match (symbol, (symbol as i8).unsigned_abs()) {
        (0, _) => 1,
        (..END_OF_BLOCK, size @ ..=32) => 4 + size.next_power_of_two().ilog2(),
        (285, _) => 7,
        (267 | 272 | 274 | 276, _) => 11,
        _ => 12,
    }
}

/// One block of a deflated stream. Its buffer has room for the worst case.
struct Block {
    bytes: Vec<u8>,
    len: usize,
    waiting: u64,
    count: u32,
}

impl Block {
    fn new(input: usize) -> Self {
        let mut block = Self { bytes: vec![0; 3 * input / 2 + 256], len: 0, waiting: 0, count: 0 };
        // Not the last, with codes of its own: those of the symbols, two distances, and 19 lengths.
        block.put(0b100 | (SYMBOLS as u64 - 257) << 3 | 1 << 8 | 15 << 13, 17);
        // The lengths 16 to 18 are not used, and 0 to 15 have four bits each.
        (0..19).for_each(|length| block.put(if length < 3 { 0 } else { 4 }, 3));
        for len in (0..SYMBOLS).map(code_len).chain([1, 1]) {
            block.put(u64::from(len.reverse_bits() >> 28), 4);
        }
        block
    }

    /// Writes at most 56 bits.
    #[inline(always)]
    fn put(&mut self, bits: u64, len: u32) {
        self.waiting |= bits << self.count;
        self.count += len;
        self.bytes[self.len..][..8].copy_from_slice(&self.waiting.to_le_bytes());
        self.len += self.count as usize / 8;
        self.waiting >>= self.count & 56;
        self.count %= 8;
    }

    /// Writes at most four bytes as they are.
    #[inline(always)]
    fn literals(&mut self, bytes: &[u8], codes: &[Code; SYMBOLS]) {
        let mut bits = 0;
        let mut len = 0;
        for code in bytes.iter().map(|&byte| codes[usize::from(byte)]) {
            bits |= u64::from(code.bits) << len;
            len += code.len;
        }
        self.put(bits, len);
    }

    /// A zero's own code is one bit, 0, and so is that of a distance of one byte.
    #[inline(always)]
    fn zeros(&mut self, mut count: usize, codes: &[Code; SYMBOLS]) {
        if count > 16 {
            self.put(0, 1);
            count -= 1;
        }
        while count > 16 {
            let run = count.min(LONGEST_RUN);
            let beyond = run as u32 - 3;
            let extra = if run == LONGEST_RUN { 0 } else { beyond.ilog2() - 2 };
            let code =
                codes[if run == LONGEST_RUN { 285 } else { 257 + (4 * extra + (beyond >> extra)) as usize }];
            self.put(u64::from(code.bits | (beyond % (1 << extra)) << code.len), code.len + extra + 1);
            count -= run;
        }
        self.put(0, count as u32);
    }

    #[inline(always)]
    fn add(&mut self, bytes: &[u8], codes: &[Code; SYMBOLS]) {
        let (groups, rest) = bytes.as_chunks::<16>();
        let mut zeros = 0;
        for group in groups {
            if *group == [0; 16] {
                zeros += 16;
                continue;
            }
            self.zeros(std::mem::take(&mut zeros), codes);
            for pixel in group.as_chunks::<4>().0 {
                self.literals(pixel, codes);
            }
        }
        self.zeros(zeros, codes);
        rest.chunks(4).for_each(|bytes| self.literals(bytes, codes));
    }

    /// An empty stored block follows, which ends on a byte, so that the next band can start there.
    fn finish(mut self, is_last: bool) -> Vec<u8> {
        self.put(CODES[END_OF_BLOCK].bits.into(), CODES[END_OF_BLOCK].len);
        self.put(is_last.into(), 3);
        self.bytes.truncate(self.len + usize::from(self.count > 0));
        self.bytes.extend([0, 0, 0xff, 0xff]);
        self.bytes
    }
}

#[inline(always)]
fn filter(above: &[u8], row: &[u8], differences: &mut [u8]) {
    for channel in 0..4 {
        differences[channel] = row[channel].wrapping_sub(above[channel]);
    }
    let neighbours = row.iter().zip(&above[4..]).zip(above);
    for ((difference, &own), ((&left, &up), &corner)) in
        differences[4..].iter_mut().zip(&row[4..]).zip(neighbours)
    {
        let from_left = i16::from(up) - i16::from(corner);
        let from_up = i16::from(left) - i16::from(corner);
        let from_corner = (from_left + from_up).abs();
        let other = if from_up.abs() <= from_corner { up } else { corner };
        *difference =
            own.wrapping_sub(if from_left.abs() <= from_up.abs().min(from_corner) { left } else { other });
    }
}

/// A zlib stream of RGBA rows of so many bytes, in parts.
pub(crate) fn compress(pixels: &[u8], row_bytes: usize) -> Vec<Vec<u8>> {
    let height = pixels.len() / row_bytes;
    let band_rows = BAND.div_ceil(row_bytes);
    let band = |first: usize| {
        let rows = first..height.min(first + band_rows);
        let mut block = Block::new(rows.len() * (row_bytes + 1));
        let mut checksum = simd_adler32::Adler32::new();
        let mut line = vec![PAETH; 1 + row_bytes];
        let nothing = vec![0; row_bytes];
        let codes = &*CODES;
        simd::widest(
            #[inline(always)]
            || {
                for row in rows.clone() {
                    let above =
                        if row == 0 { &nothing } else { &pixels[(row - 1) * row_bytes..][..row_bytes] };
                    filter(above, &pixels[row * row_bytes..][..row_bytes], &mut line[1..]);
                    checksum.write(&line);
                    block.add(&line, codes);
                }
            },
        );
        (block.finish(rows.end == height), (checksum.finish(), rows.len() * (row_bytes + 1)))
    };
    let (mut parts, checksums): (Vec<_>, Vec<_>) =
        (0..height).into_par_iter().step_by(band_rows).map(band).unzip();
    parts[0].splice(..0, [0x78, 0x01]);
    let checksum = checksums.into_iter().fold(1, joined);
    parts.last_mut().expect("there is a first").extend(checksum.to_be_bytes());
    parts
}

/// The Adler-32 of some bytes and `len` more, from that of each.
fn joined(first: u32, (second, len): (u32, usize)) -> u32 {
    const MODULUS: u64 = 65_521;
    let [sum, sum_of_sums, other_sum, other_sum_of_sums] =
        [first & 0xffff, first >> 16, second & 0xffff, second >> 16].map(u64::from);
    let before = sum + MODULUS - 1;
    let sum_of_sums = (sum_of_sums + other_sum_of_sums + len as u64 * before) % MODULUS;
    (sum_of_sums << 16 | ((before + other_sum) % MODULUS)) as u32
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use crate::{Colour, Image};

    proptest! {
        #![proptest_config(ProptestConfig { cases: 40, rng_seed: prop::test_runner::RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn another_decoder_gets_the_pixels_and_the_checksum(width in 1..700_usize, height in 1..500_usize, runs in prop::collection::vec((any::<[u8; 4]>(), 0..10_u32), 1..300)) {
            let colours = runs.iter().flat_map(|&(colour, length)| std::iter::repeat_n(Colour(colour), 3_usize.pow(length) / 9 + 1));
            let image = Image { width, height, pixels: colours.cycle().take(width * height).collect(), area: None };
            let mut file = Vec::new();
            image.write_png(&mut file).unwrap();
            let mut options = png::DecodeOptions::default();
            options.set_ignore_checksums(false);
            let mut decoded = vec![0; 4 * width * height];
            let mut reader = png::Decoder::new_with_options(std::io::Cursor::new(file), options).read_info().unwrap();
            reader.next_frame(&mut decoded).unwrap();
            reader.finish().unwrap();
            prop_assert!(decoded == bytemuck::cast_slice::<_, u8>(&image.pixels));
        }
    }
}
