//! Zarr 2 and 3: a tree of chunked arrays, which is read as a grid by the conventions of NetCDF.

mod archive;
mod array;
mod attributes;
mod chunks;
mod codecs;
mod data_type;
mod filters;
mod hierarchy;
mod layout;
mod storage;
mod window;

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use self::archive::Archive;
use self::array::{Array, Refused};
use self::hierarchy::Node;
use self::layout::Layout;
use self::storage::Storage;
use crate::hdf5::Element;
use crate::input::Input;
use crate::netcdf::NetCdf;
use crate::netcdf::arrays::NamedArray;
use crate::reader::Reader;
use crate::{Error, Options};

/// Opens the store that `input` stands for.
pub(crate) fn open(input: Input, options: &Options) -> Result<Box<dyn Reader>, Error> {
    grid(Storage::of(&input), input, options)
}

/// Opens the store in a zip archive, if it holds one.
pub(crate) fn open_zipped(input: &Input, options: &Options) -> Result<Option<Box<dyn Reader>>, Error> {
    let Some(archive) = Archive::open(input)? else { return Ok(None) };
    grid(Storage::Zip(archive), input.clone(), options).map(Some)
}

fn grid(storage: Storage, input: Input, options: &Options) -> Result<Box<dyn Reader>, Error> {
    let storage = Arc::new(storage);
    let nodes = hierarchy::arrays(&storage)?;
    if nodes.is_empty() {
        return Err(Error::unsupported(&input.name, "this is a Zarr group with no arrays"));
    }
    let mut dimensions = Dimensions::new(&nodes);
    let describe = |node: &Node| named_array(&storage, node, dimensions.of(node));
    let arrays: Vec<NamedArray> = nodes.iter().map(describe).collect();
    expect_coordinates(&nodes, &arrays);
    let hides_zeros = |array: &&NamedArray| array.attributes.number("_FillValue") == Some(0.0);
    let without_zeros = Vec::from_iter(arrays.iter().filter(hides_zeros).take(3).map(|array| &array.name));
    let note = (!without_zeros.is_empty())
        .then(|| format!("the fill value of {without_zeros:?} is 0, so zeros are missing, as in xarray"));
    let mut grid = NetCdf::of_arrays("zarr", arrays, input, options)?;
    note.iter().for_each(|note| grid.add_note(note));
    Ok(Box::new(grid))
}

/// Nearly every job reads the coordinates, one after another, so the short ones of a remote store are fetched at once.
fn expect_coordinates(nodes: &[Node], arrays: &[NamedArray]) {
    const MOST_ARRAYS: usize = 16;
    const MOST_VALUES: u64 = 1 << 16;
    let is_short = |node: &Node| node.is_coordinate() && node.shape().iter().all(|&len| len <= MOST_VALUES);
    for (node, array) in nodes.iter().zip(arrays).filter(|(node, _)| is_short(node)).take(MOST_ARRAYS) {
        array.values.expect(vec![crate::boxes::whole(&node.shape())]);
    }
}

fn named_array(storage: &Arc<Storage>, node: &Node, dimensions: Vec<(String, u64)>) -> NamedArray {
    let name = if node.path.is_empty() { name_of_lone_array(storage.name()) } else { node.path.clone() };
    match Layout::of(&node.document) {
        Ok(layout) => NamedArray {
            name,
            dimensions,
            element: layout.data_type.element(),
            attributes: attributes::of(node, &layout),
            values: Arc::new(Array::new(Arc::clone(storage), &node.path, layout)),
        },
        Err(reason) => NamedArray {
            values: Arc::new(Refused {
                store: storage.name().into(),
                reason: format!("the array {name:?} cannot be read, as {reason}"),
            }),
            name,
            dimensions,
            element: Element::Other,
            attributes: Default::default(),
        },
    }
}

/// An array that is a store by itself is called as its folder is.
fn name_of_lone_array(store: &Path) -> String {
    let name = store.file_name().unwrap_or_default().to_string_lossy();
    let stem = name.trim_end_matches(".zip").trim_end_matches(".zarr");
    if stem.is_empty() { "values".into() } else { stem.into() }
}

/// Names dimensions so that one name has one length, and is that of its coordinates if it has any.
struct Dimensions {
    /// The length of each name so far. It starts with the paths of the arrays that may be coordinates.
    lengths: HashMap<String, u64>,
}

impl Dimensions {
    fn new(nodes: &[Node]) -> Self {
        let coordinates = nodes.iter().filter_map(|node| match node.shape()[..] {
            [len] if node.is_coordinate() => Some((node.path.clone(), len)),
            _ => None,
        });
        Self { lengths: coordinates.collect() }
    }

    fn of(&mut self, node: &Node) -> Vec<(String, u64)> {
        let stated = node.dimension_names();
        let mut dimensions: Vec<(String, u64)> = Vec::new();
        for (axis, len) in node.shape().into_iter().enumerate() {
            let name = match stated.get(axis).copied().flatten() {
                Some(name) => self.resolved(&node.path, name, len),
                None => match dimensions.iter().filter(|(_, other)| *other == len).count() {
                    0 => format!("dim_{len}"),
                    repeats => format!("dim_{len}_{}", repeats + 1),
                },
            };
            dimensions.push((name, len));
        }
        dimensions
    }

    /// What the array at `path` means by `name`: the dimension of its own group, or of the nearest above it.
    fn resolved(&mut self, path: &str, name: &str, len: u64) -> String {
        let in_groups = path.rmatch_indices('/').map(|(slash, _)| format!("{}/{name}", &path[..slash]));
        let nearest_first = Vec::from_iter(in_groups.chain([name.to_owned()]));
        let known = nearest_first.iter().find(|name| self.lengths.get(*name) == Some(&len));
        let free = || nearest_first.iter().rfind(|name| !self.lengths.contains_key(*name));
        let name = known.or_else(free).cloned().unwrap_or_else(|| format!("{name}_{len}"));
        self.lengths.insert(name.clone(), len);
        name
    }
}
