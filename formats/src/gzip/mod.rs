//! Reading gzip (RFC 1952 and 1951).
//!
//! A stream unpacks on one core, which bounds the whole job. The crates that stream take half as long again on tables, whose
//! literals and short matches come in no order that a processor can foresee. Here one path serves both, with no branch.

mod bits;
mod codes;

use std::hint::select_unpredictable;
use std::io::{self, Read};

use self::bits::Bits;
use self::codes::{Code, Codes, END_OF_BLOCK, MATCH, UNKNOWN, distance_of, length_of};

/// How far back a match may reach.
const WINDOW: usize = 1 << 15;
/// Unpacking pauses once this much of the output is full. The longest match, and a copy's excess, fit after it.
const FULL: usize = WINDOW + (1 << 18);
const OUTPUT: usize = FULL + 258 + 16;

/// What comes next in the stream.
enum Part {
    Header,
    Block,
    Stored(usize),
    Coded(Box<Codes>),
    Trailer,
    End,
}

/// The content of all the members of a gzip stream.
pub(crate) struct Gzip<R> {
    input: Bits<R>,
    part: Part,
    is_last_block: bool,
    output: Box<[u8; OUTPUT]>,
    /// The ends of the output that has been added to the checksum, read, and unpacked.
    summed: usize,
    read: usize,
    end: usize,
    checksum: crc32fast::Hasher,
    member_len: u32,
    /// It is told once all before it has been read.
    failure: Option<io::Error>,
}

fn damaged(what: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("the gzip stream has {what}"))
}

impl<R: Read> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.read == self.end && self.failure.is_none() {
            self.failure = self.unpack().err();
        }
        if let Some(failure) = self.failure.take_if(|_| self.read == self.end) {
            self.failure = Some(damaged("an earlier fault"));
            return Err(failure);
        }
        let len = (&self.output[self.read..self.end]).read(buffer)?;
        self.read += len;
        Ok(len)
    }
}

impl<R: Read> Gzip<R> {
    pub(crate) fn new(source: R) -> Self {
        Self {
            input: Bits::new(source),
            part: Part::Header,
            is_last_block: false,
            output: vec![0; OUTPUT].try_into().expect("it has that length"),

            summed: 0,
            read: 0,
            end: 0,
            checksum: crc32fast::Hasher::new(),
            member_len: 0,
            failure: None,
        }
    }

    /// Fills the output, all of which has been read.
    fn unpack(&mut self) -> io::Result<()> {
        self.sum();
        let dropped = self.end.saturating_sub(WINDOW);
        self.output.copy_within(dropped..self.end, 0);

        self.end -= dropped;
        self.summed = self.end;
        self.read = self.end;
        while self.end < FULL {
            self.part = match std::mem::replace(&mut self.part, Part::End) {
                Part::Header => self.header()?,
                Part::Block if self.is_last_block => Part::Trailer,
                Part::Block => self.block()?,
                Part::Stored(len) => self.stored(len)?,
                Part::Coded(codes) => {
                    if self.coded(&codes)? {
                        Part::Block
                    } else {
                        Part::Coded(codes)
                    }
                }
                Part::Trailer => self.trailer()?,
                Part::End => break,
            };
        }
        Ok(())
    }

    fn sum(&mut self) {
        self.checksum.update(&self.output[self.summed..self.end]);
        self.member_len = self.member_len.wrapping_add((self.end - self.summed) as u32);
        self.summed = self.end;
    }

    fn header(&mut self) -> io::Result<Part> {
        let input = &mut self.input;
        if input.take(24)? != 0x08_8b1f {
            return Err(damaged("bytes after it that are not gzip"));
        }
        let flags = input.take(8)?;
        let skip = |input: &mut Bits<R>, bytes: usize| (0..bytes).try_for_each(|_| input.take(8).map(drop));
        skip(input, 6)?;
        if flags & 4 != 0 {
            let extra = input.take(16)?;
            skip(input, extra)?;
        }
        for name_or_comment in [8, 16] {
            while flags & name_or_comment != 0 && input.take(8)? != 0 {}
        }
        skip(input, flags & 2)?;

        self.is_last_block = false;
        Ok(Part::Block)
    }

    fn trailer(&mut self) -> io::Result<Part> {
        self.sum();
        self.input.align();
        let stated = [self.input.take(32)?, self.input.take(32)?].map(|number| number as u32);
        let found = [std::mem::take(&mut self.checksum).finalize(), std::mem::take(&mut self.member_len)];
        if !crate::reader::matches(found, stated) {
            return Err(damaged("a wrong checksum"));
        }
        // Tapes pad a file with zeros.
        while !self.input.is_at_end()? {
            if self.input.peek()? as u8 != 0 {
                return Ok(Part::Header);
            }
            self.input.take(8)?;
        }
        Ok(Part::End)
    }

    fn block(&mut self) -> io::Result<Part> {
        self.is_last_block = self.input.take(1)? == 1;
        let codes = match self.input.take(2)? {
            0 => {
                self.input.align();
                let len = self.input.take(16)?;
                let is_sound = len + self.input.take(16)? == 0xffff;
                return if is_sound { Ok(Part::Stored(len)) } else { Err(damaged("a block of two lengths")) };
            }
            1 => Codes::new(&[[8; 144].as_slice(), &[9; 112], &[7; 24], &[8; 8]].concat(), &[5; 32]),
            2 => self.stated_codes()?,
            _ => None,
        };
        codes.map(Part::Coded).ok_or_else(|| damaged("a block with no valid code"))
    }

    fn stated_codes(&mut self) -> io::Result<Option<Box<Codes>>> {
        const ORDER: [usize; 19] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
        let symbols = 257 + self.input.take(5)?;
        let all = symbols + 1 + self.input.take(5)?;
        let mut own_lengths = [0; 19];
        for &symbol in &ORDER[..4 + self.input.take(4)?] {
            own_lengths[symbol] = self.input.take(3)? as u8;
        }
        let Some(code) = Code::new(&own_lengths) else { return Ok(None) };
        let mut lengths = Vec::with_capacity(all);
        while lengths.len() < all {
            let (length, times) = match (self.symbol(&code)?, lengths.last()) {
                (length @ ..16, _) => (length as u8, 1),
                (16, Some(&last)) => (last, 3 + self.input.take(2)?),
                (16, None) => return Ok(None),
                (17, _) => (0, 3 + self.input.take(3)?),
                _ => (0, 11 + self.input.take(7)?),
            };
            lengths.extend(std::iter::repeat_n(length, times));
        }
        Ok(Codes::new(&lengths[..symbols], &lengths[symbols..all]).filter(|_| lengths.len() == all))
    }

    fn stored(&mut self, len: usize) -> io::Result<Part> {
        let now = len.min(FULL - self.end);
        self.input.take_bytes(&mut self.output[self.end..][..now])?;
        self.end += now;
        Ok(if now == len { Part::Block } else { Part::Stored(len - now) })
    }

    fn symbol(&mut self, code: &Code) -> io::Result<usize> {
        let (symbol, length) =
            code.decode(self.input.peek()?).ok_or_else(|| damaged("a code that stands for nothing"))?;
        self.input.take(length).map(|_| symbol)
    }

    /// Unpacks until the output is full or the block ends, and gives whether it did end.
    fn coded(&mut self, codes: &Codes) -> io::Result<bool> {
        loop {
            myria_base::simd::widest(
                #[inline(always)]
                || self.by_tables(codes),
            );
            if self.end >= FULL {
                return Ok(false);
            }
            match self.symbol(&codes.symbols)? {
                END_OF_BLOCK => return Ok(true),
                literal @ ..END_OF_BLOCK => {
                    self.output[self.end] = literal as u8;
                    self.end += 1;
                }
                symbol => {
                    let impossible = || damaged("an impossible match");
                    let (least, extra) = length_of(symbol).ok_or_else(impossible)?;
                    let len = least + self.input.take(extra)?;
                    let (least, extra) =
                        distance_of(self.symbol(&codes.distances)?).ok_or_else(impossible)?;
                    let distance = least + self.input.take(extra)?;
                    if distance > self.end {
                        return Err(impossible());
                    }
                    repeat(&mut self.output, self.end, distance, len);
                    self.end += len;
                }
            }
        }
    }

    /// Unpacks for as long as the tables know the codes, and there is input and room.
    #[inline(always)]
    fn by_tables(&mut self, codes: &Codes) {
        // A literal is taken as a match from 16 bytes back that costs no bits, and its own bytes are then put over that.
        const NO_DISTANCE: u32 = 16 << 16;
        let input = self.input.certain();
        let output = &mut *self.output;
        let mut cursor = self.input.cursor;
        let mut end = self.end;
        // A step takes at most 34 bits, so the next symbol is looked up without waiting for the refill.
        let mut is_filled = cursor.refill(input);
        let mut symbol = codes.symbol_table[cursor.bits as usize % codes.symbol_table.len()];
        while is_filled && end < FULL {
            let is_match = symbol & MATCH != 0;
            let rest = cursor.bits.wrapping_shr(symbol);
            let far = select_unpredictable(
                is_match,
                codes.distance_table[rest as usize % codes.distance_table.len()],
                NO_DISTANCE,
            );
            let distance =
                ((far >> 16) + (rest as u32 & !u32::MAX.wrapping_shl(far)).wrapping_shr(far >> 8)) as usize;
            if (symbol | far) & UNKNOWN != 0 || distance > end {
                break;
            }
            cursor.skip_to(rest.wrapping_shr(far), (symbol + far) % 64);
            let len = (symbol >> 8) as u8 as usize;
            if len > distance.min(16) {
                std::hint::cold_path();
                repeat(output, end, distance, len);
            } else {
                let from = end - distance;
                let [first, second] = [from, from + 8]
                    .map(|at| u64::from_le_bytes(*output[at..].first_chunk().expect("there is room")));
                output[end..][..8].copy_from_slice(
                    &select_unpredictable(is_match, first, u64::from(symbol >> 16)).to_le_bytes(),
                );
                output[end + 8..][..8].copy_from_slice(&second.to_le_bytes());
            }
            end += len;
            symbol = codes.symbol_table[cursor.bits as usize % codes.symbol_table.len()];
            is_filled = cursor.refill(input);
        }
        self.input.cursor = cursor;
        self.end = end;
    }
}

/// Writes a match at `end`. It may write up to 15 bytes more.
#[inline(never)]
fn repeat(output: &mut [u8; OUTPUT], end: usize, distance: usize, len: usize) {
    if distance >= 16 {
        for to in (end..end + len).step_by(16) {
            output.copy_within(to - distance..to - distance + 16, to);
        }
    } else if distance == 1 {
        let byte = output[end - 1];
        output[end..end + len].fill(byte);
    } else {
        (end..end + len).for_each(|to| output[to] = output[to - distance]);
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use proptest::prelude::*;

    use super::*;

    fn packed(content: &[u8], level: u32) -> Vec<u8> {
        let header = flate2::GzBuilder::new().filename("a.csv").comment("note").extra([1, 0, 3]);
        let mut encoder = header.write(Vec::new(), flate2::Compression::new(level));
        encoder.write_all(content).unwrap();
        encoder.finish().unwrap()
    }

    fn unpacked(file: &[u8]) -> io::Result<Vec<u8>> {
        let mut content = Vec::new();
        Gzip::new(file).read_to_end(&mut content).map(|_| content)
    }

    /// Stretches of noise from alphabets of any size, and of repeats from any distance.
    fn content(stretches: &[(u32, u32, bool)]) -> Vec<u8> {
        let mut state = 1_u64;
        let mut content = vec![7];
        for &(len, scale, is_noise) in stretches {
            for _ in 0..(1 << len) + scale {
                state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
                let noise = (state >> 56 >> (scale % 8)) as u8
                    & if scale < 8 { 255 } else { (state >> 40) as u8 & (state >> 48) as u8 };
                content.push(if is_noise {
                    noise
                } else {
                    content[content.len().saturating_sub((1 << scale) + scale as usize / 2)]
                });
            }
        }
        content
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 48, rng_seed: prop::test_runner::RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn what_another_crate_packs_comes_back(stretches in prop::collection::vec((0..18_u32, 0..16_u32, any::<bool>()), 0..30), level in 0..10_u32, cut in 0.0..1.0_f64) {
            let content = content(&stretches);
            let (first, second) = content.split_at((cut * content.len() as f64) as usize);
            let members = [packed(first, level), packed(&[], 6), packed(second, 9 - level), vec![0; 5]].concat();
            prop_assert!(unpacked(&members).unwrap() == content);
        }

        #[test]
        fn a_cut_or_a_changed_bit_is_an_error_or_harmless(stretches in prop::collection::vec((0..7_u32, 0..16_u32, any::<bool>()), 0..9), level in 0..10_u32) {
            let content = content(&stretches);
            let file = packed(&content, level);
            for at in 0..file.len() {
                prop_assert!(unpacked(&file[..at]).is_err());
                let mut changed = file.clone();
                changed[at] ^= 1 << (at % 8);
                prop_assert!(unpacked(&changed).ok().is_none_or(|found| found == content));
            }
        }
    }
}
