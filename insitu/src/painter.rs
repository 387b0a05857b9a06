//! Drawing one block, in full or from its corners.

use myria_scoring::{Blocks, Corners, Field, Sample};
use myria_volume::{Error, Fragment, Lattice, Piece};
use ndarray::{CowArray, Ix3};

use crate::fetch::Need;
use crate::layout::Points;
use crate::render::Canvas;
use crate::timing::Clocks;

/// What is to be done with each block in one step.
pub(crate) struct Plan {
    /// Whether it is reduced to its corners.
    pub(crate) coarse: Vec<bool>,
    /// The rank that draws it.
    pub(crate) places: Vec<usize>,
}

/// One field's values, for the blocks that this rank draws.
pub(crate) struct Held<'a, T> {
    pub(crate) values: Vec<Option<CowArray<'a, T, Ix3>>>,
    pub(crate) missing: T,
}

/// The blocks that this rank draws, once it has their values.
pub(crate) struct Fetched<'a, T> {
    /// For every block, the points of its cells.
    pub(crate) cells: Vec<Points>,
    /// For every block, the points that were fetched.
    pub(crate) needs: Vec<Need>,
    pub(crate) field: Held<'a, T>,
    /// The field that colours the first.
    pub(crate) second: Option<Held<'a, T>>,
}

/// One block's part of the picture.
pub(crate) struct Drawn {
    /// Its place in the order of blending.
    pub(crate) turn: usize,
    pub(crate) fragment: Fragment,
    /// Its id and the processor's seconds, if it was drawn in full.
    pub(crate) cost: Option<(usize, f64)>,
}

/// What drawing one block needs, on any thread.
pub(crate) struct Painter<'a, 'b, T> {
    pub(crate) canvas: &'a Canvas,
    pub(crate) lattice: &'a Lattice,
    pub(crate) blocks: Blocks,
    pub(crate) plan: &'a Plan,
    pub(crate) fetched: &'a Fetched<'b, T>,
    pub(crate) clocks: Clocks<'a>,
}

impl<T: Sample> Painter<'_, '_, T> {
    pub(crate) fn draw(&self, turn: usize, id: usize) -> Result<Drawn, Error> {
        myria_base::cancel::check();
        let start = (!self.plan.coarse[id]).then(|| self.clocks.processor());
        let piece =
            self.piece(&self.fetched.field, id)?.beside_reduced(seams(&self.blocks, &self.plan.coarse, id));
        let second = self.fetched.second.as_ref().map(|second| self.piece(second, id)).transpose()?;
        let fragment = self.canvas.draw(&piece, second.as_ref())?;
        Ok(Drawn { turn, fragment, cost: start.map(|start| (id, self.clocks.processor() - start)) })
    }

    fn piece<'c>(&self, held: &'c Held<'_, T>, id: usize) -> Result<Piece<'c, T>, Error> {
        let values = held.values[id].as_ref().expect("this rank fetched the block").view();
        let cells = self.fetched.cells[id].clone();
        if self.plan.coarse[id] {
            let corners = Corners::of(&Field::new(values).missing(held.missing));
            return Piece::reduced(self.lattice, cells, |at| corners.at(at));
        }
        let origin = self.fetched.needs[id].points.each_ref().map(|points| points.start);
        Ok(Piece::full(self.lattice, values, origin, cells)?.missing(held.missing))
    }
}

/// The faces of a full block beyond which is a reduced one.
fn seams(blocks: &Blocks, coarse: &[bool], id: usize) -> [[bool; 2]; 3] {
    let place = blocks.place(id);
    let counts = blocks.counts();
    let strides = [counts[1] * counts[2], counts[2], 1];
    // A last block of one point has no cells, and so no surface to join.
    let has_cells_beyond = |axis: usize| {
        let next = place[axis] + 1;
        next + 1 < counts[axis] || next < counts[axis] && blocks.points(id + strides[axis])[axis].len() > 1
    };
    [0, 1, 2].map(|axis| {
        [
            place[axis] > 0 && !coarse[id] && coarse[id - strides[axis]],
            has_cells_beyond(axis) && !coarse[id] && coarse[id + strides[axis]],
        ]
    })
}
