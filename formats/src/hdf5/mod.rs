//! HDF5's files, attributes and arrays, for the readers of snapshots and of grids.

mod array;
mod deflated;
#[cfg(feature = "netcdf")]
pub(crate) mod scales;
mod tiles;

use std::collections::VecDeque;
use std::fmt::Display;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use rust_hdf5::format::FormatError;
use rust_hdf5::{DatatypeMessage, H5Attribute, H5File, H5Group, Hdf5Error};

pub(crate) use self::array::Array;
#[cfg(feature = "netcdf")]
pub(crate) use self::array::Element;
#[cfg(feature = "netcdf")]
pub(crate) use self::tiles::Room;
#[cfg(feature = "zarr")]
pub(crate) use self::tiles::Tiles;
use crate::attribute::{Attribute, Attributes};
use crate::field::MAX_COLUMNS;
use crate::input::Input;
use crate::{Column, Error};

/// A snapshot can have more parts than a process may have open files, so only this many stay open.
const MOST_OPEN: usize = 32;
/// The most times that one file is open.
const MOST_HANDLES: usize = 16;

/// The files that are open, by their key, with the latest first.
static OPEN: Mutex<VecDeque<(u64, Arc<H5File>)>> = Mutex::new(VecDeque::new());

/// A number that nothing else in this process has.
fn new_key() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// A file that is opened again whenever it is needed.
pub(crate) struct File {
    pub(crate) input: Input,
    key: u64,
}

impl Drop for File {
    fn drop(&mut self) {
        OPEN.lock().unwrap_or_else(PoisonError::into_inner).retain(|(key, _)| *key != self.key);
    }
}

impl File {
    pub(crate) fn open(input: Input) -> Result<Arc<Self>, Error> {
        let file = Arc::new(Self { input, key: new_key() });
        file.attempt("its superblock", |_| Ok(()))?;
        Ok(file)
    }

    /// The library lets one thread at a time unpack with a handle, so another is opened if all are in use.
    fn handle(&self) -> rust_hdf5::Result<Arc<H5File>> {
        let open = || OPEN.lock().unwrap_or_else(PoisonError::into_inner);
        let known = {
            let open = open();
            let own = || open.iter().filter(|(key, _)| *key == self.key).map(|(_, handle)| handle);
            let least_used = own().min_by_key(|handle| Arc::strong_count(handle));
            least_used
                .filter(|handle| Arc::strong_count(handle) == 1 || own().count() >= MOST_HANDLES)
                .cloned()
        };
        // Locks fail on some clusters' file systems, and would keep a running simulation from its own file.
        let handle =
            known.map_or_else(|| H5File::options().no_locking().open(self.input.path()).map(Arc::new), Ok)?;
        let mut open = open();
        open.retain(|(_, other)| !Arc::ptr_eq(other, &handle));
        open.push_front((self.key, Arc::clone(&handle)));
        open.truncate(MOST_OPEN);
        Ok(handle)
    }

    /// Does some reading, and says of a failure at `place` whether the file is damaged or only cannot be read.
    pub(crate) fn attempt<T>(
        &self,
        place: impl Display,
        read: impl FnOnce(&H5File) -> rust_hdf5::Result<T>,
    ) -> Result<T, Error> {
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| read(&*self.handle()?)));
        let name = &self.input.name;
        outcome.map_err(|_| self.input.damaged(&place, "its structure is inconsistent"))?.map_err(|error| match error {
            Hdf5Error::Io(cause) if cause.raw_os_error().is_some() => Error::read(name)(cause),
            Hdf5Error::Unsupported(what) | Hdf5Error::TypeMismatch(what) | Hdf5Error::Format(FormatError::UnsupportedFeature(what)) => {
                Error::unsupported(name, format!("{place} needs something that is not supported ({what}); `h5repack -f GZIP=4` writes a plain copy"))
            }
            Hdf5Error::ExternalFileNotFound { file, .. } => Error::unsupported(name, format!("{place} is in the file {file}, which is missing")),
            other => self.input.damaged(&place, format!("{other}; it may be truncated")),
        })
    }

    /// The attributes of a group, or none if there is no such group.
    pub(crate) fn attributes(&self, path: &str) -> Attributes {
        let read = |file: &H5File| {
            let group = group(file, path)?;
            Ok(attributes(group.attr_names()?, |name| group.attr(name)))
        };
        self.attempt(path, read).unwrap_or_default()
    }

    /// The names of the groups in a group.
    pub(crate) fn groups(&self, path: &str) -> Result<Vec<String>, Error> {
        self.attempt(format!("the group /{path}"), |file| Ok(members(file, path)?.groups))
    }

    /// The paths of the datasets in a group and in those below it.
    pub(crate) fn datasets(&self, path: &str) -> Result<Vec<String>, Error> {
        let mut pending = vec![path.to_owned()];
        let mut datasets = Vec::new();
        let mut visited = 0;
        while let Some(path) = pending.pop() {
            let members = self.attempt(format!("the group /{path}"), |file| members(file, &path))?;
            datasets.extend(members.datasets.iter().map(|name| joined(&path, name)));
            // Links can make groups hold each other.
            if path.matches('/').count() < 12 {
                pending.extend(members.groups.iter().rev().map(|name| joined(&path, name)));
            }
            visited += 1;
            if datasets.len().max(visited) > MAX_COLUMNS {
                return Err(Error::unsupported(
                    &self.input.name,
                    format!("it has more than {MAX_COLUMNS} datasets or groups"),
                ));
            }
        }
        Ok(datasets)
    }
}

pub(crate) fn joined(group: &str, name: &str) -> String {
    if group.is_empty() { name.into() } else { format!("{group}/{name}") }
}

fn group(file: &H5File, path: &str) -> rust_hdf5::Result<H5Group> {
    if path.is_empty() { Ok(file.root_group()) } else { file.root_group().group(path) }
}

#[derive(Default)]
struct Members {
    groups: Vec<String>,
    datasets: Vec<String>,
}

/// What a group holds. A soft link to a group is left out, as it is an alias of one that is read by its own name.
fn members(file: &H5File, path: &str) -> rust_hdf5::Result<Members> {
    let group = group(file, path)?;
    let mut members = Members { groups: group.group_names()?, datasets: group.dataset_names()? };
    for name in group.link_names()? {
        let is_soft = match group.link_class(&name)? {
            rust_hdf5::LinkClass::Hard => continue,
            class => matches!(class, rust_hdf5::LinkClass::Soft { .. }),
        };
        members.groups.retain(|other| *other != name);
        members.datasets.retain(|other| *other != name);
        match file.dataset(&joined(path, &name)) {
            Ok(_) | Err(Hdf5Error::ExternalFileNotFound { .. }) => members.datasets.push(name),
            Err(_) if !is_soft && group.group(&name).is_ok() => members.groups.push(name),
            Err(_) => {}
        }
    }
    Ok(members)
}

/// Those of the named attributes that are numbers or text.
fn attributes(names: Vec<String>, open: impl Fn(&str) -> rust_hdf5::Result<H5Attribute>) -> Attributes {
    let value = |attribute: H5Attribute| {
        Ok::<_, Hdf5Error>(match attribute.datatype()? {
            DatatypeMessage::FloatingPoint { size: ..=4, .. } => {
                Attribute::Numbers(Column::F32(attribute.read_numeric_as()?))
            }
            DatatypeMessage::FloatingPoint { .. } => {
                Attribute::Numbers(Column::F64(attribute.read_numeric_as()?))
            }
            DatatypeMessage::FixedPoint { size: 8, signed: false, .. } => {
                Attribute::Numbers(crate::column::unsigned(attribute.read_numeric_as()?))
            }
            DatatypeMessage::FixedPoint { .. } | DatatypeMessage::Enum { .. } => {
                Attribute::Numbers(Column::Integer(attribute.read_numeric_as()?))
            }
            _ if attribute.is_null()? => Attribute::Text(String::new()),
            _ => Attribute::Text(attribute.read_strings_lossy()?.join(" ")),
        })
    };
    Attributes(
        names
            .into_iter()
            .filter_map(|name| Some((name.clone(), open(&name).and_then(value).ok()?)))
            .collect(),
    )
}
