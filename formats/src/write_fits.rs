//! Saving a picture's numbers as a FITS image.

use std::io::Write;
use std::path::Path;

use myria_base::file::write_atomically;
use ndarray::{ArrayViewD, Axis};

use crate::Error;

/// A file is whole blocks of so many bytes.
const BLOCK: usize = 2880;
const CARD: usize = 80;

/// The value of one keyword of a header. It is shared with the engine, and is no stable interface.
#[derive(Clone, Debug, PartialEq)]
pub enum FitsValue {
    /// A whole number.
    Whole(u64),
    /// A finite number.
    Real(f64),
    /// Text, of which what is not ASCII or does not fit is lost.
    Text(String),
}

fn card(keyword: &str, value: &str) -> String {
    format!("{:CARD$}", format!("{keyword:8}= {value}"))
}

impl FitsValue {
    fn spelled(&self) -> String {
        match self {
            Self::Whole(number) => format!("{number:>20}"),
            Self::Real(number) => format!("{:>20}", format!("{number:.16E}")),
            Self::Text(text) => {
                // A card has room for 68 letters between its quotes, and a quote among them would count twice.
                let plain =
                    |letter: char| if (' '..='~').contains(&letter) && letter != '\'' { letter } else { '?' };
                format!("'{:8}'", text.chars().map(plain).take(68).collect::<String>())
            }
        }
    }
}

/// Saves `values` as the primary image of a FITS file, with some more `keywords`. It appears whole or not at all.
///
/// Where the values have rows, `rows` is their axis. It is turned over, as FITS has the bottom row first.
///
/// # Errors
/// [`Error::Write`].
#[doc(hidden)]
pub fn write_fits(
    path: &Path,
    mut values: ArrayViewD<'_, f64>,
    rows: Option<usize>,
    keywords: &[(String, FitsValue)],
) -> Result<(), Error> {
    if let Some(axis) = rows {
        values.invert_axis(Axis(axis));
    }
    let mut header = card("SIMPLE", &format!("{:>20}", "T")) + &card("BITPIX", &format!("{:>20}", -64));
    header += &card("NAXIS", &FitsValue::Whole(values.ndim() as u64).spelled());
    for (&length, number) in values.shape().iter().rev().zip(1..) {
        header += &card(&format!("NAXIS{number}"), &FitsValue::Whole(length as u64).spelled());
    }
    header.extend(keywords.iter().map(|(keyword, value)| card(keyword, &value.spelled())));
    header += &format!("{:CARD$}", "END");
    let mut header = header.into_bytes();
    header.resize(header.len().next_multiple_of(BLOCK), b' ');
    let bytes = size_of::<f64>() * values.len();
    let written = write_atomically(path, |out| {
        out.write_all(&header)?;
        values.iter().try_for_each(|value| out.write_all(&value.to_be_bytes()))?;
        out.write_all(&vec![0; bytes.next_multiple_of(BLOCK) - bytes])
    });
    written.map_err(Error::write(path))
}
