//! The pipeline on threads, against one rank and against drawing the whole field at once.

use std::cell::Cell;
use std::ops::Range;

use myria_insitu::{
    Camera, Controller, Direction, Field, Frame, InSitu, InSituBuilder, Lattice, Picture, Placement, Ranks,
    Render, Shell, Surface, Transfer,
};
use myria_volume::{Piece, Rays, Shells, Slice};
use ndarray::Array3;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const SHAPE: [usize; 3] = [17, 22, 30];

fn lattice() -> Lattice {
    Lattice::uniform(SHAPE, [1.0; 3]).unwrap()
}

/// A lumpy ball in one corner, with some values missing.
fn storm() -> Array3<f32> {
    Array3::from_shape_fn(SHAPE, |(z, y, x)| {
        if (z, y) == (9, 3) {
            -9999.0
        } else {
            (1.0 - (x as f32 - 8.0).hypot(y as f32 - 8.0).hypot(z as f32 - 8.0) / 12.0).max(0.0)
                * (1.0 + 0.2 * ((x + 2 * y) as f32).sin())
        }
    })
}

fn renders() -> [Render; 5] {
    let transfer = Transfer::new(0.0..=1.0, |at| [at as f32, 1.0 - at as f32, 0.5, 0.5 * at as f32]).unwrap();
    let shells = [0.3, 0.6].map(|level| Shell { level, colour: [0.2, 0.5, level as f32, 0.4] });
    [
        Render::Isosurface(0.4),
        Render::Volume(transfer.clone()),
        Render::Slice(Direction::Z, 9.0),
        Render::LitVolume(transfer),
        Render::Shells(shells.into(), None),
    ]
}

fn builder(render: &Render) -> InSituBuilder<f32> {
    InSitu::builder(&lattice(), render.clone()).size(48, 37).block([4, 5, 6])
}

/// Slabs along x that do not line up with the blocks, the first of them cut along y. Rank 3 has nothing.
fn part(ranks: &Ranks) -> [Range<usize>; 3] {
    let (rank, slabs) =
        (ranks.rank() - usize::from(ranks.rank() > 3), ranks.count() - 1 - usize::from(ranks.count() > 3));
    let slab = |at: usize| 30 * at / slabs.max(1)..30 * (at + 1) / slabs.max(1);
    match rank {
        _ if ranks.rank() == 3 => [0..0, 0..0, 0..0],
        _ if ranks.count() == 1 => SHAPE.map(|len| 0..len),
        0 | 1 => [0..17, 11 * rank..11 * rank + 11, slab(0)],
        _ => [0..17, 0..22, slab(rank - 1)],
    }
}

fn step(pipeline: &mut InSitu<f32>, ranks: &Ranks) -> Frame {
    pipeline
        .step(
            &Field::new(storm().view()).missing(-9999.0).part(&part(ranks)),
            part(ranks).map(|points| points.start),
        )
        .unwrap()
}

fn numbers(picture: Picture) -> Vec<f32> {
    match picture {
        Picture::Surface(surface) => surface.to_rgba([1.0; 3]).into_pixels().into_iter().flatten().collect(),
        Picture::Volume(image) => image.into_pixels().into_iter().flatten().collect(),
        Picture::Slice(grid) => grid.values().iter().map(|&value| value.max(-1.0) as f32).collect(),
        _ => unreachable!(),
    }
}

fn gap(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).max_by(f32::total_cmp).unwrap()
}

fn whole(render: &Render, camera: &Camera) -> Vec<f32> {
    let piece = Piece::whole(&lattice(), storm()).unwrap().missing(-9999.0);
    let (surface, slice) =
        (Surface::new(48, 37, camera).unwrap(), Slice::new(48, 37, &lattice(), Direction::Z, 9.0).unwrap());
    surface.add(&piece.isosurface(0.4).unwrap());
    slice.add(&piece);
    numbers(match render {
        Render::Volume(transfer) => Picture::Volume(
            Rays::new(48, 37, camera, &lattice(), transfer, 29.0 / 20.0).unwrap().render(&[piece]),
        ),
        Render::LitVolume(transfer) => Picture::Volume(
            Rays::new(48, 37, camera, &lattice(), transfer, 29.0 / 20.0).unwrap().lit().render(&[piece]),
        ),
        Render::Shells(shells, _) => {
            let fragment = Shells::new(48, 37, camera, shells).unwrap().cast(&piece, None).unwrap();
            let at = |(row, column): (usize, usize)| {
                [row.wrapping_sub(fragment.corner[0]), column.wrapping_sub(fragment.corner[1])]
            };
            let pixels = ndarray::Array2::from_shape_fn((37, 48), |pixel| {
                fragment.pixels.get(at(pixel)).copied().unwrap_or_default()
            });
            return pixels.into_iter().flatten().collect();
        }
        Render::Isosurface(_) => Picture::Surface(surface),
        _ => Picture::Slice(slice.finish()),
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_placement_and_rank_count_gives_the_one_rank_picture(count in 1..9_usize, placement in 0..4_usize, eye in prop::array::uniform3(-20.0..40.0), percent in 30.0..100.0) {
        let camera = Camera::new([10.0; 3], 20.0).perspective(50.0).seen_from(eye, [0.0, 0.0, 1.0]);
        let placement = [Placement::None, Placement::Shuffle(1), Placement::RoundRobin, Placement::Cost][placement];
        for render in renders() {
            let draw = |count: usize, percent: f64| Ranks::on_threads(count, |ranks| step(&mut builder(&render).camera(camera).placement(placement).reduce(percent).build(&ranks).unwrap(), &ranks).picture.map(numbers)).remove(0).unwrap();
            let (split, expected) = (draw(count, 0.0), whole(&render, &camera));
            let gaps = [gap(&split, &expected), gap(&draw(count, percent), &draw(1, percent))];
            prop_assert!(gaps.iter().all(|&gap| gap < 1e-4), "{:?}: {gaps:?}", std::mem::discriminant(&render));
        }
    }
}

/// Runs `work` on one thread, where each reading of the clock is a millisecond after the last.
fn ticking<T: Send>(work: impl FnOnce(fn() -> f64) -> T + Send) -> T {
    thread_local!(static NOW: Cell<f64> = const { Cell::new(0.0) });
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .unwrap()
        .install(|| work(|| NOW.replace(NOW.get() + 1e-3)))
}

#[test]
fn a_budget_is_kept_and_an_impossible_one_reported() {
    let run = |controller: Controller| {
        ticking(|clock| {
            let mut pipeline =
                builder(&renders()[0]).controller(controller).clock(clock).build(&Ranks::alone()).unwrap();
            [0; 3].map(|_| step(&mut pipeline, &Ranks::alone()))
        })
    };
    let [first, _, last] = run(Controller::new(0.1).unwrap());
    assert!(
        first.percent_reduced > 50.0
            && first.seconds < 0.12
            && (last.seconds - 0.1).abs() < 0.003
            && last.impossible.is_none(),
        "{last:?}"
    );
    let [.., last] = run(Controller::new(0.1).unwrap().cap(20.0).unwrap());
    assert!(
        last.percent_reduced == 20.0
            && last.impossible.is_some_and(|least| (least - last.seconds).abs() < 0.003),
        "{last:?}"
    );
}

#[test]
fn a_mask_that_is_kept_is_blank_just_where_it_is_in_full() {
    let blanks = |count: usize, percent: f64, keeps: bool| {
        let mut frames = Ranks::on_threads(count, |ranks| {
            let mut pipeline =
                builder(&Render::Slice(Direction::Z, 9.0)).reduce(percent).build(&ranks).unwrap();
            pipeline.keep_masks(keeps);
            step(&mut pipeline, &ranks)
        });
        let Some(Picture::Slice(slice)) = frames.remove(0).picture else { panic!("it is a slice") };
        slice.values().mapv(f64::is_nan)
    };
    let in_full = blanks(1, 0.0, false);
    assert!(in_full.iter().any(|&is_blank| is_blank) && blanks(1, 100.0, false) != in_full);
    assert!([1, 5].into_iter().all(|count| blanks(count, 100.0, true) == in_full));
}

#[test]
fn balancing_spreads_the_blocks_that_are_kept() {
    let imbalance = |placement| {
        thread_local!(static NOW: Cell<f64> = const { Cell::new(0.0) });
        let frames = Ranks::on_threads(7, |ranks| {
            let mut pipeline = builder(&renders()[0])
                .reduce(70.0)
                .placement(placement)
                .clock(|| NOW.replace(NOW.get() + 1.0))
                .build(&ranks)
                .unwrap();
            [0; 2].map(|_| step(&mut pipeline, &ranks))[1].imbalance
        });
        frames[6]
    };
    assert!(
        imbalance(Placement::None) > 2.0
            && imbalance(Placement::Cost) < 1.2
            && imbalance(Placement::RoundRobin) < 1.2
    );
}

#[test]
fn faults_on_one_rank_are_errors_on_all_and_the_next_frame_is_drawn() {
    Ranks::on_threads(3, |ranks| {
        let (odd, usual) = (ranks.rank() == 2, || builder(&renders()[0]));
        let refused = |changed: InSituBuilder<f32>| {
            if odd { changed } else { usual() }.build(&ranks).unwrap_err().to_string()
        };
        assert!(
            refused(usual().block([0, 1, 1])).contains("at least one point")
                && refused(usual().budget(0.0)).contains("positive")
        );
        assert!(
            refused(InSitu::builder(&Lattice::uniform([9; 3], [1.0; 3]).unwrap(), renders()[0].clone()))
                .contains("[9, 9, 9]")
        );
        let metric = |block: &Field<'_, f32>| if block.values()[[0; 3]] == 77.0 { panic!() } else { 1.0 };
        let (mut pipeline, values, origin) =
            (usual().metric(metric).build(&ranks).unwrap(), storm(), part(&ranks).map(|points| points.start));
        let (field, marked) = (Field::new(values.view()).part(&part(&ranks)), values.mapv(|_| 77.0));
        for (wrong, at, words) in [
            (field.ghosts([1, 0, 0]), origin, "too few"),
            (field, [0, 0, 0], "overlap"),
            (field, [1, 0, 15], "shape"),
            (Field::new(marked.view()).part(&part(&ranks)), origin, "panicked"),
        ] {
            assert!(
                pipeline
                    .step(if odd { &wrong } else { &field }, if odd { at } else { origin })
                    .unwrap_err()
                    .to_string()
                    .contains(words),
                "{words}"
            );
        }
        assert_eq!(step(&mut pipeline, &ranks).picture.is_some(), ranks.rank() == 0);
    });
}
