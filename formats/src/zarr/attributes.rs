//! An array's attributes, as NetCDF would have them.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;

use super::data_type::{DataType, real};
use super::hierarchy::Node;
use super::layout::Layout;
use crate::Column;
use crate::attribute::{Attribute, Attributes};
use crate::binary::{Class, Scalar};
use crate::column::unsigned;

const FILL_VALUE: &str = "_FillValue";

pub(super) fn of(node: &Node, layout: &Layout) -> Attributes {
    let own = node.attributes.iter().filter(|(name, _)| *name != "_ARRAY_DIMENSIONS");
    let mut all =
        Attributes(own.filter_map(|(name, value)| Some((name.clone(), attribute(value)?))).collect());
    if let DataType::Time(unit) = &layout.data_type {
        all.0.insert("units".into(), Attribute::Text(unit.clone()));
    }
    if let Some(fill) = encoded_fill(&all).or_else(|| fill_that_masks(node, layout)) {
        all.0.insert(FILL_VALUE.into(), Attribute::Numbers(fill));
    }
    all
}

/// In version 3, xarray writes the `_FillValue` of floats as the bytes of a double, in Base64.
fn encoded_fill(attributes: &Attributes) -> Option<Column> {
    let bytes = BASE64_STANDARD.decode(attributes.text(FILL_VALUE)?).ok()?;
    Some(Column::F64(vec![f64::from_le_bytes(bytes.try_into().ok()?)]))
}

/// In version 2, it writes that as the array's own fill value. In other writers' arrays this is a number like any.
fn fill_that_masks(node: &Node, layout: &Layout) -> Option<Column> {
    let DataType::Number(class, size) = layout.data_type else { return None };
    let is_truth = node.document["fill_value"].is_boolean();
    let is_stated = node.document["zarr_format"] == 2 && !node.document["fill_value"].is_null();
    let follows_xarray = node.attributes.contains_key("_ARRAY_DIMENSIONS");
    (is_stated && follows_xarray && !is_truth && !node.attributes.contains_key(FILL_VALUE)).then_some(())?;
    let fill =
        Scalar::new(class, size as u64, false)?.column(&layout.fill_bits.to_le_bytes()[..size], 0, size);
    Some(if class == Class::Float { Column::F64(fill.reals().collect()) } else { fill })
}

fn attribute(value: &Value) -> Option<Attribute> {
    let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    if let Value::Bool(truth) = value {
        return Some(Attribute::Text(truth.to_string()));
    }
    let signed = || items.iter().map(Value::as_i64).collect::<Option<_>>().map(Column::Integer);
    let large = || items.iter().map(Value::as_u64).collect::<Option<_>>().map(unsigned);
    let reals = || items.iter().map(real).collect::<Option<_>>().map(Column::F64);
    let words =
        || Some(Attribute::Text(items.iter().map(Value::as_str).collect::<Option<Vec<_>>>()?.join(" ")));
    items.first()?;
    signed().or_else(large).or_else(reals).map(Attribute::Numbers).or_else(words)
}
