//! A galaxy's figures: derived columns, other finders' catalogues, series, and FITS.

use serde_json::Value;

use crate::support::{Folder, PROGRAM, assert_close, fates, parsed};

/// Where the sample's galaxy is, in ckpc/h.
const PLACE: [f64; 3] = [15_777.0, 9_214.0, 20_431.0];
/// The kpc in a ckpc/h, at the sample's time.
const KPC: f64 = 1.0 / 1.2 / 0.7;

fn galaxy() -> Folder {
    let folder = Folder::new().with_faults("particles");
    folder.json("sample galaxy -n 20000");
    folder
}

fn numbers<const N: usize>(value: &Value) -> [f64; N] {
    std::array::from_fn(|at| value[at].as_f64().unwrap())
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found / expected - 1.0).abs() <= tolerance, "{found} for {expected}");
}

/// The mean of a derived column, with any `more` words that have spaces in them.
fn mean_of(folder: &Folder, file: &str, name: &str, more: &[&str]) -> f64 {
    let mut command = folder.command(PROGRAM, &format!("info {file} --json"));
    let report = parsed(command.args(more).args(["--define", &format!("it={name}")]).output().unwrap());
    report["columns"].as_array().unwrap().last().unwrap()["mean"].as_f64().unwrap()
}

#[test]
fn the_hot_gas_of_a_halo_is_drawn_with_its_units_and_saved_as_fits() {
    let folder = galaxy();
    let line = "splat galaxy.myria --type gas --where temperature>1e5 --centre halo:0 --face-on --unit length=kpc \
                --catalogue groups_007/fof_subhalo_tab_007.1.hdf5 --width 60 --unit value=Msun/pc^2";
    let report = folder.json(&format!("{line} --size 300x300 --scale-bar -o hot.svg"));
    let line = format!("{line} --size 40x30");
    let (_, values) = folder.raw(&line);
    assert!(
        numbers::<3>(&report["centre"])
            .iter()
            .zip(PLACE)
            .all(|(found, place)| (found - KPC * place).abs() < 1e-6)
    );
    assert!(std::fs::read_to_string(folder.path("hot.svg")).unwrap().contains("10 kpc"));
    let notes = folder.notes(&format!("{line} --raw hot.fits"));
    assert!(notes.contains("adiabatic index") && !notes.contains("warning"), "{notes}");

    let bytes = std::fs::read(folder.path("hot.fits")).unwrap();
    let cards = Vec::from_iter(bytes[..2880].chunks(80).map(String::from_utf8_lossy));
    let card = |key: &str| {
        cards.iter().find(|card| card[..8].trim() == key).unwrap()[9..].replace('\'', "").trim().to_owned()
    };
    assert_eq!(["NAXIS1", "NAXIS2", "BUNIT", "CUNIT2"].map(card), ["40", "30", "solMass/pc^2", "kpc"]);
    assert_eq!(["CDELT1", "CRPIX1", "CRVAL2"].map(|key| card(key).parse::<f64>().unwrap()), [1.5, 20.5, 0.0]);
    assert_eq!(card("BTYPE"), "mass per area");
    // FITS starts at the bottom.
    let saved = bytes[2880..].as_chunks().0.iter().map(|&number| f64::from_be_bytes(number));
    assert!(saved.take(1200).enumerate().all(|(at, value)| value == values[[29 - at / 40, at % 40]]));
}

#[test]
fn every_finders_catalogue_puts_its_halos_in_one_place() {
    let rockstar = "#ID DescID Mvir Rvir X Y Z\n#a = 0.833333\n#Om = 0.3; Ol = 0.7; h = 0.7\n#Box size: 25.0 Mpc/h\n\
                    #Units: Masses in Msun / h\n0 -1 7e11 167 15.777 9.214 20.431\n1 -1 4e10 63 16.004 9.054 20.481\n";
    let ahf = "#ID(1)\thostHalo(2)\tMvir(3)\tXc(4)\tYc(5)\tZc(6)\tRvir(7)\n\
               0\t-1\t7e11\t15777\t9214\t20431\t167\n1\t-1\t4e10\t16004\t9054\t20481\t63\n";
    let folder = galaxy().with("out_7.list", rockstar).with("run.z0.200.AHF_halos", ahf);
    let line =
        "splat galaxy.myria --type dark --unit length=kpc --width 900 --centre halo:0 --size 8x8 --circles";
    for catalogue in ["groups_007/fof_subhalo_tab_007.0.hdf5", "out_7.list", "run.z0.200.AHF_halos"] {
        let second = &folder.json(&format!("{line} {catalogue}"))["circles"][1];
        for (key, expected) in [("id", 1.0), ("x", 227.0 * KPC), ("y", -160.0 * KPC), ("radius", 63.0 * KPC)]
        {
            assert_near(second[key].as_f64().unwrap(), expected, 1e-4);
        }
    }
    for [mass, x] in [["Mvir(3)", "Xc(4)"], ["Mvir", "Xc"], ["1*Mvir", "0+`Xc(4)`"]] {
        let line = format!("heatmap run.z0.200.AHF_halos -x {x} -y {mass} --view 15000,16000,1e11,1e12");
        assert_eq!(fates(&folder.json(&line))[..3], [2, 1, 1], "{line}");
    }
    let subhalos = folder.json(&format!("{line} groups_007/fof_subhalo_tab_007.0.hdf5 --subhalos"));
    assert_eq!(subhalos["circles"].as_array().unwrap().len(), 3);
    assert!(folder.fails(&format!("{line} galaxy.myria"), 1).contains("is a snapshot"));
}

#[test]
fn a_centre_in_another_copy_of_the_box_shows_its_object_as_large() {
    let folder = galaxy();
    let width = |x: f64| {
        let report =
            folder.json(&format!("splat galaxy.myria --type stars --size 8x8 --centre {x},9214,20431"));
        report["view"][1].as_f64().unwrap() - report["view"][0].as_f64().unwrap()
    };
    assert_near(width(PLACE[0] - 25_000.0), width(PLACE[0]), 1e-9);
}

#[test]
fn a_length_with_a_unit_is_that_length() {
    let folder = galaxy();
    let line = "splat galaxy.myria --type gas --size 20x20 --edge-on --mean v_los";
    let drawn = |cuts: &str| folder.json(&format!("{line} --width 60kpc {cuts}"))["drawn"].clone();
    assert_eq!(
        drawn("--slab=-5000pc:7kpc --view=-0.01,0.01,0,0.02Mpc"),
        drawn("--slab=-5:7 --view=-10,10,0,20")
    );
    let (_, expected) =
        folder.raw(&format!("{line} --unit length=kpc --width 60 --plane 1 --frame-radius 8"));
    for (lengths, half_width) in [
        ("--width 60kpc --plane 1 --frame-radius 8", 30.0),
        ("--width 0.06Mpc --plane 1kpc --frame-radius 8000pc", 0.03),
        ("--width 60kpc --plane 1kpc --frame-radius 8kpc --unit length=ckpc/h", 30.0 / KPC),
    ] {
        let (report, values) = folder.raw(&format!("{line} {lengths}"));
        assert_near(report["view"][1].as_f64().unwrap(), half_width, 1e-6);
        let agrees = |(found, wanted): (&f64, &f64)| {
            found.is_nan() == wanted.is_nan() && (wanted.is_nan() || (found - wanted).abs() < 0.5)
        };
        assert!(values.iter().zip(&expected).all(agrees), "{lengths}");
    }
    folder.json(&format!("{line} --width 60kpc -o velocity.svg"));
    let figure = std::fs::read_to_string(folder.path("velocity.svg")).unwrap();
    assert!(figure.contains("z [kpc]"), "{figure}");
    let unsure = folder.fails(&format!("{line} --width 60kpc --centre 15777,9214,20431"), 2);
    assert!(unsure.contains("--unit length=ckpc/h or length=kpc"), "{unsure}");
    assert!(folder.fails(&format!("{line} --width 60kg"), 2).contains("unit of length"));
}

#[test]
fn a_density_beside_physical_lengths_has_no_h() {
    let folder = galaxy();
    let figure = |more: &str| {
        folder.json(&format!(
            "splat galaxy.myria --type stars --width 40kpc --size 300x300 -o stars.svg {more}"
        ));
        let figure = std::fs::read_to_string(folder.path("stars.svg")).unwrap();
        Vec::from_iter(figure.lines().filter(|line| line.starts_with("<text")).map(String::from))
    };
    assert_eq!(figure(""), figure("--unit value=Msun/kpc^2"));
    assert!(figure("--unit mass=Msun/h").concat().contains("[h⁻¹ M"));
}

#[test]
fn a_column_density_is_the_surface_density_in_atoms() {
    let folder = galaxy();
    let line = "splat galaxy.myria --type gas --width 60kpc --size 20x20";
    let (_, masses) = folder.raw(&format!("{line} --unit value=Msun/pc^2"));
    let counted =
        "--unit mass=g --define atoms=mass/1.6726e-24 --unit atoms=1: --mass atoms --unit value=cm^-2";
    // The protons on a cm² in a solar mass on a pc².
    assert_close(&folder.raw(&format!("{line} {counted}")).1, &(masses * 1.248_57e20), 1e-4);
}

#[test]
fn a_halo_in_the_sphere_of_a_heavier_one_is_told_of() {
    let clump =
        |x: f64, mass: f64| (0..30).map(move |at| format!("{},0,0,{mass}\n", x + 0.01 * f64::from(at)));
    let notes = |x: f64| {
        let rows = String::from_iter(clump(0.0, 1000.0).chain(clump(x, 10.0)));
        let folder = Folder::new().with("two.csv", format!("x,y,z,mass\n{rows}"));
        // The heavier has an r200c of 3.3.
        folder.notes("halos two.csv --link-length 0.1 --properties --critical-density 1")
    };
    assert!(notes(2.0).contains("a heavier halo holds 1 of") && !notes(9.0).contains("heavier"));
}

#[test]
fn spheres_that_overlap_are_weighed_in_turn_and_those_without_end_are_refused() {
    let particle = |at: u32| format!("{},{},0,1000\n", at / 30, 0.01 * f64::from(at % 30));
    let folder =
        Folder::new().with("row.csv", format!("x,y,z,mass\n{}", String::from_iter((0..600).map(particle))));
    let line = "halos row.csv --link-length 0.1 --properties --critical-density";
    for memory in ["", "--memory 1k"] {
        folder.json(&format!("{line} 1e-4 {memory} -o halos.csv"));
        // Each of the twenty spheres holds the whole row.
        let report = folder.json("info halos.csv");
        let masses = report["columns"].as_array().unwrap().iter().find(|it| it["name"] == "m200c").unwrap();
        assert_eq!(["valid", "min", "max"].map(|key| masses[key].as_f64().unwrap()), [20.0, 6e5, 6e5]);
    }
    for slip in ["9e-30", "1e-300"] {
        assert!(folder.fails(&format!("{line} {slip}"), 1).contains("--critical-density"), "{slip}");
    }
}

#[test]
fn arrows_have_one_unit_and_are_told_to_be_off_their_view() {
    let rows = String::from_iter((0..100).map(|at| format!("{},{},{},3,4000,0\n", at % 10, at / 10, at % 3)));
    let folder = Folder::new().with("wind.csv", format!("x,y,z,vx,vy,vz\n{rows}"));
    let line = "splat wind.csv --radius 2 --size 40x40 --unit vx=km/s: --vectors vx,vy -o a.png";
    let speed = |unit: &str| folder.json(&format!("{line} --unit {unit}"))["vector_speed"].as_f64().unwrap();
    assert_eq!([speed("vy=m/s:"), speed("vy=m/s:km/s")], [5.0; 2]);
    assert!(!folder.notes(line).contains("those directions"));
    assert!(folder.notes(&format!("{line} --axis y")).contains("those directions have vx,vz"));
}

#[test]
fn arrows_are_in_physical_units() {
    let folder = galaxy();
    let line = "splat galaxy.myria --vectors vx,vy --size 90x90 --bare -o";
    folder.json(&format!("{line} stored.png"));
    folder.json(&format!("{line} converted.png --unit vx=km/s --unit vy=km/s"));
    let [stored, converted] = ["stored.png", "converted.png"].map(|name| folder.png(name).1);
    let differs = |(one, other): &(&[u8; 4], [u8; 4])| one[0].abs_diff(other[0]) > 8;
    assert_eq!(stored.iter().zip(converted).filter(differs).count(), 0);
    folder.json("splat galaxy.myria --vectors vx,vy --size 400x400 -o key.svg");
    let figure = std::fs::read_to_string(folder.path("key.svg")).unwrap();
    assert!(figure.contains("km s⁻¹") && !figure.contains('√'));
}

#[test]
fn a_catalogue_keeps_its_units_and_its_redshift() {
    let folder = galaxy();
    folder.json("halos galaxy.myria --properties --unit length=Mpc --unit mass=Msun -o halos.csv");
    let info = folder.json("info halos.csv");
    let column =
        |name: &str| info["columns"].as_array().unwrap().iter().find(|it| it["name"] == name).unwrap();
    assert_eq!(["r200c", "m200c", "vmax"].map(|name| &column(name)["unit"]), ["Mpc", "Msun", "km/s"]);
    // The critical density at z = 0.2, in Msun/Mpc³.
    let density = 2.775_366e11 * 0.49 * (0.3 * 1.2_f64.powi(3) + 0.7);
    let [mass, radius] = ["m200c", "r200c"].map(|name| column(name)["max"].as_f64().unwrap());
    assert_near(mass / radius.powi(3), 200.0 * density * 4.188_790, 1e-4);

    let centre =
        &folder.json("splat galaxy.myria --centre halo:0 --catalogue halos.csv --size 8x8")["centre"];
    assert!(numbers::<3>(centre).iter().zip(PLACE).all(|(found, place)| (found - place).abs() < 5.0));
    folder.json("trees halos.csv -o trees.svg");
    let figure = std::fs::read_to_string(folder.path("trees.svg")).unwrap();
    assert!(figure.contains("mass [M<tspan") && figure.contains(">⊙</tspan>") && figure.contains("z = 0.20"));
}

#[test]
fn a_temperature_follows_its_molecular_weight_and_an_error_says_what_lacks() {
    let folder = galaxy();
    let energy = mean_of(&folder, "galaxy.myria", "internal_energy", &["--where", "type == 0"]);
    let temperature =
        mean_of(&folder, "galaxy.myria", "temperature", &["--where", "type == 0", "--define", "mu=0.6"]);
    assert_near(temperature, 2.0 / 3.0 * 0.6 * 1.672_622e-27 * energy * 1e6 / 1.380_649e-23, 1e-6);
    let stiffer = ["--where", "type == 0", "--define", "mu=0.6", "--define", "gamma=2"];
    assert_near(mean_of(&folder, "galaxy.myria", "temperature", &stiffer), 1.5 * temperature, 1e-6);
    assert!(folder.fails("splat gizmo_zoom.hdf5 --mean age", 1).contains("--define age=EXPR"));
    assert!(folder.fails("splat cube.parquet --face-on", 1).contains("has no velocities"));
    assert!(folder.fails("splat galaxy.myria --centre halo:1", 2).contains("--catalogue"));
}

#[test]
fn a_frame_follows_its_object_through_a_series() {
    let folder = Folder::new();
    folder.json("sample cosmology -n 32768 -o run");
    let series = "run/snapshot_005 run/snapshot_006 run/snapshot_007";
    folder.json(&format!("halos {series} -o halos.csv"));
    let catalogue = std::fs::read_to_string(folder.path("halos.csv")).unwrap();
    // The heaviest of the first snapshot, whose descendants the catalogue knows.
    let descendant =
        |id: usize| catalogue.lines().nth(id + 1).unwrap().split(',').nth(1).unwrap().parse().unwrap();
    let last: usize = descendant(descendant(0));
    let frame = "--width 6 --size 30x30 --catalogue";
    let (expected, values) =
        folder.raw(&format!("splat run/snapshot_007 --centre halo:{last} {frame} halos.csv"));
    assert_close(&folder.raw(&format!("splat {series} --centre halo:0 {frame} halos.csv")).1, &values, 1e-9);

    // With a catalogue of one time, the ids of its inmost particles lead to the same halo.
    folder.json("halos run/snapshot_005 -o first.csv");
    let found =
        folder.json(&format!("splat {series} --centre halo:0 {frame} first.csv --frame-count 4 -o film.gif"));
    // It has no core smaller than a cell of the run's mesh, so two ways to centre it agree only to about that.
    let [found, expected] = [found, expected].map(|report| numbers::<3>(&report["centre"]));
    assert!((0..3).all(|axis| ((found[axis] - expected[axis] + 16.0).rem_euclid(32.0) - 16.0).abs() < 1.5));
}

#[test]
fn the_files_beside_a_tipsy_snapshot_are_its_columns() {
    let ids = Vec::from_iter([1000].into_iter().chain(5001..=6000).flat_map(i32::to_be_bytes));
    let text = format!("1000\r\n{}", "0.25\r\n0.75\r\n".repeat(500));
    let folder = Folder::new().with_faults("particles");
    let folder = folder.with("pkdgrav3/run.00010.iord", ids).with("pkdgrav3/run.00010.HI", &text);
    assert_eq!(["id", "HI"].map(|name| mean_of(&folder, "pkdgrav3/run.00010", name, &[])), [5500.5, 0.5]);
    let folder = folder.with("pkdgrav3/run.00010.HI", &text[..600]);
    assert!(folder.fails("splat pkdgrav3/run.00010 --mean HI", 1).contains("99 numbers for 1000 particles"));
}

/// The expected values are those of pynbody 2.8.
#[test]
#[ignore = "needs the real files"]
fn real_snapshots_have_the_derived_columns_and_the_centres_that_others_find() {
    let folder = Folder::new();
    for (name, expected) in [("temperature", 113_276.5), ("age", 0.465_534), ("n_H", 0.401_584)] {
        assert_near(mean_of(&folder, "@tipsy/tiny.000640", name, &[]), expected, 1e-4);
    }
    let units = ["--unit", "density=1e10 Msun h^2/ckpc^3:"];
    assert_near(mean_of(&folder, "@gadget/test_g2_snap.0", "n_H", &units), 1.241_082e-4, 1e-4);
    // pynbody gives this format's energies a factor of a. Gas that is neither ionised nor neutral by the rule is at
    // 10,000 K here, and on one side of that there.
    let as_pynbody = ["--unit", "internal_energy=(km/s)^2 a:", "--define", "X_H=0.755"];
    assert_near(mean_of(&folder, "@gadget/test_g2_snap.0", "temperature", &as_pynbody), 8686.7, 0.02);

    let line = "splat @tipsy/tiny.000640 --unit length=kpc --width 100 --size 8x8";
    let [densest, by_ahf] = ["", "--centre halo:0 --catalogue @tipsy/tiny.000640.z2.964.AHF_halos"]
        .map(|centre| numbers::<3>(&folder.json(&format!("{line} {centre}"))["centre"]));
    assert!((0..3).all(|axis| (densest[axis] - by_ahf[axis]).abs() < 2.0), "{densest:?} and {by_ahf:?}");
}
