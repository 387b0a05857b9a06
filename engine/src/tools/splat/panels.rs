//! Snapshots of different times, side by side.

use std::sync::Arc;

use super::figure::Presentation;
use super::scene::Scene;
use super::series::{Timed, move_to};
use super::{Studio, cameras};
use crate::Tally;
use crate::data::picture::{Figure, Picture};
use crate::runtime::job::Job;
use crate::spec::SplatSpec;
use crate::spec::error::{Error, Result};
use crate::spec::message::grouped;

const MOST_PANELS: usize = 16;
/// The pixels along the longer side of a panel, unless its size is given.
pub(super) const PANEL_SIDE: usize = 560;

/// A panel for each snapshot, all in the view and the colours of the last. The numbers are those of the last.
pub(super) fn draw(
    job: &Job<'_>,
    snapshots: &[Timed<'_>],
    spec: &SplatSpec,
    chosen: Option<Arc<[i64]>>,
) -> Result<Picture> {
    let (last, earlier) = snapshots.split_last().expect("a series has snapshots");
    if snapshots.len() > MOST_PANELS {
        return Err(Error::spec(format!(
            "these are {} snapshots of different times, and a figure has room for {MOST_PANELS}; name fewer, or make a film",
            snapshots.len()
        )));
    }
    job.note(format!(
        "these are {} snapshots of different times, so each has a panel; the numbers are those of the last",
        snapshots.len()
    ));
    let scene = Scene::of(job, &last.0, spec, chosen.clone(), false)?;
    let shot = cameras::shot(spec, &scene, false, PANEL_SIDE)?;
    let presentation = &mut Presentation::new(job, &last.0, spec, &scene, shot.is_filled)?;
    let mut picture_of = |snapshot: &Timed<'_>, scene: &Scene| {
        move_to(job, presentation, [snapshot; 2], 0.0)?;
        Studio { job, spec, scene, shot, cameras: &[shot.camera], region: None, presentation }.picture(0)
    };
    let mut picture = picture_of(last, &scene)?;
    let period = scene.space.period();
    let mut panels = Vec::new();
    for snapshot in earlier.iter().filter(|_| job.wants_figure()) {
        let scene = Scene::of(job, &snapshot.0, spec, chosen.clone(), false)?;
        if scene.space.period() != period && snapshot.0.origin().is_none() {
            job.warn(format!(
                "{} has another periodic box than the last snapshot, and its panel has the copy of it that is nearest \
                 the centre of the view; comoving lengths keep the box still",
                snapshot.0.data.path().display()
            ));
        }
        let drawn = picture_of(snapshot, &scene)?;
        let Tally { outside, drawn: inside, .. } = drawn.tally();
        if spec.width.is_none() && outside > inside && picture.tally().outside < picture.tally().drawn {
            job.warn(format!(
                "{} particles of {} lie outside the view of the last snapshot; ⟦view⟧ chooses another",
                grouped(outside),
                snapshot.0.data.path().display()
            ));
        }
        panels.extend(drawn.figure.into_panels());
    }
    panels.extend(std::mem::take(&mut picture.figure).into_panels());
    let columns = (snapshots.len() as f64).sqrt().ceil() as usize;
    Ok(Picture { figure: Figure::tiled(panels, if snapshots.len() == 3 { 3 } else { columns }), ..picture })
}
