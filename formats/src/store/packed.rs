//! The packed layout of `.myria`: rows in their first order, in the blocks of `myria-columns`.

use std::io::Write;
use std::path::Path;
use std::sync::OnceLock;

use myria_base::file::write_atomically;
use myria_columns::{Encoding, Stored};
use myria_grid::Values;
use serde_json::{Value, json};

use super::{HEAD, head, index, tail};
use crate::input::Input;
use crate::reader::{Reader, Request, Stream, pieces};
use crate::{Batch, Column, Error, Field, Kind};

pub(crate) const LAYOUT: u32 = 1;

/// Saves stored columns of one length as `.myria`. The file appears whole or not at all.
///
/// Each comes with its field and, if that is text, the names that its values number.
///
/// # Errors
/// [`Error::Request`] if the columns differ in length or one is of an unreadable kind, and [`Error::Write`] if the file
/// cannot be written.
pub fn write_packed(path: impl AsRef<Path>, columns: &[(Field, Stored, Vec<String>)]) -> Result<(), Error> {
    let rows = columns.first().map_or(0, |column| column.1.len());
    if columns.iter().any(|(field, stored, _)| stored.len() != rows || field.kind == Kind::Other) {
        return Err(Error::Request("a packed table needs readable columns of one length".into()));
    }
    let written = write_atomically(path.as_ref(), |out| {
        out.write_all(&head(LAYOUT))?;
        let (mut start, mut described) = (HEAD, Vec::new());
        for (field, stored, names) in columns {
            let ((encoding, values, blocks, repeat), mut checksum) =
                (stored.parts(), crc32fast::Hasher::new());
            let lengths: Vec<u64> = blocks.iter().map(|block| block.len() as u64).collect();
            for bytes in [&lengths[..]]
                .into_iter()
                .chain(blocks.iter().map(|block| &**block))
                .map(bytemuck::cast_slice)
            {
                checksum.update(bytes);
                out.write_all(bytes)?;
            }
            let (codec, scale) = match encoding {
                Encoding::F32 => ("f32", vec![]),
                Encoding::F64 => ("f64", vec![]),
                Encoding::I64 => ("i64", vec![]),
                Encoding::F16 { low, high } => ("f16", vec![low, high]),
                Encoding::Steps { low, high, step, delta } => {
                    (if delta { "delta" } else { "u16" }, vec![low, high, step])
                }
            };
            let (bytes, repeat) =
                (8 * lengths.len() + stored.bytes(), repeat.map(|repeat| [&repeat.grid, &repeat.along]));
            let mut about = super::json::of_field(field, field.kind);
            let place = json!({
                "names": names, "codec": codec, "scale": scale, "values": values, "repeat": repeat, "start": start, "bytes": bytes,
                "checksum": checksum.finalize(),
            });
            place.as_object().into_iter().flatten().for_each(|(key, value)| about[key] = value.clone());
            described.push(about);
            start += bytes;
        }
        out.write_all(&tail(&json!({"rows": rows, "columns": described}), &[], start))
    });
    written.map_err(Error::write(path.as_ref()))
}

pub(crate) struct Packed {
    input: Input,
    rows: u64,
    fields: Vec<Field>,
    described: Vec<Value>,
    loaded: Vec<OnceLock<(Stored, Vec<String>)>>,
}

impl Packed {
    pub(crate) fn open(input: Input) -> Result<Self, Error> {
        let (about, _) = index(&input)?;

        let described = about["columns"].as_array().cloned().unwrap_or_default();
        match (
            about["rows"].as_u64().filter(|&rows| rows < 1 << 48),
            described.iter().map(super::json::field).collect::<Option<Vec<_>>>(),
        ) {
            (Some(rows), Some(fields)) if !fields.is_empty() => {
                Ok(Self { input, rows, loaded: vec![OnceLock::new(); fields.len()], fields, described })
            }
            _ => Err(input.damaged("its index", "it is inconsistent")),
        }
    }

    /// A column as it is stored, verified and then kept.
    fn load(&self, column: usize) -> Result<&(Stored, Vec<String>), Error> {
        if let Some(loaded) = self.loaded[column].get() {
            return Ok(loaded);
        }
        let (about, name) = (&self.described[column], &self.fields[column].name);
        let [start, len, values] =
            ["start", "bytes", "values"].map(|key| about[key].as_u64().unwrap_or(u64::MAX));
        let bytes = self.input.bytes(start, len, "a column")?;
        let parse = || {
            crate::reader::matches(about["checksum"].as_u64(), Some(crc32fast::hash(&bytes).into()))
                .then_some(())?;
            let encoding = match (
                about["codec"].as_str()?,
                &serde_json::from_value::<Vec<f64>>(about["scale"].clone()).ok()?[..],
            ) {
                ("f32", []) => Encoding::F32,
                ("f64", []) => Encoding::F64,
                ("i64", []) => Encoding::I64,
                ("f16", &[low, high]) => Encoding::F16 { low, high },
                (codec @ ("u16" | "delta"), &[low, high, step]) => {
                    Encoding::Steps { low, high, step, delta: codec == "delta" }
                }
                _ => return None,
            };
            let (lengths, mut rest) =
                bytes.as_chunks::<8>().0.split_at_checked((values as usize).div_ceil(Stored::BLOCK))?;
            let block = |&len: &[u8; 8]| {
                Some(
                    rest.split_off(..u64::from_le_bytes(len) as usize)?
                        .iter()
                        .map(|&word| u64::from_le_bytes(word))
                        .collect(),
                )
            };
            let stored = Stored::from_parts(
                encoding,
                values as usize,
                lengths.iter().map(block).collect::<Option<_>>()?,
            )
            .ok()?;
            let stored =
                match serde_json::from_value::<Option<[Vec<usize>; 2]>>(about["repeat"].clone()).ok()? {
                    Some([grid, along]) => stored.extruded(&grid, &along).ok()?,
                    None => stored,
                };
            (stored.len() as u64 == self.rows)
                .then_some((stored, serde_json::from_value(about["names"].clone()).ok()?))
        };
        let loaded = parse().ok_or_else(|| {
            self.input.damaged(
                format!("byte {start}"),
                format!("the checksum or the blocks of column {name:?} are wrong"),
            )
        })?;
        Ok(self.loaded[column].get_or_init(|| loaded))
    }
}

impl Reader for Packed {
    fn path(&self) -> &Path {
        &self.input.name
    }

    fn format(&self) -> &'static str {
        "myria"
    }

    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn rows(&self) -> Option<u64> {
        Some(self.rows)
    }

    fn stored(&self, column: usize) -> Result<Option<(Stored, Vec<String>)>, Error> {
        self.load(column).cloned().map(Some)
    }

    fn scan(&self, request: &Request) -> Result<Stream<'_>, Error> {
        let columns: Vec<_> = request
            .columns
            .iter()
            .map(|&(column, _)| Ok((self.load(column)?, self.fields[column].kind)))
            .collect::<Result<_, Error>>()?;
        Ok(request.in_parallel(pieces(request.share.of(self.rows), 32), move |(rows, progress)| {
            let (rows, mut scratch) = (rows.start as usize..rows.end as usize, Vec::new());
            let column = |&((stored, names), kind): &(&(Stored, Vec<String>), Kind)| {
                let values = stored.read(rows.clone(), &mut scratch);
                let whole = || match values {
                    Values::I64(values) => values.to_vec(),
                    _ => (0..values.len())
                        .map(|row| values.get(row))
                        .map(|value| if value.is_finite() { value.round() as i64 } else { Values::MISSING })
                        .collect(),
                };
                match (kind, values) {
                    (Kind::Integer | Kind::Unsigned, _) => Column::from_keys(whole(), kind),
                    (Kind::Time, _) => Column::Time(whole()),
                    (Kind::Text, _) => Column::Text(super::text(&whole(), names)),
                    (Kind::F32, _) => {
                        Column::F32((0..values.len()).map(|row| values.get(row) as f32).collect())
                    }
                    _ => Column::F64((0..values.len()).map(|row| values.get(row)).collect()),
                }
            };
            Ok(Batch::new(columns.iter().map(column).collect(), rows.len(), progress))
        }))
    }
}
