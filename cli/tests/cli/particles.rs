//! Particles that are easy to misdraw, each with its right result. The files are in `tests/faults/particles`.

use ndarray::ArrayD;
use serde_json::Value;

use crate::support::{Folder, assert_close, fates};

fn folder() -> Folder {
    Folder::new().with_faults("particles")
}

fn without_blanks(means: ArrayD<f64>) -> ArrayD<f64> {
    means.mapv(|mean| if mean.is_nan() { 0.0 } else { mean })
}

fn linking_length(report: &Value) -> f64 {
    report["snapshots"][0]["linking_length"].as_f64().unwrap()
}

/// One column of the catalogue that a line saves as `halos.csv`.
fn catalogued(folder: &Folder, line: &str, name: &str) -> Vec<f64> {
    folder.json(&format!("{line} -o halos.csv"));
    let text = std::fs::read_to_string(folder.path("halos.csv")).unwrap();
    let at = text.lines().next().unwrap().split(',').position(|column| column == name).unwrap();
    text.lines().skip(1).map(|line| line.split(',').nth(at).unwrap().parse().unwrap()).collect()
}

#[test]
fn one_far_particle_does_not_heat_a_cold_disc() {
    let folder = folder();
    let [alone, with_stray] = ["cold_disc", "cold_disc_stray"].map(|name| {
        folder.raw(&format!("splat {name}.parquet --mean variance --view -6,6,-6,6 --size 99x99")).1
    });
    assert_close(&with_stray, &alone, 1e-9);
    let mut variances = Vec::from_iter(alone);
    variances.sort_by(f64::total_cmp);
    // It turns at 200.
    assert!(variances[variances.len() / 2].sqrt() < 10.0);
}

#[test]
fn particles_without_the_value_have_no_say_in_a_mean() {
    let folder = folder();
    folder.json("convert gas_and_stars.hdf5 -o all.myria");
    for radii in ["", "--neighbours 9"] {
        let (_, gas) =
            folder.raw(&format!("splat gas_and_stars.hdf5 --mean Temperature --size 80x80 --type 0 {radii}"));
        for file in ["gas_and_stars.hdf5", "all.myria"] {
            let (report, all) = folder.raw(&format!("splat {file} --mean Temperature --size 80x80 {radii}"));
            assert_eq!(fates(&report), [800, 200, 0, 600, 0]);
            assert_close(&without_blanks(all), &without_blanks(gas.clone()), 1e-6);
        }
    }
}

#[test]
fn a_grid_holds_the_particles_that_are_said_to_be_drawn() {
    let folder = folder();
    for (line, drawn) in
        [("cube.parquet --slab 0.5:0.504", 23), ("cube_stray.parquet", 5000), ("cube_fill.parquet", 5000)]
    {
        let (report, grid) = folder.raw(&format!("splat {line} --method grid --size 64x64"));
        assert!(
            report["drawn"] == drawn && (grid.sum() / f64::from(drawn) - 1.0).abs() < 1e-5,
            "{line}: {}",
            grid.sum()
        );
    }
    let (report, grid) =
        folder.raw("splat cube_stray.parquet --method grid --view -10000,-9998,-10000,-9998 --size 64x64");
    assert!(report["drawn"] == 1 && (grid.sum() - 1.0).abs() < 1e-5);
}

#[cfg(feature = "gpu")]
#[test]
#[ignore = "needs a wgpu adapter"]
fn a_gpu_draws_particles_beside_a_fill_value_and_their_means() {
    let folder = folder();
    for line in [
        "cube_fill.parquet",
        "cube_stray.parquet",
        "cube_fill.parquet --radius 0",
        "cold_disc_stray.parquet --mean speed",
    ] {
        let [cpu, gpu] = ["cpu", "gpu"]
            .map(|backend| folder.raw(&format!("splat {line} --size 300x300 --backend {backend}")));
        assert_eq!(fates(&gpu.0), fates(&cpu.0));
        assert_close(&without_blanks(gpu.1), &without_blanks(cpu.1), 1e-4);
    }
}

#[test]
fn a_rim_with_next_to_no_mass_fades() {
    let folder = Folder::new().with("one.csv", "x,y,z,v\n0,0,0,5\n");
    let (_, means) =
        folder.raw("splat one.csv --mean v --radius 1 --view -1,1,-1,1 --size 101x101 --bare -o a.png");
    let (_, pixels) = folder.png("a.png");
    let lightness =
        |column: usize| pixels[50 * 101 + column][..3].iter().map(|&part| u32::from(part)).sum::<u32>();
    assert!((means[[50, 3]] - 5.0).abs() < 1e-9 && means[[10, 10]].is_nan());
    assert!(
        lightness(50) == lightness(40)
            && lightness(14) < lightness(40) / 2
            && lightness(3) < lightness(40) / 20
    );
}

#[test]
fn a_far_particle_does_not_stretch_the_linking_length() {
    let folder = folder();
    // Any number of rows may have one fill value.
    folder.json("pcp cube.parquet --export filled.csv");
    let rows = std::fs::read_to_string(folder.path("filled.csv")).unwrap() + &"-9999,0.5,0.5\n".repeat(300);
    let folder = folder.with("filled.csv", rows);
    assert!((linking_length(&folder.json("halos filled.csv")) * 5000_f64.cbrt() - 0.2).abs() < 1e-3);
    assert_eq!(folder.json("splat filled.csv --method grid --size 8x8")["outside"], 300);
    assert!(
        folder
            .notes("splat filled.csv --method grid --box 0 --view 0,1,0,1 --size 8x8")
            .contains("smaller than a cell")
    );
    for file in ["cube", "cube_stray", "cube_fill"] {
        let line = format!("halos {file}.parquet");
        let report = folder.json(&line);
        assert!(
            report["halos"] == 0 && (linking_length(&report) * 5000_f64.cbrt() - 0.2).abs() < 1e-3,
            "{report}"
        );
        assert!(folder.notes(&line).contains("the linking length is 0.01169"));
    }
}

#[test]
fn gizmos_units_are_already_divided_by_h() {
    let folder = folder();
    assert_eq!(folder.json("info gizmo_zoom.hdf5")["columns"][0]["unit"], "ckpc/h");
    assert!((linking_length(&folder.json("halos gizmo_zoom.hdf5")) - 40.0).abs() < 0.05);
    assert_eq!(folder.json("splat gizmo_zoom.hdf5 --mean variance --size 8x8")["unit"], "(km/s a^0.5)^2");
}

#[test]
fn pkdgrav3_has_its_box_and_both_centres_are_in_it() {
    let folder = folder();
    let line = "halos pkdgrav3/run.00010";
    assert_eq!(catalogued(&folder, line, "particles"), [200.0]);
    for name in ["x", "y", "z", "densest_x", "densest_y", "densest_z"] {
        assert!(catalogued(&folder, line, name)[0].abs() <= 0.5, "{name}");
    }
    assert_eq!(folder.json("info pkdgrav3/run.00010")["columns"][0]["unit"], "2000 cMpc/h");
    let notes = folder.notes("splat pkdgrav3/run.00010 --view 0,500,-200,100 --size 8x8");
    assert!(notes.contains("0,0.25,-0.1,0.05"), "{notes}");
}

#[cfg(unix)]
#[test]
fn tipsy_counts_have_a_fifth_byte_in_the_padding_unless_that_is_rubbish() {
    let folder = folder();
    let mut bytes = std::fs::read(folder.path("pkdgrav3/run.00010")).unwrap();
    bytes[28..32].copy_from_slice(&0x0001_0001_u32.to_be_bytes());
    let folder = folder.with("run.00011", bytes);
    let rows = || myria_formats::Table::open(folder.path("run.00011")).unwrap().rows();
    assert_eq!(rows(), Some(1000));
    // The file is sparse, and takes no room.
    let file = std::fs::File::options().write(true).open(folder.path("run.00011")).unwrap();
    file.set_len(32 + 36 * ((1 << 32) + 1000)).unwrap();
    assert_eq!(rows(), Some((1 << 32) + 1000));
}

#[test]
fn a_cut_out_of_unknown_density_needs_a_linking_length() {
    let folder = Folder::new().with_faults("simulations");
    assert!(folder.fails("halos cutout.hdf5 --json", 1).contains("--link-length"));
    assert!(folder.notes("halos cutout.hdf5 --link 0.2").contains("their mean spacing is not known"));
    assert_eq!(folder.json("halos cutout.hdf5 --link-length 1e4")["halos"], 1);
}

#[test]
fn a_swift_file_that_names_no_kernel_gets_the_usual_one_with_a_note() {
    let folder = folder();
    let line = "splat swift_no_kernel.hdf5 --size 64x64 --view 0,10,0,10";
    assert!(folder.notes(line).contains("--radius-column"));
    for (options, support) in [("", 0.5 * 1.936492), ("--radius-column smoothing_length", 0.5)] {
        assert_close(
            &folder.raw(&format!("{line} {options}")).1,
            &folder.raw(&format!("{line} --radius {support}")).1,
            1e-6,
        );
    }
}

#[test]
fn snapshots_of_different_times_get_a_panel_each() {
    let folder = Folder::new();
    folder.json("sample cosmology -n 512 -o run");
    let series = "run/snapshot_007 run/snapshot_002 run/snapshot_004";
    let (report, grid) = folder.raw(&format!("splat {series} --size 90x90 -o three.png"));
    let (last_report, last) = folder.raw("splat run/snapshot_007 --size 90x90 -o one.png");
    assert_eq!((fates(&report), grid), (fates(&last_report), last));
    // Two more pictures, and no more axes or colour bars.
    let [three, one] = ["three.png", "one.png"].map(|name| folder.png(name).0[0]);
    assert!((one + 2 * 90..one + 3 * 90).contains(&three), "{three} beside {one}");
    assert!(folder.notes(&format!("convert {series} -o all.myria")).contains("different times"));
    std::fs::copy(folder.path("run/snapshot_002"), folder.path("again")).unwrap();
    assert!(folder.fails(&format!("splat {series} again"), 1).contains("the same"));
}

#[test]
#[ignore = "needs the real files"]
fn real_snapshots_have_their_exact_means_and_spacings() {
    let folder = Folder::new();
    let line =
        "splat @gadget-hdf5/lcdm_gas_series/snapshot_004.hdf5 --type 0 --mean internal_energy --size 512x512";
    assert!((folder.raw(line).1[[369, 209]] / 1.138 - 1.0).abs() < 0.03);

    // The header's matter density, with the units that the datasets state.
    let line = "halos @gadget-hdf5/magneticum_galaxy.hdf5 --type 4";
    let star = folder.json("splat @gadget-hdf5/magneticum_galaxy.hdf5 --type 4 --size 8x8")["mass"]
        .as_f64()
        .unwrap()
        / 2000.0;
    let spacing = (star / (0.272 * 2.775e-8)).cbrt();
    assert!((linking_length(&folder.json(line)) / (0.2 * spacing) - 1.0).abs() < 2e-3);

    assert!(folder.notes("splat @tipsy/tiny.000832 --view 0,6,8,14 --size 8x8").contains("0,0.12,0.16,0.28"));
}
