//! The GPU path: what it moves and submits, how it composes, and how it agrees with the CPU and gives way to it.

mod agreement;
mod composing;
mod traffic;

use std::sync::{Arc, Mutex};

use myria_engine::spec::Backend;
use myria_engine::{Context, Dataset, Level, Message, Observer, Picture, Spec};
use myria_gpu::Gpu;

#[derive(Default)]
struct Notes(Mutex<String>);

impl Observer for Notes {
    fn message(&self, _: Level, message: &Message) {
        self.0.lock().unwrap().push_str(&message.to_string());
    }
}

fn context(gpu: &Gpu, backend: Backend) -> (Context, Arc<Notes>) {
    let notes = Arc::new(Notes::default());
    (Context::default().gpu(gpu).backend(backend).observer(notes.clone()), notes)
}

fn spec(fields: &serde_json::Value) -> Spec {
    Spec::from_json(&fields.to_string()).unwrap()
}

fn on_cpu(data: &Dataset<'_>, fields: &serde_json::Value) -> Picture {
    Context::default().backend(Backend::Cpu).render(data, spec(fields)).unwrap()
}

/// Points that are spread evenly over the unit cube.
fn scattered(rows: usize) -> [Vec<f64>; 3] {
    [0.819_172_513_396, 0.671_043_606_703, 0.549_700_477_902]
        .map(|step| (0..rows).map(|row| (row as f64 * step).fract()).collect())
}

fn table(columns: &[Vec<f64>]) -> Dataset<'_> {
    Dataset::from_columns(["x", "y", "z", "w"].into_iter().zip(columns)).unwrap()
}

/// Each pixel is within a thousandth of its own value.
#[track_caller]
fn assert_alike<'a>(found: impl IntoIterator<Item = &'a f64>, expected: impl IntoIterator<Item = &'a f64>) {
    let [found, expected] = [Vec::from_iter(found), Vec::from_iter(expected)];
    assert!(found.len() == expected.len() && expected.iter().any(|&&value| value > 0.0));
    for (pixel, (&found, &expected)) in found.into_iter().zip(expected).enumerate() {
        let is_close = (found - expected).abs() <= 1e-3 * expected.abs();
        assert!(
            is_close || found.is_nan() && expected.is_nan(),
            "pixel {pixel}: {found:e}, not {expected:e}"
        );
    }
}

#[track_caller]
fn assert_same_picture(found: &Picture, expected: &Picture) {
    assert_eq!(found.tally(), expected.tally());
    let (mut values, reference) = (found.values().unwrap().to_owned(), expected.values().unwrap());
    // On the very rim of a particle's kernel, both have only the rounding of its brighter pixels.
    if let (Spec::Splat(_), &[height, width]) = (found.spec(), reference.shape()) {
        for (at, value) in values.indexed_iter_mut() {
            let near = |centre: usize, len: usize| centre.saturating_sub(2)..len.min(centre + 3);
            let brightest = reference
                .slice(ndarray::s![near(at[0], height), near(at[1], width)])
                .fold(0.0, |most, value| value.max(most));
            if (*value - reference[&at]).abs() < 1e-5 * brightest {
                *value = reference[&at];
            }
        }
    }
    assert_alike(&values, &reference);
}

fn storm(folder: &std::path::Path) -> Dataset<'static> {
    let path = folder.join("storm.nc");
    let sample = serde_json::from_value(serde_json::json!({"kind": "storm", "rows": 100_000})).unwrap();
    Context::default().sample(&sample, &path).unwrap();
    let mut reading = myria_engine::Reading::default();
    reading.slice.push("time=9".parse().unwrap());
    Dataset::open_all([path], &reading).unwrap()
}
