//! A panel for each value of a column, and arrows over any, from one reading of the particles.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use myria_formats::{Column, Table};
use myria_plot::Flow;

use super::anchor::Anchored;
use super::cameras::{self, Shot};
use super::columns::Columns;
use super::figure::Presentation;
use super::load::{Loaded, Order, Scanned};
use super::panels::{PANEL_SIDE, side_by_side};
use super::scene::{Scene, preparing};
use super::window::{self, Window};
use super::{Studio, unused};
use crate::Tally;
use crate::data::figures::facets::{self, MOST_FACETS};
use crate::data::figures::layers::{Captioned, usual_speed};
use crate::data::particles::TYPE_NAMES;
use crate::data::picture::{Figure, Panel, Picture};
use crate::runtime::device::Frames;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::lists::components;
use crate::spec::{Method, SplatSpec};

/// Refuses panels and arrows that a picture cannot have.
pub(super) fn check(spec: &SplatSpec, is_film: bool) -> Result<()> {
    let has_arrows = !spec.vectors.is_empty();
    let is_turned = spec.orbit.is_some() || spec.eye.is_some() || spec.perspective.is_some();
    let reason = match spec.facet {
        None if !has_arrows => return Ok(()),
        _ if is_film => "a film has no ⟦vectors⟧ and no ⟦facet⟧",
        _ if spec.halo.is_some() => "⟦vectors⟧ and ⟦facet⟧ cannot follow a ⟦halo⟧; ⟦centre⟧ halo:ID can",
        _ if spec.has_selection_apart() => {
            "⟦vectors⟧ and ⟦facet⟧ take a ⟦selection⟧ only for a picture of mass; ⟦where⟧ picks rows"
        }
        _ if has_arrows && is_turned => {
            "⟦vectors⟧ need a view along one of the data's axes, so they take no ⟦orbit⟧, ⟦eye⟧ or ⟦perspective⟧"
        }
        Some(_) if spec.method == Method::Sheet => {
            "⟦facet⟧ cannot split a sheet, which needs every particle; choose another ⟦method⟧"
        }
        _ => return Ok(()),
    };
    Err(Error::spec(reason))
}

/// The particles as they were read, which is done again only if some need a wider window for their neighbours.
struct Reading<'a> {
    job: &'a Job<'a>,
    order: &'a Order<'a>,
    facet: Option<&'a str>,
    latest: Option<(Option<Window>, Scanned)>,
}

impl Reading<'_> {
    fn within(&mut self, window: Option<Window>) -> Result<&Scanned> {
        let serves =
            |held: &Option<Window>| held.is_none_or(|held| window.is_some_and(|wanted| held.holds(&wanted)));
        let latest = match self.latest.take().filter(|(held, _)| serves(held)) {
            Some(latest) => latest,
            None => (window, self.order.scan(self.job, window, self.facet)?),
        };
        Ok(&self.latest.insert(latest).1)
    }

    /// The values that the rows of all the ranks have, in the order of their panels.
    fn values(&self, facet: &str) -> Result<Vec<String>> {
        let column = self.latest.as_ref().and_then(|(_, scanned)| scanned.facets.as_ref());
        let own = BTreeSet::from_iter(column.map(rows_by_value).unwrap_or_default().into_keys());
        let values = self.job.joined(own, |low, high| &low | &high)?;
        facets::check_count(facet, values.len())?;
        facets::in_order(values, &self.order.snapshot.data.table().order(facet)?)
    }

    /// The rows of all the ranks that have no value, and so no panel.
    fn unsorted(&self) -> Result<u64> {
        let column = self.latest.as_ref().and_then(|(_, scanned)| scanned.facets.as_ref());
        let unsorted =
            |column: &Column| column.len() - rows_by_value(column).values().map(Vec::len).sum::<usize>();
        self.job.sum(column.map_or(0, unsorted))
    }

    /// The particles that have a value, with the radii that they would have alone.
    fn load(&mut self, snapshot: &Anchored<'_>, value: &str) -> Result<Loaded> {
        let order = Order { snapshot, chosen: self.order.chosen.clone(), ..*self.order };
        order.load_from(self.job, |window| {
            let scanned = self.within(window)?;
            let rows = scanned.facets.as_ref().and_then(|column| rows_by_value(column).remove(value));
            Ok(scanned.part(&rows.unwrap_or_default()))
        })
    }
}

/// The rows of a column that have each of its values. It stops at more values than a figure has room for.
fn rows_by_value(column: &Column) -> BTreeMap<String, Vec<usize>> {
    let key = |row: usize| match column {
        Column::Text(text) => u64::from(text.codes()[row]),
        Column::Integer(values) | Column::Time(values) => values[row] as u64,
        _ => (column.values().get(row) + 0.0).to_bits(),
    };
    let mut groups: Vec<(u64, Vec<usize>)> = Vec::new();
    for row in 0..column.len() {
        let key = key(row);
        match groups.iter().position(|(own, _)| *own == key) {
            Some(group) => groups[group].1.push(row),
            // Missing values are one group or two, and have no panel.
            None if groups.len() > MOST_FACETS + 2 => break,
            None => groups.push((key, vec![row])),
        }
    }
    groups.into_iter().filter_map(|(_, rows)| Some((column.cell(rows[0])?.into_owned(), rows))).collect()
}

/// The picture of some particles, and their flow if the spec has arrows.
struct Drawn {
    picture: Picture,
    flow: Option<Flow>,
}

pub(super) fn draw(
    job: &Job<'_>,
    snapshot: &Anchored<'_>,
    spec: &SplatSpec,
    chosen: Option<Arc<[i64]>>,
) -> Result<Picture> {
    let prepared = &preparing(job, spec);
    let columns = &Columns::choose(job, snapshot.data.table(), prepared)?;
    let extra = &super::arrows::columns(snapshot, spec)?;
    super::arrows::check_components(job, spec);
    let bounds = window::bounds(spec, false);
    let order = &Order { snapshot, spec: prepared, columns, bounds, chosen, extra, is_film: false };
    let mut reading = Reading { job, order, facet: spec.facet.as_deref(), latest: None };
    let all = order.load_from(job, |window| reading.within(window).cloned())?;

    let Some(facet) = &spec.facet else {
        let (Drawn { mut picture, flow }, _) = of_loaded(job, snapshot, spec, all, None)?;
        let mut panels = std::mem::take(&mut picture.figure).into_panels();
        add_arrows(snapshot, spec, &mut panels, vec![flow], &mut picture);
        return Ok(Picture { figure: Figure::tiled(panels, 1), ..picture });
    };
    let values = reading.values(facet)?;
    let without_arrows = Loaded { rows: super::rows::Rows { extra: Vec::new(), ..all.rows }, ..all };
    let (Drawn { picture: whole, .. }, shot) = of_loaded(job, snapshot, spec, without_arrows, None)?;
    facets::check_pixels(values.len(), shot.size)?;
    let mut pictures = Vec::new();
    let mut flows = Vec::new();
    for value in &values {
        let part = &snapshot.for_some_rows();
        let (Drawn { picture, flow }, _) =
            of_loaded(job, part, spec, reading.load(part, value)?, Some(shot))?;
        pictures.push((heading(snapshot.data.table(), facet, value), picture));
        flows.push(flow);
    }
    let of_whole = whole.tally();
    let mut picture = side_by_side(whole, pictures, shot.size, true);
    let unsorted = reading.unsorted()?;
    if job.leads() {
        // Each panel has counted the rows that were filtered, or left out of a window, as its own.
        let drawn = picture.tally().drawn;
        let skipped = picture.tally().skipped + unsorted;
        let outside = of_whole.rows().saturating_sub(of_whole.filtered + drawn + skipped);
        picture.report.set_tally(Tally::from_counts([drawn, outside, skipped, of_whole.filtered]));
    }
    let mut panels = std::mem::take(&mut picture.figure).into_panels();
    add_arrows(snapshot, spec, &mut panels, flows, &mut picture);
    Ok(Picture { figure: Figure::faceted(panels, shot.size), ..picture })
}

/// The types of a snapshot's particles have names.
fn heading(table: &Table, facet: &str, value: &str) -> String {
    let is_of_types = facet == "type" && table.snapshot().is_some();
    let name = value.parse().ok().filter(|_| is_of_types).and_then(|number: usize| TYPE_NAMES.get(number));
    name.map_or_else(|| facets::heading(table, facet, value), |name| (*name).into())
}

/// Some particles in a `shot`, or else in the one that suits them, which is given back.
fn of_loaded(
    job: &Job<'_>,
    snapshot: &Anchored<'_>,
    spec: &SplatSpec,
    loaded: Loaded,
    shot: Option<Shot>,
) -> Result<(Drawn, Shot)> {
    let for_arrows = (!loaded.rows.extra.is_empty()).then(|| loaded.clone());
    let scene = &Scene::of_loaded(job, snapshot, &preparing(job, spec), loaded, Frames::One)?;
    let side = if spec.facet.is_some() { PANEL_SIDE } else { cameras::USUAL_SIDE };
    let is_of_all = shot.is_none();
    let shot = shot.map_or_else(|| cameras::shot(spec, scene, false, side), Ok)?;
    let presentation = &mut Presentation::new(job, snapshot, spec, scene, shot.is_filled)?;
    presentation.show(job, snapshot, true)?;
    let mut studio = Studio { job, spec, scene, shot, cameras: &[shot.camera], region: None, presentation };
    let picture = studio.picture(0)?;
    if is_of_all {
        unused::tell_what_is_unseen(job, spec, scene, picture.tally());
    }
    let flow = for_arrows.map(|loaded| studio.flow(snapshot, loaded)).transpose()?.flatten();
    Ok((Drawn { picture, flow }, shot))
}

/// Gives each panel the arrows of its flow, all on one scale, which the picture reports.
fn add_arrows(
    snapshot: &Anchored<'_>,
    spec: &SplatSpec,
    panels: &mut [Panel],
    flows: Vec<Option<Flow>>,
    picture: &mut Picture,
) {
    let speed = usual_speed(flows.iter().flatten());
    let names = components(&spec.vectors);
    let unit = super::arrows::unit(snapshot, spec).map(|(unit, _)| unit);
    if flows.iter().any(Option::is_some) {
        picture.report.set("vector_speed", speed);
    }
    for (panel, flow) in panels.iter_mut().zip(flows) {
        panel
            .layers
            .splice(..0, flow.map(|flow| Captioned::arrows(flow, speed, unit.as_deref(), &names.join(", "))));
    }
}
