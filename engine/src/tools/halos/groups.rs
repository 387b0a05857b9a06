//! Friends-of-friends groups, of which each rank has the pieces in its region.
//!
//! A rank links its own particles with a layer of ghosts from its neighbours. A group with a ghost in it then takes
//! the least label of those that it touches, until no label changes.

use myria_composite::{Bounds, Partition};
use myria_formats::Column;
use myria_halos::Friends;
use rayon::prelude::*;

use crate::data::particles::snapshot::Snapshot;
use crate::data::table::reals;
use crate::runtime::across::{Routes, for_each_image, totals};
use crate::runtime::job::Job;
use crate::spec::error::Result;

/// What makes a group.
#[derive(Clone, Copy)]
pub(super) struct Rule {
    pub(super) length: f64,
    pub(super) least: usize,
    pub(super) period: Option<[f64; 3]>,
}

/// This rank's part of a group.
pub(super) struct Piece {
    /// The least number of the group's particles.
    pub(super) label: u64,
    /// The particles in all its pieces.
    pub(super) size: u64,
    /// The rank that has the particle of the label.
    pub(super) home: usize,
    /// In the order of their numbers.
    pub(super) rows: Vec<u32>,
}

/// The pieces, and how many of this rank's particles have no position. Particles may move between the ranks.
pub(super) fn find(job: &Job<'_>, snapshot: &mut Snapshot, rule: Rule) -> Result<(Vec<Piece>, usize)> {
    let friends =
        rule.period.into_iter().fold(Friends::new(rule.length).at_least(rule.least), Friends::periodic_box);
    if job.ranks.count() == 1 {
        let [x, y, z] = snapshot.xyz();
        let groups = friends.find(x, y, z)?;
        let whole = |rows: &[u32]| Piece {
            label: rows[0].into(),
            size: rows.len() as u64,
            home: 0,
            rows: rows.into(),
        };
        return Ok((groups.iter().map(whole).collect(), groups.skipped()));
    }
    let ghosts = spread(job, snapshot, rule)?;
    let with_ghosts = snapshot
        .positions()
        .iter()
        .map(|own| Ok(joined(own, &ghosts.column(own)?)))
        .collect::<Result<Vec<_>>>()?;
    let (firsts, skipped) = friends.link([0, 1, 2].map(|axis| with_ghosts[axis].values()))?;
    drop(with_ghosts);
    let labels = labels(job, snapshot, &firsts, &ghosts)?;
    Ok((pieces(job, snapshot, &firsts, &labels, &skipped, rule.least)?, skipped.len()))
}

/// Sends each particle to the rank of its region. Gives the routes of the ghosts.
fn spread<'a>(
    job: &'a Job<'_>,
    snapshot: &mut Snapshot,
    Rule { length, period, .. }: Rule,
) -> Result<Routes<'a>> {
    let ranks = &job.ranks;
    let own = ranks.rank();
    let place = |snapshot: &Snapshot, row: usize| {
        let xyz = snapshot.xyz();
        [0, 1, 2]
            .map(|axis| period.map_or(xyz[axis].get(row), |sides| xyz[axis].get(row).rem_euclid(sides[axis])))
    };
    let regions = Partition::by_count_across(ranks, snapshot.len(), |row| place(snapshot, row))?;
    let held: &Snapshot = snapshot;
    let routes = Routes::new(ranks, held.len(), |row, found| found.push(regions.owner(place(held, row))));
    snapshot.send(job, &routes)?;

    let centre = period.unwrap_or_default().map(|side| side / 2.0);
    let held: &Snapshot = snapshot;
    Ok(Routes::new(ranks, held.len(), |row, found| {
        let point = place(held, row);
        let rounding = 1e-12 * point.iter().chain(&centre).map(|at| at.abs()).sum::<f64>();
        if rounding.is_finite() {
            let reach = Bounds::from(point).grown(1.000_001 * length + rounding);
            for_each_image(reach, centre, period, |image| {
                regions.touching(image, |rank| found.extend((rank != own).then_some(rank)))
            });
        }
    }))
}

fn joined(own: &Column, ghosts: &Column) -> Column {
    match (own, ghosts) {
        (_, _) if ghosts.is_empty() => own.clone(),
        (Column::F32(own), Column::F32(ghosts)) => Column::F32([&own[..], ghosts].concat()),
        _ => Column::F64([reals(own), reals(ghosts)].concat()),
    }
}

/// At the first row of each of this rank's groups, the label of the whole group. The ghosts' rows come last.
fn labels(job: &Job<'_>, snapshot: &Snapshot, firsts: &[u32], ghosts: &Routes<'_>) -> Result<Vec<u64>> {
    let (own, theirs) = firsts.split_at(snapshot.len());
    let mut labels = vec![u64::MAX; firsts.len()];
    for (&first, row) in own.iter().zip(0..) {
        labels[first as usize] = labels[first as usize].min(snapshot.number(row));
    }
    loop {
        job.check_cancelled()?;
        let mut changes = 0;
        for (&first, label) in theirs.iter().zip(ghosts.items(|row| labels[own[row] as usize])?) {
            changes += usize::from(label < labels[first as usize]);
            labels[first as usize] = labels[first as usize].min(label);
        }
        if job.sum(changes)? == 0 {
            return Ok(labels);
        }
    }
}

/// The pieces of the groups of at `least` so many particles.
fn pieces(
    job: &Job<'_>,
    snapshot: &Snapshot,
    firsts: &[u32],
    labels: &[u64],
    skipped: &[u32],
    least: usize,
) -> Result<Vec<Piece>> {
    /// Marks a group that has a ghost, and so may be of any size.
    const SHARED: u32 = u32::MAX;
    let (own, theirs) = firsts.split_at(snapshot.len());
    let mut sizes = vec![0_u32; firsts.len()];
    own.iter().for_each(|&first| sizes[first as usize] += 1);
    skipped.iter().for_each(|&row| sizes[row as usize] = 0);
    theirs.iter().for_each(|&first| sizes[first as usize] = SHARED);
    let first = |row: u32| own[row as usize] as usize;
    let mut rows: Vec<u32> = (0..own.len() as u32)
        .filter(|&row| sizes[first(row)] as usize >= least.clamp(1, SHARED as usize))
        .collect();
    rows.par_sort_unstable_by_key(|&row| (labels[first(row)], snapshot.number(row)));

    let rank = job.ranks.rank();
    let piece = |rows: &[u32]| Piece {
        label: labels[first(rows[0])],
        size: rows.len() as u64,
        home: rank,
        rows: rows.into(),
    };
    let all = rows.chunk_by(|&a, &b| labels[first(a)] == labels[first(b)]).map(piece);
    let (mut shared, mut pieces): (Vec<Piece>, Vec<Piece>) =
        all.partition(|piece| sizes[first(piece.rows[0])] == SHARED);
    let home_if_here =
        |piece: &Piece| if snapshot.number(piece.rows[0]) == piece.label { rank as u64 } else { 0 };
    let (keys, parts): (Vec<u64>, Vec<[u64; 2]>) =
        shared.iter().map(|piece| (piece.label, [piece.size, home_if_here(piece)])).unzip();
    for (piece, [size, home]) in
        shared.iter_mut().zip(totals(&job.ranks, &keys, &parts, |a, b| [a[0] + b[0], a[1] + b[1]])?)
    {
        piece.size = size;
        piece.home = home as usize;
    }
    pieces.extend(shared.into_iter().filter(|piece| piece.size >= least as u64));
    Ok(pieces)
}
