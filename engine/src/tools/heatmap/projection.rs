//! The map of a projected heatmap, and its rows on that.

use myria_formats::Values;
use myria_heatmap_kde::View;
use myria_map::{Map, Region};
use rayon::prelude::*;

use super::{Plot, framing};
use crate::data::figures::maps::{self, MapRequest};
use crate::spec::End;
use crate::spec::error::{Error, Result};
use crate::spec::projection::AskedProjection;

/// The x and y on a map of some longitudes and latitudes. Those that it hides are far outside, and so count as that.
pub(super) fn projected(map: &Map, east: Values<'_>, north: Values<'_>) -> (Vec<f64>, Vec<f64>) {
    const FAR: f64 = 1e30;
    let point = |row: usize| match [east.get(row), north.get(row)] {
        place if place[0].abs() <= 360.0 && place[1].abs() <= 90.0 => {
            map.projection().forward(place).unwrap_or([FAR; 2]).into()
        }
        _ => (f64::NAN, f64::NAN),
    };
    (0..east.len()).into_par_iter().with_min_len(1 << 12).map(point).unzip()
}

impl Plot<'_> {
    /// Where the rows are, with room for great circles between them.
    fn region(&self) -> Result<Region> {
        if self.spec.view.is_some() {
            return Ok(Region::WORLD);
        }
        let tight = self.input.spread.extent.view()?;
        let mut region = Region {
            west: tight.x().low(),
            east: tight.x().high(),
            south: tight.y().low(),
            north: tight.y().high(),
        };
        let span = region.east - region.west;
        if self.spec.great_circles {
            let summit = |north: f64| {
                (north.to_radians().tan() / (span.min(179.0) / 2.0).to_radians().cos()).atan().to_degrees()
            };
            region = Region {
                south: summit(region.south).min(region.south),
                north: summit(region.north).max(region.north),
                ..region
            };
        }
        // The points' extent ends where Mercator's does.
        let reaching = |end: f64| if end.abs() > 85.0 { 90_f64.copysign(end) } else { end };
        region = Region { south: reaching(region.south), north: reaching(region.north), ..region };
        let is_ascension = super::guess::is_right_ascension(self.input.columns.x.name());
        Ok(match span > 240.0 || self.spec.great_circles && span >= 180.0 {
            true if is_ascension => Region { west: 0.0, east: 360.0, ..region },
            true => Region { west: -180.0, east: 180.0, ..region },
            false => region,
        })
    }

    /// Settles the projection, the view and the size, and writes them into the spec.
    pub(super) fn settle_map(&mut self, projection: &str, scale: f64) -> Result<View> {
        let projection = AskedProjection::parse(projection)?;
        if projection.is_native() {
            return Err(Error::spec("rows have no ⟦projection⟧ of their own; name one"));
        }
        let number = |end: &End| {
            end.to_string()
                .parse()
                .ok()
                .filter(|end: &f64| end.is_finite())
                .ok_or_else(|| Error::spec("⟦view⟧: a map's ends are numbers"))
        };
        let view = self
            .spec
            .view
            .as_ref()
            .map(|[a, b, c, d]| Ok::<_, Error>([number(a)?, number(b)?, number(c)?, number(d)?]))
            .transpose()?;
        if framing::is_open(&self.spec) {
            framing::widen_for_few(&mut self.spec, &self.input.spread);
        }
        let mut request =
            MapRequest { projection, is_sky: self.spec.sky, view, size: self.spec.size, scale, margin: 0.03 };
        let map = request.settle(&self.region()?.into())?;
        self.spec.projection = Some(request.projection.to_string());
        self.spec.view = request.view.map(|ends| ends.map(End::from));
        self.spec.size = request.size;
        let view = maps::view_of(self.map.insert(map))?;
        self.settle_size(view)?;
        Ok(view)
    }
}
