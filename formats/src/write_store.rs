//! Writing `.myria`.

use std::io::{self, Write};
use std::path::Path;

use myria_base::file::write_atomically;
use myria_grid::{Values, typed};
use myria_lod::{Brick, Layout, Summary};
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::store::{self, CHECKED, HEAD, add_brick, add_summary, head, tail};
use crate::{Column, Error, Field, Table};

/// Saves `table` as `.myria`, arranged by two or three columns of `positions`, with `extra` columns of as many rows.
///
/// It holds the positions and one other column in memory at a time. The file appears whole or not at all.
///
/// # Errors
/// [`Error::Request`] unless there are two or three positions, any error of reading `table`, and [`Error::Write`] if
/// the file cannot be written.
pub fn write_store(
    path: impl AsRef<Path>,
    table: &Table,
    positions: &[&str],
    extra: Vec<(String, Column)>,
) -> Result<(), Error> {
    write_store_of(path.as_ref(), table, &table.fields_beside(positions)?, positions, extra)
}

/// As [`write_store`], with just these `fields`, among which are the positions.
#[doc(hidden)]
pub fn write_store_of(
    path: &Path,
    table: &Table,
    fields: &[&Field],
    positions: &[&str],
    extra: Vec<(String, Column)>,
) -> Result<(), Error> {
    let failed = |cause: &dyn ToString| Error::Request(cause.to_string());
    if let Some(name) =
        positions.iter().find(|name| table.field(name).is_ok_and(|own| !fields.contains(&own)))
    {
        return Err(failed(&format!("{name:?} is not a column, so it needs a name to be a position")));
    }
    let coordinates =
        positions.iter().fold(table.scan(), |scan, name| scan.numbers(name)).read()?.into_columns();
    let rows = coordinates.first().map_or(0, Column::len);
    let layout = match &coordinates[..] {
        [x, y] => Layout::builder(x.values(), y.values(), &vec![0.0_f32; rows]).build(),
        [x, y, z] => Layout::builder(x.values(), y.values(), z.values()).build(),
        _ => return Err(failed(&"a .myria file is arranged by two or three columns")),
    };
    let layout = layout.map_err(|cause| failed(&cause))?;
    let (order, bricks) = tiered(layout.order().map_err(|cause| failed(&cause))?, layout.bricks(), rows);
    drop((layout, coordinates));

    let place = |name: &&str| table.field(name).map(|found| fields.iter().position(|&field| field == found));
    let snapshot = table.snapshot().map(store::json::of_snapshot);
    let mut about = json!({"rows": rows, "bricks": bricks.len(), "positions": positions.iter().map(place).collect::<Result<Vec<_>, _>>()?, "snapshot": snapshot});
    let read = |&field: &&Field| -> Result<(Field, Column), Error> {
        let is_position = positions.iter().any(|name| table.field(name).is_ok_and(|found| found == field));
        let scan = positions.iter().fold(
            if is_position { table.scan().numbers(&field.name) } else { table.scan().column(&field.name) },
            |scan, name| scan.beside(name),
        );
        Ok((
            Field { order: table.order(&field.name)?, ..field.clone() },
            scan.read()?.into_columns().remove(0),
        ))
    };
    let columns = fields
        .iter()
        .map(read)
        .chain(extra.into_iter().map(|(name, column)| Ok((Field::new(name, column.kind()), column))));
    let mut failure = None;
    let written = write_atomically(path, |out| {
        out.write_all(&head(0))?;
        let (mut start, mut described, mut tables) = (HEAD, Vec::new(), Vec::new());
        bricks.iter().for_each(|brick| add_brick(&mut tables, brick));
        for column in columns {
            let (field, column) =
                column.map_err(|error| io::Error::other(failure.insert(error).to_string()))?;
            if column.len() != rows {
                return Err(io::Error::other(format!("column {:?} does not have {rows} rows", field.name)));
            }
            let (kind, column) = (column.kind(), column.take(order.iter().map(|&row| row as usize)));
            let codes: Option<Vec<i64>> = match &column {
                Column::Text(text) => Some(
                    text.codes()
                        .iter()
                        .map(|&code| if code == u32::MAX { Values::MISSING } else { code.into() })
                        .collect(),
                ),
                Column::Unsigned(values) if values.iter().any(|value| value == Some(1 << 63)) => {
                    return Err(io::Error::other(format!(
                        "column {:?} holds 2^63, which is the mark of a missing value here",
                        field.name
                    )));
                }
                Column::Unsigned(_) => column.clone().into_keys(),
                _ => None,
            };
            let values = codes.as_ref().map_or(column.values(), Values::from);
            let summaries: Vec<Summary> =
                bricks.par_iter().map(|brick| brick.summary(values, brick.len())).collect();
            summaries.iter().for_each(|summary| add_summary(&mut tables, summary));
            let bytes: &[u8] = typed!(values, values => bytemuck::cast_slice(values));
            tables.extend(
                bytes
                    .chunks(CHECKED * store::width(kind))
                    .flat_map(|block| crc32fast::hash(block).to_le_bytes()),
            );
            out.write_all(bytes)?;
            out.write_all(&[0; HEAD][..bytes.len().next_multiple_of(HEAD) - bytes.len()])?;
            let mut about = store::json::of_field(&field, kind);
            about["start"] = start.into();
            about["names"] = json!(column.text().map(|text| text.names()));
            described.push(about);
            start += bytes.len().next_multiple_of(HEAD);
        }
        about["columns"] = Value::Array(described);
        out.write_all(&tail(&about, &tables, start))
    });
    failure.map_or(written.map_err(Error::write(path)), Err)
}

/// The order with each tier of all bricks together, then the rows that are in no brick; and the bricks in it.
fn tiered(order: &[u32], bricks: &[Brick], rows: usize) -> (Vec<u32>, Vec<Brick>) {
    let (mut tiered, mut starts, mut placed) =
        (Vec::with_capacity(rows), vec![[0; 3]; bricks.len()], vec![false; rows]);
    for tier in 0..3 {
        for (brick, starts) in bricks.iter().zip(&mut starts) {
            starts[tier] = tiered.len();
            tiered.extend(&order[brick.tiers()[tier].clone()]);
        }
    }
    order.iter().for_each(|&row| placed[row as usize] = true);
    tiered.extend((0..rows as u32).filter(|&row| !placed[row as usize]));
    (
        tiered,
        bricks
            .iter()
            .zip(starts)
            .map(|(brick, starts)| Brick::new(brick.bounds(), brick.len(), starts))
            .collect(),
    )
}
