//! What is asked of a table: tests of its rows, and columns that are computed from its own.

mod computed;
mod derived;
mod steps;
mod test;
mod types;

use std::sync::OnceLock;

use myria_expression::{Expression, Input, Scope, quote_name};

pub(crate) use self::computed::Computed;
use self::derived::Derived;
pub(crate) use self::steps::Steps;
pub use self::test::Test;
use crate::quantity::Quantity;
use crate::{Error, Field, Kind, Note, Setting, Table, field};

/// The most expressions that one table keeps for the places where columns are named.
const MOST_EXPRESSIONS: usize = 4096;
/// What stands for the name of each row's file, unless a column is called so.
const FILE: &str = "file";

#[derive(Default)]
pub(crate) struct Question {
    defined: Vec<Computed>,
    tests: Vec<Computed>,
    pub(super) derived: Derived,
    /// The expressions that have stood for columns. A slot is filled once, so the table can lend its field.
    unnamed: OnceLock<Box<[OnceLock<Box<Computed>>]>>,
}

/// What a name stands for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Named<'a> {
    /// The column at this place in the first file.
    Stored(usize),
    Computed(&'a Computed),
}

impl Question {
    pub(crate) fn definition(&self, name: &str) -> Option<&Computed> {
        self.defined.iter().find(|defined| defined.field.name == name)
    }

    fn unnamed(&self) -> impl Iterator<Item = &Computed> {
        self.unnamed.get().into_iter().flatten().map_while(OnceLock::get).map(Box::as_ref)
    }

    fn keep(&self, computed: &Computed) -> Result<&Computed, Error> {
        let slots = self.unnamed.get_or_init(|| (0..MOST_EXPRESSIONS).map(|_| OnceLock::new()).collect());
        let mut filled = slots.iter().map(|slot| &**slot.get_or_init(|| Box::new(computed.clone())));
        filled.find(|kept| kept.field.name == computed.field.name).ok_or_else(|| {
            Error::Request(format!("a table takes at most {MOST_EXPRESSIONS} expressions; open it again"))
        })
    }

    /// What the expressions were taken to mean.
    pub(crate) fn notes(&self) -> impl Iterator<Item = Note> {
        let all = self.defined.iter().chain(&self.tests).chain(self.unnamed());
        all.flat_map(|computed| computed.expression.notes())
            .map(|text| Note { text: text.clone(), setting: None })
            .chain(self.derived.notes())
    }
}

/// Whether some text has more than the letters, digits and spaces of a name.
fn has_signs(text: &str) -> bool {
    text.contains(|letter| "+-*/%<>=!&|~()`'\"".contains(letter))
}

impl Table {
    /// Compiles the definitions and the tests of its options.
    pub(crate) fn ask(&mut self) -> Result<(), Error> {
        for (name, text) in self.options.definitions.clone() {
            self.check_new_name(&name)?;
            let expression = self.scope(&text)?.compile(&text).map_err(Error::expression(Some("define")))?;
            let mut defined = Computed::new(self, &name, expression)?;
            // To ask for a unit is to say that no factor in the definition has changed its own.
            let is_converted =
                self.options.units.iter().any(|(column, unit)| *column == name && !unit.contains(':'));
            if let Some(unit) =
                defined.expression.parsed_unit().filter(|_| is_converted && defined.field.unit().is_none())
            {
                defined.field.set_parsed_unit(Some(unit));
                let text =
                    format!("took {name} to be in {unit}, as if the numbers in {text} changed no unit");
                self.units
                    .notes
                    .extend((!unit.is_one()).then_some(Note { text, setting: Some(Setting::Unit) }));
            }
            if let Some(converted) = self.units.of_defined(&mut defined.field)? {
                defined.convert(&converted.conversion)?;
                self.units.notes.extend(converted.note);
            }
            if let Some((_, order)) = self.options.orders.iter().rfind(|(column, _)| *column == name) {
                defined.field.order.clone_from(order);
            }
            self.fields.push(defined.field.clone());
            self.question.defined.push(defined);
        }
        for text in &self.options.filters {
            let expression =
                self.scope(text)?.compile_test(text).map_err(Error::expression(Some("where")))?;
            let test = Computed::new(self, text, expression)?;
            self.question.tests.push(test);
        }
        for (name, _) in self.options.units.iter().filter(|(name, _)| Quantity::has_name(name.trim())) {
            self.named(name.trim())?;
        }
        Ok(())
    }

    fn check_new_name(&self, name: &str) -> Result<(), Error> {
        let is_alias = self.options.aliases.iter().any(|(_, alias)| alias == name);
        let reason = if name.is_empty() {
            "the name before = is missing".into()
        } else if is_alias || self.fields.iter().any(|field| field.name == name) {
            format!("there is a column {name:?} already; choose another name")
        } else {
            return Ok(());
        };
        Err(Error::Expression { option: Some("define"), reason })
    }

    /// The fields that the files hold.
    pub(crate) fn stored_fields(&self) -> &[Field] {
        &self.fields[..self.fields.len() - self.question.defined.len()]
    }

    /// What an expression may name. Each stored column has its own place, and the file comes after them.
    fn scope(&self, text: &str) -> Result<Scope, Error> {
        let stored = self.stored_fields();
        let mut kinds: Vec<Kind> = stored.iter().map(Field::kind).collect();
        let mut orders = vec![Vec::new(); stored.len()];
        // The first rows of a text file can mislead, and later files can hold other kinds.
        for name in myria_expression::names(text).unwrap_or_default() {
            if let Some(place) = self.position(0, &name).ok().filter(|&place| kinds[place] != Kind::Other) {
                kinds[place] = self.scan().column(&stored[place].name).kinds()?[0];
                orders[place] = self.order(&stored[place].name)?;
            }
        }
        let file = self.position(0, FILE).is_err().then(|| Input::new(FILE, myria_expression::Kind::Text));
        let inputs = stored.iter().zip(kinds).map(|(field, kind)| computed::input(field, kind));
        let inputs = inputs.zip(orders).map(|(input, order)| input.order(order));
        let mut scope = Scope::new(inputs.chain(file)).given(self.units.given);
        for (_, alias) in &self.options.aliases {
            let column = scope.compile(&stored[self.position(0, alias)?].name);
            column.into_iter().for_each(|column| scope.define(alias, column));
        }
        for defined in &self.question.defined {
            scope.define(&defined.field.name, defined.expression.clone());
        }
        for name in myria_expression::names(text).unwrap_or_default() {
            if let Some(derived) = self.derived(&name)? {
                scope.define(&derived.field.name, derived.expression.clone());
            } else if name.eq_ignore_ascii_case("type") {
                self.name_types(&mut scope);
            } else if scope.compile(&quote_name(&name)).is_err() {
                let column = self.also_called(&name).and_then(|own| scope.compile(&own).ok());
                column.into_iter().for_each(|column| scope.define(&name, column));
            }
        }
        Ok(scope)
    }

    /// The stored column that is meant by a name which is not its own.
    fn also_called(&self, name: &str) -> Option<String> {
        self.place_meant_by(name).ok().map(|place| self.stored_fields()[place].name.clone())
    }

    /// The place of the stored column that has a name, or else of the coordinate that it is a usual word for.
    pub(crate) fn place_meant_by(&self, name: &str) -> Result<usize, Error> {
        self.position(0, name).or_else(|error| {
            let synonym = self.options.synonym.filter(|_| self.is_grid());
            let own = synonym.and_then(|synonym| synonym(self.readers[0].fields(), name));
            self.position(0, &own.ok_or(error)?)
        })
    }

    /// What a name stands for: a definition, a column, or else itself as an expression.
    pub(crate) fn named(&self, name: &str) -> Result<Named<'_>, Error> {
        if let Some(defined) = self.question.definition(name) {
            return Ok(Named::Computed(defined));
        }
        let no_column = match self.position(0, name) {
            Ok(place) => return Ok(Named::Stored(place)),
            Err(error) if self.question.defined.is_empty() => error,
            Err(_) => match field::find(&self.fields, name, self.readers[0].path()) {
                Ok(place) => return self.named(&self.fields[place].name),
                Err(error) => error,
            },
        };
        if let Some(derived) = self.derived(name)? {
            return Ok(Named::Computed(derived));
        }
        if let Some(known) = self.question.unnamed().find(|known| known.field.name == name) {
            return Ok(Named::Computed(known));
        }
        let Some(expression) = self.as_expression(name)? else {
            return self.place_meant_by(name).map(Named::Stored).map_err(|_| no_column);
        };
        match expression.as_input().filter(|&place| place < self.stored_fields().len()) {
            Some(place) => Ok(Named::Stored(place)),
            None => self.question.keep(&Computed::new(self, name, expression)?).map(Named::Computed),
        }
    }

    /// Some text that no column has as its name, unless it seems meant as a name all the same.
    fn as_expression(&self, text: &str) -> Result<Option<Expression>, Error> {
        // A bare number is the position of a column, and so is never a constant.
        if myria_expression::names(text).is_ok_and(|names| names.is_empty() || names == [text.trim()]) {
            return Ok(None);
        }
        let is_mistyped = |field: &Field| {
            has_signs(&field.name) && strsim::normalized_levenshtein(&field.name, text) >= 0.75
        };
        match self.scope(text)?.compile(text) {
            Ok(expression) => Ok(Some(expression)),
            Err(_) if !has_signs(text) || self.fields.iter().any(is_mistyped) => Ok(None),
            Err(mistake) => Err(Error::expression(None)(mistake)),
        }
    }

    /// The places in the first file of the columns that a name needs.
    pub(crate) fn places_of(&self, name: &str) -> Result<Vec<usize>, Error> {
        Ok(match self.named(name)? {
            Named::Stored(place) => vec![place],
            Named::Computed(computed) => computed.places(self).collect(),
        })
    }

    /// What must all be true of a row.
    pub(crate) fn tests(&self) -> &[Computed] {
        &self.question.tests
    }

    /// Whether a [filter](crate::Options::filter) may leave out some of the files' [rows](Self::rows).
    #[doc(hidden)]
    pub fn is_filtered(&self) -> bool {
        !self.options.filters.is_empty()
    }

    /// Whether a name stands for a definition or an expression.
    #[doc(hidden)]
    pub fn is_computed(&self, name: &str) -> bool {
        matches!(self.named(name), Ok(Named::Computed(_)))
    }
}
