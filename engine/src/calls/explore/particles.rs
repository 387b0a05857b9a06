//! The particle under the pointer.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::data::table::held_columns;
use crate::{Context, Dataset, Result, SplatSpec};

/// The most particles that each rank puts forward.
const CANDIDATES: usize = 2048;

/// A line of sight through a picture without perspective.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Sight {
    target: [f64; 3],
    /// Right, up, and towards the eye.
    axes: [[f64; 3]; 3],
    period: Option<[f64; 3]>,
    /// Right and up from the target, and how far from that a particle may be.
    offset: [f64; 2],
    reach: f64,
}

/// A point as a line of sight passes it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Passing {
    depth: f64,
    /// The square of its distance from the line.
    square: f64,
    /// In a periodic box, its image that is nearest to the target.
    position: [f64; 3],
}

impl Sight {
    fn pass(&self, point: [f64; 3]) -> Passing {
        let from_target = [0, 1, 2].map(|axis| {
            let offset = point[axis] - self.target[axis];
            self.period.map_or(offset, |sides| offset - sides[axis] * (offset / sides[axis]).round())
        });
        let along = |axis: [f64; 3]| (0..3).map(|at| axis[at] * from_target[at]).sum::<f64>();
        let [right, up, depth] = self.axes.map(along);
        let square = (right - self.offset[0]).powi(2) + (up - self.offset[1]).powi(2);
        let position = [0, 1, 2].map(|axis| self.target[axis] + from_target[axis]);
        Passing { depth, square, position }
    }
}

/// The `centre` of the particle near a line of sight around which most others lie, if there is any.
pub fn particle_at(context: &Context, data: &Dataset<'_>, spec: &SplatSpec, sight: Sight) -> Result<Value> {
    if sight.reach <= 0.0 {
        return Err(crate::Error::spec("a line of sight needs a positive reach"));
    }
    context.run(|job| {
        let names = ["x", "y", "z", "type"];
        let columns = held_columns(job, data, &names[..3 + usize::from(!spec.types.is_empty())])?;
        let is_shown = |row: usize| {
            let has_type = |found: f64| spec.types.iter().any(|&shown| f64::from(shown) == found);
            columns.get(3).is_none_or(|types| has_type(types.values().get(row)))
        };
        let candidate = |row: usize| {
            let passing = sight.pass([0, 1, 2].map(|axis| columns[axis].values().get(row)));
            (passing.square <= sight.reach.powi(2) && is_shown(row)).then_some(passing)
        };
        let own: Vec<Passing> = (0..columns[0].len()).into_par_iter().filter_map(candidate).collect();
        let step = (job.sum(own.len())? as usize).div_ceil(CANDIDATES).max(1);
        let mut all = job.ranks.gather(&Vec::from_iter(own.into_iter().step_by(step)))?.concat();
        all.sort_by(|a, b| a.depth.total_cmp(&b.depth));
        let before = |depth: f64| all.partition_point(|other| other.depth < depth);
        let crowd = |Passing { depth, square, .. }: &Passing| {
            let around = before(depth + sight.reach).saturating_sub(before(depth - sight.reach));
            around as f64 - square / sight.reach.powi(2)
        };
        let best = all.iter().max_by(|a, b| crowd(a).total_cmp(&crowd(b)));
        Ok(json!({"centre": best.map(|particle| particle.position)}))
    })
}
