//! Brushes and lassos as expressions, for the crates that have them as numbers and not as text.

use std::sync::Arc;

use myria_grid::Notation;

use crate::column::Kind;
use crate::compile::{Measure, Term};
use crate::error::Place;
use crate::expression::Expression;
use crate::node::{Node, Operation};
pub use crate::polygon::Polygon;
use crate::ranges::{Ranges, Set};

/// The two ends of a range, as each type of column is to see them.
#[derive(Clone, Copy, Debug)]
pub struct Ends {
    /// For `f32`.
    pub singles: [f32; 2],
    /// For `f64`.
    pub doubles: [f64; 2],
    /// For whole numbers and times.
    pub wholes: [i64; 2],
}

fn input(at: usize, place: &Place) -> Arc<Node> {
    Node::leaf(Operation::Input(at, Kind::F64), place)
}

fn test(node: Arc<Node>, place: Place) -> Expression {
    let term = Term {
        node,
        kind: Kind::Test,
        measure: Measure::Unknown,
        is_rescaled: false,
        notation: Notation::Plain,
        place,
    };
    Expression::of(term.place.as_str(), term.clone(), term.clone(), Vec::new())
}

/// The test that a column of numbers is in one of some ranges.
pub fn within(column: usize, ranges: &[Ends]) -> Expression {
    let place = Place::whole("a brush");
    let set = Set {
        singles: Ranges::new(ranges.iter().map(|ends| ends.singles)),
        doubles: Ranges::new(ranges.iter().map(|ends| ends.doubles)),
        wholes: Ranges::new(ranges.iter().map(|ends| ends.wholes.map(i128::from))),
    };
    test(Node::unlimited(Operation::Within(set), vec![input(column, &place)], &place), place)
}

/// The test that a row is in one of some polygons, each over two columns of numbers, unless there are none.
pub fn inside(polygons: impl IntoIterator<Item = ([usize; 2], Arc<Polygon>)>) -> Option<Expression> {
    let place = Place::whole("a lasso");
    let inside = |(columns, polygon): ([usize; 2], Arc<Polygon>)| {
        Node::unlimited(Operation::Inside(polygon), columns.map(|at| input(at, &place)).into(), &place)
    };
    let mut tests: Vec<Arc<Node>> = polygons.into_iter().map(inside).collect();
    let node = if tests.len() > 1 { Node::unlimited(Operation::Or, tests, &place) } else { tests.pop()? };
    Some(test(node, place))
}
