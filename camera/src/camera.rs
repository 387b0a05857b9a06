use glam::{DMat3, DQuat, DVec3};
use myria_grid::{View, check_size};

use crate::{Bounds, Error, Projection};

/// An axis to look along.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Direction {
    /// With y to the right and z up.
    X,
    /// With x to the right and z up.
    Y,
    /// With x to the right and y up.
    #[default]
    Z,
}

impl Direction {
    /// The numbers of the axes that run to the right, up, and along the line of sight.
    pub fn axes(self) -> [usize; 3] {
        match self {
            Self::X => [1, 2, 0],
            Self::Y => [0, 2, 1],
            Self::Z => [0, 1, 2],
        }
    }
}

/// What is looked at, and from where. Its settings are checked when it makes a [`Projection`].
///
/// Lengths are in the units of the data, and angles in degrees.
///
/// ```
/// use myria_camera::Camera;
///
/// // It looks down along z, at a part of space that is 10 units high.
/// let projection = Camera::new([5.0, 5.0, 0.0], 10.0).projection(100, 100)?;
/// let place = projection.project([7.0, 5.0, 0.0]).unwrap();
/// assert_eq!([place.x.round(), place.y.round()], [70.0, 50.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Camera {
    target: DVec3,
    /// Columns: right, up, and towards the viewer.
    basis: DMat3,
    width: Option<f64>,
    height: f64,
    field_of_view: Option<f64>,
    slab: f64,
}

impl Camera {
    /// An orthographic view along z, centred on `target`, that is `height` tall and has square pixels.
    pub fn new(target: [f64; 3], height: f64) -> Self {
        Self {
            target: target.into(),
            basis: DMat3::IDENTITY,
            width: None,
            height,
            field_of_view: None,
            slab: f64::INFINITY,
        }
    }

    /// Looks along an axis.
    pub fn along(self, direction: Direction) -> Self {
        let [right, up, _] = direction.axes().map(|axis| DVec3::AXES[axis]);
        Self { basis: DMat3::from_cols(right, up, right.cross(up)), ..self }
    }

    /// Looks at the target from the direction of `eye`, with `up` as near upright as it can be.
    ///
    /// A perspective camera also moves there, which sets its height.
    pub fn seen_from(self, eye: [f64; 3], up: [f64; 3]) -> Self {
        let offset = DVec3::from(eye) - self.target;
        let back = offset.normalize_or(DVec3::NAN);
        let right = DVec3::from(up)
            .cross(back)
            .try_normalize()
            .unwrap_or_else(|| back.cross(DVec3::NEG_Y).normalize_or(DVec3::X));
        let camera = Self { basis: DMat3::from_cols(right, back.cross(right), back), ..self };
        camera.distance().map_or(camera, |distance| camera.zoom(distance / offset.length()))
    }

    /// Sets the width, so that pixels need not be square.
    pub fn width(self, width: f64) -> Self {
        Self { width: Some(width), ..self }
    }

    /// Gives it a perspective with this vertical angle. The plane of the target keeps its scale.
    pub fn perspective(self, degrees: f64) -> Self {
        Self { field_of_view: Some(degrees), ..self }
    }

    /// Sees only what lies within half of `thickness` of the target's depth.
    pub fn slab(self, thickness: f64) -> Self {
        Self { slab: thickness, ..self }
    }

    /// Moves around the target: first to the right, then upwards.
    pub fn orbit(self, right: f64, up: f64) -> Self {
        let turned = self.basis
            * DMat3::from_rotation_y(right.to_radians())
            * DMat3::from_rotation_x(-up.to_radians());
        // Quarter turns stay exactly on the axes.
        let snapped = turned
            .to_cols_array()
            .map(|entry| if (entry - entry.round()).abs() < 1e-14 { entry.round() } else { entry });
        Self { basis: DMat3::from_cols_array(&snapped), ..self }
    }

    /// Magnifies by `factor`.
    pub fn zoom(self, factor: f64) -> Self {
        Self { height: self.height / factor, width: self.width.map(|width| width / factor), ..self }
    }

    /// Moves the target to the right and upwards, in data units.
    pub fn pan(self, right: f64, up: f64) -> Self {
        Self { target: self.target + self.basis * DVec3::new(right, up, 0.0), ..self }
    }

    /// Keeps the target and the direction, and zooms until `bounds` just fit an image of this size.
    pub fn fit(self, bounds: Bounds, width: usize, height: usize) -> Self {
        let aspect = width as f64 / height as f64;
        let slope = self.field_of_view.map_or(0.0, |degrees| (degrees.to_radians() / 2.0).tan());
        let half = |corner: [f64; 3]| {
            let seen = self.basis.transpose() * (DVec3::from(corner) - self.target);
            seen.y.abs().max(seen.x.abs() / aspect) + slope * seen.z
        };
        Self { height: 2.0 * bounds.corners().map(half).into_iter().fold(0.0, f64::max), width: None, ..self }
    }

    /// The camera at `fraction` of the way to `other`, turning and zooming at an even rate.
    pub fn towards(self, other: Self, fraction: f64) -> Self {
        let between = |from: f64, to: f64| {
            if from == to || fraction == 0.0 { from } else { from.powf(1.0 - fraction) * to.powf(fraction) }
        };
        let either =
            |from: Option<f64>, to: Option<f64>| from.map(|from| to.map_or(from, |to| between(from, to)));
        let turn = DQuat::from_mat3(&self.basis).slerp(DQuat::from_mat3(&other.basis), fraction);
        Self {
            target: self.target.lerp(other.target, fraction),
            basis: if self.basis == other.basis { self.basis } else { DMat3::from_quat(turn) },
            width: either(self.width, other.width),
            height: between(self.height, other.height),
            field_of_view: either(self.field_of_view, other.field_of_view),
            slab: between(self.slab, other.slab),
        }
    }

    /// `frames` cameras evenly along a path through `keys`, from the first to the last.
    pub fn path(keys: &[Self], frames: usize) -> impl Iterator<Item = Self> {
        (0..frames).filter_map(move |frame| {
            let place = (frame * keys.len().checked_sub(1)?) as f64 / (frames - 1).max(1) as f64;
            let key = place as usize;
            Some(keys.get(key + 1).map_or(keys[key], |&next| keys[key].towards(next, place.fract())))
        })
    }

    /// The point at the centre of the picture.
    pub fn target(&self) -> [f64; 3] {
        self.target.into()
    }

    /// The height of the picture in the plane of the target.
    pub fn height(&self) -> f64 {
        self.height
    }

    /// Where a perspective camera is.
    pub fn eye(&self) -> Option<[f64; 3]> {
        self.distance().map(|distance| (self.target + distance * self.basis.z_axis).into())
    }

    /// The unit vector along the line of sight.
    pub fn forward(&self) -> [f64; 3] {
        (-self.basis.z_axis).into()
    }

    /// The axis that it looks along, if it is upright as [`Self::along`] leaves it.
    pub fn direction(&self) -> Option<Direction> {
        [Direction::X, Direction::Y, Direction::Z]
            .into_iter()
            .find(|&direction| self.along(direction).basis == self.basis)
    }

    fn distance(&self) -> Option<f64> {
        self.field_of_view.map(|degrees| self.height / 2.0 / (degrees.to_radians() / 2.0).tan())
    }

    /// The mapping onto an image of this size.
    ///
    /// # Errors
    /// If the size is impossible, the target is not finite, the eye is on the target, or the angle, the extent or the
    /// slab is not positive.
    pub fn projection(&self, width: usize, height: usize) -> Result<Projection, Error> {
        check_size(width, height, 1)?;
        let sides = [self.width.unwrap_or(self.height * width as f64 / height as f64), self.height];
        let broken = [
            (self.target.is_finite(), "its target must be finite"),
            (self.basis.is_finite(), "its eye must be finite, and apart from its target"),
            (
                self.field_of_view.is_none_or(|degrees| degrees > 0.0 && degrees < 180.0),
                "its angle must be between 0 and 180 degrees",
            ),
            (
                sides.iter().all(|side| side.is_finite() && *side > 0.0),
                "its width and height must be positive",
            ),
            (self.slab > 0.0, "its slab must have a positive thickness"),
        ];
        if let Some(&(_, rule)) = broken.iter().find(|(holds, _)| !holds) {
            return Err(Error::Setting(rule));
        }
        // Along an axis the picture's coordinates are the data's. Otherwise they count from the target.
        let centre =
            self.direction().map_or([0.0; 3], |direction| direction.axes().map(|axis| self.target[axis]));
        let [x, y] = [0, 1].map(|axis| centre[axis] - sides[axis] / 2.0..=centre[axis] + sides[axis] / 2.0);
        let distance = self.distance();
        Ok(Projection {
            target: self.target.into(),
            rows: [self.basis.x_axis, self.basis.y_axis, -self.basis.z_axis].map(Into::into),
            size: [width as f64, height as f64],
            scale: [width as f64 / sides[0], height as f64 / sides[1]],
            convergence: distance.map_or(0.0, f64::recip),
            depths: [
                (-self.slab / 2.0).max(distance.map_or(f64::MIN, |distance| -0.99 * distance)),
                (self.slab / 2.0).min(f64::MAX),
            ],
            view: View::linear(x, y)?,
        })
    }
}
