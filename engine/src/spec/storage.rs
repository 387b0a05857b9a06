//! The specs of the files that Myria writes.

use derive_setters::Setters;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::checks;
use super::options::check_described;
use super::values::choice;
use crate::Result;

choice! {
    /// How closely floats are kept. Whole numbers, times and text stay exact.
    Storage {
        /// As they are
        Exact = "exact",
        /// As floats of 16 bits over their range
        F16 = "f16",
        /// As 65,535 even steps over their range
        U16 = "u16",
        /// In as few bits as the greatest error allows
        Compressed = "compressed",
    }
}

impl Storage {
    /// The columns' own setting, with a bound in percent of the range as a fraction of it.
    pub(crate) fn with_error(self, percent: Option<f64>) -> myria_columns::Storage {
        match self {
            Self::Exact => myria_columns::Storage::Exact,
            Self::F16 => myria_columns::Storage::F16,
            Self::U16 => myria_columns::Storage::U16,
            Self::Compressed => {
                myria_columns::Storage::Compressed(percent.unwrap_or(0.49).min(100.0) / 100.0)
            }
        }
    }
}

/// A `.myria` file: arranged by position if the data has x and y, or else packed in its own order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, Setters)]
#[serde(default)]
#[setters(strip_option, into)]
#[non_exhaustive]
pub struct ConvertSpec {
    /// For points in a plane, the column across. The default is `x`, `y` and any `z`.
    #[schemars(extend("kind" = "column", "conflicts" = ["storage"], "needs" = ["y"]))]
    pub x: Option<String>,
    /// For points in a plane, the column up.
    #[schemars(extend("kind" = "column", "needs" = ["x"]))]
    pub y: Option<String>,
    /// Does not work out and store each particle's default radius, which takes most of the time.
    pub no_radii: bool,
    /// Packs the table, and keeps its floats this closely. Whole numbers, times and text stay exact.
    #[schemars(extend("placeholder" = "HOW"))]
    pub storage: Option<Storage>,
    /// The greatest error of compressed storage, in percent of each column's range. The default is 0.49.
    #[schemars(extend("placeholder" = "PERCENT", "needs" = ["storage"]))]
    pub max_error: Option<f64>,
}

impl ConvertSpec {
    pub(crate) fn check(&self) -> Result<()> {
        check_described(self)?;
        checks::not_negative("max_error", self.max_error)
    }
}

choice! {
    /// A kind of seeded data.
    Sample {
        /// The stars of a toy galaxy: a table of x, y, weight and group, as .csv, .tsv or .parquet
        Points = "points",
        /// A particle-mesh run of dark matter: a folder of eight GADGET snapshots
        Cosmology = "cosmology",
        /// A weather forecast of ten members: seven fields over height, latitude and longitude, as NetCDF
        Ensemble = "ensemble",
        /// A thunderstorm: ten steps of radar reflectivity, as NetCDF
        Storm = "storm",
        /// A disc galaxy in its halo: gas, stars and dark matter, as a .myria file
        Galaxy = "galaxy",
        /// A toy planet's year: temperature, pressure and wind for each month over latitude and longitude, as NetCDF
        Globe = "globe",
        /// One day of that planet on the triangles of an icosahedron, as ICON has them, as NetCDF
        Mesh = "mesh",
        /// A toy catalogue of the whole sky: a table of ra, dec and magnitude, as .csv, .tsv or .parquet
        Sky = "sky",
    }
}

/// Seeded data to try the tools on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, Setters)]
#[serde(default)]
#[setters(strip_option, into)]
#[non_exhaustive]
pub struct SampleSpec {
    /// What it is of.
    pub kind: Sample,
    /// About how many rows, particles or cells it has.
    #[setters(into = false)]
    pub n: Option<usize>,
    /// The same seed gives the same data. The default is 1.
    #[setters(into = false)]
    pub seed: Option<u64>,
}
