//! Columns that expressions give.

use myria_expression::{self as expression, Expression, Input, Output};
use myria_units::Conversion;

use super::FILE;
use crate::{Column, Error, Field, Kind, Notation, Table, Text, field};

/// An expression that is bound to a table. A test gives the whole numbers 1 and 0.
#[derive(Clone, Debug)]
pub(crate) struct Computed {
    pub(crate) field: Field,
    /// The exact names of the stored columns that it reads.
    pub(crate) inputs: Vec<String>,
    pub(super) expression: Expression,
}

/// A column that holds `kind`, as expressions know it.
pub(super) fn input(field: &Field, kind: Kind) -> Input {
    let kind = match kind {
        Kind::F32 => expression::Kind::F32,
        Kind::F64 => expression::Kind::F64,
        Kind::Integer | Kind::Unsigned => expression::Kind::Integer,
        Kind::Time => expression::Kind::Time,
        Kind::Text => expression::Kind::Text,
        Kind::Other => expression::Kind::Other,
    };
    let input = Input::new(&field.name, kind).notation(field.notation());
    field.parsed_unit().into_iter().fold(input, Input::parsed_unit)
}

pub(super) fn borrowed(column: &Column) -> expression::Column<'_> {
    match column {
        Column::Text(text) => expression::Column::Text { codes: text.codes(), names: text.names() },
        Column::Unsigned(values) => {
            expression::Column::Unsigned { exact: &values.exact, rounded: &values.rounded }
        }
        _ => expression::Column::Numbers(column.values()),
    }
}

fn kind_of(expression: &Expression) -> Kind {
    match expression.kind() {
        expression::Kind::F32 => Kind::F32,
        expression::Kind::F64 => Kind::F64,
        expression::Kind::Integer | expression::Kind::Test => Kind::Integer,
        expression::Kind::Time => Kind::Time,
        expression::Kind::Text => Kind::Text,
        _ => Kind::Other,
    }
}

/// The field of an expression of these columns, but for its dimensions.
fn described(name: &str, expression: &Expression, inputs: &[&Field]) -> Field {
    let kind = kind_of(expression);
    let notation = expression.notation();
    // Another name for a column keeps all that is said of it, and a date keeps its calendar.
    let is_alike = |input: &&&Field| match notation {
        Notation::Dates(_) => input.notation() == *notation,
        _ => expression.as_input().is_some(),
    };
    if let Some(&input) = inputs.iter().find(is_alike) {
        return Field { name: name.into(), kind, ..input.clone() };
    }
    let field = Field::new(name, kind).with_parsed_unit(expression.unit().and(expression.parsed_unit()));
    match notation {
        Notation::Zone(zone) => field.with_attribute(field::ZONE, &**zone),
        Notation::TimeOfDay => field.of_times_of_day(),
        _ => field,
    }
}

impl Computed {
    pub(super) fn new(table: &Table, name: &str, expression: Expression) -> Result<Self, Error> {
        let stored = table.stored_fields();
        let places: Vec<usize> =
            expression.inputs().iter().copied().filter(|&place| place < stored.len()).collect();
        let fields: Vec<&Field> = places.iter().map(|&place| &stored[place]).collect();
        let mut field = described(name, &expression, &fields);
        if !places.is_empty() {
            field.dimensions = field::grid_of(stored, &places, table.readers[0].path())?;
        }
        let on_its_grid = fields.iter().find(|input| input.dimensions == field.dimensions);
        field.sample_dimensions = on_its_grid.map_or(Vec::new(), |input| input.sample_dimensions.clone());
        let name_at = |&place: &usize| stored.get(place).map_or(FILE, Field::name).to_owned();
        Ok(Self { field, inputs: expression.inputs().iter().map(name_at).collect(), expression })
    }

    /// Makes it give its values in the unit that its field has been changed to.
    pub(super) fn convert(&mut self, conversion: &Conversion) -> Result<(), Error> {
        let unit = self.field.parsed_unit().map(|unit| unit.unambiguous()).unwrap_or_default();
        let converted = self.expression.converted(conversion.scale(), conversion.offset(), &unit);
        self.expression = converted.map_err(Error::expression(Some("unit")))?;
        self.field.kind = kind_of(&self.expression);
        Ok(())
    }

    pub(crate) fn is_test(&self) -> bool {
        self.expression.kind() == expression::Kind::Test
    }

    /// The places in the first file of the columns that it reads.
    pub(crate) fn places(&self, table: &Table) -> impl Iterator<Item = usize> {
        let stored = table.stored_fields().len();
        self.expression.inputs().iter().copied().filter(move |&place| place < stored)
    }

    /// Its values, from a column of so many `rows` for each of its inputs.
    pub(crate) fn evaluate(&self, inputs: &[&Column], rows: usize) -> Result<Column, Error> {
        let inputs: Vec<_> = inputs.iter().map(|column| borrowed(column)).collect();
        Ok(match self.expression.evaluate(&inputs, rows).map_err(Error::expression(None))? {
            Output::F32(values) => Column::F32(values),
            Output::F64(values) => Column::F64(values),
            Output::Integer(values) => Column::Integer(values),
            Output::Unsigned(values) => Column::Unsigned(values.into_iter().collect()),
            Output::Time(values) => Column::Time(values),
            Output::Text { codes, names } => Column::Text(Text::of_codes(codes, &names)),
        })
    }
}
