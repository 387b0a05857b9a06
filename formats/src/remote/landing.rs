//! One request for bytes: checking that the answer is what was asked for, and putting it on the disk.

use std::ops::Range;
use std::sync::Arc;

use super::failure::Failure;
use super::spool::{self, Segment};
use super::tasks::Handle;
use super::transport::{Answer, Transport, Version};
use crate::part::Part;

const BUFFER_BYTES: usize = 256 << 10;
/// More than this, from a server that sends only whole objects, gets a file that is never dropped.
const MOST_SPOOLED_WHOLE: u64 = 16 << 20;

/// Bytes of an object, and where they lie.
#[derive(Clone)]
pub(super) struct Landed {
    pub(super) range: Range<u64>,
    pub(super) segment: Arc<Segment>,
    /// Where the first of them is in the segment.
    pub(super) offset: u64,
}

/// What the first request for an object brought.
#[derive(Clone)]
pub(super) struct Opened {
    pub(super) len: u64,
    pub(super) version: Version,
    pub(super) landed: Landed,
    /// Whether the server sent all of it where less was asked for.
    pub(super) is_range_ignored: bool,
    /// Whether nothing showed that all of it had come.
    pub(super) is_open_ended: bool,
}

/// The first request for an object. `None` if the server says that there is no such object.
pub(super) fn open(
    transport: &Transport,
    key: &str,
    part: &Part,
    handle: &Handle<Option<Opened>>,
) -> Result<Option<Opened>, Failure> {
    let Some(mut answer) = transport.get(key, part)? else { return Ok(None) };
    let version = answer.version.clone();
    if let Some((range, len)) = answer.part.clone() {
        // A server may send less than was asked for. The rest is then asked for like any other range.
        let landed = into_spool(&mut answer, range, handle)?;
        return Ok(Some(Opened { len, version, landed, is_range_ignored: false, is_open_ended: false }));
    }
    let landed = match answer.len {
        Some(len) if len <= MOST_SPOOLED_WHOLE || *part == Part::Whole => {
            into_spool(&mut answer, 0..len, handle)?
        }
        _ => of_any_length(&mut answer, handle)?,
    };
    let len = landed.range.end;
    Ok(Some(Opened {
        len,
        version,
        landed,
        is_range_ignored: part.within(len) != (0..len),
        is_open_ended: answer.is_open_ended,
    }))
}

/// A later request, for bytes of the object that was `opened`. With a `copy` of it, they go to their place in that.
pub(super) fn fetch(
    transport: &Transport,
    key: &str,
    opened: &Opened,
    range: Range<u64>,
    copy: Option<&Arc<Segment>>,
    handle: &Handle<Landed>,
) -> Result<Landed, Failure> {
    let mut answer = transport.get(key, &Part::Range(range.clone()))?.ok_or(Failure::Changed)?;
    let (sent, len) = answer.part.clone().unwrap_or((0..opened.len, answer.len.unwrap_or(opened.len)));
    if len != opened.len || answer.version.differs_from(&opened.version) {
        return Err(Failure::Changed);
    } else if answer.part.is_none() && sent != range {
        return Err(Failure::passing("the server ignored a range of bytes, though it has heeded others"));
    } else if sent.start != range.start || sent.is_empty() || sent.end > range.end {
        return Err(Failure::lasting("the server sent other bytes than were asked for"));
    }
    let Some(copy) = copy else { return into_spool(&mut answer, sent, handle) };
    let landed = Landed { offset: sent.start, range: sent, segment: Arc::clone(copy) };
    fill(&mut answer, &landed, handle)?;
    Ok(landed)
}

fn into_spool<T>(answer: &mut Answer, range: Range<u64>, handle: &Handle<T>) -> Result<Landed, Failure> {
    let (segment, offset) = spool::room(range.end - range.start).map_err(Failure::spool)?;
    let landed = Landed { range, segment, offset };
    fill(answer, &landed, handle)?;
    Ok(landed)
}

fn fill<T>(answer: &mut Answer, landed: &Landed, handle: &Handle<T>) -> Result<(), Failure> {
    let len = landed.range.end - landed.range.start;
    // With one byte more, the end of the answer is read too, which frees its connection for another request.
    let mut buffer = vec![0; len.saturating_add(1).min(BUFFER_BYTES as u64) as usize];
    let mut done = 0;
    loop {
        // The system files long writes more cheaply than many short ones.
        let mut read = 0;
        while read < buffer.len()
            && let more @ 1.. = answer.read(&mut buffer[read..])?
        {
            read += more;
            handle.tell((done + read as u64).min(len), len)?;
        }
        if read == 0 && done == len {
            return Ok(());
        } else if read == 0 || done + read as u64 > len {
            return Err(Failure::passing("the answer was not of its stated length"));
        }
        landed.segment.write(landed.offset + done, &buffer[..read]).map_err(Failure::spool)?;
        done += read as u64;
    }
}

/// A whole object that is long, or whose length is not stated.
fn of_any_length<T>(answer: &mut Answer, handle: &Handle<T>) -> Result<Landed, Failure> {
    let mut buffer = vec![0; BUFFER_BYTES];
    let mut start = Vec::new();
    while start.len() as u64 <= MOST_SPOOLED_WHOLE {
        let read = answer.read(&mut buffer)?;
        if read == 0 {
            let (segment, offset) = spool::room(start.len() as u64).map_err(Failure::spool)?;
            segment.write(offset, &start).map_err(Failure::spool)?;
            return Ok(Landed { range: 0..start.len() as u64, segment, offset });
        }
        start.extend_from_slice(&buffer[..read]);
        handle.tell(start.len() as u64, answer.len.unwrap_or(0))?;
    }
    let segment = Segment::of(tempfile::tempfile().map_err(Failure::spool)?);
    segment.write(0, &start).map_err(Failure::spool)?;
    let mut done = start.len() as u64;
    while let read @ 1.. = answer.read(&mut buffer)? {
        segment.write(done, &buffer[..read]).map_err(Failure::spool)?;
        done += read as u64;
        handle.tell(done, answer.len.unwrap_or(0))?;
    }
    Ok(Landed { range: 0..done, segment, offset: 0 })
}
