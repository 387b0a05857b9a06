//! Where the halos of any finder's catalogue are, in the lengths of a snapshot.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use myria_formats::{Catalogue, Column, Field, Table};
use myria_units::{Given, Unit};

use super::units::{Agreement, unit_of};
use super::{box_in, time_of};
use crate::data::table::{reals, scan_numbers};
use crate::runtime::cache::Prepared;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::message::{grouped, short};

/// The columns of a centre, the best first: Myria's two, those of most tables, and AHF's.
const CENTRES: [[&str; 3]; 4] = [
    ["bound_x", "bound_y", "bound_z"],
    ["densest_x", "densest_y", "densest_z"],
    ["x", "y", "z"],
    ["Xc", "Yc", "Zc"],
];
const RADII: [&str; 7] = ["r200c", "rvir", "Rhalo", "r200b", "r200", "radius", "half_mass_radius"];
const MASSES: [&str; 6] = ["mass", "mvir", "Mhalo", "m200c", "m200b", "stellar_mass"];
/// The finders that count positions from a corner of the box, though Tipsy counts them from its middle.
const FROM_THE_CORNER: [&str; 3] = ["ahf", "rockstar", "consistent-trees"];
/// Two times that differ by less than this share are one. AHF's file names have three decimals of the redshift.
const SAME_TIME: f64 = 2e-3;

/// One halo. What its catalogue does not say is NaN, or -1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ListedHalo {
    pub(crate) id: i64,
    pub(crate) centre: [f64; 3],
    /// In the unit of the centre.
    pub(crate) radius: f64,
    pub(crate) mass: f64,
    pub(crate) time: f64,
    pub(crate) descendant: i64,
}

pub(crate) struct HaloList {
    path: PathBuf,
    halos: Vec<ListedHalo>,
    /// Without one, its lengths are those that the snapshot is stored in.
    unit: Option<Unit>,
    cosmology: Given,
    /// The side of its box.
    side: Option<f64>,
    format: String,
}

impl Prepared for HaloList {
    fn bytes(&self) -> usize {
        size_of_val(&self.halos[..])
    }
}

pub(crate) fn are_same_time(a: f64, b: f64) -> bool {
    (a - b).abs() <= SAME_TIME * a.abs().max(b.abs())
}

fn column(job: &Job<'_>, table: &Table, name: &str) -> Result<Column> {
    let batch = scan_numbers(table, &[name]).read()?;
    job.tell_flaws(batch.flaws());
    Ok(batch.into_columns().remove(0))
}

/// The first of these columns that has any value.
fn first_with_values<'a>(
    job: &Job<'_>,
    table: &Table,
    names: &[&'a str],
) -> Result<Option<(&'a str, Vec<f64>)>> {
    for &name in names.iter().filter(|name| table.field(name).is_ok() && !table.is_blank(name)) {
        let values = reals(&column(job, table, name)?);
        if values.iter().any(|value| value.is_finite()) {
            return Ok(Some((name, values)));
        }
    }
    Ok(None)
}

fn read_halos(job: &Job<'_>, table: &Table, centre: [&str; 3]) -> Result<Vec<ListedHalo>> {
    let places = scan_numbers(table, &centre).read()?;
    job.tell_flaws(places.flaws());
    let keys = |field: Option<&Field>| -> Result<Option<Vec<i64>>> {
        let Some(name) = field.map(Field::name).filter(|_| !places.is_empty()) else { return Ok(None) };
        let refusal = || Error::data(format!("column {name:?} of the catalogue should hold whole numbers"));
        column(job, table, name)?.into_keys().map(Some).ok_or_else(refusal)
    };
    let ids = keys(Catalogue::id_field(table))?;
    // Rockstar's descendants are in another file, whose ids start again.
    let descendant = ["descendant", "desc_id"].iter().find_map(|name| table.field(name).ok());
    let descendants = keys(descendant.filter(|_| table.format() != "rockstar"))?;
    let radii = first_with_values(job, table, &RADII)?;
    let radius_scale = radii.as_ref().map_or(1.0, |(name, _)| Agreement::of(table, name, centre[0]).scale());
    let masses = first_with_values(job, table, &MASSES)?;
    let times = first_with_values(job, table, &["scale", "time"])?;
    let scales = centre.map(|name| Agreement::of(table, name, centre[0]).scale());
    let number =
        |column: &Option<(&str, Vec<f64>)>, row: usize| column.as_ref().map(|(_, values)| values[row]);
    let halo = |row: usize| ListedHalo {
        id: ids.as_ref().map_or(row as i64, |ids| ids[row]),
        centre: [0, 1, 2].map(|axis| scales[axis] * places.columns()[axis].values().get(row)),
        radius: radius_scale * number(&radii, row).unwrap_or(f64::NAN),
        mass: number(&masses, row).unwrap_or(f64::NAN),
        time: number(&times, row).or(time_of(table)).unwrap_or(f64::NAN),
        descendant: descendants.as_ref().map_or(-1, |descendants| descendants[row]),
    };
    Ok((0..places.len()).map(halo).collect())
}

impl HaloList {
    /// The halos of a file, on every rank. Only SUBFIND has `subhalos` apart from them.
    pub(crate) fn of(job: &Job<'_>, path: &Path, subhalos: bool) -> Result<Arc<Self>> {
        let modified = path.metadata().and_then(|found| found.modified()).ok();
        let read = || job.clock.read.time(|| Self::read(job, path, subhalos));
        job.cached((path.to_owned(), modified, subhalos), read)
    }

    fn read(job: &Job<'_>, path: &Path, subhalos: bool) -> Result<Self> {
        let subfind = cfg_select! {
            feature = "formats" => Table::of_subfind(path, subhalos)?,
            _ => None,
        };
        if subhalos && subfind.is_none() {
            job.warn(format!(
                "only SUBFIND has ⟦subhalos⟧ apart, so all the rows of {} are taken",
                path.display()
            ));
        }
        let table = subfind.map_or_else(|| Table::open(path), Ok)?;
        if table.field("type").is_ok() && table.snapshot().is_some() && table.field("radius").is_err() {
            return Err(Error::data(format!(
                "{} is a snapshot, where a catalogue of halos is needed",
                path.display()
            )));
        }
        let has_all = |names: &[&str; 3]| names.iter().all(|name| table.field(name).is_ok());
        let centre = CENTRES.into_iter().find(has_all).ok_or_else(|| {
            Error::data(format!(
                "{} has no centres of halos; a catalogue is from SUBFIND, Rockstar, AHF, consistent-trees or `myria \
                 halos`, or is a table with the columns x, y and z",
                path.display()
            ))
        })?;
        let halos = read_halos(job, &table, centre)?;
        job.tell_notes(&table);
        Ok(Self {
            path: path.into(),
            halos,
            unit: unit_of(&table, centre[0]),
            cosmology: table.cosmology(),
            side: box_in(&table, None).map(|periodic| periodic.sides()[0]),
            format: table.format().into(),
        })
    }

    pub(crate) fn find(&self, id: i64) -> Result<ListedHalo> {
        let ids = || self.halos.iter().map(|halo| halo.id);
        let found =
            self.halos.iter().find(|halo| halo.id == id && halo.centre.iter().all(|at| at.is_finite()));
        found.copied().ok_or_else(|| {
            let held = match ids().min().zip(ids().max()) {
                Some((least, most)) => {
                    format!("its {} have ids from {least} to {most}", grouped(self.halos.len()))
                }
                None => "it has none at all".into(),
            };
            Error::data(format!("{} has no halo {id}; {held}", self.path.display()))
        })
    }

    /// A halo with its descendants and its heaviest progenitors, as far as the catalogue links them.
    pub(crate) fn main_branch(&self, halo: ListedHalo) -> Vec<ListedHalo> {
        // Times must run on, which also ends a catalogue's cycles.
        let later = |own: &ListedHalo| {
            self.halos.iter().find(|it| it.id == own.descendant && it.time > own.time).copied()
        };
        let earlier = |own: &ListedHalo| {
            let progenitors = self.halos.iter().filter(|it| it.descendant == own.id && it.time < own.time);
            progenitors.max_by(|a, b| a.mass.total_cmp(&b.mass)).copied()
        };
        std::iter::successors(Some(halo), later)
            .chain(std::iter::successors(earlier(&halo), earlier))
            .collect()
    }

    /// The halos of the time that is nearest to this one, or without one of the latest. Also that time.
    pub(crate) fn nearest_to(&self, time: Option<f64>) -> (impl Iterator<Item = &ListedHalo>, Option<f64>) {
        let gap = |own: &f64| time.map_or(-own, |time| (own - time).abs());
        let times = self.halos.iter().map(|halo| halo.time).filter(|time| time.is_finite());
        let nearest = times.min_by(|a, b| gap(a).total_cmp(&gap(b)));
        (self.halos.iter().filter(move |halo| nearest.is_none_or(|nearest| halo.time == nearest)), nearest)
    }

    /// Says that halos of one time are used in a snapshot of another.
    pub(crate) fn warn_of_time(&self, job: &Job<'_>, own: f64, snapshot: f64) {
        job.warn(format!(
            "the halos of {} are at the time or scale factor {}, and the snapshot is at {}, so they may have moved",
            self.path.display(),
            short(own),
            short(snapshot)
        ));
    }

    /// What its lengths are multiplied by, to be in the unit of the column `x` of a `snapshot`.
    fn scale_for(&self, job: &Job<'_>, snapshot: &Table, x: &str) -> Result<f64> {
        let path = self.path.display();
        let sides = box_in(snapshot, None).map(|periodic| periodic.sides()[0]).zip(self.side);
        let Some(own) = &self.unit else {
            if let Some((wanted, side)) =
                sides.filter(|(wanted, side)| (side * snapshot.length_scale() / wanted - 1.0).abs() > 1e-4)
            {
                job.note(format!(
                    "the box of {path} is {}, so its lengths are scaled to the snapshot's box of {}",
                    short(side),
                    short(wanted)
                ));
                return Ok(wanted / side);
            }
            if snapshot.length_scale() != 1.0 && self.format != "subfind" {
                job.note(format!(
                    "{path} states no unit, so its lengths are taken to be as the snapshot stores them"
                ));
            }
            return Ok(snapshot.length_scale());
        };
        if let Some(wanted) = unit_of(snapshot, x) {
            let given = snapshot.cosmology();
            let given =
                given.hubble(given.h().or(self.cosmology.h())).scale_factor(given.a().or(self.cosmology.a()));
            return own.to_given(&wanted, given).map(|conversion| conversion.scale()).map_err(|cause| {
                Error::data(format!("the lengths of {path} cannot be converted: {cause}; ⟦unit⟧ a=NUMBER and h=NUMBER give those"))
            });
        }
        let (wanted, side) = sides.ok_or_else(|| {
            Error::data(format!(
                "{path} is in {own}, but the snapshot states no unit of length; ⟦unit⟧ length=UNIT: says which it has, \
                 as in length=ckpc/h:"
            ))
        })?;
        job.note(format!(
            "the snapshot states no unit, so its box is taken to be the {} {own} of {path}",
            short(side)
        ));
        Ok(wanted / side)
    }

    /// What brings its halos to the coordinates of a `snapshot`, whose first position is the column `x`.
    pub(crate) fn placer(
        &self,
        job: &Job<'_>,
        snapshot: &Table,
        x: &str,
    ) -> Result<impl Fn(&ListedHalo) -> ListedHalo + use<>> {
        let scale = self.scale_for(job, snapshot, x)?;
        let periodic = box_in(snapshot, None).filter(|_| FROM_THE_CORNER.contains(&self.format.as_str()));
        let corner = periodic.map_or([0.0; 3], |periodic| periodic.low);
        Ok(move |halo: &ListedHalo| ListedHalo {
            centre: [0, 1, 2].map(|axis| corner[axis] + scale * halo.centre[axis]),
            radius: scale * halo.radius,
            ..*halo
        })
    }
}
