//! Splats against the exact kernels and closed forms. With the feature `gpu`, each is also run on a device.

use myria_splat::{
    Bounds, Camera, Detail, Direction, Grid, Kernel, Mesh, Particles, Splat, Transfer, neighbour_distances,
};
use ndarray::{Array2, s};
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};

enum Path {
    Cpu,
    #[cfg(feature = "gpu")]
    Gpu(myria_splat::Renderer),
}

macro_rules! on {
    ($path:expr, $particles:expr, $source:ident => $body:expr) => {
        match $path {
            Path::Cpu => {
                let $source = $particles;
                $body.unwrap()
            }
            #[cfg(feature = "gpu")]
            Path::Gpu(renderer) => {
                let $source = &renderer.upload($particles).unwrap();
                $body.unwrap()
            }
        }
    };
}

impl Path {
    fn render(&self, splat: Splat, particles: &Particles, camera: Camera) -> Grid {
        on!(self, particles, source => splat.render(source, &camera))
    }
}

fn check<S: Strategy>(cases: u32, strategy: S, test: impl Fn(S::Value)) {
    let config = ProptestConfig {
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        max_shrink_iters: 20,
        ..ProptestConfig::with_cases(cases)
    };
    let passes = |value| {
        test(value);
        Ok(())
    };
    TestRunner::new(config).run(&strategy, passes).unwrap();
}

/// Points in the unit cube, a third of them in a clump at a corner.
fn cloud(rows: usize) -> [Vec<f64>; 3] {
    let mut state = 1_u64;
    let mut next = |row: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1_u64 << 53) as f64 * if row.is_multiple_of(3) { 0.1 } else { 1.0 }
    };
    [0; 3].map(|_| (0..rows).map(&mut next).collect())
}

fn unit() -> Camera {
    Camera::new([0.5; 3], 1.0)
}

fn difference(a: &Grid, b: &Grid) -> f64 {
    (&a.values() - &b.values()).abs().sum() / b.total()
}

/// A particle of mass 1, by sampling the kernel's own formula finely in every pixel.
fn exact(kernel: Kernel, size: usize, centre: [f64; 2], radius: f64) -> Array2<f64> {
    let solid = |q: f64| match kernel {
        _ if q >= 1.0 => 0.0,
        Kernel::WendlandC2 => (1.0 - q).powi(4) * (1.0 + 4.0 * q),
        _ if q < 0.5 => 1.0 - 6.0 * q * q * (1.0 - q),
        _ => 2.0 * (1.0 - q).powi(3),
    };
    let projected = |q: f64| match kernel {
        Kernel::Gaussian => ((-4.5 * q * q).exp() - (-4.5_f64).exp()).max(0.0),
        _ => (0..50).map(|step| solid(q.hypot((f64::from(step) + 0.5) / 50.0))).sum(),
    };
    let profile: Vec<f64> = (0..2000).map(|step| projected((f64::from(step) + 0.5) / 2000.0)).collect();
    let fine = (60.0 / (radius * size as f64)).ceil().min(60.0) as usize;
    let mut pixels = Array2::<f64>::zeros((size, size));
    let near = |axis: usize| {
        ((centre[axis] - radius) * (size * fine) as f64) as usize
            ..((centre[axis] + radius) * (size * fine) as f64) as usize + 1
    };
    for (x, y) in near(0).flat_map(|x| near(1).map(move |y| (x, y))) {
        let [dx, dy] = [0, 1].map(|axis| ([x, y][axis] as f64 + 0.5) / (size * fine) as f64 - centre[axis]);
        pixels[[size - 1 - y / fine, x / fine]] +=
            profile.get((dx.hypot(dy) / radius * 2000.0) as usize).unwrap_or(&0.0);
    }
    &pixels / pixels.sum()
}

/// Whether a pixel is beside one that has mass, so that a kernel may reach it between the samples.
fn kernel_grazes(masses: &Array2<f64>, (row, column): (usize, usize)) -> bool {
    masses.slice(s![row - 1..=row + 1, column - 1..=column + 1]).sum() > 0.0
}

macro_rules! on_every_path {
    ($(fn $name:ident($path:ident) $body:block)*) => {
        $(fn $name($path: &Path) $body)*

        mod cpu {
            $(#[test] fn $name() { super::$name(&super::Path::Cpu) })*
        }

        #[cfg(feature = "gpu")]
        mod gpu {
            $(#[test] #[ignore = "needs a GPU adapter"]
            fn $name() { super::$name(&super::Path::Gpu(myria_splat::Renderer::new(&myria_splat::Gpu::any().unwrap()).unwrap())) })*
        }
    };
}

on_every_path! {
    fn a_lone_particle_is_within_three_percent_of_its_kernel(path) {
        let kernels = prop::sample::select(vec![Kernel::Gaussian, Kernel::WendlandC2, Kernel::Cubic]);
        check(60, (kernels, 20..300_usize, [0.45..0.55, 0.45..0.55], -2.3..-0.36_f64), |(kernel, size, centre, power)| {
            let (x, y, radius) = ([centre[0]], [centre[1]], 10_f64.powf(power));
            let particles = Particles::builder(&x, &y, &[0.0]).radius(radius).build().unwrap();
            let grid = path.render(Splat::new(size, size).kernel(kernel), &particles, unit());
            let error = (&grid.values() - &exact(kernel, size, centre, radius)).abs().sum();
            assert!(error < 0.03 && grid.values().iter().all(|&mass| mass >= 0.0), "{error}");
        });
    }

    fn a_few_hundred_particles_are_within_one_percent(path) {
        let [x, y, radii] = cloud(300).map(|column| column.iter().map(|side| 0.3 + 0.4 * side).collect::<Vec<_>>());
        let radii: Vec<f64> = radii.iter().map(|radius| 0.3 * radius).collect();
        let grid = path.render(Splat::new(128, 128), &Particles::builder(&x, &y, &x).radii(&radii).build().unwrap(), unit());
        let all = (0..300).fold(Array2::<f64>::zeros((128, 128)), |all, row| all + exact(Kernel::WendlandC2, 128, [x[row], y[row]], radii[row]));
        let error = (&grid.values() - &all).abs().sum() / 300.0;
        assert!(error < 0.01, "{error}");
    }

    fn mass_is_conserved_at_every_radius_size_and_detail(path) {
        check(40, (1..9000_usize, [1..200_usize, 1..200], -6.0..0.5_f64, 0.001..1.5_f64), |(rows, size, power, fraction)| {
            let [x, y, z] = cloud(if power > -1.0 { rows / 100 + 1 } else { rows });
            let radii: Vec<f64> = z.iter().map(|z| z * 10_f64.powf(power)).collect();
            let particles = Particles::builder(&x, &y, &z).masses(&y).radii(&radii).periodic(1.0).build().unwrap();
            let grid = path.render(Splat::new(size[0], size[1]).detail(Detail::Fraction(fraction)), &particles, unit().width(1.0));
            assert!((grid.total() / y.iter().sum::<f64>() - 1.0).abs() < 1e-4, "{}", grid.total());
            assert_eq!((grid.tally().rows(), grid.tally().outside), (x.len() as u64, 0));
        });
    }

    fn a_tiny_particle_on_a_corner_keeps_its_mass(path) {
        for size in [2, 64, 1000] {
            let particles = Particles::builder(&[0.5], &[0.5], &[0.5]).radius(0.01 / size as f64).build().unwrap();
            let grid = path.render(Splat::new(size, size), &particles, unit());
            assert!(grid.values().slice(s![size / 2 - 1..=size / 2, size / 2 - 1..=size / 2]).iter().all(|mass| (mass - 0.25).abs() < 1e-6));
        }
    }

    fn a_particle_at_the_periodic_face_counts_once(path) {
        let particles = Particles::builder(&[0.5], &[0.5], &[0.01]).radius(0.1).periodic(1.0).build().unwrap();
        for camera in [unit(), unit().along(Direction::X), unit().zoom(0.3), unit().orbit(20.0, 30.0).zoom(0.5)] {
            assert!((path.render(Splat::new(101, 101), &particles, camera).total() - 1.0).abs() < 1e-4);
        }
    }

    fn an_off_centre_periodic_view_equals_shifted_particles(path) {
        let placed = cloud(3000).map(|column| column.iter().map(|side| 3.0 * side).collect::<Vec<_>>());
        let shifted = placed.clone().map(|column| column.iter().map(|side| (side - 1.3).rem_euclid(3.0)).collect::<Vec<_>>());
        for turn in [0.0, 35.0] {
            let draw = |[x, y, z]: &[Vec<f64>; 3], centre: f64, periodic: bool| {
                let builder = Particles::builder(x, y, z).radius(0.2);
                let particles = if periodic { builder.periodic(3.0) } else { builder }.build().unwrap();
                path.render(Splat::new(90, 90), &particles, Camera::new([centre; 3], 1.5).orbit(turn, turn))
            };
            let (wrapped, moved) = (draw(&placed, 2.8, true), draw(&shifted, 1.5, false));
            assert!(difference(&wrapped, &moved) < 1e-4 && wrapped.tally() == moved.tally());
        }
    }

    fn a_tilted_slab_holds_one_of_two(path) {
        let camera = unit().orbit(40.0, 25.0).slab(0.2);
        let [x, y, z] = camera.forward().map(|forward| [0.5 + 0.05 * forward, 0.5 + 3.0 * forward]);
        let grid = path.render(Splat::new(64, 64), &Particles::builder(&x, &y, &z).masses(&[2.0, 5.0]).radius(0.1).build().unwrap(), camera);
        assert!((grid.total() - 2.0).abs() < 1e-4 && grid.tally().counts() == [1, 1, 0, 0]);
    }

    fn a_sprite_twice_as_far_is_half_as_wide(path) {
        let draw = |z: f64, radius: f64| {
            let particles = Particles::builder(&[0.0], &[0.0], &[z]).radius(radius).build().unwrap();
            path.render(Splat::new(64, 64).kernel(Kernel::Gaussian), &particles, Camera::new([0.0; 3], 2.0).perspective(90.0))
        };
        assert!(difference(&draw(-1.0, 0.6), &draw(0.0, 0.3)) < 1e-4);
    }

    fn a_lone_particle_shows_beside_a_heavy_core(path) {
        let particles = Particles::builder(&[0.3, 0.7], &[0.5; 2], &[0.5; 2]).masses(&[1e9, 1.0]).radius(0.14).build().unwrap();
        assert!((path.render(Splat::new(200, 200), &particles, unit()).values().slice(s![.., 100..]).sum() - 1.0).abs() < 1e-4);
    }

    fn bad_rows_are_skipped_and_points_fill_half_open_pixels(path) {
        let (x, y) = ([0.0, 0.5, 1.0, 1.5, f32::NAN, 0.5, 0.5], [0.0_f32, 0.5, 1.0, 0.5, 0.5, 0.5, 0.5]);
        let particles = Particles::builder(&x, &y, &y).radii(&[0.0, 0.0, 0.0, 0.0, 0.0, -1.0, f64::NAN]).build().unwrap();
        let grid = path.render(Splat::new(2, 2).kernel(Kernel::Point), &particles, unit());
        assert_eq!((grid.values(), grid.tally().counts()), (ndarray::array![[0.0, 2.0], [1.0, 0.0]].view(), [3, 1, 3, 0]));
    }

    fn a_mean_is_weighted_by_mass_and_stays_in_range(path) {
        let builder = Particles::builder(&[0.3, 0.3, 0.8], &[0.5; 3], &[0.5; 3]).masses(&[1.0, 3.0, 1.0]).radii(&[0.2, 0.2, 0.45]);
        let particles = builder.values(&[-10.0, 2.0, 7.0]).build().unwrap();
        let mean = on!(path, &particles, source => Splat::new(150, 150).mean(source, &unit()));
        assert!((mean.values()[[75, 35]] + 1.0).abs() < 1e-4 && (mean.values()[[75, 130]] - 7.0).abs() < 1e-4 && mean.values()[[0, 0]].is_nan());
        assert!(mean.values().iter().all(|mean| mean.is_nan() || (-1.01..7.01).contains(mean)));
        let particles = builder.highlight(&[11, 12, 13], &[12]).build().unwrap();
        let share = on!(path, &particles, source => Splat::new(10, 1).kernel(Kernel::Point).mean(source, &unit().pan(0.01, 0.0).width(1.0)));
        assert!((share.values()[[0, 2]] - 0.75).abs() < 1e-6 && share.values()[[0, 7]] == 0.0);
    }

    fn means_across_decades_are_within_three_percent_and_end_with_the_kernels(path) {
        let kernels = prop::sample::select(vec![Kernel::Gaussian, Kernel::WendlandC2, Kernel::Cubic]);
        check(8, (kernels, 50..140_usize, 20..120_usize, -1.7..-0.7_f64), |(kernel, size, rows, power)| {
            // The Gaussian ends with a kink, so fewer of the pixels may be on a rim.
            let size = if kernel == Kernel::Gaussian { size + 250 } else { size };
            let [x, y, z] = cloud(3 * rows).map(|column| Vec::from_iter(column.iter().skip(1).step_by(3).map(|side| 0.3 + 0.4 * side)));
            let radii = Vec::from_iter(z.iter().map(|z| 2.0 * z * 10_f64.powf(power)));
            let values = Vec::from_iter((0..rows as i32).map(|row| 10_f64.powi(row % 5)));
            let particles = Particles::builder(&x, &y, &z).radii(&radii).values(&values).build().unwrap();
            let means = on!(path, &particles, source => Splat::new(size, size).kernel(kernel).mean(source, &unit()));
            let [mut masses, mut weighted] = [0; 2].map(|_| Array2::<f64>::zeros((size, size)));
            for row in 0..rows {
                let mass = exact(kernel, size, [x[row], y[row]], radii[row]);
                weighted.scaled_add(values[row], &mass);
                masses += &mass;
            }
            let mut off = 0;
            for (at, mean) in means.values().indexed_iter() {
                assert!(if mean.is_nan() { masses[at] < 1e-3 } else { masses[at] > 0.0 || kernel_grazes(&masses, at) }, "{at:?}");
                off += usize::from((mean * masses[at] / weighted[at] - 1.0).abs() > 0.03);
            }
            assert!(100 * off <= size * size, "{off}");
        });
    }

    fn discs_blend_from_the_front(path) {
        let particles = Particles::builder(&[0.5; 2], &[0.5; 2], &[0.1, 0.9]).radius(0.3).values(&[0.0, 1.0]).build().unwrap();
        let transfer = Transfer::new(0.0..=1.0, |value| [value as f32, 0.0, 1.0 - value as f32, 0.5]).unwrap();
        let blend = |camera: Camera| on!(path, &particles, source => Splat::new(100, 100).blend(source, &camera, &transfer));
        assert_eq!(blend(unit()).pixels()[[50, 50]], [0.5, 0.0, 0.25, 0.75]);
        let behind = blend(unit().orbit(180.0, 0.0));
        assert_eq!(behind.pixels()[[50, 50]], [0.25, 0.0, 0.5, 0.75]);
        assert!((behind.pixels().iter().map(|pixel| pixel[2]).sum::<f32>() / (0.5 * 900.0 * std::f32::consts::PI) - 1.0).abs() < 0.01);
    }
}

#[test]
fn a_crowd_of_discs_blends_as_each_pixel_does_alone() {
    const SIDE: usize = 45;
    const RADIUS: f64 = 0.12;
    // They hide all that is behind them in the middle, and leave the right edge bare.
    let [mut x, y, z] = cloud(1500);
    x.iter_mut().for_each(|x| *x *= 0.8);
    let particles = Particles::builder(&x, &y, &z).radius(RADIUS).values(&z).build().unwrap();
    let transfer = Transfer::new(0.0..=1.0, |value| [value as f32, 0.5, 1.0, 0.4]).unwrap();
    let picture = Splat::new(SIDE, SIDE).blend(&particles, &unit(), &transfer).unwrap();
    let mut from_the_front = Vec::from_iter(0..z.len());
    from_the_front.sort_by(|&a, &b| z[b].total_cmp(&z[a]));
    for ((row, column), found) in picture.pixels().indexed_iter() {
        let [across, up] = [column, SIDE - 1 - row].map(|pixel| (pixel as f64 + 0.5) / SIDE as f64);
        let (mut red, mut opacity) = (0.0, 0.0);
        for &disc in &from_the_front {
            let inside = (RADIUS - (across - x[disc]).hypot(up - y[disc])) * SIDE as f64;
            let seen = (1.0 - opacity) * 0.4 * (inside + 0.5).clamp(0.0, 1.0);
            red += seen * f64::from(transfer.at(z[disc])[0]);
            opacity += seen;
        }
        let errors = [f64::from(found[0]) - red, f64::from(found[3]) - opacity];
        assert!(errors.iter().all(|error| error.abs() < 1e-4), "{errors:?} at {row}, {column}");
    }
    assert!(picture.pixels()[[20, 20]][3] > 0.999_99 && picture.pixels()[[20, 44]][3] == 0.0);
}

#[test]
fn threads_do_not_change_the_picture() {
    let [x, y, z] = cloud(60_000);
    let particles = Particles::builder(&x, &y, &z).neighbours(20).periodic(1.0).build().unwrap();
    for (kernel, camera) in [
        (Kernel::Point, unit().zoom(1.2)),
        (Kernel::Cubic, unit()),
        (Kernel::Cubic, unit().perspective(100.0)),
    ] {
        let draw = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| Splat::new(160, 130).kernel(kernel).render(&particles, &camera).unwrap())
        };
        assert!([5, 13].iter().all(|&threads| difference(&draw(threads), &draw(1)) < 1e-6));
    }
}

#[test]
fn a_prefix_is_nearer_the_full_picture_than_a_random_sample() {
    let [x, y, z] = cloud(200_000);
    let particles = |rows: usize| {
        Particles::builder(&x[..rows], &y[..rows], &z[..rows])
            .masses(&vec![2e5 / rows as f64; rows])
            .radius(0.05)
            .build()
            .unwrap()
    };
    let (splat, all) = (Splat::new(64, 64), particles(200_000));
    let full = splat.render(&all, &unit()).unwrap();
    for fraction in [0.01, 0.1, 0.5] {
        let prefix = splat.detail(Detail::Fraction(fraction)).render(&all, &unit()).unwrap();
        let random = splat.render(&particles((2e5 * fraction) as usize), &unit()).unwrap();
        assert!(difference(&prefix, &full) < difference(&random, &full), "{fraction}");
    }
}

/// The distance from a row to its `k`-th nearest, by trying every other.
fn kth_distance(columns: [&[f64]; 3], row: usize, k: usize, periodic: bool) -> f64 {
    let gap = |a: f64, b: f64| if periodic { (a - b).abs().min(1.0 - (a - b).abs()) } else { a - b };
    let square = |other: usize| columns.map(|side| gap(side[row], side[other]).powi(2)).iter().sum();
    let mut squares: Vec<f64> = (0..columns[0].len()).map(square).collect();
    let k = k.min(squares.len() - 1);
    squares.select_nth_unstable_by(k, f64::total_cmp).1.sqrt()
}

#[test]
fn neighbours_match_brute_force() {
    check(12, (1..700_usize, 1..40_usize, any::<bool>()), |(rows, k, periodic)| {
        let [x, y, z] = cloud(rows).map(|column| [&column[..], &column[..rows / 9]].concat());
        for (row, found) in
            neighbour_distances(&x, &y, &z, k, periodic.then_some(1.0)).unwrap().into_iter().enumerate()
        {
            assert!((found - kth_distance([&x, &y, &z], row, k, periodic)).abs() < 1e-12);
        }
    });
}

/// Only with this many points is a leaf small beside a periodic box, and so searched as a whole.
#[test]
fn neighbours_in_a_cusp_around_a_corner_match_brute_force() {
    let [x, y, z] = cloud(30_000).map(|column| {
        Vec::from_iter(column.iter().map(|place| (4.0 * (place - 0.5).powi(3)).rem_euclid(1.0)))
    });
    for (k, periodic) in [(1, true), (32, true), (32, false), (300, true)] {
        let found = neighbour_distances(&x, &y, &z, k, periodic.then_some(1.0)).unwrap();
        for row in (0..x.len()).step_by(293) {
            let expected = kth_distance([&x, &y, &z], row, k, periodic);
            assert!((found[row] / expected - 1.0).abs() < 1e-9, "row {row}, k {k}");
        }
    }
}

#[test]
fn a_mesh_projects_to_cloud_in_cell_weights() {
    let particles = Particles::builder(&[0.0625], &[0.625], &[0.3]).periodic(1.0).build().unwrap();
    let cells = Mesh::new(&particles, Bounds::cube(1.0), 4).unwrap().particles().unwrap();
    let grid = Splat::new(4, 4).kernel(Kernel::Square).render(&cells, &unit()).unwrap();
    assert!(
        (&grid.values().row(1) - &ndarray::array![0.75, 0.0, 0.0, 0.25]).abs().sum() < 1e-6
            && (grid.total() - 1.0).abs() < 1e-6
    );
}

#[cfg(feature = "gpu")]
#[test]
#[ignore = "needs a GPU adapter"]
fn large_and_chunked_uploads_equal_the_cpu() {
    let gpu = myria_splat::Gpu::any().unwrap();
    let tiny = gpu.clone().binding_limit(100_000).workgroup_limit(7).resident_limit(200_000);
    for (gpu, rows, radius) in [(gpu, 12_000_000, 0.0), (tiny, 20_000, 0.07)] {
        let [x, y, z] =
            cloud(rows).map(|column| column.into_iter().map(|side| side as f32).collect::<Vec<_>>());
        let particles = Particles::builder(&x, &y, &z).radius(radius).values(&x).build().unwrap();
        let resident = myria_splat::Renderer::new(&gpu).unwrap().upload(&particles).unwrap();
        let (splat, camera) = (Splat::new(120, 100), unit().orbit(10.0, 20.0).perspective(50.0));
        for splat in [splat, splat.detail(Detail::PerPixel(0.5))] {
            let (ours, theirs) =
                (splat.render(&resident, &camera).unwrap(), splat.render(&particles, &camera).unwrap());
            assert!(difference(&ours, &theirs) < 1e-4 && ours.tally() == theirs.tally());
        }
        let (splat, transfer) = (
            splat.detail(Detail::Fraction(9e3 / rows as f64)),
            Transfer::new(0.0..=1.0, |x| [x as f32, 0.2, 0.9, 0.01]).unwrap(),
        );
        let (ours, theirs) = (
            splat.blend(&resident, &camera, &transfer).unwrap(),
            splat.blend(&particles, &camera, &transfer).unwrap(),
        );
        assert!(
            ours.pixels()
                .iter()
                .flatten()
                .zip(theirs.pixels().iter().flatten())
                .all(|(a, b)| (a - b).abs() < 1e-4)
        );
    }
}
