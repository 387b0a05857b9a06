//! Classic NetCDF files with any attributes, written by the format's specification.

use std::path::Path;

/// How a variable's numbers are stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Storage {
    Double,
    /// With this for missing values.
    Single(f32),
    /// As the nearest whole numbers of steps from an offset.
    Packed {
        step: f64,
        offset: f64,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub(crate) name: &'static str,
    pub(crate) dimensions: Vec<&'static str>,
    pub(crate) attributes: Vec<(&'static str, String)>,
    pub(crate) values: Vec<f64>,
    pub(crate) storage: Storage,
}

const CHAR: usize = 2;
const SHORT: usize = 3;
const FLOAT: usize = 5;
const DOUBLE: usize = 6;
const PACKED_FILL: i16 = -32000;

fn words(numbers: &[usize]) -> Vec<u8> {
    numbers.iter().flat_map(|&number| (number as u32).to_be_bytes()).collect()
}

fn padded(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    bytes
}

fn text(text: &str) -> Vec<u8> {
    [words(&[text.len()]), padded(text.into())].concat()
}

impl Variable {
    pub(crate) fn new(name: &'static str, dimensions: &[&'static str], values: Vec<f64>) -> Self {
        Self { name, dimensions: dimensions.into(), attributes: Vec::new(), values, storage: Storage::Double }
    }

    pub(crate) fn with(mut self, attribute: &'static str, value: &str) -> Self {
        self.attributes.extend((!value.is_empty()).then(|| (attribute, value.into())));
        self
    }

    /// Its type, and its values in that.
    fn encoded(&self) -> (usize, Vec<u8>) {
        let bytes = |&value: &f64| match self.storage {
            Storage::Double => value.to_be_bytes().to_vec(),
            Storage::Single(fill) => if value.is_nan() { fill } else { value as f32 }.to_be_bytes().to_vec(),
            Storage::Packed { .. } if value.is_nan() => PACKED_FILL.to_be_bytes().to_vec(),
            Storage::Packed { step, offset } => {
                (((value - offset) / step).round() as i16).to_be_bytes().to_vec()
            }
        };
        let kind = match self.storage {
            Storage::Double => DOUBLE,
            Storage::Single(_) => FLOAT,
            Storage::Packed { .. } => SHORT,
        };
        (kind, padded(self.values.iter().flat_map(bytes).collect()))
    }

    fn attribute_list(&self) -> Vec<u8> {
        let number =
            |name, kind, bytes: &[u8]| [text(name), words(&[kind, 1]), padded(bytes.into())].concat();
        let mut all: Vec<Vec<u8>> = self
            .attributes
            .iter()
            .map(|(name, value)| [text(name), words(&[CHAR]), text(value)].concat())
            .collect();
        match self.storage {
            Storage::Double => {}
            Storage::Single(fill) => all.push(number("_FillValue", FLOAT, &fill.to_be_bytes())),
            Storage::Packed { step, offset } => all.extend([
                number("_FillValue", SHORT, &PACKED_FILL.to_be_bytes()),
                number("scale_factor", DOUBLE, &step.to_be_bytes()),
                number("add_offset", DOUBLE, &offset.to_be_bytes()),
            ]),
        }
        [words(&[if all.is_empty() { 0 } else { 12 }, all.len()]), all.concat()].concat()
    }
}

pub(crate) fn write(path: &Path, dimensions: &[(&str, usize)], variables: &[Variable]) {
    let encoded: Vec<(usize, Vec<u8>)> = variables.iter().map(Variable::encoded).collect();
    let header = |mut start: usize| {
        let mut header = [b"CDF\x01".to_vec(), words(&[0, 10, dimensions.len()])].concat();
        for &(name, len) in dimensions {
            header.extend([text(name), words(&[len])].concat());
        }
        header.extend(words(&[0, 0, 11, variables.len()]));
        for (variable, (kind, bytes)) in variables.iter().zip(&encoded) {
            let place = |name: &&str| dimensions.iter().position(|(other, _)| other == name).unwrap();
            let places: Vec<usize> = variable.dimensions.iter().map(place).collect();
            header.extend([text(variable.name), words(&[places.len()]), words(&places)].concat());
            header.extend([variable.attribute_list(), words(&[*kind, bytes.len(), start])].concat());
            start += bytes.len();
        }
        header
    };
    let mut file = header(header(0).len());
    file.extend(encoded.iter().flat_map(|(_, bytes)| bytes));
    std::fs::write(path, file).unwrap();
}
