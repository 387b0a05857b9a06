//! Tests that clear the bits of the rows that fail.
//!
//! A range and a polygon are what a brush and a lasso are, and are tested again at each move of the pointer. So
//! they go straight to bits, with no block of truths in between.

use myria_base::simd::{bits_of, widest};

use super::truth::{FEW_RANGES, TRUE, narrow_ranges};
use super::{BLOCK, Evaluator, Numbers, Wanted};
use crate::error::Result;
use crate::node::{Node, Operation};
use crate::polygon::Polygon;
use crate::ranges::Set;

impl<'a> Evaluator<'a> {
    /// `bits` has a word for each 64 rows of the block. Those past its last row are cleared too.
    pub(crate) fn narrow(&mut self, node: &'a Node, bits: &mut [u64]) -> Result<()> {
        if let Some(last) = bits.get_mut(self.rows.len() / 64) {
            *last &= (1 << (self.rows.len() % 64)) - 1;
        }
        let is_set = |row: usize| bits[row / 64] >> (row % 64) & 1 == 1;
        match &node.operation {
            Operation::Within(set) => {
                let numbers = self.numbers(&node.operands[0], &is_set)?;
                keep_within(&numbers, set, bits);
            }
            Operation::Inside(polygon) => {
                let x = self.numbers(&node.operands[0], &is_set)?;
                let y = self.numbers(&node.operands[1], &is_set)?;
                keep_inside(&x.into_reals(), &y.into_reals(), polygon, bits);
            }
            _ => {
                let truths = self.truths(node, Wanted::Passing, &is_set)?;
                keep_in_ranges(&truths, &[[TRUE; 2]], bits);
            }
        }
        Ok(())
    }
}

fn keep_within(numbers: &Numbers<'_>, set: &Set, bits: &mut [u64]) {
    let has_few = set.most_ranges() <= FEW_RANGES;
    match numbers {
        Numbers::F32(values) if has_few => keep_in_ranges(values, set.singles.as_slice(), bits),
        Numbers::F64(values) if has_few => keep_in_ranges(values, set.doubles.as_slice(), bits),
        Numbers::I64(values) if has_few => keep_in_ranges(values, &narrow_ranges(set), bits),
        _ => keep_in_ranges(&super::truth::within(numbers, set), &[[TRUE; 2]], bits),
    }
}

fn keep_in_ranges<T: Copy + PartialOrd>(values: &[T], ranges: &[[T; 2]], bits: &mut [u64]) {
    widest(
        #[inline(always)]
        || {
            let mut flags = [0; BLOCK];
            for &[low, high] in ranges {
                for (flag, &value) in flags.iter_mut().zip(values) {
                    *flag |= u8::from((value >= low) & (value <= high));
                }
            }
            for (word, flags) in bits.iter_mut().zip(flags.as_chunks().0) {
                *word &= bits_of(flags);
            }
        },
    );
}

fn keep_inside(x: &[f64], y: &[f64], polygon: &Polygon, bits: &mut [u64]) {
    keep_in_ranges(x, &[[polygon.low[0], polygon.high[0]]], bits);
    keep_in_ranges(y, &[[polygon.low[1], polygon.high[1]]], bits);
    for (at, word) in bits.iter_mut().enumerate() {
        let mut untested = *word;
        while untested != 0 {
            let bit = untested.trailing_zeros() as usize;
            untested &= untested - 1;
            let row = 64 * at + bit;
            *word ^= u64::from(!polygon.holds(x[row], y[row])) << bit;
        }
    }
}
