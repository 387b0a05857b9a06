//! A toy catalogue of the whole sky.

use crate::random::Random;

/// The rows are the equatorial x, y and z of a direction that is given in galactic ones.
const FROM_GALACTIC: [[f64; 3]; 3] = [
    [-0.054_876, 0.494_109, -0.867_666],
    [-0.873_437, -0.444_830, -0.198_076],
    [-0.483_835, 0.746_982, 0.455_984],
];
/// Two clouds and some clusters: their galactic longitudes and latitudes, their radii, and their shares of the stars.
const CLUMPS: [[f64; 4]; 5] = [
    [280.5, -32.9, 2.2, 0.03],
    [302.8, -44.3, 1.1, 0.008],
    [309.1, 15.0, 0.3, 0.001],
    [59.0, 40.9, 0.25, 0.0005],
    [166.6, -23.5, 0.6, 0.0005],
];

/// The right ascension and the declination in degrees, and the magnitude, of the star with a number.
///
/// The stars lie in a disc with a bulge and a lane of dust, in a halo, and in a few clumps.
pub fn star(number: u64, seed: u64) -> [f64; 3] {
    let mut random = Random::new(seed, number);
    let mut kind = random.uniform();
    let clump = CLUMPS.iter().find(|[.., share]| {
        kind -= share;
        kind < 0.0
    });
    let (east, north) = match clump {
        Some(&[east, north, radius, _]) => {
            (east + radius * random.normal() / north.to_radians().cos(), north + radius * random.normal())
        }
        None if kind < 0.14 => (10.0 * random.normal(), 7.0 * random.normal()),
        None if kind < 0.34 => (360.0 * random.uniform(), (2.0 * random.uniform() - 1.0).asin().to_degrees()),
        None => {
            let east = if kind < 0.7 { 55.0 * random.normal() } else { 360.0 * random.uniform() };
            let height = -0.15 * (random.uniform() * random.uniform().powf(0.25)).ln();
            (east, height.min(1.0).asin().to_degrees().copysign(random.normal()) + (east / 17.0).sin())
        }
    };
    let (height, radius) = north.to_radians().sin_cos();
    let galactic = [radius * east.to_radians().cos(), radius * east.to_radians().sin(), height];
    let [x, y, z] = FROM_GALACTIC.map(|row| (0..3).map(|axis| row[axis] * galactic[axis]).sum::<f64>());
    [
        y.atan2(x).to_degrees().rem_euclid(360.0),
        z.atan2(x.hypot(y)).to_degrees(),
        18.0 + 3.0 * random.uniform().log10(),
    ]
}
