//! Writing the seeded samples.

mod galaxy;

use std::path::{Path, PathBuf};

use myria_formats::{Bounds, Column, Snapshot, write_gadget, write_netcdf, write_table};
use myria_samples::{Cosmology, Ensemble, Planet, Points, Storm, Weather, star};
use rayon::prelude::*;

use crate::data::outputs::create_folder;
use crate::data::storm::{STORM_CELLS, storm};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::report::Report;
use crate::spec::{Sample, SampleSpec};

pub(crate) fn write(job: &Job<'_>, spec: &SampleSpec, path: &Path) -> Result<Report> {
    let seed = spec.seed.unwrap_or(1);
    let mut files = vec![path.to_owned()];
    let rows = match spec.kind {
        Sample::Points => write_points(job, path, spec.n.unwrap_or(1_000_000), seed)?,
        Sample::Cosmology => write_cosmology(job, path, spec.n.unwrap_or(64 * 64 * 64), seed, &mut files)?,
        Sample::Ensemble => write_ensemble(job, path, spec.n.unwrap_or(4_000_000), seed)?,
        Sample::Storm => write_storm(job, path, spec.n.unwrap_or(STORM_CELLS), seed)?,
        Sample::Galaxy => galaxy::write(path, spec.n.unwrap_or(1_000_000), seed)?,
        Sample::Globe => write_globe(path, spec.n.unwrap_or(12 * 161 * 320), seed)?,
        Sample::Mesh => write_mesh(path, spec.n.unwrap_or(20_480), seed)?,
        Sample::Sky => write_sky(job, path, spec.n.unwrap_or(2_000_000), seed)?,
    };
    let mut report = Report::default();
    report.set("rows", rows);
    report.set("files", files.iter().map(|file| file.to_string_lossy()).collect::<Vec<_>>());
    Ok(report)
}

fn write_points(job: &Job<'_>, path: &Path, rows: usize, seed: u64) -> Result<usize> {
    const BATCH: usize = 1 << 20;
    let progress = job.stage("writing");
    let batch = |start: usize| -> Result<Vec<Column>> {
        progress.step(start, rows)?;
        let points = Points::generate(start..rows.min(start + BATCH), seed);
        let groups = points.groups().iter().map(|&group| Points::GROUPS.get(usize::from(group))).collect();
        let [x, y, weights] =
            [points.x(), points.y(), points.weights()].map(|values| Column::F32(values.to_vec()));
        Ok(vec![x, y, weights, Column::Text(groups)])
    };
    write_table(path, &["x", "y", "weight", "group"], (0..rows.max(1)).step_by(BATCH).map(batch))?;
    Ok(rows)
}

fn write_cosmology(
    job: &Job<'_>,
    folder: &Path,
    particles: usize,
    seed: u64,
    files: &mut Vec<PathBuf>,
) -> Result<usize> {
    let side = (particles as f64).cbrt().round() as usize;
    if !(2..=256).contains(&side) {
        return Err(Error::spec("a cosmology has 8 to 16,777,216 particles"));
    }
    create_folder(folder)?;
    files.clear();
    let progress = job.stage("simulating");
    for (number, epoch) in Cosmology::new(side, seed).enumerate() {
        progress.step(number, Cosmology::EPOCHS - 1)?;
        let mut snapshot = Snapshot::default();
        snapshot.periodic_box = Some(Bounds::cube(epoch.side));
        snapshot.time = Some(epoch.scale);
        snapshot.redshift = Some((1.0 / epoch.scale - 1.0).max(0.0));
        snapshot.matter = Some(Cosmology::MATTER);
        snapshot.dark_energy = Some(1.0 - Cosmology::MATTER);
        // GADGET stores velocities divided by the root of the scale factor.
        let velocities: Vec<_> = epoch
            .velocities
            .iter()
            .map(|velocity| velocity.map(|part| part / epoch.scale.sqrt() as f32))
            .collect();
        let path = folder.join(format!("snapshot_{number:03}"));
        write_gadget(&path, &snapshot, epoch.mass, &epoch.positions, &velocities)?;
        files.push(path);
    }
    Ok(side.pow(3))
}

fn write_ensemble(job: &Job<'_>, path: &Path, cells: usize, seed: u64) -> Result<usize> {
    const MEMBERS: usize = 10;
    /// The first columns are the coordinates of as many dimensions.
    const COORDINATES: usize = 4;
    /// The column that has no height.
    const SURFACE: usize = 10;
    if cells >= 1 << 29 {
        return Err(Error::spec("an ensemble has fewer than 536,870,912 cells"));
    }
    let heights = ((cells as f64).cbrt() / 6.0).clamp(2.0, 65.0) as usize;
    let side = ((cells / MEMBERS / heights) as f64).sqrt().round().max(2.0) as usize;
    let shape = [MEMBERS, heights, side, side];
    let ensemble = &Ensemble::new(shape, seed);
    let dimensions: Vec<_> = Ensemble::COLUMNS.iter().map(|&(name, _)| name).zip(shape).collect();
    let along = |column: usize| match column {
        ..COORDINATES => &[0, 1, 2, 3][column..=column],
        SURFACE => &[0, 2, 3],
        _ => &[0, 1, 2, 3],
    };
    let variables: Vec<_> = Ensemble::COLUMNS
        .iter()
        .enumerate()
        .map(|(column, &(name, unit))| (name, unit, along(column)))
        .collect();
    let progress = job.stage("writing");
    write_netcdf(path, &dimensions, &variables, |column| {
        progress.tell(column as f64 / variables.len() as f64);
        let planes = if column < COORDINATES { 1 } else { MEMBERS * heights };
        let mut columns = Default::default();
        (0..planes).step_by(if column == SURFACE { heights } else { 1 }).map(move |plane| {
            myria_base::cancel::check();
            ensemble.generate(plane * side..(plane + 1) * side, &mut columns);
            if column < COORDINATES { ensemble.coordinates(column) } else { columns[column].clone() }
        })
    })?;
    Ok(shape.iter().product())
}

fn write_storm(job: &Job<'_>, path: &Path, cells: usize, seed: u64) -> Result<usize> {
    const STEPS: usize = 10;
    let mut storm = Some(storm(cells, seed)?);
    let shape = Storm::shape_for(cells);
    let dimensions = [("z", shape[0]), ("y", shape[1]), ("x", shape[2]), ("time", STEPS)];
    let variables: [(_, _, &[usize]); 4] =
        [("z", "km", &[0]), ("y", "km", &[1]), ("x", "km", &[2]), ("dbz", "dBZ", &[3, 0, 1, 2])];
    let progress = &job.stage("simulating");
    write_netcdf(path, &dimensions, &variables, |variable| {
        let places = shape
            .get(variable)
            .map(|&len| (0..len).map(|index| (index as f64 * Storm::spacing(shape)) as f32).collect());
        let steps = storm.take_if(|_| places.is_none()).into_iter().flatten().take(STEPS).enumerate();
        places.into_iter().chain(steps.map(move |(step, values)| {
            myria_base::cancel::check();
            progress.tell(step as f64 / STEPS as f64);
            values.into_raw_vec_and_offset().0
        }))
    })?;
    Ok(STEPS * shape.iter().product::<usize>())
}

/// The variables of a planet's weather, with their units.
const WEATHER: [(&str, &str); 4] = [("temperature", "degC"), ("pressure", "hPa"), ("u", "m/s"), ("v", "m/s")];

fn weather_of(all: &[Weather], variable: usize) -> Vec<f32> {
    all.iter().map(|it| [it.temperature, it.pressure, it.wind[0], it.wind[1]][variable] as f32).collect()
}

fn write_globe(path: &Path, cells: usize, seed: u64) -> Result<usize> {
    const MONTHS: usize = 12;
    if cells >= 1 << 27 {
        return Err(Error::spec("a globe has fewer than 134,217,728 cells"));
    }
    let bands = (cells / MONTHS / 2).isqrt().max(2);
    let step = 180.0 / bands as f64;
    let days = Vec::from_iter((0..MONTHS).map(|month| (14.0 + 30.4 * month as f64).round()));
    let places = [
        days,
        (0..=bands).map(|row| row as f64 * step - 90.0).collect(),
        (0..2 * bands).map(|column| column as f64 * step - 180.0).collect(),
    ];
    let [days, latitudes, longitudes] = &places;
    let planet = Planet::new(seed);
    let of_row = |row: usize| {
        myria_base::cancel::check();
        Vec::from_iter(longitudes.iter().map(|&east| {
            planet.weather([east, latitudes[row % latitudes.len()]], days[row / latitudes.len()] / 365.0)
        }))
    };
    let weather: Vec<Weather> = (0..MONTHS * latitudes.len()).into_par_iter().flat_map_iter(of_row).collect();
    let dimensions = [("time", MONTHS), ("lat", latitudes.len()), ("lon", longitudes.len())];
    let mut variables: Vec<(_, _, &[usize])> = vec![
        ("time", "days since 2025-01-01", &[0]),
        ("lat", "degrees_north", &[1]),
        ("lon", "degrees_east", &[2]),
    ];
    variables.extend(WEATHER.map(|(name, unit)| (name, unit, &[0, 1, 2][..])));
    write_netcdf(path, &dimensions, &variables, |variable| {
        let own = places.get(variable).map(|places| places.iter().map(|&place| place as f32).collect());
        std::iter::once(own.unwrap_or_else(|| weather_of(&weather, variable - places.len())))
    })?;
    Ok(weather.len())
}

fn write_mesh(path: &Path, cells: usize, seed: u64) -> Result<usize> {
    use myria_map::sphere::{place, vector};
    if cells > 20 << 20 {
        return Err(Error::spec("a mesh has at most 20,971,520 cells"));
    }
    let triangles = Planet::triangles(((cells as f64 / 20.0).log2() / 2.0).round() as u32);
    let centre = |corners: &[[f64; 2]; 3]| {
        place([0, 1, 2].map(|axis| corners.iter().map(|&corner| vector(corner)[axis]).sum()))
    };
    let centres: Vec<[f64; 2]> = triangles.par_iter().map(centre).collect();
    let planet = Planet::new(seed);
    let weather: Vec<Weather> =
        centres.par_iter().map(|&place| planet.weather(place, 14.0 / 365.0)).collect();
    let mut variables: Vec<(_, _, &[usize])> = vec![
        ("clon", "radian", &[0]),
        ("clat", "radian", &[0]),
        ("clon_bnds", "radian", &[0, 1]),
        ("clat_bnds", "radian", &[0, 1]),
    ];
    variables.extend(WEATHER.map(|(name, unit)| (name, unit, &[0][..])));
    write_netcdf(path, &[("cell", centres.len()), ("nv", 3)], &variables, |variable| {
        let radians = |places: &[[f64; 2]]| {
            places.iter().map(|place| place[variable % 2].to_radians() as f32).collect()
        };
        std::iter::once(match variable {
            0 | 1 => radians(&centres),
            2 | 3 => radians(triangles.as_flattened()),
            _ => weather_of(&weather, variable - 4),
        })
    })?;
    Ok(centres.len())
}

fn write_sky(job: &Job<'_>, path: &Path, rows: usize, seed: u64) -> Result<usize> {
    const BATCH: usize = 1 << 20;
    let progress = job.stage("writing");
    let batch = |start: usize| -> Result<Vec<Column>> {
        progress.step(start, rows)?;
        let stars: Vec<[f64; 3]> = (start..rows.min(start + BATCH))
            .into_par_iter()
            .map(|number| star(number as u64, seed))
            .collect();
        Ok((0..3).map(|column| Column::F32(stars.iter().map(|star| star[column] as f32).collect())).collect())
    };
    write_table(path, &["ra", "dec", "magnitude"], (0..rows.max(1)).step_by(BATCH).map(batch))?;
    Ok(rows)
}
