//! A dataset, or one member of its records.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use bytemuck::Pod;
use rust_hdf5::{ByteOrder, DatatypeMessage, H5File, ReadNumeric, StorageLayout};

use super::File;
use super::deflated::Deflated;
use super::tiles::Tiles;
use crate::attribute::Attributes;
use crate::binary::{Class, Scalar};
use crate::boxes::{cells, places, whole};
use crate::column::unsigned;
use crate::{Column, Error, Kind, Text};

/// What an array holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Element {
    /// Numbers of so many bytes.
    Number(Class, usize),
    /// Single letters, which NetCDF joins along the last dimension.
    Letter,
    Text,
    Other,
}

impl Element {
    pub(crate) fn kind(self) -> Kind {
        match self {
            Self::Number(Class::Float, ..=4) => Kind::F32,
            Self::Number(Class::Float, _) => Kind::F64,
            Self::Number(..) => Kind::Integer,
            Self::Letter | Self::Text => Kind::Text,
            Self::Other => Kind::Other,
        }
    }

    fn of(stored: &DatatypeMessage) -> Self {
        match *stored {
            DatatypeMessage::FloatingPoint { size, .. } => Self::Number(Class::Float, size as usize),
            DatatypeMessage::FixedPoint { size, signed: true, .. } => {
                Self::Number(Class::Signed, size as usize)
            }
            DatatypeMessage::FixedPoint { size, .. } | DatatypeMessage::BitField { size, .. } => {
                Self::Number(Class::Unsigned, size as usize)
            }
            DatatypeMessage::Enum { ref base, .. } => Self::of(base),
            DatatypeMessage::FixedString { size: 1, .. } => Self::Letter,
            DatatypeMessage::FixedString { .. } | DatatypeMessage::VarLenString { .. } => Self::Text,
            _ => Self::Other,
        }
    }
}

/// How its values are got at.
enum Access {
    /// The library converts any box of them.
    Converted(Option<Tiles>),
    /// They are taken from the bytes of the whole dataset, which the members of a record share.
    Bytes {
        all: Arc<OnceLock<Vec<u8>>>,
        stride: usize,
        offset: usize,
        stored: DatatypeMessage,
    },
    Strings(OnceLock<Text>),
    /// Why it cannot be read.
    Refused(String),
}

pub(crate) struct Array {
    file: Arc<File>,
    pub(crate) path: String,
    /// What follows the path in its name, such as `.mass` for a member of a record.
    pub(crate) member: String,
    pub(crate) shape: Vec<u64>,
    pub(crate) element: Element,
    pub(crate) attributes: Attributes,
    /// The files that a virtual dataset is made of.
    pub(crate) sources: Vec<PathBuf>,
    access: Access,
    deflated: Option<Deflated>,
}

/// What a dataset's header says.
struct Header {
    shape: Vec<u64>,
    stored: DatatypeMessage,
    size: usize,
    attributes: Attributes,
    /// The shape of its chunks, if they are compressed.
    chunk: Option<Vec<u64>>,
    deflated: Option<Deflated>,
    sources: Vec<String>,
}

impl Header {
    fn read(file: &H5File, path: &str) -> rust_hdf5::Result<Self> {
        let dataset = dataset(file, path)?;
        let shape = if dataset.is_null() { vec![0] } else { dataset.shape()? };
        let chunk = match dataset.storage_layout()? {
            // The chunks of its sources are not known, so it is read in pieces that are larger than is usual for them.
            StorageLayout::Virtual if !shape.is_empty() => {
                let row = cells(&whole(&shape[1..])).max(1);
                Some([&[(4 << 20) / row][..], &shape[1..]].concat())
            }
            _ if dataset.filters()?.is_empty() => None,
            _ => dataset.chunk_dims(),
        };
        Ok(Self {
            chunk: chunk.filter(|chunk| chunk.len() == shape.len()),
            deflated: Deflated::of(&dataset),
            shape,
            stored: dataset.datatype()?,
            size: dataset.element_size(),
            attributes: super::attributes(dataset.attr_names()?, |name| dataset.attr(name)),
            sources: dataset
                .virtual_mappings()?
                .into_iter()
                .map(|mapping| mapping.source_file_name)
                .collect(),
        })
    }
}

impl Array {
    /// The dataset at `path`, or one array for each member of its records.
    pub(crate) fn open(file: &Arc<File>, path: &str) -> Result<Vec<Self>, Error> {
        let array = |element, access| Self {
            file: Arc::clone(file),
            path: path.into(),
            member: String::new(),
            shape: Vec::new(),
            element,
            attributes: Attributes::default(),
            sources: Vec::new(),
            access,
            deflated: None,
        };
        let header = match file.attempt(format!("the dataset {path}"), |file| Header::read(file, path)) {
            Err(Error::Unsupported { reason, .. }) => {
                return Ok(vec![array(Element::Other, Access::Refused(reason))]);
            }
            header => header?,
        };
        let sources = source_files(file, path, &header.sources)?;
        let mut members = Vec::new();
        flatten(String::new(), 0, &header.stored, &mut members);
        let all = Arc::default();
        let described = |(member, offset, stored): (String, usize, DatatypeMessage)| {
            let mut element = Element::of(&stored);
            if element == Element::Letter && !member.is_empty() {
                element = Element::Number(Class::Unsigned, 1);
            }
            let access = match element {
                Element::Number(Class::Float, ..=8) | Element::Number(_, 1 | 2 | 4 | 8)
                    if member.is_empty() =>
                {
                    Access::Converted(header.chunk.as_ref().map(|chunk| Tiles::new(&header.shape, chunk)))
                }
                Element::Text if member.is_empty() => Access::Strings(OnceLock::new()),
                _ if offset.saturating_add(stored_size(&stored)) <= header.size
                    && decode(&stored, &[], 1).is_some() =>
                {
                    Access::Bytes { all: Arc::clone(&all), stride: header.size, offset, stored }
                }
                _ => {
                    element = Element::Other;
                    Access::Refused(format!(
                        "the dataset {path} holds {stored}, which is not numbers or text"
                    ))
                }
            };
            Self {
                member,
                shape: header.shape.clone(),
                attributes: header.attributes.clone(),
                sources: sources.clone(),
                deflated: header.deflated.clone(),
                ..array(element, access)
            }
        };
        Ok(members.into_iter().map(described).collect())
    }

    /// How many consecutive values are unpacked together, if its chunks are like that.
    #[cfg(feature = "netcdf")]
    pub(crate) fn unpacked_together(&self) -> Option<u64> {
        if let Access::Converted(tiles) = &self.access { tiles.as_ref()?.consecutive_values() } else { None }
    }

    /// The shape of what is unpacked together, if anything is.
    #[cfg(feature = "netcdf")]
    pub(crate) fn tile(&self) -> Option<&[u64]> {
        if let Access::Converted(tiles) = &self.access { tiles.as_ref().map(Tiles::tile) } else { None }
    }

    /// Why it cannot be read, if it cannot.
    pub(crate) fn refusal(&self) -> Option<&str> {
        if let Access::Refused(reason) = &self.access { Some(reason) } else { None }
    }

    /// The values in a box, which must lie inside the array. Letters come as the numbers of their bytes.
    pub(crate) fn read(&self, indices: &[Range<u64>]) -> Result<Column, Error> {
        match (&self.access, self.element) {
            _ if cells(indices) == 0 => Ok(Column::empty(self.element.kind())),
            (Access::Converted(tiles), Element::Number(class, size)) => Ok(match (class, size) {
                (Class::Float, ..=4) => Column::F32(self.converted(tiles, indices)?),
                (Class::Float, _) => Column::F64(self.converted(tiles, indices)?),
                (Class::Unsigned, 8) => unsigned(self.converted(tiles, indices)?),
                (Class::Signed, 2) => widened::<i16>(self.converted(tiles, indices)?),
                (Class::Unsigned, 2) => widened::<u16>(self.converted(tiles, indices)?),
                (Class::Signed, 4) => widened::<i32>(self.converted(tiles, indices)?),
                _ => Column::Integer(self.converted(tiles, indices)?),
            }),
            (Access::Bytes { all, stride, offset, stored }, _) => {
                let all = self.once(all, *stride, |file| dataset(file, &self.path)?.read_raw_bytes())?;
                let size = stored_size(stored);
                let value = |place: usize| all.get(place * stride + offset..)?.get(..size);
                let bytes: Option<Vec<&[u8]>> =
                    places(indices, &whole(&self.shape)).into_iter().map(value).collect();
                bytes.and_then(|bytes| decode(stored, &bytes.concat(), size)).ok_or_else(|| self.too_short())
            }
            (Access::Strings(text), _) => {
                let text = self.once(text, 1, |file| {
                    let cells = dataset(file, &self.path)?.read_strings_lossy()?;
                    Ok(cells.iter().map(|cell| Some(cell.trim()).filter(|cell| !cell.is_empty())).collect())
                })?;
                Ok(Column::Text(
                    places(indices, &whole(&self.shape)).into_iter().map(|place| text.get(place)).collect(),
                ))
            }
            _ => Err(Error::unsupported(&self.file.input.name, self.refusal().unwrap_or_default())),
        }
    }

    fn converted<T: ReadNumeric + Pod + Send + Sync>(
        &self,
        tiles: &Option<Tiles>,
        indices: &[Range<u64>],
    ) -> Result<Vec<T>, Error> {
        let read = |indices: &[Range<u64>]| {
            self.check_size(cells(indices).saturating_mul(size_of::<T>() as u64))?;
            let starts: Vec<u64> = indices.iter().map(|range| range.start).collect();
            let counts: Vec<u64> = indices.iter().map(|range| range.end - range.start).collect();
            let values = self.attempt(|file| {
                let dataset = dataset(file, &self.path)?;
                match self.deflated.as_ref().and_then(|deflated| deflated.read(&dataset, indices)) {
                    Some(values) => Ok(values),
                    None if indices.is_empty() => dataset.read_numeric_as(),
                    None => dataset.read_numeric_slice_as(&starts, &counts),
                }
            })?;
            if values.len() as u64 == cells(indices) { Ok(values) } else { Err(self.too_short()) }
        };
        tiles.as_ref().map_or_else(|| read(indices), |tiles| tiles.read(indices, &read))
    }

    /// The whole dataset, of values of `size` bytes, which is read the first time only.
    fn once<'a, T>(
        &self,
        kept: &'a OnceLock<T>,
        size: usize,
        read: impl FnOnce(&H5File) -> rust_hdf5::Result<T>,
    ) -> Result<&'a T, Error> {
        if let Some(kept) = kept.get() {
            return Ok(kept);
        }
        self.check_size(cells(&whole(&self.shape)).saturating_mul(size as u64))?;
        let all = self.attempt(read)?;
        Ok(kept.get_or_init(|| all))
    }

    /// Refuses to unpack more at once than any sound file of this size needs.
    fn check_size(&self, bytes: u64) -> Result<(), Error> {
        if bytes <= self.file.input.len.saturating_mul(2000).max(256 << 20) {
            return Ok(());
        }
        let reason = format!(
            "the dataset {} would unpack to {bytes} bytes at once; `h5repack` can give it smaller chunks",
            self.path
        );
        Err(Error::unsupported(&self.file.input.name, reason))
    }

    fn attempt<T>(&self, read: impl FnOnce(&H5File) -> rust_hdf5::Result<T>) -> Result<T, Error> {
        self.file.attempt(format_args!("the dataset {}", self.path), read)
    }

    fn too_short(&self) -> Error {
        self.file.input.damaged(format!("the dataset {}", self.path), "it has fewer values than its shape")
    }
}

/// Narrow numbers stay so while their chunks are kept.
fn widened<T: Into<i64>>(values: Vec<T>) -> Column {
    Column::Integer(values.into_iter().map(Into::into).collect())
}

/// The paths of a virtual dataset's sources. The library would read a missing one as zeros.
fn source_files(file: &File, path: &str, names: &[String]) -> Result<Vec<PathBuf>, Error> {
    let folder = file.input.path().parent().unwrap_or(Path::new(""));
    let find = |name: &String| {
        let given = Path::new(name);
        let candidates =
            [folder.join(given), folder.join(given.file_name().unwrap_or_default()), given.into()];
        candidates.into_iter().find(|candidate| candidate.is_file()).ok_or_else(|| {
            Error::unsupported(
                &file.input.name,
                format!("the virtual dataset {path} needs the file {name}, which is not beside it"),
            )
        })
    };
    // A dot is the file itself, and a percent sign stands for any number.
    names.iter().filter(|name| *name != "." && !name.contains('%')).map(find).collect()
}

/// Lists the name, offset and type of each plain member of a type.
fn flatten(
    name: String,
    offset: usize,
    stored: &DatatypeMessage,
    members: &mut Vec<(String, usize, DatatypeMessage)>,
) {
    match stored {
        _ if members.len() > 4096 => {}
        DatatypeMessage::Compound { members: parts, .. } => {
            parts.iter().for_each(|part| {
                flatten(
                    format!("{name}.{}", part.name),
                    offset + part.offset as usize,
                    &part.datatype,
                    members,
                )
            });
        }
        DatatypeMessage::Array { dims, base } => {
            let len = dims.iter().fold(1_usize, |len, &side| len.saturating_mul(side as usize)).min(4096);
            (0..len).for_each(|index| {
                flatten(format!("{name}[{index}]"), offset + index * stored_size(base), base, members)
            });
        }
        _ => members.push((name, offset, stored.clone())),
    }
}

fn stored_size(stored: &DatatypeMessage) -> usize {
    stored.element_size() as usize
}

/// The values in each `stride` bytes, unless they are of a type that is not decoded here.
fn decode(stored: &DatatypeMessage, bytes: &[u8], stride: usize) -> Option<Column> {
    let plain = |class, size: u32, order| {
        Some(Scalar::new(class, size.into(), order == ByteOrder::BigEndian)?.column(bytes, 0, stride))
    };
    let values = || bytes.chunks_exact(stride);
    match *stored {
        DatatypeMessage::Enum { ref base, .. } => decode(base, bytes, stride),
        DatatypeMessage::FixedPoint { size, byte_order, signed, bit_offset: 0, bit_precision, .. }
            if u32::from(bit_precision) == 8 * size =>
        {
            plain(if signed { Class::Signed } else { Class::Unsigned }, size, byte_order)
        }
        DatatypeMessage::BitField { size, byte_order, .. } => plain(Class::Unsigned, size, byte_order),
        DatatypeMessage::FloatingPoint {
            size,
            byte_order,
            exponent_size,
            mantissa_size,
            bit_offset: 0,
            ..
        } => match (size, exponent_size, mantissa_size) {
            (2, 5, 10) | (4, 8, 23) | (8, 11, 52) if byte_order != ByteOrder::Vax => {
                plain(Class::Float, size, byte_order)
            }
            (10 | 12 | 16, 15, 64) | (16, 15, 112) => {
                let value = |value: &[u8]| {
                    wide_float(
                        &value[..size as usize],
                        byte_order == ByteOrder::BigEndian,
                        mantissa_size.into(),
                    )
                };
                Some(Column::F64(values().map(value).collect()))
            }
            _ => None,
        },
        DatatypeMessage::FixedString { size: 1, .. } => plain(Class::Unsigned, 1, ByteOrder::LittleEndian),
        DatatypeMessage::FixedString { size, .. } => Some(Column::Text(
            values().map(|value| crate::encoding::padded(&value[..size as usize])).collect(),
        )),
        _ => None,
    }
}

/// A long double with an exponent of 15 bits. A mantissa of 64 bits, as on x86, stores its leading one.
fn wide_float(bytes: &[u8], big_endian: bool, mantissa_bits: u32) -> f64 {
    let shift_in = |bits: u128, &byte: &u8| bits << 8 | u128::from(byte);
    let bits = if big_endian { bytes.iter().fold(0, shift_in) } else { bytes.iter().rev().fold(0, shift_in) };
    let fraction_bits = if mantissa_bits == 64 { 63 } else { mantissa_bits };
    let fraction = (bits & ((1 << fraction_bits) - 1)) as f64 / 2_f64.powi(fraction_bits as i32);
    let magnitude = match (bits >> mantissa_bits) as i32 & 0x7fff {
        0 => 0.0,
        0x7fff if fraction > 0.0 => f64::NAN,
        exponent => (1.0 + fraction) * f64::from(exponent - 16_383).exp2(),
    };
    if bits >> (mantissa_bits + 15) & 1 == 1 { -magnitude } else { magnitude }
}

/// Opens a dataset. If its values are in files of their own, those are looked for beside this one.
fn dataset(file: &rust_hdf5::H5File, path: &str) -> rust_hdf5::Result<rust_hdf5::H5Dataset> {
    file.dataset_with(path, rust_hdf5::DatasetAccess::new().efile_prefix("${ORIGIN}"))
}
