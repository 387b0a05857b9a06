//! Pictures of trees and halos, before they get their axes.

use myria_formats::Values;
use myria_grid::{Axis, AxisKind, Grid, Rgba, Tally, View, check_size};
use myria_halos::{Anomaly, Halo, Particle};
use myria_plot::{Colour, Sketch};
use ndarray::Array2;
use rayon::prelude::*;

use super::wood::{Odd, Wood, name_of};
use crate::error::Result;

pub(crate) const RED: Colour = Colour::rgb(225, 35, 35);
const BLUE: Colour = Colour::rgb(20, 110, 200);
/// The most halos that are drawn as lines of their own.
pub(crate) const MOST_LINES: usize = 150_000;

pub(crate) type Key = Vec<(String, Colour)>;

fn colour_of(anomaly: Anomaly) -> Colour {
    match anomaly {
        Anomaly::HeavyBirth => BLUE,
        Anomaly::MissedProgenitor => Colour::rgb(240, 150, 0),
        _ => Colour::rgb(0, 165, 115),
    }
}

/// An axis around some values, with a little room. It is logarithmic if that suits them and is `allowed`.
pub(crate) fn axis_around(values: impl Iterator<Item = f64>, allowed: bool) -> Result<Axis> {
    let (mut low, mut positive, mut high, mut negative) = (f64::MAX, f64::MAX, f64::MIN, false);
    for value in values.filter(|value| value.abs() < 1e300) {
        (low, high, negative) = (low.min(value), high.max(value), negative || value < 0.0);
        positive = if value > 0.0 { positive.min(value) } else { positive };
    }
    let kind = if allowed && !negative && low > 0.0 && high / positive >= 30.0 {
        AxisKind::Log
    } else {
        AxisKind::Linear
    };
    let [low, high] = if low > high { [0.0, 1.0] } else { [low, high].map(|end| kind.project(end)) };
    let room =
        if low < high { (0.03 * (high - low)).max(1e-12 * low.abs()) } else { (0.1 * low.abs()).max(0.5) };
    Ok(Axis::new(kind, kind.unproject(low - room)..=kind.unproject(high + room))?)
}

/// Some halos of a catalogue, on two of their properties.
pub(crate) struct Trees<'a> {
    pub(crate) wood: &'a Wood,
    pub(crate) values: [Values<'a>; 2],
    /// Both in ascending order. `None` is all the halos.
    pub(crate) shown: Option<&'a [usize]>,
    pub(crate) marked: &'a [usize],
    pub(crate) odd: &'a [Odd],
}

impl Trees<'_> {
    pub(crate) fn rows(&self) -> impl Iterator<Item = usize> {
        (0..self.shown.map_or(self.wood.forest.len(), <[usize]>::len))
            .map(|at| self.shown.map_or(at, |shown| shown[at]))
    }

    pub(crate) fn point(&self, row: usize) -> [f64; 2] {
        self.values.map(|values| values.get(row))
    }

    pub(crate) fn tally(&self, view: View) -> Tally {
        let mut counts = [0, 0, 0, self.wood.forest.len() as u64];
        for [x, y] in self.rows().map(|row| self.point(row)) {
            let places = [view.x().fraction(x), view.y().fraction(y)];
            counts[if places.iter().any(|place| !place.is_finite()) {
                2
            } else {
                usize::from(places.iter().any(|place| !(0.0..=1.0).contains(place)))
            }] += 1;
            counts[3] -= 1;
        }
        Tally::from_counts(counts)
    }

    /// The length of the lines in each pixel, in pixels along their longer side. A lone halo counts 1.
    pub(crate) fn density(&self, [width, height]: [usize; 2], view: View) -> Result<Grid> {
        check_size(width, height, rayon::current_num_threads().min(4))?;
        let place = |row: usize| {
            [
                view.x().fraction(self.values[0].get(row)) * width as f64,
                (1.0 - view.y().fraction(self.values[1].get(row))) * height as f64,
            ]
        };
        let (len, parts) = (self.rows().size_hint().0, rayon::current_num_threads().min(4));
        let draw = |part: usize| {
            let mut cells = Array2::from_elem((height, width), -0.0);
            for row in
                self.rows().skip(len * part / parts).take(len * (part + 1) / parts - len * part / parts)
            {
                let (from, to) = (place(row), place(self.wood.forest.descendant(row).unwrap_or(row)));
                // Only the part of the line that is in the picture is walked.
                let inside = |axis: usize| {
                    [0.0, [width, height][axis] as f64]
                        .map(|edge| (edge - from[axis]) / (to[axis] - from[axis]))
                };
                let (first, last) = (0..2).map(inside).fold((0.0_f64, 1.0_f64), |(first, last), [a, b]| {
                    (first.max(a.min(b)), last.min(a.max(b)))
                });
                let length = ((to[0] - from[0]).abs().max((to[1] - from[1]).abs()) * (last - first)).max(1.0);
                let steps = if first <= last && (from[0] + from[1] + to[0] + to[1]).is_finite() {
                    length.ceil()
                } else {
                    0.0
                };
                for step in 0..steps as usize {
                    let along = first + (last - first) * (step as f64 + 0.5) / steps;
                    let [x, y] = [from[0] + along * (to[0] - from[0]), from[1] + along * (to[1] - from[1])];
                    cells
                        .get_mut([y as usize, x as usize])
                        .filter(|_| x >= 0.0 && y >= 0.0)
                        .into_iter()
                        .for_each(|cell| *cell += length / steps);
                }
            }
            cells
        };
        Ok(Grid::new(
            (0..parts).into_par_iter().map(draw).reduce_with(|a, b| a + b).unwrap_or_default(),
            view,
        ))
    }

    /// Draws the trees in `ink`, unless they are already there as a density, and then what is marked.
    pub(crate) fn draw(&self, sketch: &mut Sketch, ink: Option<Colour>, scale: f64) -> Key {
        let (len, mut key) = (self.rows().size_hint().0, Key::new());
        let faint = (40.0 / (len as f64).sqrt()).clamp(0.08, 1.0);
        let mut trace = |rows: &mut dyn Iterator<Item = usize>, colour: Colour, width: f64, dots: bool| {
            for row in rows {
                let next = self.wood.forest.descendant(row);
                next.into_iter().for_each(|next| {
                    sketch.line(&[self.point(row), self.point(next)], colour, width * scale)
                });
                if dots || next.is_none() {
                    sketch.dot(self.point(row), colour, (2.0 + 2.0 * width) * scale);
                }
            }
        };
        ink.into_iter()
            .for_each(|ink| trace(&mut self.rows(), ink.with_alpha((255.0 * faint) as u8), 1.1, len < 1500));
        trace(
            &mut self.marked.iter().copied().take(MOST_LINES),
            RED,
            if self.marked.len() < 2000 { 1.7 } else { 1.0 },
            self.marked.len() < 1500,
        );
        key.extend(ink.map(|ink| (format!("{} halos", crate::console::grouped(len as u64)), ink)));
        key.extend((!self.marked.is_empty()).then(|| ("selected lineage".into(), RED)));
        for (kind, size) in
            [(Anomaly::TidalDisruption, 8.0), (Anomaly::MissedProgenitor, 12.0), (Anomaly::HeavyBirth, 16.0)]
        {
            let rows = Vec::from_iter(
                self.odd
                    .iter()
                    .filter(|odd| {
                        odd.1 == kind && self.shown.is_none_or(|shown| shown.binary_search(&odd.0).is_ok())
                    })
                    .map(|odd| odd.0),
            );
            rows.iter()
                .step_by(rows.len() / 3000 + 1)
                .for_each(|&row| sketch.ring(self.point(row), colour_of(kind), size * scale, 1.8 * scale));
            key.extend((!rows.is_empty()).then(|| {
                (
                    format!("{}: {}", name_of(kind), crate::console::grouped(rows.len() as u64)),
                    colour_of(kind),
                )
            }));
        }
        key
    }
}

/// The main branch through a halo, from its root: each one's mass as a dot, and its progenitors' sum as a line.
pub(crate) fn history(
    wood: &Wood,
    halo: usize,
    odd: &[Odd],
    [width, height]: [usize; 2],
    ink: Colour,
    scale: f64,
) -> Result<(Rgba, Key)> {
    let mut branch = Vec::from_iter(std::iter::successors(wood.forest.descendant(halo), |&row| {
        wood.forest.descendant(row)
    }));
    branch.reverse();
    branch.extend(wood.forest.main_branch(halo, wood.masses()));
    let point = |row: usize| [wood.catalogue.times.values().get(row), wood.masses().get(row)];
    let sums = Vec::from_iter(
        branch
            .iter()
            .filter_map(|&row| Some([point(row)[0], wood.forest.progenitor_mass(row, wood.masses())?])),
    );
    let [x, y] = [0, 1].map(|axis| {
        axis_around(
            branch.iter().map(|&row| point(row)).chain(sums.iter().copied()).map(|point| point[axis]),
            false,
        )
    });
    let mut sketch = Sketch::new(width, height, View::new(x?, y?))?;
    sketch.line(&sums, BLUE, 2.0 * scale);
    sums.iter().for_each(|&sum| sketch.dot(sum, BLUE, 4.0 * scale));
    branch.iter().for_each(|&row| sketch.dot(point(row), if row == halo { RED } else { ink }, 7.0 * scale));
    let (kind, mut key) =
        (Anomaly::MissedProgenitor, vec![("halo".into(), ink), ("sum of progenitors".into(), BLUE)]);
    for &row in branch.iter().filter(|&&row| {
        odd[odd.partition_point(|odd| odd.0 < row)..].iter().take(2).any(|odd| (odd.0, odd.1) == (row, kind))
    }) {
        sketch.ring(point(row), colour_of(kind), 16.0 * scale, 2.0 * scale);
        key.resize(3, (name_of(kind).into(), colour_of(kind)));
    }
    Ok((sketch.finish(), key))
}

/// Each particle's speed against its distance from their centre.
pub(crate) fn speeds(
    particles: &[Particle],
    period: Option<f64>,
    [width, height]: [usize; 2],
    scale: f64,
) -> Result<(Rgba, Key)> {
    let halo = Halo::new(particles, period);
    let points = Vec::from_iter(particles.iter().map(|particle| halo.distance_and_speed(particle)));
    let [x, y] = [0, 1].map(|axis| axis_around(points.iter().map(|point| point[axis]).chain([0.0]), false));
    let (mut sketch, crowd) = (Sketch::new(width, height, View::new(x?, y?))?, (points.len() as f64).sqrt());
    points.iter().for_each(|&point| {
        sketch.dot(
            point,
            BLUE.with_alpha((6000.0 / crowd).clamp(20.0, 220.0) as u8),
            (120.0 / crowd).clamp(2.0, 6.0) * scale,
        )
    });
    Ok((sketch.finish(), vec![(format!("{} particles", crate::console::grouped(points.len() as u64)), BLUE)]))
}
