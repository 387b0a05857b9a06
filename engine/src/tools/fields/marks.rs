//! The attributes by which a variable that was worked out tells the tools what it is.

/// What the title calls it.
pub(super) const NAME: &str = "myria_name";
/// What the colour bar calls it, without the unit.
pub(super) const LABEL: &str = "myria_label";
/// What was done to it, in words for the title.
pub(super) const DONE: &str = "myria_done";
/// Its values are differences, so that 0 is their middle.
pub(super) const DIFFERENCE: &str = "myria_difference";
/// Its values are amounts, whatever its name suggests.
pub(super) const AMOUNTS: &str = "myria_amounts";
/// What the file calls the variable that it was made of, which tells which way a component points.
pub(super) const SOURCE: &str = "myria_source";
