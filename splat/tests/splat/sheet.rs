//! The sheet against closed forms.

use std::f64::consts::TAU;

use myria_splat::{Camera, Direction, Error, Grid, Sheet, Splat, lattice_sites};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// A lattice in the unit box, each of whose sites has been moved.
fn moved(side: usize, to: impl Fn([f64; 3]) -> [f64; 3]) -> [Vec<f64>; 3] {
    [0, 1, 2].map(|axis| {
        (0..side.pow(3))
            .map(|site| {
                to([site / side / side, site / side % side, site % side]
                    .map(|index| (index as f64 + 0.3) / side as f64))[axis]
                    .rem_euclid(1.0)
            })
            .collect()
    })
}

fn sheet(side: usize, to: impl Fn([f64; 3]) -> [f64; 3]) -> Sheet {
    let ([x, y, z], sites) = (moved(side, to), Vec::from_iter(0..side.pow(3) as i64));
    Sheet::builder(side, &sites, &x, &y, &z).periodic(1.0).build().unwrap()
}

fn draw(sheet: &Sheet, size: [usize; 2], camera: Camera) -> Grid {
    Splat::new(size[0], size[1]).sheet(sheet, &camera).unwrap().finish()
}

fn whole() -> Camera {
    Camera::new([0.5; 3], 1.0).width(1.0)
}

fn swirl([x, y, z]: [f64; 3]) -> [f64; 3] {
    [x + 0.2 * (TAU * y).sin(), y + 0.17 * (TAU * (y + z)).cos(), z + 0.1 * (TAU * x).sin()]
}

#[test]
fn an_undisturbed_lattice_is_uniform() {
    for (size, camera, share) in [
        ([8, 8], whole(), 1.0),
        ([3, 5], whole().along(Direction::X), 1.0),
        ([101, 37], whole().slab(0.3), 0.3),
        ([20, 20], whole().pan(0.4, 0.0).slab(1.0), 1.0),
    ] {
        let grid = draw(&sheet(8, |site| site), size, camera);
        assert!(
            grid.values()
                .iter()
                .all(|mass| (mass * (size[0] * size[1]) as f64 / (512.0 * share) - 1.0).abs() < 1e-6),
            "{size:?}"
        );
    }
}

#[test]
fn a_plane_wave_collapses_as_its_closed_form() {
    for (amplitude, tolerance) in [(0.8, 0.005), (2.0, 0.02)] {
        let to = |q: f64| q + amplitude / TAU * (TAU * q).sin();
        let mut expected = [0.0; 50];
        (0..500_000).for_each(|step| {
            expected[(to((f64::from(step) + 0.5) / 5e5).rem_euclid(1.0) * 50.0) as usize] += 1.0 / 5e5
        });
        let grid = draw(&sheet(64, |[x, y, z]| [to(x), y, z]), [50, 2], whole());
        let error: f64 = grid
            .values()
            .row(0)
            .iter()
            .zip(expected)
            .map(|(mass, expected)| (2.0 * mass / 64_f64.powi(3) - expected).abs())
            .sum();
        assert!(error < tolerance, "{error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn mass_is_conserved_by_any_camera_and_any_parts(size in [1..90_usize, 1..90], turn in [0.0..360.0, 0.0..90.0], perspective: bool, periodic: bool, flat: bool, cut in 0..=6_usize) {
        let ([x, y, z], sites) = (moved(6, |site| if flat { [site[0], 0.5, site[2]] } else { swirl(site) }), Vec::from_iter(0..216));
        let (masses, splat) = (Vec::from_iter((0..216).map(|site| f64::from(site % 5))), Splat::new(size[0], size[1]));
        let far = Camera::new([0.5; 3], 6.0).width(6.0).orbit(turn[0], turn[1]);
        for camera in [if perspective { far.perspective(50.0) } else { far }].into_iter().chain(periodic.then(whole)) {
            let part = |planes| {
                let builder = Sheet::builder(6, &sites, &x, &y, &z).masses(&masses).planes(planes);
                splat.sheet(&if periodic { builder.periodic(1.0) } else { builder }.build().unwrap(), &camera).unwrap()
            };
            let mut deposit = part(0..cut);
            deposit.merge(part(cut..6)).unwrap();
            let grid = deposit.finish();
            prop_assert!((grid.total() / 430.0 - 1.0).abs() < 1e-6 && grid.tally().drawn == 216, "{}", grid.total());
        }
    }
}

#[test]
fn sites_come_from_a_first_snapshot_and_ids_that_form_no_lattice_are_refused() {
    let [x, y, z] = moved(8, |site| site.map(|side| side + 0.02 * (TAU * site[1]).sin()));
    assert!(lattice_sites(&x, &y, &z, 1.0).unwrap().into_iter().eq(0..512));
    let refused = |sites: Vec<i64>| {
        matches!(Sheet::builder(8, &sites, &x, &y, &z).periodic(1.0).build(), Err(Error::Lattice(_)))
    };
    assert!(
        refused((0..512).map(|site| site * site * 2 % 512 + site).map(|site| site * 77 % 512).collect())
            && refused(vec![0; 512])
            && refused((1..513).collect())
    );
    assert!(
        lattice_sites(&x[1..], &y[1..], &z[1..], 1.0).is_err() && lattice_sites(&x, &x, &z, 1.0).is_err()
    );
}

#[cfg(feature = "gpu")]
#[test]
#[ignore = "needs a GPU adapter"]
fn the_gpu_equals_the_cpu() {
    use myria_splat::{Gpu, Renderer};

    for (gpu, side, camera) in [
        (Gpu::any().unwrap(), 4, whole()),
        (
            Gpu::any().unwrap().binding_limit(200_000).workgroup_limit(3),
            12,
            whole().orbit(20.0, 30.0).perspective(40.0),
        ),
    ] {
        let (sheet, renderer) = (sheet(side, swirl), Renderer::new(&gpu).unwrap());
        let (ours, theirs) = (
            draw(&sheet, [300, 170], camera),
            renderer.sheet(&Splat::new(300, 170), &sheet, &camera).unwrap().finish(),
        );
        assert!(
            (&ours.values() - &theirs.values()).abs().sum() < 1e-4 * ours.total()
                && ours.tally() == theirs.tally()
        );
    }
}
