//! The points in a rectangle.

use std::ops::Range;

use myria_grid::{Tally, View};

use super::Quadtree;
use crate::Heatmap;
use crate::column::{RUN, Span};
use crate::plan::{BinningPlan, tally};

impl Quadtree {
    /// The numbers of the rows in `view`, edges included, in ascending order.
    pub fn rows_in(&self, view: View) -> Vec<u64> {
        let plan =
            BinningPlan::new(&Heatmap::new(1, 1), view).expect("one plain pixel can always be planned");
        let mut rows = Vec::new();
        for rectangle in self.rectangles(&plan) {
            self.visit(rectangle, |found, flags| {
                let found = self.columns.rows[found].iter().enumerate();
                rows.extend(
                    found
                        .filter(|(at, _)| flags.is_none_or(|flags| flags[*at]))
                        .map(|(_, &row)| u64::from(row)),
                );
            });
        }
        rows.sort_unstable();
        rows
    }

    /// What becomes of the rows. Only the nodes on the view's outline are opened.
    pub(crate) fn tally(&self, plan: &BinningPlan) -> Tally {
        let [x, y] = self.types();
        let placeable =
            self.count([x.within(&plan.view.x().kind().domain()), y.within(&plan.view.y().kind().domain())]);
        tally(
            self.len,
            self.rectangles(plan).map(|rectangle| self.count(rectangle)).sum(),
            self.len - placeable,
        )
    }

    /// The view as disjoint rectangles of keys.
    fn rectangles(&self, plan: &BinningPlan) -> impl Iterator<Item = [Span; 2]> {
        let types = self.types();
        plan.wraps
            .iter()
            .map(move |rulers| [0, 1].map(|axis| rulers[axis].span(types[axis], plan.visible(axis))))
    }

    fn count(&self, rectangle: [Span; 2]) -> u64 {
        let mut count = 0;
        self.visit(rectangle, |found, flags| {
            count += flags.map_or(found.len(), |flags| flags.iter().filter(|&&flag| flag).count()) as u64;
        });
        count
    }

    /// Reports ranges of points: either all in the rectangle, or with a flag for each that is.
    fn visit(&self, rectangle: [Span; 2], mut report: impl FnMut(Range<usize>, Option<&[bool]>)) {
        let (points, mut at, mut flags) = (self.points(), 0, [true; RUN]);
        while let Some(node) = self.nodes.get(at) {
            if (0..2).all(|axis| rectangle[axis].covers(node.bounds[axis])) {
                report(node.rows(), None);
            } else if (0..2).all(|axis| rectangle[axis].meets(node.bounds[axis])) {
                if !node.is_leaf() {
                    at += 1;
                    continue;
                }
                let flags = &mut flags[..node.len as usize];
                flags.fill(true);
                rectangle[0].keep(points.x.slice(node.rows()), flags);
                rectangle[1].keep(points.y.slice(node.rows()), flags);
                report(node.rows(), Some(flags));
            }
            at += node.size as usize;
        }
    }
}
