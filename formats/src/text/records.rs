//! Cutting delimited text into records and fields.

use std::borrow::Cow;

/// What lies between fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Delimiter(pub(super) u8);

pub(super) fn ends_line(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

impl Delimiter {
    /// Any run of spaces and tabs.
    pub(super) const BLANKS: Self = Self(b' ');

    #[inline]
    pub(super) fn ends_field(self, byte: u8) -> bool {
        byte == self.0 || ends_line(byte) || self == Self::BLANKS && byte == b'\t'
    }

    #[inline]
    fn pads(self, byte: u8) -> bool {
        byte == b' ' || self == Self::BLANKS && byte == b'\t'
    }

    /// The end of the last record of `bytes` that is certainly whole.
    pub(super) fn last_record_end(self, bytes: &[u8], hash_comments: bool) -> Option<usize> {
        let line_end = |range: std::ops::Range<usize>| {
            memchr::memrchr2(b'\n', b'\r', &bytes[range.clone()]).map(|at| range.start + at + 1)
        };
        let has_quotes = memchr::memchr(b'"', &bytes[..bytes.len().min(1 << 12)]).is_some();
        if has_quotes
            && !hash_comments
            && self != Self::BLANKS
            && let Some(end) = super::marks::late_record_end(bytes, self.0)
        {
            return Some(end);
        }
        let (mut end, mut at) = (None, 0);
        while let Some(quote) = memchr::memchr(b'"', &bytes[at..]).map(|found| at + found) {
            end = line_end(at..quote).or(end);
            // A quote opens a field only at its start. Elsewhere it is an inch sign.
            let before = bytes[..quote].iter().rev().find(|&&byte| byte != b' ' || self == Self::BLANKS);
            let opens = before.is_none_or(|&byte| self.ends_field(byte))
                && !(hash_comments && bytes[end.unwrap_or(0)] == b'#');
            at = match opens.then(|| closing_quote(bytes, quote + 1)) {
                Some(None) => return end,
                Some(Some(close)) => close + 1,
                None => quote + 1,
            };
        }
        line_end(at..bytes.len()).or(end)
    }
}

fn closing_quote(bytes: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += memchr::memchr(b'"', &bytes[at..])?;
        if bytes.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

/// A place in delimited text.
pub(super) struct Cursor<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) at: usize,
    pub(super) delimiter: Delimiter,
    /// Where a quote opened that the text never closes.
    pub(super) open_quote: Option<usize>,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(bytes: &'a [u8], delimiter: Delimiter) -> Self {
        Self { bytes, at: 0, delimiter, open_quote: None }
    }

    pub(super) fn rest(&self) -> &'a [u8] {
        &self.bytes[self.at..]
    }

    /// The rest of this line.
    pub(super) fn line(&self) -> &'a [u8] {
        let rest = self.rest();
        &rest[..memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())]
    }

    /// Moves to the next line that holds more than delimiters and blanks, if there is one. A Markdown fence is none.
    #[inline]
    pub(super) fn next_record(&mut self) -> bool {
        let mut start = self.at;
        while let Some(&byte) = self.bytes.get(self.at) {
            match byte {
                b'\n' | b'\r' => start = self.at + 1,
                // Old programs end a file with control-Z.
                b' ' | b'\t' | 0x1a => {}
                _ if byte == self.delimiter.0 => {}
                b'`' if self.at == start && self.rest().starts_with(b"```") => {
                    self.at += self.line().len() - 1
                }
                _ => {
                    self.at = start;
                    self.skip_padding();
                    return true;
                }
            }
            self.at += 1;
        }
        false
    }

    #[inline]
    fn skip_padding(&mut self) {
        while self.bytes.get(self.at).is_some_and(|&byte| self.delimiter.pads(byte)) {
            self.at += 1;
        }
    }

    /// Takes one field, without its quotes.
    #[inline]
    pub(super) fn field(&mut self) -> Cow<'a, [u8]> {
        let (bytes, start) = (self.bytes, self.at);
        let quoted = (bytes.get(start) == Some(&b'"')).then(|| closing_quote(bytes, start + 1));
        self.at = match quoted {
            Some(None) => {
                self.open_quote = Some(start);
                bytes.len()
            }
            Some(Some(close)) => close + 1,
            None => start,
        };
        self.at += self.rest().iter().take_while(|&&byte| !self.delimiter.ends_field(byte)).count();
        match quoted.flatten() {
            None => Cow::Borrowed(&bytes[start..self.at]),
            Some(close) if close + 1 == self.at && !bytes[start + 1..close].contains(&b'"') => {
                Cow::Borrowed(&bytes[start + 1..close])
            }
            Some(close) => {
                let halves = bytes[start + 1..close].split_inclusive(|&byte| byte == b'"');
                let mut doubled = false;
                let kept = halves.filter(|part| {
                    let second = doubled;
                    doubled = !second && part.ends_with(b"\"");
                    !second
                });
                Cow::Owned(kept.flatten().chain(&bytes[close + 1..self.at]).copied().collect())
            }
        }
    }

    /// Moves past the delimiter after a field, and says whether the record has another.
    #[inline]
    pub(super) fn next_field(&mut self) -> bool {
        if self.bytes.get(self.at).is_none_or(|&byte| ends_line(byte)) {
            return false;
        }
        self.at += 1;
        self.skip_padding();
        self.delimiter != Delimiter::BLANKS || self.bytes.get(self.at).is_some_and(|&byte| !ends_line(byte))
    }

    /// Takes all the fields of a record, and gives at most one more than a table can have.
    pub(super) fn record(&mut self) -> Vec<Cow<'a, [u8]>> {
        let mut fields = vec![self.field()];
        while self.next_field() {
            let field = self.field();
            if fields.len() <= crate::field::MAX_COLUMNS {
                fields.push(field);
            }
        }
        fields
    }
}
