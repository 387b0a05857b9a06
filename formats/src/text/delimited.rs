//! CSV and its kin.

use std::path::Path;
use std::sync::OnceLock;

use super::blocks::{Block, TextFile};
use super::builder::{Builder, Faults};
use super::evidence::{Context, Evidence, Spelling};
use super::layout::Layout;
use super::notes::Notes;
use super::records::{Cursor, Delimiter};
use super::{plain, trimmed};
use crate::field::{ROLE, ROW_NUMBER, make_names_unique};
use crate::reader::{Reader, Request, Share, Stream, in_parallel};
use crate::{Batch, Error, Field, Kind, Note, Options};

pub(super) struct Delimited {
    source: TextFile,
    layout: Layout,
    remarks: Option<super::halos::Remarks>,
    fields: Vec<Field>,
    context: Context,
    /// From the whole file, for the columns that the sample leaves open.
    further: OnceLock<Vec<Evidence>>,
    pub(super) notes: Notes,
    pub(super) format: &'static str,
    /// Whether the cells come from a workbook.
    pub(super) is_sheet: bool,
}

impl Delimited {
    pub(super) fn open(source: TextFile, sample: &[u8], options: &Options) -> Result<Self, Error> {
        let mut layout = Layout::detect(sample, options, source.name())?;
        let remarks = super::halos::detect(sample, &mut layout, source.name())?;
        let field = |(index, name): (usize, &String)| {
            let field = layout.evidence[index].field(name);
            Field { unit: field.unit.clone().or(layout.units.get(index).cloned().flatten()), ..field }
        };
        let mut fields: Vec<Field> = layout.names.iter().enumerate().map(field).collect();
        // pandas and R give the numbers of the rows no name.
        if let [first, second, ..] = &mut fields[..]
            && first.name.is_empty()
            && !second.name.is_empty()
            && first.kind == Kind::Integer
        {
            first.attributes.insert(ROLE.into(), ROW_NUMBER.into());
        }
        make_names_unique(&mut fields);
        crate::units_beside::apply(source.name(), &mut fields);
        let context = Context::new(options, &layout.evidence, layout.delimiter.0);
        let notes = Notes::default();
        notes.add(std::mem::take(&mut layout.notes));
        let plain = if layout.delimiter.0 == b'\t' { "tsv" } else { "csv" };
        let format = remarks.as_ref().map_or(plain, |remarks| remarks.format);
        Ok(Self {
            source,
            layout,
            remarks,
            fields,
            context,
            further: OnceLock::new(),
            notes,
            format,
            is_sheet: false,
        })
    }

    fn blocks(&self, share: Share) -> Result<Stream<'_, Block>, Error> {
        let cut = |bytes: &[u8]| self.layout.delimiter.last_record_end(bytes, self.layout.hash_comments);
        let Some(body) = self.source.body(self.layout.start).filter(|_| share.count > 1) else {
            return Ok(Box::new(self.source.share(self.layout.start, share, cut)?));
        };
        let skip = |bytes: &[u8], at: usize| {
            let mut cursor = Cursor { at, ..Cursor::new(bytes, self.layout.delimiter) };
            self.next_row(&mut cursor).then(|| cursor.record());
            cursor.open_quote.is_none().then_some(bytes.len().min(cursor.at + 1))
        };
        Ok(Box::new(
            self.source.stretch(super::shares::stretch(&self.source.input, body, share, &skip)?, cut)?,
        ))
    }

    /// Moves to the next record that is not a comment.
    #[inline]
    fn next_row(&self, cursor: &mut Cursor<'_>) -> bool {
        while cursor.next_record() {
            let is_row = |line| {
                !self.layout.hash_comments
                    && Cursor::new(line, cursor.delimiter).record().len() == self.fields.len()
            };
            // A spreadsheet's #N/A or #DIV/0! is a value.
            let is_value = |line: &[u8]| {
                [&b"#N/A"[..], b"#NUM!", b"#DIV/0!", b"#VALUE!", b"#REF!"]
                    .iter()
                    .any(|word| line.starts_with(word))
            };
            if cursor.rest()[0] != b'#' || is_value(cursor.line()) || is_row(cursor.line()) {
                return true;
            }
            cursor.at += cursor.line().len();
        }
        false
    }

    fn evidence(&self, column: usize) -> Result<&Evidence, Error> {
        let sampled = &self.layout.evidence;
        if !self.context.is_open(&sampled[column]) {
            return Ok(&sampled[column]);
        }
        if let Some(further) = self.further.get() {
            return Ok(&further[column]);
        }
        let open: Vec<bool> = sampled.iter().map(|column| self.context.is_open(column)).collect();
        let mut further = vec![Evidence::default(); sampled.len()];
        let gather = |block: Result<Block, Error>| {
            let (block, mut found) = (block?, vec![Evidence::default(); sampled.len()]);
            let mut cursor = Cursor::new(&block.bytes, self.layout.delimiter);
            while self.next_row(&mut cursor) {
                let cells = found.iter_mut().zip(&open).zip(cursor.record());
                cells
                    .filter(|((_, open), cell)| **open && !self.context.options.means_missing(trimmed(cell)))
                    .for_each(|((column, _), cell)| column.add(&cell));
            }
            Ok(found)
        };
        for found in in_parallel(self.blocks(Share::WHOLE)?, gather) {
            further.iter_mut().zip(&found?).for_each(|(column, found)| column.merge(found));
            if further.iter().zip(&open).all(|(column, open)| !open || !self.context.is_open(column)) {
                break;
            }
        }
        Ok(&self.further.get_or_init(|| further)[column])
    }

    fn spelling(&self, column: usize, kind: Kind) -> Result<Spelling, Error> {
        let evidence = if matches!(kind, Kind::Text | Kind::Other) {
            &self.layout.evidence[column]
        } else {
            self.evidence(column)?
        };
        let (spelling, note) =
            self.context.spelling(evidence, kind, self.path(), &self.fields[column].name)?;
        self.notes.add(note);
        Ok(spelling)
    }

    /// Takes the fields of one record of any kind. Gives how many it has, and whether any beyond the table's has a value.
    fn take_record(&self, cursor: &mut Cursor<'_>, builders: &mut [(usize, Builder<'_>)]) -> (usize, bool) {
        let delimiter = self.layout.delimiter;
        let start = cursor.at;
        let mut rest = builders;
        let mut taken = 0;
        let mut has_surplus = false;
        loop {
            // A column may be wanted both as numbers and as text.
            let count = rest.iter().take_while(|(column, _)| *column == taken).count();
            let own = rest.split_off_mut(..count).unwrap_or_default();
            if let [(_, builder)] = own
                && let Some(len) = builder.push_plain(cursor.rest(), |byte| delimiter.ends_field(byte))
            {
                cursor.at += len;
            } else {
                let cell = cursor.field();
                own.iter_mut().for_each(|(_, builder)| builder.push(&cell, start));
                if taken >= self.fields.len() && cell.starts_with(b"#") {
                    cursor.at += cursor.line().len();
                } else if taken >= self.fields.len() {
                    has_surplus |= !trimmed(&cell).is_empty();
                }
            }
            taken += 1;
            if !cursor.next_field() {
                return (taken, has_surplus);
            }
        }
    }

    fn parse(&self, block: &Block, wanted: &[(usize, Kind, Spelling)]) -> Result<Batch, Error> {
        let width = self.fields.len();
        let delimiter = self.layout.delimiter;
        let mut in_file_order: Vec<usize> = (0..wanted.len()).collect();
        in_file_order.sort_by_key(|&at| wanted[at].0);
        let mut builders: Vec<(usize, Builder<'_>)> = in_file_order
            .iter()
            .map(|&at| &wanted[at])
            .map(|(column, kind, spelling)| (*column, Builder::new(*kind, spelling)))
            .collect();
        let most_rows = (block.lines as usize).min(block.bytes.len() / width.max(1)) + 1;
        builders.iter_mut().for_each(|(_, builder)| builder.reserve(most_rows));
        let mut cursor = Cursor::new(&block.bytes, delimiter);
        let mut records = plain::Records::new(&block.bytes, delimiter.0, width);
        let mut ragged = Faults::default();
        let mut totals = Faults::default();
        let mut rows = 0;
        let mut last_start = 0;
        // Where the quick way keeps failing, it is tried less and less often.
        let mut next_try = if delimiter == Delimiter::BLANKS || width == 0 { usize::MAX } else { 0 };
        let mut pause = 0;
        loop {
            if rows >= next_try {
                let taken = records.take(cursor.at, &mut builders);
                cursor.at = taken.end;
                rows += taken.rows;
                pause = if taken.rows == 0 { (2 * pause + 1).min(256) } else { 0 };
                next_try = rows + pause;
            }
            if !self.next_row(&mut cursor) {
                break;
            }
            last_start = cursor.at;
            let (taken, has_surplus) = self.take_record(&mut cursor, &mut builders);
            if taken < width || has_surplus {
                ragged.add(last_start, &block.bytes[last_start..cursor.at]);
                // Fields may have shifted, or the last may be cut short. Only trailing ones are safe to lack.
                let is_doubtful = has_surplus
                    || delimiter == Delimiter::BLANKS
                    || block.last && cursor.at == block.bytes.len();
                for (_, builder) in builders.iter_mut().filter(|(column, _)| is_doubtful || *column >= taken)
                {
                    builder.leave_out(rows);
                }
            }
            rows += 1;
        }
        let mut last = Cursor { at: last_start, ..Cursor::new(&block.bytes, delimiter) };
        if block.last && rows > 1 && is_total(&last.field()) {
            totals.add(last_start, Cursor { at: last_start, ..last }.line());
            for (_, builder) in &mut builders {
                builder.leave_out(rows - 1);
            }
        }
        if let Some(at) = cursor.open_quote {
            let or_else = if block.last {
                ""
            } else {
                ", or its field is too long for the file to be split among ranks"
            };
            return Err(Error::damaged(
                self.path(),
                block.place_of(at),
                format!("a quote opens and is never closed{or_else}"),
            ));
        }
        let mut batch = Batch::new(Vec::new(), rows, block.progress).in_section(block.section);
        batch.flaws.extend(ragged.flaw(
            || format!("rows that do not have {width} fields"),
            block,
            self.path(),
        ));
        batch.flaws.extend(totals.flaw(|| "last rows left out as totals".into(), block, self.path()));
        let mut builders: Vec<_> = in_file_order.into_iter().zip(builders).collect();
        builders.sort_by_key(|(asked, _)| *asked);
        for (_, (column, builder)) in builders {
            let (values, flaw) = builder.finish(&self.fields[column].name, block, self.path());
            batch.columns.push(values);
            batch.flaws.extend(flaw);
        }
        Ok(batch)
    }
}

fn is_total(cell: &[u8]) -> bool {
    ["total", "total:", "totals", "grand total"]
        .iter()
        .any(|word| word.as_bytes().eq_ignore_ascii_case(trimmed(cell)))
}

impl Reader for Delimited {
    fn path(&self) -> &Path {
        self.source.name()
    }

    fn format(&self) -> &'static str {
        self.format
    }

    fn is_delimited(&self) -> bool {
        true
    }

    fn has_sheets(&self) -> bool {
        self.is_sheet
    }

    fn is_text(&self) -> bool {
        true
    }

    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn rows(&self) -> Option<u64> {
        None
    }

    fn settle(&self, column: usize, as_numbers: bool) -> Result<Option<Kind>, Error> {
        let kind = self.evidence(column)?.kind(as_numbers);
        kind.map(|kind| self.spelling(column, kind).map(|_| kind)).transpose()
    }

    fn snapshot(&self) -> Option<&crate::Snapshot> {
        self.remarks.as_ref().map(|remarks| &remarks.snapshot)
    }

    fn trees(&self) -> Option<u64> {
        self.remarks.as_ref()?.trees
    }

    fn notes(&self) -> Vec<Note> {
        self.notes.to_vec()
    }

    fn scan(&self, request: &Request) -> Result<Stream<'_>, Error> {
        let wanted =
            request.columns.iter().map(|&(column, kind)| Ok((column, kind, self.spelling(column, kind)?)));
        let wanted = wanted.collect::<Result<Vec<_>, Error>>()?;
        Ok(request.in_parallel(self.blocks(request.share)?, move |block| self.parse(&block?, &wanted)))
    }
}
