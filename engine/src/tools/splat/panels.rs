//! Snapshots side by side, with the axes and the colour bar that all panels of particles share.

use std::sync::Arc;

use myria_plot::Levels;

use super::figure::Presentation;
use super::scene::Scene;
use super::series::{Timed, move_to};
use super::{Studio, anchor, cameras};
use crate::Tally;
use crate::data::dataset::Dataset;
use crate::data::figures::facets::{check_count, check_pixels, file_headings};
use crate::data::picture::{Figure, Numbers, Panel, Picture};
use crate::data::table::is_file_column;
use crate::runtime::job::Job;
use crate::spec::SplatSpec;
use crate::spec::error::{Error, Result};
use crate::spec::message::grouped;

const MOST_PANELS: usize = 16;
/// The pixels along the longer side of a panel, unless its size is given.
pub(super) const PANEL_SIDE: usize = 560;

/// A panel for each snapshot, all in the view and the colours of the last. The numbers are those of the last, unless
/// a facet asks for all.
pub(super) fn of_times(
    job: &Job<'_>,
    snapshots: &[Timed<'_>],
    spec: &SplatSpec,
    chosen: Option<Arc<[i64]>>,
) -> Result<Picture> {
    let (last, earlier) = snapshots.split_last().expect("a series has snapshots");
    let is_of_column = spec.facet.as_deref().is_some_and(|facet| !is_file_column(last.0.data.table(), facet));
    if is_of_column || !spec.vectors.is_empty() {
        return Err(Error::spec(
            "these snapshots are of different times, and ⟦vectors⟧ or the ⟦facet⟧ of a column needs one",
        ));
    }
    if snapshots.len() > MOST_PANELS {
        return Err(Error::spec(format!(
            "these are {} snapshots of different times, and a figure has room for {MOST_PANELS}; name fewer, or make a film",
            snapshots.len()
        )));
    }
    if spec.facet.is_none() {
        job.note(format!(
            "these are {} snapshots of different times, so each has a panel; the numbers are those of the last",
            snapshots.len()
        ));
    }
    let scene = Scene::of(job, &last.0, spec, chosen.clone(), false)?;
    let shot = cameras::shot(spec, &scene, false, PANEL_SIDE)?;
    let presentation = &mut Presentation::new(job, &last.0, spec, &scene, shot.is_filled)?;
    let mut picture_of = |snapshot: &Timed<'_>, scene: &Scene| {
        move_to(job, presentation, [snapshot; 2], 0.0)?;
        let heading = presentation.title.take().unwrap_or_default();
        let mut studio =
            Studio { job, spec, scene, shot, cameras: &[shot.camera], region: None, presentation };
        studio.picture(0).map(|picture| (heading, picture))
    };
    let (last_heading, picture) = picture_of(last, &scene)?;
    let period = scene.space.period();
    let mut panels = Vec::new();
    for snapshot in earlier.iter().filter(|_| job.wants_figure() || spec.facet.is_some()) {
        let scene = Scene::of(job, &snapshot.0, spec, chosen.clone(), false)?;
        if scene.space.period() != period && snapshot.0.origin().is_none() {
            job.warn(format!(
                "{} has another periodic box than the last snapshot, and its panel has the copy of it that is nearest \
                 the centre of the view; comoving lengths keep the box still",
                snapshot.0.data.path().display()
            ));
        }
        let (heading, drawn) = picture_of(snapshot, &scene)?;
        let Tally { outside, drawn: inside, .. } = drawn.tally();
        if spec.width.is_none() && outside > inside && picture.tally().outside < picture.tally().drawn {
            job.warn(format!(
                "{} particles of {} lie outside the view of the last snapshot; ⟦view⟧ chooses another",
                grouped(outside),
                snapshot.0.data.path().display()
            ));
        }
        panels.push((heading, drawn));
    }
    panels.push((last_heading, picture.clone()));
    Ok(side_by_side(picture, panels, shot.size, spec.facet.is_some()))
}

/// A panel for each file, in the view of the last, about its own place of any object.
pub(super) fn of_files(
    job: &Job<'_>,
    data: &Dataset<'_>,
    spec: &SplatSpec,
    chosen: Option<Arc<[i64]>>,
) -> Result<Picture> {
    if !spec.vectors.is_empty() {
        return Err(Error::spec(
            "⟦vectors⟧ cannot be drawn over a panel for each file; draw each on its own",
        ));
    }
    let files = data.each_file()?;
    check_count("file", files.len())?;
    let mut shot = None;
    let mut panels = Vec::new();
    for (snapshot, heading) in anchor::settle(job, &files, spec)?.iter().zip(file_headings(&files)).rev() {
        let scene = &Scene::of(job, snapshot, spec, chosen.clone(), false)?;
        let shot = *shot.insert(shot.map_or_else(|| cameras::shot(spec, scene, false, PANEL_SIDE), Ok)?);
        check_pixels(files.len(), shot.size)?;
        let presentation = &mut Presentation::new(job, snapshot, spec, scene, shot.is_filled)?;
        presentation.show(job, snapshot, true)?;
        let mut studio =
            Studio { job, spec, scene, shot, cameras: &[shot.camera], region: None, presentation };
        panels.insert(0, (heading, studio.picture(0)?));
    }
    let last = panels[panels.len() - 1].1.clone();
    Ok(side_by_side(last, panels, shot.map_or([1; 2], |shot| shot.size), true))
}

/// A picture with the report of the `main` one, and a panel of each of some others under its heading.
///
/// If they `are_facets`, it has the numbers and the tally of them all, and colours that suit them all.
pub(super) fn side_by_side(
    mut main: Picture,
    pictures: Vec<(String, Picture)>,
    size: [usize; 2],
    are_facets: bool,
) -> Picture {
    let mut panels = Vec::new();
    let mut contents = Vec::new();
    let mut headings = Vec::new();
    let tally = pictures.iter().map(|(_, picture)| picture.tally()).sum();
    for (heading, picture) in pictures {
        panels.extend(
            picture.figure.into_panels().into_iter().map(|panel| Panel { heading: heading.clone(), ..panel }),
        );
        if let Some(Numbers::Pixels(content)) = picture.numbers {
            contents.push(content);
            headings.push(heading);
        }
    }
    if are_facets && !contents.is_empty() {
        main.numbers = Some(Numbers::Panels(contents));
        main.report.set("facets", headings);
        main.report.set_tally(tally);
        if let Some(like) = main.figure.panels().first() {
            share_colours(&mut panels, like);
        }
    }
    Picture { figure: Figure::faceted(panels, size), ..main }
}

/// Gives some panels the style of another, with a range of colours that holds each one's own.
fn share_colours(panels: &mut [Panel], like: &Panel) {
    let mut levels = Levels::new();
    panels.iter().filter_map(|panel| panel.content.grid()).for_each(|grid| levels.add(grid));
    let levels = Arc::new(levels);
    let ranges = panels.iter().filter_map(|panel| panel.style.colour_range);
    let range =
        ranges.reduce(|[low, high], [other_low, other_high]| [low.min(other_low), high.max(other_high)]);
    let mut style = like.style.clone();
    // A sparse panel has faint tails, which would take up the colours of the rest.
    style.colour_range =
        like.style.colour_range.zip(range).map(|([own_low, _], [low, high])| match style.scale {
            Some(myria_plot::Scale::Log) => [low.max(own_low / 100.0).min(0.99 * high), high],
            _ => [low, high],
        });
    for panel in panels {
        panel.style = style.clone();
        panel.levels = Some(Arc::clone(&levels));
    }
}
