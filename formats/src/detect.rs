//! Telling a format by its content.

use crate::binary::Record;
use crate::folder::{Member, ZARR_DOCUMENTS};
use crate::input::Input;
use crate::reader::Reader;
use crate::{Error, Options, npy, particles, store, text};

/// Starts of files that people may take for tables.
const FOREIGN: [(&[u8], &str); 8] = [
    (b"\x0e\x03\x13\x01", "HDF4; convert it with h4toh5 or nccopy"),
    (b"GRIB\0", "GRIB; convert it to NetCDF, as `cdo -f nc copy` does"),
    (b"PARE\x15", "encrypted Parquet; save a copy without encryption"),
    (b"SQLite format 3\0", "an SQLite database or a GeoPackage; save the table as Parquet or CSV"),
    (b"BZh91AY", "bzip2; unpack it, or use gzip or zstd"),
    (b"\xFD7zXZ", "xz; unpack it, or use gzip or zstd"),
    (b"\x89PNG", "a PNG picture, not data"),
    (b"version https://git-lfs", "a Git LFS pointer; fetch the file with `git lfs pull`"),
];

const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";

/// HDF5 may start after 512 bytes of anything, or twice that, and so on. MATLAB's files do.
fn has_user_block(input: &Input) -> bool {
    // Past the head of a remote file, each place would be a request.
    let powers = if input.remote().is_some() { 9..12 } else { 9..24 };
    let starts = powers.map_while(|power| input.bytes(1 << power, 8, "a signature").ok());
    starts.into_iter().any(|start| start == HDF5)
}

#[cfg_attr(not(feature = "parquet"), expect(unused_variables, reason = "only Parquet has partitions"))]
pub(crate) fn open(input: Input, member: &Member, options: &Options) -> Result<Box<dyn Reader>, Error> {
    if input.is_tree() {
        return cfg_select! {
            feature = "zarr" => crate::zarr::open(input, options),
            _ => Err(missing(&input, "Zarr", "zarr")),
        };
    }
    if ZARR_DOCUMENTS.iter().any(|name| input.name.ends_with(name)) {
        return Err(Error::unsupported(&input.name, "this is the metadata of a Zarr store; name its folder"));
    }
    let head = input.head(1024)?;
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(Error::unsupported(&input.name, format!("this is {what}")));
    }
    match head[..] {
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => npy::open(input.in_ranges()?, options),
        [b'P', b'A', b'R', b'1', next, ..] if !(next.is_ascii_graphic() || next.is_ascii_whitespace()) => {
            cfg_select! {
                feature = "parquet" => Ok(Box::new(crate::arrow::Parquet::open(input.in_ranges()?, &member.partitions)?)),
                _ => Err(missing(&input, "Parquet", "parquet")),
            }
        }
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] | [0xff, 0xff, 0xff, 0xff, ..] => cfg_select! {
            feature = "arrow" => Ok(Box::new(crate::arrow::Ipc::open(input.unpacked()?, head[0] == 0xff)?)),
            _ => Err(missing(&input, "Arrow IPC", "arrow")),
        },
        [b'H', b'A', b'C', b'C', b'0', b'1', b'L' | b'B', ..] => {
            Ok(Box::new(particles::genericio::open(input.unpacked()?, options)?))
        }
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => archive(input.in_ranges()?, options),
        _ if head.starts_with(b"SIMPLE  =") => cfg_select! {
            feature = "fits" => crate::fits::Fits::open(input.unpacked()?, options),
            _ => Err(missing(&input, "FITS", "fits")),
        },
        [b'C', b'D', b'F', 1 | 2 | 5, ..] => cfg_select! {
            feature = "netcdf" => Ok(Box::new(crate::netcdf::NetCdf::classic(input.unpacked()?, options)?)),
            _ => Err(missing(&input, "NetCDF", "netcdf")),
        },
        _ if head.starts_with(store::MAGIC) => store::open(input.in_ranges()?),
        _ if head.starts_with(HDF5) || has_user_block(&input) => cfg_select! {
            feature = "hdf5" => hdf5(input.unpacked()?, options),
            _ => Err(missing(&input, "HDF5", "hdf5")),
        },
        _ if particles::gadget::is_gadget(&head) => {
            Ok(Box::new(particles::gadget::open(input.unpacked()?, options)?))
        }
        _ if is_tipsy(&head) => cfg_select! {
            feature = "tipsy" => Ok(Box::new(particles::tipsy::open(input.unpacked()?)?)),
            _ => Err(missing(&input, "Tipsy", "tipsy")),
        },
        _ => match particles::cosmo::detect(&head) {
            Some(shape) => Ok(Box::new(particles::cosmo::open(input.unpacked()?, shape)?)),
            None => text::open(input, &head, options),
        },
    }
}

#[allow(unused_variables, reason = "a build may have neither format")]
fn archive(input: Input, options: &Options) -> Result<Box<dyn Reader>, Error> {
    #[cfg(feature = "zarr")]
    if let Some(store) = crate::zarr::open_zipped(&input, options)? {
        return Ok(store);
    }
    cfg_select! {
        feature = "xlsx" => text::workbook::open(&input.unpacked()?, options),
        _ => Err(missing(&input, "a workbook or a zip archive", "xlsx")),
    }
}

#[cfg(feature = "hdf5")]
fn hdf5(input: Input, options: &Options) -> Result<Box<dyn Reader>, Error> {
    let file = crate::hdf5::File::open(input)?;
    if particles::hdf5::is_snapshot(&file)? {
        return Ok(Box::new(particles::hdf5::open(&file, options)?));
    }
    cfg_select! {
        feature = "netcdf" => Ok(Box::new(crate::netcdf::NetCdf::in_hdf5(&file, options)?)),
        _ => Err(missing(&file.input, "NetCDF or a grid in HDF5", "netcdf")),
    }
}

/// Whether a file starts with a total, three dimensions, and three counts that add up to the total.
fn is_tipsy(head: &[u8]) -> bool {
    [false, true].into_iter().any(|big_endian| {
        let word = |at: usize| u64::from(Record { bytes: head, big_endian }.u32(at));
        // PKDGRAV keeps the high bytes of its counts in the pad, so the low words add up only as far as they reach.
        let has_particles = word(8) > 0 || word(28) > 0;
        word(12) == 3 && has_particles && word(8) == (word(16) + word(20) + word(24)) % (1 << 32)
    })
}

#[allow(dead_code, reason = "a build with every format has no use for it")]
fn missing(input: &Input, format: &str, feature: &str) -> Error {
    Error::unsupported(
        &input.name,
        format!("this is {format}, which needs the feature `{feature}` of myria-formats"),
    )
}
