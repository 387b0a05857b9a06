//! The same checks on threads and on MPI, against blending the images one after another.

use myria_composite::{
    Algorithm, Compositor, Error, Gather, GridSum, Maximum, Minimum, Nearest, Operator, Over, Partition,
    Ranks, Sum, Wire,
};
use ndarray::{Array2, s};

const ALGORITHMS: [Algorithm; 5] = [
    Algorithm::Auto,
    Algorithm::DirectSend,
    Algorithm::BinarySwap,
    Algorithm::TwoThreeSwap,
    Algorithm::Radix(3),
];

/// Composes maps x -> ax + b, which is exact and shows any change of order.
struct Compose;

impl Operator<[u32; 2]> for Compose {
    fn blank(&self) -> [u32; 2] {
        [1, 0]
    }

    fn blend(&self, [a, b]: [u32; 2], [c, d]: [u32; 2]) -> [u32; 2] {
        assert_ne!([b, d], [7; 2], "a fault in the caller's operator");
        [a.wrapping_mul(c), a.wrapping_mul(d).wrapping_add(b)]
    }
}

fn noise(seed: usize) -> u32 {
    let mixed = (seed as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32) as u32
}

/// Rank 1 is blank, rank 2 is dense, and the others have runs of many lengths.
fn image<P: Copy>(rank: usize, shape: [usize; 2], blank: P, pixel: fn(u32) -> P) -> Array2<P> {
    Array2::from_shape_fn(shape, |(row, column)| {
        let at = row * shape[1] + column;
        let active = rank == 2 || rank != 1 && noise(at / (5 + 97 * rank) + 1000 * rank).is_multiple_of(3);
        if active { pixel(noise(at * 64 + rank)) } else { blank }
    })
}

/// This rank's part of the result, and what it should be.
fn blended<P: bytemuck::Pod>(
    compositor: &mut Compositor,
    gather: Gather,
    shape: [usize; 2],
    operator: &impl Operator<P>,
    pixel: fn(u32) -> P,
) -> [Vec<P>; 2] {
    let (rank, mut order) = (compositor.ranks().rank(), Vec::from_iter(0..compositor.ranks().count()));
    order.sort_by_key(|&rank| noise(rank + shape[0]));
    let mut own = image(rank, shape, operator.blank(), pixel);
    assert_eq!(
        compositor.composite_in_order(&mut own, operator, &order),
        Ok(gather.part(rank, shape).is_some())
    );
    let Some([rows, columns]) = gather.part(rank, shape) else { return [Vec::new(), Vec::new()] };
    let images = order.iter().map(|&rank| image(rank, shape, operator.blank(), pixel));
    let expected = images
        .reduce(|front, back| {
            ndarray::Zip::from(&front).and(&back).map_collect(|&front, &back| operator.blend(front, back))
        })
        .unwrap();
    [own, expected].map(|image| image.slice(s![rows.clone(), columns.clone()]).iter().copied().collect())
}

fn same<P: bytemuck::Pod>([actual, expected]: [Vec<P>; 2]) {
    assert!(bytemuck::cast_slice::<P, u8>(&actual) == bytemuck::cast_slice::<P, u8>(&expected));
}

fn map(noise: u32) -> [u32; 2] {
    [noise | 1, noise.rotate_left(9) | 8]
}

fn colour(noise: u32) -> [f32; 4] {
    let [red, green, blue, opacity] = noise.to_le_bytes().map(|byte| f32::from(byte) / 257.0);
    [red * opacity, green * opacity, blue * opacity, opacity]
}

fn schedules(ranks: &Ranks, shapes: &[[usize; 2]]) {
    let wall = Gather::Tiles { columns: ranks.count().min(3), rows: (ranks.count() / 3).clamp(1, 2) };
    for (algorithm, gather) in ALGORITHMS.into_iter().flat_map(|algorithm| {
        [Gather::Root(ranks.count() / 2), Gather::All, wall].map(|gather| (algorithm, gather))
    }) {
        let mut compositor = Compositor::new(ranks).algorithm(algorithm).gather(gather);
        shapes.iter().for_each(|&shape| same(blended(&mut compositor, gather, shape, &Compose, map)));
    }
}

fn operators(ranks: &Ranks) {
    let (all, shape) = (Gather::All, [41, 53]);
    let compositor = &mut Compositor::new(ranks).algorithm(Algorithm::TwoThreeSwap).gather(all);
    same(blended(compositor, all, shape, &Sum, |noise| 3_000_000_000 + u64::from(noise)));
    same(blended(compositor, all, shape, &Sum, |noise| (noise % 999) as f32));
    same(blended(compositor, all, shape, &Sum, f64::from));
    same(blended(compositor, all, shape, &GridSum, |noise| f64::from(noise % 3) - 1.0));
    same(blended(compositor, all, shape, &Minimum, |noise| noise as f32));
    same(blended(compositor, all, shape, &Maximum, |noise| -f64::from(noise)));
    same(blended(compositor, all, shape, &Nearest, |noise| [(noise % 4) as f32, noise as f32]));
    let mut sent = Vec::new();
    for (wire, tolerance) in [(Wire::Exact, 1e-6), (Wire::F16, 2e-3), (Wire::U8, 2e-2)] {
        let mut compositor = Compositor::new(ranks).wire(wire).gather(all);
        let [actual, expected] = blended(&mut compositor, all, shape, &Over, colour);
        assert!(
            actual
                .as_flattened()
                .iter()
                .zip(expected.as_flattened())
                .all(|(actual, expected)| (actual - expected).abs() < tolerance)
        );
        assert!(ranks.gather(&actual).unwrap().iter().all(|other| *other == actual));
        sent.push(ranks.reduce(compositor.bytes_sent(), |a, b| a + b).unwrap() as f64);
    }
    assert!(sent[1] <= 0.55 * sent[0] && sent[2] <= 0.3 * sent[0], "{sent:?}");
}

fn collectives(ranks: &Ranks) {
    let (rank, count) = (ranks.rank(), ranks.count());
    assert!(
        ranks.gather(&vec![rank; rank]).unwrap().into_iter().eq((0..count).map(|other| vec![other; other]))
    );
    let parcel = |from: usize, to: usize| vec![[from, to]; (from + 2 * to) % 5 * 40];
    let (outgoing, expected): (Vec<_>, Vec<_>) =
        (0..count).map(|other| (parcel(rank, other), parcel(other, rank))).unzip();
    let lengths = |parcels: &[Vec<_>]| parcels.iter().map(Vec::len).collect::<Vec<_>>();
    assert_eq!(
        ranks.exchange(&outgoing.concat(), &lengths(&outgoing)),
        Ok((expected.concat(), lengths(&expected)))
    );
    let point = |rank: usize, row: usize| {
        [0, 1, 2].map(|axis| f64::from(noise(3 * (row + 50_000 * rank) + axis)).powi(3))
    };
    let (partition, mut counts) =
        (Partition::by_count_across(ranks, 4000 * rank, |row| point(rank, row)).unwrap(), vec![0; count]);
    (0..count)
        .for_each(|rank| (0..4000 * rank).for_each(|row| counts[partition.owner(point(rank, row))] += 1));
    assert!(
        counts.iter().all(|&found: &usize| found.abs_diff(2000 * (count - 1)) <= 200 * (count - 1)),
        "{counts:?}"
    );
}

/// Each fault is on the last rank alone, and the ranks work again after it.
fn faults(ranks: &Ranks) {
    let (odd, last) = (ranks.rank() + 1 == ranks.count(), ranks.count() - 1);
    let (compositor, image) = (|| Compositor::new(ranks), || Array2::<f32>::zeros((5, 7)));
    let says = |result: Result<bool, Error>, words: &str| {
        assert!(result.clone().is_err_and(|error| error.to_string().contains(words)), "{result:?}")
    };
    if last > 0 {
        says(compositor().composite(&mut if odd { Array2::zeros((7, 5)) } else { image() }, &Sum), "[7, 5]");
        says(
            if odd {
                compositor().composite(&mut image(), &Maximum)
            } else {
                compositor().composite(&mut image(), &Sum)
            },
            "Maximum",
        );
        says(
            compositor().algorithm(ALGORITHMS[usize::from(odd)]).composite(&mut image(), &Sum),
            "DirectSend",
        );
        says(
            compositor().composite_in_order(
                &mut image(),
                &Sum,
                &Vec::from_iter((0..=last).map(|rank| if odd { last - rank } else { rank })),
            ),
            "disagree",
        );
        says(
            if odd { ranks.reduce(1_u8, u8::max).map(|_| true) } else { ranks.agree(Ok::<_, Error>(true)) },
            "disagree",
        );
        says(
            compositor().composite(&mut [if ranks.rank() < 2 { [1, 7] } else { [1, 0] }; 40][..], &Compose),
            "panicked",
        );
    }
    let failed =
        if odd { ranks.agree(Err("the disk is gone")) } else { compositor().composite(&mut image(), &Sum) };
    assert_eq!(failed, Err(Error::Failed { rank: last, message: "the disk is gone".into() }));
    says(
        compositor().composite(&mut if odd { Array2::zeros((7, 5)).reversed_axes() } else { image() }, &Sum),
        "contiguous",
    );
    says(compositor().composite_in_order(&mut image(), &Sum, &[99]), "each of the");
    says(compositor().gather(Gather::Root(99)).composite(&mut image(), &Sum), "no rank 99");
    says(compositor().gather(Gather::Tiles { columns: 0, rows: 2 }).composite(&mut image(), &Sum), "wall");
    says(compositor().wire(Wire::F16).composite(&mut [0_u64][..], &Sum), "only f32");
    says(compositor().wire(Wire::U8).composite(&mut image(), &Minimum), "blank");
    says(ranks.exchange(&[1], &[7]).map(|_| true), "add up");
    assert_eq!(compositor().composite(&mut image(), &Sum), Ok(ranks.rank() == 0));
}

fn everything(ranks: &Ranks) {
    schedules(ranks, &[[5, 7], [1, 1], [0, 3], [67, 211]]);
    operators(ranks);
    collectives(ranks);
    faults(ranks);
}

#[test]
fn one_to_seventeen_ranks_equal_one() {
    (1..=17).for_each(|count| drop(Ranks::on_threads(count, |ranks| everything(&ranks))));
}

fn large(ranks: &Ranks) {
    for gather in [Gather::Root(0), Gather::All, Gather::Tiles { columns: ranks.count(), rows: 1 }] {
        same(blended(
            &mut Compositor::new(ranks).algorithm(Algorithm::BinarySwap).gather(gather),
            gather,
            [1301, 1399],
            &Compose,
            map,
        ));
    }
}

#[test]
fn large_images_go_in_many_waves() {
    (2..=3).for_each(|count| drop(Ranks::on_threads(count, |ranks| large(&ranks))));
}

fn in_pieces(ranks: Ranks) {
    let ranks = ranks.message_limit(101);
    schedules(&ranks, &[[31, 47]]);
    collectives(&ranks);
}

#[test]
fn long_messages_go_in_pieces() {
    Ranks::on_threads(5, in_pieces);
}

#[test]
fn blanks_are_not_sent_and_a_busy_corner_is_shared() {
    let sent = Ranks::on_threads(4, |ranks| {
        let (mut compositor, mut image) =
            (Compositor::new(&ranks).gather(Gather::All), vec![0.0_f32; 1 << 20]);
        image[..1 << 17].fill(1.0);
        compositor.composite(&mut image[..], &Sum).unwrap();
        assert_eq!(image.iter().sum::<f32>(), (4 << 17) as f32);
        compositor.bytes_sent()
    });
    // Three quarters of the busy pixels go out, and a quarter comes back to each of three.
    assert!(sent.iter().all(|&bytes| (6 << 17..(6 << 17) + 999).contains(&bytes)), "{sent:?}");
}

#[test]
fn scattered_pixels_travel_alone() {
    let own = |rank: u64| {
        let active =
            move |at: u64| (at + 77 * rank).pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15) < u64::MAX / 10;
        (0..300_007).map(move |at| if active(at) { [0.25 * rank as f32, 0.5, 0.0, 0.5] } else { [0.0; 4] })
    };
    for (count, gather) in
        [(2, Gather::Root(0)), (2, Gather::Root(1)), (3, Gather::Root(1)), (3, Gather::All)]
    {
        let behind = |front: Vec<_>, rank| {
            front.into_iter().zip(own(rank)).map(|(front, back)| Over.blend(front, back)).collect()
        };
        let expected = (1..count).fold(Vec::from_iter(own(0)), behind);
        Ranks::on_threads(count as usize, |ranks| {
            let (mut compositor, mut image) =
                (Compositor::new(&ranks).gather(gather), Vec::from_iter(own(ranks.rank() as u64)));
            assert!(!compositor.composite(&mut image[..], &Over).unwrap() || image == expected);
            assert!(
                compositor.bytes_sent() < size_of_val(&image[..]) as u64 / 2,
                "{}",
                compositor.bytes_sent()
            );
        });
    }
}

#[test]
fn a_thread_that_leaves_is_an_error_and_no_hang() {
    let results = Ranks::on_threads(6, |ranks| {
        (ranks.rank() != 3).then(|| Compositor::new(&ranks).composite(&mut [1_u64][..], &Sum))
    });
    assert_eq!(results.iter().flatten().filter(|result| matches!(result, Err(Error::Lost(_)))).count(), 5);
}

/// The most messages and bytes that any of so many ranks sends for some `work`.
fn most_sent(count: usize, work: impl Fn(&Ranks) + Sync) -> [u64; 2] {
    let sent = Ranks::on_threads(count, |ranks| {
        work(&ranks);
        ranks.sent()
    });
    [0, 1].map(|at| sent.iter().map(|sent| sent[at]).max().unwrap())
}

#[test]
fn from_16_ranks_to_1024_messages_grow_with_the_logarithm() {
    // Each rank has the same to send in all: to three neighbours, or spread over every rank.
    let exchange = |ranks: &Ranks, peers: usize| {
        let (rank, count) = (ranks.rank(), ranks.count());
        let each =
            |from: usize, to: usize| if (to + count - from) % count < peers { 6144 / peers } else { 0 };
        let counts = Vec::from_iter((0..count).map(|to| each(rank, to)));
        let items = Vec::from_iter((0..count).flat_map(|to| vec![[rank as u16, to as u16]; each(rank, to)]));
        let expected =
            Vec::from_iter((0..count).flat_map(|from| vec![[from as u16, rank as u16]; each(from, rank)]));
        assert_eq!(ranks.exchange(&items, &counts).unwrap().0, expected);
    };
    let partition = |ranks: &Ranks| {
        let point = |row: usize| {
            [0, 1, 2].map(|axis| f64::from(noise(3 * (2048 * ranks.rank() + row) + axis)).powi(2))
        };
        let regions = Partition::by_count_across(ranks, 2048, point).unwrap();
        let mut counts = vec![0; ranks.count()];
        (0..2048).for_each(|row| counts[regions.owner(point(row))] += 1);
        let own = ranks.exchange(&[(); 2048], &counts).unwrap().0.len();
        assert!((1850..2250).contains(&own), "{own}");
    };
    let composite = |ranks: &Ranks| {
        assert!(Compositor::new(ranks).composite(&mut vec![1_u64; 1 << 14][..], &Sum).is_ok())
    };
    type Work<'a> = &'a (dyn Fn(&Ranks) + Sync);
    let works: [(&str, Work<'_>, [u64; 2]); 4] = [
        ("sum", &|ranks| assert_eq!(ranks.sum([1]), Ok([ranks.count() as u64])), [3, 3]),
        ("neighbours", &|ranks| exchange(ranks, 3), [3, 2]),
        ("all pairs", &|ranks| exchange(ranks, ranks.count()), [3, 6]),
        ("composite", &composite, [4, 2]),
    ];
    for (name, work, growth) in works {
        let [few, many] = [16, 1024].map(|count| most_sent(count, work));
        assert!((0..2).all(|at| many[at] <= growth[at] * few[at]), "{name}: {few:?} and {many:?}");
    }
    // Each halving of the ranks beyond 16 pools one sample of a fixed size. A rank may have to pass on half of it.
    let sample_bytes = 16 * 2048 * 32;
    for (count, halvings) in [(32, 1), (128, 3), (1024, 6)] {
        let [messages, bytes] = most_sent(count, partition);
        assert!(messages <= 160 * halvings, "{messages} messages on {count} ranks");
        assert!(bytes <= sample_bytes / 2 * halvings, "{bytes} bytes on {count} ranks");
    }
}

#[test]
fn operators_have_their_known_values() {
    assert_eq!(Over.blend([0.5, 0.0, 0.0, 0.5], [0.0, 0.0, 1.0, 1.0]), [0.5, 0.0, 0.5, 1.0]);
    assert_eq!(
        [[2.0, 8.0], [1.0, 8.0], [f32::NAN, 8.0]].map(|front| Nearest.blend(front, [1.0, 9.0])[1]),
        [9.0, 8.0, 9.0]
    );
    assert_eq!(
        (
            Sum.blend(3_000_000_000_u64, 3_000_000_000),
            Minimum.blend(f32::NAN, 2.0),
            Maximum.blend(1.0_f64, 2.0)
        ),
        (6_000_000_000, 2.0, 2.0)
    );
}

/// Starts itself under `mpirun`, where it runs the checks.
#[cfg(feature = "mpi")]
#[test]
#[ignore = "needs MPI"]
#[allow(
    clippy::print_stdout,
    clippy::print_stderr,
    reason = "the ranks report to the test that started them"
)]
fn real_mpi_jobs() {
    use myria_composite::mpi::topology::Color;
    use myria_composite::mpi::traits::{Communicator, CommunicatorCollectives};

    if std::env::var_os("OMPI_COMM_WORLD_SIZE").or(std::env::var_os("PMI_SIZE")).is_some() {
        std::panic::set_hook(Box::new(|panic| {
            if !panic.to_string().contains("the caller's operator") {
                eprintln!("{panic}");
                std::process::exit(1);
            }
        }));
        let universe = myria_composite::mpi::initialize().unwrap();
        let (world, ranks) = (universe.world(), Ranks::from_mpi(&universe.world()));
        everything(&ranks);
        (ranks.count() <= 3).then(|| large(&ranks));
        in_pieces(Ranks::from_mpi(&world.split_by_color(Color::with_value(world.rank() % 2)).unwrap()));
        world.barrier();
        drop(universe);
        return println!("rank passed");
    }
    for count in [1, 2, 3, 5, 8, 13] {
        let mut job = std::process::Command::new(std::env::var("MYRIA_MPIRUN").unwrap_or("mpirun".into()));
        job.args(["-n", &count.to_string()]).env("MPIEXEC_TIMEOUT", "300");
        job.envs([
            ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
            ("OMPI_MCA_btl", "self,vader"),
            ("OMPI_MCA_oob_tcp_if_include", "lo"),
        ]);
        job.envs(["OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM"].map(|name| (name, "1")));
        let output = job
            .arg(std::env::current_exe().unwrap())
            .args(["real_mpi_jobs", "--ignored", "--nocapture"])
            .output()
            .unwrap();
        assert!(output.status.success(), "{count} ranks: {}", String::from_utf8_lossy(&output.stderr));
        assert_eq!(String::from_utf8_lossy(&output.stdout).matches("rank passed").count(), count);
    }
}
