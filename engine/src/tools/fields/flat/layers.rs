//! Contours, arrows and streamlines over a field, from other variables on the same pixels.

use myria_grid::Grid;
use myria_plot::{Flow, Layer};
use ndarray::Array2;
use rayon::prelude::*;

use super::stretch::Stretch;
use super::{Canvas, Facet, Sheet};
use crate::data::figures::layers::{Captioned, blurred, usual_levels, usual_speed};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::lists::components;
use crate::spec::report::Report;
use crate::spec::{FieldSpec, VectorAxes};
use crate::tools::fields::marks;
use crate::tools::fields::section::Section;

/// A flow has a velocity for every so many pixels along each side.
const FLOW_STEP: usize = 2;

type Variable<'a> = Box<dyn Sheet + 'a>;

/// The variables of one facet's layers.
pub(super) struct Layering<'a> {
    main: &'a dyn Sheet,
    contour: Option<Variable<'a>>,
    arrows: Vec<Variable<'a>>,
    streamlines: Vec<Variable<'a>>,
    /// In words, where the slices of the contours and of the flows are.
    places: [Option<String>; 3],
}

/// What those are on the pixels of one panel.
#[derive(Default)]
pub(super) struct Numbers {
    contour: Option<Array2<f64>>,
    arrows: Option<Flow>,
    streamlines: Option<Flow>,
}

/// What the layers of all panels and frames share.
#[derive(Clone)]
pub(super) struct Scales {
    levels: Option<Vec<f64>>,
    speed: Option<f64>,
}

/// The plane of a spec through another variable, which may be flat where the main one is not.
fn section_of<'a>(
    job: &Job<'_>,
    sheet: &'a dyn Sheet,
    main: &dyn Sheet,
    spec: &FieldSpec,
) -> Result<Section<'a>> {
    let is_flat = |sheet: &dyn Sheet| sheet.subject().flat_axis().is_some();
    let at = spec.at.filter(|_| !is_flat(sheet) && !is_flat(main));
    Section::settle(job, sheet.subject(), &mut FieldSpec { at, view: None, ..spec.clone() })
}

/// A mesh's pixels, blurred until its cells no longer show, so that lines do not follow their edges.
fn smooth(sheet: &dyn Sheet, grid: &Grid) -> Array2<f64> {
    if !sheet.is_mesh() {
        return grid.values().to_owned();
    }
    let pixels = grid.values().iter().filter(|value| value.is_finite()).count();
    let cell = (pixels as f64 / grid.tally().drawn.max(1) as f64).sqrt();
    blurred(grid.values(), [0.6 * cell; 2])
}

impl<'a> Layering<'a> {
    pub(super) fn open<'data: 'a>(job: &Job<'_>, facet: &'a Facet<'data>, spec: &FieldSpec) -> Result<Self> {
        let main = &*facet.sheet;
        let open = |name: &str| -> Result<Variable<'a>> { (facet.open)(name) };
        let pair = |option: &str, names: &[String]| match components(names)[..] {
            [] => Ok(Vec::new()),
            [across, up] => Ok(vec![open(across)?, open(up)?]),
            _ => Err(Error::spec(format!(
                "⟦{option}⟧ takes two components on a map or a section: the one across, and the one up"
            ))),
        };
        let contour = spec
            .contour
            .as_deref()
            .filter(|&name| Some(name) != spec.var.as_deref())
            .map(open)
            .transpose()?;
        let [arrows, streamlines] =
            [pair("vectors", &spec.vectors)?, pair("streamlines", &spec.streamlines)?];
        let place = |sheet: Option<&Variable<'a>>| {
            sheet.map_or(Ok(None), |sheet| {
                section_of(job, &**sheet, main, spec).map(|section| section.describe())
            })
        };
        let places = [place(contour.as_ref())?, place(arrows.first())?, place(streamlines.first())?];
        Ok(Self { main, contour, arrows, streamlines, places })
    }

    fn pixels(
        &self,
        job: &Job<'_>,
        sheet: &dyn Sheet,
        spec: &FieldSpec,
        step: usize,
        canvas: &Canvas,
    ) -> Result<Option<Array2<f64>>> {
        // A variable with one step, as the height of the ground, holds at all.
        if sheet.steps() > 1 && step >= sheet.steps() {
            return Err(Error::data(format!("{:?} has only {} steps", sheet.subject().name, sheet.steps())));
        }
        let grid = sheet.pixels(
            job,
            &section_of(job, sheet, self.main, spec)?,
            step.min(sheet.steps() - 1),
            canvas,
        )?;
        Ok(grid.map(|grid| smooth(sheet, &grid)))
    }

    /// Every rank helps. The one that leads has the `main` variable's pixels, and gets the rest.
    pub(super) fn numbers(
        &self,
        job: &Job<'_>,
        spec: &FieldSpec,
        step: usize,
        canvas: &Canvas,
        main: Option<&Grid>,
    ) -> Result<Numbers> {
        let contour = match &self.contour {
            Some(sheet) => self.pixels(job, &**sheet, spec, step, canvas)?,
            None => main
                .filter(|_| spec.contour.is_some() || spec.contour_levels.is_some())
                .map(|grid| smooth(self.main, grid)),
        };
        let flow = |pair: &[Variable<'_>]| match pair {
            [across, up] => self.flow(job, [&**across, &**up], spec, step, canvas),
            _ => Ok(None),
        };
        Ok(Numbers { contour, arrows: flow(&self.arrows)?, streamlines: flow(&self.streamlines)? })
    }

    fn flow(
        &self,
        job: &Job<'_>,
        pair: [&dyn Sheet; 2],
        spec: &FieldSpec,
        step: usize,
        canvas: &Canvas,
    ) -> Result<Option<Flow>> {
        let parts =
            [self.pixels(job, pair[0], spec, step, canvas)?, self.pixels(job, pair[1], spec, step, canvas)?];
        let [Some(first), Some(second)] = parts else { return Ok(None) };
        let units = pair.map(|sheet| sheet.subject().unit.as_deref().unwrap_or_default());
        let section = section_of(job, pair[0], self.main, spec)?;
        if canvas.is_on_globe() && units[0] != units[1] {
            job.warn(format!(
                "the components are in {:?} and {:?}, so their directions are off; ⟦unit⟧ converts one",
                units[0], units[1]
            ));
        }
        let x_direction = pair[0].x_direction(job, &section, step.min(pair[0].steps() - 1), canvas)?;
        let x_direction = x_direction
            .filter(|_| spec.vector_axes.unwrap_or_else(|| usual_axes(job, pair[0])) == VectorAxes::Grid);
        let globe = canvas.globe().filter(|_| !(canvas.is_native && x_direction.is_some()));
        let stretch = globe.is_none().then(|| Stretch::of(job, &section, canvas.raster, units));

        let [width, height] = canvas.raster.size;
        let [columns, rows] = [width, height].map(|side| side.div_ceil(FLOW_STEP));
        let velocity = |at: usize| {
            let [row, column] = [
                (2 * (at / columns) + 1) * height / (2 * rows),
                (2 * (at % columns) + 1) * width / (2 * columns),
            ];
            let own @ [u, v] = [first[[row, column]], second[[row, column]]];
            let speed = u.hypot(v);
            let way = match (
                globe,
                x_direction.as_ref().map(|parts| parts.each_ref().map(|part| part.values()[[row, column]])),
            ) {
                _ if speed == 0.0 || speed.is_nan() => return Some([speed; 2]),
                (Some(map), Some([east, north])) => map.direction(
                    map.place_of(row * width + column)?,
                    [u * east - v * north, u * north + v * east],
                )?,
                (Some(map), None) => map.direction(map.place_of(row * width + column)?, own)?,
                (None, _) => return Some(stretch.as_ref()?.on_picture(own, row)),
            };
            Some(way.map(|part| part * speed / way[0].hypot(way[1])))
        };
        let velocities =
            (0..rows * columns).into_par_iter().map(|at| velocity(at).unwrap_or([f64::NAN; 2])).collect();
        Ok(Some(Flow::new(Array2::from_shape_vec((rows, columns), velocities)?)))
    }

    /// The layers of one panel. A caption says where its slice is, unless the `title` has that.
    pub(super) fn layers(&self, numbers: &Numbers, scales: &Scales, title: &[String]) -> Vec<Captioned> {
        let caption = |what: String, layer: usize| match self.places[layer]
            .as_ref()
            .filter(|place| !title.contains(place))
        {
            Some(place) => format!("{what}, {place}"),
            None => what,
        };
        let names = |pair: &[Variable<'_>]| {
            Vec::from_iter(pair.iter().map(|sheet| sheet.subject().name.as_str())).join(", ")
        };
        let contours = numbers.contour.as_ref().zip(scales.levels.as_ref()).map(|(pixels, levels)| {
            let label = self.contour.as_ref().map(|sheet| caption(sheet.subject().label.clone(), 0));
            Captioned::contours(pixels.view(), levels, label.unwrap_or_default())
        });
        let streamlines = numbers.streamlines.clone().map(|flow| {
            Captioned::new(
                Layer::Streamlines(flow),
                caption(format!("streamlines of {}", names(&self.streamlines)), 2),
            )
        });
        let arrows = numbers.arrows.clone().zip(scales.speed).map(|(flow, speed)| {
            Captioned::arrows(
                flow,
                speed,
                self.arrows[0].subject().unit.as_deref(),
                &caption(names(&self.arrows), 1),
            )
        });
        [contours, streamlines, arrows].into_iter().flatten().collect()
    }
}

/// By what a component is called. On a grid that is turned, one that says nothing is mostly along that grid.
fn usual_axes(job: &Job<'_>, sheet: &dyn Sheet) -> VectorAxes {
    let attribute =
        |name: &str| sheet.field().and_then(|field| field.attribute(name)).unwrap_or_default().to_lowercase();
    let words = [marks::SOURCE, "standard_name", "long_name"].map(attribute).join(" ");
    let words = words.trim();
    if words.contains("grid") || words.starts_with("x_") || words.contains("_x_") {
        return VectorAxes::Grid;
    } else if words.contains("eastward") {
        return VectorAxes::Earth;
    }
    job.note(format!(
        "{} is taken to point along the grid's rows, and not east; ⟦vector_axes⟧ changes this",
        sheet.subject().name
    ));
    VectorAxes::Grid
}

impl Scales {
    pub(super) fn of<'a>(
        job: &Job<'_>,
        spec: &FieldSpec,
        panels: impl Iterator<Item = &'a Numbers> + Clone,
    ) -> Self {
        let contoured = || panels.clone().filter_map(|numbers| numbers.contour.as_ref()).flatten().copied();
        let has_contours = panels.clone().any(|numbers| numbers.contour.is_some());
        let levels = has_contours.then(|| {
            spec.contour_levels.as_ref().map_or_else(|| usual_levels(contoured()), |levels| levels.numbers())
        });
        let [least, most] = contoured().fold([f64::INFINITY, f64::NEG_INFINITY], |[least, most], value| {
            [least.min(value), most.max(value)]
        });
        if levels.as_ref().is_some_and(|levels| !levels.iter().any(|level| (least..=most).contains(level))) {
            let [least, most] = [least, most].map(crate::spec::message::short);
            job.note(format!("there is no contour, as the values run from {least} to {most}; ⟦contour_levels⟧ chooses the levels"));
        }
        let mut flows = panels.filter_map(|numbers| numbers.arrows.as_ref()).peekable();
        let speed = flows.peek().is_some().then(|| spec.vector_speed.unwrap_or_else(|| usual_speed(flows)));
        Self { levels, speed }
    }

    pub(super) fn report(&self, report: &mut Report) {
        self.levels.iter().for_each(|levels| report.set("contour_levels", levels.clone()));
        self.speed.iter().for_each(|&speed| report.set("vector_speed", speed));
    }
}
