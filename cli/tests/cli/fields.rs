use ndarray::s;

use crate::support::{Folder, fates};

/// A ramp along x of 4 x 6 x 10 points at two times. Its first 2 x 3 x 5 are missing.
fn ramp() -> Folder {
    let folder = Folder::new();
    let value = |cell: usize| {
        if cell % 10 < 5 && cell / 10 % 6 < 3 && cell / 60 % 4 < 2 {
            f32::NAN
        } else {
            (cell % 10 * (1 + cell / 240)) as f32
        }
    };
    myria_formats::write_netcdf(
        folder.path("f.nc"),
        &[("time", 2), ("z", 4), ("y", 6), ("x", 10)],
        &[("v", "", &[0, 1, 2, 3])],
        |_| std::iter::once((0..480).map(value).collect()),
    )
    .unwrap();
    folder
}

#[test]
fn scores_are_by_block_in_the_files_order() {
    let folder = ramp();
    for (options, expected) in [
        ("--metric range", 4.0),
        ("--metric variance", 2.0),
        ("--metric variance --slice time=1", 8.0),
        ("--metric trilinear", 0.0),
        ("--metric entropy --range 0:9", 5_f64.log2()),
    ] {
        let (report, raw) = folder.raw(&format!("score f.nc --var v --block 2x3x5 {options} -o s.png"));
        assert!(
            fates(&report) == [240, 210, 0, 30, 0]
                && raw.shape() == [2, 2, 2]
                && raw[[0, 0, 0]] == 0.0
                && raw.iter().skip(1).all(|score| (score - expected).abs() < 1e-12),
            "{options}: {raw}"
        );
    }
    assert_eq!(
        folder.raw("score f.nc --block 4x4x4 --metric range").1.slice(s![0, 1, ..]).to_vec(),
        [3.0, 3.0, 1.0]
    );
    assert_eq!(
        folder.json("score f.nc --block 2x3x4 --compare range,variance -o s.png")["comparisons"][0]["rank_correlation"],
        1.0
    );
}

#[test]
fn files_are_replayed_and_a_storm_grows() {
    let folder = ramp();
    let (report, slice) =
        folder.raw("insitu f.nc f.nc --render slice --at 3 --size 9x5 --reduce 50 --block 2x3x5 -o out");
    assert!(
        report["steps"].as_array().unwrap().len() == 4
            && report["steps"][3]["percent_reduced"] == 50.0
            && folder.path("out/frame_00003.png").exists()
            && folder.path("out/chart.png").exists()
    );
    assert!(slice.indexed_iter().all(|(at, value)| (value - 2.0 * (at[1] as f64 + 0.5)).abs() < 1e-6));
    let covered = |steps: usize| {
        folder
            .raw(&format!("insitu -n 25600 --steps {steps} --size 80x60 --mesh -o storm"))
            .1
            .slice(s![.., .., 3])
            .sum()
    };
    assert!(
        covered(1) > 20.0
            && covered(20) > 1.3 * covered(1)
            && std::fs::read(folder.path("storm/surface_00019.ply")).unwrap().starts_with(b"ply\n")
    );
    folder.json("sample storm -n 25600 -o storm.nc");
    assert_eq!(
        folder.raw("insitu storm.nc --iso 45 --size 80x60").1,
        folder.raw("insitu -n 25600 --steps 10 --size 80x60").1
    );
    assert_eq!(folder.json("insitu f.nc --budget 1e-12")["steps"][1]["impossible"], true);
}

#[test]
fn wrong_options_are_named() {
    let folder = ramp().with("t.csv", "a,b\n1,2\n");
    for (line, code, words) in [
        ("score f.nc --block 0x1x1", 2, "at least 1"),
        ("insitu --budget -1", 2, "positive"),
        ("insitu f.nc --var w", 1, "\"v\""),
        ("score t.csv", 1, "dimensions"),
        ("field f.nc --render iso --size 40000x2 --antialias 2", 2, "--size times --antialias"),
        ("insitu f.nc --slice z=0 --slice time=0 --render iso", 2, "flat"),
    ] {
        assert!(folder.fails(line, code).contains(words), "{line}");
    }
}

#[test]
#[ignore = "needs the real files, through MYRIA_TEST_DATA"]
fn radar_and_wrf_fields_are_scored_and_drawn() {
    let (folder, radar) = (Folder::new(), "@netcdf/cpol_200601200050.nc --var DT");
    let known = crate::facts::facts(&["netcdf"])
        .into_iter()
        .flat_map(|(_, facts)| facts["columns"].as_array().unwrap().clone())
        .find(|column| column["name"] == "DT(time,z,y,x)")
        .unwrap();
    let (report, whole) = folder.raw(&format!("score {radar} --block 999 --metric range -o s.png"));
    assert!(
        report["drawn"] == known["valid"]
            && whole[[0, 0, 0]] == known["max"].as_f64().unwrap() - known["min"].as_f64().unwrap()
    );
    for line in [
        format!("{radar} --iso 30"),
        format!("{radar} --render volume"),
        "@netcdf/wrf_ci_test_file.nc --var QRAIN".into(),
    ] {
        assert!(
            folder.raw(&format!("insitu {line} --size 200x150 -o out")).1.slice(s![.., .., 3]).sum() > 30.0,
            "{line}"
        );
    }
}

#[cfg(feature = "mpi")]
#[test]
#[ignore = "needs MPI"]
fn ranks_give_the_same_frames_and_scores() {
    let folder = ramp();
    folder.json("sample storm -n 25600 -o storm.nc");
    for (ranks, options) in [
        (2, "--render iso --balance random"),
        (5, "--render volume --balance round-robin"),
        (4, "--render slice --balance none"),
        (3, "--render volume --reduce 80"),
    ] {
        folder.same_on(
            ranks,
            &format!("insitu storm.nc --steps 2 --size 80x60 --block 8x8x8 {options}"),
            1e-5,
        );
    }
    folder.same_on(4, "insitu -n 25600 --steps 2 --size 80x60", 0.0);
    folder.same_on(7, "score f.nc --block 2x3x5 --metric entropy -o s.png", 0.0);
}
