//! Reading gzip. `flate2`'s own reader refuses the zeros that tapes pad a file with, and calls every fault "corrupt".

use std::io::{self, BufRead, BufReader, Read};

use flate2::{Decompress, DecompressError, FlushDecompress, Status};

const BUFFER_BYTES: usize = 1 << 17;
/// The largest window that a stream may use is 2 to this power.
const WINDOW_BITS: u8 = 15;

enum State {
    InMember(Decompress),
    AfterMember,
    /// The fault is told once all before it has been read.
    Damaged(&'static str),
}

/// The content of all the members of a gzip stream.
pub(crate) struct Gzip<R> {
    input: BufReader<R>,
    state: State,
}

impl<R: Read> Gzip<R> {
    pub(crate) fn new(source: R) -> Self {
        Self { input: BufReader::with_capacity(BUFFER_BYTES, source), state: new_member() }
    }
}

fn new_member() -> State {
    State::InMember(Decompress::new_gzip(WINDOW_BITS))
}

impl<R: Read> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        myria_base::cancel::check();
        let mut written = 0;
        while written == 0 && !buffer.is_empty() {
            let input = self.input.fill_buf()?;
            match &mut self.state {
                State::InMember(member) => {
                    let read_before = member.total_in();
                    let written_before = member.total_out();
                    let status = member.decompress(input, buffer, FlushDecompress::None);
                    let read = (member.total_in() - read_before) as usize;
                    written = (member.total_out() - written_before) as usize;
                    match status {
                        Ok(Status::StreamEnd) => self.state = State::AfterMember,
                        Ok(_) if input.is_empty() && written == 0 => {
                            return Err(io::Error::new(
                                io::ErrorKind::UnexpectedEof,
                                "the gzip stream is cut short",
                            ));
                        }
                        Ok(_) => {}
                        Err(error) => self.state = State::Damaged(fault(&error)),
                    }
                    self.input.consume(read);
                }
                State::AfterMember if input.is_empty() => break,
                State::AfterMember => match input.iter().take_while(|&&byte| byte == 0).count() {
                    0 => self.state = new_member(),
                    padding => self.input.consume(padding),
                },
                State::Damaged(fault) => {
                    return Err(io::Error::new(
                        io::ErrorKind::InvalidData,
                        format!("the gzip stream has {fault}"),
                    ));
                }
            }
        }
        Ok(written)
    }
}

/// One of zlib's messages, in plain words.
fn fault(error: &DecompressError) -> &'static str {
    match error.message().unwrap_or_default() {
        "incorrect header check" | "unknown compression method" => "bytes after it that are not gzip",
        "unknown header flags set" => "a header with unknown flags",
        "incorrect data check" | "incorrect length check" | "header crc mismatch" => "a wrong checksum",
        "invalid stored block lengths" => "a block of two lengths",
        "invalid literal/length code" | "invalid distance code" => "a code that stands for nothing",
        message if message.ends_with("too far back") => "an impossible match",
        _ => "a block with no valid code",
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

    #[test]
    fn each_fault_is_named_after_what_came_before_it() {
        let sound = packed(b"1,2\n", 6);
        let header = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0];
        let faults = [
            (b"not gzip".to_vec(), "has bytes after it that are not gzip"),
            (header.to_vec(), "is cut short"),
            ([&header[..], &[0b111]].concat(), "has a block with no valid code"),
            ([&header[..], &[0b001, 5, 0, 5, 0]].concat(), "has a block of two lengths"),
            // In the fixed code, a match before there is any output.
            ([&header[..], &[0b011, 2, 0]].concat(), "has an impossible match"),
            // An empty block, whose checksum would be 0.
            ([&header[..], &[0b011, 0], &[9; 8]].concat(), "has a wrong checksum"),
        ];
        for (second_member, fault) in faults {
            let file = [sound.clone(), second_member].concat();
            let mut stream = Gzip::new(&file[..]);
            let mut content = Vec::new();
            let error = stream.read_to_end(&mut content).unwrap_err();
            assert_eq!(error.to_string(), format!("the gzip stream {fault}"));
            assert_eq!(content, b"1,2\n");
            assert!(stream.read(&mut [0]).is_err(), "a fault must not look like the end");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 48, rng_seed: prop::test_runner::RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn members_and_padding_give_the_whole_content(stretches in prop::collection::vec((0..18_u32, 0..16_u32, any::<bool>()), 0..30), level in 0..10_u32, cut in 0.0..1.0_f64) {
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
