use ndarray::{Axis, s};

use crate::facts::{assert_agrees, facts};
use crate::support::{Folder, fates};

const ROWS: &str = "a,b,same,kind,day,note\n1,10,7,x,2024-01-01,=cmd()\n2,,7,y,2024-01-02,-3\n3,1000,7,x,2024-01-03,ok\n4,-5,7,z,2024-01-04,ok\n";

#[test]
fn counts_are_by_pair_with_bin_zero_lowest() {
    let folder = Folder::new().with("t.csv", ROWS);
    let report = folder.json("pcp t.csv --axes a,b,same,kind,day --log b --flip a --bins 3 --counts c.npy");
    let counts = folder.npy::<u64>("c.npy");
    let cells: Vec<[usize; 3]> =
        counts.indexed_iter().flat_map(|(at, &count)| vec![[at[0], at[1], at[2]]; count as usize]).collect();
    assert_eq!(
        cells,
        [
            [0, 0, 0],
            [0, 2, 2],
            [1, 0, 1],
            [1, 2, 1],
            [2, 1, 0],
            [2, 1, 0],
            [2, 1, 1],
            [2, 1, 2],
            [3, 0, 0],
            [3, 0, 2],
            [3, 1, 1],
            [3, 2, 2]
        ]
    );
    assert!(
        fates(&report) == [4, 2, 0, 2, 0]
            && report["selected"] == 4
            && report["seconds"]["count"].as_f64() <= report["seconds"]["render"].as_f64()
    );
    let (_, raw) = folder.raw("pcp t.csv --axes same,same --size 9x5");
    assert!(
        raw.slice(s![2, ..]).iter().all(|lines| (lines - 4.0).abs() < 1e-4)
            && (raw.sum() - 36.0).abs() < 1e-3
    );
}

#[test]
fn brushes_select_and_export() {
    let folder = Folder::new().with("t.csv", ROWS);
    let selected = |brushes: &str| {
        folder.json(&format!("pcp t.csv --axes a,same {brushes} --export rows.csv -o p.png"))["selected"]
            .clone()
    };
    assert_eq!(
        [
            "--brush b=-9:10",
            "--brush a=1 --brush a=3: --brush kind=x --context",
            "--brush day=2024-01-02..2024-01-03T12:00",
            "--brush a=9:10"
        ]
        .map(selected),
        [2, 2, 2, 0]
    );
    selected("--brush a=:2 --brush a=4:4");
    assert_eq!(
        std::fs::read_to_string(folder.path("rows.csv")).unwrap(),
        "a,b,same,kind,day,note\n1,10,7,x,2024-01-01,'=cmd()\n2,,7,y,2024-01-02,-3\n4,-5,7,z,2024-01-04,ok\n"
    );
    assert_eq!(
        fates(&folder.json("pcp t.csv --axes a,same --range a=2:3 --range same=0:9")),
        [4, 2, 2, 0, 0]
    );
}

#[test]
fn groups_have_their_own_colours_brushes_and_order() {
    let folder = Folder::new().with("t.csv", ROWS).with("u.csv", ROWS);
    let top = |members: &str| {
        let report = folder
            .json(&format!("pcp t.csv --axes same,same --size 9x5 --bare --group kind {members} -o p.png"));
        (folder.png("p.png").1[22], report["groups"][0]["selected"].clone())
    };
    assert_eq!(top("--member x:#ff0000:1 --member y:#0000ff:1"), ([0, 0, 255, 255], 2.into()));
    assert_eq!(
        top("--member x:#ff0000:0.5 --member-brush x:a=3:9 --colour black --alpha 1"),
        ([127, 0, 0, 255], 1.into())
    );
    assert_eq!(
        folder.json("pcp t.csv u.csv --group file")["groups"][1],
        serde_json::json!({"name": "u.csv", "selected": 4})
    );
    for options in ["--shade density", "--shade saturation", "--priority a=2", "--rare 2 --alpha 1e-9"] {
        folder.json(&format!("pcp t.csv --axes a,b --bare {options} -o p.png"));
        assert!(folder.png("p.png").1.iter().filter(|pixel| **pixel != [255; 4]).count() > 1000, "{options}");
    }
}

#[test]
fn wrong_options_are_named() {
    let folder = Folder::new().with("t.csv", ROWS);
    for (options, code, words) in [
        ("--axes a", 2, "two axes"),
        ("--bins 16000", 1, "limit"),
        ("--brush a=3:1", 2, "lower first"),
        ("--brush kind=q", 2, "x, y, z"),
        ("--group kind --member q", 2, "no group"),
        ("--axes a,b --flip day", 2, "not one of the axes"),
        ("--slice t=0", 1, "not a grid"),
    ] {
        assert!(folder.fails(&format!("pcp t.csv {options}"), code).contains(words), "{options}");
    }
}

#[test]
fn a_packed_ensemble_is_ten_times_smaller_and_within_its_bound() {
    let folder = Folder::new();
    folder.json("sample ensemble -n 1e6 -o e.nc");
    let report = folder.json("convert e.nc --storage compressed -o e.myria");
    let bytes = |column: usize| report["columns"][column]["bytes"].as_u64().unwrap();
    assert!(
        (0..4).all(|column| bytes(column) < 999)
            && 10 * (4..10).map(bytes).sum::<u64>() < 24 * report["rows"].as_u64().unwrap(),
        "{report}"
    );
    let [exact, packed] = ["e.nc", "e.myria"].map(|file| {
        folder
            .raw(&format!(
                "heatmap {file} -x longitude -y latitude --weight u --statistic max --sigma 0 --size 40x40"
            ))
            .1
    });
    let span = folder.json("info e.nc")["columns"][8].clone();
    assert!(
        (exact - packed).iter().all(
            |error| error.abs() < 0.005 * (span["max"].as_f64().unwrap() - span["min"].as_f64().unwrap())
        )
    );
    for line in ["e.myria", "e.nc --storage compressed", "e.nc --storage f16"] {
        folder.json(&format!("pcp {line} --axes member,rain,u --bins 10 --counts c.npy"));
        assert!(
            folder
                .npy::<u64>("c.npy")
                .slice(s![0, .., ..])
                .sum_axis(Axis(1))
                .iter()
                .all(|&rows| report["rows"] == 10 * rows),
            "{line}"
        );
    }
}

#[test]
#[ignore = "needs the real files, through MYRIA_TEST_DATA"]
fn every_netcdf_file_agrees_and_draws() {
    let (files, folder) = (facts(&["netcdf"]), Folder::new());
    assert!(files.len() >= 10);
    for (path, facts) in files {
        let info = folder.json(&format!("info @{path}"));
        for known in facts["columns"].as_array().unwrap() {
            let name = known["name"].as_str().unwrap().split('(').next().unwrap();
            assert_agrees(
                &path,
                known,
                &[info["columns"].as_array().unwrap().iter().find(|ours| ours["name"] == name).unwrap()],
                1e-7,
            );
        }
        assert_eq!(folder.json(&format!("pcp @{path} --bins 50"))["rows"], info["rows"], "{path}");
    }
    assert_eq!(folder.json("pcp @netcdf/wrf_ci_test_file.nc --axes U,V")["rows"], 129_024);
    assert_eq!(fates(&folder.json("pcp @tables/cars.json")), [406, 392, 0, 14, 0]);
}

#[cfg(feature = "gpu")]
#[test]
#[ignore = "needs a GPU adapter"]
fn the_gpu_gives_the_same_plot() {
    let folder = Folder::new();
    folder.json("sample ensemble -n 5e4 -o e.nc");
    let run = |backend: &str| {
        (folder.raw(&format!("pcp e.nc --size 100x50 --brush u=0:20 --storage compressed --counts c.npy --backend {backend}")).1, folder.npy::<u64>("c.npy"))
    };
    let [cpu, gpu] = ["cpu", "gpu"].map(run);
    assert_eq!(cpu.1, gpu.1);
    crate::support::assert_close(&gpu.0, &cpu.0, 1e-5);
}

#[cfg(feature = "mpi")]
#[test]
#[ignore = "needs MPI"]
fn ranks_give_the_same_plot() {
    let folder = Folder::new().with("t.csv", ROWS);
    folder.json("sample ensemble -n 5e4 -o e.nc");
    folder.same_on(5, "pcp e.nc --size 100x50 --brush u=0:20", 0.0);
    for line in ["pcp e.nc --priority v=1", "pcp e.nc --group member", "pcp t.csv --group kind"] {
        folder.json(&format!("{line} --size 300x60 -o one.png"));
        assert!(
            folder.on_ranks(3, &format!("{line} --size 300x60 -o many.png")).status.success()
                && folder.png("one.png") == folder.png("many.png"),
            "{line}"
        );
    }
}
