//! A weather-like ensemble forecast.

use std::f32::consts::TAU;
use std::ops::Range;

use myria_base::simd;
use rayon::prelude::*;

use crate::random::Random;

const WAVES: usize = 5;

/// Smooth fields of travelling waves over central Europe. Members share the long waves and differ in the short.
///
/// ```
/// use myria_samples::Ensemble;
///
/// let ensemble = Ensemble::new([2, 3, 4, 10], 1);
/// let mut columns = Default::default();
/// ensemble.generate(0..4, &mut columns);
/// assert!(columns.iter().all(|column| column.len() == 4 * 10));
/// ```
#[derive(Clone, Debug)]
pub struct Ensemble {
    shape: [usize; 4],
    /// For each of three fields and each wave: the wave numbers north and up, and each member's phase.
    waves: Vec<(f32, f32, Vec<f32>)>,
    /// For each of those, the sine and the cosine along a line of longitudes, times its amplitude.
    along: Vec<[Vec<f32>; 2]>,
}

impl Ensemble {
    /// The name and the unit of each dimension, and then of each variable.
    pub const COLUMNS: [(&str, &str); 11] = [
        ("member", ""),
        ("height", "km"),
        ("latitude", "degrees_north"),
        ("longitude", "degrees_east"),
        ("temperature", "K"),
        ("pressure", "hPa"),
        ("humidity", "g/kg"),
        ("cloud", "g/kg"),
        ("u", "m/s"),
        ("v", "m/s"),
        ("rain", "mm/h"),
    ];

    /// An ensemble with this many members, heights, latitudes and longitudes. The rain does not vary with height.
    pub fn new(shape: [usize; 4], seed: u64) -> Self {
        let wave = |number: usize| {
            let (mut random, order) = (Random::new(seed, number as u64), (1 + number % WAVES) as f32);
            let (heading, phase, amplitude) =
                (TAU * random.uniform() as f32, TAU * random.uniform() as f32, 0.9 / order.powf(1.3));
            let phases =
                (0..shape[0]).map(|_| phase + 0.12 * order * order * random.normal() as f32).collect();
            let along = [f32::sin, f32::cos].map(|wave| {
                (0..shape[3])
                    .map(|x| amplitude * wave(4.0 * order * heading.cos() * x as f32 / shape[3] as f32))
                    .collect()
            });
            ((4.0 * order * heading.sin(), order * random.normal() as f32, phases), along)
        };
        let (waves, along) = (0..3 * WAVES).map(wave).unzip();
        Self { shape, waves, along }
    }

    /// The values along one dimension.
    pub fn coordinates(&self, dimension: usize) -> Vec<f32> {
        let (first, span) =
            [(1.0, self.shape[0] as f32 - 1.0), (0.0, 11.0), (44.0, 13.0), (2.0, 18.0)][dimension];
        (0..self.shape[dimension])
            .map(|at| first + span * at as f32 / (self.shape[dimension] - 1).max(1) as f32)
            .collect()
    }

    /// Fills `columns` with some lines of longitudes, numbered by member, then height, then latitude.
    pub fn generate(&self, lines: Range<usize>, columns: &mut [Vec<f32>; 11]) {
        let ([_, heights, latitudes, width], coordinates) =
            (self.shape, [0, 1, 2, 3].map(|dimension| self.coordinates(dimension)));
        let mut parts = columns.each_mut().map(|column| {
            column.resize(lines.len() * width, 0.0);
            column.chunks_mut(width.max(1))
        });
        let rows: Vec<[&mut [f32]; 11]> =
            lines.clone().map(|_| parts.each_mut().map(|part| part.next().unwrap_or_default())).collect();
        rows.into_par_iter().zip(lines).for_each_init(
            || [0; 4].map(|_| vec![0.0; width]),
            |fields, (out, line)| {
                let place = [line / latitudes / heights, line / latitudes % heights, line % latitudes];
                simd::widest(
                    #[inline(always)]
                    || self.line(place, &coordinates, fields, out),
                );
            },
        );
    }

    #[inline(always)]
    fn line(
        &self,
        place: [usize; 3],
        coordinates: &[Vec<f32>; 4],
        fields: &mut [Vec<f32>; 4],
        out: [&mut [f32]; 11],
    ) {
        let [member, height, latitude] = [0, 1, 2].map(|dimension| coordinates[dimension][place[dimension]]);
        let (north, up) = ((latitude - 44.0) / 13.0, height / 11.0);
        // The fourth field is the second at the ground.
        for (field, (number, up)) in fields.iter_mut().zip([(0, up), (1, up), (2, up), (1, 0.0)]) {
            field.fill(0.0);
            for ((northwards, upwards, phases), [sines, cosines]) in
                self.waves.iter().zip(&self.along).skip(number * WAVES).take(WAVES)
            {
                let (sine, cosine) = (northwards * north + upwards * up + phases[place[0]]).sin_cos();
                field
                    .iter_mut()
                    .zip(sines)
                    .zip(cosines)
                    .for_each(|((value, a), b)| *value += cosine * a + sine * b);
            }
        }
        let (
            [warm, moist, swirl, ground],
            [members, heights, latitudes, longitudes, temperature, pressure, humidity, cloud, u, v, rain],
        ) = (&*fields, out);
        [(members, member), (heights, height), (latitudes, latitude)]
            .into_iter()
            .for_each(|(column, value)| column.fill(value));
        longitudes.copy_from_slice(&coordinates[3]);
        let (air, vapour, jet) =
            (1013.0 * (-height / 7.6).exp(), 9.0 * (-height / 2.6).exp(), 4.0 + 24.0 * up * up);
        #[inline(always)]
        fn fill(out: &mut [f32], a: &[f32], b: &[f32], value: impl Fn(f32, f32) -> f32) {
            out.iter_mut().zip(a).zip(b).for_each(|((out, &a), &b)| *out = value(a, b));
        }
        fill(temperature, warm, moist, |warm, moist| 294.0 - 6.4 * height - 9.0 * north + 4.5 * warm - moist);
        fill(pressure, warm, swirl, |warm, swirl| air * (1.0 + 0.012 * warm - 0.02 * swirl));
        fill(humidity, warm, moist, |warm, moist| {
            vapour * (1.0 + 0.15 * warm) * (0.85 + 0.35 * moist).max(0.05)
        });
        fill(cloud, moist, swirl, |moist, swirl| {
            3.0 * up * (1.0 - up) * (moist + 0.3 * swirl - 0.4).max(0.0).powi(2)
        });
        fill(u, swirl, warm, |swirl, warm| jet * (1.0 + 0.5 * swirl) - 3.0 * warm);
        fill(v, warm, moist, |warm, moist| (3.0 + 0.3 * jet) * (warm + 0.6 * moist));
        fill(rain, ground, ground, |moist, _| 9.0 * (moist - 0.3).max(0.0).powi(2));
    }
}
