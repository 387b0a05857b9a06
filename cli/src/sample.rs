//! `myria sample`.

use std::path::{Path, PathBuf};

use myria_formats::{Bounds, Column, Snapshot, write_gadget, write_netcdf, write_table};
use myria_samples::{Cosmology, Ensemble, Points, Storm};

use crate::console::Progress;
use crate::error::{Error, Result};
use crate::options::{create_folder, parse};
use crate::report::Report;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Kind {
    /// The stars of a toy galaxy: a table of x, y, weight and group, as .csv, .tsv or .parquet
    Points,
    /// A particle-mesh run of dark matter: a folder of eight GADGET snapshots
    Cosmology,
    /// A weather forecast of ten members: seven fields over height, latitude and longitude, as NetCDF
    Ensemble,
    /// A thunderstorm: ten steps of radar reflectivity, as NetCDF
    Storm,
}

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  myria sample points -n 5e7 -o stars.parquet\n  myria sample cosmology -n 2e6 -o run"
)]
pub(crate) struct Arguments {
    kind: Kind,
    /// About how many rows, particles or cells
    #[arg(short, value_parser = parse::count)]
    n: Option<usize>,
    /// The same seed gives the same data
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Where to write it [default: named after the kind]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Report> {
    let output = |default: &str| arguments.output.clone().unwrap_or(default.into());
    match arguments.kind {
        Kind::Cosmology => {
            cosmology(&output("cosmology"), arguments.n.unwrap_or(64 * 64 * 64), arguments.seed)
        }
        Kind::Ensemble => ensemble(&output("ensemble.nc"), arguments.n.unwrap_or(4_000_000), arguments.seed),
        Kind::Storm => storm(&output("storm.nc"), arguments.n.unwrap_or(1_638_400), arguments.seed),
        Kind::Points => points(&output("points.parquet"), arguments.n.unwrap_or(1_000_000), arguments.seed),
    }
}

fn points(path: &Path, rows: usize, seed: u64) -> Result<Report> {
    const BATCH: usize = 1 << 20;
    let progress = Progress::new("writing");
    let batch = |start: usize| -> Result<Vec<Column>> {
        progress.step(start, rows);
        let points = Points::generate(start..rows.min(start + BATCH), seed);
        let groups = Column::Text(
            points.groups().iter().map(|&group| Points::GROUPS.get(usize::from(group))).collect(),
        );
        Ok([points.x(), points.y(), points.weights()]
            .map(|values| Column::F32(values.to_vec()))
            .into_iter()
            .chain([groups])
            .collect())
    };
    write_table(path, &["x", "y", "weight", "group"], (0..rows.max(1)).step_by(BATCH).map(batch))?;
    let mut report = Report::default();
    report.set("rows", rows);
    report.wrote(path);
    Ok(report)
}

fn cosmology(folder: &Path, particles: usize, seed: u64) -> Result<Report> {
    let side = (particles as f64).cbrt().round() as usize;
    if !(2..=256).contains(&side) {
        return Err(Error::usage("a cosmology has 8 to 16,777,216 particles"));
    }
    create_folder(folder)?;
    let (progress, mut report) = (Progress::new("simulating"), Report::default());
    for (number, epoch) in Cosmology::new(side, seed).enumerate() {
        progress.step(number, Cosmology::EPOCHS - 1);
        let (path, mut snapshot) = (folder.join(format!("snapshot_{number:03}")), Snapshot::default());
        snapshot.periodic_box = Some(Bounds::cube(epoch.side));
        (snapshot.time, snapshot.redshift) = (Some(epoch.scale), Some((1.0 / epoch.scale - 1.0).max(0.0)));
        // GADGET stores velocities divided by the root of the scale factor.
        let velocities: Vec<_> = epoch
            .velocities
            .iter()
            .map(|velocity| velocity.map(|part| part / epoch.scale.sqrt() as f32))
            .collect();
        write_gadget(&path, &snapshot, epoch.mass, &epoch.positions, &velocities)?;
        report.wrote(&path);
    }
    report.set("rows", side.pow(3));
    Ok(report)
}

fn ensemble(path: &Path, cells: usize, seed: u64) -> Result<Report> {
    if cells >= 1 << 29 {
        return Err(Error::usage("an ensemble has fewer than 536,870,912 cells"));
    }
    let heights = ((cells as f64).cbrt() / 6.0).clamp(2.0, 65.0) as usize;
    let side = ((cells / 10 / heights) as f64).sqrt().round().max(2.0) as usize;
    let (shape, progress) = ([10, heights, side, side], Progress::new("writing"));
    let (ensemble, dimensions) = (
        Ensemble::new(shape, seed),
        Vec::from_iter(Ensemble::COLUMNS.iter().map(|column| column.0).zip(shape)),
    );
    let along = |column: usize| {
        if column < 4 {
            &[0, 1, 2, 3][column..=column]
        } else if column == 10 {
            &[0, 2, 3][..]
        } else {
            &[0, 1, 2, 3]
        }
    };
    let variables = Vec::from_iter(
        Ensemble::COLUMNS.iter().enumerate().map(|(column, &(name, unit))| (name, unit, along(column))),
    );
    write_netcdf(path, &dimensions, &variables, |column| {
        progress.step(column, variables.len());
        let (ensemble, mut columns) = (&ensemble, Default::default());
        let planes =
            (0..if column < 4 { 1 } else { 10 * heights }).step_by(if column == 10 { heights } else { 1 });
        planes.map(move |plane| {
            ensemble.generate(plane * side..(plane + 1) * side, &mut columns);
            if column < 4 { ensemble.coordinates(column) } else { columns[column].clone() }
        })
    })?;
    let mut report = Report::default();
    report.set("rows", shape.iter().product::<usize>());
    report.wrote(path);
    Ok(report)
}

fn storm(path: &Path, cells: usize, seed: u64) -> Result<Report> {
    const STEPS: usize = 10;
    let (mut storm, shape, progress) =
        (Some(crate::insitu::storm(cells, seed)?), Storm::shape_for(cells), &Progress::new("simulating"));
    let dimensions = [("z", shape[0]), ("y", shape[1]), ("x", shape[2]), ("time", STEPS)];
    write_netcdf(
        path,
        &dimensions,
        &[("z", "km", &[0]), ("y", "km", &[1]), ("x", "km", &[2]), ("dbz", "dBZ", &[3, 0, 1, 2])],
        |variable| {
            let places = shape
                .get(variable)
                .map(|&len| (0..len).map(|index| (index as f64 * Storm::spacing(shape)) as f32).collect());
            let steps = storm.take_if(|_| places.is_none()).into_iter().flatten().take(STEPS).enumerate();
            places.into_iter().chain(
                steps
                    .inspect(move |(step, _)| progress.step(*step, STEPS))
                    .map(|(_, values)| values.into_raw_vec_and_offset().0),
            )
        },
    )?;
    let mut report = Report::default();
    report.set("rows", STEPS * shape.iter().product::<usize>());
    report.wrote(path);
    Ok(report)
}
