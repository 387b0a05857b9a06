//! Merger trees: from a spec to the halos that are shown, their anomalies and a figure.

mod anomalies;
mod lineage;
mod panels;
mod plotted;
mod redshifts;

use std::sync::Arc;

use myria_formats::Column;
use myria_grid::{Axis, Grid, Notation, View};
use myria_halos::Anomaly as Kind;
use serde_json::{Value, json};

use self::anomalies::Thresholds;
pub(crate) use self::lineage::Lineage;
use self::lineage::Property;
use self::panels::{Canvas, axis_around};
pub(crate) use self::plotted::Plotted;
use self::plotted::{MOST_LINES, Picks};
use crate::data::dataset::Dataset;
use crate::data::figures::layers::Captioned;
use crate::data::particles::members::{members_of, particles_among, particles_of};
use crate::data::picture::{Figure, Numbers, Panel, Picture, Selected, ToolState};
use crate::data::records::Records;
use crate::data::table::read_ids;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::message::grouped;
use crate::spec::report::{Report, view_facts};
use crate::spec::{Plot, Reading, TreesSpec};

/// The halos of a picture, and where they are in it.
pub(crate) struct Layout {
    pub(crate) plotted: Plotted,
    pub(crate) view: View,
    pub(crate) size: [usize; 2],
    pub(crate) compared: Option<Compared>,
}

/// The halos of a second catalogue, which are drawn beside those.
pub(crate) struct Compared {
    pub(crate) plotted: Plotted,
    /// For each halo of the first, its row in this one.
    pub(crate) matches: Vec<Option<usize>>,
}

impl ToolState for Layout {}

pub(crate) fn render(job: &Job<'_>, data: &Dataset<'_>, spec: &TreesSpec) -> Result<Picture> {
    let size = spec.size.unwrap_or(if spec.compare.is_some() { [800, 700] } else { [1200, 750] });
    job.check_memory(size, if spec.compare.is_some() { 64 } else { 32 })?;
    warn_of_options(job, spec);
    let lineage = Lineage::of(job, data, spec)?;
    let thresholds = Thresholds::new(&lineage, spec);
    let [x, y] = properties(job, data, &lineage, spec)?;
    let picks = picks(job, data, &lineage, spec, [&x, &y])?;
    let mut all = vec![plotted(job, lineage, [x, y], picks, thresholds)];

    let mut picture = Picture::empty(TreesSpec { size: Some(size), ..spec.clone() });
    let mut matched = None;
    let mut second = None;
    if let Some(path) = &spec.compare {
        let other = data.counterpart(job, path)?;
        let lineage = Lineage::of(job, &other, spec)?;
        let matches = all[0].lineage.matches(job, &lineage)?;
        matched =
            Some(json!({"matched": matches.iter().flatten().count(), "compared": lineage.forest.len()}));
        picture.extras.matches = Some(match_records(&all[0].lineage, &lineage, &matches));
        let picks = matching_picks(&all[0], &matches);
        let properties = properties(job, &other, &lineage, spec)?;
        all.push(plotted(job, lineage, properties, picks, thresholds));
        mark_unmatched(&mut all, &matches);
        second = Some(matches);
    }
    let view = view(&all, spec, size)?;
    let mut panels = Vec::new();
    for (number, plotted) in all.iter().enumerate() {
        let is_dense = spec.plot == Plot::Density || spec.plot == Plot::Trees && plotted.len() > MOST_LINES;
        let is_needed = number == 0 && (spec.density || is_dense) || job.wants_figure() && is_dense;
        let density = is_needed.then(|| job.clock.render.time(|| plotted.density(size, view))).transpose()?;
        if job.wants_figure() {
            panels.push(panel(
                job,
                data,
                spec,
                plotted,
                (size, view),
                density.as_ref().filter(|_| is_dense),
            )?);
        }
        if number == 0 {
            picture.numbers = density.map(|density| Numbers::Pixels(density.into()));
        }
    }
    picture.figure = Figure::tiled(panels, 2);
    picture.report = report(job, &all[0], view, thresholds)?;
    for (key, count) in matched.iter().filter_map(Value::as_object).flatten() {
        picture.report.set(key, count.clone());
    }
    let compared = second.map(|matches| Compared { plotted: all.remove(1), matches });
    Ok(with_extras(job, picture, spec, Layout { plotted: all.remove(0), view, size, compared }))
}

/// Warns of each option that is given, and that the others leave nothing to do.
fn warn_of_options(job: &Job<'_>, spec: &TreesSpec) {
    let has_own_axes =
        matches!(spec.plot, Plot::History | Plot::Speed) && spec.select.is_none() && !spec.density;
    for (field, is_given) in [("x", spec.x.is_some()), ("y", spec.y.is_some()), ("linear", spec.linear)] {
        job.warn_unused(field, is_given && has_own_axes, "this ⟦plot⟧ has axes of its own");
    }
    job.warn_unused(
        "snapshot",
        spec.snapshot.is_some() && spec.plot != Plot::Speed,
        "it is for ⟦plot⟧ speed",
    );
    job.warn_unused("all", spec.all && !spec.selects(), "nothing is selected, and all the trees are shown");
}

fn properties(
    job: &Job<'_>,
    data: &Dataset<'_>,
    lineage: &Lineage,
    spec: &TreesSpec,
) -> Result<[Property; 2]> {
    let x = lineage.property(job, data, spec.x.as_deref().unwrap_or(lineage.time_name()))?;
    let y = lineage.property(job, data, spec.y.as_deref().unwrap_or(lineage.mass_name()))?;
    Ok([x, y])
}

fn picks(
    job: &Job<'_>,
    data: &Dataset<'_>,
    lineage: &Lineage,
    spec: &TreesSpec,
    [x, y]: [&Property; 2],
) -> Result<Picks> {
    let mut ids = spec.halo.clone();
    if let Some(path) = &spec.ids {
        ids.extend(read_ids(job, path)?);
    }
    let mut marked = lineage.forest.among(&lineage.catalogue.ids, &ids);
    if let Some(id) = spec.halo.iter().find(|&&id| marked.iter().all(|&row| lineage.catalogue.ids[row] != id))
    {
        return Err(Error::data(format!("{} has no halo {id}", lineage.path.display())));
    } else if marked.len() < ids.len() {
        job.warn(format!(
            "{} of the ids are repeats or not in the catalogue",
            grouped(ids.len() - marked.len())
        ));
    }
    if let Some([left, right, bottom, top]) = spec.select {
        marked.extend(
            lineage.forest.within(&[(x.column.values(), left..=right), (y.column.values(), bottom..=top)]),
        );
    }
    if !spec.tests_of_halos().is_empty() {
        marked.extend(lineage.passing(job, data, spec.tests_of_halos())?);
    }
    let shown = match spec.tree {
        Some(number) => {
            let roots = lineage.roots();
            let root = roots
                .get(number as usize - 1)
                .ok_or_else(|| Error::data(format!("there are only {} trees", roots.len())))?;
            Some(vec![*root])
        }
        None => (spec.selects() && !spec.all).then(|| marked.clone()),
    };
    Ok(Picks { shown, marked })
}

fn matching_picks(plotted: &Plotted, matches: &[Option<usize>]) -> Picks {
    let matched = |rows: &[usize]| rows.iter().filter_map(|&row| matches[row]).collect();
    let shown =
        plotted.picks.shown.as_ref().map(|rows| matched(&plotted.lineage.forest.with_descendants(rows)));
    Picks { shown, marked: matched(&plotted.picks.marked) }
}

/// Notes the halos of each of two catalogues that match none of the other.
fn mark_unmatched(both: &mut [Plotted], matches: &[Option<usize>]) {
    let [own, other] = both else { return };
    let mut is_matched = vec![false; other.lineage.forest.len()];
    matches.iter().flatten().for_each(|&row| is_matched[row] = true);
    own.unmatched = own.rows().filter(|&row| matches[row].is_none()).collect();
    other.unmatched = other.rows().filter(|&row| !is_matched[row]).collect();
}

fn match_records(own: &Lineage, other: &Lineage, matches: &[Option<usize>]) -> Records {
    let theirs = matches.iter().map(|row| row.map_or(-1, |row| other.catalogue.ids[row])).collect();
    Records::default()
        .with("id", Column::Integer(own.catalogue.ids.clone()))
        .with("match", Column::Integer(theirs))
}

fn plotted(
    job: &Job<'_>,
    lineage: Arc<Lineage>,
    [x, y]: [Property; 2],
    picks: Picks,
    thresholds: Thresholds,
) -> Plotted {
    job.clock.render.time(|| Plotted {
        shown: picks.shown.as_ref().map(|rows| lineage.trees_of(rows)),
        marked: lineage.family(&picks.marked),
        anomalies: thresholds.find(&lineage),
        unmatched: Vec::new(),
        lineage,
        x,
        y,
        picks,
    })
}

fn view(all: &[Plotted], spec: &TreesSpec, size: [usize; 2]) -> Result<View> {
    let axis = |axis: usize, may_be_log: bool, given: Option<[f64; 2]>| {
        let values = all.iter().flat_map(|plotted| plotted.rows().map(move |row| plotted.point(row)[axis]));
        let around = axis_around(values, may_be_log && !spec.linear)?;
        let Some([low, high]) = given else { return Ok(around) };
        Axis::new(around.kind(), low..=high).or_else(|_| Axis::linear(low..=high)).map_err(Error::spec)
    };
    let x = axis(0, spec.x.is_some(), spec.view.map(|[left, right, ..]| [left, right]))?;
    let y = axis(1, true, spec.view.map(|[.., bottom, top]| [bottom, top]))?;
    let has_redshifts = is_time_across(spec, &all[0].lineage) && !all[0].lineage.redshifts.is_empty();
    if has_redshifts && spec.view.is_none() {
        return Ok(View::new(x, Canvas::new(size, spec.style.clone(), None).with_headroom(y)?));
    }
    Ok(View::new(x, y))
}

fn is_time_across(spec: &TreesSpec, lineage: &Lineage) -> bool {
    match spec.plot {
        Plot::History => true,
        Plot::Speed => false,
        Plot::Trees | Plot::Density => spec.x.as_deref().is_none_or(|name| name == lineage.time_name()),
    }
}

fn panel(
    job: &Job<'_>,
    data: &Dataset<'_>,
    spec: &TreesSpec,
    plotted: &Plotted,
    (size, view): ([usize; 2], View),
    density: Option<&Grid>,
) -> Result<Panel> {
    let lineage = &plotted.lineage;
    let mut style = spec.style.clone();
    if spec.compare.is_some() {
        style.title.get_or_insert(lineage.path.file_name().unwrap_or_default().to_string_lossy().into());
    }
    let canvas = Canvas::new(size, style, spec.view);
    let halo = || {
        let picked = plotted.picks.marked.iter().chain(plotted.picks.shown.iter().flatten()).next().copied();
        picked
            .or_else(|| lineage.roots().first().copied())
            .ok_or_else(|| Error::data("there is no halo to plot"))
    };
    let mut panel = match (spec.plot, &spec.snapshot, density) {
        (Plot::History, ..) => canvas.history(plotted, halo()?),
        (Plot::Speed, Some(path), _) => {
            let snapshot = data.beside(job, path)?;
            let ids = members_of(job, &lineage.path, lineage.catalogue.ids[halo()?])?;
            let (particles, period) = particles_of(job, snapshot.table(), &ids, None)?;
            let selected = (!spec.selection.is_empty()).then(|| {
                let passing = snapshot.asked(&Reading::default().r#where(spec.selection.clone()))?;
                particles_among(job, passing.table(), &ids)
            });
            canvas.speeds(&particles, selected.transpose()?.as_deref(), period, snapshot.table())
        }
        (.., Some(density)) => canvas.density(plotted, density),
        _ => canvas.lines(plotted, view),
    }?;
    if is_time_across(spec, lineage) && !spec.style.bare {
        let times = panel.content.view().x();
        let redshifts = lineage.redshifts.iter().map(|(time, name)| (times.fraction(*time), name.clone()));
        panel.layers.push(Captioned::new(myria_plot::Layer::Names(redshifts.collect()), ""));
    }
    // A short axis would have ticks between the snapshots.
    let span = panel.content.view().x();
    if is_time_across(spec, lineage)
        && lineage.time_name() == "snapshot"
        && span.low() > -1.0
        && span.high() < 10.0
    {
        panel.notations[0] = Notation::Words((0..10).map(|number| number.to_string()).collect());
    }
    Ok(panel)
}

fn report(job: &Job<'_>, plotted: &Plotted, view: View, thresholds: Thresholds) -> Result<Report> {
    let forest = &plotted.lineage.forest;
    let count = |kind: Kind| plotted.anomalies.iter().filter(|anomaly| anomaly.kind == kind).count();
    let mut report = job.report(plotted.tally(view), "cpu");
    report.set_view(view);
    report.set("halos", forest.len());
    report.set("roots", forest.roots().count());
    report.set("heavy_births", count(Kind::HeavyBirth));
    report.set("missed_progenitors", count(Kind::MissedProgenitor));
    report.set("tidal_disruptions", count(Kind::TidalDisruption));
    report.set("selected", plotted.marked.len());
    report.set("thresholds", serde_json::to_value(thresholds)?);
    if report.tally().is_some_and(|tally| tally.skipped > 0) {
        let mut gaps = crate::data::table::Gaps::default();
        gaps.watch(&plotted.x.label, 0, view.x().kind());
        gaps.watch(&plotted.y.label, 1, view.y().kind());
        gaps.add(&[&plotted.x, &plotted.y].map(|property| property.column.take(plotted.rows())));
        gaps.explain(job, &mut report);
    }
    Ok(report)
}

fn with_extras(job: &Job<'_>, mut picture: Picture, spec: &TreesSpec, layout: Layout) -> Picture {
    let Plotted { lineage, anomalies, marked, shown, picks, .. } = &layout.plotted;
    picture.extras.anomalies = Some(anomalies::records(lineage, anomalies));
    picture.extras.selection =
        Some(Selected::Rows(if spec.selects() { Some(marked.clone()) } else { shown.clone() }));
    if job.keeps() {
        let mut facts = Value::Object(picture.report.json().clone());
        facts["axes"] = view_facts(layout.view);
        facts["anomalies"] = anomalies::largest(lineage, anomalies);
        facts["names"] = json!(lineage.catalogue.names);
        facts["picked"] = json!(spec.selects().then_some(picks.marked.len()));
        picture.extras.facts = facts;
        picture.extras.halos = Some(Arc::new(layout));
    }
    picture
}
