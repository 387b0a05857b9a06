//! Saving grids.

use std::io::{self, Write};
use std::path::Path;

use myria_base::file::write_atomically;

use crate::Error;

/// Saves variables of `f32` as NetCDF with 64-bit offsets. The file appears whole or not at all.
///
/// `dimensions` have a name and a length. A variable has a name, a unit, and its dimensions by their place there.
/// `values` gives those of the variable with a number, in row order and in any parts.
#[doc(hidden)]
pub fn write_netcdf<I: Iterator<Item = Vec<f32>>>(
    path: impl AsRef<Path>,
    dimensions: &[(&str, usize)],
    variables: &[(&str, &str, &[usize])],
    mut values: impl FnMut(usize) -> I,
) -> Result<(), Error> {
    let cells = |along: &[usize]| {
        along
            .iter()
            .try_fold(1_usize, |cells, &at| cells.checked_mul(dimensions.get(at)?.1))
            .filter(|cells| (1..1 << 30).contains(cells))
    };
    let cells: Option<Vec<usize>> = variables.iter().map(|variable| cells(variable.2)).collect();
    let cells = cells.ok_or_else(|| {
        Error::Request("a NetCDF variable needs dimensions that exist, and 1 to 2^30 cells".into())
    })?;
    let words = |numbers: &[usize]| {
        numbers.iter().flat_map(|&number| (number as u32).to_be_bytes()).collect::<Vec<u8>>()
    };
    let text = |text: &str| {
        [&words(&[text.len()]), text.as_bytes(), &[0; 3][..text.len().wrapping_neg() % 4]].concat()
    };
    let header = |mut start: usize| {
        let mut header = [b"CDF\x02", &words(&[0, 10, dimensions.len()])[..]].concat();
        dimensions.iter().for_each(|&(name, len)| header.extend([text(name), words(&[len])].concat()));
        header.extend(words(&[0, 0, 11, variables.len()]));
        for (&(name, unit, along), cells) in variables.iter().zip(&cells) {
            let attributes = if unit.is_empty() {
                words(&[0, 0])
            } else {
                [words(&[12, 1]), text("units"), words(&[2]), text(unit)].concat()
            };
            header.extend(
                [
                    text(name),
                    words(&[along.len()]),
                    words(along),
                    attributes,
                    words(&[5, 4 * cells]),
                    (start as u64).to_be_bytes().into(),
                ]
                .concat(),
            );
            start += 4 * cells;
        }
        header
    };
    let write = |out: &mut dyn Write| {
        out.write_all(&header(header(0).len()))?;
        for (number, &cells) in cells.iter().enumerate() {
            let mut written = 0;
            for part in values(number) {
                written += part.len();
                out.write_all(Vec::from_iter(part.into_iter().map(f32::to_be_bytes)).as_flattened())?;
            }
            if written != cells {
                return Err(io::Error::other(format!(
                    "{:?} has {written} values for {cells} cells",
                    variables[number].0
                )));
            }
        }
        Ok(())
    };
    write_atomically(path.as_ref(), |out| { write }(out)).map_err(Error::write(path.as_ref()))
}
