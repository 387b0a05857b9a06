//! Halos and their descendants, from any table.

use std::path::Path;

use crate::{Column, Error, Flaw, Table, Values};

/// The usual names of each role, the likeliest first: consistent-trees, HACC, Millennium, Rockstar and Myria's own.
const USUAL: [(&str, &[&str]); 4] = [
    ("id", &["tree_node_index", "haloId", "id"]),
    ("descendant", &["desc_node_index", "descendantId", "desc_id", "descendant"]),
    ("time", &["scale", "snapshot", "snapNum", "timestep", "step", "time", "redshift"]),
    ("mass", &["tree_node_mass", "mvir", "m200c", "m200b", "fof_halo_mass", "np", "mass"]),
];
/// What a column of times is called if it holds redshifts.
const REDSHIFTS: [&str; 5] = ["redshift", "z", "zred", "z_red", "snap_z"];
/// Where ids are distinct only within a snapshot, its number is above this bit of the key.
const SNAPSHOT_BIT: u32 = 40;

/// Which columns make a [`Catalogue`]. Any that is not named is looked for under its usual names.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Roles {
    /// The halo's id.
    pub id: Option<String>,
    /// The id of its descendant, or a negative number.
    pub descendant: Option<String>,
    /// Something that rises with time, or a column called `redshift` or `z`.
    pub time: Option<String>,
    /// Its mass.
    pub mass: Option<String>,
}

/// The columns of merger trees. Their rows are the table's, so its other columns go with them.
///
/// ```
/// use myria_formats::{Catalogue, Roles, Table};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("halos.csv");
/// std::fs::write(&path, "id,desc_id,scale,mass\n1,2,0.5,3e12\n2,-1,1.0,5e12\n")?;
/// let halos = Catalogue::read(&Table::open(&path)?, &Roles::default())?;
/// assert_eq!(halos.descendants, [2, -1]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Catalogue {
    /// The ids as the files have them.
    pub ids: Vec<i64>,
    /// Keys in their place, if those repeat from one snapshot to the next, as Rockstar's do.
    pub keys: Option<Vec<i64>>,
    /// The key, or else the id, of each one's descendant. It is negative for none.
    pub descendants: Vec<i64>,
    /// Times, which rise. Redshifts are turned into scale factors.
    pub times: Column,
    /// Masses.
    pub masses: Column,
    /// What the times and the masses are called.
    pub names: [String; 2],
    /// The number of trees that the files claim to hold, if they all do.
    pub trees: Option<u64>,
    /// What could not be read.
    pub flaws: Vec<Flaw>,
    /// The halos that the table's filters left out.
    pub filtered: u64,
}

/// The last number in a file's name, such as 13 in `out_13.list`.
fn numbered(path: &Path) -> Option<u32> {
    path.file_name()?
        .to_str()?
        .rsplit(|letter: char| !letter.is_ascii_digit())
        .find(|digits| !digits.is_empty())?
        .parse()
        .ok()
        .filter(|&number| number < 1 << 22)
}

impl Catalogue {
    /// Whether a table has an id, a descendant and a mass under their usual names.
    pub fn suits(table: &Table) -> bool {
        [0, 1, 3].iter().all(|&role| USUAL[role].1.iter().any(|name| table.field(name).is_ok()))
    }

    /// The column that holds the ids, if it has one of their usual names.
    #[doc(hidden)]
    pub fn id_field(table: &Table) -> Option<&crate::Field> {
        USUAL[0].1.iter().find_map(|name| table.field(name).ok())
    }

    /// Reads consistent-trees, Rockstar, Millennium, HACC and Myria's own catalogues, or any with its roles named.
    ///
    /// With no column of times, each file is a snapshot, whose time is in its comments or else its name.
    ///
    /// # Errors
    /// [`Error::NoRole`] if no column is known for the ids, the descendants or the masses, and any error of reading.
    pub fn read(table: &Table, roles: &Roles) -> Result<Self, Error> {
        let find = |role: usize, given: &Option<String>| match given {
            Some(name) => table.field(name).map(|field| Some(field.name())),
            None => {
                Ok(USUAL[role].1.iter().find_map(|name| table.field(name).ok()).map(|field| field.name()))
            }
        };
        let path = table.readers[0].path();
        let lacking = |role: usize| Error::NoRole {
            path: path.into(),
            role: USUAL[role].0,
            usual: USUAL[role].1.join(", "),
        };
        let [id, descendant, mass] = [(0, &roles.id), (1, &roles.descendant), (3, &roles.mass)]
            .map(|(role, given)| find(role, given)?.ok_or_else(|| lacking(role)));
        let (id, descendant, mass, time) = (id?, descendant?, mass?, find(2, &roles.time)?);
        // With no x beside it, z is no coordinate.
        let time =
            time.or(table.field("z").ok().filter(|_| table.field("x").is_err()).map(|field| field.name()));
        let batch = time
            .iter()
            .fold(table.scan().numbers(id).numbers(descendant).numbers(mass).file(), |scan, time| {
                scan.numbers(time)
            })
            .read()?;
        let filtered = batch.filtered();
        let (flaws, mut columns) = (batch.flaws().to_vec(), batch.into_columns().into_iter());
        let mut whole = |name: &str| match columns.next() {
            Some(Column::Integer(values)) => Ok(values),
            other => {
                let whole = |value: f64| {
                    if value.is_nan() {
                        Some(Values::MISSING)
                    } else {
                        (value.fract() == 0.0 && value.abs() < 9e15).then_some(value as i64)
                    }
                };
                other.iter().flat_map(Column::reals).map(whole).collect::<Option<_>>().ok_or_else(|| {
                    Error::column(path, name, "must hold whole numbers below 2^63, to serve as ids")
                })
            }
        };
        let (ids, mut descendants) = (whole(id)?, whole(descendant)?);
        let (masses, files) = (
            columns.next().ok_or_else(|| lacking(3))?,
            columns.next().and_then(|column| column.text().cloned()).unwrap_or_default(),
        );
        let readers = Vec::from_iter(files.names().iter().filter_map(|name| {
            table.readers.iter().find(|reader| {
                reader.path().as_os_str() == name.as_str()
                    || reader.path().file_name().is_some_and(|own| own.to_string_lossy() == *name)
            })
        }));
        let stated: Option<Vec<f64>> = readers.iter().map(|reader| reader.snapshot()?.time).collect();
        // Without numbers in their names, files are taken to follow each other in time.
        let numbers: Option<Vec<u32>> = readers.iter().map(|reader| numbered(reader.path())).collect();
        let numbers = numbers.or_else(|| {
            stated.as_ref().map(|times| {
                times.iter().map(|time| times.iter().filter(|other| *other < time).count() as u32).collect()
            })
        });
        let by_file = |values: Vec<f64>| {
            Column::F64(
                files
                    .codes()
                    .iter()
                    .map(|&file| values.get(file as usize).copied().unwrap_or(f64::NAN))
                    .collect(),
            )
        };
        let (times, time) = match (columns.next().zip(time), stated, &numbers) {
            (Some((redshifts, name)), ..)
                if REDSHIFTS.iter().any(|usual| name.eq_ignore_ascii_case(usual)) =>
            {
                (Column::F64(redshifts.reals().map(|redshift| 1.0 / (1.0 + redshift)).collect()), "scale")
            }
            (Some(named), ..) => named,
            (_, Some(times), _) => (by_file(times), "scale"),
            (.., Some(numbers)) => {
                (by_file(numbers.iter().map(|&number| number.into()).collect()), "snapshot")
            }
            _ => return Err(lacking(2)),
        };
        let keys = numbers.filter(|_| table.format() == "rockstar").map(|numbers| {
            let snapshots = || {
                files.codes().iter().map(|&file| i64::from(numbers.get(file as usize).copied().unwrap_or(0)))
            };
            descendants
                .iter_mut()
                .zip(snapshots())
                .filter(|(id, _)| **id >= 0)
                .for_each(|(id, snapshot)| *id |= (snapshot + 1) << SNAPSHOT_BIT);
            ids.iter()
                .zip(snapshots())
                .map(|(&id, snapshot)| if id < 0 { Values::MISSING } else { id | snapshot << SNAPSHOT_BIT })
                .collect()
        });
        let trees =
            table.readers.iter().try_fold(0_u64, |sum, reader| Some(sum.saturating_add(reader.trees()?)));
        let trees = trees.filter(|_| filtered == 0);
        Ok(Self {
            ids,
            keys,
            descendants,
            times,
            masses,
            names: [time.into(), mass.into()],
            trees,
            flaws,
            filtered,
        })
    }
}
