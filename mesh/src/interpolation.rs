//! Values at the corners of cells, which vary linearly between them.

use myria_map::sphere::{self, cross, dot, minus};
use myria_map::{Map, Pixel, Place};

use crate::placement::{Placement, Placer, Share};
use crate::polygons::{Filler, Piece, Polygons};

impl Placer {
    /// Gives each pixel the mean over it of values that are linear in each triangle.
    ///
    /// It takes a value for each of the cells' corners. A cell with more than three is a fan about their mean.
    pub fn interpolated(&self, cells: &Polygons) -> Placement {
        let mut filler = Filler::new(self);
        let mut placement = Placement { is_exact: true, ..Placement::default() };
        let mut corners: Vec<(u32, Place)> = Vec::new();
        for (all, first) in cells.corners.chunks(cells.sides.max(1)).zip((0..).step_by(cells.sides.max(1))) {
            corners.clear();
            let placed = (first..).zip(all).filter(|(_, place)| self.is_place(**place));
            corners.extend(placed.map(|(number, &place)| (number, self.on_globe(place))));
            corners.dedup_by_key(|(_, place)| *place);
            corners.truncate(
                corners.len()
                    - usize::from(corners.len() > 1 && corners[0].1 == corners[corners.len() - 1].1),
            );
            let before = placement.shares.len();
            self.fill_fan(&mut filler, &corners, &mut placement.shares);
            placement.shares[before..].sort_by_key(|share| share.cell);
        }
        placement
    }

    fn fill_fan(&self, filler: &mut Filler<'_>, corners: &[(u32, Place)], shares: &mut Vec<Share>) {
        let mut add = |cell: u32, pixel: usize, weight: f64| {
            shares.extend((weight > 0.0).then_some(Share {
                cell,
                pixel: pixel as u32,
                weight: weight as f32,
            }));
        };
        if let [a, b, c] = *corners {
            return self.fill_linearly(filler, [a.1, b.1, c.1], |pixel, weights| {
                [a.0, b.0, c.0]
                    .into_iter()
                    .zip(weights)
                    .for_each(|(corner, weight)| add(corner, pixel, weight));
            });
        } else if corners.len() < 3 {
            return;
        }
        let middle = self.middle(corners.iter().map(|(_, place)| *place));
        for (a, b) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            self.fill_linearly(filler, [a.1, b.1, middle], |pixel, [of_a, of_b, of_middle]| {
                for &(corner, _) in corners {
                    let own = if corner == a.0 {
                        of_a
                    } else if corner == b.0 {
                        of_b
                    } else {
                        0.0
                    };
                    add(corner, pixel, own + of_middle / corners.len() as f64);
                }
            });
        }
    }

    fn middle(&self, places: impl ExactSizeIterator<Item = Place>) -> Place {
        let count = places.len() as f64;
        if self.map.projection().is_plane() {
            return places.fold([0.0; 2], |sum, place| [0, 1].map(|axis| sum[axis] + place[axis] / count));
        }
        let points = places.map(sphere::vector);
        sphere::place(points.fold([0.0; 3], |sum, point| [0, 1, 2].map(|axis| sum[axis] + point[axis])))
    }

    /// Visits each pixel of a triangle, with how much of it each corner has.
    fn fill_linearly(
        &self,
        filler: &mut Filler<'_>,
        triangle: [Place; 3],
        mut visit: impl FnMut(usize, [f64; 3]),
    ) {
        filler.fill(&triangle, &mut |piece| {
            // A linear function has its mean over a piece at the piece's centroid.
            let at = centroid(&piece, self.map.size()[0]);
            let weights = match *piece.outline {
                [a, b, c] if piece.is_of_whole_cell => Some(in_plane([a, b, c], at)),
                _ => on_sphere(&self.map, triangle, at),
            };
            let weights = weights.unwrap_or([1.0; 3]).map(|weight| weight.max(0.0));
            let total: f64 = weights.iter().sum();
            let part = |weight: f64| if total > 0.0 { weight / total } else { 1.0 / 3.0 };
            visit(piece.pixel, weights.map(|weight| piece.share * part(weight)));
        });
    }
}

/// Twice the area of a triangle, whose sign tells which way it turns.
fn turn(a: Pixel, b: Pixel, c: Pixel) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

/// The barycentric coordinates of a point.
fn in_plane([a, b, c]: [Pixel; 3], point: Pixel) -> [f64; 3] {
    [turn(point, b, c), turn(a, point, c), turn(a, b, point)].map(|part| part / turn(a, b, c))
}

/// The same where the map bends or cuts the triangle, unless the point is off the map.
fn on_sphere(map: &Map, triangle: [Place; 3], point: Pixel) -> Option<[f64; 3]> {
    let point = sphere::vector(map.place(point)?);
    let [a, b, c] = triangle.map(sphere::vector);
    let volume = |a, b, c| dot(a, cross(minus(b, a), minus(c, a)));
    Some([volume(point, b, c), volume(a, point, c), volume(a, b, point)].map(|part| part / volume(a, b, c)))
}

/// Of the part of an outline that lies in its pixel, on a picture of this `width`.
fn centroid(piece: &Piece<'_>, width: usize) -> Pixel {
    let corner = [(piece.pixel % width) as f64, (piece.pixel / width) as f64];
    let centre = corner.map(|side| side + 0.5);
    if piece.share > 1.0 - 1e-9 {
        return centre;
    }
    let mut polygon = piece.outline.to_vec();
    for axis in 0..2 {
        polygon = clipped(polygon, |point| point[axis] - corner[axis]);
        polygon = clipped(polygon, |point| corner[axis] + 1.0 - point[axis]);
    }
    let mut area = 0.0;
    let mut moment = [0.0; 2];
    for pair in polygon.get(1..).unwrap_or_default().windows(2) {
        let own = turn(polygon[0], pair[0], pair[1]);
        area += own;
        moment =
            [0, 1].map(|axis| moment[axis] + own * (polygon[0][axis] + pair[0][axis] + pair[1][axis]) / 3.0);
    }
    if area == 0.0 { centre } else { moment.map(|part| part / area) }
}

/// The part of a polygon in which a linear function is not negative.
fn clipped(polygon: Vec<Pixel>, height: impl Fn(Pixel) -> f64) -> Vec<Pixel> {
    if polygon.iter().all(|&point| height(point) >= 0.0) {
        return polygon;
    }
    let mut kept = Vec::with_capacity(polygon.len() + 1);
    for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        let [start, end] = [height(from), height(to)];
        kept.extend((start >= 0.0).then_some(from));
        if (start >= 0.0) != (end >= 0.0) {
            kept.push([0, 1].map(|axis| from[axis] + start / (start - end) * (to[axis] - from[axis])));
        }
    }
    kept
}
