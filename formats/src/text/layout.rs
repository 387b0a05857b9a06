//! Finding the delimiter, the header and the first row in a sample of delimited text.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;

use super::evidence::Evidence;
use super::records::{Cursor, Delimiter, ends_line};
use super::{decode, is_missing_number, shown, trimmed};
use crate::field::MAX_COLUMNS;
use crate::{Error, Kind, Note, Options, Setting};

/// The most records that are looked at.
const RECORDS: usize = 2000;

pub(super) struct Layout {
    pub(super) delimiter: Delimiter,
    /// Empty where the file gives none.
    pub(super) names: Vec<String>,
    pub(super) units: Vec<Option<String>>,
    /// The byte at which the rows start.
    pub(super) start: usize,
    /// Whether a line that starts with `#` is always a comment. Otherwise it is a row if it has enough fields.
    pub(super) hash_comments: bool,
    pub(super) evidence: Vec<Evidence>,
    pub(super) notes: Vec<Note>,
}

struct Record<'a> {
    start: usize,
    end: usize,
    cells: Vec<Cow<'a, [u8]>>,
    comment: bool,
}

impl Record<'_> {
    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !trimmed(cell).is_empty()).count()
    }

    fn texts(&self) -> Vec<String> {
        self.cells.iter().map(|cell| decode(trimmed(cell)).replace("\r\n", "\n")).collect()
    }
}

fn records(sample: &[u8], from: usize, delimiter: Delimiter, most: usize) -> Vec<Record<'_>> {
    // Where the last lines all start with #, as colours do, it marks no comment.
    let lines = sample[from..].rsplit(|&byte| ends_line(byte)).filter(|line| !line.is_empty());
    let marks: &[u8] =
        if lines.take(4).all(|line| matches!(line, [b'#', next, ..] if next.is_ascii_alphanumeric())) {
            b""
        } else {
            b"#"
        };
    let (mut cursor, mut records, mut rows) =
        (Cursor { at: from, ..Cursor::new(sample, delimiter) }, Vec::new(), 0);
    while rows < most && cursor.next_record() {
        let (start, line) = (cursor.at, cursor.line());
        let comment =
            marks.contains(&line[0]) || rows == 0 && (line.starts_with(b"% ") || line.starts_with(b"//"));
        let cells = if comment {
            cursor.at += line.len();
            let text = &line[line.iter().take_while(|byte| b"#%/".contains(byte)).count()..];
            Cursor::new(text.trim_ascii_start(), delimiter).record()
        } else {
            rows += 1;
            cursor.record()
        };
        records.push(Record { start, end: cursor.at, cells, comment });
    }
    records
}

/// The commonest number of fields, and the share of rows that have it. Later rows count more than a preamble.
fn usual_width(records: &[Record<'_>]) -> (usize, f64) {
    let mut counts = BTreeMap::new();
    for (index, record) in records.iter().filter(|record| !record.comment).enumerate() {
        *counts.entry(record.cells.len()).or_insert(0) += 1 + index.min(50);
    }
    let total: usize = counts.values().sum();
    counts
        .into_iter()
        .max_by_key(|&(_, count)| count)
        .map_or((0, 0.0), |(width, count)| (width, count as f64 / total as f64))
}

/// Whether a delimiter cuts the rows so evenly, and the header with them, that blanks in them can only be text.
fn rules_out_blanks(records: &[Record<'_>], delimiter: Delimiter) -> bool {
    let (width, regular) = usual_width(records);
    let rows = || records.iter().filter(|record| !record.comment);
    let is_names = |record: &&Record<'_>| {
        let words = record.cells.iter().flat_map(|cell| cell.split(u8::is_ascii_whitespace));
        !words.into_iter().any(Evidence::is_typed)
            || record.filled() == width
                && !record.cells.iter().any(|cell| Evidence::is_typed(cell))
                && !has_several_numbers(record)
    };
    let mut headers = rows().take(12).filter(is_names).peekable();
    let header_agrees = match headers.peek() {
        Some(_) => headers.any(|header| header.cells.len() == width),
        None => delimiter.0 == b'\t' && !rows().any(has_several_numbers),
    };
    let has_numbers = rows().any(|record| record.cells.iter().any(|cell| Evidence::is_typed(cell)));
    width > 1 && regular > 0.9 && header_agrees && has_numbers
}

/// Whether some cell is several numbers with blanks between them.
fn has_several_numbers(record: &Record<'_>) -> bool {
    record.cells.iter().any(|cell| {
        let words: Vec<&[u8]> = cell.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).collect();
        words.len() > 1 && words.iter().all(|word| Evidence::is_typed(word)) && !Evidence::is_typed(cell)
    })
}

/// The delimiter that gives the most regular rows and the most cells that are numbers or times.
fn likeliest_delimiter(sample: &[u8], from: usize) -> Delimiter {
    let score = |delimiter: Delimiter| {
        let records = records(sample, from, delimiter, 300);
        let (width, regular) = usual_width(&records);
        let cells: Vec<_> = records
            .iter()
            .rev()
            .filter(|record| !record.comment)
            .take(40)
            .flat_map(|record| &record.cells)
            .filter(|cell| !trimmed(cell).is_empty())
            .take(2000)
            .collect();
        let typed =
            cells.iter().filter(|cell| Evidence::is_typed(cell)).count() as f64 / cells.len().max(1) as f64;
        // Spaces also lie inside dates and names, so they need the top row to agree, or nothing but numbers.
        let headed = records.iter().take(12).any(|record| {
            record.cells.len() == width && !record.cells.iter().any(|cell| Evidence::is_typed(cell))
        });
        let penalty = if delimiter == Delimiter::BLANKS && !headed && typed < 0.9 { 0.6 } else { 1.0 };
        // Rows that leave out their last fields are irregular, but are still split.
        let split = records.iter().filter(|record| !record.comment && record.cells.len() > 1).count() as f64;
        let split = split / records.iter().filter(|record| !record.comment).count().max(1) as f64;
        if width < 2 { 0.0 } else { (regular + split) * (2.0 + typed) * penalty }
    };
    let marks = [b'\t', b';', b',', b'|'].map(Delimiter);
    let blanks_are_text = marks.iter().any(|&mark| rules_out_blanks(&records(sample, from, mark, 300), mark));
    let candidates = marks.into_iter().chain((!blanks_are_text).then_some(Delimiter::BLANKS));
    let scored: Vec<(f64, Delimiter)> = candidates.map(|delimiter| (score(delimiter), delimiter)).collect();
    let best = scored.iter().map(|&(score, _)| score).fold(0.0, f64::max);
    // Blanks come last, and must win clearly: a tab file with spaces in its cells is not split at them.
    let near = |&&(score, delimiter): &&(f64, Delimiter)| {
        score > 0.0 && score >= best * if delimiter.0 == b' ' { 1.0 } else { 0.97 }
    };
    scored.iter().find(near).map_or(Delimiter(b','), |&(_, delimiter)| delimiter)
}

impl Layout {
    pub(super) fn detect(sample: &[u8], options: &Options, path: &Path) -> Result<Self, Error> {
        let mut from: usize =
            sample.split_inclusive(|&byte| byte == b'\n').take(options.skip_lines).map(<[u8]>::len).sum();
        // Excel's own way to name the delimiter.
        let declared = match sample[from..] {
            [b's', b'e', b'p', b'=', delimiter, b'\r' | b'\n', ..] => Some(delimiter),
            _ => None,
        };
        from += declared.map_or(0, |_| 5);
        let delimiter =
            options.delimiter.or(declared).map_or_else(|| likeliest_delimiter(sample, from), Delimiter);
        let records = records(sample, from, delimiter, RECORDS);
        let rows: Vec<&Record<'_>> = records.iter().filter(|record| !record.comment).collect();
        let (width, _) = usual_width(&records);
        if width > MAX_COLUMNS {
            return Err(Error::unsupported(
                path,
                format!(
                    "it has more than {MAX_COLUMNS} columns; save the ones to draw, or turn it so that they are rows"
                ),
            ));
        }
        let typed: Vec<bool> = evidence(&rows[rows.len() / 2..], width, options)
            .iter()
            .map(|column| column.kind(false).is_some_and(|kind| kind != Kind::Text))
            .collect();
        let (header, mut first) = match options.header {
            Some(true) if !rows.is_empty() => (Some(rows[0]), 1),
            Some(_) => (None, 0),
            None => find_header(&rows, &typed),
        };
        let commented = || {
            let above = records
                .iter()
                .take_while(|record| rows.get(first).is_none_or(|row| record.start < row.start));
            let named = |record: &&Record<'_>| {
                record.comment
                    && (record.cells.len() == width || rows.is_empty())
                    && !record.cells.iter().any(|cell| Evidence::is_typed(cell))
            };
            let above: Vec<_> = above.collect();
            above.last().copied().filter(named).or(above.first().copied().filter(named))
        };
        let header = header.or_else(|| commented().filter(|_| options.header.is_none()));
        let mut notes = Vec::new();
        let mut note = |text: String, setting| notes.push(Note::new(path, text, Some(setting)));
        let mut names = header.map(Record::texts).unwrap_or_default();
        // R leaves out the name of its column of row names.
        if header.is_some()
            && names.len() + 1 == width
            && rows[first..].iter().all(|row| row.cells.last().is_some_and(|cell| !cell.is_empty()))
        {
            names.insert(0, String::new());
        }
        names.resize(names.len().max(width), String::new());
        // A delimiter at the end of every line makes no column.
        while names.len() > 1
            && names.last().is_some_and(String::is_empty)
            && rows[first..]
                .iter()
                .all(|row| row.cells.get(names.len() - 1).is_none_or(|cell| trimmed(cell).is_empty()))
        {
            names.pop();
        }
        if names.is_empty() {
            return Err(Error::unsupported(path, "it holds no table"));
        }
        let mut units = Vec::new();
        if let Some(row) =
            rows.get(first).filter(|row| header.is_some() && first + 1 < rows.len() && is_units(row, &typed))
        {
            units = row
                .texts()
                .iter()
                .map(|unit| {
                    Some(unit.trim_matches(['(', ')', '[', ']']).to_owned())
                        .filter(|unit| !matches!(unit.as_str(), "" | "-"))
                })
                .collect();
            note(
                format!("took the line below the header, {}, as units", shown(&sample[row.start..row.end])),
                Setting::Header,
            );
            first += 1;
        }
        if header.is_none() && options.header.is_none() {
            if delimiter.0 == b','
                && options.delimiter.is_none()
                && width == 2
                && first == 1
                && rows[0].cells.len() == 1
                && rows[1..].iter().all(|row| Evidence::is_typed(&sample[row.start..row.end]))
            {
                let doubt = format!(
                    "{} could be two columns, or one with a decimal comma",
                    shown(&sample[rows[1].start..rows[1].end])
                );
                return Err(Error::Ambiguous { path: path.into(), doubt, setting: Setting::Delimiter });
            }
            note(format!("found no header, so the columns are c0 to c{}", names.len() - 1), Setting::Header);
        }
        if std::str::from_utf8(sample).is_err() && options.encoding.is_none() {
            note("it is not UTF-8, so it is read as Windows-1252".into(), Setting::Encoding);
        }
        let start = first
            .checked_sub(1)
            .map_or(rows.first().map_or(sample.len(), |row| row.start), |above| rows[above].end);
        let hash_comments = typed.first() == Some(&true);
        Ok(Self {
            delimiter,
            evidence: evidence(&rows[first..], names.len(), options),
            names,
            units,
            start,
            hash_comments,
            notes,
        })
    }
}

fn evidence(rows: &[&Record<'_>], width: usize, options: &Options) -> Vec<Evidence> {
    let mut columns = vec![Evidence::default(); width];
    for row in rows {
        columns
            .iter_mut()
            .zip(&row.cells)
            .filter(|(_, cell)| !options.means_missing(trimmed(cell)))
            .for_each(|(column, cell)| column.add(cell));
    }
    columns
}

/// How many cells in the typed columns are numbers or times, and how many are words.
fn fit(row: &Record<'_>, typed: &[bool]) -> (usize, usize) {
    let cells =
        || row.cells.iter().zip(typed).filter(|(cell, typed)| **typed && !is_missing_number(trimmed(cell)));
    let fitting = cells().filter(|(cell, _)| Evidence::is_typed(cell)).count();
    (fitting, cells().count() - fitting)
}

fn is_units(row: &Record<'_>, typed: &[bool]) -> bool {
    let only_dashes = row.cells.iter().all(|cell| matches!(trimmed(cell), b"" | b"-"));
    only_dashes
        || matches!(fit(row, typed), (0, words) if words > 1 || words == 1 && row.cells.iter().any(|cell| matches!(trimmed(cell), [b'(' | b'[', ..])))
}

/// The header, if there is one, and the index of the first row below it.
fn find_header<'a, 'b>(rows: &[&'a Record<'b>], typed: &[bool]) -> (Option<&'a Record<'b>>, usize) {
    let width = typed.len();
    let wide = |row: &Record<'_>| 2 * row.filled() > width || row.cells.len() >= width && row.filled() > 1;
    if !typed.contains(&true) {
        let at = rows.iter().position(|row| wide(row)).unwrap_or(0);
        return (rows.get(at).copied(), rows.len().min(at + 1));
    }
    let is_row = |row: &Record<'_>| matches!(fit(row, typed), (1.., 0)) && 2 * row.cells.len() > width;
    // A line such as "Year,2024" above the header is no row: the header's words follow it at once.
    let is_header = |row: &Record<'_>| wide(row) && matches!(fit(row, typed), (0, 1..));
    let stray = |at: usize| {
        rows[at].filled() <= 2
            && width > 2
            && rows[at + 1..].iter().take(8).any(|row| is_header(row) && row.filled() > 2)
    };
    let first = (0..rows.len()).find(|&at| is_row(rows[at]) && !stray(at)).unwrap_or(rows.len());
    // The fullest line of words; of equals the first, as units may follow the names.
    let rank = |at: &usize| {
        (fit(rows[*at], typed).1, rows[*at].cells.len() <= width, rows[*at].filled(), std::cmp::Reverse(*at))
    };
    let header = (0..first).filter(|&at| wide(rows[at]) && fit(rows[at], typed).1 > 0).max_by_key(rank);
    // pandas names columns 0, 1, 2.
    let counted = |row: &Record<'_>| {
        row.texts()
            .iter()
            .skip_while(|cell| cell.is_empty())
            .zip(0..)
            .all(|(cell, index)| *cell == index.to_string())
    };
    let numbered = rows.get(first).is_some_and(|row| row.filled() > 1 && counted(row))
        && rows.get(first + 1).is_some_and(|row| row.cells.iter().any(|cell| cell.contains(&b'.')));
    match header.or(numbered.then_some(first)) {
        Some(at) => (Some(rows[at]), at + 1),
        None => (
            None,
            rows.iter().position(|row| row.cells.len() >= width && wide(row)).unwrap_or(first).min(first),
        ),
    }
}
