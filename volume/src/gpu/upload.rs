//! A field cut into bricks that fit a binding.

use std::ops::Range;

use myria_camera::Bounds;
use myria_gpu::compute::{Block, fitting};
use myria_gpu::{Error, Gpu};
use myria_grid::Sample;

use crate::Piece;
use crate::rays::longest_side;

/// The most points along a side of a brick, without its margin. `locate` in cast.wgsl relies on it.
const SIDE: usize = 128;
/// WGSL has no NaN, so this stands for a missing value.
const MISSING: f32 = f32::MAX;

#[derive(Debug)]
pub(super) struct Field {
    pub(super) bricks: Vec<Brick>,
    /// The point that 0 stands for, and the length that 1 does.
    pub(super) centre: [f64; 3],
    pub(super) length: f64,
    /// What is taken off the values, so that a narrow range of them keeps its digits.
    pub(super) offset: f64,
}

#[derive(Debug)]
pub(super) struct Brick {
    /// As `brick` in brick.wgsl.
    pub(super) words: Block,
    /// Along x, y and z: the points that it holds, and those of them that bound its cells.
    pub(super) held: [usize; 3],
    pub(super) own: [Range<usize>; 3],
    pub(super) bounds: Bounds,
    pub(super) extremes: [f64; 2],
}

impl Field {
    pub(super) fn new<T: Sample>(gpu: &Gpu, piece: &Piece<'_, T>) -> Result<Self, Error> {
        let most_points = fitting(gpu, "a brick of a field", 8, 125)?;
        let cells = ((most_points as f64).cbrt() as usize - 2).min(SIDE) - 1;
        let [low, high] = piece.extremes().map(Into::<f64>::into);
        let offset = if high - low < low.abs().min(high.abs()) { low } else { 0.0 };
        let bounds = piece.bounds();
        let mut field =
            Self { bricks: Vec::new(), centre: bounds.centre(), length: longest_side(&bounds), offset };
        let [zs, ys, xs] = piece.own.clone().map(|own| {
            Vec::from_iter(
                (own.start..own.end - 1).step_by(cells).map(|first| first..own.end.min(first + cells + 1)),
            )
        });
        for (z, y) in zs.iter().flat_map(|z| ys.iter().map(move |y| (z, y))) {
            for x in &xs {
                myria_base::cancel::check();
                let brick = field.brick(gpu, &piece.within([z, y, x].map(Range::clone)))?;
                field.bricks.push(brick);
            }
        }
        Ok(field)
    }

    pub(super) fn place(&self, axis: usize, place: f64) -> f32 {
        ((place - self.centre[axis]) / self.length) as f32
    }

    /// Every axis is turned so that it rises.
    fn brick<T: Sample>(&self, gpu: &Gpu, piece: &Piece<'_, T>) -> Result<Brick, Error> {
        let held = [2, 1, 0].map(|axis| {
            let places = &piece.places[axis];
            let mut points = Vec::from_iter(
                piece.own[axis].start.saturating_sub(1)..places.len().min(piece.own[axis].end + 1),
            );
            points.sort_by(|&a, &b| places[a].total_cmp(&places[b]));
            points
        });
        let own = [0, 1, 2].map(|axis| {
            let own = &piece.own[2 - axis];
            let start = usize::from(!own.contains(&held[axis][0]));
            start..start + own.len()
        });
        let mut words = Vec::new();
        for (axis, points) in held.iter().enumerate() {
            words.extend(points.iter().map(|&point| self.place(axis, piece.places[2 - axis][point])));
        }
        let narrowed = |value: f64| {
            if value.is_nan() { MISSING } else { (value - self.offset).clamp(-1e38, 1e38) as f32 }
        };
        for (&z, &y) in held[2].iter().flat_map(|z| held[1].iter().map(move |y| (z, y))) {
            words.extend(held[0].iter().map(|&x| narrowed(piece.get([z, y, x]))));
        }
        Ok(Brick {
            words: Block::new(gpu, &words)?,
            held: held.each_ref().map(Vec::len),
            own,
            bounds: piece.bounds(),
            extremes: piece.extremes().map(Into::into),
        })
    }
}
