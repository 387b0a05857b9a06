//! Files of every format, cut short or damaged. `sound/` also seeds the fuzzer, and `found/` holds what it found.

// The fuzzer shares it, so it stays beside the seeds.
#[path = "../damaged/exercise.rs"]
mod exercise;

use std::path::{Path, PathBuf};

pub(crate) use exercise::exercise;

pub(crate) fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

#[test]
fn a_truncated_file_is_an_error_or_its_first_rows() {
    let (folder, sound) = (tempfile::tempdir().unwrap(), files("tests/damaged/sound".as_ref()));
    assert!(sound.len() > 30);
    let mut faults = Vec::new();
    for path in sound {
        let (bytes, cut) = (std::fs::read(&path).unwrap(), folder.path().join(path.file_name().unwrap()));
        let (whole, _) = exercise(&path).unwrap();
        assert!(!whole.is_empty(), "{path:?}");
        let kind = path.parent().unwrap().file_name().unwrap().to_str().unwrap();
        for len in (16..bytes.len()).rev().step_by(bytes.len() / 150 + 1) {
            std::fs::write(&cut, &bytes[..len]).unwrap();
            let Ok((rows, flawed)) = exercise(&cut) else { continue };
            let is_sound = match kind {
                // These have no mark at their end, so a cut between records leaves a sound file.
                "delimited" | "halos" => is_start_of_text(&rows, &whole, flawed),
                // Keys that come only later are not known.
                "json" => {
                    rows.len() <= whole.len()
                        && rows.iter().zip(&whole).all(|(row, full)| full.starts_with(row))
                }
                "cosmo" | "arrow" => whole.starts_with(&rows),
                // Its blocks are columns, so a cut between them leaves every row with fewer cells.
                "gadget" => {
                    rows.len() == whole.len()
                        && rows
                            .iter()
                            .zip(&whole)
                            .all(|(row, full)| row.iter().all(|cell| full.contains(cell)))
                }
                _ => rows == whole,
            };
            if !is_sound {
                faults.push(format!(
                    "{path:?} cut at {len}, flawed {flawed}: {:?} of {} rows",
                    rows.last(),
                    rows.len()
                ));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// Whether `rows` are the first of `whole`. Nothing in text tells that its last row was cut, so that may be a part.
///
/// Where a flaw was reported, a column may have lost its type, but no earlier row may have a wrong number.
fn is_start_of_text(rows: &[Vec<String>], whole: &[Vec<String>], flawed: bool) -> bool {
    let Some((last, earlier)) = rows.split_last() else { return true };
    let is_same = |a: &String, b: &String| a == b || a.parse::<f64>().is_ok_and(|a| b.parse() == Ok(a));
    let are_same =
        |a: &[String], b: &[String]| a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_same(a, b));
    let Some(full) = whole.get(earlier.len()) else { return false };
    if flawed {
        let is_harmless =
            |(cell, full): (&String, &String)| is_same(cell, full) || cell.parse::<f64>().is_err();
        return earlier.iter().zip(whole).all(|(row, full)| row.iter().zip(full).all(is_harmless));
    }
    let uncut = last.iter().rposition(|cell| !cell.is_empty()).unwrap_or(0);
    earlier.iter().zip(whole).all(|(row, full)| are_same(row, full))
        && full.get(..uncut).is_some_and(|full| are_same(&last[..uncut], full))
}

#[test]
fn what_the_fuzzer_found_is_refused_or_read() {
    for path in files("tests/damaged/found".as_ref()) {
        let refused = path.extension().is_some_and(|extension| extension == "refused");
        let result = exercise(&path);
        assert_eq!(result.is_err(), refused, "{path:?}: {result:?}");
    }
}
