//! How many cells an .ods file spans. Its reader holds the empty ones too, and a few bytes can repeat a million.

use std::fs::File;
use std::io::BufReader;

use quick_xml::events::{BytesStart, Event};

/// How far the values of a sheet reach, and where its next cell is.
#[derive(Default)]
struct Sheet {
    rows: u64,
    columns: u64,
    next_row: u64,
    next_column: u64,
}

impl Sheet {
    fn cells(&self) -> u64 {
        self.rows.saturating_mul(self.columns)
    }

    fn add_row(&mut self, row: &BytesStart<'_>) {
        self.next_row = self.next_row.saturating_add(repeats(row, "table:number-rows-repeated"));
        self.next_column = 0;
    }

    fn add_cell(&mut self, cell: &BytesStart<'_>) {
        self.next_column = self.next_column.saturating_add(repeats(cell, "table:number-columns-repeated"));
        let is_content = |key: &str| key.contains("value") || key == "table:formula";
        if cell.attributes().with_checks(false).flatten().any(|attribute| is_content(attribute.key.0)) {
            self.rows = self.next_row;
            self.columns = self.columns.max(self.next_column);
        }
    }
}

fn repeats(element: &BytesStart<'_>, key: &str) -> u64 {
    let attribute = element.try_get_attribute(key).ok().flatten();
    attribute.and_then(|attribute| attribute.value.parse().ok()).unwrap_or(1)
}

/// The cells from each sheet's corner to its last row and column with a value, as far as the file can be read.
pub(super) fn spanned_cells(file: File) -> Option<u64> {
    let mut archive = zip::ZipArchive::new(BufReader::new(file)).ok()?;
    let mut content = quick_xml::Reader::from_reader(BufReader::new(archive.by_name("content.xml").ok()?));
    content.config_mut().check_end_names = false;
    let mut earlier: u64 = 0;
    let mut sheet = Sheet::default();
    let mut buffer = Vec::new();
    loop {
        match content.read_event_into(&mut buffer) {
            Ok(Event::Start(element) | Event::Empty(element)) => match element.name().0 {
                "table:table" => earlier = earlier.saturating_add(std::mem::take(&mut sheet).cells()),
                "table:table-row" => sheet.add_row(&element),
                "table:table-cell" | "table:covered-table-cell" => sheet.add_cell(&element),
                _ => {}
            },
            Ok(Event::Eof) | Err(_) => return Some(earlier.saturating_add(sheet.cells())),
            Ok(_) => {}
        }
        buffer.clear();
    }
}
