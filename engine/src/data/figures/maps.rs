//! From the name of a projection to a map: its centre, its edges and its pixels.

use myria_grid::View;
use myria_map::{Edges, Map, Place, Projection, Region};
use serde_json::json;

use crate::spec::error::{Error, Result};
use crate::spec::projection::{AskedProjection, ProjectionName};
use crate::spec::report::Report;

/// The ends of a view are degrees unless one is further from 0 than this. They are then the projection's own metres.
const MOST_DEGREES: f64 = 720.0;
/// A polar map of data that is everywhere ends at this latitude.
const USUAL_RIM: f64 = 45.0;
/// No polar map reaches further into the other hemisphere.
const FURTHEST_RIM: f64 = -60.0;

/// Where some data is on the globe.
#[derive(Clone)]
pub(crate) struct Coverage {
    pub(crate) region: Region,
    /// Places all over it, if it does not fill that region.
    pub(crate) places: Vec<Place>,
}

impl From<Region> for Coverage {
    fn from(region: Region) -> Self {
        Self { region, places: Vec::new() }
    }
}

/// What a spec says of its map. Settling it fills in what is open.
pub(crate) struct MapRequest {
    pub(crate) projection: AskedProjection,
    /// Whether it is seen from within, with east to the left.
    pub(crate) is_sky: bool,
    pub(crate) view: Option<[f64; 4]>,
    pub(crate) size: Option<[usize; 2]>,
    /// What the usual size is multiplied by, as it is for one of several panels.
    pub(crate) scale: f64,
    /// The share of its length that is added at each end of a map that is fitted to the data.
    pub(crate) margin: f64,
}

fn is_wide(region: &Region) -> bool {
    region.east - region.west > 240.0
}

/// A number with no more digits than a span of degrees needs.
fn rounded(degrees: f64, span: f64) -> f64 {
    let steps = 10_f64.powf((1.0 - span.max(1e-6).log10()).ceil().max(0.0));
    (degrees * steps).round() / steps + 0.0
}

impl MapRequest {
    /// The view, if it is in degrees. Falling longitudes cross the date line, or on the sky are as it is seen.
    fn region(&self) -> Result<Option<Region>> {
        let is_in_own_degrees = matches!(&self.projection, AskedProjection::Defined(text) if Projection::from_proj(text).is_ok_and(|it| it.has_large_unit()));
        let is_degrees =
            |view: &[f64; 4]| !is_in_own_degrees && view.iter().all(|end| end.abs() <= MOST_DEGREES);
        let Some([left, right, bottom, top]) = self.view.filter(is_degrees) else { return Ok(None) };
        let [south, north] = [bottom.min(top), bottom.max(top)];
        if south >= 90.0 || north <= -90.0 {
            return Err(Error::spec("⟦view⟧ has no latitude between the poles"));
        }
        let east =
            if right > left { right } else { right + 360.0 * (((left - right) / 360.0).floor() + 1.0) };
        Ok(Some(Region { west: left, east, south: south.max(-90.0), north: north.min(90.0) }))
    }

    /// The projection that suits a region. Its centre is written into the request.
    fn projection(&mut self, region: Region, is_given: bool) -> Result<Projection> {
        let (name, longitude, latitude) = match &mut self.projection {
            AskedProjection::Defined(definition) => {
                return Projection::from_proj(definition).map_err(Error::spec);
            }
            AskedProjection::Named { name, longitude, latitude } => (*name, longitude, latitude),
        };
        let span = region.east - region.west;
        let middle = region.middle().map(|degrees| rounded(degrees, span));
        let is_polar = matches!(name, ProjectionName::NorthPolar | ProjectionName::SouthPolar);
        let of_world = if self.is_sky && !is_polar { middle[0].clamp(0.0, 180.0) } else { 0.0 };
        let has_no_middle = is_wide(&region) && (is_polar || !is_given);
        let east = *longitude.get_or_insert(if has_no_middle { of_world } else { middle[0] });
        let is_global = is_wide(&region) && region.north - region.south > 120.0;
        let projection = match name {
            ProjectionName::PlateCarree | ProjectionName::Native => Ok(Projection::plate_carree(east)),
            ProjectionName::Mollweide => Ok(Projection::mollweide(east)),
            ProjectionName::Mercator => Projection::mercator(east),
            ProjectionName::Robinson => Projection::robinson(east),
            ProjectionName::EqualEarth => Projection::equal_earth(east),
            ProjectionName::Orthographic => {
                let above_cap = if is_wide(&region) && middle[1].abs() > 45.0 {
                    90_f64.copysign(middle[1])
                } else {
                    middle[1]
                };
                Projection::orthographic([
                    east,
                    *latitude.get_or_insert(if is_global { 20.0 } else { above_cap }),
                ])
            }
            ProjectionName::Lambert => {
                let own = middle[1].abs().clamp(10.0, 80.0).copysign(middle[1]);
                Projection::lambert([east, *latitude.get_or_insert(if is_global { 45.0 } else { own })])
            }
            ProjectionName::NorthPolar | ProjectionName::SouthPolar => {
                let sign = if name == ProjectionName::NorthPolar { 1.0 } else { -1.0 };
                let lowest = (sign * region.south).min(sign * region.north);
                let own = match lowest {
                    _ if !is_wide(&region) => FURTHEST_RIM,
                    _ if is_given || lowest >= 0.0 => lowest.max(FURTHEST_RIM),
                    _ => USUAL_RIM,
                };
                // The pole itself is its centre, and no rim.
                latitude.take_if(|north| sign * *north == 90.0);
                let rim = *latitude.get_or_insert(sign * own + 0.0);
                if sign * rim < FURTHEST_RIM {
                    return Err(Error::spec(format!(
                        "⟦projection⟧ {name} reaches no further than {}°",
                        sign * FURTHEST_RIM
                    )));
                }
                if sign > 0.0 {
                    Projection::north_polar(east, rim)
                } else {
                    Projection::south_polar(east, rim)
                }
            }
        };
        projection.map_err(|cause| Error::spec(format!("⟦projection⟧ {name}: {cause}")))
    }

    /// The edges of a map that shows all of some data.
    fn edges_around(&self, projection: &Projection, coverage: &Coverage) -> Edges {
        let whole = projection.edges();
        let is_globe =
            matches!(self.projection, AskedProjection::Named { name: ProjectionName::Orthographic, .. });
        let region = if is_wide(&coverage.region) {
            Region { west: -180.0, east: 180.0, ..coverage.region }
        } else {
            coverage.region
        };
        let own = match &coverage.places[..] {
            _ if is_globe || is_wide(&region) && region.north - region.south > 100.0 => None,
            [] => projection.edges_of(region),
            places => projection.edges_around(places.iter().copied()),
        };
        let Some([left, right, bottom, top]) = own else { return whole };
        let [across, up] = [right - left, top - bottom].map(|side| self.margin * side);
        [
            (left - across).max(whole[0]),
            (right + across).min(whole[1]),
            (bottom - up).max(whole[2]),
            (top + up).min(whole[3]),
        ]
    }

    pub(crate) fn settle(&mut self, coverage: &Coverage) -> Result<Map> {
        let given = self.region()?;
        let projection = self.projection(given.unwrap_or(coverage.region), given.is_some())?;
        let projection = if self.is_sky { projection.mirrored() } else { projection };
        let is_flat = matches!(
            self.projection,
            AskedProjection::Named { name: ProjectionName::PlateCarree | ProjectionName::Native, .. }
        );
        let (edges, is_exact) = match (self.view, given) {
            (Some([.., bottom, top]), Some(Region { west, east, .. })) if is_flat => {
                let turns = 360.0 * ((projection.centre() - west.midpoint(east)) / 360.0).round();
                let [left, right] =
                    if self.is_sky { [-east - turns, -west - turns] } else { [west + turns, east + turns] };
                ([left, right, bottom.min(top), bottom.max(top)], true)
            }
            (_, Some(region)) => {
                let hidden =
                    || Error::spec(format!("⟦view⟧ is out of sight in the ⟦projection⟧ {}", self.projection));
                (projection.edges_of(region).ok_or_else(hidden)?, false)
            }
            (Some([left, right, bottom, top]), None) if left < right && bottom < top => {
                ([left, right, bottom, top], true)
            }
            (Some(_), None) => {
                return Err(Error::spec("⟦view⟧: in a projection's own coordinates, the ends must rise"));
            }
            (None, None) => (self.edges_around(&projection, coverage), false),
        };
        let aspect = (edges[1] - edges[0]) / (edges[3] - edges[2]);
        let height = self.scale * (1200.0 / aspect).min(900.0);
        let size =
            *self.size.get_or_insert([height * aspect, height].map(|side| (side.round() as usize).max(60)));
        let edges = if is_exact { edges } else { widened(edges, size) };
        if !is_flat && edges.iter().any(|edge| edge.abs() > MOST_DEGREES) || is_flat && !self.is_sky {
            self.view = Some(edges);
        }
        Ok(Map::new(projection, edges, size))
    }
}

/// Some edges, moved apart so that pixels of this size are square. A stretch of under a pixel is left.
pub(crate) fn widened([left, right, bottom, top]: Edges, [width, height]: [usize; 2]) -> Edges {
    let pixel = ((right - left) / width as f64).max((top - bottom) / height as f64);
    let spare = |span: f64, pixels: usize| {
        Some((pixel * pixels as f64 - span) / 2.0).filter(|&spare| spare > pixel).unwrap_or(0.0)
    };
    let [across, up] = [spare(right - left, width), spare(top - bottom, height)];
    [left - across, right + across, bottom - up, top + up]
}

/// The view of a map's pixels, in its projection's own coordinates.
pub(crate) fn view_of(map: &Map) -> Result<View> {
    let [left, right, bottom, top] = map.edges();
    Ok(View::linear(left..=right, bottom..=top)?)
}

/// Adds to a report what it takes to place the pixels of a map.
pub(crate) fn report(map: &Map, report: &mut Report) {
    let projection = map.projection();
    report.set("projection", json!({"proj": projection.definition(), "mirrored": projection.is_mirrored()}));
}
