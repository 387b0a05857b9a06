//! The particle under the pointer.

use rayon::prelude::*;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::table::held_columns;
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

/// The `centre` of the particle near a line of sight around which most others lie, if there is any.
pub fn particle_at(context: &Context, data: &Dataset<'_>, spec: &SplatSpec, sight: Sight) -> Result<Value> {
    context.run(|job| {
        let names = ["x", "y", "z", "type"];
        let columns = held_columns(job, data, &names[..3 + usize::from(!spec.types.is_empty())])?;
        let candidate = |row: usize| {
            let from_target = [0, 1, 2].map(|axis| {
                let offset = columns[axis].values().get(row) - sight.target[axis];
                sight.period.map_or(offset, |sides| offset - sides[axis] * (offset / sides[axis]).round())
            });
            let [right, up, depth] = sight.axes.map(|axis| (0..3).map(|at| axis[at] * from_target[at]).sum::<f64>());
            let square = (right - sight.offset[0]).powi(2) + (up - sight.offset[1]).powi(2);
            let is_shown = || columns.get(3).is_none_or(|types| spec.types.iter().any(|&shown| f64::from(shown) == types.values().get(row)));
            let [x, y, z] = [0, 1, 2].map(|axis| sight.target[axis] + from_target[axis]);
            (square <= sight.reach.powi(2) && is_shown()).then_some([depth, square, x, y, z])
        };
        let own: Vec<[f64; 5]> = (0..columns[0].len()).into_par_iter().filter_map(candidate).collect();
        let step = (job.sum(own.len())? as usize).div_ceil(CANDIDATES).max(1);
        let mut all = job.ranks.gather(&Vec::from_iter(own.into_iter().step_by(step)))?.concat();
        all.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let before = |depth: f64| all.partition_point(|other| other[0] < depth);
        let crowd = |[depth, square, ..]: &[f64; 5]| (before(depth + sight.reach) - before(depth - sight.reach)) as f64 - square / sight.reach.powi(2);
        Ok(json!({"centre": all.iter().max_by(|a, b| crowd(a).total_cmp(&crowd(b))).map(|particle| &particle[2..])}))
    })
}
