//! Telling a format by its content.

use std::path::Path;

use crate::input::Input;
use crate::reader::Reader;
use crate::{Error, Options, npy, particles, store, text};

/// Starts of files that people may take for tables.
const FOREIGN: [(&[u8], &str); 7] = [
    (b"PK\x03\x04", "a zip archive, such as .xlsx or .npz; unpack it, or save the sheet as CSV"),
    (b"\xD0\xCF\x11\xE0", "an Excel workbook; save the sheet as CSV"),
    (b"BZh91AY", "bzip2; unpack it, or use gzip or zstd"),
    (b"\xFD7zXZ", "xz; unpack it, or use gzip or zstd"),
    (b"SIMPLE  =", "FITS; save the table as Parquet or CSV"),
    (b"\x89PNG", "a PNG picture, not data"),
    (b"version https://git-lfs", "a Git LFS pointer; fetch the file with `git lfs pull`"),
];

const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";

/// HDF5 may start after 512 bytes of anything, or twice that, and so on. MATLAB's files do.
fn has_user_block(input: &Input) -> bool {
    let starts = (9..24).map_while(|power| input.bytes(1 << power, 8, "a signature").ok());
    starts.into_iter().any(|start| start == HDF5)
}

pub(crate) fn open(path: &Path, options: &Options) -> Result<Box<dyn Reader>, Error> {
    let input = Input::open(path)?;
    let head = input.head(1024)?;
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(Error::unsupported(&input.name, format!("this is {what}")));
    }
    match head[..] {
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Ok(Box::new(npy::Npy::open(input.unpacked()?)?)),
        [b'P', b'A', b'R', b'1', next, ..] if !(next.is_ascii_graphic() || next.is_ascii_whitespace()) => {
            cfg_select! {
                feature = "parquet" => Ok(Box::new(crate::arrow::Parquet::open(input.unpacked()?)?)),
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
        [b'C', b'D', b'F', 1 | 2 | 5, ..] => netcdf(input.unpacked()?, options),
        _ if head.starts_with(store::MAGIC) => store::open(input.unpacked()?),
        _ if head.starts_with(HDF5) || has_user_block(&input) => cfg_select! {
            feature = "hdf5" => match input.unpacked()? {
                input if particles::hdf5::is_snapshot(&input) => Ok(Box::new(particles::hdf5::open(input, options)?)),
                input => netcdf(input, options),
            },
            _ => Err(missing(&input, "HDF5", "hdf5")),
        },
        _ if particles::gadget::is_gadget(&head) => {
            Ok(Box::new(particles::gadget::open(input.unpacked()?, options)?))
        }
        _ => match particles::cosmo::detect(&head) {
            Some(shape) => Ok(Box::new(particles::cosmo::open(input.unpacked()?, shape)?)),
            None => text::open(input, &head, options),
        },
    }
}

fn netcdf(input: Input, options: &Options) -> Result<Box<dyn Reader>, Error> {
    cfg_select! {
        feature = "netcdf" => Ok(Box::new(crate::netcdf::NetCdf::open(input, options)?)),
        _ => {
            let _ = options;
            Err(missing(&input, "NetCDF", "netcdf"))
        }
    }
}

#[allow(dead_code, reason = "a build with every format has no use for it")]
fn missing(input: &Input, format: &str, feature: &str) -> Error {
    Error::unsupported(
        &input.name,
        format!("this is {format}, which needs the feature `{feature}` of myria-formats"),
    )
}
