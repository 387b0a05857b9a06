//! The grid mappings of the CF conventions.

use crate::{EARTH_RADIUS, Error, Projection};

/// CF's attributes, each with PROJ's parameter.
const PARAMETERS: [(&str, &str); 8] = [
    ("longitude_of_central_meridian", "lon_0"),
    ("straight_vertical_longitude_from_pole", "lon_0"),
    ("longitude_of_projection_origin", "lon_0"),
    ("latitude_of_projection_origin", "lat_0"),
    ("scale_factor_at_projection_origin", "k_0"),
    ("scale_factor_at_central_meridian", "k_0"),
    ("perspective_point_height", "h"),
    ("longitude_of_prime_meridian", "pm"),
];

impl Projection {
    /// The projection that a variable of `grid_mapping` describes, whose `attribute`s are given as text.
    ///
    /// `unit` is the metres in one unit of the grid's x and y, or nothing for the angles of a satellite's scan.
    /// `middle` is the x in the middle of the grid.
    ///
    /// # Errors
    /// If the mapping is of an unknown kind, or lacks an attribute.
    #[doc(hidden)]
    pub fn from_cf<'a>(
        attribute: impl Fn(&str) -> Option<&'a str>,
        unit: Option<f64>,
        middle: f64,
    ) -> Result<Self, Error> {
        let numbers = |name: &str| -> Vec<f64> {
            attribute(name)
                .unwrap_or_default()
                .split([' ', ','])
                .filter_map(|word| word.parse().ok())
                .collect()
        };
        let number = |name: &str| numbers(name).first().copied();
        let needed = |name: &str| number(name).ok_or_else(|| Error(format!("it has no {name}")));
        let parallels = numbers("standard_parallel");
        let cone = || {
            let first = needed("standard_parallel")?;
            Ok(format!("+lat_1={first} +lat_2={}", parallels.get(1).unwrap_or(&first)))
        };
        let true_scale = parallels.first().map(|north| format!("+lat_ts={north}")).unwrap_or_default();
        let mut words = vec![match attribute("grid_mapping_name").unwrap_or_default().trim() {
            "rotated_latitude_longitude" => {
                let pole = [needed("grid_north_pole_longitude")?, needed("grid_north_pole_latitude")?];
                return Ok(Self::rotated(pole, number("north_pole_grid_longitude").unwrap_or(0.0), middle));
            }
            "lambert_conformal_conic" => format!("+proj=lcc {}", cone()?),
            "albers_conical_equal_area" => format!("+proj=aea {}", cone()?),
            "polar_stereographic" => {
                // pyproj writes no origin, as the standard parallel tells which pole that is.
                let of_parallel = parallels.first().filter(|north| **north != 0.0);
                let pole = number("latitude_of_projection_origin").or(of_parallel.copied());
                let pole = pole.ok_or_else(|| Error("it does not say which pole it is about".into()))?;
                format!("+proj=stere +lat_0={} {true_scale}", 90_f64.copysign(pole))
            }
            "stereographic" => format!("+proj=stere {true_scale}"),
            "mercator" => format!("+proj=merc {true_scale}"),
            "lambert_cylindrical_equal_area" => format!("+proj=cea {true_scale}"),
            "lambert_azimuthal_equal_area" => "+proj=laea".into(),
            "azimuthal_equidistant" => "+proj=aeqd".into(),
            "transverse_mercator" => "+proj=tmerc".into(),
            "orthographic" => "+proj=ortho".into(),
            "sinusoidal" => "+proj=sinu".into(),
            "geostationary" => {
                let is_along_x =
                    attribute("sweep_angle_axis") == Some("x") || attribute("fixed_angle_axis") == Some("y");
                format!("+proj=geos +sweep={}", if is_along_x { "x" } else { "y" })
            }
            "" => return Err(Error("it has no grid_mapping_name, and a crs_wkt is not read".into())),
            other => return Err(Error(format!("{other:?} is no projection that is known here"))),
        }];
        // An origin that was taken as 0°, 0° would move the whole grid.
        if ["laea", "aeqd", "ortho", "stere"].iter().any(|name| words[0].trim() == format!("+proj={name}")) {
            needed("latitude_of_projection_origin")?;
        }
        for (name, parameter) in PARAMETERS {
            let is_new = words.iter().all(|word| !word.contains(&format!("+{parameter}=")));
            let value = number(name).filter(|&value| is_new && (value != 0.0 || parameter != "pm"));
            words.extend(value.map(|value| format!("+{parameter}={value}")));
        }
        let metres = unit.map_or_else(|| needed("perspective_point_height"), Ok)?;
        for (name, parameter) in [("false_easting", "x_0"), ("false_northing", "y_0")] {
            words.extend(number(name).map(|value| format!("+{parameter}={}", value * metres)));
        }
        let flattening = number("inverse_flattening").filter(|&inverse| inverse > 0.0);
        words.push(match (number("semi_major_axis"), number("semi_minor_axis"), flattening) {
            (Some(major), Some(minor), _) => format!("+a={major} +b={minor}"),
            (Some(major), None, Some(inverse)) => format!("+a={major} +rf={inverse}"),
            (major, ..) => format!("+R={}", major.or(number("earth_radius")).unwrap_or(EARTH_RADIUS)),
        });
        words.extend((metres != 1.0).then(|| format!("+to_meter={metres}")));
        Self::from_proj(&words.join(" "))
    }
}
