//! Limits that keep a hostile expression from using up the stack or the clock.

/// The most bytes in an expression.
pub const MAX_LENGTH: usize = 1 << 20;
/// The most brackets, calls and signs that can be open at once.
pub const MAX_NESTING: usize = 50;
/// The longest chain of operations in which each takes the result of the one before, as in `a + b + c`.
///
/// A chain of `and` or of `or` counts as one.
pub const MAX_DEPTH: usize = 200;
/// The most operations and operands, with every definition written out. A list of constants counts as one.
pub const MAX_OPERATIONS: usize = 10_000;
/// The most corners of a polygon.
pub const MAX_CORNERS: usize = 10_000;
