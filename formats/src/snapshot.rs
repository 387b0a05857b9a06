//! What a file says of its simulation.

use crate::Bounds;

/// What a file says of its simulation. Units are those of its columns.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Snapshot {
    /// The periodic box. A run that says that it is not periodic has none.
    pub periodic_box: Option<Bounds>,
    /// The time, or in a cosmological run the scale factor.
    pub time: Option<f64>,
    /// The redshift.
    pub redshift: Option<f64>,
    /// The kernel's full support as a multiple of the column `smoothing_length`, where it is not 1, as in SWIFT.
    pub support: Option<f64>,
    /// The same where the file's code has such a multiple, but the file does not say which.
    #[doc(hidden)]
    pub likely_support: Option<f64>,
    /// The box of a run that says that it is not periodic.
    pub open_box: Option<Bounds>,
    /// The time since the start, where the file gives that as well as a scale factor.
    pub age: Option<f64>,
    /// The mean comoving density of all matter, from the file's cosmology and units.
    pub mean_density: Option<f64>,
    /// The share of that which is gas and stars.
    pub baryon_fraction: Option<f64>,
    /// The Hubble parameter h, in units of 100 km/s/Mpc.
    pub hubble: Option<f64>,
    /// In a cosmological run, today's density of matter as a share of the critical one.
    pub matter: Option<f64>,
    /// The same of dark energy.
    pub dark_energy: Option<f64>,
    /// That of its gas.
    #[doc(hidden)]
    pub adiabatic_index: Option<f64>,
    /// The share of hydrogen in the mass of its gas, where particles have none of their own.
    #[doc(hidden)]
    pub hydrogen_fraction: Option<f64>,
    /// The run's unit of time, in Gyr.
    #[doc(hidden)]
    pub gigayears: Option<f64>,
    /// The power of the scale factor that makes its code's velocities peculiar, for those that have no unit to say so.
    #[doc(hidden)]
    pub velocity_power: Option<f64>,
    /// The types that are stars, in a run that has them under other numbers than 4.
    #[doc(hidden)]
    pub other_stars: Vec<u8>,
}

impl Snapshot {
    /// The time, if it is the scale factor of the redshift.
    pub(crate) fn scale_factor(&self) -> Option<f64> {
        let (time, redshift) = self.time.zip(self.redshift)?;
        ((time * (1.0 + redshift) - 1.0).abs() < 1e-3).then_some(time)
    }

    /// Whether its time is the scale factor of its redshift, as in a cosmological run.
    pub fn is_cosmological(&self) -> bool {
        self.scale_factor().is_some() && (self.redshift != Some(0.0) || self.periodic_box.is_some())
    }
}
