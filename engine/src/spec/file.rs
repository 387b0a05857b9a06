//! Specs as JSON, and as files.

use std::io::Write;
use std::path::{Component, Path, PathBuf};

use myria_formats::remote::{concealed, is_address};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::options::{self, Kind};
use super::values::as_path;
use super::{Reading, Spec, companions};
use crate::{Error, Result};

/// Every field of a spec, as JSON.
pub fn all_fields(spec: &impl Serialize) -> Map<String, Value> {
    match serde_json::to_value(spec) {
        Ok(Value::Object(mut fields)) => {
            companions::join(&mut fields);
            fields
        }
        _ => Map::new(),
    }
}

/// The fields of any spec, or of a [`Reading`], as JSON, without those that have their defaults.
pub fn to_fields<T: Default + Serialize>(spec: &T) -> Map<String, Value> {
    let defaults = all_fields(&T::default());
    all_fields(spec).into_iter().filter(|(name, value)| defaults.get(name) != Some(value)).collect()
}

/// Any spec, or a [`Reading`], from its fields as JSON. Those that are left out or null have their defaults.
///
/// # Errors
/// If a field is unknown, or its value is of the wrong type. The message names it.
pub fn from_fields<T: Default + Serialize + DeserializeOwned>(mut fields: Map<String, Value>) -> Result<T> {
    let known = all_fields(&T::default());
    super::levels::move_percentages(&mut fields);
    let unknown: Vec<String> =
        fields.keys().filter(|name| !known.contains_key(*name)).map(|name| format!("{name:?}")).collect();
    if let Some(first) = unknown.first() {
        let likeness = |name: &String| strsim::jaro_winkler(name, first.trim_matches('"'));
        let nearest =
            known.keys().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).cloned().unwrap_or_default();
        let plural = if unknown.len() > 1 { "s" } else { "" };
        return Err(Error::spec(format!(
            "unknown field{plural} {}; the nearest to {first} is {nearest:?}",
            unknown.join(", ")
        )));
    }
    fields.retain(|_, value| !value.is_null());
    let is_length = |name: &str| {
        options::find(options::of_type::<T>(), name).is_some_and(|option| option.form.kind == Kind::Length)
    };
    companions::split(&mut fields, is_length);
    T::deserialize(&fields).map_err(|_| {
        // Serde does not say which field it failed at, so each is tried alone.
        let fails_alone = |(name, value): &(String, Value)| {
            T::deserialize(Map::from_iter([(name.clone(), value.clone())])).is_err()
        };
        let Some((name, value)) = fields.into_iter().find(fails_alone) else {
            return Error::spec("these fields do not make a spec");
        };
        let option = options::find(options::of_type::<T>(), &name);
        let expected = option.map(|option| format!(": expected {}", option.form.expected()));
        Error::spec(format!("⟦{name}⟧ cannot be {value}{}", expected.unwrap_or_default()))
    })
}

pub(super) fn object(json: &[u8]) -> Result<Map<String, Value>> {
    match serde_json::from_slice(json) {
        Ok(Value::Object(fields)) => Ok(fields),
        Ok(_) => Err(Error::spec("a spec is a JSON object, and this is not")),
        Err(cause) => Err(Error::spec(format!("a spec is a JSON object, and this is not: {cause}"))),
    }
}

/// Lets `change` at each path among the fields of a tool's spec.
pub(super) fn change_paths(
    tool: &str,
    fields: &mut Map<String, Value>,
    mut change: impl FnMut(&mut PathBuf),
) {
    for option in options::of(tool).iter().filter(|option| option.form.kind == Kind::Path) {
        let Some(value) = fields.get_mut(&option.name) else { continue };
        if let Ok(Some(mut path)) = as_path::deserialize(&*value) {
            change(&mut path);
            *value = as_path::to_value(&path);
        }
    }
}

/// A spec with its data's files, which is all that it takes to draw a figure again.
///
/// The file is one JSON object: `myria_spec`, its version; `tool`; `files`; and the fields of the [`Reading`] and of the
/// spec. Relative paths in it start from its own folder.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SpecFile {
    /// The data.
    pub files: Vec<PathBuf>,
    /// How that is read.
    pub reading: Reading,
    /// What is drawn.
    pub spec: Spec,
}

impl SpecFile {
    /// The newest version. Every earlier one can be read, and a file that asks no question and names no address is written in version 1.
    pub const VERSION: u64 = 2;

    /// Reads a file that [`Self::save`] or a person wrote.
    ///
    /// # Errors
    /// If it cannot be read, is from a newer Myria, has a field that is unknown or wrong, or [leads to a server](Self::servers).
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let file = Self::open_with_addresses(&path)?;
        match file.servers().first() {
            Some(server) => Err(Error::data(format!(
                "{} leads to {server}; if it is trusted, read it with SpecFile::open_with_addresses",
                path.as_ref().display()
            ))),
            None => Ok(file),
        }
    }

    /// What drawing it would send requests to, perhaps with the user's keys: its addresses, and a cloud's metadata service.
    #[doc(hidden)]
    pub fn servers(&self) -> Vec<String> {
        let addresses = self.files.iter().cloned().chain(self.spec.paths()).filter(|path| is_address(path));
        let service = self.reading.cloud_metadata.then(|| "the cloud's metadata service".into());
        addresses.map(|address| concealed(&address).display().to_string()).chain(service).collect()
    }

    /// As [`Self::open`], for a file that may lead to [servers](Self::servers).
    ///
    /// # Errors
    /// If it cannot be read, is from a newer Myria, or has a field that is unknown or wrong.
    pub fn open_with_addresses(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if is_address(path) {
            let name = concealed(path);
            return Err(Error::data(format!(
                "{}: a spec file must be on a disk; download it first",
                name.display()
            )));
        }
        let bytes = std::fs::read(path)
            .map_err(|cause| Error::data(format!("cannot read {}: {cause}", path.display())))?;
        // Here a field is a key of the file, and is spelled so whatever the front end.
        let in_file = |error: Error| {
            Error::data(format!(
                "{}: {}",
                path.display(),
                error.message().spelled(|field| format!("{field:?}"))
            ))
        };
        let folder = path.parent().unwrap_or(Path::new(""));
        Self::parse(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes), folder).map_err(in_file)
    }

    fn parse(bytes: &[u8], folder: &Path) -> Result<Self> {
        let mut fields = object(bytes)?;
        fields.shift_remove("$schema");
        match fields.shift_remove("myria_spec").as_ref().and_then(Value::as_u64) {
            Some(1..=Self::VERSION) => {}
            Some(version @ 1..) => {
                return Err(Error::spec(format!(
                    "it is in version {version}, from a newer Myria; this one reads up to {}, so upgrade it",
                    Self::VERSION
                )));
            }
            _ => {
                return Err(Error::spec("it is not a spec file, which has its version as \"myria_spec\": 1"));
            }
        }
        let files = fields.shift_remove("files").map_or(Ok(Vec::new()), serde_json::from_value);
        let mut files: Vec<PathBuf> = files.map_err(|_| Error::spec("\"files\" must be a list of paths"))?;
        let start_from_folder = |path: &mut PathBuf| {
            if is_address(path) {
                *path = concealed(path);
            } else if path.as_os_str() != "-" {
                *path = folder.join(&path);
            }
        };
        files.iter_mut().for_each(start_from_folder);
        let tool = fields.get("tool").and_then(Value::as_str).unwrap_or_default().to_owned();
        change_paths(&tool, &mut fields, start_from_folder);
        let of_reading = all_fields(&Reading::default());
        let (reading, spec) = fields.into_iter().partition(|(name, _)| of_reading.contains_key(name));
        let reading: Reading = from_fields(reading)?;
        drop(reading.options()?);
        Ok(Self { files, reading, spec: Spec::with_tool(spec)? })
    }

    /// Saves it as JSON. The file appears whole or not at all.
    ///
    /// # Errors
    /// If the file cannot be written, or a path in the spec is not Unicode.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let Self { files, reading, spec } = self;
        let files: Vec<PathBuf> = files.iter().map(|file| seen_from(path, file)).collect();
        let mut own_fields = spec.fields();
        let mut named = files.clone();
        change_paths(spec.tool(), &mut own_fields, |own| {
            *own = seen_from(path, own);
            named.push(own.clone());
        });
        if let Some(odd) = named.iter().find(|own| own.to_str().is_none()) {
            return Err(Error::data(format!(
                "a spec file cannot name {}, which is not Unicode",
                odd.display()
            )));
        }
        let mut fields = Map::new();
        let is_of_addresses = !self.servers().is_empty() || reading.timeout.is_some();
        let version = if reading.has_question() || !reading.sel.is_empty() || is_of_addresses {
            Self::VERSION
        } else {
            1
        };
        fields.insert("myria_spec".into(), version.into());
        fields.insert("tool".into(), spec.tool().into());
        fields.insert("files".into(), serde_json::to_value(files)?);
        fields.extend(to_fields(reading).into_iter().chain(own_fields));
        let lines: Vec<String> =
            fields.iter().map(|(name, value)| format!("  \"{name}\": {value}")).collect();
        myria_base::file::write_atomically(path, |out| writeln!(out, "{{\n{}\n}}", lines.join(",\n")))
            .map_err(Error::write(path))
    }
}

/// A relative path as it is from the folder of `file`, so that the two can be moved together.
fn seen_from(file: &Path, path: &Path) -> PathBuf {
    if is_address(path) {
        return concealed(path);
    }
    let real_folder = |of: &Path| Path::new(".").join(of.parent()?).canonicalize().ok();
    let (Some(start), Some(end), Some(name)) = (real_folder(file), real_folder(path), path.file_name())
    else {
        return path.into();
    };
    if path.is_absolute() || path.as_os_str() == "-" {
        return path.into();
    }
    let shared = start.components().zip(end.components()).take_while(|(a, b)| a == b).count();
    let up = start.components().skip(shared).map(|_| Component::ParentDir);
    let relative = up.chain(end.components().skip(shared)).collect::<PathBuf>().join(name);
    // Every system reads a slash, so a spec can go from one to another.
    if cfg!(windows) { relative.to_string_lossy().replace('\\', "/").into() } else { relative }
}
