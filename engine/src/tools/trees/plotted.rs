//! The halos of one catalogue that a plot shows, as lines and as a density.

use std::sync::Arc;

use myria_grid::{Grid, Tally, View, check_size};
use myria_halos::Anomaly as Kind;
use myria_plot::{Colour, Levels, Sketch};
use ndarray::Array2;
use rayon::prelude::*;

use super::anomalies::{Anomaly, colour_of, name_of};
use super::lineage::{Lineage, Property};
use crate::spec::error::Result;
use crate::spec::message::grouped;

pub(super) const RED: Colour = Colour::rgb(225, 35, 35);
const UNMATCHED: Colour = Colour::rgb(170, 70, 220);
/// The most halos that are drawn as lines of their own.
pub(super) const MOST_LINES: usize = 150_000;
/// Up to this many halos each get a dot.
const MOST_DOTS: usize = 1500;
const MOST_RINGS: usize = 3000;
/// In pixels, at the usual size.
const LINE_WIDTH: f64 = 1.1;
/// The pixel at this quantile of those with any line counts as crowded.
const CROWDED: f64 = 0.95;
/// Lines whose opacities add up to this look solid.
const SOLID: f64 = 2.4;
/// A line by itself can still be seen at this.
const LEAST_OPACITY: f64 = 0.08;

pub(super) type Key = Vec<(String, Colour)>;

/// Which halos the spec names, before their families are added.
#[derive(Clone, Default)]
pub(super) struct Picks {
    /// Those whose trees are shown, or else all are.
    pub(super) shown: Option<Vec<usize>>,
    pub(super) marked: Vec<usize>,
}

pub(crate) struct Plotted {
    pub(crate) lineage: Arc<Lineage>,
    pub(super) x: Property,
    pub(super) y: Property,
    pub(super) picks: Picks,
    /// Both in ascending order. `None` is all the halos.
    pub(super) shown: Option<Vec<usize>>,
    pub(super) marked: Vec<usize>,
    pub(super) anomalies: Vec<Anomaly>,
    /// Of those that are shown, the ones that a second catalogue has no match for.
    pub(super) unmatched: Vec<usize>,
}

impl Plotted {
    pub(super) fn len(&self) -> usize {
        self.shown.as_ref().map_or(self.lineage.forest.len(), Vec::len)
    }

    fn row(&self, at: usize) -> usize {
        self.shown.as_ref().map_or(at, |shown| shown[at])
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = usize> {
        (0..self.len()).map(|at| self.row(at))
    }

    pub(crate) fn point(&self, row: usize) -> [f64; 2] {
        [self.x.column.values().get(row), self.y.column.values().get(row)]
    }

    pub(super) fn tally(&self, view: View) -> Tally {
        let mut tally = Tally::default();
        tally.filtered = (self.lineage.forest.len() - self.len()) as u64 + self.lineage.catalogue.filtered;
        for [x, y] in self.rows().map(|row| self.point(row)) {
            let fractions = [view.x().fraction(x), view.y().fraction(y)];
            if !fractions.iter().all(|fraction| fraction.is_finite()) {
                tally.skipped += 1;
            } else if fractions.iter().all(|fraction| (0.0..=1.0).contains(fraction)) {
                tally.drawn += 1;
            } else {
                tally.outside += 1;
            }
        }
        tally
    }

    /// The length of the lines in each pixel, in pixels along their longer side. A lone halo counts 1.
    pub(super) fn density(&self, [width, height]: [usize; 2], view: View) -> Result<Grid> {
        let parts = rayon::current_num_threads().min(4);
        check_size(width, height, parts)?;
        let pixel = |row: usize| {
            let [x, y] = self.point(row);
            [view.x().fraction(x) * width as f64, (1.0 - view.y().fraction(y)) * height as f64]
        };
        let draw = |part: usize| {
            let mut cells = Array2::from_elem((height, width), -0.0);
            for row in (self.len() * part / parts..self.len() * (part + 1) / parts).map(|at| self.row(at)) {
                myria_base::cancel::check();
                add_line(&mut cells, pixel(row), pixel(self.lineage.forest.descendant(row).unwrap_or(row)));
            }
            cells
        };
        Ok(Grid::new(
            (0..parts).into_par_iter().map(draw).reduce_with(|a, b| a + b).unwrap_or_default(),
            view,
        ))
    }

    /// How opaque its lines are, so that only the most crowded parts of a picture are solid ink.
    pub(super) fn opacity(&self, size: [usize; 2], view: View, scale: f64) -> Result<f64> {
        let mut levels = Levels::new();
        levels.add(&self.density(size, view)?);
        let overlaps = LINE_WIDTH * scale * levels.quantile(CROWDED).unwrap_or(0.0);
        Ok((SOLID / overlaps).clamp(LEAST_OPACITY, 1.0))
    }

    /// Draws the trees in `ink`, unless they are already there as a density, and then what is marked.
    pub(super) fn draw(&self, sketch: &mut Sketch, ink: Option<Colour>, scale: f64) -> Key {
        let mut key = Key::new();
        if let Some(ink) = ink {
            let pen = Pen { colour: ink, width: LINE_WIDTH, scale, has_dots: self.len() < MOST_DOTS };
            self.trace(sketch, self.rows(), &pen);
            key.push((format!("{} halos", grouped(self.len())), ink.with_alpha(u8::MAX)));
        }
        let is_shown = |row: &usize| self.shown.as_ref().is_none_or(|shown| shown.binary_search(row).is_ok());
        if self.marked.iter().any(is_shown) {
            let width = if self.marked.len() < 2000 { 1.7 } else { 1.0 };
            let pen = Pen { colour: RED, width, scale, has_dots: self.marked.len() < MOST_DOTS };
            self.trace(sketch, self.marked.iter().copied().filter(is_shown).take(MOST_LINES), &pen);
            key.push(("selected lineage".into(), RED));
        }
        for &row in self.unmatched.iter().step_by(self.unmatched.len() / MOST_RINGS + 1) {
            sketch.dot(self.point(row), UNMATCHED, 7.0 * scale);
        }
        if !self.unmatched.is_empty() {
            key.push((format!("unmatched: {}", grouped(self.unmatched.len())), UNMATCHED));
        }
        for (kind, diameter) in
            [(Kind::TidalDisruption, 8.0), (Kind::MissedProgenitor, 12.0), (Kind::HeavyBirth, 16.0)]
        {
            let rows: Vec<usize> = self
                .anomalies
                .iter()
                .filter(|anomaly| anomaly.kind == kind)
                .map(|anomaly| anomaly.row)
                .filter(is_shown)
                .collect();
            for &row in rows.iter().step_by(rows.len() / MOST_RINGS + 1) {
                sketch.ring(self.point(row), colour_of(kind), diameter * scale, 1.8 * scale);
            }
            if !rows.is_empty() {
                key.push((format!("{}: {}", name_of(kind), grouped(rows.len())), colour_of(kind)));
            }
        }
        key
    }

    fn trace(&self, sketch: &mut Sketch, rows: impl Iterator<Item = usize>, pen: &Pen) {
        for row in rows {
            myria_base::cancel::check();
            let descendant = self.lineage.forest.descendant(row);
            if let Some(descendant) = descendant {
                sketch.line(&[self.point(row), self.point(descendant)], pen.colour, pen.width * pen.scale);
            }
            if pen.has_dots || descendant.is_none() {
                sketch.dot(self.point(row), pen.colour, (2.0 + 2.0 * pen.width) * pen.scale);
            }
        }
    }
}

struct Pen {
    colour: Colour,
    width: f64,
    scale: f64,
    /// Whether every halo gets a dot, and not only the roots.
    has_dots: bool,
}

/// Adds a line between two places in pixels. Only the part of it that is in the picture is walked.
fn add_line(cells: &mut Array2<f64>, from: [f64; 2], to: [f64; 2]) {
    let run = [to[0] - from[0], to[1] - from[1]];
    let mut first = 0.0_f64;
    let mut last = 1.0_f64;
    for (axis, side) in [cells.ncols(), cells.nrows()].into_iter().enumerate() {
        let [near, far] = [0.0, side as f64].map(|edge| (edge - from[axis]) / run[axis]);
        first = first.max(near.min(far));
        last = last.min(near.max(far));
    }
    if first > last || !(from[0] + from[1] + to[0] + to[1]).is_finite() {
        return;
    }
    let length = (run[0].abs().max(run[1].abs()) * (last - first)).max(1.0);
    let steps = length.ceil();
    for step in 0..steps as usize {
        let along = first + (last - first) * (step as f64 + 0.5) / steps;
        let x = from[0] + along * run[0];
        let y = from[1] + along * run[1];
        if let Some(cell) = cells.get_mut([y as usize, x as usize]).filter(|_| x >= 0.0 && y >= 0.0) {
            *cell += length / steps;
        }
    }
}
