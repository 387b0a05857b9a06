//! `myria halos`.

use std::path::{Path, PathBuf};

use myria_composite::Ranks;
use myria_formats::{Column, Table, Values, write_table};
use myria_halos::{Friends, Groups, Halo, Link, Members, Particle};
use myria_lod::Summary;
use rayon::prelude::*;
use serde_json::json;

use crate::backend::Backend;
use crate::console::{self, grouped};
use crate::error::{Error, Result};
use crate::options::{Input, check_outputs, parse};
use crate::reading::Passes;
use crate::report::{Clock, Report, Stopwatch};
use crate::splat::load::periodic_box;

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  myria halos snapshot_00?.hdf5 --type 1 -o halos.csv\n  myria halos points.parquet --box 100 --min 10 -o groups.parquet"
)]
pub(crate) struct Arguments {
    /// Snapshots, each by any one of its parts, or tables with x, y and z; they are put in order if they state their times
    #[arg(required = true, value_name = "SNAPSHOT")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    finder: Finder,
    /// The catalogue, as .csv, .tsv or .parquet; NAME.members.parquet and NAME.links.csv go beside it [default: halos.csv, unless --json is asked for]
    #[arg(short, long, value_name = "HALOS.csv")]
    output: Option<PathBuf>,
    #[command(flatten)]
    input: Input,
}

#[derive(Clone, Debug, clap::Args)]
pub(crate) struct Finder {
    /// Use only these types of particle [default: 1, if there are several]
    #[arg(long = "type", value_name = "N", value_delimiter = ',')]
    pub(crate) types: Vec<u8>,
    /// The side of the periodic box, or 0 for none [default: the file's]
    #[arg(long = "box", value_name = "L", value_parser = parse::not_negative, allow_hyphen_values = true)]
    pub(crate) period: Option<f64>,
    /// The linking length, as a fraction of the mean spacing in the box or around the particles
    #[arg(long, value_name = "FRACTION", default_value_t = 0.2, value_parser = parse::positive, allow_hyphen_values = true)]
    link: f64,
    /// The linking length in data units, in its place
    #[arg(long, value_name = "LENGTH", conflicts_with = "link", value_parser = parse::positive, allow_hyphen_values = true)]
    link_length: Option<f64>,
    /// The fewest particles in a halo
    #[arg(long, value_name = "N", default_value_t = 20)]
    min: usize,
}

/// A file that goes with a catalogue.
pub(crate) fn beside(catalogue: &Path, ending: &str) -> PathBuf {
    catalogue.with_extension(ending)
}

pub(crate) const MEMBERS: &str = "members.parquet";

/// The columns of a snapshot that halos are made of.
pub(crate) struct Snapshot {
    /// x, y, z, vx, vy, vz and mass, of which only the first three must be there.
    columns: [Option<Column>; 7],
    pub(crate) ids: Option<Vec<i64>>,
    pub(crate) period: Option<f64>,
    filtered: usize,
}

impl Snapshot {
    /// This rank's share of the particles that `keep` chooses by their id.
    pub(crate) fn read(
        table: &Table,
        types: &[u8],
        period: Option<f64>,
        ranks: &Ranks,
        clock: &Stopwatch,
        keep: Option<&(dyn Fn(i64) -> bool + Sync)>,
    ) -> Result<Self> {
        let names = ["x", "y", "z", "vx", "vy", "vz", "mass", "id", "type"];
        let present = [0, 1, 2, 3, 4, 5, 6, 7, 8].map(|at| {
            at < 3
                || table.field(names[at]).is_ok_and(|field| field.kind() != myria_formats::Kind::Text)
                || at == 8 && !types.is_empty()
                || at == 7 && keep.is_some()
        });
        let scan = names
            .iter()
            .zip(present)
            .filter(|(_, present)| *present)
            .fold(table.scan(), |scan, (name, _)| scan.numbers(name));
        let mut read = Vec::new();
        Passes::new(table, scan, clock).shared(ranks).finish("reading", usize::MAX, |batch| {
            read = batch.into_columns();
            Ok(())
        })?;
        let mut read = read.into_iter();
        let mut columns =
            present.map(|present| present.then(|| read.next().unwrap_or(Column::Integer(Vec::new()))));
        let (all, kinds) = (columns[0].as_ref().map_or(0, Column::len), columns[8].take());
        let kind = |row: usize| kinds.as_ref().map_or(1.0, |kinds| kinds.values().get(row));
        let mixed = types.is_empty()
            && keep.is_none()
            && table.snapshot().is_some()
            && (0..all).any(|row| kind(row) == 1.0)
            && (0..all).any(|row| kind(row) != 1.0);
        if mixed {
            console::say("note: only the particles of type 1 are used; --type chooses others");
        }
        let types = if mixed { &[1] } else { types };
        let id = |row: usize| {
            if let Some(Column::Integer(ids)) = &columns[7] { ids[row] } else { Values::MISSING }
        };
        if !types.is_empty() || keep.is_some() {
            let kept = Vec::from_iter((0..all).filter(|&row| {
                (types.is_empty() || types.iter().any(|&wanted| kind(row) == f64::from(wanted)))
                    && keep.is_none_or(|keep| keep(id(row)))
            }));
            columns.iter_mut().flatten().for_each(|column| *column = column.take(kept.iter().copied()));
        }
        let [x, y, z, vx, vy, vz, mass, ids, _] = columns;
        let (filtered, ids) = (
            all - x.as_ref().map_or(0, Column::len),
            if let Some(Column::Integer(ids)) = ids { Some(ids) } else { None },
        );
        let mass = mass.filter(|mass| table.format() != "cosmo" || Summary::of(mass.values()).least >= 0.0);
        Ok(Self {
            columns: [x, y, z, vx, vy, vz, mass],
            ids,
            period: periodic_box(table, period).map(|bounds| bounds.sides()[0]),
            filtered,
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.values(0).len()
    }

    fn values(&self, column: usize) -> Values<'_> {
        self.columns[column].as_ref().map_or(Values::F64(&[]), Column::values)
    }

    pub(crate) fn particle(&self, row: usize) -> Particle {
        let [position, velocity] =
            [0, 3].map(|first| [0, 1, 2].map(|axis| self.values(first + axis).get(row)));
        Particle {
            position,
            velocity,
            mass: self.columns[6].as_ref().map_or(1.0, |masses| masses.values().get(row)),
        }
    }

    /// The groups, and the linking length.
    fn groups(&self, finder: &Finder) -> Result<(Groups, f64)> {
        let spacing = || {
            let ranges = [0, 1, 2].map(|axis| Summary::of(self.values(axis)));
            let sides = Vec::from_iter(
                ranges
                    .iter()
                    .map(|range| self.period.unwrap_or(range.most - range.least))
                    .filter(|&side| side > 0.0),
            );
            let spacing =
                (sides.iter().product::<f64>() / ranges[0].finite as f64).powf(1.0 / sides.len() as f64);
            // A cube root is exact for a cube, which the power is not.
            Some(if sides.len() == 3 {
                (sides.iter().product::<f64>() / ranges[0].finite as f64).cbrt()
            } else {
                spacing
            })
            .filter(|spacing| spacing.is_normal())
            .unwrap_or(1.0)
        };
        let length = finder.link_length.unwrap_or_else(|| finder.link * spacing());
        Ok((
            self.period.into_iter().fold(Friends::new(length).at_least(finder.min), Friends::periodic).find(
                self.values(0),
                self.values(1),
                self.values(2),
            )?,
            length,
        ))
    }
}

/// The halos of some snapshots, numbered through all of them.
#[derive(Default)]
pub(crate) struct Found {
    /// Each with its snapshot and its particles.
    halos: Vec<(Halo, usize, usize)>,
    times: Vec<Option<f64>>,
    links: Vec<Link>,
    /// The halo and the id of each member, or its row if there are no ids.
    members: [Vec<i64>; 2],
    by_row: bool,
    tally: myria_grid::Tally,
    snapshots: Vec<serde_json::Value>,
}

/// A table for each snapshot, in the order of their times if they all state them.
pub(crate) fn in_order(files: &[PathBuf], input: &Input, ranks: &Ranks) -> Result<Vec<Table>> {
    let first_parts = Vec::from_iter(
        input.open_on(ranks, files).map_or(files.to_vec(), |all| all.paths().map(Path::to_owned).collect()),
    );
    let files = if files.len() > 1 { &first_parts } else { files };
    let mut tables = files
        .iter()
        .map(|file| input.open_on(ranks, std::slice::from_ref(file)))
        .collect::<Result<Vec<_>>>()?;
    let time = |table: &Table| table.snapshot().and_then(|snapshot| snapshot.time);
    if tables.iter().all(|table| time(table).is_some()) {
        tables.sort_by(|a, b| time(a).unwrap_or_default().total_cmp(&time(b).unwrap_or_default()));
    }
    Ok(tables)
}

impl Found {
    pub(crate) fn new(tables: &[Table], finder: &Finder, clock: &Clock) -> Result<Self> {
        let (mut found, mut before) = (Self::default(), Members::default());
        for (number, table) in tables.iter().enumerate() {
            let (path, snapshot) = (
                table.paths().next().unwrap_or(Path::new("")),
                Snapshot::read(table, &finder.types, finder.period, &Ranks::alone(), &clock.read, None)?,
            );
            if tables.len() > 1 && snapshot.ids.is_none() {
                return Err(Error::Failed(format!(
                    "{} has no column of whole numbers called id, which linking snapshots needs; without one, find the halos of one file at a time",
                    path.display()
                )));
            }
            clock.render.time(|| {
                let ((groups, length), first) = (snapshot.groups(finder)?, found.halos.len());
                let halo = |rows: &&[u32]| (Halo::new(&Vec::from_iter(rows.iter().map(|&row| snapshot.particle(row as usize))), snapshot.period), number, rows.len());
                found.halos.par_extend(Vec::from_iter(groups.iter()).par_iter().map(halo));
                let id = |row: u32| snapshot.ids.as_ref().map_or(row.into(), |ids| ids[row as usize]);
                let members = || groups.iter().zip(first..).flat_map(|(rows, halo)| rows.iter().map(move |&row| (id(row), halo)));
                found.members[0].extend(members().map(|member| member.1 as i64));
                found.members[1].extend(members().map(|member| member.0));
                if tables.len() > 1 {
                    let members = Members::new(members()).map_err(|cause| Error::Failed(format!("{}: {cause}", path.display())))?;
                    found.links.extend(std::mem::replace(&mut before, members).links(&before));
                }
                found.tally += myria_grid::Tally::from_counts([snapshot.len() - groups.skipped(), 0, groups.skipped(), snapshot.filtered].map(|rows| rows as u64));
                found.snapshots.push(json!({"file": path.to_string_lossy(), "halos": groups.len(), "particles": members().count(), "linking_length": length}));
                found.times.push(table.snapshot().and_then(|snapshot| snapshot.time));
                found.by_row = snapshot.ids.is_none();
                Ok::<_, Error>(())
            })?;
        }
        Ok(found)
    }

    /// Saves the catalogue, after the files that go with it. Gives all their paths.
    pub(crate) fn save(self, path: &Path) -> Result<Vec<PathBuf>> {
        let (mut descendants, last) = (vec![-1; self.halos.len()], self.times.len() - 1);
        let mut kept =
            Vec::from_iter(self.halos.iter().map(|halo| if halo.1 < last { 0.0 } else { f64::NAN }));
        for link in self.links.iter().filter(|link| link.main) {
            (descendants[link.from], kept[link.from]) =
                (link.to as i64, link.shared as f64 / self.halos[link.from].2 as f64);
        }
        let real =
            |of: &dyn Fn(&Halo) -> f64| Column::F64(self.halos.iter().map(|halo| of(&halo.0)).collect());
        let whole = |of: fn(&(Halo, usize, usize)) -> usize| {
            Column::Integer(self.halos.iter().map(|halo| of(halo) as i64).collect())
        };
        let mut columns = vec![
            Column::Integer((0..self.halos.len() as i64).collect()),
            Column::Integer(descendants),
            whole(|halo| halo.1),
            whole(|halo| halo.2),
            real(&|halo| halo.mass),
        ];
        columns.extend((0..6).map(|at| real(&|halo| [halo.centre, halo.velocity][at / 3][at % 3])));
        columns.extend([
            real(&|halo| halo.dispersion),
            real(&|halo| halo.radius),
            Column::F64(self.halos.iter().map(|halo| self.times[halo.1].unwrap_or(f64::NAN)).collect()),
            Column::F64(kept),
        ]);
        let links = [|link: &Link| link.from, |link: &Link| link.to, |link: &Link| link.shared]
            .map(|of| Column::Integer(self.links.iter().map(|link| of(link) as i64).collect()));
        let paths = outputs(path);
        write_table::<Error>(
            &paths[1],
            &["halo", if self.by_row { "row" } else { "id" }],
            [Ok(self.members.map(Column::Integer).into())],
        )?;
        write_table::<Error>(&paths[2], &["halo", "next", "shared"], [Ok(links.into())])?;
        write_table::<Error>(
            path,
            &[
                "id",
                "descendant",
                "snapshot",
                "particles",
                "mass",
                "x",
                "y",
                "z",
                "vx",
                "vy",
                "vz",
                "dispersion",
                "radius",
                "time",
                "kept",
            ],
            [Ok(columns)],
        )?;
        Ok(paths.into())
    }
}

fn outputs(catalogue: &Path) -> [PathBuf; 3] {
    [catalogue.into(), beside(catalogue, MEMBERS), beside(catalogue, "links.csv")]
}

pub(crate) fn run(arguments: &Arguments, json: bool) -> Result<Report> {
    let (path, clock, ranks) =
        (arguments.output.clone().or((!json).then(|| "halos.csv".into())), Clock::default(), Ranks::alone());
    check_outputs(&Vec::from_iter(path.iter().flat_map(|path| outputs(path))), &arguments.files)?;
    if path.as_ref().and_then(|path| path.extension()).is_some_and(|ending| {
        !["csv", "tsv", "parquet"].iter().any(|known| ending.eq_ignore_ascii_case(known))
    }) {
        return Err(Error::usage("a catalogue can be saved as .csv, .tsv or .parquet"));
    }
    let mut found = Found::new(
        &clock.read.time(|| in_order(&arguments.files, &arguments.input, &ranks))?,
        &arguments.finder,
        &clock,
    )?;
    let mut report = Report::default();
    report.of_drawing(found.tally, &Backend::Cpu, &ranks, &clock);
    report.say(format!("{} halos in {} snapshots", grouped(found.halos.len() as u64), found.times.len()));
    report.set("halos", found.halos.len());
    report.set("links", found.links.iter().filter(|link| link.main).count());
    report.set("snapshots", std::mem::take(&mut found.snapshots));
    path.map(|path| found.save(&path)).transpose()?.iter().flatten().for_each(|path| report.wrote(path));
    Ok(report)
}

/// The halo and the id of each member of a catalogue's halos, from the file beside it.
pub(crate) fn members(catalogue: &Path) -> Result<[Vec<i64>; 2]> {
    let path = beside(catalogue, MEMBERS);
    if !path.exists() {
        return Err(Error::Failed(format!(
            "the particles of halos come from {}, which `myria halos` writes beside its catalogue, but there is no such file",
            path.display()
        )));
    }
    let table = Table::open(&path)?;
    match <[Column; 2]>::try_from(table.scan().numbers("halo").numbers("1").read()?.into_columns()) {
        Ok([Column::Integer(halos), Column::Integer(ids)]) => Ok([halos, ids]),
        _ => Err(Error::Failed(format!(
            "{} should hold a halo and an id in each row, as whole numbers",
            path.display()
        ))),
    }
}

/// The ids of one halo's particles, in ascending order.
pub(crate) fn members_of(catalogue: &Path, halo: i64) -> Result<Vec<i64>> {
    let [halos, ids] = members(catalogue)?;
    let mut ids =
        Vec::from_iter(halos.into_iter().zip(ids).filter(|member| member.0 == halo).map(|member| member.1));
    ids.sort_unstable();
    if ids.is_empty() {
        Err(Error::Failed(format!("{} has no halo {halo}", catalogue.display())))
    } else {
        Ok(ids)
    }
}

/// The particles of a snapshot that have these ids, which are in ascending order, on every rank; and its period.
pub(crate) fn particles_of(
    table: &Table,
    ids: &[i64],
    period: Option<f64>,
    ranks: &Ranks,
) -> Result<(Vec<Particle>, Option<f64>)> {
    let snapshot = Snapshot::read(
        table,
        &[],
        period,
        ranks,
        &Stopwatch::default(),
        Some(&|id| ids.binary_search(&id).is_ok()),
    )?;
    let own = Vec::from_iter(
        (0..snapshot.len())
            .map(|row| snapshot.particle(row))
            .map(|particle| [particle.position, particle.velocity, [particle.mass; 3]]),
    );
    let particles = Vec::from_iter(
        ranks.gather(&own)?.concat().into_iter().map(|[position, velocity, [mass, ..]]| Particle {
            position,
            velocity,
            mass,
        }),
    );
    if particles.is_empty() {
        return Err(Error::Failed(format!(
            "{} has none of the halo's particles",
            table.paths().next().unwrap_or(Path::new("")).display()
        )));
    }
    Ok((particles, snapshot.period))
}
