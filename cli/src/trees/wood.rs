//! A catalogue with its forest.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use myria_formats::{Catalogue, Column, Roles, Table, Values, write_table};
use myria_halos::{Anomaly, Forest, Members, Thresholds};

use super::arguments::Names;
use crate::console::{self, grouped};
use crate::error::{Error, Result};
use crate::options::Input;
use crate::report::Clock;

pub(crate) struct Wood {
    pub(crate) table: Table,
    pub(crate) catalogue: Catalogue,
    pub(crate) forest: Forest,
    /// The fraction of each halo that reaches its descendant.
    kept: Column,
}

/// A row, what is odd about it, and by how much.
pub(crate) type Odd = (usize, Anomaly, f64);

pub(crate) fn name_of(anomaly: Anomaly) -> &'static str {
    match anomaly {
        Anomaly::HeavyBirth => "heavy birth",
        Anomaly::MissedProgenitor => "missed progenitor",
        _ => "tidal disruption",
    }
}

impl Wood {
    pub(crate) fn open(files: &[PathBuf], names: &Names, input: &Input, clock: &Clock) -> Result<Self> {
        let (table, mut roles) = (clock.read.time(|| input.open(files))?, Roles::default());
        Names { id: roles.id, descendant: roles.descendant, time: roles.time, mass: roles.mass } =
            names.clone();
        let catalogue =
            clock.read.time(|| Catalogue::read(&table, &roles)).map_err(|cause| {
                match Error::from(cause) {
                    Error::Failed(message) if message.contains("; name one as the ") => {
                        Error::Failed(message.replace("; name one as the ", "; name one with --"))
                    }
                    other => other,
                }
            })?;
        crate::reading::warn(&table, &catalogue.flaws);
        let forest = clock.index.time(|| {
            Forest::new(
                catalogue.keys.as_ref().unwrap_or(&catalogue.ids),
                &catalogue.descendants,
                catalogue.times.values(),
            )
        });
        let forest = forest.map_err(|cause| {
            Error::Failed(format!(
                "{}: {cause}",
                Vec::from_iter(files.iter().take(3).map(|file| file.to_string_lossy())).join(", ")
            ))
        })?;
        if forest.dangling() > 0 {
            console::say(&format!(
                "warning: {} halos have a descendant that is not in these files, and count as roots",
                grouped(forest.dangling() as u64)
            ));
        }
        if let Some(claimed) = catalogue.trees.filter(|&claimed| claimed != forest.roots().count() as u64) {
            console::say(&format!(
                "warning: the files claim {} trees, but hold {}; they may be cut short",
                grouped(claimed),
                grouped(forest.roots().count() as u64)
            ));
        }
        let kept = match table.field("kept") {
            Ok(_) => clock.read.time(|| table.scan().numbers("kept").read())?.into_columns().remove(0),
            _ => Column::F32(
                clock
                    .render
                    .time(|| forest.kept_by_mass(catalogue.masses.values(), catalogue.times.values())),
            ),
        };
        Ok(Self { table, catalogue, forest, kept })
    }

    pub(crate) fn path(&self) -> &Path {
        self.table.paths().next().unwrap_or(Path::new(""))
    }

    pub(crate) fn masses(&self) -> Values<'_> {
        self.catalogue.masses.values()
    }

    /// A property and its name. Unnamed, axis 0 is time and axis 1 is mass.
    pub(crate) fn property(&self, name: Option<&str>, axis: usize) -> Result<(String, Column)> {
        let read = |name: &str| Ok(self.table.scan().numbers(name).read()?.into_columns().remove(0));
        match name.unwrap_or(&self.catalogue.names[axis]) {
            name if name == self.catalogue.names[0] => Ok((name.into(), self.catalogue.times.clone())),
            name if name == self.catalogue.names[1] => Ok((name.into(), self.catalogue.masses.clone())),
            name => read(name).and_then(|column| Ok((self.table.field(name)?.name().into(), column))),
        }
    }

    /// The thresholds of heavy births and missed progenitors that suit the mass at which halos are usually found.
    pub(crate) fn usual_thresholds(&self) -> [f64; 2] {
        let born = (0..self.forest.len())
            .step_by((self.forest.len() >> 20) | 1)
            .filter(|&row| self.forest.progenitors(row).next().is_none());
        let mut masses = Vec::from_iter(born.map(|row| self.masses().get(row)).filter(|&mass| mass > 0.0));
        masses.sort_unstable_by(f64::total_cmp);
        [5.0, 25.0].map(|factor| factor * masses.get(masses.len() / 2).unwrap_or(&1.0))
    }

    pub(crate) fn anomalies(&self, [birth, gap, lost]: [f64; 3]) -> Vec<Odd> {
        self.forest.anomalies(
            self.masses(),
            &Thresholds::new().heavy_birth(birth).mass_gap(gap).disruption(self.kept.values(), lost),
        )
    }

    /// The roots, from the heaviest.
    pub(crate) fn roots(&self) -> Vec<usize> {
        let mut roots = Vec::from_iter(self.forest.roots());
        roots.sort_by(|&a, &b| {
            self.masses().get(b).max(f64::MIN).total_cmp(&self.masses().get(a).max(f64::MIN))
        });
        roots
    }

    /// Every halo of the trees that these are in.
    pub(crate) fn trees_of(&self, halos: &[usize]) -> Vec<usize> {
        self.forest.with_progenitors(&Vec::from_iter(
            self.forest
                .with_descendants(halos)
                .into_iter()
                .filter(|&row| self.forest.descendant(row).is_none()),
        ))
    }

    /// These halos with their progenitors and descendants, in ascending order.
    pub(crate) fn family(&self, halos: &[usize]) -> Vec<usize> {
        let mut family = [self.forest.with_progenitors(halos), self.forest.with_descendants(halos)].concat();
        family.sort_unstable();
        family.dedup();
        family
    }

    /// For each halo, the row of the one in `other` that has most of its particles, or without those its id.
    pub(crate) fn matches(&self, other: &Self) -> Result<Vec<Option<usize>>> {
        let rows = |wood: &Self| {
            HashMap::<i64, usize>::from_iter(
                wood.catalogue.keys.as_ref().unwrap_or(&wood.catalogue.ids).iter().copied().zip(0..),
            )
        };
        if [self, other].iter().any(|wood| !crate::halos::beside(wood.path(), crate::halos::MEMBERS).exists())
        {
            console::say(
                "note: halos are matched by their ids, as the particles of both catalogues are not known",
            );
            let theirs = rows(other);
            return Ok(self
                .catalogue
                .keys
                .as_ref()
                .unwrap_or(&self.catalogue.ids)
                .iter()
                .map(|id| theirs.get(id).copied())
                .collect());
        }
        let by_time = |wood: &Self| -> Result<BTreeMap<u64, Vec<(i64, usize)>>> {
            let ([halos, ids], rows, mut all) =
                (crate::halos::members(wood.path())?, rows(wood), BTreeMap::<_, Vec<_>>::new());
            halos.iter().zip(ids).filter_map(|(halo, id)| Some((id, *rows.get(halo)?))).for_each(|member| {
                all.entry(wood.catalogue.times.values().get(member.1).to_bits()).or_default().push(member)
            });
            Ok(all)
        };
        let (mut theirs, mut matches) = (by_time(other)?, vec![None; self.forest.len()]);
        for (time, ours) in by_time(self)? {
            let links = Members::new(ours)?.links(&Members::new(theirs.remove(&time).unwrap_or_default())?);
            links.into_iter().filter(|link| link.main).for_each(|link| matches[link.from] = Some(link.to));
        }
        Ok(matches)
    }

    pub(crate) fn save_anomalies(&self, path: &Path, odd: &[Odd]) -> Result<()> {
        let rows = || odd.iter().map(|odd| odd.0);
        let (kinds, ids) = (
            Column::Text(odd.iter().map(|odd| Some(name_of(odd.1))).collect()),
            Column::Integer(rows().map(|row| self.catalogue.ids[row]).collect()),
        );
        let columns = vec![
            kinds,
            ids,
            self.catalogue.times.take(rows()),
            self.catalogue.masses.take(rows()),
            Column::F64(odd.iter().map(|odd| odd.2).collect()),
        ];
        write_table(
            path,
            &["anomaly", "id", &self.catalogue.names[0], &self.catalogue.names[1], "amount"],
            [Ok(columns)],
        )
    }

    /// Saves every column of these rows, which are in ascending order.
    pub(crate) fn save_rows(&self, path: &Path, rows: &[usize]) -> Result<()> {
        let (names, mut first) =
            (Vec::from_iter(self.table.fields_beside(&[])?.into_iter().map(|field| field.name())), 0);
        let chosen = |batch: Result<myria_formats::Batch, myria_formats::Error>| {
            let (batch, start) = (batch?, first);
            first += batch.len();
            let rows =
                &rows[rows.partition_point(|&row| row < start)..rows.partition_point(|&row| row < first)];
            Ok(batch.columns().iter().map(|column| column.take(rows.iter().map(|row| row - start))).collect())
        };
        write_table(
            path,
            &names,
            names.iter().fold(self.table.scan(), |scan, name| scan.column(name)).batches()?.map(chosen),
        )
    }
}
