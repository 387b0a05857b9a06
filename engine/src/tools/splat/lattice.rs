//! The sites that particles started on, from the run's first snapshot, of which each rank has a share.
//!
//! Rank 0 follows one line of sites across the box. Each rank then walks its own planes from that line, with the
//! particles that are within a margin of them. The margin grows until every particle has one site.

use std::collections::HashMap;
use std::f64::consts::TAU;

use myria_composite::Ranks;
use myria_splat::{lattice_side, lattice_walk, lattice_waves};

use super::sheet::{explained, planes_of};
use crate::data::dataset::Dataset;
use crate::data::particles::snapshot::{ParticleChoice, Snapshot};
use crate::runtime::across::{Routes, from_leader, to_leader};
use crate::runtime::job::Job;
use crate::spec::SplatSpec;
use crate::spec::error::{Error, Result};

/// The first snapshot.
struct Start<'a> {
    ranks: &'a Ranks,
    side: usize,
    /// In cells, from where the lattice starts.
    places: Vec<[f64; 3]>,
    ids: Vec<i64>,
}

/// The site of each of `ids`, or -1 if the first snapshot lacks it.
pub(super) fn sites(
    job: &Job<'_>,
    first: &Dataset<'_>,
    spec: &SplatSpec,
    period: Option<[f64; 3]>,
    ids: &[i64],
) -> Result<Vec<i64>> {
    let Some([period, ..]) = period.filter(|sides| sides.iter().all(|side| *side == sides[0])) else {
        return Err(Error::data("⟦lattice⟧ needs a periodic box that is a cube; give its side with ⟦box⟧"));
    };
    let start = Start::read(job, first, spec, period)?;
    let mut margin = if job.ranks.count() == 1 { start.side } else { 3 };
    let by_id = loop {
        match start.sites(margin)? {
            Some(by_id) => break by_id,
            None if margin < start.side => margin *= 4,
            None => {
                return Err(explained(
                    "the particles of the first snapshot are not one to each site of a lattice",
                ));
            }
        }
    };
    let routes = Routes::by_key(&job.ranks, ids.len(), |row| ids[row] as u64);
    routes.ask(|row| ids[row], |ids| Ok(ids.iter().map(|id| by_id.get(id).copied().unwrap_or(-1)).collect()))
}

impl<'a> Start<'a> {
    fn read(job: &'a Job<'_>, first: &Dataset<'_>, spec: &SplatSpec, period: f64) -> Result<Self> {
        let snapshot = Snapshot::read(job, first.table(), &ParticleChoice::Types(&spec.types))?;
        let xyz = snapshot.xyz();
        let side = lattice_side(job.sum(xyz[0].len())? as usize).map_err(explained)?;
        let add = |low: [[f64; 2]; 3], high: [[f64; 2]; 3]| {
            [0, 1, 2].map(|axis| [0, 1].map(|wave| low[axis][wave] + high[axis][wave]))
        };
        let phases = job
            .ranks
            .reduce(lattice_waves(xyz, side, period), add)?
            .map(|[sine, cosine]| sine.atan2(cosine) / TAU);
        let place =
            |row: usize| [0, 1, 2].map(|axis| xyz[axis].get(row) * side as f64 / period - phases[axis]);
        let places = (0..xyz[0].len()).map(place).collect();
        let ids = snapshot.ids.ok_or_else(|| explained("the first snapshot has no ids"))?;
        Ok(Self { ranks: &job.ranks, side, places, ids })
    }

    /// Where the particles of the first line of sites along x are, or nothing if the line is lost.
    fn line(&self, margin: usize) -> Result<Vec<[f64; 3]>> {
        let side = self.side as f64;
        let is_near = |place: &&[f64; 3]| {
            place[1..].iter().all(|at| (at - side * (at / side).round()).abs() <= margin as f64)
        };
        let tube = to_leader(self.ranks, &Vec::from_iter(self.places.iter().filter(is_near).copied()))?;
        let rows = lattice_walk(self.side, tube.len(), |row| tube[row], [0.0; 3], [self.side, 1, 1]);
        from_leader(self.ranks, rows.unwrap_or_default().into_iter().map(|row| tube[row]).collect())
    }

    /// The site of each id that this rank answers for, unless the margin is too small.
    fn sites(&self, margin: usize) -> Result<Option<HashMap<i64, i64>>> {
        let Self { ranks, side, places, ids } = self;
        let line = self.line(margin)?;
        let Some(origin) = line.first() else { return Ok(None) };
        let count = ranks.count();
        let routes = Routes::new(ranks, places.len(), |row, found| {
            let nearest = (places[row][0] - origin[0]).round().rem_euclid(*side as f64) as usize;
            let reach = if count == 1 { 0 } else { margin.min(side / 2) };
            found.extend(
                (nearest + side - reach..=nearest + side + reach).map(|plane| plane % side * count / side),
            );
        });
        let near_places = routes.items(|row| places[row])?;
        let near_ids = routes.items(|row| ids[row])?;
        let planes = planes_of(ranks, *side);
        let start = line[planes.start.min(side - 1)];
        let walked =
            lattice_walk(*side, near_ids.len(), |row| near_places[row], start, [planes.len(), *side, *side])
                .unwrap_or_default();

        let first_site = planes.start * side * side;
        let routes = Routes::by_key(ranks, walked.len(), |at| near_ids[walked[at]] as u64);
        let pairs = routes.items(|at| [near_ids[walked[at]], (first_site + at) as i64])?;
        let by_id: HashMap<i64, i64> = pairs.into_iter().map(|[id, site]| (id, site)).collect();
        Ok((ranks.sum([by_id.len() as u64])? == [side.pow(3) as u64]).then_some(by_id))
    }
}
