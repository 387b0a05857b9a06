//! How coarse a moving picture of particles must be to keep within its time.

/// The least share of the pixels along a side.
const LEAST_SCALE: f64 = 0.5;
/// Fewer particles than these would show as blobs, and their time is that of the pixels anyway.
const FEWEST: f64 = 20_000.0;
/// What a particle is taken to cost, until a frame has been timed.
const USUAL_SECONDS: f64 = 4e-8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Coarseness {
    /// Of the pixels along each side.
    pub(super) scale: f64,
    /// Of the particles.
    pub(super) fraction: f64,
}

impl Coarseness {
    pub(super) const EXACT: Self = Self { scale: 1.0, fraction: 1.0 };
}

/// The cost of the pixels and that of the particles are kept apart, since thinning saves only the second.
#[derive(Debug)]
pub(super) struct Pace {
    budget: f64,
    /// The seconds for shading and sending a whole frame.
    pixels: f64,
    /// The seconds for drawing every particle, and the fraction that this was learnt from.
    particles: Option<[f64; 2]>,
}

impl Pace {
    pub(super) fn new(budget: f64) -> Self {
        Self { budget, pixels: 0.0, particles: None }
    }

    /// The resolution goes first, and then the particles, of which there are so many `rows`.
    pub(super) fn choose(&self, rows: u64) -> Coarseness {
        let particles = self.particles.map_or(USUAL_SECONDS * rows as f64, |[seconds, _]| seconds);
        if self.pixels + particles <= self.budget {
            return Coarseness::EXACT;
        }
        let scale =
            ((self.budget - particles).max(0.0) / self.pixels.max(1e-9)).sqrt().clamp(LEAST_SCALE, 1.0);
        let left = (self.budget - self.pixels * scale * scale).max(0.6 * self.budget);
        let affordable = (left / particles).max(FEWEST / rows as f64).max(1e-4);
        // Leaving out a few would cost more in looks than it saves.
        let fraction = if affordable > 0.6 { 1.0 } else { affordable };
        Coarseness { scale, fraction }
    }

    /// Learns from a frame that took so many seconds for its particles, and so many for the rest.
    pub(super) fn record(&mut self, frame: Coarseness, drawing: f64, rest: f64) {
        self.pixels = rest / (frame.scale * frame.scale);
        // Drawing has a fixed cost too, which a small fraction would take for the particles'.
        if self.particles.is_none_or(|[_, known]| frame.fraction >= known.min(0.3)) {
            self.particles = Some([drawing / frame.fraction, frame.fraction]);
        } else if let Some([seconds, _]) = &mut self.particles {
            *seconds = seconds.min(drawing / frame.fraction);
        }
    }
}

#[test]
fn a_fixed_cost_lowers_the_resolution_and_does_not_thin_the_particles() {
    let settled = |pixels: f64, particles: f64, rows: u64| {
        let mut pace = Pace::new(0.05);
        let mut frame = Coarseness::EXACT;
        for _ in 0..20 {
            pace.record(frame, 0.005 + particles * frame.fraction, pixels * frame.scale.powi(2));
            frame = pace.choose(rows);
        }
        frame
    };
    assert_eq!(settled(0.01, 0.02, 1 << 24), Coarseness::EXACT);
    assert_eq!(settled(0.2, 0.03, 1 << 24), Coarseness { scale: 0.5, fraction: 1.0 });
    assert!((0.03..0.05).contains(&settled(0.04, 1.0, 1 << 24).fraction));
    assert_eq!(settled(0.04, 1.0, 65).fraction, 1.0);
}
