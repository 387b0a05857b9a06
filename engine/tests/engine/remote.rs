//! Jobs on data at an address.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::channel;

use myria_engine::spec::ConvertSpec;
use myria_engine::{
    Cancellation, Context, Dataset, Error, FieldSpec, HeatmapSpec, Reading, SplatSpec, explore,
};

use crate::laws::fields::netcdf::Variable;
use crate::laws::fields::zarr;
use crate::server::{Reply, Server, bytes_sent_once};

#[test]
fn a_kept_scene_of_a_remote_file_fetches_a_tier_at_a_time() {
    const ROWS: usize = 1 << 22;
    let folder = tempfile::tempdir().unwrap();
    let place = |step: f64| Vec::from_iter((0..ROWS).map(|row| 1.0 + (row as f64 * step).fract() as f32));
    let [x, y, z] = [0.819_172_513_4, 0.671_043_606_7, 0.549_700_477_9].map(place);
    let particles = Dataset::from_columns([("x", &x), ("y", &y), ("z", &z)]).unwrap();
    let path = folder.path().join("p.myria");
    Context::default().convert(&particles, &ConvertSpec::default().no_radii(true), &path).unwrap();

    let server = Server::of(folder.path());
    let context = Context::default().keep_prepared(true);
    let [local, remote] =
        [path.to_str().unwrap(), &server.address("p.myria")].map(|path| Dataset::open(path).unwrap());
    let mut log = server.take_log();
    let metadata = bytes_sent_once(&log);
    for (lod, tier) in [(0.01, 1.0 / 64.0), (0.1, 1.0 / 8.0), (1.0, 1.0)] {
        let spec = SplatSpec::default().lod(lod).radius(0.01).size([32, 32]);
        let [expected, actual] = [&local, &remote].map(|data| context.render(data, spec.clone()).unwrap());
        assert_eq!(actual.values(), expected.values());
        log.extend(server.take_log());
        // A checksum covers 65,536 rows, so up to so many more are fetched.
        let rows = (bytes_sent_once(&log) - metadata) / 12;
        assert!(rows as f64 <= tier * ROWS as f64 + 65_536.0, "{rows} for {lod}");
        assert_eq!(explore::fraction_at_hand(&context, &remote), tier);
    }
}

#[test]
fn a_job_that_waits_for_a_server_can_be_cancelled_and_done_again() {
    let folder = tempfile::tempdir().unwrap();
    let rows = String::from_iter((0..200_000).map(|row| format!("{row},{}\n", row % 7)));
    std::fs::write(folder.path().join("t.csv"), rows).unwrap();
    let server = Server::of(folder.path());
    let data = Dataset::open_all([server.address("t.csv")], &Reading::default().timeout(3600.0)).unwrap();

    let cancellation = Cancellation::default();
    let context = Context::default().cancellation(&cancellation);
    let (release, is_released) = channel::<()>();
    let is_released = std::sync::Mutex::new(is_released);
    server.answer(move |_| {
        cancellation.cancel();
        let _ = is_released.lock().unwrap().recv();
        Reply::Usual
    });
    assert!(matches!(context.render(&data, HeatmapSpec::default()), Err(Error::Cancelled)));
    drop(release);
    assert_eq!(Context::default().render(&data, HeatmapSpec::default()).unwrap().tally().drawn, 200_000);
}

#[test]
fn coordinates_that_do_not_come_fail_the_job_and_are_not_taken_for_indices() {
    let folder = tempfile::tempdir().unwrap();
    let variables = [
        Variable::new("x", &["x"], vec![10.0, 20.0, 30.0]),
        Variable::new("v", &["y", "x"], vec![1.0, 2.0, 3.0, 4.0, 5.0, 6.0]),
    ];
    zarr::write(&folder.path().join("a.zarr"), &[("y", 2), ("x", 3)], &variables, 4);
    let server = Server::of(folder.path());
    let draw = || Context::default().render(&Dataset::open(server.address("a.zarr"))?, FieldSpec::default());
    assert_eq!(draw().unwrap().report().view().unwrap()[..2], [10.0, 30.0]);
    server.answer(|request| if request.path.ends_with("x/0") { Reply::status(403) } else { Reply::Usual });
    assert!(draw().unwrap_err().to_string().contains("x/0: the server answered 403"));
}

#[test]
fn a_store_that_changes_before_the_last_of_many_chunks_fails_the_job() {
    let folder = tempfile::tempdir().unwrap();
    let variables = [Variable::new("v", &["t", "y", "x"], vec![1.0; 600 * 4])];
    zarr::write(&folder.path().join("a.zarr"), &[("t", 600), ("y", 2), ("x", 2)], &variables, 2);
    let server = Server::of(folder.path());
    let spec = FieldSpec::default().over(["t"]);
    let draw = || Context::default().render(&Dataset::open(server.address("a.zarr"))?, spec.clone());
    assert_eq!(draw().unwrap().tally().drawn, 4);

    let is_rewritten = AtomicBool::new(false);
    server.answer(move |request| {
        let is_last = request.path.ends_with("/299.0.0");
        let is_late = is_rewritten.fetch_or(is_last, Ordering::SeqCst);
        let is_metadata = request.path.contains("/.z");
        if is_late && is_metadata { Reply::status(404) } else { Reply::Usual }
    });
    let error = draw().unwrap_err().to_string();
    assert!(error.contains("changed"), "{error}");
}
