//! `myria convert`.

use std::path::PathBuf;

use myria_columns::Storage;
use myria_formats::{Column, Field, Kind, Table, write_packed, write_store};
use myria_splat::neighbour_distances;

use crate::console;
use crate::error::Result;
use crate::options::{Input, Packing, check_outputs};
use crate::reading::Passes;
use crate::report::{Report, Stopwatch};
use crate::splat::load::{NEIGHBOURS, STORED_RADIUS, periodic_box};

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  myria convert snapshot_004.hdf5 -o run.myria\n  myria convert trips.csv -x lon -y lat -o trips.myria\n  myria convert forecast.nc --storage compressed -o forecast.myria"
)]
pub(crate) struct Arguments {
    /// A snapshot, a table or a grid; one with no x and y, or with --storage, is packed in its own order
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The file to write
    #[arg(short, long, value_name = "OUT.myria")]
    output: PathBuf,
    /// For points in a plane, the column across [default: x, y and any z]
    #[arg(short, value_name = "COL", requires = "y", conflicts_with = "storage")]
    x: Option<String>,
    /// For points in a plane, the column up
    #[arg(short, value_name = "COL", requires = "x")]
    y: Option<String>,
    /// Do not work out and store each particle's default radius, which takes most of the time
    #[arg(long)]
    no_radii: bool,
    #[command(flatten)]
    packing: Packing,
    #[command(flatten)]
    input: Input,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Report> {
    check_outputs([&arguments.output], &arguments.files)?;
    let table = arguments.input.open(&arguments.files)?;
    let placed = arguments.x.is_some()
        || table.format() != "netcdf" && ["x", "y"].iter().all(|name| table.field(name).is_ok());
    if let Some(storage) = arguments.packing.storage().or((!placed).then_some(Storage::Exact)) {
        return packed(arguments, &table, storage);
    }
    let positions = match (&arguments.x, &arguments.y) {
        (Some(x), Some(y)) => vec![x.as_str(), y],
        _ => ["x", "y"].into_iter().chain(table.field("z").ok().map(|_| "z")).collect(),
    };
    // One pass first, so that whatever cannot be read is reported before it is stored as missing.
    let readable = kept(&table, &positions)?;
    let mut rows = 0;
    Passes::new(
        &table,
        readable.iter().fold(table.scan(), |scan, field| scan.column(field.name())),
        &Stopwatch::default(),
    )
    .finish("checking", 0, |batch| {
        rows += batch.len();
        Ok(())
    })?;
    let mut extra = Vec::new();
    if positions.len() == 3 && !arguments.no_radii && table.field(STORED_RADIUS).is_err() {
        let batch = table.scan().numbers("x").numbers("y").numbers("z").read()?;
        let [x, y, z] = [0, 1, 2].map(|axis| batch.columns()[axis].values());
        let radii = neighbour_distances(
            x,
            y,
            z,
            NEIGHBOURS,
            periodic_box(&table, None).map(|bounds| bounds.sides()[0]),
        )?;
        extra.push((
            STORED_RADIUS.into(),
            Column::F32(radii.into_iter().map(|radius| radius as f32).collect()),
        ));
    }
    write_store(&arguments.output, &table, &positions, extra)?;
    let mut report = Report::default();
    report.set("rows", rows);
    report.wrote(&arguments.output);
    Ok(report)
}

/// The fields that can be stored beside these, with a warning for each of the others.
fn kept<'a>(table: &'a Table, names: &[&str]) -> Result<Vec<&'a Field>> {
    let kept = table.fields_beside(names)?;
    for field in table.fields().iter().filter(|field| !kept.contains(field)) {
        let reason = if field.kind() == Kind::Other {
            "is of a type that cannot be read"
        } else {
            "is on another grid"
        };
        console::say(&format!("warning: column {:?} {reason}, and is left out", field.name()));
    }
    Ok(kept)
}

fn packed(arguments: &Arguments, table: &Table, storage: Storage) -> Result<Report> {
    let fields = kept(table, &[])?;
    let columns = crate::pack::pack(table, &fields, storage, &myria_composite::Ranks::alone())?;
    let columns: Vec<_> = fields
        .into_iter()
        .zip(columns)
        .map(|(field, (stored, survey))| (field.clone().with_kind(survey.kind), stored, survey.names))
        .collect();
    write_packed(&arguments.output, &columns)?;
    let (mut report, rows) = (Report::default(), columns.first().map_or(0, |column| column.1.len()));
    let column = |(field, stored, _): &(Field, myria_columns::Stored, _)| serde_json::json!({"name": field.name(), "bytes": stored.bytes()});
    report.set("rows", rows);
    report.set("columns", Vec::from_iter(columns.iter().map(column)));
    report.set_storage(
        [4 * rows * columns.len(), columns.iter().map(|column| column.1.bytes()).sum()]
            .map(|bytes| bytes as u64),
    );
    report.wrote(&arguments.output);
    Ok(report)
}
