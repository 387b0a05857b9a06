use serde_json::Value;

use crate::facts::{assert_agrees, facts};
use crate::support::{Folder, PROGRAM, assert_close};

fn counts(report: &Value) -> [u64; 4] {
    ["halos", "roots", "heavy_births", "missed_progenitors"].map(|key| report[key].as_u64().unwrap())
}

fn lines(folder: &Folder, name: &str) -> Vec<String> {
    std::fs::read_to_string(folder.path(name)).unwrap().lines().map(Into::into).collect()
}

#[test]
fn halos_are_linked_and_a_split_is_seen() {
    let snapshot = |places: [f64; 6]| {
        format!("id,x,y,z\n{}", (0..6).map(|id| format!("{id},{},1,1\n", places[id])).collect::<String>())
    };
    let folder = Folder::new()
        .with("a.csv", snapshot([9.75, 0.0, 0.25, 0.5, 0.75, 5.0]))
        .with("b.csv", snapshot([2.0, 2.25, 6.0, 6.25, 6.5, 8.0]))
        .with("c.csv", "x,y,z\n1,1,1\n");
    folder.json("halos a.csv b.csv --box 10 --link-length 0.25 --min 2 -o h.csv");
    assert!(lines(&folder, "h.csv")[0].starts_with("id,descendant,snapshot,particles,mass,x,y,z,vx,vy,vz,"));
    let first: Vec<f64> =
        lines(&folder, "h.csv")[1].split(',').map(|cell| cell.parse().unwrap_or(-9.0)).collect();
    assert!(
        [0.0, 1.0, 0.0, 5.0, 5.0, 0.25, 1.0, 1.0, -9.0].iter().zip(&first).all(|(a, b)| (a - b).abs() < 1e-9)
            && first[14] == 0.6,
        "{first:?}"
    );
    assert_eq!(lines(&folder, "h.links.csv"), ["halo,next,shared", "0,1,3", "0,2,2"]);
    assert_eq!(
        counts(
            &folder.json(
                "trees h.csv --heavy-birth 2 --mass-gap 1 --disruption 0.3 --anomalies odd.csv -o t.png"
            )
        ),
        [3, 2, 2, 1]
    );
    assert!(lines(&folder, "odd.csv")[2].starts_with("tidal disruption,0,0,5"));
    folder.json("halos a.csv b.csv --box 10 --link-length 0.25 --min 3 -o few.csv");
    folder.json("trees h.csv --compare few.csv --halo 0 --matches m.csv -o t.png");
    assert_eq!(lines(&folder, "m.csv"), ["id,match", "0,0", "1,1", "2,-1"]);
    assert!(
        folder.json("halos c.csv --min 1")["halos"] == 1
            && folder.fails("halos a.csv c.csv", 1).contains("one file at a time")
    );
}

#[test]
fn each_kind_of_catalogue_is_read() {
    let rockstar =
        |scale: f64, rows: &str| format!("#ID DescID Mvir X\n#a = {scale}\n#Box size: 9.0 Mpc/h\n{rows}");
    let folder = Folder::new()
        .with("out_9.list", rockstar(0.5, "0 1 10 1\n1 1 5 2\n"))
        .with("out_10.list", rockstar(0.6, "0 -1 99 1\n1 7 30 2\n"))
        .with("tree.dat", "#scale(0) id(1) desc_scale(2) desc_id(3) pid(4) Mvir(5) A[x](500c)(6)\n#Omega_M = 0.3\n2    \n#tree 3000000001\n 1.0 3000000001 0 -1 -1 30 1\n 0.5 7 1.0 3000000001 8 15 1\n#tree 8\n 0.5 8 0 -1 -1 9.9e+01 1\n")
        .with("hacc.csv", "tree_node_index,desc_node_index,timestep,tree_node_mass\n1,2,3,15\n2,-1,5,30\n3,-1,5,99\n")
        .with("own.csv", "a,b,redshift,m\n1,2,3,15\n2,,0,30\n3,-1,0,99\n");
    for (files, halos) in [
        ("out_10.list out_9.list", 4),
        ("tree.dat -y A[x](500c)", 3),
        ("hacc.csv", 3),
        ("own.csv --id a --descendant b --mass m", 3),
    ] {
        assert_eq!(
            counts(&folder.json(&format!("trees {files} --heavy-birth 99 --mass-gap 14 -o t.png"))),
            [halos, 2, 1, 1],
            "{files}"
        );
    }
    assert!(
        String::from_utf8(folder.command(PROGRAM, "trees out_10.list").output().unwrap().stderr)
            .unwrap()
            .contains("1 halo has a descendant that is not in")
    );
    assert!(
        folder.fails("trees own.csv", 1).contains("--id")
            && folder.fails("trees hacc.csv --time tree_node_mass --id timestep", 1).contains("rows 2 and 3")
    );
    let (report, lines_per_pixel) = folder
        .raw("trees hacc.csv --select 3,3,0,99 --linear --view 3,5,0,100 --size 20x10 --export rows.csv");
    assert!(
        report["selected"] == 2
            && report["filtered"] == 1
            && lines(&folder, "rows.csv").len() == 3
            && (lines_per_pixel.sum() - 20.0).abs() < 1.01
    );
}

#[test]
fn a_simulated_run_has_trees_a_sheet_and_a_halo_to_follow() {
    let folder = Folder::new();
    folder.json("sample cosmology -n 13824 -o run");
    let report =
        folder.json("halos run/snapshot_007 run/snapshot_005 run/snapshot_006 --link 0.3 --min 10 -o h.csv");
    let last = report["halos"].as_u64().unwrap() - report["snapshots"][2]["halos"].as_u64().unwrap();
    assert!(
        report["links"].as_u64().unwrap() > 3 && report["snapshots"][2]["file"] == "run/snapshot_007",
        "{report}"
    );
    for plot in ["trees", "density", "history", "speed --snapshot run/snapshot_007"] {
        folder.json(&format!("trees h.csv --halo {last} --plot {plot} --bare -o t.png"));
        assert!(folder.png("t.png").1.iter().filter(|pixel| **pixel != [255; 4]).count() > 200, "{plot}");
    }
    folder.json(&format!(
        "splat run/snapshot_006 run/snapshot_007 --halo {last} --catalogue h.csv --size 50x50 --bare -o s.png"
    ));
    let (size, pixels) = folder.png("s.png");
    assert!(
        size == [100, 50]
            && [25, 75].iter().all(|column| pixels[2500 + column][2] > pixels[2500 + column][0]),
        "the tint is at both centres"
    );
    let (report, sheet) = folder.raw("splat run/snapshot_007 --method sheet --size 12x12");
    assert!((sheet.sum() / report["mass"].as_f64().unwrap() - 1.0).abs() < 1e-6);
    assert_close(&sheet, &folder.raw("splat run/snapshot_007 --radius 1 --size 12x12").1, 0.15);
    assert_close(
        &folder.raw("splat run/snapshot_007 --method sheet --size 12x12 --lattice run/snapshot_000").1,
        &sheet,
        1e-9,
    );
    let [speed, variance] = ["speed", "variance"]
        .map(|name| folder.raw(&format!("splat run/snapshot_007 --mean {name} --size 1x1")).1.sum());
    assert!(variance > 0.0 && variance < speed * speed);
    assert!(
        folder
            .with("t.csv", "id,x,y,z\n1,1,1,1\n")
            .fails("splat t.csv --method sheet", 1)
            .contains("--lattice")
    );
}

#[test]
#[ignore = "needs the real files, through MYRIA_TEST_DATA"]
fn the_reference_results_are_found() {
    let (folder, series) = (
        Folder::new(),
        Vec::from_iter((0..5).map(|number| format!("@gadget-hdf5/lcdm_gas_series/snapshot_00{number}.hdf5"))),
    );
    let report = folder.json(&format!("halos {} --type 1 -o h.csv", series.join(" ")));
    let found = report["snapshots"]
        .as_array()
        .unwrap()
        .iter()
        .map(|snapshot| ["halos", "particles"].map(|key| snapshot[key].as_u64().unwrap()));
    assert!(
        found.eq([[0, 0], [3, 103], [14, 569], [52, 2621], [106, 8376]])
            && report["links"] == 68
            && report["snapshots"][0]["linking_length"] == 312.5,
        "{report}"
    );
    assert!(
        lines(&folder, "h.csv")[70..75]
            .iter()
            .map(|line| line.split(',').nth(3).unwrap().to_owned())
            .eq(["777", "398", "331", "328", "317"])
    );
    assert_eq!(counts(&folder.json("trees h.csv"))[..2], [175, 107]);
    assert_eq!(
        counts(
            &folder.json("trees @halos/millenniumTestTrees.csv --mass np --heavy-birth 100 --mass-gap 500")
        ),
        [12_920, 166, 2, 12]
    );
    assert_eq!(folder.json("trees @halos/millenniumTestTrees.csv --heavy-birth 0")["heavy_births"], 848);
    assert_eq!(
        counts(&folder.json("trees @halos/tangos/out_13.list @halos/tangos/out_14.list"))[..2],
        [15, 11]
    );
    assert_eq!(
        [
            counts(&folder.json("trees @halos/bolshoiTestTrees.dat"))[1],
            counts(&folder.json("trees @halos/bolshoi_tree_head.dat"))[1]
        ],
        [1, 1]
    );
    assert!(folder.fails("trees @halos/tangos/tree_0_0_0.dat", 1).contains("11 fields"));
    for (path, facts) in facts(&["halos"]).into_iter().filter(|(path, _)| !path.ends_with("tree_0_0_0.dat")) {
        let info = folder.json(&format!("info @{path}"));
        facts["columns"].as_array().unwrap().iter().for_each(|known| {
            assert_agrees(
                &path,
                known,
                &[info["columns"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .find(|ours| ours["name"] == known["name"])
                    .unwrap()],
                1e-12,
            )
        });
    }
    let (report, sheet) = folder.raw(&format!("splat {} --type 1 --method sheet --size 200x200", series[4]));
    assert!((sheet.sum() / report["mass"].as_f64().unwrap() - 1.0).abs() < 1e-6);
}

#[cfg(feature = "mpi")]
#[test]
#[ignore = "needs MPI"]
fn ranks_give_the_same_sheet_and_variance() {
    let folder = Folder::new();
    folder.json("sample cosmology -n 1728 -o run");
    for (ranks, options) in [
        (5, "--method sheet"),
        (13, "--method sheet --orbit 20,30 --lattice run/snapshot_000"),
        (3, "--mean variance"),
    ] {
        folder.same_on(ranks, &format!("splat run/snapshot_007 --size 40x40 {options}"), 1e-6);
    }
}

#[test]
fn crowded_trees_are_no_blot_and_a_lone_one_is_solid() {
    // The share of the pixels with any ink that are nearly solid.
    let solid_share = |trees: u32| {
        let tree = |id: u32| {
            let [early, late] = [0.754_877_7, 0.569_840_3].map(|step| 1.0 + (f64::from(id) * step).fract());
            format!("{id},{},0,{early}\n{},-1,1,{late}\n", id + trees, id + trees)
        };
        let catalogue = format!("id,descendant,time,mass\n{}", String::from_iter((1..=trees).map(tree)));
        let folder = Folder::new().with("halos.csv", catalogue);
        folder.json("trees halos.csv --size 300x200 --bare --background white -o trees.png");
        let (_, pixels) = folder.png("trees.png");
        let darker_than = |level: u8| pixels.iter().filter(|pixel| pixel[0] < level).count() as f64;
        darker_than(30) / darker_than(250)
    };
    assert!(solid_share(900) < 0.2, "{}", solid_share(900));
    // Most of a thin line's pixels are its soft edges. A faint one would have none that is solid.
    assert!(solid_share(1) > 0.2, "{}", solid_share(1));
}
