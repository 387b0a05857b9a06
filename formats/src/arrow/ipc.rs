//! Arrow IPC, as a file (Feather 2) or a stream.

use std::path::Path;

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_ipc::reader::{FileDecoder, FileReader, StreamReader};

use super::schema::{self, Origin};
use crate::binary::Record;
use crate::input::Input;
use crate::reader::{Reader, Request, Share, Stream, guarded, pieces};
use crate::{Batch, Error, Field, Kind};

pub(crate) struct Ipc {
    input: Input,
    stream: bool,
    fields: Vec<Field>,
    origins: Vec<Origin>,
}

impl Ipc {
    pub(crate) fn open(input: Input, stream: bool) -> Result<Self, Error> {
        if !stream {
            let tail = input.bytes(input.len.saturating_sub(10), 10, "its footer")?;
            if !tail.ends_with(b"ARROW1")
                || u64::from(Record { bytes: &tail, big_endian: false }.u32(0)) > input.len
            {
                return Err(input.damaged("its footer", "there is none; it may be truncated"));
            }
        }
        let mut ipc = Self { input, stream, fields: Vec::new(), origins: Vec::new() };
        (ipc.fields, ipc.origins) = schema::fields(&ipc.reader(None)?.0.schema());
        Ok(ipc)
    }

    /// The record batches, and how many there are if the file says.
    fn reader(
        &self,
        columns: Option<Vec<usize>>,
    ) -> Result<(Box<dyn RecordBatchReader + Send>, Option<usize>), Error> {
        let file = self.input.file()?;
        let open = || -> Result<(Box<dyn RecordBatchReader + Send>, _), _> {
            match self.stream {
                true => {
                    StreamReader::try_new_buffered(file, columns).map(|reader| (Box::new(reader) as _, None))
                }
                false => FileReader::try_new_buffered(file, columns).map(|reader| {
                    let batches = reader.num_batches();
                    (Box::new(reader) as _, Some(batches))
                }),
            }
        };
        guarded(open)
            .map_err(|cause| self.input.damaged(if self.stream { "its schema" } else { "its footer" }, cause))
    }

    /// A share of a file's batches, each with the progress after it. The file is mapped, so no other bytes are read.
    fn share_of_file(
        &self,
        columns: Vec<usize>,
        share: Share,
    ) -> Result<Stream<'_, (RecordBatch, f64)>, Error> {
        /// Shares start and end at multiples of this part of a batch.
        const WHOLE: u64 = 1 << 20;
        let file = arrow_buffer::Buffer::from(bytes::Bytes::from_owner(self.input.map()?));
        let schema = self.reader(None)?.0.schema();
        let footer_end = file.len() - 10;
        let footer_len = Record { bytes: &file[footer_end..], big_endian: false }.u32(0) as usize;
        let whole = file.clone();
        let body = move |block: &arrow_ipc::Block| {
            whole.slice_with_length(
                block.offset() as usize,
                block.metaDataLength() as usize + block.bodyLength() as usize,
            )
        };
        let open = || -> Result<_, String> {
            let footer = arrow_ipc::root_as_footer(&file[footer_end - footer_len..footer_end])
                .map_err(|cause| cause.to_string())?;
            let mut decoder = FileDecoder::new(schema, footer.version()).with_projection(columns);
            for block in footer.dictionaries().iter().flatten() {
                decoder.read_dictionary(block, &body(block)).map_err(|cause| cause.to_string())?;
            }
            Ok((decoder, Vec::from_iter(footer.recordBatches().iter().flatten().copied())))
        };
        let (decoder, blocks) = guarded(open).map_err(|cause| self.input.damaged("its footer", cause))?;
        let own = share.of(WHOLE * blocks.len() as u64);
        let read = move |index: u64| {
            let block = &blocks[index as usize];
            let batch = guarded(|| decoder.read_record_batch(block, &body(block)))
                .and_then(|batch| batch.ok_or("it is empty".into()));
            let batch = batch.map_err(|cause| self.input.damaged(format!("record batch {index}"), cause))?;
            let [from, to] = [own.start, own.end].map(|edge| edge.saturating_sub(WHOLE * index).min(WHOLE));
            let [start, end] = [from, to].map(|part| (part * batch.num_rows() as u64 / WHOLE) as usize);
            Ok((
                batch.slice(start, end - start),
                (WHOLE * index + to - own.start) as f64 / (own.end - own.start).max(1) as f64,
            ))
        };
        Ok(Box::new((own.start / WHOLE..own.end.div_ceil(WHOLE)).map(read)))
    }

    /// Every batch, each with the progress after it.
    fn batches(&self, columns: Vec<usize>) -> Result<Stream<'_, (RecordBatch, f64)>, Error> {
        let (mut reader, count) = self.reader(Some(columns))?;
        let batches = std::iter::from_fn(move || guarded(|| reader.next().transpose()).transpose());
        Ok(Box::new(batches.enumerate().map(move |(index, batch)| {
            let batch = batch.map_err(|cause| self.input.damaged(format!("record batch {index}"), cause))?;
            Ok((batch, count.map_or(0.0, |count| (index + 1) as f64 / count as f64)))
        })))
    }
}

impl Reader for Ipc {
    fn path(&self) -> &Path {
        &self.input.name
    }

    fn format(&self) -> &'static str {
        "arrow"
    }

    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn rows(&self) -> Option<u64> {
        None
    }

    fn order(&self, column: usize) -> Result<Vec<String>, Error> {
        let origin = self.origins[column];
        if !schema::is_ordered(&self.reader(None)?.0.schema(), &self.fields[column], origin) {
            return Ok(self.fields[column].order.clone());
        }
        let mut reader = self.reader(Some(vec![origin.column]))?.0;
        let mut order = Vec::new();
        while let Some(batch) = guarded(|| reader.next().transpose())
            .map_err(|cause| self.input.damaged("a record batch", cause))?
        {
            crate::categories::merge_order(&mut order, schema::dictionary(batch.column(0)));
        }
        Ok(order)
    }

    fn scan(&self, request: &Request) -> Result<Stream<'_>, Error> {
        let stored = stored_columns(&self.origins, &request.columns);
        let columns = request.columns.clone();
        let is_mapped = !self.stream && request.share.count > 1;
        let batches =
            if is_mapped { self.share_of_file(stored, request.share) } else { self.batches(stored) }?;
        let share = if is_mapped { Share::WHOLE } else { request.share };
        let jobs = batches.enumerate().flat_map(move |(index, batch)| match batch {
            Ok((batch, progress)) => pieces(share.of(batch.num_rows() as u64), 8 * batch.num_columns())
                .map(|(rows, _)| {
                    Ok((batch.slice(rows.start as usize, (rows.end - rows.start) as usize), index, progress))
                })
                .collect(),
            Err(error) => vec![Err(error)],
        });
        Ok(request.in_parallel(jobs, move |job| {
            let (batch, index, progress) = job?;
            Ok(Batch { progress, ..decode(self, &self.origins, &batch, &columns) }.in_section(if is_mapped {
                0
            } else {
                index
            }))
        }))
    }
}

/// The columns of the schema that some fields are in, in order.
pub(super) fn stored_columns(origins: &[Origin], wanted: &[(usize, Kind)]) -> Vec<usize> {
    let mut stored: Vec<usize> = wanted.iter().map(|&(column, _)| origins[column].column).collect();
    stored.sort_unstable();
    stored.dedup();
    stored
}

/// Some of a reader's fields, from a batch of their [stored columns](stored_columns).
pub(super) fn decode(
    reader: &dyn Reader,
    origins: &[Origin],
    batch: &RecordBatch,
    wanted: &[(usize, Kind)],
) -> Batch {
    let stored = stored_columns(origins, wanted);
    let mut decoded = Batch::new(Vec::new(), batch.num_rows(), 0.0);
    for &(column, kind) in wanted {
        let origin = origins[column];
        let array = batch.column(stored.partition_point(|&other| other < origin.column)).clone();
        let (values, flaw) = schema::column(array, &reader.fields()[column], origin, kind, reader.path());
        decoded.columns.push(values);
        decoded.flaws.extend(flaw);
    }
    decoded
}
