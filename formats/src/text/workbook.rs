//! A sheet of a workbook. Its cells are written out as CSV, so that titles, units and totals are found as in text.

use std::io::{BufReader, Write};

use calamine::{
    Data, ExcelDateTime, Ods, Reader as _, SheetType, SheetVisible, Sheets, Xls, XlsError, XlsOptions, Xlsb,
    Xlsx,
};

use super::blocks::TextFile;
use super::delimited::Delimited;
use super::ods;
use crate::input::Input;
use crate::reader::{Reader, guarded};
use crate::{Error, Options};

type Workbook = Sheets<BufReader<std::fs::File>>;

/// The cells of one whole sheet in .xls. That and .ods are held with their empty cells, so only a large file may span more.
const SHEET_CELLS: u64 = 65_536 * 256;

/// The rows of a sheet, each with its number from 0, as cells with their column.
type Rows = Vec<(u32, Vec<(u32, String)>)>;

pub(crate) fn open(input: &Input, options: &Options) -> Result<Box<dyn Reader>, Error> {
    let mut workbook = workbook(input)?;
    let is_shown = |sheet: &&calamine::Sheet| {
        sheet.typ == SheetType::WorkSheet
            && (sheet.visible == SheetVisible::Visible || options.sheet.is_some())
    };
    let names: Vec<String> =
        workbook.sheets_metadata().iter().filter(is_shown).map(|sheet| sheet.name.clone()).collect();
    if names.is_empty() {
        return Err(Error::unsupported(&input.name, "it has no sheet of cells"));
    }
    let (place, note) = options.choose_sheet(&names, "sheet", &input.name)?;
    let name = &names[place];
    let rows = guarded(|| rows(&mut workbook, name))
        .map_err(|cause| input.damaged(format!("the sheet {name:?}"), cause))?;
    if rows.is_empty() {
        return Err(Error::unsupported(
            &input.name,
            format!("the sheet {name:?} is empty; the sheets are {names:?}"),
        ));
    }
    let text = input.converted(|out| write_csv(&rows, out).map_err(Error::write(&std::env::temp_dir())))?;
    drop(rows);
    let source = TextFile::plain(text);
    let sample = source.sample()?;
    let mut reader = Delimited::open(source, &sample, &options.clone().delimiter(b','))?;
    reader.is_sheet = true;
    reader.format = match workbook {
        Sheets::Xlsx(_) => "xlsx",
        Sheets::Xlsb(_) => "xlsb",
        Sheets::Xls(_) => "xls",
        Sheets::Ods(_) => "ods",
    };
    reader.notes.add(note);
    Ok(Box::new(reader))
}

fn workbook(input: &Input) -> Result<Workbook, Error> {
    type Open = fn(BufReader<std::fs::File>, XlsOptions) -> Result<Workbook, calamine::Error>;
    let kinds: [Open; 4] = [
        |file, _| Ok(Sheets::Xlsx(Xlsx::new(file)?)),
        |file, options| Ok(Sheets::Xls(Xls::new_with_options(file, options)?)),
        |file, _| Ok(Sheets::Xlsb(Xlsb::new(file)?)),
        |file, _| Ok(Sheets::Ods(Ods::new(file)?)),
    ];
    let most = SHEET_CELLS + input.len;
    let too_wide = || {
        let reason = format!("it spans more than {most} cells, with the empty ones; save it as .xlsx or CSV");
        Error::unsupported(&input.name, reason)
    };
    if ods::spanned_cells(input.file()?).is_some_and(|cells| cells > most) {
        return Err(too_wide());
    }
    for open in kinds {
        let file = BufReader::new(input.file()?);
        let mut options = XlsOptions::default();
        options.max_cells = most as usize;
        match guarded(|| Ok::<_, String>(open(file, options))) {
            Ok(Ok(workbook)) => return Ok(workbook),
            Ok(Err(calamine::Error::Xls(XlsError::CellLimitExceeded { .. }))) => return Err(too_wide()),
            _ => {}
        }
    }
    let tail = input.bytes(input.len.saturating_sub(1 << 16), input.len.min(1 << 16), "its end")?;
    Err(match input.head(2)?.as_slice() {
        b"PK" if memchr::memmem::find(&tail, b"PK\x05\x06").is_none() => {
            input.damaged("its zip directory", "there is none; it may be truncated")
        }
        b"PK" => Error::unsupported(
            &input.name,
            "this is a zip archive, such as .npz, and no workbook or Zarr store; unpack it",
        ),
        _ => Error::unsupported(
            &input.name,
            "this is an Office file that has a password or is no workbook; save the sheet as .xlsx or CSV",
        ),
    })
}

fn rows(workbook: &mut Workbook, sheet: &str) -> Result<Rows, calamine::Error> {
    let mut rows = Rows::new();
    let mut add = |(row, column): (u32, u32), value: &Data| {
        let Some(text) = cell_text(value) else { return };
        match rows.last_mut() {
            Some((last, cells)) if *last == row => cells.push((column, text)),
            _ => rows.push((row, vec![(column, text)])),
        }
    };
    // One far cell would make the whole range enormous, so cells are taken one by one where that is possible.
    match workbook {
        Sheets::Xlsx(workbook) => {
            let mut cells = workbook.worksheet_cells_reader(sheet)?;
            while let Some(cell) = cells.next_cell()? {
                add(cell.get_position(), &cell.get_value().clone().into());
            }
        }
        Sheets::Xlsb(workbook) => {
            let mut cells = workbook.worksheet_cells_reader(sheet)?;
            while let Some(cell) = cells.next_cell()? {
                add(cell.get_position(), &cell.get_value().clone().into());
            }
        }
        Sheets::Xls(_) | Sheets::Ods(_) => {
            let range = workbook.worksheet_range(sheet)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, value) in range.used_cells() {
                add((top + row as u32, left + column as u32), value);
            }
        }
    }
    Ok(rows)
}

fn cell_text(value: &Data) -> Option<String> {
    Some(match value {
        Data::Empty => return None,
        Data::String(text) if text.is_empty() => return None,
        Data::String(text) => format!("\"{}\"", text.replace('"', "\"\"")),
        Data::Float(number) if *number != 0.0 && !(1e-5..1e16).contains(&number.abs()) => {
            format!("{number:e}")
        }
        Data::Bool(truth) => u8::from(*truth).to_string(),
        Data::DateTime(time) => time_text(time),
        // A time of day in .ods, such as PT09H30M00S.
        Data::DurationIso(time) => {
            time.trim_start_matches("PT").trim_end_matches('S').replace(['H', 'M'], ":")
        }
        other => other.to_string(),
    })
}

/// A date, a time of day, or the seconds of a duration.
fn time_text(time: &ExcelDateTime) -> String {
    if time.is_duration() {
        return ((time.as_f64() * 86_400_000.0).round() / 1000.0).to_string();
    }
    let (year, month, day, hour, minute, second, millisecond) = time.to_ymd_hms_milli();
    let fraction = if millisecond == 0 { String::new() } else { format!(".{millisecond:03}") };
    let clock = format!("{hour:02}:{minute:02}:{second:02}{fraction}");
    match time.as_f64() {
        0.0..1.0 => clock,
        days if days.fract() == 0.0 => format!("{year:04}-{month:02}-{day:02}"),
        _ => format!("{year:04}-{month:02}-{day:02} {clock}"),
    }
}

/// Writes each row on the line of its own number, without the columns that are empty throughout.
fn write_csv(rows: &Rows, out: &mut dyn Write) -> std::io::Result<()> {
    let used: std::collections::BTreeSet<u32> =
        rows.iter().flat_map(|(_, cells)| cells).map(|(column, _)| *column).collect();
    let mut line = 0;
    for (row, cells) in rows {
        out.write_all(&vec![b'\n'; row.saturating_sub(line).min(1 << 20) as usize])?;
        line = row.saturating_add(1);
        let mut cells = cells.iter().peekable();
        for (place, column) in used.iter().enumerate() {
            let text = cells.next_if(|(own, _)| own == column).map_or("", |(_, text)| text);
            write!(out, "{}{text}", if place == 0 { "" } else { "," })?;
        }
        writeln!(out)?;
    }
    Ok(())
}
