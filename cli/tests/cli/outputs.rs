//! Writing that goes wrong.

use std::process::Stdio;

use crate::support::{Folder, PROGRAM};

fn only_the_earlier(folder: &Folder, name: &str) {
    assert_eq!(std::fs::read(folder.path(name)).unwrap(), b"earlier");
    let names = folder.path("").read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    assert_eq!(names.filter(|other| other != name && other != "in.csv").count(), 0);
}

/// A limit on the size of files fails a write part of the way through, as a full disk does. Unless its signal is
/// ignored, it also kills the process at that moment, as an interrupt would.
#[test]
fn a_full_disk_or_an_interrupt_leaves_the_earlier_output() {
    for (line, name) in [
        ("heatmap in.csv -o", "out.png"),
        ("heatmap in.csv --raw", "out.npy"),
        ("convert in.csv -o", "out.myria"),
        ("pcp in.csv --export", "out.csv"),
        ("sample points -n 999 -o", "out.parquet"),
        ("sample storm -n 999 -o", "out.nc"),
    ] {
        let folder = Folder::new().with(name, "earlier");
        folder.json("sample points -n 999 -o in.csv");
        for (trap, code) in [("trap '' XFSZ", Some(1)), (":", None)] {
            let script = format!("{trap}; ulimit -c 0; ulimit -f 2; exec \"$0\" {line} {name}");
            let output = folder.command("sh", "-c").args([&script, PROGRAM]).output().unwrap();
            let message = String::from_utf8_lossy(&output.stderr);
            assert_eq!(output.status.code(), code, "{line}: {message}");
            assert!(code.is_none() || message.contains(&format!("cannot write {name}")), "{line}: {message}");
            only_the_earlier(&folder, name);
        }
    }
}

#[test]
fn converting_to_another_ending_warns_that_the_format_stays() {
    let folder = Folder::new().with("in.csv", "x,y\n1,2\n3,4\n");
    for (name, warns) in [("out.parquet", true), ("out.myria", false), ("out", false)] {
        let output = folder.command(PROGRAM, &format!("convert in.csv -o {name}")).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{message}");
        assert_eq!(message.contains("is written as a .myria file"), warns, "{name}: {message}");
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::new().with("in.csv", "x,y\n1,2\n3,4\n");
    std::os::unix::fs::symlink("/dev/stdout", folder.path("pipe.png")).unwrap();
    std::os::unix::fs::symlink("/dev/stdout", folder.path("pipe.csv")).unwrap();
    for line in [
        "--help",
        "info in.csv",
        "completions zsh",
        "heatmap in.csv -x x -y y -o pipe.png",
        "sample points -n 9 -o pipe.csv",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = folder.command(PROGRAM, line).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{line}: {output:?}");
    }
}
