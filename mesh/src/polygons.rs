//! Filling one cell after another, whatever seam, pole or horizon runs through it.

use myria_map::sphere::{self, Vector, chord, halfway};
use myria_map::{Cover, Pixel, Place, Region};

use crate::apex::Apex;
use crate::placement::{Placement, Placer, Share};

/// An edge of fewer pixels is straight.
const SHORT: f64 = 3.0;
/// So is one whose middle is off by fewer pixels.
const FLAT: f64 = 0.03;
/// A piece that the map cuts is left out once it spans less than this share of a pixel.
const NEGLIGIBLE: f64 = 1.0 / 32.0;
/// In radians. A longer edge may bend both ways, with its middle in line.
const LONG: f64 = 0.1;

/// Some cells by their corners, which are joined by great circles.
#[derive(Clone, Debug)]
pub struct Polygons {
    /// The corners of each cell in turn. One that is not finite is none, as in a cell with fewer than the most.
    pub corners: Vec<Place>,
    /// How many each cell has room for.
    pub sides: usize,
}

impl Placer {
    /// Gives each pixel just the part of each cell that lies in it.
    pub fn polygons(&self, cells: &Polygons) -> Placement {
        let mut filler = Filler::new(self);
        let mut shares = Vec::new();
        let mut unplaced = Vec::new();
        let mut places = Vec::new();
        for (corners, cell) in cells.corners.chunks(cells.sides.max(1)).zip(0..) {
            places.clear();
            places.extend(
                corners.iter().filter(|&&place| self.is_place(place)).map(|&place| self.on_globe(place)),
            );
            places.dedup();
            if places.len() < 3 {
                unplaced.push(cell);
                continue;
            }
            filler.fill(&places, &mut |Piece { pixel, share, .. }| {
                shares.push(Share { cell, pixel: pixel as u32, weight: share as f32 });
            });
        }
        Placement { shares, unplaced, is_exact: true }
    }
}

#[derive(Clone, Copy)]
struct Corner {
    place: Place,
    point: Vector,
    pixel: Option<Pixel>,
}

/// A part of a cell in a pixel.
pub(crate) struct Piece<'a> {
    pub(crate) pixel: usize,
    /// Of that pixel.
    pub(crate) share: f64,
    /// Of the polygon that covers it so far.
    pub(crate) outline: &'a [Pixel],
    /// Whether that is the cell's own, and not that of a part which the map has cut off.
    pub(crate) is_of_whole_cell: bool,
}

pub(crate) struct Filler<'a> {
    placer: &'a Placer,
    cover: Cover,
    /// Of the polygon that is being filled.
    outline: Vec<Pixel>,
    is_of_whole_cell: bool,
}

fn apart(a: Pixel, b: Pixel) -> f64 {
    (a[0] - b[0]).abs().max((a[1] - b[1]).abs())
}

impl<'a> Filler<'a> {
    pub(crate) fn new(placer: &'a Placer) -> Self {
        Self { placer, cover: Cover::new(placer.map.size()), outline: Vec::new(), is_of_whole_cell: true }
    }

    /// Visits each piece of a cell.
    pub(crate) fn fill(&mut self, places: &[Place], visit: &mut impl FnMut(Piece<'_>)) {
        for pixel in self.placer.apex.iter().flat_map(|apex| apex.pixels_in(places)) {
            visit(Piece { pixel, share: 1.0, outline: &[], is_of_whole_cell: false });
        }
        self.is_of_whole_cell = true;
        let map = &self.placer.map;
        self.outline.clear();
        self.outline.extend(places.iter().map_while(|&place| map.pixel(place)));
        let is_straight = |at: usize| {
            apart(self.outline[0], self.outline[at]) < SHORT
                && !map.projection().is_cut_between(places[0], places[at])
        };
        if map.projection().is_plane()
            || self.outline.len() == places.len() && (1..places.len()).all(is_straight)
        {
            return self.fill_outline(visit);
        } else if self.outline.is_empty()
            && places.iter().all(|&place| map.pixel(place).is_none())
            && is_small(places)
        {
            return;
        }
        let corner = |&place: &Place| Corner { place, point: sphere::vector(place), pixel: map.pixel(place) };
        let corners: Vec<Corner> = places.iter().map(corner).collect();
        if self.may_be_seen(&corners) && !self.fill_if_whole(&corners, visit) {
            self.is_of_whole_cell = false;
            corners[1..]
                .windows(2)
                .for_each(|pair| self.fill_triangle([corners[0], pair[0], pair[1]], visit));
        }
    }

    fn fill_outline(&mut self, visit: &mut impl FnMut(Piece<'_>)) {
        let Self { placer, cover, outline, is_of_whole_cell } = self;
        cover.fill(outline, |pixel, share| {
            if !placer.apex.as_ref().is_some_and(|apex| apex.has(pixel)) {
                visit(Piece { pixel, share, outline, is_of_whole_cell: *is_of_whole_cell });
            }
        });
    }

    /// Whether a circle around some corners meets what the map shows.
    fn may_be_seen(&self, corners: &[Corner]) -> bool {
        let [east, north] = corners[0].place;
        let longest = corners.iter().map(|corner| chord(corner.point, corners[0].point)).fold(0.0, f64::max);
        let radius = 2.0 * (longest / 2.0).min(1.0).asin().to_degrees();
        let holds_pole = north.abs() + radius >= 90.0;
        let reach = if holds_pole {
            180.0
        } else {
            (radius.to_radians().sin() / north.to_radians().cos()).asin().to_degrees()
        };
        Region { west: east - reach, east: east + reach, south: north - radius, north: north + radius }
            .meets(&self.placer.region)
    }

    /// The angle that is too small to show near a corner. Towards a pole, the pixels of some maps get narrower.
    fn negligible(&self, corner: &Corner) -> f64 {
        let Placer { map, pixel_angle, apex, .. } = self.placer;
        let north = corner.place[1];
        if apex.is_some() {
            // What is off such a map lies beyond its widest pixels.
            return NEGLIGIBLE * Apex::pixel_angle(map, north).unwrap_or(LONG / 10.0);
        }
        NEGLIGIBLE * pixel_angle * north.to_radians().cos().max(*pixel_angle)
    }

    fn between(&self, from: &Corner, to: &Corner) -> Corner {
        let point = halfway(from.point, to.point);
        let place = sphere::place(point);
        Corner { place, point, pixel: self.placer.map.pixel(place) }
    }

    /// Fills a polygon if the map shows it in one piece, and tells whether it does.
    fn fill_if_whole(&mut self, corners: &[Corner], visit: &mut impl FnMut(Piece<'_>)) -> bool {
        self.outline.clear();
        let is_whole =
            (0..corners.len()).all(|at| self.follow(&corners[at], &corners[(at + 1) % corners.len()]));
        if is_whole {
            self.fill_outline(visit);
        }
        is_whole
    }

    /// Adds an edge to the outline, without its end. Tells whether the map shows it in one piece.
    fn follow(&mut self, from: &Corner, to: &Corner) -> bool {
        let Some((start, end)) = from.pixel.zip(to.pixel) else { return false };
        let length = chord(from.point, to.point);
        if self.placer.map.projection().is_cut_between(from.place, to.place) {
            return false;
        } else if length > LONG || apart(start, end) >= SHORT && length > self.negligible(from) {
            let middle = self.between(from, to);
            let straight = [start[0].midpoint(end[0]), start[1].midpoint(end[1])];
            if length > LONG || middle.pixel.is_none_or(|pixel| apart(pixel, straight) > FLAT) {
                return self.follow(from, &middle) && self.follow(&middle, to);
            }
        }
        self.outline.push(start);
        true
    }

    /// Quarters a triangle until its pieces are whole, hidden or negligible.
    fn fill_triangle(&mut self, corners @ [a, b, c]: [Corner; 3], visit: &mut impl FnMut(Piece<'_>)) {
        let longest = chord(a.point, b.point).max(chord(b.point, c.point)).max(chord(c.point, a.point));
        let is_hidden = longest < LONG && corners.iter().all(|corner| corner.pixel.is_none());
        let is_done = is_hidden || !self.may_be_seen(&corners) || self.fill_if_whole(&corners, visit);
        if is_done || longest < self.negligible(&a) {
            return;
        }
        let [ab, bc, ca] = [self.between(&a, &b), self.between(&b, &c), self.between(&c, &a)];
        for quarter in [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]] {
            self.fill_triangle(quarter, visit);
        }
    }
}

/// Whether a cell is too small to hide all its corners and yet show its middle.
fn is_small(places: &[Place]) -> bool {
    let is_near = |place: &Place| {
        apart([sphere::short_way(place[0] - places[0][0]), place[1]], [0.0, places[0][1]]) < LONG.to_degrees()
    };
    places.iter().all(is_near)
}
