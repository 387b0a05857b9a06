//! NumPy's .npy.

#[cfg(feature = "netcdf")]
mod cube;

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;

use myria_base::file::write_atomically;
use myria_grid::Values;
use ndarray::{ArrayView, Dimension};
use npyz::{DType, Endianness, NpyHeader, Order, TimeUnits, TypeChar, TypeStr};

use crate::binary::{Class, Scalar};
use crate::date;
use crate::field::{MAX_COLUMNS, make_names_unique};
use crate::input::Input;
use crate::reader::{Reader, Request, Stream, guarded, pieces};
use crate::remote::looking_ahead;
use crate::{Batch, Column, Error, Field, Flaw, Kind, Options};

const MAX_HEADER: u64 = 1 << 20;

/// The first axis gives the rows. Every other index, and every field of a record, gives a column.
struct Npy {
    input: Input,
    fields: Vec<Field>,
    places: Vec<Place>,
    rows: u64,
    /// Bytes from one row to the next.
    stride: usize,
    /// Whether it has three dimensions of plain numbers.
    is_cube: bool,
}

/// A column is at `offset` in each of the records that start at `start`.
struct Place {
    start: u64,
    offset: usize,
    element: TypeStr,
}

struct Header {
    parsed: NpyHeader,
    /// Its bytes, after which the values start.
    len: u64,
}

/// A table, unless the array has three dimensions and either a grid is asked for or no table is as wide.
#[cfg_attr(not(feature = "netcdf"), expect(unused_variables, reason = "only grids have options"))]
pub(crate) fn open(input: Input, options: &Options) -> Result<Box<dyn Reader>, Error> {
    let header = Header::read(&input)?;
    #[cfg(feature = "netcdf")]
    if let Some(([_, rows, columns], _)) = header.cube()
        && (options.asks_for_grid() || rows.saturating_mul(columns) > MAX_COLUMNS as u64)
        && let Some(grid) = cube::open(&input, &header, options)?
    {
        return Ok(Box::new(grid));
    }
    Ok(Box::new(Npy::open(input, &header)?))
}

impl Header {
    fn read(input: &Input) -> Result<Self, Error> {
        let prefix = input.bytes(0, 12, "the header")?;
        let start = match prefix[6] {
            1 => 10 + u64::from(u16::from_le_bytes([prefix[8], prefix[9]])),
            _ => 12 + u64::from(u32::from_le_bytes([prefix[8], prefix[9], prefix[10], prefix[11]])),
        };
        let text = input.bytes(0, start.min(MAX_HEADER), "the header")?;
        // The parser recurses, and is slow on deep nesting.
        let depths = text[10.min(text.len())..].iter().scan(0_i32, |depth, byte| {
            *depth += i32::from(b"([{".contains(byte)) - i32::from(b")]}".contains(byte) && *depth > 0);
            Some(*depth)
        });
        if start > MAX_HEADER || depths.max() > Some(9) {
            return Err(input.damaged("its header", "it is too long or too deeply nested"));
        }
        let header = guarded(|| NpyHeader::from_reader(&text[..]))
            .map_err(|cause| input.damaged("its header", cause))?;
        if header.uses_pickled_array() {
            let reason = "it holds pickled Python objects, which are unsafe to load; save an array of numbers or a structured array";
            return Err(Error::unsupported(&input.name, reason));
        }
        Ok(Self { parsed: header, len: start })
    }

    fn is_in_fortran_order(&self) -> bool {
        self.parsed.order() == Order::Fortran
    }

    /// The shape and the type of an array of plain numbers in three dimensions.
    fn cube(&self) -> Option<([u64; 3], TypeStr)> {
        let DType::Plain(element) = self.parsed.dtype() else { return None };
        let shape = self.parsed.shape().try_into().ok()?;
        kind(&element).is_number().then_some((shape, element))
    }
}

impl Npy {
    fn open(input: Input, whole_header: &Header) -> Result<Self, Error> {
        let Header { parsed: header, len: start } = whole_header;
        let start = *start;
        let (rows, inner) = header.shape().split_first().map_or((1, &[][..]), |(&rows, inner)| (rows, inner));
        let (items, mut members, mut size) =
            (inner.iter().fold(1_u64, |items, &len| items.saturating_mul(len)), Vec::new(), 0);
        flatten("", &header.dtype(), &mut size, &mut members);
        if items.saturating_mul(members.len() as u64) > MAX_COLUMNS as u64 || items == 0 || size == 0 {
            let reason = format!(
                "its shape {:?} is not a table of 1 to {MAX_COLUMNS} columns; the first axis must be the rows",
                header.shape()
            );
            return Err(Error::unsupported(&input.name, reason));
        }
        input.require(start, rows.saturating_mul(items).saturating_mul(size), "the array")?;
        let fortran = whole_header.is_in_fortran_order();
        let (mut fields, mut places) = (Vec::new(), Vec::new());
        for item in 0..items {
            // Columns are numbered with the last index fastest, whichever way they are stored.
            let (stored, _) = inner
                .iter()
                .rev()
                .fold((0, item), |(stored, rest), len| (stored * len + rest % len, rest / len));
            for (name, offset, element) in &members {
                let name =
                    if items > 1 && !name.is_empty() { format!("{name}[{item}]") } else { name.clone() };
                fields.push(field(name, element));
                let (start, offset) = if fortran {
                    (start + stored * rows * size, *offset)
                } else {
                    (start, item * size + offset)
                };
                places.push(Place { start, offset: offset as usize, element: element.clone() });
            }
        }
        make_names_unique(&mut fields);
        Ok(Self {
            input,
            fields,
            places,
            rows,
            is_cube: whole_header.cube().is_some(),
            stride: (if fortran { size } else { size.saturating_mul(items) }) as usize,
        })
    }

    fn batch(&self, columns: &[(usize, Kind)], rows: Range<u64>, progress: f64) -> Result<Batch, Error> {
        let mut flaws = Vec::new();
        let (stride, mut loaded) = (self.stride as u64, (u64::MAX, Vec::new()));
        let column = |&(column, _): &(usize, Kind)| {
            let place = &self.places[column];
            if loaded.0 != place.start {
                loaded = (
                    place.start,
                    self.input.bytes(
                        place.start + rows.start * stride,
                        (rows.end - rows.start) * stride,
                        "the array",
                    )?,
                );
            }
            let (values, lost) = decode(&place.element, &loaded.1, place.offset, self.stride);
            flaws.extend(lost.first().map(|row| Flaw {
                what: format!(
                    "values in column {:?} that are not {}",
                    self.fields[column].name,
                    date::EXPECTED
                ),
                count: lost.len() as u64,
                first: format!("in row {} of {}", rows.start + *row as u64, self.input.name.display()),
            }));
            Ok(values)
        };
        let columns = columns.iter().map(column).collect::<Result<_, Error>>()?;
        Ok(Batch { flaws, ..Batch::new(columns, (rows.end - rows.start) as usize, progress) })
    }
}

/// Lists the name, offset and type of each plain member of `dtype`.
fn flatten(name: &str, dtype: &DType, size: &mut u64, members: &mut Vec<(String, u64, TypeStr)>) {
    match dtype {
        DType::Plain(element) => {
            let padding = name.is_empty() && element.type_char() == TypeChar::RawData;
            members.extend((!padding).then(|| (name.to_owned(), *size, element.clone())));
            *size = size.saturating_add(element.num_bytes().unwrap_or(usize::MAX) as u64);
        }
        DType::Array(len, inner) => {
            for index in 0..*len {
                let before = members.len();
                flatten(&format!("{name}[{index}]"), inner, size, members);
                if members.len() > MAX_COLUMNS || members.len() == before {
                    break;
                }
            }
        }
        DType::Record(fields) => {
            let dot = if name.is_empty() { "" } else { "." };
            fields.iter().for_each(|field| {
                flatten(&format!("{name}{dot}{}", field.name), &field.dtype, size, members)
            });
        }
    }
}

fn scalar(element: &TypeStr) -> Option<Scalar> {
    let class = match element.type_char() {
        TypeChar::Float => Class::Float,
        TypeChar::Int | TypeChar::TimeDelta | TypeChar::DateTime => Class::Signed,
        TypeChar::Uint | TypeChar::Bool => Class::Unsigned,
        _ => return None,
    };
    Scalar::new(class, element.size_field(), element.endianness() == Endianness::Big)
}

fn field(name: String, element: &TypeStr) -> Field {
    let field = Field::new(name, kind(element));
    match element.time_units().filter(|_| element.type_char() == TypeChar::TimeDelta) {
        Some(TimeUnits::Year) => field.of_durations("years"),
        Some(TimeUnits::Month) => field.of_durations("months"),
        Some(TimeUnits::Week) => field.of_durations("weeks"),
        Some(TimeUnits::Day) => field.of_durations("days"),
        Some(TimeUnits::Minute) => field.of_durations("min"),
        Some(TimeUnits::Microsecond) => field.of_durations("µs"),
        Some(unit) => field.of_durations(&unit.to_string()),
        None => field,
    }
}

fn kind(element: &TypeStr) -> Kind {
    match element.type_char() {
        TypeChar::DateTime => Kind::Time,
        TypeChar::ByteStr | TypeChar::UnicodeStr => Kind::Text,
        _ => scalar(element).map_or(Kind::Other, Scalar::kind),
    }
}

/// The values, and the rows of the times that a column cannot hold.
fn decode(element: &TypeStr, bytes: &[u8], offset: usize, stride: usize) -> (Column, Vec<usize>) {
    match (scalar(element).map(|scalar| scalar.column(bytes, offset, stride)), element.type_char()) {
        (Some(Column::Integer(counts)), TypeChar::DateTime) => {
            let times: Vec<i64> = counts
                .iter()
                .map(|&count| nanoseconds(count, element.time_units()).unwrap_or(Values::MISSING))
                .collect();
            let lost = (0..times.len())
                .filter(|&row| times[row] == Values::MISSING && counts[row] != Values::MISSING)
                .collect();
            (Column::Time(times), lost)
        }
        (Some(column), _) => (column, Vec::new()),
        (None, class) => {
            let word =
                if element.endianness() == Endianness::Big { u32::from_be_bytes } else { u32::from_le_bytes };
            let text = |record: &[u8]| {
                let cell = &record[offset..][..element.num_bytes().unwrap_or(0)];
                let text: String = match class {
                    TypeChar::UnicodeStr => cell
                        .as_chunks()
                        .0
                        .iter()
                        .map(|&bytes| char::from_u32(word(bytes)).unwrap_or('\u{fffd}'))
                        .collect(),
                    _ => crate::encoding::decode(cell).into_owned(),
                };
                Some(text.trim_end_matches('\0').to_owned()).filter(|text| !text.is_empty())
            };
            (Column::Text(bytes.chunks_exact(stride).map(text).collect()), Vec::new())
        }
    }
}

fn nanoseconds(count: i64, unit: Option<TimeUnits>) -> Option<i64> {
    let month = |months: i64| date::midnight(1970 + months.div_euclid(12), months.rem_euclid(12) + 1, 1);
    let (times, over) = match unit.filter(|_| count != Values::MISSING)? {
        TimeUnits::Year => return month(count.checked_mul(12)?),
        TimeUnits::Month => return month(count),
        TimeUnits::Week => (7 * date::DAY, 1),
        TimeUnits::Day => (date::DAY, 1),
        TimeUnits::Hour => (3600 * date::SECOND, 1),
        TimeUnits::Minute => (60 * date::SECOND, 1),
        TimeUnits::Second => (date::SECOND, 1),
        TimeUnits::Millisecond => (1_000_000, 1),
        TimeUnits::Microsecond => (1000, 1),
        TimeUnits::Nanosecond => (1, 1),
        TimeUnits::Picosecond => (1, 1000),
        TimeUnits::Femtosecond => (1, 1_000_000),
        _ => (1, 1_000_000_000),
    };
    count.div_euclid(over).checked_mul(times)
}

impl Reader for Npy {
    fn path(&self) -> &Path {
        &self.input.name
    }

    fn format(&self) -> &'static str {
        "npy"
    }

    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn rows(&self) -> Option<u64> {
        Some(self.rows)
    }

    fn is_also_a_grid(&self) -> bool {
        self.is_cube && cfg!(feature = "netcdf")
    }

    fn scan(&self, request: &Request) -> Result<Stream<'_>, Error> {
        let columns = request.columns.clone();
        let starts = BTreeSet::from_iter(columns.iter().map(|&(column, _)| self.places[column].start));
        let expect = move |(rows, _): &(Range<u64>, f64)| {
            let stride = self.stride as u64;
            self.input
                .prefetch(starts.iter().map(|start| start + rows.start * stride..start + rows.end * stride));
        };
        Ok(request.in_parallel(
            looking_ahead(pieces(request.share.of(self.rows), self.stride.max(4 * columns.len())), expect),
            move |(rows, progress)| self.batch(&columns, rows, progress),
        ))
    }
}

/// A type that [`write_npy`] can store: `f32`, `f64`, `i64` or `u64`.
pub trait Element: Copy {
    const CODE: &'static str;
    fn write(self, out: &mut impl Write) -> io::Result<()>;
}

macro_rules! elements {
    ($($number:ty = $code:literal),*) => {$(
        impl Element for $number {
            const CODE: &'static str = $code;
            fn write(self, out: &mut impl Write) -> io::Result<()> {
                // Adding zero turns the -0.0 of a blank pixel into plain 0.
                out.write_all(&(self + 0 as $number).to_le_bytes())
            }
        }
    )*};
}

elements!(f32 = "<f4", f64 = "<f8", i64 = "<i8", u64 = "<u8");

/// Saves an array of `f32`, `f64`, `i64` or `u64` as .npy. The file appears whole or not at all.
///
/// # Errors
/// [`Error::Write`] if the file cannot be written.
pub fn write_npy<T: Element, D: Dimension>(
    path: impl AsRef<Path>,
    array: ArrayView<'_, T, D>,
) -> Result<(), Error> {
    let shape: String = array.shape().iter().map(|len| format!("{len}, ")).collect();
    write_atomically(path.as_ref(), |out| {
        out.write_all(&header(&format!("'{}'", T::CODE), &shape))?;
        array.iter().try_for_each(|value| value.write(out))
    })
    .map_err(Error::write(path.as_ref()))
}

/// Version 1.0 of the header, padded so that the data are aligned.
fn header(descr: &str, shape: &str) -> Vec<u8> {
    let text = format!("{{'descr': {descr}, 'fortran_order': False, 'shape': ({shape}), }}");
    let len = (text.len() + 11).next_multiple_of(64) - 10;
    [b"\x93NUMPY\x01\x00", &(len as u16).to_le_bytes()[..], format!("{text:0$}\n", len - 1).as_bytes()]
        .concat()
}
