//! The names of projections.

use std::fmt;

use super::Choice;
use super::values::choice;
use crate::{Error, Result};

choice! {
    /// A way to put the globe on a page.
    ProjectionName {
        /// Even degrees
        PlateCarree = "plate-carree",
        /// True shapes, up to 85°
        Mercator = "mercator",
        /// The world, as a compromise
        Robinson = "robinson",
        /// The world as an ellipse, with true areas
        Mollweide = "mollweide",
        /// The world with true areas
        EqualEarth = "equal-earth",
        /// The globe from space
        Orthographic = "orthographic",
        /// A stereographic disc about the north pole
        NorthPolar = "north-polar",
        /// A stereographic disc about the south pole
        SouthPolar = "south-polar",
        /// A conformal cone, for middle latitudes
        Lambert = "lambert",
        /// The one that the file's grid is on
        Native = "native",
    }
}

/// What the text of a `projection` says.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum AskedProjection {
    Named {
        name: ProjectionName,
        longitude: Option<f64>,
        latitude: Option<f64>,
    },
    /// In PROJ's words.
    Defined(String),
}

impl AskedProjection {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let refusal = |reason: &str| Error::spec(format!("⟦projection⟧ cannot be {text:?}: {reason}"));
        if text.trim_start().starts_with('+') {
            myria_map::Projection::from_proj(text)
                .map_err(|cause| Error::spec(format!("⟦projection⟧: {cause}")))?;
            return Ok(Self::Defined(text.into()));
        }
        let (name, centre) = text.split_once(':').map_or((text, None), |(name, centre)| (name, Some(centre)));
        let name: ProjectionName = name.trim().to_lowercase().replace('_', "-").parse().map_err(|_| {
            let names = Vec::from_iter(ProjectionName::NAMES.iter().map(|(name, _)| *name));
            refusal(&format!(
                "expected one of {}, or a definition such as \"+proj=laea +lat_0=52\"",
                names.join(", ")
            ))
        })?;
        let numbers = centre
            .into_iter()
            .flat_map(|centre| centre.split(','))
            .map(|number| number.trim().parse::<f64>().ok());
        let (longitude, latitude) = match numbers.collect::<Option<Vec<f64>>>().as_deref() {
            Some([]) => (None, None),
            Some(&[east]) if east.abs() <= 360.0 => (Some(east), None),
            Some(&[east, north]) if east.abs() <= 360.0 && north.abs() <= 90.0 => (Some(east), Some(north)),
            _ => {
                return Err(refusal(
                    "after the colon come a longitude, and then perhaps a latitude from -90 to 90",
                ));
            }
        };
        use ProjectionName::{Lambert, Native, NorthPolar, Orthographic, SouthPolar};
        if name == Native && longitude.is_some() {
            return Err(refusal("the file has its centre"));
        } else if latitude.is_some_and(|north| north != 0.0)
            && ![Orthographic, NorthPolar, SouthPolar, Lambert].contains(&name)
        {
            return Err(refusal("it is centred on the equator, so it takes a longitude alone"));
        }
        Ok(Self::Named { name, longitude, latitude })
    }

    pub(crate) fn is_native(&self) -> bool {
        matches!(self, Self::Named { name: ProjectionName::Native, .. })
    }
}

impl fmt::Display for AskedProjection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Defined(definition) => out.write_str(definition),
            Self::Named { name, longitude: Some(east), latitude: Some(north) } => {
                write!(out, "{name}:{east},{north}")
            }
            Self::Named { name, longitude: Some(east), .. } => write!(out, "{name}:{east}"),
            Self::Named { name, .. } => name.fmt(out),
        }
    }
}

pub(super) fn check(projection: Option<&str>) -> Result<()> {
    projection.map(AskedProjection::parse).transpose().map(drop)
}
