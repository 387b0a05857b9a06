//! Groups against brute force, and forests against plain walks.

use myria_halos::{
    Anomaly, Error, Forest, Friends, Halo, Members, Particle, Sphere, Spheres, Thresholds, Values,
    VelocityField,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn brute_force(points: &[[f64; 3]], length: f64, period: Option<f64>, least: usize) -> Vec<Vec<u32>> {
    let side = |offset: f64| period.map_or(offset, |period| offset - period * (offset / period).round());
    let mut left: Vec<u32> =
        (0..points.len() as u32).rev().filter(|&row| points[row as usize][0].is_finite()).collect();
    let mut groups = Vec::new();
    while let Some(first) = left.pop() {
        let (mut group, mut done) = (vec![first], 0);
        while let Some(&own) = group.get(done) {
            group.extend(left.extract_if(.., |&mut other| {
                (0..3)
                    .map(|axis| side(points[own as usize][axis] - points[other as usize][axis]).powi(2))
                    .sum::<f64>()
                    <= length * length
            }));
            done += 1;
        }
        group.sort_unstable();
        groups.extend((group.len() >= least).then_some(group));
    }
    groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
    groups
}

fn found(points: &[[f64; 3]], friends: Friends, threads: usize) -> Vec<Vec<u32>> {
    let [x, y, z] = [0, 1, 2].map(|axis| Vec::from_iter(points.iter().map(|point| point[axis])));
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .unwrap()
        .install(|| friends.find(&x, &y, &z).unwrap().iter().map(Vec::from).collect())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 96, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn groups_are_those_of_brute_force(offsets in prop::collection::vec(prop::array::uniform3(-1.0..1.0_f64), 0..900), clumps in prop::collection::vec((prop::array::uniform3(-0.1..0.3), -3.0..0.0_f64), 1..6), length in -2.5..0.0_f64, periodic: bool, least in 1..4_usize) {
        let point = |(row, offset): (usize, &[f64; 3])| [0, 1, 2].map(|axis| clumps[row % clumps.len()].0[axis] + offset[axis] * 10_f64.powf(clumps[row % clumps.len()].1));
        let mut points = Vec::from_iter(offsets.iter().enumerate().map(point));
        points.extend([[f64::NAN; 3], [4000.25, 0.5, 0.5]]);
        let (length, period) = (10_f64.powf(length), periodic.then_some(1.0));
        let friends = period.into_iter().fold(Friends::new(length).at_least(least), Friends::periodic);
        prop_assert_eq!(found(&points, friends, 3), brute_force(&points, length, period, least));
    }

    #[test]
    fn a_forest_answers_as_plain_walks_do(steps in prop::collection::vec(0..9_usize, 1..200), chosen in prop::collection::vec(0..200_usize, 0..5)) {
        let (len, id) = (steps.len(), |row: usize| (row as i64 * 7919 % 1009) << 33);
        let next = |row: usize| row.checked_sub(steps[row]).filter(|_| steps[row] > 0);
        let forest = Forest::new(&Vec::from_iter((0..len).map(id)), &Vec::from_iter((0..len).map(|row| next(row).map_or(-1, id))), &Vec::from_iter((0..len).map(|row| -(row as f64)))).unwrap();
        let (chosen, onwards) = (Vec::from_iter(chosen.iter().map(|row| row % len)), |row: usize| std::iter::successors(Some(row), |&row| next(row)));
        prop_assert!((0..len).all(|row| forest.progenitors(row).eq((0..len).filter(|&other| next(other) == Some(row))) && Some(forest.root(row)) == onwards(row).last()));
        prop_assert!((0..len).filter(|&row| onwards(row).any(|later| chosen.contains(&later))).eq(forest.with_progenitors(&chosen)));
        prop_assert!((0..len).filter(|&row| chosen.iter().any(|&first| onwards(first).any(|later| later == row))).eq(forest.with_descendants(&chosen)));
    }
}

#[test]
fn dense_cores_are_quick_and_any_threads_agree() {
    // Two cores of 60,000, each far smaller than the linking length and just too far apart; then a chain.
    let noise = |seed: usize| {
        ((seed as u64).pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as f64 / f64::from(1 << 24)
    };
    let core = (0..120_000).map(|row| {
        [
            (row % 2) as f64 * 1.011 + 0.01 * noise(3 * row),
            0.01 * noise(3 * row + 1),
            0.01 * noise(3 * row + 2),
        ]
    });
    let points = Vec::from_iter(core.chain((0..30_000).map(|link| [9.0, 9.0, f64::from(link)])));
    let groups = found(&points, Friends::new(1.0), 1);
    assert!(
        groups.iter().map(Vec::len).eq([60_000, 60_000, 30_000])
            && groups == found(&points, Friends::new(1.0), 7)
    );
}

#[test]
fn a_halo_across_the_edge_has_its_centre_there() {
    let particles = [(9.0, 3.0, 1.0), (1.0, 1.0, -3.0)].map(|(x, mass, speed)| Particle {
        position: [x, 5.0, 5.0],
        velocity: [0.0, speed, 2.0],
        mass,
    });
    let halo = Halo::new(&particles, Some(10.0));
    let [found, expected] = [
        [
            halo.mass,
            halo.centre[0],
            halo.centre[1],
            halo.radius,
            halo.dispersion,
            halo.velocity[2],
            halo.distance_and_speed(&particles[1])[0],
        ],
        [4.0, 9.5, 5.0, 0.75_f64.sqrt(), 3_f64.sqrt(), 2.0, 1.5],
    ];
    assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-12), "{halo:?}");
}

#[test]
fn lesser_links_are_kept() {
    let members = |halos: &[usize]| Members::new((0..).zip(halos.iter().copied())).unwrap();
    let links = members(&[0, 0, 0, 0, 0, 1, 1, 2]).links(&members(&[4, 4, 7, 7, 7, 9, 7]));
    assert!(links.iter().map(|link| (link.from, link.to, link.shared, link.main)).eq([
        (0, 7, 3, true),
        (0, 4, 2, false),
        (1, 7, 1, true),
        (1, 9, 1, false)
    ]));
    assert_eq!(Members::new([(5, 0), (5, 1)]), Err(Error::DuplicateParticle(5)));
}

#[test]
fn gaps_lone_halos_and_anomalies() {
    let (times, masses) = (vec![3.0, 5.0, 5.0, 4.0, 1.0], vec![100.0, 40.0, 99.0, 10.0, 5.0]);
    let forest = Forest::new(&[1, 2, 3, 4, 5], &[2, -1, -1, 2, 77], &times).unwrap();
    assert_eq!(
        (forest.descendant(0), forest.with_progenitors(&[2]), forest.roots().count(), forest.dangling()),
        (Some(1), vec![2], 3, 1)
    );
    let kept = forest.kept_by_mass(&masses, &times);
    let found = forest
        .anomalies(&masses, &Thresholds::new().heavy_birth(100.0).mass_gap(69.0).disruption(&kept, 0.5));
    assert!(found.iter().map(|found| (found.0, found.1)).eq([
        (0, Anomaly::HeavyBirth),
        (0, Anomaly::TidalDisruption),
        (1, Anomaly::MissedProgenitor),
        (4, Anomaly::TidalDisruption)
    ]));
    assert!(forest.anomalies(&masses, &Thresholds::new().mass_gap(70.0)).is_empty());
    assert_eq!(
        (
            forest.within(&[(Values::from(&times), 4.0..=5.0), (Values::from(&masses), 10.0..=40.0)]),
            forest.among(&[1, 2, 3, 4, 5], &[5, 9])
        ),
        (vec![1, 3], vec![4])
    );
}

#[test]
fn faults_are_named_with_their_rows_and_depth_is_no_limit() {
    let refusal = |ids: &[i64], descendants: &[i64]| {
        Forest::new(ids, descendants, &vec![1.0, 2.0, 3.0]).unwrap_err().to_string()
    };
    assert_eq!(refusal(&[7, 8, 7], &[-1; 3]), "rows 1 and 3 both have the id 7");
    assert_eq!(refusal(&[7, 8, 9], &[8, 9, 8]), "the descendants of rows 3, 2 form a cycle");
    assert_eq!(refusal(&[7, 8, 9], &[-1, -1, 7]), "the descendant of row 3, in row 1, is not later in time");
    let ids = Vec::from_iter(0..500_000);
    let chain = Forest::new(&ids, &Vec::from_iter(1..=500_000), &ids).unwrap();
    assert_eq!(
        (chain.with_progenitors(&[499_999]).len(), chain.main_branch(499_999, &ids).len(), chain.root(0)),
        (500_000, 500_000, 499_999)
    );
}

#[test]
fn only_a_particle_that_moves_against_the_flow_varies() {
    let mut field = VelocityField::new([0.0; 3], 8.0, true, 512).unwrap();
    (0..512).for_each(|site| field.add([site % 8, site / 8 % 8, site / 64].map(f64::from), [3.0, -1.0, 0.5]));
    field.add([1.0; 3], [f64::NAN; 3]);
    assert!(
        field.variance([0.1, 7.9, 1.0], [3.0, -1.0, 0.5]) < 1e-20
            && (field.variance([1.0; 3], [3.0, 2.0, 4.5]) - 25.0).abs() < 1e-9
    );
}

#[test]
fn lower_levels_of_simd_pass_too() {
    myria_base::simd::rerun_tests_at_lower_levels(&[]);
}

#[test]
fn a_sphere_that_is_far_wider_than_its_box_holds_each_point_once() {
    let spheres = [Sphere { centre: [1.0; 3], radius: 1e30 }];
    let mut found = Vec::new();
    Spheres::new(&spheres, Some([10.0; 3])).around([9.0, 1.0, 1.0], |sphere, way| found.push((sphere, way)));
    assert_eq!(found, [(0, 2.0)]);
}
