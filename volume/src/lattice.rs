use std::ops::Range;
use std::sync::Arc;

use myria_camera::Bounds;

use crate::Error;
use crate::error::require;

/// Where the points of a field are. Arrays are indexed by z, y and x, and points in space are x, y and z.
///
/// ```
/// let levels = vec![0.0, 50.0, 200.0];
/// let lattice = myria_volume::Lattice::rectilinear([levels, vec![0.0, 1.0], vec![0.0, 1.0, 2.0, 3.0]])?;
/// assert_eq!(lattice.shape(), [3, 2, 4]);
/// assert_eq!(lattice.bounds().high, [3.0, 1.0, 200.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Lattice {
    coordinates: Arc<[Vec<f64>; 3]>,
    /// Along each axis, the indices of the points that stand in gaps.
    blanks: Arc<[Vec<usize>; 3]>,
}

impl Lattice {
    /// Points that are evenly spaced from the origin. Both arguments are for z, y and x.
    ///
    /// # Errors
    /// If a spacing is 0 or not finite, or an axis has no points or 2^28 of them.
    pub fn uniform(shape: [usize; 3], spacing: [f64; 3]) -> Result<Self, Error> {
        require(
            shape.iter().all(|&len| len < 1 << 28),
            "a lattice has fewer than 2^28 points along an axis",
        )?;
        Self::rectilinear(
            [0, 1, 2].map(|axis| (0..shape[axis]).map(|index| index as f64 * spacing[axis]).collect()),
        )
    }

    /// Points at these z, y and x. Each must rise or fall all the way.
    ///
    /// # Errors
    /// If the coordinates along an axis are not finite, or turn back.
    pub fn rectilinear(coordinates: [Vec<f64>; 3]) -> Result<Self, Error> {
        let sound = |along: &Vec<f64>| {
            !along.is_empty()
                && along.iter().all(|place| place.abs() < 1e150)
                && (along.is_sorted_by(|a, b| a < b) || along.is_sorted_by(|a, b| a > b))
        };
        require(
            coordinates.iter().all(sound),
            "the coordinates along each axis must be finite, and rise or fall all the way",
        )?;
        Ok(Self { coordinates: Arc::new(coordinates), blanks: Arc::default() })
    }

    /// The same where the points with these indices along z, y and x stand in gaps. A field's values there are missing.
    ///
    /// A surface ends at a gap as it does at the lattice's edge, while it closes against other missing values.
    #[doc(hidden)]
    #[must_use]
    pub fn with_blanks(self, blanks: [Vec<usize>; 3]) -> Self {
        Self { blanks: Arc::new(blanks), ..self }
    }

    /// The blanks among some points of an axis, counted from the first of those.
    pub(crate) fn blanks_among(&self, axis: usize, points: &Range<usize>) -> Vec<usize> {
        let among = self.blanks[axis].iter().filter(|blank| points.contains(blank));
        among.map(|blank| blank - points.start).collect()
    }

    /// The points along z, y and x.
    pub fn shape(&self) -> [usize; 3] {
        self.coordinates.each_ref().map(Vec::len)
    }

    /// The z, y and x of the points.
    pub fn coordinates(&self) -> [&[f64]; 3] {
        self.coordinates.each_ref().map(|along| &along[..])
    }

    /// The box around all the points.
    pub fn bounds(&self) -> Bounds {
        self.bounds_of(&self.shape().map(|len| 0..len))
    }

    /// The box around the points with these indices.
    pub fn bounds_of(&self, points: &[Range<usize>; 3]) -> Bounds {
        let corner = |end: fn(&[f64]) -> Option<&f64>| {
            Some(Bounds::from([2, 1, 0].map(|axis| {
                self.coordinates[axis].get(points[axis].clone()).and_then(end).copied().unwrap_or(f64::NAN)
            })))
        };
        corner(<[f64]>::first)
            .zip(corner(<[f64]>::last))
            .map(|(first, last)| first.join(last))
            .filter(|bounds| !bounds.is_empty())
            .unwrap_or(Bounds::EMPTY)
    }
}
