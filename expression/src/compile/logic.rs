//! Tests: comparisons, membership, and what joins them.

use std::sync::Arc;

use myria_units::Unit;

use super::Compiler;
use super::align::period;
use super::term::{Measure, Term};
use crate::column::Kind;
use crate::dates::{self, SEASONS};
use crate::error::{Place, Result, head};
use crate::limits::MAX_OPERATIONS;
use crate::node::{Node, Operation, WordTest, too_large};
use crate::number::{Comparison, Number};
use crate::ranges::Set;
use crate::syntax::{Form, Relation, Syntax};

fn test(operation: Operation, operands: &[&Term], place: &Place) -> Result<Term> {
    Term::apply(operation, operands, Kind::Test, place)
}

pub(super) fn not(operand: Term, place: &Place) -> Result<Term> {
    test(Operation::Not, &[&operand.into_test()?], place)
}

/// The tests among some terms, with those taken apart that are joined in the same way.
fn flattened(terms: Vec<Term>, is_same_join: fn(&Operation) -> bool) -> Result<Vec<Term>> {
    let mut tests = Vec::new();
    for term in terms {
        let test = term.into_test()?;
        if is_same_join(&test.node.operation) {
            tests.extend(test.node.operands.iter().map(|node| part_of(&test, node)));
        } else {
            tests.push(test);
        }
        // A definition that is named many times would else be written out before it is counted.
        if tests.len() > MAX_OPERATIONS {
            return Err(too_large(&tests[0].place));
        }
    }
    Ok(tests)
}

fn part_of(test: &Term, node: &Arc<Node>) -> Term {
    let place = if node.place.is_in_text_of(&test.place) { &node.place } else { &test.place };
    Term { node: Arc::clone(node), place: place.clone(), ..test.clone() }
}

fn joined(operation: Operation, mut tests: Vec<Term>, place: &Place) -> Result<Term> {
    match tests.len() {
        1 => Ok(Term { place: place.clone(), ..tests.remove(0) }),
        _ => test(operation, &Vec::from_iter(&tests), place),
    }
}

pub(super) fn all(terms: Vec<Term>, place: &Place) -> Result<Term> {
    let mut tests: Vec<Term> = Vec::new();
    for next in flattened(terms, |operation| matches!(operation, Operation::And))? {
        match tests.last().and_then(|last| between(last, &next)) {
            Some(both) => {
                tests.pop();
                tests.push(both?);
            }
            None => tests.push(next),
        }
    }
    joined(Operation::And, tests, place)
}

/// Two limits on the same numbers as one range, which takes one pass.
fn between(first: &Term, second: &Term) -> Option<Result<Term>> {
    let Operation::Within(one) = &first.node.operation else { return None };
    let Operation::Within(other) = &second.node.operation else { return None };
    let operand = &first.node.operands[0];
    if !(operand.is(&second.node.operands[0]) && one.most_ranges() <= 1 && other.most_ranges() <= 1) {
        return None;
    }
    let place = first.place.through(&second.place);
    let node = Node::new(Operation::Within(one.intersection(other)), vec![Arc::clone(operand)], &place);
    Some(node.map(|node| Term { node, place, ..first.clone() }))
}

pub(super) fn any(terms: Vec<Term>, place: &Place) -> Result<Term> {
    joined(Operation::Or, flattened(terms, |operation| matches!(operation, Operation::Or))?, place)
}

/// The words of an `order` that compare so with one of them.
fn in_order(order: &[String], comparison: Comparison, word: &Term) -> Result<WordTest> {
    let Some(rank) = order.iter().position(|other| Some(other.as_str()) == word.node.word()) else {
        let (first, last) = (head(&order[0]), head(&order[order.len() - 1]));
        let cause =
            format!("{} has no place in the order of the categories, from '{first}' to '{last}'", word.place);
        return Err(word.place.error(cause));
    };
    let passing = order.iter().enumerate().filter(|(other, _)| comparison.holds(other.cmp(&rank)));
    let mut words: Vec<String> = passing.map(|(_, word)| word.clone()).collect();
    words.sort_unstable();
    Ok(WordTest::Among(words))
}

impl Compiler<'_> {
    /// Comparisons such as `a < b <= c`, each of which must hold.
    pub(super) fn chain(&mut self, syntax: &Syntax, relations: &[Relation]) -> Result<Term> {
        let mut left = self.term(&syntax.parts[0])?;
        let mut tests = Vec::new();
        for (&relation, part) in relations.iter().zip(&syntax.parts[1..]) {
            let is_list = part.form == Form::List;
            let members = if is_list { &part.parts } else { std::slice::from_ref(part) };
            let mut right = Vec::new();
            let mut classes = Vec::new();
            for member in members {
                match self.names.class_of(&left, member) {
                    Some(class) => classes.push(class),
                    None => right.push(self.term_beside(member, &left)?),
                }
            }
            tests.push(if classes.is_empty() {
                self.relate(&left, relation, &right, part)?
            } else {
                self.relate_to_classes(&left, relation, classes, &right, part)?
            });
            match right.pop() {
                Some(next) if !is_list => left = next,
                _ if tests.len() < relations.len() => {
                    return Err(part
                        .place
                        .error("nothing can be compared with this list; join tests with and"));
                }
                _ => {}
            }
        }
        all(tests, &syntax.place)
    }

    #[inline(never)]
    fn relate(&mut self, left: &Term, relation: Relation, right: &[Term], written: &Syntax) -> Result<Term> {
        let place = left.place.through(&written.place);
        let seeks_in_a_column = written.form != Form::List && !right[0].node.is_constant();
        match relation {
            Relation::In | Relation::NotIn if seeks_in_a_column => {
                Err(written.place.error("in takes a list, such as (1, 2); words are compared whole, with =="))
            }
            Relation::In | Relation::Compare(Comparison::Equal) => self.among(left, right, &place),
            Relation::NotIn | Relation::Compare(Comparison::NotEqual) => {
                not(self.among(left, right, &place)?, &place)
            }
            _ if written.form == Form::List => {
                Err(written.place.error("a list has no order; write in, or one value"))
            }
            Relation::Compare(comparison) => self.compare(left, comparison, &right[0], &place),
        }
    }

    /// Whether it is in any of some `classes`, or equals any of the `others`.
    #[inline(never)]
    fn relate_to_classes(
        &mut self,
        left: &Term,
        relation: Relation,
        mut classes: Vec<Term>,
        others: &[Term],
        written: &Syntax,
    ) -> Result<Term> {
        let place = left.place.through(&written.place);
        if !others.is_empty() {
            classes.push(self.among(left, others, &place)?);
        }
        let is_in_any = any(classes, &place)?;
        match relation {
            Relation::In | Relation::Compare(Comparison::Equal) => Ok(is_in_any),
            Relation::NotIn | Relation::Compare(Comparison::NotEqual) => not(is_in_any, &place),
            Relation::Compare(_) => Err(written.place.error("these names have no order; write ==, != or in")),
        }
    }

    /// Whether it equals any of the members. Those that are constants are looked for at once.
    fn among(&mut self, operand: &Term, members: &[Term], place: &Place) -> Result<Term> {
        let is_asked_as_test = matches!(members, [only] if only.kind == Kind::Test);
        let operand = match operand.kind {
            Kind::Test => operand.clone().into_number()?,
            Kind::Text if is_asked_as_test => operand.clone().into_test()?.into_number()?,
            _ => operand.clone(),
        };
        let mut sets = Vec::new();
        let mut words = Vec::new();
        let mut tests = Vec::new();
        for member in members {
            let equal = self.compare(&operand, Comparison::Equal, member, place)?;
            let is_of_operand = equal.node.operands.first().is_some_and(|tested| tested.is(&operand.node));
            match &equal.node.operation {
                Operation::Within(set) if is_of_operand => sets.push(set.clone()),
                Operation::TestWords(WordTest::Among(word)) if is_of_operand => words.extend_from_slice(word),
                _ => tests.push(equal),
            }
        }
        if tests.len() < members.len() || members.is_empty() {
            words.sort_unstable();
            let operation = match operand.kind {
                Kind::Text => Operation::TestWords(WordTest::Among(words)),
                _ => Operation::Within(Set::union(&sets)),
            };
            tests.push(test(operation, &[&operand], place)?);
        }
        joined(Operation::Or, tests, place)
    }

    fn compare(&mut self, left: &Term, comparison: Comparison, right: &Term, place: &Place) -> Result<Term> {
        if let Some(missing) = [left, right].into_iter().find(|term| term.is_missing()) {
            return Err(missing
                .place
                .error("no test of a missing value is true; write is_missing(x) to find one"));
        }
        if left.node.is_constant() && !right.node.is_constant() {
            return self.compare(right, comparison.mirrored(), left, place);
        }
        if let Some(period) = period(right, left)? {
            return self.compare_with_period(left, comparison, right, period, place);
        }
        let is_in_ticks = |unit: &&Unit| ["ms", "us", "µs", "ns"].contains(&unit.to_string().as_str());
        if let Some(unit) = left.measure.unit().filter(is_in_ticks)
            && right.measure == Measure::Bare
            && right.node.constant().is_some_and(|number| number.real() != 0.0)
        {
            let number = &right.place;
            self.note(format!(
                "{} is in {unit}, and so is {number}; '{number} s' would be seconds",
                left.place
            ));
        }
        let [left, right] = self.align(left.clone(), right.clone())?;
        if let Some(word) = right.node.word() {
            if matches!(left.node.operation, Operation::Season) && !SEASONS.contains(&word) {
                return Err(right.place.error("the seasons are 'DJF', 'MAM', 'JJA' and 'SON'"));
            }
            let word_test = match comparison {
                Comparison::Equal => WordTest::Among(vec![word.into()]),
                _ => match self.names.order_of(&left) {
                    [] => {
                        if dates::duration(word).is_some() {
                            self.note(format!("{} holds words, so {place} goes by the alphabet", left.place));
                        }
                        WordTest::Compare(comparison, word.into())
                    }
                    order => in_order(order, comparison, &right)?,
                },
            };
            return test(Operation::TestWords(word_test), &[&left], place);
        }
        match right.node.constant() {
            Some(constant) if constant.is_missing() => Ok(Term::of_truth(None, place)),
            Some(constant) => test(Operation::Within(Set::of(comparison, constant)), &[&left], place),
            None if left.kind == Kind::Text => {
                let is_ordered = [&left, &right].iter().any(|term| !self.names.order_of(term).is_empty());
                if is_ordered && comparison != Comparison::Equal {
                    self.note(format!(
                        "{place} goes by the alphabet, and not by the order of the categories"
                    ));
                }
                test(Operation::CompareWords(comparison), &[&left, &right], place)
            }
            None => test(Operation::Compare(comparison), &[&left, &right], place),
        }
    }

    /// A time equals a period that it lies in. In an order, the period stands for its start, as in pandas.
    fn compare_with_period(
        &mut self,
        dated: &Term,
        comparison: Comparison,
        written: &Term,
        [start, end]: [Number; 2],
        place: &Place,
    ) -> Result<Term> {
        let has_time_of_day = written.node.word().is_some_and(|word| word.contains(':'));
        if matches!(comparison, Comparison::LessOrEqual | Comparison::Greater) && !has_time_of_day {
            let date = &written.place;
            let outcome = if comparison == Comparison::Greater { "passes" } else { "fails" };
            self.note(format!("{date} stands for its first instant, so the rest of it {outcome} {place}"));
        }
        let set = match comparison {
            // A count may be too coarse to tell the ends of a second apart.
            Comparison::Equal => Set::union(&[
                Set::of(Comparison::GreaterOrEqual, start).intersection(&Set::of(Comparison::Less, end)),
                Set::of(Comparison::Equal, start),
            ]),
            _ => Set::of(comparison, start),
        };
        test(Operation::Within(set), &[dated], place)
    }
}
