//! Writing one `.myria` file in any order, from any number of processes.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use crc32fast::Hasher;
use myria_grid::{Values, typed};
use myria_lod::{Brick, Summary};
use serde_json::json;

use super::{CHECKED, HEAD, add_brick, add_summary, head, json, tail, width};
use crate::{Field, Snapshot};

/// The column, the first row, the bytes and the checksum of a stretch within one checked block.
pub type Check = [u64; 4];

/// One process's way into the file.
#[derive(Debug)]
pub struct StoreDraft {
    file: File,
    rows: usize,
    /// Each of the kind that is stored, with the names of its codes.
    columns: Vec<(Field, Vec<String>)>,
    checks: Vec<Check>,
}

impl StoreDraft {
    /// For so many rows of these columns.
    pub fn new(file: File, rows: usize, columns: Vec<(Field, Vec<String>)>) -> Self {
        Self { file, rows, columns, checks: Vec::new() }
    }

    fn start(&self, column: usize) -> usize {
        let bytes = |(field, _): &(Field, _)| (self.rows * width(field.kind)).next_multiple_of(HEAD);
        HEAD + self.columns[..column].iter().map(bytes).sum::<usize>()
    }

    fn write_at(&mut self, offset: usize, bytes: &[u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(offset as u64))?;
        self.file.write_all(bytes)
    }

    /// Writes the values of a column from the row `first`.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write(&mut self, column: usize, first: usize, values: Values<'_>) -> io::Result<()> {
        let width = width(self.columns[column].0.kind);
        let mut bytes: &[u8] = typed!(values, values => bytemuck::cast_slice(values));
        self.write_at(self.start(column) + first * width, bytes)?;
        let mut row = first;
        while let Some(part) = bytes
            .split_off(..bytes.len().min((CHECKED - row % CHECKED) * width))
            .filter(|part| !part.is_empty())
        {
            self.checks.push([column as u64, row as u64, part.len() as u64, crc32fast::hash(part).into()]);
            row += part.len() / width;
        }
        Ok(())
    }

    /// Waits for the disk, and gives the checks of what was written.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn sync(&mut self) -> io::Result<Vec<Check>> {
        self.file.sync_data()?;
        Ok(std::mem::take(&mut self.checks))
    }

    /// Writes the head and the index. `summaries` has those of every column for one brick after another.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn finish(
        mut self,
        positions: &[usize],
        snapshot: Option<&Snapshot>,
        bricks: &[Brick],
        summaries: &[Summary],
        mut checks: Vec<Check>,
    ) -> io::Result<()> {
        checks.sort_unstable();
        let mut tables = Vec::new();
        bricks.iter().for_each(|brick| add_brick(&mut tables, brick));
        let mut described = Vec::new();
        for (column, (field, names)) in self.columns.iter().enumerate() {
            summaries
                .iter()
                .skip(column)
                .step_by(self.columns.len())
                .for_each(|summary| add_summary(&mut tables, summary));
            let own: Vec<&Check> = checks.iter().filter(|check| check[0] == column as u64).collect();
            for block in own.chunk_by(|a, b| a[1] / CHECKED as u64 == b[1] / CHECKED as u64) {
                let mut whole = Hasher::new();
                block.iter().for_each(|&&[.., bytes, checksum]| {
                    whole.combine(&Hasher::new_with_initial_len(checksum as u32, bytes))
                });
                tables.extend(whole.finalize().to_le_bytes());
            }
            let mut about = json::of_field(field, field.kind);
            about["start"] = self.start(column).into();
            about["names"] = json!((field.kind == crate::Kind::Text).then_some(names));
            described.push(about);
        }
        let about = json!({"rows": self.rows, "bricks": bricks.len(), "positions": positions, "snapshot": snapshot.map(json::of_snapshot), "columns": described});
        let end = self.start(self.columns.len());
        self.write_at(0, &head(0))?;
        self.write_at(end, &tail(&about, &tables, end))?;
        self.file.sync_data()
    }
}
