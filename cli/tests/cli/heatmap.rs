use ndarray::array;

use crate::support::{Folder, PROGRAM, assert_close, fates, parsed};

const TABLE: &str = "x,y,w,kind\n-1,-1,2,a\n-1,-1,4,b\n1,1,5,b\n9,9,1,a\n0,,1,a\n";

#[test]
fn the_raw_grid_has_row_0_at_the_top_and_every_row_is_accounted_for() {
    let folder = Folder::new().with("t.csv", TABLE);
    for (options, expected) in [
        ("", array![[0.0, 1.0], [2.0, 0.0]]),
        ("--weight w", array![[0.0, 5.0], [6.0, 0.0]]),
        ("--weight w --statistic mean", array![[-1.0, 5.0], [3.0, -1.0]]),
        ("--weight w --statistic min", array![[-1.0, 5.0], [2.0, -1.0]]),
        ("--weight w --statistic max", array![[-1.0, 5.0], [4.0, -1.0]]),
    ] {
        let (report, grid) = folder.raw(&format!(
            "heatmap t.csv -x X -y y --view -1,1,-1,1 --size 2x2 --sigma 0 --bare -o a.png {options}"
        ));
        assert_eq!(grid.mapv(|value| if value.is_nan() { -1.0 } else { value }), expected.into_dyn());
        assert_eq!((fates(&report), &report["ranks"]), ([5, 3, 1, 1, 0], &1.into()));
        assert!(report["seconds"]["index"] == 0.0 && report["seconds"]["render"].as_f64() > Some(0.0));
        assert_eq!(folder.png("a.png").0, [2, 2]);
    }
}

#[test]
fn standard_input_is_a_table() {
    let folder = Folder::new().with("t.csv", TABLE);
    let input = std::fs::File::open(folder.path("t.csv")).unwrap();
    assert_eq!(
        fates(&parsed(folder.command(PROGRAM, "heatmap - t.csv --json").stdin(input).output().unwrap())),
        [10, 8, 0, 2, 0]
    );
}

#[test]
fn empty_columns_are_not_chosen_for_the_axes() {
    use myria_formats::{Column, Error, Values, write_table};

    let folder = Folder::new()
        .with("titled.csv", "Dives,,\n,,\n,a,b\n,1,2\n,3,5\n")
        .with("t.jsonl", "{\"gap\":null,\"a\":1,\"b\":2}\n{\"gap\":null,\"a\":3,\"b\":5}\n");
    let columns = [[Values::MISSING; 2], [1, 3], [2, 5]].map(|values| Column::Integer(values.into()));
    write_table(folder.path("t.parquet"), &["gap", "a", "b"], [Ok::<_, Error>(columns.into())]).unwrap();
    for name in ["titled.csv", "t.jsonl", "t.parquet"] {
        let [guessed, named] = ["", "-x a -y b"].map(|axes| folder.raw(&format!("heatmap {name} {axes}")).1);
        assert!(guessed == named && named.sum() > 0.0, "{name}");
    }
}

#[test]
fn rare_categories_are_grouped() {
    let rows: String = (0..60_000)
        .map(|row| format!("0,0,{}\n", if row < 50_000 { format!("n{row}") } else { "common".into() }))
        .collect();
    let folder = Folder::new().with("t.csv", format!("x,y,kind\n{rows}"));
    let (report, layers) =
        folder.raw("heatmap t.csv --category kind --max-categories 2 --size 1x1 --sigma 0 -o a.png");
    assert_eq!(report["categories"], serde_json::json!(["common", "50,000 others"]));
    assert_eq!(layers, array![[[10_000.0]], [[50_000.0]]].into_dyn());
}

#[test]
fn a_time_axis_takes_dates_in_its_view() {
    let folder = Folder::new().with("t.csv", "when;y\n31.12.2023;0\n01.01.2024 06:00;0\n2024-01-02;0\n");
    let (_, grid) =
        folder.raw("heatmap t.csv -x when --view 2024,2024-01-02,-1,1 --size 4x1 --sigma 0 -o a.png");
    assert_eq!(grid, array![[0.0, 1.0, 0.0, 1.0]].into_dyn());
}

fn check_trace(backend: &str, tolerance: f64) {
    let folder = Folder::new().with("trace.csv", "-9,9,-9,9\n# closer\n-2.5,1,-1,0.5\n");
    folder.json("sample points -n 30000 -o p.parquet");
    for options in ["--weight weight", "--kernel quartic --bandwidth scott", "--category group"] {
        let command = format!("heatmap p.parquet --size 90x70 {options}");
        let (report, last) =
            folder.raw(&format!("{command} --trace trace.csv --frames frames --backend {backend}"));
        assert!(report["frame_seconds"].as_array().unwrap().len() == 2 && report["backend"] == backend);
        assert_ne!(folder.png("frames/frame_00000.png"), folder.png("frames/frame_00001.png"));
        for backend in ["cpu", backend] {
            let (direct, expected) =
                folder.raw(&format!("{command} --view -2.5,1,-1,0.5 --backend {backend}"));
            assert_close(&last, &expected, tolerance);
            assert_eq!(fates(&report), fates(&direct));
        }
    }
}

#[test]
fn a_trace_ends_on_the_one_pass_result() {
    check_trace("cpu", 1e-12);
}

#[cfg(feature = "gpu")]
#[test]
#[ignore = "needs a GPU adapter"]
fn the_gpu_gives_the_same_heatmaps() {
    check_trace("gpu", 1e-5);
}

#[test]
fn tiles_stitch_into_the_one_image_with_one_colour_range() {
    let folder = Folder::new().with("t.csv", "lon,lat,w\n-1,40,1\n100,40,3\n");
    let options = "heatmap t.csv --geo --weight w --scale linear --background transparent";
    let report = folder.json(&format!("{options} --tiles tiles --zoom 1"));
    assert!(report["zooms"][0]["tiles"] == 2 && !folder.path("tiles/1/0/1.png").exists());
    folder.json(&format!("{options} --view -180,180,-90,90 --size 512x512 --bare -o world.png"));
    let (world, tiles) =
        (folder.png("world.png").1, [0, 1].map(|x| folder.png(&format!("tiles/1/{x}/0.png")).1));
    let stitched = (0..256 * 512).map(|at| tiles[at % 512 / 256][at / 512 * 256 + at % 256]);
    assert!(stitched.eq(world[..256 * 512].iter().copied()));
    assert!((0..256).any(|row| tiles[1][256 * row][3] > 0));
}

#[test]
fn bad_input_is_named_and_leaves_earlier_output_alone() {
    let folder =
        Folder::new().with("t.csv", TABLE).with("cut.csv", "x,y\n1,2\n3,4\n5,\"6").with("a.png", "earlier");
    for (line, code, message) in [
        ("t.csv -x knd", 1, "the nearest are \"kind\""),
        ("t.csv -x kind", 1, "holds text"),
        ("nowhere.csv", 1, "nowhere.csv"),
        ("cut.csv", 1, "cut.csv is damaged at line 4"),
        ("t.csv --size 100000x100000", 2, "65536"),
        ("t.csv --view 1,1,0,1", 2, "below the second"),
        ("t.csv --sigma -1", 2, "0 or more"),
        ("t.csv --sigma 1e6", 1, "narrower"),
        ("t.csv --statistic mean", 2, "--weight"),
        ("t.csv --raw t.csv", 2, "would replace an input"),
        ("t.csv --raw missing/a.npy", 1, "folder does not exist"),
        ("t.csv --trace t.csv", 1, "holds text"),
    ] {
        assert!(folder.fails(&format!("heatmap {line} -o a.png"), code).contains(message), "{line}");
    }
    assert_eq!(std::fs::read(folder.path("a.png")).unwrap(), b"earlier");
}

#[test]
#[ignore = "needs the real files, through MYRIA_TEST_DATA"]
fn the_earthquakes_keep_their_weight() {
    let (_, facts) =
        crate::facts::facts(&["tables"]).into_iter().find(|(path, _)| path.contains("earthquakes")).unwrap();
    let command = "heatmap @tables/earthquakes-23k.csv -x Longitude -y Latitude --weight Magnitude --geo --view -180,180,-89,89";
    let (report, grid) = Folder::new().raw(command);
    assert_eq!(fates(&report), [23_412, 23_412, 0, 0, 0]);
    assert!((grid.sum() / 23_412.0 - facts["columns"][3]["mean"].as_f64().unwrap()).abs() < 1e-9);
}

/// A Parquet file states its columns' ranges, which with its first rows spares a pass. Text does not.
#[test]
fn foresight_gives_the_picture_that_a_pass_of_its_own_gives() {
    use myria_formats::{Column, Error, write_table};

    const ROWS: usize = 270_000;
    let scattered = |row: usize, step: f64| (row as f64 * step).fract();
    let smooth = |row: usize| [scattered(row, 0.754_877_666), scattered(row, 0.569_840_291)];
    // The row with the greatest x has no y, so it must not widen the view.
    let gapped = |row: usize| if row == 7 { [50.0, f64::NAN] } else { smooth(row) };
    let lattice = |row: usize| [(row % 40) as f64, (row % 31) as f64];
    let finer_at_last = |row: usize| if row == ROWS - 1 { [0.5, 3.0] } else { lattice(row) };
    // The first rows have more of the word that is second in all, and none of the last word.
    let word = |row: usize| Some(if row.is_multiple_of(3) == (row < ROWS / 8) { "cash" } else { "card" });
    let late_word = |row: usize| if row > ROWS - 9 { Some("app") } else { word(row) };
    let time = |row: usize| 1_700_000_000_000_000_000 + (row / 1000) as i64 * 3_600_000_000_000;
    type Place<'a> = &'a dyn Fn(usize) -> [f64; 2];
    let tables: [(Place<'_>, &[&str]); 4] = [
        (
            &smooth,
            &["-x x", "-x x --log-x", "-x time", "-x x --category word --brush time=2023-11-16:2023-11-20"],
        ),
        (&gapped, &["-x x"]),
        (&lattice, &["-x x", "-x x --log-x --log-y", "-x x --category word", "-x x --category late"]),
        (&finer_at_last, &["-x x", "-x x --log-x"]),
    ];
    for (point, all_options) in tables {
        let folder = Folder::new();
        for name in ["t.parquet", "t.csv"] {
            let mut columns =
                Vec::from([0, 1].map(|axis| Column::F64((0..ROWS).map(|row| point(row)[axis]).collect())));
            columns.push(Column::Time((0..ROWS).map(time).collect()));
            columns.push(Column::Text((0..ROWS).map(word).collect()));
            columns.push(Column::Text((0..ROWS).map(late_word).collect()));
            write_table(folder.path(name), &["x", "y", "time", "word", "late"], [Ok::<_, Error>(columns)])
                .unwrap();
        }
        for options in all_options {
            let [parquet, text] = ["t.parquet", "t.csv"].map(|name| {
                let report = folder.json(&format!("heatmap {name} -y y {options} --raw a.npy"));
                let facts = ["view", "categories", "selected"].map(|key| report[key].clone());
                (fates(&report), facts, std::fs::read(folder.path("a.npy")).unwrap())
            });
            assert_eq!((parquet.0, parquet.1), (text.0, text.1), "{options}");
            assert!(parquet.2 == text.2, "{options}");
        }
    }
}

#[test]
fn a_category_that_only_skipped_rows_have_gets_no_colour() {
    let folder = Folder::new().with("c.csv", "x,y,w,c\n1,1,1,a\n2,2,1,b\n,3,1,z\n-1,3,,q\n");
    for options in ["--weight w", "--log-x", "--log-x --preview"] {
        let report = folder.json(&format!("heatmap c.csv -x x -y y --category c --size 20x20 {options}"));
        assert_eq!((&report["drawn"], &report["skipped"]), (&2.into(), &2.into()), "{options}");
        assert_eq!(report["categories"], serde_json::json!(["a", "b"]));
    }
}
