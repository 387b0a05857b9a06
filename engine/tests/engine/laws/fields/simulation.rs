//! A running simulation draws what a file of the same field does.

use std::path::Path;

use myria_composite::Ranks;
use myria_engine::spec::Direction;
use myria_engine::{Context, Simulation, Step};
use ndarray::{ArrayD, s};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::worlds::{Ground, Values, World, worlds};
use super::{modes, numbers, share_that_differs};
use crate::laws::support::{cases, draw, with};

/// Saves the numbers of the first day, whose rows are dealt to so many ranks.
fn simulate(world: &World, mode: &Value, ranks: usize, raw: &Path) {
    let spec = with(mode, json!({"raw": raw, "output": raw.with_extension("png"), "bare": true})).to_string();
    let units = if world.ground == Ground::Flat { ["m"; 3] } else { ["m", "degrees_north", "degrees_east"] };
    let rows = world.lines[1].places.len();
    Ranks::on_threads(ranks, |ranks| {
        let mut simulation = Simulation::new(Context::default().ranks(&ranks), &spec).unwrap();
        for (axis, direction) in [Direction::Z, Direction::Y, Direction::X].into_iter().enumerate() {
            let name = world.names()[axis + 1];
            simulation.set_axis(direction, name, Some(units[axis]), &world.lines[axis].places).unwrap();
        }
        let [start, end] = [0, 1].map(|later| (ranks.rank() + later) * rows / ranks.count());
        let own = world.values.slice(s![0, .., start..end, ..]);
        simulation.step(&Step::new(0).field("v", own, [0, start, 0])).unwrap();
    });
}

fn saved_numbers(path: &Path, shape: &[usize]) -> ArrayD<f64> {
    let bytes = std::fs::read(path).unwrap();
    let start = 10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
    let (header, body) = bytes.split_at(start);
    let numbers = if String::from_utf8_lossy(header).contains("<f4") {
        body.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes).into()).collect()
    } else {
        body.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect()
    };
    ArrayD::from_shape_vec(shape, numbers).unwrap()
}

fn plain_worlds() -> impl Strategy<Value = World> {
    worlds().prop_filter("a simulation has amounts on straight axes", |world| {
        world.kind == Values::Amounts && world.ground != Ground::Slanted
    })
}

proptest! {
    #![proptest_config(cases(6))]

    #[test]
    fn a_simulation_draws_what_a_file_does(world in plain_worlds(), ranks in 1..4_usize) {
        let files = world.plain();
        let folder = tempfile::tempdir().unwrap();
        let raw = folder.path().join("raw.npy");
        for (mode, share) in modes(&world).into_iter().filter(|(mode, _)| mode["tool"] != "score") {
            let first_day = if mode["tool"] == "insitu" { json!({"steps": 1}) } else { json!({}) };
            let expected = numbers(&draw(&files.data, &with(&mode, first_day)));
            simulate(&world, &mode, ranks, &raw);
            let differs = share_that_differs(&expected, &saved_numbers(&raw, expected.shape()));
            prop_assert!(differs <= share, "{differs} in {mode}");
        }
    }
}
