//! Finding the arrays of a store: in its consolidated metadata, or else group by group.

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
pub(super) struct Node {
    /// Empty for the root of the store.
    pub(super) path: String,
    pub(super) document: Value,
    pub(super) attributes: Map<String, Value>,
}

impl Node {
    fn of_version_2(path: &str, document: Value, attributes: Option<Value>) -> Self {
        let attributes = if let Some(Value::Object(all)) = attributes { all } else { Map::new() };
        Self { path: path.into(), document, attributes }
    }

    fn of_version_3(path: &str, mut document: Value) -> Self {
        let attributes = document.as_object_mut().and_then(|fields| fields.shift_remove("attributes"));
        Self::of_version_2(path, document, attributes)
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

/// In the order of their paths.
pub(super) fn arrays(storage: &Storage) -> Result<Vec<Node>, Error> {
    let mut nodes = if let Some(root) = document(storage, "zarr.json")? {
        of_version_3(storage, root)?
    } else if let Some(consolidated) = document(storage, ".zmetadata")? {
        consolidated_in_version_2(storage, consolidated)?
    } else if let Some(root) = array_in_version_2(storage, "")? {
        vec![root]
    } else {
        walk(storage, Version::Two)?
    };
    let is_odd = |name: &str| matches!(name, "" | "." | "..") || name.contains(['\\', '\0']);
    if let Some(node) = nodes.iter().find(|node| !node.path.is_empty() && node.path.split('/').any(is_odd)) {
        let reason = format!("{:?} is no path of an array inside it", node.path);
        return Err(Error::damaged(storage.name(), "its metadata", reason));
    }
    nodes.sort_by(|a, b| natural_order(&a.path, &b.path));
    Ok(nodes)
}

fn of_version_3(storage: &Storage, mut root: Value) -> Result<Vec<Node>, Error> {
    if root["zarr_format"] != 3 {
        let reason = format!("it is in version {} of Zarr, and 2 and 3 are read", root["zarr_format"]);
        return Err(Error::unsupported(storage.name(), reason));
    } else if root["node_type"] == "array" {
        return Ok(vec![Node::of_version_3("", root)]);
    }
    let Some(Value::Object(all)) = root.pointer_mut("/consolidated_metadata/metadata").map(Value::take)
    else {
        return walk(storage, Version::Three);
    };
    // A group inside a consolidated store says that it has no members.
    if all.is_empty() {
        return walk(storage, Version::Three);
    }
    let arrays = all.into_iter().filter(|(_, document)| document["node_type"] == "array");
    Ok(arrays.map(|(path, document)| Node::of_version_3(&path, document)).collect())
}

fn consolidated_in_version_2(storage: &Storage, consolidated: Value) -> Result<Vec<Node>, Error> {
    let Some(all) = consolidated["metadata"].as_object() else {
        return Err(Error::damaged(storage.name(), ".zmetadata", "it has no \"metadata\""));
    };
    let node = |(key, document): (&String, &Value)| {
        let path = key.strip_suffix(".zarray")?.trim_matches('/');
        Some(Node::of_version_2(path, document.clone(), all.get(&joined(path, ".zattrs")).cloned()))
    };
    Ok(all.iter().filter_map(node).collect())
}

fn array_in_version_2(storage: &Storage, path: &str) -> Result<Option<Node>, Error> {
    let Some(array) = document(storage, &joined(path, ".zarray"))? else { return Ok(None) };
    Ok(Some(Node::of_version_2(path, array, document(storage, &joined(path, ".zattrs"))?)))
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
    fn documents(self) -> &'static [&'static str] {
        match self {
            Self::Two => &[".zarray", ".zattrs", ".zgroup"],
            Self::Three => &["zarr.json"],
        }
    }

    fn find(self, storage: &Storage, path: &str) -> Result<Found, Error> {
        Ok(match self {
            Self::Two => match array_in_version_2(storage, path)? {
                Some(node) => Found::Array(node),
                None => document(storage, &joined(path, ".zgroup"))?.map_or(Found::Nothing, |_| Found::Group),
            },
            Self::Three => match document(storage, &joined(path, "zarr.json"))? {
                Some(found) if found["node_type"] == "array" => Found::Array(Node::of_version_3(path, found)),
                Some(_) => Found::Group,
                None => Found::Nothing,
            },
        })
    }
}

/// The arrays of the root and of the groups under it, a level at a time.
fn walk(storage: &Storage, version: Version) -> Result<Vec<Node>, Error> {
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
                Found::Nothing => {}
            }
        }
        if groups.is_empty() {
            return Ok(nodes);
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
