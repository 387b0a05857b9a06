//! Any bytes as a file. Its seeds decide which parser a run explores.

#![no_main]

#[path = "../formats/tests/damaged/exercise.rs"]
mod exercise;

use std::sync::LazyLock;

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

libfuzzer_sys::fuzz_target!(
    init: {
        rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
        // The readers catch other crates' panics. One that escapes still ends the run.
        drop(std::panic::take_hook());
    },
    |bytes: &[u8]| {
        let path = FOLDER.path().join("out_7");
        std::fs::write(&path, bytes).unwrap();
        let _ = exercise::exercise(&path);
    }
);
