//! Compositing beside `MPI_Reduce` and IceT, and a model of larger runs, for `benches/peers/compare.py`. It needs two ranks.

#![allow(clippy::print_stdout, reason = "the figures are its output")]

use std::hint::black_box;
use std::time::Instant;

use myria::composite::mpi::collective::SystemOperation;
use myria::composite::mpi::topology::SimpleCommunicator;
use myria::composite::mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
use myria::composite::{Algorithm, Compositor, Message, Over, Ranks, Schedule, Sum, mpi};
use serde_json::{Value, json};

const SIZE: [usize; 2] = [6144, 3072];
const PIXELS: usize = SIZE[0] * SIZE[1];
/// The pixels in one of the compositor's messages.
const MESSAGE: usize = 1 << 17;

/// The least seconds that all the ranks take for `work`, after `prepare`.
fn best<T>(
    world: &SimpleCommunicator,
    state: &mut T,
    prepare: impl Fn(&mut T),
    mut work: impl FnMut(&mut T),
) -> f64 {
    let timed = |_| {
        prepare(state);
        world.barrier();
        let start = Instant::now();
        work(state);
        world.barrier();
        start.elapsed().as_secs_f64()
    };
    (0..12).map(timed).fold(f64::INFINITY, f64::min)
}

fn beside_reduce(world: &SimpleCommunicator, active: impl Fn(usize, usize) -> bool) -> Value {
    let (rank, root) = (world.rank() as usize, world.process_at_rank(0));
    let own: Vec<f32> = (0..PIXELS)
        .map(|at| if active(at % SIZE[0], at / SIZE[0]) { (1 + rank + at % 97) as f32 } else { 0.0 })
        .collect();
    let (mut image, mut sum, mut compositor) =
        (own.clone(), own.clone(), Compositor::new(&Ranks::from_mpi(world)));
    let reset = |image: &mut Vec<f32>| image.copy_from_slice(&own);
    let peer = best(world, &mut image, reset, |image| match rank {
        0 => root.reduce_into_root(&image[..], &mut sum[..], SystemOperation::sum()),
        _ => root.reduce_into(&image[..], SystemOperation::sum()),
    });
    let myria = best(world, &mut image, reset, |image| {
        assert_eq!(compositor.composite(&mut image[..], &Sum), Ok(rank == 0))
    });
    json!({"peer": peer, "myria": myria, "equal": image == sum, "active": own.iter().filter(|&&pixel| pixel != 0.0).count() as f64 / PIXELS as f64})
}

/// Blends the images that `benches/peers/icet.c` does.
fn over(world: &SimpleCommunicator, active: impl Fn(usize, usize) -> bool) -> Value {
    let rank = world.rank() as usize;
    let pixel = |at: usize| {
        let opacity =
            if active(at % SIZE[0], at / SIZE[0]) { (1 + rank + at % 97) as f32 / 128.0 } else { 0.0 };
        [0.25, 0.5, 0.75, 1.0].map(|channel| channel * opacity)
    };
    let own: Vec<[f32; 4]> = (0..PIXELS).map(pixel).collect();
    let mut image = own.clone();
    let mut compositor = Compositor::new(&Ranks::from_mpi(world));
    let reset = |image: &mut Vec<[f32; 4]>| image.copy_from_slice(&own);
    let seconds = best(world, &mut image, reset, |image| {
        assert_eq!(compositor.composite(&mut image[..], &Over), Ok(rank == 0))
    });
    json!({"seconds": seconds, "sum": image.as_flattened().iter().map(|&channel| f64::from(channel)).sum::<f64>()})
}

/// Seconds for a message, for a pixel in one, and for blending a pixel.
fn costs(world: &SimpleCommunicator) -> [f64; 3] {
    let (other, mut image) = (world.process_at_rank(1 - world.rank()), vec![1.0_f32; PIXELS]);
    let mut one_way = |len: usize| {
        let bounce = |image: &mut Vec<f32>| {
            for (turn, message) in image.chunks_mut(len).take(256).enumerate() {
                if turn % 2 == world.rank() as usize {
                    other.send(message)
                } else {
                    _ = other.receive_into(message)
                }
            }
        };
        best(world, &mut image, |_| (), bounce) / 256.0
    };
    let (latency, message, arrived) = (one_way(1), one_way(MESSAGE), vec![1.0_f32; MESSAGE]);
    let blend = |image: &mut Vec<f32>| {
        black_box(image)
            .chunks_mut(MESSAGE)
            .for_each(|part| part.iter_mut().zip(&arrived).for_each(|(pixel, other)| *pixel += other))
    };
    [latency, (message - latency) / MESSAGE as f64, best(world, &mut image, |_| (), blend) / PIXELS as f64]
}

/// Seconds for a dense image: each round as long as its slowest rank, with nothing overlapped, then the gather.
fn modelled(algorithm: Algorithm, ranks: usize, [latency, transfer, blend]: [f64; 3]) -> f64 {
    let (schedule, mut slowest) = (Schedule::new(algorithm, ranks, PIXELS), [0.0_f64; 64]);
    let cost = |pixels: usize, each: f64| pixels.div_ceil(MESSAGE) as f64 * latency + pixels as f64 * each;
    let costs = |messages: &[Message], each: f64| {
        messages.iter().map(|message| cost(message.pixels.len(), each)).sum::<f64>()
    };
    for (round, number) in (0..ranks).flat_map(|rank| schedule.rounds(rank).into_iter().rev().zip(0..)) {
        slowest[number] =
            slowest[number].max(costs(&round.sends, transfer)).max(costs(&round.receives, transfer + blend));
    }
    slowest.iter().sum::<f64>()
        + (1..ranks).map(|rank| cost(schedule.share(rank).len(), transfer)).sum::<f64>()
}

fn main() {
    let universe = mpi::initialize().expect("MPI starts once");
    let world = universe.world();
    if world.size() != 2 {
        return println!("this is run on two ranks by benches/peers/compare.py");
    }
    // Discs 91 pixels across, one in each square of 256, at other places on each rank.
    let shift = 60 * world.rank() as usize;
    let discs = |x: usize, y: usize| {
        ((x + shift) % 256).abs_diff(128).pow(2) + ((y + shift) % 256).abs_diff(128).pow(2) < 2086
    };
    let specks = |x: usize, y: usize| {
        ((x + SIZE[0] * y + shift) as u64).pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15) < u64::MAX / 10
    };
    let blended = json!({"dense": over(&world, |_, _| true), "discs": over(&world, discs)});
    let (dense, discs, specks, costs) = (
        beside_reduce(&world, |_, _| true),
        beside_reduce(&world, discs),
        beside_reduce(&world, specks),
        costs(&world),
    );
    if world.rank() == 0 {
        let algorithms =
            [Algorithm::DirectSend, Algorithm::BinarySwap, Algorithm::TwoThreeSwap, Algorithm::Auto];
        let model = algorithms.map(|algorithm| {
            (format!("{algorithm:?}"), [2, 128, 4096].map(|ranks| modelled(algorithm, ranks, costs)))
        });
        println!(
            "{}",
            json!({"dense": dense, "discs": discs, "specks": specks, "over": blended, "costs": costs, "model": model})
        );
    }
}
