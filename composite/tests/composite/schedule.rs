//! Schedules and partitions, which need no ranks to run.

use std::collections::HashMap;

use myria_composite::{Algorithm, Bounds, Camera, Partition, Round, Schedule};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const TREES: [Algorithm; 6] = [
    Algorithm::Auto,
    Algorithm::BinarySwap,
    Algorithm::TwoThreeSwap,
    Algorithm::Radix(0),
    Algorithm::Radix(3),
    Algorithm::Radix(16),
];

/// Follows which ranks have been blended into a pixel, which must always be neighbours in order.
fn check(algorithm: Algorithm, ranks: usize, pixels: usize) -> Vec<Vec<Round>> {
    let schedule = Schedule::new(algorithm, ranks, pixels);
    let all: Vec<Vec<Round>> = (0..ranks).map(|rank| schedule.rounds(rank)).collect();
    let before = |rank: usize, group: &std::ops::Range<usize>| {
        let at = all[rank].iter().position(|round| round.group == *group).unwrap();
        at.checked_sub(1).map_or((rank..rank + 1, 0..pixels), |at| {
            (all[rank][at].group.clone(), all[rank][at].share.clone())
        })
    };
    let mut unmatched: HashMap<_, i32> = HashMap::new();
    for (rank, round) in
        all.iter().enumerate().flat_map(|(rank, rounds)| rounds.iter().map(move |round| (rank, round)))
    {
        let (own, held) = before(rank, &round.group);
        let kept = held.start.max(round.share.start)..held.end.min(round.share.end);
        assert_eq!(round.sends.iter().map(|send| send.pixels.len()).sum::<usize>() + kept.len(), held.len());
        assert!(round.share.len().abs_diff(pixels / round.group.len()) <= 1);
        round.sends.iter().for_each(|send| {
            *unmatched.entry((rank, send.peer, round.group.len(), send.pixels.clone())).or_default() += 1
        });
        round.receives.iter().for_each(|got| {
            *unmatched.entry((got.peer, rank, round.group.len(), got.pixels.clone())).or_default() -= 1
        });
        let mut edges: Vec<usize> = round
            .receives
            .iter()
            .flat_map(|got| [got.pixels.start, got.pixels.end])
            .chain([round.share.start])
            .collect();
        edges.sort_unstable();
        edges.dedup();
        for pixel in edges.into_iter().filter(|pixel| round.share.contains(pixel)) {
            let mut blended = if kept.contains(&pixel) { own.clone() } else { own.start..own.start };
            for got in round.receives.iter().filter(|got| got.pixels.contains(&pixel)) {
                let (theirs, held) = before(got.peer, &round.group);
                assert!(
                    held.contains(&pixel) && (theirs.end == blended.start || theirs.start == blended.end)
                );
                blended = blended.start.min(theirs.start)..blended.end.max(theirs.end);
            }
            assert_eq!(blended, round.group, "{algorithm:?} on {ranks}");
        }
    }
    assert!(unmatched.values().all(|&count| count == 0));
    let mut shares: Vec<_> = (0..ranks).map(|rank| schedule.share(rank)).collect();
    assert!(all.iter().zip(&shares).all(|(rounds, share)| {
        rounds.last().is_none_or(|last| last.group == (0..ranks) && last.share == *share)
    }));
    shares.sort_by_key(|share| (share.start, share.end));
    assert_eq!(
        shares.iter().try_fold(0, |end, share| (share.start == end).then_some(share.end)),
        Some(pixels)
    );
    all
}

#[test]
fn every_pixel_gets_every_rank_once_and_in_order() {
    for ranks in 1..=70 {
        for (algorithm, pixels) in TREES
            .into_iter()
            .chain([Algorithm::DirectSend])
            .flat_map(|algorithm| [0, 1, 35, 100_003].map(|pixels| (algorithm, pixels)))
        {
            check(algorithm, ranks, pixels);
        }
    }
    for ranks in [127, 1000, 2047, 4093, 4095, 4096] {
        TREES.into_iter().for_each(|algorithm| drop(check(algorithm, ranks, 6144 * 3072)));
    }
    check(Algorithm::DirectSend, 509, 6144 * 3072);
}

#[test]
fn rounds_and_partners_are_as_the_algorithms_promise() {
    for ranks in 2..=4096_usize {
        for rank in [0, ranks / 3, ranks - 1] {
            let rounds = |algorithm| Schedule::new(algorithm, ranks, 1 << 24).rounds(rank);
            let two_three = rounds(Algorithm::TwoThreeSwap);
            assert_eq!(two_three.len(), ranks.ilog2() as usize);
            assert!(two_three.iter().all(|round| round.sends.len() <= 4 && round.receives.len() <= 6));
            let sent: usize = rounds(Algorithm::Auto)
                .iter()
                .flat_map(|round| &round.sends)
                .map(|send| send.pixels.len())
                .sum();
            assert!(sent < 5 << 22, "{ranks} ranks send {sent}");
            if ranks.is_power_of_two() {
                assert!(
                    rounds(Algorithm::BinarySwap).iter().enumerate().all(|(bit, round)| round
                        .sends
                        .iter()
                        .map(|send| send.peer)
                        .eq([rank ^ 1 << bit]))
                );
                assert!(
                    matches!(&rounds(Algorithm::DirectSend)[..], [only] if only.sends.len() == ranks - 1 && only.receives.len() == ranks - 1)
                );
            }
        }
    }
    assert!(
        Schedule::new(Algorithm::Radix(8), 4096, 1 << 24)
            .rounds(77)
            .iter()
            .map(|round| round.sends.len())
            .eq([7; 4])
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 96, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn volumes_are_equal(ranks in 1..200_usize, high in prop::array::uniform3(0.1..9.0)) {
        let partition = Partition::by_volume(Bounds { low: [0.0; 3], high }, ranks).unwrap();
        for rank in 0..ranks {
            let region = partition.region(rank);
            let inside = Bounds { low: region.low.map(|low| low.max(0.0)), high: [0, 1, 2].map(|axis| region.high[axis].min(high[axis])) };
            prop_assert!((inside.sides().iter().product::<f64>() * ranks as f64 / high.iter().product::<f64>() - 1.0).abs() < 1e-9);
            prop_assert_eq!([inside.low, inside.centre()].map(|point| partition.owner(point)), [rank; 2]);
        }
    }

    #[test]
    fn counts_are_equal(ranks in 1..40_usize, points in prop::collection::vec(prop::array::uniform3(-1.0..1.0_f64), 0..600), probe in prop::array::uniform3(-0.5..0.5)) {
        let points: Vec<[f64; 3]> = points.into_iter().map(|point| point.map(|side| side.powi(5))).collect();
        let (partition, mut counts) = (Partition::by_count(points.iter().map(|&point| (point, 1.0)).chain([([f64::NAN; 3], 1.0)]), ranks).unwrap(), vec![0; ranks]);
        points.iter().for_each(|&point| counts[partition.owner(point)] += 1);
        prop_assert!(counts.iter().all(|&count| (f64::from(count) - points.len() as f64 / ranks as f64).abs() < 1.5), "{counts:?}");
        let (near, mut touched) = (Bounds::from(probe).grown(0.3), Vec::new());
        partition.touching(near, |rank| touched.push(rank));
        prop_assert!((0..ranks).filter(|&rank| partition.region(rank).touches(&near)).eq(touched));
    }

    #[test]
    fn no_ray_meets_regions_out_of_order(ranks in 1..60_usize, eye in prop::array::uniform3(-0.5..1.5), perspective: bool, x in 0.0..64.0, y in 0.0..64.0) {
        let camera = Camera::new([0.4, 0.5, 0.6], 1.0);
        let camera = if perspective { camera.perspective(120.0) } else { camera }.seen_from(eye, [0.0, 0.0, 1.0]);
        let (partition, projection) = (Partition::by_volume(Bounds::cube(1.0), ranks).unwrap(), camera.projection(64, 64).unwrap());
        let (order, (start, step)) = (partition.order(&camera), projection.ray(x, y));
        let depths = (-400..400).map(|tick| f64::from(tick) / 200.0).filter(|&depth| projection.sees(depth));
        let owners = depths.map(|depth| partition.owner([0, 1, 2].map(|axis| start[axis] + depth * step[axis])));
        prop_assert!(order.len() == ranks && owners.map(|owner| order.iter().position(|&rank| rank == owner).unwrap()).is_sorted());
    }
}
