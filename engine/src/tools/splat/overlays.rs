//! Arrows over particles, and a panel for each value of a column. Both are made of further splats in the same view.

use std::collections::BTreeSet;

use myria_plot::Flow;
use ndarray::Zip;

use super::panels::PANEL_SIDE;
use crate::data::dataset::Dataset;
use crate::data::figures::facets::{self, MOST_FACETS};
use crate::data::figures::layers::{Captioned, blurred, usual_speed};
use crate::data::picture::{Figure, Numbers, Picture, Sink};
use crate::data::table::{Passes, is_file_column, shown_unit};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::lists::components;
use crate::spec::{Method, Reading, Spec, SplatSpec, Style};

/// The arrows are smoothed over this share of the picture's longer side, which is about half their step.
const SMOOTHING: f64 = 1.0 / 110.0;

pub(crate) fn render(
    job: &Job<'_>,
    data: &Dataset<'_>,
    spec: &SplatSpec,
    sink: Option<Sink<'_>>,
) -> Result<Picture> {
    let plain = SplatSpec { vectors: Vec::new(), facet: None, ..spec.clone() };
    if plain == *spec {
        return super::render(job, data, spec, sink);
    } else if sink.is_some() {
        return Err(Error::spec("a film has no ⟦vectors⟧ and no ⟦facet⟧"));
    } else if spec.facet.is_some() && spec.method == Method::Sheet {
        return Err(Error::spec(
            "⟦facet⟧ cannot split a sheet, which needs every particle; choose another ⟦method⟧",
        ));
    }
    let (headings, parts): (Vec<String>, Vec<Dataset<'_>>) = match &spec.facet {
        Some(facet) => split(job, data, facet)?.into_iter().unzip(),
        None => (vec![String::new()], vec![data.clone()]),
    };
    let mut whole = super::render(job, data, &plain, None)?;
    let same_view = in_view_of(job, &whole, &plain, spec.facet.is_some())?;
    let flows =
        parts.iter().map(|part| flow(job, part, &same_view, &spec.vectors)).collect::<Result<Vec<_>>>()?;
    let mut pictures = match spec.facet {
        Some(_) => {
            parts.iter().map(|part| super::render(job, part, &same_view, None)).collect::<Result<_>>()?
        }
        None => vec![whole.clone()],
    };
    let speed = usual_speed(flows.iter().flatten());
    let names = components(&spec.vectors);
    let unit = names.first().and_then(|name| shown_unit(data.table().field(name).ok()?));
    let mut panels = Vec::from_iter(
        pictures.iter_mut().flat_map(|picture| std::mem::take(&mut picture.figure).into_panels()),
    );
    for (panel, flow) in panels.iter_mut().zip(flows) {
        panel.layers.extend(flow.map(|flow| Captioned::arrows(flow, speed, unit, &names.join(", "))));
        whole.report.set("vector_speed", speed);
    }
    if spec.facet.is_none() {
        whole.figure = Figure::tiled(panels, 1);
    } else if job.leads() {
        // All have the colours of the picture of every particle.
        for ((panel, heading), of_all) in
            panels.iter_mut().zip(&headings).zip(whole.figure.panels().iter().cycle())
        {
            panel.heading.clone_from(heading);
            panel.levels.clone_from(&of_all.levels);
            panel.style.colour_range = of_all.style.colour_range;
        }
        whole.figure = Figure::faceted(panels, same_view.size.unwrap_or([1; 2]));
        let content = |picture: Picture| {
            if let Some(Numbers::Pixels(content)) = picture.numbers { Some(content) } else { None }
        };
        whole.numbers = Some(Numbers::Panels(pictures.into_iter().filter_map(content).collect()));
        whole.report.set("facets", headings);
    }
    if let Spec::Splat(settled) = &mut whole.spec {
        settled.vectors.clone_from(&spec.vectors);
        settled.facet.clone_from(&spec.facet);
    }
    Ok(whole)
}

/// The spec that draws other particles in just the view of a picture, on every rank.
fn in_view_of(job: &Job<'_>, picture: &Picture, spec: &SplatSpec, is_panel: bool) -> Result<SplatSpec> {
    let shape = picture.values().map(|values| [values.shape()[1], values.shape()[0]]);
    let (view, size, panels) =
        job.leaders((picture.report().view(), shape, picture.figure.panels().len()))?;
    if spec.orbit.is_some()
        || spec.eye.is_some()
        || spec.perspective.is_some()
        || spec.halo.is_some()
        || panels > 1
    {
        return Err(Error::spec("⟦vectors⟧ and ⟦facet⟧ need one snapshot, seen along an ⟦axis⟧"));
    }
    let shrunk = |size: [usize; 2]| size.map(|side| (side * PANEL_SIDE / size[0].max(size[1])).max(1));
    let size = size.map(|size| if is_panel && spec.size.is_none() { shrunk(size) } else { size });
    Ok(SplatSpec { view, size, magnify: None, square: false, ..spec.clone() })
}

/// The mean by mass of two components around each pixel, on the rank that leads.
fn flow(job: &Job<'_>, data: &Dataset<'_>, spec: &SplatSpec, names: &[String]) -> Result<Option<Flow>> {
    let [across, up] = components(names)[..] else { return Ok(None) };
    let splat = |mean: Option<&str>| {
        let spec = SplatSpec {
            mean: mean.map(String::from),
            method: Method::Points,
            per: None,
            style: Style::default(),
            ..spec.clone()
        };
        super::render(job, data, &spec, None)
            .map(|picture| picture.grid().map(|grid| grid.values().to_owned()))
    };
    let [Some(mass), Some(across), Some(up)] = [splat(None)?, splat(Some(across))?, splat(Some(up))?] else {
        return Ok(None);
    };
    let sigmas = [SMOOTHING * mass.nrows().max(mass.ncols()) as f64; 2];
    let smooth = |means: &ndarray::Array2<f64>, of: fn(f64) -> f64| {
        blurred(
            Zip::from(&mass)
                .and(means)
                .map_collect(|mass, &mean| if mean.is_finite() { mass * of(mean) } else { 0.0 })
                .view(),
            sigmas,
        )
    };
    let total = smooth(&across, |_| 1.0);
    let least = 1e-6 * total.mean().unwrap_or(0.0);
    let velocity = |&total: &f64, right: &f64, down: &f64| {
        if total > least { [right / total, down / total] } else { [f64::NAN; 2] }
    };
    Ok(Some(Flow::new(
        Zip::from(&total)
            .and(&smooth(&across, |mean| mean))
            .and(&smooth(&up, |mean| -mean))
            .map_collect(velocity),
    )))
}

/// The heading and the particles of each panel.
fn split<'a>(job: &Job<'_>, data: &Dataset<'a>, facet: &str) -> Result<Vec<(String, Dataset<'a>)>> {
    let table = data.table();
    if is_file_column(table, facet) {
        return Err(Error::spec("snapshots of different times have a panel each without ⟦facet⟧"));
    }
    let mut values = BTreeSet::new();
    Passes::new(job, table, table.scan().text(facet)).finish("surveying", 0, |batch| {
        let labels = batch.columns()[0].text().into_iter();
        let used = labels.flat_map(|text| {
            BTreeSet::from_iter(text.codes()).into_iter().filter_map(|&code| text.names().get(code as usize))
        });
        values.extend(used.take(MOST_FACETS + 1).cloned());
        facets::check_count(facet, values.len().max(1))
    })?;
    let values = job.joined(values, |low, high| &low | &high)?;
    facets::check_count(facet, values.len())?;
    let field = table.field(facet)?;
    let operand = if table.is_computed(facet) && !table.inputs_of(facet).is_empty() {
        format!("({facet})")
    } else {
        format!("`{}`", field.name())
    };
    let part = |value: String| {
        let literal = if table.is_test(facet) {
            (value != "0").to_string()
        } else if field.kind().is_number() {
            value.clone()
        } else {
            format!("{value:?}")
        };
        Ok((
            facets::heading(facet, &value),
            data.asked(&Reading::default().r#where([format!("{operand} == {literal}")]))?,
        ))
    };
    facets::in_order(values, &table.order(facet)?)?.into_iter().map(part).collect()
}
