//! Files of every format, cut short or damaged. `sound/` also seeds the fuzzer, and `found/` holds what it found.

mod exercise;

use std::path::{Path, PathBuf};

use exercise::exercise;

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

#[test]
fn a_truncated_file_is_an_error_or_its_first_rows() {
    let (folder, sound) = (tempfile::tempdir().unwrap(), files("tests/damaged/sound".as_ref()));
    assert!(sound.len() > 30);
    for path in sound {
        let (bytes, cut) = (std::fs::read(&path).unwrap(), folder.path().join(path.file_name().unwrap()));
        let (whole, _) = exercise(&path).unwrap();
        assert!(!whole.is_empty(), "{path:?}");
        // These have no mark at their end, so a cut between records leaves a sound file.
        let open_ended = ["delimited", "json", "halos", "cosmo", "gadget", "arrow"]
            .iter()
            .any(|name| path.parent().unwrap().ends_with(name));
        for len in (16..bytes.len()).rev().step_by(bytes.len() / 150 + 1) {
            std::fs::write(&cut, &bytes[..len]).unwrap();
            if let Ok((rows, flawed)) = exercise(&cut) {
                assert!(
                    flawed || rows == whole || open_ended && rows.len() <= whole.len(),
                    "{path:?} cut at {len}: {rows:?}"
                );
            }
        }
    }
}

#[test]
fn what_the_fuzzer_found_is_refused_or_read() {
    for path in files("tests/damaged/found".as_ref()) {
        let refused = path.extension().is_some_and(|extension| extension == "refused");
        let result = exercise(&path);
        assert_eq!(result.is_err(), refused, "{path:?}: {result:?}");
    }
}
