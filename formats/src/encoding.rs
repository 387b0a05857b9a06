//! Text from bytes whose encoding is not stated.

use std::borrow::Cow;

/// Text as UTF-8, or as Windows-1252 if it is not that.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes)
        .map_or_else(|_| encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

/// Text of a fixed width, without the zeros or spaces that fill it up. `None` if that is all.
#[cfg(any(feature = "fits", feature = "hdf5"))]
pub(crate) fn padded(bytes: &[u8]) -> Option<Cow<'_, str>> {
    let text = bytes.split(|&byte| byte == 0).next()?.trim_ascii();
    (!text.is_empty()).then(|| decode(text))
}

/// `text` with each `%2F` and the like as the byte that it stands for.
pub(crate) fn unescaped(text: &str) -> String {
    let mut bytes = Vec::new();
    let mut at = 0;
    while let Some(&byte) = text.as_bytes().get(at) {
        let digits = text.get(at + 1..at + 3).filter(|_| byte == b'%');
        let escaped = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        bytes.push(escaped.unwrap_or(byte));
        at += if escaped.is_some() { 3 } else { 1 };
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
