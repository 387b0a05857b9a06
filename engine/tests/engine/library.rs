//! The engine as a library: borrowed columns, the cache, cancelling, and what can cross threads.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use myria_engine::spec::{ConvertSpec, from_fields};
use myria_engine::{
    Cancellation, Context, Dataset, Error, Halos, HalosSpec, HeatmapSpec, Level, Message, Observer, Picture,
    Reading, Spec,
};
use myria_formats::{Column, Field, Kind, Provider};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;

fn spec(fields: serde_json::Value) -> Spec {
    Spec::from_json(&fields.to_string()).unwrap()
}

/// Scattered points, which count the values that are read and can call back as they are.
struct Scattered {
    fields: Vec<Field>,
    rows: usize,
    on_read: Box<dyn Fn(usize) + Send + Sync>,
}

impl Provider for Scattered {
    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn rows(&self) -> u64 {
        self.rows as u64
    }

    fn read(&self, column: usize, rows: Range<usize>) -> Result<Column, String> {
        (self.on_read)(rows.len());
        let step = [0.819_172_513_396, 0.671_043_606_703, 0.549_700_477_902][column];
        Ok(Column::F64(rows.map(|row| (row as f64 * step).fract()).collect()))
    }
}

fn scattered(rows: usize, on_read: impl Fn(usize) + Send + Sync + 'static) -> Dataset<'static> {
    let fields = ["x", "y", "z"].map(|name| Field::new(name, Kind::F64)).into();
    Dataset::from_provider(Scattered { fields, rows, on_read: Box::new(on_read) }, &Reading::default())
        .unwrap()
}

fn counted(rows: usize) -> (Dataset<'static>, Arc<AtomicUsize>) {
    let read = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&read);
    (scattered(rows, move |values| _ = counter.fetch_add(values, Ordering::Relaxed)), read)
}

#[test]
fn datasets_contexts_results_and_pipelines_can_cross_threads() {
    fn is_send<T: Send>() {}
    fn is_shared<T: Send + Sync>() {}
    is_shared::<Dataset<'static>>();
    is_shared::<Context>();
    is_shared::<Picture>();
    is_shared::<Halos>();
    is_shared::<Error>();
    is_send::<myria_insitu::InSitu<f32>>();
}

#[test]
fn other_colours_views_and_orders_of_axes_read_nothing_again() {
    let (data, read) = counted(3000);
    let context = Context::default().keep_prepared(true);
    for (first, changed) in [
        (
            json!({"tool": "heatmap"}),
            json!({"tool": "heatmap", "colours": "magma", "view": [0, 0.5, 0, 1], "sigma": 3}),
        ),
        (
            json!({"tool": "pcp", "axes": ["x", "y", "z"]}),
            json!({"tool": "pcp", "axes": ["z", "x", "y"], "colour": "#ff0000"}),
        ),
        (
            json!({"tool": "splat", "size": [64, 64]}),
            json!({"tool": "splat", "size": [90, 50], "orbit": [20, 10], "colours": "greys"}),
        ),
    ] {
        context.render(&data, spec(first)).unwrap();
        assert!(read.swap(0, Ordering::Relaxed) > 0);
        let kept = context.render(&data, spec(changed.clone())).unwrap();
        assert_eq!(read.load(Ordering::Relaxed), 0, "{changed}");
        let fresh = Context::default().render(&data, spec(changed)).unwrap();
        let difference = (&kept.values().unwrap() - &fresh.values().unwrap()).abs().sum();
        assert!(difference <= 1e-6 * fresh.values().unwrap().sum());
    }
}

#[test]
fn the_cache_keeps_within_its_limit_and_never_mixes_datasets() {
    let context = Context::default().keep_prepared(true).memory(1_000_000);
    for rows in 20_000..20_010 {
        let picture =
            context.render(&scattered(rows, drop), spec(json!({"tool": "heatmap", "size": [8, 8]}))).unwrap();
        assert_eq!(picture.tally().drawn, rows as u64);
        assert!((300_000..=1_000_000).contains(&context.kept_bytes()), "{}", context.kept_bytes());
    }
    let streaming = Context::default();
    streaming.render(&scattered(100, drop), HeatmapSpec::default()).unwrap();
    assert_eq!(streaming.kept_bytes(), 0);
}

#[test]
fn cancelling_stops_a_read_within_a_few_batches_and_leaves_no_file() {
    const ROWS: usize = 1 << 26;
    let cancellation = Cancellation::new();
    let context = Context::default().threads(2).cancellation(&cancellation);
    let read = Arc::new(AtomicUsize::new(0));
    let (switch, counter) = (cancellation.clone(), Arc::clone(&read));
    let data = scattered(ROWS, move |values| {
        counter.fetch_add(values, Ordering::Relaxed);
        switch.cancel();
    });
    let folder = tempfile::tempdir().unwrap();
    let jobs: [&dyn Fn() -> Result<(), Error>; 4] = [
        &|| context.render(&data, HeatmapSpec::default()).map(drop),
        &|| context.halos(&data, &HalosSpec::default()).map(drop),
        &|| context.info(&data).map(drop),
        &|| context.convert(&data, &ConvertSpec::default(), folder.path().join("a.myria")).map(drop),
    ];
    for job in jobs {
        cancellation.reset();
        assert!(matches!(job(), Err(Error::Cancelled)));
        assert!(read.swap(0, Ordering::Relaxed) < ROWS / 2);
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    cancellation.reset();
    assert!(context.render(&scattered(10, drop), HeatmapSpec::default()).is_ok());
}

/// Cancels when a stage of this name has progressed, or ended.
struct CancelAt {
    stage: &'static str,
    at_its_end: bool,
    has_started: Mutex<bool>,
    cancellation: Cancellation,
}

impl Observer for CancelAt {
    fn progress(&self, stage: &str, fraction: f64) {
        *self.has_started.lock().unwrap() = stage == self.stage;
        if stage == self.stage && fraction > 0.0 && !self.at_its_end {
            self.cancellation.cancel();
        }
    }

    fn stage_ended(&self) {
        if *self.has_started.lock().unwrap() {
            self.cancellation.cancel();
        }
    }
}

fn cancelling_at(stage: &'static str, at_its_end: bool) -> Context {
    let cancellation = Cancellation::new();
    let observer =
        CancelAt { stage, at_its_end, has_started: Mutex::new(false), cancellation: cancellation.clone() };
    Context::default().cancellation(&cancellation).observer(Arc::new(observer))
}

#[test]
fn cancelling_stops_the_kernels_that_follow_a_read_and_an_export_midway() {
    let data = scattered(50_000, drop);
    assert!(matches!(
        cancelling_at("reading", true).render(&data, spec(json!({"tool": "splat"}))),
        Err(Error::Cancelled)
    ));
    assert!(matches!(
        cancelling_at("reading", true).halos(&data, &HalosSpec::default()),
        Err(Error::Cancelled)
    ));
    assert!(matches!(
        cancelling_at("surveying", true).keep_prepared(true).render(&data, HeatmapSpec::default()),
        Err(Error::Cancelled)
    ));

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rows.csv");
    std::fs::write(&path, "earlier").unwrap();
    let context = cancelling_at("exporting", false);
    let picture = context.render(&data, spec(json!({"tool": "pcp", "size": [40, 20]}))).unwrap();
    assert!(matches!(context.export(&data, &picture, &path), Err(Error::Cancelled)));
    assert!(std::fs::read(&path).unwrap() == b"earlier" && folder.path().read_dir().unwrap().count() == 1);
}

#[test]
fn errors_are_told_apart_by_type_and_notes_name_the_fields() {
    #[derive(Default)]
    struct Heard(Mutex<Vec<String>>);
    impl Observer for Heard {
        fn message(&self, _: Level, message: &Message) {
            self.0.lock().unwrap().push(message.spelled(str::to_uppercase));
        }
    }
    let heard = Arc::new(Heard::default());
    let context = Context::default().observer(heard.clone());
    let data = Dataset::from_columns([("a", &[1.0, 2.0]), ("b", &[3.0, 5.0])]).unwrap();
    context.render(&data, HeatmapSpec::default()).unwrap();
    assert_eq!(*heard.0.lock().unwrap(), [r#"this is "b" against "a"; X and Y choose other columns"#]);
    let missing = context.render(&data, spec(json!({"tool": "heatmap", "x": "c"})));
    assert!(matches!(missing, Err(Error::Read(myria_formats::Error::NoColumn { .. }))));
    let negative: HeatmapSpec = from_fields(json!({"sigma": -1}).as_object().unwrap().clone()).unwrap();
    assert!(matches!(context.render(&data, negative), Err(Error::Spec(_))));
    assert!(matches!(Dataset::from_columns([("a", &[1.0][..]), ("b", &[])]), Err(Error::Data(_))));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(24) })]

    #[test]
    fn a_default_heatmap_holds_every_point_whole_and_its_spec_draws_it_again(
        points in prop::collection::vec((-1e3..1e3_f64, 0..6_i32), 1..200),
        scale in prop::sample::select(vec![1e-9, 1.0, 1e12]),
    ) {
        let (x, y): (Vec<f64>, Vec<f64>) = points.iter().map(|&(x, y)| (x * scale, f64::from(y))).unzip();
        let data = Dataset::from_columns([("x", &x), ("y", &y)]).unwrap();
        let context = Context::default().numbers_only(true);
        let picture = context.render(&data, HeatmapSpec::default()).unwrap();
        prop_assert!((picture.grid().unwrap().total() / x.len() as f64 - 1.0).abs() < 1e-4);
        let again = context.render(&data, Spec::from_fields("heatmap", picture.spec().fields()).unwrap()).unwrap();
        prop_assert!(again.values() == picture.values());
    }
}

#[test]
fn a_line_of_sight_picks_from_the_crowd_and_needs_a_reach() {
    let (across, depths) = (vec![0.0, 0.0, 0.1, 0.1], vec![1.0, 5.0, 5.1, 5.2]);
    let data = Dataset::from_columns([("x", &across), ("y", &across), ("z", &depths)]).unwrap();
    let pick = |reach: f64| {
        let axes = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];
        let sight = json!({"target": [0, 0, 0], "axes": axes, "offset": [0, 0], "reach": reach});
        let sight = serde_json::from_value(sight).unwrap();
        myria_engine::explore::particle_at(&Context::default(), &data, &Default::default(), sight)
    };
    assert_eq!(pick(0.5).unwrap().centre, Some([0.0, 0.0, 5.0]));
    assert!(pick(-1e300).unwrap_err().to_string().contains("positive reach"));
}
