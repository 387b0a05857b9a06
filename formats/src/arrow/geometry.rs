//! The points of GeoParquet and GeoArrow.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_schema::Schema;
use serde_json::Value;

use crate::binary::Record;
use crate::column::from_arrow;
use crate::crs::is_geographic;

/// A column of geometries.
#[derive(Clone, Copy, Debug)]
pub(super) struct Geometry {
    pub(super) column: usize,
    pub(super) is_in_degrees: bool,
    pub(super) has_heights: bool,
}

impl Geometry {
    /// The one that a schema's metadata names.
    pub(super) fn of(schema: &Schema) -> Option<Self> {
        Self::of_geoparquet(schema).or_else(|| Self::of_geoarrow(schema))
    }

    /// In GeoParquet, coordinates with no system are degrees, and a null system is unknown.
    fn of_geoparquet(schema: &Schema) -> Option<Self> {
        let geo = parsed(schema.metadata().get("geo"))?;
        let name = geo["primary_column"].as_str()?;
        let about = &geo["columns"][name];
        Some(Self {
            column: schema.index_of(name).ok()?,
            is_in_degrees: about.get("crs").is_none_or(is_geographic),
            has_heights: about["geometry_types"]
                .as_array()
                .is_some_and(|types| types.contains(&"Point Z".into())),
        })
    }

    /// In GeoArrow, no system means an unknown one, unless edges are said to curve over the globe.
    fn of_geoarrow(schema: &Schema) -> Option<Self> {
        let is_geometry = |field: &arrow_schema::FieldRef| {
            matches!(field.extension_type_name(), Some("geoarrow.wkb" | "geoarrow.point" | "ogc.wkb"))
        };
        let column = schema.fields().iter().position(is_geometry)?;
        let about =
            parsed(schema.field(column).metadata().get("ARROW:extension:metadata")).unwrap_or_default();
        let is_on_the_globe = about["edges"].as_str().is_some_and(|edges| edges != "planar");
        Some(Self {
            column,
            is_in_degrees: is_geographic(&about["crs"]) || is_on_the_globe,
            has_heights: false,
        })
    }

    /// What to call its coordinates.
    pub(super) fn names(self) -> &'static [&'static str] {
        let names =
            if self.is_in_degrees { &["longitude", "latitude", "altitude"] } else { &["x", "y", "z"] };
        &names[..2 + usize::from(self.has_heights)]
    }
}

fn parsed(text: Option<&String>) -> Option<Value> {
    serde_json::from_str(text?).ok()
}

/// One coordinate of each point, and how many geometries are not points. Those, and empty ones, give NaN.
pub(super) fn coordinates(array: &ArrayRef, axis: usize) -> (Vec<f64>, usize) {
    let rows = 0..array.len();
    let present = |row: usize, value: f64| if array.is_valid(row) { value } else { f64::NAN };
    if let Some(parts) = array.as_struct_opt().filter(|parts| axis < parts.num_columns()) {
        let part = from_arrow::column(parts.column(axis).clone());
        return (rows.map(|row| present(row, part.values().get(row))).collect(), 0);
    }
    if let Some(lists) = array.as_fixed_size_list_opt() {
        let (all, width) = (from_arrow::column(lists.values().clone()), lists.value_length() as usize);
        return (rows.map(|row| present(row, all.values().get(row * width + axis))).collect(), 0);
    }
    let mut others = 0;
    let coordinate = |row: usize| {
        let found = from_arrow::bytes(array, row).and_then(|bytes| in_binary(bytes, axis));
        others += usize::from(found.is_none() && array.is_valid(row));
        present(row, found.unwrap_or(f64::NAN))
    };
    (rows.map(coordinate).collect(), others)
}

/// A coordinate of a point in well-known binary, or of a collection of just one.
fn in_binary(mut bytes: &[u8], axis: usize) -> Option<f64> {
    const HAS_SYSTEM: u32 = 0x2000_0000;
    loop {
        let record = Record { bytes, big_endian: *bytes.first()? == 0 };
        let code = record.u32(1);
        let body = if code & HAS_SYSTEM == 0 { 5 } else { 9 };
        match (code & 0xffff) % 1000 {
            1 => {
                return Some(if bytes.len() >= body + 8 * (axis + 1) {
                    record.f64(body + 8 * axis)
                } else {
                    f64::NAN
                });
            }
            4 if record.u32(body) == 1 => bytes = bytes.get(body + 4..)?,
            _ => return None,
        }
    }
}
