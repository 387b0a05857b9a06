//! Lines of one value, by marching squares, with their labels.

use std::collections::{BTreeMap, HashSet};

use myria_map::Pixel;
use ndarray::ArrayView2;
use rayon::prelude::*;

use super::{Brush, distance, label, simplified};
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
        let pen = brush.pen.scaled(0.72);
        let has_both_signs = self.levels.iter().any(|level| level.value >= 0.0);
        let mut labels =
            Labels { brush, busy: squares_with_lines(below, brush), taken: Vec::new(), marks: Vec::new() };
        let mut lines = Vec::new();
        for (number, level) in self.levels.iter().enumerate() {
            let gap = f64::from(pen.width(&level.words)) + brush.em(0.35);
            let on_picture = |line: &Line| Path::new(line.iter().map(|&point| brush.pixel(point)).collect());
            for path in level.lines.iter().map(on_picture).filter(|path| path.length() > 0.0) {
                let mut pieces = labels.along(&path, (&level.words, number), gap, true);
                if pieces.len() == 1 {
                    pieces = labels.along(&path, (&level.words, number), gap, false);
                }
                for [start, end] in pieces {
                    if level.value < 0.0 && has_both_signs {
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

/// A line with the way along it to each of its points.
struct Path {
    points: Line,
    ways: Vec<f64>,
}

impl Path {
    fn new(points: Line) -> Self {
        let steps = points.windows(2).scan(0.0, |way, pair| {
            *way += distance(pair[0], pair[1]);
            Some(*way)
        });
        Self { ways: [0.0].into_iter().chain(steps).collect(), points }
    }

    fn length(&self) -> f64 {
        self.ways[self.ways.len() - 1]
    }

    fn at(&self, way: f64) -> Pixel {
        let next = self.ways.partition_point(|&other| other <= way).clamp(1, self.ways.len() - 1);
        let share = (way - self.ways[next - 1]) / (self.ways[next] - self.ways[next - 1]).max(1e-12);
        [0, 1].map(|axis| {
            self.points[next - 1][axis] + share * (self.points[next][axis] - self.points[next - 1][axis])
        })
    }

    fn between(&self, start: f64, end: f64) -> Line {
        let [first, last] = [start, end].map(|way| self.ways.partition_point(|&other| other <= way));
        [self.at(start)]
            .into_iter()
            .chain(self.points[first..last].iter().copied())
            .chain([self.at(end)])
            .collect()
    }
}

/// The square that holds a point, among those of half a line of text.
fn square(point: Pixel, brush: Brush) -> [i32; 2] {
    point.map(|part| (part / brush.em(0.5)) as i32)
}

fn squares_with_lines(marks: &[Mark], brush: Brush) -> HashSet<[i32; 2]> {
    let lines =
        marks.iter().flat_map(|mark| if let Mark::Paths { lines, .. } = mark { &lines[..] } else { &[] });
    lines.flatten().map(|&point| square(point, brush)).collect()
}

/// The labels that have been placed.
struct Labels {
    brush: Brush,
    /// Where other lines run, as coasts do.
    busy: HashSet<[i32; 2]>,
    /// The middle and the width of each, and the number of its level.
    taken: Vec<(Pixel, f64, usize)>,
    marks: Vec<Mark>,
}

impl Labels {
    /// Labels a line where it is straight and there is room. Gives the stretches of it that are left to draw.
    ///
    /// If it `shuns_lines`, there is no room where others run.
    fn along(
        &mut self,
        path: &Path,
        (words, level): (&str, usize),
        gap: f64,
        shuns_lines: bool,
    ) -> Vec<[f64; 2]> {
        let brush = self.brush;
        let mut pieces = Vec::new();
        let mut drawn_from = 0.0;
        // Neighbouring levels start at other places, so that their labels do not crowd.
        let spare = path.length() - 2.6 * gap;
        let mut way =
            0.3 * gap + (0.3 + 0.618 * level as f64).fract() * (0.5 * spare).clamp(0.0, brush.em(12.0));
        while spare > 0.0 && way + 1.3 * gap < path.length() {
            let [from, to] = [path.at(way), path.at(way + gap)];
            let middle = [0, 1].map(|axis| from[axis].midpoint(to[axis]));
            let is_busy =
                |part: u32| self.busy.contains(&square(path.at(way + gap * f64::from(part) / 6.0), brush));
            let is_crossed = shuns_lines && (0..=6).any(is_busy);
            if distance(from, to) < 0.96 * gap || is_crossed || !self.has_room(middle, gap, level) {
                way += brush.em(0.4);
                continue;
            }
            let turn = ((to[1] - from[1]) / (to[0] - from[0])).atan().to_degrees();
            self.marks.push(label(words, middle, turn, brush.pen.scaled(0.72)));
            self.taken.push((middle, gap, level));
            pieces.push([drawn_from, way]);
            drawn_from = way + gap;
            way += brush.em(26.0);
        }
        pieces.push([drawn_from, path.length()]);
        pieces
    }

    fn has_room(&self, middle: Pixel, width: f64, level: usize) -> bool {
        let is_inside =
            |axis: usize| (0.6 * width..self.brush.size[axis] - 0.6 * width).contains(&middle[axis]);
        let is_clear = |&(other, other_width, other_level): &(Pixel, f64, usize)| {
            distance(middle, other)
                > (width + other_width) / 2.0 + self.brush.em(if other_level == level { 5.0 } else { 0.8 })
        };
        is_inside(0) && is_inside(1) && self.taken.iter().all(is_clear)
    }
}
