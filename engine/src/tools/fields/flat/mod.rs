//! Maps and sections as figures: panels of layers, each on the pixels of one canvas.

mod canvas;
mod facets;
mod grids;
mod held;
mod layers;
mod sheet;
mod stretch;

use std::sync::Arc;

use myria_grid::{Grid, Tally};
use myria_plot::ColourMap;
use serde_json::json;

pub(super) use self::canvas::Canvas;
pub(super) use self::facets::{PARTS_OF_TIME, is_test_of_facet, split};
pub(super) use self::grids::GridSheet;
pub(crate) use self::held::HeldField;
use self::layers::{Layering, Numbers as LayerNumbers};
pub(super) use self::sheet::Sheet;
use super::section::Section;
use super::shading::Shading;
use crate::data::figures::facets::{check_count, check_pixels, scale};
use crate::data::picture::{Content, Figure, Numbers, Panel, Picture, Sink};
use crate::runtime::job::Job;
use crate::spec::error::Result;
use crate::spec::{FieldSpec, Render};

/// Opens another variable of the same data, for a layer.
pub(super) type Opener<'a> = Box<dyn Fn(&str) -> Result<Box<dyn Sheet + 'a>> + 'a>;

/// The data of one panel, or of one for each of its steps.
pub(super) struct Facet<'a> {
    pub(super) heading: String,
    pub(super) sheet: Box<dyn Sheet + 'a>,
    pub(super) open: Opener<'a>,
}

/// Which steps are drawn, and how.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Steps {
    First,
    Film,
    /// Side by side.
    Panels,
}

/// The pixels of one panel, on the rank that leads.
struct Drawn {
    heading: String,
    grid: Arc<Grid>,
    layers: LayerNumbers,
    /// In words, where it is along the dimensions that are not shown.
    whereabouts: Vec<String>,
}

struct Drawing<'a, 'data> {
    job: &'a Job<'a>,
    spec: FieldSpec,
    facets: &'a [Facet<'data>],
    sections: Vec<Section<'a>>,
    layerings: Vec<Layering<'a>>,
    canvas: Canvas,
    steps: Steps,
    shading: Shading,
    /// The levels of the contours and the speed of the arrows, once the first frame has settled them.
    scales: Option<layers::Scales>,
}

/// Draws some facets, and gives the last frame. All have one scale of colours.
pub(super) fn draw(
    job: &Job<'_>,
    facets: &[Facet<'_>],
    mut spec: FieldSpec,
    steps: Steps,
    mut sink: Option<Sink<'_>>,
) -> Result<Picture> {
    let first = &*facets[0].sheet;
    let panels = if steps == Steps::Panels { first.steps() } else { facets.len() };
    check_count(spec.facet.as_deref().unwrap_or_default(), panels)?;
    let mut sections = Vec::new();
    for facet in facets {
        sections.push(Section::settle(job, facet.sheet.subject(), &mut spec)?);
    }
    let source_of =
        |panel: usize| if steps == Steps::Panels { (first, panel) } else { (&*facets[panel].sheet, 0) };
    let others = Vec::from_iter((1..panels).map(source_of));
    let canvas = Canvas::settle(job, first, &sections[0], &mut spec, scale(panels), &others)?;
    let layerings: Vec<Layering<'_>> =
        facets.iter().map(|facet| Layering::open(job, facet, &spec)).collect::<Result<_>>()?;
    check_pixels(panels, canvas.raster.size)?;
    job.check_memory(canvas.raster.size, 96 + 16 * panels)?;
    let shading = Shading::new();
    let mut drawing =
        Drawing { job, spec, facets, sections, layerings, canvas, steps, shading, scales: None };

    let frames = if steps == Steps::Film {
        facets.iter().map(|facet| facet.sheet.steps()).min().unwrap_or(1)
    } else {
        1
    };
    let mut drawn = drawing.panels(0, true)?;
    drawing.take_in(&drawn);
    for frame in 1..frames {
        job.stage("finding the colours").step(frame, frames)?;
        drawing.take_in(&drawing.panels(frame, false)?);
    }
    drawing.fit_colours();
    let mut frame = 0;
    loop {
        let mut picture = drawing.picture(drawn);
        if job.leads() {
            sink.iter_mut().try_for_each(|sink| sink(&picture))?;
            picture.report.set("frames", frames);
        }
        frame += 1;
        if frame >= frames {
            return Ok(picture);
        }
        job.stage("drawing").step(frame, frames)?;
        drawn = drawing.panels(frame, true)?;
    }
}

impl Drawing<'_, '_> {
    /// Every rank helps. The one that leads gets the panels of a frame.
    fn panels(&self, frame: usize, has_layers: bool) -> Result<Vec<Drawn>> {
        let Self { job, canvas, .. } = self;
        let mut panels = Vec::new();
        for ((facet, section), layering) in self.facets.iter().zip(&self.sections).zip(&self.layerings) {
            for step in if self.steps == Steps::Panels { 0..facet.sheet.steps() } else { frame..frame + 1 } {
                let grid = facet.sheet.pixels(job, section, step, canvas)?;
                let layers = if has_layers {
                    layering.numbers(job, &self.spec, step, canvas, grid.as_ref())?
                } else {
                    LayerNumbers::default()
                };
                let whereabouts = section.describe().into_iter().chain(facet.sheet.describe(step)).collect();
                let heading =
                    if self.steps == Steps::Panels { format!("step {step}") } else { facet.heading.clone() };
                panels.extend(grid.map(|grid| Drawn { heading, grid: Arc::new(grid), layers, whereabouts }));
            }
        }
        Ok(panels)
    }

    fn take_in(&mut self, panels: &[Drawn]) {
        panels.iter().for_each(|panel| self.shading.take_in(self.sections[0].subject, &panel.grid));
    }

    fn fit_colours(&mut self) {
        if self.shading.is_blank() {
            self.job
                .note("the slice is blank, as no value lies in it; ⟦at⟧, ⟦slice⟧ and ⟦view⟧ choose another");
        }
        let FieldSpec { contour, vectors, streamlines, style, .. } = &mut self.spec;
        let has_layers = contour.is_some() || !vectors.is_empty() || !streamlines.is_empty();
        let is_open = style.colours.is_none();
        self.shading.fit_colours(self.job, self.sections[0].subject, style);
        // Dark lines need a light ground.
        if has_layers && is_open && style.colours == Some(ColourMap::VIRIDIS) {
            style.colours = Some(ColourMap::BLUES);
        }
    }

    /// What all the panels have in common goes into the title. What tells steps apart becomes their headings.
    fn common_whereabouts(&self, panels: &mut [Drawn]) -> Vec<String> {
        let mut common = panels[0].whereabouts.clone();
        common.retain(|part| {
            panels.iter().all(|panel| panel.whereabouts.contains(part) && panel.heading != *part)
        });
        for panel in panels.iter_mut().filter(|_| self.steps == Steps::Panels) {
            panel.whereabouts.retain(|part| !common.contains(part));
            if !panel.whereabouts.is_empty() {
                panel.heading = panel.whereabouts.join(", ");
            }
        }
        common
    }

    fn picture(&mut self, mut panels: Vec<Drawn>) -> Picture {
        let mut picture = Picture::empty(&self.spec);
        if panels.is_empty() {
            return picture;
        }
        let whereabouts = self.common_whereabouts(&mut panels);
        let Self { job, spec, shading, canvas, .. } = &*self;
        let section = &self.sections[0];
        let subject = section.subject;
        picture.report = job.report(panels.iter().map(|panel| panel.grid.tally()).sum::<Tally>(), "cpu");
        picture
            .report
            .set_view_of_slice(panels[0].grid.view(), section.is_downwards() && !canvas.is_projected);
        subject.report(&mut picture.report);
        picture
            .report
            .set("colour_range", json!(spec.style.colour_range.or(shading.range_of_classes(subject))));
        shading.report(section, &spec.style, &mut picture.report);
        canvas.report(section, &mut picture.report);
        picture.extras.facts = json!({
            "render": Render::Slice,
            "across": job.keeps().then(|| subject.coordinates[section.normal].facts()),
            "directions": if self.facets[0].sheet.is_mesh() { Vec::new() } else { subject.directions() },
            "names": (!canvas.is_projected).then_some([&section.across.name, &section.up.name]),
            "is_map": canvas.is_on_globe(),
            "aspect": section.true_aspect().filter(|_| !canvas.is_on_globe()),
            "projection": spec.projection,
            "where": whereabouts,
            "colour_map": spec.style.colours.map(|map| map.to_string()),
            "place": section.place,
            "edges": picture.report.get("view"),
        });

        let scales = self
            .scales
            .clone()
            .unwrap_or_else(|| layers::Scales::of(job, spec, panels.iter().map(|panel| &panel.layers)));
        scales.report(&mut picture.report);
        if job.wants_figure() {
            let is_same_question = self.sections.iter().all(|other| other.subject.done == subject.done);
            let title =
                super::Subject { done: subject.done.clone().filter(|_| is_same_question), ..subject.clone() }
                    .title(whereabouts.clone());
            let panel = |drawn: &Drawn| Panel {
                heading: drawn.heading.clone(),
                layers: self.layerings[0].layers(&drawn.layers, &scales, &whereabouts),
                ..canvas.placing(shading.panel(section, &drawn.grid, spec, title.clone()), spec)
            };
            picture.figure = match spec.facet {
                Some(_) => Figure::faceted(panels.iter().map(panel).collect(), canvas.raster.size),
                None => panel(&panels[0]).into(),
            };
        }
        let content = |drawn: &Drawn| Content::Grid(Arc::clone(&drawn.grid));
        picture.numbers = Some(Numbers::Pixels(content(&panels[0])));
        if spec.facet.is_some() {
            picture.report.set("facets", Vec::from_iter(panels.iter().map(|panel| panel.heading.clone())));
            picture.numbers = Some(Numbers::Panels(panels.iter().map(content).collect()));
        }
        self.scales = Some(scales);
        picture
    }
}
