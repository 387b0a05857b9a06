//! JSON records: an array of objects, or objects one after another.
//!
//! The objects are cut apart here, because Python writes NaN and Infinity, which a strict parser refuses.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::Path;

use super::blocks::{Block, TextFile};
use super::builder::Builder;
use super::evidence::{Context, Evidence, Spelling};
use super::notes::Notes;
use super::number;
use crate::field::{MAX_COLUMNS, make_names_unique};
use crate::reader::{Reader, Request, Share, Stream, in_parallel};
use crate::{Batch, Decimal, Error, Field, Kind, Note, Options};

pub(super) const NOT_RECORDS: &str = "this JSON is not a list of records such as [{\"x\": 1, \"y\": 2}]; save it so, as pandas does with orient=\"records\"";

pub(super) struct Json {
    source: TextFile,
    fields: Vec<Field>,
    columns: HashMap<Vec<u8>, usize>,
    evidence: Vec<Evidence>,
    context: Context,
    rows: u64,
    pub(super) notes: Notes,
    pub(super) format: &'static str,
}

enum Value<'a> {
    Quoted(Cow<'a, [u8]>),
    /// A number, a word such as `null`, or a whole array or object.
    Bare(&'a [u8]),
}

/// A bare value, with a truth as a number.
fn numeric(cell: &[u8]) -> &[u8] {
    match cell {
        b"true" => b"1",
        b"false" => b"0",
        _ => cell,
    }
}

/// The end of the string whose first byte is at `at`.
fn string_end(bytes: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += memchr::memchr2(b'"', b'\\', bytes.get(at..)?)?;
        if bytes[at] == b'"' {
            return Some(at + 1);
        }
        at += 2;
    }
}

/// The end of the array or object that opens at `at`.
fn nested_end(bytes: &[u8], mut at: usize) -> Option<usize> {
    let mut depth = 0_usize;
    loop {
        at += 1;
        match bytes.get(at - 1)? {
            b'"' => at = string_end(bytes, at)?,
            b'{' | b'[' => depth += 1,
            b'}' | b']' if depth == 1 => return Some(at),
            b'}' | b']' => depth -= 1,
            _ => {}
        }
    }
}

/// `bytes` after any blanks, comment lines and Markdown fences.
pub(super) fn after_remarks(mut bytes: &[u8]) -> &[u8] {
    loop {
        bytes = match bytes.trim_ascii_start() {
            line @ ([b'#' | b'`', ..] | [b'/', b'/', ..]) => {
                &line[memchr::memchr2(b'\n', b'\r', line).unwrap_or(line.len())..]
            }
            rest => return rest,
        };
    }
}

fn last_record_end(bytes: &[u8]) -> Option<usize> {
    std::iter::successors(Some(0), |&end| nested_end(bytes, end + memchr::memchr(b'{', &bytes[end..])?))
        .last()
}

struct Parser<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Parser<'a> {
    fn peek(&mut self) -> Option<u8> {
        self.at = self.bytes.len() - after_remarks(&self.bytes[self.at..]).len();
        self.bytes.get(self.at).copied()
    }

    fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    fn value(&mut self) -> Option<Value<'a>> {
        let (first, start) = (self.peek()?, self.at);
        self.at = match first {
            b'"' => string_end(self.bytes, start + 1)?,
            b'{' | b'[' => nested_end(self.bytes, start)?,
            _ => {
                start
                    + self.bytes[start..]
                        .iter()
                        .position(|byte| !(byte.is_ascii_alphanumeric() || b"+-.".contains(byte)))
                        .filter(|&len| len > 0)?
            }
        };
        Some(match &self.bytes[start..self.at] {
            text @ [b'"', ..] if text.contains(&b'\\') => {
                Value::Quoted(serde_json::from_str::<String>(&super::decode(text)).ok()?.into_bytes().into())
            }
            [b'"', text @ .., _] => Value::Quoted(text.into()),

            text => Value::Bare(text),
        })
    }

    fn record(&mut self, mut member: impl FnMut(&[u8], Value<'a>)) -> Option<()> {
        self.eat(b'{').then_some(())?;
        while !self.eat(b'}') {
            let Value::Quoted(key) = self.value()? else { return None };
            self.eat(b':').then_some(())?;
            member(&key, self.value()?);
            (self.eat(b',') || self.peek() == Some(b'}')).then_some(())?;
        }
        Some(())
    }
}

/// Calls `member` with the row, place, key and value of every member. Gives the rows, and the brackets left open.
fn each_member<'a>(
    block: &'a Block,
    path: &Path,
    mut member: impl FnMut(usize, usize, &[u8], Value<'a>),
) -> Result<(usize, i64), Error> {
    let (mut parser, mut rows, mut open) = (Parser { bytes: &block.bytes, at: 0 }, 0, 0);
    while let Some(byte) = parser.peek() {
        let start = parser.at;
        if b"[],".contains(&byte) {
            open += i64::from(byte == b'[') - i64::from(byte == b']');
            parser.at += 1;
        } else if parser.record(|key, value| member(rows, start, key, value)).is_some() {
            rows += 1;
        } else {
            if rows == 0 && (byte.is_ascii_digit() || byte == b'"') {
                return Err(Error::unsupported(path, NOT_RECORDS));
            }
            let reason = "expected a whole record, such as {\"x\": 1, \"y\": 2}";
            return Err(Error::damaged(path, format!("line {}", block.line_of(parser.at)), reason));
        }
    }
    Ok((rows, open))
}

impl Json {
    /// Reads the whole file once, as any record may bring a new key.
    pub(super) fn open(source: TextFile, options: &Options) -> Result<Self, Error> {
        let survey = |block: Result<Block, Error>| {
            let (block, mut found, mut places) = (block?, Vec::<(Vec<u8>, Evidence)>::new(), HashMap::new());
            let mut has_long_members = false;
            let counts = each_member(&block, source.name(), |_, _, key, value| {
                let place = places.get(key).copied().unwrap_or_else(|| {
                    found.push((key.to_vec(), Evidence::default()));
                    *places.entry(key.to_vec()).or_insert(found.len() - 1)
                });
                has_long_members |=
                    matches!(value, Value::Bare(cell @ [b'[' | b'{', ..]) if cell.contains(&b','));
                match value {
                    Value::Bare(b"null") => {}
                    Value::Bare(_) if found[place].1.cells() > 1000 => {}
                    Value::Bare(cell) => found[place].1.add(numeric(cell)),
                    Value::Quoted(cell) if options.means_missing(&cell) => {}
                    Value::Quoted(cell) => found[place].1.add(&cell),
                }
            })?;
            // One object of lists or objects is a table by columns, or records inside a wrapper.
            if has_long_members
                && counts.0 == 1
                && block.last
                && block.line_of(0) == 1
                && after_remarks(&block.bytes).starts_with(b"{")
            {
                return Err(Error::unsupported(source.name(), NOT_RECORDS));
            }
            Ok((counts, found, block.line_of(usize::MAX)))
        };
        let (mut fields, mut columns, mut evidence) = (Vec::new(), HashMap::new(), Vec::new());
        let (mut rows, mut open, mut last_line) = (0, 0, 0);
        for result in in_parallel(source.share(0, Share::WHOLE, last_record_end)?, survey) {
            let (counts, found, line) = result?;
            (rows, open, last_line) = (rows + counts.0 as u64, open + counts.1, line);
            for (key, found) in found {
                let column = *columns.entry(key).or_insert_with_key(|key| {
                    fields.push(Field::new(super::decode(key), Kind::F64));
                    evidence.push(Evidence::default());
                    fields.len() - 1
                });
                evidence[column].merge(&found);
            }
            if fields.len() > MAX_COLUMNS {
                return Err(Error::unsupported(
                    source.name(),
                    format!("it has more than {MAX_COLUMNS} distinct keys"),
                ));
            }
        }
        if open != 0 {
            return Err(Error::damaged(
                source.name(),
                format!("line {last_line}"),
                "the array is never closed; it may be truncated",
            ));
        }
        fields.iter_mut().zip(&evidence).for_each(|(field, evidence)| *field = evidence.field(&field.name));
        make_names_unique(&mut fields);
        let context = Context::new(options, &evidence, b',');
        Ok(Self { source, fields, columns, evidence, context, rows, notes: Notes::default(), format: "json" })
    }

    fn spelling(&self, column: usize, kind: Kind) -> Result<Spelling, Error> {
        let (spelling, note) =
            self.context.spelling(&self.evidence[column], kind, self.path(), &self.fields[column].name)?;
        self.notes.add(note);
        Ok(spelling)
    }
}

impl Reader for Json {
    fn path(&self) -> &Path {
        self.source.name()
    }

    fn format(&self) -> &'static str {
        self.format
    }

    fn is_text(&self) -> bool {
        true
    }

    fn notes(&self) -> Vec<Note> {
        self.notes.to_vec()
    }

    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn rows(&self) -> Option<u64> {
        Some(self.rows)
    }

    fn settle(&self, column: usize, as_numbers: bool) -> Result<Option<Kind>, Error> {
        let kind = self.evidence[column].kind(as_numbers);
        kind.map(|kind| self.spelling(column, kind).map(|_| kind)).transpose()
    }

    fn scan(&self, request: &Request) -> Result<Stream<'_>, Error> {
        let spelled = |&(column, kind): &(usize, Kind)| Ok((column, kind, self.spelling(column, kind)?));
        let wanted = request.columns.iter().map(spelled).collect::<Result<Vec<_>, Error>>()?;
        Ok(request.in_parallel(self.source.share(0, request.share, last_record_end)?, move |block| {
            let block = block?;
            // Each with the rows that it has, since a record may lack a key or repeat it.
            let mut builders: Vec<(Builder<'_>, usize)> =
                wanted.iter().map(|(_, kind, spelling)| (Builder::new(*kind, spelling), 0)).collect();
            let (rows, _) = each_member(&block, self.path(), |row, at, key, value| {
                let column = self.columns.get(key);
                for ((builder, filled), _) in
                    builders.iter_mut().zip(&wanted).filter(|(_, wanted)| Some(&wanted.0) == column)
                {
                    builder.truncate(row);
                    (std::mem::replace(filled, row + 1)..row).for_each(|_| builder.push_missing());
                    match &value {
                        Value::Bare(b"null") => builder.push_missing(),
                        Value::Bare(cell) if builder.keeps_originals() => builder.push(cell, at),
                        Value::Bare(cell)
                            if builder.takes_numbers()
                                && let Some(number) = number::parse(numeric(cell), Decimal::Point) =>
                        {
                            builder.push_number(number)
                        }
                        Value::Bare(cell) => builder.push(numeric(cell), at),
                        Value::Quoted(cell) => builder.push(cell, at),
                    }
                }
            })?;
            let mut batch = Batch::new(Vec::new(), rows, block.progress).in_section(block.section);
            for ((mut builder, filled), &(column, ..)) in builders.into_iter().zip(&wanted) {
                (filled..rows).for_each(|_| builder.push_missing());
                let (values, flaw) = builder.finish(&self.fields[column].name, &block, self.path());
                batch.columns.push(values);
                batch.flaws.extend(flaw);
            }
            Ok(batch)
        }))
    }
}
