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
    assert_alike(&found.values().unwrap(), &expected.values().unwrap());
}

/// A ball of fog in a NumPy file, as one variable of 40 x 40 x 40.
fn ball(folder: &std::path::Path) -> Dataset<'static> {
    let value = |(z, y, x): (usize, usize, usize)| {
        20.0 - (x as f64 - 17.0).hypot(y as f64 - 20.0).hypot(z as f64 - 22.0).min(20.0)
    };
    let path = folder.join("ball.npy");
    myria_formats::write_npy(&path, ndarray::Array3::from_shape_fn([40; 3], value).view()).unwrap();
    Dataset::open(path).unwrap()
}
