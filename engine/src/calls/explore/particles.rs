//! The particle under the pointer.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::data::table::held_columns;
use crate::{Context, Dataset, Result, SplatSpec};

/// The most particles that each rank puts forward.
const CANDIDATES: usize = 2048;

/// A line of sight through a picture without perspective.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
pub struct Sight {
    /// The point at the centre of the picture.
    target: [f64; 3],
    /// Right, up, and towards the eye.
    axes: [[f64; 3]; 3],
    /// The sides of the periodic box.
    period: Option<[f64; 3]>,
    /// How far right and up from the target the line passes.
    offset: [f64; 2],
    /// How far from the line a particle may be.
    reach: f64,
}

/// A particle, if one was found.
#[derive(Debug, Serialize, JsonSchema)]
pub struct Particle {
    /// Its position.
    pub centre: Option<[f64; 3]>,
}

/// A particle, as seen along a line of sight.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Candidate {
    depth: f64,
    /// From the line.
    squared_distance: f64,
    /// In a periodic box, its image that is nearest to the target.
    position: [f64; 3],
}

impl Sight {
    fn candidate(&self, point: [f64; 3]) -> Candidate {
        let from_target = [0, 1, 2].map(|axis| {
            let offset = point[axis] - self.target[axis];
            self.period.map_or(offset, |sides| offset - sides[axis] * (offset / sides[axis]).round())
        });
        let along = |axis: [f64; 3]| (0..3).map(|at| axis[at] * from_target[at]).sum::<f64>();
        let [right, up, depth] = self.axes.map(along);
        let squared_distance = (right - self.offset[0]).powi(2) + (up - self.offset[1]).powi(2);
        let position = [0, 1, 2].map(|axis| self.target[axis] + from_target[axis]);
        Candidate { depth, squared_distance, position }
    }
}

/// The particle near a line of sight around which most others lie, if there is any.
pub fn particle_at(
    context: &Context,
    data: &Dataset<'_>,
    spec: &SplatSpec,
    sight: Sight,
) -> Result<Particle> {
    if sight.reach <= 0.0 {
        return Err(crate::Error::spec("a line of sight needs a positive reach"));
    }
    context.run(|job| {
        let names: &[&str] = if spec.types.is_empty() { &["x", "y", "z"] } else { &["x", "y", "z", "type"] };
        let columns = held_columns(job, data, names)?;
        let is_shown = |row: usize| {
            let has_type = |found: f64| spec.types.iter().any(|&shown| f64::from(shown) == found);
            columns.get(3).is_none_or(|types| has_type(types.values().get(row)))
        };
        let within_reach = |row: usize| {
            let candidate = sight.candidate([0, 1, 2].map(|axis| columns[axis].values().get(row)));
            (candidate.squared_distance <= sight.reach.powi(2) && is_shown(row)).then_some(candidate)
        };
        let own: Vec<Candidate> = (0..columns[0].len()).into_par_iter().filter_map(within_reach).collect();
        let step = (job.sum(own.len())? as usize).div_ceil(CANDIDATES).max(1);
        let mut all = job.ranks.gather(&Vec::from_iter(own.into_iter().step_by(step)))?.concat();
        all.sort_by(|a, b| a.depth.total_cmp(&b.depth));
        let before = |depth: f64| all.partition_point(|other| other.depth < depth);
        // The number of its neighbours in depth. Of two with as many, the one nearer to the line wins.
        let score = |Candidate { depth, squared_distance, .. }: &Candidate| {
            let around = before(depth + sight.reach).saturating_sub(before(depth - sight.reach));
            around as f64 - squared_distance / sight.reach.powi(2)
        };
        let best = all.iter().max_by(|a, b| score(a).total_cmp(&score(b)));
        Ok(Particle { centre: best.map(|particle| particle.position) })
    })
}
