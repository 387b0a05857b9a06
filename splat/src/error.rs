/// What can go wrong with splatting.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An impossible camera or image size.
    #[error(transparent)]
    Camera(#[from] myria_camera::Error),
    /// Columns that cannot be arranged.
    #[error(transparent)]
    Layout(#[from] myria_lod::Error),
    /// A number outside its range.
    #[error("the {name} cannot be {value}: {rule}")]
    #[non_exhaustive]
    Setting {
        /// What it sets.
        name: &'static str,
        /// The number.
        value: f64,
        /// What is allowed.
        rule: &'static str,
    },
    /// An arranged column that does not suit its layout.
    #[error("the arranged {0} do not match the layout, or are not all finite, or are negative")]
    Arranged(&'static str),
    /// Particles that cannot be put on a lattice, and why.
    #[error("the particles form no lattice: {0}")]
    Lattice(String),
    /// A mean of particles that have no values.
    #[error("a mean needs particles with values")]
    NoValues,
    /// Deposits of different pictures.
    #[error("these deposits differ in camera, size or kernel, so they cannot be merged")]
    Mismatch,
    /// The device failed, or is too small.
    #[cfg(feature = "gpu")]
    #[error(transparent)]
    Gpu(#[from] myria_gpu::Error),
}

pub(crate) fn positive(name: &'static str, value: f64) -> Result<f64, Error> {
    if value > 0.0 && value.is_finite() {
        Ok(value)
    } else {
        Err(Error::Setting { name, value, rule: "it must be positive and finite" })
    }
}

/// The sides of a periodic box, if they are all positive.
pub(crate) fn box_sides(sides: [f64; 3]) -> Result<[f64; 3], Error> {
    sides.iter().try_for_each(|&side| positive("side of the periodic box", side).map(drop))?;
    Ok(sides)
}
