//! Stopping a job, and going on with the same context. It works alike whether panics unwind or abort.
//!
//! An observer throws the switch here, as a button's handler would from another thread.

use std::sync::Arc;

use myria::engine::spec::ConvertSpec;
use myria::engine::{Cancellation, Observer};
use myria::{Context, Dataset, Error, HalosSpec, HeatmapSpec, SplatSpec};

/// Cancels when the first stage is over, so that the switch is on while the kernels work.
struct CancelAfterReading(Cancellation);

impl Observer for CancelAfterReading {
    fn stage_ended(&self) {
        self.0.cancel();
    }
}

#[expect(clippy::print_stdout, reason = "it is a program")]
fn main() -> myria::Result<()> {
    let stars = myria::samples::Points::generate(0..5000, 1);
    let data = Dataset::from_columns([("x", stars.x()), ("y", stars.y()), ("z", stars.weights())])?;
    let output = std::env::temp_dir().join(format!("cancelled-{}.myria", std::process::id()));

    let switch = Cancellation::new();
    let observer = Arc::new(CancelAfterReading(switch.clone()));
    let context = Context::default().cancellation(&switch).observer(observer);
    let jobs: [(&str, &dyn Fn() -> myria::Result<()>); 4] = [
        ("heatmap", &|| context.render(&data, HeatmapSpec::default()).map(drop)),
        ("splat", &|| context.render(&data, SplatSpec::default()).map(drop)),
        ("halos", &|| context.halos(&data, &HalosSpec::default()).map(drop)),
        ("convert", &|| context.convert(&data, &ConvertSpec::default(), &output).map(drop)),
    ];
    for (name, job) in jobs {
        let outcome = job();
        assert!(matches!(outcome, Err(Error::Cancelled)), "{name} ended with {outcome:?}");
        switch.reset();
    }
    assert!(!output.exists(), "a cancelled job leaves no file");

    struct Unmoved;
    impl Observer for Unmoved {}
    let picture = context.observer(Arc::new(Unmoved)).render(&data, HeatmapSpec::default())?;
    assert_eq!(picture.tally().rows(), 5000);

    let panics = if cfg!(panic = "abort") { "abort" } else { "unwind" };
    println!("four jobs were cancelled and a fifth was drawn, where panics {panics}");
    Ok(())
}
