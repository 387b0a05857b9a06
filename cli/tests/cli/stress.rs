//! Jobs under stress: changed files, signals and limits.

use std::fs::File;
use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Once};
use std::time::{Duration, SystemTime};

use myria_engine::{Context, Dataset, Error, Observer, Picture, Spec};
use myria_formats::Table;

use crate::support::{Folder, PROGRAM};

/// A file of each way of reading, how it is made, and a spec that draws it.
const FILES: [(&str, &str, &str); 7] = [
    ("a.nc", "sample storm -n 40000 -o a.nc", r#"{"tool": "heatmap", "x": "x", "y": "dbz"}"#),
    ("a.nc", "sample storm -n 40000 -o a.nc", r#"{"tool": "field", "size": [40, 30]}"#),
    ("a.myria", "convert run/snapshot_000 -o a.myria", r#"{"tool": "splat", "size": [30, 30]}"#),
    (
        "a.myria",
        "convert run/snapshot_000 --storage compressed -o a.myria",
        r#"{"tool": "pcp", "size": [40, 30]}"#,
    ),
    ("run/snapshot_000", "info run/snapshot_000", r#"{"tool": "splat", "size": [30, 30]}"#),
    ("a.parquet", "sample points -n 9000 -o a.parquet", r#"{"tool": "heatmap"}"#),
    ("a.csv", "sample points -n 9000 -o a.csv", r#"{"tool": "heatmap"}"#),
];

fn for_each_file(check: impl Fn(&Path, &Spec)) {
    let folder = Folder::new();
    folder.json("sample cosmology -n 4096 -o run");
    for (name, making, spec) in FILES {
        folder.json(making);
        let content = std::fs::read(folder.path(name)).unwrap();
        check(&folder.path(name), &Spec::from_json(spec).unwrap());
        std::fs::write(folder.path(name), content).unwrap();
    }
}

fn cut_short(path: &Path) {
    File::options().write(true).open(path).unwrap().set_len(0).unwrap();
}

/// Gives its second half other bytes, and keeps its length.
fn rewrite(path: &Path) {
    let mut bytes = std::fs::read(path).unwrap();
    let half = bytes.len() / 2;
    bytes[half..].reverse();
    std::fs::write(path, bytes).unwrap();
    // The clock of a file system may not have moved on yet.
    File::options()
        .write(true)
        .open(path)
        .unwrap()
        .set_modified(SystemTime::now() + Duration::from_secs(9))
        .unwrap();
}

fn rewrite_longer(path: &Path) {
    let bytes = std::fs::read(path).unwrap();
    std::fs::write(path, [&bytes[..bytes.len() / 3], &bytes].concat()).unwrap();
}

fn assert_changed(outcome: Result<Picture, Error>, path: &Path) {
    let message = outcome.expect_err(&path.to_string_lossy()).to_string();
    assert!(message.contains(&format!("{} changed after it was opened", path.display())), "{message}");
}

#[test]
fn a_file_that_changes_between_pictures_is_an_error_until_it_is_opened_again() {
    for_each_file(|path, spec| {
        let content = std::fs::read(path).unwrap();
        let context = Context::default().keep_prepared(true);
        for change in [cut_short, rewrite, rewrite_longer] {
            let data = Dataset::open(path).unwrap();
            assert!(context.render(&data, spec).unwrap().tally().drawn > 0);
            change(path);
            assert_changed(context.render(&data, spec), path);
            std::fs::write(path, &content).unwrap();
        }
    });
}

/// Cuts a file short when a job has begun.
struct Cutter(PathBuf, Once);

impl Observer for Cutter {
    fn progress(&self, _: &str, _: f64) {
        self.1.call_once(|| cut_short(&self.0));
    }
}

#[test]
fn a_file_that_is_cut_short_during_a_job_is_an_error() {
    for_each_file(|path, spec| {
        let data = Dataset::open(path).unwrap();
        let cutter = Arc::new(Cutter(path.into(), Once::new()));
        let context = Context::default().observer(cutter.clone());
        // A job that tells no progress is cut short at its first frame.
        let outcome = context.film(&data, spec, |_| {
            cutter.progress("", 0.0);
            Ok(())
        });
        assert_changed(outcome, path);
    });
}

#[test]
fn a_mapped_column_outlives_its_file() {
    let folder = Folder::new();
    folder.json("sample points -n 9000 -o a.parquet");
    folder.json("convert a.parquet -o a.myria");
    let table = Table::open(folder.path("a.myria")).unwrap();
    let store = table.store().unwrap();
    let (column, _) = store.column("weight", 1.0).unwrap();
    assert!(column.values().get(8000) > 0.0);
    cut_short(&folder.path("a.myria"));
    assert_eq!(column.values().get(8000), 0.0);
    assert!(matches!(store.column("weight", 1.0), Err(myria_formats::Error::Changed { .. })));
}

#[test]
fn a_file_that_is_added_to_or_replaced_whole_is_still_drawn() {
    let folder = Folder::new();
    folder.json("sample points -n 900 -o a.csv");
    folder.json("convert a.csv -o a.myria");
    let spec = Spec::from_json(r#"{"tool": "heatmap", "x": "x", "y": "y"}"#).unwrap();
    let [log, store] = ["a.csv", "a.myria"].map(|name| Dataset::open(folder.path(name)).unwrap());
    File::options().append(true).open(folder.path("a.csv")).unwrap().write_all(b"0,0,1,disc\n").unwrap();
    folder.json("convert a.csv -o a.myria");
    assert!(Context::default().render(&log, &spec).unwrap().tally().rows() >= 900);
    assert_eq!(Context::default().render(&store, &spec).unwrap().tally().rows(), 900);
}

#[test]
fn identical_particles_have_no_radius_however_they_are_cut_up() {
    let lump = "1,2,3\n".repeat(40_000);
    let folder = Folder::new().with("a.csv", format!("x,y,z\n{lump}1,2,7\n"));
    folder.json("convert a.csv --memory 1M -o a.myria");
    let report = folder.json("info a.myria");
    let radii = report["columns"]
        .as_array()
        .unwrap()
        .iter()
        .find(|column| column["name"] == "neighbour_radius")
        .unwrap();
    assert_eq!((radii["min"].as_f64(), radii["max"].as_f64()), (Some(0.0), Some(4.0)));
    assert!((radii["mean"].as_f64().unwrap() - 4.0 / 40_001.0).abs() < 1e-9);
}

fn names(folder: &Folder) -> Vec<String> {
    let entries = folder.path("").read_dir().unwrap();
    let mut names: Vec<String> =
        entries.map(|entry| entry.unwrap().file_name().to_string_lossy().into()).collect();
    names.sort();
    names
}

/// Sends a job a signal once it has made a file whose name starts so.
fn signal_at_file(job: &mut Child, folder: &Folder, start: &str, signal: i32) {
    while !names(folder).iter().any(|name| name.starts_with(start)) {
        assert!(job.try_wait().unwrap().is_none(), "it ended with no such file");
        std::thread::sleep(Duration::from_millis(2));
    }
    let sent = Command::new("sh").args(["-c", &format!("kill -{signal} {}", job.id())]).status();
    assert!(sent.unwrap().success());
}

#[test]
fn a_signal_leaves_no_copy_of_a_pipe() {
    for signal in [libc::SIGTERM, libc::SIGINT, libc::SIGHUP] {
        let folder = Folder::new();
        // A shell starts its background jobs deaf to some signals.
        let mut command = folder.command("env", "--default-signal");
        command.args([PROGRAM, "convert", "-", "-o", "a.myria"]).env("TMPDIR", folder.path(""));
        let mut job = command.stdin(Stdio::piped()).spawn().unwrap();
        let _open_pipe = job.stdin.take();
        signal_at_file(&mut job, &folder, "myria-", signal);
        assert_eq!(job.wait().unwrap().signal(), Some(signal));
        assert_eq!(names(&folder), [""; 0]);
    }
}

/// The limit ends the job with a signal when its draft is half written.
#[test]
fn a_signal_leaves_no_draft_of_a_conversion_in_parts() {
    let folder = Folder::new();
    folder.json("sample points -n 30000 -o in.parquet");
    let script = "ulimit -c 0; ulimit -f 200; exec \"$0\" convert in.parquet --memory 1M -o a.myria";
    let output = folder.command("sh", "-c").args([script, PROGRAM]).output().unwrap();
    assert_eq!(output.status.signal(), Some(libc::SIGXFSZ));
    assert_eq!(names(&folder), ["in.parquet"]);
}

#[cfg(feature = "mpi")]
#[test]
#[ignore = "needs MPI"]
fn a_signal_leaves_no_draft_of_several_ranks() {
    let folder = Folder::new();
    folder.json("sample points -n 6000000 -o in.parquet");
    let mut job = folder.launch(&[(2, "convert in.parquet --memory 1M -o a.myria")]).spawn().unwrap();
    signal_at_file(&mut job, &folder, ".myria-", libc::SIGTERM);
    job.wait().unwrap();
    assert!(!names(&folder).iter().any(|name| name.starts_with(".myria-")), "{:?}", names(&folder));
}
