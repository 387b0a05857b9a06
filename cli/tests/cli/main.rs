//! The program, as its users run it.

mod facts;
mod faults;
mod fields;
mod figures;
mod films;
mod galaxies;
mod grids;
mod halos;
mod heatmap;
mod maps;
mod outputs;
mod particles;
mod paths;
mod pcp;
mod pictures;
mod questions;
mod ranks;
mod remote;
#[path = "../../../formats/tests/formats/server.rs"]
mod server;
mod specs;
mod splat;
#[cfg(unix)]
mod stress;
mod support;
mod tables;

use support::Folder;

#[test]
fn the_demo_draws_its_figures() {
    let folder = Folder::new();
    let report = folder.json("demo -o out");
    let files = report["files"].as_array().unwrap();
    assert!(files.len() >= 2);
    for file in files {
        let (_, pixels) = folder.png(file.as_str().unwrap());
        assert!(
            pixels.iter().collect::<std::collections::HashSet<_>>().len() > 100,
            "{file} is nearly blank"
        );
    }
}

#[test]
fn a_sample_is_the_same_in_any_format_and_on_any_threads() {
    let folder = Folder::new();
    folder.json("sample points -n 3e3 --seed 5 -o a.csv --threads 1");
    folder.json("sample points -n 3000 --seed 5 -o a.parquet");
    let [text, binary] = ["a.csv", "a.parquet"].map(|file| folder.json(&format!("info {file}")));
    assert_eq!(
        (&text["rows"], &binary["rows"], &binary["format"]),
        (&3000.into(), &3000.into(), &"parquet".into())
    );
    let mean = |info: &serde_json::Value| info["columns"][2]["mean"].as_f64().unwrap();
    assert!((mean(&text) - mean(&binary)).abs() < 1e-7);
}

#[test]
fn info_describes_every_kind_of_column() {
    let folder = Folder::new().with(
        "t.csv",
        "n,when,who,day\n1,2024-01-01,\x1b[2J,01/02/2024\n,2024-01-03,,02/02/2024\n4,,b,03/02/2024\n",
    );
    let expected = serde_json::json!([
        {"name": "n", "type": "int64", "valid": 2, "missing": 1, "min": 1, "max": 4, "mean": 2.5},
        {"name": "when", "type": "time", "valid": 2, "missing": 1, "min": "2024-01-01", "max": "2024-01-03", "mean": "2024-01-02"},
        {"name": "who", "type": "text", "valid": 2, "missing": 1, "min": null, "max": null, "mean": null},
        {"name": "day", "type": "text", "valid": 3, "missing": 0, "min": null, "max": null, "mean": null},
    ]);
    assert_eq!(folder.json("info t.csv")["columns"], expected);
    assert!(folder.fails("heatmap t.csv -x n -y day", 1).contains("--date-order"));
}

#[cfg(feature = "gpu")]
#[test]
#[ignore = "needs a wgpu adapter"]
fn each_kernel_is_timed_on_the_adapter_that_is_named() {
    let folder = Folder::new();
    let report = folder.json("backends --rows 3000 --adapter 0");
    let kernels = report["kernels"].as_array().unwrap();
    assert!(kernels.len() >= 6 && kernels.iter().all(|kernel| kernel["gpu"].as_f64().unwrap() > 0.0));
    assert_eq!(report["adapter"], report["adapters"][0]["name"]);
    let report = folder.json("backends --rows 3000 --only pcp");
    let [kernel] = &report["kernels"].as_array().unwrap()[..] else { panic!("{report}") };
    let bytes = kernel["at_bandwidth"].as_f64().unwrap() * report["bandwidth"].as_f64().unwrap();
    assert_eq!(bytes.round(), 3000.0 * 4.0 * 4.0);
    assert!(folder.fails("backends --adapter no-such-card", 1).contains("--adapter"));
}
