//! From a table to particles.

use std::path::Path;

use myria_composite::{Partition, Ranks};
use myria_formats::{Column, Store, Table};
use myria_splat::{Arranged, Bounds, Kernel, Particles, Sheet, Summary, neighbour_distances_across};

use super::Arguments;
use super::arguments::Method;
use super::rows::{Rows, variances};
use crate::cluster::summary_across;
use crate::console;
use crate::error::{Error, Result};
use crate::reading::{Passes, warn};
use crate::report::Clock;

/// The neighbour whose distance is the radius, where nothing else says.
pub(crate) const NEIGHBOURS: usize = 32;
/// The share of the usual radius that a disc gets. Kernels overlap so much that discs as large would be a fog.
const DISC: f64 = 0.125;
/// The column of radii that `myria convert` adds.
pub(crate) const STORED_RADIUS: &str = "neighbour_radius";

/// The periodic box: the side that the user gave, or else the file's if it is a cube.
pub(crate) fn periodic_box(table: &Table, given: Option<f64>) -> Option<Bounds> {
    let stated = table.snapshot().and_then(|snapshot| snapshot.periodic_box);
    let low = stated.map_or([0.0; 3], |stated| stated.low);
    let side = given
        .or(stated.map(|stated| stated.sides()).filter(|[x, y, z]| x == y && y == z).map(|sides| sides[0]));
    side.filter(|&side| side > 0.0).map(|side| Bounds { low, high: low.map(|low| low + side) })
}

/// Which columns are drawn.
struct Choice {
    mass: Option<String>,
    /// With what it is multiplied by.
    radii: Option<(String, f64)>,
    /// Whether the user named the column of radii. If not, it is used only if every particle has one.
    insisted: bool,
    fixed: Option<f64>,
    /// What radii that the user did not choose are multiplied by.
    shrink: f64,
    period: Option<f64>,
}

impl Choice {
    fn new(table: &Table, arguments: &Arguments) -> Result<Self> {
        let found = |name: &str| table.field(name).ok().map(|field| field.name().to_owned());
        let named = |name: &str| table.field(name).map(|field| field.name().to_owned());
        let mass = match arguments.mass.as_deref() {
            Some("none") => None,
            Some(name) => Some(named(name)?),
            None => found("mass"),
        };
        let sizeless =
            arguments.kernel() == Kernel::Point || matches!(arguments.method, Method::Grid | Method::Sheet);
        let fixed = if sizeless { Some(0.0) } else { arguments.radius };
        let usual = || {
            found(STORED_RADIUS)
                .filter(|_| arguments.types.is_empty() && arguments.period.is_none())
                .or(found("smoothing_length"))
        };
        let radii = arguments
            .radius_column
            .as_deref()
            .map(named)
            .transpose()?
            .or(usual().filter(|_| arguments.neighbours.is_none()));
        let support = |name: &str| {
            table
                .snapshot()
                .and_then(|snapshot| snapshot.support)
                .filter(|_| name == "smoothing_length")
                .unwrap_or(1.0)
        };
        let radii = radii.filter(|_| fixed.is_none()).map(|name| (name.clone(), support(&name)));
        let period = periodic_box(table, arguments.period).map(|bounds| bounds.sides()[0]);
        let chosen = fixed.is_some() || arguments.radius_column.is_some() || arguments.neighbours.is_some();
        let shrink = if arguments.method == Method::Discs && !chosen { DISC } else { 1.0 };
        Ok(Self { mass, radii, shrink, insisted: arguments.radius_column.is_some(), fixed, period })
    }
}

/// A rank's share of the particles.
pub(super) struct Loaded {
    pub(super) particles: Particles,
    /// The same as rows, if they are discs that must still go to their ranks.
    pub(super) discs: Option<Rows>,
    pub(super) sheet: Option<Sheet>,
    /// The rows that were left out for their type.
    pub(super) filtered: u64,
}

pub(super) fn load(table: &Table, arguments: &Arguments, ranks: &Ranks, clock: &Clock) -> Result<Loaded> {
    let choice = Choice::new(table, arguments)?;
    if let Some((name, support)) = choice.radii.as_ref().filter(|(_, support)| *support != 1.0) {
        console::say(&format!(
            "note: the kernel's support is {support:.4} times {name}, as the file's kernel has it"
        ));
    }
    let mapped = table.store().filter(|_| {
        ranks.count() == 1
            && arguments.types.is_empty()
            && !arguments.highlights()
            && arguments.method != Method::Sheet
    });
    if let Some(particles) = clock
        .read
        .time(|| mapped.map(|store| mapped_particles(table, store, arguments, &choice)).transpose())?
        .flatten()
    {
        return Ok(Loaded { particles, discs: None, sheet: None, filtered: 0 });
    }
    let (mut rows, filtered) = read(table, arguments, &choice, ranks, clock)?;
    clock.index.time(|| {
        let summary = |column: &Option<Column>| summary_across(ranks, column.as_ref().map_or(Summary::EMPTY, |column| Summary::of(column.values())));
        if table.format() == "cosmo" && arguments.mass.is_none() && summary(&rows.masses)?.least < 0.0 {
            console::say("note: the seventh number of these records is not a mass, as some are negative; each particle counts 1");
            rows.masses = None;
        }
        let ([total], most) = (ranks.sum([rows.len() as u64])?, ranks.reduce(rows.len() as u64, u64::max)?);
        if !choice.insisted && summary(&rows.radii).map(|radii| radii.finite < total || radii.most <= 0.0)? {
            rows.radii = None;
        }
        let (by_neighbours, discs) = (choice.fixed.is_none() && rows.radii.is_none(), arguments.method == Method::Discs);
        // Sums do not mind which rank has a particle, so one picture of them is quicker without an exchange.
        let uneven = most * ranks.count() as u64 > total + total / 4;
        if ranks.count() > 1 && (by_neighbours || arguments.lod < 1.0 || !discs && (uneven || arguments.frames.is_some())) {
            let centre = [choice.period.unwrap_or(0.0) / 2.0; 3];
            let regions = rows.partition(ranks, centre)?;
            rows.exchange(ranks, |rows, row, found| found.push(regions.owner(rows.position(row, centre))))?;
        }
        if by_neighbours {
            let ([x, y, z], k) = (rows.positions.each_ref().map(Column::values), arguments.neighbours.map_or(NEIGHBOURS, usize::from));
            (rows.radii, rows.radius) = (Some(Column::F64(neighbour_distances_across(ranks, x, y, z, k, choice.period)?)), 1.0);
        }
        rows.radius *= choice.shrink;
        let first = arguments.lattice.as_ref().map(|path| arguments.input.open_on(ranks, std::slice::from_ref(path))).transpose()?;
        let sheet = (arguments.method == Method::Sheet).then(|| super::sheet::build(rows.clone(), first.as_ref().map(|first| (first, &arguments.types[..])), ranks)).transpose()?;
        Ok(Loaded { particles: rows.build()?, sheet, discs: (discs && ranks.count() > 1).then_some(rows), filtered })
    })
}

/// This rank's rows, and how many were left out for their type.
fn read(
    table: &Table,
    arguments: &Arguments,
    choice: &Choice,
    ranks: &Ranks,
    clock: &Clock,
) -> Result<(Rows, u64)> {
    let speed = arguments
        .mean
        .as_deref()
        .is_some_and(|name| ["speed", "variance"].contains(&name) && table.field(name).is_err());
    let mut names = vec!["x", "y", "z"];
    names.extend(
        choice.mass.as_deref().into_iter().chain(choice.radii.as_ref().map(|(name, _)| name.as_str())),
    );
    names.extend(if speed { vec!["vx", "vy", "vz"] } else { Vec::from_iter(arguments.mean.as_deref()) });
    names.extend(
        (arguments.highlights() && arguments.select.is_none() || arguments.method == Method::Sheet)
            .then_some("id")
            .into_iter()
            .chain(arguments.types.first().map(|_| "type")),
    );
    let regions = Partition::by_count(
        table.blocks().into_iter().map(|(bounds, rows)| (bounds.centre(), rows as f64)),
        ranks.count(),
    )?;
    let scan =
        names.iter().fold(table.scan().region(regions.region(ranks.rank())), |scan, name| scan.numbers(name));
    let mut columns: Vec<Column> = names.iter().map(|_| Column::F64(Vec::new())).collect();
    Passes::new(table, scan, &clock.read).shared(ranks).finish("reading", usize::MAX, |batch| {
        columns = batch.into_columns();
        Ok(())
    })?;
    let all = columns[0].len();
    if let Some(types) = columns.pop_if(|_| !arguments.types.is_empty()) {
        let kept: Vec<usize> = (0..all)
            .filter(|&row| arguments.types.iter().any(|&kind| types.values().get(row) == f64::from(kind)))
            .collect();
        columns.iter_mut().for_each(|column| *column = column.take(kept.iter().copied()));
    }
    if speed {
        let velocity = columns.split_off(columns.len() - 3);
        let speed =
            |row: usize| velocity.iter().map(|column| column.values().get(row).powi(2)).sum::<f64>().sqrt();
        let values = match arguments.mean.as_deref() {
            Some("variance") => {
                clock.index.time(|| variances(&columns[..3], &velocity, choice.period, ranks))?
            }
            _ => (0..columns[0].len()).map(speed).collect(),
        };
        columns.push(Column::F64(values));
    }
    if let Some(ends) = arguments.select {
        let inside = |row: usize| {
            (0..3)
                .all(|axis| (ends[2 * axis]..=ends[2 * axis + 1]).contains(&columns[axis].values().get(row)))
        };
        columns
            .push(Column::F32((0..columns[0].len()).map(|row| f32::from(u8::from(inside(row)))).collect()));
    }
    let mut columns = columns.into_iter();
    let rows = Rows {
        positions: std::array::from_fn(|_| columns.next().expect("x, y and z come first")),
        masses: choice.mass.as_ref().and_then(|_| columns.next()),
        radii: choice.radii.as_ref().and_then(|_| columns.next()),
        radius: choice.fixed.or(choice.radii.as_ref().map(|&(_, support)| support)).unwrap_or(1.0),
        values: columns.next(),
        chosen: arguments
            .highlight
            .as_deref()
            .map(ids)
            .transpose()?
            .map(Into::into)
            .or(arguments.chosen.clone()),
        period: choice.period,
    };
    let filtered = (all - rows.len()) as u64;
    Ok((rows, filtered))
}

/// The particles of a `.myria` file where they lie, if it has all that is needed and none must be skipped.
fn mapped_particles(
    table: &Table,
    store: &Store,
    arguments: &Arguments,
    choice: &Choice,
) -> Result<Option<Particles>> {
    let fraction = if arguments.method == Method::Grid { 1.0 } else { arguments.lod };
    let ready = (choice.fixed.is_some() || choice.radii.is_some())
        && arguments.mean.iter().all(|name| table.field(name).is_ok());
    let Some(layout) = store.layout(fraction)?.filter(|_| ready) else { return Ok(None) };
    let mut particles = Particles::from_layout(layout).with_radius(choice.fixed.unwrap_or(0.0))?;
    type Attach = fn(Particles, Arranged) -> Result<Particles, myria_splat::Error>;
    let radii = choice.radii.as_ref().map(|(name, _)| name);
    let columns: [(_, Attach); 3] = [
        (choice.mass.as_ref(), Particles::with_masses),
        (radii, Particles::with_radii),
        (arguments.mean.as_ref(), Particles::with_values),
    ];
    for (name, attach) in columns.into_iter().filter_map(|(name, attach)| Some((name?, attach))) {
        let (column, summaries) = store.column(name, fraction)?;
        let Ok(attached) = attach(particles, Arranged::new(column, summaries)) else { return Ok(None) };
        particles = attached;
    }
    particles =
        particles.scaled(choice.shrink * choice.radii.as_ref().map_or(1.0, |&(_, support)| support))?;
    Ok(Some(choice.period.into_iter().try_fold(particles, Particles::with_period)?))
}

/// The column `id` of a table, or else its first.
pub(crate) fn ids(path: &Path) -> Result<Vec<i64>> {
    let table = Table::open(path)?;
    let batch = table.scan().numbers(if table.field("id").is_ok() { "id" } else { "0" }).read()?;
    if !batch.flaws().is_empty() {
        warn(&table, batch.flaws());
    }
    match batch.into_columns().pop() {
        Some(Column::Integer(ids)) => Ok(ids),
        _ => Err(Error::Failed(format!("{} should hold ids, as whole numbers, one a line", path.display()))),
    }
}
