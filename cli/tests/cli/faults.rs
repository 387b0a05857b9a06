//! The kinds of file that are easy to misread, each with its right result. The files are in `tests/faults`.

use myria_formats::Table;
use serde_json::{Value, json};

use crate::support::{Folder, fates};
#[cfg(unix)]
use crate::support::{PROGRAM, parsed};

/// A folder in which `simulations` and `tables` lead to the files.
fn folder() -> Folder {
    Folder::new().with_faults("simulations").with_faults("tables")
}

fn column(report: &Value, name: &str) -> Value {
    report["columns"].as_array().unwrap().iter().find(|column| column["name"] == name).unwrap().clone()
}

#[track_caller]
fn assert_near(actual: &Value, expected: f64, tolerance: f64) {
    assert!((actual.as_f64().unwrap() - expected).abs() <= tolerance, "{actual}, not {expected}");
}

fn view(report: &Value) -> [f64; 4] {
    serde_json::from_value(report["view"].clone()).unwrap()
}

#[test]
fn hdf5_of_any_type_filter_and_layout_has_its_true_values() {
    let folder = folder();
    for (file, name, mean) in [
        ("swift_mantissa9.hdf5", "density", 53.551016),
        ("swift_half.hdf5", "density", 48.443145),
        ("swift_distributed/snap_0000.hdf5", "x", 4.655007),
        ("cooling.gadget", "smoothing_length", 0.400277),
        ("filter_zstd.h5", "v", 0.480419),
        ("filter_blosc.h5", "v", 0.480419),
        ("filter_lzf.h5", "v", 0.480419),
    ] {
        assert_near(&column(&folder.json(&format!("info {file}")), name)["mean"], mean, 1e-6);
    }
    assert_eq!(folder.json("info swift_distributed/snap_0000.hdf5")["rows"], 330);
    assert_eq!(folder.json("info grid_with_header.h5")["rows"], 120);
}

#[test]
fn ids_of_64_bits_stay_exact_in_reports_exports_stores_and_halos() {
    let folder = folder();
    let first = (1_u64 << 63) + 1;
    folder.json("convert high_ids.hdf5 -o arranged.myria");
    folder.json("convert high_ids.hdf5 --storage compressed -o packed.myria");
    folder.json("pcp high_ids.hdf5 --axes x,y --export rows.csv");
    folder.json("halos high_ids.hdf5 --link-length 4 -o halos.csv");
    for file in ["high_ids.hdf5", "arranged.myria", "packed.myria", "rows.csv", "halos.members.parquet"] {
        let ids = column(&folder.json(&format!("info {file}")), "id");
        assert_eq!([&ids["min"], &ids["max"]], [first, first + 49], "{file}");
    }
    let folder = folder.with("chosen.csv", format!("id\n{first}\n{}\n", first + 7));
    assert_eq!(folder.json("splat high_ids.hdf5 --highlight chosen.csv")["selected"], 2);
}

#[test]
fn masses_and_their_units_come_from_the_file() {
    let folder = folder();
    let (report, per_pixel) = folder.raw("splat swift_black_holes.hdf5 --size 50x50");
    assert_near(&report["mass"], 1.01, 1e-6);
    assert_eq!(report["unit"], "1e10 Msun");
    let (report, per_area) = folder.raw("splat swift_black_holes.hdf5 --size 50x50 --per area");
    assert_eq!(report["unit"], "1e10 Msun / cMpc^2");
    assert!((per_pixel.sum() - 1.01).abs() < 1e-5 && (per_area.mean().unwrap() - 1.01 / 100.0).abs() < 1e-7);
    assert_eq!(folder.json("splat swift_half.hdf5")["unit"], "1e10 Msun");
    assert_eq!(folder.json("splat cooling.gadget")["unit"], Value::Null);
}

#[test]
fn halos_follow_the_box_the_times_and_the_mean_density() {
    let folder = folder();
    let series = folder
        .json("halos swift_series/snap_0002.hdf5 swift_series/snap_0000.hdf5 swift_series/snap_0001.hdf5");
    assert_eq!([0, 1, 2].map(|at| &series["snapshots"][at]["particles"]), [30, 40, 50]);
    let open = folder.json("halos swift_open.hdf5 --link-length 0.5");
    assert_eq!([&open["halos"], &open["snapshots"][0]["particles"]], [2, 60]);
    assert_eq!(folder.json("halos swift_open.hdf5 --link-length 0.5 --box 10")["halos"], 1);
    let zoom = folder.json("halos zoom.hdf5");
    assert_eq!(zoom["halos"], 4);
    assert_near(&zoom["snapshots"][0]["linking_length"], 0.1667, 1e-4);
    assert_near(
        &folder.json("halos swift_slab.hdf5")["snapshots"][0]["linking_length"],
        0.2 * 2.5_f64.cbrt(),
        1e-12,
    );
}

#[test]
fn the_default_view_shows_the_particles() {
    let folder = folder();
    for (file, ends) in
        [("swift_slab.hdf5", [0.0, 20.0, 0.0, 10.0]), ("long_box.hdf5", [0.0, 40.0, 0.0, 10.0])]
    {
        let (report, mass) = folder.raw(&format!("splat {file}"));
        assert_eq!(view(&report), ends);
        assert_near(&report["mass"], mass.sum(), 1e-5 * mass.sum());
    }
    assert!(folder.notes("splat long_box.hdf5").contains("--box"));
    assert_eq!(view(&folder.json("splat long_box.hdf5 --box 10")), [0.0, 10.0, 0.0, 10.0]);
    for file in ["isolated_galaxy.hdf5", "cutout.hdf5"] {
        for method in ["points", "grid --cells 16"] {
            let (report, mass) = folder.raw(&format!("splat {file} --size 60x60 --method {method}"));
            let middle = mass.slice(ndarray::s![15..45, 15..45]).sum() / mass.sum();
            let lit = mass.iter().filter(|&&mass| mass > 0.0).count();
            assert!(report["drawn"] == 600 && middle > 0.6 && lit > 1200, "{file} {method}: {middle} {lit}");
        }
    }
    assert!(folder.notes("splat cutout.hdf5").contains("600 parts"));
}

#[test]
fn a_few_far_particles_do_not_shrink_the_picture() {
    let rows: String =
        (0..500).map(|row| format!("{},{},{}\n", row % 10, row / 10 % 10, row / 100)).collect();
    let folder = Folder::new().with("cloud.csv", format!("x,y,z\n{rows}5000,3,1\n"));
    let report = folder.json("splat cloud.csv");
    assert!(view(&report)[1] < 12.0 && fates(&report) == [501, 500, 1, 0, 0], "{report}");
    assert!(folder.notes("splat cloud.csv").contains("--view"));
    assert_eq!(folder.json("splat cloud.csv --box 0")["outside"], 0);
}

#[test]
fn a_slice_has_the_axes_that_its_coordinates_state() {
    let folder = folder();
    let slice = |file: &str| folder.raw(&format!("insitu {file} --render slice --size 20x20"));
    let (_, temperature) = slice("ocean_depth.nc");
    assert!(temperature[[0, 10]] > temperature[[19, 10]] + 10.0);
    let (report, rising_with_x) = slice("x_before_y.nc");
    assert!(
        view(&report) == [0.0, 11000.0, 0.0, 7000.0]
            && rising_with_x[[10, 19]] > rising_with_x[[10, 0]] + 10.0
    );
    assert_eq!(view(&slice("longitude_seam.nc").0)[..2], [330.0, 385.0]);
    assert_eq!(view(&slice("group_coordinates.nc").0)[..2], [100.0, 160.0]);
}

#[test]
fn times_keep_their_calendar_zone_and_century() {
    let folder = folder();
    let time = column(&folder.json("info noleap_0.nc noleap_1.nc"), "time");
    assert_near(&time["max"], time["min"].as_f64().unwrap() + 699.0, 0.0);
    assert_eq!([&time["dates"]["min"], &time["dates"]["max"]], ["2000-01-16", "2001-12-16"]);
    assert_eq!(column(&folder.json("info time_zone.nc"), "time")["dates"]["min"], "1990-01-01");
    let far = column(&folder.json("info int96.parquet"), "t");
    assert!(
        far["missing"] == 1
            && far["min"] == "2024-01-01"
            && folder.notes("info int96.parquet").contains("9999")
    );
    let years = column(&folder.json("info twodigit.csv"), "d");
    assert!(years["min"] == "1962-07-15" && years["max"].as_str().unwrap().starts_with("1999"));
    assert!(folder.notes("info twodigit.csv").contains("--last-year"));
    assert_eq!(column(&folder.json("info clock.parquet"), "t")["max"], "23:00:00");

    assert_eq!(column(&folder.json("info tokyo.parquet"), "t")["time_zone"], "Asia/Tokyo");
    let figure = |options: &str| {
        folder.json(&format!("heatmap tokyo.parquet --size 400x100 -o out.png {options}"));
        folder.png("out.png")
    };
    assert!(figure("") == figure("--time-zone Asia/Tokyo") && figure("") != figure("--time-zone UTC"));
}

#[test]
fn text_is_cut_and_typed_by_the_evidence() {
    let folder = folder();
    for file in ["shifted.tsv", "rare_flag.tsv"] {
        let report = folder.json(&format!("heatmap {file} -x id -y x --sigma 0"));
        assert!(report["drawn"] == 500 && view(&report)[2..] == [0.5, 8.5], "{report}");
    }
    assert_eq!(view(&folder.json("heatmap comma_list.csv -x mag -y depth --sigma 0"))[..2], [12.345, 14.873]);
    assert_eq!(folder.json("heatmap na_codes.csv --category region")["drawn"], 5);
    let report = folder.json("heatmap na_codes.csv --category region --missing NA");
    assert!(report["skipped"] == 2 && report["skipped_by"] == json!({"region": 2}), "{report}");
    assert_eq!(column(&folder.json("info export.csv --column-type x=text"), "x")["type"], "text");
    let trees = folder.json("trees redshift_z.csv --time z");
    assert_eq!([&trees["halos"], &trees["roots"]], [3, 1]);
}

#[test]
fn an_export_has_every_cell_as_it_was_given() {
    let folder = folder();
    let text = |name: &str| std::fs::read_to_string(folder.path(name)).unwrap();
    for file in ["export.csv", "late_text.csv"] {
        folder.json(&format!("pcp {file} --axes x,y --export rows.csv"));
        assert!(text("rows.csv").lines().eq(text(file).lines()), "{file}");
    }
    folder.json("pcp u64.parquet --axes x,y --brush x=1 --export rows.csv");
    assert_eq!(text("rows.csv"), "x,y,id,tags\n1,1,18446744073709551557,[1]\n");
    folder.json("pcp export.csv --axes x,y --export rows.parquet");
    let zips = Table::open(folder.path("rows.parquet")).unwrap().scan().column("zip").read().unwrap();
    assert_eq!(zips.columns()[0].cell(1).unwrap(), "00501");
}

#[test]
fn categories_have_the_stated_order_or_a_natural_one() {
    let folder = folder();
    let report = folder.json("pcp ordered.parquet --brush level=high:");
    assert_eq!(report["selected"], 200);
    let sizes: Vec<&str> =
        report["axes"][2]["categories"].as_array().unwrap().iter().filter_map(Value::as_str).collect();
    assert!(
        sizes.iter().position(|&size| size == "2 mm") < sizes.iter().position(|&size| size == "10 mm"),
        "{sizes:?}"
    );
    assert_eq!(folder.json("pcp ordered.parquet --order level=high --brush level=high:")["selected"], 400);
}

#[test]
fn default_widths_and_bins_suit_the_data() {
    let folder = folder();
    let widths = |line: &str| folder.json(&format!("heatmap {line} --size 400x300"))["bandwidth"].clone();
    assert_near(&widths("weighted.csv --weight w --bandwidth scott")[0], 1.57, 0.01);
    assert_near(&widths("tiny_iqr.csv --bandwidth silverman")[0], 0.29, 0.04);
    assert!(folder.raw("heatmap lattice.parquet").1.iter().all(|&count| count == 1.0));
    let (_, hours) = folder.raw("heatmap hours.parquet -o hours.png");
    assert!(hours.shape() == [7, 24] && hours.sum() == 20_000.0 && folder.png("hours.png").0[0] > 1200);
    let [west, east, ..] = view(&folder.json("heatmap lon360.csv --geo"));
    assert!((20.0..23.0).contains(&(east - west)), "{west} {east}");
    // The margin leaves every kernel whole.
    assert!((folder.raw("heatmap na_codes.csv").1.sum() - 5.0).abs() < 1e-5);
}

#[test]
fn folders_of_parquet_and_geometries_are_tables() {
    let folder = folder();
    let hive = folder.json("info hive");
    assert!(hive["rows"] == 90 && column(&hive, "year")["max"] == 2023);
    assert_eq!(folder.json("heatmap geo.parquet")["drawn"], 50);
}

#[test]
fn skipped_rows_are_explained_and_a_saved_index_is_no_axis() {
    let folder = Folder::new().with("a.csv", "__index_level_0__,a,b\n0,1,\n1,2,3\n2,-1,4\n3,5,6\n");
    let report = folder.json("pcp a.csv --log a");
    assert!(
        report["axes"].as_array().unwrap().len() == 2 && report["skipped_by"] == json!({"a": 1, "b": 1}),
        "{report}"
    );
    assert!(
        folder.notes("heatmap a.csv --log-x").contains(r#""a" is not positive in 1, "b" has no value in 1"#)
    );
}

#[test]
fn a_table_of_too_many_columns_is_refused_whole() {
    let line = |cell: fn(usize) -> String| (0..100_000).map(cell).collect::<Vec<_>>().join(",");
    let folder = Folder::new()
        .with("wide.csv", format!("{}\n{}\n", line(|at| format!("n{at}")), line(|at| at.to_string())));
    assert!(folder.fails("info wide.csv", 1).contains("65536"));
}

#[cfg(unix)]
#[test]
fn parquet_may_have_more_columns_than_a_process_has_open_files() {
    let folder = Folder::new();
    let names: Vec<String> = (0..300).map(|column| format!("n{column}")).collect();
    let columns = (0..300).map(|column| myria_formats::Column::Integer(vec![0, column])).collect();
    myria_formats::write_table::<myria_formats::Error>(folder.path("wide.parquet"), &names, [Ok(columns)])
        .unwrap();
    let script = "ulimit -n 64; exec \"$0\" info wide.parquet --json";
    let report = parsed(folder.command("sh", "-c").args([script, PROGRAM]).output().unwrap());
    assert_eq!(report["columns"][299]["max"].as_f64(), Some(299.0));
}

/// What a command says as it fails, with so many megabytes of address space.
#[cfg(target_os = "linux")]
fn refusal_in_little_memory(folder: &Folder, megabytes: u32, line: &str) -> String {
    let script = format!("ulimit -v {megabytes}000; exec \"$0\" {line}");
    let output = folder.command("sh", "-c").args([&script, PROGRAM]).output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr).into_owned();
    assert_eq!(output.status.code(), Some(1), "{line}: {message}");
    message
}

/// Saves an array of zeros with three columns, which takes no room on the disk.
#[cfg(target_os = "linux")]
fn save_zeros(path: &std::path::Path, rows: u64) {
    let header = format!("{{'descr': '<f4', 'fortran_order': False, 'shape': ({rows}, 3)}}");
    let start = [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes()].concat();
    std::fs::write(path, &start).unwrap();
    let file = std::fs::File::options().write(true).open(path).unwrap();
    file.set_len(start.len() as u64 + 12 * rows).unwrap();
}

#[cfg(target_os = "linux")]
#[test]
fn particles_that_would_not_fit_in_memory_are_refused() {
    let folder = Folder::new();
    save_zeros(&folder.path("many.npy"), 1 << 32);
    for line in ["splat many.npy", "halos many.npy --link 0.2 -o halos.parquet"] {
        let message = refusal_in_little_memory(&folder, 4000, line);
        assert!(message.contains("at least 51539 MB of memory"), "{line}: {message}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_job_that_runs_out_of_memory_says_so() {
    let folder = Folder::new();
    // The columns fit, but not with the search for their radii.
    save_zeros(&folder.path("many.npy"), 40_000_000);
    let message = refusal_in_little_memory(&folder, 1500, "splat many.npy --threads 2");
    assert!(message.contains("error: memory ran out"), "{message}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_picture_that_would_not_fit_in_memory_is_refused() {
    let folder = folder();
    for line in [
        "heatmap na_codes.csv --size 16384x16384",
        "pcp na_codes.csv --size 16000x16000",
        "trees redshift_z.csv --size 16000x16000",
    ] {
        let message = refusal_in_little_memory(&folder, 4000, line);
        assert!(message.contains("smaller --size"), "{line}: {message}");
    }
}
