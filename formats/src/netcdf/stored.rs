//! The variables of a classic file or of one in HDF5, as they are stored.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use netcdf_reader::classic::ClassicFile;
use netcdf_reader::{NcAttrValue, NcReadable, NcSliceInfo, NcSliceInfoElem, NcType, NcVariable};

use crate::attribute::{Attribute, Attributes};
use crate::binary::Class;
use crate::boxes::{cells, places, whole};
use crate::column::unsigned;
use crate::hdf5::scales::Scales;
use crate::hdf5::{Array, Element, File};
use crate::input::{Input, Mapped};
use crate::reader::guarded;
use crate::{Column, Error, Text};

pub(super) struct Stored {
    pub(super) name: String,
    /// Letters that make words have lost their last one.
    pub(super) dimensions: Vec<(String, u64)>,
    pub(super) element: Element,
    pub(super) attributes: Attributes,
    /// Whether NetCDF's default fill values mean missing. In plain HDF5 they are numbers like any other.
    pub(super) has_default_fill: bool,
    pub(super) source: VariableData,
}

pub(super) enum VariableData {
    Classic {
        input: Input,
        file: Arc<Mapped<ClassicFile>>,
        text: OnceLock<Text>,
    },
    Hdf5(Array),
    Array(Arc<dyn super::arrays::StoredArray>),
    /// With its place among the grid's variables.
    #[cfg(feature = "parquet")]
    Foreign(Arc<dyn super::foreign::Grid>, usize),
}

pub(super) fn classic(input: &Input) -> Result<Vec<Stored>, Error> {
    let file = Arc::new(input.map_classic()?);
    let described = |variable: &NcVariable| {
        let element = classic_element(&variable.dtype);
        let mut dimensions: Vec<_> =
            variable.dimensions.iter().map(|dimension| (dimension.name.clone(), dimension.size)).collect();
        dimensions.pop_if(|_| element == Element::Letter);
        let attributes = variable
            .attributes
            .iter()
            .filter_map(|attribute| Some((attribute.name.clone(), classic_attribute(&attribute.value)?)));
        Stored {
            name: variable.name.clone(),
            dimensions,
            element,
            attributes: Attributes(attributes.collect()),
            has_default_fill: true,
            source: VariableData::Classic {
                input: input.clone(),
                file: Arc::clone(&file),
                text: OnceLock::new(),
            },
        }
    };
    Ok(file.root_group().variables.iter().map(described).collect())
}

fn classic_element(stored: &NcType) -> Element {
    match stored {
        NcType::Byte => Element::Number(Class::Signed, 1),
        NcType::Short => Element::Number(Class::Signed, 2),
        NcType::Int => Element::Number(Class::Signed, 4),
        NcType::Int64 => Element::Number(Class::Signed, 8),
        NcType::UByte => Element::Number(Class::Unsigned, 1),
        NcType::UShort => Element::Number(Class::Unsigned, 2),
        NcType::UInt => Element::Number(Class::Unsigned, 4),
        NcType::UInt64 => Element::Number(Class::Unsigned, 8),
        NcType::Float => Element::Number(Class::Float, 4),
        NcType::Double => Element::Number(Class::Float, 8),
        NcType::Char => Element::Letter,
        _ => Element::Other,
    }
}

fn classic_attribute(value: &NcAttrValue) -> Option<Attribute> {
    Some(Attribute::Numbers(match value {
        NcAttrValue::Chars(_) | NcAttrValue::Strings(_) => return value.as_string().map(Attribute::Text),
        NcAttrValue::Floats(values) => Column::F32(values.clone()),
        NcAttrValue::Doubles(values) => Column::F64(values.clone()),
        NcAttrValue::Int64s(values) => Column::Integer(values.clone()),
        NcAttrValue::UInt64s(values) => unsigned(values.clone()),
        _ => Column::Integer(value.as_f64_vec()?.into_iter().map(|number| number as i64).collect()),
    }))
}

/// What NetCDF-4 puts before the name of a variable that has a dimension's name but is not its coordinates.
const NOT_COORDINATES: &str = "_nc4_non_coord_";

/// The datasets of NetCDF-4 or of plain HDF5. A dimension is named after its scale, or else after its length.
pub(super) fn in_hdf5(file: &Arc<File>) -> Result<Vec<Stored>, Error> {
    let mut arrays = Vec::new();
    for path in file.datasets("")? {
        arrays.extend(Array::open(file, &path)?);
    }
    let is_scale = |array: &Array| array.attributes.text("CLASS") == Some("DIMENSION_SCALE");
    let is_bare_dimension = |array: &Array| {
        array
            .attributes
            .text("NAME")
            .is_some_and(|name| name.starts_with("This is a netCDF dimension but not"))
    };
    let has_default_fill = file.attributes("").has("_NCProperties")
        || arrays.iter().any(|array| is_bare_dimension(array) || array.attributes.has("_Netcdf4Dimid"));
    let by_number: HashMap<i64, &str> = arrays
        .iter()
        .filter(|array| is_scale(array))
        .filter_map(|array| Some((array.attributes.number("_Netcdf4Dimid")? as i64, array.path.as_str())))
        .collect();

    let mut scales = Scales::new(file)?;
    let mut all_dimensions = Vec::new();
    for array in &arrays {
        let mut names = scales.of(&array.path)?;
        if is_scale(array) {
            // A scale of several dimensions, such as one of words, lists the others by their numbers.
            names = array
                .attributes
                .numbers("_Netcdf4Coordinates")
                .iter()
                .map(|&number| by_number.get(&(number as i64)).map(|&path| path.into()))
                .collect();
            names.splice(..names.len().min(1), [Some(array.path.clone())]);
        }
        all_dimensions.push(named(&array.shape, &names));
    }
    // Along an unlimited dimension, a variable is only as long as it has been written.
    let mut lengths = HashMap::new();
    for (name, len) in all_dimensions.iter().flatten() {
        lengths
            .entry(name.clone())
            .and_modify(|longest: &mut u64| *longest = (*longest).max(*len))
            .or_insert(*len);
    }
    let described = |(array, mut dimensions): (Array, Vec<(String, u64)>)| {
        dimensions.iter_mut().for_each(|(name, len)| *len = lengths[name]);
        dimensions.pop_if(|_| array.element == Element::Letter);
        Stored {
            name: array.path.replace(NOT_COORDINATES, "") + &array.member,
            dimensions,
            element: array.element,
            attributes: array.attributes.clone(),
            has_default_fill,
            source: VariableData::Hdf5(array),
        }
    };
    Ok(arrays
        .into_iter()
        .zip(all_dimensions)
        .filter(|(array, _)| !is_bare_dimension(array))
        .map(described)
        .collect())
}

/// The dimensions of an array whose axes have these scales.
fn named(shape: &[u64], scales: &[Option<String>]) -> Vec<(String, u64)> {
    let mut dimensions: Vec<(String, u64)> = Vec::new();
    for (axis, &len) in shape.iter().enumerate() {
        let plain = scales.get(axis).cloned().flatten().unwrap_or(format!("dim_{len}"));
        let mut names = std::iter::once(plain.clone()).chain((2..).map(|repeat| format!("{plain}_{repeat}")));
        let name = names.find(|name| dimensions.iter().all(|(other, _)| other != name));
        dimensions.push((name.unwrap_or(plain), len));
    }
    dimensions
}

impl Stored {
    /// Why it cannot be read, if that is known.
    pub(super) fn refusal(&self) -> Option<&str> {
        match &self.source {
            VariableData::Hdf5(array) => array.refusal(),
            VariableData::Array(array) => array.refusal(),
            _ => None,
        }
    }

    /// How many consecutive values are unpacked together, if any are.
    pub(super) fn unpacked_together(&self) -> Option<u64> {
        if let VariableData::Hdf5(array) = &self.source { array.unpacked_together() } else { None }
    }

    /// The shape of what is unpacked together, if anything is.
    pub(super) fn tile(&self) -> Option<Vec<u64>> {
        if let VariableData::Hdf5(array) = &self.source {
            return array.tile().map(Into::into);
        } else if let VariableData::Array(array) = &self.source {
            return array.tile();
        }
        // Another library tells the chunks of its array in an attribute.
        let sizes = self.attributes.numbers("myria_chunks");
        let side = |(size, (_, len)): (f64, &(String, u64))| (size as u64).clamp(1, (*len).max(1));
        (sizes.len() == self.dimensions.len())
            .then(|| sizes.into_iter().zip(&self.dimensions).map(side).collect())
    }

    /// The values in a box of its dimensions.
    pub(super) fn read(&self, indices: &[Range<u64>]) -> Result<Column, Error> {
        match &self.source {
            VariableData::Hdf5(array) => {
                let written: Vec<Range<u64>> = indices
                    .iter()
                    .zip(&array.shape)
                    .map(|(range, &len)| range.start.min(len)..range.end.min(len))
                    .collect();
                let values = if array.element == Element::Letter {
                    words(array, &written)?
                } else {
                    array.read(&written)?
                };
                Ok(if written == indices { values } else { values.take(places(indices, &written)) })
            }
            VariableData::Array(array) => array.read(indices),
            #[cfg(feature = "parquet")]
            VariableData::Foreign(grid, place) => {
                let refusal = |reason: String| {
                    Error::column(
                        crate::input::IN_MEMORY.as_ref(),
                        &self.name,
                        format!("cannot be read: {reason}"),
                    )
                };
                let values = grid.read(*place, indices).map_err(refusal)?;
                if values.len() as u64 == cells(indices) {
                    Ok(values)
                } else {
                    Err(refusal("its shape has changed".into()))
                }
            }
            VariableData::Classic { input, file, text } => {
                let values = self.read_classic(file, text, indices);
                file.check()?;
                values.map_err(|cause| input.damaged(format!("the variable {:?}", self.name), cause))
            }
        }
    }

    fn read_classic(
        &self,
        file: &ClassicFile,
        text: &OnceLock<Text>,
        indices: &[Range<u64>],
    ) -> Result<Column, String> {
        fn read<T: NcReadable + Clone + Into<U>, U>(
            file: &ClassicFile,
            name: &str,
            indices: &[Range<u64>],
        ) -> Result<Vec<U>, String> {
            let selections = indices
                .iter()
                .map(|range| NcSliceInfoElem::Slice { start: range.start, end: range.end, step: 1 })
                .collect();
            let array = guarded(|| match indices {
                [] => file.read_variable::<T>(name),
                _ => file.read_variable_slice::<T>(name, &NcSliceInfo { selections }),
            })?;
            if array.len() as u64 != cells(indices) {
                return Err("it has fewer values than its dimensions".into());
            }
            Ok(array.into_raw_vec_and_offset().0.into_iter().map(Into::into).collect())
        }
        let name = &self.name;
        Ok(match self.element {
            Element::Number(Class::Float, 4) => Column::F32(read::<f32, _>(file, name, indices)?),
            Element::Number(Class::Float, _) => Column::F64(read::<f64, _>(file, name, indices)?),
            Element::Number(Class::Signed, 1) => Column::Integer(read::<i8, _>(file, name, indices)?),
            Element::Number(Class::Signed, 2) => Column::Integer(read::<i16, _>(file, name, indices)?),
            Element::Number(Class::Signed, 4) => Column::Integer(read::<i32, _>(file, name, indices)?),
            Element::Number(Class::Signed, _) => Column::Integer(read::<i64, _>(file, name, indices)?),
            Element::Number(Class::Unsigned, 1) => Column::Integer(read::<u8, _>(file, name, indices)?),
            Element::Number(Class::Unsigned, 2) => Column::Integer(read::<u16, _>(file, name, indices)?),
            Element::Number(Class::Unsigned, 4) => Column::Integer(read::<u32, _>(file, name, indices)?),
            Element::Number(Class::Unsigned, _) => unsigned(read::<u64, _>(file, name, indices)?),
            _ => {
                if text.get().is_none() {
                    let cells = guarded(|| file.read_variable_as_strings(name))?;
                    text.get_or_init(|| {
                        cells.iter().map(|cell| Some(cell.trim()).filter(|cell| !cell.is_empty())).collect()
                    });
                }
                let shape: Vec<u64> = self.dimensions.iter().map(|(_, len)| *len).collect();
                Column::Text(
                    places(indices, &whole(&shape)).into_iter().map(|place| text.get()?.get(place)).collect(),
                )
            }
        })
    }
}

/// The words that an array of letters spells along its last axis.
fn words(array: &Array, indices: &[Range<u64>]) -> Result<Column, Error> {
    let letters: Vec<Range<u64>> =
        indices.iter().cloned().chain(array.shape.last().map(|&len| 0..len)).collect();
    let bytes: Vec<u8> = array.read(&letters)?.reals().map(|byte| byte as u8).collect();
    let words = bytes.chunks(array.shape.last().map_or(1, |&len| len.max(1) as usize));
    Ok(Column::Text(words.map(crate::encoding::padded).collect()).take(0..cells(indices) as usize))
}
