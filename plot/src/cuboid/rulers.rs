//! The ticks and the name of each axis of a box, along an edge of its outline.

use super::{BoxAxis, Cuboid, Face};
use crate::Page;
use crate::canvas::{Anchor, Pen, Rect};
use crate::marks::noted;
use crate::page::Mark;
use crate::ticks::Ticks;

/// One axis. Its places are pixels of the picture.
pub(super) struct Ruler {
    pub(super) axis: usize,
    ticks: Ticks,
    /// The ends of each tick's stroke.
    strokes: Vec<[[f64; 2]; 2]>,
    texts: Vec<Text>,
}

struct Text {
    words: String,
    rect: Rect,
    is_upright: bool,
}

impl Ruler {
    /// Where its numbers are, from the low end.
    pub(super) fn fractions(&self) -> impl Iterator<Item = f64> {
        self.ticks.labelled().map(|tick| tick.fraction)
    }

    pub(super) fn text_boxes(&self) -> impl Iterator<Item = Rect> {
        self.texts.iter().map(|text| text.rect)
    }
}

/// An edge of the box's outline.
struct Edge<'a> {
    cuboid: &'a Cuboid,
    axis: usize,
    /// The fractions of its low end.
    start: [f64; 3],
    length: f64,
    /// The unit vectors along it, and away from the box.
    along: [f64; 2],
    outwards: [f64; 2],
}

impl<'a> Edge<'a> {
    /// The edge between a wall and an open side that is lowest in the picture, or for z the furthest left.
    fn of(cuboid: &'a Cuboid, axis: usize) -> Option<Self> {
        let candidates =
            [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]].into_iter().filter_map(|[first, second]| {
                let faces =
                    [Face { axis: (axis + 1) % 3, end: first }, Face { axis: (axis + 2) % 3, end: second }];
                let start = Face { axis, end: 0.0 }.point(first, second);
                (cuboid.is_behind(faces[0]) != cuboid.is_behind(faces[1]))
                    .then(|| Self::from(cuboid, axis, start))?
            });
        let rank = |edge: &Self| {
            if axis == 2 { -edge.outwards[0] } else { edge.outwards[1] - 0.01 * edge.outwards[0] }
        };
        candidates.max_by(|a, b| rank(a).total_cmp(&rank(b)))
    }

    fn from(cuboid: &'a Cuboid, axis: usize, start: [f64; 3]) -> Option<Self> {
        let mut end = start;
        end[axis] = 1.0;
        let [from, to, centre] = [cuboid.pixel(start)?, cuboid.pixel(end)?, cuboid.pixel([0.5; 3])?];
        let length = (to[0] - from[0]).hypot(to[1] - from[1]);
        let along = [(to[0] - from[0]) / length, (to[1] - from[1]) / length];
        let side = (along[1] * (from[0] - centre[0]) - along[0] * (from[1] - centre[1])).signum();
        let outwards = [side * along[1], -side * along[0]];
        (1.0..1e6).contains(&length).then_some(Self { cuboid, axis, start, length, along, outwards })
    }

    /// The place at a fraction along it, and some pixels outwards.
    fn place(&self, fraction: f64, out: f64) -> [f64; 2] {
        let mut point = self.start;
        point[self.axis] = fraction;
        let [x, y] = self.cuboid.pixel(point).unwrap_or_default();
        [x + out * self.outwards[0], y + out * self.outwards[1]]
    }

    /// How far a box of this size reaches outwards.
    fn depth(&self, [width, height]: [i32; 2]) -> f64 {
        self.outwards[0].abs() * f64::from(width) + self.outwards[1].abs() * f64::from(height)
    }

    /// A box of this size that begins some pixels outside the edge.
    fn beside(&self, fraction: f64, gap: f64, size @ [width, height]: [i32; 2]) -> Rect {
        let [x, y] = self.place(fraction, gap + self.depth(size) / 2.0);
        Rect { x: x.round() as i32 - width / 2, y: y.round() as i32 - height / 2, width, height }
    }

    /// Its ticks and its name, without what is off the `picture` or would touch what is `taken`.
    fn ruler(&self, picture: Rect, taken: &[Rect], pen: Pen) -> Ruler {
        let BoxAxis { axis, notation, label } = &self.cuboid.axes[self.axis];
        let size = |words: &str| [pen.width(words), pen.em(1.0)];
        // Neighbours clear each other either sideways or upwards, whichever comes first.
        let extent = |words: &str| {
            let sideways = f64::from(pen.width(words) + pen.em(1.0)) / self.along[0].abs();
            sideways.min(f64::from(pen.em(1.3)) / self.along[1].abs()) as i32
        };
        let wanted = (self.length / f64::from(pen.em(3.4))) as usize;
        let ticks = Ticks::fitted(*axis, notation, self.length as i32, wanted.clamp(4, 7), extent);
        let is_seen = |fraction: f64| {
            let [x, y] = self.place(fraction, 0.0);
            (-1.0..=f64::from(picture.width + 1)).contains(&x)
                && (-1.0..=f64::from(picture.height + 1)).contains(&y)
        };
        let gap = f64::from(pen.em(0.5));
        let mut strokes = Vec::new();
        let mut texts = Vec::new();
        for tick in ticks.labelled().filter(|tick| is_seen(tick.fraction)) {
            strokes.push([0.0, 0.6 * gap].map(|out| self.place(tick.fraction, out)));
            let rect = self.beside(tick.fraction, gap, size(&tick.label));
            if !taken.iter().any(|other| other.touches(rect, pen.em(0.2))) {
                texts.push(Text { words: tick.label.clone(), rect, is_upright: false });
            }
        }
        let words = pen.fit(&noted(label, &ticks.note), picture.width.min(picture.height).max(pen.em(8.0)));
        if is_seen(0.5) && !words.is_empty() {
            let numbers = texts.iter().map(|text| self.depth(size(&text.words))).fold(0.0, f64::max);
            let is_upright = self.along[1].abs() > 0.9;
            let [long, short] = size(&words);
            let rect =
                self.beside(0.5, 1.6 * gap + numbers, if is_upright { [short, long] } else { [long, short] });
            texts.push(Text { words, rect, is_upright });
        }
        Ruler { axis: self.axis, ticks, strokes, texts }
    }
}

/// A ruler for each axis that is not seen end on.
pub(super) fn along_edges(cuboid: &Cuboid, picture: Rect, pen: Pen) -> Vec<Ruler> {
    let edges = [2, 0, 1].into_iter().filter_map(|axis| Edge::of(cuboid, axis));
    let mut rulers: Vec<Ruler> = Vec::new();
    for edge in edges.filter(|edge| edge.length > f64::from(pen.em(1.5))) {
        let taken: Vec<Rect> = rulers.iter().flat_map(Ruler::text_boxes).collect();
        rulers.push(edge.ruler(picture, &taken, pen));
    }
    rulers
}

/// Draws them on a page that has the picture at `area`.
pub(super) fn draw(page: &mut Page, rulers: &[Ruler], area: Rect, pen: Pen) {
    let moved = |[x, y]: [f64; 2]| [x + f64::from(area.x), y + f64::from(area.y)];
    let segments = rulers.iter().flat_map(|ruler| &ruler.strokes).map(|ends| ends.map(moved)).collect();
    page.marks.push(Mark::Lines { segments, width: f64::from(pen.size) / 16.0, colour: pen.ink });
    for Text { words, rect, is_upright } in rulers.iter().flat_map(|ruler| &ruler.texts) {
        let x = area.x + rect.x + rect.width / 2;
        let y = area.y + rect.y + rect.height / 2;
        if *is_upright {
            page.text_upwards(words, x, y, pen)
        } else {
            page.text(words, x, y, Anchor::Middle, pen)
        }
    }
}
