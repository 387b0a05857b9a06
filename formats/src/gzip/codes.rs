//! The Huffman codes of a deflated block, and the tables that decode most of them in one step.

/// The bits that index the table of literals and lengths, and that of distances.
const SYMBOL_BITS: u32 = 11;
const DISTANCE_BITS: u32 = 10;
pub(super) const END_OF_BLOCK: usize = 256;

/// An entry's low six bits are how many it takes from the stream. With this bit, the table cannot tell.
pub(super) const UNKNOWN: u32 = 1 << 6;
/// An entry of symbols has this bit for a match. Its next byte is how many bytes it gives, and any literals follow.
pub(super) const MATCH: u32 = 1 << 7;

/// A canonical code.
#[derive(Default)]
pub(super) struct Code {
    /// How many symbols have each length.
    counts: [u16; 16],
    /// By length and then by value.
    symbols: Vec<u16>,
}

impl Code {
    /// `None` if there are more symbols than these lengths can tell apart.
    pub(super) fn new(lengths: &[u8]) -> Option<Self> {
        let mut code = Self { symbols: (0..lengths.len() as u16).collect(), ..Self::default() };
        code.symbols.retain(|&symbol| lengths[usize::from(symbol)] > 0);
        code.symbols.sort_by_key(|&symbol| lengths[usize::from(symbol)]);
        lengths.iter().for_each(|&length| code.counts[usize::from(length)] += 1);
        code.counts[1..].iter().try_fold(1_u32, |free, &count| (2 * free).checked_sub(count.into()))?;
        Some(code)
    }

    /// The symbol that these bits start with, and the length of its code.
    pub(super) fn decode(&self, bits: u64) -> Option<(usize, u32)> {
        let mut passed = 0;
        let mut rank = 0;
        for (length, &count) in (1..).zip(&self.counts[1..]) {
            rank = 2 * rank + (bits >> (length - 1) & 1) as usize;
            if rank < usize::from(count) {
                return Some((self.symbols[passed + rank].into(), length));
            }
            passed += usize::from(count);
            rank -= usize::from(count);
        }
        None
    }

    /// Calls `visit` with each symbol, its bits as they come in the stream, and their number.
    fn each(&self, mut visit: impl FnMut(usize, usize, u32)) {
        let mut symbols = self.symbols.iter();
        let mut next = 0_u32;
        for (length, &count) in (1..).zip(&self.counts[1..]) {
            for &symbol in symbols.by_ref().take(count.into()) {
                visit(symbol.into(), (next.reverse_bits() >> (32 - length)) as usize, length);
                next += 1;
            }
            next *= 2;
        }
    }
}

/// The least length of a match with this symbol, and the bits of what is added to that.
pub(super) fn length_of(symbol: usize) -> Option<(usize, u32)> {
    match symbol.checked_sub(257)? {
        step @ ..4 => Some((3 + step, 0)),
        step @ ..28 => Some((3 + ((4 + step % 4) << (step / 4 - 1)), step as u32 / 4 - 1)),
        28 => Some((258, 0)),
        _ => None,
    }
}

/// The same of a distance.
pub(super) fn distance_of(symbol: usize) -> Option<(usize, u32)> {
    match symbol {
        ..2 => Some((1 + symbol, 0)),
        2..30 => Some((1 + ((2 + symbol % 2) << (symbol / 2 - 1)), symbol as u32 / 2 - 1)),
        _ => None,
    }
}

pub(super) struct Codes {
    pub(super) symbols: Code,
    pub(super) distances: Code,
    pub(super) symbol_table: [u32; 1 << SYMBOL_BITS],
    /// An entry's second byte is the length of the code alone, and its high half the least distance.
    pub(super) distance_table: [u32; 1 << DISTANCE_BITS],
}

/// Gives `entry` to every index that starts with some `bits`.
fn fill(table: &mut [u32], bits: usize, length: u32, entry: u32) {
    if 1 << length <= table.len() {
        table[bits..].iter_mut().step_by(1 << length).for_each(|own| *own = entry);
    }
}

impl Codes {
    pub(super) fn new(symbol_lengths: &[u8], distance_lengths: &[u8]) -> Option<Box<Self>> {
        let mut codes = Box::new(Self {
            symbols: Code::new(symbol_lengths)?,
            distances: Code::new(distance_lengths)?,
            symbol_table: [UNKNOWN; 1 << SYMBOL_BITS],
            distance_table: [UNKNOWN; 1 << DISTANCE_BITS],
        });
        codes.symbols.each(|symbol, bits, length| {
            if symbol < END_OF_BLOCK {
                fill(&mut codes.symbol_table, bits, length, length | 1 << 8 | (symbol as u32) << 16);
            } else if let Some((least, extra)) = length_of(symbol) {
                for (more, bytes) in (least..256).take(1 << extra).enumerate() {
                    let entry = (length + extra) | MATCH | (bytes as u32) << 8;
                    fill(&mut codes.symbol_table, bits | more << length, length + extra, entry);
                }
            }
        });
        codes.distances.each(|symbol, bits, length| {
            if let Some((least, extra)) = distance_of(symbol) {
                fill(
                    &mut codes.distance_table,
                    bits,
                    length,
                    (length + extra) | length << 8 | (least as u32) << 16,
                );
            }
        });
        codes.pair_literals();
        Some(codes)
    }

    /// Makes one entry of two literals whose codes fit an index together.
    fn pair_literals(&mut self) {
        let table = &mut self.symbol_table;
        // From the end, as the second is at a lower index, where it must still be alone.
        for index in (0..table.len()).rev() {
            let first = table[index];
            let second = table[index >> (first % 64)];
            let fits = (first | second) & (UNKNOWN | MATCH) == 0 && first % 64 + second % 64 <= SYMBOL_BITS;
            table[index] = if fits { first + (second & 0xffff) + (second >> 16 << 24) } else { first };
        }
    }
}
