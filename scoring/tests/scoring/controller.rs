//! The controllers, on made-up costs.

use myria_scoring::{Controller, adapt_percent, reduced};

#[test]
fn algorithm_one_takes_each_branch() {
    let cases = [
        ("one percentage, too slow", [9.0, 40.0], [8.0, 40.0], 41.0),
        ("one percentage, too quick", [9.0, 40.0], [2.0, 40.0], 39.0),
        ("a slope that rises", [2.0, 30.0], [3.0, 40.0], 41.0),
        ("a level slope at the top", [3.0, 30.0], [3.0, 99.5], 100.0),
        ("the secant", [0.0, 100.0], [20.0, 0.0], 75.0),
        ("below 0", [0.0, 100.0], [2.0, 0.0], 0.0),
        ("above 100", [9.0, 0.0], [8.0, 50.0], 100.0),
        ("no slope, on target", [9.0, 40.0], [5.0, 40.0], 40.0),
        ("no slope, all reduced", [9.0, 100.0], [9.0, 100.0], 100.0),
        ("no slope, none reduced", [1.0, 0.0], [2.0, 0.0], 0.0),
    ];
    for (name, before, last, expected) in cases {
        assert_eq!(adapt_percent(5.0, before, last), expected, "{name}");
    }
}

const BLOCKS: usize = 1000;
const BUDGET: f64 = 0.5;

/// The noise-free cost of each block: level for most, and steep for the highest scores, as in the paper's figure 8.
fn cost(id: usize) -> f64 {
    1e-4 + 0.012 * (id as f64 / BLOCKS as f64).powi(12)
}

/// Each step's distance from the budget, for a controller or for one that knows the curve.
fn errors(mut controller: Option<Controller>, level: fn(usize) -> f64, noise: f64, seed: u64) -> Vec<f64> {
    let order = Vec::from_iter(0..BLOCKS);
    let wobble = |step: usize, id: usize| {
        1.0 + noise
            * 3.46
            * ((((seed << 40) + ((step as u64) << 20) + id as u64)
                .wrapping_mul(0x9e37_79b9_7f4a_7c15)
                .rotate_left(31)
                .wrapping_mul(0xbf58_476d_1ce4_e5b9)
                >> 11) as f64
                / (1_u64 << 53) as f64
                - 0.5)
    };
    let step = |step: usize| {
        let clean =
            |first: usize| (0.05 + level(step) * (first..BLOCKS).map(cost).sum::<f64>() - BUDGET).abs();
        let best = || {
            (BLOCKS / 2..=BLOCKS)
                .map(|first| (clean(first), first))
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .unwrap()
                .1 as f64
                / 10.0
        };
        let gone =
            reduced(&order, controller.as_mut().map_or_else(best, |controller| controller.plan(&order)));
        let costs = Vec::from_iter((0..BLOCKS).map(|id| {
            if gone[id] { f64::NAN } else { level(step) * cost(id) * wobble(step, id) * wobble(step, BLOCKS) }
        }));
        let on_blocks: f64 = costs.iter().filter(|cost| cost.is_finite()).sum();
        let seconds = on_blocks + 0.05 * wobble(step, BLOCKS + 1);
        controller.iter_mut().for_each(|controller| controller.observe(seconds, on_blocks, &costs));
        (seconds - BUDGET).abs() / BUDGET
    };
    (0..30).map(step).collect()
}

#[test]
#[allow(clippy::print_stdout, reason = "the manual quotes these figures")]
fn the_default_settles_in_three_steps_with_half_the_excess_error() {
    type Curve = (&'static str, fn(usize) -> f64, f64);
    let curves: [Curve; 4] = [
        ("flat then steep", |_| 1.0, 0.01),
        ("noisy", |_| 1.0, 0.1),
        ("growing", |step| 1.05_f64.powi(step as i32), 0.02),
        ("jump", |step| if step < 15 { 1.0 } else { 2.0 }, 0.02),
    ];
    for (name, level, noise) in curves {
        let run = |controller: Option<Controller>| {
            Vec::from_iter((1..=5).map(|seed| errors(controller.clone(), level, noise, seed)))
        };
        let [ours, paper, ideal] =
            [Controller::new(BUDGET).ok(), Controller::secant(BUDGET).ok(), None].map(run);
        let counted = || (1..30).filter(|&step| name != "jump" || step != 15);
        let mean = |runs: &[Vec<f64>]| {
            runs.iter().flat_map(|errors| counted().map(|step| errors[step])).sum::<f64>()
                / (5 * counted().count()) as f64
        };
        let [excess, theirs] = [&ours, &paper].map(|runs| mean(runs) - mean(&ideal));
        println!("{name}: {excess:.4} against {theirs:.4}");
        assert!(excess <= theirs / 2.0, "{name}: {excess} against {theirs}");
        assert!(
            ours.iter().all(|errors| (3..30)
                .all(|step| errors[step] < 0.1 + 2.5 * noise || name == "jump" && (15..17).contains(&step))),
            "{name}: {ours:?}"
        );
    }
}

#[test]
fn one_slow_step_changes_nothing() {
    let errors = errors(Controller::new(BUDGET).ok(), |step| if step == 9 { 8.0 } else { 1.0 }, 0.0, 1);
    assert!(errors[9] > 5.0 && errors[10..].iter().all(|&error| error < 0.01), "{errors:?}");
}

#[test]
fn a_cap_holds_and_an_impossible_budget_is_reported() {
    for controller in [Controller::new(1.0), Controller::secant(1.0)] {
        let mut controller = controller.unwrap().cap(50.0).unwrap();
        assert_eq!((controller.plan(&[0, 1, 2, 3]), controller.impossible()), (0.0, None));
        controller.observe(4.5, 4.0, &[1.0; 4]);
        assert!(
            controller.plan(&[0, 1, 2, 3]) == 50.0
                && controller.impossible().is_some_and(|least| (least - 2.5).abs() < 1e-9)
        );
    }
    assert!([0.0, -1.0, f64::NAN].iter().all(|&budget| Controller::new(budget).is_err()));
}

#[test]
fn a_block_that_climbs_is_expected_to_cost_what_its_place_did() {
    let (mut controller, mut order) = (Controller::new(10.0).unwrap(), Vec::from_iter(0..100));
    for step in 0..12 {
        // The top twenty places cost a second each, and the others next to nothing.
        let first = controller.plan(&order).round() as usize;
        let mut costs = vec![f64::NAN; 100];
        (first..100).for_each(|place| costs[order[place]] = if place >= 80 { 1.0 } else { 1e-3 });
        let seconds: f64 = costs.iter().filter(|cost| cost.is_finite()).sum();
        assert!(step == 0 || seconds == 10.0, "step {step} took {seconds}");
        controller.observe(seconds, seconds, &costs);
        order.rotate_left(if step > 0 { 3 } else { 0 });
    }
}

#[test]
fn the_median_step_keeps_the_budget_though_its_parts_predict_less() {
    let mut controller = Controller::new(BUDGET).unwrap();
    let order = Vec::from_iter(0..BLOCKS);
    let mut steps = Vec::new();
    for step in 0..60 {
        let gone = reduced(&order, controller.plan(&order));
        // Steps that are a little quick are followed by two that are slow, so the mean is below the median.
        let level = [0.8, 1.08, 1.1][step % 3];
        let costs = Vec::from_iter((0..BLOCKS).map(|id| if gone[id] { f64::NAN } else { level * 1e-3 }));
        let on_blocks: f64 = costs.iter().filter(|cost| cost.is_finite()).sum();
        controller.observe(on_blocks + 0.01, on_blocks, &costs);
        steps.push(on_blocks + 0.01);
    }
    steps[10..].sort_by(f64::total_cmp);
    assert!((steps[35] / BUDGET - 1.0).abs() < 0.05, "{}", steps[35]);
}
