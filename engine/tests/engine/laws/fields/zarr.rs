//! The variables of a NetCDF file as a store of Zarr 2, written by the format's specification.

use std::path::Path;

use ndarray::{ArrayD, Dimension, IxDyn, indices};
use serde_json::{Map, Value, json};

use super::netcdf::{Storage, Variable};

const PACKED_FILL: i16 = -32000;

fn encoded(storage: Storage, value: f64) -> Vec<u8> {
    match storage {
        Storage::Double => value.to_le_bytes().into(),
        Storage::Single(fill) => if value.is_nan() { fill } else { value as f32 }.to_le_bytes().into(),
        Storage::Packed { .. } if value.is_nan() => PACKED_FILL.to_le_bytes().into(),
        Storage::Packed { step, offset } => (((value - offset) / step).round() as i16).to_le_bytes().into(),
    }
}

fn write_metadata(folder: &Path, variable: &Variable, shape: &[usize], chunk: &[usize]) {
    let texts = variable.attributes.iter().map(|(name, text)| ((*name).to_owned(), json!(text)));
    let mut attributes: Map<String, Value> = texts.collect();
    attributes.insert("_ARRAY_DIMENSIONS".into(), json!(variable.dimensions));
    let (dtype, fill) = match variable.storage {
        Storage::Double => ("<f8", json!("NaN")),
        Storage::Single(fill) => ("<f4", json!(fill)),
        Storage::Packed { step, offset } => {
            attributes.extend([("scale_factor".into(), json!(step)), ("add_offset".into(), json!(offset))]);
            ("<i2", json!(PACKED_FILL))
        }
    };
    let array = json!({
        "zarr_format": 2, "shape": shape, "chunks": chunk, "dtype": dtype, "fill_value": fill, "order": "C",
        "compressor": null, "filters": null,
    });
    std::fs::create_dir_all(folder).unwrap();
    std::fs::write(folder.join(".zarray"), array.to_string()).unwrap();
    std::fs::write(folder.join(".zattrs"), Value::Object(attributes).to_string()).unwrap();
}

/// In chunks with this `side` along every dimension. Those with no value are left out.
pub(crate) fn write(store: &Path, dimensions: &[(&str, usize)], variables: &[Variable], side: usize) {
    for variable in variables {
        let len = |name: &&str| dimensions.iter().find(|(other, _)| other == name).unwrap().1;
        let shape = Vec::from_iter(variable.dimensions.iter().map(len));
        let chunk = vec![side; shape.len()];
        let folder = store.join(variable.name);
        write_metadata(&folder, variable, &shape, &chunk);
        let values = ArrayD::from_shape_vec(&shape[..], variable.values.clone()).unwrap();
        for place in indices(Vec::from_iter(shape.iter().map(|len| len.div_ceil(side)))) {
            let value = |own: IxDyn| values.get(place.clone() * side + own).copied().unwrap_or(f64::NAN);
            let own = Vec::from_iter(indices(&chunk[..]).into_iter().map(value));
            if own.iter().any(|value| !value.is_nan()) {
                let key = Vec::from_iter(place.slice().iter().map(usize::to_string)).join(".");
                let bytes = own.into_iter().flat_map(|value| encoded(variable.storage, value));
                std::fs::write(folder.join(key), Vec::from_iter(bytes)).unwrap();
            }
        }
    }
    std::fs::write(store.join(".zgroup"), r#"{"zarr_format": 2}"#).unwrap();
}
