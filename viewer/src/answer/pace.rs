//! How coarse a moving picture of particles must be to keep within its time.

/// The least share of the pixels along a side.
const LEAST_SCALE: f64 = 0.5;
/// Fewer particles than these would show as blobs, and their time is that of the pixels anyway.
const FEWEST_PARTICLES: f64 = 20_000.0;
const LEAST_FRACTION: f64 = 1e-4;
/// Above this fraction, leaving particles out would cost more in looks than it saves.
const MOST_THINNED_FRACTION: f64 = 0.6;
/// The share of the budget that the particles get, however slow the pixels are.
const LEAST_PARTICLE_SHARE: f64 = 0.6;
/// A frame with this fraction of the particles is not much slowed by the fixed cost of drawing.
const TRUSTED_FRACTION: f64 = 0.3;
/// The seconds that a particle is taken to cost, until a frame has been timed.
const SECONDS_PER_PARTICLE: f64 = 4e-8;

/// How much of a picture a frame has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Detail {
    /// The share of the pixels along each side.
    pub(super) scale: f64,
    /// The share of the particles.
    pub(super) fraction: f64,
}

impl Detail {
    pub(super) const EXACT: Self = Self { scale: 1.0, fraction: 1.0 };

    /// The next step of a refinement: five times the particles, or all of them if that would be a quarter.
    pub(super) fn finer(self) -> Self {
        let fraction = 5.0 * self.fraction;
        if fraction < 0.25 { Self { scale: 1.0, fraction } } else { Self::EXACT }
    }
}

/// The cost of the pixels and that of the particles are kept apart, since thinning saves only the second.
#[derive(Debug)]
pub(super) struct Pace {
    budget: f64,
    /// The seconds for shading and sending a whole frame.
    pixel_seconds: f64,
    particles: Option<Estimate>,
}

#[derive(Clone, Copy, Debug)]
struct Estimate {
    /// For drawing every particle.
    seconds: f64,
    /// The share of them that was timed.
    fraction: f64,
}

impl Pace {
    pub(super) fn new(budget: f64) -> Self {
        Self { budget, pixel_seconds: 0.0, particles: None }
    }

    /// The detail that fits the budget, for so many particles. Pixels are given up first, and then particles.
    pub(super) fn choose(&self, particles: u64) -> Detail {
        let particles = particles as f64;
        let particle_seconds = self.particles.map_or(SECONDS_PER_PARTICLE * particles, |known| known.seconds);
        if self.pixel_seconds + particle_seconds <= self.budget {
            return Detail::EXACT;
        }
        let left_for_pixels = (self.budget - particle_seconds).max(0.0);
        let scale = (left_for_pixels / self.pixel_seconds.max(1e-9)).sqrt().clamp(LEAST_SCALE, 1.0);
        let left_for_particles =
            (self.budget - self.pixel_seconds * scale * scale).max(LEAST_PARTICLE_SHARE * self.budget);
        let fraction =
            (left_for_particles / particle_seconds).max(FEWEST_PARTICLES / particles).max(LEAST_FRACTION);
        Detail { scale, fraction: if fraction > MOST_THINNED_FRACTION { 1.0 } else { fraction } }
    }

    /// Learns from a frame that took so many seconds for its particles, and so many for its pixels.
    pub(super) fn record(&mut self, frame: Detail, particle_seconds: f64, pixel_seconds: f64) {
        self.pixel_seconds = pixel_seconds / (frame.scale * frame.scale);
        let seconds = particle_seconds / frame.fraction;
        match &mut self.particles {
            // Drawing has a fixed cost too, which a smaller fraction would take for the particles'.
            Some(known) if frame.fraction < known.fraction.min(TRUSTED_FRACTION) => {
                known.seconds = known.seconds.min(seconds);
            }
            _ => self.particles = Some(Estimate { seconds, fraction: frame.fraction }),
        }
    }
}

#[test]
fn a_fixed_cost_lowers_the_resolution_and_does_not_thin_the_particles() {
    let settled = |pixels: f64, particles: f64, rows: u64| {
        let mut pace = Pace::new(0.05);
        let mut frame = Detail::EXACT;
        for _ in 0..20 {
            pace.record(frame, 0.005 + particles * frame.fraction, pixels * frame.scale.powi(2));
            frame = pace.choose(rows);
        }
        frame
    };
    assert_eq!(settled(0.01, 0.02, 1 << 24), Detail::EXACT);
    assert_eq!(settled(0.2, 0.03, 1 << 24), Detail { scale: 0.5, fraction: 1.0 });
    assert!((0.03..0.05).contains(&settled(0.04, 1.0, 1 << 24).fraction));
    assert_eq!(settled(0.04, 1.0, 65).fraction, 1.0);
}
