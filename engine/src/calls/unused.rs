//! Options of style that a kind of picture has no use for, and a range of colours that has no use for the values.

use myria_grid::Grid;
use myria_plot::{Levels, Scale};

use crate::data::dataset::Dataset;
use crate::data::picture::Picture;
use crate::runtime::job::Job;
use crate::spec::message::no_effect;
use crate::spec::{FieldSpec, Method, Plot, Render, Shade, Spec, Style};

/// How a kind of picture gets its colours.
#[derive(Clone, Copy, PartialEq)]
enum Colouring {
    /// Numbers on a colour bar of any scale.
    Numbers,
    /// A colour for each category, as strong as the numbers.
    Categories,
    /// A colour bar of just these scales.
    Bar(&'static [Scale]),
    /// A colour from the map for each surface, and no bar.
    Surfaces,
    /// Lines or dots in colours of their own.
    Ink,
}

const LINEAR: Colouring = Colouring::Bar(&[Scale::Linear]);
const LOG: Colouring = Colouring::Bar(&[Scale::Log]);

/// The colouring of a spec, and what its pictures are called. That of a field is known once the spec is settled.
fn colouring(spec: &Spec) -> (Colouring, &'static str) {
    let of_field = |field: &FieldSpec| match field.render {
        Some(Render::Iso) if field.colour_by.is_none() => {
            (Colouring::Surfaces, "surfaces without ⟦colour_by⟧")
        }
        Some(Render::Iso | Render::Volume) => (Colouring::Bar(&[Scale::Linear, Scale::Log]), "solids"),
        _ => (Colouring::Numbers, "slices"),
    };
    match spec {
        Spec::Heatmap(spec) if spec.category.is_some() => (Colouring::Categories, "categories"),
        Spec::Splat(spec) if spec.method == Method::Discs => (LINEAR, "discs"),
        Spec::Pcp(spec) if spec.priority.is_some() => (LINEAR, "lines by ⟦priority⟧"),
        Spec::Pcp(spec) if spec.shade == Shade::Density => (LOG, "densities of lines"),
        Spec::Pcp(_) => (Colouring::Ink, "lines without ⟦priority⟧ or ⟦shade⟧ density"),
        Spec::Trees(spec) if spec.plot == Plot::Density => (LOG, "densities of trees"),
        Spec::Trees(_) => (Colouring::Ink, "trees without ⟦plot⟧ density"),
        Spec::Score(spec) if !spec.compare.is_empty() => (Colouring::Ink, "the rankings of ⟦compare⟧"),
        Spec::Field(spec) => of_field(spec),
        Spec::Insitu(spec) => of_field(&spec.field),
        _ => (Colouring::Numbers, "numbers"),
    }
}

pub(super) fn style_of(spec: &Spec) -> Style {
    spec.clone().style_mut().clone()
}

/// The spec without a range of colours if its picture has none, lest the figure get a colour bar that means nothing.
pub(super) fn without_idle_range(spec: &Spec) -> Spec {
    let mut spec = spec.clone();
    if colouring(&spec).0 == Colouring::Ink {
        spec.style_mut().colour_range = None;
    }
    // Such pictures have their colours before there is a figure to have bands or pixels to count.
    if !matches!(colouring(&spec).0, Colouring::Numbers | Colouring::Categories)
        && !matches!(spec, Spec::Field(_) | Spec::Insitu(_))
    {
        spec.style_mut().colour_quantiles = None;
    }
    if colouring(&spec).0 != Colouring::Numbers {
        spec.style_mut().levels = None;
    }
    spec
}

/// Warns of each option of the `style` that was asked for which the picture does not use.
pub(super) fn warn_of_style(job: &Job<'_>, style: &Style, picture: &Picture) {
    let warn = |fields: &[&str], reason: String| {
        let given: Vec<String> =
            style.given().filter(|field| fields.contains(field)).map(|field| format!("⟦{field}⟧")).collect();
        if !given.is_empty() {
            job.warn(no_effect(&given, &reason));
        }
    };
    if style.bare {
        let reason = || "a ⟦bare⟧ picture has no text".into();
        warn(&["title", "x_label", "y_label", "value_label"], reason());
        // The lines of trees grow with the text.
        if !matches!(picture.spec, Spec::Trees(_))
            && picture.figure.panels().iter().all(|panel| panel.layers.is_empty())
        {
            warn(&["text_size", "font_size"], reason());
        }
    }
    warn_of_contours(job, picture);
    let bar_range = picture.figure.clone().into_panels().iter().find_map(|panel| panel.style.colour_range);
    let (colouring, kind) = match colouring(&picture.spec) {
        // Trees that are too many for lines are drawn as a density.
        (Colouring::Ink, _) if bar_range.is_some() => (LOG, "densities of trees"),
        settled => settled,
    };
    match colouring {
        Colouring::Numbers if style.levels.is_some() => {
            warn(&["scale", "colour_range", "colour_quantiles"], "⟦levels⟧ gives the colours".into())
        }
        Colouring::Numbers => {}
        _ => warn(&["levels"], format!("{kind} have no bands")),
    }
    let has_quantiles = matches!(colouring, Colouring::Numbers | Colouring::Categories)
        || matches!((colouring, &picture.spec), (Colouring::Bar(_), Spec::Field(_) | Spec::Insitu(_)));
    if !has_quantiles {
        warn(&["colour_quantiles"], format!("the colours of {kind} take no percentages"));
    } else if style.colour_range.is_some() {
        warn(&["colour_quantiles"], "⟦colour_range⟧ has the values".into());
    }
    let has_no_bar = || format!("{kind} have no colour bar");
    match colouring {
        Colouring::Numbers => {}
        Colouring::Categories => warn(&["colours"], "each category has a colour of its own".into()),
        Colouring::Bar(scales) => {
            if style.scale.is_some_and(|scale| scale != Scale::Auto && !scales.contains(&scale)) {
                let scales: Vec<String> = scales.iter().map(Scale::to_string).collect();
                warn(&["scale"], format!("the scale of {kind} is {}", scales.join(" or ")));
            }
        }
        Colouring::Surfaces => warn(&["scale", "colour_range", "value_label"], has_no_bar()),
        Colouring::Ink => warn(&["scale", "colours", "colour_range", "value_label"], has_no_bar()),
    }
    match &picture.spec {
        Spec::Pcp(_) => warn(&["x_label", "y_label"], "each axis has the name of its column".into()),
        Spec::Splat(spec)
            if spec.method == Method::Discs && spec.mean.is_none() && style.colour_range.is_none() =>
        {
            warn(&["value_label"], "discs without ⟦mean⟧ have no colour bar".into());
        }
        Spec::Trees(_) if bar_range.is_some() && bar_range != style.colour_range => {
            warn(&["colour_range"], "the colour bar of trees runs from one line to the most".into());
        }
        _ => {}
    }
}

fn warn_of_contours(job: &Job<'_>, picture: &Picture) {
    let layers = picture.figure.panels().iter().flat_map(|panel| &panel.layers);
    let are_empty = Vec::from_iter(layers.filter_map(|captioned| match &*captioned.layer {
        myria_plot::Layer::Contours(contours) => Some(contours.is_empty()),
        _ => None,
    }));
    let is_idle = !are_empty.is_empty() && !are_empty.contains(&false);
    job.warn_unused("contour", is_idle, "the values in view cross none of the ⟦contour_levels⟧");
}

/// Warns of a unit for `value`, in a job that is no splat.
pub(super) fn warn_of_value(job: &Job<'_>, data: &Dataset<'_>) {
    if data.table().unit_of_value().is_some() {
        job.warn("⟦unit⟧ value has no effect, as it is for a splat; name the column or the variable");
    }
}

/// Whether a range of colours that was asked for holds any value, in a picture or in any frame of a film.
pub(super) struct RangeCheck {
    /// `None` once it is known to hold one.
    range: Option<[f64; 2]>,
    option: &'static str,
    levels: Levels,
}

/// The outer edges of a style's bands, or else the ends of its colours.
fn ends_of(style: &Style) -> Option<[f64; 2]> {
    let edges = style.levels.as_ref().map(|levels| levels.numbers()).filter(|edges| edges.len() > 2);
    edges.map(|edges| [edges[0], edges[edges.len() - 1]]).or(style.colour_range)
}

impl RangeCheck {
    pub(super) fn new(style: &Style) -> Self {
        let option = if ends_of(style) == style.colour_range { "⟦colour_range⟧" } else { "⟦levels⟧" };
        Self { range: ends_of(style), option, levels: Levels::new() }
    }

    /// Takes in the numbers that a picture's colours stand for, in the unit of its colour bar.
    pub(super) fn add(&mut self, picture: &Picture) {
        let Some(range @ [low, high]) = self.range else { return };
        let panels = picture.figure.clone().into_panels();
        let on_the_bar = panels.iter().filter(|panel| ends_of(&panel.style) == Some(range));
        let lines_in_pixels = picture.grid().filter(|_| colouring(&picture.spec).0 == LOG);
        for grid in on_the_bar.filter_map(|panel| panel.content.grid().or(lines_in_pixels)) {
            if grid.values().iter().any(|&value| !Grid::is_blank(value) && (low..=high).contains(&value)) {
                self.range = None;
                return;
            }
            self.levels.add(grid);
        }
    }

    pub(super) fn tell(&self, job: &Job<'_>) {
        if let Some((range, values)) = self.range.zip(self.levels.range()) {
            job.note_missed_range(self.option, range, [*values.start(), *values.end()]);
        }
    }
}
