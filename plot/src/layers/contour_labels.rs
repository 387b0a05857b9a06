//! Where contours have their labels.

use std::collections::HashMap;

use myria_map::Pixel;

use super::{Brush, distance, label};
use crate::page::{Line, Mark};

/// In lines of text: the size of a label, and that of the squares by which it keeps clear of lines.
const SIZE: f32 = 0.72;
const SQUARE: f64 = 0.4;

/// A line with the way along it to each of its points.
pub(super) struct Path {
    points: Line,
    ways: Vec<f64>,
}

impl Path {
    pub(super) fn new(points: Line) -> Self {
        let steps = points.windows(2).scan(0.0, |way, pair| {
            *way += distance(pair[0], pair[1]);
            Some(*way)
        });
        Self { ways: [0.0].into_iter().chain(steps).collect(), points }
    }

    pub(super) fn length(&self) -> f64 {
        self.ways[self.ways.len() - 1]
    }

    fn at(&self, way: f64) -> Pixel {
        let next = self.ways.partition_point(|&other| other <= way).clamp(1, self.ways.len() - 1);
        let share = (way - self.ways[next - 1]) / (self.ways[next] - self.ways[next - 1]).max(1e-12);
        [0, 1].map(|axis| {
            self.points[next - 1][axis] + share * (self.points[next][axis] - self.points[next - 1][axis])
        })
    }

    pub(super) fn between(&self, start: f64, end: f64) -> Line {
        let [first, last] = [start, end].map(|way| self.ways.partition_point(|&other| other <= way));
        [self.at(start)]
            .into_iter()
            .chain(self.points[first..last].iter().copied())
            .chain([self.at(end)])
            .collect()
    }
}

/// The ways along a path at which a stretch of it starts and ends.
type Stretch = [f64; 2];

/// The labels that have been placed.
pub(super) struct Labels {
    brush: Brush,
    /// For each square that a line runs through, the number of its level, unless it has others or a coast too.
    lines: HashMap<[i32; 2], Option<usize>>,
    /// The middle and the width of each, and the number of its level.
    taken: Vec<(Pixel, f64, usize)>,
    pub(super) marks: Vec<Mark>,
}

impl Labels {
    /// For the `paths` of each level, over the lines among some marks `below`.
    pub(super) fn among(paths: &[Vec<Path>], below: &[Mark], brush: Brush) -> Self {
        let mut labels = Self { brush, lines: HashMap::new(), taken: Vec::new(), marks: Vec::new() };
        for (level, path) in
            paths.iter().enumerate().flat_map(|(level, own)| own.iter().map(move |path| (level, path)))
        {
            for step in 0..=(path.length() / brush.em(SQUARE)) as usize {
                let square = labels.square(path.at(step as f64 * brush.em(SQUARE)));
                labels.lines.entry(square).or_insert(Some(level)).take_if(|other| *other != level);
            }
        }
        let others =
            below.iter().flat_map(|mark| if let Mark::Paths { lines, .. } = mark { &lines[..] } else { &[] });
        for &point in others.flatten() {
            labels.lines.insert(labels.square(point), None);
        }
        for mark in below {
            if let Mark::Fill(plate, _) = mark {
                let middle = [plate.x + plate.width / 2, plate.y + plate.height / 2].map(f64::from);
                labels.taken.push((middle, plate.width.into(), usize::MAX));
            }
        }
        labels
    }

    fn square(&self, point: Pixel) -> [i32; 2] {
        point.map(|part| (part / self.brush.em(SQUARE)) as i32)
    }

    /// Labels the paths of a level, clear of other lines unless it would then have none. Gives what is left of each to draw.
    pub(super) fn of_level(&mut self, paths: &[Path], words: &str, level: usize) -> Vec<Vec<Stretch>> {
        let before = self.taken.len();
        let mut left = Vec::from_iter(paths.iter().map(|path| self.along(path, words, level, true)));
        let mut by_length = Vec::from_iter(0..paths.len());
        by_length.sort_by(|&a, &b| paths[b].length().total_cmp(&paths[a].length()));
        for at in by_length {
            if self.taken.len() == before {
                left[at] = self.along(&paths[at], words, level, false);
            }
        }
        left
    }

    /// Whether any line but those of a level runs through a label between two points.
    fn is_crossed(&self, [from, to]: [Pixel; 2], level: usize) -> bool {
        const STEPS: u32 = 8;
        let way = [to[0] - from[0], to[1] - from[1]];
        let aside = [-way[1], way[0]].map(|part| part / distance(from, to) * self.brush.em(0.15));
        let point = |step: u32, side: f64| {
            [0, 1]
                .map(|axis| from[axis] + way[axis] * f64::from(step) / f64::from(STEPS) + side * aside[axis])
        };
        let mut points = (0..=STEPS).flat_map(|step| [point(step, -1.0), point(step, 1.0)]);
        points.any(|point| self.lines.get(&self.square(point)).is_some_and(|other| *other != Some(level)))
    }

    /// Labels a line where it is straight and there is room, which if it `shuns_lines` is where no others run.
    fn along(&mut self, path: &Path, words: &str, level: usize, shuns_lines: bool) -> Vec<Stretch> {
        let gap = f64::from(self.brush.pen.scaled(SIZE).width(words)) + self.brush.em(0.35);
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
            let is_straight = distance(from, to) >= 0.96 * gap;
            if !is_straight
                || shuns_lines && self.is_crossed([from, to], level)
                || !self.has_room(middle, gap, level)
            {
                way += brush.em(0.4);
                continue;
            }
            let turn = ((to[1] - from[1]) / (to[0] - from[0])).atan().to_degrees();
            self.marks.push(label(words, middle, turn, brush.pen.scaled(SIZE)));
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
