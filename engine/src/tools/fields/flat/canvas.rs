//! The pixels that every variable and layer of a figure is drawn on.

use myria_map::{Map, Projection, Region};

use super::Sheet;
use crate::data::figures::maps::{self, Coverage, MapRequest};
use crate::data::picture::Panel;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::projection::AskedProjection;
use crate::spec::report::Report;
use crate::spec::{FieldSpec, Style};
use crate::tools::fields::section::Section;
use crate::tools::fields::warp::Raster;

pub(in crate::tools::fields) struct Canvas {
    pub(in crate::tools::fields) raster: Raster,
    /// Where the pixels are on the globe, or for a mesh on its plane, if that is known.
    pub(in crate::tools::fields) map: Option<Map>,
    /// Whether the pixels are even in that map's coordinates, and not in the variable's own.
    pub(in crate::tools::fields) is_projected: bool,
    /// Whether those are the coordinates of the file's `grid_mapping`.
    pub(super) is_native: bool,
    has_graticule: bool,
}

impl Canvas {
    /// Settles the projection, the view and the size, and writes them into the spec. `scale` multiplies the usual size.
    ///
    /// A projected map also holds the `others`, which are the sheets and the steps of further panels.
    pub(super) fn settle(
        job: &Job<'_>,
        sheet: &dyn Sheet,
        section: &Section<'_>,
        spec: &mut FieldSpec,
        scale: f64,
        others: &[(&dyn Sheet, usize)],
    ) -> Result<Self> {
        let asked = spec
            .projection
            .as_deref()
            .or(sheet.is_sky().then_some("mollweide:0"))
            .map(AskedProjection::parse)
            .transpose()?;
        let native = sheet.native(job, section);
        let Some(asked) = asked.filter(|asked| !(asked.is_native() && native.is_some())) else {
            return Ok(Self::of_own_coordinates(sheet, section, spec, native, scale));
        };
        let coverage = match &native {
            Some(native) => coverage_of_plane(section, native),
            None => sheet.coverage(section)?,
        };
        let [across, up] = [&section.across.name, &section.up.name];
        let mut coverage = coverage.ok_or_else(|| {
            Error::data(format!(
                "⟦projection⟧ needs a map, and nothing says where on the globe {across} and {up} are; a `grid_mapping` needs \
                 CF's attributes, as its `crs_wkt` is not read"
            ))
        })?;
        if native.is_none() && !coverage.places.is_empty() {
            for (sheet, step) in others {
                coverage.places.extend(sheet.places_at(*step)?);
            }
        }
        if asked.is_native() && section.subject.is_straightened {
            return Err(Error::data(
                "⟦projection⟧ native needs a `grid_mapping`, which this grid lacks; name a projection",
            ));
        }
        let mut request = MapRequest {
            projection: asked,
            is_sky: sheet.is_sky(),
            view: spec.view,
            size: spec.size,
            scale,
            margin: 0.0,
        };
        let map = request.settle(&coverage)?;
        spec.projection = Some(request.projection.to_string())
            .filter(|_| !request.projection.is_native())
            .or(spec.projection.take());
        spec.view = request.view;
        spec.size = request.size;
        let [left, right, bottom, top] = map.edges();
        let raster = Raster::even([left, right], [bottom, top], map.size());
        Ok(Self { raster, map: Some(map), is_projected: true, is_native: false, has_graticule: true })
    }

    fn of_own_coordinates(
        sheet: &dyn Sheet,
        section: &Section<'_>,
        spec: &mut FieldSpec,
        native: Option<Projection>,
        scale: f64,
    ) -> Self {
        let has_size = spec.size.is_some();
        let has_view = spec.view.is_some();
        let mut raster = section.frame(spec);
        if !has_size {
            raster.size = raster.size.map(|side| (side as f64 * scale).round() as usize);
            spec.size = Some(raster.size);
        }
        let is_native = native.is_some();
        if is_native && has_size && !has_view && spec.projection.is_some() {
            let edges = [raster.x[0], raster.x[1], raster.y[0], raster.y[1]];
            let edges @ [left, right, bottom, top] = maps::widened(edges, raster.size);
            [raster.x, raster.y] = [[left, right], [bottom, top]];
            spec.view = Some(edges);
        }
        let is_flat_map = section.across.is_longitude() && section.up.is_latitude();
        let flat = is_flat_map.then(|| Projection::plate_carree(raster.x[0].midpoint(raster.x[1])));
        let projection = native
            .or(flat)
            .or(sheet.is_mesh().then(Projection::plane))
            .filter(|_| !raster.is_log.contains(&true));
        let map = projection.map(|projection| {
            Map::new(projection, [raster.x[0], raster.x[1], raster.y[0], raster.y[1]], raster.size)
        });
        Self { raster, map, is_projected: false, is_native, has_graticule: spec.projection.is_some() }
    }

    pub(super) fn globe(&self) -> Option<&Map> {
        self.map.as_ref().filter(|map| !map.projection().is_plane())
    }

    pub(super) fn is_on_globe(&self) -> bool {
        self.globe().is_some()
    }

    pub(super) fn report(&self, section: &Section<'_>, report: &mut Report) {
        if !self.is_projected {
            report.set("axes", [section.across, section.up].map(|axis| axis.name.clone()).to_vec());
        }
        self.globe()
            .filter(|_| self.is_projected || self.is_native)
            .into_iter()
            .for_each(|map| maps::report(map, report));
    }

    /// A panel with its map, unless its axes are longitudes and latitudes already.
    pub(super) fn placing(&self, panel: Panel, spec: &FieldSpec) -> Panel {
        let Some(map) = self.globe().filter(|_| self.is_projected || self.is_native) else { return panel };
        let has_coastlines = !spec.no_coastlines && !map.projection().is_mirrored();
        let Style { x_label, y_label, .. } =
            if self.has_graticule { &spec.style } else { &panel.style }.clone();
        let style = Style { x_label, y_label, ..panel.style.clone() };
        Panel { map: Some(map.clone()), has_graticule: self.has_graticule, has_coastlines, style, ..panel }
    }
}

/// Where on the globe a grid of a projection's own coordinates is.
fn coverage_of_plane(section: &Section<'_>, native: &Projection) -> Option<Coverage> {
    const STEPS: usize = 100;
    let Raster { x, y, size, .. } = section.filling([STEPS; 2]);
    let map = Map::new(native.clone(), [x[0], x[1], y[0], y[1]], size);
    let points = (0..=STEPS).flat_map(|row| (0..=STEPS).map(move |column| [column as f64, row as f64]));
    let places: Vec<_> = points.filter_map(|point| map.place(point)).collect();
    let region: Region = map.region();
    (!places.is_empty()).then_some(Coverage { region, places })
}
