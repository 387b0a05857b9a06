//! Real files against what independent readers found in them.

use serde_json::Value;

use crate::support::{Folder, real_files};

/// The path and the facts of each real file in these folders.
pub(crate) fn facts(folders: &[&str]) -> Vec<(String, Value)> {
    let all: Vec<Value> =
        serde_json::from_slice(&std::fs::read(real_files().join("facts.json")).unwrap()).unwrap();
    let named = all.into_iter().map(|file| (file["path"].as_str().unwrap().to_owned(), file));
    named.filter(|(path, _)| folders.iter().any(|folder| path.starts_with(&format!("{folder}/")))).collect()
}

/// Checks a known column against some of ours, taken together.
pub(crate) fn assert_agrees(path: &str, known: &Value, ours: &[&Value], tolerance: f64) {
    let numbers = |key: &'static str| ours.iter().filter_map(move |column| column[key].as_f64());
    let (valid, place) = (numbers("valid").sum::<f64>(), format!("{path}: {known} against {ours:?}"));
    assert_eq!(
        [Some(valid), Some(numbers("missing").sum())],
        [known["valid"].as_f64(), known["missing"].as_f64()],
        "{place}"
    );
    if let Some((min, max)) = known["min"].as_f64().zip(known["max"].as_f64()) {
        let mean = numbers("mean").zip(numbers("valid")).map(|(mean, count)| mean * count / valid).sum();
        let found = [numbers("min").fold(f64::MAX, f64::min), numbers("max").fold(f64::MIN, f64::max), mean];
        for (found, key) in found.into_iter().zip(["min", "max", "mean"]) {
            assert!(
                (found - known[key].as_f64().unwrap()).abs() <= tolerance * max.max(-min),
                "{key} of {place}"
            );
        }
    }
}

#[test]
#[ignore = "needs the real files, through MYRIA_TEST_DATA"]
fn every_table_agrees() {
    let files = facts(&["tables", "parquet", "npy"]);
    assert!(files.len() >= 16);
    for (path, facts) in files {
        // The facts take NA as missing even among words.
        let missing = if path.ends_with(".csv") { "--missing NA" } else { "" };
        let info = Folder::new().json(&format!("info @{path} {missing}"));
        let (known, ours) = (facts["columns"].as_array().unwrap(), info["columns"].as_array().unwrap());
        // The facts take a square array as one column.
        let groups: Vec<&[Value]> = ours.chunks(ours.len() / known.len()).collect();
        assert_eq!(groups.len(), known.len(), "{path}");
        for (known, group) in known.iter().zip(groups) {
            assert!(path.starts_with("npy") || known["name"] == group[0]["name"], "{path}");
            assert_agrees(&path, known, &group.iter().collect::<Vec<_>>(), 1e-12);
        }
    }
}
