//! Frames of Blosc 1.

#![allow(unsafe_code, reason = "Blosc is a C library")]

/// The length that a frame unpacks to, if it is a whole one.
pub(crate) fn unpacked_len(frame: &[u8]) -> Option<usize> {
    let mut len = 0;
    // SAFETY: it reads no more of `frame` than the length that it is given.
    let status = unsafe { blosc_src::blosc_cbuffer_validate(frame.as_ptr().cast(), frame.len(), &mut len) };
    (status == 0).then_some(len)
}

/// Unpacks a frame of BloscLZ, LZ4 or zstd into the start of `out`, and gives its length.
pub(crate) fn unpack(frame: &[u8], out: &mut [u8]) -> Option<usize> {
    let len = unpacked_len(frame).filter(|&len| len <= out.len())?;
    // SAFETY: the frame has been validated, and no more is written than the length given.
    let written =
        unsafe { blosc_src::blosc_decompress_ctx(frame.as_ptr().cast(), out.as_mut_ptr().cast(), len, 1) };
    (usize::try_from(written) == Ok(len)).then_some(len)
}
