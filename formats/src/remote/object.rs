//! One object of a server, and which of its bytes have come or are on their way.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use myria_base::temporary::Temporary;

use super::failure::Failure;
use super::landing::{self, Landed, Opened};
use super::link::Link;
use super::lock;
use super::spool::Segment;
use super::tasks::Task;
use crate::Error;
use crate::part::Part;

/// The most bytes of one request. Longer ranges come side by side.
const REQUEST_BYTES: u64 = 4 << 20;
/// How far ahead of its reader a long range is asked for.
const AHEAD_BYTES: u64 = 64 << 20;
/// How often the same bytes are asked for, if the spool keeps dropping them before they are read.
const MOST_LOSSES: usize = 3;

pub(crate) struct Object {
    link: Arc<Link>,
    key: String,
    opening: Mutex<Option<Arc<Task<Option<Opened>>>>>,
    /// `None` inside if there is no such object.
    opened: OnceLock<Option<Opened>>,
    pieces: Mutex<Pieces>,
    /// A file as long as the object, in which each byte that has come is at its own place.
    copy: OnceLock<Temporary>,
}

#[derive(Default)]
struct Pieces {
    /// By their starts. None overlap.
    all: BTreeMap<u64, Piece>,
    /// That of the copy, into which all of them go once there is one.
    copy: Option<Arc<Segment>>,
}

#[derive(Clone)]
struct Piece {
    end: u64,
    task: Arc<Task<Landed>>,
}

impl Pieces {
    fn holding(&self, position: u64) -> Option<(u64, Piece)> {
        let (&start, piece) = self.all.range(..=position).next_back()?;
        (position < piece.end).then(|| (start, piece.clone()))
    }

    fn insert(&mut self, landed: Landed) {
        if !landed.range.is_empty() {
            self.all.insert(landed.range.start, Piece { end: landed.range.end, task: Task::done(landed) });
        }
    }

    /// The parts of a range that nothing has asked for.
    fn gaps(&self, range: &Range<u64>) -> Vec<Range<u64>> {
        let mut next = self.holding(range.start).map_or(range.start, |(_, piece)| piece.end);
        let mut gaps = Vec::new();
        for (&start, piece) in self.all.range(next.min(range.end)..range.end) {
            gaps.push(next..start);
            next = piece.end;
        }
        gaps.push(next..range.end);
        gaps.retain(|gap| !gap.is_empty());
        gaps
    }
}

impl Object {
    pub(super) fn new(link: Arc<Link>, key: &str) -> Self {
        let (opening, opened, pieces, copy) = Default::default();
        Self { link, key: key.into(), opening, opened, pieces, copy }
    }

    fn failed(&self, failure: &Failure) -> Error {
        self.link.record(&self.key, failure)
    }

    /// Starts the first request, which is for `part` and tells the object's length, unless one has been made.
    pub(crate) fn begin(&self, part: &Part) {
        if self.opened.get().is_none() {
            self.opening_task(part);
        }
    }

    fn opening_task(&self, part: &Part) -> Arc<Task<Option<Opened>>> {
        let mut opening = lock(&self.opening);
        opening.take_if(|task| matches!(task.peek(), Some(Err(Failure::Abandoned))));
        let start = || {
            let (link, key, part) = (Arc::clone(&self.link), self.key.clone(), part.clone());
            Task::start(move |handle| landing::open(&link.transport, &key, &part, handle))
        };
        Arc::clone(opening.get_or_insert_with(start))
    }

    /// As [`Self::open`], for an object that may well not be the one to read. A failure is not held against the source.
    pub(super) fn try_open(&self, part: &Part) -> Result<Option<&Opened>, Failure> {
        if self.opened.get().is_none() {
            let outcome = self.opening_task(part).wait(|bytes, total| {
                if bytes > REQUEST_BYTES {
                    self.link.tell_progress(bytes, total);
                }
            });
            let opened = outcome.inspect_err(|_| drop(lock(&self.opening).take()))?;
            if opened.as_ref().is_some_and(|opened| opened.is_open_ended) {
                self.link.note(
                    "",
                    "the server states no length, so a file that it cuts short may be taken for whole",
                );
            }
            if opened.as_ref().is_some_and(|opened| opened.is_range_ignored) {
                self.link.note(
                    "",
                    "the server ignores ranges of bytes, so each file that is needed is downloaded whole",
                );
            }
            self.opened
                .get_or_init(|| opened.inspect(|opened| lock(&self.pieces).insert(opened.landed.clone())));
        }
        Ok(self.opened.wait().as_ref())
    }

    /// Its length, once it is [begun](Self::begin). `None` only if the server says that there is no such object.
    pub(crate) fn open(&self, part: &Part) -> Result<Option<u64>, Error> {
        if self.opened.get().is_none() {
            self.link.check_recent()?;
        }
        Ok(self.try_open(part).map_err(|failure| self.failed(&failure))?.map(|opened| opened.len))
    }

    pub(super) fn opened(&self) -> Option<&Opened> {
        self.opened.get()?.as_ref()
    }

    /// Its length, or 0 until it is open.
    pub(crate) fn len(&self) -> u64 {
        self.opened().map_or(0, |opened| opened.len)
    }

    /// Starts to fetch whatever nothing has asked for in these ranges. Those that touch share a request.
    pub(crate) fn prefetch(&self, ranges: impl IntoIterator<Item = Range<u64>>) {
        let Some(opened) = self.opened() else { return };
        let mut ranges =
            Vec::from_iter(ranges.into_iter().map(|range| Part::Range(range).within(opened.len)));
        ranges.sort_unstable_by_key(|range| range.start);
        ranges
            .dedup_by(|next, run| (next.start <= run.end).then(|| run.end = run.end.max(next.end)).is_some());
        let mut pieces = lock(&self.pieces);
        for gap in Vec::from_iter(ranges.iter().flat_map(|range| pieces.gaps(range))) {
            for start in gap.clone().step_by(REQUEST_BYTES as usize) {
                let end = gap.end.min(start.saturating_add(REQUEST_BYTES));
                let (link, key) = (Arc::clone(&self.link), self.key.clone());
                let (opened, copy) = (opened.clone(), pieces.copy.clone());
                let task = Task::start(move |handle| {
                    landing::fetch(&link.transport, &key, &opened, start..end, copy.as_ref(), handle)
                });
                pieces.all.insert(start, Piece { end, task });
            }
        }
    }

    /// The piece that holds the first byte of a range, once it has come. Only if there is none is the range asked for.
    fn landed(&self, wanted: &Range<u64>) -> Result<Landed, Error> {
        for _ in 0..=2 * MOST_LOSSES {
            let Some((start, piece)) = lock(&self.pieces).holding(wanted.start) else {
                self.link.check_recent()?;
                self.prefetch(Some(wanted.start..wanted.end.min(wanted.start.saturating_add(AHEAD_BYTES))));
                continue;
            };
            if piece.task.peek().is_none() {
                self.link.check_recent()?;
            }
            match piece.task.wait(|_, _| {}) {
                Ok(landed) if landed.range.end == piece.end && landed.segment.is_kept() => return Ok(landed),
                // The server has sent less than was asked for, which leaves a gap.
                Ok(landed) if landed.segment.is_kept() => {
                    self.without(start, &piece).insert(landed);
                    return self.landed(wanted);
                }
                Ok(_) | Err(Failure::Abandoned) => drop(self.without(start, &piece)),
                Err(failure) => {
                    drop(self.without(start, &piece));
                    return Err(self.failed(&failure));
                }
            }
        }
        Err(self.failed(&Failure::Spool(std::io::ErrorKind::StorageFull)))
    }

    fn without(&self, start: u64, piece: &Piece) -> MutexGuard<'_, Pieces> {
        let mut pieces = lock(&self.pieces);
        if pieces.all.get(&start).is_some_and(|own| Arc::ptr_eq(&own.task, &piece.task)) {
            pieces.all.remove(&start);
        }
        pieces
    }

    /// Reads some bytes from a position, and gives their number. If none is there yet, up to `ahead` are asked for.
    pub(crate) fn read_at(&self, position: u64, buffer: &mut [u8], ahead: u64) -> Result<usize, Error> {
        if position >= self.len() || buffer.is_empty() {
            return Ok(0);
        }
        loop {
            let landed = self.landed(&(position..position.saturating_add(ahead.max(1))))?;
            let len = (landed.range.end - position).min(buffer.len() as u64) as usize;
            let read = landed.segment.read(landed.offset + position - landed.range.start, &mut buffer[..len]);
            if read.map_err(|cause| self.failed(&Failure::spool(cause)))? {
                return Ok(len);
            }
        }
    }

    /// The bytes of a range, as far as the object reaches.
    pub(crate) fn read(&self, range: Range<u64>) -> Result<Vec<u8>, Error> {
        let range = Part::Range(range).within(self.len());
        let mut bytes = vec![0; (range.end - range.start) as usize];
        let mut done = 0;
        while done < bytes.len() {
            let position = range.start + done as u64;
            self.prefetch_from(position, range.end);
            done += self.read_at(position, &mut bytes[done..], range.end - position)?;
        }
        Ok(bytes)
    }

    /// Asks for the start of a range, in steps that keep its requests long.
    fn prefetch_from(&self, position: u64, end: u64) {
        let reach = position.saturating_add(AHEAD_BYTES) / REQUEST_BYTES * REQUEST_BYTES;
        self.prefetch(Some(position..end.min(reach)));
    }

    /// Waits until a range has come.
    pub(crate) fn fetch(&self, range: Range<u64>) -> Result<(), Error> {
        let range = Part::Range(range).within(self.len());
        let mut position = range.start;
        while position < range.end {
            self.prefetch_from(position, range.end);
            position = self.landed(&(position..range.end))?.range.end;
            if range == (0..self.len()) {
                self.link.tell_progress(position, range.end);
            }
        }
        Ok(())
    }

    /// Whether all of a range has been asked for.
    pub(crate) fn has(&self, range: &Range<u64>) -> bool {
        lock(&self.pieces).gaps(range).is_empty()
    }

    /// A file as long as the object, with zeros where nothing has been [fetched](Self::fetch).
    pub(crate) fn copy(&self) -> Result<&Path, Error> {
        loop {
            if let Some(copy) = self.copy.get() {
                return Ok(copy.path());
            }
            let mut pieces = lock(&self.pieces);
            let pending = pieces.all.values().find(|piece| piece.task.peek().is_none()).cloned();
            if let Some(piece) = pending {
                drop(pieces);
                drop(piece.task.wait(|_, _| {}));
            } else if self.copy.get().is_none() {
                let copy = self.move_into_copy(&mut pieces).map_err(Error::write(&std::env::temp_dir()))?;
                self.copy.get_or_init(|| copy);
            }
        }
    }

    /// The copy, if there is one yet.
    pub(crate) fn existing_copy(&self) -> Option<&Path> {
        self.copy.get().map(Temporary::path)
    }

    fn move_into_copy(&self, pieces: &mut Pieces) -> std::io::Result<Temporary> {
        let (file, copy) = Temporary::private()?;
        file.set_len(self.len())?;
        let segment = Segment::of(file);
        let mut moved = Pieces { all: BTreeMap::new(), copy: Some(Arc::clone(&segment)) };
        for landed in pieces.all.values().filter_map(|piece| piece.task.peek()?.ok()) {
            if copy_piece(&landed, &segment)? {
                moved.insert(Landed {
                    offset: landed.range.start,
                    range: landed.range,
                    segment: Arc::clone(&segment),
                });
            }
        }
        *pieces = moved;
        Ok(copy)
    }
}

/// Copies bytes to their own place in a segment, and gives whether they were still there.
fn copy_piece(landed: &Landed, to: &Segment) -> std::io::Result<bool> {
    for start in landed.range.clone().step_by(REQUEST_BYTES as usize) {
        myria_base::cancel::check();
        let mut bytes = vec![0; REQUEST_BYTES.min(landed.range.end - start) as usize];
        if !landed.segment.read(landed.offset + start - landed.range.start, &mut bytes)? {
            return Ok(false);
        }
        to.write(start, &bytes)?;
    }
    Ok(true)
}
