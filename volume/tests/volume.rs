//! Pictures and meshes against closed forms, and pieces against the whole.

use std::collections::{BTreeSet, HashMap};
use std::f64::consts::PI;

use myria_volume::{Camera, Direction, Lattice, Mesh, Piece, Rays, Shell, Shells, Slice, Surface, Transfer};
use ndarray::{Array3, s};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// From -1 to 1: uneven along z, falling along y, and over one word of points along x.
fn lattice() -> Lattice {
    let along = |len: usize, place: fn(f64) -> f64| {
        (0..len).map(|at| place(2.0 * at as f64 / (len - 1) as f64 - 1.0)).collect()
    };
    Lattice::rectilinear([
        along(37, |even| 0.6 * even + 0.4 * even.powi(3)),
        along(41, |even| -even),
        along(70, |even| even),
    ])
    .unwrap()
}

fn sampled(lattice: &Lattice, value: impl Fn([f64; 3]) -> f64) -> Array3<f64> {
    let [z, y, x] = lattice.coordinates();
    Array3::from_shape_fn(lattice.shape(), |at| value([x[at.2], y[at.1], z[at.0]]))
}

fn ball([x, y, z]: [f64; 3]) -> f64 {
    -(x - 0.1).hypot(y).hypot(z)
}

/// Blocks of 9 points, reduced where `coarse` says and capped where a neighbour differs.
fn pieces<'a>(
    lattice: &Lattice,
    values: &'a Array3<f64>,
    coarse: impl Fn([usize; 3]) -> bool,
) -> Vec<Piece<'a, f64>> {
    pieces_with(lattice, values, coarse, |piece, _, faces| piece.capped(faces))
}

/// The same, where `join` is given each piece, whether it is reduced, and the faces where a neighbour differs.
fn pieces_with<'a>(
    lattice: &Lattice,
    values: &'a Array3<f64>,
    coarse: impl Fn([usize; 3]) -> bool,
    join: impl Fn(Piece<'a, f64>, bool, [[bool; 2]; 3]) -> Piece<'a, f64>,
) -> Vec<Piece<'a, f64>> {
    let piece = |(place, _): ((usize, usize, usize), &())| {
        let place: [usize; 3] = place.into();
        let points = [0, 1, 2].map(|axis| 9 * place[axis]..lattice.shape()[axis].min(9 * place[axis] + 10));
        let caps = [0, 1, 2].map(|axis| {
            [usize::MAX, 1].map(|step| {
                coarse(place)
                    != coarse(
                        [0, 1, 2]
                            .map(|other| place[other].wrapping_add(if other == axis { step } else { 0 })),
                    )
            })
        });
        let corner = |corner: usize| {
            values[[0, 1, 2]
                .map(|axis| if corner >> axis & 1 == 0 { points[axis].start } else { points[axis].end - 1 })]
        };
        let between = |at: [f64; 3]| {
            (0..8)
                .map(|number| {
                    corner(number)
                        * (0..3)
                            .map(|axis| if number >> axis & 1 == 0 { 1.0 - at[axis] } else { at[axis] })
                            .product::<f64>()
                })
                .sum()
        };
        let piece = if coarse(place) {
            Piece::reduced(lattice, points.clone(), between)
        } else {
            Piece::full(lattice, values.view(), [0; 3], points.clone())
        };
        join(piece.unwrap(), coarse(place), caps)
    };
    Array3::from_elem(lattice.shape().map(|len| len.div_ceil(9)), ()).indexed_iter().map(piece).collect()
}

/// Whether every edge is run along as often one way as the other, and the volume inside.
fn closed(meshes: &[Mesh]) -> (bool, f64) {
    let (mut edges, mut volume) = (HashMap::new(), 0.0);
    for [a, b, c] in meshes.iter().flat_map(|mesh| {
        mesh.triangles.iter().map(|triangle| triangle.map(|vertex| mesh.positions[vertex as usize]))
    }) {
        for [from, to] in
            [[a, b], [b, c], [c, a]].map(|edge| edge.map(|end| end.map(|side| (side * 1e9).round() as i64)))
        {
            *edges.entry((from.min(to), from.max(to))).or_insert(0) += from.cmp(&to) as i32;
        }
        volume += (0..3)
            .map(|axis| {
                a[axis] * (b[(axis + 1) % 3] * c[(axis + 2) % 3] - b[(axis + 2) % 3] * c[(axis + 1) % 3])
            })
            .sum::<f64>()
            / 6.0;
    }
    (edges.values().all(|&balance| balance == 0), volume)
}

fn meshes(pieces: &[Piece<'_, f64>], level: f64) -> Vec<Mesh> {
    pieces.iter().map(|piece| piece.isosurface(level).unwrap()).collect()
}

fn cameras() -> [Camera; 3] {
    let camera = Camera::new([0.0; 3], 3.0);
    [
        camera,
        camera.orbit(33.0, 21.0).perspective(40.0),
        camera.perspective(100.0).seen_from([-0.8, -0.6, 0.5], [0.0, 0.0, 1.0]),
    ]
}

#[test]
fn lower_levels_of_simd_pass_too() {
    myria_base::simd::rerun_tests_at_lower_levels(&[]);
}

#[test]
fn a_sphere_has_its_area_volume_and_normals_and_is_closed() {
    let (lattice, values) = (lattice(), sampled(&lattice(), ball));
    let mesh = Piece::whole(&lattice, values.view()).unwrap().isosurface(-0.81).unwrap();
    let (closed, volume) = closed(std::slice::from_ref(&mesh));
    assert!(
        closed
            && (mesh.area() / (4.0 * PI * 0.81 * 0.81) - 1.0).abs() < 0.003
            && (volume / (4.0 / 3.0 * PI * 0.81_f64.powi(3)) - 1.0).abs() < 0.005,
        "{volume}"
    );
    assert_eq!(2 * mesh.positions.len(), mesh.triangles.len() + 4, "Euler's formula");
    assert!(mesh.positions.iter().zip(&mesh.normals).all(|([x, y, z], normal)| (x - 0.1)
        * f64::from(normal[0])
        + y * f64::from(normal[1])
        + z * f64::from(normal[2])
        > 0.805));
    let mut ply = Vec::new();
    mesh.write_ply(&mut ply).unwrap();
    let body = ply.windows(11).position(|bytes| bytes == b"end_header\n").unwrap() + 11;
    assert_eq!(
        (ply.len() - body, &ply[body..body + 8]),
        (36 * mesh.positions.len() + 13 * mesh.triangles.len(), &mesh.positions[0][0].to_le_bytes()[..])
    );
}

#[test]
fn pieces_give_the_whole_picture() {
    let (lattice, values) =
        (lattice(), sampled(&lattice(), |point| ball(point) + 0.1 * (9.0 * point[0] + 7.0 * point[2]).sin()));
    let cuts = [vec![Piece::whole(&lattice, values.view()).unwrap()], pieces(&lattice, &values, |_| false)];
    let transfer =
        Transfer::new(-1.0..=0.0, |at| [at as f32, 0.5, 1.0 - at as f32, (at as f32 - 0.2).max(0.0)])
            .unwrap();
    for camera in cameras() {
        let [whole, cut] = cuts.each_ref().map(|pieces| {
            let surface = Surface::new(70, 50, &camera).unwrap();
            meshes(pieces, -0.7).iter().for_each(|mesh| surface.add(mesh));
            (
                surface.to_rgba([1.0; 3]),
                Rays::new(70, 50, &camera, &lattice, &transfer, 0.3).unwrap().render(pieces).into_pixels(),
            )
        });
        assert!(whole.0 == cut.0 && whole.0.pixels().iter().filter(|pixel| pixel[3] == 1.0).count() > 300);
        assert!(whole.1.iter().flatten().zip(cut.1.iter().flatten()).all(|(a, b)| (a - b).abs() < 1e-4));
    }
}

#[test]
fn seams_beside_reduced_pieces_are_closed_and_those_cost_less() {
    let (lattice, values) = (lattice(), sampled(&lattice(), ball));
    let mixed = meshes(
        &pieces(&lattice, &values, |place| {
            place.iter().fold(0, |sum: usize, at| sum.wrapping_add(*at)) % 3 == 0
        }),
        -0.61,
    );
    assert!(closed(&mixed).0 && (closed(&mixed).1 / (4.0 / 3.0 * PI * 0.61_f64.powi(3)) - 0.95).abs() < 0.05);
    let surface = Surface::new(60, 60, &cameras()[0]).unwrap();
    mixed.iter().for_each(|mesh| surface.add(mesh));
    assert!(
        surface
            .to_rgba([1.0; 3])
            .pixels()
            .indexed_iter()
            .all(|((y, x), pixel)| pixel[3] == 1.0 || (x as f64 - 31.5).hypot(y as f64 - 29.5) > 10.0)
    );
    let [full, coarse] = [false, true].map(|coarse| {
        meshes(&pieces(&lattice, &values, |_| coarse), -0.61)
            .iter()
            .map(|mesh| mesh.triangles.len())
            .sum::<usize>()
    });
    assert!(10 * coarse < full);
}

#[test]
fn a_seam_encloses_what_caps_would_and_adds_nothing_where_the_contours_agree() {
    let lattice = lattice();
    let counts = lattice.shape().map(|len| len.div_ceil(9));
    let is_coarse = |place: [usize; 3]| {
        (0..3).all(|axis| place[axis] < counts[axis])
            && (place[0] + 2 * place[1] + place[2]).is_multiple_of(3)
    };
    let joined = |values: &Array3<f64>, level: f64| {
        let pieces = pieces_with(&lattice, values, is_coarse, |piece, is_reduced, faces| match is_reduced {
            true => piece,
            false => piece.beside_reduced(faces),
        });
        meshes(&pieces, level)
    };
    let area = |meshes: &[Mesh]| meshes.iter().map(Mesh::area).sum::<f64>();

    // The volume is a sum over the triangles, so a hole, or a part that faces the wrong way, would change it.
    let lumpy = sampled(&lattice, |[x, y, z]| {
        ball([x, y, z]) + 0.1 * (31.0 * x + 23.0 * y * z).sin() * (29.0 * y).cos()
    });
    let capped = meshes(&pieces(&lattice, &lumpy, is_coarse), -0.6);
    let seamed = joined(&lumpy, -0.6);
    assert!(closed(&capped).0 && (closed(&seamed).1 - closed(&capped).1).abs() < 1e-9);
    assert!(area(&seamed) < area(&capped) - 1.0);

    // Corners rebuild a plane along the even axes exactly.
    let ramp = sampled(&lattice, |[x, y, _]| x + 0.5 * y);
    assert!((area(&joined(&ramp, 0.1)) - 4.0 * 1.25_f64.sqrt()).abs() < 1e-9);
}

#[test]
fn a_surface_ends_at_a_gap_whole_and_in_pieces() {
    // A plane at x = 10.5, whose inside would close against the gap from z = 3 to z = 6.
    let lattice = Lattice::uniform([19; 3], [1.0; 3]).unwrap().with_blanks([vec![4, 5], vec![], vec![]]);
    let values = sampled(&lattice, |[x, _, z]| if z == 4.0 || z == 5.0 { f64::NAN } else { x });
    let whole = vec![Piece::whole(&lattice, values.view()).unwrap()];
    for pieces in [whole, pieces(&lattice, &values, |_| false)] {
        let meshes = meshes(&pieces, 10.5);
        assert!((meshes.iter().map(Mesh::area).sum::<f64>() - 18.0 * 15.0).abs() < 1e-9);
        assert!(meshes.iter().flat_map(|mesh| &mesh.normals).all(|normal| *normal == [-1.0, 0.0, 0.0]));
    }
}

#[test]
fn a_surface_does_not_depend_on_which_end_an_axis_starts_from() {
    let triangles = |flips: usize| {
        let along = |axis: usize| {
            Vec::from_iter((0..7).map(|at| f64::from(if flips >> axis & 1 == 1 { 6 - at } else { at })))
        };
        let lattice = Lattice::rectilinear([0, 1, 2].map(along)).unwrap();
        let values = sampled(&lattice, |[x, y, z]| (x * x + 3.0 * y * y + 7.0 * z * z + x * y * z).sin());
        let mesh = Piece::whole(&lattice, values).unwrap().isosurface(0.1).unwrap();
        let rounded = |vertex: u32| mesh.positions[vertex as usize].map(|side| (side * 1e6).round() as i64);
        BTreeSet::from_iter(mesh.triangles.iter().map(|triangle| triangle.map(rounded)))
    };
    assert!(triangles(0).len() > 300 && (1..8).all(|flips| triangles(flips) == triangles(0)));
}

#[test]
fn a_slab_has_its_opacity_at_any_angle() {
    let (lattice, values) = (lattice(), sampled(&lattice(), |_| 1.0));
    let transfer = Transfer::new(0.0..=1.0, |_| [1.0, 0.5, 0.0, 0.2]).unwrap();
    for (turn, coarse) in [(0.0_f64, false), (30.0, false), (30.0, true)] {
        let rays =
            Rays::new(9, 9, &Camera::new([0.0; 3], 0.1).orbit(turn, 0.0), &lattice, &transfer, 0.5).unwrap();
        let expected = 1.0 - 0.8_f32.powf(4.0 / turn.to_radians().cos() as f32);
        assert!(
            rays.render(&pieces(&lattice, &values, |place| coarse && place[0] % 2 == 0))
                .pixels()
                .iter()
                .all(|pixel| (pixel[3] - expected).abs() < 1e-5 && (pixel[1] - expected / 2.0).abs() < 1e-5)
        );
    }
}

#[test]
fn slices_of_a_linear_field_are_exact() {
    let (lattice, linear) = (lattice(), |[x, y, z]: [f64; 3]| x + 2.0 * y - 3.0 * z);
    let values = sampled(&lattice, linear);
    for (direction, place) in [(Direction::X, 0.3), (Direction::Y, -1.0), (Direction::Z, 1.0)] {
        let slice = Slice::new(31, 20, &lattice, direction, place).unwrap();
        pieces(&lattice, &values, |_| false).iter().for_each(|piece| slice.add(piece));
        for ((row, column), value) in slice.finish().values().indexed_iter() {
            let (mut point, [right, up, _]) = ([place; 3], direction.axes());
            (point[right], point[up]) = ((column as f64 + 0.5) / 15.5 - 1.0, 1.0 - (row as f64 + 0.5) / 10.0);
            assert!((value - linear(point)).abs() < 1e-12);
        }
    }
    assert!(
        Slice::new(9, 9, &lattice, Direction::Z, 1.1).is_err()
            && Piece::whole(&lattice, values.slice(s![1.., .., ..])).is_err()
            && Lattice::uniform([2; 3], [0.0; 3]).is_err()
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_capped_surface_is_closed(shape in [2..5_usize, 2..5, 2..135], values in prop::collection::vec(prop_oneof![9 => -1.0..1.0_f32, 1 => Just(f32::NAN), 1 => Just(7.0)], 2160), falling in 0..8) {
        let lattice = Lattice::uniform(shape, [0, 1, 2].map(|axis| f64::from(1 - 2 * (falling >> axis & 1)))).unwrap();
        let values = Array3::from_shape_fn([shape[2], shape[1], shape[0]], |(x, y, z)| values[(x * 4 + y) * 4 + z]).reversed_axes();
        let mesh = Piece::whole(&lattice, values.view()).unwrap().missing(7.0).capped([[true; 2]; 3]).isosurface(0.1).unwrap();
        let (closed, volume) = closed(std::slice::from_ref(&mesh));
        prop_assert!(closed && volume >= 0.0 && mesh.normals.iter().flatten().all(|side| side.is_finite()));
    }
}

#[test]
fn a_lit_ball_is_brighter_towards_the_lamp_and_no_more_opaque() {
    let lattice = Lattice::uniform([33; 3], [1.0; 3]).unwrap();
    let mut nearness =
        sampled(&lattice, |place| 12.0 - place.iter().map(|side| (side - 16.0).powi(2)).sum::<f64>().sqrt());
    nearness[[30, 16, 16]] = f64::NAN;
    let piece = [Piece::whole(&lattice, nearness).unwrap()];
    let transfer = Transfer::new(0.0..=12.0, |at| [0.5, 0.5, 0.5, at as f32]).unwrap();
    let rays = Rays::new(32, 32, &Camera::new([16.0; 3], 32.0), &lattice, &transfer, 1.0).unwrap();
    let plain = rays.render(&piece).into_pixels();
    let lit = rays.lit().render(&piece).into_pixels();
    assert!(
        lit[[11, 11]][0] > 1.5 * lit[[20, 20]][0] && (plain[[11, 11]][0] - plain[[20, 20]][0]).abs() < 1e-3
    );
    assert!(
        lit.iter()
            .zip(&plain)
            .all(|(lit, plain)| (lit[3] - plain[3]).abs() < 0.02 && lit[0] >= 0.15 * lit[3])
    );
}

#[test]
fn each_layer_of_translucent_surfaces_is_blended_once_and_coloured_by_its_place() {
    let lattice = Lattice::uniform([9; 3], [1.0; 3]).unwrap();
    let height = Piece::whole(&lattice, sampled(&lattice, |[_, _, z]| (z - 4.0).abs())).unwrap();
    let east = Piece::whole(&lattice, sampled(&lattice, |[x, ..]| x)).unwrap();
    // Many centres of these pixels are on the edges of triangles.
    let camera = Camera::new([4.0; 3], 7.0);
    let films = [1.5, 2.5].map(|level| Shell { level, colour: [0.0, 0.0, 0.0, 0.5] });
    let reds = Transfer::new(0.0..=8.0, |at| [at as f32, 1.0, 0.0, 1.0]).unwrap();
    let pixels = Shells::new(7, 7, &camera, &films)
        .unwrap()
        .coloured(&reds)
        .cast(&height, Some(&east))
        .unwrap()
        .pixels;
    assert_eq!(pixels.dim(), (7, 7));
    for ((_, column), [red, green, blue, opacity]) in pixels.indexed_iter() {
        assert!((opacity - 15.0 / 16.0).abs() < 1e-6);
        assert!(((red - blue) / (green - blue) - (column + 1) as f32 / 8.0).abs() < 2e-3);
    }
}

#[test]
fn streamlines_follow_a_helix_and_are_hidden_behind_a_ball() {
    const RISE: f64 = 0.2;
    let along = Vec::from_iter((0..21).map(|at| f64::from(at) / 10.0 - 1.0));
    let point = |(z, y, x): (usize, usize, usize)| [along[x], along[y], along[z]];
    let distances =
        ndarray::Array3::from_shape_fn([21; 3], |at| point(at).iter().map(|it| it * it).sum::<f64>().sqrt());
    let velocities = ndarray::Array3::from_shape_fn([21; 3], |at| [-point(at)[1], point(at)[0], RISE]);
    let field = myria_volume::CoarseField::new([(); 3].map(|()| along.clone()), distances, velocities);
    let lines = Vec::from_iter(field.streamlines());
    assert!(lines.len() > 30);
    for line in &lines {
        let [x, y, z] = line[0];
        for point in line {
            let (sine, cosine) = ((point[2] - z) / RISE).sin_cos();
            let miss = (point[0] - (x * cosine - y * sine)).hypot(point[1] - (x * sine + y * cosine));
            assert!(miss < 2e-3 && point[2] >= z, "{point:?} from {:?}", line[0]);
        }
    }
    let ball = |[from, to]: [f64; 2], _| f64::from(u8::from((from < 0.5) != (to < 0.5)));
    let seen = [[0.8, 0.0, 0.0], [-0.8, 0.0, 0.0], [-0.8, 0.8, 0.0]]
        .map(|at| field.visibility(at, [9.0, 0.0, 0.0], &ball));
    assert_eq!(seen, [1.0, 0.0, 1.0]);
}
