//! Cutting a piece at the gaps of its lattice, so that no surface closes against them.

use std::ops::Range;

use myria_grid::Sample;
use ndarray::s;

use crate::Piece;

impl<T: Sample> Piece<'_, T> {
    pub(super) fn has_gaps(&self) -> bool {
        self.blanks.iter().any(|blanks| !blanks.is_empty())
    }

    /// The boxes of its cells that lie between gaps. None sees the values beyond a gap, even for its slopes.
    pub(super) fn between_gaps(&self) -> Vec<Piece<'_, T>> {
        let [layers, rows, columns] = [0, 1, 2].map(|axis| self.runs(axis));
        let mut pieces = Vec::new();
        for z in &layers {
            for y in &rows {
                pieces.extend(columns.iter().map(|x| self.cropped([z, y, x].map(Range::clone))));
            }
        }
        pieces
    }

    /// The runs of values between the blanks of an axis that have any of its own cells.
    fn runs(&self, axis: usize) -> Vec<Range<usize>> {
        let mut ends = self.blanks[axis].clone();
        ends.sort_unstable();
        ends.push(self.places[axis].len());
        let mut runs = Vec::new();
        let mut start = 0;
        for end in ends {
            if self.own_among(axis, &(start..end)).len() > 1 {
                runs.push(start..end);
            }
            start = end + 1;
        }
        runs
    }

    fn own_among(&self, axis: usize, run: &Range<usize>) -> Range<usize> {
        self.own[axis].start.max(run.start)..self.own[axis].end.min(run.end)
    }

    /// The piece that has only these of its values. It keeps the caps and seams of the faces that it still has.
    fn cropped(&self, runs: [Range<usize>; 3]) -> Piece<'_, T> {
        let own = [0, 1, 2].map(|axis| self.own_among(axis, &runs[axis]));
        let kept = |faces: [[bool; 2]; 3]| {
            [0, 1, 2].map(|axis| {
                let [first, last] = faces[axis];
                [
                    first && own[axis].start == self.own[axis].start,
                    last && own[axis].end == self.own[axis].end,
                ]
            })
        };
        let [z, y, x] = runs.clone();
        Piece {
            values: self.values.slice(s![z, y, x]).into(),
            places: [0, 1, 2].map(|axis| self.places[axis][runs[axis].clone()].to_vec()),
            own: [0, 1, 2].map(|axis| own[axis].start - runs[axis].start..own[axis].end - runs[axis].start),
            blanks: Default::default(),
            missing: self.missing,
            reduced: self.reduced,
            caps: kept(self.caps),
            seams: kept(self.seams),
        }
    }
}
