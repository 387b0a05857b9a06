//! Reading the segments of a snapshot that a scan wants.

use std::ops::Range;
use std::sync::Arc;

use super::{ColumnOrigin, Records, Segment, Segments};
use crate::reader::{Request, Share, Stream, centred_in, is_placed, pieces};
use crate::{Batch, Column, Error, Kind};

impl Segment {
    fn first_records(&self) -> Option<&Arc<dyn Records>> {
        self.sources.iter().find_map(|(_, source)| match source {
            ColumnOrigin::Component(records, _) => Some(records),
            _ => None,
        })
    }

    /// Whether both are parts of the same datasets, as cells are, and neither must be read by itself.
    fn shares_records_with(&self, other: &Self) -> bool {
        let records = self.first_records().zip(other.first_records());
        !self.whole && !other.whole && records.is_some_and(|(own, theirs)| Arc::ptr_eq(own, theirs))
    }
}

/// Segments that follow each other in a file. They are read together, since a read of a small cell is mostly overhead.
struct Run<'a> {
    /// The first of them, and its place among those that a scan touches.
    segment: &'a Segment,
    section: usize,
    rows: Range<u64>,
    share: Share,
    /// How much of the scan is done before it and after it.
    progress: Range<f64>,
}

impl Run<'_> {
    /// Its share's rows in pieces, each with the progress after it.
    fn pieces(&self) -> impl Iterator<Item = (Range<u64>, f64)> + Send + use<> {
        let first = self.rows.start;
        let len = self.rows.end - first;
        let Range { start: before, end: after } = self.progress;
        let is_whole = self.segment.whole;
        let whole = (is_whole && self.share.takes(self.section)).then_some((0..len, 1.0));
        let parts = pieces(if is_whole { 0..0 } else { self.share.of(len) }, 24).chain(whole);
        parts.map(move |(rows, done)| {
            (first + rows.start..first + rows.end, before * (1.0 - done) + after * done)
        })
    }
}

impl Segments {
    /// What a request wants of the file, in the file's order.
    fn runs(&self, request: &Request) -> Vec<Run<'_>> {
        let period = self.snapshot.periodic_box.map(|periodic| periodic.sides());
        let touches = |segment: &&Segment| match (segment.unwrapped, segment.bounds) {
            (Some(unwrapped), _) => request.touches(unwrapped, period),
            (None, bounds) => bounds.is_none_or(|bounds| request.touches(bounds, None)),
        };
        let touched: Vec<&Segment> = self.segments.iter().filter(touches).collect();
        let count = touched.len() as f64;
        let mut runs: Vec<Run<'_>> = Vec::new();
        for (section, segment) in touched.into_iter().enumerate() {
            let share = match segment.bounds.filter(is_placed).zip(request.region) {
                Some((block, region)) if centred_in(block, region) => Share::WHOLE,
                Some(_) => continue,
                None => request.share,
            };
            let progress = section as f64 / count..(section + 1) as f64 / count;
            let is_continued = |run: &&mut Run<'_>| {
                run.rows.end == segment.rows.start
                    && run.share == share
                    && run.segment.shares_records_with(segment)
            };
            match runs.last_mut().filter(is_continued) {
                Some(run) => {
                    run.rows.end = segment.rows.end;
                    run.progress.end = progress.end;
                }
                None => runs.push(Run { segment, section, rows: segment.rows.clone(), share, progress }),
            }
        }
        runs
    }

    pub(super) fn batch(
        &self,
        segment: &Segment,
        rows: Range<u64>,
        wanted: &[(usize, Kind)],
    ) -> Result<Vec<Column>, Error> {
        let len = (rows.end - rows.start) as usize;
        let source = |at: usize| {
            segment.sources.iter().find(|(column, _)| *column == wanted[at].0).map(|(_, source)| source)
        };
        let mut columns: Vec<Option<Column>> = vec![None; wanted.len()];
        for at in 0..wanted.len() {
            match source(at) {
                _ if columns[at].is_some() => {}
                None => columns[at] = Some(Column::empty(self.fields[wanted[at].0].kind).take(0..len)),
                Some(&ColumnOrigin::Real(value)) => columns[at] = Some(Column::F64(vec![value; len])),
                Some(&ColumnOrigin::Integer(value)) => columns[at] = Some(Column::Integer(vec![value; len])),
                Some(ColumnOrigin::Component(records, _)) => {
                    let sibling = |other: usize| match source(other)? {
                        ColumnOrigin::Component(theirs, component) if Arc::ptr_eq(records, theirs) => {
                            Some((other, *component))
                        }
                        _ => None,
                    };
                    let (places, components): (Vec<_>, Vec<_>) =
                        (at..wanted.len()).filter_map(sibling).unzip();
                    places
                        .into_iter()
                        .zip(records.read(rows.clone(), &components)?)
                        .for_each(|(place, column)| columns[place] = Some(column));
                }
            }
        }
        Ok(columns.into_iter().flatten().collect())
    }

    pub(super) fn stream(&self, request: &Request) -> Result<Stream<'_>, Error> {
        let Request { columns, types, finisher, .. } = request.clone();
        let type_column = self.type_column();
        let jobs = self.runs(request).into_iter().flat_map(|run| {
            run.pieces().map(move |(rows, progress)| (run.section, run.segment, rows, progress))
        });
        Ok(request.in_parallel(jobs, move |(index, segment, rows, progress)| {
            let is_unwanted =
                |number: i64| !types.is_empty() && !types.iter().any(|&it| i64::from(it) == number);
            if segment.particle_type(type_column).is_some_and(is_unwanted) {
                return Ok(finisher
                    .passed_over((rows.end - rows.start) as usize, progress)
                    .in_section(index));
            }
            Ok(Batch::new(
                self.batch(segment, rows.clone(), &columns)?,
                (rows.end - rows.start) as usize,
                progress,
            )
            .in_section(index))
        }))
    }
}
