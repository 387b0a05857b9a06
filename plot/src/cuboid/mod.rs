//! A box in perspective: walls behind a picture of a field, and axes along its edges.

mod rulers;

use myria_grid::{Axis, Notation, View};

use self::rulers::Ruler;
use crate::canvas::{Anchor, Pen, Rect};
use crate::legend::Legend;
use crate::marks::Labels;
use crate::strokes::Strokes;
use crate::{Colour, Image, Page, coasts};

/// What is nearer to the eye than this share of the way to the camera's target is not drawn.
const NEAREST: f64 = 0.02;

/// The box around a field, as a perspective camera sees it.
#[derive(Clone, Debug)]
pub struct Cuboid {
    /// Times their distances, in which form they are even along any line.
    corners: [[f64; 3]; 8],
    axes: [BoxAxis; 3],
}

#[derive(Clone, Debug)]
struct BoxAxis {
    axis: Axis,
    notation: Notation,
    label: String,
}

/// One side of the box: across an axis, at its low end or its high one.
#[derive(Clone, Copy)]
struct Face {
    axis: usize,
    end: f64,
}

impl Face {
    /// The fractions along x, y and z of a point at these along the next two axes.
    fn point(self, first: f64, second: f64) -> [f64; 3] {
        let mut point = [self.end; 3];
        point[(self.axis + 1) % 3] = first;
        point[(self.axis + 2) % 3] = second;
        point
    }
}

fn minus(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [0, 1, 2].map(|at| a[at] - b[at])
}

fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [0, 1, 2].map(|at| a[(at + 1) % 3] * b[(at + 2) % 3] - a[(at + 2) % 3] * b[(at + 1) % 3])
}

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

impl Cuboid {
    /// A box with the values, the notation and the name of x, y and z.
    ///
    /// The corners run from the low ends, with x changing fastest. Each is its pixels from the left and from the
    /// top, and its distance in front of the eye, in units of the camera's distance to its target.
    pub fn new(corners: [[f64; 3]; 8], axes: [(Axis, Notation, String); 3]) -> Self {
        Self {
            corners: corners.map(|[x, y, distance]| [x * distance, y * distance, distance]),
            axes: axes.map(|(axis, notation, label)| BoxAxis { axis, notation, label }),
        }
    }

    /// The point at these fractions along x, y and z, in the form of the corners.
    fn seen(&self, fractions: [f64; 3]) -> [f64; 3] {
        let origin = self.corners[0];
        let ways = [1, 2, 4].map(|corner| minus(self.corners[corner], origin));
        [0, 1, 2].map(|at| origin[at] + dot(fractions, ways.map(|way| way[at])))
    }

    fn pixel(&self, fractions: [f64; 3]) -> Option<[f64; 2]> {
        let [x, y, distance] = self.seen(fractions);
        (distance >= NEAREST).then(|| [x / distance, y / distance])
    }

    /// The part of a line that is in front of the eye, in pixels.
    fn line(&self, from: [f64; 3], to: [f64; 3]) -> Option<[[f64; 2]; 2]> {
        let mut ends = [self.seen(from), self.seen(to)];
        ends.sort_by(|a, b| a[2].total_cmp(&b[2]));
        let [near, far] = ends;
        let hidden = if near[2] < NEAREST { (NEAREST - near[2]) / (far[2] - near[2]) } else { 0.0 };
        let near = [0, 1, 2].map(|at| near[at] + hidden * (far[at] - near[at]));
        (far[2] > NEAREST).then(|| [near, far].map(|[x, y, distance]| [x / distance, y / distance]))
    }

    /// Whether the eye sees the inner side of a face, which is then behind the field.
    fn is_behind(&self, face: Face) -> bool {
        let corner = self.seen(face.point(0.0, 0.0));
        let [first, second] =
            [face.point(1.0, 0.0), face.point(0.0, 1.0)].map(|end| minus(self.seen(end), corner));
        let normal = cross(first, second);
        dot(normal, minus(self.seen([0.5; 3]), corner)) * dot(normal, corner) < 0.0
    }

    fn walls(&self) -> Vec<Face> {
        let faces = (0..3).flat_map(|axis| [0.0, 1.0].map(|end| Face { axis, end }));
        faces.filter(|&face| self.is_behind(face)).collect()
    }

    /// Tints the pixels whose lines of sight meet a wall.
    fn tint(&self, backdrop: &mut Image, wall: Face, colour: Colour) {
        let corners =
            [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(|[a, b]| self.seen(wall.point(a, b)));
        let middle = self.seen(wall.point(0.5, 0.5));
        let sides = [0, 1, 2, 3].map(|at| {
            let normal = cross(corners[at], corners[(at + 1) % 4]);
            normal.map(|part| part * dot(normal, middle).signum())
        });
        for (row, pixels) in backdrop.pixels.chunks_mut(backdrop.width).enumerate() {
            let mut left = 0.0_f64;
            let mut right = pixels.len() as f64;
            for [across, down, rest] in sides {
                let edge = -(down * (row as f64 + 0.5) + rest) / across;
                if across.is_sign_positive() { left = left.max(edge) } else { right = right.min(edge) }
            }
            if let Some(inside) = pixels.get_mut(left.round() as usize..right.round() as usize) {
                inside.iter_mut().for_each(|pixel| *pixel = colour.over(*pixel, 1.0));
            }
        }
    }

    /// The walls, with a line at each tick, and any coasts on the floor.
    fn backdrop(&self, mut backdrop: Image, rulers: &[Ruler], has_coasts: bool, pen: Pen) -> Image {
        let width = f64::from(pen.size) / 20.0;
        let [mut grid, mut edges] = [(); 2].map(|()| Strokes::new(&backdrop, 2.0 * width));
        let add = |strokes: &mut Strokes, from: [f64; 3], to: [f64; 3]| {
            self.line(from, to).into_iter().for_each(|[from, to]| strokes.add(from, to));
        };
        for wall in self.walls() {
            self.tint(&mut backdrop, wall, pen.ink.with_alpha([13, 8, 18][wall.axis]));
            for end in [0.0, 1.0] {
                add(&mut edges, wall.point(end, 0.0), wall.point(end, 1.0));
                add(&mut edges, wall.point(0.0, end), wall.point(1.0, end));
            }
            for ruler in rulers.iter().filter(|ruler| ruler.axis != wall.axis) {
                for fraction in ruler.fractions() {
                    let [mut from, mut to] = [wall.point(0.0, 0.0), wall.point(1.0, 1.0)];
                    from[ruler.axis] = fraction;
                    to[ruler.axis] = fraction;
                    add(&mut grid, from, to);
                }
            }
            if has_coasts && wall.axis == 2 {
                let map = View::new(self.axes[0].axis, self.axes[1].axis);
                let point = |[across, up]: [f64; 2]| wall.point(across, up);
                coasts::each_segment(map, 0.6 * backdrop.width as f64, |from, to| {
                    add(&mut edges, point(from), point(to))
                });
            }
        }
        grid.paint(&mut backdrop, pen.ink.with_alpha(32), width);
        edges.paint(&mut backdrop, pen.ink.with_alpha(130), width);
        backdrop
    }

    /// A page with the transparent `picture` in the box. The page grows to hold the labels.
    pub(crate) fn around(&self, picture: &Image, labels: &Labels, legend: &Legend, page: Colour) -> Page {
        let pen = Pen::for_picture(picture.width, picture.height, labels.text_size, page);
        let own = Rect { x: 0, y: 0, width: picture.width as i32, height: picture.height as i32 };
        let rulers = rulers::along_edges(self, own, pen);
        let blank = Image::filled(picture.width, picture.height, page);
        let mut scene = self.backdrop(blank, &rulers, labels.has_coasts, pen);
        scene
            .pixels
            .iter_mut()
            .zip(&picture.pixels)
            .for_each(|(behind, front)| *behind = front.over(*behind, 1.0));

        let taken = rulers.iter().flat_map(Ruler::text_boxes).fold(own, Rect::join);
        let margin = pen.em(0.7);
        let heading = if labels.title.is_empty() { 0 } else { pen.em(1.9) };
        let area = Rect { x: margin - taken.x, y: margin + heading - taken.y, ..own };
        // The colour bar is shorter than the box, whose corners leave room.
        let bar =
            Rect { y: area.y + own.height / 8, height: own.height * 3 / 4, width: taken.right(), ..area };
        let width = bar.right() + legend.width(bar.height, pen) + margin;
        let mut image = Page::new([width, area.y + taken.bottom() + margin], page, scene, [area.x, area.y]);
        rulers::draw(&mut image, &rulers, area, pen);
        let large = pen.scaled(1.15);
        image.text(
            &large.fit(&labels.title, width - 2 * margin),
            width / 2,
            margin + pen.em(0.6),
            Anchor::Middle,
            large,
        );
        legend.draw(&mut image, bar, pen);
        image
    }
}
