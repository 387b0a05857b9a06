//! `myria convert`.

use std::path::PathBuf;

use myria_formats::{Column, Kind, write_store};
use myria_splat::neighbour_distances;

use crate::console;
use crate::error::Result;
use crate::options::{Input, check_outputs};
use crate::reading::Passes;
use crate::report::{Report, Stopwatch};
use crate::splat::load::{NEIGHBOURS, STORED_RADIUS, periodic_box};

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  myria convert snapshot_004.hdf5 -o run.myria\n  myria convert trips.csv -x lon -y lat -o trips.myria"
)]
pub(crate) struct Arguments {
    /// A snapshot or a table; several files are one table
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The file to write
    #[arg(short, long, value_name = "OUT.myria")]
    output: PathBuf,
    /// For points in a plane, the column across [default: x, y and any z]
    #[arg(short, value_name = "COL", requires = "y")]
    x: Option<String>,
    /// For points in a plane, the column up
    #[arg(short, value_name = "COL", requires = "x")]
    y: Option<String>,
    /// Do not work out and store each particle's default radius, which takes most of the time
    #[arg(long)]
    no_radii: bool,
    #[command(flatten)]
    input: Input,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Report> {
    check_outputs([&arguments.output], &arguments.files)?;
    let table = arguments.input.open(&arguments.files)?;
    let positions = match (&arguments.x, &arguments.y) {
        (Some(x), Some(y)) => vec![x.as_str(), y],
        _ => ["x", "y"].into_iter().chain(table.field("z").ok().map(|_| "z")).collect(),
    };
    // One pass first, so that whatever cannot be read is reported before it is stored as missing.
    let (readable, other): (Vec<_>, Vec<_>) =
        table.fields().iter().partition(|field| field.kind() != Kind::Other);
    other.iter().for_each(|field| {
        console::say(&format!(
            "warning: column {:?} is of a type that cannot be read, and is left out",
            field.name()
        ))
    });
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
