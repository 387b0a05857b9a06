//! Cutting delimited text into shares without reading what lies between the cuts.
//!
//! A line may start inside a quoted field or outside one. Both readings are followed until they agree on the end of a
//! record, which then is one for certain, or until one of them meets a quote that is not closed.

use std::ops::Range;

use super::blocks::MAX_RECORD;
use super::records::ends_line;
use crate::Error;
use crate::input::Input;
use crate::reader::Share;

/// Gives the start of the record after the one at a place, unless a quote is left open.
pub(super) type Skip<'a> = &'a dyn Fn(&[u8], usize) -> Option<usize>;

/// A share's whole records, of those in `body`.
pub(super) fn stretch(
    input: &Input,
    body: Range<u64>,
    share: Share,
    skip: Skip<'_>,
) -> Result<Range<u64>, Error> {
    let len = body.end - body.start;
    // A quote that stays open for this long is taken to be none. If it is one, the share before it fails.
    let patience = (len / share.count as u64 / 16).clamp(128 << 10, MAX_RECORD as u64);
    let even = share.of(len);
    let [start, end] = [even.start, even.end].map(|offset| match offset {
        0 => Ok(body.start),
        _ => record_start(input, body.start + offset, patience, skip),
    });
    let (start, end) = (start?, end?);
    if start > end {
        return Err(Error::unsupported(
            &input.name,
            "its quotes leave open where its records start; read it on one rank",
        ));
    }
    Ok(start..end)
}

/// The start of a record after `offset`, or the end of the file.
fn record_start(input: &Input, offset: u64, patience: u64, skip: Skip<'_>) -> Result<u64, Error> {
    let mut len = 2 * patience;
    loop {
        let is_end = offset + len >= input.len;
        let mut bytes = input.bytes(offset, len.min(input.len - offset), "a share")?;
        if let Some(line_end) = bytes.iter().position(|&byte| ends_line(byte)) {
            // The reading from inside a field starts at this quote, and the other just after it.
            bytes[line_end] = b'"';
            let may_give_up = |from: usize| is_end || (bytes.len() - from) as u64 >= patience;
            let next =
                |from: usize| skip(&bytes, from).filter(|&end| end < bytes.len() || is_end).ok_or(from);
            let mut readings = [Ok(line_end + 1), next(line_end)];
            while let [Ok(outside), Ok(inside)] = readings
                && outside != inside
            {
                readings[usize::from(inside < outside)] = next(outside.min(inside));
            }
            match readings {
                [Ok(start), Ok(_)] => return Ok(offset + start as u64),
                [Ok(start), Err(from)] | [Err(from), Ok(start)] if may_give_up(from) => {
                    return Ok(offset + start as u64);
                }
                _ => {}
            }
        }
        if is_end {
            return Ok(input.len);
        }
        len *= 2;
    }
}
