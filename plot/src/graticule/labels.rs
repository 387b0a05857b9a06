//! Where the labels of meridians and parallels stand.

use myria_map::sphere::short_way;
use myria_map::{Map, Pixel, Place};

use super::{Graticule, GridLine};
use crate::Colour;
use crate::canvas::{Pen, Rect};
use crate::layers::{DARK_INK, distance, label};
use crate::page::{Line, Mark};

/// Where a label stands, as far as panels in rows and columns can share it.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    /// As the numbers of axes do.
    Below,
    Left,
    /// Above a disc, or at its right.
    Elsewhere,
    Inside,
}

struct Label {
    side: Side,
    rect: Rect,
    marks: Vec<Mark>,
}

/// The labels of a graticule.
pub(crate) struct MapLabels {
    picture: Rect,
    labels: Vec<Label>,
}

impl MapLabels {
    pub(crate) fn none(picture: Rect) -> Self {
        Self { picture, labels: Vec::new() }
    }

    /// What holds them and the picture.
    pub(crate) fn extent(&self) -> Rect {
        self.labels.iter().map(|label| label.rect).fold(self.picture, Rect::join)
    }

    /// What those within the map cover.
    pub(crate) fn plates(&self) -> impl Iterator<Item = Mark> {
        let inside = self.labels.iter().filter(|label| label.side == Side::Inside);
        inside.map(|label| Mark::Fill(label.rect, Colour::WHITE))
    }

    /// Those that one of several panels may have. Only the first has any within it.
    pub(crate) fn among_panels(mut self, is_first: bool) -> Self {
        self.labels.retain(|label| label.side != Side::Elsewhere && (is_first || label.side != Side::Inside));
        self
    }

    /// Those of a panel that may be the lowest of its column, and the first of its row.
    pub(crate) fn marks(self, [is_lowest, is_leftmost]: [bool; 2]) -> impl Iterator<Item = Mark> {
        let is_shown = move |label: &Label| match label.side {
            Side::Below => is_lowest,
            Side::Left => is_leftmost,
            Side::Elsewhere | Side::Inside => true,
        };
        self.labels.into_iter().filter(is_shown).flat_map(|label| label.marks)
    }
}

impl Graticule<'_> {
    pub(crate) fn labels(&self, picture: Rect, pen: Pen) -> MapLabels {
        let mut labels = Labels { map: self.map, pen: pen.scaled(0.85), placed: Vec::new() };
        let is_closed = |line: &GridLine| {
            let ends = line.pieces.first().zip(line.pieces.last());
            ends.is_some_and(|(first, last)| distance(first[0], last[last.len() - 1]) < 1.0)
        };
        let seen = || self.parallels.iter().filter(|line| !line.pieces.is_empty());
        let is_disc = seen().count() > 0 && seen().all(is_closed);
        // A rectangular map keeps them on its lower edge, however few meet that.
        let is_boxed = labels.is_on_map([0.5, f64::from(picture.height) - 0.5]);
        // The meridian of a seam is at both sides, and a label for one would make the map lopsided.
        let opposite = self.map.projection().centre() + 180.0;
        let is_seam = |line: &&GridLine| !is_disc && short_way(line.degrees - opposite).abs() < 1e-6;
        let meridians = Vec::from_iter(self.meridians.iter().filter(|line| !is_seam(line)));
        let parallels = Vec::from_iter(&self.parallels);

        let has_parallels =
            labels.at_ends(&parallels, 2, |[right, _]| (!is_disc && right < -0.3).then_some(Side::Left));
        let side_of_meridian = |[right, down]: [f64; 2]| match is_disc {
            _ if down > 0.5 && (!is_disc || down > right.abs()) => Some(Side::Below),
            true if -right > down.abs() => Some(Side::Left),
            true => Some(Side::Elsewhere),
            false => None,
        };
        let has_meridians = labels.at_ends(&meridians, if is_boxed { 1 } else { 3 }, side_of_meridian);
        if !has_parallels && let [first, second, ..] = &self.meridians[self.meridians.len() * 5 / 8..] {
            let east = first.degrees.midpoint(second.degrees);
            labels.inside(&parallels, |line| [east, line.degrees]);
        }
        if !has_meridians {
            let [width, height] = self.map.size().map(|side| side as f64);
            let middle = self.map.place([width / 2.0, height / 2.0]).map_or(0.0, |[_, north]| north);
            // The equator of the sky is often the Galaxy, which they would hide.
            let is_fit = |north: &f64| *north != 0.0 || !self.map.projection().is_mirrored();
            let norths = seen().map(|line| line.degrees).filter(is_fit);
            let nearest =
                norths.min_by(|a, b| (a - middle + 1e-3).abs().total_cmp(&(b - middle + 1e-3).abs()));
            labels.inside(&meridians, |line| [line.degrees, nearest.unwrap_or(middle)]);
        }
        MapLabels { picture, labels: labels.placed }
    }
}

struct Labels<'a> {
    map: &'a Map,
    pen: Pen,
    placed: Vec<Label>,
}

impl Labels<'_> {
    fn rect(&self, words: &str, middle: Pixel) -> Rect {
        let [width, height] = [self.pen.width(words), self.pen.em(0.8)];
        Rect { x: middle[0] as i32 - width / 2, y: middle[1] as i32 - height / 2, width, height }
    }

    /// Places as many of some labels as have room at even steps, each with its line's. Tells whether that is any.
    fn place_evenly(&mut self, mut wanted: Vec<(i64, Label)>) -> bool {
        let gap = self.pen.em(0.5);
        wanted.retain(|(_, label)| self.placed.iter().all(|other| !other.rect.touches(label.rect, gap)));
        let are_apart = |every: &i64| {
            let rects = Vec::from_iter(
                wanted.iter().filter(|(steps, _)| steps % every == 0).map(|(_, label)| label.rect),
            );
            (0..rects.len()).all(|at| rects[..at].iter().all(|other| !other.touches(rects[at], gap)))
        };
        let Some(every) = [1, 2, 3, 4, 6].into_iter().find(are_apart) else { return false };
        let before = self.placed.len();
        self.placed
            .extend(wanted.into_iter().filter(|(steps, _)| steps % every == 0).map(|(_, label)| label));
        self.placed.len() > before
    }

    fn is_on_map(&self, point: Pixel) -> bool {
        self.map.index(point).is_some() && self.map.place(point).is_some()
    }

    /// The direction in which the map ends at a point of its outline.
    fn outwards(&self, [x, y]: Pixel) -> Option<[f64; 2]> {
        let ways = (0..48)
            .map(|step| <[f64; 2]>::from(((f64::from(step) + 0.5) * std::f64::consts::TAU / 48.0).sin_cos()));
        let off = ways.filter(|way| !self.is_on_map([x + 3.0 * way[0], y + 3.0 * way[1]]));
        let sum = off.fold([0.0; 2], |sum, way| [sum[0] + way[0], sum[1] + way[1]]);
        let length = distance([0.0; 2], sum);
        (length > 6.0).then(|| sum.map(|part| part / length))
    }

    /// Labels the ends of some lines, if at least so many have one at which the outline faces a side. Tells whether it has.
    fn at_ends(
        &mut self,
        lines: &[&GridLine],
        least: usize,
        side_of: impl Fn([f64; 2]) -> Option<Side>,
    ) -> bool {
        let ends_of = |line: &&GridLine| {
            Vec::from_iter(line.pieces.iter().flat_map(|piece| [piece[0], piece[piece.len() - 1]]))
        };
        let all_ends: Vec<Pixel> = lines.iter().flat_map(ends_of).collect();
        // Meridians that meet, as at a pole, cannot be told apart there.
        let is_alone =
            |end: &Pixel| all_ends.iter().filter(|&&other| distance(*end, other) < 2.0).count() == 1;
        let beyond = |line: &GridLine, end: Pixel| {
            let way = self.outwards(end)?;
            let side = side_of(way)?;
            let half = [f64::from(self.pen.width(&line.words)) / 2.0, f64::from(self.pen.em(0.4))];
            let sideways = |axis: usize| (1.6 * way[axis]).clamp(-1.0, 1.0);
            let gap = f64::from(self.pen.em(0.4));
            let middle = [0, 1].map(|axis| end[axis] + way[axis] * gap + sideways(axis) * half[axis]);
            let marks = vec![label(&line.words, middle, 0.0, self.pen)];
            (!self.is_on_map(middle))
                .then(|| (line.steps, Label { side, rect: self.rect(&line.words, middle), marks }))
        };
        let placed = |line| ends_of(line).into_iter().filter(is_alone).find_map(|end| beyond(line, end));
        let wanted = Vec::from_iter(lines.iter().filter_map(placed));
        wanted.len() >= least && self.place_evenly(wanted)
    }

    /// Labels a place of each of some lines within the map, on a plate that lets it be read on anything.
    fn inside(&mut self, lines: &[&GridLine], place: impl Fn(&GridLine) -> Place) {
        let pen = Pen { ink: DARK_INK, ..self.pen.scaled(0.88) };
        let placed = |line: &&GridLine| {
            let middle @ [x, y] = self.map.pixel(place(line))?;
            let half = [f64::from(pen.width(&line.words) + pen.em(0.4)) / 2.0, f64::from(pen.size) / 2.0];
            let plate = rounded_plate(middle.map(f64::round), half);
            let plate = Mark::Shapes { shapes: vec![plate], colour: Colour::WHITE.with_alpha(200) };
            let marks = vec![plate, label(&line.words, middle, 0.0, pen)];
            let fits = [-half[0], half[0]].iter().all(|way| self.is_on_map([x + way, y]));
            fits.then(|| {
                (line.steps, Label { side: Side::Inside, rect: self.rect(&line.words, middle), marks })
            })
        };
        self.place_evenly(lines.iter().filter_map(placed).collect());
    }
}

/// A rectangle with round corners that reaches so far from its middle.
fn rounded_plate(middle: Pixel, half: [f64; 2]) -> Line {
    const STEPS: u32 = 16;
    let radius = half[1] / 2.0;
    let corner = |step: u32| {
        let way =
            <[f64; 2]>::from(((f64::from(step) + 0.5) * std::f64::consts::TAU / f64::from(STEPS)).sin_cos());
        [0, 1].map(|axis| middle[axis] + (half[axis] - radius).copysign(way[axis]) + radius * way[axis])
    };
    (0..STEPS).map(corner).collect()
}
