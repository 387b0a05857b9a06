//! Zarr 2 and 3: a tree of chunked arrays, which is read as a grid by the conventions of NetCDF.

mod ancestors;
mod archive;
mod array;
mod attributes;
mod chunks;
mod codecs;
mod data_type;
mod dimensions;
mod filters;
mod hierarchy;
mod layout;
mod storage;
mod window;

use std::sync::Arc;

use self::ancestors::Ancestors;
use self::archive::Archive;
use self::array::{Array, Refused};
use self::dimensions::Dimensions;
use self::hierarchy::{Contents, Node};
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
    let Contents { nodes, strays } = contents(&Arc::new(storage))?;
    if nodes.is_empty() {
        return Err(Error::unsupported(&input.name, "this is a Zarr group with no arrays"));
    }
    let mut dimensions = Dimensions::new(&nodes);
    let arrays = Vec::from_iter(nodes.iter().map(|node| named_array(node, dimensions.of(node))));
    expect_coordinates(&nodes, &arrays);
    let notes = notes(&nodes, &arrays, &strays);
    let mut grid = NetCdf::of_arrays("zarr", arrays, input, options)?;
    notes.iter().for_each(|note| grid.add_note(note));
    Ok(Box::new(grid))
}

/// The arrays of what was named, with any of their coordinates that are above it.
fn contents(storage: &Arc<Storage>) -> Result<Contents, Error> {
    let mut own = hierarchy::contents(storage);
    let is_complete = match &own {
        Ok(own) => ancestors::lacking(&own.nodes).is_empty(),
        Err(error) => !matches!(error, Error::Unsupported { .. }),
    };
    if is_complete {
        return own;
    }
    let ancestors = Ancestors::of(storage)?;
    // A server may not list a group, where the metadata of its store does.
    if own.is_err() && !ancestors.members().is_empty() {
        own = Ok(Contents { nodes: ancestors.members(), strays: Vec::new() });
    }
    let mut own = own?;
    ancestors.complete(&mut own.nodes)?;
    Ok(own)
}

fn notes(nodes: &[Node], arrays: &[NamedArray], strays: &[String]) -> Vec<String> {
    fn note<'a>(names: impl Iterator<Item = &'a String>, text: &str) -> Option<String> {
        let names = Vec::from_iter(names.take(3).map(|name| format!("{name:?}")));
        (!names.is_empty()).then(|| text.replace("{}", &names.join(", ")))
    }
    let hides_zeros = arrays.iter().filter(|array| array.attributes.number("_FillValue") == Some(0.0));
    let has_names = nodes.iter().any(|node| !node.dimension_names().is_empty());
    let is_bare = |node: &&Node| node.attributes.is_empty() && node.dimension_names().is_empty();
    let bare = nodes.iter().filter(|node| has_names && !node.shape().is_empty()).filter(is_bare);
    let all = [
        note(
            hides_zeros.map(|array| &array.name),
            "the fill value of {} is 0, so zeros are missing, as in xarray",
        ),
        note(
            bare.map(|node| &node.path),
            "no attributes were found for {}, so no dimension, scale or mask is applied",
        ),
        note(strays.iter(), "no metadata was found in its folder {}, which is left out"),
    ];
    all.into_iter().flatten().collect()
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

fn named_array(node: &Node, dimensions: Vec<(String, u64)>) -> NamedArray {
    let name = node.path.clone();
    match Layout::of(&node.document) {
        Ok(layout) => NamedArray {
            name,
            dimensions,
            element: layout.data_type.element(),
            attributes: attributes::of(node, &layout),
            values: Arc::new(Array::new(Arc::clone(&node.storage), &node.key, layout)),
        },
        Err(reason) => NamedArray {
            values: Arc::new(Refused {
                store: node.storage.name().into(),
                reason: format!("the array {name:?} cannot be read, as {reason}"),
            }),
            name,
            dimensions,
            element: Element::Other,
            attributes: Default::default(),
        },
    }
}
