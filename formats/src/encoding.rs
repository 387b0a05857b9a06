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
