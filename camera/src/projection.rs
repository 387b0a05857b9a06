use myria_grid::View;

use crate::Bounds;

/// A camera on an image of a given size.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Projection {
    pub(crate) target: [f64; 3],
    /// Right, up and forward.
    pub(crate) rows: [[f64; 3]; 3],
    pub(crate) size: [f64; 2],
    pub(crate) scale: [f64; 2],
    /// One over the distance to the target; 0 for an orthographic camera.
    pub(crate) convergence: f64,
    pub(crate) depths: [f64; 2],
    pub(crate) view: View,
}

/// Where a point is seen.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Place {
    /// Pixels from the left edge.
    pub x: f64,
    /// Pixels from the bottom edge.
    pub y: f64,
    /// How far it is behind the target, in data units.
    pub depth: f64,
    /// How much larger it looks than it would at the target.
    pub magnification: f64,
}

/// Limits on where the points of a box are seen.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Footprint {
    /// The least and the greatest x.
    pub x: [f64; 2],
    /// The least and the greatest y.
    pub y: [f64; 2],
    /// The greatest magnification.
    pub magnification: f64,
    /// Whether every point is at a depth that the camera sees.
    pub whole: bool,
}

impl Projection {
    /// Where `point` is seen, unless it is beyond the slab or behind the eye. It may be off the image.
    #[inline]
    pub fn project(&self, point: [f64; 3]) -> Option<Place> {
        Some(self.place([0, 1, 2].map(|axis| point[axis] - self.target[axis])))
            .filter(|place| self.sees(place.depth))
    }

    /// Where the point at `offset` from the target would be, at any depth.
    #[inline(always)]
    pub fn place(&self, offset: [f64; 3]) -> Place {
        let along = |row: [f64; 3]| row[0] * offset[0] + row[1] * offset[1] + row[2] * offset[2];
        let depth = along(self.rows[2]);
        let magnification =
            if self.convergence == 0.0 { 1.0 } else { 1.0 / (1.0 + depth * self.convergence) };
        let pixel =
            |axis: usize| along(self.rows[axis]) * self.scale[axis] * magnification + 0.5 * self.size[axis];
        Place { x: pixel(0), y: pixel(1), depth, magnification }
    }

    /// Whether this depth is within the slab, and more than a hundredth of the way from the eye to the target.
    #[inline(always)]
    pub fn sees(&self, depth: f64) -> bool {
        (depth >= self.depths[0]) & (depth <= self.depths[1])
    }

    /// Where the points of `bounds` can be seen, unless they are all at depths that the camera does not see.
    pub fn footprint(&self, bounds: &Bounds) -> Option<Footprint> {
        let places =
            bounds.corners().map(|corner| self.place([0, 1, 2].map(|axis| corner[axis] - self.target[axis])));
        let range = |of: fn(&Place) -> f64| {
            places.iter().map(of).fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| {
                [low.min(value), high.max(value)]
            })
        };
        let [near, far] = range(|place| place.depth);
        let everywhere = near * self.convergence <= -0.995;
        let [x, y] = if everywhere {
            [[f64::NEG_INFINITY, f64::INFINITY]; 2]
        } else {
            [range(|place| place.x), range(|place| place.y)]
        };
        let magnification = 1.0 / (1.0 + near.max(self.depths[0]) * self.convergence);
        (near <= self.depths[1] && far >= self.depths[0]).then_some(Footprint {
            x,
            y,
            magnification,
            whole: self.sees(near) && self.sees(far),
        })
    }

    /// The line through a place on the image: its point at the target's depth, and its step for each unit of depth.
    pub fn ray(&self, x: f64, y: f64) -> ([f64; 3], [f64; 3]) {
        let [right, up] = [0, 1].map(|axis| ([x, y][axis] - 0.5 * self.size[axis]) / self.scale[axis]);
        let offset = [0, 1, 2].map(|axis| right * self.rows[0][axis] + up * self.rows[1][axis]);
        (
            [0, 1, 2].map(|axis| self.target[axis] + offset[axis]),
            [0, 1, 2].map(|axis| self.rows[2][axis] + offset[axis] * self.convergence),
        )
    }

    /// What the image covers in the plane of the target: in the data's coordinates if the camera looks along an
    /// axis, and otherwise counted from the target.
    pub fn view(&self) -> View {
        self.view
    }

    /// The point at the centre of the image.
    pub fn target(&self) -> [f64; 3] {
        self.target
    }

    /// The unit vectors to the right, up and forward.
    pub fn axes(&self) -> [[f64; 3]; 3] {
        self.rows
    }

    /// Pixels for each data unit, across and up, in the plane of the target.
    pub fn scale(&self) -> [f64; 2] {
        self.scale
    }

    /// The least and the greatest depth that it sees.
    pub fn depths(&self) -> [f64; 2] {
        self.depths
    }

    /// One over the distance from the eye to the target: 0 without perspective.
    pub fn convergence(&self) -> f64 {
        self.convergence
    }
}
