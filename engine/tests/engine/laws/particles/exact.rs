//! The sums of kernels and of neighbours, as plainly as they can be written.

use ndarray::Array2;

use super::cloud::Particle;

/// Wendland's C2 through the line of sight, by steps of the square of the distance.
fn projected_kernel() -> Vec<f64> {
    let solid = |q: f64| (1.0 - q).max(0.0).powi(4) * (1.0 + 4.0 * q);
    let projected = |square: f64| {
        let half_chord = (1.0 - square).max(0.0).sqrt();
        let depths = (0..60).map(|step| half_chord * (f64::from(step) + 0.5) / 60.0);
        depths.map(|depth| solid((square + depth * depth).sqrt())).sum::<f64>() * half_chord
    };
    (0..4000).map(|step| projected((f64::from(step) + 0.5) / 4000.0)).collect()
}

/// The mean heat in each pixel of a view of the square from `low` to `high`, with row 0 at the top.
pub(super) fn mean_heat(particles: &[Particle], [low, high]: [f64; 2], size: [usize; 2]) -> Array2<f64> {
    let kernel = projected_kernel();
    let mut sums = Array2::from_elem((size[1], size[0]), [0.0; 2]);
    for particle in particles {
        // Along an axis, the pixel of each sample and the square of its offset, and the radii between samples.
        let samples = |axis: usize| {
            let side = (high - low) / size[axis] as f64;
            // A kernel that is smaller than a pixel decides its neighbours by slivers.
            let least = if particle.radius < side { 40.0 } else { 14.0 };
            let fineness = (least * side / particle.radius).ceil() as usize;
            let [centre, radius] = [particle.position[axis] - low, particle.radius]
                .map(|length| length / side * fineness as f64);
            let within =
                (centre - radius) as usize..((centre + radius + 1.0) as usize).min(size[axis] * fineness);
            (
                Vec::from_iter(
                    within.map(|at| (at / fineness, ((at as f64 + 0.5 - centre) / radius).powi(2))),
                ),
                1.0 / radius,
            )
        };
        let [(columns, step_across), (rows, step_up)] = [0, 1].map(samples);
        let weight = particle.mass * step_across * step_up;
        for &(row, up) in &rows {
            for &(column, across) in &columns {
                let mass = weight * kernel.get(((across + up) * 4000.0) as usize).unwrap_or(&0.0);
                let sums = &mut sums[[size[1] - 1 - row, column]];
                *sums = [sums[0] + mass, sums[1] + mass * particle.heat];
            }
        }
    }
    sums.mapv(|[mass, heat]| heat / mass)
}

/// The variance of one particle's velocity against the weighted mean of its neighbours'.
pub(super) fn variance(particles: &[Particle], row: usize, is_periodic: bool) -> f64 {
    let own = particles[row];
    let square = |other: &Particle| -> f64 {
        let offsets = (0..3).map(|axis| other.position[axis] - own.position[axis]);
        offsets.map(|offset| if is_periodic { offset - offset.round() } else { offset }.powi(2)).sum()
    };
    let mut others = Vec::from_iter(particles.iter().filter(|other| other.id != own.id));
    others.sort_by(|a, b| square(a).total_cmp(&square(b)));
    let reach = 1.05 * square(others[31]).sqrt();
    let weights = Vec::from_iter(
        others.iter().map(|other| other.mass * (1.0 - square(other) / reach.powi(2)).max(0.0)),
    );
    let total: f64 = weights.iter().sum();
    let noise = weights.iter().map(|weight| (weight / total).powi(2)).sum::<f64>();
    let mean = |axis: usize| {
        others.iter().zip(&weights).map(|(other, weight)| weight * other.velocity[axis]).sum::<f64>() / total
    };
    (0..3).map(|axis| (own.velocity[axis] - mean(axis)).powi(2)).sum::<f64>() / (1.0 + noise)
}
