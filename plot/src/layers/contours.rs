//! Lines of one value, by marching squares.

use std::collections::BTreeMap;

use myria_map::Pixel;
use ndarray::ArrayView2;
use rayon::prelude::*;

use super::contour_labels::{Labels, Path};
use super::{Brush, simplified};
use crate::page::{Line, Mark};

/// The contours of some pixels.
#[derive(Clone, Debug)]
pub struct Contours {
    levels: Vec<Level>,
}

#[derive(Clone, Debug)]
struct Level {
    value: f64,
    words: String,
    /// In fractions of the picture.
    lines: Vec<Line>,
}

/// The way between two neighbouring pixels: twice the number of the first, and one more if the other is below it.
type Edge = usize;

impl Contours {
    /// Whether it has no line.
    pub fn is_empty(&self) -> bool {
        self.levels.iter().all(|level| level.lines.is_empty())
    }

    /// At some rising values, each with its label. Lines end at pixels that are not finite.
    pub fn new(pixels: ArrayView2<'_, f64>, levels: &[(f64, String)]) -> Self {
        let values: Vec<f64> = levels.iter().map(|(value, _)| *value).collect();
        let rows = (1..pixels.nrows()).into_par_iter();
        let crossings: Vec<(usize, [Edge; 2])> =
            rows.flat_map_iter(|row| crossings_above(pixels, row, &values)).collect();
        let mut by_level = vec![BTreeMap::new(); levels.len()];
        for (level, [from, to]) in crossings {
            by_level[level].insert(from, to);
        }
        let level = |(next, (value, words)): (BTreeMap<Edge, Edge>, &(f64, String))| {
            let line = |edges: Vec<Edge>| {
                let points: Line = edges.into_iter().map(|edge| point_on(pixels, edge, *value)).collect();
                simplified(&points)
                    .into_iter()
                    .map(|[x, y]| [x / pixels.ncols() as f64, y / pixels.nrows() as f64])
                    .collect()
            };
            Level {
                value: *value,
                words: words.clone(),
                lines: chained(next).into_iter().map(line).collect(),
            }
        };
        Self { levels: by_level.into_par_iter().zip(levels).map(level).collect() }
    }

    /// Negative levels are dashed, where there are others too.
    pub(super) fn marks(&self, brush: Brush, below: &[Mark]) -> Vec<Mark> {
        let has_both_signs = self.levels.iter().any(|level| level.value >= 0.0);
        let on_picture = |line: &Line| Path::new(line.iter().map(|&point| brush.pixel(point)).collect());
        let paths_of = |level: &Level| {
            Vec::from_iter(level.lines.iter().map(on_picture).filter(|path| path.length() > 0.0))
        };
        let paths = Vec::from_iter(self.levels.iter().map(paths_of));
        let mut labels = Labels::among(&paths, below, brush);
        let mut lines = Vec::new();
        for (number, (level, paths)) in self.levels.iter().zip(&paths).enumerate() {
            let is_dashed = level.value < 0.0 && has_both_signs;
            for (path, pieces) in paths.iter().zip(labels.of_level(paths, &level.words, number)) {
                for [start, end] in pieces {
                    if is_dashed {
                        let starts = (0..)
                            .map(|dash| start + f64::from(dash) * brush.em(0.6))
                            .take_while(|&at| at < end);
                        lines.extend(starts.map(|at| path.between(at, end.min(at + brush.em(0.36)))));
                    } else {
                        lines.push(path.between(start, end));
                    }
                }
            }
        }
        [brush.strokes(lines, 0.052)].into_iter().chain(labels.marks).collect()
    }
}

/// For the squares between a row of pixels and the one above, each piece of contour as its level and its two edges.
///
/// Greater values are always on the same side of a piece, so the pieces join end to start.
fn crossings_above(pixels: ArrayView2<'_, f64>, row: usize, levels: &[f64]) -> Vec<(usize, [Edge; 2])> {
    let width = pixels.ncols();
    let mut found = Vec::new();
    for column in 1..width {
        let corners =
            [[row - 1, column - 1], [row - 1, column], [row, column], [row, column - 1]].map(|at| pixels[at]);
        let sum: f64 = corners.iter().sum();
        if !sum.is_finite() {
            continue;
        }
        let least = corners[0].min(corners[1]).min(corners[2].min(corners[3]));
        let most = corners[0].max(corners[1]).max(corners[2].max(corners[3]));
        let first = (row - 1) * width + column - 1;
        let edges = [2 * first, 2 * (first + 1) + 1, 2 * (first + width), 2 * first + 1];
        let crossed = (levels.partition_point(|&level| level <= least)..levels.len())
            .take_while(|&level| levels[level] <= most);
        for level in crossed {
            let is_high = |corner: usize| corners[corner % 4] >= levels[level];
            // In a saddle, the middle says which corners are joined.
            let turn = if sum / 4.0 >= levels[level] { 3 } else { 1 };
            for enters in (0..4).filter(|&side| !is_high(side) && is_high(side + 1)) {
                let leaves = (1..4)
                    .map(|step| (enters + step * turn) % 4)
                    .find(|&side| is_high(side) && !is_high(side + 1));
                found.extend(leaves.map(|leaves| (level, [edges[enters], edges[leaves]])));
            }
        }
    }
    found
}

fn point_on(pixels: ArrayView2<'_, f64>, edge: Edge, level: f64) -> Pixel {
    let [row, column] = [edge / 2 / pixels.ncols(), edge / 2 % pixels.ncols()];
    let down = edge % 2;
    let [own, other] = [pixels[[row, column]], pixels[[row + down, column + 1 - down]]];
    let mut point = [column as f64 + 0.5, row as f64 + 0.5];
    point[down] += (level - own) / (other - own);
    point
}

/// The open lines, and then the closed ones.
fn chained(mut next: BTreeMap<Edge, Edge>) -> Vec<Vec<Edge>> {
    let mut ends: Vec<Edge> = next.values().copied().collect();
    ends.sort_unstable();
    let mut starts: Vec<Edge> =
        next.keys().copied().filter(|edge| ends.binary_search(edge).is_err()).collect();
    let mut lines = Vec::new();
    while let Some(start) = starts.pop().or_else(|| next.keys().next().copied()) {
        lines.push(std::iter::successors(Some(start), |edge| next.remove(edge)).collect());
    }
    lines
}
