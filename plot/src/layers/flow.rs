//! Arrows, and evenly spaced streamlines after Jobard and Lefer (1997).

use std::collections::VecDeque;
use std::sync::Arc;

use myria_map::Pixel;
use ndarray::Array2;

use super::{Brush, distance, simplified};
use crate::page::{Line, Mark};

/// In lines of text: from one arrow to the next, an arrow of the usual speed, and from one streamline to the next.
const ARROW_STEP: f64 = 1.5;
pub(super) const ARROW_LENGTH: f64 = 1.6;
const SEPARATION: f64 = 1.25;

/// Velocities over a picture.
#[derive(Clone, Debug)]
pub struct Flow(Arc<Array2<[f64; 2]>>);

impl Flow {
    /// From the parts to the right and downwards, at the centres of any pixels that fill the picture.
    ///
    /// They are NaN where there is no flow.
    pub fn new(velocities: Array2<[f64; 2]>) -> Self {
        Self(Arc::new(velocities))
    }

    /// The speeds of its pixels that have one.
    pub fn speeds(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|&velocity| distance([0.0; 2], velocity)).filter(|speed| speed.is_finite())
    }

    /// Between the four nearest, unless one is missing.
    fn at(&self, point: Pixel, brush: Brush) -> Option<[f64; 2]> {
        let lens = [self.0.ncols(), self.0.nrows()];
        let is_inside = (0.0..brush.size[0]).contains(&point[0]) && (0.0..brush.size[1]).contains(&point[1]);
        let [x, y] = [0, 1].map(|axis| (point[axis] / brush.size[axis] * lens[axis] as f64 - 0.5).max(0.0));
        let [left, top] = is_inside.then_some([x as usize, y as usize])?;
        let [right, bottom] = [(left + 1).min(lens[0] - 1), (top + 1).min(lens[1] - 1)];
        let blend =
            |a: [f64; 2], b: [f64; 2], share: f64| [0, 1].map(|axis| a[axis] + share * (b[axis] - a[axis]));
        let [upper, lower] =
            [top, bottom].map(|row| blend(self.0[[row, left]], self.0[[row, right]], x - left as f64));
        Some(blend(upper, lower, y - top as f64)).filter(|velocity| (velocity[0] + velocity[1]).is_finite())
    }

    pub(super) fn arrows(&self, usual_speed: f64, brush: Brush, below: &[Mark]) -> Vec<Mark> {
        let middle_of = |mark: &Mark| {
            if let Mark::Text(text) = mark { Some([text.x, text.y].map(f64::from)) } else { None }
        };
        let labels: Vec<Pixel> = below.iter().filter_map(middle_of).collect();
        let counts = brush.size.map(|side| (side / brush.em(ARROW_STEP)).round().max(1.0) as usize);
        let centre = |at: usize| [at % counts[0], at / counts[0]];
        let arrow = |at: usize| {
            let middle =
                [0, 1].map(|axis| (centre(at)[axis] as f64 + 0.5) / counts[axis] as f64 * brush.size[axis]);
            let half = self.at(middle, brush)?.map(|part| part / usual_speed * brush.em(ARROW_LENGTH) / 2.0);
            // One that would cross the frame slides along itself, so that the strongest are not left out.
            let slid = |slide: f64| {
                [slide - 1.0, slide + 1.0].map(|halves| [0, 1].map(|axis| middle[axis] + halves * half[axis]))
            };
            let is_inside = |end: &Pixel| (0..2).all(|axis| (0.0..=brush.size[axis]).contains(&end[axis]));
            let ends =
                [0.0, -0.5, 0.5, -1.0, 1.0].map(slid).into_iter().find(|ends| ends.iter().all(is_inside))?;
            let is_clear =
                labels.iter().all(|&label| ends.iter().all(|&end| distance(label, end) > brush.em(0.85)));
            (is_clear && distance(ends[0], ends[1]) > brush.em(0.06)).then_some(ends)
        };
        arrow_marks(&Vec::from_iter((0..counts[0] * counts[1]).filter_map(arrow)), brush)
    }

    pub(super) fn streamlines(&self, brush: Brush) -> Vec<Mark> {
        let lines = Tracer::new(self, brush).fill();
        let pitch = (brush.em(9.0) / Tracer::step(brush)) as usize;
        let heads_of = |line: &Line| {
            let count = (line.len() + pitch * 2 / 3) / pitch;
            let places = (0..count).map(|number| (2 * number + 1) * (line.len() - 1) / (2 * count));
            Vec::from_iter(places.map(|at| head(line[at], line[at + 1], brush.em(0.42))))
        };
        let heads = Mark::Shapes { shapes: lines.iter().flat_map(heads_of).collect(), colour: brush.pen.ink };
        vec![brush.strokes(lines.iter().map(|line| simplified(line)).collect(), 0.04), heads]
    }
}

/// The head of an arrow that comes `from` a point, with its tip at another.
pub(super) fn head(from: Pixel, tip: Pixel, length: f64) -> Line {
    let [x, y] = [0, 1].map(|axis| (tip[axis] - from[axis]) / distance(from, tip).max(1e-12) * length);
    let point = |back: f64, aside: f64| [tip[0] - back * x - aside * y, tip[1] - back * y + aside * x];
    vec![tip, point(1.0, 0.36), point(0.78, 0.0), point(1.0, -0.36)]
}

/// The shafts and the heads of arrows between some ends.
pub(super) fn arrow_marks(arrows: &[[Pixel; 2]], brush: Brush) -> Vec<Mark> {
    let head_length = |&[from, to]: &[Pixel; 2]| (0.6 * distance(from, to)).min(brush.em(0.4));
    let shaft = |arrow @ &[from, to]: &[Pixel; 2]| vec![from, head(from, to, head_length(arrow))[2]];
    let shapes: Vec<Line> = arrows.iter().map(|arrow| head(arrow[0], arrow[1], head_length(arrow))).collect();
    vec![
        brush.strokes(arrows.iter().map(shaft).collect(), 0.05),
        Mark::Shapes { shapes, colour: brush.pen.ink },
    ]
}

/// Draws lines that keep their distance from each other.
struct Tracer<'a> {
    flow: &'a Flow,
    brush: Brush,
    separation: f64,
    /// The points of the lines so far in each square as wide as that, each with its count along all the lines.
    squares: Array2<Vec<(Pixel, i64)>>,
}

impl<'a> Tracer<'a> {
    /// The most steps in each direction from a seed.
    const MOST_STEPS: i64 = 5000;

    fn new(flow: &'a Flow, brush: Brush) -> Self {
        let separation = brush.em(SEPARATION);
        let [columns, rows] = brush.size.map(|side| (side / separation) as usize + 3);
        Self { flow, brush, separation, squares: Array2::default((rows, columns)) }
    }

    fn step(brush: Brush) -> f64 {
        brush.em(SEPARATION) / 8.0
    }

    fn square(&self, [x, y]: Pixel) -> [usize; 2] {
        [(y / self.separation) as usize + 1, (x / self.separation) as usize + 1]
    }

    /// Whether no point is this near, but those just before on the same line.
    fn is_clear(&self, point: Pixel, count: i64, reach: f64) -> bool {
        let [row, column] = self.square(point);
        let mut near = (row - 1..=row + 1)
            .flat_map(|row| (column - 1..=column + 1).flat_map(move |column| &self.squares[[row, column]]));
        near.all(|&(other, other_count)| (other_count - count).abs() < 10 || distance(point, other) >= reach)
    }

    /// A step along the flow, or with a `sign` of -1 against it.
    fn way(&self, point: Pixel, sign: f64) -> Option<[f64; 2]> {
        let velocity = self.flow.at(point, self.brush)?;
        let speed = distance([0.0; 2], velocity);
        (speed > 0.0).then(|| velocity.map(|part| sign * Self::step(self.brush) * part / speed))
    }

    /// By the midpoint rule. It ends where the flow turns sharply, as at a sink.
    fn next(&self, point: Pixel, sign: f64) -> Option<Pixel> {
        let first = self.way(point, sign)?;
        let way = self.way([point[0] + first[0] / 2.0, point[1] + first[1] / 2.0], sign)?;
        let next = [point[0] + way[0], point[1] + way[1]];
        let ahead = self.way(next, sign)?;
        (first[0] * ahead[0] + first[1] * ahead[1] > 0.5 * Self::step(self.brush).powi(2)).then_some(next)
    }

    /// The line through a seed, unless it would be crowded or short. `count` is far from that of any other line.
    fn line(&mut self, seed: Pixel, count: i64) -> Option<Line> {
        self.way(seed, 1.0).filter(|_| self.is_clear(seed, count, 0.99 * self.separation))?;
        let mut line = VecDeque::from([seed]);
        for sign in [1, -1] {
            let mut point = seed;
            for count in (1..Self::MOST_STEPS).map(|step| count + sign * step) {
                let Some(next) = self
                    .next(point, sign as f64)
                    .filter(|&next| self.is_clear(next, count, 0.5 * self.separation))
                else {
                    break;
                };
                point = next;
                let square = self.square(point);
                self.squares[square].push((point, count));
                if sign > 0 { line.push_back(point) } else { line.push_front(point) }
            }
        }
        if line.len() >= 20 {
            return Some(line.into());
        }
        for &point in &line {
            let square = self.square(point);
            self.squares[square].retain(|&(_, other)| (other - count).abs() >= Self::MOST_STEPS);
        }
        None
    }

    /// Seeds each line beside the ones before, and then wherever there is still room.
    fn fill(mut self) -> Vec<Line> {
        let separation = self.separation;
        let (rows, columns) = self.squares.dim();
        let mut anywhere = (0..rows * columns)
            .map(|at| [at % columns, at / columns].map(|index| (index as f64 + 0.5) * separation));
        let mut seeds = VecDeque::from([self.brush.pixel([0.5; 2])]);
        let mut lines = Vec::new();
        let mut count = 0;
        while let Some(seed) = seeds.pop_front().or_else(|| anywhere.next()) {
            count += 3 * Self::MOST_STEPS;
            let Some(line) = self.line(seed, count) else { continue };
            for pair in line.windows(2).step_by(4) {
                let [x, y] = [0, 1]
                    .map(|axis| (pair[1][axis] - pair[0][axis]) / distance(pair[0], pair[1]) * separation);
                seeds.extend([-1.0, 1.0].map(|side| [pair[0][0] - side * y, pair[0][1] + side * x]));
            }
            lines.push(line);
        }
        lines
    }
}
