//! Any bytes as a file. Its seeds decide which parser a run explores.

#![no_main]

#[path = "../formats/tests/damaged/exercise.rs"]
mod exercise;

use std::sync::LazyLock;

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

/// How the seeds start. Without this, the runs for binary formats would drift into the reader of text.
static STARTS: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let seeds = std::env::var_os("MYRIA_SEEDS").and_then(|folder| std::fs::read_dir(folder).ok());
    let start = |seed: std::io::Result<std::fs::DirEntry>| {
        let path = seed.unwrap().path();
        // A run on a format that this build lacks would find nothing, and pass.
        myria_formats::Table::open(&path).expect("a seed is sound");
        let bytes = std::fs::read(path).unwrap();
        bytes[..if bytes.starts_with(b"SIMPLE  =") { 9 } else { 4 }].to_vec()
    };
    seeds.into_iter().flatten().map(start).collect()
});

libfuzzer_sys::fuzz_target!(
    init: {
        rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
        // The readers catch other crates' panics. One that escapes still ends the run.
        drop(std::panic::take_hook());
    },
    |bytes: &[u8]| {
        if !STARTS.is_empty() && !STARTS.iter().any(|start| bytes.starts_with(start)) {
            return;
        }
        let path = FOLDER.path().join("out_7");
        std::fs::write(&path, bytes).unwrap();
        let _ = exercise::exercise(&path);
    }
);
