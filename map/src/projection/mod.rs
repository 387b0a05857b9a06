//! From places to a plane, and back.

mod formulas;

use std::f64::consts::PI;
use std::fmt;
use std::sync::Arc;

use self::formulas::{Formulas, from_mollweide, mollweide};
use crate::sphere::{self, Vector, dot, short_way};
use crate::{Edges, Place, Region};

/// The Earth's mean radius in metres. The named projections are of a sphere of this size.
pub const EARTH_RADIUS: f64 = 6_371_008.8;
/// Where the square of the Web Mercator world ends.
const MERCATOR_LIMIT: f64 = 85.051_128_779_806_6;
/// How far into the other hemisphere a cone is drawn, in degrees. Its far pole is infinitely distant.
const CONE_LIMIT: f64 = 30.0;

/// A projection that cannot be made.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub(crate) String);

/// A way to put the globe on a plane, which knows where it ends and where it is cut.
#[derive(Clone)]
pub struct Projection {
    method: Method,
    /// As PROJ spells it.
    definition: String,
    /// The longitude in its middle.
    pub(crate) centre: f64,
    /// Whether it is cut along the meridian opposite to that.
    pub(crate) has_seam: bool,
    /// The southmost and the northmost that it shows.
    pub(crate) latitudes: [f64; 2],
    /// The middle of what it shows and the degrees from there to its horizon, if it has one.
    pub(crate) horizon: Option<Horizon>,
    /// -1 if east is to the left, and else 1.
    sense: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Horizon {
    pub(crate) centre: Place,
    pub(crate) degrees: f64,
    axis: Vector,
    least_cosine: f64,
}

#[derive(Clone)]
enum Method {
    /// Places are no degrees, but x and y already.
    Plane,
    Degrees,
    /// Degrees about another pole: the true directions of its x, y and z, and the own longitude in its middle.
    Rotated([Vector; 3], f64),
    /// proj4rs stops iterating early, and so puts all that is near a pole on it.
    Mollweide,
    Formulas(Arc<Formulas>),
}

impl fmt::Debug for Projection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Projection").field(&self.definition).finish()
    }
}

impl PartialEq for Projection {
    fn eq(&self, other: &Self) -> bool {
        let facts = |it: &Self| (it.centre, it.latitudes, it.sense);
        self.definition == other.definition && facts(self) == facts(other)
    }
}

/// The text of a parameter of a definition.
fn parameter<'a>(definition: &'a str, name: &str) -> Option<&'a str> {
    definition
        .split_whitespace()
        .find_map(|word| word.strip_prefix('+')?.strip_prefix(name)?.strip_prefix('='))
}

impl Projection {
    fn new(method: Method, definition: String, centre: f64) -> Self {
        Self {
            method,
            definition,
            centre,
            has_seam: true,
            latitudes: [-90.0, 90.0],
            horizon: None,
            sense: 1.0,
        }
    }

    /// None at all, for places that are x and y on a plane already.
    #[doc(hidden)]
    pub fn plane() -> Self {
        Self { has_seam: false, ..Self::new(Method::Plane, String::new(), 0.0) }
    }

    /// Even degrees. Its x is the longitude, within half a turn of `centre`.
    pub fn plate_carree(centre: f64) -> Self {
        Self::new(Method::Degrees, format!("+proj=longlat +R={EARTH_RADIUS}"), centre)
    }

    /// Even degrees about a north `pole` that lies elsewhere, as the CF conventions have them.
    ///
    /// The true north pole has the longitude `turn` there. Its x is within half a turn of `middle`.
    #[doc(hidden)]
    pub fn rotated(pole: Place, turn: f64, middle: f64) -> Self {
        let z = sphere::vector(pole);
        let towards_north = sphere::vector([pole[0], pole[1] + 90.0]);
        let beside = sphere::cross(z, towards_north);
        let (sine, cosine) = turn.to_radians().sin_cos();
        let x = [0, 1, 2].map(|axis| cosine * towards_north[axis] - sine * beside[axis]);
        let definition = format!(
            "+proj=ob_tran +o_proj=longlat +o_lon_p={turn} +o_lat_p={} +lon_0={} +R={EARTH_RADIUS}",
            pole[1],
            pole[0] + 180.0
        );
        Self::new(Method::Rotated([x, sphere::cross(z, x), z], middle), definition, middle)
    }

    /// Mollweide's ellipse of equal areas.
    pub fn mollweide(centre: f64) -> Self {
        Self::new(Method::Mollweide, format!("+proj=moll +lon_0={centre} +R={EARTH_RADIUS}"), centre)
    }

    /// Mercator's, as far as the world is square.
    ///
    /// # Errors
    /// If `centre` is not finite.
    pub fn mercator(centre: f64) -> Result<Self, Error> {
        Self::of_sphere(&format!("+proj=merc +lon_0={centre}"))
    }

    /// Robinson's.
    ///
    /// # Errors
    /// If `centre` is not finite.
    pub fn robinson(centre: f64) -> Result<Self, Error> {
        Self::of_sphere(&format!("+proj=robin +lon_0={centre}"))
    }

    /// Equal Earth.
    ///
    /// # Errors
    /// If `centre` is not finite.
    pub fn equal_earth(centre: f64) -> Result<Self, Error> {
        Self::of_sphere(&format!("+proj=eqearth +lon_0={centre}"))
    }

    /// The globe from far above a place.
    ///
    /// # Errors
    /// If that is no place.
    pub fn orthographic([east, north]: Place) -> Result<Self, Error> {
        Self::of_sphere(&format!("+proj=ortho +lon_0={east} +lat_0={north}"))
    }

    /// A stereographic disc about the north pole, out to the latitude `rim`. The longitude `centre` runs down.
    ///
    /// # Errors
    /// If `centre` is not finite.
    pub fn north_polar(centre: f64, rim: f64) -> Result<Self, Error> {
        Self::polar(90.0, centre, [rim, 90.0])
    }

    /// The same about the south pole, from which the longitude `centre` runs up.
    ///
    /// # Errors
    /// If `centre` is not finite.
    pub fn south_polar(centre: f64, rim: f64) -> Result<Self, Error> {
        Self::polar(-90.0, centre, [-90.0, rim])
    }

    fn polar(pole: f64, centre: f64, latitudes: [f64; 2]) -> Result<Self, Error> {
        let plain = Self::of_sphere(&format!("+proj=stere +lon_0={centre} +lat_0={pole}"))?;
        Ok(Self { latitudes, horizon: None, ..plain })
    }

    /// Lambert's conformal cone, which touches the globe at a place.
    ///
    /// # Errors
    /// If that is on the equator or at a pole.
    pub fn lambert([east, north]: Place) -> Result<Self, Error> {
        if !(1.0..=89.0).contains(&north.abs()) {
            return Err(Error("a cone needs a latitude from 1° to 89°, north or south".into()));
        }
        Self::of_sphere(&format!("+proj=lcc +lon_0={east} +lat_0={north} +lat_1={north} +lat_2={north}"))
    }

    fn of_sphere(definition: &str) -> Result<Self, Error> {
        Self::from_proj(&format!("{definition} +R={EARTH_RADIUS}"))
    }

    /// From a definition in PROJ's words, such as `+proj=laea +lat_0=52 +lon_0=10`. No datum is shifted.
    ///
    /// # Errors
    /// If proj4rs does not have it in both directions.
    pub fn from_proj(definition: &str) -> Result<Self, Error> {
        let name = parameter(definition, "proj").unwrap_or_default();
        let number = |name| parameter(definition, name).and_then(|text| text.parse::<f64>().ok());
        let formulas = Formulas::new(name, definition)?;
        let origin = [formulas.projected.longitude_of_origin(), formulas.projected.latitude_of_origin()];
        let origin = origin.map(f64::to_degrees);
        if !(origin[0].is_finite() && origin[1].abs() <= 90.0 + 1e-9) {
            return Err(Error(format!("{definition:?} has its centre at no place")));
        }
        let reach = match name {
            "ortho" => Some(90.0),
            "geos" | "tpers" | "nsper" => {
                Some((EARTH_RADIUS / (EARTH_RADIUS + number("h").unwrap_or(0.0))).acos().to_degrees() - 0.1)
            }
            "stere" | "sterea" => Some(150.0),
            "laea" | "aeqd" => Some(178.0),
            "gnom" => Some(75.0),
            _ => None,
        };
        let latitudes = match name {
            "merc" | "webmerc" => [-MERCATOR_LIMIT, MERCATOR_LIMIT],
            "lcc" if number("lat_1").unwrap_or(origin[1]) < 0.0 => [-90.0, CONE_LIMIT],
            "lcc" => [-CONE_LIMIT, 90.0],
            _ => [-90.0, 90.0],
        };
        let horizon = reach.map(|degrees| Horizon {
            centre: origin,
            degrees,
            axis: sphere::vector(origin),
            least_cosine: degrees.to_radians().cos(),
        });
        let plain = Self::new(Method::Formulas(Arc::new(formulas)), definition.into(), origin[0]);
        Ok(Self { has_seam: horizon.is_none(), latitudes, horizon, ..plain })
    }

    /// The same with east to the left, as the sky is seen from below.
    #[must_use]
    pub fn mirrored(self) -> Self {
        Self { sense: -self.sense, ..self }
    }

    /// Whether east is to the left.
    pub fn is_mirrored(&self) -> bool {
        self.sense < 0.0
    }

    /// Whether it is [none at all](Self::plane).
    #[doc(hidden)]
    pub fn is_plane(&self) -> bool {
        matches!(self.method, Method::Plane)
    }

    /// Whether its own coordinates are degrees or kilometres, so that they could be taken for places.
    #[doc(hidden)]
    pub fn has_large_unit(&self) -> bool {
        match &self.method {
            Method::Mollweide => false,
            Method::Formulas(formulas) => formulas.projected.to_meter() > 100.0,
            Method::Plane | Method::Degrees | Method::Rotated(..) => true,
        }
    }

    /// The longitude in its middle.
    pub fn centre(&self) -> f64 {
        self.centre
    }

    /// As PROJ spells it. The x of a [mirrored](Self::mirrored) one has the other sign.
    pub fn definition(&self) -> &str {
        &self.definition
    }

    /// Whether a place is on the side of the globe that it shows.
    #[inline]
    fn shows(&self, place: Place) -> bool {
        let is_near = |horizon: &Horizon| dot(horizon.axis, sphere::vector(place)) >= horizon.least_cosine;
        (self.latitudes[0]..=self.latitudes[1]).contains(&place[1])
            && place[0].is_finite()
            && self.horizon.as_ref().is_none_or(is_near)
    }

    /// The x and y of a place, unless it is hidden or no place.
    #[inline]
    pub fn forward(&self, place: Place) -> Option<[f64; 2]> {
        let east = short_way(place[0] - self.centre);
        let [x, y] = match &self.method {
            Method::Plane => return place.iter().all(|part| part.is_finite()).then_some(place),
            _ if !self.shows(place) => return None,
            Method::Degrees => [self.centre + east, place[1]],
            Method::Rotated(axes, middle) => {
                let point = sphere::vector(place);
                let [east, north] = sphere::place(axes.map(|axis| dot(axis, point)));
                [middle + short_way(east - middle), north]
            }
            Method::Mollweide => mollweide([east, place[1]]),
            Method::Formulas(formulas) => formulas.forward([self.centre + east, place[1]])?,
        };
        Some([self.sense * x, y])
    }

    /// The place at some x and y, unless they are off the map.
    #[inline]
    pub fn inverse(&self, [x, y]: [f64; 2]) -> Option<Place> {
        let x = self.sense * x;
        let place = match &self.method {
            Method::Plane => return Some([x, y]),
            Method::Degrees => [x, y],
            Method::Rotated(axes, _) => {
                let own = sphere::vector([x, y]);
                let point = [0, 1, 2].map(|part| dot(own, axes.map(|axis| axis[part])));
                return (y.abs() <= 90.0).then(|| sphere::place(point));
            }
            Method::Mollweide => {
                let [east, north] = from_mollweide([x, y]);
                [self.centre + east, north]
            }
            Method::Formulas(formulas) => formulas.inverse([x, y])?,
        };
        let is_within_seam = !self.has_seam || (place[0] - self.centre).abs() <= 180.0;
        (is_within_seam && self.shows(place)).then_some(place)
    }

    /// Whether the short way between two places crosses its seam.
    #[doc(hidden)]
    #[inline]
    pub fn is_cut_between(&self, from: Place, to: Place) -> bool {
        let east = |place: Place| match self.method {
            Method::Rotated(..) => self.forward(place).map_or(0.0, |[x, _]| x),
            _ => short_way(place[0] - self.centre),
        };
        self.has_seam && (east(from) - east(to)).abs() > 180.0
    }

    /// The lines at which it ends, as places that are near each other.
    pub(crate) fn boundary(&self) -> Vec<Vec<Place>> {
        /// In degrees. The lines lie this far inside, so that rounding does not hide them.
        const INSET: f64 = 1e-7;
        let steps = || (0..=720).map(|step| f64::from(step) / 720.0);
        let [south, north] = [self.latitudes[0] + INSET, self.latitudes[1] - INSET];
        let [west, east] = [self.centre - 180.0 + INSET, self.centre + 180.0 - INSET];
        let parallel = |north: f64| steps().map(|share| [west + share * (east - west), north]).collect();
        let meridian = |east: f64| steps().map(|share| [east, south + share * (north - south)]).collect();
        match (&self.method, self.horizon) {
            (Method::Plane | Method::Rotated(..), _) => Vec::new(),
            (_, Some(Horizon { centre, degrees, .. })) => {
                let towards = |share: f64| <[f64; 2]>::from((2.0 * PI * share).sin_cos());
                vec![steps().map(|share| sphere::moved(centre, towards(share), degrees - 1e-3)).collect()]
            }
            _ if self.has_seam => vec![parallel(south), meridian(east), parallel(north), meridian(west)],
            _ => vec![parallel(if self.latitudes[1] == 90.0 { south } else { north })],
        }
    }

    /// The edges of all that it shows.
    pub fn edges(&self) -> Edges {
        let world = Region::WORLD.places(self.centre);
        self.edges_around(self.boundary().into_iter().flatten().chain(world))
            .unwrap_or([-1.0, 1.0, -1.0, 1.0])
    }

    /// The edges of those among some places that it shows, if they span an area.
    #[doc(hidden)]
    pub fn edges_around(&self, places: impl IntoIterator<Item = Place>) -> Option<Edges> {
        let grown = |[left, right, bottom, top]: Edges, [x, y]: [f64; 2]| {
            [left.min(x), right.max(x), bottom.min(y), top.max(y)]
        };
        let none = [f64::INFINITY, f64::NEG_INFINITY, f64::INFINITY, f64::NEG_INFINITY];
        let edges = places.into_iter().filter_map(|place| self.forward(place)).fold(none, grown);
        (edges[0] < edges[1] && edges[2] < edges[3]).then_some(edges)
    }

    /// The edges of what it shows of a region, if that is anything.
    pub fn edges_of(&self, region: Region) -> Option<Edges> {
        let boundary = self.boundary().into_iter().flatten().filter(|&place| region.holds(place));
        self.edges_around(region.places(self.centre).chain(boundary))
    }
}
