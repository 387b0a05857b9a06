//! Finding the arrays of a store: in its consolidated metadata, or else group by group.

use std::path::Path;
use std::sync::Arc;

use serde_json::{Map, Value};

use super::storage::Storage;
use crate::Error;
use crate::categories::natural_order;
use crate::field::MAX_COLUMNS;
use crate::folder::joined;
use crate::part::Part;

const MOST_DOCUMENT_BYTES: u64 = 256 << 20;
const MOST_DEPTH: usize = 32;

/// An array, as its metadata describes it.
#[derive(Clone)]
pub(super) struct Node {
    /// What it is called.
    pub(super) path: String,
    pub(super) storage: Arc<Storage>,
    /// Where it is in that. It is empty at the root.
    pub(super) key: String,
    pub(super) document: Value,
    pub(super) attributes: Map<String, Value>,
}

pub(super) struct Contents {
    /// In the order of their paths.
    pub(super) nodes: Vec<Node>,
    /// The folders that are neither arrays nor groups.
    pub(super) strays: Vec<String>,
}

impl Node {
    fn of_version_2(storage: &Arc<Storage>, key: &str, document: Value, attributes: Option<Value>) -> Self {
        let attributes = if let Some(Value::Object(all)) = attributes { all } else { Map::new() };
        let path = if key.is_empty() { name_of_lone_array(storage.name()) } else { key.into() };
        Self { path, storage: Arc::clone(storage), key: key.into(), document, attributes }
    }

    fn of_version_3(storage: &Arc<Storage>, key: &str, mut document: Value) -> Self {
        let attributes = document.as_object_mut().and_then(|fields| fields.shift_remove("attributes"));
        Self::of_version_2(storage, key, document, attributes)
    }

    pub(super) fn called(&self, path: &str) -> Self {
        Self { path: path.into(), ..self.clone() }
    }

    pub(super) fn shape(&self) -> Vec<u64> {
        self.document["shape"].as_array().into_iter().flatten().filter_map(Value::as_u64).collect()
    }

    /// Where version 3, xarray or NetCDF's own library keeps them.
    pub(super) fn dimension_names(&self) -> Vec<Option<&str>> {
        let of_netcdf = self.attributes.get("_nczarr_array").map(|about| &about["dimension_references"]);
        let places =
            [self.document.get("dimension_names"), self.attributes.get("_ARRAY_DIMENSIONS"), of_netcdf];
        let names = places.into_iter().flatten().find_map(Value::as_array).into_iter().flatten();
        names.map(|name| name.as_str()?.rsplit('/').next().filter(|name| !name.is_empty())).collect()
    }

    /// Whether it is called as its one dimension is.
    pub(super) fn is_coordinate(&self) -> bool {
        self.dimension_names() == [self.path.rsplit('/').next()]
    }
}

/// An array that is a store by itself is called as its folder is.
fn name_of_lone_array(store: &Path) -> String {
    let name = store.file_name().unwrap_or_default().to_string_lossy();
    let stem = name
        .split('?')
        .next()
        .unwrap_or_default()
        .trim_end_matches('/')
        .trim_end_matches(".zip")
        .trim_end_matches(".zarr");
    if stem.is_empty() { "values".into() } else { stem.into() }
}

/// Whether a part of a path cannot lead out of its folder.
pub(super) fn is_plain_name(name: &str) -> bool {
    !matches!(name, "" | "." | "..") && !name.contains(['\\', '\0'])
}

pub(super) fn contents(storage: &Arc<Storage>) -> Result<Contents, Error> {
    let mut contents = if let Some(nodes) = consolidated(storage)? {
        Contents { nodes, strays: Vec::new() }
    } else if let Some(root) = array_at(storage, "")? {
        Contents { nodes: vec![root], strays: Vec::new() }
    } else {
        walk(storage, Version::of(storage)?)?
    };
    contents.nodes.sort_by(|a, b| natural_order(&a.path, &b.path));
    Ok(contents)
}

/// The array with this key, by its own metadata.
pub(super) fn array_at(storage: &Arc<Storage>, key: &str) -> Result<Option<Node>, Error> {
    Ok(if let Found::Array(node) = Version::of(storage)?.find(storage, key)? { Some(node) } else { None })
}

/// The arrays of a group that has consolidated metadata. One inside a consolidated store may say that it has none.
pub(super) fn consolidated(storage: &Arc<Storage>) -> Result<Option<Vec<Node>>, Error> {
    let nodes = match document(storage, "zarr.json")? {
        Some(root) => consolidated_in_version_3(storage, root)?,
        None => match document(storage, ".zmetadata")? {
            Some(all) => consolidated_in_version_2(storage, &all)?,
            None => Vec::new(),
        },
    };
    if let Some(node) =
        nodes.iter().find(|node| !node.key.is_empty() && !node.key.split('/').all(is_plain_name))
    {
        let reason = format!("{:?} is no path of an array inside it", node.key);
        return Err(Error::damaged(storage.name(), "its metadata", reason));
    }
    Ok(Some(nodes).filter(|nodes| !nodes.is_empty()))
}

fn consolidated_in_version_3(storage: &Arc<Storage>, mut root: Value) -> Result<Vec<Node>, Error> {
    if root["zarr_format"] != 3 {
        let reason = format!("it is in version {} of Zarr, and 2 and 3 are read", root["zarr_format"]);
        return Err(Error::unsupported(storage.name(), reason));
    }
    let Some(Value::Object(all)) = root.pointer_mut("/consolidated_metadata/metadata").map(Value::take)
    else {
        return Ok(Vec::new());
    };
    let arrays = all.into_iter().filter(|(_, document)| document["node_type"] == "array");
    Ok(arrays.map(|(key, document)| Node::of_version_3(storage, &key, document)).collect())
}

fn consolidated_in_version_2(storage: &Arc<Storage>, consolidated: &Value) -> Result<Vec<Node>, Error> {
    let Some(all) = consolidated["metadata"].as_object() else {
        return Err(Error::damaged(storage.name(), ".zmetadata", "it has no \"metadata\""));
    };
    let node = |(key, document): (&String, &Value)| {
        let key = key.strip_suffix(".zarray")?.trim_matches('/');
        Some(Node::of_version_2(storage, key, document.clone(), all.get(&joined(key, ".zattrs")).cloned()))
    };
    Ok(all.iter().filter_map(node).collect())
}

fn array_in_version_2(storage: &Arc<Storage>, path: &str) -> Result<Option<Node>, Error> {
    let Some(array) = document(storage, &joined(path, ".zarray"))? else { return Ok(None) };
    Ok(Some(Node::of_version_2(storage, path, array, document(storage, &joined(path, ".zattrs"))?)))
}

#[derive(Clone, Copy)]
enum Version {
    Two,
    Three,
}

enum Found {
    Array(Node),
    Group,
    Nothing,
}

impl Version {
    fn of(storage: &Storage) -> Result<Self, Error> {
        Ok(if document(storage, "zarr.json")?.is_some() { Self::Three } else { Self::Two })
    }

    fn documents(self) -> &'static [&'static str] {
        match self {
            Self::Two => &[".zarray", ".zattrs", ".zgroup"],
            Self::Three => &["zarr.json"],
        }
    }

    fn find(self, storage: &Arc<Storage>, path: &str) -> Result<Found, Error> {
        Ok(match self {
            Self::Two => match array_in_version_2(storage, path)? {
                Some(node) => Found::Array(node),
                None => document(storage, &joined(path, ".zgroup"))?.map_or(Found::Nothing, |_| Found::Group),
            },
            Self::Three => match document(storage, &joined(path, "zarr.json"))? {
                Some(found) if found["node_type"] == "array" => {
                    Found::Array(Node::of_version_3(storage, path, found))
                }
                Some(_) => Found::Group,
                None => Found::Nothing,
            },
        })
    }
}

/// The arrays of the root and of the groups under it, a level at a time.
fn walk(storage: &Arc<Storage>, version: Version) -> Result<Contents, Error> {
    let mut strays = Vec::new();
    let mut nodes = Vec::new();
    let mut groups = vec![String::new()];
    for _ in 0..MOST_DEPTH {
        let paths = storage.folders(&std::mem::take(&mut groups))?;
        if nodes.len() + paths.len() > MAX_COLUMNS {
            let reason = format!("it has more than {MAX_COLUMNS} arrays and groups; name one of its groups");
            return Err(Error::unsupported(storage.name(), reason));
        }
        let keys = paths.iter().flat_map(|path| version.documents().iter().map(|name| joined(path, name)));
        storage.expect(&Vec::from_iter(keys.map(|key| (key, Part::Whole))));
        for path in paths {
            match version.find(storage, &path)? {
                Found::Array(node) => nodes.push(node),
                Found::Group => groups.push(path),
                Found::Nothing if path.starts_with('.') || path.contains("/.") => {}
                Found::Nothing => strays.push(path),
            }
        }
        if groups.is_empty() {
            return Ok(Contents { nodes, strays });
        }
    }
    Err(Error::unsupported(storage.name(), format!("its groups are nested more than {MOST_DEPTH} deep")))
}

fn document(storage: &Storage, key: &str) -> Result<Option<Value>, Error> {
    let Some(bytes) = storage.get(key, &Part::Whole, MOST_DOCUMENT_BYTES)? else { return Ok(None) };
    let parsed =
        serde_json::from_slice(&bytes).or_else(|_| serde_json::from_slice(&with_quoted_constants(&bytes)));
    match parsed {
        Ok(object @ Value::Object(_)) => Ok(Some(object)),
        Ok(_) => Err(Error::damaged(storage.name(), key, "it is no JSON object")),
        Err(cause) => Err(Error::damaged(storage.name(), key, format!("it is not JSON: {cause}"))),
    }
}

/// Python writes `NaN` and `Infinity` bare, which JSON does not allow.
fn with_quoted_constants(mut text: &[u8]) -> Vec<u8> {
    const CONSTANTS: [&[u8]; 3] = [b"NaN", b"Infinity", b"-Infinity"];
    let mut quoted = Vec::with_capacity(text.len());
    let mut is_in_string = false;
    while let Some(&byte) = text.first() {
        if let Some(constant) = CONSTANTS.iter().find(|constant| !is_in_string && text.starts_with(constant))
        {
            quoted.extend([b"\"", *constant, b"\""].concat());
            text = &text[constant.len()..];
            continue;
        }
        let len = if is_in_string && byte == b'\\' { text.len().min(2) } else { 1 };
        is_in_string ^= byte == b'"';
        quoted.extend(&text[..len]);
        text = &text[len..];
    }
    quoted
}

#[test]
fn only_bare_constants_are_quoted() {
    let quoted = with_quoted_constants(br#"{"a": [NaN, -Infinity], "b\" NaN": "NaN \\", "c": Infinity}"#);
    assert_eq!(quoted, br#"{"a": ["NaN", "-Infinity"], "b\" NaN": "NaN \\", "c": "Infinity"}"#);
}
