//! Columns that astronomers expect of particles, which are worked out when they are first named.
//!
//! They are not among a table's fields, so nothing that lists or saves all its columns has them.

mod gas;
mod motion;
mod stars;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use myria_expression::{Input, Scope, quote_name};
use myria_units::Unit;

use super::{Computed, computed};
use crate::quantity::Quantity;
use crate::{Error, Field, Note, Setting, Snapshot, Table};

/// An expression of bare numbers, and the unit that they come to.
struct Formula {
    text: String,
    unit: Option<Unit>,
    /// What it assumes, as a sentence that follows its name.
    assumption: Option<String>,
    /// Whether definitions change what it assumes.
    takes_definitions: bool,
}

impl Formula {
    fn new(text: String, unit: Option<Unit>) -> Self {
        Self { text, unit, assumption: None, takes_definitions: false }
    }

    fn assuming(self, assumption: String) -> Self {
        Self { assumption: Some(assumption), ..self }
    }
}

/// What a file lacks for one of them, and the option that would give it.
#[derive(Clone)]
struct Lack {
    reason: String,
    option: &'static str,
    remedy: String,
}

impl Lack {
    /// Of something that only a definition can make up for.
    fn of(reason: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { reason: reason.into(), option: "define", remedy: remedy.into() }
    }
}

struct DerivedColumn {
    computed: Computed,
    notes: Vec<Note>,
}

#[derive(Default)]
pub(crate) struct Derived {
    /// One for each quantity.
    columns: [OnceLock<DerivedColumn>; Quantity::ALL.len()],
    /// The file whose time the ages are counted to.
    pub(crate) file: usize,
    /// A table that is only checked and never read has nothing to say of its viewpoint.
    is_read: AtomicBool,
}

impl Derived {
    pub(crate) fn mark_as_read(&self) {
        self.is_read.store(true, Ordering::Relaxed);
    }

    pub(crate) fn has_ages(&self) -> bool {
        self.columns[Quantity::Age as usize].get().is_some()
    }

    pub(super) fn notes(&self) -> impl Iterator<Item = Note> {
        let is_read = self.is_read.load(Ordering::Relaxed);
        let told = Quantity::ALL.into_iter().filter(move |quantity| is_read || !quantity.is_of_viewpoint());
        told.filter_map(|quantity| self.columns[quantity as usize].get())
            .flat_map(|column| column.notes.clone())
    }
}

/// A number as an expression has it, to its last digit.
fn literal(number: f64) -> String {
    format!("({number:e})")
}

impl Table {
    /// The derived column of this name, unless it is none or this is no table of particles.
    pub(super) fn derived(&self, name: &str) -> Result<Option<&Computed>, Error> {
        let Some(quantity) = Quantity::called(name).filter(|_| self.ingredient(&[name]).is_none()) else {
            return Ok(None);
        };
        let name = quantity.name();
        let slot = &self.question.derived.columns[quantity as usize];
        if let Some(known) = slot.get() {
            return Ok(Some(&known.computed));
        }
        if self.is_grid() || self.snapshot().is_none() && !quantity.is_of_viewpoint() {
            return Ok(None);
        }
        match self.formula(quantity) {
            Ok(formula) => {
                let column = self.compile_formula(name, formula)?;
                Ok(Some(&slot.get_or_init(|| column).computed))
            }
            Err(Lack { reason, option, remedy }) if self.is_of_particles() => {
                let path = self.readers[0].path().into();
                Err(Error::Underived { path, column: name.into(), reason, option, remedy })
            }
            Err(_) => Ok(None),
        }
    }

    pub(super) fn is_of_particles(&self) -> bool {
        !self.is_grid() && (self.snapshot().is_some() || self.has_positions())
    }

    fn formula(&self, quantity: Quantity) -> Result<Formula, Lack> {
        match quantity {
            Quantity::Temperature => gas::temperature(self),
            Quantity::HydrogenDensity => gas::hydrogen_density(self),
            Quantity::Age => stars::age(self),
            Quantity::Distance => motion::distance(self),
            Quantity::RadialVelocity => motion::radial_velocity(self),
            Quantity::VelocityAlongSight => motion::velocity_along_sight(self),
        }
    }

    fn compile_formula(&self, name: &str, formula: Formula) -> Result<DerivedColumn, Error> {
        let bare = |field: &Field| computed::input(&Field::new(field.name(), field.kind), field.kind);
        let inputs: Vec<Input> = self.stored_fields().iter().map(bare).collect();
        let mut scope = Scope::new(inputs);
        for defined in &self.question.defined {
            // A definition's own unit would be compared with the bare numbers beside it.
            let bare = defined.expression.converted(1.0, 0.0, "1");
            scope.define(&defined.field.name, bare.unwrap_or_else(|_| defined.expression.clone()));
        }
        let mut expression = scope.compile(&formula.text).map_err(Error::expression(None))?;
        if let Some(unit) = &formula.unit {
            expression =
                expression.converted(1.0, 0.0, &unit.unambiguous()).map_err(Error::expression(None))?;
        }
        let mut computed = Computed::new(self, name, expression)?;
        computed.field.set_parsed_unit(formula.unit.as_ref());
        let setting = formula.takes_definitions.then_some(Setting::Define);
        let told =
            formula.assumption.map(|assumption| Note { text: format!("{name} {assumption}"), setting });
        let mut notes = Vec::from_iter(told);
        if let Some(converted) = self.units.of_defined(&mut computed.field)? {
            computed.convert(&converted.conversion)?;
            notes.extend(converted.note);
        }
        Ok(DerivedColumn { computed, notes })
    }

    /// The first of these names that a definition or a stored column has.
    fn ingredient(&self, names: &[&str]) -> Option<&Field> {
        names.iter().find_map(|name| match self.question.definition(name) {
            Some(defined) => Some(&defined.field),
            None => self.position(0, name).ok().map(|place| &self.fields[place]),
        })
    }

    fn header(&self) -> Snapshot {
        self.snapshot().cloned().unwrap_or_default()
    }

    /// An expression of a column's numbers in the unit that is `wanted`. It is `usually` stored in another.
    fn in_unit(&self, field: &Field, wanted: &str, usually: &str) -> Result<String, Lack> {
        let name = field.name();
        let lack = |reason: String, remedy: String| Lack { reason, option: "unit", remedy };
        let stating = format!("'{name}={usually}:' says that it is in GADGET's usual one");
        let Some(own) = field.parsed_unit() else {
            return Err(lack(format!("{name:?} has no unit"), stating));
        };
        match own.to_given(&Unit::new(wanted), self.units.given) {
            Ok(conversion) => Ok(format!("({} * {})", quote_name(name), literal(conversion.scale()))),
            Err(cause @ myria_units::Error::NoScaleFactor { .. }) => {
                Err(lack(cause.to_string(), "a=NUMBER gives it".into()))
            }
            Err(cause @ myria_units::Error::NoHubbleParameter { .. }) => {
                Err(lack(cause.to_string(), "h=NUMBER gives it".into()))
            }
            Err(cause) => Err(lack(format!("the unit of {name:?} does not suit it: {cause}"), stating)),
        }
    }

    /// The names of the columns that can be derived for it, such as `temperature` and `v_los`.
    #[doc(hidden)]
    pub fn derivable(&self) -> Vec<&'static str> {
        let can_be_made = |&quantity: &Quantity| {
            self.is_of_particles()
                && self.ingredient(&[quantity.name()]).is_none()
                && self.formula(quantity).is_ok()
        };
        Quantity::ALL.into_iter().filter(can_be_made).map(Quantity::name).collect()
    }

    /// Which of `r`, `v_r` and `v_los` some text needs, also through the definitions that it names.
    #[doc(hidden)]
    pub fn viewpoint_columns_in(&self, text: &str) -> Vec<&'static str> {
        let mut pending = myria_expression::names(text).unwrap_or_default();
        // A definition can name only earlier ones.
        for (name, text) in self.options.definitions.iter().rev() {
            if pending.contains(name) {
                pending.extend(myria_expression::names(text).unwrap_or_default());
            }
        }
        let derived = pending.iter().filter(|name| self.ingredient(&[name]).is_none());
        let quantities = derived.filter_map(|name| Quantity::called(name));
        quantities.filter(|quantity| quantity.is_of_viewpoint()).map(Quantity::name).collect()
    }

    /// The parts of a test that a row must all pass, less those that need a viewpoint.
    #[doc(hidden)]
    pub fn without_viewpoint(&self, test: &str) -> Vec<String> {
        let is_free = |text: &str| self.viewpoint_columns_in(text).is_empty();
        if is_free(test) {
            return vec![test.into()];
        }
        let whole = self.scope(test).ok().and_then(|scope| scope.compile_test(test).ok());
        let parts = whole.iter().flat_map(|whole| whole.conjuncts()).map(|part| part.text().to_owned());
        parts.filter(|part| is_free(part) && self.test(part).is_ok()).collect()
    }
}
