//! From a batch of stored columns to the rows and the columns that a scan asked for.

use myria_expression::{Bounds, Expression};

use super::computed::borrowed;
use super::{Computed, Named};
use crate::reader::Stated;
use crate::table::adjust::Adjustment;
use crate::table::scan::Role;
use crate::{Batch, Column, Error, Kind, Options, Table};

/// The same for every file of a scan.
#[derive(Debug)]
pub(crate) struct Steps {
    /// The stored columns that are read.
    pub(crate) read: Vec<(String, Role)>,
    /// For each of those, whether it is still needed once the rows have been tested.
    is_shown: Vec<bool>,
    tests: Vec<Test>,
    sources: Vec<Source>,
}

/// One of the things that must all be true.
#[derive(Debug)]
struct Test {
    expression: Expression,
    /// The place of each of its inputs among the columns that are read.
    inputs: Vec<usize>,
}

/// Where a column of the scan comes from.
#[derive(Debug)]
enum Source {
    Read(usize),
    Computed { computed: Box<Computed>, inputs: Vec<usize>, role: Role },
    Position,
}

impl Steps {
    /// Those for the `wanted` columns of the rows that pass the `tests`, unless there is nothing to do but read.
    pub(crate) fn new(
        table: &Table,
        wanted: &[(String, Role)],
        tests: &[Computed],
    ) -> Result<Option<Self>, Error> {
        let mut steps =
            Self { read: Vec::new(), is_shown: Vec::new(), tests: Vec::new(), sources: Vec::new() };
        for (name, role) in wanted {
            let source = match *role {
                Role::Position => Source::Position,
                Role::File => Source::Read(steps.add(name, Role::File)),
                role => match table.named(name)? {
                    Named::Stored(place) => Source::Read(steps.add(&table.fields()[place].name, role)),
                    Named::Computed(computed) => {
                        let inputs = steps.inputs(table, &computed.expression);
                        Source::Computed { computed: Box::new(computed.clone()), inputs, role }
                    }
                },
            };
            steps.sources.push(source);
        }
        let shown = steps.read.len();
        for expression in tests.iter().flat_map(|test| test.expression.conjuncts()) {
            let inputs = steps.inputs(table, &expression);
            steps.tests.push(Test { expression, inputs });
        }
        steps.is_shown = (0..steps.read.len()).map(|place| place < shown).collect();
        let only_reads = steps.sources.iter().all(|source| matches!(source, Source::Read(_)));
        Ok((!only_reads || !steps.tests.is_empty()).then_some(steps))
    }

    fn add(&mut self, name: &str, role: Role) -> usize {
        self.read.push((name.into(), role));
        self.read.len() - 1
    }

    /// Has the inputs of an expression read, and gives their places.
    fn inputs(&mut self, table: &Table, expression: &Expression) -> Vec<usize> {
        let mut place_of = |&input: &usize| {
            let Some(field) = table.stored_fields().get(input) else { return self.add("", Role::File) };
            let serves =
                |role: Role| role == Role::AsItIs || role == Role::Numbers && field.kind != Kind::Text;
            let known = self.read.iter().position(|(name, role)| *name == field.name && serves(*role));
            known.unwrap_or_else(|| self.add(&field.name, Role::AsItIs))
        };
        expression.inputs().iter().map(&mut place_of).collect()
    }

    /// For each test, that it is yet to be tried.
    pub(crate) fn all_open(&self) -> Vec<bool> {
        vec![true; self.tests.len()]
    }

    /// Which tests are left open by what is `stated` of the columns that are read. `None` if no row can pass.
    pub(crate) fn open_tests<'a>(&self, stated: impl Fn(usize) -> Stated<'a>) -> Option<Vec<bool>> {
        let is_open = |test: &Test| {
            let of_input = |input: usize| {
                let at = test.expression.inputs().iter().position(|&own| own == input);
                at.map_or(Stated::UNKNOWN, |at| stated(test.inputs[at]))
            };
            let without_gaps = |input: usize| match of_input(input) {
                Stated { bounds, has_every_value: true } => bounds,
                _ => Bounds::Unknown,
            };
            let may_pass = test.expression.may_pass(|input| of_input(input).bounds);
            may_pass.then(|| !test.expression.must_pass(without_gaps))
        };
        self.tests.iter().map(is_open).collect()
    }

    /// Whether the column at this place among those that are read is needed while these tests are `open`.
    pub(crate) fn needs(&self, place: usize, open: &[bool]) -> bool {
        self.is_shown[place]
            || self.tests.iter().zip(open).any(|(test, &open)| open && test.inputs.contains(&place))
    }

    pub(crate) fn apply(&self, mut batch: Batch, open: &[bool]) -> Result<Batch, Error> {
        let passing = self.passing(&batch, open)?;
        if let Some(rows) = &passing {
            for (column, _) in batch.columns.iter_mut().zip(&self.is_shown).filter(|(_, is_shown)| **is_shown)
            {
                *column = column.take(rows.iter().copied());
            }
            batch.filtered += (batch.rows - rows.len()) as u64;
            batch.rows = rows.len();
        }
        let mut columns = Vec::new();
        for source in &self.sources {
            columns.push(match source {
                Source::Read(_) => Column::empty(Kind::F64),
                Source::Computed { computed, inputs, role } => {
                    let inputs: Vec<&Column> = inputs.iter().map(|&place| &batch.columns[place]).collect();
                    in_role(computed, computed.evaluate(&inputs, batch.rows)?, *role)
                }
                Source::Position => Column::Integer(match &passing {
                    Some(rows) => rows.iter().map(|&row| row as i64).collect(),
                    None => (0..batch.rows as i64).collect(),
                }),
            });
        }
        // Only now that no expression reads them can the stored columns be moved.
        for (column, source) in columns.iter_mut().zip(&self.sources) {
            if let Source::Read(place) = source {
                std::mem::swap(column, &mut batch.columns[*place]);
            }
        }
        Ok(Batch { columns, ..batch })
    }

    /// The rows that pass the `open` tests, unless all do.
    fn passing(&self, batch: &Batch, open: &[bool]) -> Result<Option<Vec<usize>>, Error> {
        let mut bits = vec![u64::MAX; batch.rows / 64];
        bits.extend((!batch.rows.is_multiple_of(64)).then(|| (1 << (batch.rows % 64)) - 1));
        for (test, _) in self.tests.iter().zip(open).filter(|(_, open)| **open) {
            let inputs: Vec<_> = test.inputs.iter().map(|&place| borrowed(&batch.columns[place])).collect();
            test.expression
                .narrow(&inputs, batch.rows, &mut bits)
                .map_err(Error::expression(Some("where")))?;
        }
        let count = bits.iter().map(|word| word.count_ones() as usize).sum();
        if count == batch.rows {
            return Ok(None);
        }
        let mut rows = Vec::with_capacity(count);
        for (first, mut word) in (0..).step_by(64).zip(bits) {
            rows.extend((0..word.count_ones()).map(|_| {
                let row = first + word.trailing_zeros() as usize;
                word &= word - 1;
                row
            }));
        }
        Ok(Some(rows))
    }
}

fn in_role(computed: &Computed, column: Column, role: Role) -> Column {
    match role {
        Role::Text => column.into_text(),
        Role::Degrees if computed.field.is_in_radians() => {
            let mut adjustment = Adjustment::default();
            adjustment.turn_into_degrees();
            adjustment.apply(column, &Options::new()).0
        }
        _ => column,
    }
}
