//! How soon a job stops once it is cancelled: `cargo bench -p myria-engine --features formats --bench cancel -- TOOL FILE`.
//!
//! The job runs once to its end, and is then cancelled at each twentieth of that time.

#![allow(clippy::print_stdout, clippy::print_stderr, reason = "the figures are its output")]

use std::time::{Duration, Instant};

use myria_engine::{Cancellation, Context, Dataset, Error, HalosSpec, Spec};

const MOMENTS: u32 = 20;

fn run(tool: &str, data: &Dataset<'_>, cancellation: &Cancellation) -> Result<(), Error> {
    let context = Context::default().cancellation(cancellation);
    match tool {
        "halos" => context.halos(data, &HalosSpec::default()).map(drop),
        _ => context.render(data, Spec::from_json(&format!(r#"{{"tool": "{tool}"}}"#))?).map(drop),
    }
}

/// How long the job goes on for, when it is cancelled after `delay`.
fn overrun(tool: &str, data: &Dataset<'_>, delay: Duration) -> Result<Duration, Error> {
    let cancellation = Cancellation::new();
    let switch = cancellation.clone();
    let canceller = std::thread::spawn(move || {
        std::thread::sleep(delay);
        switch.cancel();
        Instant::now()
    });
    match run(tool, data, &cancellation) {
        Ok(()) | Err(Error::Cancelled) => {}
        Err(error) => return Err(error),
    }
    let stopped = Instant::now();
    Ok(stopped.saturating_duration_since(canceller.join().expect("it only sleeps")))
}

fn main() -> Result<(), Error> {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let [tool, path] = words.as_slice() else {
        eprintln!("name a tool, such as heatmap or halos, and a file");
        return Ok(());
    };
    let data = Dataset::open(path)?;
    let start = Instant::now();
    run(tool, &data, &Cancellation::new())?;
    let whole = start.elapsed();
    let overruns = (0..MOMENTS).map(|moment| overrun(tool, &data, whole * moment / MOMENTS));
    let mut overruns = overruns.collect::<Result<Vec<_>, _>>()?;
    overruns.sort();
    let (median, longest) = (overruns[overruns.len() / 2], overruns[overruns.len() - 1]);
    println!("{tool} takes {whole:.2?}, and stops in {median:.0?} at the median and {longest:.0?} at most");
    Ok(())
}
