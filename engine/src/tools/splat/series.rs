//! A film through a series of snapshots, between which each particle moves along a cubic.

use std::sync::Arc;

use myria_formats::Column;
use rayon::prelude::*;

use super::anchor::{self, Anchor, Anchored, dot};
use super::columns::Columns;
use super::figure::Presentation;
use super::load::Order;
use super::rows::{Rows, columns_of};
use super::scene::{Scene, preparing};
use super::{Studio, cameras, window};
use crate::data::dataset::Dataset;
use crate::data::particles::snapshot::summary;
use crate::data::particles::units::agree_on_vector;
use crate::data::particles::{at_redshift, redshift_of, snapshots_of_different_times};
use crate::data::picture::{Picture, Sink};
use crate::runtime::across::scrambled;
use crate::runtime::device::Frames;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::message::short;
use crate::spec::{Method, SplatSpec};

/// The frames from one snapshot to the next, unless their number is given.
const USUAL_STEPS: usize = 12;

pub(super) type Timed<'a> = (Anchored<'a>, f64);

/// The snapshots in order, if the files state different times.
pub(super) fn snapshots<'a>(job: &Job<'_>, data: &Dataset<'a>, spec: &SplatSpec) -> Result<Vec<Timed<'a>>> {
    let all = snapshots_of_different_times(data)?;
    match all.windows(2).find(|pair| pair[0].1 == pair[1].1) {
        Some(pair) => Err(Error::data(format!(
            "these snapshots are of different times, but {} and {} are of the same; name one file for each time",
            pair[0].0.path().display(),
            pair[1].0.path().display()
        ))),
        None if all.is_empty() => Ok(Vec::new()),
        None => {
            let (all, times): (Vec<_>, Vec<_>) = all.into_iter().unzip();
            Ok(anchor::settle(job, &all, spec)?.into_iter().zip(times).collect())
        }
    }
}

/// Shows `sink` every frame, all in the view and the colours of the last snapshot, and gives that.
pub(super) fn film(
    job: &Job<'_>,
    snapshots: &[Timed<'_>],
    spec: &SplatSpec,
    chosen: Option<Arc<[i64]>>,
    sink: Sink<'_>,
) -> Result<Picture> {
    if spec.width.is_none() {
        require_one_box(snapshots)?;
    }
    if spec.path.is_some() && snapshots[0].0.needs_sight() {
        return Err(Error::spec(
            "v_los cannot follow a ⟦path⟧ through a series; ⟦orbit⟧ sets one line of sight",
        ));
    }
    let gaps = snapshots.len() - 1;
    let count = spec.frame_count.unwrap_or((USUAL_STEPS * gaps + 1).min(u16::MAX.into()) as u16);
    let last = &snapshots[gaps].0;
    let scene = Scene::of(job, last, spec, chosen.clone(), false)?;
    let shot =
        cameras::shot(&SplatSpec { frame_count: None, ..spec.clone() }, &scene, false, cameras::USUAL_SIDE)?;
    let counted = SplatSpec { frame_count: Some(count), ..spec.clone() };
    let cameras = if spec.path.is_some() {
        cameras::film(job, &counted, shot.camera)?
    } else {
        vec![shot.camera; count.into()]
    };
    let presentation = &mut Presentation::new(job, last, spec, &scene, shot.is_filled)?;
    presentation.show(job, last, false)?;
    let mut picture =
        Studio { job, spec, scene: &scene, shot, cameras: &[shot.camera], region: None, presentation }
            .picture(0)?;

    let prepared = preparing(job, spec);
    let read = |snapshot: usize| by_id(job, &snapshots[snapshot].0, spec, chosen.clone());
    let mut gap = 0;
    let mut motion = Motion::new(job, read(0)?, read(1)?)?;
    let progress = job.stage("drawing");
    for (frame, camera) in cameras.iter().enumerate() {
        progress.step(frame, cameras.len())?;
        let place = (frame * gaps) as f64 / (cameras.len() - 1).max(1) as f64;
        while place > (gap + 1) as f64 {
            gap += 1;
            let [_, reached] = motion.ends;
            motion = Motion::new(job, reached, read(gap + 1)?)?;
        }
        let along = place - gap as f64;
        let rows = motion.at(along, spec.method == Method::Sheet);
        let moment = job
            .clock
            .index
            .time(|| Scene::of_rows(job, &last.data, &prepared, rows, scene.space.clone(), Frames::One))?;
        move_to(job, presentation, [&snapshots[gap], &snapshots[gap + 1]], along)?;
        let drawn =
            Studio { job, spec, scene: &moment, shot, cameras: &[*camera], region: None, presentation }
                .picture(0)?;
        if job.leads() {
            sink(&drawn)?;
        }
    }
    if job.leads() {
        picture.report.set("frames", cameras.len());
        job.report_costs(&mut picture.report);
    }
    Ok(picture)
}

/// Makes a presentation that of the time at this fraction of the way from one snapshot to another.
pub(super) fn move_to(
    job: &Job<'_>,
    presentation: &mut Presentation<'_>,
    pair: [&Timed<'_>; 2],
    along: f64,
) -> Result<()> {
    let between = |early: f64, late: f64| early + along * (late - early);
    let scale_factor = |(snapshot, _): &Timed<'_>| Some(1.0 / (1.0 + redshift_of(snapshot.data.table())?));
    let scale_factor =
        scale_factor(pair[0]).zip(scale_factor(pair[1])).map(|(early, late)| between(early, late));
    presentation.show(job, &pair[usize::from(along > 0.5)].0, false)?;
    presentation.redshift = scale_factor.map(|scale_factor| 1.0 / scale_factor - 1.0);
    presentation.title = Some(match presentation.redshift {
        Some(redshift) => at_redshift(redshift),
        None => format!("t = {}", short(between(pair[0].1, pair[1].1))),
    });
    presentation.convert_at(scale_factor)
}

/// Refuses a box that grows, as it does in physical units. Particles are followed round one box.
fn require_one_box(snapshots: &[Timed<'_>]) -> Result<()> {
    let side =
        |(Anchored { data, .. }, _): &Timed<'_>| Some(data.table().snapshot()?.periodic_box?.sides()[0]);
    let is_converted = snapshots.iter().any(|(snapshot, _)| snapshot.data.table().length_scale() != 1.0);
    let sides = Vec::from_iter(snapshots.iter().filter_map(side));
    if is_converted && sides.iter().any(|side| (side / sides[0] - 1.0).abs() > 1e-6) {
        return Err(Error::spec(
            "in this ⟦unit⟧ the periodic box grows from one snapshot to the next; a film needs comoving lengths, such as cMpc, or a ⟦width⟧",
        ));
    }
    Ok(())
}

/// The particles whose ids fall to this rank, in the order of those. Their extra columns are the id and any velocity.
fn by_id(
    job: &Job<'_>,
    snapshot: &Anchored<'_>,
    spec: &SplatSpec,
    chosen: Option<Arc<[i64]>>,
) -> Result<Rows> {
    let data = &snapshot.data;
    let table = data.table();
    let no_ids = || {
        Error::data(format!(
            "{} has no column of whole numbers called id, which a film through snapshots needs; Tipsy has its ids in a \
             file beside it that ends in .iord",
            data.path().display()
        ))
    };
    table.field("id").map_err(|_| no_ids())?;
    let names = ["id", "vx", "vy", "vz"];
    let extra = if names.iter().all(|name| table.field(name).is_ok()) { &names[..] } else { &names[..1] };
    let bounds = window::bounds(spec, true);
    let spec = &preparing(job, spec);
    let columns = &Columns::choose(job, table, spec)?;
    let mut rows = Order { snapshot, spec, columns, bounds, chosen, extra, is_film: false }.load(job)?.rows;
    if !matches!(rows.extra[0], Column::Integer(_)) {
        return Err(no_ids());
    }
    agree_on_vector(job, table, &extra[1..], &mut rows.extra[1..]);
    if let Some((anchor, velocities)) = snapshot.origin().zip(rows.extra.last_chunk_mut()) {
        make_relative(job, &anchor, velocities)?;
    }
    let count = job.ranks.count() as u64;
    if count > 1 {
        rows.exchange(&job.ranks, |rows, row, found| {
            found.push(((scrambled(ids(rows)[row] as u64) >> 32) % count) as usize)
        })?;
    }
    let mut order = Vec::from_iter((0..rows.len()).filter(|&row| rows.is_sound(row)));
    order.par_sort_by_key(|&row| ids(&rows)[row]);
    rows.keep(&order);
    Ok(rows)
}

/// Makes velocities those that are seen from an anchor.
pub(super) fn make_relative(job: &Job<'_>, anchor: &Anchor, velocities: &mut [Column; 3]) -> Result<()> {
    let mean = |axis: usize| summary(job, velocities[axis].values()).map(|all| all.sum / all.finite as f64);
    let bulk = anchor.velocity.unwrap_or([mean(0)?, mean(1)?, mean(2)?]);
    let seen =
        |row: usize| anchor.turned([0, 1, 2].map(|axis| velocities[axis].values().get(row) - bulk[axis]));
    *velocities = columns_of(&(0..velocities[0].len()).into_par_iter().map(seen).collect::<Vec<_>>());
    Ok(())
}

fn ids(rows: &Rows) -> &[i64] {
    if let Column::Integer(ids) = &rows.extra[0] { ids } else { &[] }
}

/// The particles of two snapshots.
struct Motion {
    ends: [Rows; 2],
    /// Each particle's row in each, if it is there.
    pairs: Vec<[Option<usize>; 2]>,
    /// What turns a velocity into a way from the one to the other. It is fitted, as codes differ in their units.
    duration: Option<f64>,
}

impl Motion {
    fn new(job: &Job<'_>, early: Rows, late: Rows) -> Result<Self> {
        let mut pairs = Vec::new();
        let mut next = [0; 2];
        loop {
            let heads = [ids(&early).get(next[0]), ids(&late).get(next[1])];
            let Some(least) = heads.into_iter().flatten().min() else { break };
            let pair = [0, 1].map(|end| (heads[end] == Some(least)).then_some(next[end]));
            next = [0, 1].map(|end| next[end] + usize::from(pair[end].is_some()));
            pairs.push(pair);
        }
        let mut motion = Self { ends: [early, late], pairs, duration: None };
        let mut sums = [0.0; 2];
        for rows in motion.pairs.iter().filter_map(|&[early, late]| Some([early?, late?])) {
            let [early, late] = [0, 1].map(|end| motion.velocity(end, rows[end]));
            let mean = [0, 1, 2].map(|axis| early[axis].midpoint(late[axis]));
            if dot(mean, mean).is_finite() {
                sums = [sums[0] + dot(motion.way(rows), mean), sums[1] + dot(mean, mean)];
            }
        }
        let [along, squares] = job.ranks.reduce(sums, |low, high| [low[0] + high[0], low[1] + high[1]])?;
        motion.duration = Some(along / squares).filter(|duration| duration.is_finite() && *duration > 0.0);
        Ok(motion)
    }

    fn velocity(&self, end: usize, row: usize) -> [f64; 3] {
        [1, 2, 3].map(|column| {
            self.ends[end].extra.get(column).map_or(f64::NAN, |column| column.values().get(row))
        })
    }

    /// From a particle's first place to its second, the short way round a periodic box.
    fn way(&self, rows: [usize; 2]) -> [f64; 3] {
        let from = self.ends[0].stored_position(rows[0]);
        let to = self.ends[1].position(rows[1], from);
        [0, 1, 2].map(|axis| to[axis] - from[axis])
    }

    fn position(&self, pair: [Option<usize>; 2], along: f64) -> [f64; 3] {
        let rows = match pair {
            [Some(early), Some(late)] => [early, late],
            [Some(early), None] => return self.ends[0].stored_position(early),
            [None, late] => return self.ends[1].stored_position(late.unwrap_or(0)),
        };
        let way = self.way(rows);
        let tangent = |end: usize| {
            let tangent = self.velocity(end, rows[end]).map(|part| part * self.duration.unwrap_or(f64::NAN));
            // A particle that has gone round its halo would otherwise be flung out of it.
            let excess = (dot(tangent, tangent) / (9.0 * dot(way, way))).sqrt();
            if excess.is_finite() { tangent.map(|part| part / excess.max(1.0)) } else { way }
        };
        let [start, end] = [0, 1].map(tangent);
        let from = self.ends[0].stored_position(rows[0]);
        let rest = 1.0 - along;
        [0, 1, 2].map(|axis| {
            from[axis]
                + along
                    * (along * (3.0 - 2.0 * along) * way[axis]
                        + rest * (rest * start[axis] - along * end[axis]))
        })
    }

    /// The particles at this fraction of the way. One that is in only one snapshot stays where it is, and fades.
    fn at(&self, along: f64, are_values_ids: bool) -> Rows {
        let late = &self.ends[1];
        let column = |value: &(dyn Fn([Option<usize>; 2]) -> f64 + Sync)| {
            Column::F64(self.pairs.par_iter().map(|&pair| value(pair)).collect())
        };
        let blend = |of: fn(&Rows, usize) -> f64, absent: Option<f64>| {
            column(&|pair| {
                let [early, late] =
                    [0, 1].map(|end| pair[end].map(|row| of(&self.ends[end], row)).or(absent));
                (1.0 - along) * early.or(late).unwrap_or(0.0) + along * late.or(early).unwrap_or(0.0)
            })
        };
        fn or_one(column: &Option<Column>, row: usize) -> f64 {
            column.as_ref().map_or(1.0, |column| column.values().get(row))
        }
        let id = |&[early, late]: &[Option<usize>; 2]| {
            late.map_or_else(|| ids(&self.ends[0])[early.unwrap_or(0)], |row| ids(&self.ends[1])[row])
        };
        let values = match are_values_ids || late.chosen.is_some() {
            true => Some(Column::Integer(self.pairs.iter().map(id).collect())),
            false => late.values.as_ref().map(|_| blend(|rows, row| or_one(&rows.values, row), None)),
        };
        let places: Vec<[f64; 3]> = self.pairs.par_iter().map(|&pair| self.position(pair, along)).collect();
        Rows {
            positions: columns_of(&places),
            masses: Some(blend(|rows, row| or_one(&rows.masses, row), Some(0.0))),
            radii: Some(blend(|rows, row| rows.radius * or_one(&rows.radii, row), None)),
            radius: 1.0,
            values,
            velocities: Vec::new(),
            left_out: 0,
            chosen: late.chosen.clone(),
            period: late.period,
            numbers: None,
            cells: None,
            extra: Vec::new(),
        }
    }
}
