//! Expressions against a plain evaluator of single rows, and against cases that were worked out beforehand.

mod cases;
mod mistakes;
mod random;
mod reference;
mod times;
