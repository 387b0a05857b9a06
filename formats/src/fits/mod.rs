//! The binary tables of FITS.

mod healpix;

use std::path::Path;

use fitsio_pure::bintable::{BinaryColumnType, parse_tform_binary};
use fitsio_pure::hdu::{Hdu, HduInfo, parse_fits_headers};
use fitsio_pure::value::Value;
use myria_grid::Values;

use self::healpix::{CELL, HealpixMap, Run};
use crate::binary::{Class, Scalar};
use crate::field::{MAX_COLUMNS, make_names_unique};
use crate::input::Input;
use crate::reader::{Reader, Request, Stream, guarded, pieces};
use crate::{Batch, Column, Error, Field, Kind, Note, Options};

/// The most numbers in a cell that become columns of their own.
const MOST_COMPONENTS: usize = 256;

pub(crate) struct Fits {
    input: Input,
    fields: Vec<Field>,
    /// For each field, its offset in a row and how it is stored.
    places: Vec<(usize, Form)>,
    start: u64,
    rows: u64,
    stride: usize,
    note: Option<Note>,
    is_healpix: bool,
}

#[derive(Clone, Copy)]
enum Form {
    /// The value is `zero + scale * stored`, unless that is `null`.
    Number {
        scalar: Scalar,
        scale: f64,
        zero: f64,
        null: Option<i64>,
    },
    Logical,
    /// One bit, counted from the highest.
    Bit(usize),
    /// So many letters.
    Text(usize),
    Other,
}

/// A column as the header has it, with all the numbers of its cells as one field.
struct StoredColumn {
    field: Field,
    run: Run,
    count: usize,
    bytes: usize,
}

/// The cards of a header.
struct Cards<'a>(&'a Hdu);

impl Cards<'_> {
    fn value(&self, keyword: &str) -> Option<&Value> {
        self.0.cards.iter().find(|card| card.keyword.trim_ascii_end() == keyword.as_bytes())?.value.as_ref()
    }

    fn text(&self, keyword: &str) -> Option<&str> {
        if let Value::String(text) = self.value(keyword)? {
            Some(text.trim()).filter(|text| !text.is_empty())
        } else {
            None
        }
    }

    fn whole(&self, keyword: &str) -> Option<i64> {
        if let Value::Integer(number) = self.value(keyword)? { Some(*number) } else { None }
    }

    fn number(&self, keyword: &str) -> Option<f64> {
        if let Value::Float(number) = self.value(keyword)? {
            Some(*number)
        } else {
            self.whole(keyword).map(|number| number as f64)
        }
    }
}

/// A byte of a header as the standard allows it. People write degree signs, accents and tabs there all the same.
fn printable(byte: u8) -> u8 {
    match byte {
        b' '..=b'~' => byte,
        ..b' ' => b' ',
        _ => b'?',
    }
}

/// A column's count and type, without what conventions add after them, such as the width of each word in `24A8`.
fn plain_form(form: &str) -> String {
    let form = form.to_ascii_uppercase();
    let rest = form.trim_start_matches(|letter: char| letter.is_ascii_digit());
    let count = &form[..form.len() - rest.len()];
    match rest.strip_prefix('A') {
        // A stray byte here is damage, not a convention.
        _ if rest.contains('?') => String::new(),
        // Some writers give the width as an ASCII table does.
        Some(width) if count.is_empty() && width.parse::<u32>().is_ok() => format!("{width}A"),
        _ => {
            let letters = if rest.starts_with(['P', 'Q']) { 2 } else { 1 };
            count.chars().chain(rest.chars().take(letters)).collect()
        }
    }
}

impl Fits {
    pub(crate) fn open(input: Input, options: &Options) -> Result<Box<dyn Reader>, Error> {
        let read_at = |offset: usize, block: &mut [u8]| {
            let bytes = input
                .bytes(offset as u64, block.len() as u64, "a header")
                .map_err(|_| fitsio_pure::Error::UnexpectedEof)?;
            block.iter_mut().zip(bytes).for_each(|(letter, byte)| *letter = printable(byte));
            Ok(())
        };
        let units = guarded(|| parse_fits_headers(input.len as usize, read_at))
            .map_err(|cause| input.damaged("its headers", format!("{cause}; it may be truncated")))?;
        let tables: Vec<&Hdu> =
            units.hdus.iter().filter(|unit| matches!(unit.info, HduInfo::BinaryTable { .. })).collect();
        if tables.is_empty() {
            let end =
                units.hdus.last().map_or(0, |last| (last.data_start + last.data_len).next_multiple_of(2880));
            if (end as u64) < input.len {
                return Err(
                    input.damaged(format!("byte {end}"), "an extension is not whole; it may be truncated")
                );
            }
            return Err(Error::unsupported(
                &input.name,
                "it has no binary table; FITS images and ASCII tables are not read, so save those as .npy or CSV",
            ));
        }
        let names: Vec<String> = tables
            .iter()
            .zip(1..)
            .map(|(table, number)| Cards(table).text("EXTNAME").map_or(format!("{number}"), Into::into))
            .collect();
        let (place, note) = options.choose_sheet(&names, "table", &input.name)?;
        let cards = Cards(tables[place]);
        if cards.value("ZTABLE").is_some() {
            return Err(Error::unsupported(
                &input.name,
                "its table is compressed in tiles; unpack it with funpack",
            ));
        }
        let size =
            |keyword: &str| cards.whole(keyword).and_then(|size| u64::try_from(size).ok()).unwrap_or(0);
        let mut fits = Self {
            fields: Vec::new(),
            places: Vec::new(),
            start: cards.0.data_start as u64,
            rows: size("NAXIS2"),
            stride: size("NAXIS1") as usize,
            note,
            is_healpix: false,
            input,
        };
        fits.input.require(fits.start, fits.rows.saturating_mul(fits.stride as u64), "the table")?;
        let mut offset = 0_usize;
        let mut columns = Vec::new();
        for number in 1..=size("TFIELDS").min(999) {
            let column = fits.add_column(&cards, number, offset)?;
            offset = offset.saturating_add(column.bytes);
            columns.push(column);
        }
        if offset != fits.stride || offset == 0 || fits.fields.len() > MAX_COLUMNS {
            return Err(fits.input.damaged(
                "its header",
                format!("its columns take {offset} bytes, but its rows have {}", fits.stride),
            ));
        }
        make_names_unique(&mut fits.fields);
        let is_map = |column: &StoredColumn| {
            column.count == columns[0].count && matches!(column.run.form, Form::Number { .. })
        };
        fits.is_healpix = cards.text("PIXTYPE").is_some_and(|kind| kind.eq_ignore_ascii_case("healpix"))
            && fits.rows > 0
            && columns[0].count > 0
            && columns.iter().all(is_map);
        // Short vectors have a column for each element, unless a tool needs a field.
        let has_components = (2..=MOST_COMPONENTS).contains(&columns[0].count);
        if fits.is_healpix && (options.asks_for_grid() || !has_components) {
            return Ok(Box::new(fits.into_map(&cards, columns)));
        }
        Ok(Box::new(fits))
    }

    /// The same table as a grid along the cells of HEALPix.
    fn into_map(self, cards: &Cards<'_>, columns: Vec<StoredColumn>) -> HealpixMap {
        let cells_in_row = columns[0].count as u64;
        let cells = self.rows * cells_in_row;
        let along = |field: Field| Field { dimensions: vec![(CELL.into(), cells)], ..field };
        let stated = [
            ("grid_mapping_name", Some("healpix".into())),
            ("healpix_order", cards.text("ORDERING").map(String::from)),
            ("healpix_nside", cards.whole("NSIDE").map(|nside| nside.to_string())),
            ("sky", Some(cards.text("COORDSYS").unwrap_or_default().into())),
        ];
        let attributes = stated.into_iter().filter_map(|(name, value)| Some((name.into(), value?)));
        let describe = |column: &StoredColumn| {
            along(Field { attributes: attributes.clone().collect(), ..column.field.clone() })
        };
        let mut fields: Vec<Field> = columns.iter().map(describe).collect();
        let mut runs: Vec<Option<Run>> = columns.into_iter().map(|column| Some(column.run)).collect();
        let numbers = along(Field::new(CELL, Kind::Integer));
        // A map of a part of the sky has the numbers of its cells first.
        if cards.text("INDXSCHM").is_some_and(|scheme| scheme.eq_ignore_ascii_case("explicit")) {
            fields[0] = Field { kind: fields[0].kind, ..numbers };
        } else {
            fields.push(numbers);
            runs.push(None);
        }
        make_names_unique(&mut fields);
        HealpixMap {
            input: self.input,
            fields,
            runs,
            start: self.start,
            stride: self.stride,
            cells_in_row,
            cells,
        }
    }

    /// Adds the fields of a column that starts at `offset`, and describes it.
    fn add_column(&mut self, cards: &Cards<'_>, number: u64, offset: usize) -> Result<StoredColumn, Error> {
        use BinaryColumnType::*;
        let key = |stem: &str| format!("{stem}{number}");
        let (count, stored) =
            guarded(|| parse_tform_binary(&plain_form(cards.text(&key("TFORM")).unwrap_or_default())))
                .map_err(|cause| self.input.damaged(key("the card TFORM"), cause))?;
        let count = count.min(1 << 40);
        let numeric = |class: Class, size: usize| {
            let form = Scalar::new(class, size as u64, true).map(|scalar| Form::Number {
                scalar,
                scale: cards.number(&key("TSCAL")).unwrap_or(1.0),
                zero: cards.number(&key("TZERO")).unwrap_or(0.0),
                null: cards.whole(&key("TNULL")),
            });
            (form.unwrap_or(Form::Other), size)
        };
        let (form, size) = match stored {
            Logical => (Form::Logical, 1),
            Bit => (Form::Bit(0), 0),
            Byte => numeric(Class::Unsigned, 1),
            Short => numeric(Class::Signed, 2),
            Int => numeric(Class::Signed, 4),
            Long => numeric(Class::Signed, 8),
            Float => numeric(Class::Float, 4),
            Double => numeric(Class::Float, 8),
            Ascii => (Form::Text(count), 1),
            ComplexFloat | VarArrayP(_) => (Form::Other, 8),
            ComplexDouble | VarArrayQ(_) => (Form::Other, 16),
        };
        let run = Run { offset, size, form };
        let (form, components) = match form {
            Form::Text(_) | Form::Other => (form, count.min(1)),
            _ if count > MOST_COMPONENTS => (Form::Other, 1),
            _ => (form, count),
        };
        let name = cards.text(&key("TTYPE")).unwrap_or_default();
        for component in 0..components {
            let name = if components > 1 { format!("{name}[{component}]") } else { name.into() };
            self.fields.push(Field {
                unit: cards.text(&key("TUNIT")).map(Into::into),
                ..Field::new(name, form.kind())
            });
            self.places.push(match form {
                Form::Bit(_) => (offset + component / 8, Form::Bit(component % 8)),
                _ => (offset + component * size, form),
            });
        }
        let field =
            Field { unit: cards.text(&key("TUNIT")).map(Into::into), ..Field::new(name, run.form.kind()) };
        Ok(StoredColumn {
            field,
            run,
            count,
            bytes: if matches!(stored, Bit) { count.div_ceil(8) } else { count * size },
        })
    }
}

impl Form {
    fn kind(self) -> Kind {
        match self {
            Self::Number { scalar, scale: 1.0, zero, .. }
                if zero == 0.0
                    || scalar.kind() == Kind::Integer && zero.fract() == 0.0 && zero.abs() < 1e19 =>
            {
                scalar.kind()
            }
            Self::Number { .. } => Kind::F64,
            Self::Logical | Self::Bit(_) => Kind::Integer,
            Self::Text(_) => Kind::Text,
            Self::Other => Kind::Other,
        }
    }

    fn column(self, bytes: &[u8], offset: usize, stride: usize) -> Column {
        let cells = bytes.chunks_exact(stride).map(|row| &row[offset..]);
        let truth = |cell: &[u8]| match cell[0] {
            b'T' => 1,
            b'F' => 0,
            _ => Values::MISSING,
        };
        match self {
            Self::Number { scalar, scale, zero, null } => match scalar.column(bytes, offset, stride) {
                Column::Integer(stored) if self.kind() == Kind::Integer => {
                    shifted(stored, zero as i128, null)
                }
                Column::Integer(stored) => Column::F64(
                    stored
                        .into_iter()
                        .map(
                            |stored| {
                                if Some(stored) == null { f64::NAN } else { zero + scale * stored as f64 }
                            },
                        )
                        .collect(),
                ),
                floats if scale == 1.0 && zero == 0.0 => floats,
                floats => Column::F64(floats.reals().map(|stored| zero + scale * stored).collect()),
            },
            Self::Logical => Column::Integer(cells.map(truth).collect()),
            Self::Bit(bit) => {
                Column::Integer(cells.map(|cell| i64::from(cell[0] >> (7 - bit) & 1)).collect())
            }
            Self::Text(len) => {
                Column::Text(cells.map(|cell| crate::encoding::padded(&cell[..len])).collect())
            }
            Self::Other => Column::F64(vec![f64::NAN; cells.len()]),
        }
    }
}

/// Integers with an offset, which is how FITS stores unsigned ones.
fn shifted(stored: Vec<i64>, zero: i128, null: Option<i64>) -> Column {
    let values = || stored.iter().map(|&stored| (Some(stored) != null).then_some(i128::from(stored) + zero));
    match values().map(|value| value.map_or(Some(Values::MISSING), |value| value.try_into().ok())).collect() {
        Some(values) => Column::Integer(values),
        None => Column::Unsigned(values().map(|value| value?.try_into().ok()).collect()),
    }
}

impl Reader for Fits {
    fn path(&self) -> &Path {
        &self.input.name
    }

    fn format(&self) -> &'static str {
        "fits"
    }

    fn has_sheets(&self) -> bool {
        true
    }

    fn is_also_a_grid(&self) -> bool {
        self.is_healpix
    }

    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn rows(&self) -> Option<u64> {
        Some(self.rows)
    }

    fn notes(&self) -> Vec<Note> {
        self.note.iter().cloned().collect()
    }

    fn scan(&self, request: &Request) -> Result<Stream<'_>, Error> {
        let places: Vec<(usize, Form)> =
            request.columns.iter().map(|&(column, _)| self.places[column]).collect();
        let stride = self.stride as u64;
        Ok(request.in_parallel(pieces(request.share.of(self.rows), self.stride), move |(rows, progress)| {
            let len = rows.end - rows.start;
            let bytes = self.input.bytes(self.start + rows.start * stride, len * stride, "the table")?;
            let columns =
                places.iter().map(|&(offset, form)| form.column(&bytes, offset, self.stride)).collect();
            Ok(Batch::new(columns, len as usize, progress))
        }))
    }
}
