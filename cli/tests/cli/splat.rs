use ndarray::array;

use crate::facts::{assert_agrees, facts};
use crate::support::{Folder, assert_close, fates};

const TABLE: &str =
    "x,y,z,mass,type,h\n0.5,0.5,1.5,1,0,0.1\n1.5,0.5,0.5,2,1,0.1\n1.5,1.5,0.5,4,1,-1\n,0,0,8,1,0.1\n";

#[test]
fn axes_types_and_radii_choose_what_is_drawn() {
    let folder = Folder::new().with("t.csv", TABLE);
    for (options, expected, tally) in [
        ("--radius 0", array![[0.0, 4.0], [1.0, 2.0]], [4, 3, 0, 1, 0]),
        ("--radius 0.2 --axis x", array![[1.0, 0.0], [2.0, 4.0]], [4, 3, 0, 1, 0]),
        ("--radius 0.2 --axis y --type 1", array![[0.0, 0.0], [0.0, 6.0]], [4, 2, 0, 1, 1]),
        ("--radius-column h --mass none", array![[0.0, 0.0], [1.0, 1.0]], [4, 2, 0, 2, 0]),
        ("--radius 0.2 --slab 1:2", array![[0.0, 0.0], [1.0, 0.0]], [4, 1, 2, 1, 0]),
        ("--method grid --box 2", array![[0.0, 4.0], [1.0, 2.0]], [4, 3, 0, 1, 0]),
    ] {
        let (report, grid) = folder.raw(&format!("splat t.csv --view 0,2,0,2 --size 2x2 -o a.png {options}"));
        assert_close(&grid, &expected.into_dyn(), 1e-6);
        assert_eq!(fates(&report), tally, "{options}");
    }
    let (report, grid) = folder.raw("splat t.csv --type 5 --size 2x2 -o a.png");
    assert_eq!((fates(&report), grid.sum()), ([4, 0, 0, 0, 4], 0.0));
    assert!(folder.fails("splat t.csv --lod 0", 2).contains("more than 0"));
    assert!(folder.fails("splat t.csv --perspective 200", 2).contains("180"));
}

#[test]
fn positions_of_other_names_are_guessed_or_aliased() {
    let rows = "0.5,0.5,1.5\n1.5,0.5,0.5\n1.5,0.5,0.6\n";
    let folder = Folder::new()
        .with("bare.csv", rows)
        .with("pos.csv", format!("pos_x,pos_y,pos_z\n{rows}"))
        .with("other.csv", format!("a,b,c\n{rows}"));
    let aliases = "--alias a=x --alias b=y --alias c=z";
    folder.json(&format!("convert other.csv {aliases} --no-radii -o other.myria"));
    let (as_given, turned) = (array![[0.0, 0.0], [1.0, 2.0]], array![[2.0, 0.0], [1.0, 0.0]]);
    for (source, expected) in [
        ("bare.csv".into(), &as_given),
        ("pos.csv".into(), &as_given),
        (format!("other.csv {aliases}"), &as_given),
        (format!("other.myria {aliases}"), &as_given),
        ("other.myria --alias a=y --alias b=x --alias c=z".into(), &turned),
    ] {
        let (_, grid) = folder.raw(&format!("splat {source} --radius 0 --view 0,2,0,2 --size 2x2"));
        assert_close(&grid, &expected.clone().into_dyn(), 1e-6);
        folder.json(&format!("halos {source} --link-length 0.2 --min 2 -o halos.csv"));
        assert_eq!(std::fs::read_to_string(folder.path("halos.csv")).unwrap().lines().count(), 2, "{source}");
    }
    assert!(folder.fails("splat other.csv", 1).contains("--alias"));
    assert!(folder.fails("splat other.csv --alias a=b", 1).contains("cannot stand for"));
    assert!(folder.fails("splat other.csv --alias d=x", 1).contains("no column \"d\""));
}

#[test]
fn a_converted_snapshot_draws_the_same_at_any_detail() {
    let folder = Folder::new()
        .with("ids.txt", "1\n2\n3\n")
        .with("path.csv", "x,y,z,height,right,up\n8,8,8,30,0,0\n4,4,4,5,90,10\n");
    folder.json("sample cosmology -n 8000 -o run");
    folder.json("convert run/snapshot_007 -o run.myria");
    for options in ["", "--lod 0.01", "--lod 0.1 --orbit 20,30"] {
        let [(report, expected), (stored, grid)] = ["run/snapshot_007", "run.myria"]
            .map(|file| folder.raw(&format!("splat {file} --size 70x70 {options}")));
        assert_close(&grid, &expected, 1e-5);
        assert_eq!((fates(&stored), &stored["seconds"]["index"]), (fates(&report), &0.0.into()));
        assert!(options.contains("orbit") || (grid.sum() / (8000.0 * 27.754 * 0.3) - 1.0).abs() < 1e-5);
    }
    for options in ["--mean speed --method discs", "--highlight ids.txt", "--perspective 50 --path path.csv"]
    {
        folder.json(&format!("splat run.myria --size 40x40 --frames film --frame-count 2 {options}"));
        assert_ne!(folder.png("film/frame_00000.png"), folder.png("film/frame_00001.png"));
    }
    #[cfg(not(feature = "gpu"))]
    assert!(folder.fails("splat run.myria --backend gpu", 1).contains("--features gpu"));
}

const FOLDERS: [&str; 4] = ["gadget", "gadget-hdf5", "genericio", "cosmo"];

#[test]
#[ignore = "needs the real files, through MYRIA_TEST_DATA"]
fn every_particle_file_agrees() {
    let (folder, files) = (Folder::new(), facts(&FOLDERS));
    assert!(files.len() >= 24);
    for (path, facts) in files {
        let info = folder
            .json(&format!("info @{path} {}", if path.contains("parts") { "--single-file" } else { "" }));
        // The facts list each type of an HDF5 file apart.
        let mut merged = std::collections::BTreeMap::<String, Vec<&serde_json::Value>>::new();
        for known in facts["columns"].as_array().unwrap() {
            let name = known["name"].as_str().unwrap().rsplit('/').next().unwrap();
            let axis = name
                .strip_suffix(']')
                .map_or("", |name| ["x", "y", "z"][usize::from(name.as_bytes()[name.len() - 1] - b'0')]);
            let name = match name.split('[').next().unwrap() {
                "pos" | "Coordinates" => "",
                "vel" | "Velocities" => "v",
                "iord" | "ParticleIDs" => "id",
                "Masses" => "mass",
                other => other,
            };
            merged.entry(format!("{name}{axis}").to_lowercase()).or_default().push(known);
        }
        for (name, known) in merged {
            let mut ours = info["columns"]
                .as_array()
                .unwrap()
                .iter()
                .find(|column| column["name"].as_str().unwrap().replace('_', "") == name)
                .unwrap()
                .clone();
            assert_eq!(ours["valid"].as_u64().unwrap() + ours["missing"].as_u64().unwrap(), info["rows"]);
            ours["missing"] = 0.into();
            assert_agrees(&path, &ours, &known, 1e-6);
        }
    }
}

#[test]
#[ignore = "needs the real files, through MYRIA_TEST_DATA"]
fn every_snapshot_is_drawn_with_its_true_mass() {
    for (path, _) in
        facts(&FOLDERS).into_iter().filter(|(path, _)| !path.contains("snapshot_00") || path.contains("004"))
    {
        let folder = Folder::new();
        let info = folder.json(&format!("info @{path}"));
        let mass =
            info["columns"].as_array().unwrap().iter().find(|column| column["name"] == "mass").unwrap();
        let mean = if mass["min"].as_f64() < Some(0.0) { 1.0 } else { mass["mean"].as_f64().unwrap() };
        let (_, grid) = folder.raw(&format!("splat @{path} --size 200x200"));
        assert!((grid.sum() / (mean * info["rows"].as_f64().unwrap()) - 1.0).abs() < 1e-4, "{path}");
    }
}

#[cfg(feature = "gpu")]
#[test]
#[ignore = "needs a GPU adapter"]
fn the_gpu_gives_the_same_splat() {
    let folder = Folder::new();
    folder.json("sample cosmology -n 4096 -o run");
    let [cpu, gpu] = ["cpu", "gpu"].map(|backend| {
        folder.raw(&format!("splat run/snapshot_007 --size 99x99 --lod 0.5 --backend {backend}"))
    });
    assert_close(&gpu.1, &cpu.1, 1e-4);
    assert_eq!((fates(&gpu.0), &gpu.0["backend"]), (fates(&cpu.0), &"gpu".into()));
}
